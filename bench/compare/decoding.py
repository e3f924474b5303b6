"""Our client and LibVNCClient on the same recorded bytes."""

import argparse
import contextlib
import pathlib
import select
import socket
import threading
from collections.abc import Iterator

from harness import peers
from harness.lab import Lab, program
from harness.waiting import wait_for

from . import loads
from .measuring import FULL_HD, SERVERS, print_table, scratch_lab, watching

FRAMES = 4
#: A name, the server that records it, an encoding and a JPEG quality.
CASES = [("Hextile", "Xtigervnc", "hextile", -1), ("ZRLE", "Xtigervnc", "zrle", -1),
         ("Tight", "Xtigervnc", "tight", -1), ("Tight with JPEG", "Xtigervnc", "tight", 6),
         ("Raw", "Xtigervnc", "raw", -1), ("RRE", "Xtigervnc", "rre", -1),
         ("CoRRE", "x11vnc", "corre", -1), ("Zlib", "x11vnc", "zlib", -1)]


@contextlib.contextmanager
def _recording(server: peers.Peer, path: pathlib.Path) -> Iterator[int]:
    """A port for one viewer. What the server sends to it is saved."""
    def relay() -> None:
        with (listener.accept()[0] as near, path.open("wb") as file,
              socket.create_connection(("127.0.0.1", server.port)) as far,
              contextlib.suppress(ConnectionError)):
            while data := (source := select.select([near, far], [], [])[0][0]).recv(1 << 20):
                (near if source is far else far).sendall(data)
                if source is far:
                    file.write(data)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        yield listener.getsockname()[1]
        thread.join()


def record(server: peers.Peer, load: loads.Load, encoding: str, quality: int,
           path: pathlib.Path) -> None:
    with (_recording(server, path) as port,
          watching(server, load, 1, encoding, quality, port) as (viewer,)):
        for _ in range(FRAMES):
            load.step()
            wait_for(lambda: viewer.picture()[1] == load.frame % 16, "the frame")
        # The recording must not end within an update.
        counts = []

        def is_silent() -> bool:
            counts.append(viewer.ask("count"))
            return len(counts) > 12 and counts[-1] == counts[-13]
        wait_for(is_silent, "silence")


def _race(lab: Lab, path: pathlib.Path, rounds: int) -> list[str]:
    output = lab.run(program("libvnc-decode-race"), path, rounds).stdout
    theirs, isal, zlib = map(float, output.split())
    return [f"{path.stat().st_size / 1e6:.1f}", f"{theirs:.1f}", f"{isal:.1f}",
            f"{theirs / isal:.2f}", f"{theirs / zlib:.2f}"]


def run(arguments: argparse.Namespace) -> None:
    rows = []
    for server_name in dict.fromkeys(case[1] for case in CASES):
        with scratch_lab() as lab:
            server = SERVERS[server_name](lab, FULL_HD)
            for name, _, encoding, quality in (case for case in CASES if case[1] == server_name):
                for content, load in (("text", loads.Slides), ("video", loads.Video)):
                    path = lab.folder / "recording"
                    record(server, load(server.display), encoding, quality, path)
                    figures = _race(lab, path, round(3 * arguments.seconds))
                    rows.append([f"{name}, {content}", *figures])
    print_table("Decoding", ["Recording", "MB", "LibVNCClient ms", "Ours ms", "Times as fast",
                             "With zlib for ISA-L"], rows)

"""A VNC server, its viewers, and what a load costs them."""

import contextlib
import dataclasses
import itertools
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from harness import peers
from harness.lab import Lab, program
from harness.server import start_server
from harness.waiting import wait_for
from harness.xserver import start_xvfb

from .artwork import Picture, Size
from .loads import POINTER, Load

OURS = "deskproto"
FULL_HD = (1920, 1080)
WARM_UP_SECONDS = 1
#: The peers are set to be at their best.
SERVERS: dict[str, Callable[[Lab, Size], peers.Peer]] = {
    OURS: lambda lab, size: start_server(lab, start_xvfb(lab, size)),
    "Xtigervnc": peers.start_xtigervnc,
    "X0tigervnc": lambda lab, size: peers.start_x0tigervnc(
        lab, size, flags=("-MaxProcessorUsage", 100)),
    "x11vnc": lambda lab, size: peers.start_x11vnc(
        lab, size, flags=("-wait", 1, "-defer", 1, "-nonap")),
}


@contextlib.contextmanager
def scratch_lab() -> Iterator[Lab]:
    with tempfile.TemporaryDirectory() as folder, Lab(folder) as lab:
        yield lab


def cpu_seconds(server: peers.Peer) -> float:
    """Of the VNC server and its X server, which can be one process."""
    return sum(float(process.cpu_seconds) for process in {server.process, server.display.process})


def print_table(title: str, head: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    head = list(head)
    print(f"\n### {title}\n")
    for cells in itertools.chain([head, ["---"] * len(head)], rows):
        print("| " + " | ".join(cells) + " |", flush=True)


class Viewer:
    """LibVNCClient. See bench/libvnc/watcher.cpp for its commands."""

    def __init__(self, server: peers.Peer, encoding: str = "tight", quality: int = -1,
                 port: int = 0, size: Size | None = None) -> None:
        self._server = server
        self._size = size or server.display.size
        self._file = server.lab.folder / "seen"
        self._process = subprocess.Popen(
            [program("libvnc-watcher"), str(port or server.port), f"{encoding} copyrect",
             str(quality)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def ask(self, *words: object) -> list[int]:
        assert self._process.stdout
        print(*words, file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        if not answer:
            raise RuntimeError(f"LibVNCClient has lost {self._server.process.name}")
        return [int(word) for word in answer.split()]

    def picture(self, command: str = "save") -> tuple[Picture, int]:
        """With its stamp."""
        stamp, = self.ask(command, self._file)
        pixels = np.fromfile(self._file, np.uint8).reshape(self._size[1], self._size[0], 4)
        return pixels[:, :, :3], stamp

    def key_milliseconds(self, seconds: float) -> float:
        """The median, from a key to the next update."""
        delays = []
        for number in range(round(seconds * 10)):
            delays += self.ask("key", ord("a") + number % 26)
            time.sleep(random.uniform(0.05, 0.1))
        return statistics.median(delays) / 1e3

    def _is_exact(self) -> bool:
        # In bands, since python-xlib is slow to receive large replies.
        seen, band = self.picture()[0], 40
        return all(np.array_equal(seen[y:y + band],
                                  self._server.display.grab((0, y, self._size[0], band)))
                   for y in range(0, self._size[1], band))

    def becomes_exact(self, seconds: float) -> bool:
        with contextlib.suppress(AssertionError):
            return bool(wait_for(self._is_exact, "an exact picture", seconds))
        return False


@dataclasses.dataclass
class Cost:
    """Of a frame that reaches a viewer."""
    milliseconds: float
    kilobytes: float
    rate: float


def measure(server: peers.Peer, viewers: list[Viewer], seconds: float,
            cpu: Callable[[], float] | None = None) -> Cost:
    """Call it while a load plays. `cpu` takes the place of `cpu_seconds`."""
    def totals() -> tuple[float, ...]:
        counts = np.mean([viewer.ask("count") for viewer in viewers], axis=0)
        return time.monotonic(), cpu() if cpu else cpu_seconds(server), *counts

    time.sleep(WARM_UP_SECONDS)
    before = totals()
    time.sleep(seconds)
    elapsed, spent, frames, size = np.subtract(totals(), before)
    if frames == 0:
        raise RuntimeError(f"no frame of {server.process.name} has reached the viewer")
    return Cost(spent * 1e3 / frames, size / 1e3 / frames, frames / elapsed)


@contextlib.contextmanager
def watching(server: peers.Peer, load: Load, count: int = 1, encoding: str = "tight",
             quality: int = -1, port: int = 0) -> Iterator[list[Viewer]]:
    """Viewers that have their first picture. The load ends with them."""
    with contextlib.ExitStack() as stack:
        stack.callback(load.close)
        viewers = [stack.enter_context(contextlib.closing(Viewer(server, encoding, quality, port)))
                   for _ in range(count)]
        for viewer in viewers:
            # TigerVNC draws the cursor into the picture unless the viewer has put it where it is.
            viewer.ask("point", *POINTER)
            wait_for(lambda: viewer.picture()[0][-64:].any(), "a first picture")
        yield viewers

"""`deskproto dump` and `tshark -V` on the same large captures."""

import argparse
import os
import pathlib
import subprocess

from harness import peers
from harness.lab import program

from . import loads
from .measuring import FULL_HD, OURS, SERVERS, print_table, scratch_lab, watching

CAPTURE_BYTES = 100_000_000


def _capture(server: peers.Peer, encoding: str, quality: int, size: int) -> pathlib.Path:
    path: pathlib.Path = server.lab.folder / f"{encoding}-{quality}-{size}.pcapng"
    recorder = server.lab.start(program("deskproto"), "record", "--listen", "127.0.0.1:0", "--to",
                                f"127.0.0.1:{server.port}", "-o", path)
    port = int(recorder.wait_for_output(r"127\.0\.0\.1:(\d+)")[1])
    load = (loads.Slides if quality < 0 else loads.Video)(server.display)
    with watching(server, load, 1, encoding, quality, port), load.playing(60):
        recorder.wait_for(lambda: path.stat().st_size >= size, "a capture of that size")
    recorder.stop()
    return path


def _cost(*command: object) -> tuple[float, float]:
    """CPU seconds and peak megabytes. A viewer that leaves in mid-update gives status 1."""
    report = subprocess.run(
        ["/usr/bin/time", "-f", "%x %U %S %M", *map(str, command)], stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE, text=True, env={**os.environ, "LC_ALL": "C"}).stderr
    status, user, system, kilobytes = map(float, report.splitlines()[-1].split())
    if status > 1:
        raise RuntimeError(f"{command[0]} failed:\n{report}")
    return user + system, kilobytes * 1024 / 1e6


def run(_: argparse.Namespace) -> None:
    rows = []
    with scratch_lab() as lab:
        server = SERVERS[OURS](lab, FULL_HD)
        for name, encoding, quality, size in [("Tight, text", "tight", -1, CAPTURE_BYTES // 10),
                                              ("Tight, text", "tight", -1, CAPTURE_BYTES),
                                              ("Tight, video", "tight", 8, CAPTURE_BYTES),
                                              ("Hextile, text", "hextile", -1, CAPTURE_BYTES)]:
            path = _capture(server, encoding, quality, size)
            ours, memory = _cost(program("deskproto"), "dump", path)
            theirs, _ignored = _cost("tshark", "-n", "-V", "-r", path, "-d",
                                     f"tcp.port=={server.port},vnc")
            rows.append([name, f"{path.stat().st_size / 1e6:.0f}", f"{theirs:.1f}", f"{ours:.2f}",
                         f"{theirs / ours:.1f}", f"{memory:.0f}"])
            path.unlink()
    print_table("Dumping a capture", ["Capture", "MB", "tshark -V, CPU s", "dump, CPU s",
                                      "Times as fast", "dump's peak MB"], rows)

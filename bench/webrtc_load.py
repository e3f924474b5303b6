#!/usr/bin/python3
"""Measures deskproto-server at 720p, 24 frames/s and 500 kbit/s, with one aiortc viewer.

An xterm fills the screen and scrolls source code without a pause, while two tones play. Of the
resident memory, the server's own is what no file backs; the rest is code, which programs share.
"""

import argparse
import contextlib
import dataclasses
import os
import pathlib
import sys
import tempfile
import time

ROOT = pathlib.Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests/integration"))

from harness import pictures  # noqa: E402
from harness.aiortc_peer import Peer  # noqa: E402
from harness.lab import Lab, Process  # noqa: E402
from harness.server import start_server  # noqa: E402
from harness.sound import SoundServer  # noqa: E402
from harness.xserver import start_xvfb  # noqa: E402

WARM_UP_SECONDS = 5
CELL = (9, 15)
PRINTER = """
import itertools, sys, time
lines = [line for name in sys.argv[2:] for line in open(name)]
for line in itertools.cycle(lines):
    print(line, end="", flush=True)
    time.sleep(1 / float(sys.argv[1]))
"""


@dataclasses.dataclass
class Sample:
    time: float
    cpu_seconds: float
    frames: int
    bytes: int


def sample(server: Process, peer: Peer) -> Sample:
    return Sample(time.monotonic(), server.cpu_seconds, peer.connection.frame_count,
                  peer.connection.bytes_received)


def measure(lab: Lab, arguments: argparse.Namespace) -> None:
    width, height = map(int, arguments.screen.split("x"))
    display = start_xvfb(lab, (width, height))
    display.start("xterm", "-fn", "{}x{}".format(*CELL), "-geometry",
                  f"{width // CELL[0]}x{height // CELL[1]}+0+0", "-e", sys.executable, "-c",
                  PRINTER, arguments.lines, *sorted(ROOT.glob("support/*.cpp")))
    sound = SoundServer(lab)
    sound.play_tones()
    server = start_server(lab, display, "--port", "0", "--height", "720", "--framerate", "24",
                          "--bitrate", "500", audio=True, env=sound.env)
    peer = lab.enter_context(contextlib.closing(Peer(server, "/ws")))
    time.sleep(WARM_UP_SECONDS)
    first = sample(server.process, peer)
    time.sleep(arguments.seconds)
    last = sample(server.process, peer)
    if last.frames == first.frames or not peer.connection.samples:
        sys.exit("the viewer decoded no picture, or no sound")
    if arguments.png:
        pictures.save(peer.picture, arguments.png)

    seconds = last.time - first.time
    cores = (last.cpu_seconds - first.cpu_seconds) / seconds
    peak = server.process.memory("VmHWM") / 1e6
    own = (server.process.memory("RssAnon") + server.process.memory("RssShmem")) / 1e6
    print("| Screen | Frames/s decoded | kbit/s, with sound | Cores | Peak resident MB | Own MB |")
    print("| --- " * 6 + "|")
    print(f"| {arguments.screen} | {(last.frames - first.frames) / seconds:.1f} "
          f"| {(last.bytes - first.bytes) / 125 / seconds:.0f} | {cores:.2f} | {peak:.1f} "
          f"| {own:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="to measure (default: 20)")
    parser.add_argument("--lines", type=float, default=30, help="a second (default: 30)")
    parser.add_argument("--screen", default="1280x720", help="scaled to 720p (default: 1280x720)")
    parser.add_argument("--png", help="where to save the last frame that was decoded")
    arguments = parser.parse_args()
    print(f"Load average before the run: {os.getloadavg()[0]:.1f}\n")
    with tempfile.TemporaryDirectory() as folder, Lab(folder) as lab:
        measure(lab, arguments)


if __name__ == "__main__":
    main()

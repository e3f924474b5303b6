#!/usr/bin/python3
"""Measures the time from a click entering a null sink to its Opus packet reaching a client.

The clock starts when the click is due in a sample that PulseAudio was told to play from its cache.
It stops when a loopback client has read the packet from which ffmpeg decodes the click.
"""

import argparse
import bisect
import contextlib
import os
import pathlib
import random
import socket
import sys
import tempfile
import time
import wave
from collections.abc import Callable

import numpy as np

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "tests/integration"))

from harness import pictures  # noqa: E402
from harness.lab import Lab  # noqa: E402
from harness.listener import Frame, Listener  # noqa: E402
from harness.peers import start_xtigervnc  # noqa: E402
from harness.proxy import start_proxy  # noqa: E402
from harness.rfb import Client, Encoding, Rectangle  # noqa: E402
from harness.server import start_server  # noqa: E402
from harness.sound import RATE, SoundServer, decode  # noqa: E402
from harness.waiting import repeating  # noqa: E402
from harness.xserver import Display, start_xvfb  # noqa: E402

SIZE = (1920, 1080)
# Seconds of silence before the click: a monitor misses the first moments of a new stream.
LEAD_IN = 0.05
TIGHT = 7
JPEG_QUALITY_6 = -26
PACKET_FRAMES = RATE // 50
SCENES = {
    "still screen": None,
    "full-screen Tight": [TIGHT, JPEG_QUALITY_6, Encoding.LAST_RECT],
    "full-screen Raw": [Encoding.RAW],
}


class PixelCounter:
    """Reads past rectangles without decoding them, so that the client is not what is measured."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.pixels = 0
        client.decoders.update({Encoding.RAW: self.raw, TIGHT: self.tight})

    def raw(self, rectangle: Rectangle) -> None:
        self.pixels += rectangle.width * rectangle.height
        left = rectangle.width * rectangle.height * 4
        while left:
            left -= len(self.client.stream.recv(min(left, 1 << 18))) or sys.exit("disconnected")

    def tight(self, rectangle: Rectangle) -> None:
        read, area = self.client.read, rectangle.width * rectangle.height
        self.pixels += area
        kind = read(1)[0] >> 4
        size = 3 if kind == 8 else 3 * area
        if kind < 8 and kind & 4 and read(1)[0] == 1:
            colours = read(1)[0] + 1
            read(3 * colours)
            size = (rectangle.width + 7) // 8 * rectangle.height if colours == 2 else area
        if kind == 9 or size >= 12:
            size = 0
            for shift in 0, 7, 14:
                byte = read(1)[0]
                size |= (byte if shift == 14 else byte & 0x7F) << shift
                if byte < 0x80:
                    break
        read(size)


def animation(display: Display) -> Callable[[], None]:
    """Each call replaces the whole screen with the next of three photographs."""
    pixmaps = [display.pixmap(pictures.photo(SIZE, seed)) for seed in range(3)]

    def step() -> None:
        pixmaps.append(pixmaps.pop(0))
        display.root.change_attributes(background_pixmap=pixmaps[0])
        display.root.clear_area()
        display.x.sync()
    return step


def clicker(lab: Lab, sound_server: SoundServer, times: list[float]) -> Callable[[], None]:
    path = str(lab.folder / "click.wav")
    with wave.open(path, "wb") as file:
        file.setparams((1, 2, 44100, 0, "NONE", ""))
        file.writeframes(bytes(2 * round(44100 * LEAD_IN)) + np.full(88, 25000, "<i2").tobytes())
    sound_server.pactl("upload-sample", path, "click")
    console = lab.enter_context(socket.socket(socket.AF_UNIX))
    console.connect(f"{sound_server.folder}/console")

    def click() -> None:
        times.append(time.monotonic() + LEAD_IN)
        console.sendall(b"play-sample click out\n")
    return click


def delays_of(lab: Lab, clicks: list[float], frames: list[Frame]) -> list[float]:
    """In milliseconds. Clicks are far enough apart for each to be the last before its packet."""
    sound = decode(lab, "webm", b"".join(frame.data for frame in frames))[:, 0]
    pre_skip = len(frames) * PACKET_FRAMES - len(sound)
    loud = np.flatnonzero(np.abs(sound) > 0.2)
    onsets = loud[np.diff(loud, prepend=-RATE) > RATE // 50]
    arrivals = [frames[(onset + pre_skip) // PACKET_FRAMES].arrival for onset in onsets]
    return [1000 * (arrival - clicks[bisect.bisect(clicks, arrival + LEAD_IN) - 1])
            for arrival in arrivals]


def measure(lab: Lab, route: str, scene: str, count: int) -> str:
    sound_server = SoundServer(lab, modules=["module-cli-protocol-unix socket={folder}/console"])
    if route == "server":
        display = start_xvfb(lab, SIZE)
        client = start_server(lab, display, audio=True, env=sound_server.env).connect(
            encodings=None)
    else:
        peer = start_xtigervnc(lab, SIZE)
        display = peer.display
        client = start_proxy(lab, peer.port, "--enable-audio", env=sound_server.env).connect(
            encodings=None)
    clicks: list[float] = []
    click = clicker(lab, sound_server, clicks)
    counter = PixelCounter(client)
    listener = Listener(client, SCENES[scene] or [Encoding.RAW])
    listener.stream()
    with contextlib.ExitStack() as load:
        if SCENES[scene]:
            load.enter_context(repeating(animation(display), lambda: 1 / 60))
        # An idle null sink takes up to two seconds to lower its latency.
        listener.take_frames(150)
        start, counter.pixels = time.monotonic(), 0
        with repeating(click, lambda: random.uniform(0.55, 0.65)):
            while len(clicks) < count:
                listener.take_frames(5)
        frames = listener.take_frames(25)
        screens = counter.pixels / (SIZE[0] * SIZE[1]) / (time.monotonic() - start)
    delays = delays_of(lab, clicks, frames)
    if not delays:
        sys.exit(f"{route}, {scene}: no click was heard")
    median, high, worst = np.percentile(delays, [50, 95, 100])
    return (f"| {route} | {scene} | {screens:.0f} | {len(delays)}/{len(clicks)} "
            f"| {median:.0f} | {high:.0f} | {worst:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clicks", type=int, default=40, help="for each row (default: 40)")
    parser.add_argument("--route", choices=["server", "proxy"], help="default: both")
    arguments = parser.parse_args()
    # The thread that reads must not wait long for the one that animates.
    sys.setswitchinterval(0.0005)
    print(f"Load average before the run: {os.getloadavg()[0]:.1f}\n")
    print("| Route | Scene | Screens/s | Clicks heard | Median ms | 95% ms | Worst ms |")
    print("| --- " * 7 + "|")
    for route in [arguments.route] if arguments.route else ["server", "proxy"]:
        for scene in SCENES:
            with tempfile.TemporaryDirectory() as folder, Lab(folder) as lab:
                print(measure(lab, route, scene, arguments.clicks), flush=True)


if __name__ == "__main__":
    main()

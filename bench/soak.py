"""Lets viewers of every protocol come and go on a moving screen with sound, after a release build.

Each must see the right picture before it leaves. Exits with 1 if the server's memory in the last
quarter is over 5% above that in the second, or if it ends with more descriptors than it began with.
"""

import argparse
import collections
import contextlib
import itertools
import os
import pathlib
import random
import statistics
import sys
import tempfile
import time
from typing import Any

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "tests/integration"))

from harness import doors, pictures  # noqa: E402
from harness.lab import Lab  # noqa: E402
from harness.rfb import connect  # noqa: E402
from harness.sound import SoundServer  # noqa: E402
from harness.viewers import start_cursorless_xvfb  # noqa: E402
from harness.waiting import wait_for  # noqa: E402

SIZE = (320, 240)
SECONDS_A_VISIT = 0.5


def visit(server: Any, door: str, chance: random.Random, present: collections.deque[Any]) -> None:
    """One viewer takes the place of the last of its kind, so that every sample is of the same mix.

    Meanwhile a stranger breaks off a login.
    """
    with connect(getattr(server, chance.choice(doors.LISTENERS))) as stranger:
        stranger.sendall(chance.choice([b"", b"RFB 003.008\n\2", b"GET / HT", b"\3\0\0\x13"]))
    viewer = doors.DOORS[door](server)
    present.append(viewer)
    picture = pictures.photo(SIZE, chance.randrange(1000))
    server.display.paint(picture)
    viewer.wait_for_picture(picture)
    viewer.key(ord("x"), True)
    if hasattr(viewer, "copy"):
        viewer.copy("x" * chance.randrange(1, 40_000))
    if len(present) > len(doors.DOORS):
        present.popleft().close()


def soak(lab: Lab, seconds: float) -> bool:
    sound = SoundServer(lab)
    sound.play_tones()
    server = doors.start_with_every_door(lab, start_cursorless_xvfb(lab, SIZE), audio=True,
                                         env=sound.env)
    process, chance = server.process, random.Random(1)
    descriptors, start = process.descriptors, time.monotonic()
    present: collections.deque[Any] = collections.deque()
    turns, medians = itertools.cycle(doors.DOORS), []
    print("| Until minute | Visits | Resident MB, median | Most | Threads |\n" + "| --- " * 5 + "|")
    try:
        for quarter in range(1, 5):
            sizes = []
            while (now := time.monotonic()) < start + seconds * quarter / 4:
                visit(server, next(turns), chance, present)
                sizes.append(process.memory() / 1e6)
                time.sleep(max(0, now + SECONDS_A_VISIT - time.monotonic()))
            medians.append(statistics.median(sizes))
            print(f"| {seconds * quarter / 240:g} | {len(sizes)} | {medians[-1]:.1f} "
                  f"| {max(sizes):.1f} | {len(os.listdir(f'/proc/{process.pid}/task'))} |",
                  flush=True)
    finally:
        for viewer in present:
            viewer.close()
    with contextlib.suppress(AssertionError):
        wait_for(lambda: process.descriptors <= descriptors, "the descriptors to be closed")
    print(f"\nDescriptors: {descriptors} at the start, {process.descriptors} at the end.")
    return bool(medians[3] <= medians[1] * 1.05 and process.descriptors <= descriptors)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=20, help="(default: 20)")
    minutes = parser.parse_args().minutes
    if not minutes >= 0.5:
        parser.error("--minutes must be at least 0.5")
    with tempfile.TemporaryDirectory() as folder, Lab(folder) as lab:
        return 0 if soak(lab, minutes * 60) else 1


if __name__ == "__main__":
    sys.exit(main())

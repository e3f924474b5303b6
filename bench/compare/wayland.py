"""Our server and wayvnc on one sway, under a terminal that scrolls, turns pages and echoes keys."""

import argparse
import contextlib
import pathlib
import time
from collections.abc import Callable, Iterator

from harness import peers, pictures
from harness.sway import Sway
from harness.waiting import wait_for

from .measuring import FULL_HD, OURS, Viewer, measure, print_table, scratch_lab

PAGER = pathlib.Path(__file__).with_name("pager.py")
SERVERS: dict[str, Callable[[Sway], peers.Peer]] = {
    OURS: lambda sway: sway.serve(),
    "wayvnc": lambda sway: peers.start_wayvnc(sway.lab, sway, "-f", 60)}


@contextlib.contextmanager
def _watching(sway: Sway, name: str, *command: object) -> Iterator[tuple[peers.Peer, Viewer]]:
    """One server runs at a time, since an idle one may still make sway copy its frames."""
    server = SERVERS[name](sway)
    terminal = sway.start("foot", "-o", "pad=0x0", "-f", "DejaVu Sans Mono:pixelsize=15", *command)
    with contextlib.closing(Viewer(server, size=FULL_HD)) as viewer:
        viewer.ask("point", 1900, 1060)
        wait_for(lambda: 0 < viewer.picture()[0][500:].mean() < 128, "the terminal")
        yield server, viewer
    terminal.stop()
    server.process.stop()


def run(arguments: argparse.Namespace) -> None:
    rows: dict[str, list[float]] = {}
    with scratch_lab() as lab:
        sway = Sway(lab, pictures.solid(FULL_HD, (255, 255, 255)), settings=())
        for load, label in [("scroll", "Scrolling text"), ("pages", "Pages of text")]:
            for name in SERVERS if arguments.load.lower() in label.lower() else ():
                with _watching(sway, name, "/usr/bin/python3", PAGER, load) as (server, viewer):
                    cost = measure(server, [viewer], arguments.seconds,
                                   lambda: float(server.process.cpu_seconds))
                for unit, value in [("ms of CPU", cost.milliseconds), ("kB", cost.kilobytes),
                                    ("frames a second", cost.rate)]:
                    rows.setdefault(f"{label}, {unit}", []).append(value)
        # A key waits for sway's next frame, so many are needed, and the servers take turns.
        delays: dict[str, list[float]] = {name: [] for name in SERVERS}
        for name in 3 * list(SERVERS):
            with _watching(sway, name, "cat") as (_, viewer):
                time.sleep(0.5)
                delays[name].append(viewer.key_milliseconds(arguments.seconds))
        rows["Key to pixels, median ms"] = [sorted(each)[1] for each in delays.values()]
    print_table("Under sway: a frame's cost to the server alone", ["", *SERVERS, "Ratio"],
                [[label, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}"]
                 for label, (ours, theirs) in rows.items()])

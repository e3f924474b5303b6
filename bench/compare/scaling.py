"""Our own server with more viewers, a larger screen, and H.264."""

import argparse
import contextlib
import time

from harness.selkies import Upstream
from harness.server import start_server
from harness.xserver import start_xvfb

from . import loads
from .measuring import (FULL_HD, OURS, SERVERS, WARM_UP_SECONDS, cpu_seconds, measure, print_table,
                        scratch_lab, watching)

#: Low enough that ten viewers can decode every frame on two cores.
RATE = 10
ULTRA_HD = (3840, 2160)


def _costs(size: tuple[int, int], trials: list[tuple[type[loads.Load], int]],
           seconds: float) -> list[float]:
    costs = []
    with scratch_lab() as lab:
        server = SERVERS[OURS](lab, size)
        for kind, count in trials:
            load = kind(server.display)
            with watching(server, load, count) as viewers, load.playing(RATE):
                costs.append(measure(server, viewers, seconds).milliseconds)
    return costs


def _h264(seconds: float) -> list[str]:
    with scratch_lab() as lab:
        server = start_server(lab, start_xvfb(lab, FULL_HD), "--port", "0")
        load = loads.Scroll(server.display)
        viewer = lab.enter_context(contextlib.closing(Upstream(server)))

        def totals_after(wait: float) -> tuple[float, float, int]:
            end = time.monotonic() + wait
            viewer.until(lambda: time.monotonic() > end, "frames")
            return time.monotonic(), cpu_seconds(server), len(viewer.frames)
        with load.playing(60):
            before, after = totals_after(WARM_UP_SECONDS), totals_after(seconds)
        elapsed, cpu, frames = (late - early for early, late in zip(before, after))
        size = sum(len(frame.data) for frame in viewer.frames[before[2]:])
        return [f"{frames / elapsed:.0f}", f"{cpu / elapsed:.2f}", f"{size / 125e3 / elapsed:.1f}"]


def run(arguments: argparse.Namespace) -> None:
    page, speck, scroll, pages, scrolls = _costs(
        FULL_HD, [(loads.Slides, 1), (loads.Load, 1), (loads.Scroll, 1), (loads.Slides, 10),
                  (loads.Scroll, 10)], arguments.seconds)
    large_page, large_speck = _costs(ULTRA_HD, [(loads.Slides, 1), (loads.Load, 1)],
                                     arguments.seconds)
    print_table("Scaling", ["CPU for a frame", "One at 1080p, ms", "Scaled up, ms", "Ratio"], [
        [label, f"{base:.2f}", f"{scaled:.2f}", f"{scaled / base:.2f}"]
        for label, base, scaled in [("Ten viewers, pages", page, pages),
                                    ("Ten viewers, scrolling", scroll, scrolls),
                                    ("3840x2160, pages", page, large_page),
                                    ("3840x2160, 16x16 pixels", speck, large_speck)]])
    print_table("1080p text, scrolling 60 times a second, as H.264",
                ["Frames/s", "Cores", "Mbit/s"], [_h264(arguments.seconds)])

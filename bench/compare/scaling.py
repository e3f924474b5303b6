"""Our own server with more viewers, a larger screen, and H.264."""

import argparse
import contextlib
import pathlib
import threading
import time

from harness.lab import Lab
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


def _keep_reading(lab: Lab, viewer: Upstream) -> Upstream:
    def read() -> None:
        with contextlib.suppress(AssertionError, OSError, EOFError, ValueError):
            viewer.until(lambda: False, "the end")
    lab.callback(viewer.close)
    threading.Thread(target=read, daemon=True).start()
    return viewer


def _h264(count: int, rate: int, seconds: float) -> list[str]:
    with scratch_lab() as lab:
        server = start_server(lab, start_xvfb(lab, FULL_HD), "--port", "0")
        load = loads.Scroll(server.display)
        viewers = [_keep_reading(lab, Upstream(server)) for _ in range(count)]

        def totals_after(wait: float) -> tuple[float, float, int]:
            time.sleep(wait)
            return time.monotonic(), cpu_seconds(server), min(len(each.frames) for each in viewers)
        with load.playing(rate):
            before, after = totals_after(WARM_UP_SECONDS), totals_after(seconds)
        elapsed, cpu, frames = (late - early for early, late in zip(before, after))
        status = pathlib.Path(f"/proc/{server.process.pid}/status").read_text()
        peak = int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
        return [
            str(count),
            str(rate), f"{frames / elapsed:.0f}", f"{cpu / elapsed:.2f}", f"{peak:.0f}"]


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
    print_table("Scrolling text at 1080p, as H.264",
                ["Viewers", "Scrolls a second", "Frames a second", "Cores", "Peak memory, MB"],
                (_h264(*trial, arguments.seconds) for trial in ((1, 60), (1, 30), (10, 30))))

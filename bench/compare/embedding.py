"""One application's pixels, served through our VncServer and through LibVNCServer."""

import argparse
import contextlib
import pathlib
import time
import types

import numpy as np
from harness.lab import Lab, free_port, program

from . import artwork
from .measuring import FULL_HD, WARM_UP_SECONDS, Cost, Viewer, print_table, scratch_lab

#: A name, the load of bench/libvnc/embedded_race.cpp, an encoding and a JPEG quality.
CASES = [("A page of text, in Tight", "page", "tight", -1),
         ("A page of text, in ZRLE", "page", "zrle", -1),
         ("A scroll by one line, in Tight", "scroll", "tight", -1),
         ("A scroll by one line, in ZRLE", "scroll", "zrle", -1),
         ("Video of 1280x720, in Tight with JPEG", "video", "tight", 6)]


def _write_frames(lab: Lab, load: str) -> pathlib.Path:
    path: pathlib.Path = lab.folder / f"{load}.rgbx"
    frames = [artwork.photo(artwork.VIDEO_SIZE, number) if load == "video"
              else artwork.page(FULL_HD, number) for number in range(4)]
    np.pad(np.stack(frames), [(0, 0)] * 3 + [(0, 1)]).tofile(path)
    return path


def _measure(lab: Lab, library: str, case: tuple[str, str, str, int], seconds: float) -> Cost:
    _, load, encoding, quality = case
    port = free_port()
    process = lab.start(program("libvnc-embedded-race"), library, port, load,
                        _write_frames(lab, load))
    process.wait_for_output(r"\d\n")
    server = types.SimpleNamespace(lab=lab, port=port, process=process,
                                   display=types.SimpleNamespace(size=FULL_HD))
    with contextlib.closing(Viewer(server, encoding, quality)) as viewer:
        def totals() -> tuple[float, ...]:
            counts = viewer.ask("count")
            return time.monotonic(), int(process.stdout.split("\n")[-2]), *counts

        time.sleep(WARM_UP_SECONDS)
        before = totals()
        time.sleep(seconds)
        elapsed, microseconds, frames, size = np.subtract(totals(), before)
    process.stop()
    if frames == 0:
        raise RuntimeError(f"no frame of {library} has reached the viewer")
    return Cost(microseconds / 1e3 / frames, size / 1e3 / frames, frames / elapsed)


def run(arguments: argparse.Namespace) -> None:
    rows = []
    with scratch_lab() as lab:
        for case in CASES:
            ours, theirs = (_measure(lab, library, case, arguments.seconds)
                            for library in ("deskproto", "libvncserver"))
            rows.append([case[0], f"{ours.milliseconds:.2f}", f"{theirs.milliseconds:.2f}",
                         f"{ours.milliseconds / theirs.milliseconds:.2f}",
                         f"{ours.kilobytes:.0f}", f"{theirs.kilobytes:.0f}"])
    print_table("Embedding", ["A frame", "Our ms", "LibVNCServer's ms", "Ratio", "Our kB",
                              "LibVNCServer's kB"], rows)

"""What a scroll and a video cost xfreerdp on a link of 20 Mbit/s, from our server and from xrdp."""

import argparse
import time

from harness.lab import Lab
from harness.rdp_clients import RdpServer, xfreerdp
from harness.slow_link import SlowLink
from harness.xrdp import Xrdp
from harness.xserver import Display, start_xvfb

from .loads import Clip, Scroll
from .measuring import OURS, WARM_UP_SECONDS, print_table, scratch_lab

SIZE = (1280, 720)


def _ours(lab: Lab) -> tuple[Display, int]:
    server = RdpServer(lab, start_xvfb(lab, SIZE))
    return server.display, server.port


def _xrdp(lab: Lab) -> tuple[Display, int]:
    server = Xrdp(lab, size=SIZE, tuned=True)
    return server.screen.display, server.port


def _measure(screen: Display, link: SlowLink, seconds: float) -> str:
    """A frame counts when the stamp changes on the client's own screen."""
    time.sleep(WARM_UP_SECONDS)
    start, carried, frames, stamp = time.monotonic(), link.carried, -1, -1
    while time.monotonic() - start < seconds:
        seen = int(screen.grab((8, 8, 1, 1))[0, 0, 1])
        frames += seen != stamp
        stamp = seen
        time.sleep(0.003)
    return f"{(link.carried - carried) / 1e3 / frames:.1f} kB, {frames / seconds:.1f} a second"


def run(arguments: argparse.Namespace) -> None:
    rows = []
    for name, start, options in [(OURS, _ours, ["/gfx:AVC420"]), (OURS, _ours, ["/bpp:32"]),
                                 ("xrdp", _xrdp, ["/gfx:AVC420"])]:
        row = [name, f"`{options[0]}`"]
        with scratch_lab() as lab:
            desktop, port = start(lab)
            screen, link = start_xvfb(lab, SIZE), SlowLink(lab, port, 20e6, round_trip=0.04)
            client = xfreerdp(lab, screen, link.port, size=SIZE, options=options)
            for kind in (Scroll, Clip):
                load = kind(desktop)
                client.wait_for_picture(desktop.grab(), least_psnr=20)
                with load.playing(30):
                    row.append(_measure(screen, link, arguments.seconds))
        rows.append(row)
    print_table("RDP: a frame's bytes, and the frames shown",
                ["Server", "xfreerdp", "Scroll", "Video"], rows)

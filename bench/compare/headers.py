"""What it costs to include one protocol, beside including Asio."""

import argparse
import resource
import subprocess

from . import ROOT
from .measuring import print_table

HEADERS = ("rfb.hpp", "rfb/client.hpp", "rdp.hpp", "rdpsnd.hpp", "replit_audio.hpp", "selkies.hpp",
           "websocket.hpp", "webrtc.hpp")


def _cpu_seconds(header: str) -> float:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    before = used()
    subprocess.run(["g++", "-std=c++20", "-O2", f"-I{ROOT}/include", "-xc++", "-c", "-",
                    "-o", "/dev/null"], input=f"#include <{header}>\n", text=True, check=True)
    return used() - before


def run(_: argparse.Namespace) -> None:
    names = ["asio.hpp", *(f"proto/{header}" for header in HEADERS)]
    rounds = [[_cpu_seconds(name) for name in names] for _round in range(2)]
    times = [min(column) for column in zip(*rounds)]
    print_table("Including a header", ["Header", "g++ CPU s", "Ratio to Asio"],
                [[f"`{name}`", f"{time:.1f}", f"{time / times[0]:.2f}"]
                 for name, time in zip(names, times)])

"""Measures deskproto beside other implementations, and prints Markdown tables."""

import argparse
import os
import pathlib

from . import (browsing, decoding, dumping, embedding, headers, library, links, rdp, scaling,
               servers, wayland)
from .measuring import SERVERS

PARTS = {"servers": servers.run, "scaling": scaling.run, "embedding": embedding.run,
         "decoding": decoding.run, "library": library.run, "dump": dumping.run,
         "headers": headers.run, "browser": browsing.run, "rdp": rdp.run, "wayland": wayland.run,
         "links": links.run}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART",
                        help=f"{', '.join(PARTS)} (default: all)")
    parser.add_argument("--seconds", type=float, default=5, help="for each load (default: 5)")
    parser.add_argument("--server", action="append", choices=SERVERS,
                        help="only this one; may be repeated")
    parser.add_argument(
        "--load", default="",
        help="only the servers' loads, or the links' viewers, with this in the name")
    parser.add_argument("--chart", type=pathlib.Path, help="draw the servers' CPU in this SVG file")
    arguments = parser.parse_args()
    for part in set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part '{part}'; choose from {', '.join(PARTS)}")
    print(f"Load average before the run: {os.getloadavg()[0]:.1f}")
    for part in arguments.parts or PARTS:
        PARTS[part](arguments)


main()

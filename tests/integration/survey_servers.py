"""Checks each of the harness's real servers, and rewrites the grids in the docs.

On Debian 12 it writes each page's first grid, and on Debian 13 its second.
"""

import argparse
import concurrent.futures
import pathlib
import sys
import tempfile

from harness import rdp_servers, survey
from harness.check import check, drop_if_unchanged, own_baseline
from harness.grids import disagreements, write_grid
from harness.lab import ROOT, Lab


def check_rfb_servers(lab, options_for):
    return {name: future.result().check
            for name, future in survey.survey_all(lab, options_for).items()}


def check_rdp_servers(lab, _options_for):
    def check_one(start):
        own = lab.under()
        return check(own, *start(own).arguments, "--strict", "--intrusive", timeout=survey.TIMEOUT)
    with concurrent.futures.ThreadPoolExecutor(len(rdp_servers.RDP_SERVERS)) as pool:
        return dict(zip(rdp_servers.RDP_SERVERS, pool.map(check_one, rdp_servers.RDP_SERVERS.values())))


PAGES = {"rfb": ("servers", check_rfb_servers), "rdp": ("check-rdp", check_rdp_servers)}


def run_once(lab, check_all, write_baselines):
    def options(name):
        return ["--write-baseline", own_baseline(name)] if write_baselines else []
    with lab.under() as own:
        runs = check_all(own, options)
    for name, run in runs.items():
        if run.status > 1:
            sys.exit(f"{name}: {run.error}")
        if write_baselines:
            drop_if_unchanged(name)
    return runs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1, help="fail unless this many runs agree")
    parser.add_argument("--html", type=pathlib.Path, help="also write grids of every case there")
    parser.add_argument("--write-baselines", action="store_true")
    parser.add_argument("--only", choices=PAGES)
    options = parser.parse_args()

    differences = []
    for page, check_all in [PAGES[options.only]] if options.only else PAGES.values():
        with tempfile.TemporaryDirectory() as folder, Lab(folder) as lab:
            rounds = [run_once(lab, check_all, options.write_baselines) for _ in range(options.runs)]
            html = options.html and options.html / f"{page}.html"
            write_grid(lab, rounds[-1], ROOT / f"docs/{page}.md", html)
        differences += disagreements(rounds)
    sys.exit("\n".join(differences) or None)


if __name__ == "__main__":
    main()

"""Checks each of the harness's real servers and viewers, and rewrites the grids in the docs.

On Debian 12 it writes each page's first grid, and on Debian 13 its second.
"""

import argparse
import concurrent.futures
import pathlib
import sys
import tempfile

from harness import rdp_servers, survey, viewer_survey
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
        return dict(
            zip(rdp_servers.RDP_SERVERS, pool.map(check_one, rdp_servers.RDP_SERVERS.values())))


def check_viewers(names):
    def check_all(lab, options_for):
        futures = viewer_survey.survey_all(lab, names, options_for)
        return {name: future.result() for name, future in futures.items()}
    return check_all


# Each grid's page, its mark there, and its runs.
GRIDS = {"rfb": ("servers", "grid", check_rfb_servers),
         "rdp": ("check-rdp", "grid", check_rdp_servers),
         "viewers": ("viewers", "grid", check_viewers(viewer_survey.VIEWERS)),
         "sound-clients": ("viewers", "sound grid", check_viewers(viewer_survey.CLIENTS))}


def run_once(lab, check_all, write_baselines):
    written = []

    def options(name):
        if not write_baselines:
            return []
        written.append(name)
        return ["--write-baseline", own_baseline(name)]
    with lab.under() as own:
        runs = check_all(own, options)
    for name, run in runs.items():
        if run.status > 1:
            sys.exit(f"{name}: {run.error}")
    for name in written:
        drop_if_unchanged(name)
    return runs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1, help="fail unless this many runs agree")
    parser.add_argument("--html", type=pathlib.Path, help="also write grids of every case there")
    parser.add_argument("--write-baselines", action="store_true")
    parser.add_argument("--only", choices=GRIDS, nargs="+", default=list(GRIDS))
    options = parser.parse_args()

    differences = []
    for name in options.only:
        page, mark, check_all = GRIDS[name]
        with tempfile.TemporaryDirectory() as folder, Lab(folder) as lab:
            rounds = [
                run_once(lab, check_all, options.write_baselines) for _ in range(options.runs)]
            html = options.html and options.html / f"{name}.html"
            write_grid(lab, rounds[-1], ROOT / f"docs/{page}.md", html, mark)
        differences += disagreements(rounds)
    sys.exit("\n".join(differences) or None)


if __name__ == "__main__":
    main()

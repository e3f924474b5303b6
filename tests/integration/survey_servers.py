"""Checks each server of harness/survey.py, and rewrites the grid in docs/servers.md."""

import argparse
import json
import pathlib
import re
import sys
import tempfile

from harness import survey
from harness.lab import ROOT, Lab, program

PAGE = ROOT / "docs/servers.md"
GRID = re.compile(r"(?<=<!-- grid -->\n).*(?=<!-- end of grid -->)", re.DOTALL)


def run_once(folder, write_baselines):
    def options(name):
        return ["--write-baseline", survey.baseline(name)] if write_baselines else []
    folder.mkdir()
    with Lab(folder) as lab:
        runs = {name: future.result().check
                for name, future in survey.survey_all(lab, options).items()}
    for name, run in runs.items():
        if run.status > 1:
            sys.exit(f"{name}: {run.error}")
    return runs


def disagreements(rounds):
    for name, first in rounds[0].items():
        for case in first.cases:
            verdicts = [runs[name].cases[case]["verdict"] for runs in rounds]
            if len(set(verdicts)) > 1:
                yield f"{name} {case}: {', '.join(verdicts)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1, help="fail unless this many runs agree")
    parser.add_argument("--html", type=pathlib.Path, help="also write the grid of every case")
    parser.add_argument("--write-baselines", action="store_true")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder, Lab(folder) as lab:
        rounds = [run_once(lab.folder / str(number), options.write_baselines)
                  for number in range(options.runs)]
        reports = [lab.write(f"{name}.json", json.dumps(run.report))
                   for name, run in rounds[-1].items()]
        grid = lab.run(program("deskproto"), "grid", *reports, "--markdown", "-").stdout
        if options.html:
            lab.run(program("deskproto"), "grid", *reports, "--all", "--html", options.html)
    PAGE.write_text(GRID.sub(lambda _: f"\n{grid.strip()}\n\n", PAGE.read_text()))
    sys.exit("\n".join(disagreements(rounds)) or None)


if __name__ == "__main__":
    main()

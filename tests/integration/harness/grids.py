"""The grids in the docs."""

import json
import re

from .check import IS_NEWER
from .lab import program


def write_grid(lab, runs, page, html=None, mark="grid"):
    """Of the grid for Debian 13, which shares its page, only the totals and failures are kept."""
    reports = [lab.write(f"{name}.json", json.dumps(run.report)) for name, run in runs.items()]
    grid = lab.run(program("deskproto"), "grid", *reports, "--markdown", "-").stdout
    if html:
        lab.run(program("deskproto"), "grid", *reports, "--all", "--html", html)
    if IS_NEWER:
        grid = re.sub(r"### Passed, of those judged\n\n(\|.*\n)+\n?", "", grid)
    mark = f"newer {mark}" if IS_NEWER else mark
    place = re.compile(f"(?<=<!-- {mark} -->\n).*(?=<!-- end of {mark} -->)", re.DOTALL)
    page.write_text(place.sub(lambda _: f"\n{grid.strip()}\n\n", page.read_text()))


def disagreements(rounds):
    for name, first in rounds[0].items():
        for case in first.cases:
            verdicts = [runs[name].cases[case]["verdict"] for runs in rounds]
            if len(set(verdicts)) > 1:
                yield f"{name} {case}: {', '.join(verdicts)}"

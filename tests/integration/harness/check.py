"""Running `deskproto check`."""

import json
import platform

from .lab import ROOT, program

BASELINES = ROOT / "tests/integration/baselines"
IS_NEWER = platform.freedesktop_os_release().get("VERSION_ID") != "12"


def baseline(name):
    """A server's known failures. Past Debian 12, a file in `newer` takes the other's place."""
    return own_baseline(name) if own_baseline(name).exists() else BASELINES / f"{name}.txt"


def own_baseline(name):
    return BASELINES / f"{'newer/' * IS_NEWER}{name}.txt"


def listed_in(path):
    return [line.split()[0] for line in path.read_text().splitlines() if line[:1].isalpha()]


def drop_if_unchanged(name):
    newer, older = BASELINES / f"newer/{name}.txt", BASELINES / f"{name}.txt"
    if IS_NEWER and newer.exists() and newer.read_text() == older.read_text():
        newer.unlink()


class Outcome:
    """`cases` maps each id to its entry in the JSON report."""

    def __init__(self, process, report):
        self.status = process.returncode
        self.text = process.stdout
        self.error = process.stderr
        self.report = report
        self.cases = {case["id"]: case for case in report.get("cases", [])}

    def ids(self, verdict):
        return {name for name, case in self.cases.items() if case["verdict"] == verdict}

    @property
    def failures(self):
        return {name: self.cases[name]["detail"] for name in self.ids("fail")}


def check(lab, *arguments, password=None, timeout=60, env=None, command="check"):
    """`timeout` is the program's own, and is generous since tests share a busy machine."""
    path = lab.folder / "report.json"
    path.unlink(missing_ok=True)
    if password is not None:
        arguments += ("--password-file", lab.write("check password", password))
    process = lab.run(program("deskproto"), command, *arguments, "--timeout", timeout, "--json",
                      path, check=False, timeout=900, env=env)
    return Outcome(process, json.loads(path.read_text()) if path.exists() else {})

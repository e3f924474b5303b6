"""Running `deskproto check`."""

import json
import platform

from .lab import ROOT, program

BASELINES = ROOT / "tests/integration/baselines"
IS_NEWER = platform.freedesktop_os_release().get("VERSION_ID") != "12"


def baseline(name):
    """A server's known failures. Past Debian 12, a file in `newer` takes the other's place."""
    newer = BASELINES / f"newer/{name}.txt"
    if newer.exists() and IS_NEWER:
        return newer
    return BASELINES / f"{name}.txt"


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

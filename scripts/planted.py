#!/usr/bin/python3
"""Shows that the fuzzers work. It plants each bug of fuzz/planted.toml in a scratch copy, and gives
its target a minute, from the committed corpus without the regressions.

Exits with 1 if a bug is not found.
"""

import argparse
import pathlib
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib

from campaign import LIMITS, ROOT, Target, cause_in


def make_copy(copy: pathlib.Path) -> None:
    """Copies the sources, and configures the fuzzers there."""
    shutil.copytree(ROOT, copy, dirs_exist_ok=True,
                    ignore=shutil.ignore_patterns(".git", "build", "node_modules"))
    subprocess.run(["cmake", "--preset", "fuzz", "-DCMAKE_COMPILE_WARNING_AS_ERROR=OFF"],
                   cwd=copy, stdout=subprocess.DEVNULL, check=True)


def hunt(copy: pathlib.Path, name: str) -> tuple[str, float]:
    """What the target finds, if anything, and after how many seconds."""
    programs = copy / "build/fuzz/bin"
    program = (ROOT / "build/fuzz/bin" / f"fuzz-{name}").resolve().name
    subprocess.run(["cmake", "--build", "--preset", "fuzz", "--target", program], cwd=copy,
                   stdout=subprocess.DEVNULL, check=True)
    with tempfile.TemporaryDirectory() as folder:
        target = Target(name, programs / f"fuzz-{name}", pathlib.Path(folder))
        target.prepare()
        start = time.monotonic()
        result = subprocess.run([target.program, "-seed=1", "-max_total_time=60", *LIMITS,
                                 *target.dictionary, target.corpus, ROOT / "fuzz/corpus" / name],
                                cwd=folder, capture_output=True, check=False)
    log = result.stderr.decode(errors="replace")
    return cause_in(log) if result.returncode else "", time.monotonic() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="only the bugs for these")
    chosen = parser.parse_args().targets
    bugs = [bug for bug in tomllib.loads((ROOT / "fuzz/planted.toml").read_text())["bug"]
            if not chosen or bug["target"] in chosen]
    if not bugs:
        parser.error("no bug is planted for those targets")
    # Or else a finding might not be the planted one.
    pattern = "|".join(f"fuzz-{bug['target']}$" for bug in bugs)
    subprocess.run([ROOT / "scripts/fuzz-brief", pattern], stdout=sys.stderr, check=True)
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = pathlib.Path(folder)
        make_copy(copy)
        for bug in bugs:
            header = copy / "include/proto" / bug["file"]
            original = header.read_text()
            header.write_text(original.replace(bug["right"], bug["wrong"]))
            finding, seconds = hunt(copy, bug["target"])
            header.write_text(original)
            missed += not finding
            print(f"{seconds:5.1f} s  {bug['what']}\n         {finding or 'NOT FOUND'}", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())

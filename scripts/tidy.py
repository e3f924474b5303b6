#!/usr/bin/python3
"""Runs clang-tidy over the C++ sources, many to a translation unit.

Nearly all of clang-tidy's time goes on the headers that every file includes, so merging files
makes it several times faster. Files whose local names clash are moved to another unit. A unit
that passed is not run again until it or a header of this project changes.
"""

import argparse
import concurrent.futures
import hashlib
import json
import os
import pathlib
import re
import shlex
import subprocess
import sys
import tempfile

ROOT = pathlib.Path(__file__).resolve().parents[1]
CACHE = pathlib.Path(os.environ.get("XDG_CACHE_HOME") or pathlib.Path.home() / ".cache")
PASSED = CACHE / "deskproto" / "tidy"
TIDY = "clang-tidy-22"  # Earlier ones search system headers too, which takes twice as long.
# The flags are g++'s, and merged files hide each other's names.
UNWARNED = ["-Wno-unknown-warning-option", "-Wno-shadow"]
INCLUDE = re.compile(r'^#include "(.+)"', re.MULTILINE)


def compile_flags(build: pathlib.Path) -> dict[pathlib.Path, list[str]]:
    """The include paths, definitions and warnings of each source that the build compiles."""
    flags = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        unit = pathlib.Path(entry["file"])
        sources = INCLUDE.findall(unit.read_text()) if unit.parent.name == "Unity" else [unit]
        for source in sources:
            flags[pathlib.Path(source)] = [
                word for word in words if word.startswith(("-I", "-D", "-isystem", "-W"))
                and word != "-Werror"]
    return flags


def group_of(source: pathlib.Path) -> str:
    parts = source.relative_to(ROOT).parts
    nested = parts[0] in ("reference_server", "tests") and len(parts) > 2
    return "/".join(parts[:2]) if nested else parts[0]


def fingerprint(sources: list[pathlib.Path], flags: list[str]) -> str:
    seen: set[pathlib.Path] = set()
    waiting = [ROOT / ".clang-tidy", *sources]
    while waiting:
        path = waiting.pop()
        if path not in seen and path.is_file():
            seen.add(path)
            waiting += [folder / name for name in INCLUDE.findall(path.read_text())
                        for folder in (ROOT, ROOT / "include", path.parent)]
    digest = hashlib.sha256(" ".join([TIDY, *flags]).replace(str(ROOT), "").encode())
    for path in sorted(seen):
        digest.update(bytes(path.relative_to(ROOT)) + path.read_bytes())
    return digest.hexdigest()


def run_merged(sources: list[pathlib.Path], flags: list[str]) -> str:
    """clang-tidy's complaints about `sources` as one unit."""
    with tempfile.TemporaryDirectory() as folder:
        merged = pathlib.Path(folder) / "merged.cpp"
        merged.write_text("".join(f'#include "{source}"  // NOLINT\n' for source in sources))
        result = subprocess.run(
            [TIDY, "--quiet", f"--config-file={ROOT}/.clang-tidy", str(merged), "--", "-std=c++20",
             "-ferror-limit=0", *flags, *UNWARNED],
            text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
    if result.returncode == 0:
        return ""
    return result.stdout or f"clang-tidy ended with {result.returncode}\n"


def lint(sources: list[pathlib.Path], flags: list[str]) -> str:
    """The same, in as few units as compile."""
    complaints = run_merged(sources, flags)
    if len(sources) == 1 or "[clang-diagnostic-error]" not in complaints:
        return complaints
    clashing = [source for source in sources[1:] if re.search(
        rf"^{re.escape(str(source))}:.*\[clang-diagnostic-error]", complaints, re.MULTILINE)]
    clashing = clashing or sources[len(sources) // 2:]
    others = [source for source in sources if source not in clashing]
    return lint(others, flags) + lint(clashing, flags)


def lint_unless_passed(sources: list[pathlib.Path], flags: list[str]) -> str:
    stamp = PASSED / fingerprint(sources, flags)
    if stamp.exists():
        return ""
    complaints = lint(sources, flags)
    if not complaints:
        PASSED.mkdir(parents=True, exist_ok=True)
        stamp.touch()
    return complaints


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=pathlib.Path, default=[ROOT])
    parser.add_argument("--build", type=pathlib.Path, default=ROOT / "build/release",
                        help="a build that is configured with the tests and the benchmarks")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()

    flags = compile_flags(arguments.build)
    groups: dict[str, list[pathlib.Path]] = {}
    for source in sorted(flags):
        wanted = any(source.is_relative_to(folder.resolve()) for folder in arguments.folders)
        if wanted and not source.is_relative_to(arguments.build.resolve()):
            groups.setdefault(group_of(source), []).append(source)
    if not groups:
        parser.error("the build compiles no source in those folders")

    def lint_group(sources: list[pathlib.Path]) -> str:
        merged = dict.fromkeys(flag for source in sources for flag in flags[source])
        return lint_unless_passed(sources, [flag for flag in merged if flag != "-DNDEBUG"])

    failed = False
    with concurrent.futures.ThreadPoolExecutor(arguments.jobs) as pool:
        for complaints in pool.map(lint_group, sorted(groups.values(), key=len, reverse=True)):
            print(complaints, end="", flush=True)
            failed |= bool(complaints)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

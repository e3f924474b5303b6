"""Fuzzes for a while, keeps what was learnt, and reports findings and coverage.

Exits with 0 if nothing was found, 1 if something was, and 2 if it could not run.
"""

import argparse
import concurrent.futures
import dataclasses
import fnmatch
import json
import math
import os
import pathlib
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import zipfile

import seeds

ROOT = pathlib.Path(__file__).resolve().parents[1]
LEARNT = ROOT / "fuzz/learnt"
LIMITS = ["-timeout=25", "-rss_limit_mb=2048"]
# A shallow bug would end every restart at once.
MOST_RESTARTS = 5
EXAMPLES = """examples:
  scripts/fuzz --time 2h
  scripts/fuzz 'rfb-*' webm --time 10m --jobs 4
  scripts/fuzz --time 0          # only the coverage of what has been learnt so far
  scripts/fuzz --time 0 --keep   # and put the best of that into the repository"""


class CannotRun(Exception):
    pass


@dataclasses.dataclass
class Target:
    name: str
    program: pathlib.Path
    folder: pathlib.Path
    runs: int = 0
    edges: int = 0
    cpu_seconds: float = 0
    findings: dict[str, str] = dataclasses.field(default_factory=dict)  # cause: input
    lock: threading.Lock = dataclasses.field(default_factory=threading.Lock)

    @property
    def corpus(self) -> pathlib.Path:
        return self.folder / "corpus"

    @property
    def inputs(self) -> list[pathlib.Path]:
        """The folders to start from. libFuzzer writes only to the first."""
        saved = [ROOT / "fuzz" / kind / self.name for kind in ("corpus", "regressions")]
        return [self.corpus, *filter(pathlib.Path.is_dir, saved)]

    @property
    def dictionary(self) -> list[str]:
        """The option for its dictionary, if it has one."""
        path = ROOT / f"fuzz/dictionaries/{self.name.partition('-')[0]}.dict"
        return [f"-dict={path}"] if path.exists() else []

    def prepare(self) -> None:
        self.corpus.mkdir(parents=True, exist_ok=True)
        (self.folder / "findings").mkdir(exist_ok=True)
        if (archive := LEARNT / f"{self.name}.zip").exists():
            shutil.unpack_archive(archive, self.corpus)


def seconds(text: str) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?)([smh]?)", text)
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is no time; write it like 90s, 10m or 2h")
    return float(match[1]) * {"m": 60, "h": 3600}.get(match[2], 1)


def choose(patterns: list[str]) -> list[str]:
    names = sorted(folder.name for folder in (ROOT / "fuzz/corpus").iterdir())
    for pattern in patterns:
        if not fnmatch.filter(names, pattern):
            raise CannotRun(f"no target matches {pattern!r}; see --list")
    return [name for name in names if any(fnmatch.fnmatch(name, p) for p in patterns or ["*"])]


def build(preset: str) -> pathlib.Path:
    for command in (["cmake", "--preset", preset, "--log-level=WARNING"],
                    ["cmake", "--build", "--preset", preset, "--target", "fuzzers"]):
        if subprocess.run(command, cwd=ROOT, stdout=sys.stderr, check=False).returncode != 0:
            raise CannotRun(f"the {preset} preset does not build; run scripts/install-deps")
    return ROOT / "build" / preset / "bin"


def cause_in(log: str) -> str:
    """What went wrong, without the addresses that differ from run to run."""
    match = re.search(r"^Finding: (.+)", log, re.M) or re.search(r"^SUMMARY: (.+)", log, re.M)
    return re.sub(r" \(BuildId: \w+\)", "", match[1]) if match else "the target ended abruptly"


def run_timed(command: list[str]) -> tuple[int, str, float]:
    """Its exit status, its output and its CPU time, which on a busy machine is less than asked."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        assert process.stdout
        log = process.stdout.read().decode(errors="replace")
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    return process.returncode, log, usage.ru_utime + usage.ru_stime


def fuzz(target: Target, share: float) -> None:
    options = [*LIMITS, "-print_final_stats=1", "-print_funcs=0",
               f"-artifact_prefix={target.folder}/findings/", *target.dictionary]
    end = time.monotonic() + share
    for _ in range(MOST_RESTARTS):
        left = math.ceil(end - time.monotonic())
        if left <= 0:
            return
        status, log, cpu_seconds = run_timed([str(target.program), f"-max_total_time={left}",
                                              *options, *map(str, target.inputs)])
        saved = re.search(r"Test unit written to (.+)", log)
        with target.lock:
            target.cpu_seconds += cpu_seconds
            target.runs += sum(map(int, re.findall(r"number_of_executed_units: (\d+)", log)))
            target.edges = max([target.edges, *map(int, re.findall(r" cov: (\d+)", log))])
            if saved:
                pathlib.Path(saved[1] + ".log").write_text(log)
                target.findings.setdefault(cause_in(log), saved[1])
        if status == 0:
            return
        if not saved:
            raise CannotRun(f"{target.program} ended with {status}:\n{log[-2000:]}")


def essence(target: Target, *options: str) -> dict[str, bytes]:
    """The inputs that reach something of their own, by name. Empty if that cannot be told."""
    with tempfile.TemporaryDirectory(dir=target.folder) as kept:
        # libFuzzer hands these to a shell unquoted, so they are plain relative names.
        result = subprocess.run([target.program, "-merge=1", *LIMITS, *options,
                                 os.path.basename(kept), target.corpus.name], cwd=target.folder,
                                capture_output=True, check=False)
        inputs = {path.name: path.read_bytes() for path in pathlib.Path(kept).iterdir()}
    if result.returncode == 0 and inputs:
        return inputs
    if os.listdir(target.corpus):
        print(f"{target.name}: the corpus could not be minimised", file=sys.stderr)
    return {}


def minimise(target: Target) -> None:
    """An interruption loses nothing, as the removals come last."""
    if wanted := essence(target):
        for name, content in wanted.items():
            (target.corpus / name).write_bytes(content)
        for path in target.corpus.iterdir():
            if path.name not in wanted:
                path.unlink()


def keep(target: Target) -> None:
    """Saves only what reaches a new edge, and not what merely takes one more often."""
    if wanted := essence(target, "-use_counters=0"):
        LEARNT.mkdir(exist_ok=True)
        with zipfile.ZipFile(LEARNT / f"{target.name}.zip", "w") as archive:
            for name, content in sorted(wanted.items()):
                archive.writestr(zipfile.ZipInfo(name[:10]), content, zipfile.ZIP_DEFLATED, 9)


def coverage(targets: list[Target], folder: pathlib.Path) -> list[str]:
    """Replays all inputs through an instrumented build."""
    programs = build("coverage")
    with tempfile.TemporaryDirectory() as scratch:
        # Of several programs llvm-cov believes the first, even for an inline function that only a
        # later one uses. So it gets them all as one, which is never run.
        whole = f"{scratch}/whole"
        subprocess.run(["clang++-19", "-o", whole, *programs.parent.glob("fuzz/**/*.o"),
                        "-Wl,--allow-multiple-definition,--unresolved-symbols=ignore-all"],
                       check=True)
        for target in targets:
            files = [path for source in target.inputs for path in source.iterdir()]
            for start in range(0, len(files), 200):
                subprocess.run([programs / target.program.name, *files[start:start + 200]],
                               env={**os.environ, "LLVM_PROFILE_FILE": f"{scratch}/%m.profraw"},
                               capture_output=True, check=False)
        profile = f"{scratch}/all.profdata"
        subprocess.run(["llvm-profdata-19", "merge", "-o", profile,
                        *pathlib.Path(scratch).glob("*.profraw")], check=True)
        subject = [f"-instr-profile={profile}", whole, "-sources", str(ROOT / "include/proto")]
        subprocess.run(["llvm-cov-19", "show", "-format=html", "-show-branches=count",
                        "-show-instantiations=false", f"-output-dir={folder}", *subject],
                       check=True)
        export = subprocess.run(["llvm-cov-19", "export", "-summary-only", *subject],
                                stdout=subprocess.PIPE, check=True)
    totals = json.loads(export.stdout)["data"][0]["totals"]
    figures = " and ".join(f"{totals[kind]['percent']:.1f}% of {totals[kind]['count']} {kind}"
                           for kind in ("lines", "branches"))
    return [f"Of include/proto, these targets reach {figures}:",
            f"  {folder}/index.html"]


def summary(targets: list[Target]) -> list[str]:
    width = max(len("target"), *(len(target.name) for target in targets))
    lines = [f"{'target':{width}} {'CPU s':>7} {'runs':>12} {'edges':>7} {'corpus':>7} "
             f"{'findings':>9}"]
    for target in targets:
        lines.append(f"{target.name:{width}} {target.cpu_seconds:7.0f} {target.runs:12} "
                     f"{target.edges:7} {len(os.listdir(target.corpus)):7} "
                     f"{len(target.findings):9}")
    for target in targets:
        for cause, path in target.findings.items():
            lines += ["", f"{target.name}: {cause}",
                      "  " + shlex.join([str(target.program), *LIMITS, path])]
    return lines


def campaign(arguments: argparse.Namespace) -> int:
    names = choose(arguments.targets)
    if arguments.list:
        print("\n".join(names))
        return 0
    if arguments.jobs < 1:
        raise CannotRun("--jobs must be at least 1")
    state = arguments.state.resolve()
    programs = arguments.programs.resolve() if arguments.programs else build("fuzz")
    targets = [Target(name, programs / f"fuzz-{name}", state / name) for name in names]
    for target in targets:
        target.prepare()
    if arguments.seed:
        seeds.write({target.name: target.corpus for target in targets})

    # Every job is busy to the end when the turns are a multiple of the jobs.
    turns = targets * (arguments.jobs // math.gcd(arguments.jobs, len(targets)))
    share = arguments.time * arguments.jobs / len(turns)
    pool = concurrent.futures.ThreadPoolExecutor(arguments.jobs)
    try:
        for done, _ in enumerate(pool.map(lambda target: fuzz(target, share), turns)):
            print(f"[{done + 1}/{len(turns)}] {turns[done].name}", file=sys.stderr)
        list(pool.map(minimise, targets))
        if arguments.keep:
            list(pool.map(keep, targets))
    except KeyboardInterrupt:
        print("Interrupted. What was learnt is kept.", file=sys.stderr)
        arguments.no_coverage = True
    finally:
        pool.shutdown(cancel_futures=True)

    lines = summary(targets)
    print("\n".join(lines), flush=True)
    if not arguments.no_coverage:
        reached = ["", *coverage(targets, state / "coverage")]
        print("\n".join(reached))
        lines += reached
    (state / "summary.txt").write_text("\n".join(lines) + "\n")
    return int(any(target.findings for target in targets))


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/fuzz", description=__doc__, epilog=EXAMPLES,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("targets", nargs="*", metavar="TARGET", help="a name or a pattern; by default all")
    add("--time", type=seconds, default="10m", help="for all the targets together (10m)")
    add("--jobs", type=int, default=os.cpu_count(), help="fuzzers at once (one a core)")
    add("--state", type=pathlib.Path, default=ROOT / "build/campaign", metavar="FOLDER",
        help="where the corpus, the findings and the summary are kept (build/campaign)")
    add("--programs", type=pathlib.Path, metavar="FOLDER",
        help="run these libFuzzer programs, and do not build the fuzz preset")
    add("--seed", action="store_true", help="first add seeds made from pcaps/ (needs tshark)")
    add("--keep", action="store_true", help="afterwards rewrite the archives in fuzz/learnt")
    add("--no-coverage", action="store_true", help="skip the coverage report and its build")
    add("--list", action="store_true", help="name the targets")
    try:
        return campaign(parser.parse_args())
    except (CannotRun, OSError, subprocess.CalledProcessError) as error:
        print(f"scripts/fuzz: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())

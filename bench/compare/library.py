"""The library's inner loops, each beside its yardstick in bench/library."""

import argparse
import json
import subprocess

from harness.lab import program

from .measuring import print_table

REPETITIONS = 9


def run(arguments: argparse.Namespace) -> None:
    output = subprocess.run(
        [program("deskproto-bench"), "--benchmark_filter=-^(en|de)code", "--benchmark_format=json",
         f"--benchmark_repetitions={REPETITIONS}", "--benchmark_enable_random_interleaving=true",
         f"--benchmark_min_time={arguments.seconds / 100}"],
        check=True, stdout=subprocess.PIPE).stdout
    times: dict[str, dict[str, float]] = {}
    for result in json.loads(output)["benchmarks"]:
        if "error_message" in result:
            raise RuntimeError(f"{result['name']}: {result['error_message']}")
        if result.get("aggregate_name") == "median":
            subject, contender = result["run_name"].split("/")
            times.setdefault(subject, {})[contender] = result["cpu_time"]
    print_table("Inner loops", ["Work", "Beside", "Times as fast"], [
        [subject, name, f"{time / contenders['ours']:.2f}"]
        for subject, contenders in sorted(times.items())
        for name, time in contenders.items() if name != "ours"])

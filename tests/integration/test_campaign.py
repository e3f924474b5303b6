"""scripts/fuzz, run on small libFuzzer programs that stand in for a target."""

import shlex
import tomllib

import pytest

from harness.lab import ROOT

# Any input but the empty one is a finding when FAULTY is set.
TARGET = r"""
#include <stdio.h>
#include <stdlib.h>
volatile int sink;
int LLVMFuzzerTestOneInput(const unsigned char* data, size_t size) {
  if (size > 0 && getenv("FAULTY")) { fputs("Finding: planted\n", stderr); abort(); }
  if (size > 0 && data[0] & 1) sink = 1;
  return 0;
}
"""


@pytest.fixture(scope="module")
def programs(module_lab):
    module_lab.run("clang-19", "-fsanitize=fuzzer", "-x", "c", "-", "-o",
                   module_lab.folder / "fuzz-base64", input=TARGET)
    return module_lab.folder


@pytest.fixture
def campaign(lab, programs):
    def run(*arguments, env=None):
        return lab.run(ROOT / "scripts/fuzz", "--programs", programs, "--no-coverage", "--state",
                       lab.folder / "my state", "--time", "1s", *arguments, env=env, check=False)
    return run


def test_a_corpus_persists_and_is_minimised(lab, campaign):
    corpus = lab.folder / "my state/base64/corpus"
    corpus.mkdir(parents=True)
    for number in range(50):
        (corpus / f"old-{number}").write_bytes(bytes([number, 0]))
    result = campaign("base64", "--jobs", 2)
    assert result.returncode == 0, result.stderr
    name, _, runs, edges, kept, findings = result.stdout.splitlines()[1].split()
    assert (name, findings) == ("base64", "0") and int(runs) > 50 and int(edges) > 0
    assert int(kept) == len(list(corpus.iterdir())) < 10
    assert {path.read_bytes()[0] & 1 for path in corpus.iterdir() if path.stat().st_size} == {0, 1}
    assert (lab.folder / "my state/summary.txt").read_text() == result.stdout


def test_seeds_are_made_from_the_captures(lab):
    lab.run("/usr/bin/python3", "-B", ROOT / "scripts/seeds.py", lab.folder)
    whole = (lab.folder / "rfb-client/tigervnc-zrle-0").read_bytes()
    assert whole[2:].startswith(b"RFB 003.008\n") and b"~~~~" in whole
    assert b"CGET /" in (lab.folder / "capture-turns/document-0").read_bytes()
    assert b"\nssystem,resolution," in b"\n" + (
        lab.folder / "selkies-document/document-0").read_bytes()
    assert (lab.folder / "rdp-server/xrdp-rdesktop-0").read_bytes()[1:3] == b"\3\0"


def test_each_planted_bug_still_has_its_one_place():
    for bug in tomllib.loads((ROOT / "fuzz/planted.toml").read_text())["bug"]:
        assert (ROOT / "include/proto" / bug["file"]).read_text().count(bug["right"]) == 1, bug
        assert (ROOT / "fuzz/corpus" / bug["target"]).is_dir()


def test_the_copy_that_bugs_are_planted_in_has_the_fuzzers(lab):
    copy = lab.folder / "copy"
    lab.run("/usr/bin/python3", "-B", "-c", "import planted, sys; planted.make_copy(sys.argv[1])",
            copy, env={"PYTHONPATH": str(ROOT / "scripts")})
    assert "fuzz-webm" in lab.run("ctest", "--test-dir", copy / "build/fuzz/fuzz", "-N").stdout


def test_a_finding_is_reported_once_with_a_command_that_repeats_it(lab, campaign):
    result = campaign("base*", env={"FAULTY": "1"})
    assert result.returncode == 1
    assert result.stdout.count("base64: planted") == 1
    again = lab.run(*shlex.split(result.stdout.splitlines()[-1]), env={"FAULTY": "1"}, check=False)
    assert again.returncode != 0 and "Finding: planted" in again.stderr


@pytest.mark.parametrize("arguments, message", [
    (["nothing"], "no target matches 'nothing'"),
    (["base64", "--time", "soon"], "'soon' is no time"),
    (["base64", "--jobs", 0], "--jobs must be at least 1"),
    (["webm"], "fuzz-webm"),
])
def test_mistakes_are_named(campaign, arguments, message):
    result = campaign(*arguments)
    assert result.returncode == 2 and message in result.stderr and "Traceback" not in result.stderr

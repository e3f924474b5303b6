"""docs/requirements.md is what its sources and the tool's cases give today."""

import shutil

import pytest

from harness.lab import ROOT

SOURCES = ROOT / "conformance/requirements"


def generate(lab, sources=SOURCES):
    return lab.run(ROOT / "scripts/requirements.py", "--sources", sources, "--output",
                   lab.folder / "page.md", check=False)


def test_the_page_is_up_to_date(lab):
    assert generate(lab).stderr == ""
    assert (lab.folder / "page.md").read_text() == (ROOT / "docs/requirements.md").read_text(), (
        "run scripts/requirements.py")


@pytest.mark.parametrize("old, new, words", [
    ("cases: rfb.init.exclusive", "untested: No reason.", "has these cases: rfb.init.exclusive"),
    ("cases: rfb.init.exclusive", "cases: rfb.init.gone", "no case matches rfb.init.gone"),
    ("  cases: rfb.init.exclusive\n", "", "give cases or a reason"),
    ("  cases: rfb.init.exclusive", "cases: rfb.init.exclusive", "indent it")])
def test_a_gap_is_an_error(lab, old, new, words):
    source = shutil.copytree(SOURCES, lab.folder / "sources") / "10-rfb.txt"
    source.write_text(source.read_text().replace(old, new))
    result = generate(lab, source.parent)
    assert result.returncode == 1 and words in result.stderr

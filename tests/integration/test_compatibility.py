"""What users stored with a release still opens. Each sample was written by that release."""

import json

import pytest

from harness import pictures
from harness.check import check
from harness.lab import ROOT, program
from harness.mock import Mock

pytest_plugins = ["harness.web_fixtures"]

FAULT = "rfb.resize.reason"


@pytest.fixture(params=sorted(ROOT.glob("tests/compatibility/[0-9]*")), ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.mark.parametrize("sample", ["baseline.txt", "report.json"])
def test_a_baseline_still_excuses_its_failure(lab, release, sample):
    run = check(lab, Mock(lab, FAULT).url, "--only", FAULT, "--baseline", release / sample)
    assert (run.status, run.ids("known")) == (0, {FAULT})


def test_a_report_keeps_its_fields(lab, release):
    stored = json.loads((release / "report.json").read_text())
    run = check(lab, Mock(lab, FAULT).url, "--only", "rfb.resize")
    assert stored.keys() <= run.report.keys() and stored["schema"] == run.report["schema"]
    for case in stored["cases"]:
        assert case.keys() <= run.cases[case["id"]].keys()


def test_every_case_keeps_its_id(lab, release):
    assert set((release / "cases.txt").read_text().split()) <= check(lab, "--list").cases.keys()


def test_a_recording_gives_the_same_picture(lab, release):
    lab.run(program("deskproto"), "render", release / "session.pcapng",
            "--png", lab.folder / "a.png")
    assert not pictures.difference(pictures.load(lab.folder / "a.png"),
                                   pictures.load(release / "session.png"))


def test_the_page_keeps_its_settings(release, desk, visit):
    stored = (release / "settings.json").read_text()
    client = visit(desk.url("h264"), script=f"Object.assign(localStorage, {stored});")
    assert client.read("[...document.querySelectorAll('[type=radio]:checked')]"
                       ".map((each) => each.nextSibling.firstChild.data).sort()") == [
        "Actual size", "Automatic", "JPEG over WebSocket"]

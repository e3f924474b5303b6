"""`deskproto check-viewer` against the viewers that take minutes, or that CI does not install."""

import pytest

from harness import viewer_findings, viewer_survey

JUDGED = {
    "gvncviewer": ("display", "zrle.packed", "qemu-audio", "key.scancode", "pointer.buttons"),
    "noVNC": ("display", "tight-png", "jpeg", "key.letters", "pointer.extended", "continuous"),
    "Remmina": ("display", "zlib", "key.letters", "pointer.buttons"),
}


@pytest.fixture(scope="module")
def surveys(module_lab):
    return viewer_survey.survey_all(module_lab, JUDGED)


@pytest.mark.parametrize("name", JUDGED)
def test_a_viewer_fails_just_what_its_baseline_lists(surveys, name):
    viewer_survey.assert_as_known(surveys[name].result(), name, JUDGED[name])


@pytest.mark.parametrize("finding", viewer_findings.findings_of(JUDGED))
def test_a_finding_is_seen_by_another_server(lab, finding):
    viewer_findings.confirm(lab, finding)

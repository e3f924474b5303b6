"""`deskproto check-viewer` against real viewers. The slower ones are in `slow`."""

import pytest

from harness import viewer_findings, viewer_survey

JUDGED = {
    "TigerVNC": ("display", "tight.palette", "tight.jpeg", "hextile", "key", "fence", "continuous",
                 "clipboard", "alpha-cursor", "resize", "security.vencrypt-x509-vnc", "refusal"),
    "deskproto-page":
        ("display", "tight.", "copy-rect", "key.letters", "pointer.", "fence", "continuous",
         "replit-audio", "vmware-cursor", "clipboard.to-display", "extended-size"),
    "xfreerdp": ("rdpsnd.formats", "rdpsnd.confirm", "rdpsnd.quality", "rdpsnd.malformed"),
    "rdesktop": ("rdpsnd.formats", "rdpsnd.confirm", "rdpsnd.wave"),
    "TightVNC": ("display", "hextile.raw", "corre.many", "security.tight", "pointer.buttons"),
    "LibVNCClient": ("trle", "zlib", "security.vencrypt-tls-vnc"),
    "deskproto": ("zrle.packed", "zrle.runs", "hextile", "fence", "security.ra2", "refusal",
                  "malformed.zrle"), }


@pytest.fixture(scope="module")
def surveys(module_lab):
    return viewer_survey.survey_all(module_lab, JUDGED)


@pytest.mark.parametrize("name", JUDGED)
def test_a_viewer_fails_just_what_its_baseline_lists(surveys, name):
    viewer_survey.assert_as_known(surveys[name].result(), name, JUDGED[name])


@pytest.mark.parametrize("finding", viewer_findings.findings_of(JUDGED))
def test_a_finding_is_seen_by_another_server(lab, finding):
    viewer_findings.confirm(lab, finding)


def test_our_own_viewers_have_no_known_failure():
    assert viewer_survey.known_failures("deskproto") == []
    assert viewer_survey.known_failures("deskproto-page") == []

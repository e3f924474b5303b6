"""A server with one quirk is blamed for that alone, and judged on all the rest."""

import pytest

from harness.check import check
from harness.faults import WholeRuns, check_mock
from harness.mock import Mock
from harness.pixel_format import BGR233, RGB565, RGB888, PixelFormat

MAPPED = PixelFormat(8, 8, true_colour=False)
ODD = PixelFormat(16, 12, maxima=(15, 15, 15), shifts=(1, 6, 11))
# One from each part of a session.
SAMPLE = {"rfb.request.area", "rfb.encoding.zrle.stream", "rfb.encoding.hextile.odd-areas",
          "rfb.encoding.tight.compression-levels", "rfb.stream.single-bytes", "rfb.cursor.shape",
          "rfb.fence.response", "rfb.clipboard.text", "rfb.input.key", "rfb.resize.shrink",
          "qemu-audio.begin", "rfb.server.survives"}


@pytest.fixture(scope="module")
def runs(module_lab):
    return WholeRuns(module_lab)


@pytest.mark.parametrize("name", [
    "rfb.init.pixel-format", "rfb.security.none", "rfb.request.one-pixel", "rfb.request.again",
    "rfb.format.rgb888", "rfb.update.on-request", "rfb.stream.one-write",
    "rfb.set-encodings.replaced", "rfb.fence.keeps-serving", "websocket.frame.16-bit-length"])
def test_a_fault_that_many_cases_meet_is_one_failure(lab, runs, name):
    runs.assert_isolated(lab, name)


@pytest.mark.parametrize("faults, settings, failures, least_passes", [
    (["habit.no-size-at-first"], {}, set(), 260),
    (["habit.only-3.3"], {}, set(), 260),
    (["habit.one-viewer"], {}, set(), 255),
    (["habit.whole-screen-only"], {}, set(), 260),
    ([], {"natural": MAPPED}, set(), 260),
    ([], {"natural": ODD}, set(), 260),
    ([], {"natural": BGR233}, set(), 260),
    (["habit.needs-settings"], {}, {"rfb.update.whole-screen"}, 260),
    (["swapped-natural"], {}, {"rfb.format.bgr888"}, 140),
    ([], {"formats": [RGB888]}, {"rfb.format.bgr888"}, 140),
    ([], {"natural": RGB565, "formats": [RGB565, BGR233]}, {"rfb.format.rgb888"}, 160),
    ([], {"natural": ODD, "formats": [ODD]}, {"rfb.format.rgb888"}, 130),
    (["habit.ignores-formats"], {"formats": [RGB888, RGB565]}, {"rfb.format.bgr888"}, 160),
], ids=str)
def test_a_quirk(lab, faults, settings, failures, least_passes):
    run = check_mock(lab, None, faults=faults, **settings)
    assert set(run.failures) == failures, run.failures
    assert not SAMPLE - run.ids("pass") and len(run.ids("pass")) >= least_passes


def test_one_case_by_itself_blames_what_a_whole_run_does(lab):
    mock = Mock(lab, natural=RGB565, formats=[RGB565])
    run = check(lab, mock.url, "--only", "rfb.encoding.hextile.odd-areas")
    assert set(run.failures) == {"rfb.format.rgb888"}
    assert run.ids("pass") == {"rfb.encoding.hextile.odd-areas"}


def test_a_screen_that_never_gets_a_size_is_no_all_clear(lab):
    url = Mock(lab, "habit.no-size").url
    only = ("--only", "rfb.handshake,rfb.update.whole-screen,rfb.request.area,rfb.format")
    # Its size is waited for, and never comes.
    run = check(lab, url, *only, timeout=3)
    assert run.status == 0 and "rfb.handshake.version-3-3" in run.ids("pass")
    assert "Not judged: pixels (the screen has no pixels)" in run.text.splitlines()[-1]
    strict = check(lab, url, *only, "--require", "rfb.request.area", timeout=3)
    assert (strict.status, set(strict.failures)) == (1, {"rfb.request.area"})


def test_a_security_type_that_was_not_tried_is_named(lab):
    run = check(lab, Mock(lab, other_types=[17, 0]).url, "--only", "rfb.security")
    assert run.status == 0 and run.cases["rfb.security.valid-types"]["detail"].endswith(
        "Ultra (17); Invalid (0)")
    for words in ("security type Ultra (17) (this tool cannot log in with it)",
                  "security type VNC Authentication (2) (needs --password-file)"):
        assert words in run.text.splitlines()[-1]
    assert {"subject": "security type Ultra (17)",
            "reason": "this tool cannot log in with it"} in run.report["not_judged"]


def test_status_2_is_valid_only_under_tight(lab, runs):
    run = check_mock(lab, runs.tls, "--only", "rfb.security", faults=["status-2"], login=True)
    assert set(run.failures) == {"rfb.security.wrong-password.refused"}
    assert "only under Tight" in run.failures["rfb.security.wrong-password.refused"]


@pytest.mark.parametrize("name, usual, odd", [
    ("rfb.stream.unknown-message", "closes the connection", "takes the next bytes"),
    ("rfb.stream.behind-client-init", "it is read", "connection"),
    ("rfb.input.pointer-off-screen", "it is", "connection"),
    ("rfb.cursor.hotspot", "0,0 in 1x1", "9,0 in 1x1"),
    ("rfb.cursor.position", "on the screen", "off the screen"),
    ("rfb.cursor.vmware-position", "on the screen", "off the screen"),
    ("websocket.upgrade.no-protocol", "it does", "status 400")])
def test_what_no_sentence_demands_is_only_observed(lab, name, usual, odd):
    for faults, words in (([], usual), ([name], odd)):
        run = check_mock(lab, None, "--only", name, faults=faults, websocket=True)
        assert (run.status, run.ids("info")) == (0, {name})
        assert words in run.cases[name]["detail"]

"""`deskproto check-viewer`: each case finds a viewer that breaks just its rule."""

import concurrent.futures
import queue
import sys

import pytest

from harness import viewer_survey
from harness.check import check
from harness.lab import ROOT
from harness.mock_viewer import check_listening, rfb_viewer, rules_of, sound_client
from harness.pixel_format import BGR233, RGB565
from harness.xserver import start_xvfb

# A bug in the mock must not pass for the fault under test.
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")

RULES = {**rules_of("rfb"), **rules_of("rdpsnd")}
MALFORMED = [name for name in RULES if ".malformed." in name]
# The mock lacks these logins, so our own client makes them, with a wrong password.
OTHER_LOGINS = {
    f"viewer.security.{name}": security for name, security in {
        "vencrypt-plain": "Plain", "vencrypt-tls-vnc": "TLSVnc", "vencrypt-tls-plain": "TLSPlain",
        "vencrypt-x509-vnc": "X509Vnc", "vencrypt-x509-plain": "X509Plain", "ra2": "RA2",
        "ra2ne": "RA2ne", "ra2-256": "RA2_256", "ra2ne-256": "RA2ne_256", "apple": "DH"}.items()}
ON_DISPLAY = [name for name in RULES
              if name.startswith(("viewer.key.", "viewer.pointer.", "viewer.display."))
              or name.endswith(("-display", ".shown", ".line-ends", ".same-size"))]
PLANTED = [name for name in RULES if name not in {*MALFORMED, *OTHER_LOGINS}]
MISDRAWN = ["viewer.raw.edges", "viewer.copy-rect.diagonal", "viewer.hextile.carried-foreground",
            "viewer.zrle.packed-3-to-4", "viewer.tight.gradient", "viewer.tight.jpeg-grey"]
LOOKS = {"scaled": {"scale": 0.75}, "enlarged": {"scale": 1.5}, "hint": {"hint": True},
         "cropped": {"largest": (200, 150)}, "rgb565": {"pixel_format": RGB565},
         "bgr233": {"pixel_format": BGR233}}
ONE_PIXEL = [*(("plain", name) for name in MISDRAWN), ("enlarged", MISDRAWN[3]),
             ("hint", MISDRAWN[3])]
SAMPLE = "viewer.display,viewer.zrle.raw,viewer.tight.jpeg,viewer.pointer.position,viewer.raw.edges"
AT_ONCE = 6


def uses_tls(name):
    return "vencrypt" in name


@pytest.fixture(scope="module")
def runs(module_lab):
    displays = queue.SimpleQueue()
    for _ in range(AT_ONCE):
        displays.put(start_xvfb(module_lab.under(), (480, 360)))

    def on_display(fault, only, **settings):
        display = displays.get()
        try:
            return check_listening(display.lab, rfb_viewer(fault, display=display, **settings),
                                   "--strict", "--display", display.name, "--only", only)
        finally:
            displays.put(display)

    def planted(lab, name):
        if name in ON_DISPLAY:
            return on_display(name.removeprefix("viewer."), name)
        if ".rdpsnd." in name:
            return check_listening(lab, sound_client(name.removeprefix("viewer.rdpsnd.")),
                                   "--strict", "--protocol", "rdpsnd", "--only", name)
        return check_listening(
            lab, rfb_viewer(name.removeprefix("viewer."), websocket=not uses_tls(name)), "--strict",
            "--only", name)

    with concurrent.futures.ThreadPoolExecutor(AT_ONCE) as pool:
        return {
            "whole": pool.submit(on_display, "", "viewer", websocket=False),
            "sound": pool.submit(check_listening, module_lab.under(), sound_client(), "--strict",
                                 "--protocol", "rdpsnd"),
            **{look: pool.submit(on_display, "", SAMPLE, **LOOKS[look]) for look in LOOKS},
            **{(look, name): pool.submit(on_display, name.removeprefix("viewer."), name,
                                         misdraws=True, **LOOKS.get(look, {}))
               for look, name in ONE_PIXEL},
            **{name: pool.submit(planted, module_lab.under(), name) for name in PLANTED}}


def test_there_are_enough_cases():
    sound = [name for name in RULES if "audio" in name or ".rdpsnd." in name]
    assert len(RULES) - len(sound) >= 100 and len(sound) >= 15


def test_every_case_passes_for_a_correct_viewer(runs):
    whole, sound = runs["whole"].result(), runs["sound"].result()
    assert (whole.failures, sound.failures, whole.status, sound.status) == ({}, {}, 0, 0)
    assert set(PLANTED) - whole.ids("pass") - sound.ids("pass") == set()
    assert whole.cases["viewer.long-session"]["detail"] == "none did"


@pytest.mark.parametrize("name", PLANTED)
def test_a_case_finds_its_fault(runs, name):
    run = runs[name].result()
    assert (set(run.failures), run.status) == ({name}, 1), run.text + run.error


@pytest.mark.parametrize("look, name", ONE_PIXEL)
def test_one_wrong_pixel_is_found(runs, look, name):
    run = runs[look, name].result()
    assert set(run.failures) == {name} and "wrong every time" in run.failures[name], run.text


@pytest.mark.parametrize("look", LOOKS)
def test_a_viewer_s_own_way_of_showing_is_not_accused(runs, look):
    run = runs[look].result()
    assert (run.status, run.failures) == (0, {}) and len(run.ids("pass")) >= 4, run.text
    assert run.cases["viewer.display.picture"]["detail"].endswith(
        {"scaled": "scaled", "enlarged": "scaled", "cropped": "cropped"}.get(look, "at 30,20"))


@pytest.mark.parametrize("name", OTHER_LOGINS)
def test_a_login_passes_only_with_the_password(lab, name):
    for password, verdict in ((viewer_survey.PASSWORD, "pass"), ("another", "fail")):
        launch = viewer_survey.ours(lab, password, "--security", f"None,{OTHER_LOGINS[name]}")
        assert viewer_survey.check_viewer(lab, launch, "--only", name).ids(verdict) == {name}


@pytest.mark.parametrize("protocol", ["rfb", "rdpsnd"])
def test_a_crash_on_malformed_data_is_found(lab, protocol):
    """The shell stands for a viewer that crashes whenever its connection ends."""
    viewer = (
        f"cd {ROOT}/tests/integration; {sys.executable} -m harness.mock_viewer {protocol} {{port}}")
    names = {name for name in MALFORMED if (".rdpsnd." in name) == (protocol == "rdpsnd")}
    options = ("--protocol", protocol, "--intrusive", "--only", "*.malformed")
    run = check(lab, "--run", f"{viewer}; kill -SEGV $$", *options, command="check-viewer")
    assert set(run.failures) == names and all("signal 11" in why for why in run.failures.values())

"""`deskproto check-viewer` as a command, and `replay` to a viewer."""

import numpy as np
import pytest

from harness import pictures, viewer_survey
from harness.check import check
from harness.lab import program
from harness.mock_viewer import check_listening, rfb_viewer
from harness.packets import PCAPS
from harness.waiting import wait_for
from harness.xserver import start_xvfb

OWN_CONNECTIONS = "viewer.handshake,viewer.security,viewer.refusal,viewer.init,viewer.format"


def test_a_person_connects_only_a_few_times(lab):
    run = check_listening(lab, rfb_viewer(), "--only",
                          "viewer.tight.copy,viewer.hextile,viewer.zrle,viewer.fence")
    assert (run.status, run.connections) == (0, 1) and len(run.ids("pass")) > 30
    launch = viewer_survey.ours(lab)
    launch.command = f"echo >> {lab.folder}/starts; {launch.command}"
    run = viewer_survey.check_viewer(lab, launch, "--skip", OWN_CONNECTIONS)
    assert run.status == 0 and len((lab.folder / "starts").read_text()) <= 3


def test_a_baseline_excuses_a_failure_and_every_report_is_written(lab):
    known, only = lab.folder / "known.txt", ("--only", "viewer.hextile")
    first = check_listening(lab, rfb_viewer("hextile.coloured"), *only, "--write-baseline", known)
    again = check_listening(lab, rfb_viewer("hextile.coloured"), *only, "--baseline", known,
                            "--junit", lab.folder / "junit.xml", "--html",
                            lab.folder / "report.html")
    assert "viewer.hextile.coloured" in first.failures
    assert (again.status, again.ids("known")) == (0, set(first.failures))
    assert all("viewer.hextile.coloured" in (lab.folder / name).read_text()
               for name in ("junit.xml", "report.html"))


def test_the_capture_of_a_failure_can_be_read_and_has_no_password(lab):
    launch = viewer_survey.ours(lab, "another-password", "--security", "None,Plain")
    run = viewer_survey.check_viewer(lab, launch, "--only", "viewer.security.vencrypt-plain",
                                     "--captures", lab.folder)
    capture = (lab.folder / "viewer.security.vencrypt-plain.pcapng").read_bytes()
    assert run.status == 1 and b"another-password" not in capture
    assert b"another-password".hex(" ") not in run.text

    check_listening(lab, rfb_viewer("tight.gradient"), "--only", "viewer.tight.gradient",
                    "--captures", lab.folder)
    assert "gradient" in lab.run(program("deskproto"), "dump",
                                 lab.folder / "viewer.tight.gradient.pcapng").stdout


def test_the_viewer_s_children_are_ended(lab):
    launch = viewer_survey.ours(lab)
    launch.command = f"sleep 999 & echo $! > {lab.folder}/child; {launch.command}"
    assert viewer_survey.check_viewer(lab, launch, "--only", "viewer.connects").status == 0
    stat = lab.folder / "/proc" / (lab.folder / "child").read_text().strip() / "cmdline"
    wait_for(lambda: not stat.exists() or not stat.read_bytes(), "the child's end")


@pytest.mark.parametrize("arguments, words", [
    ((), "give --run"), (("--run", "true"), "has no {port}"),
    (("--run", "echo no such host; exit 3 # {port}"), "no such host"),
    (("--listen", "127.0.0.1:0", "--protocol", "selkies"), "rdpsnd")])
def test_a_run_that_cannot_begin_says_why(lab, arguments, words):
    run = check(lab, *arguments, command="check-viewer", timeout=5)
    assert run.status == 2 and words in run.error + run.text


def test_a_window_on_another_display_is_no_pass(lab):
    run = viewer_survey.check_viewer(lab, viewer_survey.ours(lab), "--display",
                                     start_xvfb(lab).name, timeout=4)
    assert run.status == 2 and "no window on display" in run.error + run.text


def test_a_capture_is_played_to_a_real_viewer(lab):
    display, expected = start_xvfb(lab), pictures.load(PCAPS / "tigervnc-zrle.png")
    tool = lab.start(program("deskproto"), "replay", PCAPS / "tigervnc-zrle.pcap", "--listen",
                     "127.0.0.1:0")
    port = tool.wait_for_output(r"127.0.0.1:(\d+)")[1]
    viewer = display.start("xtigervncviewer", "-RemoteResize=0", f"127.0.0.1::{port}")
    tool.wait_for_output("has been played")
    window = max((each.get_geometry() for each in display.root.query_tree().children),
                 key=lambda each: each.width)
    area = window.x, window.y, window.width, window.height
    wait_for(lambda: np.array_equal(display.grab(area), expected), "the capture's last picture")
    viewer.stop()
    assert tool.wait() == 0


def test_a_played_capture_reproduces_a_viewer_s_fault(lab):
    check_listening(lab, rfb_viewer("hextile.coloured"), "--only", "viewer.hextile.coloured",
                    "--captures", lab.folder)
    replay = ("replay", lab.folder / "viewer.hextile.coloured.pcapng")
    assert check_listening(lab, rfb_viewer(), command=replay).ids("pass") == {"replay.viewer"}
    assert set(check_listening(lab, rfb_viewer("hextile.coloured"),
                               command=replay).failures) == {"replay.viewer"}


def test_a_viewer_that_lacks_the_capture_s_encoding_is_told_so(lab):
    result = lab.run(program("deskproto"), "replay", PCAPS / "tightvnc-corre.pcap", "--run",
                     viewer_survey.ours(lab).command, check=False)
    assert result.returncode == 2 and "does not list CoRRE" in result.stderr

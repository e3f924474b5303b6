"""The tool's logins by NLA, and its cases on each of the two sound channels."""

import pytest

from harness import viewer_survey
from harness.check import check
from harness.packets import dump
from harness.rdp_servers import our_server, shadow_server
from harness.waiting import TIMEOUT
from test_captures_rdp import fields

SOME = "rdpsnd.connects,rdpsnd.formats.first,rdpsnd.training.sent,rdpsnd.audio.frames"


def test_it_logs_in_by_nla_to_freerdps_server(lab):
    *target, _, password = shadow_server(lab, nla=True).arguments
    target += "--only", "rdpsnd.connects"
    right = check(lab, *target, "--password-file", password)
    assert right.status == 0 and "NLA, " in right.text

    for login, advice in [(["--password-file", lab.write("wrong", "wrong")], "check the password"),
                          ([], "NLA needs --password-file")]:
        refused = check(lab, *target, *login)
        assert refused.status == 2 and advice in refused.text + refused.error


@pytest.mark.parametrize("kind", ["static", "dynamic"])
def test_a_server_is_checked_on_either_channel(lab, kind):
    outcome = check(lab, *our_server(lab).arguments, "--sound-channel", kind, "--only", SOME,
                    "--require", SOME, timeout=TIMEOUT)
    assert outcome.status == 0 and "NLA, 320x240" in outcome.text


def test_xfreerdp_is_checked_after_nla_on_the_dynamic_channel_and_its_capture_is_read(lab):
    launch = viewer_survey.xfreerdp(lab)
    launch.command += " /sec:nla"
    outcome = viewer_survey.check_viewer(lab, launch, "--sound-channel", "dynamic", "--strict",
                                         "--intrusive", "--captures", lab.folder / "captures")
    viewer_survey.assert_as_known(outcome, "xfreerdp", ("rdpsnd.formats", "rdpsnd.confirm"))

    for capture in (lab.folder / "captures").iterdir():
        assert b"NTLMSSP" not in capture.read_bytes()
        records, _ = dump(lab, capture, "--connection", 1)
        assert ("AUDIO_PLAYBACK_DVC",) in fields(records, "OpenChannel", "name")
        assert fields(records, "ClientFormats") and fields(records, "Wave2")

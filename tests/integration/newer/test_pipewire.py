"""All of test_sound_source.py on PipeWire, and its own ways to hand a stream another source."""

import pytest

import test_sound_source as common
from harness.pipewire import PipeWire
from harness.waiting import wait_equal
from test_sound_source import *  # noqa: F401, F403


@pytest.fixture
def sound_system():
    return PipeWire


def test_a_rule_that_redirects_recordings_gives_no_sound(lab, display):
    sound_server = PipeWire(lab, service_settings={"stream.rules": [{
        "matches": [{"media.class": "Stream/Input/Audio"}],
        "actions": {"update-props": {"target.object": "microphone",
                                     "stream.capture.sink": False}}}]})
    sound_server.add_microphone()
    common.assert_refused(common.serve(lab, display, sound_server),
                          "the sound server gave microphone in place of out.monitor")


def test_a_stream_that_is_moved_goes_back_to_its_source(lab, display):
    sound_server = PipeWire(lab)
    sound_server.add_microphone()
    sound_server.play_tones()
    listener = common.listen(common.serve(lab, display, sound_server))
    common.wait_for_tones(listener)

    def streams():
        return [row[0] for row in sound_server.table("source-outputs")]
    moved, = streams()
    # A patchbay's link passes WirePlumber by. A second would find the stream gone.
    # pw-link itself fails if the server drops the stream before the link is reported ready.
    sound_server.run("pw-link", "microphone:capture_FL", "deskproto:input_FL", check=False)

    def replaced():
        common.hear(listener)
        return [stream != moved for stream in streams()]
    wait_equal(replaced, [True])
    common.wait_for_tones(listener)
    assert sound_server.recordings == ["out.monitor"]

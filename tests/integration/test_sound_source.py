"""Where sound is captured from, when, and what happens while there is no sound server.

newer/test_pipewire.py runs these on PipeWire too.
"""

import re
import signal

import pytest

from harness import pictures
from harness.listener import REPLIT_AUDIO, Listener
from harness.rfb import Encoding
from harness.server import start_server
from harness.sound import RATE, SoundServer, decode, microphone_level, until_right, wrong_tones
from harness.waiting import wait_equal, wait_for
from harness.xserver import start_xvfb

SIZE = (160, 120)
WARNING = "no sound for now"


@pytest.fixture(scope="module")
def display(module_lab):
    return start_xvfb(module_lab, SIZE)


@pytest.fixture
def sound_system():
    return SoundServer


def serve(lab, display, sound_server, *options):
    return start_server(lab, display, *options, audio=True, env=sound_server.env)


def listen_to_pcm(server):
    listener = Listener(server.connect(encodings=None))
    listener.set_qemu_format(3, 2, RATE)
    listener.enable_qemu()
    assert listener.wait_for_state("qemu") == 1
    return listener


def hear(listener):
    """The next fifth of a second, none of which may come from the microphone."""
    sound = listener.take_pcm(3, 2, RATE // 5)
    assert microphone_level(sound) < 0.05, "the microphone is heard"
    return sound


def wait_for_tones(listener):
    until_right(lambda: wrong_tones(hear(listener)), "the tones")


def wait_for_silence(listener):
    until_right(lambda: hear(listener).any(), "silence")


def wait_for_warning(server, listener, text):
    """Listens meanwhile, and then for long enough that capture is tried again twice."""
    def warned():
        hear(listener)
        return WARNING in server.process.stderr
    server.process.wait_for(warned, "a warning")
    wait_for_silence(listener)
    assert not any(hear(listener).any() for _ in range(6))
    assert server.process.stderr.count(WARNING) == 1
    assert f"{WARNING}: {text}" in server.process.stderr


def assert_refused(server, text):
    """Returns a listener whose request for sound waits."""
    listener = Listener(server.connect(encodings=None))
    assert listener.set_encoder() == 0
    listener.set_qemu_format(3, 2, RATE)
    listener.enable_qemu()
    assert f"{WARNING}: {text}" in server.process.stderr
    return listener


def test_sound_is_captured_once_and_only_while_someone_listens(lab, display, sound_system):
    sound_server = sound_system(lab)
    server = serve(lab, display, sound_server)
    first, second = (Listener(server.connect(encodings=None)) for _ in range(2))
    assert sound_server.recordings == []
    first.stream()
    second.stream()
    assert sound_server.recordings == ["out.monitor"]
    first.client.close()
    second.take_frames(10)
    assert sound_server.recordings == ["out.monitor"]
    assert second.set_encoder(enabled=0) == 0
    wait_equal(lambda: sound_server.recordings, [])
    second.stream()
    second.take_frames(1)
    assert server.process.stop() == 0
    assert WARNING not in server.process.stderr


def test_capture_follows_the_default_sink_but_never_to_a_microphone(lab, display, sound_system):
    sound_server = sound_system(lab, ("out", "other"))
    sound_server.add_microphone()
    sound_server.set_default("sink", "out")
    sound_server.play_tones("other")
    server = serve(lab, display, sound_server)
    listener = listen_to_pcm(server)
    assert sound_server.recordings == ["out.monitor"]
    wait_for_silence(listener)

    sound_server.set_default("sink", "other")
    wait_for_tones(listener)
    sound_server.pactl("unload-module", "module-null-sink")
    wait_for_warning(server, listener, "the sound server has no sink")


def test_with_no_sink_the_warnings_cure_brings_sound(lab, display, sound_system):
    sound_server = sound_system(lab, ())
    sound_server.add_microphone()
    server = serve(lab, display, sound_server)
    listener = assert_refused(server, "the sound server has no sink")
    assert sound_server.recordings == []
    sound_server.pactl(*re.search("`pactl (.+)`", server.process.stderr)[1].split())
    sound_server.play_tones(sound_server.table("sinks")[0][1])
    assert listener.wait_for_state("qemu") == 1
    wait_for_tones(listener)
    assert server.process.stderr.count(WARNING) == 1


@pytest.mark.parametrize("name", ["microphone", "@DEFAULT_SOURCE@"])
def test_a_microphone_is_heard_when_it_is_named(lab, display, sound_system, name):
    sound_server = sound_system(lab)
    sound_server.add_microphone()
    listener = listen_to_pcm(serve(lab, display, sound_server, "--audio-source", name))
    wait_for(lambda: microphone_level(listener.take_pcm(3, 2, RATE // 5)) > 0.4, "the microphone")


@pytest.mark.parametrize("name", ["other.monitor", "microphone.monitor", "0x"])
def test_no_source_stands_in_for_one_that_is_absent(lab, display, sound_system, name):
    sound_server = sound_system(lab)
    sound_server.add_microphone()
    server = serve(lab, display, sound_server, "--audio-source", name)
    assert_refused(server, f"cannot record from {name}")
    assert sound_server.recordings == []


def test_a_named_source_is_silent_while_gone_and_heard_when_back(lab, display, sound_system):
    sound_server = sound_system(lab, ("out", "other"))
    sound_server.add_microphone()
    sound_server.play_tones("other")
    server = serve(lab, display, sound_server, "--audio-source", "other.monitor")
    listener = listen_to_pcm(server)
    wait_for_tones(listener)
    sound_server.remove_sink("other")
    wait_for_warning(server, listener, "cannot record from other.monitor")
    sound_server.add_sink("other")
    sound_server.play_tones("other")
    wait_for_tones(listener)
    assert sound_server.recordings == ["other.monitor"]


def test_without_a_sound_server_the_picture_goes_on_with_one_warning(lab, display, sound_system):
    sound_server = sound_system(lab, running=False)
    server = serve(lab, display, sound_server)
    listener = Listener(server.connect(encodings=None))
    for _ in range(3):
        assert listener.set_encoder() == 0
    display.paint(picture := pictures.noise(SIZE))
    listener.client.until(lambda: (listener.client.picture[:30] == picture[:30]).all())

    # TigerVNC's viewer asks only once, so its request waits.
    listener.set_qemu_format(3, 2, RATE)
    listener.enable_qemu()
    sound_server.start()
    assert listener.wait_for_state("qemu") == 1
    assert listener.set_encoder() == 1
    assert server.process.stderr.count(WARNING) == 1
    assert "start PulseAudio or PipeWire" in server.process.stderr


def test_a_running_stream_gets_silence_until_the_sound_server_is_back(lab, display, sound_system):
    sound_server = sound_system(lab)
    sound_server.play_tones()
    server = serve(lab, display, sound_server)
    listener = Listener(server.connect(encodings=None))
    listener.stream()

    def latest():
        frames = listener.take_frames(25)
        return decode(lab, "webm", b"".join(frame.data for frame in frames))[-RATE // 5:]

    until_right(lambda: wrong_tones(latest()), "the tones")
    sound_server.process.stop()
    until_right(lambda: abs(latest()).max() > 0.001, "silence")
    listener.take_frames(60)
    sound_server.start()
    sound_server.play_tones()
    until_right(lambda: wrong_tones(latest()), "the tones again")
    assert listener.states == [("continuous", 1)]
    assert server.process.stderr.count(WARNING) == 1


def test_a_frozen_sound_server_gives_silence_and_does_not_delay_exit(lab, display, sound_system):
    sound_server = sound_system(lab)
    sound_server.play_tones()
    server = serve(lab, display, sound_server)
    listener = listen_to_pcm(server)
    wait_for_tones(listener)
    sound_server.process.popen.send_signal(signal.SIGSTOP)
    wait_for_silence(listener)
    assert server.process.stop() == 0


def test_no_audio_announces_none(lab, display):
    client = start_server(lab, display, audio=False).connect(
        encodings=[Encoding.RAW, REPLIT_AUDIO, Encoding.QEMU_AUDIO])
    client.refresh()
    client.refresh()
    assert client.announced == {Encoding.RAW}

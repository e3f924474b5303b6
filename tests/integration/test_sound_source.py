"""Where sound is captured from, when, and what happens while there is no sound server."""

import signal

import pytest

from harness import pictures
from harness.listener import REPLIT_AUDIO, Listener
from harness.rfb import Encoding
from harness.server import start_server
from harness.sound import RATE, SoundServer, decode, until_right, wrong_tones
from harness.waiting import wait_equal
from harness.xserver import start_xvfb

SIZE = (160, 120)
WARNING = "no sound for now"


@pytest.fixture(scope="module")
def display(module_lab):
    return start_xvfb(module_lab, SIZE)


def serve(lab, display, sound_server, *options):
    return start_server(lab, display, *options, audio=True, env=sound_server.env)


def listen_to_pcm(server):
    listener = Listener(server.connect(encodings=None))
    listener.set_qemu_format(3, 2, RATE)
    listener.enable_qemu()
    assert listener.wait_for_state("qemu") == 1
    return listener


def wait_for_tones(listener):
    until_right(lambda: wrong_tones(listener.take_pcm(3, 2, RATE // 5)), "the tones")


def wait_for_silence(listener):
    until_right(lambda: listener.take_pcm(3, 2, RATE // 5).any(), "silence")


def test_sound_is_captured_once_and_only_while_someone_listens(lab, display):
    sound_server = SoundServer(lab)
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


def test_capture_follows_the_default_sink_then_the_default_source(lab, display):
    sound_server = SoundServer(lab, ("out", "other"), ["module-null-source source_name=line"])
    sound_server.pactl("set-default-sink", "out")
    sound_server.pactl("set-default-source", "line")
    sound_server.play_tones("other")
    listener = listen_to_pcm(serve(lab, display, sound_server))
    assert sound_server.recordings == ["out.monitor"]
    wait_for_silence(listener)

    sound_server.pactl("set-default-sink", "other")
    wait_for_tones(listener)
    sound_server.pactl("unload-module", "module-null-sink")
    wait_equal(lambda: sound_server.recordings, ["line"])


def test_a_named_source_is_captured_and_never_exchanged_for_another(lab, display):
    sound_server = SoundServer(lab, ("out", "other"), ["module-null-source source_name=line"])
    sound_server.play_tones("other")
    server = serve(lab, display, sound_server, "--audio-source", "other.monitor")
    listener = listen_to_pcm(server)
    wait_for_tones(listener)
    sound_server.pactl("unload-module", "module-null-sink")
    server.process.wait_for_output(f"{WARNING}: cannot record from other.monitor")
    wait_for_silence(listener)
    assert sound_server.recordings == []


def test_without_a_sound_server_the_picture_goes_on_with_one_warning(lab, display):
    sound_server = SoundServer(lab, running=False)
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


def test_a_running_stream_gets_silence_until_the_sound_server_is_back(lab, display):
    sound_server = SoundServer(lab)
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


def test_a_frozen_sound_server_gives_silence_and_does_not_hold_up_the_exit(lab, display):
    sound_server = SoundServer(lab)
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

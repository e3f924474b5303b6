"""Sound over RDP, judged by what the clients play."""

import hashlib
import re

import numpy as np
import pytest

from harness import pictures
from harness.lab import ROOT, program
from harness.rdp_clients import FREERDP, RdpServer, rdesktop, xfreerdp
from harness.rdp_listener import (FORMATS, OPUS, PCM, TRAINING, VOLUME, WAVE2, WAVE_INFO, Channel,
                                  Listener, ogg_opus)
from harness.slow_link import SlowLink
from harness.sound import RATE, SoundServer, decode, until_right, wrong_tones
from harness.viewers import start_cursorless_xvfb

SIZE = (320, 240)
CAPTURE = ROOT / "pcaps/rdpsnd/xrdp-xfreerdp2.txt"


def samples(data, channels=2):
    frames = len(data) // (2 * channels)
    return np.frombuffer(data, "<i2", frames * channels).reshape(-1, channels) / 32768


class Recording:
    """All that is played on a sound server of the client's own, from now on."""

    def __init__(self, lab):
        self.sound_server = SoundServer(lab)
        self._recorder = lab.start("parec", "--device=out.monitor", "--format=s16le",
                                   f"--rate={RATE}", "--channels=2", "--latency-msec=30",
                                   env=self.sound_server.env)

    def _last_second(self):
        return samples(self._recorder.stdout_path.read_bytes())[-RATE:]

    def wait_for_tones(self):
        def fault():
            sound = self._last_second()
            faults = [wrong_tones(sound[start:start + RATE // 5])
                      for start in range(0, RATE * 4 // 5 + 1, RATE // 20)]
            return all(faults) and faults[-1]
        until_right(fault, "the tones")

    def wait_for_silence(self):
        until_right(lambda: self._last_second().any(), "a second of silence")


@pytest.fixture(scope="module")
def desktop_sound(module_lab):
    sound_server = SoundServer(module_lab)
    sound_server.play_tones()
    return sound_server


@pytest.fixture(scope="module")
def server(module_lab, desktop_sound):
    return RdpServer(module_lab, start_cursorless_xvfb(module_lab, SIZE), "--log-level", "debug",
                     sound_server=desktop_sound)


@pytest.fixture(scope="module")
def client_display(module_lab):
    return start_cursorless_xvfb(module_lab, SIZE)


def watch_log(server):
    """Gives a function that waits for a pattern in what is logged from now on."""
    start = len(server.process.stderr)
    return lambda pattern: server.process.wait_for(
        lambda: re.search(pattern, server.process.stderr[start:]), pattern)


def mute(sound_server, muted):
    player = sound_server.process.wait_for(
        lambda: sound_server.pactl("list", "short", "sink-inputs").split(), "the player")[0]
    sound_server.pactl("set-sink-input-mute", player, int(muted))


@pytest.mark.parametrize("start, codec, version", [
    (xfreerdp, "PCM 44100" if FREERDP == 2 else "Opus 48000", 8), (rdesktop, "PCM 44100", 2)])
def test_a_real_client_plays_the_tones_and_plays_again_after_a_close(
        lab, server, desktop_sound, client_display, start, codec, version):
    logged = watch_log(server)
    recording = Recording(lab)
    start(lab, client_display, server.port, sound_server=recording.sound_server)
    recording.wait_for_tones()
    logged(f"sound as {codec} Hz stereo, channel version {version}")

    lab.callback(mute, desktop_sound, False)
    mute(desktop_sound, True)
    logged("closed the sound stream")
    recording.wait_for_silence()
    mute(desktop_sound, False)
    recording.wait_for_tones()


@pytest.mark.parametrize("start, channel, codec", [
    (xfreerdp, "AUDIO_PLAYBACK_DVC", "AAC" if FREERDP == 2 else "Opus"),
    (rdesktop, "rdpsnd", r"PCM [123]\d+ Hz")])
def test_on_a_narrow_link_the_tones_come_in_a_small_format(lab, server, client_display, start,
                                                           channel, codec):
    logged = watch_log(server)
    recording = Recording(lab)
    link = SlowLink(lab, server.port, 2e6)
    start(lab, client_display, link.port, sound_server=recording.sound_server)
    recording.wait_for_tones()
    logged(f"sound goes over {channel}")
    logged(f"sound as {codec}")


def test_a_client_with_no_format_in_common_is_logged_and_keeps_its_picture(
        lab, server, client_display):
    logged = watch_log(server)
    client = xfreerdp(lab, client_display, server.port, options=["/sound:sys:fake,rate:12345"])
    logged(r"warning: .*no sound: no format in common with the client; offered Opus .*PCM 44100")
    for seed in (1, 2):
        picture = pictures.mixed(SIZE, seed)
        server.display.paint(picture)
        client.wait_for_picture(picture)


def listen(lab, server, wants, **habits):
    return Listener(Channel(lab, server.port, server.password, SIZE), wants, **habits)


@pytest.mark.parametrize("version, kind", [(8, WAVE2), (7, WAVE_INFO)])
def test_ffmpeg_hears_the_tones_in_opus(lab, server, version, kind):
    listener = listen(lab, server, lambda offered: True, version=version)

    def fault():
        blocks = listener.take_blocks(25)
        assert {block.format[:3] for block in blocks} == {(OPUS, 2, RATE)}
        sound = decode(lab, "ogg", ogg_opus([block.audio for block in blocks]))
        assert len(sound) == 25 * 960
        return wrong_tones(sound)
    until_right(fault, "the tones")
    assert listener.types[:4] == [FORMATS, TRAINING, kind, VOLUME]
    assert {WAVE2, WAVE_INFO} & {*listener.types} == {kind}


@pytest.mark.parametrize("rate, channels", [(48000, 2), (22050, 2), (11025, 2), (8000, 1)])
def test_pcm_has_the_rate_and_channels_that_the_client_listed(lab, server, rate, channels):
    listener = listen(lab, server, lambda offered: offered[:3] == (PCM, channels, rate))
    until_right(lambda: wrong_tones(
        samples(b"".join(block.audio for block in listener.take_blocks(6)), channels), rate),
        "the tones")


def test_sound_goes_on_past_a_wrap_for_a_client_that_never_confirms(lab, server):
    listener = listen(lab, server, lambda offered: offered.tag == OPUS, confirms=False)
    assert {block.number for block in listener.take_blocks(260)} == {*range(256)}


def read_with_example(lab, text):
    return lab.run(program("example-rdpsnd-reader"), lab.folder / "sound.raw", input=text,
                   check=False)


def test_the_example_saves_exactly_what_xrdp_was_fed(lab):
    result = read_with_example(lab, CAPTURE.read_text())
    assert (result.returncode, result.stderr) == (0, "")
    lines = result.stdout.splitlines()
    assert lines[0] == "ServerFormats: version 5, 3 formats"
    assert lines[-4:] == ["Wave: block 20, 8192 bytes of PCM at 44100 Hz",
                          "WaveConfirm: held for 0 ms", "WaveConfirm: held for 254 ms", "Close"]
    assert hashlib.sha256((lab.folder / "sound.raw").read_bytes()).hexdigest() == (
        "7be181c3c204e9f5c18985f239c0a2936a46a07a58a7636b9df823c2bdc274f9")


def test_the_example_names_each_fault_and_goes_on(lab):
    result = read_with_example(lab, "S 0x\nC 050004\nS 01000000\n")
    assert (result.returncode, result.stdout) == (1, "Close\n")
    assert result.stderr.splitlines() == [
        "line 1: input: S or C, then hexadecimal: invalid value",
        "line 2: WaveConfirm: message length: length disagrees with content (3), at byte 3",
        "line 3: Close: no ClientFormats yet: not allowed at this point"]

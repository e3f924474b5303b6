"""Sound as viewers get it: from the server, and from the proxy in front of other servers."""

import base64
import collections

import numpy as np
import pytest

from harness import pictures
from harness.browser import Browser
from harness.listener import CONTAINERS, MP3, OPUS, REPLIT_AUDIO, Frame, Listener
from harness.peers import PEERS
from harness.proxy import start_proxy
from harness.rfb import Encoding
from harness.server import start_server
from harness.sound import SoundServer, decode, until_right, wrong_tones
from harness.xserver import start_xvfb

SIZE = (160, 120)
FRAME_MS = {OPUS: 20, MP3: 24}
MEDIA_TYPES = {OPUS: "audio/webm;codecs=opus", MP3: "audio/mpeg"}

Route = collections.namedtuple("Route", "connect display")


@pytest.fixture(scope="module")
def tones(module_lab):
    sound_server = SoundServer(module_lab)
    sound_server.play_tones()
    return sound_server


@pytest.fixture(scope="module")
def browser(module_lab):
    return Browser(module_lab)


@pytest.fixture(scope="module", params=["server", "Xtigervnc", "x11vnc"])
def route(request, module_lab, tones):
    if request.param == "server":
        display = start_xvfb(module_lab, SIZE)
        return Route(start_server(module_lab, display, audio=True, env=tones.env).connect, display)
    peer = PEERS[request.param](module_lab, SIZE)
    proxy = start_proxy(module_lab, peer.port, "--enable-audio", env=tones.env)
    return Route(proxy.connect, peer.display)


@pytest.fixture
def listener(route):
    client = route.connect(encodings=None)
    yield Listener(client)
    client.close()


def fault_in(lab, frames, codec, channels):
    times = [frame.time for frame in frames]
    assert times[0] == 0 and frames[0].key
    sound = decode(lab, CONTAINERS[codec], b"".join(frame.data for frame in frames))
    assert sound.shape[1] == channels
    if times != [i * FRAME_MS[codec] for i in range(len(times))]:
        return f"gaps in the times {times}"
    assert len(sound) / 48 == pytest.approx(len(frames) * FRAME_MS[codec], abs=7)
    return wrong_tones(sound[:len(sound) * 2 // 3]) or wrong_tones(sound)


def record_tones(lab, listener, codec, channels, rate):
    """Consecutive frames from a new encoder, in which ffmpeg hears the tones."""
    def attempt():
        listener.stream(codec, channels, rate)
        return fault_in(lab, listener.take_frames(35), codec, channels)
    until_right(attempt, "the tones")
    return listener.frames


@pytest.mark.parametrize("codec, channels, rate, kbps", [
    (OPUS, 2, 32768, 262), (OPUS, 1, 48, 48), (MP3, 2, 128, 128), (MP3, 1, 8000, 64)])
def test_ffmpeg_and_chromium_hear_the_tones(lab, listener, browser, codec, channels, rate, kbps):
    assert listener.offer == (0, (OPUS, MP3))
    frames = record_tones(lab, listener, codec, channels, rate)
    container = 17 if codec == OPUS else 0
    # The first frames may be from before the tones began, and Opus spends little on silence.
    mean_size = np.mean([len(frame.data) for frame in frames[-20:]]) - container
    assert mean_size * 8 / FRAME_MS[codec] == pytest.approx(kbps, rel=0.1)

    with browser.open() as page:
        ranges = page.evaluate(
            "async (...values) => (window.player = await import('./player.js')).play(...values)",
            MEDIA_TYPES[codec], [base64.b64encode(frame.data).decode() for frame in frames],
            channels)
        assert ranges == [pytest.approx([0, len(frames) * FRAME_MS[codec] / 1000], abs=0.01)]
        until_right(lambda: wrong_tones(np.array(page.evaluate("() => player.output()")).T),
                    "the tones from Chromium")


def test_each_frame_request_gets_the_next_frame(lab, listener):
    def attempt():
        assert listener.set_encoder() == 1
        for _ in range(35):
            listener.request_frame()
            listener.take_frames(1)
        frames = listener.frames
        assert listener.set_encoder(enabled=0) == 0
        assert len(frames) == 35 and listener.heard == [("encoder", 0)]
        return fault_in(lab, frames, OPUS, 2)
    until_right(attempt, "the tones")


def test_the_real_clients_stop_ends_the_stream_and_no_frame_follows(listener):
    listener.stream()
    listener.take_frames(3)
    assert listener.set_encoder(codec=0, channels=0, rate=0, enabled=0) == 0
    assert listener.wait_for_state("continuous") == 0
    assert listener.heard[-2:] == [("encoder", 0), ("continuous", 0)]

    # QEMU audio shows that sound goes on being captured.
    listener.request_frame()
    listener.set_qemu_format(3, 2, 48000)
    listener.enable_qemu()
    listener.client.until(lambda: len(listener.heard) > 20)
    assert not listener.frames


def test_bad_parameters_get_a_reply_of_zero_and_the_connection_lives(listener):
    assert listener.start_continuous() == 0
    for codec, channels in (OPUS, 0), (MP3, 3), (OPUS, 255), (2, 2), (0xFFFF, 1):
        assert listener.set_encoder(codec, channels) == 0
        listener.request_frame()
        assert listener.start_continuous() == 0
        assert not listener.frames
    for codec, rate in (OPUS, 0), (OPUS, 0xFFFF), (MP3, 0), (MP3, 0xFFFF):
        listener.stream(codec, 2, rate)
        assert listener.take_frames(1)[0].time == 0


def test_requests_in_one_write_are_answered_in_order(listener):
    start, continuous, stop = "f500000601020000 8000", "f5020000", "f500000600000000 0000"
    listener.client.stream.sendall(bytes.fromhex((start + continuous + stop) * 20 + start))
    listener.client.until(lambda: len(listener.states) == 81)
    assert listener.states == [
        ("encoder", 1), ("continuous", 1), ("encoder", 0), ("continuous", 0)] * 20 + [
        ("encoder", 1)]


def test_qemu_audio_has_the_tones_in_every_format(listener):
    def check(sample_format, channels, rate):
        listener.set_qemu_format(sample_format, channels, rate)
        listener.enable_qemu()
        assert listener.wait_for_state("qemu") == 1
        assert listener.heard == [("qemu", 1)]
        until_right(
            lambda: wrong_tones(listener.take_pcm(sample_format, channels, rate // 4), rate),
            f"the tones in format {sample_format}")
        listener.enable_qemu(False)
        assert listener.wait_for_state("qemu") == 0

    for impossible in (6, 2, 48000), (3, 0, 48000), (3, 2, 0), (3, 2, 2 ** 32 - 1):
        listener.set_qemu_format(*impossible)
        listener.enable_qemu()
        assert listener.set_encoder(enabled=0) == 0
        listener.enable_qemu(False)
    for arguments in [(0, 1, 8000), (1, 2, 11025), (2, 2, 44100), (3, 2, 48000), (4, 1, 22050),
                      (5, 2, 192000)]:
        check(*arguments)


def test_pictures_stay_whole_and_key_frames_recur_while_sound_flows(lab, route, listener):
    listener.stream()
    for seed in range(5):
        picture = pictures.noise(SIZE, seed)
        route.display.paint(picture)
        # Some servers draw the pointer, which is at the centre.
        listener.client.until(lambda: np.array_equal(listener.client.picture[:30], picture[:30]))
    listener.client.until(lambda: sum(frame.key for frame in listener.frames) >= 2, "a key frame")
    assert all(isinstance(message, Frame) for message in listener.heard[1:])
    sound = decode(lab, "webm", b"".join(frame.data for frame in listener.frames))
    assert len(sound) == pytest.approx(len(listener.frames) * 960, abs=312)


def test_a_viewer_that_stops_listing_sound_gets_no_more_and_lives(listener):
    listener.stream()
    listener.set_qemu_format(3, 2, 48000)
    listener.enable_qemu()
    listener.take_frames(3)
    listener.client.set_encodings([Encoding.RAW])
    assert listener.wait_for_state("continuous") == 0

    listener.client.set_encodings([Encoding.RAW, REPLIT_AUDIO])
    assert listener.set_encoder() == 1
    assert listener.heard == [("encoder", 1)]
    assert listener.start_continuous() == 1
    listener.take_frames(5)
    assert len(listener.heard) == 6

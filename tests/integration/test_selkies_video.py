"""Picture, sound and statistics in the two Selkies dialects."""

import contextlib
import time

import numpy as np
import pytest
from PIL import Image

from harness import pictures
from harness.peers import start_xtigervnc
from harness.selkies import Document, Upstream, decode_opus
from harness.server import start_server
from harness.sound import SoundServer, until_right, wrong_tones
from harness.waiting import wait_equal, wait_for
from harness.websocket import WebSocket
from harness.xserver import start_xvfb

SIZE = 641, 479
both_dialects = pytest.mark.parametrize("dialect", [Document, Upstream])


def serve(lab, display, *options, **more):
    return start_server(lab, display, "--port", "0", "--log-level", "trace", *options, **more)


def paint(display, seed):
    picture = pictures.photo(display.size, seed)
    display.paint(picture)
    return picture


def encodings(server):
    return server.process.stderr.count(": encoding ")


@pytest.fixture(scope="module")
def display(module_lab):
    return start_xvfb(module_lab, SIZE)


@pytest.fixture(scope="module")
def server(module_lab, display):
    return serve(module_lab, display, "--name", 'a "desk", \\ é', "--framerate", "30")


@pytest.fixture
def connect(lab):
    return lambda dialect, *more, **named: lab.enter_context(
        contextlib.closing(dialect(*more, **named)))


def test_the_documents_greeting(server, connect):
    client = connect(Document, server)
    assert client.texts[:3] == ["system,resolution,641x479", "system,framerate,30",
                                "system,encoder,jpeg"]
    assert client.config == {
        "version": "1", "name": 'a "desk", \\ é', "view_only": False, "audio": False,
        "resize": True, "clipboard_limit": 16 << 20, "screen_width": 641, "screen_height": 479}


@pytest.mark.parametrize("path", ["/api/websockets", "/websockets"])
def test_upstreams_greeting(server, connect, path):
    client = connect(Upstream, server, path=path)
    assert client.texts[0] == "MODE websockets"
    assert client.texts[1].startswith('{"type":"server_settings"')
    assert {"AUDIO_DISABLED", "VIDEO_STARTED"} <= {*client.texts}
    assert client.size == SIZE and client.frames[0].key


def test_every_route_needs_the_token(lab, display, connect):
    server = serve(lab, display, "--token", "sesame")
    for path in "/", "/api/websockets", "/websockets":
        with WebSocket(server.http_port, path) as refused:
            assert refused.response.status == 401
    assert connect(Document, server, "?token=sesame").size == SIZE


@pytest.mark.parametrize("dialect, settings",
                         [(Document, {}), (Upstream, {}), (Upstream, {"encoder": "jpeg"})])
def test_the_picture_follows_an_odd_sized_screen(server, display, connect, dialect, settings):
    first = paint(display, 1)
    client = connect(dialect, server, **settings)
    client.wait_for_picture(first)
    client.wait_for_picture(paint(display, 2))
    assert bool(client.stripes) == (dialect is Document or bool(settings))


def test_only_stripes_that_changed_are_sent(server, display, connect):
    picture = paint(display, 3)
    client = connect(Document, server)
    every_stripe = [(y, min(64, 479 - y)) for y in range(0, 479, 64)]
    client.until(lambda: client.stripes == every_stripe, "every stripe")
    client.stripes.clear()
    picture[120:136, 40:240] = 255
    display.paint(picture)
    client.wait_for_picture(picture, 40)
    client.idle(1)
    assert {*client.stripes} == {(64, 64), (128, 64)}
    client.stripes.clear()
    client.send("_r,requestFullRefresh")
    client.until(lambda: client.stripes == every_stripe, "every stripe again")


def test_a_scroll_is_followed(server, display, connect):
    page = pictures.text((SIZE[0], SIZE[1] + 56))
    display.paint(page[:-56])
    client = connect(Document, server)
    client.wait_for_picture(page[:-56])
    display.paint(page[56:])
    client.wait_for_picture(page[56:])


def test_a_still_screen_costs_no_encoding_and_viewers_share_stripes(server, display, connect):
    picture = paint(display, 4)
    clients = [connect(Document, server), connect(Upstream, server)]
    for client in clients:
        client.wait_for_picture(picture)
    clients[0].idle(1)
    before = encodings(server)
    assert before > 0
    late = connect(Document, server)
    late.wait_for_picture(picture)
    late.idle(3)
    assert encodings(server) == before
    assert late.stats[-1]["fps"] == 0


def test_stream_control(server, display, connect):
    paint(display, 5)
    client = connect(Upstream, server)
    client.send("REQUEST_KEYFRAME")
    client.until(lambda: len(client.frames) > 1 and client.frames[-1].key, "a key frame")
    client.send("STOP_VIDEO")
    client.until(lambda: "VIDEO_STOPPED" in client.texts, "the stop")
    count = len(client.frames)
    unseen = paint(display, 6)
    client.idle()
    assert len(client.frames) == count
    client.send("START_VIDEO")
    client.wait_for_picture(unseen)
    assert client.frames[count].key
    client.send('SETTINGS,{"encoder":"jpeg"}')
    client.until(lambda: client.stripes, "JPEG")


def test_late_acknowledgements_hold_frames_back(server, display, connect):
    client = connect(Upstream, server)
    client.send(f"CLIENT_FRAME_ACK {client.frames[-1].id}", "cr")
    client.until(lambda: client.clipboards, "the acknowledgement to have been read")
    client.wait_for_picture(paint(display, 7))
    client.idle()
    count = len(client.frames)
    for seed in 8, 9, 10:
        last = paint(display, seed)
    client.idle()
    assert len(client.frames) == count
    deadline = time.monotonic() + 60
    while not client.shows(last) and time.monotonic() < deadline:
        client.send(f"CLIENT_FRAME_ACK {client.frames[-1].id}")
        client.receive()
    assert client.shows(last)


def test_a_viewer_that_stops_reading_skips_frames_and_holds_nobody_up(server, display, connect):
    stalled, reader = connect(Document, server), connect(Document, server)
    rounds = 40
    for seed in range(rounds):
        count = len(reader.stripes)
        display.paint(pictures.noise(SIZE, seed))
        reader.until(lambda: len(reader.stripes) >= count + 8, "the next frame")
    stalled.wait_for_picture(paint(display, 11))
    assert len(stalled.stripes) < 8 * rounds / 2


@both_dialects
def test_height_scales_the_picture_and_input_scales_back(lab, connect, dialect):
    display = start_xvfb(lab, (1000, 600))
    paint(display, 13)
    client = connect(dialect, serve(lab, display, "--height", "301"))
    assert client.size == (500, 300)
    for seed in 14, 15:
        client.wait_for_picture(np.array(Image.fromarray(paint(display, seed)).reduce(2)))
    client.click(499, 100)
    wait_equal(lambda: display.pointer, (999, 201))
    client.until(lambda: client.position == (499, 100), "the cursor's position")


def test_a_screen_too_wide_for_h264_is_scaled_down(lab, connect):
    display = start_xvfb(lab, (5000, 100))
    display.paint(pictures.solid((5000, 100), (200, 40, 40)))
    client = connect(Upstream, serve(lab, display))
    assert client.size == (4050, 80)
    client.wait_for_picture(pictures.solid(client.size, (200, 40, 40)))


def test_a_resize_reaches_every_viewer(lab, connect):
    display = start_xtigervnc(lab, (640, 480), 24).display
    server = serve(lab, display)
    clients = [connect(Document, server), connect(Upstream, server)]
    for asker, size in zip(clients, [(400, 301), (801, 600)]):
        asker.send("r,{}x{},primary".format(*size))
        wait_equal(lambda: display.size, size)
        picture = paint(display, 16)
        for client in clients:
            client.until(lambda: client.size == size, "the new size")
            client.wait_for_picture(picture)
            assert client.config["screen_width"] == size[0]


def test_the_upstream_clients_own_opening(lab, connect):
    """As selkies-project/selkies sent it from Chromium."""
    display = start_xtigervnc(lab, (640, 480), 24).display
    server = serve(lab, display)
    client = connect(Upstream, server, is_manual_resolution_mode=False, initialClientWidth=512,
                     initialClientHeight=384, scaling_dpi=96, keyboardLayout="us",
                     useCssScaling=False, displayId="primary", audioRedundancy=True)
    client.send("_gz,1", "cr", "START_AUDIO", "r,512x384,primary", "REQUEST_KEYFRAME")
    wait_equal(lambda: display.size, (512, 384))
    client.wait_for_picture(paint(display, 17))
    client.until(lambda: client.clipboards == [""], "the empty clipboard")
    assert "skipped" not in server.process.stderr


def test_a_refused_resize_restates_the_size(server, connect):
    client = connect(Upstream, server)
    client.size = None
    client.send("r,60000x60000,primary")
    client.until(lambda: client.size == SIZE and client.frames[-1].key, "the size")


@both_dialects
def test_sound(lab, display, connect, dialect):
    sound = SoundServer(lab)
    client = connect(dialect, serve(lab, display, audio=True, env=sound.env))
    assert client.config["audio"]
    if dialect is Upstream:
        client.send("START_AUDIO")
        client.until(lambda: "AUDIO_STARTED" in client.texts, "the start")
    client.idle(1)
    assert not client.opus
    sound.play_tones()

    def listen():
        client.opus.clear()
        client.until(lambda: len(client.opus) >= 25, "sound")
        return wrong_tones(decode_opus(client.opus))
    until_right(listen, "a tone in each channel")
    client.send("STOP_AUDIO")
    wait_for(lambda: not sound.recordings, "the recording to end")


@both_dialects
def test_latency_is_the_time_to_the_pong(server, connect, dialect):
    start = time.monotonic()
    client = connect(dialect, server)
    assert abs(float(client.ping) - time.time()) < 600
    client.send("pong,1.000")
    time.sleep(0.2)
    assert not client.latencies

    def answered():
        client.send(f"pong,{client.ping}")
        client.idle(1)
        return client.latencies
    latency = wait_for(answered, "the latency")[0]
    pings = sum(text.startswith("ping") for text in client.texts)
    assert (200 if pings == 1 else 0) <= latency <= (time.monotonic() - start) * 1000
    client.until(lambda: client.stats[-1]["latency"] in client.latencies, "it in the statistics")


def test_statistics_are_measured(lab, display, connect):
    server = serve(lab, display)
    client = connect(Document, server)
    other = connect(Upstream, server)
    client.send("_r,requestStats")
    client.until(lambda: client.stats and client.stats[-1]["clients"] == 2, "two clients")
    assert any(stats["fps"] > 0 and stats["bandwidth"] > 0 and stats["cpu_percent"] > 0
               for stats in client.stats)
    resident = server.process.memory()
    assert resident / 2 < client.stats[-1]["mem_used"] < resident * 2
    client.until(lambda: f"system,bitrate,{client.stats[0]['bandwidth'] // 1000}" in client.texts,
                 "the bit rate")
    # Unasked, 200 would take as long as 40 pings.
    for _ in range(200):
        client.send("_r,requestStats")
        client.idle(1)
    assert sum(text.startswith("ping") for text in client.texts) < 20
    other.close()
    client.until(lambda: client.stats[-1]["clients"] == 1, "one client")

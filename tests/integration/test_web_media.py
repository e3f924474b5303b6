"""The browser client's picture, cursor and sound: Chromium against the real server."""

import numpy as np
import pytest

from harness import pictures
from harness.observer import Observer
from harness.sound import until_right, wrong_tones
from harness.waiting import wait_equal, wait_for
from harness.web import PATHS, SIZE, TOOLBAR_HEIGHT, Desk, Ear, each_websocket, each_transport

pytest_plugins = ["harness.web_fixtures"]


@each_websocket
def test_an_odd_sized_screen_is_shown_followed_and_hit(lab, visit, dialect):
    desk = Desk(lab, size=(1365, 767))
    picture = desk.paint(1)
    client = visit(desk.url(dialect), size=(1365, 767))
    client.wait_for_picture(picture)
    assert client.read("location.hash") == ""
    assert client.read("new URL(sockets[0].url).pathname") == PATHS[dialect]
    desk.display.show(pictures.solid((200, 90), (0, 160, 0)), at=(1165, 677))
    client.wait_for_picture(desk.display.grab())
    wait_for(lambda: np.allclose(client.picture[740, 1300], (0, 160, 0), atol=5), "a true green")

    observer = Observer(desk.display)
    assert client.box()["height"] == 767 - TOOLBAR_HEIGHT
    for position in [(0, 0), (700, 401), (1363, 765)]:
        client.page.click(*client.at(*position))
        wait_for(lambda: len(observer.buttons) == 2, "a click")
        assert np.allclose(observer.buttons[0].position, position, atol=1)
        observer.clear()


@pytest.mark.parametrize("dialect", ["h264", "jpeg", "webrtc"])
def test_a_scaled_stream_is_hit_where_it_is_aimed_at(lab, visit, dialect):
    desk = Desk(lab, "--height", SIZE[1] // 2)
    observer = Observer(desk.display)
    client = visit(desk.url(dialect))
    assert client.picture.shape == (SIZE[1] // 2, SIZE[0] // 2, 3)
    client.page.click(*client.at(200, 100))
    wait_for(lambda: observer.buttons, "a click")
    assert np.allclose(observer.buttons[0].position, (400, 200), atol=1)


@each_websocket
def test_sizes(lab, visit, dialect):
    desk = Desk(lab)
    desk.paint(1)
    client = visit(desk.url(dialect), size=(361, 251 + TOOLBAR_HEIGHT))
    assert client.box()["width"] == 361

    def choose(name):
        client.press_button("Settings")
        client.page.control("radio", name, "check")
        client.press_button("Settings")
    choose("Actual size Scrolls if it is larger")
    assert (client.box()["width"], client.box()["height"]) == SIZE
    choose("Resize the desktop Its screen follows this window")
    wait_equal(lambda: desk.display.size, (361, 251))
    client.wait_for_picture(desk.paint(2))

    client.press_button("Keyboard")
    client.page.devtools("Emulation.setDeviceMetricsOverride", width=600, height=348,
                         deviceScaleFactor=1, mobile=False)
    client.wait_for_text("toast", "The desktop's screen can be at most 480 × 320.")
    wait_equal(lambda: desk.display.size, (480, 300))
    choose("Fit to window Scales the picture")
    wait_equal(lambda: desk.display.size, SIZE)


@each_transport
def test_the_cursor_is_an_overlay_and_can_be_captured(lab, visit, dialect):
    desk = Desk(lab)
    picture = pictures.solid(SIZE, (40, 80, 120))
    desk.display.paint(picture)
    desk.display.run("xsetroot", "-cursor_name", "crosshair")
    client = visit(desk.url(dialect))

    def overlay_is_over(x, y):
        box = client.box("cursor")
        return box["width"] > 0 and np.allclose(
            (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2), client.at(x, y), atol=2)
    desk.display.run("xdotool", "mousemove", 300, 200)
    wait_for(lambda: overlay_is_over(300, 200), "the overlay")
    assert pictures.difference(client.picture, picture, tolerance=6) is None

    client.page.mouse("move", *client.at(100, 100))
    wait_equal(lambda: desk.display.pointer, (100, 100))
    assert client.read("document.getElementById('frame').style.cursor").startswith('url("data:')
    assert client.box("cursor")["width"] == 0

    client.page.control("button", "Capture pointer", "press", "Enter")
    wait_for(lambda: client.read("document.pointerLockElement !== null"), "the lock")
    desk.display.run("xdotool", "mousemove", 200, 200)
    wait_for(lambda: overlay_is_over(200, 200), "the server to see the warp")
    client.read("""document.pointerLockElement.dispatchEvent(
        new PointerEvent("pointermove", {movementX: 30, movementY: -20, button: -1}))""")
    wait_equal(lambda: desk.display.pointer, (230, 180))
    wait_for(lambda: overlay_is_over(230, 180), "the overlay")
    client.page.press("Control+Alt+m")
    wait_for(lambda: client.read("document.pointerLockElement === null"), "the release")


def test_a_bad_frame_is_recovered_from_and_a_bad_decoder_gives_way_to_jpeg(lab, visit):
    desk = Desk(lab)
    client = visit(desk.url("h264"))
    client.read("""sockets[0].dispatchEvent(new MessageEvent("message",
        {data: new Uint8Array([4, 1, 0, 0, 0, 0, 0, 16, 0, 16, 0, 0, 1, 5, 255]).buffer}))""")
    wait_for(lambda: "REQUEST_KEYFRAME" in client.read("sent"), "a request for a key frame")
    client.wait_for_picture(desk.paint(1))
    assert client.read("sockets.length") == 1

    client.read("VideoDecoder.prototype.decode = () => { throw new Error('broken') }")
    client.wait_for_picture(desk.paint(2))
    assert client.read("sockets.map((socket) => new URL(socket.url).pathname)") == [
        "/api/websockets", "/"]


@pytest.mark.parametrize("dialect", ["rfb", "h264", "jpeg", "webrtc", "vnrit"])
@pytest.mark.usefixtures("desktop_tones")
def test_sound_waits_for_the_user_and_has_a_tone_in_each_channel(lab, speakers, visit, dialect):
    desk = Desk(lab, "--audio-source", "desktop.monitor", audio=True, env=speakers.env)
    ear = Ear(lab, speakers)
    client = visit(desk.url(dialect))
    client.wait_for_text("sound-label", "Turn on sound")
    wait_for(ear.hears_silence, "silence")
    client.press_button("Turn on sound")
    until_right(lambda: wrong_tones(ear.latest), "the tones")
    client.press_button("Sound")
    wait_for(ear.hears_silence, "silence")
    wait_equal(lambda: speakers.recordings, ["speakers.monitor"])


def test_a_burst_of_sound_does_not_build_up_a_delay(desk, visit):
    client = visit(desk.url("h264"))
    leads = client.page.evaluate("""async () => {
        const {DecodedPlayer} = await import("./media/decoded_player.js");
        const leads = [], {decode} = AudioDecoder.prototype;
        let decoder;
        AudioDecoder.prototype.decode = function (chunk) { decode.call(decoder = this, chunk) };
        AudioBufferSourceNode.prototype.start = function (time) {
            leads.push(time - this.context.currentTime);
        };
        const player = new DecodedPlayer(() => {});
        for (let count = 0; count < 250; count++) player.play(Uint8Array.of(0xfc, 0xff, 0xfe));
        await decoder.flush();
        return leads;
    }""")
    assert 0 < max(leads) < 0.51

"""What each way into the server gives to a stranger, to another site, and to a mere watcher."""

import contextlib
import struct

import pytest

from harness import pictures
from harness.doors import (DOORS, ENCODINGS, QUERY, UPGRADES, drain, enter, metric,
                           start_with_every_door)
from harness.observer import Observer
from harness.rdp_listener import Channel
from harness.rdp_probe import Probe
from harness.rfb import Encoding, connect
from harness.selkies import encoded, type_text
from harness.server import start_server
from harness.sound import SoundServer
from harness.viewers import start_cursorless_xvfb
from harness.waiting import wait_equal, wait_for
from harness.websocket import TEXT, WebSocket, fetch, frame

SIZE = (160, 120)
# A key, a click, a clipboard and a request for the screen.
RFB_ACTIONS = (struct.pack(">B?2xI", 4, True, ord("x")) + struct.pack(">BBHH", 5, 1, 7, 7)
               + struct.pack(">B3xI", 6, 5) + b"taken"
               + struct.pack(">B?4H", 3, False, 0, 0, *SIZE))
CSV_ACTIONS = ("k,120,1", "kd,120", "kd,KeyX", "m,7,7", "m,7,7,1,0", "ma,7,7", "b,1,1", "md,1",
               "c," + encoded("taken"), "cw," + encoded("taken"), "cr", '{"type": "ready"}')


class Desk:
    """A desktop that has something to see, to hear and to paste, and an owner who may type."""

    def __init__(self, lab):
        self.display = start_cursorless_xvfb(lab, SIZE)
        self.observer = Observer(self.display)
        self.display.paint(pictures.photo(SIZE), self.observer.window)
        sound = SoundServer(lab)
        sound.play_tones()
        self.server = start_with_every_door(lab, self.display, audio=True, env=sound.env)
        self.owner = enter(lab, self.server, "rfb")
        self.owner.cut_text(b"private")
        self.owner.pointer(50, 50)
        wait_equal(self.paste, "private")

    def paste(self):
        return self.display.paste()

    def assert_untouched(self):
        """Input keeps its order, so whatever was let through comes before the owner's key."""
        type_text(self.owner, "o")
        wait_for(lambda: [key for key in self.observer.keys if not key.down], "the owner's key")
        assert [key.keysym for key in self.observer.keys] == [ord("o")] * 2
        assert not self.observer.buttons
        assert (self.display.pointer, self.display.size) == ((50, 50), SIZE)
        assert self.paste() == "private"


@pytest.fixture(scope="module")
def shared_desk(module_lab):
    return Desk(module_lab)


@pytest.fixture
def desk(shared_desk):
    shared_desk.observer.clear()
    return shared_desk


@pytest.mark.parametrize("login", [
    b"", b"RFB 003.003\n" + bytes(16), b"RFB 003.008\n\1", b"RFB 003.008\n\2" + bytes(16),
    b"RFB 003.007\n\x10" + struct.pack(">I", 1)])
@pytest.mark.parametrize("websocket", [False, True])
def test_rfb_before_the_login(lab, desk, login, websocket):
    stream = lab.enter_context(
        WebSocket(desk.server.http_port) if websocket else connect(desk.server.port))
    stream.sendall(login + b"\1" + RFB_ACTIONS)
    received = drain(stream)
    assert received.startswith(b"RFB ") and len(received) < 200
    assert struct.pack(">HH", *SIZE) not in received and b"private" not in received
    desk.assert_untouched()


@pytest.mark.parametrize("query", ["", "?token=wrong"])
@pytest.mark.parametrize("route", UPGRADES[:-1])
def test_an_upgrade_without_the_token(desk, route, query):
    early = b"".join(frame(action.encode(), TEXT) for action in CSV_ACTIONS)
    with WebSocket(desk.server.http_port, route + query, early=early) as stranger:
        assert stranger.response.status == 401 and len(stranger.response.body) < 200
    desk.assert_untouched()
    enter(desk.server.lab, desk.server, "websockify").close()  # Ends the delay for wrong guesses.


def test_rdp_before_the_login(lab, desk):
    stranger = Probe(lab, desk.server, password="wrong")
    stranger.key(ord("x"), True)
    assert len(drain(stranger.socket)) < 600
    desk.assert_untouched()


def test_rdp_that_skips_the_login(lab, desk):
    class Hasty(Channel):
        def _send(self, channel, data):
            self.socket.sendall(struct.pack("<BBBH", 4, 5, 0x80, ord("x")))

    assert len(drain(Hasty(lab, desk.server.rdp_port, "", SIZE).socket)) < 100
    desk.assert_untouched()


@pytest.mark.parametrize("path", ["/metrics", "/api/access", "/private", "/../etc/passwd"])
def test_only_the_page_and_health_are_open(desk, path):
    assert fetch(desk.server.http_port, path).status in (400, 401)


@pytest.mark.parametrize("route", UPGRADES)
def test_another_site_is_refused_even_with_the_token(desk, route):
    before = metric(desk.server, "refusals_total", reason="site")
    with WebSocket(desk.server.http_port, route + QUERY, {"Origin": "http://other.test"}) as page:
        assert page.response.status == 403
    assert metric(desk.server, "refusals_total", reason="site") == before + 1


def test_without_a_token_a_foreign_host_is_refused_on_every_route(lab, desk):
    port = start_server(lab, desk.display, "--port", 0).http_port
    for route in UPGRADES:
        for headers, status in (({}, 101), ({"Host": "rebound.test"}, 403)):
            with WebSocket(port, route, headers) as page:
                assert page.response.status == status, route
    assert fetch(port, "/metrics", {"Host": "rebound.test"}).status == 403


def act(viewer, door):
    """Types, clicks, copies and resizes, and returns once the server has read it all."""
    viewer.key(ord("x"), True)
    viewer.key(ord("x"), False)
    if door == "rdp":
        viewer.send_input(struct.pack("<B3H", 0x20, 0x9000, 7, 7))
        viewer.send_data(33, struct.pack("<B3x4H", 1, 10, 20, 12, 21))
        viewer.until(lambda: [10, 20, 12, 21] in viewer.areas)
    elif door in ("rfb", "websockify"):
        viewer.set_encodings([*ENCODINGS, Encoding.EXTENDED_DESKTOP_SIZE])
        viewer.refresh()
        viewer.stream.sendall(RFB_ACTIONS)
        viewer.set_desktop_size(96, 64)
        viewer.sync()
    else:
        viewer.click(7, 7)
        viewer.copy("taken")
        viewer.send("r,96x64")
        if door == "vnrit":
            for action in ("ma,7,7", "md,1", "kd,KeyX"):
                viewer.socket.send(action)
        viewer.idle()


@pytest.mark.parametrize("door", DOORS)
def test_view_only_shows_the_screen_and_takes_nothing(lab, desk, door):
    viewer = enter(lab, start_with_every_door(lab, desk.display, "--view-only"), door)
    viewer.wait_for_picture(pictures.photo(SIZE))
    act(viewer, door)
    desk.assert_untouched()


@pytest.mark.parametrize("door", DOORS)
def test_a_viewer_that_has_logged_in_can_type(desk, door):
    """Shows that the other tests would notice a key."""
    with contextlib.closing(DOORS[door](desk.server)) as viewer:
        type_text(viewer, "x")
        wait_equal(lambda: [key.down for key in desk.observer.keys], [True, False])
        assert desk.observer.text == "x"

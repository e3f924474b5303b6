"""deskproto-proxy in front of real VNC servers, and of scripted ones for what those never do."""

import os
import socket
import struct

import pytest

from harness import pictures
from harness.certificates import make_certificate
from harness.lab import free_port, program
from harness.observer import Observer
from harness.peers import start_x11vnc, start_xtigervnc
from harness.proxy import start_proxy
from harness.rfb import Client, Encoding, Refused
from harness.waiting import TIMEOUT, wait_for
from harness.websocket import WebSocket, fetch

REPLIT_AUDIO = 0x52706C41
ANNOUNCEMENT = bytes(8) + b"RplA" + bytes.fromhex("0000 0002 0000 0001")
BAD_START, REFUSED_START = bytes.fromhex("f5000006 01 09 0000 0020"), bytes.fromhex("f500000100")
GREETING = b"RFB 003.008\n"
SERVER_INIT = bytes.fromhex("0002 0001 2018 0001 00ff 00ff 00ff 100800 000000 00000001") + b"x"
AUDIO = "--enable-audio"
EVERYWHERE = "--address=0.0.0.0:0"


@pytest.fixture(scope="module", params=[
    (start, password) for start in (start_xtigervnc, start_x11vnc) for password in (None, "sesame")
], ids=lambda param: f"{param[0].__name__[6:]}-{param[1]}")
def peer(request, module_lab):
    start, password = request.param
    return start(module_lab, password=password)


class Script:
    """Both ends of one connection through a proxy, played by the test."""

    def __init__(self, lab, *options, env=None):
        self.listener = lab.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.listener.settimeout(TIMEOUT)
        self.proxy = start_proxy(lab, self.listener.getsockname()[1], *options, env=env)
        self.socket = self.proxy.open()
        self.viewer = Client(self.socket, handshake=False)
        self.server = Client(lab.enter_context(self.listener.accept()[0]), handshake=False)
        self.server.stream.settimeout(TIMEOUT)

    def down(self, sent, expected=None):
        self._relay(self.server, self.viewer, sent, expected)

    def up(self, sent, expected=None):
        self._relay(self.viewer, self.server, sent, expected)

    @staticmethod
    def _relay(sender, receiver, sent, expected):
        expected = sent if expected is None else expected
        if sent:
            sender.stream.sendall(sent)
        assert receiver.read(len(expected)) == expected

    def greet(self, version=GREETING):
        self.down(version)
        self.up(version)
        return self

    def log_in(self):
        self.greet().down(b"\x01\x01")
        self.up(b"\x01")
        self.down(bytes(4))
        self.up(b"\x01")
        self.down(SERVER_INIT)
        return self

    def assert_closed(self, code, reason):
        closure = self.socket.wait_for_close()
        assert closure[0] == code and reason in closure[1]
        assert self.server.stream.recv(100) == b""


def encodings(*numbers):
    return struct.pack(f">BxH{len(numbers)}i", 2, len(numbers), *numbers)


def request(incremental):
    return struct.pack(">B?4H", 3, incremental, 0, 0, 2, 1)


def update(count):
    return struct.pack(">BxH", 0, count)


RAW_RECTANGLE = struct.pack(">4Hi", 0, 0, 2, 1, 0) + b"abcdefgh"


@pytest.mark.parametrize("version", ["3.3", "3.7", "3.8"])
def test_picture_keys_and_audio_messages_in_each_version(lab, peer, version):
    picture = pictures.mixed((640, 480), int(version[-1]))
    peer.display.paint(picture)
    client = start_proxy(lab, peer.port, AUDIO).connect(
        version=version, password=peer.password,
        encodings=[9, 17, Encoding.RAW, Encoding.CURSOR, REPLIT_AUDIO])  # Ultra and ZYWRLE first.
    offers, replies = [], []
    client.decoders[REPLIT_AUDIO] = lambda _: offers.append(client.unpack("4H"))
    client.handlers[245] = lambda: replies.append(client.unpack("BHB"))
    client.refresh()
    client.wait_for_picture(picture)
    assert offers == [(0, 2, 0, 1)]

    client.request(incremental=False)
    client.stream.sendall(BAD_START)
    assert client.until(lambda: replies, "the reply") == [(0, 1, 0)]
    observer = Observer(peer.display)
    lab.callback(observer.process.stop)
    client.type("ok")
    observer.wait_for_text("ok")


@pytest.mark.parametrize("options", [[], [AUDIO]])
def test_the_login_is_the_servers(lab, peer, options):
    proxy = start_proxy(lab, peer.port, *options)
    if peer.password:
        with pytest.raises(Refused, match="(?i)fail"):
            proxy.connect(password="wrong")
    assert proxy.connect(password=peer.password).size == (640, 480)


def test_without_audio_nothing_is_changed(lab):
    script = Script(lab)
    script.up(b"early")
    script.down(b"RFB 000.000\n" + os.urandom(100_000))
    script.up(os.urandom(100_000))


def test_encodings_that_cannot_be_followed_are_removed(lab):
    script = Script(lab, env={"VNC_ENABLE_EXPERIMENTAL_AUDIO": "0"}).log_in()
    script.up(encodings(9, 7, 12345, -26, REPLIT_AUDIO, 8, -259, 0), encodings(7, -26, 0))


@pytest.mark.parametrize("count, announced, end", [
    (1, 2, b""), (0xFFFF, 0xFFFF, struct.pack(">8xi", -224))], ids=["counted", "LastRect"])
def test_the_announcement_rides_in_an_update(lab, count, announced, end):
    script = Script(lab, AUDIO).log_in()
    script.up(encodings(-224, REPLIT_AUDIO) + request(False), encodings(-224) + request(False))
    script.down(update(count) + RAW_RECTANGLE + end,
                update(announced) + ANNOUNCEMENT + RAW_RECTANGLE + end)
    script.down(update(1) + RAW_RECTANGLE)


def test_audio_waits_for_the_end_of_a_message(lab):
    script = Script(lab, AUDIO).log_in()
    script.up(encodings(REPLIT_AUDIO) + request(True), encodings() + request(True))
    script.down(b"", update(1) + ANNOUNCEMENT)
    script.down(update(1) + RAW_RECTANGLE[:-4])
    script.up(BAD_START + request(True), request(True))
    script.down(RAW_RECTANGLE[-4:] + b"\x02", RAW_RECTANGLE[-4:] + REFUSED_START + b"\x02")


def test_no_audio_before_the_login(lab):
    script = Script(lab, AUDIO).greet()
    script.down(b"\x01\x02")
    script.up(b"\x02")
    script.down(bytes(16))
    script.up(bytes(16) + b"\x01" + encodings(REPLIT_AUDIO) + request(True) + BAD_START, bytes(16))
    script.down(struct.pack(">II", 1, 2) + b"no")
    assert script.socket.recv(1) == b""
    script.assert_closed(1011, "refused the login")


def test_a_large_clipboard_passes(lab):
    script = Script(lab, AUDIO).log_in()
    size, piece = 20 << 20, os.urandom(1 << 16)
    script.down(struct.pack(">B3xI", 3, size))
    script.up(struct.pack(">B3xI", 6, size) + piece)
    for _ in range(size // len(piece)):
        script.down(piece)
    script.down(b"\x02")


@pytest.mark.parametrize("side, data, code, reason", [
    ("viewer", b"\x63", 1008, "viewer: client message: message-type: unknown type (99)"),
    ("viewer", BAD_START, 1008, "not negotiated"),
    ("server", b"\x63", 1011, "VNC server: server message: message-type: unknown type (99)"),
], ids=["unknown from viewer", "unannounced audio", "unknown from server"])
def test_what_cannot_be_followed_ends_the_connection(lab, side, data, code, reason):
    script = Script(lab, AUDIO).log_in()
    getattr(script, side).stream.sendall(data)
    script.assert_closed(code, reason)


def test_security_types_that_cannot_be_followed_are_removed(lab):
    script = Script(lab, AUDIO).greet()
    script.down(bytes([4, 18, 19, 6, 2]), bytes([2, 19, 2]))
    script.up(bytes([19]))
    script.down(b"\x00\x02")
    script.up(b"\x00\x02")
    script.down(struct.pack(">xB3I", 3, 261, 256, 258), struct.pack(">xBI", 1, 256))
    script.up(struct.pack(">I", 261), b"")
    script.assert_closed(1008, "not offered")


@pytest.mark.parametrize("options, version, offer, refusal, reason", [
    ([AUDIO], GREETING, bytes([2, 5, 18]), b"\0", "none of the VNC server's security types"),
    ([EVERYWHERE], GREETING, bytes([2, 2, 1]), b"\0", "--allow-open-access"),
    ([EVERYWHERE, AUDIO], b"RFB 003.007\n", bytes([1, 1]), b"\0", "--allow-open-access"),
    ([EVERYWHERE], b"RFB 003.003\n", struct.pack(">I", 1), bytes(4), "--allow-open-access"),
], ids=["unfollowable", "None in 3.8", "None in 3.7", "None in 3.3"])
def test_an_unusable_offer_is_refused_with_a_reason(lab, options, version, offer, refusal, reason):
    script = Script(lab, *options).greet(version)
    script.down(offer, refusal)
    assert reason in script.viewer.read_string()
    script.assert_closed(1011, reason)


@pytest.mark.parametrize("outer, steps, offer", [
    (16, [("down", bytes(4))], bytes(4)),
    (16, [("down", bytes(4))], struct.pack(">II", 1, 1) + b"STDVNOAUTH__"),
    (19, [("down", b"\0\2"), ("up", b"\0\2"), ("down", b"\0")], struct.pack(">BII", 2, 261, 260)),
], ids=["Tight with no login", "Tight with None", "X509None"])
def test_none_within_another_type_is_refused_off_loopback(lab, outer, steps, offer):
    script = Script(lab, EVERYWHERE).greet()
    script.down(bytes([1, outer]))
    script.up(bytes([outer]))
    for direction, data in steps:
        getattr(script, direction)(data)
    script.down(offer, b"")
    assert script.socket.recv(1) == b""
    script.assert_closed(1011, "no password")


def test_a_viewer_cannot_choose_none_off_loopback(lab):
    script = Script(lab, EVERYWHERE).greet()
    script.down(bytes([1, 2]))
    script.up(b"\x01\x01", b"")
    assert script.viewer.unpack("I") == (1,) and "not offered" in script.viewer.read_string()
    script.assert_closed(1008, "not offered")


def test_an_encrypted_login_passes_off_loopback_without_audio(lab):
    script = Script(lab, EVERYWHERE).greet()
    script.down(bytes([2, 18, 6]), bytes([1, 6]))
    script.up(b"\x06" + os.urandom(300))
    script.down(os.urandom(50_000))


def test_open_access_can_be_asked_for(lab):
    Script(lab, EVERYWHERE, "--allow-open-access").log_in()


@pytest.mark.parametrize("version", ["3.3", "3.7", "3.8"])
@pytest.mark.parametrize("options", [[], [AUDIO]])
def test_a_dead_server_gives_a_reason(lab, options, version):
    viewer = start_proxy(lab, free_port(), *options).open()
    with pytest.raises(Refused, match="no VNC server: .*connection refused"):
        Client(viewer, version=version)
    assert viewer.wait_for_close()[0] == 1011


def test_a_server_that_dies_in_the_login_gives_a_reason(lab):
    script = Script(lab)
    script.server.stream.sendall(GREETING)
    script.server.close()
    with pytest.raises(Refused, match="VNC server closed the connection"):
        script.viewer.log_in()


def test_the_reason_follows_the_greeting_even_if_the_viewer_spoke_first(lab):
    script = Script(lab)
    script.up(GREETING)
    script.server.close()
    assert script.viewer.read(13) == GREETING + b"\0"
    assert "VNC server closed" in script.viewer.read_string()


@pytest.mark.parametrize("options", [[], [AUDIO]])
def test_a_viewer_that_does_not_read_holds_the_server_back(lab, options):
    script = Script(lab, *options).log_in()
    size, sent, piece = 1 << 30, 0, bytes(1 << 20)
    script.down(struct.pack(">B3xI", 3, size))
    script.server.stream.settimeout(0.5)
    with pytest.raises(TimeoutError):
        while sent < 200 << 20:
            sent += script.server.stream.send(piece)
    script.server.stream.settimeout(TIMEOUT)
    script.up(request(True))
    assert script.viewer.read(sent) == bytes(sent)


def test_the_last_input_of_a_viewer_arrives_and_nothing_is_left_open(lab):
    script = Script(lab, AUDIO).log_in()
    before = script.proxy.process.descriptors
    script.socket.sendall(request(True))
    script.socket.close()
    assert script.server.read(10) == request(True) and script.server.stream.recv(1) == b""
    script.server.close()
    wait_for(lambda: script.proxy.process.descriptors == before - 2, "both sockets to close")


def test_the_oldest_unfinished_login_makes_room(lab):
    script = Script(lab, AUDIO).log_in()
    waiting = []
    for _ in range(65):
        waiting.append(script.proxy.open())
        lab.enter_context(script.listener.accept()[0])
    code, reason = waiting[0].wait_for_close()
    assert code == 1008 and "oldest unfinished login" in reason
    script.down(b"\x02")


def test_shutting_down_tells_the_viewer(lab):
    script = Script(lab, AUDIO).log_in()
    assert script.proxy.process.stop() == 0
    script.assert_closed(1001, "shutting down")


def test_any_path_upgrades_but_not_from_any_site(lab):
    port = start_proxy(lab, free_port(), "--allow-origin=https://desk.test").port
    for headers, status in [({}, 101), ({"Origin": "https://desk.test"}, 101),
                            ({"Origin": "https://other.test"}, 403), ({"Host": "other.test"}, 403)]:
        with WebSocket(port, "/any/path", headers) as viewer:
            assert viewer.response.status == status
    assert fetch(port, "/any/path").status == 426


def test_files(lab):
    site = lab.folder / ".outer" / "site"
    large = os.urandom(3_000_000)
    for name, content in {"index.html": b"top", "app/index.html": b"app", "a é.js": b"js",
                          "large": large, "empty": b"", ".env": b"!", ".git/config": b"!",
                          "app/.key": b"!", "../site-other/x": b"!"}.items():
        (site / name).parent.mkdir(parents=True, exist_ok=True)
        (site / name).write_bytes(content)
    for name, target in {"alias": "index.html", "in": ".env", "out": "../site-other"}.items():
        (site / name).symlink_to(target)
    os.mkfifo(site / "pipe")
    certificate = make_certificate(lab)
    port = start_proxy(lab, free_port(), "--http-server", *certificate.options, cwd=site).port

    def get(target, **options):
        return fetch(port, target, tls=certificate.client, **options)
    for target, body in {"/": b"top", "/alias?x": b"top", "/app/": b"app", "/large": large,
                         "/empty": b"", "/a%20%C3%A9.js": b"js"}.items():
        assert get(target)[::2] == (200, body), target
    assert get("/a%20%C3%A9.js").headers["Content-Type"].startswith("text/javascript")
    assert get("/large", method="HEAD").headers["Content-Length"] == "3000000"
    assert get("/app?x=1").headers["Location"] == "./app/?x=1"
    for target in ("/.env", "/%2eenv", "/.git/config", "/app/.key", "/app%2f.key", "/app/../.env",
                   "/../site-other/x", "/%2e%2e/site-other/x", "/in", "/out/x", "/pipe",
                   "/index.html%00", ".env", "/ws"):
        assert get(target).status == 404, target
    assert get("/", headers={"Host": "other.test"}).status == 403
    for target, status in {"/ws": 101, "/websockify": 101, "/other": 404}.items():
        with WebSocket(port, target, tls=certificate.client) as viewer:
            assert viewer.response.status == status


def test_mistakes_get_one_line(lab):
    taken = lab.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    for options, cause in [
            ([f"--address=127.0.0.1:{taken}"], "in use"), (["--rfb-server", "5901"], "no port"),
            (["--allow-origin=desk.test"], "not an origin"), (["--replid=x"], "not supported"),
            (["--bogus"], "--help"), (["--tls-cert=x"], "--tls-key"),
            (["--http-server", *make_certificate(lab).options], "would serve the TLS key")]:
        result = lab.run(program("deskproto-proxy"), "--address=127.0.0.1:0", *options,
                         check=False, cwd=lab.folder)
        assert result.returncode != 0
        assert cause in result.stderr and result.stderr.count("\n") == 1, result.stderr

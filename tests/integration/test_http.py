"""The server's HTTP port: who is let in, and RFB over WebSocket."""

import contextlib
import struct
import urllib.parse

import pytest

from harness import pictures
from harness.certificates import make_certificate
from harness.observer import Observer
from harness.rfb import Client, Encoding, Refused, connect
from harness.server import start_server
from harness.waiting import wait_equal
from harness.websocket import (BINARY, CLOSE, CONTINUATION, PING, TEXT, WebSocket, fetch, frame,
                               read_response, request_head)
from harness.xserver import start_xvfb

TOKEN = "a b+c/é;=%41&"
ESCAPED = urllib.parse.quote(TOKEN, safe="")
PASSWORD = "sesame"
NONE, VNC = 1, 2


@pytest.fixture(scope="module")
def display(module_lab):
    return start_xvfb(module_lab)


@pytest.fixture(scope="module")
def observer(display):
    return Observer(display)


@pytest.fixture(scope="module")
def unlocked(module_lab, display):
    return start_server(module_lab, display, "--port", 0,
                        "--allow-origin", "https://Desk.test:443/")


@pytest.fixture
def locked(lab, display):
    """One for each test, since wrong guesses slow the later ones."""
    return start_server(lab, display, "--port", 0, "--token", TOKEN, "--log-level", "trace",
                        password=PASSWORD)


def status_of(server, target="/websockify", **headers):
    with WebSocket(server.http_port, target, headers) as socket:
        return socket.response.status


def offered_security(server, target="/websockify", **headers):
    with WebSocket(server.http_port, target, headers) as socket:
        return Client(socket, password=PASSWORD).security_types


@pytest.mark.parametrize("offer, chosen", [
    (None, None), ("binary", "binary"), ("base64, binary", "binary"), ("base64", None)])
def test_binary_is_named_only_when_offered(unlocked, offer, chosen):
    with WebSocket(unlocked.http_port, headers={"Sec-WebSocket-Protocol": offer}) as socket:
        assert socket.response.headers["Sec-WebSocket-Protocol"] == chosen
        assert socket.read_frame() == (BINARY, b"RFB 003.008\n")


def test_header_names_in_lower_case(unlocked):
    with connect(unlocked.http_port) as stream, stream.makefile("rb") as reader:
        stream.sendall(b"GET /websockify HTTP/1.1\r\nhost: localhost\r\nupgrade: WebSocket\r\n"
                       b"connection: keep-alive, Upgrade\r\nsec-websocket-version: 13\r\n"
                       b"sec-websocket-extensions: permessage-deflate\r\n"
                       b"sec-websocket-key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n")
        response = read_response(reader)
    assert response.status == 101
    assert response.headers["Sec-WebSocket-Accept"] == "s3pPLMBiTxaQ9kYGzzhZRbK+xOo="
    assert "Sec-WebSocket-Extensions" not in response.headers


def test_events_arrive_once_and_in_order_however_they_are_framed(unlocked, observer):
    def pointer(index):
        return struct.pack(">BBHH", 5, (index + 1) % 2, 100 + index, 200)

    with WebSocket(unlocked.http_port) as socket:
        client = Client(socket, encodings=[Encoding.FENCE])
        observer.clear()
        socket.socket.sendall(b"".join(frame(pointer(index)) for index in range(50)))
        spread = pointer(50)
        for byte in (frame(spread[:1], fin=False) + frame(b"", CONTINUATION, fin=False)
                     + frame(b"between", PING) + frame(spread[1:4], CONTINUATION, fin=False)
                     + frame(spread[4:] + pointer(51)[:3], CONTINUATION) + frame(pointer(51)[3:])):
            socket.socket.sendall(bytes([byte]))
        wait_equal(lambda: [(button.down, button.position) for button in observer.buttons],
                   [(index % 2 == 0, (100 + index, 200)) for index in range(52)])
        client.until(lambda: socket.pongs or client.request(incremental=False), "a pong")
        assert socket.pongs == [b"between"]


def test_frames_in_the_same_write_as_the_request(unlocked):
    with WebSocket(unlocked.http_port, early=frame(b"RFB 003.008\n")) as socket:
        client = Client(socket, handshake=False)
        assert client.read(12) == b"RFB 003.008\n"
        assert NONE in client.read(*client.unpack("B"))


@pytest.mark.parametrize("data, code", [
    (frame(b"x", masked=False), 1002),
    (frame(b"x", reserved=4), 1002),
    (frame(b"x", opcode=3), 1002),
    (frame(b"x", CONTINUATION), 1002),
    (frame(b"", fin=False) + frame(b""), 1002),
    (frame(bytes(126), PING), 1002),
    (frame(b"", PING, fin=False), 1002),
    (frame(b"\x03", CLOSE), 1002),
    (frame(b"\x03\xed", CLOSE), 1002),
    (frame(b"RFB 003.008\n", TEXT), 1003),
    (frame(b"\xff", TEXT), 1007),
    (frame(b"\x03\xe8\xff", CLOSE), 1007),
    (frame(b"", length=(1 << 20) + 1), 1009),
    (frame(b"\x0f\xa0bye", CLOSE), 4000),
    (frame(b"", CLOSE), None),
], ids=lambda value: "" if isinstance(value, bytes) else None)
def test_close_codes(unlocked, data, code):
    with WebSocket(unlocked.http_port) as bystander, WebSocket(unlocked.http_port) as socket:
        socket.socket.sendall(data)
        assert socket.wait_for_close()[0] == code
        assert Client(bystander).size == (640, 480)


@pytest.mark.parametrize("headers, status", [
    ({"Sec-WebSocket-Version": "8"}, 426), ({"Upgrade": None}, 426),
    ({"Sec-WebSocket-Key": "short"}, 400), ({"Connection": "close"}, 400), ({"Host": None}, 400),
    ({"Content-Length": "5"}, 400), ({"Cookie": "x" * 16384}, 431), ({"Cookie": "x" * 16000}, 101),
])
def test_bad_upgrades(unlocked, headers, status):
    with WebSocket(unlocked.http_port, headers=headers) as socket:
        assert socket.response.status == status
        if status == 426:
            assert socket.response.headers["Sec-WebSocket-Version"] == "13"


def test_plain_requests_share_a_connection(unlocked):
    port = unlocked.http_port
    with connect(port) as stream, stream.makefile("rb") as reader:
        stream.sendall(request_head(port, "/health", method="HEAD") + request_head(port, "/no")
                       + request_head(port, "/health?x") + request_head(port, "/", method="POST"))
        assert read_response(reader, with_body=False).status == 200
        assert read_response(reader).status == 404
        assert read_response(reader).body == b"ok\n"
        assert read_response(reader).headers["Allow"] == "GET, HEAD"
        assert reader.read() == b""


@pytest.mark.parametrize("host, origin, status", [
    ("127.0.0.1:80", "http://127.0.0.1", 101),
    ("LOCALHOST:8080", "http://localhost:8080", 101),
    ("[::1]:8080", "http://[::1]:8080", 101),
    ("localhost", "https://localhost", 101),
    ("localhost", "https://desk.test", 101),
    ("desk.test", None, 101),
    ("backend:8080", "https://desk.test", 101),
    ("localhost:8080", "http://localhost:8081", 403),
    ("localhost", "http://localhost.other.test", 403),
    ("localhost", "http://desk.test", 403),
    ("localhost", "https://desk.test.other.test", 403),
    ("localhost", "null", 403),
    ("localhost", "", 403),
    ("rebound.test", "http://rebound.test", 403),
    ("127.0.0.1.rebound.test", None, 403),
])
def test_origin_and_host(unlocked, host, origin, status):
    assert status_of(unlocked, Host=host, Origin=origin) == status


def test_health_is_open_to_any_probe(unlocked, locked):
    assert fetch(locked.http_port, "/health").status == 200
    assert fetch(unlocked.http_port, "/health", {"Host": "balancer.test"}).status == 200
    assert fetch(unlocked.http_port, "/", {"Host": "balancer.test"}).status == 403


def test_a_token_stands_in_for_the_host_check_but_not_for_the_origin_check(locked):
    target = f"/websockify?token={ESCAPED}"
    assert status_of(locked, target, Host="any.test", Origin="https://any.test") == 101
    assert status_of(locked, target, Origin="https://any.test") == 403


def test_each_way_to_give_the_token_skips_the_password(locked):
    assert offered_security(locked, f"/websockify?a=1&token={ESCAPED}") == [NONE]
    assert offered_security(locked, f"/websockify?token={urllib.parse.quote_plus(TOKEN)}") == [NONE]
    assert offered_security(locked, Authorization=f"Bearer {TOKEN}") == [NONE]
    assert offered_security(locked, Cookie=f"a=1; token={ESCAPED}") == [NONE]
    assert offered_security(locked, f"/websockify?token={ESCAPED}", Cookie="token=old") == [NONE]
    assert TOKEN not in locked.process.stderr and ESCAPED not in locked.process.stderr


def test_any_other_viewer_needs_the_password(locked):
    for query in ("", "?token=", f"?token={ESCAPED}x", f"?token={ESCAPED[:-3]}"):
        offered = offered_security(locked, "/websockify" + query)
        assert VNC in offered and NONE not in offered
    with WebSocket(locked.http_port) as socket, pytest.raises(Refused):
        Client(socket, password="wrong")


def test_a_token_in_the_query_sets_the_cookie(locked):
    refused = fetch(locked.http_port, "/private?token=wrong")
    assert refused.status == 401 and "Set-Cookie" not in refused.headers
    cookie = fetch(locked.http_port, f"/?token={ESCAPED}").headers["Set-Cookie"]
    assert cookie == (f"token-{locked.http_port}={ESCAPED}; Path=/; HttpOnly; SameSite=Lax; "
                      "Max-Age=86400")
    assert fetch(locked.http_port, "/private", {"Cookie": cookie.split(";")[0]}).status == 404


def test_a_burst_of_guesses_is_turned_away(locked):
    with contextlib.ExitStack() as stack:
        streams = [stack.enter_context(connect(locked.http_port)) for _ in range(40)]
        for index, stream in enumerate(streams):
            stream.sendall(request_head(locked.http_port, f"/private?token={index}"))
        statuses = (read_response(stack.enter_context(stream.makefile("rb"))).status
                    for stream in reversed(streams))
        assert 429 in statuses


def test_idle_connections_cannot_keep_a_viewer_out(lab, locked):
    target = f"/websockify?token={ESCAPED}"
    earlier = Client(lab.enter_context(WebSocket(locked.http_port, target)))
    idle = [lab.enter_context(connect(locked.http_port)) for _ in range(80)]
    assert Client(lab.enter_context(WebSocket(locked.http_port, target))).size == (640, 480)
    assert idle[0].recv(1) == b""
    assert earlier.refresh().shape == (480, 640, 3)


def test_https(lab):
    display, certificate = start_xvfb(lab), make_certificate(lab)
    picture = pictures.mixed(display.size)
    display.paint(picture)
    server = start_server(lab, display, "--port", 0, "--token", "t0ken", *certificate.options,
                          password=PASSWORD)
    port, tls = server.http_port, certificate.client
    assert f"https://127.0.0.1:{port}/" in server.process.stdout
    assert fetch(port, "/?token=t0ken", tls=tls).headers["Set-Cookie"].endswith("; Secure")
    for target in ("/websockify?token=t0ken", "/websockify"):
        with WebSocket(port, target, {"Origin": f"https://127.0.0.1:{port}"}, tls) as socket:
            client = Client(socket, password=PASSWORD, encodings=[Encoding.RAW, Encoding.CURSOR])
            assert not pictures.difference(client.refresh(), picture)
    with WebSocket(port, headers={"Origin": f"http://127.0.0.1:{port}"}, tls=tls) as socket:
        assert socket.response.status == 403
    with connect(port) as stream:
        stream.sendall(request_head(port, "/health"))
        assert stream.recv(100).startswith(b"HTTP/1.1 307 ")

"""The server's limits that take real sockets, TLS or memory to show. tests/server has the rest."""

import itertools
import struct
import zlib

import pytest

from harness import pictures
from harness.certificates import make_certificate
from harness.doors import (LISTENERS, PASSWORD, QUERY, TCP_DOORS, UPGRADES, drain, enter,
                           metric, start_with_every_door, wait_until_alone)
from harness.lab import program
from harness.proxy import start_proxy
from harness.rdp_probe import Probe
from harness.rfb import PROVIDE, TEXT, Client, Encoding, connect
from harness.selkies import encoded
from harness.viewers import start_cursorless_xvfb
from harness.waiting import wait_equal, wait_for
from harness.websocket import PING, PONG, WebSocket, frame, read_response, request_head
from harness.xserver import start_xvfb

MIB = 1 << 20
SIZE = (64, 48)
PICTURE = pictures.photo(SIZE)


@pytest.fixture(scope="module")
def display(module_lab):
    display = start_cursorless_xvfb(module_lab, SIZE)
    display.paint(PICTURE)
    return display


@pytest.fixture
def server(lab, display):
    return start_with_every_door(lab, display)


def assert_peak_under(server, mebibytes):
    assert server.process.sanitized or server.process.memory("VmHWM") < mebibytes * MIB


def test_256_connections_are_served_and_the_next_is_refused(lab, server):
    doors = itertools.cycle(TCP_DOORS)
    viewers = [enter(lab, server, next(doors)) for _ in range(256)]
    for listener in LISTENERS:
        assert drain(lab.enter_context(connect(getattr(server, listener)))) == b""
    for viewer in viewers:
        viewer.wait_for_picture(PICTURE)
    assert_peak_under(server, 200)

    held = server.process.descriptors
    viewers.pop().close()
    wait_for(lambda: server.process.descriptors < held, "a free place")
    assert metric(server, "refusals_total", reason="full") == len(LISTENERS)


def test_a_head_or_a_handshake_is_given_less_time_than_a_login(lab, display, server):
    secure = start_with_every_door(lab, display, *make_certificate(lab).options)
    proxy = start_proxy(lab, server.port)
    typist = lab.enter_context(connect(server.port))
    stalled = []
    for port, opening in [
            (proxy.port, b"GET / HTTP/1.1\r\n"),
            (secure.http_port, b"\x16\3\1"),
            (secure.port, b"RFB 003.008\n\x13\0\2" + struct.pack(">I", 261)),
            (server.rdp_port, bytes.fromhex("030000130ee000000000000100080001000000"))]:
        stalled.append(lab.enter_context(connect(port)))
        stalled[-1].sendall(opening)
    for stream in stalled:
        drain(stream)
    Client(typist, password=PASSWORD).refresh()


@pytest.mark.parametrize("size, refused", [(16384, False), (16385, True)])
def test_an_http_head_of_16_kib(lab, server, size, refused):
    for port in (server.http_port, start_proxy(lab, server.port).port):
        padding = size - len(request_head(port, "/health", {"X-Padding": ""}))
        with connect(port) as stream, stream.makefile("rb") as reader:
            stream.sendall(request_head(port, "/health", {"X-Padding": "x" * padding}))
            assert (read_response(reader).status == 431) == refused


@pytest.mark.parametrize("route", UPGRADES[:-1])
def test_a_websocket_message_of_1_mib(lab, server, route):
    viewer = lab.enter_context(WebSocket(server.http_port, route + QUERY))
    viewer.socket.sendall(frame(b"x" * MIB, 1) + frame(b"alive", PING))
    while viewer.read_frame() != (PONG, b"alive"):
        pass
    viewer.socket.sendall(frame(b"x" * MIB, 1, fin=False) + frame(b"", 0, length=1))
    while (last := viewer.read_frame())[0] != 8:
        pass
    assert last[1][:2] == struct.pack(">H", 1009)


def test_a_websocket_message_of_1_mib_around_rfb(lab, server):
    direct = enter(lab, server, "websockify")
    for viewer in (direct, start_proxy(lab, server.port).connect(password=PASSWORD)):
        viewer.cut_text(b"x" * (MIB - 8))
        viewer.refresh()
        viewer.stream.socket.sendall(frame(b"", length=MIB + 1))
        assert viewer.stream.wait_for_close()[0] == 1009


def copy(viewer, how, text):
    if how == "extended":
        viewer.provide_clipboard(text.decode())
    elif isinstance(viewer, Client):
        message = struct.pack(">B3xI", 6, len(text)) + text
        for start in range(0, len(message), MIB):
            viewer.stream.sendall(message[start:start + MIB])
    else:
        step = 45_000
        viewer.copy_in_chunks([text[start:start + step] for start in range(0, len(text), step)])


def list_extended_clipboard(viewer):
    viewer.set_encodings([Encoding.RAW, Encoding.EXTENDED_CLIPBOARD])
    viewer.until(lambda: viewer.clipboard_caps, "the capabilities")


@pytest.mark.parametrize("door, how", [("rfb", "plain"), ("rfb", "extended"),
                                       ("websockify", "plain"), ("selkies", "chunks"),
                                       ("selkies-upstream", "chunks")])
def test_a_clipboard_of_16_mib(lab, display, server, door, how):
    def paste():
        return display.run("xclip", "-o", "-selection", "clipboard", text=False, check=False).stdout

    viewer = enter(lab, server, door)
    if how == "extended":
        list_extended_clipboard(viewer)
    longest = b"x" * (16 * MIB - (how == "extended"))  # There it ends with a zero byte.
    copy(viewer, how, longest)
    wait_for(lambda: paste() == longest, "the text")
    copy(viewer, how, b"y" + longest)
    wait_for(lambda: metric(server, "drops_total", kind="message"), "a drop")
    assert "limit" in server.process.stderr and paste()[:1] == b"x"
    copy(viewer, how, b"alive")
    wait_equal(paste, b"alive")
    assert_peak_under(server, 150)


@pytest.mark.parametrize("claimed", [1 << 30, 5])
def test_a_clipboard_that_inflates_to_a_gibibyte(lab, server, claimed):
    deflater = zlib.compressobj()
    start = deflater.compress(struct.pack(">I", claimed)) + deflater.flush(zlib.Z_FULL_FLUSH)
    mebibyte = deflater.compress(b"x" * MIB) + deflater.flush(zlib.Z_FULL_FLUSH)
    viewer = enter(lab, server, "rfb")
    list_extended_clipboard(viewer)
    viewer.extended_clipboard(PROVIDE | TEXT, start + mebibyte * 1024)
    assert not pictures.difference(viewer.refresh(), PICTURE)
    assert_peak_under(server, 50)


def test_a_length_that_is_only_claimed_takes_no_memory(lab, server):
    for length in (16 * MIB, 2 ** 31 - 1, -16 * MIB, -2 ** 31):
        for door in ("rfb", "websockify") * 4:
            viewer = enter(lab, server, door)
            list_extended_clipboard(viewer)
            viewer.send("B3xiI", 6, length, PROVIDE | TEXT)
    for length in (16 * MIB, 2 ** 32 - 1, 2 ** 64):
        for _ in range(4):
            enter(lab, server, "selkies").send(f"clipboard_start,text/plain,{length}",
                                               "clipboard_data," + encoded("x"))
            enter(lab, server, "selkies-upstream").send(f"cws,t,{length}", "cwd,t," + encoded("x"))
    for route in UPGRADES:
        lab.enter_context(WebSocket(server.http_port, route + QUERY,
                                    early=frame(b"", length=2 ** 63 - 1)))
    probe = Probe(lab, server).painted(SIZE)
    probe._send(probe._id, struct.pack("<II", 2 ** 32 - 1, 1) + b"x")
    for door in TCP_DOORS:
        enter(lab, server, door).wait_for_picture(PICTURE)
    assert_peak_under(server, 80)


def test_a_screen_of_16384_pixels_a_side(lab):
    display = start_cursorless_xvfb(lab, (16384, 16))
    picture = pictures.photo(display.size)
    display.paint(picture)
    assert not pictures.difference(
        enter(lab, start_with_every_door(lab, display), "rfb").refresh(), picture)

    result = lab.run(program("deskproto-server"), "--display", start_xvfb(lab, (16385, 16)).name,
                     "--rfb", "127.0.0.1:0", "--no-audio", check=False)
    assert result.returncode == 1 and "16384" in result.stderr


def test_strangers_cannot_fill_the_log(lab, server):
    for _ in range(400):
        with connect(server.port) as stream:
            stream.sendall(b"not this one")
            drain(stream)
    wait_until_alone(server)
    assert metric(server, "refusals_total", reason="malformed") == 400
    assert "more of this kind are left out" in server.process.stderr
    assert server.process.stderr.count("\n") < 400

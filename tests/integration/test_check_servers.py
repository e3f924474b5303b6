"""`deskproto check` against real servers: ours, and other people's."""

import zlib

import numpy as np
import pytest

from harness import peers, pictures
from harness.certificates import make_certificate
from harness.check import check
from harness.pixel_format import PixelFormat
from harness.proxy import start_proxy
from harness.server import start_server
from harness.sound import SoundServer
from harness.xserver import start_xvfb

SIZE = (320, 240)
PASSWORD = "secret"
THOROUGH = ("--strict", "--intrusive")


def painted(display):
    display.paint(pictures.mixed(display.size))
    return display


@pytest.fixture(scope="module")
def display(module_lab):
    return painted(start_xvfb(module_lab, SIZE))


@pytest.fixture(scope="module")
def sound(module_lab):
    server = SoundServer(module_lab)
    server.play_tones()
    return server


def assert_passes(run, *groups):
    """No case fails, and none of the groups' cases is skipped."""
    assert (run.failures, run.error, run.status) == ({}, "", 0)
    for group in groups:
        verdicts = {case["verdict"] for name, case in run.cases.items() if name.startswith(group)}
        assert verdicts == {"pass"}, run.text


def test_our_server(lab, display, sound):
    server = start_server(lab, display, password=PASSWORD, audio=True, env=sound.env)
    run = check(lab, server.url, *THOROUGH, password=PASSWORD)
    assert_passes(run, "rfb.handshake", "rfb.request", "rfb.format", "rfb.encoding.zrle",
                  "rfb.encoding.trle", "rfb.encoding.h264", "rfb.encoding.tight.jpeg", "rfb.fence",
                  "rfb.continuous-updates", "rfb.stream", "replit-audio", "qemu-audio")


def test_our_server_on_a_wide_screen_of_depth_16(lab):
    server = start_server(lab, painted(start_xvfb(lab, (2200, 64), depth=16)))
    run = check(lab, server.url, "--strict", "--only", "rfb.format,rfb.encoding.tight")
    assert_passes(run, "rfb.encoding.tight.width", "rfb.format.rgb888")


def test_our_server_over_websocket(lab, display):
    server = start_server(lab, display, "--port", 0, "--token", "T0KEN", password=PASSWORD)
    url = f"ws://127.0.0.1:{server.http_port}/websockify"
    assert_passes(check(lab, url, *THOROUGH, "--token", "T0KEN"), "websocket", "rfb.stream")
    wrong = check(lab, url.replace("websockify", "elsewhere"), "--token", "T0KEN")
    assert wrong.status == 2 and "404" in wrong.error


def test_our_server_over_tls(lab, display):
    options = make_certificate(lab).options
    server = start_server(lab, display, "--port", 0, "--token", "T0KEN", *options,
                          password=PASSWORD)
    secure = f"wss://127.0.0.1:{server.http_port}/websockify?token=T0KEN"
    cases = (*THOROUGH, "--only", "websocket,rfb.security,rfb.handshake,rfb.stream")
    assert_passes(check(lab, secure, *cases, "--ca-file", options[1]), "websocket")
    assert_passes(check(lab, server.url, *cases, "--ca-file", options[1], password=PASSWORD),
                  "rfb.security.vencrypt.x509-vnc", "rfb.security.vencrypt.x509-plain",
                  "rfb.security.wrong-password.x509")
    for url in (secure, server.url):
        untrusted = check(lab, url, password=PASSWORD)
        assert untrusted.status == 2 and "not trusted" in untrusted.error
        assert_passes(check(lab, url, "--insecure", "--only", "rfb.request", password=PASSWORD))


def test_xtigervnc_with_its_lockout_on(lab):
    _, certificate, _, key = make_certificate(lab).options
    peer = peers.start_xtigervnc(lab, SIZE, password=PASSWORD, flags=[
        "-UseBlacklist=1", "-SecurityTypes", "VncAuth,TLSVnc,X509Vnc", "-X509Cert", certificate,
        "-X509Key", key])
    painted(peer.display)
    run = check(lab, peer.url, *THOROUGH, "--ca-file", certificate, password=PASSWORD)
    assert_passes(run, "rfb.handshake", "rfb.format", "rfb.encoding.zrle", "rfb.encoding.hextile",
                  "rfb.resize", "rfb.fence", "rfb.security.vencrypt.x509-vnc")
    assert peer.display.size == SIZE


def test_xtigervnc_through_our_proxy(lab, sound):
    peer = peers.start_xtigervnc(lab, SIZE, password=PASSWORD)
    painted(peer.display)
    proxy = start_proxy(lab, peer.port, "--enable-audio", env=sound.env)
    run = check(lab, proxy.url, *THOROUGH, password=PASSWORD)
    assert_passes(run, "websocket", "replit-audio", "rfb.handshake", "rfb.encoding.zrle")


def test_xtigervnc_with_a_busy_screen(lab):
    peer = peers.start_xtigervnc(lab, SIZE)
    painted(peer.display).start("xterm", "-geometry", "20x8", "-e", "sh", "-c",
                                "while date +%N; do sleep 0.02; done")
    peer.process.wait_for(lambda: peer.display.root.query_tree().children, "a terminal")
    run = check(lab, peer.url, "--strict", "--only",
                "rfb.request,rfb.update,rfb.format,rfb.encoding.tight,rfb.fence,rfb.continuous*")
    assert_passes(run, "rfb.format.rgb565", "rfb.encoding.tight.rgb888")


# The faults below are real. Each test sees its server's fault again through the harness's client.

def first_rectangle(peer, encodings, area=None, **options):
    """The client, after it has read the header of an update's first rectangle, and that header."""
    client = peer.connect(encodings=encodings, **options)
    client.send("BB4H", 3, 0, *(area or (0, 0, *client.size)))
    assert client.unpack("BxH")[0] == 0
    return client, client.unpack("4Hi")


def assert_zrle_drops_the_top_byte(peer):
    high = PixelFormat(shifts=(24, 16, 8))
    client, _ = first_rectangle(peer, [16], pixel_format=high)
    tile = zlib.decompressobj().decompress(client.read(*client.unpack("I")))
    # The first colour of the first tile: the unused byte, and two of the three channels.
    _, green, blue = peer.grab()[0, 0]
    assert tile[1:4] == bytes([0, blue, green])


def test_x11vnc(lab):
    peer = peers.start_x11vnc(lab, SIZE)
    painted(peer.display)
    # It takes a while over each connection, so this is a selection.
    run = check(lab, peer.url, "--only", "rfb.handshake,rfb.encoding.zrle.rgb888*,"
                "rfb.encoding.*.bgr233,rfb.encoding.tight.no*,rfb.cursor.shape,rfb.resize")
    assert set(run.failures) == {"rfb.encoding.zrle.rgb888-high",
                                 "rfb.encoding.tight.no-jpeg-at-8-bits"}
    peer.display.paint(pictures.solid(SIZE, (10, 20, 30)))
    peer.connect(encodings=[0, -239]).wait_for_picture(peer.grab())
    assert_zrle_drops_the_top_byte(peer)

    peer.display.paint(pictures.noise(SIZE))
    peer.connect(encodings=[0, -239]).wait_for_picture(peer.grab())
    client, _ = first_rectangle(peer, [7, -27],
                                pixel_format=PixelFormat(8, 8, maxima=(7, 7, 3), shifts=(5, 2, 0)))
    assert client.read(1) == b"\x90"


def test_xtightvnc(lab):
    peer = peers.start_xtightvnc(lab, SIZE, password=PASSWORD)
    painted(peer.display)
    run = check(lab, peer.url, password=PASSWORD)
    assert_passes(run, "rfb.security.tight", "rfb.encoding.corre", "rfb.encoding.zlib")

    fault = "rfb.request.past-the-edge"
    assert set(check(lab, peer.url, "--intrusive", "--only", fault,
                     password=PASSWORD).failures) == {fault}
    _, (x, _, width, _, _) = first_rectangle(peer, [0], (SIZE[0] - 8, 0, 16, 8))
    assert x + width > SIZE[0]


def test_qemu(lab):
    peer = peers.start_qemu(lab)
    run = check(lab, peer.url, "--only", "rfb.handshake,rfb.request,rfb.update,rfb.format,"
                "rfb.encoding.zrle,rfb.encoding.tight-png,rfb.resize")
    assert set(run.failures) == {
        "rfb.update.announcements-on-request", "rfb.format.rgb888-big-endian",
        "rfb.encoding.zrle.rgb888-high", "rfb.encoding.tight-png.rgb565-big-endian"}
    big_endian = peer.connect(encodings=[0], pixel_format=PixelFormat(big_endian=True))
    assert not np.array_equal(big_endian.refresh(), peer.grab())
    assert np.array_equal(peer.connect(encodings=[0]).refresh(), peer.grab())
    assert peer.connect(encodings=[0, -258]).unpack("BxH8xi") == (0, 1, -258)

"""The library's own server, in the example that the README leads with and in a game loop."""

import re
import signal

import pytest

from harness.browser import Browser
from harness.certificates import make_certificate
from harness.check import check
from harness.embedded import PASSWORD, picture_of_example, start_example, start_polled_server
from harness.lab import ROOT
from harness.novnc import NoVnc
from harness.rfb import Encoding, Refused
from harness.viewers import LibVncViewer, start_tigervnc_viewer, start_tightvnc_viewer
from harness.waiting import wait_equal, wait_for
from harness.xserver import start_xvfb

SIZE = (640, 480)
SOURCE = (ROOT / "examples/embedded_server.cpp").read_text()


@pytest.fixture(scope="module")
def browser(module_lab):
    return Browser(module_lab)


@pytest.fixture(scope="module")
def monitor(module_lab):
    return start_xvfb(module_lab, (900, 700))


def with_dot(size, x, y):
    picture = picture_of_example(size)
    picture[y:y + 6, x:x + 6] = 255
    return picture


def has_unread_bytes(port):
    with open("/proc/net/tcp") as table:
        return any(fields[1].endswith(f":{port:04X}") and fields[3] == "01"
                   and int(fields[4].partition(":")[2], 16) for fields in map(str.split, table))


def test_the_example_is_short_and_uses_only_public_headers():
    code = [line for line in map(str.strip, SOURCE.splitlines()) if line and line[:2] != "//"]
    assert len(code) <= 45
    for header in re.findall(r"#include (.*)", SOURCE):
        assert re.fullmatch(r"<\w+>|<proto/(?!.*detail).*>", header)


def test_the_example_passes_every_check(lab):
    run = check(lab, start_example(lab).url, "--strict", "--intrusive", password=PASSWORD)
    assert (run.failures, run.error, run.status) == ({}, "", 0)
    for group in ("rfb.resize", "rfb.fence", "rfb.continuous-updates", "rfb.request", "rfb.format",
                  "rfb.encoding.zrle", "rfb.encoding.hextile", "rfb.stream"):
        assert {case["verdict"] for name, case in run.cases.items()
                if name.startswith(group)} - {"info"} == {"pass"}, run.text


def test_a_polled_server_passes_the_checks_of_websocket(lab):
    server = start_polled_server(lab, (200, 150), "VncAuth")
    run = check(lab, server.websocket_url, "--strict", "--intrusive", "--only",
                "websocket,rfb.handshake,rfb.stream", password=PASSWORD)
    assert (run.failures, run.ids("skip"), run.status) == ({}, set(), 0)


def test_the_example_in_tigervnc(lab, monitor):
    server = start_example(lab)
    other = server.connect(encodings=[Encoding.RAW, Encoding.EXTENDED_DESKTOP_SIZE,
                                      Encoding.CURSOR])
    viewer = start_tigervnc_viewer(lab, monitor, server, "-NoJPEG", "-RemoteResize=1")
    viewer.wait_for_picture(picture_of_example(SIZE))
    viewer.click(100, 50)
    viewer.wait_for_picture(with_dot(SIZE, 100, 50))
    other.wait_for_picture(with_dot(SIZE, 100, 50))
    viewer.type(" ")
    viewer.wait_for_picture(picture_of_example(SIZE))

    other.cut_text(b"caf\xe9")
    wait_equal(monitor.paste, "café")

    viewer.window.configure(width=700, height=333)
    monitor.x.sync()
    viewer.wait_for_picture(picture_of_example((700, 333)))
    other.wait_for_picture(picture_of_example((700, 333)))


def test_the_example_in_novnc(lab, browser):
    server = start_example(lab)
    with browser.open() as page:
        # The port waits a tenth of a second for a browser, which a busy machine might miss.
        server.process.popen.send_signal(signal.SIGSTOP)
        viewer = NoVnc(page, f"ws://127.0.0.1:{server.port}/", PASSWORD)
        wait_for(lambda: has_unread_bytes(server.port), "the browser's request")
        server.process.popen.send_signal(signal.SIGCONT)
        viewer.wait_for_picture(picture_of_example(SIZE))
        viewer.click(100, 50)
        viewer.wait_for_picture(with_dot(SIZE, 100, 50))
        page.press("Space")
        viewer.wait_for_picture(picture_of_example(SIZE))
        assert page.evaluate("() => document.querySelector('canvas').style.cursor")[:4] == "url("


def test_the_example_demands_its_password(lab):
    with pytest.raises(Refused, match="Wrong password"):
        start_example(lab).connect(password="guess")


def test_a_polled_server_in_libvncclient_and_tightvnc(lab, monitor):
    server = start_polled_server(lab, (320, 200), "VncAuth")
    for viewer, key in ((LibVncViewer(lab, server, "zrle"), "a"),
                        (start_tightvnc_viewer(lab, monitor, server, "-nojpeg"), "b")):
        viewer.wait_for_picture(server.picture)
        viewer.click(5, 5)
        viewer.type(key)
        server.process.wait_for_output(f"^key {ord(key)} 1\nkey {ord(key)} 0")


@pytest.mark.parametrize("security", ["Plain", "TLSNone", "TLSVnc", "TLSPlain", "X509None",
                                      "X509Vnc", "X509Plain"])
def test_tigervnc_logs_in_with_vencrypt(lab, monitor, monkeypatch, security):
    _, certificate, _, key = make_certificate(lab).options
    server = start_polled_server(lab, (320, 200), security, certificate, key)
    monkeypatch.setenv("VNC_USERNAME", "anyone")
    monkeypatch.setenv("VNC_PASSWORD", PASSWORD)
    viewer = start_tigervnc_viewer(lab, monitor, server, "-NoJPEG", f"-X509CA={certificate}",
                                   *["-SecurityTypes=Plain"] * (security == "Plain"))
    viewer.wait_for_picture(server.picture)
    assert f"Choosing security type {security}" in viewer.process.stderr


def test_novnc_logs_in_with_rsa_aes(lab, browser):
    server = start_polled_server(lab, (320, 200), "RA2ne")
    with browser.open() as page:
        viewer = NoVnc(page, server.websocket_url, PASSWORD)
        viewer.wait_for_picture(server.picture)
        assert viewer.state["fingerprint"] == server.fingerprint.replace(":", "").lower()
    with browser.open() as page:
        assert NoVnc(page, server.websocket_url, "guess").settled()["refusal"] == "Wrong password"

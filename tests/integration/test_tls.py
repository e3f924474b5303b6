"""deskproto-server --tls, whose certificate is made once and kept."""

import base64
import hashlib
import re
import ssl

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from harness import pictures
from harness.server import start_server
from harness.viewers import start_cursorless_xvfb, start_tigervnc_viewer
from harness.waiting import wait_for
from harness.websocket import fetch

SIZE = (320, 240)


@pytest.fixture
def desktop(lab):
    display = start_cursorless_xvfb(lab, SIZE)
    display.paint(pictures.noise(SIZE))
    return display


def serve(lab, desktop):
    return start_server(lab, desktop, "--tls", "--port", 0, "--rdp", 0, password="secret")


def test_one_certificate_is_kept_and_printed_and_serves_https(lab, desktop):
    first, second = serve(lab, desktop), serve(lab, desktop)
    folder = lab.home / ".local/state/deskproto"
    assert (folder / "private.pem").stat().st_mode & 0o777 == 0o600
    public = (folder / "certificate.pem").read_text()
    digest = hashlib.sha256(ssl.PEM_cert_to_DER_cert(public)).hexdigest()
    for server in (first, second):
        printed = re.findall(r"SHA-256 is ([\w:]+)", server.process.stdout)
        assert [each.replace(":", "").lower() for each in printed] == [digest, digest]
    key = x509.load_pem_x509_certificate(public.encode()).public_key().public_bytes(
        Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    pin = base64.b64encode(hashlib.sha256(key).digest()).decode()
    assert f"pin-sha256={pin}" in first.process.stdout
    assert fetch(second.http_port, "/", tls=ssl.create_default_context(cadata=public)).status == 200


def test_plain_http_is_redirected_and_given_nothing(lab, desktop):
    port = serve(lab, desktop).http_port
    reply = fetch(port, "/main.js?a=b")
    assert (reply.status, reply.headers["Location"]) == (307,
                                                         f"https://127.0.0.1:{port}/main.js?a=b")
    assert b"import" not in reply.body
    assert fetch(port, "/", {"Host": "a@elsewhere.test"}).status == 400


def test_tigervnc_asks_once_and_never_again(lab, desktop):
    screen = start_cursorless_xvfb(lab, (900, 700))
    viewer = start_tigervnc_viewer(lab, screen, serve(lab, desktop), "-NoJPEG")
    dialog, = wait_for(lambda: screen.run("xdotool", "search", "--onlyvisible", "--name",
                                          "[Cc]ertificate", check=False).stdout.split(), "a prompt")
    place = screen.x.create_resource_object("window", int(dialog)).get_geometry()
    screen.run("xdotool", "mousemove", "--window", dialog, place.width - 45, place.height - 22,
               "click", 1)
    viewer.wait_for_picture(desktop.grab())
    viewer.process.stop()

    again = start_tigervnc_viewer(lab, screen, serve(lab, desktop), "-NoJPEG")
    again.wait_for_picture(desktop.grab())
    assert "X509Vnc" in again.process.stderr

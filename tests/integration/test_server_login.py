"""Starting and stopping the server, and who gets in."""

import re
import signal
import socket
import ssl
import struct

import pytest

from harness import pictures
from harness.certificates import make_certificate
from harness.lab import program
from harness.observer import keys_down
from harness.peers import vnc_password_file
from harness.rfb import Client, Encoding, Refused, connect
from harness.server import Server, start_server
from harness.viewers import start_cursorless_xvfb
from harness.waiting import wait_for

SIZE = (160, 120)
PICTURE = pictures.mixed(SIZE)
NONE, VNC, TIGHT, VENCRYPT = 1, 2, 16, 19
PLAIN, X509_NONE, X509_VNC, X509_PLAIN = 256, 260, 261, 262


@pytest.fixture(scope="module")
def screen(module_lab):
    display = start_cursorless_xvfb(module_lab, SIZE)
    display.paint(PICTURE)
    return display


@pytest.fixture(scope="module")
def tls_options(module_lab):
    return make_certificate(module_lab).options


def assert_sees_the_screen(client):
    assert not pictures.difference(client.refresh(), PICTURE)


def assert_closed(client):
    with pytest.raises((EOFError, ConnectionResetError)):
        while True:
            client.receive()


def greeted(server):
    """A client that has been offered security types, and those types."""
    client = server.connect(handshake=False)
    client.stream.sendall(client.read(12))
    return client, list(client.read(*client.unpack("B")))


def offered_subtypes(server):
    client, _ = greeted(server)
    client.send("B", VENCRYPT)
    client.stream.sendall(client.read(2))
    assert client.unpack("B") == (0,)
    return client, list(client.unpack("%dI" % client.unpack("B")))


def start_tls(client, subtype, certificate):
    client.send("I", subtype)
    assert client.unpack("B") == (1,)
    context = ssl.create_default_context(cafile=certificate)
    client.stream = context.wrap_socket(client.stream, server_hostname="127.0.0.1")


def plain_login(client, password):
    client.send("II", 2, len(password), tail=b"me" + password)
    return client.unpack("I") == (0,)


def test_a_password_is_made_shown_once_and_demanded(lab, screen):
    process = lab.start(program("deskproto-server"), "--rfb", "127.0.0.1:0", "--no-audio",
                        "--log-level", "trace", env=screen.env)
    server = Server(lab, process, screen, None)
    password, = re.findall(r"^Password: +(\S{8})$", process.stdout, re.MULTILINE)
    with pytest.raises(Refused):
        server.connect()
    assert_sees_the_screen(server.connect(password=password))
    assert password not in process.stderr
    assert server.http_port is None


@pytest.mark.parametrize("version", ["3.3", "3.5", "3.7", "3.8", "3.889"])
def test_each_version_logs_in_only_with_the_password(lab, screen, version):
    server = start_server(lab, screen, password="s3cret")
    client = server.connect(version=version)
    assert client.security_types == ([VNC] if version in ("3.3", "3.5") else [VNC, TIGHT])
    assert_sees_the_screen(client)
    with pytest.raises(Refused, match="Wrong password" if version.startswith("3.8") else None):
        server.connect(version=version, password="s3creT")
    server.process.wait_for_output("wrong password")


def test_a_vncpasswd_file_serves(lab, screen):
    server = start_server(lab, screen, "--rfbauth", vnc_password_file(lab, "stored"))
    assert_sees_the_screen(server.connect(password="stored"))


def test_a_long_password_is_warned_of(lab, screen):
    server = start_server(lab, screen, password="more than eight")
    assert "first 8 bytes" in server.process.stderr
    assert_sees_the_screen(server.connect(password="more tha"))


def test_with_a_certificate_only_encrypted_logins_are_offered(lab, screen, tls_options):
    server = start_server(lab, screen, *tls_options, password="s3cret")
    assert greeted(server)[1] == [VENCRYPT]
    client, subtypes = offered_subtypes(server)
    assert subtypes == [X509_VNC, X509_PLAIN]
    client.send("I", PLAIN)
    assert client.unpack("I") == (1,)
    with pytest.raises(Refused, match="3.7 or later"):
        server.connect(version="3.3")


def test_unencrypted_logins_can_be_asked_for(lab, screen, tls_options):
    server = start_server(lab, screen, *tls_options, "--allow-unencrypted", password="s3cret")
    client = server.connect()
    assert client.security_types == [VENCRYPT, VNC, TIGHT]
    assert_sees_the_screen(client)


@pytest.mark.parametrize("subtype, name", [(PLAIN, "Plain"), (X509_PLAIN, "x509plain")])
def test_plain_compares_the_whole_password(lab, screen, tls_options, subtype, name):
    server = start_server(lab, screen, *tls_options, "--security", name, password="more than eight")
    assert "first 8 bytes" not in server.process.stderr
    for password in (b"more tha", b"", b"more than eight"):
        client, subtypes = offered_subtypes(server)
        assert subtypes == [subtype]
        client.send("I", PLAIN) if subtype == PLAIN else start_tls(client, subtype, tls_options[1])
        assert plain_login(client, password) == (password == b"more than eight")
    client.initialise()
    assert_sees_the_screen(client)


def test_tls_without_a_password(lab, screen, tls_options):
    client, subtypes = offered_subtypes(start_server(lab, screen, *tls_options))
    assert subtypes == [X509_NONE]
    start_tls(client, X509_NONE, tls_options[1])
    assert client.unpack("I") == (0,)
    assert not client.stream.session.has_ticket  # One would stall TigerVNC's viewer.
    client.initialise()
    assert_sees_the_screen(client)


def test_ipv6(lab, screen):
    server = start_server(lab, screen, "--rfb", "[::1]:0")
    assert "vnc://[::1]:" in server.process.stdout
    assert_sees_the_screen(Client(lab.enter_context(connect(server.port, "::1"))))


@pytest.mark.parametrize("message, logged", [
    (b"\x63", "unknown type"),
    (b"\0\0\0\0" + struct.pack(">4B3H3B3x", 24, 24, 0, 1, 255, 255, 255, 16, 8, 0),
     "bits-per-pixel"),
    (b"\2\0\xff\xff", "over the limit"),
    (b"\x96\1" + bytes(8), "not negotiated"),
    (b"\6\0\0\0\x80\0\0\0\x10\0\0\1", "not negotiated"),
    (b"\xf8" + bytes(7) + b"\x41", "length")])
def test_a_malformed_message_closes_that_connection_only(lab, screen, message, logged):
    server = start_server(lab, screen)
    bystander, offender = server.connect(), server.connect()
    offender.stream.sendall(message)
    assert_closed(offender)
    assert_sees_the_screen(bystander)
    assert logged in server.process.stderr


def test_keys_are_released_after_a_malformed_message(lab, screen):
    server = start_server(lab, screen, "--log-level", "info")
    client = server.connect()
    client.key(0xffe3, True)
    wait_for(lambda: keys_down(screen), "the key")
    client.send("B", 99)
    server.process.wait_for(lambda: not keys_down(screen), "the release")


@pytest.mark.parametrize("reset", [False, True])
def test_a_viewer_may_vanish_at_any_byte(lab, screen, reset):
    server = start_server(lab, screen, "--view-only", "--log-level", "info")
    encodings = (7, Encoding.FENCE, Encoding.CONTINUOUS_UPDATES, Encoding.EXTENDED_CLIPBOARD)
    session = b"RFB 003.008\n\1\1" + struct.pack(
        ">BxH4i" "BB4H" "BB4H" "B3xI3s", 2, 4, *encodings, 3, 0, 0, 0, *SIZE, 150, 1, 0, 0, *SIZE,
        6, 3, b"abc")
    for length in range(len(session) + 1):
        with connect(server.port) as stream:
            assert stream.recv(12)
            stream.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))
            stream.sendall(session[:length])
    server.process.wait_for(
        lambda: server.process.stderr.count(": disconnected") == len(session) + 1, "every end")
    assert_sees_the_screen(server.connect())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signals_end_it_cleanly(lab, screen, number):
    server = start_server(lab, screen)
    client = server.connect()
    assert_sees_the_screen(client)
    client.request(incremental=False)
    server.process.popen.send_signal(number)
    assert server.process.wait() == 0
    assert re.fullmatch(r".* logged in over rfb .*\n.* left rfb .*\n", server.process.stderr)
    assert_closed(client)


def failure_of(lab, screen, *options):
    result = lab.run(program("deskproto-server"), "--display", screen.name, *options, check=False)
    assert result.returncode == 1
    assert result.stdout == ""
    line, = result.stderr.splitlines()
    return line


def test_a_port_in_use_is_explained(lab, screen):
    port = start_server(lab, screen).port
    for options in (["--rfb", f"127.0.0.1:{port}"], ["--port", port]):
        assert re.search(f"{port}.* in use.*another", failure_of(lab, screen, *options))


@pytest.mark.parametrize("options, says", [
    ("--rfb localhost", "has no port"),
    ("--rfb 127.0.0.1:0 --framerate 0", "--framerate"),
    ("--rfb 127.0.0.1:0 --bind ::1", "add --port"),
    ("--port 0 --token=", "--token"),
    ("--port 0 --password-file /nonexistent", "/nonexistent"),
    ("--port 0 --password-file /dev/null", "first line"),
    ("--port 0 --no-auth --token x", "excludes"),
    ("--port 0 --tls-cert x", "--tls-key"),
    ("--port 0 --security None", "needs --no-auth"),
    ("--port 0 --security VncAuth --no-auth", "remove --no-auth"),
    ("--port 0 --security X509Vnc", "needs --tls"),
    ("--port 0 --security Rot13", "no type Rot13"),
    ("--port 0 --log-level loud", "loud"),
    ("--port 0 --no-auth --bind 0.0.0.0", "--allow-open-access"),
    ("--no-auth --rfb 0.0.0.0:0", "--allow-open-access")])
def test_mistakes_get_one_line(lab, screen, options, says):
    assert says in failure_of(lab, screen, *options.split())


def test_help_and_version(lab):
    assert "Examples:" in lab.run(program("deskproto-server"), "--help").stdout
    assert re.fullmatch(r"deskproto-server [\d.]+\n",
                        lab.run(program("deskproto-server"), "--version").stdout)

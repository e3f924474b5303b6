"""Unix sockets, bare ports, and viewers that listen."""

import os
import re
import socket
import tempfile

import pytest

from harness import pictures
from harness.check import check
from harness.lab import free_port, program
from harness.observer import keys_down
from harness.peers import vnc_password_file
from harness.rfb import Client, Encoding, Refused
from harness.server import start_server
from harness.viewers import WindowViewer, start_cursorless_xvfb
from harness.waiting import TIMEOUT
from harness.websocket import read_response

SIZE = (320, 240)


@pytest.fixture
def desktop(lab):
    display = start_cursorless_xvfb(lab, SIZE)
    display.paint(pictures.noise(SIZE))
    return display


@pytest.fixture
def folder(lab):
    """A socket's path must be short."""
    return lab.enter_context(tempfile.TemporaryDirectory())


def dial(lab, path):
    stream = lab.enter_context(socket.socket(socket.AF_UNIX))
    stream.settimeout(TIMEOUT)
    stream.connect(path)
    return stream


def status_of(lab, path, target):
    stream = dial(lab, path)
    stream.sendall(f"GET {target} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    return read_response(stream.makefile("rb")).status


def test_every_port_can_be_a_socket_and_still_demands_its_secret(lab, desktop, folder):
    server = start_server(lab, desktop, "--rfb", f"unix:{folder}/rfb", "--rdp",
                          f"unix:{folder}/rdp", "--bind", f"unix:{folder}/http", "--token", "t",
                          password="secret")
    assert {os.stat(f"{folder}/{name}").st_mode & 0o777 for name in os.listdir(folder)} == {0o600}
    with pytest.raises(Refused):
        Client(dial(lab, f"{folder}/rfb"), password="wrong")
    Client(dial(lab, f"{folder}/rfb"), password="secret").wait_for_picture(desktop.grab())
    assert [status_of(lab, f"{folder}/http", f"/api/access?token={token}")
            for token in "xt"] == [401, 200]
    assert [check(lab, f"unix:{folder}/rdp", "--protocol", "rdpsnd", "--insecure", "--only",
                  "rdpsnd.connects", password=password).status
            for password in ("wrong", "secret")] == [2, 0]
    assert f"unix:{folder}/rfb: logged in" in server.process.stderr
    server.process.stop()
    assert os.listdir(folder) == []


def test_a_key_stays_down_over_a_socket_while_its_viewer_answers(lab, desktop, folder):
    start_server(lab, desktop, "--rfb", f"unix:{folder}/rfb")
    viewer = Client(dial(lab, f"{folder}/rfb"), encodings=[Encoding.RAW, Encoding.FENCE])
    viewer.sync()
    viewer.key(0xFFE1, True)
    for _ in range(5):  # The server's probes, a second apart.
        viewer.receive()
    assert keys_down(desktop)


def test_only_a_dead_socket_is_replaced(lab, desktop, folder):
    def refusal(name):
        return desktop.run(program("deskproto-server"), "--rfb", f"unix:{folder}/{name}",
                           check=False).stderr
    first = start_server(lab, desktop, "--rfb", f"unix:{folder}/rfb")
    notes = lab.write(f"{folder}/notes", "precious")
    assert "in use" in refusal("rfb") and "in use" in refusal("notes")
    assert notes.read_text() == "precious"
    first.process.popen.kill()
    first.process.wait()
    start_server(lab, desktop, "--rfb", f"unix:{folder}/rfb")
    assert Client(dial(lab, f"{folder}/rfb")).size == SIZE


def test_the_proxy_and_the_tool_listen_on_sockets(lab, desktop, folder):
    port = start_server(lab, desktop, "--rfb", 0).port
    lab.start(program("deskproto-proxy"), "--address", f"unix:{folder}/proxy", "--rfb-server",
              f"127.0.0.1:{port}").wait_for_output("^Ready")
    assert status_of(lab, f"{folder}/proxy", "/health") == 200

    capture = lab.folder / "capture.pcapng"
    recorder = lab.start(program("deskproto"), "record", "--listen", f"unix:{folder}/record",
                         "--to", f"127.0.0.1:{port}", "-o", capture)
    recorder.wait_for_output("Recording")
    for _ in range(2):
        Client(dial(lab, f"{folder}/record")).wait_for_picture(desktop.grab())
    recorder.stop()
    assert lab.run(program("deskproto"), "dump", capture).stdout.count("ServerInit") == 2


def test_a_listening_viewer_is_called_and_asked_for_the_password(lab, desktop):
    port, screen = free_port(), start_cursorless_xvfb(lab, (500, 400))
    viewer = WindowViewer(lab, screen, None, "xtigervncviewer", "-RemoteResize=0", "-NoJPEG",
                          "-AutoSelect=0", "-MenuKey=", "-passwd", vnc_password_file(lab, "secret"),
                          "-listen", port)
    viewer.process.wait_for_output("Listening")
    server = desktop.start(program("deskproto-server"), "--connect", f"127.0.0.1:{port}",
                           "--password-file", lab.write("password", "secret"))
    viewer.wait_for_picture(desktop.grab())
    assert "VncAuth" in viewer.process.stderr and not re.search("RFB:|HTTP:", server.stdout)
    viewer.process.stop()
    assert server.wait() == 0


def test_a_called_viewer_with_a_wrong_password_gets_nothing(lab, desktop):
    listener = lab.enter_context(socket.create_server(("127.0.0.1", 0)))
    listener.settimeout(TIMEOUT)
    command = program("deskproto-server"), "--connect", listener.getsockname()[1]
    desktop.start(*command)
    with pytest.raises(Refused):
        Client(lab.enter_context(listener.accept()[0]), password="wrong")
    listener.close()
    result = desktop.run(*command, check=False)
    assert result.returncode == 1 and "cannot connect" in result.stderr

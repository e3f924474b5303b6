"""The programs in examples/, against real servers, an independent client and each other."""

import pytest

from harness import pictures
from harness.lab import free_port, program
from harness.peers import start_xtigervnc, start_xtightvnc
from harness.pixel_format import BGR888
from harness.rfb import Client, connect

SIZE = (640, 480)
PAPER, INK = (250, 245, 230), (30, 60, 160)


def screenshot(lab, port, password="", check=True):
    return lab.run(program("example-screenshot"), "127.0.0.1", port, lab.folder / "screen.png",
                   env={"VNC_PASSWORD": password}, check=check)


def assert_saved(lab, expected):
    assert not pictures.difference(pictures.load(lab.folder / "screen.png"), expected)


@pytest.mark.parametrize("start", [start_xtigervnc, start_xtightvnc])
def test_screenshot_of_a_real_server(lab, start):
    server = start(lab, (200, 150), password="s3cret")
    picture = pictures.mixed((200, 150))
    server.display.paint(picture)
    screenshot(lab, server.port, "s3cret")
    assert_saved(lab, picture)

    refused = screenshot(lab, server.port, "wrong", check=False)
    assert (refused.returncode, refused.stderr) == (1, "refused: login\n")


def test_screenshot_with_no_server(lab):
    result = screenshot(lab, free_port(), check=False)
    assert (result.returncode, result.stderr) == (1, "cannot connect: Connection refused\n")


def test_sketchpad(lab):
    server = lab.start(program("example-sketchpad"), 0)
    port = int(server.wait_for_output(r"vnc://127\.0\.0\.1:(\d+)\n")[1])
    with connect(port) as stream:
        stream.sendall(b"not a viewer")
        server.wait_for_output("Dropped a viewer: invalid value: ProtocolVersion")

    expected = pictures.solid(SIZE, PAPER)
    with connect(port) as stream:
        viewer = Client(stream, pixel_format=BGR888)
        viewer.pointer(300, 300, 1)
        viewer.tap(ord("c"))
        viewer.pointer(10, 20, 1)
        viewer.pointer(638, 479, 1)
        expected[20:26, 10:16] = expected[479:, 638:] = INK
        viewer.wait_for_picture(expected)

    screenshot(lab, port)
    assert_saved(lab, expected)

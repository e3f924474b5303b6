"""The programs in examples/, against real servers, an independent client and each other."""

import pathlib
import types

import pytest

from harness import pictures
from harness.browser import Browser
from harness.lab import free_port, program
from harness.peers import start_qemu, start_xtigervnc, start_xtightvnc
from harness.pixel_format import BGR888
from harness.rfb import Client, connect
from harness.server import start_server
from harness.sound import SoundServer, decode, until_right, wrong_tones
from harness.viewers import LibVncViewer
from harness.xserver import start_xvfb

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
    assert refused.returncode == 1 and refused.stderr.startswith("login: refused")


def test_screenshot_with_no_server(lab):
    result = screenshot(lab, free_port(), check=False)
    assert (result.returncode, result.stderr) == (1, "cannot connect: Connection refused\n")


def test_sketchpad(lab):
    server = lab.start(program("example-sketchpad"), 0)
    port = int(server.wait_for_output(r"vnc://127\.0\.0\.1:(\d+)\n")[1])
    with connect(port) as stream:
        stream.sendall(b"not a viewer")
        server.wait_for_output("Dropped a viewer: ProtocolVersion: signature: invalid value")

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


def test_sketchpad_serves_others_while_one_viewer_reads_nothing(lab):
    server = lab.start(program("example-sketchpad"), 0)
    port = int(server.wait_for_output(r"vnc://127\.0\.0\.1:(\d+)\n")[1])
    stalled, painter, watcher = (Client(lab.enter_context(connect(port))) for _ in range(3))
    expected = pictures.solid(SIZE, PAPER)
    for x in range(0, 200, 10):
        stalled.request(incremental=False)
        painter.pointer(x, 20, 1)
        expected[20:26, x:x + 6] = INK
        watcher.wait_for_picture(expected)
    stalled.wait_for_picture(expected)


def test_sketchpad_serves_a_real_viewer_with_no_heap(lab):
    sketchpad, log = program("example-sketchpad"), lab.write("allocations", "")
    counted = b"san_init" not in pathlib.Path(sketchpad).read_bytes()
    server = lab.start(sketchpad, 0, env={
        "LD_PRELOAD": program("allocation-log.so") if counted else "", "ALLOCATION_LOG": str(log)})
    port = int(server.wait_for_output(r"vnc://127\.0\.0\.1:(\d+)\n")[1])
    at_start = log.read_text()
    assert bool(at_start) == counted, "the C library allocates as it starts"

    viewer = LibVncViewer(lab, types.SimpleNamespace(port=port, password=None), "zrle")
    expected = pictures.solid(SIZE, PAPER)
    viewer.wait_for_picture(expected)
    viewer.click(10, 20)
    expected[20:26, 10:16] = INK
    viewer.wait_for_picture(expected)
    assert log.read_text() == at_start


def test_a_qemu_machine_is_driven(lab):
    machine = start_qemu(lab, "s3cret", flags=["-monitor", "vc"])
    path = lab.folder / "screen.png"
    lab.run(program("example-drive-qemu"), "127.0.0.1", machine.port,
            f"pmemsave 0 16 \"{lab.folder}/Typed_1\"", path, env={"VNC_PASSWORD": "s3cret"})
    machine.process.wait_for((lab.folder / "Typed_1").exists, "the command's file")
    lit_rows = pictures.load(path).any(axis=(1, 2))
    assert lit_rows[:48].any() and not lit_rows[160:].any(), "a few lines of the monitor's text"


def test_saved_audio_has_a_tone_in_each_channel(lab):
    sound = SoundServer(lab)
    sound.play_tones()
    server = start_server(lab, start_xvfb(lab), password="s3cret", audio=True, env=sound.env)
    path = lab.folder / "sound.webm"

    def attempt():
        lab.run(program("example-save-audio"), "127.0.0.1", server.port, 1, path,
                env={"VNC_PASSWORD": "s3cret"})
        return wrong_tones(decode(lab, "webm", path.read_bytes())[-24000:])
    until_right(attempt, "the tones")


def test_saving_audio_from_a_server_that_has_none(lab):
    result = lab.run(program("example-save-audio"), "127.0.0.1", start_xtigervnc(lab).port, 1,
                     lab.folder / "sound.webm", check=False)
    assert (result.returncode, result.stderr) == (1, "the server offers no sound\n")


@pytest.mark.parametrize("seconds", ["five", "1,5", "", "-1"])
def test_saving_audio_for_a_time_that_is_none(lab, seconds):
    path = lab.write("sound.webm", "earlier")
    result = lab.run(program("example-save-audio"), "127.0.0.1", free_port(), seconds, path,
                     check=False)
    assert (result.returncode, result.stderr) == (1, "SECONDS must be a number above 0\n")
    assert path.read_text() == "earlier"


def test_csv_input_from_a_browser(lab):
    server = lab.start(program("example-csv-input"), 0)
    url = server.wait_for_output(r"ws://\S+(?=\n)")[0]
    with Browser(lab).open() as page:
        greeting = page.evaluate("""(url, lines) => new Promise((resolve) => {
          const socket = new WebSocket(url);
          socket.onmessage = ({ data }) => {
            lines.forEach((line) => socket.send(line));
            socket.onclose = () => resolve(data);
            socket.close();
          };
        })""", url, ["m,512,384", "m,5000,1", "b,1,1", "k,x", "k,97,0"])
    assert greeting == "system,resolution,1024x768"
    assert server.wait() == 0
    assert server.stdout.splitlines()[1:] == [
        "move 512 384", "skipped: PointerMove: x: out of bounds (5000)", "button 1 1",
        "skipped: Key: keysym: invalid value, at byte 2", "key 0x61 0"]

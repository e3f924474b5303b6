"""Keys, pointer, cursor, clipboard and bad messages in the two Selkies dialects."""

import contextlib
import io
import struct

import numpy as np
import pytest
from PIL import Image

from harness.lab import program
from harness.observer import Observer, keys_down
from harness.rfb import Encoding
from harness.selkies import Document, Upstream, encoded, type_text
from harness.server import start_server
from harness.waiting import wait_equal, wait_for
from harness.xserver import start_xvfb

SUPER_L, SUPER_R, SHIFT_L, CONTROL_L = 0xFFEB, 0xFFEC, 0xFFE1, 0xFFE3
LIMIT = 3 << 20
both_dialects = pytest.mark.parametrize("dialect", [Document, Upstream])


@pytest.fixture(scope="module")
def display(module_lab):
    # On a busy machine, the X server's own repeat would add characters.
    return start_xvfb(module_lab, (320, 240))


@pytest.fixture(scope="module")
def server(module_lab, display):
    return start_server(module_lab, display, "--port", "0", "--clipboard-limit", str(LIMIT),
                        "--block-keysyms", "Super_L,0xffec,122")


@pytest.fixture(scope="module")
def shared_observer(display):
    return Observer(display)


@pytest.fixture
def observer(shared_observer):
    shared_observer.clear()
    return shared_observer


@pytest.fixture
def connect(lab, server):
    return lambda dialect, to=server: lab.enter_context(contextlib.closing(dialect(to)))


def presses(observer):
    return [(button.number, button.position) for button in observer.buttons if button.down]


def copy(display, text):
    path = display.lab.write(f"copied-{len(display.lab.processes)}", text)
    display.start("xclip", "-quiet", "-selection", "clipboard", path)


@both_dialects
def test_typing_and_clicking(connect, observer, dialect):
    client = connect(dialect)
    type_text(client, "aA,é")
    observer.wait_for_text("aA,é")
    for button in 1, 2, 3:
        client.click(319, 10 * button, button)
    wait_equal(lambda: presses(observer), [(1, (319, 10)), (2, (319, 20)), (3, (319, 30))])
    client.until(lambda: client.position == (319, 30), "the cursor's position")


@pytest.mark.parametrize("dialect, messages", [
    (Document, ["m,50,50", "m2,-10,10", "w,0,240", "w,0,-120", "w,-60,0", "w,-60,0", "w,120,0",
                "w,0,119", "b,8,1", "b,8,0"]),
    (Upstream, ["m,50,50,0,0", "m2,-10,10,0,0", "m2,0,0,8,2", "m2,0,0,0,2", "m2,0,0,16,1",
                "m2,0,0,64,1", "m2,0,0,128,1", "m2,0,0,0,1", "m2,0,0,8,0", "m2,0,0,0,0"])])
def test_wheel_side_button_and_relative_move(connect, observer, dialect, messages):
    connect(dialect).send(*messages)
    wait_equal(lambda: presses(observer), [(number, (40, 60)) for number in (5, 5, 4, 6, 7, 8)])


def test_a_position_off_the_screen_is_skipped(connect, observer):
    connect(Document).send("m,5,6", "m,320,0", "m,0,240", "m,-1,0", "m,0,-1", "b,1,1", "b,1,0")
    wait_equal(lambda: presses(observer), [(1, (5, 6))])


def test_upstream_positions_are_clamped(connect, observer):
    connect(Upstream).click(2**31 - 1, -2**31)
    wait_equal(lambda: presses(observer), [(1, (319, 0))])


@both_dialects
def test_blocked_keysyms_never_arrive(connect, observer, dialect):
    client = connect(dialect)
    type_text(client, chr(SUPER_L) + chr(SUPER_R) + "za")
    observer.wait_for_text("a")
    assert {key.keysym for key in observer.keys} == {ord("a")}


def test_keysyms_are_blocked_over_rfb_too(server, observer):
    viewer = server.connect(encodings=[Encoding.RAW, Encoding.QEMU_KEY])
    viewer.refresh()
    viewer.tap(SUPER_L)
    for down in True, False:
        viewer.send("BBHII", 255, 0, down, 0, 0xDB)
    viewer.type("a")
    observer.wait_for_text("a")
    assert {key.keysym for key in observer.keys} == {ord("a")}


def test_an_unknown_keysym_name_is_an_error(lab):
    result = lab.run(program("deskproto-server"), "--display", ":9999", "--rfb", "127.0.0.1:0",
                     "--block-keysyms", "Sooper", check=False)
    assert result.returncode == 1 and "'Sooper' is no keysym" in result.stderr


@both_dialects
@pytest.mark.parametrize("leave", [False, True])
def test_held_keys_are_released(connect, display, dialect, leave):
    client = connect(dialect)
    client.key(CONTROL_L, True)
    wait_for(lambda: keys_down(display), "the press")
    client.close() if leave else client.send("kr")
    wait_equal(lambda: keys_down(display), set())


def test_a_key_that_is_no_longer_reported_is_released(connect, display):
    client = connect(Upstream)
    client.send(f"kd,{CONTROL_L}", f"kd,{SHIFT_L}")
    wait_equal(lambda: len(keys_down(display)), 2)

    def still_down():
        client.send(f"kh,{SHIFT_L}")
        return keys_down(display)
    wait_equal(still_down, {display.x.keysym_to_keycode(SHIFT_L)})


@both_dialects
def test_the_cursors_image_and_position(lab, connect, dialect):
    display = start_xvfb(lab, (320, 240))
    client = connect(dialect, start_server(lab, display, "--port", "0"))
    head = struct.pack("<4s15I", b"Xcur", 16, 0x10000, 1, 0xFFFD0002, 16, 28,
                       36, 0xFFFD0002, 16, 1, 3, 1, 2, 0, 0)
    premultiplied_bgra = bytes([0, 0, 255, 255, 160, 0, 0, 160, 0, 0, 0, 0])
    display.run("xsetroot", "-xcf", lab.write("cursor", head + premultiplied_bgra), 16)
    client.until(lambda: client.cursor and client.cursor[1] == (2, 0), "the cursor")
    assert np.array(Image.open(io.BytesIO(client.cursor[0]))).tolist() == [
        [[255, 0, 0, 255], [0, 0, 255, 160], [0, 0, 0, 0]]]
    display.root.warp_pointer(17, 23)
    display.x.sync()
    client.until(lambda: client.position == (17, 23), "the position")


@both_dialects
def test_the_clipboard_goes_both_ways(connect, display, dialect):
    client, other = connect(dialect), connect(dialect)
    text = f"日本語, 😀 from {dialect.__name__}"
    client.copy(text)
    wait_equal(display.paste, text)
    other.until(lambda: other.clipboards == [text], "the other viewer's clipboard")
    copy(display, "ä" + text)
    client.until(lambda: client.clipboards, "the clipboard")
    assert client.clipboards == ["ä" + text]


@both_dialects
def test_a_large_clipboard_goes_in_chunks(connect, display, dialect):
    client = connect(dialect)
    text = "".join(f"{dialect.__name__}é{line:09}\n" for line in range(100_000))
    data = text.encode()
    client.copy_in_chunks([data[at:at + 500_009] for at in range(0, len(data), 500_009)])
    wait_for(lambda: display.paste() == text, "the whole text in X")
    copy(display, text[::-1])
    client.until(lambda: client.clipboards, "the clipboard")
    assert client.clipboards == [text[::-1]] and "clipboard_finish" in client.texts


def test_a_clipboard_that_is_too_large_or_incomplete_is_not_used(connect, display, observer):
    client = connect(Document)
    client.copy("kept")
    client.copy_in_chunks([b"x" * (LIMIT // 6 + 1)] * 6)
    client.send("clipboard_start,text/plain,4", "clipboard_data," + encoded("abc"),
                "clipboard_finish", "clipboard_start,image/png,3",
                "clipboard_data," + encoded("PNG"), "clipboard_finish")
    type_text(client, "a")
    observer.wait_for_text("a")
    assert display.paste() == "kept"


def test_upstream_can_ask_for_the_clipboard(connect, display):
    client = connect(Upstream)
    client.copy("asked for")
    wait_equal(display.paste, "asked for")

    def fetched():
        count = len(client.clipboards)
        client.send("cr")
        return client.until(lambda: client.clipboards[count:], "an answer")
    wait_equal(fetched, ["asked for"])
    assert client.texts[client.texts.index("clipboard," + encoded("asked for")) - 1] == (
        "clipboard_reply,cr")


@both_dialects
def test_view_only(lab, connect, display, observer, dialect):
    watcher = connect(dialect, start_server(lab, display, "--port", "0", "--view-only"))
    assert watcher.config["view_only"] and not watcher.config["resize"]
    type_text(watcher, "no")
    watcher.click(1, 1)
    watcher.copy("from the watcher")
    watcher.size = None
    watcher.send("r,200x200")
    watcher.until(lambda: watcher.size == (320, 240), "the size, restated")
    type_text(connect(dialect), "yes")
    observer.wait_for_text("yes")
    assert not observer.buttons and display.paste() != "from the watcher"


@both_dialects
def test_invalid_messages_are_logged_sparingly_and_skipped(lab, connect, display, observer,
                                                           dialect):
    server = start_server(lab, display, "--port", "0")
    client = connect(dialect, server)
    bad = ["\x1b[2Jnonsense,secret", "", "m,1", b"", b"\x63", "SETTINGS,{", "k,x,1", "kd,KeyA"]
    client.send(*bad * 50)
    type_text(client, "alive")
    observer.wait_for_text("alive")
    client.close()
    server.process.wait_for(lambda: "more invalid messages" in server.process.stderr, "the count")
    log = server.process.stderr
    assert "nonsense" in log and "PointerMove: y: invalid value" in log
    assert "secret" not in log and "\x1b" not in log and log.count("skipped a message") < 50


def test_commands_gamepads_and_microphones_are_ignored(lab, connect, display, observer):
    server = start_server(lab, display, "--port", "0")
    client = connect(Upstream, server)
    client.send(f"cmd,touch {lab.folder}/ran", "js,b,0,0,1", b"\x02voice", "s,96", "p,1", "_gz,1")
    type_text(client, "a")
    observer.wait_for_text("a")
    client.idle(1)
    assert not (lab.folder / "ran").exists() and "skipped" not in server.process.stderr
    assert "_gz,1" not in client.texts


def test_a_message_over_a_mebibyte_closes_the_connection(connect):
    client = connect(Document)
    client.socket.socket.sendall(struct.pack(">BBQ4x", 0x81, 0xFF, (1 << 20) + 1))
    with pytest.raises(EOFError, match="1009"):
        client.idle(60)

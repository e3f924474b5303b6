"""deskproto-server under sway."""

import pytest

from harness import pictures
from harness.check import check
from harness.rdp_clients import xfreerdp
from harness.rfb import Encoding
from harness.sway import Sway
from harness.viewers import start_cursorless_xvfb, start_tigervnc_viewer
from harness.waiting import wait_equal, wait_for
from harness.wayland import EventViewer, Terminal
from test_screen import RESIZABLE, request_size

pytest_plugins = ["harness.web_fixtures"]

SIZE = (480, 320)
TEXT = "Hello, éÉ Жж 日本 😀 #1"
SHIFT, CAPS_LOCK = 0xFFE1, 0xFFE5
WITH_CLIPBOARD = [Encoding.RAW, Encoding.EXTENDED_CLIPBOARD, Encoding.FENCE]


@pytest.fixture
def sway(lab):
    sway = Sway(lab, pictures.noise(SIZE), settings=())
    sway.wait_for_background()
    return sway


def wait_until_equal(seen, grab):
    wait_for(lambda: (picture := seen()) is not None and not pictures.difference(picture, grab()),
             "the compositor's own screenshot")


def open_terminal(sway, viewer):
    terminal = Terminal(sway)
    terminal.wait_until_shown(viewer)
    return terminal


def test_tigervnc_shows_the_screenshot_and_types(lab, sway):
    server = sway.serve()
    assert "monitor HEADLESS-1 of Wayland display wayland-1" in server.process.stdout
    viewer = start_tigervnc_viewer(lab, start_cursorless_xvfb(lab, (600, 400)), server, "-NoJPEG")
    wait_until_equal(lambda: viewer.picture(SIZE), sway.grab)
    terminal = open_terminal(sway, server.connect())
    viewer.type("Hi, You!")
    terminal.wait_for_text("Hi, You!")
    wait_until_equal(lambda: viewer.picture(SIZE), sway.grab)


@pytest.mark.parametrize("transport", ["rfb", "h264", "jpeg", "webrtc"])
def test_the_page_shows_it_and_types(sway, visit, transport):
    server = sway.serve("--port", 0)
    terminal = open_terminal(sway, server.connect())
    page = visit(f"http://127.0.0.1:{server.http_port}/?transport={transport}")
    page.page.type("Hi!")
    terminal.wait_for_text("Hi!")
    if transport == "rfb":
        wait_until_equal(lambda: page.picture, sway.grab)
    else:
        page.wait_for_picture(sway.grab(), least_psnr=22)


def test_xfreerdp_shows_it_and_types_on_the_desktops_layout(lab, sway):
    server = sway.serve("--rdp", 0, env={"XKB_DEFAULT_LAYOUT": "de"})
    terminal = open_terminal(sway, server.connect())
    client = xfreerdp(lab, start_cursorless_xvfb(lab, (600, 400)), server.rdp_port, size=SIZE)
    wait_until_equal(lambda: client.picture(SIZE), sway.grab)
    client.type("Y;")
    terminal.wait_for_text("Zö")


def test_any_character_is_typed_whatever_the_locks(sway):
    viewer = sway.serve().connect()
    terminal = open_terminal(sway, viewer)
    many = "".join(map(chr, range(0x4E00, 0x4E00 + 40)))
    viewer.type(TEXT + many)
    viewer.tap(CAPS_LOCK)
    viewer.type(TEXT)
    terminal.wait_for_text(TEXT + many + TEXT)


def test_a_flood_of_keys_all_arrives(sway):
    viewer = sway.serve().connect()
    terminal = open_terminal(sway, viewer)
    viewer.type("aB" * 1000)
    terminal.wait_for_text("aB" * 1000)


def test_a_release_that_is_late_repeats_nothing_and_a_viewer_leaves_nothing_down(sway):
    viewer = sway.serve().connect()
    events = EventViewer(sway)
    viewer.key(SHIFT, True)
    viewer.key(ord("A"), True)
    wait_equal(lambda: [key[1:] for key in events.keys],
               [(True, "Shift_L"), (True, "A"), (False, "A")])
    viewer.close()
    wait_equal(lambda: events.keys[-1][1:], (False, "Shift_L"))


@pytest.mark.parametrize("transform", ["normal", "90", "180", "270", "flipped", "flipped-90",
                                       "flipped-180", "flipped-270"])
def test_pixels_and_pointer_are_upright(sway, transform):
    sway.run("swaymsg", "output", "HEADLESS-1", "transform", transform)
    viewer = sway.serve().connect()
    viewer.until(lambda: len(set(map(tuple, viewer.picture[150, 100:200]))) > 50
                 and not pictures.difference(viewer.picture, sway.grab()), "the screenshot")
    events = EventViewer(sway)
    for position in [(5, 9), (37, 201), (319, 0)]:
        viewer.pointer(*position)
        wait_equal(lambda: events.position, position)
    viewer.until(lambda: not pictures.difference(viewer.picture, sway.grab()), "the screenshot")


def test_buttons_and_wheels(sway):
    viewer = sway.serve().connect()
    events = EventViewer(sway)
    for bit in range(7):
        viewer.pointer(50, 50, 1 << bit)
        viewer.pointer(50, 50, 0)
    wait_equal(lambda: events.find(r"axis: (\d) \(\w+\), value: (-?)15"),
               [("0", "-"), ("0", ""), ("1", "-"), ("1", "")])
    assert events.find(r"\((\w+)\), state: 1") == ["left", "middle", "right"]


@pytest.mark.parametrize("text", ["é Ж 😀", "long " * 200_000], ids=["short", "long"])
def test_the_clipboard_goes_both_ways(sway, text):
    sway.copy("before anyone came")
    wait_equal(sway.paste, "before anyone came")
    viewer = sway.serve().connect(encodings=WITH_CLIPBOARD)
    viewer.until(lambda: viewer.clipboard_caps)
    viewer.provide_clipboard("to " + text)
    wait_for(lambda: sway.paste() == "to " + text, "the viewer's text")
    assert sway.run("wl-paste", "--primary", "--no-newline").stdout == "to " + text
    sway.copy("from " + text)
    viewer.until(lambda: viewer.clipboards, request=False)
    assert viewer.clipboards == ["from " + text]


def test_a_text_over_the_limit_is_dropped_and_the_next_is_not(sway):
    server = sway.serve("--clipboard-limit", 100)
    viewer = server.connect()
    viewer.refresh()
    sway.copy("x" * 101)
    server.process.wait_for_output("over the clipboard limit")
    sway.copy("small")
    viewer.until(lambda: viewer.cut_texts == [b"small"], request=False)


def test_the_chosen_monitor_alone_is_resized_and_followed(lab):
    sway = Sway(lab, pictures.noise(SIZE), outputs=2, settings=())
    server = sway.serve("--monitor", "HEADLESS-2")
    viewer = server.connect(encodings=RESIZABLE)
    viewer.refresh()
    answer = request_size(viewer, (701, 333))
    assert (answer.status, answer.size) == (0, (701, 333))
    assert sway.grab("HEADLESS-1").shape[1::-1] == SIZE

    def is_current():
        return not pictures.difference(viewer.picture, sway.grab("HEADLESS-2"))
    viewer.until(lambda: viewer.picture.std() > 30 and is_current(), "the new size")
    sway.run("swaymsg", "output", "HEADLESS-2", "mode", "400x300")
    viewer.until(lambda: viewer.size == (400, 300) and is_current(), "the desktop's own resize")

    refused = sway.launch_server("--monitor", "DP-9")
    assert refused.wait() == 1
    assert "no monitor 'DP-9'" in refused.stderr and "HEADLESS-2" in refused.stderr


def test_check_fails_nothing(lab, sway):
    run = check(lab, sway.serve().url, "--strict", "--intrusive")
    assert (run.failures, run.status) == ({}, 0), run.text
    assert len(run.ids("pass")) > 150


def test_a_display_that_is_named_in_the_environment_is_not_passed_over(lab, sway):
    display = start_cursorless_xvfb(lab, (200, 100))
    assert sway.serve(env=display.env).connect().size == (200, 100)
    display.process.stop()
    refused = sway.launch_server(env=display.env)
    assert refused.wait() == 1 and "--display wayland-1" in refused.stderr


@pytest.mark.parametrize("watched", [True, False])
def test_the_server_ends_with_the_compositor(sway, watched):
    server = sway.serve("--log-level", "error")
    if watched:
        server.connect().refresh()
    sway.process.stop()
    assert server.process.wait() == 1
    line, = server.process.stderr.splitlines()
    assert "lost" in line and "Wayland display wayland-1" in line

"""The browser client's keyboard, mouse, touch and clipboard: Chromium against the real server."""

import re

import numpy as np
import pytest

from harness.observer import keys_down
from harness.waiting import wait_equal, wait_for
from harness.web import HOSTILE, TOOLBAR_HEIGHT, Desk, each_websocket

pytest_plugins = ["harness.web_fixtures"]

PHONE = {"size": (390, 700), "hasTouch": True, "isMobile": True}
LEFT, MIDDLE, RIGHT, UP, DOWN, WHEEL_LEFT, WHEEL_RIGHT, BACK = range(1, 9)


def presses(observer):
    return [(button.number, button.position) for button in observer.buttons if button.down]


def wait_for_buttons(observer, *expected):
    """Presses and releases, each as (button, down, position). Then they are forgotten."""
    wait_equal(lambda: [(each.number, each.down, each.position) for each in observer.buttons],
               list(expected))
    observer.clear()


def wait_for_clicks(observer, position, *numbers):
    wait_for_buttons(observer, *((number, down, position)
                                 for number in numbers for down in (True, False)))


@each_websocket
def test_keyboard(desk, observer, visit, dialect):
    client = visit(desk.url(dialect))
    page = client.page
    page.type("Hi, <you> & é€!")
    page.devtools("Input.imeSetComposition", text="に", selectionStart=1, selectionEnd=1)
    page.devtools("Input.insertText", text="日本")
    for keys in ("Tab", "Control+a", "Shift+KeyB", "Enter"):
        page.press(keys)
    observer.wait_for_text("Hi, <you> & é€!日本\t\x01B\r")
    wait_equal(lambda: keys_down(desk.display), set())

    observer.clear()
    for keys in ("F5", "ArrowLeft", "ShiftRight", "NumpadEnter"):
        page.press(keys)
    wait_equal(lambda: [key.keysym for key in observer.keys if key.down],
               [0xffc2, 0xff51, 0xffe2, 0xff8d])

    page.keyboard("down", "Alt")
    wait_for(lambda: keys_down(desk.display), "Alt")
    client.press_button("Settings")
    wait_equal(lambda: keys_down(desk.display), set())


def test_the_key_events_of_macos_and_windows(desk, observer, visit):
    client = visit(desk.url("jpeg"),
                   script="Object.defineProperty(navigator, 'platform', {value: 'MacIntel'})")
    command_c = [("keydown", {"key": "Meta", "code": "MetaLeft", "metaKey": True}),
                 ("keydown", {"key": "с", "code": "KeyC", "metaKey": True}),  # Cyrillic.
                 ("keyup", {"key": "Meta", "code": "MetaLeft"})]
    alt_graph_q = [("keydown", {"key": "Control", "code": "ControlLeft"}),
                   ("keydown", {"key": "AltGraph", "code": "AltRight"}),
                   ("keydown", {"key": "@", "code": "KeyQ"}),
                   ("keyup", {"key": "q", "code": "KeyQ"})]
    client.page.evaluate("""(steps) => steps.forEach(([type, fields]) => {
        const event = new KeyboardEvent(type, fields);
        document.activeElement.dispatchEvent(Object.defineProperty(event, "timeStamp", {value: 1}));
    })""", command_c + alt_graph_q)
    observer.wait_for_text("\x03@")
    wait_equal(lambda: keys_down(desk.display), set())


@each_websocket
def test_mouse(desk, observer, visit, dialect):
    client = visit(desk.url(dialect))
    mouse = client.page.mouse
    for button in ("left", "middle", "right"):
        mouse("click", *client.at(30, 40), {"button": button})
    wait_for_clicks(observer, (30, 40), LEFT, MIDDLE, RIGHT)
    x, y = client.at(30, 40)
    for kind, held in (("mousePressed", 8), ("mouseReleased", 0)):
        client.page.devtools("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="back",
                             buttons=held)
    wait_for_clicks(observer, (30, 40), BACK)

    for turn, button in [((0, 120), DOWN), ((0, -120), UP), ((120, 0), WHEEL_RIGHT),
                         ((-120, 0), WHEEL_LEFT)]:
        mouse("wheel", *turn)
        wait_for_clicks(observer, (30, 40), button)

    mouse("down")
    mouse("move", *client.at(100, -20))
    mouse("up")
    wait_for_buttons(observer, (LEFT, True, (30, 40)), (LEFT, False, (100, 0)))

    client.read("""sent.length = 0;
        for (let x = 0; x <= 50; x++) document.getElementById("frame").dispatchEvent(
            new PointerEvent("pointermove", {clientX: x, clientY: 100, button: -1}))""")
    wait_equal(lambda: desk.display.pointer, (50, 100 - TOOLBAR_HEIGHT))
    assert client.read("sent.filter((message) => /^[m5],/.test(message)).length") == 1


@each_websocket
def test_touch(desk, observer, visit, dialect):
    client = visit(desk.url(dialect), **PHONE)
    client.touch(client.at(200, 50))
    client.touch(after=1)
    wait_for_clicks(observer, (200, 50), RIGHT)

    client.touch(client.at(100, 100))
    client.touch()
    wait_for_clicks(observer, (100, 100), LEFT)

    client.swipe([client.at(50, 60)], [client.at(350, 260)], steps=2)
    wait_for_buttons(observer, (LEFT, True, (50, 60)), (LEFT, False, (350, 260)))

    low, high = ([client.at(x, y) for x in (200, 280)] for y in (220, 100))
    for starts, ends, button, y in [(low, high, DOWN, 220), (high, low, UP, 100)]:
        client.swipe(starts, ends)
        client.page.press("x")
        observer.wait_for_text("x")
        assert len(presses(observer)) >= 3 and set(presses(observer)) == {(button, (240, y))}
        observer.clear()

    width = client.box()["width"]
    client.swipe([client.at(200, 160), client.at(280, 160)],
                 [client.at(140, 160), client.at(340, 160)])
    wait_for(lambda: client.box()["width"] > 2 * width, "the zoom")
    client.touch(client.at(250, 150))
    client.touch()
    wait_for_clicks(observer, (250, 150), LEFT)

    left, start = client.box()["x"], client.at(250, 150)
    client.swipe([start], [np.add(start, (64, 0))])
    client.press_button("Clipboard")
    client.touch((200, 600))
    client.touch()
    client.page.press("x")
    observer.wait_for_text("x")
    assert (round(client.box()["x"] - left), observer.buttons) == (64, [])


def test_the_view_outlasts_a_turn_of_the_phone_and_the_keyboard(desk, observer, visit):
    client = visit(desk.url("rfb"), **PHONE)

    def turn(width, height):
        client.page.devtools("Emulation.setDeviceMetricsOverride", width=width, height=height,
                             deviceScaleFactor=1, mobile=True)
        wait_equal(lambda: client.box("stage")["width"], width)

    def shows(x, y):
        stage, (left, top) = client.box("stage"), client.at(x, y)
        return 0 < left < stage["right"] and stage["top"] < top < stage["bottom"]

    client.swipe([client.at(330, 250), client.at(370, 250)],
                 [client.at(260, 250), client.at(440, 250)])
    width = client.box()["width"]
    assert width > 1400
    middle = np.subtract((195, 374), client.at(0, 0)) * 480 / width
    turn(700, 340)
    wait_for(lambda: np.allclose(client.at(*middle), (350, 194), atol=8), "the same place")
    client.touch(point := (350, 325))
    client.touch()
    wait_for(lambda: observer.buttons, "the tap")
    client.press_button("Keyboard")
    wait_for(
        lambda: client.box("stage")["bottom"] < point[1] and shows(*observer.buttons[0].position),
        "the last tap")
    assert client.box()["width"] == width

    client = visit(desk.url("rfb"), **{**PHONE, "size": (700, 340)})
    width = client.box()["width"]
    client.press_button("Keyboard")
    client.read("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    assert client.box()["width"] == width


@pytest.mark.parametrize("size", [(320, 568), (568, 320)])
def test_nothing_is_clipped_on_a_small_phone(desk, visit, size):
    clipped = """[...document.querySelectorAll(".link, #notice, #toolbar")].filter(
        (each) => each.scrollWidth > each.clientWidth || each.scrollHeight > each.clientHeight + 1)
        .map((each) => each.id || each.className)"""
    client = visit(desk.url("rfb", token="wrong"), connects=False, **{**PHONE, "size": size})
    client.wait_for_text("notice-heading", "Wrong token")
    assert client.read(clipped) == []
    assert visit(desk.url("rfb"), **{**PHONE, "size": size}).read(clipped) == []


@each_websocket
def test_on_screen_keyboard(desk, observer, visit, dialect):
    client = visit(desk.url(dialect), **PHONE)

    def tap(*names):
        for name in names:
            client.page.control("button", name, "tap", {"force": True})
    tap("Keyboard", "Shift", "H", "i", "Shift", "Shift", "O", "K", "Shift", "Ctrl", "c", "c",
        "Numbers and symbols", "7", "#", "Function keys", "F5")
    observer.wait_for_text("HiOK\x03c7#")
    wait_for(lambda: observer.keys[-1].keysym == 0xffc2, "F5")
    wait_equal(lambda: keys_down(desk.display), set())

    observer.clear()
    tap("Letters")

    def middle(name):
        box = client.page.control("button", name, "boundingBox")
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    client.touch(shift := middle("Shift"))
    for letter in "AB":
        client.touch(shift, middle(letter))
        client.touch(shift)
    client.touch()
    tap("c")
    observer.wait_for_text("ABc")

    tap("Alt")
    wait_for(lambda: keys_down(desk.display), "Alt")
    tap("Keyboard")
    wait_equal(lambda: keys_down(desk.display), set())


def test_the_controls_work_from_the_keyboard(desk, observer, visit):
    client = visit(desk.url("h264"))
    client.page.press("Control+Alt+m")
    names = []
    for _ in range(7):
        names.append(client.read("document.activeElement.innerText.trim()"))
        client.page.press("Tab")
    assert names == ["Sound", "Clipboard", "Keyboard", "Capture pointer", "Full screen",
                     "Statistics", "People"]
    for keys in ("Enter", *["Tab"] * 6, "ArrowDown", "ArrowDown"):
        client.page.press(keys)
    client.page.press("Escape")
    assert client.read("document.activeElement.id") == "settings-button"
    for keys in ("Shift+Tab", "Shift+Tab", "Space"):
        client.page.press(keys)
    wait_for(lambda: re.search(r"JPEG over WebSocket\nPicture\n480 × 320\n.*Round trip\n\d+ ms\n"
                               r"Viewers\n1\n", client.text("statistics"), re.DOTALL),
             lambda: "figures: " + client.text("statistics"))
    client.page.press("Escape")
    client.page.type("back")
    observer.wait_for_text("back")

    client.press_button("Full screen")
    wait_for(lambda: client.read("!!document.fullscreenElement"), "full screen")
    wait_for(lambda: client.box("toolbar")["bottom"] <= 0, "the toolbar to leave")
    client.press_button("Show the toolbar")
    client.press_button("Full screen")
    wait_for(lambda: client.read("!document.fullscreenElement"), "the window")


@each_websocket
def test_copying_both_ways(desk, observer, visit, device_clipboard, dialect):
    client = visit(desk.url(dialect))
    short, long = f"{dialect} 日本語 😀\n{HOSTILE}", "".join(f"{n} é😀\n" for n in range(100_000))
    for text in (short, long):
        client.page.press("Control+c")
        desk.copy(f"out {text}")
        wait_for(lambda: client.text("toast") or device_clipboard.evaluate(
            "async (text) => await navigator.clipboard.readText() === text", f"out {text}"), "it")
        if client.text("toast"):  # On a busy machine the key press can be too long ago.
            client.press_button("Clipboard")
            client.press_button("Copy")
            client.press_button("Clipboard")
            client.page.click(*client.at(1, 1))
            client.wait_for_text("toast", "")
        assert device_clipboard.evaluate("() => navigator.clipboard.readText()") == f"out {text}"

        device_clipboard.evaluate("(text) => navigator.clipboard.writeText(text)", f"in {text}")
        client.page.press("Control+v")
        wait_equal(desk.paste, f"in {text}")
    observer.wait_for_text("\x03\x16" * 2)

    observer.clear()
    for button in ("Send to desktop", "Type it"):
        client.press_button("Clipboard")
        client.page.control("textbox", "Clipboard text", "fill", "by hand\n")
        client.press_button(button)
    wait_equal(desk.paste, "by hand\n")
    observer.wait_for_text("by hand\r")


@each_websocket
def test_a_paste_reaches_the_application_and_one_over_the_limit_pastes_nothing(
        lab, visit, device_clipboard, dialect):
    desk = Desk(lab, "--clipboard-limit", 1024)
    typed = lab.folder / "typed"
    desk.display.start("xterm", "-geometry", "60x20+0+0", "-e", "tee", typed)
    wait_for(lambda: typed.exists() and desk.display.grab()[100, 100].any(), "the terminal")
    client = visit(desk.url(dialect))
    client.page.click(*client.at(100, 100))
    client.page.type("typed, ")
    device_clipboard.evaluate("() => navigator.clipboard.writeText('pasted ü\\n')")
    client.page.press("Shift+Insert")
    wait_equal(typed.read_text, "typed, pasted ü\n")

    desk.display.copy("other", selection="primary")
    client.page.press("Shift+Insert")
    wait_equal(typed.read_text, "typed, pasted ü\npasted ü\n")

    device_clipboard.evaluate("() => navigator.clipboard.writeText('é'.repeat(513))")
    client.page.press("Shift+Insert")
    client.wait_for_text("toast", "The text was not sent: it is over the server's limit of 1 KiB.")
    assert desk.paste() == "pasted ü\n"
    client.page.type("end\n")
    wait_equal(typed.read_text, "typed, pasted ü\npasted ü\nend\n")

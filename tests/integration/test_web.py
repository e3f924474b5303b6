"""The browser client in Chromium, against the real server."""

import json
import re
import signal
import urllib.parse

import numpy as np
import pytest

from harness import pictures
from harness.browser import Browser
from harness.lab import ROOT
from harness.observer import Observer, keys_down
from harness.reverse_proxy import ReverseProxy
from harness.sound import RATE, SoundServer, until_right, wrong_tones
from harness.waiting import wait_equal, wait_for
from harness.web import HOSTS, SIZE, TOKEN, TOOLBAR_HEIGHT, Desk, WebClient
from harness.websocket import fetch

PHONE = {"size": (390, 700), "hasTouch": True, "isMobile": True}
HOSTILE = "<img src=x onerror=faults.push(1)></textarea><script>faults.push(2)</script>&amp;\"'"
LEFT, MIDDLE, RIGHT, UP, DOWN, WHEEL_LEFT, WHEEL_RIGHT, BACK = range(1, 9)

both_dialects = pytest.mark.parametrize("dialect", HOSTS)


@pytest.fixture(scope="module")
def speakers(module_lab):
    return SoundServer(module_lab, sinks=("speakers", "desktop"))


@pytest.fixture(scope="module")
def tones(speakers):
    speakers.play_tones("desktop")


@pytest.fixture(scope="module")
def browser(module_lab, speakers):
    return Browser(module_lab, ["--autoplay-policy=document-user-activation-required"], speakers)


@pytest.fixture(scope="module")
def device_clipboard(browser):
    """Another site's page, which shares the browser's clipboard."""
    return browser.open(size=(100, 100), permissions=["clipboard-read", "clipboard-write"])


@pytest.fixture(scope="module")
def desk(module_lab):
    desk = Desk(module_lab)
    desk.observer = Observer(desk.display)
    return desk


@pytest.fixture
def observer(desk):
    desk.observer.clear()
    return desk.observer


@pytest.fixture
def visit(lab, browser):
    def open_page(url, size=(SIZE[0], SIZE[1] + TOOLBAR_HEIGHT), connects=True, **options):
        client = lab.enter_context(WebClient(browser, url, size, **options))
        if connects:
            client.wait_until_connected()
        return client
    return open_page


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


def test_the_files_are_open_embedded_whole_and_under_a_strict_policy(desk):
    folder = ROOT / "reference_server/web/page"
    for path in folder.rglob("*.*"):
        reply = fetch(desk.port, f"/{path.relative_to(folder)}".removesuffix("index.html"))
        assert (reply.status, reply.body) == (200, path.read_bytes()), path
        policy = reply.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'; script-src 'self';")
        assert "unsafe" not in policy and "*" not in policy
    assert fetch(desk.port, "/api/access").status == 401
    assert fetch(desk.port, f"/api/access?token={urllib.parse.quote(TOKEN)}").status == 200


@both_dialects
def test_an_odd_sized_screen_is_shown_followed_and_hit(lab, visit, dialect):
    desk = Desk(lab, size=(1365, 767))
    picture = desk.paint(1)
    client = visit(desk.url(dialect), size=(1365, 767))
    client.wait_for_picture(picture)
    assert client.read("location.hash") == ""
    assert client.read("new URL(sockets[0].url).pathname") == {"h264": "/api/websockets",
                                                               "jpeg": "/"}[dialect]
    desk.display.show(pictures.solid((200, 90), (0, 160, 0)), at=(1165, 677))
    client.wait_for_picture(desk.display.grab())
    wait_for(lambda: np.allclose(client.picture[740, 1300], (0, 160, 0), atol=5), "a true green")

    observer = Observer(desk.display)
    assert client.box()["height"] == 767 - TOOLBAR_HEIGHT
    for position in [(0, 0), (700, 401), (1363, 765)]:
        client.page.click(*client.at(*position))
        wait_for(lambda: len(observer.buttons) == 2, "a click")
        assert np.allclose(observer.buttons[0].position, position, atol=1)
        observer.clear()


@both_dialects
def test_a_scaled_stream_is_hit_where_it_is_aimed_at(lab, visit, dialect):
    desk = Desk(lab, "--height", SIZE[1] // 2)
    observer = Observer(desk.display)
    client = visit(desk.url(dialect))
    assert client.picture.shape == (SIZE[1] // 2, SIZE[0] // 2, 3)
    client.page.click(*client.at(200, 100))
    wait_for(lambda: observer.buttons, "a click")
    assert np.allclose(observer.buttons[0].position, (400, 200), atol=1)


@both_dialects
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


@both_dialects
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
    assert client.read("sent.filter((message) => message.startsWith('m,')).length") == 1


@both_dialects
def test_the_cursor_is_an_overlay_and_can_be_captured(lab, visit, dialect):
    desk = Desk(lab)
    picture = pictures.solid(SIZE, (40, 80, 120))
    desk.display.paint(picture)
    desk.display.run("xsetroot", "-cursor_name", "crosshair")
    client = visit(desk.url(dialect))

    def overlay_is_over(x, y):
        box = client.box("cursor")
        return box["width"] > 0 and np.allclose(
            (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2), client.at(x, y), atol=2)
    desk.display.run("xdotool", "mousemove", 300, 200)
    wait_for(lambda: overlay_is_over(300, 200), "the overlay")
    assert pictures.difference(client.picture, picture, tolerance=6) is None

    client.page.mouse("move", *client.at(100, 100))
    wait_equal(lambda: desk.display.pointer, (100, 100))
    assert client.read("document.getElementById('frame').style.cursor").startswith('url("data:')
    assert client.box("cursor")["width"] == 0

    client.page.control("button", "Capture pointer", "press", "Enter")
    wait_for(lambda: client.read("document.pointerLockElement !== null"), "the lock")
    desk.display.run("xdotool", "mousemove", 200, 200)
    wait_for(lambda: overlay_is_over(200, 200), "the server to see the warp")
    client.read("""document.pointerLockElement.dispatchEvent(
        new PointerEvent("pointermove", {movementX: 30, movementY: -20, button: -1}))""")
    wait_equal(lambda: desk.display.pointer, (230, 180))
    wait_for(lambda: overlay_is_over(230, 180), "the overlay")
    client.page.press("Control+Alt+m")
    wait_for(lambda: client.read("document.pointerLockElement === null"), "the release")


@both_dialects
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


def test_a_paste_reaches_the_application_and_one_over_the_limit_is_explained(
        lab, visit, device_clipboard):
    desk = Desk(lab, "--clipboard-limit", 1024)
    typed = lab.folder / "typed"
    desk.display.start("xterm", "-geometry", "60x20+0+0", "-e", "tee", typed)
    wait_for(lambda: typed.exists() and desk.display.grab()[100, 100].any(), "the terminal")
    client = visit(desk.url("h264"))
    client.page.click(*client.at(100, 100))
    client.page.type("typed, ")
    device_clipboard.evaluate("() => navigator.clipboard.writeText('pasted ü\\n')")
    client.page.press("Shift+Insert")
    wait_equal(typed.read_text, "typed, pasted ü\n")

    device_clipboard.evaluate("() => navigator.clipboard.writeText('é'.repeat(513))")
    client.page.press("Control+v")
    client.wait_for_text("toast", "The text was not sent: it is over the server's limit of 1 KiB.")
    assert desk.paste() == "pasted ü\n"


@both_dialects
@pytest.mark.usefixtures("tones")
def test_sound_waits_for_the_user_and_has_a_tone_in_each_channel(lab, speakers, visit, dialect):
    desk = Desk(lab, "--audio-source", "desktop.monitor", audio=True, env=speakers.env)
    recorder = lab.start("parec", "--device=speakers.monitor", "--format=float32le",
                         f"--rate={RATE}", "--channels=2", "--latency-msec=50", env=speakers.env)

    def heard():
        data = recorder.stdout_path.read_bytes()
        return np.frombuffer(data, "<f4", len(data) // 8 * 2).reshape(-1, 2)[-RATE // 2:]

    def is_silent():
        return len(sound := heard()) == RATE // 2 and np.abs(sound).max() < 0.001

    client = visit(desk.url(dialect))
    client.wait_for_text("sound-label", "Turn on sound")
    wait_for(is_silent, "silence")
    client.press_button("Turn on sound")
    until_right(lambda: wrong_tones(heard()), "the tones")
    client.press_button("Sound")
    wait_for(is_silent, "silence")
    wait_equal(lambda: speakers.recordings, ["speakers.monitor"])


def test_a_burst_of_sound_does_not_build_up_a_delay(desk, visit):
    client = visit(desk.url("h264"))
    leads = client.page.evaluate("""async () => {
        const {DecodedPlayer} = await import("./media/decoded_player.js");
        const leads = [], {decode} = AudioDecoder.prototype;
        let decoder;
        AudioDecoder.prototype.decode = function (chunk) { decode.call(decoder = this, chunk) };
        AudioBufferSourceNode.prototype.start = function (time) {
            leads.push(time - this.context.currentTime);
        };
        const player = new DecodedPlayer(() => {});
        for (let count = 0; count < 250; count++) player.play(Uint8Array.of(0xfc, 0xff, 0xfe));
        await decoder.flush();
        return leads;
    }""")
    assert 0 < max(leads) < 0.51


@both_dialects
def test_touch(desk, observer, visit, dialect):
    client = visit(desk.url(dialect), **PHONE)
    client.touch(client.at(200, 50))
    wait_for_clicks(observer, (200, 50), RIGHT)
    client.touch()

    client.read("window.setTimeout = () => 0")  # On a busy machine every press would be long.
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


@both_dialects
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

    tap("Alt")
    wait_for(lambda: keys_down(desk.display), "Alt")
    tap("Keyboard")
    wait_equal(lambda: keys_down(desk.display), set())


def test_the_controls_work_from_the_keyboard(desk, observer, visit):
    client = visit(desk.url("h264"))
    client.page.press("Control+Alt+m")
    names = []
    for _ in range(6):
        names.append(client.read("document.activeElement.innerText.trim()"))
        client.page.press("Tab")
    assert names == ["Sound", "Clipboard", "Keyboard", "Capture pointer", "Full screen",
                     "Statistics"]
    for keys in ("Enter", "Tab", "Tab", "ArrowDown", "ArrowDown"):
        client.page.press(keys)
    client.page.press("Escape")
    assert client.read("document.activeElement.id") == "settings-button"
    client.page.press("Shift+Tab")
    client.page.press("Space")
    wait_for(lambda: re.search(r"JPEG over WebSocket\nPicture\n480 × 320\n.*Round trip\n\d+ ms\n"
                               r"Viewers\n1\n", client.text("statistics"), re.DOTALL), "figures")
    client.page.press("Escape")
    client.page.type("back")
    observer.wait_for_text("back")

    client.press_button("Full screen")
    wait_for(lambda: client.read("!!document.fullscreenElement"), "full screen")
    wait_for(lambda: client.box("toolbar")["bottom"] <= 0, "the toolbar to leave")
    client.press_button("Show the toolbar")
    client.press_button("Full screen")
    wait_for(lambda: client.read("!document.fullscreenElement"), "the window")


@both_dialects
def test_sizes(lab, visit, dialect):
    desk = Desk(lab)
    desk.paint(1)
    client = visit(desk.url(dialect), size=(361, 251 + TOOLBAR_HEIGHT))
    assert client.box()["width"] == 361

    def choose(name):
        client.press_button("Settings")
        client.page.control("radio", name, "check")
        client.press_button("Settings")
    choose("Actual size Scrolls if it is larger")
    assert (client.box()["width"], client.box()["height"]) == SIZE
    choose("Resize the desktop Its screen follows this window")
    wait_equal(lambda: desk.display.size, (361, 251))
    client.wait_for_picture(desk.paint(2))

    if dialect == "h264":
        client.page.devtools("Emulation.setDeviceMetricsOverride", width=600, height=448,
                             deviceScaleFactor=1, mobile=False)
        client.wait_for_text("toast", "The desktop did not take the size 600 × 400.")


@both_dialects
def test_it_recovers_from_a_restart_of_the_server(lab, visit, dialect):
    desk = Desk(lab)
    client = visit(desk.url(dialect))
    desk.server.process.stop()
    client.wait_for_text("notice-heading", "Cannot reach the server")
    picture = desk.paint(2)
    desk.serve()
    client.wait_until_connected()
    client.wait_for_picture(picture)
    observer = Observer(desk.display)
    client.page.type("again")
    observer.wait_for_text("again")


@both_dialects
def test_a_hidden_tab_pauses_and_a_silent_server_is_given_up(lab, visit, dialect):
    desk = Desk(lab)
    client = visit(desk.url(dialect))

    def hide(hidden):
        client.page.evaluate("""(value) => {
            Object.defineProperty(document, "hidden", {value, configurable: true});
            document.dispatchEvent(new Event("visibilitychange"));
        }""", hidden)
    hide(True)
    assert "STOP_VIDEO" in client.read("sent")
    picture = desk.paint(1)
    hide(False)
    client.wait_for_picture(picture)

    desk.server.process.popen.send_signal(signal.SIGSTOP)
    client.read("window.now = 1e9; performance.now = () => now += 30_000")
    wait_for(lambda: client.text("badge") != "Connected", "the page to give up")
    client.read("delete performance.now")
    desk.server.process.popen.send_signal(signal.SIGCONT)
    client.wait_until_connected()


def test_retries_back_off_from_one_second_to_thirty(lab, visit):
    desk = Desk(lab)
    client = visit(desk.url("h264"))
    client.read("""window.delays = [];
        window.setTimeout = (setTimeout => (call, delay) => {
          if (!String(call).includes("connect")) return setTimeout(call, delay);
          return delays.push(delay) < 8 ? setTimeout(call) : 0;
        })(setTimeout)""")
    desk.server.process.stop()
    wait_equal(lambda: client.read("delays"), [1000 * s for s in (1, 2, 4, 8, 16, 30, 30, 30)])
    assert re.fullmatch(r"Trying again in \d+ s", client.text("countdown"))
    desk.serve(token="another")
    client.press_button("Try now")
    client.wait_for_text("notice-heading", "Wrong token")


def test_the_token_is_asked_for_and_kept_over_a_reload(lab, visit):
    desk = Desk(lab)
    client = visit(desk.url("jpeg", token=None), connects=False)
    client.wait_for_text("notice-heading", "This desktop needs a token")
    client.page.type("wrong\n")
    client.wait_for_text("notice-heading", "Wrong token")
    assert client.read("sockets.length") == 0
    client.page.type(f"{TOKEN}\n")
    client.wait_until_connected()

    client.page.devtools("Network.clearBrowserCookies")
    client.read("window.old = true")
    client.receive("system,reload")
    wait_equal(lambda: client.read("window.old"), None)
    client.wait_until_connected()

    client.press_button("Settings")
    client.press_button("Disconnect")
    client.wait_for_text("notice-heading", "Disconnected")
    client.page.press("Enter")
    client.wait_until_connected()


@both_dialects
def test_view_only_is_told_and_nothing_is_sent(lab, visit, dialect):
    desk = Desk(lab, "--view-only")
    picture = desk.paint(1)
    client = visit(desk.url(dialect), connects=False)
    client.wait_for_text("badge", "View only")
    client.wait_for_picture(picture)
    client.page.click(*client.at(50, 50))
    client.page.type("x")
    assert client.page.control("button", "Keyboard", "isDisabled")
    assert not [message for message in client.read("sent")
                if not re.match("pong|SETTINGS|CLIENT_FRAME_ACK", message)]


@both_dialects
def test_hostile_text_stays_text(lab, visit, dialect):
    desk = Desk(lab, "--name", HOSTILE)
    client = visit(desk.url(dialect))
    elements = "document.querySelectorAll('img, script').length"
    count = client.read(elements)
    assert client.read("document.querySelector('h1').textContent") == HOSTILE
    assert client.read("document.title").startswith(HOSTILE)
    desk.copy(HOSTILE)
    wait_equal(lambda: client.read("document.getElementById('clipboard-text').value"), HOSTILE)

    escape = 'x"),url("//elsewhere.test/'
    cursor = {"x": 1, "y": 1, "image": escape, "curdata": escape, "handle": 1}
    for message in (f"cursor,{json.dumps(cursor)}", f"stats,{json.dumps({'fps': HOSTILE})}",
                    "stats,null", "s,0,64,AAAA", "s,", "a,!", "clipboard,*", "clipboard_finish",
                    "system,resolution,99999x1", '{"type":"stream_resolution","width":-1}', ""):
        client.receive(message)
    assert "elsewhere" not in client.read("document.getElementById('frame').outerHTML")
    client.wait_for_picture(desk.paint(1))

    assert client.page.evaluate("""(reason) => {
        sockets[0].dispatchEvent(new CloseEvent("close", {reason}));
        return document.getElementById("notice").innerText;
    }""", HOSTILE).split("\n\n")[::2][:2] == ["Connection lost", HOSTILE]
    assert client.read(elements) == count

    assert client.read("try { document.body.innerHTML = 'x' } catch { 'refused' }") == "refused"
    wait_equal(lambda: client.read("faults"), ["require-trusted-types-for"])
    client.read("faults.length = 0")


def test_a_bad_frame_is_recovered_from_and_a_bad_decoder_gives_way_to_jpeg(lab, visit):
    desk = Desk(lab)
    client = visit(desk.url("h264"))
    client.read("""sockets[0].dispatchEvent(new MessageEvent("message",
        {data: new Uint8Array([4, 1, 0, 0, 0, 0, 0, 16, 0, 16, 0, 0, 1, 5, 255]).buffer}))""")
    wait_for(lambda: "REQUEST_KEYFRAME" in client.read("sent"), "a request for a key frame")
    client.wait_for_picture(desk.paint(1))
    assert client.read("sockets.length") == 1

    client.read("VideoDecoder.prototype.decode = () => { throw new Error('broken') }")
    client.wait_for_picture(desk.paint(2))
    assert client.read("sockets.map((socket) => new URL(socket.url).pathname)") == [
        "/api/websockets", "/"]


@both_dialects
def test_behind_a_reverse_proxy_with_a_prefix(lab, visit, dialect):
    desk = Desk(lab)
    picture = desk.paint(1)
    proxy = ReverseProxy(lab, "/desk/1/", desk.port)
    proxy.passes_upgrades = False
    query = urllib.parse.urlencode({"transport": dialect})
    client = visit(f"https://proxy.test:{proxy.port}/desk/1/?{query}"
                   f"&token={urllib.parse.quote(TOKEN)}", connects=False)
    client.wait_for_text("notice-heading", "The connection was refused")
    proxy.passes_upgrades = True
    client.wait_for_picture(picture)

    path = {"h264": "/desk/1/api/websockets", "jpeg": "/desk/1/"}[dialect]
    assert client.read("sockets.at(-1).url").startswith(f"wss://proxy.test:{proxy.port}{path}?")
    assert (path, True) in proxy.requests
    assert [target for target, _ in proxy.requests if not target.startswith("/desk/1/")] == []
    assert client.read("location.search") == f"?{query}"

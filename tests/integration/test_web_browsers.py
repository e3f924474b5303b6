"""The page as it comes, in Chromium and Firefox, under real keys, clicks and clipboards."""

import numpy as np
import pytest

from harness import pictures
from harness.observer import keys_down
from harness.sound import until_right, wrong_tones
from harness.waiting import wait_equal, wait_for
from harness.web import HOSTILE, SIZE, TOOLBAR_HEIGHT, Desk, Ear, picture_in
from harness.windowed import BROWSERS, Firefox

pytest_plugins = ["harness.web_fixtures"]

WINDOW = (SIZE[0] + 160, SIZE[1] + TOOLBAR_HEIGHT)


@pytest.fixture(scope="module", params=BROWSERS)
def browser(request, module_lab, speakers):
    with module_lab.under() as lab:
        yield BROWSERS[request.param](lab, WINDOW, speakers)


def address(desk, query=""):
    """Plain HTTP off loopback, where a browser grants the least."""
    return desk.url("jpeg").replace("#", f"{query}#")


def coloured_text(size, seed):
    picture = pictures.text(size, seed).copy()
    for channel in range(3):
        picture[:, channel * size[0] // 3:(channel + 1) * size[0] // 3, channel] //= 3
    return picture


def wait_until_exact(read, expected):
    until_right(lambda: pictures.difference(read(), expected), "the exact picture")


def test_text_is_exact_and_so_is_a_video_at_rest(desk, browser):
    text = coloured_text(SIZE, 1)
    desk.show(text)
    browser.visit(address(desk))
    assert browser.text("transport") == "RFB"
    assert pictures.difference(browser.picture, text) is None

    for step in range(1, 9):
        desk.show(np.roll(text, -13 * step, axis=0))
    wait_until_exact(lambda: browser.picture, desk.display.grab())

    browser.read("void (window.images = 0, Image = class extends Image { count = images++ })")
    for seed in range(5):
        last = desk.paint(seed)
    wait_until_exact(lambda: browser.picture, last)
    assert browser.read("images") > 0
    browser.do("mousemove", 0, 0)
    desk.display.run("xdotool", "mousemove", SIZE[0], SIZE[1])
    wait_until_exact(lambda: browser.display.grab(browser.box())[:-20], last[:-20])


def test_a_video_is_shown_while_it_moves(desk, browser):
    """With WebCodecs this time. What is drawn from its decoder is kept, since it soon gives way."""
    browser.visit(desk.url("h264"))
    browser.read("""void (CanvasRenderingContext2D.prototype.drawImage = ((draw) =>
        function (image, ...place) {
            draw.call(this, image, ...place);
            if (image instanceof VideoFrame) window.lossy = this.canvas.toDataURL();
        })(CanvasRenderingContext2D.prototype.drawImage))""")
    picture = desk.paint(7)
    wait_until_exact(lambda: browser.picture, picture)
    assert 35 < pictures.psnr(picture_in(browser.read("lossy")), picture) < np.inf


def test_keys_clicks_and_the_wheel(desk, observer, browser):
    browser.visit(address(desk))
    left, top, _, _ = browser.box()
    for button in (1, 2, 3, 4, 5, 6, 7, 8, 9):
        observer.clear()
        # In Firefox a side button goes through the history, and can overtake a move.
        browser.do("mousemove", left + 30 + button, top + 40)
        wait_equal(lambda: desk.display.root.query_pointer().root_x, 30 + button)
        if button >= 8 and isinstance(browser, Firefox):
            wait_equal(lambda: browser.read("history.state"), {"side": 0})
        browser.do("click", button)
        wait_equal(lambda: [(each.number, each.down, each.position) for each in observer.buttons],
                   [(button, down, (30 + button, 40)) for down in (True, False)])
    browser.do("type", "Hi, <you>!")
    browser.do("key", "Tab", "ctrl+a", "slash", "Return")
    observer.wait_for_text("Hi, <you>!\t\x01/\r")
    wait_equal(lambda: keys_down(desk.display), set())
    assert browser.text("badge") == "Connected"


def test_the_clipboard_both_ways(desk, observer, browser):
    browser.visit(address(desk))
    browser.press("picture")
    text = f"{type(browser).__name__} 日本語 😀\n{HOSTILE}\n"
    browser.display.copy(f"in {text}")
    browser.do("key", "ctrl+v")
    observer.wait_for_text("\x16")
    assert desk.paste() == f"in {text}"

    browser.do("key", "ctrl+c")
    desk.copy(f"out {text}")
    wait_for(lambda: browser.text("toast") or browser.display.paste() == f"out {text}", "the text")
    if browser.text("toast"):  # On a busy machine the key press can be too long ago.
        browser.press("clipboard-button")
        browser.press("clipboard-copy")
    wait_equal(browser.display.paste, f"out {text}")


@pytest.mark.usefixtures("desktop_tones")
def test_a_tone_in_each_channel(lab, speakers, browser):
    desk = Desk(lab, "--audio-source", "desktop.monitor", audio=True, env=speakers.env)
    ear = Ear(lab, speakers)
    # The one has WebCodecs, and the other MediaSource.
    for url in (desk.url("h264"), address(desk)):
        wait_for(ear.hears_silence, "silence")
        browser.visit(url)
        browser.press("picture")
        until_right(lambda: wrong_tones(ear.latest), "the tones")
        browser.press("sound-button")
        wait_for(ear.hears_silence, "silence")
        browser.press("sound-button")
        browser.navigate("about:blank")


@pytest.mark.parametrize("name, density", [("Chromium", 1.25), ("Firefox", 1.5)])
def test_each_pixel_is_one_of_a_dense_screen_s(lab, name, density):
    desk = Desk(lab, size=(1000, 700))
    browser = BROWSERS[name](lab, (900, 640), density=density)
    desk.display.run("xdotool", "mousemove", 999, 699)
    browser.do("mousemove", 0, 0)
    browser.visit(address(desk, "?size=device"))
    wait_for(lambda: desk.display.size != (1000, 700), "a resize")
    size = desk.display.size
    assert np.allclose(size, (900, 640 - TOOLBAR_HEIGHT * density),
                       atol=1), (size, browser.box("stage"))
    desk.show(text := coloured_text(size, 2))
    wait_until_exact(lambda: browser.display.grab(browser.box())[:-40], text[:-40])

    desk = Desk(lab, size=(333, 211))
    desk.display.run("xdotool", "mousemove", 333, 211)
    desk.show(text := coloured_text((333, 211), 3))
    browser.visit(address(desk, "?size=actual"))
    x, y, width, height = browser.box()
    # In the middle of its room, it may have been put on either of two pixels.
    wait_for(
        lambda: any(
            np.array_equal(browser.display.grab((x + dx, y + dy, width, height - 40)), text[:-40])
            for dx in (-1, 0, 1) for dy in (-1, 0, 1)), "the exact picture")


def test_firefox_says_why_webrtc_fails_and_can_still_go_back(lab, desk):
    browser = Firefox(lab, WINDOW)
    browser.visit(desk.url("webrtc"), badge=None)
    wait_for(lambda: "does not use WebRTC on loopback" in browser.text("notice-detail"),
             "the cause")

    browser.visit(address(desk))
    browser.press("picture")
    wait_equal(lambda: browser.read("history.state"), {"side": 0})
    browser.do("mousemove", 300, 10)
    wait_equal(lambda: browser.read("document.querySelector('#frame:hover')"), None)
    browser.do("click", 8)
    browser.wait_for_address("about:blank")

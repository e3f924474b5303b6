"""What is particular to the page's RFB transport. test_check_viewers.py grades it as a viewer."""

import re
import struct
import zlib

import numpy as np
import pytest

from harness import pictures
from harness.observer import keys_down
from harness.plain_server import rectangle
from harness.waiting import wait_equal, wait_for
from harness.web import HOSTILE, SIZE, Desk

pytest_plugins = ["harness.web_fixtures"]

TILE, TIGHT = (0, 0, 16, 16), 7
COUNTERS = """window.images = window.received = 0;
  window.ImageDecoder = class extends ImageDecoder {
    constructor(options) { super(options); images++; }
  };
  window.WebSocket = class extends WebSocket {
    constructor(url) {
      super(url);
      this.addEventListener("message", ({data}) => received += data.byteLength);
    }
  };"""


def update(*rectangles):
    return struct.pack(">BxH", 0, len(rectangles)) + b"".join(rectangles)


def tight(plain=None, packed=None):
    stream = zlib.compressobj()
    data = packed or stream.compress(plain) + stream.flush(zlib.Z_SYNC_FLUSH)
    length = bytes([len(data) & 127 | 128, len(data) >> 7 & 127 | 128, len(data) >> 14])
    return update(rectangle(TILE, TIGHT, b"\x0f" + length + data))


@pytest.fixture
def blank_desk(desk):
    """Its updates take one WebSocket message each, so `notice_after` cannot cut into one."""
    desk.show(np.zeros((SIZE[1], SIZE[0], 3), np.uint8))
    return desk


def notice_after(client, data):
    """As if the server had sent that next. Gives the notice, once there is one."""
    return client.page.evaluate("""(bytes) => new Promise((done) => {
        const notice = document.getElementById("notice");
        new MutationObserver(() => done(notice.innerText)).observe(
            document.getElementById("notice-heading"), {childList: true});
        const data = Uint8Array.from(bytes).buffer;
        sockets.at(-1).dispatchEvent(new MessageEvent("message", {data}));
    })""", list(data))


MALFORMED = {
    "a message of the unknown type 99": b"\x63",
    "a rectangle that reaches outside the screen": update(rectangle((470, 0, 16, 1), 0)),
    "a rectangle in encoding 5, which was not asked for": update(rectangle(TILE, 5)),
    "compressed data that is cut short": tight(bytes(100)),
    "compressed data that is corrupt": tight(packed=b"\xff" * 50),
    "more pixels than their rectangle holds": tight(bytes(100 << 20)),
    "a JPEG image that cannot be decoded": update(rectangle(TILE, TIGHT, b"\x90\x03abc")),
    "a screen of 65535 × 65535, which is too large to show":
        update(rectangle((0, 0, 65535, 65535), -223)),
    "a cursor of 65535 × 65535": update(rectangle((0, 0, 65535, 65535), 0x574D5664))}


@pytest.mark.parametrize("words", MALFORMED)
def test_a_malformed_update_is_named_and_the_page_connects_again(blank_desk, visit, words):
    client = visit(blank_desk.url("rfb"))
    notice = notice_after(client, MALFORMED[words])
    assert "The picture cannot be shown" in notice and f"The server sent {words}." in notice
    client.press_button("Settings")
    client.wait_for_picture(blank_desk.paint(len(words)))


def test_an_update_that_never_ends_counts_as_silence(blank_desk, visit):
    client = visit(blank_desk.url("rfb"), script="""window.setInterval = ((set) => (call, delay) =>
        set(call, delay === 250 && !window.hurries ? 2 ** 30 : delay / 20))(setInterval)""")
    client.read("window.hurries = true; sockets[0].close()")
    wait_equal(lambda: (client.read("sockets.length"), client.text("badge")), (2, "Connected"))
    assert "Connection lost" in notice_after(client, update(rectangle((0, 0, *SIZE), 0)))


def test_the_name_the_clipboard_and_a_reason_stay_text(lab, visit):
    desk = Desk(lab, "--name", HOSTILE)
    client = visit(desk.url("rfb"))
    elements = "document.querySelectorAll('img, script').length"
    count = client.read(elements)
    assert client.read("document.querySelector('h1').textContent") == HOSTILE
    desk.copy(HOSTILE)
    wait_equal(lambda: client.read("document.getElementById('clipboard-text').value"), HOSTILE)

    client.read("""window.WebSocket = class extends EventTarget {
        constructor() { super(); sockets.push(this); } send() {} close() {} };
        sockets[0].close()""")
    wait_equal(lambda: client.read("sockets.length"), 2)
    reason = HOSTILE.encode()
    assert HOSTILE in notice_after(client,
                                   b"RFB 003.008\n\0" + struct.pack(">I", len(reason)) + reason)
    assert client.read(elements) == count


def test_the_quality_is_chosen_and_the_rate_is_shown(desk, visit):
    client = visit(desk.url("rfb"), script=COUNTERS)

    def cost_of_a_frame(name, seed):
        client.page.control("radio", name, "check")
        desk.observer.clear()
        client.page.control("button", "Super")  # Once it has arrived, so has the choice.
        wait_for(lambda: desk.observer.keys, "the key")
        client.press_button("Settings")
        client.read("images = 0")
        client.wait_for_picture(desk.paint(seed), np.inf)
        return client.read("images")
    client.press_button("Settings")
    assert cost_of_a_frame("Exact Every pixel, always; video takes much data", 1) == 0
    assert cost_of_a_frame("Save bandwidth Coarser video and sound; text stays exact", 2) > 0
    assert "255,255,255,226" in client.read("sent.findLast((message) => message.startsWith('2,'))")

    client.press_button("Statistics")
    wait_for(lambda: re.search(r"RFB\n.*Data rate\n[\d.]+ .bit/s\nRound trip\n\d+ ms",
                               client.text("statistics"), re.DOTALL), "figures")


def test_a_scroll_is_a_copy(desk, visit):
    text = pictures.text((SIZE[0], 2 * SIZE[1]), 1)
    desk.show(text[:SIZE[1]])
    client = visit(desk.url("rfb"), script=COUNTERS)
    client.wait_for_picture(text[:SIZE[1]], np.inf)
    whole = client.read("received")
    desk.show(text[16:16 + SIZE[1]])
    client.wait_for_picture(text[16:16 + SIZE[1]], np.inf)
    assert client.read("received") - whole < whole / 4


def test_a_tab_that_connects_again_lets_go_of_its_keys(desk, observer, visit):
    client = visit(desk.url("rfb"))
    client.hold("Shift")
    wait_for(lambda: keys_down(desk.display), "the key")
    client.read("""Object.assign(sockets[0], {send() {}, close() {}})
        .dispatchEvent(new CloseEvent("close"))""")
    wait_equal(lambda: (client.read("sockets.length"), client.read("sockets[0].readyState")),
               (2, 3))
    wait_equal(lambda: keys_down(desk.display), set())

"""The server's own page, as a user has it before them."""

import base64
import io
import time
import urllib.parse

import numpy as np
import pytest

from . import pictures
from .lab import free_port
from .server import start_server
from .sound import RATE
from .waiting import wait_equal, wait_for
from .xserver import start_xvfb

TOKEN = "a b+c/é&#"
SIZE = (480, 320)
TOOLBAR_HEIGHT = 48
HOSTILE = "<img src=x onerror=faults.push(1)></textarea><script>faults.push(2)</script>&amp;\"'"
# These two are what a browser without RFB and WebRTC comes to by itself: plain HTTP off loopback
# has no WebCodecs. The others are asked for in the address.
HOSTS = {"h264": "127.0.0.1", "jpeg": "desk.test"}
PATHS = {"rfb": "/websockify", "h264": "/api/websockets", "jpeg": "/"}

each_websocket = pytest.mark.parametrize("dialect", ["rfb", *HOSTS])
each_transport = pytest.mark.parametrize("dialect", ["rfb", *HOSTS, "webrtc"])

# Notes what goes wrong, and keeps the sockets, so that a test can see and add to the traffic.
RECORDER = """
  window.faults = [];
  addEventListener("error", (event) => faults.push(event.message));
  addEventListener("unhandledrejection", (event) => faults.push(String(event.reason)));
  addEventListener("securitypolicyviolation", (event) => faults.push(event.violatedDirective));
  window.sockets = [];
  window.sent = [];
  window.WebSocket = class extends WebSocket {
    constructor(url) { super(url); sockets.push(this); }
    send(message) { sent.push(String(message.slice(0, 100))); super.send(message); }
  };
  window.peers = [];
  window.RTCPeerConnection = class extends RTCPeerConnection {
    constructor(configuration) { super(configuration); peers.push(this); }
  };
  RTCDataChannel.prototype.send = ((send) => function (message) {
    sent.push(message.slice(0, 100));
    send.call(this, message);
  })(RTCDataChannel.prototype.send);
  if (!/transport=(auto|webrtc|vnrit)/.test(location.search)) delete window.RTCPeerConnection;
  if (!/transport=rfb/.test(location.search)) delete window.DecompressionStream;
  window.snapshot = () => {
    const shown = document.querySelector("#picture > *");
    if (!shown.videoWidth) return shown;
    const canvas = document.createElement("canvas");
    [canvas.width, canvas.height] = [shown.videoWidth, shown.videoHeight];
    canvas.getContext("2d").drawImage(shown, 0, 0);
    return canvas;
  };
"""


def picture_in(data_url):
    return pictures.load(io.BytesIO(base64.b64decode(data_url.partition(",")[2])))


class Desk:
    """A display, and a server for it that keeps its port over a restart."""

    def __init__(self, lab, *options, size=SIZE, display=None, **server_options):
        self.lab = lab
        self.display = display or start_xvfb(lab, size)
        self.port = free_port()
        self.observer = None
        self.serve(*options, **server_options)

    def serve(self, *options, token=TOKEN, **server_options):
        self.server = start_server(self.lab, self.display, "--port", self.port, "--token", token,
                                   *options, **server_options)

    def url(self, dialect, token=TOKEN, host="127.0.0.1"):
        fragment = f"#token={urllib.parse.quote(token)}" if token else ""
        query = "" if dialect in HOSTS else f"?transport={dialect}"
        return f"http://{HOSTS.get(dialect, host)}:{self.port}/{query}{fragment}"

    def paint(self, seed):
        picture = pictures.photo(self.display.size, seed)
        self.show(picture)
        return picture

    def show(self, picture):
        """An observer's window hides the root."""
        self.display.paint(picture, self.observer and self.observer.window)

    def copy(self, text):
        self.display.copy(text)

    def paste(self):
        return self.display.paste()


class Ear:
    """Records what the browser plays."""

    def __init__(self, lab, speakers):
        self._recorder = lab.start("parec", "--device=speakers.monitor", "--format=float32le",
                                   f"--rate={RATE}", "--channels=2", "--latency-msec=50",
                                   env=speakers.env)

    @property
    def latest(self):
        """The last half second."""
        data = self._recorder.stdout_path.read_bytes()
        return np.frombuffer(data, "<f4", len(data) // 8 * 2).reshape(-1, 2)[-RATE // 2:]

    def hears_silence(self):
        return len(sound := self.latest) == RATE // 2 and np.abs(sound).max() < 0.001


class WebClient:
    """Positions are in pixels of the picture. At the end it asserts that the page had no fault."""

    def __init__(self, browser, url, size, script="", **options):
        self.page = browser.open(url, size, script=RECORDER + script, **options)
        self._fingers, self._clock = [], time.time()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        with self.page:
            assert failure or self.read("faults") == []

    def read(self, expression):
        """Unlike Playwright's `evaluate`, this does not count as an action of the user's."""
        reply = self.page.devtools("Runtime.evaluate", expression=expression, returnByValue=True,
                                   awaitPromise=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def text(self, element):
        return self.read(f"document.getElementById('{element}')?.innerText")

    def wait_for_text(self, element, expected):
        wait_equal(lambda: self.text(element), expected)

    def wait_until_connected(self):
        self.wait_for_text("badge", "Connected")

    def press_button(self, name):
        self.page.control("button", name)

    def receive(self, message):
        """As if the server had sent it."""
        self.page.evaluate(
            "(data) => sockets.at(-1).dispatchEvent(new MessageEvent('message', {data}))", message)

    @property
    def picture(self):
        return picture_in(self.read("snapshot().toDataURL()"))

    def pixel(self, x, y):
        return self.read(f"[...snapshot().getContext('2d').getImageData({x}, {y}, 1, 1).data]")[:3]

    def wait_for_picture(self, expected, least_psnr=30):
        """Each part must be near, so that one stale stripe or a wrong last row shows."""
        def fault():
            actual = self.picture
            if actual.shape != expected.shape:
                return f"the shape {actual.shape}"
            parts = [np.s_[y:y + 32] for y in range(0, len(actual), 32)] + [np.s_[-1], np.s_[:, -1]]
            worst = min(pictures.psnr(actual[part], expected[part]) for part in parts)
            return f"{worst:.1f} dB" if worst < least_psnr else None
        wait_for(lambda: self.read("snapshot().width"), "a picture")
        wait_for(lambda: not fault(), lambda: f"the picture; it has {fault()}")

    def box(self, element="picture"):
        return self.read(f"document.getElementById('{element}').getBoundingClientRect().toJSON()")

    def at(self, x, y):
        """Where in the window the middle of this pixel is."""
        box = self.box()
        scale = box["width"] / self.read("snapshot().width")
        return box["x"] + (x + 0.5) * scale, box["y"] + (y + 0.5) * scale

    def hold(self, letter):
        self.page.keyboard("down", letter)

    def press(self, x, y):
        self.page.mouse("move", *self.at(x, y))
        self.page.mouse("down")

    def touch(self, *fingers, after=0.01):
        """Gives the fingers that are down, at positions in the window, so many seconds later by the
        events' own clock. Those that are left out lift."""
        kind = "touchEnd" if len(fingers) < len(self._fingers) else (
            "touchStart" if len(fingers) > len(self._fingers) else "touchMove")
        points = [{"x": x, "y": y, "id": id} for id, (x, y) in enumerate(fingers)]
        self._clock += after
        self.page.devtools(
            "Input.dispatchTouchEvent", type=kind, timestamp=self._clock,
            touchPoints=self._fingers[len(fingers):] if kind == "touchEnd" else points)
        self._fingers = points

    def swipe(self, starts, ends, steps=8):
        for fingers in np.linspace(starts, ends, steps + 1):
            self.touch(*fingers.tolist())
        self.touch()

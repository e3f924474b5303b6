"""Headless Chromium, through Playwright, and a loopback site for it to load pages from."""

import functools
import http.server
import json
import pathlib
import shutil
import socket
import threading

from .lab import ROOT
from .waiting import TIMEOUT, wait_for

HERE = pathlib.Path(__file__).parent
FLAGS = (
    "--autoplay-policy=no-user-gesture-required", "--disable-gpu", "--disable-quic",
    "--disable-background-networking", "--disable-component-update", "--disable-sync",
    "--no-proxy-server",
    # WebRTC then needs no interface but loopback, and announces no name on the network.
    "--allow-loopback-in-peer-connection",
    "--webrtc-ip-handling-policy=default_public_interface_only",
    # Names under .test stand for other sites on loopback. No other name resolves.
    "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")


class _Files(http.server.SimpleHTTPRequestHandler):
    extensions_map = {".js": "text/javascript", ".html": "text/html"}

    def log_message(self, *_):
        pass


class _Site(http.server.ThreadingHTTPServer):
    request_queue_size = 64


def serve_site(lab, novnc_package="@novnc/novnc"):
    """The folder and the origin of a site that has harness/pages, and noVNC under novnc/."""
    novnc = ROOT / "node_modules" / novnc_package
    assert novnc.exists(), "node_modules is missing: run npm ci"
    folder = lab.folder / f"site-{len(lab.processes)}"
    shutil.copytree(HERE / "pages", folder)
    shutil.copytree(novnc, folder / "novnc")
    site = lab.enter_context(_Site(("127.0.0.1", 0), functools.partial(_Files, directory=folder)))
    threading.Thread(target=site.serve_forever, daemon=True).start()
    lab.callback(site.shutdown)
    return folder, f"http://127.0.0.1:{site.server_port}"


class Browser:
    """The site at `origin` serves `folder`. It is mute unless `speakers` is a `SoundServer`."""

    def __init__(self, lab, flags=(), speakers=None, novnc_package="@novnc/novnc"):
        chromium = shutil.which("chromium")
        assert chromium, "chromium is missing: run scripts/install-deps"
        self.lab = lab
        self.folder, self.origin = serve_site(lab, novnc_package)

        ours, theirs = socket.socketpair()
        with ours, theirs:
            ours.settimeout(2 * TIMEOUT)
            self.process = lab.start("node", HERE / "browser_driver.js", chromium, TIMEOUT * 1000,
                                     "audible" if speakers else "mute", *FLAGS, *flags,
                                     stdin=theirs, env=speakers and speakers.env)
            self._channel = lab.enter_context(ours.makefile("rw", encoding="utf-8"))

    def call(self, *command):
        print(json.dumps(command), file=self._channel, flush=True)
        line = self._channel.readline()
        assert line, f"the browser has ended:\n{self.process.stderr}"
        reply = json.loads(line)
        assert "error" not in reply, reply["error"]
        return reply["value"]

    def open(self, url="blank.html", size=(1024, 768), **options):
        """A page with cookies of its own. A relative `url` is on our site.

        `options` are those of a Playwright context, and `script`, which runs before the page's own.
        """
        url = url if "://" in url else f"{self.origin}/{url}"
        viewport = {"width": size[0], "height": size[1]}
        return Page(self, self.call("open", url, {"viewport": viewport, **options}))


class Page:
    """As a context manager, it closes at the end."""

    def __init__(self, browser, number):
        self.browser = browser
        self._number = number

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._call("close")

    def _call(self, name, *values):
        return self.browser.call(name, self._number, *values)

    def evaluate(self, function, *values):
        """Calls a JavaScript function, which may be async, with JSON values."""
        return self._call("evaluate", function, json.dumps(values))

    def wait_for(self, function, *values):
        return wait_for(lambda: self.evaluate(function, *values), function)

    def type(self, text):
        self._call("type", text)

    def press(self, keys):
        """Such as "Control+a"."""
        self._call("press", keys)

    def click(self, x, y):
        self._call("click", x, y)

    def mouse(self, action, *values):
        """Calls a method of Playwright's mouse."""
        self._call("device", "mouse", action, *values)

    def keyboard(self, action, *values):
        self._call("device", "keyboard", action, *values)

    def control(self, role, name, action="click", *values):
        """Calls a method of the locator for what a screen reader knows by this role and name."""
        return self._call("control", role, name, action, *values)

    def devtools(self, method, **parameters):
        return self._call("devtools", method, parameters)

    def screenshot(self, path):
        self._call("screenshot", str(path))

"""Chromium and Firefox with a window on a display of their own, so that a test uses them as a
person does: by X's keyboard, mouse and clipboard. The remote protocol only reads the page."""

import itertools
import json
import os
import pathlib

from .browser import FLAGS
from .lab import free_port
from .waiting import wait_equal, wait_for
from .web import picture_in
from .websocket import TEXT, WebSocket, fetch, frame
from .xserver import start_xvfb


def firefox_preferences():
    """Every name but ours goes to a proxy that is not there."""
    return {"network.proxy.type": 1, "network.proxy.socks": "127.0.0.1",
            "network.proxy.socks_port": free_port(), "network.proxy.socks5_remote_dns": True,
            "network.proxy.failover_direct": False, "network.proxy.allow_bypass": False,
            "network.proxy.no_proxies_on": "desk.test", "network.dns.localDomains": "desk.test",
            "network.trr.mode": 5, "network.connectivity-service.enabled": False,
            "network.captive-portal-service.enabled": False, "dom.security.https_first": False,
            "media.peerconnection.ice.obfuscate_host_addresses": False,
            # H.264 then comes from the system's FFmpeg, and needs no plugin.
            "media.webrtc.hw.h264.enabled": True,
            "media.gmp-manager.updateEnabled": False, "browser.aboutwelcome.enabled": False,
            "termsofuse.bypassNotification": True}


class Windowed:
    """Fills its display. `density` is its device pixels for each CSS pixel."""

    def __init__(self, lab, size=(800, 600), speakers=None, density=1):
        self.lab, self.density = lab, density
        self.display = start_xvfb(lab, size)
        self.display.start("openbox")
        manager = self.display.x.get_atom("WM_S0")
        wait_for(lambda: self.display.x.get_selection_owner(manager), "the window manager")
        self._numbers = itertools.count()
        self.start(speakers.env if speakers else {})
        wait_equal(lambda: abs(self.read("innerHeight") * density - size[1]) < 3, True)

    def call(self, method, **parameters):
        number = next(self._numbers)
        command = {"id": number, "method": method, "params": parameters}
        self.socket.socket.sendall(frame(json.dumps(command).encode(), TEXT))
        while (reply := json.loads(self.socket.read_frame()[1])).get("id") != number:
            pass
        assert "error" not in reply and "exceptionDetails" not in reply["result"], reply
        return reply["result"]

    def read(self, expression):
        return json.loads(
            self.evaluate(f"(async () => JSON.stringify((await ({expression})) ?? null))()"))

    def text(self, element):
        return self.read(f"document.getElementById('{element}')?.innerText")

    def visit(self, url, badge="Connected"):
        for each in ("about:blank", url):
            self.navigate(each)
        if badge:
            wait_equal(lambda: self.text("badge"), badge)

    def do(self, *words):
        self.display.run("xdotool", *words)

    def box(self, element="picture"):
        """On the display."""
        box = self.read(f"document.getElementById('{element}').getBoundingClientRect().toJSON()")
        return [round(box[name] * self.density) for name in ("x", "y", "width", "height")]

    def press(self, element):
        x, y, width, height = self.box(element)
        self.do("mousemove", x + width // 2, y + height // 2, "click", 1)

    @property
    def picture(self):
        return picture_in(self.read("document.querySelector('canvas').toDataURL()"))

    @property
    def cpu_seconds(self):
        """Of all its processes."""
        def of(pid):
            folder = pathlib.Path(f"/proc/{pid}")
            own = sum(map(int, (folder / "stat").read_text().rpartition(")")[2].split()[11:15]))
            return own + sum(of(child) for each in folder.glob("task/*/children")
                             for child in each.read_text().split())
        return of(self.process.pid) / os.sysconf("SC_CLK_TCK")


class Chromium(Windowed):
    def start(self, env):
        self.process = self.display.start(
            "chromium", *FLAGS, *["--no-sandbox"] * (os.geteuid() == 0), "--test-type", "--kiosk",
            "--no-first-run", "--password-store=basic", "--remote-debugging-port=0",
            f"--force-device-scale-factor={self.density}", "--force-color-profile=srgb",
            f"--user-data-dir={self.lab.folder}/chromium{self.display.name}", "about:blank",
            env=env)
        port = int(self.process.wait_for_output(r"DevTools listening on ws://[\d.]+:(\d+)")[1])
        page, = wait_for(lambda: [each for each in json.loads(fetch(port, "/json").body)
                                  if each["type"] == "page"], "a page")
        self.socket = self.lab.enter_context(WebSocket(port, f"/devtools/page/{page['id']}"))

    def navigate(self, url):
        self.read("window.isOld = true")
        self.call("Page.navigate", url=url)
        wait_for(lambda: self.evaluate("!window.isOld && document.readyState === 'complete'"), url)

    def evaluate(self, expression):
        return self.call("Runtime.evaluate", expression=expression,
                         awaitPromise=True)["result"]["value"]


class Firefox(Windowed):
    """Through WebDriver BiDi."""

    def start(self, env):
        profile = self.lab.folder / f"firefox{self.display.name[1:]}"
        profile.mkdir()
        preferences = {**firefox_preferences(), "layout.css.devPixelsPerPx": str(self.density)}
        (profile / "user.js").write_text("".join(
            f"user_pref({json.dumps(name)}, {json.dumps(value)});\n"
            for name, value in preferences.items()))
        self.process = self.display.start("firefox-esr", "--kiosk", "--no-remote", "--profile",
                                          profile, "--remote-debugging-port=0", "about:blank",
                                          env={"NO_AT_BRIDGE": "1", **env})
        port = int(self.process.wait_for_output(r"BiDi listening on ws://[\w.]+:(\d+)")[1])
        self.socket = self.lab.enter_context(WebSocket(port, "/session"))
        self.call("session.new", capabilities={})
        self.context = self.call("browsingContext.getTree")["contexts"][0]["context"]

    def wait_for_address(self, url):
        wait_equal(lambda: self.call("browsingContext.getTree")["contexts"][0]["url"], url)

    def navigate(self, url):
        self.call("browsingContext.navigate", context=self.context, url=url, wait="complete")

    def evaluate(self, expression):
        return self.call("script.evaluate", expression=expression, awaitPromise=True,
                         target={"context": self.context})["result"]["value"]


BROWSERS = {"Chromium": Chromium, "Firefox": Firefox}

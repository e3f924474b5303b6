"""A key is held for as long as a live viewer holds it, and repeats only as the viewer says."""

import re
import time

import pytest
from Xlib import X
from Xlib.ext import xtest

from harness import pictures
from harness.browser import Browser
from harness.network import Network
from harness.novnc import NoVnc
from harness.observer import Observer, buttons_down, keys_down
from harness.rdp_clients import xfreerdp
from harness.rfb import Encoding
from harness.selkies import Upstream
from harness.server import start_server
from harness.viewers import LibVncViewer, start_cursorless_xvfb, start_tigervnc_viewer
from harness.waiting import wait_equal, wait_for
from harness.web import SIZE, TOOLBAR_HEIGHT, Desk, WebClient
from harness.xserver import start_xvfb

PAGES = ["webrtc", "vnrit", "h264", "jpeg"]
# TigerVNC answers fences, and LibVNCClient does not.
KINDS = [*PAGES, "tigervnc", "libvncclient", "xfreerdp"]
SILENT = "no sign of life"
BACKSPACE = 0xFF08


class Office:
    """A server and a browser, in a network of their own."""

    def __init__(self, lab):
        self.display = start_cursorless_xvfb(lab, SIZE)
        self.observer = Observer(self.display)
        self.picture = pictures.solid(SIZE, (40, 90, 160))
        self.display.paint(self.picture, self.observer.window)
        self.network = Network(lab)
        self.desk = Desk(self.network.lab, "--rdp", "127.0.0.1:0", "--log-level", "info",
                         display=self.display, password="test")
        self.server = self.desk.server
        self.browser = Browser(self.network.lab)
        self.log_start = 0

    @property
    def log(self):
        return self.server.process.stderr[self.log_start:]

    def connect(self, lab, kind, repeats=False):
        if kind in PAGES:
            client = lab.enter_context(WebClient(self.browser, self.desk.url(kind),
                                                 (SIZE[0], SIZE[1] + TOOLBAR_HEIGHT)))
            client.wait_until_connected()
            return client
        monitor = start_xvfb(lab, (800, 600))
        monitor.run("xset", "r", "on" if repeats else "off")
        inside = lab.under(*self.network.lab.launcher)
        if kind == "tigervnc":
            viewer = start_tigervnc_viewer(inside, monitor, self.server)
        elif kind == "xfreerdp":
            viewer = xfreerdp(inside, monitor, self.server.rdp_port, size=SIZE)
        else:
            viewer = LibVncViewer(inside, self.server, "zrle")
        viewer.wait_for_picture(self.picture)
        return viewer

    @property
    def held(self):
        return len(keys_down(self.display)), len(buttons_down(self.display))


@pytest.fixture(scope="module")
def shared_office(module_lab):
    return Office(module_lab)


@pytest.fixture
def office(shared_office):
    shared_office.network.mend()
    wait_equal(lambda: shared_office.held, (0, 0))
    shared_office.observer.clear()
    shared_office.log_start = len(shared_office.server.process.stderr)
    return shared_office


@pytest.mark.parametrize("kind", KINDS)
def test_a_dead_link_lets_go_of_everything(lab, office, kind):
    viewer = office.connect(lab, kind)
    viewer.press(50, 60)
    viewer.hold("x")
    wait_equal(lambda: office.held, (1, 1))
    office.network.drop()
    wait_equal(lambda: office.held, (0, 0))
    # It is the silence that has done it, and not the end of the connection some time later.
    assert SILENT in office.log
    office.network.mend()
    viewer.hold("y")
    office.observer.wait_for_text("xy")


def test_a_live_viewer_may_hold_a_key_for_long(lab, office):
    letters = "abcdefg"
    for kind, letter in zip(KINDS, letters, strict=True):
        office.connect(lab, kind).hold(letter)
    wait_equal(lambda: office.held, (len(letters), 0))
    # This one is the clock: it starts last, and never answers.
    server = start_server(lab, office.display, "--log-level", "info")
    mute = server.connect(encodings=[Encoding.RAW, Encoding.FENCE])
    mute.key(ord("z"), True)
    server.process.wait_for_output(SILENT)
    wait_equal(lambda: office.held, (len(letters), 0))
    assert SILENT not in office.log and sorted(office.observer.text) == [*letters, "z"]


@pytest.mark.parametrize("kind", ["jpeg", "webrtc"])
def test_a_page_that_connects_afresh_ends_its_old_session(lab, office, kind):
    page = office.connect(lab, kind)
    port = re.findall(r":(\d+): connected", office.log)[-1]
    office.connect(lab, "jpeg")  # Another tab, which must stay.
    office.network.drop(f"tcp sport {port}", f"tcp dport {port}")
    page.page.devtools("Page.reload")
    replaced = wait_for(lambda: re.findall(r":(\d+): disconnected: its page has connected again",
                                           office.log), "the old session's end")
    assert replaced == [port]
    page.wait_until_connected()


def test_a_release_that_comes_late_makes_no_repeats_but_a_real_keyboard_does(lab):
    display = start_xvfb(lab, flags=["-ardelay", 100])
    observer = Observer(display)
    viewer = start_server(lab, display).connect()
    viewer.key(BACKSPACE, True)
    observer.wait_for_text("\b")
    time.sleep(0.5)  # The network's delay.
    viewer.key(BACKSPACE, False)
    viewer.type("a")
    observer.wait_for_text("\ba")
    xtest.fake_input(display.x, X.KeyPress, display.x.keysym_to_keycode(BACKSPACE))
    display.x.sync()
    wait_for(lambda: observer.text.startswith("\ba\b\b\b"), "the X server's own repeat")


@pytest.mark.parametrize("kind", ["tigervnc", "xfreerdp"])
def test_a_key_that_is_held_in_a_viewer_repeats(lab, office, kind):
    office.connect(lab, kind, repeats=True).hold("r")
    wait_for(lambda: office.observer.text.startswith("rrrrr"), "repeats")


@pytest.mark.parametrize("kind", PAGES)
def test_the_page_passes_the_browsers_repeats_on(lab, office, kind):
    page = office.connect(lab, kind)
    for _ in range(3):
        page.hold("r")
    office.observer.wait_for_text("rrr")


def test_novnc_passes_the_browsers_repeats_on(lab):
    browser, observer = Browser(lab), Observer(start_xvfb(lab))
    server = start_server(lab, observer.display, "--port", 0, "--allow-origin", browser.origin)
    page = browser.open()
    assert NoVnc(page, f"ws://127.0.0.1:{server.http_port}/websockify").settled()["connected"]
    page.evaluate("() => viewer.rfb.focus()")
    for _ in range(3):
        page.keyboard("down", "r")
    observer.wait_for_text("rrr")


def test_a_key_repeats_for_a_client_that_only_reports_it_as_held(lab):
    observer = Observer(start_xvfb(lab))
    client = Upstream(start_server(lab, observer.display, "--port", 0))
    a, b, c = map(ord, "abc")
    client.send(f"kd,{a}", *[f"kh,{a}"] * 5, f"kd,{b}", *[f"kh,{a},{b}"] * 7, f"ku,{b}",
                *[f"kh,{a}"] * 7, f"kd,{c}")
    observer.wait_for_text("abbbbbc")

"""deskproto-server under mutter: through the portal, and through Mutter's own interface."""

import numpy as np
import pytest

from harness import pictures
from harness.browser import FLAGS
from harness.check import IS_NEWER, check
from harness.mutter import Mutter
from harness.rdp_clients import xfreerdp
from harness.rfb import Encoding
from harness.server import Server
from harness.viewers import start_cursorless_xvfb, start_tigervnc_viewer
from harness.waiting import wait_for
from harness.wayland import EventViewer, Terminal
from test_screen import RESIZABLE, request_size

pytest_plugins = ["harness.web_fixtures"]

SIZE = (1280, 720)
# The places in the portal's dialog.
ALLOW_INPUT, SHARE, CANCEL = (((895, 267), (921, 133), (360, 133)) if IS_NEWER
                              else ((830, 432), (852, 233), (430, 233)))
SHAPES = [Encoding.RAW, Encoding.CURSOR, Encoding.POINTER_POSITION, Encoding.QEMU_KEY]


@pytest.fixture
def mutter(lab):
    return Mutter(lab, SIZE)


def ask_the_portal(mutter, *clicks, options=()):
    """A second server plays the person at the desk."""
    helper = mutter.serve("--backend", "mutter")
    person = helper.connect(encodings=SHAPES)
    process = mutter.launch_server(*options)
    person.until(lambda: (person.picture > 200).all(axis=2).mean() > 0.1, "the dialog")
    for position in clicks:
        before = person.picture.copy()
        person.pointer(*position)
        person.until(lambda: (person.picture != before).any(), "the button under the pointer")
        person.pointer(*position, 1)
        person.pointer(*position, 0)
        if position == ALLOW_INPUT:
            switch = np.s_[position[1], position[0] - 40:position[0] + 40]
            person.until(lambda: (np.ptp(person.picture[switch], axis=1) > 120).sum() > 10,
                         "the switch to turn blue")
    wait_for(lambda: "Ready" in process.stdout or not process.running, "the portal's answer")
    helper.process.stop()
    return process


def serve(mutter, route, *options):
    if route == "mutter":
        return mutter.serve("--backend", "mutter", *options)
    return Server(mutter.lab, ask_the_portal(mutter, ALLOW_INPUT, SHARE, options=options), mutter,
                  None)


each_route = pytest.mark.parametrize("route", ["portal", "mutter"])


@each_route
def test_viewers_show_exactly_what_an_application_draws(lab, mutter, route, visit):
    server = serve(mutter, route, "--port", 0, "--rdp", 0)
    assert ("portal" if route == "portal" else "Mutter") in server.process.stdout
    # mutter takes no screenshot without GNOME Shell, so it is shown a picture that is known.
    picture = pictures.noise(SIZE)
    pictures.save(picture, lab.folder / "picture.png")
    (lab.folder / "page.html").write_text('<body style="margin:0;overflow:hidden">'
                                          '<img src=picture.png style="display:block">')
    mutter.start("chromium", *FLAGS, "--no-sandbox", "--test-type", "--kiosk", "--no-first-run",
                 "--password-store=basic", "--ozone-platform=wayland", "--force-color-profile=srgb",
                 (lab.folder / "page.html").as_uri())
    screen = start_cursorless_xvfb(lab, (1400, 800))
    server.connect(encodings=SHAPES).wait_for_picture(picture)
    viewer = start_tigervnc_viewer(lab, screen, server, "-NoJPEG")
    viewer.wait_for_picture(picture, least_psnr=35)  # It draws the cursor.
    viewer.process.stop()
    xfreerdp(lab, screen, server.rdp_port, size=SIZE).wait_for_picture(picture)
    page = visit(f"http://127.0.0.1:{server.http_port}/?transport=rfb")
    wait_for(lambda: np.array_equal(page.picture, picture), "the page's picture")


@each_route
def test_keys_pointer_and_cursor(mutter, route):
    server = serve(mutter, route)
    assert "Only the characters of the desktop's keyboard layout" in server.process.stdout
    viewer = server.connect(encodings=SHAPES)
    terminal = Terminal(mutter, "--fullscreen")
    terminal.wait_until_shown(viewer)
    viewer.until(lambda: viewer.picture[8, 4].min() > 200, "the filled cursor of a focused foot")
    viewer.type("Hello, World #1" * 20)
    viewer.tap(0xFFE5)
    viewer.key(0xFFE1, True)
    viewer.type("aB2")
    viewer.key(0xFFE1, False)
    viewer.scancode(0x2D, 0, True)
    terminal.wait_for_text("Hello, World #1" * 20 + "aB2x")
    viewer.pointer(300, 300)
    viewer.until(lambda: viewer.cursor, "a cursor")
    terminal.process.stop()

    events = EventViewer(mutter)
    for x, buttons in [(630, 0), (640, 0), (640, 4), (640, 0), (640, 16), (640, 0)]:
        viewer.pointer(x, 300, buttons)
    events.wait_for(r"(?s)\(right\), state: 1.*axis: 0 \(vertical\), value: \d")


@each_route
def test_the_clipboard_goes_both_ways_where_there_is_one(mutter, route):
    server = serve(mutter, route)
    if route == "portal" and not IS_NEWER:
        assert "does not share the clipboard" in server.process.stdout
        return
    viewer = server.connect(encodings=[Encoding.RAW, Encoding.EXTENDED_CLIPBOARD])
    viewer.until(lambda: viewer.clipboard_caps)
    viewer.tap(0xFFE1)  # wl-clipboard needs a keyboard to take the focus with.
    text = "é Ж " * 50_000
    viewer.provide_clipboard(text)
    wait_for(lambda: mutter.paste() == text, "the viewer's text")
    mutter.copy("from the desktop €")
    viewer.until(lambda: viewer.clipboards == ["from the desktop €"], request=False)


@each_route
def test_check_fails_nothing(lab, mutter, route):
    run = check(lab, serve(mutter, route).url, "--strict", "--intrusive")
    assert (run.failures, run.status) == ({}, 0), run.text


@each_route
def test_the_server_ends_with_the_compositor(mutter, route):
    server = serve(mutter, route)
    mutter.process.popen.kill()
    assert server.process.wait() == 1
    line, = server.process.stderr.splitlines()
    assert "its compositor has ended" in line


def test_consent_is_asked_once_where_the_portal_can_remember(lab, mutter):
    first = serve(mutter, "portal")
    first.process.stop()
    if not IS_NEWER:
        assert "asks for consent at each start" in first.process.stdout
        return
    token = lab.home / ".local/state/deskproto/portal-token"
    assert token.stat().st_mode & 0o777 == 0o600
    assert "Input was not allowed" not in mutter.serve().process.stdout


def test_refused_consent_names_the_cure(mutter):
    process = ask_the_portal(mutter, CANCEL)
    assert process.wait() == 1 and "choose Share" in process.stderr


def test_consent_without_input_names_the_cure_and_is_not_kept(lab, mutter):
    server = Server(lab, ask_the_portal(mutter, SHARE), mutter, None)
    assert "switch on remote interaction" in server.process.stdout
    server.connect().refresh()
    assert not (lab.home / ".local/state/deskproto/portal-token").exists()


def test_with_no_monitor_it_makes_one_that_viewers_can_resize(lab):
    mutter = Mutter(lab, None)
    viewer = mutter.serve("--backend", "mutter", "--size", "800x600").connect(encodings=RESIZABLE)
    assert viewer.size == (800, 600)
    viewer.refresh()
    assert request_size(viewer, (1001, 701))[1:3] == (0, (1001, 701))
    Terminal(mutter, "--fullscreen").wait_until_shown(viewer)

"""noVNC in Chromium, through the server and through the proxy."""

import pytest

from harness import pictures
from harness.browser import Browser
from harness.certificates import make_certificate
from harness.lab import free_port
from harness.novnc import NoVnc
from harness.observer import Observer
from harness.peers import start_x11vnc, start_xtigervnc, start_xtightvnc
from harness.proxy import start_proxy
from harness.server import start_server
from harness.viewers import start_cursorless_xvfb
from harness.waiting import wait_equal
from harness.websocket import fetch
from harness.xserver import start_xvfb

SIZE = (643, 481)
RRE, HEXTILE, ZLIB, TIGHT, ZRLE, JPEG, H264, TIGHT_PNG = 2, 5, 6, 7, 16, 21, 50, -260
CURSOR, LAST_RECT, QUALITY_6 = -239, -224, -26
EXACT = float("inf")


@pytest.fixture(scope="module")
def browser(module_lab):
    return Browser(module_lab)


@pytest.fixture(scope="module")
def server(module_lab, browser):
    return start_server(module_lab, start_xvfb(module_lab, SIZE), "--port", 0,
                        "--allow-origin", browser.origin)


@pytest.fixture(scope="module")
def proxy(module_lab, browser, server):
    return start_proxy(module_lab, server.port, "--enable-audio", "--allow-origin", browser.origin)


def url_of(server, scheme="ws"):
    return f"{scheme}://127.0.0.1:{server.http_port}/websockify"


def page_with_photo(seed):
    picture = pictures.text(SIZE, seed)
    picture[:, 320:] = pictures.photo((SIZE[0] - 320, SIZE[1]), seed)
    return picture


def see_and_type(viewer, display):
    picture = page_with_photo(0)
    display.paint(picture)
    viewer.wait_for_picture(picture, least_psnr=28)
    observer = Observer(display)
    viewer.click(200, 100)
    wait_equal(lambda: [button.position for button in observer.buttons], [(200, 100)] * 2)
    viewer.page.type("hello, world")
    viewer.page.press("Shift+KeyA")
    observer.wait_for_text("hello, worldA")


@pytest.mark.parametrize("encodings, least_psnr", [
    ([RRE], EXACT), ([HEXTILE], EXACT), ([ZLIB], EXACT), ([ZRLE], EXACT), ([TIGHT], EXACT),
    ([TIGHT_PNG], EXACT), ([JPEG, QUALITY_6], 30), ([H264], 28),
], ids=["RRE", "Hextile", "Zlib", "ZRLE", "Tight", "TightPNG", "JPEG", "H.264"])
def test_its_decoders_read_our_encodings(browser, server, proxy, encodings, least_psnr):
    # The proxy ends a connection that it cannot frame, so going through it checks that too.
    with browser.open() as page:
        viewer = None
        for seed in range(3):
            picture = pictures.mixed(SIZE, seed) if least_psnr == EXACT else page_with_photo(seed)
            server.display.paint(picture)
            viewer = viewer or NoVnc(page, proxy.url, encodings=[*encodings, CURSOR])
            viewer.wait_for_picture(picture, least_psnr)
        assert encodings[0] in viewer.decoded
        if least_psnr != EXACT:
            assert viewer.decoded == {encodings[0]}


@pytest.mark.parametrize("secret", ["token", "password"])
def test_desktop_and_keys_through_the_server(lab, browser, secret):
    display = start_xvfb(lab, SIZE)
    tls = make_certificate(lab).options if secret == "token" else ()
    server = start_server(lab, display, "--port", 0, "--token", "t0ken", *tls,
                          "--allow-origin", browser.origin, password="sesame")
    with browser.open() as page:
        viewer = (NoVnc(page, url_of(server, "wss") + "?token=t0ken") if secret == "token"
                  else NoVnc(page, url_of(server), "sesame"))
        see_and_type(viewer, display)
        assert H264 in viewer.decoded


def test_an_older_novnc_shows_a_photograph_at_the_highest_compression(lab):
    """Up to 1.4 it lacks Tight's gradient filter."""
    browser = Browser(lab, novnc_package="older-novnc")
    display = start_cursorless_xvfb(lab, SIZE)
    server = start_server(lab, display, "--port", 0, "--allow-origin", browser.origin)
    viewer = NoVnc(browser.open(), url_of(server))
    viewer.page.evaluate("() => { viewer.rfb.compressionLevel = 9; }")
    for seed in range(2):
        display.paint(page_with_photo(seed))
        viewer.wait_for_picture(page_with_photo(seed))
    assert TIGHT in viewer.decoded


def test_another_site_cannot_open_the_desktop(browser, server):
    with browser.open(browser.origin.replace("127.0.0.1", "other.test") + "/blank.html") as page:
        assert not NoVnc(page, url_of(server)).settled()["connected"]
    server.process.wait_for_output(r"Origin 'http://other\.test:\d+' is not allowed")


def test_another_site_cannot_use_up_the_guesses(lab, browser, server):
    locked = start_server(lab, server.display, "--port", 0, "--token", "t0ken", password="sesame")
    with browser.open(browser.origin.replace("127.0.0.1", "other.test") + "/blank.html") as page:
        page.evaluate("url => Promise.all([1, 2, 3].map(n => fetch(url + n, {mode: 'no-cors'})))",
                      f"http://127.0.0.1:{locked.http_port}/private?token=")
    assert "wrong token" not in locked.process.stderr
    assert fetch(locked.http_port, "/private?token=1").status == 401
    assert "wrong token" in locked.process.stderr


@pytest.mark.parametrize("start_peer", [start_xtigervnc, start_x11vnc])
def test_desktop_and_keys_through_the_proxy_with_audio_on(lab, browser, start_peer):
    peer = start_peer(lab, SIZE, password="sesame")
    proxy = start_proxy(lab, peer.port, "--enable-audio", "--http-server", cwd=browser.folder)
    with browser.open(f"http://127.0.0.1:{proxy.port}/blank.html") as page:
        viewer = NoVnc(page, proxy.url, "sesame")
        see_and_type(viewer, peer.display)
        peer.process.stop()
        closure = page.wait_for("() => viewer.state.close")
    assert closure["code"] == 1011 and "VNC server" in closure["reason"]


@pytest.mark.parametrize("start_peer, encodings", [
    (start_xtigervnc, [RRE, HEXTILE, ZRLE, TIGHT]),
    (start_x11vnc, [RRE, HEXTILE, ZLIB, ZRLE, TIGHT]),
    (start_xtightvnc, [HEXTILE, ZLIB, TIGHT]),
], ids=["Xtigervnc", "x11vnc", "Xtightvnc"])
def test_the_proxy_follows_other_servers_encodings(lab, browser, start_peer, encodings):
    peer = start_peer(lab, (644, 480))
    proxy = start_proxy(lab, peer.port, "--enable-audio", "--allow-origin", browser.origin)
    picture = pictures.mixed((644, 480))
    picture[:, 322:] = 128  # With more than a patch of noise, x11vnc sends Raw in place of RRE.
    picture[100:164, 400:464] = pictures.noise((64, 64))
    peer.display.paint(picture)
    for encoding in encodings:
        with browser.open() as page:
            viewer = NoVnc(page, proxy.url, encodings=[encoding, CURSOR, LAST_RECT])
            viewer.wait_for_picture(picture)
            assert encoding in viewer.decoded


def test_a_dead_server_behind_the_proxy_gives_a_reason(lab, browser):
    proxy = start_proxy(lab, free_port(), "--allow-origin", browser.origin)
    with browser.open() as page:
        assert "connection refused" in NoVnc(page, proxy.url).settled()["refusal"]

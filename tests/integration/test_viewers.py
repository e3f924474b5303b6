"""Our server, as other people's viewers show it."""

import re

import numpy as np
import pytest

from harness import pictures
from harness.certificates import make_certificate
from harness.observer import Observer
from harness.server import start_server
from harness.viewers import (LibVncViewer, start_cursorless_xvfb, start_tigervnc_viewer,
                             start_tightvnc_viewer)
from harness.waiting import wait_equal
from harness.xserver import start_xvfb

SIZE = (621, 413)


@pytest.fixture(scope="module")
def screen(module_lab):
    return start_cursorless_xvfb(module_lab, SIZE)


@pytest.fixture(scope="module")
def monitor(module_lab):
    """Where the viewers' windows appear."""
    return start_xvfb(module_lab, (900, 700))


@pytest.fixture
def server(lab, screen):
    screen.paint(pictures.mixed(SIZE))
    return start_server(lab, screen, "--log-level", "trace", password="s3cret")


def encodings_sent(server):
    return {name for line in re.findall(r"bytes:(.*)", server.process.stderr)
            for name in line.split()}


def follow_changes(viewer, screen):
    """A first picture, a change of all of it, of a small part, and a scroll."""
    viewer.wait_for_picture(pictures.mixed(SIZE))
    page = pictures.text(SIZE, seed=1)
    spotted = page.copy()
    spotted[201:204, 305:308] = pictures.noise((3, 3))
    for picture in (pictures.mixed(SIZE, seed=2), page, spotted, np.roll(spotted, -28, axis=0)):
        screen.paint(picture)
        viewer.wait_for_picture(picture)


@pytest.mark.parametrize("encoding, compression", [
    ("Raw", 2), ("RRE", 2), ("CoRRE", 2), ("Hextile", 2), ("Zlib", 2), ("Zlib", 9), ("TRLE", 2),
    ("ZRLE", 2), ("ZRLE", 6), ("Tight", 0), ("Tight", 2), ("Tight", 9)])
def test_libvncclient_shows_every_pixel(lab, screen, server, encoding, compression):
    follow_changes(LibVncViewer(lab, server, f"copyrect {encoding.lower()}", compression), screen)
    assert {encoding, "CopyRect"} <= encodings_sent(server)


@pytest.mark.parametrize("encoding, compression", [
    ("Raw", 2), ("Hextile", 2), ("ZRLE", 2), ("Tight", 2), ("Tight", 9)])
def test_tigervnc_shows_every_pixel(lab, screen, monitor, server, encoding, compression):
    viewer = start_tigervnc_viewer(lab, monitor, server, f"-PreferredEncoding={encoding}",
                                   "-NoJPEG", "-CustomCompressLevel",
                                   f"-CompressLevel={compression}")
    follow_changes(viewer, screen)
    assert {encoding, "CopyRect"} <= encodings_sent(server)


@pytest.mark.parametrize("encoding", ["RRE", "CoRRE", "Zlib", "Tight"])
def test_tightvnc_logs_in_under_tight_security(lab, screen, monitor, server, encoding):
    viewer = start_tightvnc_viewer(lab, monitor, server, "-x11cursor", "-nojpeg", "-encodings",
                                   f"copyrect {encoding.lower()}")
    follow_changes(viewer, screen)
    assert encoding in encodings_sent(server)
    assert "Enabling TightVNC protocol extensions" in viewer.process.stderr


def test_tigervnc_ends_up_exact_with_jpeg_on(lab, screen, monitor, server):
    follow_changes(start_tigervnc_viewer(lab, monitor, server, "-QualityLevel=3"), screen)


def test_tigervnc_with_few_colours(lab, screen, monitor, server):
    viewer = start_tigervnc_viewer(lab, monitor, server, "-FullColor=0", "-LowColorLevel=0")
    primaries = pictures.mixed(SIZE) // 128 * 255
    screen.paint(primaries)
    viewer.wait_for_picture(primaries)


@pytest.mark.parametrize("kind", ["TigerVNC", "LibVNCClient"])
def test_typing_and_clicks_reach_an_application(lab, monitor, kind):
    screen = start_xvfb(lab, (320, 240))
    application = Observer(screen)
    server = start_server(lab, screen, password="s3cret")
    viewer = (start_tigervnc_viewer(lab, monitor, server) if kind == "TigerVNC"
              else LibVncViewer(lab, server, "tight"))
    viewer.wait_for_picture(screen.grab())
    viewer.click(123, 145)
    wait_equal(lambda: [(b.down, b.number, b.position) for b in application.buttons],
               [(True, 1, (123, 145)), (False, 1, (123, 145))])
    viewer.type("Hello, World! <#_~>")
    application.wait_for_text("Hello, World! <#_~>")


@pytest.mark.parametrize("security", ["X509Vnc", "X509Plain", "TLSVnc", "TLSPlain"])
def test_tigervnc_connects_over_tls_with_a_password(lab, screen, monitor, monkeypatch, security):
    tls = make_certificate(lab).options
    screen.paint(pictures.mixed(SIZE))
    server = start_server(lab, screen, *tls if "X509" in security else ("--security", security),
                          password="s3cret")
    monkeypatch.setenv("VNC_USERNAME", "anyone")
    monkeypatch.setenv("VNC_PASSWORD", "s3cret")
    viewer = start_tigervnc_viewer(lab, monitor, server, "-NoJPEG", f"-SecurityTypes={security}",
                                   f"-X509CA={tls[1]}")
    follow_changes(viewer, screen)
    assert f"Choosing security type {security}" in viewer.process.stderr

"""LibVNCClient 0.9.15 lists Extended Clipboard, but sends no capabilities and never asks."""

from harness import pictures
from harness.server import start_server
from harness.viewers import LibVncViewer, start_cursorless_xvfb
from harness.waiting import wait_equal


def test_it_gets_copied_text_in_utf8(lab):
    display = start_cursorless_xvfb(lab, (64, 48))
    display.paint(picture := pictures.text((64, 48)))
    viewer = LibVncViewer(lab, start_server(lab, display), "zrle")
    viewer.wait_for_picture(picture)
    display.copy("hello λ")
    wait_equal(lambda: viewer.clipboard, "hello λ".encode())

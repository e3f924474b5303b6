"""What xfreerdp and rdesktop get beyond bitmaps: copies, video, the clipboard and resizing."""

import itertools

import numpy as np
import pytest
from PIL import Image

from harness import pictures
from harness.rdp_clients import NO_PIPELINE, RdpServer, rdesktop, xfreerdp
from harness.slow_link import SlowLink
from harness.viewers import start_cursorless_xvfb
from harness.waiting import repeating, wait_equal, wait_for

SIZE = (640, 480)
each_client = pytest.mark.parametrize("start", [xfreerdp, rdesktop])


def copy(display, text):
    display.start("xclip", "-quiet", "-selection", "clipboard", display.lab.write("copied", text))


def pasted(display):
    return display.lab.run("timeout", 5, "xclip", "-o", "-selection", "clipboard", env=display.env,
                           check=False).stdout


class Session:
    def __init__(self, lab, start, *server_options, options=()):
        self.desktop = start_cursorless_xvfb(lab, SIZE)
        self.screen = start_cursorless_xvfb(lab, (800, 600))
        self.desktop.paint(pictures.text(SIZE))
        self.server = RdpServer(lab, self.desktop, *server_options)
        self.link = SlowLink(lab, self.server.port, 1e9, round_trip=0)
        self.client = start(lab, self.screen, self.link.port, size=SIZE, options=options)
        self.client.wait_for_picture(self.desktop.grab())


@pytest.mark.parametrize("start, options", [(xfreerdp, []), (xfreerdp, NO_PIPELINE),
                                            (rdesktop, [])])
def test_a_scroll_is_a_copy(lab, start, options):
    session = Session(lab, start, options=options)
    # Noise, so that no compression could pass for a copy.
    page = pictures.noise((SIZE[0], SIZE[1] + 40))
    window = session.desktop.show(page)
    session.client.wait_for_picture(page[:SIZE[1]])
    before = session.link.carried
    for top in (8, 16, 8, 24):
        window.configure(y=-top)
        session.desktop.x.sync()
        session.client.wait_for_picture(session.desktop.grab())
    assert session.link.carried - before < page.size / 2


def test_a_film_is_h264_in_true_colours_beside_exact_text_and_is_exact_at_rest(lab):
    session = Session(lab, xfreerdp, options=["/gfx:AVC420"])
    text = session.desktop.grab()[:200]
    smooth = np.array(Image.fromarray(pictures.noise((12, 9))).resize((322, 243), Image.BICUBIC))
    frames = [smooth ^ np.uint8(bit) for bit in (0, 1)]
    window = session.desktop.show(frames[0], (101, 211))
    context, pixmaps = window.create_gc(), itertools.cycle(map(session.desktop.pixmap, frames))

    def play():
        window.copy_area(context, next(pixmaps), 0, 0, 322, 243, 0, 0)
        session.desktop.x.sync()

    def is_lossy_and_close():
        seen = session.client.picture(SIZE)
        assert np.array_equal(seen[:200], text)
        film = seen[211:211 + 243, 101:101 + 322]
        return 34 < pictures.psnr(film, frames[0]) < 46
    with repeating(play, lambda: 0.03):
        wait_for(is_lossy_and_close, "a frame of video")
    session.client.wait_for_picture(session.desktop.grab())


@each_client
@pytest.mark.parametrize("text", ["é€ 日本語\nsecond line\n", "0123456789" * 10_000],
                         ids=["short", "long"])
def test_the_clipboard_goes_both_ways(lab, start, text):
    session = Session(lab, start)
    copy(session.screen, text)
    wait_equal(lambda: pasted(session.desktop), text)
    copy(session.desktop, text[::-1])
    wait_equal(lambda: pasted(session.screen), text[::-1])


@pytest.mark.parametrize("size", [101, 100_000])
def test_a_clipboard_over_the_limit_is_skipped_and_the_next_is_taken(lab, size):
    session = Session(lab, xfreerdp, "--clipboard-limit", 100)
    copy(session.screen, "x" * size)
    session.server.process.wait_for_output("skipped a clipboard of .* over the limit of 100")
    copy(session.screen, "😀" * 25)
    wait_equal(lambda: pasted(session.desktop), "😀" * 25)


@pytest.mark.parametrize("start, options", [(xfreerdp, ["/dynamic-resolution"]), (rdesktop, [])])
def test_the_desktop_takes_the_size_of_the_window(lab, start, options):
    session = Session(lab, start, options=options)
    session.client.window.configure(width=500, height=400)
    session.screen.x.sync()
    wait_equal(lambda: session.desktop.size, (500, 400))
    session.client.wait_for_picture(session.desktop.grab())


def test_a_client_that_may_only_look_changes_neither_clipboard_nor_size(lab):
    session = Session(lab, xfreerdp, "--view-only", options=["/dynamic-resolution"])
    session.client.window.configure(width=500, height=400)
    copy(session.screen, "the client's")
    wait_equal(lambda: pasted(session.screen), "the client's")
    assert pasted(session.desktop) == ""
    copy(session.desktop, "the desktop's")
    wait_equal(lambda: pasted(session.screen), "the desktop's")
    assert session.desktop.size == SIZE

"""A viewer is sent only what it can take, and only when it has a use for it."""

import numpy as np
import pytest

from harness import pictures
from harness.doors import metric
from harness.listener import Listener
from harness.rfb import Encoding
from harness.server import start_server
from harness.sound import RATE, SoundServer, until_right, wrong_tones
from harness.viewers import LibVncViewer, WindowViewer, start_cursorless_xvfb, start_tigervnc_viewer
from harness.waiting import wait_equal, wait_for
from harness.web import Ear
from harness.xserver import start_xvfb
from test_pointer import half_transparent_cursor, set_cursor, wait_for_cursor

SIZE = (400, 300)


@pytest.fixture
def display(lab):
    return start_cursorless_xvfb(lab, SIZE)


def follow_a_change(display, *viewers, seed=0):
    picture = pictures.text(SIZE, seed)
    display.paint(picture)
    for viewer in viewers:
        viewer.wait_for_picture(picture)


def test_libvncclient_gets_copied_text_and_outlives_text_that_is_too_long(lab, display):
    server = start_server(lab, display, "--log-level", "debug")
    viewer = LibVncViewer(lab, server, "zrle")
    asker = server.connect(encodings=[Encoding.RAW, Encoding.EXTENDED_CLIPBOARD])
    asker.until(lambda: asker.clipboard_caps, "the capabilities")
    follow_a_change(display, viewer)
    display.copy("hello")
    wait_equal(lambda: viewer.clipboard, b"hello")

    # The second grows past a mebibyte only by the CR of each line.
    for seed, text in enumerate(["x" * 1_200_000, "y\n" * 500_000], 1):
        display.copy(text)
        asker.until(lambda: text.replace("\n", "\r\n") in asker.clipboards, "the whole text")
        follow_a_change(display, viewer, seed=seed)
    display.copy("again")
    wait_equal(lambda: viewer.clipboard, b"again")


def test_a_huge_cursor_is_scaled_for_tigervnc(lab, display):
    server = start_server(lab, display)
    viewer = start_tigervnc_viewer(lab, start_xvfb(lab), server)
    follow_a_change(display, viewer)
    witness = server.connect(encodings=[Encoding.RAW, Encoding.ALPHA_CURSOR])
    set_cursor(display, np.full((320, 320, 4), 255, np.uint8), hotspot=(160, 80))
    witness.until(lambda: witness.cursor and len(witness.cursor.rgba) > 100, "the cursor")
    follow_a_change(display, viewer, seed=1)
    assert (witness.cursor.rgba.shape, witness.cursor.hotspot) == ((256, 256, 4), (128, 64))


def test_a_hidden_cursor_is_not_an_empty_one(lab, display):
    """LibVNCClient ignores that."""
    viewer = start_server(lab, display).connect(encodings=[Encoding.RAW, Encoding.CURSOR])
    set_cursor(display, half_transparent_cursor())
    wait_for_cursor(viewer, (10, 13, 4))
    set_cursor(display, np.zeros((8, 8, 4), np.uint8))
    assert not wait_for_cursor(viewer, (1, 1, 4)).rgba[..., 3].any()


def test_a_viewer_that_may_only_look_evicts_nobody(lab, display):
    server = start_server(lab, display, "--view-only")
    viewers = []
    for seed in range(2):
        viewers.append(WindowViewer(lab, start_xvfb(lab), server, "xtigervncviewer",
                                    "-AlertOnFatalError=0"))
        follow_a_change(display, *viewers, seed=seed)
    follow_a_change(display, *viewers, seed=2)


def test_gvncviewer_is_sent_no_silence_and_then_hears_the_sound(lab, display):
    desktop, speakers = SoundServer(lab), SoundServer(lab, sinks=["speakers"])
    server = start_server(lab, display, "--port", 0, audio=True, env=desktop.env)
    start_xvfb(lab).start("gvncviewer", f"127.0.0.1:{server.port - 5900}",
                          env={**speakers.env, "NO_AT_BRIDGE": "1"})
    wait_for(lambda: desktop.recordings, "gvncviewer's request for sound")
    # Replit audio has frames for silence too, which count off two seconds of it.
    clock = Listener(start_server(lab, display, audio=True, env=desktop.env).connect())
    clock.stream()
    clock.take_frames(25)
    before = metric(server, "bytes_total")
    clock.take_frames(100)
    assert metric(server, "bytes_total") - before < 20_000

    ear = Ear(lab, speakers)
    desktop.play_tones()
    wait_for(lambda: len(ear.latest) == RATE // 2, "the speakers")
    until_right(lambda: wrong_tones(ear.latest), "the tones")

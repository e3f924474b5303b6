"""Other programs may grab the X server, and then wait for what only a viewer can give."""

import signal

import pytest
from Xlib import X
from Xlib.ext import xtest

from harness.observer import buttons_down, keys_down
from harness.rfb import Encoding
from harness.server import start_server
from harness.waiting import wait_equal, wait_for
from harness.xserver import start_xvfb
from test_pointer import half_transparent_cursor, set_cursor, wait_for_cursor
from test_screen import RESIZABLE, check_that_it_follows, request_size


@pytest.fixture
def display(lab):
    display = start_xvfb(lab)
    # So that a display that hangs fails the test, and does not hang it too.
    xtest.grab_control(display.x, True)
    display.x.sync()
    return display


def test_a_window_is_dragged_in_twm(lab, display):
    settings = lab.write("twmrc", "Button1 = : title : f.move\nUsePPosition \"on\"\n")
    # It calls Xlib in its signal handler, which may hang.
    display.start("twm", "-f", settings, env={"LC_ALL": "C"}).stop_signal = signal.SIGKILL
    wait_for(lambda: display.root.get_attributes().all_event_masks & X.SubstructureRedirectMask,
             "twm")
    window = display.root.create_window(100, 100, 200, 100, 0, display.depth, background_pixel=255)
    window.set_wm_normal_hints(flags=1)  # The user has chosen the position.
    window.map()
    wait_for(lambda: window.get_attributes().map_state == X.IsViewable, "the window")
    frame = window.query_tree().parent

    def corner():
        return frame.get_geometry().x, frame.get_geometry().y
    x, y = corner()
    viewer = start_server(lab, display).connect(encodings=RESIZABLE)
    viewer.refresh()
    viewer.pointer(x + 100, y + 8, 1)

    def shows_outline():
        """twm draws it for the first move after it has grabbed the X server."""
        for step in (249, 250):
            viewer.pointer(x + step, y + 208, 1)
        return viewer.refresh()[y + 200:].any()
    wait_for(shows_outline, "the window's outline")
    assert corner() == (x, y)
    viewer.pointer(x + 250, y + 208)
    wait_equal(corner, (x + 150, y + 200))
    display.run("xdpyinfo")
    viewer.wait_for_picture(display.grab())


def test_all_goes_on_under_a_grab(lab, display):
    server = start_server(lab, display)
    # Reading the cursor of a program that has gone takes further connections.
    set_cursor(display, half_transparent_cursor())
    display.x.grab_server()
    display.x.sync()

    viewer = server.connect(encodings=[Encoding.RAW, Encoding.ALPHA_CURSOR, *RESIZABLE[1:]])
    viewer.refresh()
    wait_for_cursor(viewer, (10, 13, 4))
    assert request_size(viewer, (400, 300)).status == 0
    check_that_it_follows(display, viewer)
    viewer.cut_text(b"text")
    wait_for(lambda: display.x.get_selection_owner(display.x.get_atom("CLIPBOARD")), "the text")
    viewer.key(0x010003BB, True)
    viewer.pointer(5, 5, 1)
    wait_equal(lambda: (len(keys_down(display)), buttons_down(display)), (1, {1}))
    assert server.process.stop() == 0
    assert keys_down(display) == buttons_down(display) == set()


def test_a_grab_that_begins_while_the_server_waits_its_turn_holds_nothing_up(lab, display):
    viewer = start_server(lab, display).connect(encodings=[Encoding.RAW, Encoding.FENCE])
    viewer.refresh()
    # The X server finds all these requests at once, and takes its clients in a changing order.
    for turn in range(20):
        display.process.popen.send_signal(signal.SIGSTOP)
        viewer.pointer(500, turn)
        viewer.sync()
        viewer.request(incremental=False)
        display.x.grab_server()
        display.x.flush()
        display.process.popen.send_signal(signal.SIGCONT)
        wait_equal(lambda: display.pointer, (500, turn))
        viewer.until(lambda: not viewer.awaiting_update, "the picture")
        display.x.ungrab_server()
        display.x.sync()

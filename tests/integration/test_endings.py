"""However the server ends, nothing stays pressed and the keymap is put back."""

import signal

import pytest
from Xlib import X
from Xlib.ext import xtest

from harness.observer import Observer, buttons_down, keymap_of, keys_down
from harness.server import start_server
from harness.waiting import wait_equal
from harness.xserver import start_xvfb

CONTROL_L, CONTROL_KEY, SHIFT_KEY = 0xFFE3, 37, 50


@pytest.fixture
def observer(lab):
    return Observer(start_xvfb(lab))


def start_busy_server(lab, observer, text="日本"):
    """Its viewer holds Ctrl and a button, and has had keycodes lent for `text`."""
    display = observer.display
    before = keymap_of(display)
    # The tests may have been started with a signal ignored, which the server would respect.
    server = start_server(lab.under("env", "--default-signal"), display)
    viewer = server.connect()
    viewer.type(text)
    observer.wait_for_text(text)
    viewer.key(CONTROL_L, True)
    viewer.pointer(9, 9, 1)
    wait_equal(lambda: (keys_down(display), buttons_down(display)), ({CONTROL_KEY}, {1}))
    assert keymap_of(display) != before
    return server


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT", "SIGUSR1"])
def test_a_signal_leaves_the_display_as_it_was(lab, observer, name):
    display = observer.display
    before = keymap_of(display)
    server = start_busy_server(lab, observer)
    server.process.popen.send_signal(signal.Signals[name])
    assert server.process.wait() == 0
    assert keymap_of(display) == before and keys_down(display) == buttons_down(display) == set()


def test_under_nohup_a_hangup_is_ignored(lab, observer):
    server = start_server(lab.under("nohup"), observer.display)
    server.process.popen.send_signal(signal.SIGHUP)
    server.connect().type("a")
    observer.wait_for_text("a")


def test_a_new_server_clears_what_a_killed_one_left_and_no_more(lab, observer):
    display = observer.display
    before = keymap_of(display)
    every_spare_key = "".join(chr(0x4E00 + index) for index in range(before.count([])))
    killed = start_busy_server(lab, observer, every_spare_key)
    killed.process.popen.kill()
    killed.process.wait()
    xtest.fake_input(display.x, X.KeyPress, SHIFT_KEY)
    xtest.fake_input(display.x, X.ButtonPress, 3)
    assert (keys_down(display), buttons_down(display)) == ({CONTROL_KEY, SHIFT_KEY}, {1, 3})

    server = start_server(lab, display)
    assert (keys_down(display), buttons_down(display)) == ({SHIFT_KEY}, {3})
    assert keymap_of(display) == before and "was killed" in server.process.stderr
    xtest.fake_input(display.x, X.KeyRelease, SHIFT_KEY)
    display.x.sync()
    observer.clear()
    server.connect().type("aλ")
    observer.wait_for_text("aλ")


def test_a_new_server_leaves_a_running_one_alone(lab, observer):
    display = observer.display
    start_busy_server(lab, observer)
    lent = keymap_of(display)
    second = start_server(lab, display)
    assert second.process.stop() == 0 and "was killed" not in second.process.stderr
    assert keymap_of(display) == lent
    assert (keys_down(display), buttons_down(display)) == ({CONTROL_KEY}, {1})

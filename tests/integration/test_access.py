"""What a WebRTC viewer may do. tests/server has the same for the other ways in."""

import pytest

from harness import pictures
from harness.doors import enter, start_with_every_door
from harness.observer import Observer
from harness.selkies import type_text
from harness.viewers import start_cursorless_xvfb
from harness.waiting import wait_equal, wait_for

SIZE = (160, 120)
pytestmark = pytest.mark.parametrize("door", ["selkies-webrtc", "vnrit"])


@pytest.fixture
def display(lab):
    return start_cursorless_xvfb(lab, SIZE)


def test_view_only_shows_the_screen_and_takes_nothing(lab, display, door):
    observer = Observer(display)
    display.paint(pictures.photo(SIZE), observer.window)
    owner = enter(lab, start_with_every_door(lab, display), "rfb")
    owner.cut_text(b"private")
    owner.pointer(50, 50)
    wait_equal(display.paste, "private")

    viewer = enter(lab, start_with_every_door(lab, display, "--view-only"), door)
    viewer.wait_for_picture(pictures.photo(SIZE))
    type_text(viewer, "x")
    viewer.click(7, 7)
    viewer.copy("taken")
    viewer.send("r,96x64")
    if door == "vnrit":
        for action in ("ma,7,7", "md,1", "kd,KeyX"):
            viewer.socket.send(action)
    viewer.idle()

    # Whatever was let through comes before the owner's key.
    type_text(owner, "o")
    wait_for(lambda: [key for key in observer.keys if not key.down], "the owner's key")
    assert [key.keysym for key in observer.keys] == [ord("o")] * 2
    assert not observer.buttons
    assert (display.pointer, display.size, display.paste()) == ((50, 50), SIZE, "private")


def test_a_viewer_that_has_logged_in_can_type(lab, display, door):
    """Shows that the other test would notice a key."""
    observer = Observer(display)
    type_text(enter(lab, start_with_every_door(lab, display), door), "x")
    wait_equal(lambda: [key.down for key in observer.keys], [True, False])
    assert observer.text == "x"

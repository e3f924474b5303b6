"""Buttons, the cursor's shape and its position."""

import struct

import numpy as np
import pytest

from harness import pictures
from harness.observer import Button, Observer, keys_down
from harness.rfb import Encoding
from harness.server import start_server
from harness.waiting import wait_equal
from harness.xserver import start_xvfb

HOTSPOT = (3, 5)


def half_transparent_cursor():
    """Premultiplied RGBA: a stripe each of opaque red, half-transparent blue and nothing."""
    rgba = np.zeros((10, 13, 4), np.uint8)
    rgba[:, :5] = 255, 0, 0, 255
    rgba[:, 5:9] = 0, 0, 160, 160
    return rgba


def set_cursor(display, rgba, hotspot=HOTSPOT):
    height, width = rgba.shape[:2]
    image_chunk = 0xFFFD0002
    head = struct.pack("<4s15I", b"Xcur", 16, 0x10000, 1, image_chunk, 16, 28,
                       36, image_chunk, 16, 1, width, height, *hotspot, 0)
    path = display.lab.write("cursor", head + rgba[..., [2, 1, 0, 3]].tobytes())
    display.run("xsetroot", "-xcf", path, 16)


def with_cursor(picture, rgba, position):
    margin = 20
    padded = np.pad(picture, ((margin, margin), (margin, margin), (0, 0)))
    x, y = (at - hot + margin for at, hot in zip(position, HOTSPOT))
    under = padded[y:y + rgba.shape[0], x:x + rgba.shape[1]]
    under[:] = np.rint(rgba[..., :3] + under * (1 - rgba[..., 3:] / 255))
    return padded[margin:-margin, margin:-margin]


@pytest.fixture(scope="module")
def server(module_lab):
    return start_server(module_lab, start_xvfb(module_lab))


@pytest.fixture
def connect(server):
    viewers = []

    def connect(*encodings):
        viewers.append(server.connect(encodings=[Encoding.RAW, *encodings]))
        return viewers[-1]
    yield connect
    for viewer in viewers:
        viewer.close()


@pytest.fixture
def observer(server):
    observer = Observer(server.display)
    yield observer
    observer.process.stop()


@pytest.fixture
def wallpaper(server):
    picture = pictures.photo(server.display.size)
    server.display.paint(picture)
    set_cursor(server.display, half_transparent_cursor())
    return picture


def clicks(numbers, position):
    return [Button(down, number, position) for number in numbers for down in (True, False)]


def test_buttons_and_wheel_click_where_aimed(connect, observer):
    viewer = connect()
    numbers = [1, 2, 3, 4, 4, 5, 6, 7, 8]
    for number in numbers:
        viewer.pointer(200, 150, 1 << number - 1)
        viewer.pointer(200, 150)
    wait_equal(lambda: observer.buttons, clicks(numbers, (200, 150)))


def test_back_and_forward_buttons(connect, observer):
    viewer = connect(Encoding.EXTENDED_BUTTONS)
    viewer.until(lambda: Encoding.EXTENDED_BUTTONS in viewer.announced, "the offer")
    for number in (8, 9, 1):
        viewer.pointer(90, 80, 1 << number - 1)
        viewer.pointer(90, 80)
    wait_equal(lambda: observer.buttons, clicks([8, 9, 1], (90, 80)))


def test_a_drag_ends_when_the_viewer_leaves(connect, observer):
    viewer = connect()
    viewer.pointer(100, 100, 1)
    viewer.pointer(300, 200, 1)
    viewer.close()
    wait_equal(lambda: observer.buttons,
               [Button(True, 1, (100, 100)), Button(False, 1, (300, 200))])


def test_one_viewer_does_not_end_the_drag_of_another(server, connect, observer):
    dragger, other = connect(), connect()
    dragger.pointer(100, 100, 1)
    wait_equal(lambda: server.display.pointer, (100, 100))
    other.pointer(120, 120)
    wait_equal(lambda: server.display.pointer, (120, 120))
    dragger.pointer(140, 140)
    wait_equal(lambda: observer.buttons,
               [Button(True, 1, (100, 100)), Button(False, 1, (140, 140))])


def test_positions_beyond_the_screen_stop_at_its_edge(server, connect):
    viewer = connect()
    for sent, expected in [((65535, 40000), (639, 479)), ((0, 0), (0, 0)), ((640, 7), (639, 7))]:
        viewer.pointer(*sent)
        wait_equal(lambda: server.display.pointer, expected)


@pytest.mark.parametrize("encoding", [Encoding.POINTER_POSITION, Encoding.VMWARE_POSITION])
def test_viewers_learn_of_moves_that_are_not_their_own(server, connect, encoding):
    viewer, other = connect(Encoding.CURSOR, encoding), connect()
    viewer.refresh()
    server.display.root.warp_pointer(33, 44)
    server.display.x.sync()
    viewer.until(lambda: viewer.pointer_position == (33, 44), "an application's move")
    other.pointer(55, 66)
    viewer.until(lambda: viewer.pointer_position == (55, 66), "another viewer's move")
    viewer.pointer(77, 88)
    wait_equal(lambda: server.display.pointer, (77, 88))
    viewer.refresh()
    assert viewer.pointer_position == (55, 66)


def wait_for_cursor(viewer, shape):
    viewer.until(lambda: viewer.cursor and viewer.cursor.rgba.shape == shape, "the cursor")
    return viewer.cursor


def test_the_alpha_cursor_is_premultiplied(connect, wallpaper):
    viewer = connect(Encoding.ALPHA_CURSOR, Encoding.CURSOR)
    cursor = wait_for_cursor(viewer, (10, 13, 4))
    assert (cursor.encoding, cursor.hotspot) == (Encoding.ALPHA_CURSOR, HOTSPOT)
    assert np.array_equal(cursor.rgba, half_transparent_cursor())
    viewer.refresh()
    viewer.wait_for_picture(wallpaper)


def test_the_masked_cursor_has_its_full_colours(connect, wallpaper):
    cursor = wait_for_cursor(connect(Encoding.CURSOR), (10, 13, 4))
    assert (cursor.encoding, cursor.hotspot) == (Encoding.CURSOR, HOTSPOT)
    assert (cursor.rgba[:, :5] == (255, 0, 0, 255)).all()
    assert (cursor.rgba[:, 5:9] == (0, 0, 255, 255)).all()
    assert not cursor.rgba[:, 9:, 3].any()


def test_the_cursor_is_drawn_in_and_leaves_no_trail(server, connect, wallpaper):
    viewer = connect()
    viewer.refresh()
    for position in [(100, 100), (104, 102), (0, 0), (639, 479), (300, 1)]:
        viewer.pointer(*position)
        viewer.wait_for_picture(with_cursor(wallpaper, half_transparent_cursor(), position), 1)
    server.display.root.warp_pointer(20, 400)
    server.display.x.sync()
    viewer.wait_for_picture(with_cursor(wallpaper, half_transparent_cursor(), (20, 400)), 1)
    set_cursor(server.display, np.zeros((8, 8, 4), np.uint8))
    viewer.wait_for_picture(wallpaper)


def test_a_drawn_in_cursor_is_not_carried_along_by_a_scroll(server, connect, wallpaper):
    page = pictures.text((640, 700))
    viewer = connect(Encoding.COPY_RECT)
    viewer.pointer(60, 240)
    viewer.refresh()
    for top in (0, 3, 40, 10):
        server.display.paint(page[top:top + 480])
        viewer.wait_for_picture(
            with_cursor(page[top:top + 480], half_transparent_cursor(), (60, 240)), 1)
    assert Encoding.COPY_RECT in viewer.announced


def test_the_shape_follows_changes_and_can_vanish(server, connect, wallpaper):
    viewer = connect(Encoding.ALPHA_CURSOR)
    wait_for_cursor(viewer, (10, 13, 4))
    set_cursor(server.display, np.full((128, 96, 4), 255, np.uint8), hotspot=(96, 128))
    assert wait_for_cursor(viewer, (128, 96, 4)).hotspot == (95, 127)
    set_cursor(server.display, np.zeros((8, 8, 4), np.uint8))
    viewer.until(lambda: not viewer.cursor.rgba[..., 3].any(), "no cursor")


def test_a_cursor_outlives_the_application_that_set_it(lab):
    display = start_xvfb(lab)
    # With these gone too, the server's own connections cannot take the number that xsetroot had.
    earlier = [Observer(display) for _ in range(3)]
    set_cursor(display, half_transparent_cursor())
    for observer in earlier:
        observer.process.stop()
    viewer = start_server(lab, display).connect(encodings=[Encoding.RAW, Encoding.ALPHA_CURSOR])
    assert np.array_equal(wait_for_cursor(viewer, (10, 13, 4)).rgba, half_transparent_cursor())


def test_a_view_only_server_takes_no_input(lab):
    display = start_xvfb(lab)
    observer = Observer(display)
    watched, controlled = start_server(lab, display, "--view-only"), start_server(lab, display)
    viewer = watched.connect(encodings=[Encoding.RAW, Encoding.EXTENDED_DESKTOP_SIZE])
    viewer.refresh()
    viewer.key(ord("a"), True)
    viewer.pointer(5, 5, 1)
    viewer.cut_text(b"text")
    viewer.set_desktop_size(320, 240)
    viewer.until(lambda: any(layout.status == 1 for layout in viewer.layouts), "a prohibition")

    controlled.connect().type("b")
    observer.wait_for_text("b")
    wait_equal(lambda: keys_down(display), set())
    assert observer.buttons == [] and display.pointer == (320, 240) and display.size == (640, 480)
    assert not display.x.get_selection_owner(display.x.get_atom("CLIPBOARD"))

"""Capturing and resizing the screen, and X servers that fall short."""

import contextlib
import select
import socket
import tempfile
import threading
import types

import numpy as np
import pytest

from harness import pictures
from harness.lab import program
from harness.peers import start_xtigervnc
from harness.pixel_format import BGR233, RGB565, RGB888
from harness.rfb import Encoding
from harness.server import start_server
from harness.waiting import wait_equal
from harness.xserver import start_xvfb, unused_display

PLAIN = [Encoding.RAW, Encoding.CURSOR]
RESIZABLE = [*PLAIN, Encoding.EXTENDED_DESKTOP_SIZE]


def check_that_it_follows(display, viewer):
    """A whole picture, then a narrow and a wide change at odd places."""
    display.paint(pictures.mixed(display.size))
    viewer.refresh()
    viewer.wait_for_picture(display.grab())
    width = display.size[0]
    for size, at in [((33, 17), (5, 9)), ((width - 21, 41), (10, 70))]:
        window = display.show(pictures.noise(size), at)
        viewer.wait_for_picture(display.grab())
        window.destroy()


def raw_pixels(viewer):
    return sum(rectangle.width * rectangle.height for rectangle in viewer.rectangles
               if rectangle.encoding == Encoding.RAW)


@pytest.mark.parametrize("depth", [15, 16, 24, 30])
def test_colours_are_right_at_every_depth(lab, depth):
    display = start_xvfb(lab, (333, 201), depth)
    colours = np.array([(255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)], np.uint8)
    bars = np.tile(colours[np.arange(333) * 4 // 333], (201, 1, 1))
    display.paint(bars)
    server = start_server(lab, display)
    for pixel_format in (RGB888, RGB565, BGR233):
        viewer = server.connect(encodings=PLAIN, pixel_format=pixel_format)
        assert pictures.difference(viewer.refresh(), bars) is None
    check_that_it_follows(display, server.connect(encodings=PLAIN))
    assert "GetImage" not in server.process.stderr


@pytest.mark.parametrize("depth", [16, 24])
def test_capture_without_shared_memory(lab, depth):
    display = start_xvfb(lab, (641, 480), depth, flags=["-extension", "MIT-SHM"])
    server = start_server(lab, display)
    check_that_it_follows(display, server.connect(encodings=PLAIN))
    assert server.process.stderr.count("has no MIT-SHM; capturing with GetImage") == 1


@contextlib.contextmanager
def relayed(display):
    """Another name for the display, through a relay that passes bytes but not descriptors."""
    number = unused_display()
    listener = socket.create_server(f"\0/tmp/.X11-unix/X{number}", family=socket.AF_UNIX)

    def relay(near):
        with near, socket.socket(socket.AF_UNIX) as far, contextlib.suppress(OSError):
            far.connect(f"\0/tmp/.X11-unix/X{display.name[1:]}")
            while True:
                for source in select.select([near, far], [], [])[0]:
                    if not (data := source.recv(1 << 16)):
                        return
                    (far if source is near else near).sendall(data)

    def accept():
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=relay, args=[listener.accept()[0]], daemon=True).start()

    with listener:
        threading.Thread(target=accept, daemon=True).start()
        yield types.SimpleNamespace(name=f":{number}")
        listener.shutdown(socket.SHUT_RDWR)


def test_capture_when_shared_memory_is_offered_but_refused(lab):
    display = start_xvfb(lab)
    server = start_server(lab, lab.enter_context(relayed(display)))
    viewer = server.connect(encodings=RESIZABLE)
    check_that_it_follows(display, viewer)
    assert request_size(viewer, (400, 300)).status == 0
    check_that_it_follows(display, viewer)
    assert server.process.stderr.count("GetImage") == 1
    assert "refused to attach MIT-SHM" in server.process.stderr


def test_only_pixels_that_differ_are_sent(lab):
    display = start_xvfb(lab)
    picture = pictures.mixed(display.size)
    display.paint(picture)
    viewer = start_server(lab, display).connect(encodings=PLAIN)
    viewer.refresh()
    viewer.updates.clear()
    picture[200, 300] ^= 1
    display.paint(picture)
    viewer.wait_for_picture(picture)
    assert raw_pixels(viewer) <= 32 * 16


@pytest.mark.parametrize("copy_rect", [True, False])
def test_scrolls_and_window_moves_are_copied(lab, copy_rect):
    display = start_xvfb(lab)
    page = pictures.text((640, 900))
    display.paint(page[:480])
    viewer = start_server(lab, display).connect(encodings=PLAIN + [Encoding.COPY_RECT] * copy_rect)
    viewer.refresh()

    def pixels_sent():
        viewer.updates.clear()
        viewer.wait_for_picture(display.grab())
        return raw_pixels(viewer)

    for top, distance in [(14, 14), (15, 1), (115, 100), (80, 35)]:
        display.paint(page[top:top + 480])
        assert (pixels_sent() <= 640 * (distance + 16)) == copy_rect
    window = display.show(pictures.noise((300, 200)), (50, 50))
    pixels_sent()
    for x, y in [(57, 53), (40, 70)]:
        window.configure(x=x, y=y)
        assert (pixels_sent() < 300 * 200 // 2) == copy_rect
    assert (Encoding.COPY_RECT in viewer.announced) == copy_rect


def test_a_viewer_that_skips_frames_of_a_scroll_catches_up(lab):
    display = start_xvfb(lab)
    server = start_server(lab, display)
    quick, slow = (server.connect(encodings=[*PLAIN, Encoding.COPY_RECT]) for _ in range(2))
    quick.refresh()
    slow.refresh()
    page = pictures.text((700, 900))
    for step, (left, top) in enumerate([(0, 0), (0, 9), (0, 30), (0, 31), (20, 31), (20, 5),
                                        (0, 50), (0, 90), (0, 50), (0, 0)]):
        picture = page[top:top + 480, left:left + 640].copy()
        picture[100:120, 40 * step:40 * step + 30] = 200, 0, 0
        display.paint(picture)
        quick.wait_for_picture(picture)
        if step % 3 == 0:
            slow.wait_for_picture(picture)


def set_size_with_xrandr(display, size):
    name = "{}x{}".format(*size)
    if name not in display.run("xrandr").stdout.split():
        display.run("xrandr", "--newmode", name, 0, size[0], 0, 0, 0, size[1], 0, 0, 0)
        display.run("xrandr", "--addmode", "screen", name)
    display.run("xrandr", "--output", "screen", "--mode", name)
    assert display.size == size


@pytest.mark.parametrize("encoding", [Encoding.EXTENDED_DESKTOP_SIZE, Encoding.DESKTOP_SIZE])
def test_a_viewer_follows_the_screens_size(lab, encoding):
    display = start_xvfb(lab, (800, 600))
    display.paint(pictures.mixed((800, 600)))
    viewer = start_server(lab, display).connect(encodings=[*PLAIN, encoding])
    viewer.refresh()
    for size in [(401, 303), (799, 200), (800, 600)]:
        set_size_with_xrandr(display, size)
        viewer.wait_for_picture(display.grab())
        viewer.pointer(size[0] - 1, size[1] - 1)
        wait_equal(lambda: display.pointer, (size[0] - 1, size[1] - 1))
        check_that_it_follows(display, viewer)


def test_the_size_is_right_after_a_resize_with_no_viewer(lab):
    display = start_xvfb(lab, (800, 600))
    set_size_with_xrandr(display, (640, 480))
    server = start_server(lab, display)

    def size_on_connecting():
        with contextlib.closing(server.connect()) as viewer:
            return viewer.size
    for size in [(320, 240), (800, 600)]:
        set_size_with_xrandr(display, size)
        wait_equal(size_on_connecting, size)
        with contextlib.closing(server.connect(encodings=PLAIN)) as viewer:
            check_that_it_follows(display, viewer)


def request_size(viewer, size, screens=None):
    viewer.layouts.clear()
    viewer.set_desktop_size(*size, screens)
    return viewer.until(lambda: [layout for layout in viewer.layouts if layout.reason == 1],
                        "an answer")[0]


@pytest.mark.parametrize("x_server", ["Xvfb", "Xtigervnc"])
def test_a_viewer_can_resize_the_screen(lab, x_server):
    size = (800, 600)
    display = start_xvfb(lab, size) if x_server == "Xvfb" else start_xtigervnc(lab, size).display
    server = start_server(lab, display)
    viewer, other = server.connect(encodings=RESIZABLE), server.connect(encodings=RESIZABLE)
    viewer.refresh()
    other.refresh()
    for size in [(555, 333), (556, 600), (556, 600), (800, 600)]:
        answer = request_size(viewer, size)
        assert (answer.status, answer.size, display.size) == (0, size, size)
        other.wait_for_picture(display.grab())
        check_that_it_follows(display, viewer)
    assert any(layout.reason == 2 and layout.size == (555, 333) for layout in other.layouts)
    assert "deskproto" not in display.run("xrandr").stdout


def test_resizes_that_cross_captures_end_in_the_right_picture(lab):
    display = start_xvfb(lab, (800, 600))
    viewer = start_server(lab, display).connect(encodings=[*RESIZABLE, Encoding.COPY_RECT])
    resizer = start_server(lab, display).connect(encodings=RESIZABLE)
    viewer.refresh()
    resizer.refresh()
    for step in range(30):
        viewer.request()
        resizer.set_desktop_size(300 + step * 97 % 500, 200 + step * 61 % 400)
        display.paint(pictures.noise((64, 64), step))
        resizer.layouts.clear()
        resizer.until(lambda: any(layout.reason == 1 for layout in resizer.layouts), "an answer")
    for each in (viewer, resizer):
        each.wait_for_picture(display.grab())


def test_a_screen_whose_output_is_off_can_be_shared_and_resized(lab):
    display = start_xvfb(lab)
    display.run("xrandr", "--output", "screen", "--off", "--fb", "400x300")
    viewer = start_server(lab, display).connect(encodings=RESIZABLE)
    assert viewer.size == (400, 300)
    check_that_it_follows(display, viewer)
    assert request_size(viewer, (500, 400)).status == 0
    check_that_it_follows(display, viewer)


def test_sizes_that_the_x_server_cannot_take_are_refused(lab):
    display = start_xvfb(lab)
    viewer = start_server(lab, display).connect(encodings=RESIZABLE)
    viewer.refresh()
    for size, screens in [((641, 480), None), ((65535, 65535), None), ((0, 0), None),
                          ((320, 240), []), ((320, 240), [(0, 100, 0, 320, 240, 0)])]:
        assert request_size(viewer, size, screens).status in (2, 3)
        assert display.size == viewer.size == (640, 480)
    check_that_it_follows(display, viewer)


def test_resizing_is_prohibited_without_randr(lab):
    display = start_xvfb(lab, flags=["-extension", "RANDR"])
    viewer = start_server(lab, display).connect(encodings=RESIZABLE)
    viewer.refresh()
    assert request_size(viewer, (320, 240)).status == 1
    check_that_it_follows(display, viewer)


def failure_to_start(lab, display_name):
    result = lab.run(program("deskproto-server"), "--display", display_name, "--rfb", "127.0.0.1:0",
                     "--no-auth", "--no-audio", check=False)
    assert result.returncode > 0 and "Ready" not in result.stdout
    line, = result.stderr.splitlines()
    return line


def test_no_display_is_explained(lab):
    screenless = start_xvfb(lab).name + ".3"
    assert "no such screen" in failure_to_start(lab, screenless)
    assert "no display name" in failure_to_start(lab, "nonsense\n")
    # With "unix/", libxcb does not go on to try a TCP port.
    name = f"unix/:{unused_display()}"
    line = failure_to_start(lab, name)
    assert name in line and "no X server answers" in line and "--display" in line


def test_a_wayland_session_that_cannot_be_shared_is_refused_by_name(lab):
    runtime = lab.enter_context(tempfile.TemporaryDirectory())  # A socket's path must be short.
    env = {"XDG_RUNTIME_DIR": runtime}
    weston = lab.start("weston", "--backend=headless-backend.so", "--xwayland", "--no-config",
                       "--shell=kiosk-shell.so", env=env)
    xwayland = weston.wait_for_output(r"listening on display (:\d+)").group(1)
    for name in (xwayland, "wayland-9"):
        assert "Wayland" in failure_to_start(lab, name)
    found = lab.run(program("deskproto-server"), env={**env, "DISPLAY": xwayland}, check=False)
    assert found.returncode == 1 and "Wayland session through the desktop portal" in found.stderr


@pytest.mark.parametrize("extension", ["DAMAGE", "XFIXES", "XTEST"])
def test_a_missing_extension_is_explained(lab, extension):
    display = start_xvfb(lab, flags=["-extension", extension])
    assert f'"+extension {extension}"' in failure_to_start(lab, display.name)


def test_a_colour_mapped_screen_is_explained(lab):
    line = failure_to_start(lab, start_xvfb(lab, depth=8).name)
    assert "depth 8" in line and "16, 24 or 30" in line


@pytest.mark.parametrize("watched", [True, False])
def test_the_server_ends_with_its_x_server(lab, watched):
    display = start_xvfb(lab)
    server = start_server(lab, display)
    if watched:
        viewer = server.connect()
        viewer.refresh()
    display.process.stop()
    assert server.process.wait() > 0
    assert server.process.stderr.count(f"lost X display {display.name}") == 1
    if watched:
        with pytest.raises((EOFError, ConnectionError)):
            viewer.until(lambda: False)

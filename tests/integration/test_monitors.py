"""The screens of ExtendedDesktopSize are the X display's monitors."""

import re

import pytest

from harness import pictures
from harness.check import check
from harness.lab import program
from harness.server import start_server
from harness.waiting import wait_equal
from harness.xserver import start_xvfb
from test_screen import RESIZABLE, check_that_it_follows, request_size

HALVES = [(0, 0, 300, 400), (300, 0, 300, 400)]


def monitors_of(display):
    listing = display.run("xrandr", "--listmonitors").stdout
    return sorted((int(x), int(y), int(width), int(height)) for width, height, x, y
                  in re.findall(r"(\d+)/\d+x(\d+)/\d+\+(\d+)\+(\d+)", listing))


def divide_with_xrandr(display):
    for name, output, (x, y, width, height) in zip("ab", ["screen", "none"], HALVES):
        display.run("xrandr", "--setmonitor", name, f"{width}/80x{height}/100+{x}+{y}", output)


def areas(layout):
    return sorted(screen[1:5] for screen in layout.screens)


def connect(server):
    viewer = server.connect(encodings=RESIZABLE)
    viewer.refresh()
    return viewer


@pytest.fixture
def server(lab):
    return start_server(lab, start_xvfb(lab, (600, 400)))


@pytest.mark.parametrize("size, screens", [
    ((600, 400), [(0x1234, 0, 0, 600, 400, 0)]),
    ((500, 300), [(0x1234, 0, 0, 500, 300, 0)]),
    ((600, 400), [(7, *HALVES[1], 0), (3, *HALVES[0], 0)]),
    ((500, 300), [(1, 0, 0, 200, 300, 0), (2, 200, 50, 300, 200, 0)])])
def test_a_layout_is_made_and_echoed(server, size, screens):
    viewer, other = connect(server), connect(server)
    answer = request_size(viewer, size, screens)
    assert (answer.status, answer.size, answer.screens) == (0, size, screens)
    assert monitors_of(server.display) == areas(answer)
    other.until(lambda: other.layouts[-1].reason == 2, "word of it")
    for each in (other, connect(server)):
        assert sorted(each.layouts[-1].screens) == sorted(screens)
    check_that_it_follows(server.display, viewer)

    assert request_size(viewer, (600, 400)).status == 0
    assert monitors_of(server.display) == [(0, 0, 600, 400)]


def test_the_displays_own_monitors_are_listed_and_left_alone(lab, server):
    viewer = connect(server)
    divide_with_xrandr(server.display)
    viewer.until(lambda: areas(viewer.layouts[-1]) == HALVES, "the two monitors")
    assert areas(connect(start_server(lab, server.display)).layouts[0]) == HALVES
    assert request_size(viewer, (500, 300)).status == 1
    assert monitors_of(server.display) == HALVES
    run = check(lab, server.url, "--display", server.display.name, "--only", "rfb.display.monitors")
    assert run.cases["rfb.display.monitors"]["detail"] == "each is"


def test_a_viewer_that_answers_each_layout_with_a_full_request_comes_to_rest(server):
    """As UltraVNC does."""
    viewer = server.connect(encodings=RESIZABLE)
    viewer.request(incremental=False)
    for count in range(20):
        layouts = len(viewer.layouts)
        server.display.root.create_window(count, 0, 1, 1, 0, 0, background_pixel=255,
                                          override_redirect=True).map()
        server.display.x.sync()
        viewer.receive()
        viewer.request(incremental=len(viewer.layouts) == layouts)
    assert 0 < len(viewer.layouts) < 6


@pytest.mark.parametrize("flags", [[], ["-extension", "MIT-SHM"]])
def test_one_monitor_is_served_alone(lab, flags):
    display = start_xvfb(lab, (600, 400), flags=flags)
    divide_with_xrandr(display)
    server = start_server(lab, display, "--monitor", "b")
    viewer = connect(server)
    picture = pictures.noise((600, 400))
    display.paint(picture)
    viewer.wait_for_picture(picture[:, 300:])
    viewer.pointer(10, 20)
    wait_equal(lambda: display.pointer, (310, 20))
    assert request_size(viewer, (200, 200)).status == 1

    display.run("xrandr", "--delmonitor", "b")
    assert server.process.wait() == 1 and "no monitor 'b'" in server.process.stderr


def test_an_unknown_monitor_is_refused_with_the_names_of_the_others(lab):
    display = start_xvfb(lab, (600, 400))
    divide_with_xrandr(display)
    result = display.run(program("deskproto-server"), "--monitor", "c", check=False)
    assert result.returncode == 1 and "no monitor 'c'; it has a, b" in result.stderr

"""The server among many viewers, bad neighbours, and a machine that runs short."""

import concurrent.futures
import contextlib
import itertools
import resource
import struct
import threading

import pytest

from harness import pictures
from harness.doors import (DOORS, LISTENERS, QUERY, TCP_DOORS, enter, metric, read_metrics,
                           start_with_every_door, wait_until_alone)
from harness.observer import Observer
from harness.rfb import connect
from harness.selkies import type_text
from harness.viewers import start_cursorless_xvfb
from harness.waiting import wait_equal, wait_for
from harness.websocket import WebSocket, fetch
from test_screen import set_size_with_xrandr

SIZE = (160, 120)


@pytest.fixture
def display(lab):
    return start_cursorless_xvfb(lab, SIZE)


@pytest.fixture
def server(lab, display):
    return start_with_every_door(lab, display)


def repeat(lab, action, pause=0.0):
    """Until the lab ends, or the connection that `action` uses."""
    stop = threading.Event()

    def run():
        with contextlib.suppress(OSError):
            while not stop.wait(pause):
                action()
    thread = threading.Thread(target=run)
    thread.start()
    lab.callback(thread.join)
    lab.callback(stop.set)


def test_100_viewers_of_a_moving_screen_all_end_with_its_picture(lab, display, server):
    doors = ["selkies-webrtc", "vnrit"] * 2 + [*itertools.islice(itertools.cycle(TCP_DOORS), 96)]
    viewers = [enter(lab, server, door) for door in doors]
    assert metric(server, "viewers") == 100
    page = pictures.photo((SIZE[0], 4 * SIZE[1]))
    tops = range(0, 3 * SIZE[1], 9)
    last = page[tops[-1]:][:SIZE[1]]
    with concurrent.futures.ThreadPoolExecutor(len(viewers)) as pool:
        watching = [pool.submit(viewer.wait_for_picture, last) for viewer in viewers]
        for top in tops:
            sent = metric(server, "frames_total")
            display.paint(page[top:][:SIZE[1]])
            wait_for(lambda: metric(server, "frames_total") > sent, "a frame")
        for viewer in watching:
            viewer.result()


def stall(lab, server):
    for door in TCP_DOORS * 4:
        viewer = enter(lab, server, door)
        if door in ("rfb", "websockify"):
            viewer.request(incremental=False)


def trickle(lab, server):
    endless = [(server.port, b"RFB 003.008\n\2"), (server.rdp_port, b"\3\0\x01\x00"),
               (server.http_port, b"GET / HTTP/1.1\r\nX: ")]
    for port, opening in endless * 5:
        stream = lab.enter_context(connect(port))
        stream.sendall(opening)
        repeat(lab, lambda stream=stream: stream.sendall(b"x"), pause=1)
    viewer = enter(lab, server, "rfb")
    viewer.send("B3xI", 6, 1 << 20)
    repeat(lab, lambda: viewer.stream.sendall(b"x"), pause=0.01)


def flood(lab, server):
    rfb, selkies, rdp = (enter(lab, server, door) for door in ("rfb", "selkies", "rdp"))
    moves = b"".join(struct.pack(">BBHH", 5, 0, x, 9) for x in range(100))
    repeat(lab, lambda: rfb.stream.sendall(moves * 10))
    repeat(lab, lambda: selkies.send(*(f"m,{x},8" for x in range(100))))
    events = [struct.pack("<B3H", 0x20, 0x800, x, 7) for x in range(100)]
    repeat(lab, lambda: rdp.send_input(*events))


def never_log_in(lab, server):
    for listener in LISTENERS * 60:
        lab.enter_context(connect(getattr(server, listener)))


@pytest.mark.parametrize("nuisance", [stall, trickle, flood, never_log_in])
def test_bad_neighbours_keep_nobody_from_working_or_from_logging_in(lab, display, server, nuisance):
    observer = Observer(display)
    viewers = [enter(lab, server, door) for door in TCP_DOORS]
    nuisance(lab, server)
    viewers += [enter(lab, server, door) for door in DOORS]
    for count, viewer in enumerate(viewers, 1):
        picture = pictures.photo(SIZE, count)
        display.paint(picture, observer.window)
        viewer.wait_for_picture(picture)
        type_text(viewer, "x")
        wait_for(lambda: sum(not key.down for key in observer.keys) >= count, "the key")
    assert server.process.sanitized or server.process.memory("VmHWM") < 120 << 20


def test_running_out_of_descriptors(lab):
    display = start_cursorless_xvfb(lab, (640, 480))
    server = start_with_every_door(lab, display)
    viewer = enter(lab, server, "rfb")
    viewer.refresh()
    pid = server.process.pid
    _, most = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (server.process.descriptors + 3, most))
    with contextlib.ExitStack() as crowd:
        for listener in LISTENERS * 5:
            crowd.enter_context(connect(getattr(server, listener)))
        server.process.wait_for_output("Too many open files")
        set_size_with_xrandr(display, (320, 240))
        for seed in range(4):
            display.paint(pictures.photo((320, 240), seed))
            viewer.wait_for_picture(pictures.photo((320, 240), seed))
    for door in TCP_DOORS:
        with contextlib.closing(DOORS[door](server)) as newcomer:
            newcomer.wait_for_picture(pictures.photo((320, 240), 3))


def test_resizes_while_every_viewer_is_within_an_update(lab):
    display = start_cursorless_xvfb(lab, (1024, 768))
    server = start_with_every_door(lab, display)
    viewers = [enter(lab, server, door) for door in DOORS]
    for seed, size in enumerate([(800, 600), (200, 100), (1024, 768), (320, 240)]):
        display.paint(pictures.noise(display.size, seed))
        for viewer in viewers[:2]:
            viewer.request(incremental=False)
        set_size_with_xrandr(display, size)
    picture = pictures.photo(display.size)
    display.paint(picture)
    for viewer in viewers:
        viewer.wait_for_picture(picture)


def test_metrics_count_each_protocol(lab, display, server):
    assert not any(value for series, value in read_metrics(server).items()
                   if "{" in series and "http" not in series)
    display.paint(pictures.photo(SIZE))
    for door in DOORS.keys() - {"websockify"}:
        with contextlib.closing(DOORS[door](server)) as viewer:
            viewer.wait_for_picture(pictures.photo(SIZE))
            assert metric(server, "viewers") == metric(server, "viewers", protocol=door) == 1
            type_text(viewer, "x")
        assert metric(server, "frames_total", protocol=door) >= 1
        assert metric(server, "bytes_total", protocol=door, direction="sent") > 1000
        wait_for(lambda: metric(server, "bytes_total", protocol=door, direction="received"),
                 "the viewer's bytes")
        wait_until_alone(server)
        wait_equal(lambda: metric(server, "viewers"), 0)


def test_metrics_count_drops_and_refusals(lab, display, server):
    idle, busy = enter(lab, server, "rfb"), enter(lab, server, "rfb")
    idle.refresh()
    for seed in range(5):
        display.paint(pictures.photo(SIZE, seed))
        busy.wait_for_picture(pictures.photo(SIZE, seed))
    idle.wait_for_picture(pictures.photo(SIZE, 4))
    assert metric(server, "drops_total", protocol="rfb", kind="frame") >= 4

    assert fetch(server.http_port, "/metrics?token=wrong").status == 401
    with WebSocket(server.http_port, "/" + QUERY, {"Origin": "http://other.test"}):
        pass
    assert [metric(server, "refusals_total", reason=reason)
            for reason in ("login", "site", "full")] == [1, 1, 0]

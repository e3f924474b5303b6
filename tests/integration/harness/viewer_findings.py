"""A second route to each failure in a viewer's baseline. docs/viewers.md describes them."""

import signal
import struct
import zlib

import numpy as np
import pytest

from . import viewer_survey
from .pixel_format import COLOUR_MAP
from .plain_server import (GREEN, KEY, REQUEST, SET_SIZE, SIZE, PlainServer, Visit, rectangle)
from .rdp_clients import FREERDP
from .rdp_mock.carriage import Carriage
from .rfb import Encoding
from .waiting import wait_for

ZLIB, TIGHT, ZRLE = 6, 7, 16
TILE = (8, 8, 16, 16)
CONFIRMATIONS = {}


def confirms(case, *viewers, server=PlainServer):
    def register(function):
        CONFIRMATIONS.update({f"{name} viewer.{case}": (server, function) for name in viewers})
        return function
    return register


def findings_of(names):
    return [f"{name} {case}" for name in names for case in viewer_survey.known_failures(name)]


def confirm(lab, finding):
    server, function = CONFIRMATIONS[finding]
    function(server(lab, viewer_survey.ALL[finding.split()[0]](lab)))


def deflated(data):
    stream = zlib.compressobj()
    return stream.compress(data) + stream.flush(zlib.Z_SYNC_FLUSH)


def with_length(data):
    return struct.pack(">I", len(data)) + data


@confirms("copy-rect.empty", "TightVNC")
def leaves_the_source_of_an_empty_copy_unread(server):
    server.admit().update(rectangle((5, 5, 0, 0), 1, bytes([9, 9, 9, 9])))
    server.expect_hang_up()


@confirms("zlib.empty", "noVNC")
def leaves_the_data_of_an_empty_rectangle_unread(server):
    server.admit().update(rectangle((5, 5, 0, 0), ZLIB, with_length(deflated(b""))))
    server.expect_hang_up()


@confirms("zrle.own-stream", "LibVNCClient")
def has_one_stream_for_two_encodings(server):
    server.admit().update(rectangle(TILE, ZLIB, with_length(deflated(server.pixels(TILE[2:], 9)))),
                          rectangle(TILE, ZRLE, with_length(deflated(b"\1abc"))))
    server.expect_hang_up()


@confirms("fence.announcement", "noVNC")
def refuses_a_fence_that_is_no_request(server):
    server.admit().socket.sendall(struct.pack(">B3xIB", 248, 0, 0))
    server.expect_hang_up()


def cursor_colours(server):
    """Once the display has a cursor of 8x8."""
    def colours():
        server.display.run("xdotool", "mousemove_relative", 1, 0, "mousemove_relative", "--", -1, 0)
        image = server.display.x.xfixes_get_cursor_image(server.display.root)
        return image.width == 8 and set(image.cursor_image)
    server.display.x.xfixes_query_version()
    return wait_for(colours, "the cursor")


@confirms("update.no-rectangles", "gvncviewer")
def stops_asking_after_an_empty_update(server):
    """The last message, which it does not know, makes it hang up."""
    server.admit().enter()
    with_pixel = struct.pack(">BxH", 0, 1) + rectangle((0, 0, 1, 1), 0, server.pixels((1, 1), 0))
    server.socket.sendall(with_pixel + struct.pack(">BxH", 0, 0) + b"\x63")
    kinds = []
    with pytest.raises((EOFError, ConnectionError)):
        while True:
            kinds.append(server.receive()[0])
    assert kinds.count(REQUEST) == 1


def next_key(server):
    return struct.unpack(">?2xI", server.next(KEY))


@confirms("key.shift-tab", "TightVNC", "Remmina")
def sends_iso_left_tab(server):
    tabs = server.admit().enter().provoke(
        lambda kind, body: kind == KEY and body[0] and body[-2:] != b"\xff\xe1", "key", "shift+Tab")
    assert tabs[0][-2:] == b"\xfe\x20"


@confirms("key.repeat", "TightVNC", "gvncviewer")
def releases_a_held_key(server):
    server.admit().enter().display.run("xdotool", "keydown", "r")
    assert [next_key(server)[0] for _ in range(4)] == [True, False, True, False]


def shows_cursor_swapped(server, encoding, data):
    server.update(rectangle((0, 0, 8, 8), encoding, data + b"\xff" * 8))
    assert cursor_colours(server) == {0xFF0000FF}


@confirms("cursor.shown", "noVNC", "gvncviewer")
def shows_a_red_cursor_in_blue(server):
    server.admit().enter()
    shows_cursor_swapped(server, Encoding.CURSOR, server.pixels((8, 8), (255, 0, 0)))


@confirms("x-cursor.shown", "gvncviewer")
def shows_a_red_x_cursor_in_blue(server):
    shows_cursor_swapped(server.admit().enter(), Encoding.X_CURSOR, b"\xff\0\0" * 2 + bytes(8))


@confirms("resize.keeps-screen", "gvncviewer")
def forgets_the_screen_s_id(server):
    screen = struct.pack(">B3xI4HI", 1, 77, 0, 0, *SIZE, 0)
    server.admit().update(rectangle((0, 0, *SIZE), Encoding.EXTENDED_DESKTOP_SIZE, screen))
    server.next(REQUEST)
    server.display.run("xdotool", "search", "--sync", "--onlyvisible", "--name", "GVncViewer",
                       "windowsize", 400, 300)
    assert struct.unpack_from(">I", server.next(SET_SIZE), 7) == (0,)


@confirms("security.unknown-types", "gvncviewer")
def refuses_a_long_list_of_types(server):
    server.socket.sendall(bytes([41, *range(60, 100), 1]))
    with pytest.raises((EOFError, ConnectionError)):
        server.read(1)


@confirms("refusal.no-types", "gvncviewer")
def goes_on_after_a_refusal(server):
    server.socket.sendall(b"\0" + with_length(b"Refused, as a test"))
    assert server.read(1)


@confirms("init.colour-map-in-parts", "gvncviewer")
def keeps_only_the_last_part_of_a_map(server):
    server.admit(COLOUR_MAP)
    for first, colour in ((0, (0, 65535, 0)), (1, (65535, 0, 0))):
        server.socket.sendall(struct.pack(">BxHH3H", 1, first, 1, *colour))
    indices = np.arange(SIZE[0] * SIZE[1]) * 2 // (SIZE[0] * SIZE[1])
    server.update(rectangle((0, 0, *SIZE), 0, indices.astype(np.uint8).tobytes()))
    server.wait_for_colour((255, 0, 0))
    assert not (server.display.grab() == GREEN).all(axis=2).any()


@confirms("malformed.tight-surplus", "TightVNC")
def crashes_on_surplus_pixels(server):
    data = deflated(b"\xff" * 140000)
    server.admit().update(
        rectangle(TILE, TIGHT,
                  bytes([0, len(data) & 127 | 128, len(data) >> 7]) + data))
    assert server.viewer.wait() == -signal.SIGSEGV


@confirms("malformed.tight-jpeg", "gvncviewer")
def crashes_on_a_bad_jpeg(server):
    server.admit().update(rectangle(TILE, TIGHT, b"\x90\x64" + b"\xff" * 100))
    assert server.viewer.wait() == -signal.SIGSEGV


@confirms("malformed.cursor-size", "gvncviewer")
def aborts_on_a_huge_cursor(server):
    server.admit().update(rectangle((0, 0, 65535, 65535), Encoding.CURSOR))
    assert server.viewer.wait() == -signal.SIGTRAP


@confirms("rdpsnd.wave.format-change", "xfreerdp", server=Visit)
def fails_when_the_format_changes(visit):
    carriage = Carriage(visit.socket, [])
    carriage.open()

    def send(kind, body):
        carriage.send(struct.pack("<BxH", kind, len(body)) + body)
    formats = [struct.pack("<HHIIHHH", 1, 2, rate, 4 * rate, 4, 16, 0) for rate in (44100, 22050)]
    send(7, struct.pack("<14xHBHx", len(formats), 0, 8) + b"".join(formats))
    assert carriage.receive(60)[0] == 7

    def play(block, index):
        send(13, struct.pack("<HHB7x", 0, index, block) + bytes(4 * 441))

    def has_lost_its_stream():
        return "pulse->stream=(nil)" in viewer.stdout + viewer.stderr
    viewer = visit.viewer
    confirmed = (each[6] for each in iter(lambda: carriage.receive(60), None) if each[0] == 5)
    for block in (1, 2):
        play(block, 0)
        assert block in confirmed
    assert not has_lost_its_stream()
    play(3, 1)
    play(4, 1)
    if FREERDP == 2:
        assert viewer.wait() == -signal.SIGABRT
    else:
        # Whether it goes on confirming blocks after that is a race between its own threads.
        viewer.wait_for(has_lost_its_stream, "a failure")

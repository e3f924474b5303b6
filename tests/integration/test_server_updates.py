"""What the server sends, and when."""

import re
import socket
import struct

import numpy as np
import pytest

from harness import pictures
from harness.lossy import H264, TIGHT, Tight, Video, quality
from harness.observer import Observer
from harness.pixel_format import BGR233, BGR888, COLOUR_MAP, RGB565, RGB888, PixelFormat
from harness.rfb import FENCE_REQUEST, Encoding
from harness.server import start_server
from harness.viewers import start_cursorless_xvfb
from harness.waiting import wait_equal

SIZE = (640, 480)
FLOW = [Encoding.RAW, Encoding.FENCE, Encoding.CONTINUOUS_UPDATES]
SYNC_NEXT = 4


@pytest.fixture(scope="module")
def screen(module_lab):
    return start_cursorless_xvfb(module_lab, SIZE)


@pytest.fixture
def server(lab, screen):
    screen.paint(pictures.mixed(SIZE))
    return start_server(lab, screen, "--log-level", "trace")


def show(screen, picture, witness):
    """Paints, and returns once the server has captured it for a viewer that keeps up."""
    screen.paint(picture)
    witness.wait_for_picture(picture)
    return picture


@pytest.mark.parametrize("pixel_format", [
    BGR888, RGB565, BGR233, PixelFormat(32, 24, big_endian=True, shifts=(8, 16, 24)),
    PixelFormat(16, 12, big_endian=True, maxima=(15, 15, 15), shifts=(0, 12, 5)),
    PixelFormat(32, 30, maxima=(1023, 1023, 1023), shifts=(20, 10, 0))])
def test_any_true_colour_format(server, pixel_format):
    expected = pixel_format.to_rgb(pixel_format.from_rgb(pictures.mixed(SIZE)))
    assert not pictures.difference(server.connect(pixel_format=pixel_format).refresh(), expected)


def test_a_colour_map_comes_before_the_pixels(server):
    picture = server.connect(pixel_format=COLOUR_MAP).refresh()
    assert not pictures.difference(picture, pictures.mixed(SIZE), tolerance=43)


def test_a_long_list_of_unknown_encodings_and_a_request_in_one_write(server):
    client = server.connect(encodings=None)
    client.stream.sendall(struct.pack(">BxH200i" "BB4H", 2, 200, *range(5000, 5199), 16,
                                      3, 0, 0, 0, *SIZE))
    kind, count, *_, encoding = client.unpack("BxH4Hi")
    assert (kind, encoding) == (0, 16) and count > 0


def test_only_the_requested_area_is_sent_and_the_rest_stays_owed(screen, server):
    client = server.connect()
    client.request(False, (600, 470, 100, 100))
    client.receive()
    assert [rectangle[:4] for rectangle in client.rectangles] == [(600, 470, 40, 10)]
    client.request(False, (700, 0, 10, 10))
    client.receive()
    assert client.updates[-1] == []
    client.wait_for_picture(pictures.mixed(SIZE))


def test_nothing_is_sent_unasked(screen, server):
    idle = server.connect(encodings=[*FLOW, Encoding.QEMU_KEY, Encoding.EXTENDED_DESKTOP_SIZE,
                                     Encoding.CURSOR, Encoding.QEMU_LED])
    show(screen, pictures.noise(SIZE), server.connect())
    idle.sync()
    assert idle.updates == []


def test_a_viewer_that_sends_only_full_requests_gets_layouts_and_pixels(server):
    client = server.connect(encodings=[Encoding.RAW, Encoding.EXTENDED_DESKTOP_SIZE])
    for _ in range(4):
        client.request(incremental=False)
        client.receive()
    assert [{rectangle.encoding for rectangle in update} for update in client.updates] == [
        {Encoding.EXTENDED_DESKTOP_SIZE}, {Encoding.RAW}] * 2
    assert not pictures.difference(client.picture, pictures.mixed(SIZE))


def test_a_viewer_that_cannot_be_resized_keeps_its_size(lab):
    screen = start_cursorless_xvfb(lab, SIZE)
    client = start_server(lab, screen).connect()
    screen.paint(pictures.solid(SIZE, 200))
    client.refresh()
    screen.run("xrandr", "--output", "screen", "--off", "--fb", "320x200")
    expected = pictures.solid(SIZE, 0)
    expected[:200, :320] = 200
    client.wait_for_picture(expected)


def test_tight_rectangles_are_narrow_enough_on_a_wide_screen(lab):
    size = (3440, 1440)
    screen = start_cursorless_xvfb(lab, size)
    picture = pictures.text(size)
    picture[700:] = 90
    screen.paint(picture)
    client = start_server(lab, screen).connect(encodings=[TIGHT])
    Tight(client)
    assert not pictures.difference(client.refresh(), picture)
    assert max(rectangle.width for rectangle in client.rectangles) <= 2048
    assert sum(rectangle.width * rectangle.height for rectangle in client.rectangles) == 3440 * 1440


@pytest.mark.parametrize("encodings, least_psnr", [([H264], 33), ([TIGHT, quality(6)], 38)])
def test_an_odd_size_is_not_skewed(lab, encodings, least_psnr):
    size = (1365, 767)
    screen = start_cursorless_xvfb(lab, size)
    client = start_server(lab, screen).connect(encodings=encodings)
    tight, video = Tight(client), Video(lab, client)
    for seed in (1, 2):
        picture = pictures.photo(size, seed)
        screen.paint(picture)
        assert pictures.psnr(client.refresh(), picture) > least_psnr
    assert video.frames == 2 if H264 in encodings else tight.jpegs
    application = Observer(screen)
    client.pointer(1364, 766, 1)
    wait_equal(lambda: [button.position for button in application.buttons], [(1364, 766)])


def test_quality_and_compression_levels_are_honoured(screen, server):
    def first_update(*encodings):
        client = server.connect(encodings=[TIGHT, *encodings])
        Tight(client)
        sent = len(re.findall("bytes:", server.process.stderr))
        psnr = pictures.psnr(client.refresh(), screen.grab())
        sizes = server.process.wait_for(
            lambda: re.findall(r"(\d+) bytes:", server.process.stderr)[sent:], "the log")
        return psnr, int(sizes[0])

    screen.paint(pictures.photo(SIZE))
    low, middle, high, exact = (first_update(*levels) for levels in (
        [quality(0)], [quality(5)], [quality(9)], []))
    assert 25 < low[0] < middle[0] < high[0] < exact[0] == float("inf")
    assert low[1] < middle[1] < high[1] < exact[1]
    assert first_update(quality(9), -512 + 15, -767) == low
    screen.paint(pictures.text(SIZE))
    assert first_update(-256 + 6)[1] < first_update(-256 + 1)[1]


@pytest.mark.parametrize("encodings", [[TIGHT, quality(2)], [H264, TIGHT]])
def test_what_was_sent_lossily_becomes_exact_at_rest(lab, screen, server, encodings):
    client = server.connect(encodings=[*encodings, Encoding.COPY_RECT])
    Tight(client), Video(lab, client)
    picture = pictures.photo(SIZE)
    screen.paint(picture)
    assert pictures.difference(client.refresh(), picture)
    scrolled = np.roll(picture, -32, axis=0)
    screen.paint(scrolled)
    client.wait_for_picture(scrolled)


def test_equal_viewers_share_one_encoding(screen, server):
    clients = [server.connect(encodings=FLOW) for _ in range(12)]
    for client in clients:
        client.refresh()
        client.request()
        client.sync()
    shared_before = server.process.stderr.count("sharing an update")
    screen.paint(pictures.noise(SIZE))
    for client in clients:
        client.wait_for_picture(pictures.noise(SIZE))
    assert server.process.stderr.count("sharing an update") - shared_before >= 11


def test_continuous_updates_start_and_stop(screen, server):
    client, witness = server.connect(encodings=FLOW), server.connect()
    client.sync()
    assert client.continuous_ends == 1
    client.continuous_updates(area=(0, 0, 640, 100))
    expected = pictures.solid(SIZE, 0)
    for seed in range(3):
        expected[:100] = show(screen, pictures.noise(SIZE, seed), witness)[:100]
        client.wait_for_picture(expected, request=False)
    client.continuous_updates(False)
    client.until(lambda: client.continuous_ends == 2, request=False)
    updates = len(client.updates)
    show(screen, pictures.noise(SIZE, 9), witness)
    client.sync()
    assert len(client.updates) == updates


def test_a_slow_link_gets_fewer_frames_and_not_older_ones(screen, server):
    """The viewer reads at once but answers fences late, as it would seem to behind a queue."""
    slow, witness = server.connect(encodings=FLOW), server.connect()
    slow.sync()
    held = []
    slow.handlers[248], read_fence = lambda: held.append(slow.read(slow.unpack("3xIB")[1])), \
        slow.handlers[248]
    slow.continuous_updates()
    slow.wait_for_picture(pictures.mixed(SIZE), request=False)
    for seed in range(10):
        newest = show(screen, pictures.noise(SIZE, seed), witness)
    slow.fence(FENCE_REQUEST, b"end")
    slow.until(lambda: b"end" in held, request=False)
    assert len(slow.updates) == 1

    slow.handlers[248] = read_fence
    for payload in held[:-1]:
        slow.fence(1, payload)
    slow.until(lambda: len(slow.updates) == 2, request=False)
    assert not pictures.difference(slow.picture, newest)


def test_a_format_change_behind_a_fence_splits_no_update(screen, server):
    client = server.connect(encodings=FLOW)
    client.sync()
    client.continuous_updates()
    for turn in range(20):
        picture = pictures.noise(SIZE, turn) // 128 * 255
        screen.paint(picture)
        pixel_format, mark = (RGB565, RGB888)[turn % 2], b"turn %d" % turn
        client.fence(FENCE_REQUEST | SYNC_NEXT, mark)
        client.send("B3x", 0, tail=pixel_format.serialise())
        client.until(lambda: mark in client.fences, request=False)
        client.format = pixel_format
        client.wait_for_picture(picture, request=False)


def test_a_viewer_that_stops_reading_holds_nobody_up(lab):
    screen = start_cursorless_xvfb(lab, SIZE)
    application = Observer(screen)
    server = start_server(lab, screen, env={"ASAN_OPTIONS": "quarantine_size_mb=0"})
    stalled, other = server.connect(), server.connect(encodings=FLOW)
    stalled.stream.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 * 1024)

    def busy_round(seed):
        stalled.request(incremental=False)
        other.cut_text(b"%04d" % seed * 100_000)
        other.type("x")
        picture = pictures.noise(SIZE, seed)
        screen.paint(picture, application.window)
        other.wait_for_picture(screen.grab(), tolerance=0)

    for seed in range(10):
        busy_round(seed)
    settled = server.process.memory()
    for seed in range(10, 70):
        busy_round(seed)
    assert server.process.memory() - settled < 12 << 20  # Queueing would take 96 MB.
    application.wait_for_text("x" * 70)

    stalled.wait_for_picture(screen.grab())
    stalled.until(lambda: stalled.cut_texts[-1:] == [b"0069" * 100_000])
    assert len(stalled.updates) < 10 and len(stalled.cut_texts) < 10

"""Each failure in a baseline is seen again by the harness's client, which shares no code with the
tool. docs/servers.md describes them."""

import io
import zlib

import numpy as np
import pytest
from PIL import Image

from harness import pictures, survey
from harness.observer import Observer
from harness.pixel_format import RGB555, PixelFormat
from harness.rfb import PEEK, Encoding

TIGHT, ZRLE, TIGHT_PNG = 7, 16, -260
HIGH = PixelFormat(shifts=(24, 16, 8))
HIGH_BIG_ENDIAN = PixelFormat(big_endian=True, shifts=(24, 16, 8))
RGB565_BIG_ENDIAN = PixelFormat(16, 16, True, True, (31, 63, 31), (11, 5, 0))
RGB332 = PixelFormat(8, 8, maxima=(7, 7, 3), shifts=(5, 2, 0))
SHIFT, CAPS_LOCK = 0xFFE1, 0xFFE5
CONFIRMATIONS = {}


def confirms(*findings):
    """Each finding is `SERVER CASE`."""
    def register(function):
        CONFIRMATIONS.update(dict.fromkeys(findings, function))
        return function
    return register


FINDINGS = [f"{name} {case}" for name in survey.SERVERS for case in survey.known_failures(name)]


@pytest.mark.parametrize("finding", FINDINGS)
def test_a_finding_is_seen_by_another_client(lab, finding):
    CONFIRMATIONS[finding](survey.start(lab, finding.split()[0]))


def first_rectangle(peer, encodings, area=None, **options):
    """The client, after it has read the header of an update's first rectangle, and that header."""
    client = peer.connect(encodings=encodings, **options)
    client.request(False, area)
    assert client.unpack("BxH")[0] == 0
    return client, client.unpack("4Hi")


def show(peer, picture):
    peer.display.paint(picture)
    peer.connect(encodings=[0, Encoding.CURSOR]).wait_for_picture(picture)


def lit_area(peer):
    """A part of the screen whose first pixel is not black."""
    y, x = np.argwhere(peer.grab().any(axis=2))[0]
    return int(x), int(y), 1, 1


def zrle_tiles(client):
    return zlib.decompressobj().decompress(client.read(*client.unpack("I")))


@confirms("x11vnc rfb.encoding.zrle.rgb888-high", "QEMU rfb.encoding.zrle.rgb888-high")
def zrle_drops_the_top_byte(peer):
    if peer.display:
        show(peer, pictures.solid(survey.SIZE, (10, 20, 30)))
    area = lit_area(peer)
    client, _ = first_rectangle(peer, [ZRLE], area, pixel_format=HIGH)
    data = zrle_tiles(client)
    _, green, blue = peer.grab()[area[1], area[0]]
    # Among the first tile's colours: the unused byte, and two of the three channels.
    colours = [data[at:at + 3] for at in range(1, 3 * (data[0] & 127), 3)]
    assert bytes([0, blue, green]) in colours


@confirms("x11vnc rfb.encoding.zrle.rgb555")
def zrle_cuts_a_raw_tile_short(peer):
    show(peer, pictures.noise(survey.SIZE))
    client, (_, _, width, height, _) = first_rectangle(peer, [ZRLE], (0, 0, 64, 64),
                                                       pixel_format=RGB555)
    data = zrle_tiles(client)
    assert (data[0], len(data)) == (0, 1 + width * height)  # Each pixel should have two bytes.


@confirms("x11vnc rfb.encoding.tight.no-jpeg-at-8-bits")
def jpeg_at_8_bits(peer):
    show(peer, pictures.noise(survey.SIZE))
    client, _ = first_rectangle(peer, [TIGHT, -27], pixel_format=RGB332)
    assert client.read(1) == b"\x90"


@confirms("x11vnc rfb.clipboard.peek")
def no_answer_to_a_peek(peer):
    client = peer.connect(encodings=[0, Encoding.EXTENDED_CLIPBOARD])
    assert client.until(lambda: client.clipboard_caps, request=False) & PEEK
    client.handlers.pop(3)  # So that any clipboard message fails the test.
    client.extended_clipboard(PEEK)
    client.refresh()
    client.refresh()


@confirms("x11vnc rfb.init.exclusive")
def always_shares(peer):
    first = peer.connect()
    peer.connect(shared=False).refresh()
    first.refresh()


@confirms("x11vnc rfb.resize.not-merged")
def merges_answers(peer):
    client = peer.connect(encodings=[0, Encoding.EXTENDED_DESKTOP_SIZE])
    client.refresh()
    for _ in range(2):
        client.set_desktop_size(*client.size)
    for _ in range(3):
        client.refresh()
    assert [layout.reason for layout in client.layouts].count(1) == 1


@confirms("x11vnc rfb.display.key.caps-lock")
def caps_lock_swaps_case(peer):
    application = Observer(peer.display)
    peer.connect().tap(CAPS_LOCK, ord("a"), ord("B"), CAPS_LOCK)
    application.wait_for_text("Ab")


@confirms("X0tigervnc rfb.display.key.shift")
def types_only_what_the_modifiers_allow(peer):
    application, client = Observer(peer.display), peer.connect()
    client.type("#")
    client.key(SHIFT, True)
    client.type("3")
    client.key(SHIFT, False)
    client.type("end")
    application.wait_for_text("end")


@confirms("Xtightvnc rfb.request.past-the-edge")
def does_not_crop(peer):
    _, (x, _, width, _, _) = first_rectangle(peer, [0], (survey.SIZE[0] - 8, 0, 16, 8))
    assert x + width > survey.SIZE[0]


@confirms("QEMU rfb.update.announcements-on-request")
def announces_unasked(peer):
    assert peer.connect(encodings=[0, Encoding.QEMU_KEY]).unpack("BxH8xi") == (0, 1, -258)


@confirms("QEMU rfb.format.rgb888-big-endian")
def ignores_the_byte_order(peer):
    client = peer.connect(pixel_format=PixelFormat(big_endian=True))
    client.format = PixelFormat()
    assert np.array_equal(client.refresh(), peer.grab())


def first_lit_tight_rectangle(peer, encoding, pixel_format):
    client, _ = first_rectangle(peer, [encoding], lit_area(peer), pixel_format=pixel_format)
    return client, client.read(1)[0] >> 4


def png_colours(client):
    length = 0
    for shift in (0, 7, 14):
        byte, = client.read(1)
        length |= (byte if shift == 14 else byte & 127) << shift
        if byte < 128:
            break
    image = Image.open(io.BytesIO(client.read(length))).convert("RGB")
    return {colour for _, colour in image.getcolors()}


def is_grey(colour):
    return max(colour) - min(colour) < 9


@confirms("QEMU rfb.encoding.tight.rgb888-high-big-endian")
def tight_tints_grey(peer):
    client, kind = first_lit_tight_rectangle(peer, TIGHT, HIGH_BIG_ENDIAN)
    assert kind & 12 == 4 and client.read(2) == b"\1\1"  # A palette of two colours.
    assert np.ptp(peer.grab(), axis=2).max() == 0
    assert not all(is_grey(client.read(3)) for _ in range(2))


def png_tints_grey(peer, pixel_format):
    client, kind = first_lit_tight_rectangle(peer, TIGHT_PNG, pixel_format)
    assert kind == 10 and np.ptp(peer.grab(), axis=2).max() == 0
    assert not all(map(is_grey, png_colours(client)))


confirms("QEMU rfb.encoding.tight-png.rgb888-big-endian")(
    lambda peer: png_tints_grey(peer, PixelFormat(big_endian=True)))
confirms("QEMU rfb.encoding.tight-png.rgb888-high-big-endian")(
    lambda peer: png_tints_grey(peer, HIGH_BIG_ENDIAN))
confirms("QEMU rfb.encoding.tight-png.rgb565-big-endian")(
    lambda peer: png_tints_grey(peer, RGB565_BIG_ENDIAN))


@confirms("QEMU rfb.encoding.tight-png.no-basic")
def basic_compression_in_tight_png(peer):
    assert first_lit_tight_rectangle(peer, TIGHT_PNG, RGB332)[1] < 8

"""Each failure in a baseline is seen again by the harness's client, which shares no code with the
tool. docs/servers.md describes them."""

import contextlib
import io
import pathlib
import select
import signal
import zlib

import numpy as np
import pytest
from PIL import Image

from harness import pictures, survey
from harness.observer import Observer
from harness.pixel_format import RGB555, RGB565, PixelFormat
from harness.rfb import PEEK, Client, Encoding, connect
from harness.slow_link import SlowLink
from harness.websocket import CLOSE, PING, PONG, WebSocket, frame

TIGHT, ZRLE, TIGHT_PNG = 7, 16, -260
HIGH = PixelFormat(shifts=(24, 16, 8))
HIGH_BIG_ENDIAN = PixelFormat(big_endian=True, shifts=(24, 16, 8))
RGB565_BIG_ENDIAN = PixelFormat(16, 16, True, True, (31, 63, 31), (11, 5, 0))
RGB332 = PixelFormat(8, 8, maxima=(7, 7, 3), shifts=(5, 2, 0))
RGB565_IN_32 = PixelFormat(32, 16, maxima=(31, 63, 31), shifts=(11, 5, 0))
NOISE = (192, 128, 64, 64)  # Of `pictures.mixed`.
SHIFT, CAPS_LOCK = 0xFFE1, 0xFFE5
CONFIRMATIONS = {}


def confirms(*findings):
    """Each finding is `SERVER CASE`."""
    def register(function):
        CONFIRMATIONS.update(dict.fromkeys(findings, function))
        return function
    return register


def of_libvnc(case):
    return f"x11vnc {case}", f"LibVNCServer {case}"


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
    """A server with no display goes on showing `pictures.mixed`."""
    if not peer.display:
        return
    peer.display.paint(picture)
    peer.connect(encodings=[0, Encoding.CURSOR]).wait_for_picture(picture)


def lit_area(peer, which=0):
    """A part of the screen whose first pixel is not black."""
    y, x = np.argwhere(peer.grab().any(axis=2))[which]
    return int(x), int(y), 1, 1


def zrle_tiles(client):
    return zlib.decompressobj().decompress(client.read(*client.unpack("I")))


@confirms(*of_libvnc("rfb.encoding.zrle.rgb888-high"), "QEMU rfb.encoding.zrle.rgb888-high")
def zrle_drops_the_top_byte(peer):
    show(peer, pictures.solid(survey.SIZE, (10, 20, 30)))
    area = lit_area(peer, -1)  # LibVNCServer draws its cursor over the first.
    client, _ = first_rectangle(peer, [ZRLE], area, pixel_format=HIGH)
    data = zrle_tiles(client)
    _, green, blue = peer.grab()[area[1], area[0]]
    # Among the first tile's colours: the unused byte, and two of the three channels.
    colours = [data[at:at + 3] for at in range(1, 3 * (data[0] & 127), 3)]
    assert bytes([0, blue, green]) in colours


@confirms(*of_libvnc("rfb.encoding.zrle.rgb555"))
def zrle_cuts_a_raw_tile_short(peer):
    show(peer, pictures.noise(survey.SIZE))
    client, (_, _, width, height, _) = first_rectangle(peer, [ZRLE], NOISE,
                                                       pixel_format=RGB555)
    data = zrle_tiles(client)
    assert (data[0], len(data)) == (0, 1 + width * height)  # Each pixel should have two bytes.


@confirms(*of_libvnc("rfb.encoding.tight.no-jpeg-at-8-bits"),
          "wayvnc rfb.encoding.tight.no-jpeg-at-8-bits")
def jpeg_at_8_bits(peer):
    show(peer, pictures.noise(survey.SIZE))
    client, _ = first_rectangle(peer, [TIGHT, -27], NOISE, pixel_format=RGB332)
    assert client.read(1)[0] >> 4 == 9


@confirms(*of_libvnc("rfb.clipboard.peek"))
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


@confirms(*of_libvnc("rfb.resize.not-merged"))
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


def read_compact(client):
    length = 0
    for shift in (0, 7, 14):
        byte, = client.read(1)
        length |= (byte if shift == 14 else byte & 127) << shift
        if byte < 128:
            break
    return client.read(length)


def png_colours(client):
    image = Image.open(io.BytesIO(read_compact(client))).convert("RGB")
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


@confirms("wayvnc rfb.handshake.version-3-3")
def refuses_3_3_in_the_form_of_3_7(peer):
    client = Client(peer.lab.enter_context(connect(peer.port)), handshake=False)
    client.read(12)
    client.send("12s", b"RFB 003.003\n")
    # Under 3.3 the zero would have four bytes.
    assert (client.read(1), client.read_string()) == (b"\0", "Unsupported version\n")


@confirms("wayvnc rfb.format.colour-map")
def hangs_up_on_a_colour_map(peer):
    with pytest.raises((EOFError, ConnectionError)):
        peer.connect(pixel_format=PixelFormat(8, 8, true_colour=False)).refresh()


@confirms("wayvnc rfb.set-encodings.unknown")
def hangs_up_on_a_long_list(peer):
    with pytest.raises((EOFError, ConnectionError)):
        peer.connect(encodings=[0x7A7A0000] * 199 + [0]).refresh()


def tight_data(client):
    """Of a rectangle with BasicCompression and no filter, still compressed."""
    assert client.read(1)[0] & 0xC0 == 0
    return read_compact(client)


@confirms("wayvnc rfb.encoding.tight.rgb565-in-32")
def tight_pixels_are_short(peer):
    client, (_, _, width, height, _) = first_rectangle(peer, [TIGHT], pixel_format=RGB565_IN_32)
    # At depth 16, each pixel should have four bytes.
    assert len(zlib.decompressobj().decompress(tight_data(client))) < 4 * width * height


@confirms("wayvnc rfb.encoding.zrle.rgb565-in-32")
def zrle_pixels_are_short(peer):
    client, _ = first_rectangle(peer, [ZRLE], pixel_format=RGB565_IN_32)
    data = zrle_tiles(client)
    client, _ = first_rectangle(peer, [ZRLE], pixel_format=RGB565)
    # Each pixel should have three bytes, and so one more than at 16 bits.
    assert len(data) == len(zrle_tiles(client))


def starts_its_stream_again(peer, encoding):
    client = peer.connect()
    starts = []

    def note_start(rectangle):
        if encoding == TIGHT:
            control, = client.read(1)
            assert control & 0xCF == 0  # No stream is reset.
            data = read_compact(client)
        else:
            data = client.read(*client.unpack("I"))
        starts.append(data[0] == 0x78 and int.from_bytes(data[:2], "big") % 31 == 0)
        client.draw(rectangle, pictures.solid(rectangle[2:4], 0))
    client.decoders[encoding] = note_start
    for _ in range(2):
        client.set_encodings([encoding])
        starts.clear()
        client.refresh()
        assert starts[0]  # It is zlib's header, which may come only once.
        client.set_encodings([0])
        client.refresh()


confirms("wayvnc rfb.encoding.tight.stream")(lambda peer: starts_its_stream_again(peer, TIGHT))
confirms("wayvnc rfb.encoding.zrle.stream")(lambda peer: starts_its_stream_again(peer, ZRLE))


@confirms("wayvnc rfb.request.past-the-edge")
def crashes_on_a_request_past_the_edge(peer):
    peer.connect().request(False, (107, 81, *survey.SIZE))
    assert peer.process.wait() == -signal.SIGSEGV


@confirms("wayvnc rfb.cut-text.long")
def blocks_on_long_cut_text(peer):
    peer.connect().cut_text(b"x" * 200 * 1024)
    # It writes the text into a pipe that only it reads.
    peer.process.wait_for(
        lambda: "pipe_write" in pathlib.Path(f"/proc/{peer.process.pid}/wchan").read_text(),
        "a blocked write")
    peer.process.stop_signal = signal.SIGKILL


@confirms("wayvnc rfb.fence.keeps-serving")
def stalls_when_its_estimate_overflows(peer):
    """It divides by how much slower an answer is than the quickest, so the first has to be that."""
    link = SlowLink(peer.lab, peer.port, 1e9, round_trip=1)
    client = Client(peer.lab.enter_context(connect(link.port)), password=peer.password)
    link.delay = 0
    client.set_encodings([0, Encoding.FENCE])
    client.refresh()
    assert client.receive() == 248  # The fence behind those pixels.
    client.request(False, (0, 0, 1, 1))
    # Whole sessions on other connections take longer than one answer on this.
    for _ in range(5):
        with contextlib.closing(peer.connect()) as other:
            other.refresh()
    assert not select.select([client.stream], [], [], 0)[0]


@confirms("wayvnc rfb.input.vmware-leds")
def sends_vmware_s_leds_under_qemu_s_number(peer):
    client = peer.connect(encodings=[0, Encoding.VMWARE_LED])
    client.until(lambda: client.leds is not None)
    assert client.announced - {0} == {Encoding.QEMU_LED}


@confirms("wayvnc rfb.resize.without-pixels")
def mixes_a_layout_with_pixels(peer):
    client = peer.connect(encodings=[0, Encoding.EXTENDED_DESKTOP_SIZE])
    client.refresh()
    assert any({each.encoding for each in update} == {0, Encoding.EXTENDED_DESKTOP_SIZE}
               for update in client.updates)


def upgrade(peer, **headers):
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    return peer.lab.enter_context(WebSocket(peer.port, "/", named))


@confirms("websockify websocket.upgrade.protocol-list")
def trips_over_a_space_in_a_list(peer):
    assert [upgrade(peer, Sec_WebSocket_Protocol=offer).response.status
            for offer in ("base64,binary", "base64, binary")] == [101, 400]


@confirms("websockify websocket.upgrade.unknown-version")
def names_no_version(peer):
    response = upgrade(peer, Sec_WebSocket_Version="99").response
    assert response.status == 400 and "Sec-WebSocket-Version" not in response.headers


@confirms("websockify websocket.upgrade.short-key")
def takes_any_key(peer):
    assert upgrade(peer, Sec_WebSocket_Key="c2hvcnQ=").response.status == 101


@confirms("websockify websocket.upgrade.no-connection")
def ignores_the_connection_header(peer):
    assert upgrade(peer, Connection="close").response.status == 101


def answer_to(peer, bad_frame):
    socket = upgrade(peer)
    Client(socket, password=peer.password)
    socket.socket.sendall(bad_frame)
    return socket.read_frame()


def closes_with(peer, body, answer):
    opcode, payload = answer_to(peer, frame(body, CLOSE))
    assert opcode == CLOSE and payload[:2] in answer


# Version 0.12 sends no code in place of 1005, which is right for an empty Close alone.
confirms("websockify websocket.close.empty")(lambda peer: closes_with(peer, b"", [b"\x03\xed"]))
confirms("websockify websocket.close.half-a-code")(
    lambda peer: closes_with(peer, b"\3", [b"\x03\xed", b""]))
confirms("websockify websocket.close.invalid-code")(
    lambda peer: closes_with(peer, b"\x03\xe7", [b"\x03\xe7"]))


@confirms("websockify websocket.bad-frame.reserved-bit.ends")
def ignores_reserved_bits(peer):
    assert answer_to(peer, frame(b"x", PING, reserved=2)) == (PONG, b"x")


@confirms("websockify websocket.bad-frame.long-ping.ends")
def answers_a_long_ping(peer):
    assert answer_to(peer, frame(bytes(126), PING)) == (PONG, bytes(126))

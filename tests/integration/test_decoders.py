"""The library's Client decodes what other people's servers send, to what is on their screens."""

import concurrent.futures
import dataclasses
import subprocess

import numpy as np
import pytest
from Xlib import X

from harness import pictures
from harness.lab import program
from harness.peers import PEERS
from harness.pixel_format import BGR233, BGR888, COLOUR_MAP, RGB555, RGB565, RGB888, PixelFormat
from harness.qemu_screen import QemuScreen
from harness.waiting import wait_for

SIZE = (208, 141)
HOTSPOT = (3, 5)
LEAST_PSNR = 30
QUALITY_6, COMPRESSION_9 = -26, -247
NUMBERS = {"Raw": 0, "RRE": 2, "CoRRE": 4, "Hextile": 5, "Zlib": 6, "Tight": 7, "ZRLE": 16,
           "TightPNG": -260, "Cursor": -239, "XCursor": -240, "CursorWithAlpha": -314,
           "VMwareCursor": 0x574D5664}


def big_endian(pixel_format):
    return dataclasses.replace(pixel_format, big_endian=True)


HIGH_BYTES = PixelFormat(shifts=(24, 16, 8))
FORMATS = {
    "rgb888": RGB888, "bgr888": BGR888, "rgb888 big-endian": big_endian(RGB888),
    "high bytes": HIGH_BYTES, "high bytes big-endian": big_endian(HIGH_BYTES),
    "depth 32": PixelFormat(depth=32),
    "rgb666": PixelFormat(depth=18, maxima=(63, 63, 63), shifts=(12, 6, 0)),
    "rgb565": RGB565, "rgb565 big-endian": big_endian(RGB565), "rgb555": RGB555,
    "bgr233": BGR233, "colour map": COLOUR_MAP}

# Peer, encoding, further pseudo-encodings, and the Tight methods that must all be seen.
CASES = [
    *(("Xtigervnc", name, [], "none") for name in ("Raw", "RRE", "Hextile", "ZRLE")),
    ("Xtigervnc", "Tight", [], "fill palette copy"),
    *(("x11vnc", name, [], "none") for name in ("Raw", "RRE", "CoRRE", "Hextile", "Zlib", "ZRLE")),
    ("x11vnc", "Tight", [], "fill palette copy"),
    *(("Xtightvnc", name, [], "none") for name in ("Raw", "RRE", "CoRRE", "Hextile", "Zlib")),
    ("Xtightvnc", "Tight", [COMPRESSION_9], "fill palette copy gradient"),
    *(("QEMU", name, [], "none") for name in ("Raw", "Hextile", "Zlib", "ZRLE")),
    ("QEMU", "Tight", [COMPRESSION_9], "fill palette copy gradient"),
    ("QEMU", "TightPNG", [], "fill png"),
    *((peer, "Tight", [QUALITY_6], "jpeg") for peer in PEERS),
]

# The formats in which a server's own output is wrong, and the encodings that it is wrong in.
SERVER_BUGS = {
    # The two share their ZRLE encoder. It takes 255 << 24 for a negative number, and so keeps the
    # wrong three bytes; and it writes a raw tile of 15 bits a pixel as one byte a pixel.
    **{(peer, name): "ZRLE" for peer in ("x11vnc", "QEMU") for name in ("high bytes", "rgb555")},
    # It forgets the byte order if the shifts are its own, and in Tight's palettes and fills.
    ("QEMU", "rgb888 big-endian"): "Raw Hextile Zlib ZRLE Tight TightPNG",
    ("QEMU", "high bytes big-endian"): "Tight TightPNG",
    ("QEMU", "rgb565 big-endian"): "Tight TightPNG",
    # It sends three-byte pixels whatever the depth.
    ("QEMU", "depth 32"): "Tight TightPNG"}


def blocks(colours, seed):
    """Runs and a small palette."""
    palette = pictures.noise((colours, 1), seed)[0]
    indices = np.random.default_rng(seed).integers(0, colours, (SIZE[1] // 5 + 1, SIZE[0] // 9 + 1))
    return palette[indices.repeat(5, 0).repeat(9, 1)[:SIZE[1], :SIZE[0]]]


PICTURES = [pictures.mixed(SIZE), pictures.photo(SIZE), pictures.solid(SIZE, (200, 30, 90)),
            pictures.text(SIZE), blocks(3, 1), blocks(12, 2), blocks(100, 3)]
PHOTO = 1


class Decoding:
    """One run of tests/captures/decode_screen.cpp."""

    def __init__(self, lab, peer, pixel_format):
        self.folder = lab.folder / f"decoding-{len(lab.processes)}"
        self.folder.mkdir()
        *head, maxima, shifts = dataclasses.astuple(pixel_format)
        self.process = lab.start(
            program("decode-screen"), peer.url, self.folder,
            ",".join(str(int(number)) for number in (*head, *maxima, *shifts)),
            stdin=subprocess.PIPE)
        self.asked = 0

    def ask(self, encodings):
        self.asked += 1
        self.process.popen.stdin.write(f"{' '.join(map(str, encodings))}\n".encode())
        self.process.popen.stdin.flush()
        return self

    def wait(self):
        """What came in answer."""
        self.process.wait_for(lambda: self.process.stdout.count("done") == self.asked, "an update")
        return set(self.process.stdout.split("done")[-2].split())

    def rgba(self, name):
        words = np.fromfile(self.folder / name, np.uint32)
        return np.dstack([words[2:].reshape(words[1], words[0]) >> shift & 255
                          for shift in (16, 8, 0, 24)]).astype(np.uint8)

    @property
    def picture(self):
        return self.rgba("screen")[..., :3]


class Stage:
    """A peer whose screen can be painted, with two viewers in each format: ours, and the harness's.

    The viewers stay connected from one encoding to the next, as their zlib streams must.
    """

    def __init__(self, lab, name):
        self.lab = lab
        if name == "QEMU":
            self.screen = QemuScreen(lab, SIZE, ",lossy=on,non-adaptive=on")
            self.peer = self.screen.peer
        else:
            quick = ["-wait", 5, "-defer", 0, "-nonap", "-sb", 0, "-speeds", "lan", "-noxrecord",
                     "-noscr", "-nowf"]
            self.peer = PEERS[name](lab, SIZE, flags=quick if name == "x11vnc" else [])
            self.screen = self.peer.display
        self.undrawn_cursor = [] if name == "QEMU" else [NUMBERS["Cursor"]]
        self.decodings = {}
        self.raw_clients = {
            name: self.peer.connect(encodings=[NUMBERS["Raw"], *self.undrawn_cursor],
                                    pixel_format=each)
            for name, each in FORMATS.items()}
        self.raw_pictures = {}

    def decoding(self, name):
        if name not in self.decodings or not self.decodings[name].process.running:
            self.decodings[name] = Decoding(self.lab, self.peer, FORMATS[name])
        return self.decodings[name]

    def show(self, index):
        """The screen, once the server has noticed it, and its Raw picture in each format."""
        self.screen.paint(PICTURES[index])
        witness = self.raw_clients["rgb888"]
        wait_for(lambda: not pictures.difference(witness.refresh(), PICTURES[index]), "the server")
        if index not in self.raw_pictures:
            with concurrent.futures.ThreadPoolExecutor(len(FORMATS)) as pool:
                self.raw_pictures[index] = dict(zip(FORMATS, pool.map(
                    lambda client: client.refresh().copy(), self.raw_clients.values())))
        return self.peer.grab(), self.raw_pictures[index]


@pytest.fixture(scope="module")
def stages(module_lab):
    class Stages(dict):
        def __missing__(self, name):
            return self.setdefault(name, Stage(module_lab, name))
    return Stages()


def one_step(pixel_format):
    """Servers round a colour down or to the nearest. Their colour maps are 3, 3 and 2 bits."""
    steps = min(pixel_format.maxima) if pixel_format.true_colour else 3
    return 0 if steps == 255 else -(-255 // steps)


@pytest.mark.parametrize("peer, encoding, extras, methods", CASES,
                         ids=[f"{case[0]}-{case[1]}-{case[3].split()[-1]}" for case in CASES])
def test_an_encoding_in_each_pixel_format(stages, peer, encoding, extras, methods):
    stage, lossy = stages[peer], methods == "jpeg"
    listed = [NUMBERS[encoding], *extras, *stage.undrawn_cursor]
    seen = {name: set() for name, each in FORMATS.items()
            if encoding not in SERVER_BUGS.get((peer, name), "").split()
            and (each.bits > 8 or not lossy)}
    for index in [PHOTO] if lossy else range(len(PICTURES)):
        screen, raw = stage.show(index)
        for name, decoding in [(name, stage.decoding(name).ask(listed)) for name in seen]:
            seen[name] |= decoding.wait()
            if lossy:
                assert pictures.psnr(decoding.picture, screen) >= LEAST_PSNR, name
                continue
            assert not pictures.difference(decoding.picture, screen, one_step(FORMATS[name])), name
            # A PNG has eight bits a channel in any format.
            if "png" not in methods:
                assert not pictures.difference(decoding.picture, raw[name]), name

    wanted = {f"{encoding}/{method}" for method in methods.split()}
    assert wanted <= seen["rgb888"]
    assert [name for name in seen if not wanted & seen[name]] == []


def set_x_cursor(display, bits, shown, colours):
    def bitmap(values):
        pixmap = display.root.create_pixmap(*values.shape[::-1], 1)
        for value in (0, 1):
            pixmap.poly_point(pixmap.create_gc(foreground=value), X.CoordModeOrigin,
                              [*map(tuple, np.argwhere(values.T == value))])
        return pixmap
    background, foreground = (colours.astype(int) * 257).tolist()
    cursor = bitmap(bits).create_cursor(bitmap(shown), foreground, background, *HOTSPOT)
    display.root.change_attributes(cursor=cursor)
    # TigerVNC sends the shape only to a viewer that it believes to have the pointer.
    display.root.warp_pointer(0, 0)
    display.x.sync()


@pytest.mark.parametrize("peer, encoding", [
    *(("Xtigervnc", name) for name in ("Cursor", "XCursor", "CursorWithAlpha", "VMwareCursor")),
    *((peer, name) for peer in ("x11vnc", "Xtightvnc") for name in ("Cursor", "XCursor")),
    ("QEMU", "Cursor"), ("QEMU", "CursorWithAlpha")])
def test_a_cursor(lab, stages, peer, encoding):
    stage, random = stages[peer], np.random.default_rng(NUMBERS[encoding] % 1000)
    bits, shown = random.integers(0, 2, (2, 11, 32 if peer == "QEMU" else 13))
    shown[0, 0] = shown[-1, -1] = 1  # TigerVNC crops to what is shown.
    # Some servers reduce an XCursor to black and white.
    colours = np.array([(0, 0, 0), (255, 255, 255)] if encoding == "XCursor" else
                       [(255, 0, 0), (0, 255, 255)], np.uint8)
    expected = np.dstack([colours[bits], np.full(bits.shape, 255)]) * shown[..., None]
    if peer == "QEMU":
        stage.screen.set_cursor(expected[..., :3], shown == 1, HOTSPOT)
    else:
        set_x_cursor(stage.screen, bits, shown, colours)
    if (peer, encoding) == ("QEMU", "CursorWithAlpha"):
        expected = expected[..., [2, 1, 0, 3]]  # Its bug: TigerVNC and the text put red first.

    formats = [RGB888, BGR888, big_endian(RGB565), BGR233]
    if (peer, encoding) == ("QEMU", "Cursor"):
        del formats[2:]  # With fewer than 32 bits a pixel, it sends too few pixels.

    announcement = "{}/{},{}".format(encoding, *HOTSPOT)
    for decoding in [Decoding(lab, stage.peer, each) for each in formats]:
        def fault():
            decoding.ask([NUMBERS["Raw"], NUMBERS[encoding]]).wait()
            if announcement not in decoding.process.stdout.split():
                return f"no {announcement}"
            return pictures.difference(decoding.rgba("cursor"), expected)
        wait_for(lambda: not fault(), fault)

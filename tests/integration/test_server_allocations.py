"""Once it is under way, the server's own code allocates nothing for a frame, or every so often."""

import contextlib
import pathlib

import numpy as np
import pytest

from harness import pictures
from harness.aiortc_peer import Peer
from harness.lab import is_sanitized, program
from harness.rdp_probe import Probe
from harness.rfb import Encoding
from harness.selkies import Document, Upstream
from harness.server import start_server
from harness.viewers import LibVncViewer
from harness.xserver import start_xvfb

SIZE = (320, 240)
FRAMES = 8
#: docs/performance.md names these. Anything else, Asio and libstdc++ included, counts as ours.
THIRD_PARTY = ("libxcb", "libpixman", "libturbojpeg", "libcrypto", "libssl", "libusrsctp",
               "libnss", "libnspr", "libfreebl")


class Watched:
    def __init__(self, lab):
        if is_sanitized(program("deskproto-server")):
            pytest.skip("a sanitizer has its own allocator")
        self.lab = lab
        self.log = lab.write("allocations", "")
        self.display = start_xvfb(lab, SIZE)
        self.server = start_server(lab, self.display, "--port", 0, "--rdp", "127.0.0.1:0", env={
            "LD_PRELOAD": program("allocation-log.so"), "ALLOCATION_LOG": str(self.log)})

    def allocations_during(self, action):
        """The places in our own code that have allocated."""
        start = self.log.stat().st_size
        action()
        lines = self.log.read_text()[start:].splitlines()
        return {line for line in lines if not pathlib.Path(line).name.startswith(THIRD_PARTY)}

    def describe(self, place):
        path, address = place.rsplit(" ", 1)
        return f"{place}: " + self.lab.run("addr2line", "-fCe", path, address).stdout


@pytest.fixture
def watched(lab):
    return Watched(lab)


def test_the_log_sees_what_recurs(watched):
    first, second = (watched.allocations_during(lambda: watched.server.connect().refresh())
                     for _ in range(2))
    assert any("deskproto-server " in place for place in first & second)


def test_nothing_recurs_with_a_viewer_of_every_kind(lab, watched):
    """Threads and buffers are added when first needed, which may be at any time. So it looks for a
    place that allocates in each of three rounds. A round lasts from one ping to the next, which is
    the longest period that the server has while it is busy."""
    server = watched.server
    native = [LibVncViewer(lab, server, encodings, quality=quality) for encodings, quality in (
        ("tight copyrect", -1), ("tight copyrect", -1), ("tight copyrect", 6), ("zrle", -1),
        ("hextile", -1))]
    continuous = server.connect(encodings=[Encoding.RAW, Encoding.COPY_RECT, Encoding.FENCE,
                                           Encoding.CONTINUOUS_UPDATES])
    continuous.continuous_updates()
    rdp = Probe(lab, server, password="", draws=True)
    jpeg, h264, webrtc = (lab.enter_context(contextlib.closing(each)) for each in (
        Document(server), Upstream(server), Peer(server, "/webrtc", kinds=("video",))))
    picture = np.vstack([pictures.text((320, 120)), pictures.photo((320, 120))])

    def play_frame(number):
        nonlocal picture
        picture = np.roll(picture, 7, 0) if number % 2 else ~picture
        watched.display.paint(picture)
        for viewer in native:
            viewer.wait_for_picture(picture, 25)
        continuous.until(lambda: pictures.psnr(continuous.picture, picture) > 25, "the picture",
                         request=False)
        rdp.wait_for_picture(picture)
        jpeg.wait_for_picture(picture, 20)
        webrtc.wait_for_picture(picture, 15)
        count = len(h264.frames)
        h264.until(lambda: len(h264.frames) > count, "a frame")

    def play_round():
        for number in range(FRAMES):
            play_frame(number)
        ping = jpeg.ping
        jpeg.until(lambda: jpeg.ping != ping, "the next ping")

    play_round()
    recurring = set.intersection(*(watched.allocations_during(play_round) for _ in range(3)))
    assert not recurring, "".join(map(watched.describe, recurring))

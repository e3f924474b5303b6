"""Once it is under way, the server's own code allocates nothing for a frame."""

import collections
import contextlib
import pathlib

import numpy as np
import pytest

from harness import pictures
from harness.lab import program
from harness.rdp_probe import Probe
from harness.rfb import Encoding
from harness.selkies import Document, Upstream
from harness.server import start_server
from harness.viewers import LibVncViewer
from harness.waiting import wait_for
from harness.xserver import start_xvfb

SIZE = (480, 320)
FRAMES = 12
#: docs/performance.md names these. Anything else, Asio and libstdc++ included, counts as ours.
THIRD_PARTY = ("libxcb", "libpixman", "libturbojpeg", "libcrypto", "libssl")


class Watched:
    def __init__(self, lab):
        if b"san_init" in pathlib.Path(program("deskproto-server")).read_bytes():
            pytest.skip("a sanitizer has its own allocator")
        self.log = lab.write("allocations", "")
        self.display = start_xvfb(lab, SIZE)
        self.server = start_server(lab, self.display, "--port", 0, "--rdp", "127.0.0.1:0", env={
            "LD_PRELOAD": program("allocation-log.so"), "ALLOCATION_LOG": str(self.log)})
        self._picture = np.vstack([pictures.text((480, 160)), pictures.photo((480, 160))])

    def allocations_during(self, action):
        start = self.log.stat().st_size
        action()
        names = (pathlib.Path(line).name for line in self.log.read_text()[start:].splitlines())
        return collections.Counter(name for name in names if not name.startswith(THIRD_PARTY))

    def settles(self, await_frame):
        """Threads and buffers are added as they are first needed, so early frames may allocate."""
        def play():
            for number in range(FRAMES):
                self._picture = np.roll(self._picture, 7, 0) if number % 2 else ~self._picture
                self.display.paint(self._picture)
                await_frame(self._picture)
        seen = []
        wait_for(lambda: seen.append(self.allocations_during(play)) or not seen[-1],
                 lambda: f"{FRAMES} frames with no allocation; last {seen[-3:]}")


@pytest.fixture
def watched(lab):
    return Watched(lab)


def test_the_log_sees_our_allocations(watched):
    assert watched.allocations_during(watched.server.connect)["deskproto-server"] > 0


@pytest.mark.parametrize("encodings, quality", [("tight copyrect", -1), ("tight copyrect", 6),
                                                ("zrle", -1), ("hextile", -1)])
def test_rfb(lab, watched, encodings, quality):
    viewers = [LibVncViewer(lab, watched.server, encodings, quality=quality) for _ in range(2)]
    watched.settles(lambda picture: [viewer.wait_for_picture(picture, 25) for viewer in viewers])


def test_rfb_with_continuous_updates_and_a_drawn_cursor(watched):
    client = watched.server.connect(encodings=[Encoding.RAW, Encoding.COPY_RECT, Encoding.FENCE,
                                               Encoding.CONTINUOUS_UPDATES])
    client.continuous_updates()
    watched.settles(lambda picture: client.until(
        lambda: pictures.psnr(client.picture, picture) > 25, "the picture", request=False))


def test_rdp(lab, watched):
    probe = Probe(lab, watched.server, password="", draws=True)
    watched.settles(probe.wait_for_picture)


def test_jpeg_stripes(watched):
    with contextlib.closing(Document(watched.server)) as client:
        watched.settles(lambda picture: client.wait_for_picture(picture, 20))


def test_h264(watched):
    with contextlib.closing(Upstream(watched.server)) as client:
        def await_frame(_):
            count = len(client.frames)
            client.until(lambda: len(client.frames) > count, "a frame")
        watched.settles(await_frame)

"""Replit audio and QEMU audio for `rfb.Client`."""

import collections
import time

import numpy as np

from .rfb import Encoding

REPLIT_AUDIO = 0x52706C41
OPUS, MP3 = 0, 1
CONTAINERS = {OPUS: "webm", MP3: "mp3"}
QEMU_FORMATS = ("u1", "i1", "<u2", "<i2", "<u4", "<i4")

Frame = collections.namedtuple("Frame", "key time data arrival")


class Listener:
    """Asks for both extensions, and returns once Replit audio is announced.

    `heard` has every audio message in order: a Frame, a block of PCM as bytes, or a pair of
    "encoder", "continuous" or "qemu" with 0 or 1.
    """

    def __init__(self, client, encodings=(Encoding.RAW,)):
        self.client = client
        self.heard = []
        self.offer = None
        client.decoders[REPLIT_AUDIO] = self._announcement
        client.handlers.update({245: self._replit, 255: self._qemu})
        client.set_encodings([*encodings, REPLIT_AUDIO, Encoding.QEMU_AUDIO])
        client.until(lambda: self.offer, "the announcement of Replit audio")

    @property
    def frames(self):
        return [message for message in self.heard if isinstance(message, Frame)]

    @property
    def states(self):
        return [message for message in self.heard if type(message) is tuple]

    def set_encoder(self, codec=OPUS, channels=2, rate=32768, enabled=1):
        """Returns the reply. `heard` then has what followed the request."""
        self.heard.clear()
        self.client.send("BBHBBHH", 245, 0, 6, enabled, channels, codec, rate)
        return self.wait_for_state("encoder")

    def start_continuous(self):
        self.heard.clear()
        self.client.send("BBH", 245, 2, 0)
        return self.wait_for_state("continuous")

    def stream(self, *encoder):
        assert self.set_encoder(*encoder) == 1
        assert self.start_continuous() == 1

    def request_frame(self):
        self.client.send("BBH", 245, 1, 0)

    def wait_for_state(self, name):
        return self.client.until(lambda: [value for kind, value in self.states if kind == name],
                                 f"the state of {name}")[0]

    def take_frames(self, count):
        """Receives `count` more frames, and returns all that there are."""
        total = len(self.frames) + count
        self.client.until(lambda: len(self.frames) >= total, "frames")
        return self.frames

    def set_qemu_format(self, sample_format, channels, rate):
        self.client.until(lambda: Encoding.QEMU_AUDIO in self.client.announced, "QEMU audio")
        self.client.send("BBHBBI", 255, 1, 2, sample_format, channels, rate)

    def enable_qemu(self, enabled=True):
        self.heard.clear()
        self.client.send("BBH", 255, 1, 0 if enabled else 1)

    def take_pcm(self, sample_format, channels, frames):
        """At least `frames` new frames, scaled to a full scale of 1."""
        kind = np.dtype(QEMU_FORMATS[sample_format])
        self.heard.clear()
        self.client.until(lambda: sum(map(len, self.heard)) >= frames * channels * kind.itemsize)
        assert all(len(block) % (channels * kind.itemsize) == 0 for block in self.heard)
        values = np.frombuffer(b"".join(self.heard), kind) / 2 ** (8 * kind.itemsize - 1)
        return (values - (kind.kind == "u")).reshape(-1, channels)

    def _announcement(self, rectangle):
        assert rectangle[:4] == (0, 0, 0, 0)
        version, count = self.client.unpack("HH")
        self.offer = version, self.client.unpack(f"{count}H")

    def _replit(self):
        subtype, length = self.client.unpack("BH")
        if subtype == 1:
            stamp, = self.client.unpack("I")
            data = self.client.read(length - 4)
            self.heard.append(Frame(stamp >> 31, stamp & 0x7FFFFFFF, data, time.monotonic()))
        else:
            assert length == 1
            self.heard.append(({0: "encoder", 2: "continuous"}[subtype], *self.client.unpack("B")))

    def _qemu(self):
        subtype, operation = self.client.unpack("BH")
        assert subtype == 1
        self.heard.append(self.client.read(*self.client.unpack("I")) if operation == 2
                          else ("qemu", operation))

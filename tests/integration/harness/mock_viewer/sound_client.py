"""An RDP client that plays nothing, and breaks at most one rule of the sound channel."""

import contextlib
import struct

from ..rdp_listener import (CLOSE, FORMATS, PCM, QUALITY, TRAINING, VOLUME, WAVE2, WAVE_CONFIRM,
                            WAVE_INFO, Channel)
from .viewer import PASSWORD, GivesUp

PITCH = 4


class SoundClient(Channel):
    """`fault` is a case's id, less `viewer.rdpsnd.`."""

    def __init__(self, port, fault=""):
        self.fault = fault
        self.resources = contextlib.ExitStack()
        self.blocks = 0
        super().__init__(self.resources, port, PASSWORD, (320, 240))
        self.stream = self.socket

    def breaks(self, name):
        return self.fault == name

    def meet(self, feature, condition=True):
        if condition and self.breaks(feature):
            raise GivesUp

    def _activate(self, share):
        self.meet("connects")
        super()._activate(share)
        if self.breaks("formats.waits"):
            self.reply(0x7E, b"")

    def reply(self, kind, body):
        self.send(struct.pack("<BxH", kind, len(body)) + body)

    def run(self):
        while True:
            message = self.receive()
            kind, body = message[0], message[4:]
            self.meet({
                VOLUME: "volume", PITCH: "pitch", CLOSE: "close", WAVE_INFO: "wave.info",
                0x7E: "unknown-type"}.get(kind))
            if kind == FORMATS:
                self.on_offer(body)
            elif kind == TRAINING:
                self.meet("training.any-time", self.blocks)
                self.meet("training.data", len(body) > 4)
                self.reply(TRAINING, bytes(4) if self.breaks("training.confirm") else body[:4])
            elif kind in (WAVE_INFO, WAVE2):
                self.on_block(body, len(self.receive() if kind == WAVE_INFO else body[12:]))

    def on_offer(self, body):
        flags, count, version = struct.unpack_from("<I10xHxH", body)
        for feature, condition in (("reply", True), ("unused-fields", flags),
                                   ("unknown", count > 50)):
            self.meet(f"formats.{feature}", condition)
        self.meet("version.future", version > 8)
        rest, formats = body[20:], []
        for _ in range(count):
            tag, extra = struct.unpack_from("<H14xH", rest)
            formats += [rest[:18]] * (tag == PCM and not self.breaks("formats.pcm"))
            rest = rest[18 + extra:]
        if self.breaks("formats.subset"):
            formats.append(struct.pack("<HHIIHHH", PCM, 1, 8000, 8000, 1, 8, 0))
        self.reply(
            FORMATS,
            struct.pack("<II6xHxHx", 7, 0,
                        len(formats) + self.breaks("formats.layout"), 8) + b"".join(formats))
        if (version >= 6 or self.breaks("version.5")) and not self.breaks("quality.sent"):
            self.reply(QUALITY, struct.pack("<H2x", 9 if self.breaks("quality.value") else 2))

    def on_block(self, body, size):
        timestamp, index, number = struct.unpack_from("<HHB", body)
        self.blocks += 1
        for feature, condition in (("small", size < 20), ("large", size > 60000),
                                   ("format-change", index)):
            self.meet(f"wave.{feature}", condition)
        if self.breaks("training.unasked"):
            self.reply(TRAINING, bytes(4))
        if not self.breaks("confirm.each-block") and (number or not self.breaks("confirm.wraps")):
            self.reply(
                WAVE_CONFIRM,
                struct.pack("<HBx", (timestamp - self.breaks("confirm.timestamp")) % 65536, number))

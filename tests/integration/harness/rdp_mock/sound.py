"""The mock's RDPSND server, which plays silence in real time."""

import struct
import time

from ..mock.transport import hang_up_if

CLOSE, WAVE_INFO, VOLUME, PITCH, CONFIRM, TRAINING, FORMATS, CRYPT_KEY, WAVE_ENCRYPT = range(1, 10)
QUALITY_MODE, WAVE2 = 12, 13
PCM, OPUS = 1, 0x704F
ALIVE, CAN_VOLUME, CAN_PITCH = 1, 2, 4
QUALITIES = ("dynamic", "medium", "high")
BLOCK_SECONDS = 0.02
QUALITY_PATIENCE = 0.3
SILENT_OPUS = bytes.fromhex("fcfffe")


def pdu(kind, body=b"", size=None):
    return struct.pack("<BxH", kind, len(body) if size is None else size) + body


def audio_format(tag, channels, rate, bits=16, align=None, extra=b""):
    align = align or channels * bits // 8
    return struct.pack("<HHIIHHH", tag, channels, rate, rate * align, align, bits,
                       len(extra)) + extra


def formats(entries, version, flags=0, last_block=0, count=None):
    return pdu(FORMATS, struct.pack("<I10xHBHx", flags, count or len(entries), last_block, version)
               + b"".join(entries))


def split_formats(data, count):
    """None unless they fill `data` exactly."""
    entries = []
    for _ in range(count):
        size = 18 + int.from_bytes(data[16:18], "little")
        if len(data) < size:
            return None
        entries.append(data[:size])
        data = data[size:]
    return None if data else entries


class Sound:
    def __init__(self, mock, carriage):
        self.mock = mock
        self.carriage = carriage
        self.send = carriage.send
        self.version = 5 if self.breaks("wave2.version") else mock.version
        self.offer = [audio_format(PCM, 2, 44100), audio_format(PCM, 1, 8000),
                      audio_format(OPUS, 2, 48000, extra=b"odd")]
        if self.breaks("formats.pcm"):
            del self.offer[:2]
        if self.breaks("formats.pcm-fields"):
            self.offer.append(audio_format(PCM, 2, 22050, align=2))
        self.block = 245  # So that the number soon wraps.
        self.blocks = 0
        self.confirmed = set()
        self.sent = set()
        self.restart()

    def restart(self):
        self.reply = None  # The client's formats.
        self.flags = self.client_version = 0
        self.quality_due = self.training = self.next_block = None

    def breaks(self, name):
        return f"rdpsnd.{name}" in self.mock.faults

    def has(self, habit):
        return f"habit.{habit}" in self.mock.faults

    def run(self):
        if self.breaks("formats.first"):
            self.send(pdu(CLOSE))
        if not self.has("no-channel"):
            self.send_offer()
        hang_up_if(self.has("drops-everyone"))
        if self.breaks("training.after-formats"):
            self.send(pdu(TRAINING, bytes(4)))
        if self.breaks("formats.waits"):
            self.send_block(self.offer[0], 0)
        while True:
            due = self.quality_due or self.next_block
            message = self.carriage.receive(due and max(0, due - time.monotonic()))
            if message is not None:
                self.mock.received.append(message)
                self.receive(message)
            elif self.quality_due:
                hang_up_if(self.breaks("quality.missing"))
                self.train()
            elif self.next_block:
                self.next_block += BLOCK_SECONDS
                self.play()

    def send_offer(self):
        self.send(formats(self.offer, self.version, 0xABCD * self.has("junk"), self.block,
                          len(self.offer) + self.breaks("formats.layout")))
        self.block += self.breaks("block.first")

    def ignore(self, name):
        hang_up_if(self.breaks(f"ignores.{name}"))

    def receive(self, message):
        if len(message) < 4:
            return self.ignore("short-header")
        kind, pad, size = struct.unpack_from("<BBH", message)
        body = message[4:]
        if pad:
            self.ignore("padding")
        if size != len(body):
            return self.ignore("short-body")
        if kind == FORMATS:
            return self.on_formats(body)
        if kind == QUALITY_MODE:
            return self.on_quality_mode(*struct.unpack("<H2x", body))
        if kind == TRAINING:
            return self.on_training_confirm(body)
        if kind == CONFIRM:
            return self.on_confirm(*struct.unpack("<HBx", body))
        if kind <= WAVE2:
            return self.ignore("server-type")
        return self.ignore("large" if len(message) > 1600 else "unknown-type")

    def on_formats(self, body):
        flags, count, version = struct.unpack_from("<I10xHxH", body)
        if (reply := split_formats(body[20:], count)) is None:
            return self.ignore("format-count")
        assert set(reply) <= set(self.offer)
        time.sleep(0.15 * self.has("slow-link"))
        self.reply, self.flags, self.client_version = reply, flags, version
        hang_up_if(self.breaks("version.future") and version > 8)
        hang_up_if(self.breaks("version.2") and version == 2)
        if min(version, self.version) >= 6 and not self.breaks("quality.waits"):
            self.quality_due = time.monotonic() + QUALITY_PATIENCE
            return None
        return self.train()

    def on_quality_mode(self, mode):
        if mode > 2:
            return self.ignore("quality-mode")
        hang_up_if(self.breaks(f"quality.{QUALITIES[mode]}"))
        return self.quality_due and self.train()

    def train(self):
        self.quality_due = None
        if self.breaks("training.sent"):
            return self.start()
        filler = bytes(2000 * (self.has("junk") or self.breaks("training.pack-size")))
        pack_size = len(filler) + 8 * (bool(filler) and not self.breaks("training.pack-size"))
        self.training = struct.pack("<HH", 0xBEEF, pack_size + self.breaks("training.no-data"))
        self.send(pdu(TRAINING, self.training + filler))
        return self.breaks("training.waits") and self.start()

    def on_training_confirm(self, body):
        if body != self.training:
            return self.ignore("stray-training-confirm")
        self.training = None
        return self.next_block or self.start()

    def on_confirm(self, _timestamp, block):
        if self.reply is None:
            return self.ignore("early-confirm")
        if block not in self.sent:
            return self.ignore("stray-confirm")
        hang_up_if(self.breaks("confirm.twice") and block in self.confirmed)
        self.confirmed.add(block)
        return self.has("waits-for-confirms") and self.play()

    def start(self):
        for flag, kind, name in ((CAN_VOLUME, VOLUME, "volume"), (CAN_PITCH, PITCH, "pitch")):
            if self.flags & flag or self.breaks(f"{name}.flag"):
                self.send(pdu(kind, struct.pack("<I", 0x10000)))
        for name, message in (("header.size", pdu(TRAINING, bytes(4), size=8)),
                              ("header.type", pdu(39)),
                              ("udp.crypt-key", pdu(CRYPT_KEY, bytes(36))),
                              ("udp.not-on-channel", pdu(WAVE_ENCRYPT, bytes(24)))):
            if self.breaks(name):
                self.send(message)
        wanted = ((self.flags & ALIVE or self.breaks("audio.alive"))
                  and (self.reply or self.breaks("audio.no-format")))
        if wanted and not self.has("silent"):
            if self.has("waits-for-confirms"):
                self.play()
            else:
                self.next_block = time.monotonic()

    def play(self):
        hang_up_if(self.blocks == 2 and self.breaks("stays-open"))
        if self.blocks == 3 and (self.has("pauses") or self.breaks("close.final")):
            self.send(pdu(CLOSE))
            if self.has("pauses"):
                self.blocks += 1
                self.restart()
                return self.send_offer()
        if self.blocks % 4 == 3 and self.has("junk") and not self.training:
            self.training = struct.pack("<HH", self.blocks % 2 ** 16, 0)
            self.send(pdu(TRAINING, self.training))
        index = self.blocks % len(self.reply) if self.has("junk") else 0
        entry = (self.reply or self.offer)[index]
        if self.breaks("audio.client-list") and entry == self.offer[1]:
            index = 1
        return self.send_block(entry, index + 9 * self.breaks("audio.format-index"))

    def samples(self, entry):
        tag, _, _, bytes_per_second = struct.unpack_from("<HHII", entry)
        if tag == OPUS:
            return b"\xff" * 9 if self.breaks("audio.opus") else SILENT_OPUS + bytes(5)
        if self.breaks("audio.rate"):
            bytes_per_second = 4 * 44100
        if self.breaks("wave.minimum") and self.blocks == 2:
            return bytes(4)
        return bytes(round(bytes_per_second * BLOCK_SECONDS) + self.breaks("audio.frames"))

    def send_block(self, entry, index):
        audio = self.samples(entry)
        self.blocks += 1
        self.block += 1 + (self.breaks("block.order") and self.blocks == 3)
        self.block = (self.block + (self.breaks("block.wraps") and self.block == 256)) % 256
        self.sent.add(self.block)
        self.confirmed.discard(self.block)
        now = round(time.monotonic() * 1000)
        stamp = -now if self.breaks("audio.timestamps") else now
        head = struct.pack("<HHB3s", stamp % 2 ** 16, index, self.block, b"pad" * self.has("junk"))
        gate = 6 if self.breaks("version.6") else 8
        version = 8 if self.breaks("wave2.version") else self.version
        if min(version, self.client_version) >= gate and not self.has("no-wave2"):
            captured = -now if self.breaks("wave2.capture-time") else now
            self.send(pdu(WAVE2, head + struct.pack("<I", captured % 2 ** 32) + audio))
            return
        self.send(pdu(WAVE_INFO, head + audio[:4], size=len(audio) + 8))
        self.send((b"junk" if self.breaks("wave.padding") else bytes(4)) + audio[4:]
                  + bytes(4 * self.breaks("wave.size")))

"""The mock's two audio extensions, which play silence."""

import contextlib
import struct
import threading

from .transport import hang_up_if

OPUS, MP3 = 0, 1


def element(identifier, *parts):
    body = b"".join(parts)
    return bytes.fromhex(identifier) + struct.pack(">H", 0x4000 + len(body)) + body


def webm_header(channels):
    head = b"OpusHead" + struct.pack("<BBHIhB", 1, channels, 0, 48000, 0, 0)
    audio = element("E1", element("B5", struct.pack(">d", 48000)), element("9F", bytes([channels])))
    track = element("AE", element("D7", b"\1"), element("83", b"\2"), element("86", b"A_OPUS"),
                    element("63A2", head), audio)
    return (element("1A45DFA3", element("4282", b"webm"))
            + bytes.fromhex("1853806701FFFFFFFFFFFFFF")
            + element("1549A966", element("2AD7B1", struct.pack(">I", 1_000_000)))
            + element("1654AE6B", track))


def webm_cluster(time):
    block = bytes.fromhex("81000080" "FCFFFE")
    return element("1F43B675", element("E7", struct.pack(">Q", time)), element("A3", block))


class Ticker:
    """Calls `tick` every few milliseconds, until it is stopped or the connection ends."""

    def __init__(self, tick):
        self.stopped = threading.Event()
        self.thread = threading.Thread(target=self._run, args=(tick,), daemon=True)
        self.thread.start()

    def _run(self, tick):
        with contextlib.suppress(OSError):
            while not self.stopped.wait(0.003):
                tick()

    def stop(self):
        self.stopped.set()
        self.thread.join()


class ReplitAudio:
    def __init__(self, faults, stream):
        self.faults = faults
        self.stream = stream
        self.is_rfbproxy = "habit.rfbproxy" in faults
        self.encoder = None
        self.starts = 0
        self.frames = 0
        self.held = b""
        self.ticker = None

    def breaks(self, name):
        return f"replit-audio.{name}" in self.faults

    def receive(self):
        subtype, size = self.stream.unpack("BH")
        payload = self.stream.read(size)
        if subtype == 0:
            self.start_encoder(*struct.unpack(">BBH2x", payload))
        elif subtype == 1:
            hang_up_if(self.is_rfbproxy)
            for _ in range(2 if self.breaks("frame-request") else 1):
                self.send_frame()
        else:
            self.reply(2, self.encoder or self.breaks("no-encoder"))
            if self.encoder:
                self.ticker = Ticker(self.send_frame)

    def reply(self, subtype, enabled):
        self.stream.pack("BBHB", 245, subtype, 1, bool(enabled))

    def start_encoder(self, enabled, channels, codec):
        was_playing = self.ticker is not None
        if was_playing:
            self.ticker.stop()
            self.ticker = None
        valid = (enabled and (channels in (1, 2) or self.breaks("bad-channels"))
                 and (codec in (OPUS, MP3) or self.breaks("bad-codec")))
        self.reply(0, valid)
        if was_playing:
            if self.is_rfbproxy:
                self.send_frame()
            self.reply(2, False)
            if self.breaks("stop"):
                self.send_frame()
        self.encoder, self.frames = (codec, channels) if valid else None, 0
        self.starts += bool(valid)
        self.held = b""
        if valid and self.breaks("on-request"):
            self.send_frame()

    def send_frame(self):
        codec, channels = self.encoder
        first, time = self.frames == 0, 20 * self.frames
        self.frames += 1
        if codec == MP3:
            data = bytes.fromhex("FFFB9000" if channels == 2 else "FFFB90C0").ljust(417, b"\0")
        else:
            data = webm_cluster(time + 900 * self.breaks("container-time"))
            if first and not (self.breaks("restart") and self.starts > 1):
                data = webm_header(2 if self.breaks("opus.mono") else channels) + data
        name = f"{'mp3' if codec == MP3 else 'opus'}.{'stereo' if channels == 2 else 'mono'}"
        if name != "opus.mono" and self.breaks(name):
            data = b"no sound"
        if self.breaks("dropped-frame"):
            end = len(data) if self.frames % 2 else -9
            data, self.held = self.held + data[:end], data[end:]
        stamp = 7 if self.breaks("timestamps") else time
        stamp |= (first and not self.breaks("key-frame")) << 31
        self.stream.write(struct.pack(">BBHI", 245, 1, 4 + len(data), stamp) + data
                          + bytes(4 * self.is_rfbproxy))


class QemuAudio:
    CASES = {(0, 2): "u8-stereo", (1, 2): "s8-stereo", (2, 2): "u16-stereo", (3, 1): "s16-mono",
             (3, 2): "s16-stereo", (4, 1): "u32-mono", (5, 2): "s32-stereo"}

    def __init__(self, faults, stream):
        self.faults = faults
        self.stream = stream
        self.format = (3, 2)
        self.ticker = None

    def breaks(self, name):
        return f"qemu-audio.{name}" in self.faults

    def receive(self):
        operation, = self.stream.unpack("H")
        if operation == 2:
            self.format = self.stream.unpack("BB4x")
        elif operation == 0:
            if not self.breaks("begin"):
                self.stream.pack("BBH", 255, 1, 1)
            self.ticker = Ticker(self.send_block)
        elif not self.breaks("disable"):
            self.ticker.stop()
            self.stream.pack("BBH", 255, 1, 0)

    def send_block(self):
        size = 64 + self.breaks(self.CASES[self.format])
        self.stream.write(struct.pack(">BBHI", 255, 1, 2, size) + bytes(size))

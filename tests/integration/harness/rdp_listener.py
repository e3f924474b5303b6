"""An RDP client that only listens to sound. It shares no code with the library."""

import collections
import socket
import ssl
import struct

from .waiting import TIMEOUT

IO_CHANNEL, CHUNK_FIRST, CHUNK_LAST = 1003, 1, 2
CLOSE, WAVE_INFO, VOLUME, WAVE_CONFIRM, TRAINING, FORMATS, QUALITY, WAVE2 = 1, 2, 3, 5, 6, 7, 12, 13
PCM, OPUS = 0x0001, 0x704F

Format = collections.namedtuple("Format", "tag channels rate bytes_per_second align bits extra")
Block = collections.namedtuple("Block", "number format audio")


def _per(data):
    return struct.pack(">H", 0x8000 | len(data)) + data


def _ber(tag, data):
    return tag + struct.pack(">BH", 0x82, len(data)) + data


def _block(kind, body):
    return struct.pack("<HH", kind, 4 + len(body)) + body


class Channel:
    """Logs in over TLS, and carries the messages of `rdpsnd`. Pictures are thrown away."""

    def __init__(self, lab, port, password, size):
        self.socket = lab.enter_context(socket.create_connection(("127.0.0.1", port), TIMEOUT))
        self._write(bytes.fromhex("0ee00000000000" "0100080001000000"))
        assert self._read()[7] == 2, "TLS was refused"
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        self.socket = lab.enter_context(context.wrap_socket(self.socket))
        self._size = size
        self._connect()
        texts = [text.encode("utf-16le") for text in ("", "test", password, "", "")]
        self._send(IO_CHANNEL, struct.pack("<3I5H", 0x40, 0, 0x13, *map(len, texts))
                   + b"".join(text + bytes(2) for text in texts))

    def send(self, message):
        self._send(self._id, struct.pack("<II", len(message), CHUNK_FIRST | CHUNK_LAST) + message)

    def receive(self):
        message = b""
        while True:
            if not (pdu := self._read()[3:]):
                continue
            assert pdu[0] >> 2 == 26, f"MCS PDU {pdu.hex()}"
            channel, = struct.unpack_from(">H", pdu, 3)
            data = pdu[8 if pdu[6] & 0x80 else 7:]
            if channel == self._id:
                total, flags = struct.unpack_from("<II", data)
                assert bool(flags & CHUNK_FIRST) == (not message) and len(data) <= 8 + 1600
                message += data[8:]
                if flags & CHUNK_LAST:
                    assert len(message) == total
                    return message
            elif struct.unpack_from("<HH", data) == (len(data), 0x11):
                self._activate(share=data[6:10])

    def _connect(self):
        core = (struct.pack("<I4HII32s3I64x", 0x80004, *self._size, 0xCA01, 0xAA03, 0x409, 2600,
                            "listener".encode("utf-16le"), 4, 0, 12)
                + struct.pack("<HHI3H66xI", 0xCA01, 1, 0, 24, 0xF, 3, 1))
        blocks = (_block(0xC001, core) + _block(0xC002, bytes(8))
                  + _block(0xC003, struct.pack("<I8sI", 1, b"rdpsnd", 0x80000000)))
        gcc = bytes.fromhex("000500147c0001") + _per(
            bytes.fromhex("000800100001c000") + b"Duca" + _per(blocks))
        domain = bytes.fromhex("301a020122020102020100020101020100020101020300ffff020102")
        self._write_mcs(_ber(b"\x7f\x65", bytes.fromhex("0401010401010101ff") + 3 * domain
                             + _ber(b"\4", gcc)))
        response = self._read()
        self._id, = struct.unpack_from("<H", response, response.index(b"\x03\x0c\x0c\x00") + 8)
        self._write_mcs(bytes.fromhex("0401000100"))
        self._write_mcs(b"\x28")
        self._user, = struct.unpack_from(">H", self._read(), 5)
        for channel in (1001 + self._user, IO_CHANNEL, self._id):
            self._write_mcs(struct.pack(">BHH", 0x38, self._user, channel))
            self._read()

    def _activate(self, share):
        def send(kind, body):
            self._send(IO_CHANNEL, struct.pack("<3H", 10 + len(body), 0x10 | kind,
                                               1001 + self._user) + share + body)
        sets = (struct.pack("<H2x", 2) + _block(1, struct.pack("<3H14x", 1, 3, 0x200))
                + _block(2, struct.pack("<6H2xHH2xH2x", 32, 1, 1, 1, *self._size, 1, 1, 1)))
        send(3, struct.pack("<3H", 1002, 4, len(sets)) + b"RDP\0" + sets)
        for kind, body in ((31, struct.pack("<HH", 1, 1002)), (20, struct.pack("<H6x", 4)),
                           (20, struct.pack("<H6x", 1)), (39, struct.pack("<4H", 0, 0, 3, 50))):
            send(7, struct.pack("<xBHB3x", 1, 4 + len(body), kind) + body)

    def _take(self, count):
        data = b""
        while len(data) < count:
            more = self.socket.recv(count - len(data))
            if not more:
                raise EOFError("the server hung up")
            data += more
        return data

    def _read(self):
        """The body of a TPKT. Fast-path output, which is only ever graphics, gives nothing."""
        first, second = self._take(2)
        if first == 3:
            return self._take(int.from_bytes(self._take(2), "big") - 4)
        self._take(((second & 0x7F) << 8 | self._take(1)[0]) - 3 if second & 0x80 else second - 2)
        return b""

    def _write(self, body):
        self.socket.sendall(struct.pack(">BxH", 3, 4 + len(body)) + body)

    def _write_mcs(self, body):
        self._write(b"\2\xf0\x80" + body)

    def _send(self, channel, data):
        self._write_mcs(struct.pack(">BHHB", 0x64, self._user, channel, 0x70) + _per(data))


class Listener:
    """Lists the offered formats that `wants`, in reverse. `types` gets the type of each PDU."""

    def __init__(self, channel, wants, version=8, confirms=True):
        self.channel, self.wants, self.version, self.confirms = channel, wants, version, confirms
        self.types = []
        self.formats = []
        self._last_block = None

    def take_blocks(self, count):
        blocks = []
        while len(blocks) < count:
            if block := self._step():
                blocks.append(block)
        return blocks

    def _send(self, kind, body):
        self.channel.send(struct.pack("<BxH", kind, len(body)) + body)

    def _step(self):
        message = self.channel.receive()
        kind, size = struct.unpack_from("<BxH", message)
        self.types.append(kind)
        if kind == WAVE_INFO:
            wave = self.channel.receive()
            assert (len(message), len(wave), wave[:4]) == (16, size - 8, bytes(4))
            return self._on_block(message, message[12:] + wave[4:])
        assert len(message) == 4 + size
        if kind == FORMATS:
            self._on_offer(message[4:])
        elif kind == TRAINING:
            self._send(TRAINING, message[4:8])
        return self._on_block(message, message[16:]) if kind == WAVE2 else None

    def _on_offer(self, body):
        count, self._last_block = struct.unpack_from("<HB", body, 14)
        offer = [Format(*fields) for fields in struct.iter_unpack("<HHIIHHH", body[20:])]
        assert len(offer) == count
        self.formats = [offered for offered in reversed(offer) if self.wants(offered)]
        self._send(FORMATS, struct.pack("<II6xHxHx", 3, 0xFFFFFFFF, len(self.formats), self.version)
                   + b"".join(struct.pack("<HHIIHHH", *listed) for listed in self.formats))
        if self.version >= 6:
            self._send(QUALITY, struct.pack("<H2x", 2))

    def _on_block(self, message, audio):
        timestamp, index, number = struct.unpack_from("<HHB", message, 4)
        assert number == (self._last_block + 1) % 256
        self._last_block = number
        if self.confirms:
            self._send(WAVE_CONFIRM, struct.pack("<HBx", timestamp, number))
        return Block(number, self.formats[index], audio)


def ogg_opus(packets):
    """Stereo packets of 20 ms as a file for ffmpeg, by RFC 7845."""
    def page(number, flags, position, packet):
        lacing = bytes([255] * (len(packet) // 255) + [len(packet) % 255])
        data = (struct.pack("<4sxBqII4xB", b"OggS", flags, position, 1, number, len(lacing))
                + lacing + packet)
        crc = 0
        for byte in data:
            crc ^= byte << 24
            for _ in range(8):
                crc = crc << 1 ^ (0x104C11DB7 if crc >> 31 else 0)
        return data[:22] + struct.pack("<I", crc) + data[26:]
    return (page(0, 2, 0, struct.pack("<8sBBHI3x", b"OpusHead", 1, 2, 0, 48000))
            + page(1, 0, 0, b"OpusTags" + bytes(8))
            + b"".join(page(i + 1, 4 * (i == len(packets)), 960 * i, packet)
                       for i, packet in enumerate(packets, 1)))

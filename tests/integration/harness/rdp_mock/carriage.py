"""The server's side of an RDP connection without encryption, as far as a static channel needs."""

import select
import struct

from ..mock.transport import HangUp

IO_CHANNEL, USER, SHARE = 1003, 1010, 0x103EA
CHUNK = 1600
FIRST, LAST = 1, 2
DOMAIN = bytes.fromhex("301a020122020103020100020101020100020101020300fff8020102")


def per_length(size):
    return bytes([size]) if size < 0x80 else struct.pack(">H", 0x8000 | size)


def block(kind, body):
    """GCC blocks and capability sets look alike."""
    return struct.pack("<HH", kind, 4 + len(body)) + body


def capabilities(size):
    return [block(1, struct.pack("<3H14x", 1, 3, 0x200)),
            block(2, struct.pack("<6H2xHH2xH2x", 32, 1, 1, 1, *size, 1, 1, 1)),
            block(3, bytes(20) + struct.pack("<HH2xHHH", 1, 20, 1, 0, 0x22) + bytes(52)),
            block(8, struct.pack("<3H", 1, 25, 25)), block(13, struct.pack("<H82x", 1)),
            block(20, bytes(4))]


class Carriage:
    """`login` is the user and the password. `inputs` gets the slow-path input events."""

    def __init__(self, connection, inputs):
        self.connection = connection
        self.inputs = inputs
        self.login = None
        self.channel = None
        self.active = False
        self._joined = b""

    def open(self, size=(320, 240)):
        self._read_packet()
        self._write_packet(bytes.fromhex("0ed00000123400" "0200080000000000"))
        self._answer_connect(self._read_packet())
        while self.login is None:
            self._step()
        self._send(IO_CHANNEL, struct.pack("<IBBHIIHH", 0x80, 0xFF, 3, 16, 7, 2, 4, 0))
        sets = capabilities(size)
        body = struct.pack("<H2x", len(sets)) + b"".join(sets)
        self._send_share(1, struct.pack("<IHH", SHARE, 4, len(body)) + b"RDP\0" + body + bytes(4))
        while not self.active:
            self._step()

    def send(self, message):
        self.connection.sendall(b"".join(
            self._indication(self.channel, struct.pack(
                "<II", len(message), FIRST * (at == 0) | LAST * (at + CHUNK >= len(message)))
                + message[at:at + CHUNK]) for at in range(0, len(message), CHUNK)))

    def receive(self, timeout):
        """A whole message of the sound channel, or None."""
        while select.select([self.connection], [], [], timeout)[0]:
            if (message := self._step()) is not None:
                return message
        return None

    def _read(self, count):
        data = b""
        while len(data) < count:
            if not (more := self.connection.recv(count - len(data))):
                raise HangUp
            data += more
        return data

    def _read_packet(self):
        version, size = struct.unpack(">BxH", self._read(4))
        assert version == 3, "fast-path input was not offered"
        return self._read(size - 4)

    @staticmethod
    def _packet(body):
        return struct.pack(">BxH", 3, 4 + len(body)) + body

    def _write_packet(self, body):
        self.connection.sendall(self._packet(body))

    def _write_mcs(self, body):
        self._write_packet(b"\2\xf0\x80" + body)

    def _indication(self, channel, data):
        return self._packet(b"\2\xf0\x80" + struct.pack(">BHHB", 26 << 2, 1, channel, 0x70)
                            + per_length(len(data)) + data)

    def _send(self, channel, data):
        self.connection.sendall(self._indication(channel, data))

    def _send_share(self, kind, body):
        self._send(IO_CHANNEL, struct.pack("<3H", 6 + len(body), 0x10 | kind, 1002) + body)

    def _send_data(self, kind, body):
        self._send_share(7, struct.pack("<IxBHB3x", SHARE, 1, 4 + len(body), kind) + body)

    def _answer_connect(self, packet):
        at = packet.index(b"Duca") + 4
        at += 2 if packet[at] & 0x80 else 1
        names = []
        while at < len(packet):
            kind, size = struct.unpack_from("<HH", packet, at)
            if kind == 0xC003:
                names = [packet[start:start + 8].rstrip(b"\0").lower()
                         for start in range(at + 8, at + size, 12)]
            at += size
        ids = range(IO_CHANNEL + 1, IO_CHANNEL + 1 + len(names))
        self.channel = ids[names.index(b"rdpsnd")]
        network = struct.pack(f"<HH{len(ids)}H", IO_CHANNEL, len(ids), *ids)
        blocks = (block(0x0C01, struct.pack("<II", 0x80004, 1)) + block(0x0C02, bytes(8))
                  + block(0x0C03, network + bytes(-len(network) % 4)))
        gcc = (bytes.fromhex("000500147c00012a14760a01010001c000") + b"McDn"
               + per_length(len(blocks)) + blocks)
        body = bytes.fromhex("0a0100020100") + DOMAIN + bytes([4, len(gcc)]) + gcc
        self._write_mcs(b"\x7f\x66" + bytes([len(body)]) + body)

    def _step(self):
        pdu = self._read_packet()[3:]
        kind = pdu[0] >> 2
        if kind == 8:
            raise HangUp
        if kind == 10:
            self._write_mcs(struct.pack(">BBH", 11 << 2 | 2, 0, USER - 1001))
        elif kind == 14:
            self._write_mcs(bytes([15 << 2 | 2, 0]) + pdu[1:5] + pdu[3:5])
        elif kind == 25:
            channel, = struct.unpack_from(">H", pdu, 3)
            data = pdu[8 if pdu[6] & 0x80 else 7:]
            if channel == self.channel:
                return self._join(data)
            if channel == IO_CHANNEL:
                self._on_share(data) if self.login else self._on_client_info(data)
        return None

    def _join(self, chunk):
        total, flags = struct.unpack_from("<II", chunk)
        self._joined = (b"" if flags & FIRST else self._joined) + chunk[8:]
        assert bool(flags & LAST) == (len(self._joined) == total)
        return self._joined if flags & LAST else None

    def _on_client_info(self, data):
        domain, user, password = struct.unpack_from("<3H", data, 12)
        texts = data[22 + domain + 2:]
        self.login = (texts[:user].decode("utf-16le"),
                      texts[user + 2:user + 2 + password].decode("utf-16le"))

    def _on_share(self, data):
        if data[2] & 15 != 7:
            return
        kind, body = data[14], data[18:]
        if kind == 31:
            self._send_data(31, struct.pack("<HH", 1, 1002))
        elif kind == 20:
            self._send_data(20, struct.pack("<HHI", *((4, 0, 0) if body[0] == 4 else
                                                      (2, USER, 1002))))
        elif kind == 39:
            self._send_data(40, struct.pack("<4H", 0, 0, 3, 4))
            self.active = True
        elif kind == 28:
            self.inputs += struct.iter_unpack("<4x4H", body[4:])

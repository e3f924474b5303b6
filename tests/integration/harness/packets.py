"""Reads, rewrites and makes up captures, sharing nothing with the program that is tested."""

import dataclasses
import ipaddress
import json
import struct
import zlib

from .lab import ROOT, program

PCAPS = ROOT / "pcaps/rfb"
FIN, SYN, RESET, ACK = 1, 2, 4, 16
NULL, ETHERNET, RAW, LOOP, COOKED, IPV4, IPV6, COOKED2 = 0, 1, 101, 108, 113, 228, 229, 276


@dataclasses.dataclass(frozen=True)
class Packet:
    time: float
    source: int  # A port: both ends have the loopback address.
    destination: int
    sequence: int
    acknowledgement: int
    flags: int
    payload: bytes = b""

    def but(self, **changes):
        return dataclasses.replace(self, **changes)

    def part(self, start, end=None):
        last = end is None or end >= len(self.payload)
        return self.but(sequence=self.sequence + start, payload=self.payload[start:end],
                        flags=self.flags if last else self.flags & ~FIN)

    def ip(self, version=4):
        tcp = struct.pack(">HHIIBBHI", self.source, self.destination, self.sequence % 2 ** 32,
                          self.acknowledgement % 2 ** 32, 5 << 4, self.flags, 65535, 0)
        tcp += self.payload
        if version == 4:
            return struct.pack(">BxHxxHBBxx", 0x45, 20 + len(tcp), 0x4000, 64, 6) + (
                ipaddress.ip_address("127.0.0.1").packed * 2 + tcp)
        options = bytes([6, 0, 1, 4, 0, 0, 0, 0])
        return struct.pack(">IHBB", 6 << 28, len(options + tcp), 60, 64) + (
            ipaddress.ip_address("::1").packed * 2 + options + tcp)

    def fragments(self, size, version=4):
        """As `Fragment`s that each carry `size` bytes, a multiple of 8."""
        whole = self.ip(version)
        head, tcp = (whole[:20], whole[20:]) if version == 4 else (whole[:40], whole[48:])
        number = zlib.crc32(whole) % 2 ** 16
        for start in range(0, len(tcp), size):
            part, more = tcp[start:start + size], start + size < len(tcp)
            if version == 4:
                fields = struct.pack(">3H", 20 + len(part), number, more << 13 | start // 8)
                content = head[:2] + fields + head[8:] + part
            else:
                content = (head[:4] + struct.pack(">HB", 8 + len(part), 44) + head[7:]
                           + struct.pack(">BxHI", 6, start | more, number) + part)
            yield Fragment(*dataclasses.astuple(self)[:-1], content)

    def frame(self, link=ETHERNET, version=4, vlan=False):
        kind = struct.pack(">H", 0x0800 if version == 4 else 0x86DD)
        family = 2 if version == 4 else 30
        head = {ETHERNET: bytes(12) + (b"\x88\xa8\0\1\x81\0\0\2" if vlan else b"") + kind,
                COOKED: bytes(14) + kind, COOKED2: kind + bytes(18),
                NULL: struct.pack("<I", family), LOOP: struct.pack(">I", family)}.get(link, b"")
        return (head + self.ip(version)).ljust(60 if link == ETHERNET else 0, b"\xff")


class Fragment(Packet):
    """Its payload is all of an IP packet."""

    def ip(self, version=4):
        return self.payload


def load(name):
    """The packets of one of pcaps/rfb, which must be IPv4 over Ethernet."""
    data, at, packets = (PCAPS / f"{name}.pcap").read_bytes(), 24, []
    while at < len(data):
        seconds, microseconds, size, _ = struct.unpack_from("<4I", data, at)
        tcp = data[at + 16 + 14 + 20:at + 16 + size]
        *numbers, offset, flags = struct.unpack_from(">HHIIBB", tcp)
        packets.append(Packet(seconds + microseconds / 1e6, *numbers, flags, tcp[offset // 4:]))
        at += 16 + size
    return packets


def pcap(packets, link=ETHERNET, order="<", nanoseconds=False, snapshot=262144, **framing):
    parts = [struct.pack(f"{order}IHH8xII", 0xA1B23C4D if nanoseconds else 0xA1B2C3D4, 2, 4,
                         snapshot, link)]
    for packet in packets:
        frame = packet.frame(link, **framing)
        seconds, microseconds = divmod(round(packet.time * 1e6), 10 ** 6)
        parts += [struct.pack(f"{order}4I", seconds, microseconds * (1000 if nanoseconds else 1),
                              min(len(frame), snapshot), len(frame)), frame[:snapshot]]
    return b"".join(parts)


def pcapng(packets, order="<", links=(ETHERNET,)):
    """The packets take turns among the interfaces, whose clocks differ in unit and in origin."""
    def block(kind, layout, *values, tail=b""):
        body = struct.pack(order + layout, *values) + tail + bytes(-len(tail) % 4)
        size = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + size + body + size

    blocks = [block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1), block(1, "HxxI", links[0], 0)]
    blocks += [block(1, "HxxI HHB3x HHq I", link, 70000, 9, 1, 9, 14, 8, -5, 0)
               for link in links[1:]]
    blocks.append(block(4, "I", 0))  # Names, which say nothing to us.
    for count, packet in enumerate(packets):
        interface = count % len(links)
        frame, ticks = packet.frame(links[interface]), round(packet.time * 1e6)
        if interface > 0:
            ticks = (ticks + 5 * 10 ** 6) * 1000
        blocks.append(block(6, "5I", interface, *divmod(ticks, 2 ** 32), len(frame), len(frame),
                            tail=frame))
    return b"".join(blocks)


def cut(packets, size):
    return [packet.part(start, start + size) for packet in packets
            for start in range(0, max(len(packet.payload), 1), size)]


class Dialogue:
    """A made-up TCP connection. With `reverse`, the server is the one that calls."""

    def __init__(self, client_port=40000, server_port=5901, start=0.0, reverse=False, first=1000):
        self.ports = client_port, server_port
        self.next = [first, first + 7000]
        self.time = start
        self.packets = []
        caller = int(reverse)
        self._add(caller, SYN)._add(1 - caller, SYN | ACK)._add(caller, ACK)

    def _add(self, side, flags, payload=b""):
        self.time += 0.001
        self.packets.append(Packet(self.time, self.ports[side], self.ports[1 - side],
                                   self.next[side], self.next[1 - side], flags, payload))
        self.next[side] += len(payload) + bool(flags & (SYN | FIN))
        return self

    def _say(self, side, data):
        for start in range(0, len(data), 60000):
            self._add(side, ACK, data[start:start + 60000])
        return self

    def client(self, *parts):
        return self._say(0, b"".join(parts))

    def server(self, *parts):
        return self._say(1, b"".join(parts))

    def close(self, side=0):
        return self._add(side, FIN | ACK)._add(1 - side, FIN | ACK)._add(side, ACK).packets


def text(data):
    return struct.pack(">I", len(data)) + data


def server_init(size, pixel_format, name=b"made up"):
    return struct.pack(">HH", *size) + pixel_format.serialise() + text(name)


def log_in(dialogue, size, pixel_format, name=b"made up", version=b"RFB 003.008\n"):
    dialogue.server(version).client(b"RFB 003.008\n").server(b"\1\1").client(b"\1")
    return dialogue.server(bytes(4)).client(b"\1").server(server_init(size, pixel_format, name))


def set_encodings(*encodings):
    return struct.pack(f">BxH{len(encodings)}i", 2, len(encodings), *encodings)


def request(area, incremental=False):
    return struct.pack(">B?4H", 3, incremental, *area)


def rectangle(area, encoding, body=b""):
    return struct.pack(">4Hi", *area, encoding) + body


def update(*rectangles):
    return struct.pack(">BxH", 0, len(rectangles)) + b"".join(rectangles)


def raw(picture, pixel_format, at=(0, 0)):
    return rectangle((*at, *picture.shape[1::-1]), 0, pixel_format.from_rgb(picture).tobytes())


def dump(lab, capture, *options, status=0):
    """The records of `deskproto dump`, and its standard error."""
    result = lab.run(program("deskproto"), "dump", capture, "--format", "jsonl", *options,
                     check=False)
    assert result.returncode == status, result.stderr
    assert result.stderr.count("\n") == (status != 0), result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()], result.stderr

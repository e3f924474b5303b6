"""An RDP client that does what the real ones cannot be made to do."""

import socket
import struct
import time

import numpy as np

from .rdp_listener import IO_CHANNEL, Channel
from .waiting import TIMEOUT

LARGEST = (1024, 768)


def tap(scancode):
    return bytes([0, scancode]), bytes([1, scancode])


def _plane(data, width, height):
    """One run-length coded plane from the iterator `data`, by MS-RDPEGDI 3.1.9.2."""
    values = bytearray()
    for _ in range(height):
        row = bytearray(1)  # A run at the start of a row repeats zero.
        while len(row) <= width:
            literals, run = divmod(next(data), 16)
            if run in (1, 2):
                literals, run = 0, 16 * run + literals
            row += bytes(next(data) for _ in range(literals))
            row += row[-1:] * run
        values += row[1:]
    plane = np.frombuffer(values, np.uint8).reshape(height, width).astype(int)
    plane[1:] = (plane[1:] >> 1) ^ -(plane[1:] & 1)
    return plane.cumsum(axis=0) % 256


def _pixels(data, width, height, compressed):
    if not compressed:
        return np.frombuffer(data, np.uint8).reshape(height, width, 4)[::-1, :, 2::-1]
    rest = iter(data[8:])
    assert next(rest) == 0x10, "planes in runs, with alpha"
    return np.dstack([_plane(rest, width, height) for _ in range(4)][1:])[::-1]


class Probe(Channel):
    """`areas` has those of the bitmaps so far. With `draws`, `canvas` has their pixels."""

    def __init__(self, lab, server, resizable=True, password=None, draws=False):
        self.resizable = resizable
        self.areas = []
        self.pause = 0
        self.canvas = np.zeros((*LARGEST[::-1], 3), np.uint8) if draws else None
        super().__init__(lab, server.rdp_port, server.password if password is None else password,
                         (320, 240))
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 17)

    def close(self):
        self.socket.close()

    def _send(self, channel, data):
        if data[2:4] == b"\x13\0" and not self.resizable:  # Confirm Active ends with bitmaps' set.
            data = data[:-10] + bytes(2) + data[-8:]
        super()._send(channel, data)

    def _read(self):
        pdu = super()._read()
        if pdu[3:4] == b"\x68" and pdu[6:8] == b"\x03\xeb" and pdu[25:26] == b"\2":
            rest = pdu[33:]
            while rest:
                *area, width, height, flags, size = struct.unpack_from("<6H2xHH", rest)
                self.areas.append(area)
                if self.canvas is not None:
                    left, top, right, bottom = area
                    self.canvas[top:bottom + 1, left:right + 1] = _pixels(
                        rest[18:18 + size], width, height, flags & 1)[:, :right + 1 - left]
                rest = rest[18 + size:]
            time.sleep(self.pause)
        return pdu

    def until(self, done):
        deadline = time.monotonic() + TIMEOUT
        while not done():
            assert time.monotonic() < deadline, "gave up waiting for the RDP server"
            pdu = self._read()
            if pdu[13:15] == b"\x11\0":
                self._activate(share=pdu[17:21])
        return self

    def painted(self, size):
        """Reads until every pixel of that size has come."""
        def covered():
            for left, top, right, bottom in self.areas[counted[0]:]:
                screen[top:bottom + 1, left:right + 1] = True
            counted[0] = len(self.areas)
            return screen.all()
        screen, counted = np.zeros(size[::-1], bool), [len(self.areas)]
        return self.until(covered)

    def wait_for_picture(self, expected):
        height, width = expected.shape[:2]
        self.until(lambda: np.array_equal(self.canvas[:height, :width], expected))

    def send_input(self, *events):
        body = b"".join(events)
        self.socket.sendall(struct.pack(">BHB", 0, 0x8004 + len(body), len(events)) + body)

    def key(self, character, down):
        self.send_input(struct.pack("<BH", 0x80 | (not down), character))

    def send_data(self, kind, body):
        self._send(IO_CHANNEL, struct.pack("<3HIxBHB3x", 18 + len(body), 0x17, 0, 0x103EA, 1, 0,
                                           kind) + body)

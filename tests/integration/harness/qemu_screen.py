"""Draws on a paused QEMU, by driving its VMware graphics card through QEMU's test interface."""

import base64
import socket
import struct

import numpy as np

from .peers import start_qemu
from .pixel_format import RGB888
from .waiting import TIMEOUT

CARD = 0x80000000 | 2 << 11  # PCI slot 2.
PORTS, FRAMEBUFFER, FIFO = 0xC000, 0xE0000000, 0xF0000000
ENABLE, WIDTH, HEIGHT, BITS_PER_PIXEL, CONFIG_DONE, SYNC = 1, 2, 3, 7, 20, 21
UPDATE, DEFINE_CURSOR = 1, 19


class QemuScreen:
    """`peer` is the QEMU. The width must be a multiple of 16, to which its server rounds."""

    def __init__(self, lab, size, vnc_options=""):
        self.size = size
        path = lab.folder / f"qtest-{len(lab.processes)}"
        self.peer = start_qemu(lab, vnc_options=vnc_options, flags=[
            "-vga", "vmware", "-qtest-log", "none", "-qtest", f"unix:{path},server=on,wait=off"])
        stream = lab.enter_context(socket.socket(socket.AF_UNIX))
        stream.settimeout(TIMEOUT)
        self.peer.process.wait_for(lambda: stream.connect_ex(str(path)) == 0, "the test socket")
        self.channel = lab.enter_context(stream.makefile("rw"))
        for offset, value in ((0x10, PORTS), (0x14, FRAMEBUFFER), (0x18, FIFO), (0x04, 3)):
            self._say("outl", 0xCF8, CARD | offset)
            self._say("outl", 0xCFC, value)
        for register, value in ((WIDTH, size[0]), (HEIGHT, size[1]), (BITS_PER_PIXEL, 32),
                                (ENABLE, 1), (CONFIG_DONE, 1)):
            self._set(register, value)
        self.peer.grab()  # QEMU takes up the new size when it next looks at the screen.

    def _say(self, *words):
        print(*words, file=self.channel, flush=True)
        assert self.channel.readline() == "OK\n"

    def _set(self, register, value):
        self._say("outl", PORTS, register)
        self._say("outl", PORTS + 1, value)

    def _write(self, address, data):
        # QEMU takes time in the square of a line's length.
        for start in range(0, len(data), 8192):
            piece = data[start:start + 8192]
            self._say("b64write", address + start, len(piece), base64.b64encode(piece).decode())

    def _command(self, *words, tail=b""):
        body = struct.pack(f"<{len(words)}I", *words) + tail
        self._write(FIFO, struct.pack("<4I", 16, 0x8000, 16 + len(body), 16) + body)
        self._set(SYNC, 1)

    def paint(self, picture):
        self._write(FRAMEBUFFER, RGB888.from_rgb(picture).tobytes())
        self._command(UPDATE, 0, 0, *self.size)

    def set_cursor(self, colours, shown, hotspot):
        """The card takes cursors that are 32 pixels wide."""
        self._command(DEFINE_CURSOR, 0, *hotspot, *shown.shape[::-1], 1, 32,
                      tail=np.packbits(~shown).tobytes() + RGB888.from_rgb(colours).tobytes())

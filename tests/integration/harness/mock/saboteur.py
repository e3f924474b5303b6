"""A proxy in front of a correct server with no login, which breaks one rule of `rfb.display`."""

import contextlib
import socket
import struct
import threading
import zlib

from ..acceptor import Acceptor
from ..rfb import PROVIDE, TEXT, Client, Encoding, connect
from .encodings import NAMES
from .transport import HangUp, Plain

CURSORS = {Encoding.CURSOR: "shape", Encoding.X_CURSOR: "x-cursor", Encoding.ALPHA_CURSOR: "alpha",
           Encoding.VMWARE_CURSOR: "vmware"}
LEDS = {Encoding.QEMU_LED: "qemu", Encoding.VMWARE_LED: "vmware"}
SHIFT, CAPS_LOCK, CONTROL = 0xFFE1, 0xFFE5, 0xFFE3
WRONG_KEYS = {"letters": {ord("s"): ord("z")}, "named": {0xFF50: 0xFF57},
              "upper-case": {ord("A"): ord("a")}, "shift": {ord("#"): ord("3")},
              "control": {CONTROL: SHIFT}, "left-tab": {0xFE20: 0xFF09}}
WRONG_BUTTONS = {"buttons": {2: 4, 4: 2}, "drag": {5: 4}, "wheel": {8: 16, 16: 8},
                 "sideways": {32: 64, 64: 32}, "back": {128: 1}}


def with_text(message, change):
    """A provide message whose text has been changed."""
    text = change(zlib.decompressobj().decompress(message[12:])[4:])
    body = zlib.compress(struct.pack(">I", len(text)) + text)
    return message[:4] + struct.pack(">iI", -4 - len(body), PROVIDE | TEXT) + body


def is_provide(message):
    return message[4] & 0x80 and message[8:12] == struct.pack(">I", PROVIDE | TEXT)


class Tap:
    """Lets the harness's client find where the server's messages end, and say nothing."""

    def __init__(self, connection):
        self.connection = connection
        self.taken = bytearray()

    def recv(self, count):
        data = self.connection.recv(count)
        self.taken += data
        return data

    def sendall(self, data):
        pass


class Link:
    def __init__(self, fault, viewer, server, display, is_second):
        self.display = display
        self.fault = fault
        self.is_second = is_second
        self.viewer = Plain(viewer, ())
        self.server = server
        self.tap = Tap(server)
        self.reader = Client(self.tap, handshake=False)
        self.encodings = []
        self.caps_lock = False
        self.continuous_area = self.screen = None
        # It must then decode them, and can do so only in Raw.
        self.spoils_replies = fault.startswith(tuple(f"rfb.display.{group}" for group in (
            "picture", "change.corners", "copy-rect", "cursor", "leds", "bell", "monitors",
            "cut-text.from", "clipboard.from")))

    def breaks(self, name):
        return self.fault == f"rfb.display.{name}"

    def shake_hands(self):
        def read_types():
            self.reader.read(*self.reader.unpack("B"))

        for read, answer_size in ((lambda: self.reader.read(12), 12), (read_types, 1),
                                  (lambda: self.reader.read(4), 1)):
            read()
            self.pass_on()
            self.server.sendall(self.viewer.read(answer_size))
        self.reader.initialise()
        self.pass_on()

    def pass_on(self):
        self.viewer.write(self.tap.taken)
        self.tap.taken = bytearray()

    def to_server(self):
        while True:
            self.server.sendall(self.spoil_request(self.read_request()))

    def read_request(self):
        message = self.viewer.read(1)
        kind = message[0]
        message += self.viewer.read({0: 19, 2: 3, 3: 9, 4: 7, 5: 5, 6: 7, 150: 9, 248: 8,
                                     255: 11}[kind])
        if kind == 2:
            message += self.viewer.read(4 * int.from_bytes(message[2:], "big"))
            self.encodings = [each for each, in struct.iter_unpack(">i", message[4:])]
        elif kind == 5 and message[1] & 0x80 and Encoding.EXTENDED_BUTTONS in self.encodings:
            message += self.viewer.read(1)
        elif kind in (6, 248):
            message += self.viewer.read(
                abs(struct.unpack(">i", message[4:])[0]) if kind == 6 else message[8])
        return message

    def spoil_request(self, message):
        spoil = {2: self.set_encodings, 3: self.request, 4: self.key, 5: self.pointer,
                 6: self.cut_text, 150: self.continuous, 255: self.scancode}
        return spoil.get(message[0], bytes)(message)

    def set_encodings(self, message):
        listed = [Encoding.COPY_RECT] * self.breaks("copy-rect.only-listed") + [
            each for each in self.encodings if not (self.spoils_replies and each in NAMES and each)]
        return struct.pack(f">BxH{len(listed)}i", 2, len(listed), *listed)

    def request(self, message):
        _, incremental, x, y, width, height = struct.unpack(">B?4H", message)
        if self.breaks("change.waiting-request"):
            before, self.screen = self.screen, self.display.grab().tobytes()
            if incremental and self.screen == before:
                return b""
        if not incremental:
            return message
        if (self.breaks("change.elsewhere") and y > 0
                or self.breaks("change.two-viewers") and self.is_second):
            return b""
        encoding = NAMES.get(self.encodings[0]) if self.encodings else None
        if self.breaks(f"change.{encoding}"):
            height //= 2
        return struct.pack(">B?4H", 3, True, x, y, width, height)

    def continuous(self, message):
        if message[1] and (self.breaks("continuous.follows")
                           or self.breaks("continuous.new-area") and self.continuous_area):
            return b""
        if self.breaks("continuous.ends") and not message[1] and self.continuous_area:
            # The server says that they have ended, and is at once asked for more.
            return message + b"\x03\x01" + self.continuous_area
        self.continuous_area = message[2:]
        return message

    def key(self, message):
        _, down, keysym = struct.unpack(">B?2xI", message)
        if self.breaks("key.release") and keysym == SHIFT and not down:
            return b""
        self.caps_lock ^= down and keysym == CAPS_LOCK
        if self.breaks("key.caps-lock") and self.caps_lock and keysym < 128:
            keysym = ord(chr(keysym).swapcase())
        keysym = WRONG_KEYS.get(self.fault.removeprefix("rfb.display.key."), {}).get(keysym, keysym)
        return struct.pack(">B?2xI", 4, down, keysym)

    def scancode(self, message):
        # The top bit stands for a prefix; without it, the right arrow is the keypad's 6.
        return message[:4] + bytes(7) + bytes([message[11] & 0x7F]) if self.breaks(
            "key.scancode") else message

    def pointer(self, message):
        _, buttons, x, y = struct.unpack_from(">BBHH", message)
        wrong = WRONG_BUTTONS.get(self.fault.removeprefix("rfb.display.pointer."), {})
        extended = message[6:]
        if self.breaks("pointer.extended") and extended:
            extended = bytes([extended[0] ^ 3])
        x = max(x, self.breaks("pointer.position"))
        return struct.pack(">BBHH", 5, wrong.get(buttons, buttons), x, y) + extended

    def cut_text(self, message):
        if self.breaks("cut-text.to-display"):
            return message.replace(b"\xe9", b"?")
        if self.breaks("clipboard.to-display") and is_provide(message):
            return with_text(message, lambda text: text.decode("latin-1").encode())
        return message

    def to_viewer(self):
        if not self.spoils_replies:
            while self.tap.recv(1 << 20):
                self.pass_on()
            return
        self.reader.decoders = {encoding: self.spoiling(decode)
                                for encoding, decode in self.reader.decoders.items()}
        while True:
            kind, message = self.reader.receive(), self.tap.taken
            if kind == 2 and self.breaks("bell"):
                message += b"\x63"
            elif kind == 3 and self.breaks("cut-text.from-display"):
                text = message[8:].decode("latin-1").encode()
                message[4:] = struct.pack(">I", len(text)) + text
            elif kind == 3 and self.breaks("clipboard.from-display") and is_provide(message):
                message[:] = with_text(message,
                                       lambda text: text.decode().encode("ascii", "replace"))
            self.pass_on()

    def spoiling(self, decode):
        def decode_and_spoil(rectangle):
            message, body = self.tap.taken, len(self.tap.taken)
            decode(rectangle)
            x, y, width, height, encoding = rectangle
            if encoding == Encoding.RAW and (x, y) == (0, 0) and (self.breaks("picture")
                                                                  or self.breaks("change.corners")
                                                                  and max(width, height) < 100):
                message[body] ^= 1
            elif encoding == Encoding.COPY_RECT and (
                    self.breaks("copy-rect.scroll") or self.breaks("copy-rect.unseen-source")
                    and y - int.from_bytes(message[body + 2:], "big") == 11):
                message[body + 1] ^= 1
            elif self.breaks(f"cursor.{CURSORS.get(encoding)}"):
                message[body - 11] ^= 1  # The hotspot's x.
            elif encoding == Encoding.EXTENDED_DESKTOP_SIZE and self.breaks("monitors"):
                message[-5] -= 1  # The last screen's height.
            elif self.breaks(f"leds.{LEDS.get(encoding)}"):
                message[-1] &= ~4
        return decode_and_spoil


class Saboteur:
    """`fault` is the id of the case that must find it, or empty for none."""

    def __init__(self, lab, server, fault):
        self.server = server
        self.fault = fault
        self.links = set()
        self.errors = []
        self.url = f"vnc://127.0.0.1:{Acceptor(lab, self._serve).port}"

    def _serve(self, viewer):
        with viewer, connect(self.server.port) as server:
            server.settimeout(None)
            link = Link(self.fault, viewer, server, self.server.display, is_second=bool(self.links))
            self.links.add(link)
            self._run(link.shake_hands)
            downstream = threading.Thread(target=self._run, args=(link.to_viewer,), daemon=True)
            downstream.start()
            self._run(link.to_server)
            self.links.remove(link)
            with contextlib.suppress(OSError):
                server.shutdown(socket.SHUT_RDWR)
            downstream.join()

    def _run(self, part):
        try:
            part()
        except (HangUp, EOFError, OSError):
            pass
        except Exception as error:  # A bug here must not pass for the fault under test.
            self.errors.append(error)

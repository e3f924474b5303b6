"""A small RFB client that shares nothing with the library, so that each checks the other."""

import collections
import enum
import socket
import struct
import time
import zlib

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from . import pictures
from .pixel_format import RGB888, PixelFormat
from .waiting import TIMEOUT


class Encoding(enum.IntEnum):
    RAW = 0
    COPY_RECT = 1
    DESKTOP_SIZE = -223
    LAST_RECT = -224
    POINTER_POSITION = -232
    CURSOR = -239
    X_CURSOR = -240
    QEMU_KEY = -258
    QEMU_AUDIO = -259
    QEMU_LED = -261
    DESKTOP_NAME = -307
    EXTENDED_DESKTOP_SIZE = -308
    FENCE = -312
    CONTINUOUS_UPDATES = -313
    ALPHA_CURSOR = -314
    EXTENDED_BUTTONS = -316
    VMWARE_CURSOR = 0x574D5664
    VMWARE_POSITION = 0x574D5666
    VMWARE_LED = 0x574D5668
    EXTENDED_CLIPBOARD = 0xC0A1E5CE - 2 ** 32


FENCE_REQUEST = 1 << 31
TEXT, CAPS, REQUEST, PEEK, NOTIFY, PROVIDE = 1, *(1 << bit for bit in range(24, 29))

Rectangle = collections.namedtuple("Rectangle", "x y width height encoding")
Cursor = collections.namedtuple("Cursor", "encoding hotspot rgba")
Layout = collections.namedtuple("Layout", "reason status size screens")


class Refused(Exception):
    """The server turned the connection or the login down."""


def connect(port, host="127.0.0.1"):
    stream = socket.create_connection((host, port), TIMEOUT)
    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return stream


def reversed_bits(data):
    return bytes(int(f"{byte:08b}"[::-1], 2) for byte in data)


def des(key, data):
    return Cipher(algorithms.TripleDES(key * 3), modes.ECB()).encryptor().update(data)


def vnc_response(password, challenge):
    return des(reversed_bits(password.encode()[:8].ljust(8, b"\0")), challenge)


class Client:
    """Works over anything with `sendall`, `recv` and `close`.

    Nothing is read until a method asks; what arrives is then kept in attributes. To learn more
    of the protocol, add to `decoders` (by encoding) and `handlers` (by message type).
    With `handshake=False`, the caller logs in and then calls `initialise`.
    """

    def __init__(self, stream, *, version="3.8", password=None, shared=True,
                 encodings=(Encoding.RAW,), pixel_format=RGB888, handshake=True):
        self.stream = stream
        self.updates = []  # Each is a list of Rectangle.
        self.announced = set()  # Every encoding that has arrived.
        self.layouts = []
        self.cursor = self.pointer_position = self.leds = None
        self.bells = self.continuous_ends = 0
        self.cut_texts = []  # Plain messages, as bytes.
        self.clipboards = []  # Extended ones, as text with its line ends as sent.
        self.clipboard_caps = self.offered_text = None
        self.fences = []  # The payloads of answers.
        self.answer_fences = True
        self.colour_map = np.zeros((65536, 3), np.uint8)
        self.awaiting_update = False
        self._received = np.zeros((0, 0), bool)
        self.handlers = {0: self._update, 1: self._colour_map, 2: self._bell, 3: self._cut_text,
                         150: self._continuous_end, 248: self._fence}
        self.decoders = {
            Encoding.RAW: self._raw, Encoding.COPY_RECT: self._copy,
            Encoding.DESKTOP_SIZE: self._resize, Encoding.EXTENDED_DESKTOP_SIZE: self._layout,
            Encoding.POINTER_POSITION: self._position, Encoding.VMWARE_POSITION: self._position,
            Encoding.CURSOR: self._cursor, Encoding.X_CURSOR: self._x_cursor,
            Encoding.ALPHA_CURSOR: self._alpha_cursor, Encoding.VMWARE_CURSOR: self._vmware_cursor,
            Encoding.QEMU_LED: self._leds, Encoding.VMWARE_LED: self._leds,
            Encoding.DESKTOP_NAME: self._name,
            **dict.fromkeys((Encoding.LAST_RECT, Encoding.QEMU_KEY, Encoding.QEMU_AUDIO,
                             Encoding.EXTENDED_BUTTONS), lambda rectangle: None)}
        if handshake:
            self.log_in(version, password)
            self.initialise(shared, encodings, pixel_format)

    def close(self):
        self.stream.close()

    def read(self, count):
        data = bytearray()
        while len(data) < count:
            piece = self.stream.recv(min(count - len(data), 1 << 20))
            if not piece:
                raise EOFError("the server closed the connection")
            data += piece
        return bytes(data)

    def unpack(self, layout):
        return struct.unpack(">" + layout, self.read(struct.calcsize(">" + layout)))

    def read_string(self):
        return self.read(*self.unpack("I")).decode(errors="replace")

    def send(self, layout, *values, tail=b""):
        self.stream.sendall(struct.pack(">" + layout, *values) + tail)

    def log_in(self, version="3.8", password=None):
        self.server_version = self.read(12)
        minor = min(int(version.split(".")[1]), int(self.server_version[8:11]))
        self.stream.sendall(b"RFB 003.%03d\n" % minor)
        self.security_types = list(self.unpack("I") if minor < 7 else self.read(*self.unpack("B")))
        if self.security_types in ([], [0]):
            raise Refused(self.read_string())
        chosen = 2 if password is not None and 2 in self.security_types else 1
        if chosen not in self.security_types:
            raise Refused(f"only security types {self.security_types} are offered")
        if minor >= 7:
            self.send("B", chosen)
        if chosen == 2:
            self.stream.sendall(vnc_response(password, self.read(16)))
        if (chosen == 2 or minor >= 8) and self.unpack("I") != (0,):
            raise Refused(self.read_string() if minor >= 8 else "")

    def initialise(self, shared=True, encodings=(Encoding.RAW,), pixel_format=RGB888):
        """With None for `encodings` or `pixel_format`, that message is not sent."""
        self.send("?", shared)
        width, height = self.unpack("HH")
        self.picture = pictures.solid((width, height), 0)
        self.format = self.server_format = PixelFormat.parse(self.read(16))
        self.name = self.read_string()
        if pixel_format is not None:
            self.set_pixel_format(pixel_format)
        if encodings is not None:
            self.set_encodings(encodings)

    @property
    def size(self):
        return self.picture.shape[1], self.picture.shape[0]

    @property
    def rectangles(self):
        return [rectangle for update in self.updates for rectangle in update]

    def set_pixel_format(self, pixel_format):
        self.format = pixel_format
        self.send("B3x", 0, tail=pixel_format.serialise())

    def set_encodings(self, encodings):
        self.send(f"BxH{len(encodings)}i", 2, len(encodings), *encodings)

    def request(self, incremental=True, area=None):
        self.awaiting_update = True
        self.send("B?4H", 3, incremental, *(area or (0, 0, *self.size)))

    def key(self, keysym, down):
        self.send("B?2xI", 4, down, keysym)

    def tap(self, *keysyms):
        for keysym in keysyms:
            self.key(keysym, True)
            self.key(keysym, False)

    def type(self, text):
        self.tap(*(code if code < 256 else 0x01000000 + code for code in map(ord, text)))

    def scancode(self, code, keysym, down):
        self.send("BBHII", 255, 0, down, keysym, code)

    def pointer(self, x, y, buttons=0):
        """Bit n of `buttons` is X button n + 1."""
        if buttons >> 7 and Encoding.EXTENDED_BUTTONS in self.announced:
            self.send("BBHHB", 5, buttons & 0x7F | 0x80, x, y, buttons >> 7)
        else:
            self.send("BBHH", 5, buttons, x, y)

    def cut_text(self, data):
        self.send("B3xI", 6, len(data), tail=data)

    def extended_clipboard(self, flags, body=b""):
        self.send("B3xiI", 6, -4 - len(body), flags, tail=body)

    def offer_clipboard(self, text):
        """The server asks for the text in a later message, so keep receiving."""
        self.offered_text = text
        self.extended_clipboard(NOTIFY | TEXT)

    def provide_clipboard(self, text):
        data = text.encode() + b"\0"
        self.extended_clipboard(PROVIDE | TEXT, zlib.compress(struct.pack(">I", len(data)) + data))

    def continuous_updates(self, enable=True, area=None):
        self.send("B?4H", 150, enable, *(area or (0, 0, *self.size)))

    def fence(self, flags, payload=b""):
        self.send("B3xIB", 248, flags, len(payload), tail=payload)

    def set_desktop_size(self, width, height, screens=None):
        """A screen is (id, x, y, width, height, flags)."""
        screens = [(0, 0, 0, width, height, 0)] if screens is None else screens
        self.send("BxHHBx", 251, width, height, len(screens),
                  tail=b"".join(struct.pack(">I4HI", *screen) for screen in screens))

    def receive(self):
        """Handles one message, and returns its type."""
        kind, = self.unpack("B")
        assert kind in self.handlers, f"unknown message type {kind}"
        self.handlers[kind]()
        return kind

    def until(self, condition, what="a condition", request=True):
        """Receives until `condition()` is true, keeping an incremental request open."""
        deadline = time.monotonic() + TIMEOUT
        try:
            while not (value := condition()):
                if time.monotonic() > deadline:
                    raise TimeoutError
                if request and not self.awaiting_update:
                    self.request()
                self.receive()
        except TimeoutError:
            raise AssertionError(
                f"gave up waiting for {what() if callable(what) else what}") from None
        return value

    def refresh(self):
        """Asks for the whole screen, and returns the picture once every pixel has come."""
        self._received = np.zeros(self.picture.shape[:2], bool)
        self.request(incremental=False)
        self.until(lambda: self._received.all(), "a whole picture")
        return self.picture

    def wait_for_picture(self, expected, tolerance=0, request=True):
        def difference():
            return pictures.difference(self.picture, expected, tolerance)
        self.until(lambda: not difference(), lambda: f"the picture: {difference()}", request)

    def sync(self):
        """Returns once the server has handled all that was sent. List Fence to use this."""
        payload = b"sync %d" % len(self.fences)
        self.fence(FENCE_REQUEST | 1, payload)
        self.until(lambda: payload in self.fences, "a fence", request=False)

    def read_pixels(self, width, height):
        data = self.read(width * height * self.format.bits // 8)
        values = np.frombuffer(data, self.format.dtype).reshape(height, width)
        return self.format.to_rgb(values) if self.format.true_colour else self.colour_map[values]

    def draw(self, rectangle, pixels):
        x, y, width, height, _ = rectangle
        assert x + width <= self.size[0] and y + height <= self.size[1], f"{rectangle} is outside"
        self.picture[y:y + height, x:x + width] = pixels
        self._received[y:y + height, x:x + width] = True

    def _update(self):
        rectangles = []
        for _ in range(*self.unpack("xH")):
            rectangle = Rectangle(*self.unpack("4Hi"))
            assert rectangle.encoding in self.decoders, f"cannot decode {rectangle}"
            self.decoders[rectangle.encoding](rectangle)
            self.announced.add(rectangle.encoding)
            rectangles.append(rectangle)
            if rectangle.encoding == Encoding.LAST_RECT:
                break
        self.updates.append(rectangles)
        self.awaiting_update = False

    def _raw(self, rectangle):
        self.draw(rectangle, self.read_pixels(rectangle.width, rectangle.height))

    def _copy(self, rectangle):
        x, y = self.unpack("HH")
        source = self.picture[y:y + rectangle.height, x:x + rectangle.width].copy()
        assert source.shape[:2] == (rectangle.height, rectangle.width), "the source is outside"
        self.draw(rectangle, source)

    def _resize(self, rectangle):
        if (rectangle.width, rectangle.height) != self.size:
            self.picture = pictures.solid((rectangle.width, rectangle.height), 0)
            self._received = np.zeros(self.picture.shape[:2], bool)

    def _layout(self, rectangle):
        screens = [self.unpack("I4HI") for _ in range(*self.unpack("B3x"))]
        reason, status, width, height, _ = rectangle
        self.layouts.append(Layout(reason, status, (width, height), screens))
        if status == 0:
            self._resize(rectangle)

    def _position(self, rectangle):
        self.pointer_position = rectangle.x, rectangle.y

    def _read_bitmap(self, width, height):
        stride = (width + 7) // 8
        rows = np.frombuffer(self.read(stride * height), np.uint8).reshape(height, stride)
        return np.unpackbits(rows, axis=1)[:, :width]

    def _read_rgba(self, width, height):
        return np.frombuffer(self.read(width * height * 4), np.uint8).reshape(height, width, 4)

    def _set_cursor(self, rectangle, *planes):
        self.cursor = Cursor(rectangle.encoding, (rectangle.x, rectangle.y), np.dstack(planes))

    def _cursor(self, rectangle):
        size = rectangle[2:4]
        self._set_cursor(rectangle, self.read_pixels(*size), self._read_bitmap(*size) * 255)

    def _x_cursor(self, rectangle):
        size = rectangle[2:4]
        colours = np.frombuffer(self.read(6) if all(size) else bytes(6), np.uint8).reshape(2, 3)
        self._set_cursor(rectangle, colours[1 - self._read_bitmap(*size)],
                         self._read_bitmap(*size) * 255)

    def _alpha_cursor(self, rectangle):
        assert self.unpack("i") == (Encoding.RAW,)
        self._set_cursor(rectangle, self._read_rgba(*rectangle[2:4]))

    def _vmware_cursor(self, rectangle):
        size = rectangle[2:4]
        if self.unpack("Bx") == (1,):
            self._set_cursor(rectangle, self._read_rgba(*size))
        else:
            opaque = ~self.read_pixels(*size).any(axis=2)
            self._set_cursor(rectangle, self.read_pixels(*size), opaque.astype(np.uint8) * 255)

    def _leds(self, rectangle):
        self.leds, = self.unpack("B" if rectangle.encoding == Encoding.QEMU_LED else "I")

    def _name(self, rectangle):
        self.name = self.read_string()

    def _colour_map(self):
        first, count = self.unpack("xHH")
        colours = np.frombuffer(self.read(count * 6), ">u2").reshape(count, 3)
        self.colour_map[first:first + count] = colours >> 8

    def _bell(self):
        self.bells += 1

    def _continuous_end(self):
        self.continuous_ends += 1

    def _fence(self):
        flags, length = self.unpack("3xIB")
        payload = self.read(length)
        if not flags & FENCE_REQUEST:
            self.fences.append(payload)
        elif self.answer_fences:
            self.fence(flags & 3, payload)

    def _cut_text(self):
        length, = self.unpack("3xi")
        if length >= 0:
            self.cut_texts.append(self.read(length))
            return
        flags, = self.unpack("I")
        body = self.read(-length - 4)
        if flags & CAPS:
            self.clipboard_caps = flags
            self.extended_clipboard(CAPS | REQUEST | NOTIFY | PROVIDE | TEXT, bytes(4))
        elif flags == NOTIFY | TEXT:
            self.extended_clipboard(REQUEST | TEXT)
        elif flags == REQUEST | TEXT and self.offered_text is not None:
            self.provide_clipboard(self.offered_text)
        elif flags == PROVIDE | TEXT:
            data = zlib.decompressobj().decompress(body)
            assert struct.unpack_from(">I", data) == (len(data) - 4,) and data.endswith(b"\0")
            self.clipboards.append(data[4:-1].decode())

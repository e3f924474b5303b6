"""A viewer that lists everything, and breaks at most one rule.

`fault` is a case's id, less `viewer.`. For most, the viewer gives up on meeting what that case is
about. With `misdraws`, it goes on and spoils one pixel.
"""

import ssl
import struct
import threading
import zlib

import numpy as np

from .. import pictures
from ..pixel_format import PixelFormat
from ..rfb import (CAPS, FENCE_REQUEST, NOTIFY, PEEK, PROVIDE, REQUEST, TEXT, Client, Encoding,
                   Rectangle, vnc_response)
from .decoders import NAMES, Decoders

PASSWORD = "s3cret"
REPLIT_AUDIO, XVP, POINTER_MOTION, WITHOUT_ZLIB, BEST_QUALITY = 0x52706C41, -309, -257, -317, -23
LISTED = [*NAMES, *Encoding, REPLIT_AUDIO, XVP, POINTER_MOTION, WITHOUT_ZLIB, BEST_QUALITY]
CURSORS = {
    Encoding.CURSOR: "cursor", Encoding.X_CURSOR: "x-cursor", Encoding.ALPHA_CURSOR: "alpha-cursor",
    Encoding.VMWARE_CURSOR: "vmware-cursor"}
NOTICES = {
    Encoding.QEMU_LED: "qemu-leds", Encoding.VMWARE_LED: "vmware-leds",
    POINTER_MOTION: "pointer-motion", Encoding.VMWARE_POSITION: "vmware-position",
    Encoding.DESKTOP_NAME: "desktop-name", **CURSORS}
UNANNOUNCED = {
    "fence": struct.pack(">B3xIB", 248, FENCE_REQUEST, 0),
    "continuous-updates": bytes([150]) + bytes(9),
    "resize": bytes([251, 0, 0, 9, 0, 9, 0, 0]), "clipboard": struct.pack(">B3xiI", 6, -4, PEEK),
    "xvp": bytes([250, 0, 1, 9]), "qemu-key": bytes([255]) + bytes(11),
    "qemu-audio": bytes([255, 1, 0, 1]), "replit-audio": bytes([245, 2, 0, 0])}
SUBTYPES = {257: "tls-none", 260: "x509-none"}


class GivesUp(Exception):
    pass


class Viewer(Decoders, Client):
    def __init__(self, stream, fault="", misdraws=False, pixel_format=None):
        super().__init__(stream, handshake=False)
        self.start_decoders()
        self.fault, self.misdraws, self.wanted_format = fault, misdraws, pixel_format
        self.lock = threading.Lock()
        self.spoils = self.continuous = self.trickles = self.asked_for_size = False
        self.resizes = self.qemu_streams = 0
        self.handlers |= {245: self.replit_audio, 250: self.xvp, 255: self.qemu_audio}
        self.decoders |= {
            POINTER_MOTION: lambda _: None, Encoding.QEMU_AUDIO: self.enable_qemu_audio,
            REPLIT_AUDIO: self.start_replit_audio}

    def breaks(self, name):
        return self.fault == name

    def meet(self, feature, condition=True):
        if condition and self.breaks(feature):
            if not self.misdraws:
                raise GivesUp
            self.spoils = True

    def read(self, count):
        """Only a WebSocket shows for certain how the bytes were cut."""
        data = super().read(count)
        self.trickles = count > 0 and getattr(self.stream, "message_size", 0) == 1
        return data

    def send(self, layout, *values, tail=b""):
        with self.lock:
            super().send(layout, *values, tail=tail)

    def run(self):
        self.shake_hands()
        self.begin()
        while True:
            self.receive()

    def shake_hands(self):
        self.minor = int(self.read(12)[8:11])
        self.meet("handshake.single-bytes", self.trickles)
        self.meet(f"handshake.version-3-{self.minor}")
        self.send("12s",
                  b"RFB 003.%03d\n" % (8 if self.breaks("handshake.not-higher") else self.minor))
        types = list(self.unpack("I") if self.minor < 7 else self.read(*self.unpack("B")))
        if types in ([], [0]):
            self.refused("refusal.under-3-3" if types else "refusal.no-types")
        self.meet("security.unknown-types", len(types) > 9)
        chosen = next((each for each in types if each in (1, 2, 16, 19)),
                      1 if self.breaks("security.offered") else None)
        if chosen is None:
            raise GivesUp
        if self.minor >= 7:
            self.send("B", chosen)
        self.is_tight, self.security = chosen == 16, ""
        chosen = {16: self.tight_security, 19: self.vencrypt}.get(chosen, lambda: chosen)()
        if chosen == 2:
            self.security = "vnc-under-3-3" if self.minor == 3 else self.security
            self.send(
                "16s",
                vnc_response("wrong" if self.breaks("security.vnc") else PASSWORD, self.read(16)))
        if (chosen == 2 or self.minor == 8) and self.unpack("I") != (0,):
            self.refused("refusal.failed" if self.minor == 8 else "refusal.without-reason")

    def refused(self, feature):
        if self.breaks(feature):
            self.send("?", True)
        raise GivesUp

    def tight_security(self):
        self.security = "tight"
        if self.read(16 * self.unpack("I")[0]):
            self.security = "tight-tunnel"
            self.send("i", 0)
        if not self.read(16 * self.unpack("I")[0]):
            return 1
        self.security = "tight-vnc"
        self.send("i", 2)
        return 2

    def vencrypt(self):
        self.send("2s", self.read(2))
        subtype, = self.unpack("xxI")
        if subtype not in SUBTYPES:
            raise GivesUp
        self.security = f"vencrypt-{SUBTYPES[subtype]}"
        self.send("I", subtype)
        self.read(1)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        context.set_ciphers("AECDH:HIGH:@SECLEVEL=0")
        self.stream = context.wrap_socket(self.stream)
        return 1

    def begin(self):
        self.send("?", True)
        self.picture = pictures.solid(self.unpack("HH"), 0)
        self.format, name = PixelFormat.parse(self.read(16)), self.read_string()
        if self.is_tight:
            self.read(16 * sum(self.unpack("3H2x")))
        for feature, condition in (
                ("connects", True), (f"security.{self.security}", True),
                ("init.empty-name", not name), ("init.long-name", len(name) > 999),
                ("init.invalid-utf-8", "\ufffd" in name), ("init.one-pixel", self.size == (1, 1)),
                ("init.big-endian", self.format.big_endian)):
            self.meet(feature, condition)
        if self.breaks("format.no-request-outstanding"):
            self.request(False)
        if self.wanted_format or self.format.true_colour:
            usual = self.wanted_format or self.format
            self.set_pixel_format(PixelFormat(depth=32) if self.breaks("format.depth") else usual)
        self.set_encodings(LISTED)
        self.send("", tail=UNANNOUNCED.get(self.fault.partition("unannounced.")[2], b""))
        self.request(False)

    def _update(self):
        claimed, = self.unpack("xH")
        self.meet("update.no-rectangles", not claimed)
        self.meet("continuous.burst", self.continuous and len(self.updates) > 30)
        self.drawn, self.kinds, self.full_request, size = [], [], False, self.size
        for number in range(claimed):
            if self.rectangle() == Encoding.LAST_RECT:
                self.meet("last-rect." + ("alone" if not number else "ends" if claimed == 65535
                                          else "counted" if number + 1 == claimed else "early"))
                break
        self.meet("update.mixed", len(set(self.kinds) & set(NAMES)) > 3)
        self.updates.append(None)
        self.resizes = 0 if self.drawn else self.resizes + (self.size != size)
        self.meet(f"{self.resized_by}.burst" if self.resizes > 1 else None)
        self.show()
        if not self.continuous:
            self.request(not self.full_request,
                         (0, 0, 280, 200) if self.breaks("resize.follows") else None)

    def rectangle(self):
        from_header = self.unpack("4Hi")
        area, encoding = from_header[:4], from_header[4]
        if encoding in NAMES:
            self.meet("desktop-size.with-pixels", Encoding.DESKTOP_SIZE in self.kinds)
            self.meet(f"{NAMES[encoding]}.split", self.trickles)
            self.decode(area, encoding)
            if self.spoils:
                self.picture[area[1] + area[3] - 1, area[0] + area[2] - 1] ^= 0x80
            self.spoils = False
        else:
            self.meet(f"{NOTICES.get(encoding)}.any-place")
            self.meet(f"{CURSORS.get(encoding)}.empty", not area[2] * area[3])
            self.meet(f"{CURSORS.get(encoding)}.sizes", area[2] == 8)
            self.decoders[encoding](Rectangle(*from_header))
        self.announced.add(encoding)
        self.kinds.append(encoding)
        return encoding

    def show(self):
        pass

    def _alpha_cursor(self, rectangle):
        if self.unpack("i") == (0,):
            return self._set_cursor(rectangle, self._read_rgba(*rectangle[2:4]))
        self.meet("alpha-cursor.encoded")
        assert self.read(5)[0] == 2

    def _vmware_cursor(self, rectangle):
        if self.unpack("Bx") == (1,):
            return self._set_cursor(rectangle, self._read_rgba(*rectangle[2:4]))
        self.meet("vmware-cursor.classic")
        self.pixels(2 * rectangle.width * rectangle.height)

    def _name(self, rectangle):
        super()._name(rectangle)
        self.meet("desktop-name." + ("empty" if not self.name else "long" if len(self.name) > 999
                                     else "invalid-utf-8" if "\ufffd" in self.name else ""))

    def _resize(self, rectangle):
        is_plain = rectangle.encoding == Encoding.DESKTOP_SIZE
        self.resized_by = "desktop-size" if is_plain else "extended-size"
        if rectangle[2:4] != self.size:
            self.meet(
                f"{self.resized_by}.{'smaller' if rectangle.width < self.size[0] else 'larger'}",
                rectangle.width != 280)
            self.meet("continuous.resize-in-burst", self.continuous)
            self.picture, self.full_request = pictures.solid(rectangle[2:4], 0), True

    def _layout(self, rectangle):
        screens = [self.unpack("I4HI") for _ in range(*self.unpack("B3x"))]
        reason, status = rectangle[:2]
        self.meet("extended-size.in-one-update", Encoding.EXTENDED_DESKTOP_SIZE in self.kinds)
        self.meet("resize.many-screens", len(screens) == 255)
        self.meet("resize.unknown-reason", reason > 2)
        self.meet("resize.undefined-status", reason != 1 and status)
        if self.breaks("resize.same-size") and reason == 0:
            self.picture[20:30, 30:40] = 0
        self.full_request |= self.breaks("resize.no-loop")
        if reason != 1 or not status:
            self._resize(rectangle)
        if not self.asked_for_size:
            self.asked_for_size = True
            self.set_desktop_size(200, 100,
                                  [(0 if self.breaks("resize.keeps-screen") else screens[0][0],
                                    self.breaks("resize.layout"), 0, 200, 100, screens[0][5])])

    def _colour_map(self):
        first, count = self.unpack("xHH")
        self.meet("init.colour-map" if count == 256 else "init.colour-map-in-parts")
        colours = np.frombuffer(self.read(count * 6), ">u2").reshape(count, 3)
        self.colour_map[first:first + count] = colours >> 8

    def _bell(self):
        self.meet("message.bell")

    def _continuous_end(self):
        self.meet("continuous.announced")
        self.continuous = True
        self.continuous_updates()

    def _fence(self):
        flags, length = self.unpack("3xIB")
        payload = self.read(length)
        self.meet("fence.announcement", not flags & FENCE_REQUEST)
        ignores = self.breaks("fence.response") or self.breaks("fence.sync-next") and flags & 4
        if ignores or not flags & FENCE_REQUEST:
            return
        if self.breaks("fence.block-before") and flags & 1:
            payload = bytes([5 - payload[0]])
        self.fence(flags & (FENCE_REQUEST - 1 if self.breaks("fence.unknown-flags") else 3),
                   payload)
        if self.breaks("fence.unasked") and payload == b"\6":
            self.fence(0, b"stray")

    def _cut_text(self):
        padding, length = self.unpack("3si")
        self.meet("message.padding", any(padding))
        if length >= 0:
            text = self.read(length)
            self.meet("cut-text." +
                      ("empty" if not length else "long" if length > 9999 else "latin-1"))
            self.meet("message.one-write", getattr(self.stream, "message_size", 0) > 300 > length)
            return self.take_text(
                text.decode("utf-8" if self.breaks("cut-text.to-display") else "latin-1",
                            "replace"))
        flags, body = self.unpack("I")[0], self.read(-length - 4)
        if flags & CAPS:
            self.meet("clipboard.unknown-formats", flags & 0xFFE0)
            self.clipboard_caps = flags
            self.extended_clipboard(
                CAPS | REQUEST | PEEK | NOTIFY | PROVIDE | TEXT,
                struct.pack(">I", 1 << 20) * (1 + self.breaks("clipboard.caps")))
        elif flags & PEEK and not self.breaks("clipboard.peek"):
            self.extended_clipboard(NOTIFY)
        elif flags & NOTIFY:
            self.meet("clipboard.nothing-available", not flags & TEXT)
            if flags & TEXT:
                self.extended_clipboard(REQUEST | TEXT)
        elif flags & REQUEST:
            self.provide_clipboard(self.offered_text)
        elif flags & PROVIDE:
            stream = zlib.decompressobj()
            text = stream.decompress(body)[4:-1].decode()
            self.meet("clipboard.finished-stream" if stream.eof else "clipboard.provide")
            self.take_text(text if self.breaks("clipboard.to-display") else text.replace("\r", ""))

    def take_text(self, text):
        pass

    def xvp(self):
        self.meet("xvp.init")
        self.read(3)

    def enable_qemu_audio(self, _rectangle):
        self.meet("qemu-audio.announced")
        channels = 3 if self.breaks("qemu-audio.format") else 2
        messages = [struct.pack(">BBHBBI", 255, 1, 2, 3, channels, 44100), bytes([255, 1, 0, 0])]
        if self.breaks("qemu-audio.format-first"):
            messages.reverse()
        self.send("", tail=b"".join(messages))

    def qemu_audio(self):
        operation, = self.unpack("xH")
        self.qemu_streams += operation == 1
        self.meet("qemu-audio.stream")
        self.meet("qemu-audio.again", self.qemu_streams > 1)
        if operation == 2:
            self.meet("qemu-audio.sizes", not self.read(*self.unpack("I")))

    def start_replit_audio(self, _rectangle):
        self.meet("replit-audio.announced")
        self.read(2 * self.unpack("2xH")[0])
        self.send("BBHBBHH", 245, 0, 6, 1, 2, 7 if self.breaks("replit-audio.start") else 0, 32768)

    def replit_audio(self):
        subtype, length = self.unpack("BH")
        enabled = self.read(length)[0]
        self.meet({0: "replit-audio.refused", 2: "replit-audio.ends"}.get(subtype), not enabled)
        self.meet("replit-audio.frames", subtype == 1)
        if subtype == 0 and enabled:
            self.send("BBH", 245, 2, 0)

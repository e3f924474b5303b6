"""The mock's side of one connection, after the login."""

import struct
import zlib

import numpy as np

from ..pixel_format import BGR233, PixelFormat
from .encodings import rectangle
from .login import Login, text
from .painter import LAST_RECT, Painter
from .sound import QemuAudio, ReplitAudio
from .transport import HangUp, hang_up_if

DESKTOP_SIZE, EXTENDED_SIZE, QEMU_KEY, EXTENDED_BUTTONS = -223, -308, -258, -316
FENCE, CONTINUOUS, XVP, CLIPBOARD = -312, -313, -309, 0xC0A1E5CE - 2 ** 32
BLOCK_BEFORE, BLOCK_AFTER, SYNC_NEXT, FENCE_REQUEST = 1, 2, 4, 1 << 31
CAPS, REQUEST, PEEK, NOTIFY, PROVIDE = (1 << bit for bit in range(24, 29))
# A stray byte after a rectangle reads as a message of an unknown type.
STRAY = b"\x63"


class Session:
    def __init__(self, mock, stream):
        self.mock = mock
        self.stream = stream
        self.painter = Painter(mock)
        self.replit = ReplitAudio(mock.faults, stream)
        self.qemu = QemuAudio(mock.faults, stream)
        self.news = []  # Pseudo-rectangles, each for an update of its own.
        self.owed = None  # An area that was asked for, and has not been sent.
        self.requests = self.resizes = 0
        self.waiting = self.continuous = self.keep_format = False
        self.has_pixels = False
        self.is_sizeless = self.has("no-size-at-first")
        self.held_fence = b""

    def has(self, habit):
        return f"habit.{habit}" in self.mock.faults

    def breaks(self, name):
        return f"rfb.{name}" in self.mock.faults

    def listed(self, encoding):
        return encoding in self.painter.encodings

    def others(self):
        return [each for each in self.mock.sessions if each is not self]

    def run(self):
        hang_up_if(self.has("one-viewer") and self.mock.sessions)
        self.mock.sessions.append(self)
        login = Login(self.mock, self.stream)
        shared, self.stream = login.run(), login.stream
        hang_up_if(self.breaks("stream.behind-client-init") and self.stream.unread)
        if not self.painter.format.true_colour:
            self.send_colour_map()
        self.mock.exclusive_logins += not shared
        if self.breaks("init.shared") or not shared and not self.breaks("init.exclusive"):
            for other in self.others():
                other.stream.end_output()
        handlers = {0: self.set_pixel_format, 2: self.set_encodings, 3: self.request, 4: self.key,
                    5: self.pointer, 6: self.cut_text, 150: self.enable_continuous, 248: self.fence,
                    245: self.replit.receive, 251: self.set_desktop_size, 255: self.qemu_message}
        while True:
            kind, = self.stream.read(1)
            self.mock.message_types.add(kind)
            hang_up_if(self.breaks("stream.single-bytes") and not self.stream.unread)
            if kind in handlers:
                handlers[kind]()
            elif not self.breaks("stream.unknown-message"):
                raise HangUp
            hang_up_if(self.breaks("stream.one-write") and self.stream.unread
                       or self.breaks("stream.straddling") and len(self.stream.unread) == 1)

    def set_pixel_format(self):
        if self.breaks("stream.cut-short") and len(self.stream.unread) < 19:
            for other in self.others():
                other.stream.end_output()
        padding, body = self.stream.read(3), self.stream.read(16)
        hang_up_if(self.breaks("stream.padding") and any(padding)
                   or self.breaks("stream.flags") and body[3] > 1)
        if self.keep_format or self.breaks("format.change") and self.requests:
            return
        wanted = PixelFormat.parse(body)
        if self.mock.formats and wanted not in self.mock.formats:
            return hang_up_if(not self.has("ignores-formats"))
        self.painter.format = wanted
        self.painter.formats_set += 1
        if not (self.painter.format.true_colour or self.breaks("format.colour-map")
                or self.breaks("format.colour-map-again") and self.painter.formats_set > 1):
            self.send_colour_map()

    def send_colour_map(self):
        colours = BGR233.to_rgb(np.arange(256)).repeat(2)
        self.stream.write(struct.pack(">BxHH", 1, 0, 256) + colours.tobytes())

    def set_encodings(self):
        count, = self.stream.unpack("xH")
        encodings = list(self.stream.unpack(f"{count}i"))
        hang_up_if(self.breaks("set-encodings.unknown") and count > 100)
        self.painter.lists += 1
        if self.breaks("set-encodings.empty") and not encodings:
            encodings = [5]
        if self.breaks("set-encodings.withdrawn") and self.listed(EXTENDED_SIZE):
            encodings.append(EXTENDED_SIZE)
        if not self.breaks("set-encodings.replaced") or self.painter.lists == 1:
            self.painter.encodings = encodings
        self.news += [each for each in map(self.announcement, encodings) if each]
        if self.breaks("update.on-request"):
            pixel = self.painter.raw(self.mock.screen()[:1, :1])
            self.send_update([rectangle(0, (0, 0, 1, 1), pixel)])
        if self.breaks("update.announcements-on-request") and self.news:
            self.send_update([self.news.pop()])
        if self.listed(FENCE):
            self.stream.pack("B3xIB", 248, FENCE_REQUEST, 0)
        if self.listed(CONTINUOUS):
            self.stream.write(b"\x96")
        if self.listed(XVP):
            self.stream.pack("BxBB", 250, 0 if self.breaks("xvp.init") else 1, 1)
        if self.listed(CLIPBOARD) and (self.painter.lists == 1
                                       or not self.breaks("clipboard.caps")):
            self.clipboard(CAPS | REQUEST | PEEK | NOTIFY | PROVIDE, struct.pack(">I", 1000))

    def announcement(self, encoding):
        def stray_if(*faults):
            return STRAY * any(fault in self.mock.faults for fault in faults)

        pixel_size = self.painter.format.bits // 8
        pixel = STRAY * (4 if self.breaks("cursor.shape-16-bits") else pixel_size)
        cursor = (9 if self.breaks("cursor.hotspot") else 0, 0, 1, 1)
        alpha = 0x10 if self.breaks("cursor.premultiplied") else 0x80
        off = 5000 * (self.breaks("cursor.position") or self.breaks("cursor.vmware-position"))
        codecs = [] if "replit-audio.announcement" in self.mock.faults else [0, 1]
        nowhere = (0, 0, 0, 0)
        known = {
            -239: (cursor, pixel + STRAY + stray_if("rfb.cursor.shape")),
            -240: (cursor, bytes(8) + stray_if("rfb.cursor.x-cursor")),
            -314: (cursor, bytes([0] * 4 + [0x80, 0, 0, alpha]) + stray_if("rfb.cursor.alpha")),
            0x574D5664: (cursor, b"\1\0" + bytes(4) + stray_if("rfb.cursor.vmware")),
            -232: ((off, 1, 0, 0), b""),
            0x574D5666: ((off, 1, 0, 0), b""),
            QEMU_KEY: (nowhere, stray_if("rfb.input.qemu-key-announced")),
            EXTENDED_BUTTONS: (nowhere, stray_if("rfb.input.extended-buttons-announced")),
            -259: (nowhere, stray_if("qemu-audio.announcement")),
            -261: (nowhere, b"\2" + stray_if("rfb.input.qemu-leds")),
            0x574D5668: (nowhere, bytes(4) + stray_if("rfb.input.vmware-leds")),
            -307: (nowhere, text(b"caf\xe9" if self.breaks("desktop-name.utf-8") else b"mock")),
            0x52706C41: (nowhere, struct.pack(f">HH{len(codecs)}H", 0, len(codecs), *codecs)),
        }
        if encoding == DESKTOP_SIZE and (
                self.breaks("resize.only-on-change") or self.is_sizeless
                or self.breaks("resize.extended-only") and self.listed(EXTENDED_SIZE)):
            self.is_sizeless = False
            return rectangle(encoding, (0, 0, *self.mock.size))
        return rectangle(encoding, *known[encoding]) if encoding in known else None

    def layout(self, reason=0, status=0):
        width, height = self.mock.size
        screens = [struct.pack(">I4HI", number, x + self.breaks("resize.layout"), *rest)
                   for number, x, *rest in self.mock.screens]
        return rectangle(EXTENDED_SIZE, (reason, status, width, height),
                         struct.pack(">B3x", len(screens)) + b"".join(screens))

    def request(self):
        incremental, *area = self.stream.unpack("B4H")
        x, y, width, height = area
        screen_width, screen_height = self.mock.size
        self.requests += 1
        hang_up_if(self.breaks("update.whole-screen")
                   or self.breaks("request.one-pixel") and width * height == 1
                   or self.breaks("request.again") and self.has_pixels and not incremental
                   or self.breaks("request.after-incremental") and self.waiting
                   or self.breaks("fence.keeps-serving") and self.listed(FENCE)
                   and self.requests > 30
                   or self.has("needs-settings") and not self.painter.formats_set
                   or self.breaks("request.two-areas") and self.stream.unread
                   or self.breaks("request.many-areas") and len(self.stream.unread) > 100
                   or self.breaks("request.one-row-past") and y + height == screen_height + 1
                   or self.breaks("request.wrapping") and x + width > 65535
                   or self.breaks("stream.incremental-flag") and incremental > 1
                   or self.breaks("request.empty") and width == 0
                   or self.breaks("request.largest") and width == 65535
                   or self.breaks("request.off-screen") and x >= screen_width
                   or self.breaks("continuous-updates.full-request") and self.continuous
                   or "replit-audio.with-updates" in self.mock.faults and self.replit.ticker)
        if self.breaks("request.past-the-edge") and x + width > screen_width:
            return self.send_update([rectangle(0, area, bytes(4 * width * height))])
        cropped = (x, y, min(width, screen_width - x), min(height, screen_height - y))
        if self.has("whole-screen-only"):
            cropped = (0, 0, *self.mock.size)
        if not incremental and min(cropped[2:]) > 0:
            if self.owed:
                self.send_update(self.painter.rectangles(self.owed))
            self.owed = cropped
            if self.listed(EXTENDED_SIZE) and not (self.breaks("resize.every-full-request")
                                                   and self.requests > 1):
                self.news.append(self.layout(reason=self.breaks("resize.reason")))
        self.waiting = incremental
        self.answer()

    def answer(self):
        """Sends news and pixels in separate updates, one for each request, as TigerVNC does."""
        if self.news and not (self.breaks("resize.without-pixels") and self.owed):
            self.send_update([self.news.pop(0)])
        elif self.owed and "habit.empty-update-first" in self.mock.faults and self.requests == 1:
            self.send_update([])
        elif self.owed and "habit.cursor-first" in self.mock.faults and self.requests == 1:
            self.send_update([rectangle(-239)])
        elif self.owed:
            x, y, width, height = self.owed
            rows = min(height, 32) if "habit.partial-updates" in self.mock.faults else height
            self.owed = (x, y + rows, width, height - rows) if rows < height else None
            if "half-picture" in self.mock.faults:
                rows = (rows + 1) // 2
            news, self.news, self.has_pixels = self.news, [], True
            self.send_update(news + self.painter.rectangles((x, y, width, rows)))
        self.release_fence()

    def send_update(self, rectangles):
        self.mock.updates += 1
        self.waiting = False
        if self.breaks("server.survives"):
            self.mock.acceptor.stop_listening()
        count = len(rectangles)
        if self.listed(LAST_RECT):
            rectangles, count = [*rectangles, rectangle(LAST_RECT)], 65535
        self.stream.write(struct.pack(">BxH", 0, count) + b"".join(rectangles))

    def key(self):
        self.stream.read(7)
        hang_up_if(self.breaks("input.key"))

    def pointer(self):
        buttons, x, _ = self.stream.unpack("BHH")
        hang_up_if(self.breaks("input.pointer")
                   or self.breaks("input.pointer-off-screen") and x > self.mock.size[0])
        if buttons & 0x80:
            hang_up_if(self.breaks("input.extended-buttons"))
            self.stream.read(1)

    def qemu_message(self):
        if self.stream.read(1) == b"\1":
            return self.qemu.receive()
        self.stream.read(10)
        self.mock.inputs += 1
        hang_up_if(self.breaks("input.qemu-key"))

    def cut_text(self):
        length, = self.stream.unpack("3xi")
        body = self.stream.read(abs(length))
        self.mock.inputs += length >= 0 or body[0] << 24 in (NOTIFY, PROVIDE)
        if length >= 0:
            return hang_up_if(self.breaks("cut-text.empty") and not body
                              or self.breaks("cut-text.long") and length > 65535
                              or self.breaks("cut-text.latin-1") and not body.isascii())
        action = body[0] << 24
        hang_up_if(action == PROVIDE and self.breaks("clipboard.provide"))
        if action == PEEK and not self.breaks("clipboard.peek"):
            self.clipboard(NOTIFY)
        elif action == REQUEST:
            content = "é\n\0" if self.breaks("clipboard.text") else "é\r\n\0"
            self.clipboard(PROVIDE, zlib.compress(text(content.encode())))

    def clipboard(self, actions, body=b""):
        self.stream.write(struct.pack(">B3xiI", 3, -4 - len(body), actions | 1) + body)

    def enable_continuous(self):
        was_on, (self.continuous,) = self.continuous, self.stream.unpack("?8x")
        if self.continuous or not was_on and self.breaks("continuous-updates.disable"):
            return
        late = b"\0\0\0\0" * (was_on and self.breaks("continuous-updates.stops"))
        self.stream.write(b"\x96" + late)

    def fence(self):
        flags, size = self.stream.unpack("3xIB")
        data = self.stream.read(size)
        if not flags & FENCE_REQUEST:
            return
        flags &= ~FENCE_REQUEST if self.breaks("fence.unknown-flags") else 7
        data = data[:63] if self.breaks("fence.response") else data
        self.keep_format = flags & SYNC_NEXT and self.breaks("fence.sync-next")
        response = struct.pack(">B3xIB", 248, flags, len(data)) + data
        if (self.breaks("fence.block-before") and self.stream.unread[:1] == b"\xf8"
                or self.breaks("fence.block-after") and flags & BLOCK_AFTER):
            self.held_fence = response
        else:
            self.stream.write(response)
            self.release_fence()

    def release_fence(self):
        if self.held_fence:
            self.stream.write(self.held_fence)
            self.held_fence = b""

    def set_desktop_size(self):
        width, height, count = self.stream.unpack("xHHBx")
        screens = [self.stream.unpack("I4HI") for _ in range(count)]
        hang_up_if(self.breaks("resize.answered"))
        valid = all(x + w <= width and y + h <= height for _, x, y, w, h, _ in screens)
        if valid and (width, height) != self.mock.size and not self.breaks("resize.shrink"):
            self.mock.size = (width, height)
            self.mock.screens = screens
            if self.breaks("resize.screen-id" if count == 1 else "resize.two-screens"):
                self.mock.screens = [(1, 0, 0, width, height, 0)]
            for other in self.others():
                if self.breaks("resize.others-are-told") and other.listed(EXTENDED_SIZE):
                    other.stream.end_output()
                size = self.mock.size if not self.breaks("resize.desktop-size") else (width, 8)
                other.news.append(self.layout(reason=2) if other.listed(EXTENDED_SIZE)
                                  else rectangle(DESKTOP_SIZE, (0, 0, *size)))
        if not valid and self.breaks("resize.refusal-is-private"):
            for other in self.others():
                other.news.append(self.layout(reason=2, status=3))
        self.resizes += 1
        if self.breaks("resize.not-merged") and self.resizes > 1:
            return
        approved = valid or self.breaks("resize.invalid-layout")
        self.news.append(self.layout(reason=1, status=0 if approved else 3))

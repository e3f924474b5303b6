"""The mock viewer with a window, a keyboard, a mouse and a clipboard."""

import contextlib
import threading

import numpy as np
from PIL import Image
from Xlib import X

from ..rfb import Encoding
from ..xserver import Display
from .viewer import CURSORS, Viewer

ORIGIN = (30, 20)
SHIFT, CONTROL, TAB, PAUSE, PRINT = 0xFFE1, 0xFFE3, 0xFF09, 0xFF13, 0xFF61
SCANCODES = {0xFF53: 0xCD, PAUSE: 0xC6, PRINT: 0x54}
WRONG_KEYS = {
    "letters": {ord("s"): ord("x")}, "named": {0xFF50: 0xFF57}, "upper-case": {ord("A"): ord("a")},
    "control": {CONTROL: 0xFFE9}, "shift-tab": {TAB: 0xFE20}}
WRONG_CODES = {"scancode": {0xCD: 0x4D}, "pause": {0xC6: 0x45}, "print": {0x54: 0xB7}}
WRONG_BUTTONS = {
    "buttons": {2: 3, 3: 2}, "wheel": {4: 5, 5: 4}, "sideways": {6: 7, 7: 6},
    "extended": {8: 9, 9: 8}}


class WindowedViewer(Viewer):
    """`hint` is drawn over its picture, and `largest` is the most that its window shows."""

    def __init__(self, stream, display, *faults, scale=1, hint=False, largest=(999, 999),
                 **options):
        super().__init__(stream, *faults, **options)
        self.scale, self.hint, self.largest = scale, hint, largest
        self.drawing = threading.Lock()
        self.screen, self.input = (Display(display.lab, display.process, display.name[1:])
                                   for _ in range(2))
        self.window = self.screen.show(np.zeros((1, 1, 3), np.uint8), ORIGIN)
        self.position, self.buttons, self.copied = (0, 0), 0, None
        self.has_ended = False

    def run(self):
        watched = self.input.x.create_resource_object("window", self.window.id)
        watched.change_attributes(event_mask=X.KeyPressMask | X.KeyReleaseMask | X.ButtonPressMask
                                  | X.ButtonReleaseMask
                                  | X.PointerMotionMask | X.FocusChangeMask | X.StructureNotifyMask)
        self.input.x.sync()
        thread = threading.Thread(target=self.pass_input_on, daemon=True)
        thread.start()
        try:
            super().run()
        finally:
            with self.drawing:
                self.has_ended = True
                self.window.destroy()
                self.screen.x.sync()
            thread.join()

    def show(self):
        picture = self.picture.copy()
        if self.breaks("display.picture"):
            picture = picture[..., ::-1]
        if self.cursor and self.cursor.rgba.any():
            left, top = np.subtract(self.position, self.cursor.hotspot)
            left += self.breaks(f"{CURSORS[self.cursor.encoding]}.shown")
            for y, x in np.argwhere(self.cursor.rgba[..., 3]):
                with contextlib.suppress(IndexError):
                    picture[top + y, left + x] = self.cursor.rgba[y, x, :3]
        if self.hint:
            picture[15:45, 30:200] //= 3
        size = [round(side * self.scale) for side in picture.shape[1::-1]]
        picture = np.asarray(Image.fromarray(picture).resize(
            size, Image.BILINEAR))[:self.largest[1], :self.largest[0]]
        with self.drawing:
            if not self.has_ended:
                self.window.configure(width=picture.shape[1], height=picture.shape[0])
                self.screen.paint(picture, self.window)

    def pass_input_on(self):
        while (event := self.input.x.next_event()).type != X.DestroyNotify:
            with contextlib.suppress(OSError):
                if event.type in (X.KeyPress, X.KeyRelease):
                    self.on_key(event, event.type == X.KeyPress)
                elif event.type in (X.ButtonPress, X.ButtonRelease, X.MotionNotify):
                    self.on_pointer(event)
                elif event.type == X.FocusIn:
                    # xclip waits for ever for an owner that leaves without answering.
                    self.offer(
                        self.input.run("timeout", "2", "xclip", "-o", "-selection", "clipboard",
                                       check=False).stdout)

    def wrong(self, table, group, value):
        return table.get(self.fault.removeprefix(group), {}).get(value, value)

    def on_key(self, event, down):
        code = event.detail
        is_held = self.input.x.query_keymap()[code // 8] >> code % 8 & 1
        keysym = self.input.x.keycode_to_keysym(code, 0)
        if event.state & X.ShiftMask and keysym < 128:
            keysym = self.input.x.keycode_to_keysym(code, 1)
        if not down and (is_held and keysym == ord("r") and not self.breaks("key.repeat")
                         or keysym == CONTROL and self.breaks("key.release")):
            return
        if Encoding.QEMU_KEY in self.announced:
            self.scancode(self.wrong(WRONG_CODES, "key.", SCANCODES.get(keysym, code - 8)), keysym,
                          down)
        else:
            self.key(self.wrong(WRONG_KEYS, "key.", keysym), down)

    def on_pointer(self, event):
        if event.type != X.MotionNotify:
            bit = 1 << self.wrong(WRONG_BUTTONS, "pointer.", event.detail) - 1
            self.buttons = self.buttons & ~bit | bit * (event.type == X.ButtonPress)
        self.position = int(event.event_x / self.scale), int(event.event_y / self.scale)
        buttons = self.buttons * (event.type != X.MotionNotify or not self.breaks("pointer.drag"))
        if Encoding.EXTENDED_BUTTONS not in self.announced and not self.breaks("pointer.back"):
            buttons &= 0x7F
        self.pointer(self.position[0] + self.breaks("pointer.position"), self.position[1], buttons)
        if self.cursor and self.cursor.rgba.any():
            self.show()

    def take_text(self, text):
        if 8 < len(text) < 99 and text != self.copied:
            self.copied = text
            with self.drawing:
                self.screen.copy(text)

    def offer(self, text):
        if not text or text == self.copied:
            return
        self.copied = text
        if self.clipboard_caps:
            self.offer_clipboard(
                text if self.breaks("clipboard.from-display") else text.replace("\n", "\r\n"))
        else:
            text = text.replace("\n", "\r\n") if self.breaks("cut-text.line-ends") else text
            self.cut_text(
                text.encode("utf-8" if self.breaks("cut-text.from-display") else "latin-1",
                            "replace"))

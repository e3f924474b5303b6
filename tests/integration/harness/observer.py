"""An X application that reports the keys, text and buttons that it receives."""

import dataclasses
import re

from Xlib import X, Xatom
from Xlib.protocol import event

from .waiting import wait_equal


@dataclasses.dataclass
class Key:
    down: bool
    keycode: int
    keysym: int
    state: int
    text: str


@dataclasses.dataclass
class Button:
    down: bool
    number: int
    position: tuple


class Observer:
    """xev over the whole screen. Like a text field, it gets text from an input method."""

    def __init__(self, display):
        self.display = display
        width, height = display.size
        self.process = display.start("stdbuf", "-oL", "xev", "-bw", 0, "-geometry",
                                     f"{width}x{height}+0+0", "-event", "keyboard", "-event",
                                     "button", "-event", "expose")
        window = int(self.process.wait_for_output(r"Outer window is (0x\w+),").group(1), 16)
        self.process.wait_for_output("^Expose event")
        self.window = display.x.create_resource_object("window", window)
        self.window.destroy_sub_windows()
        self.window.set_input_focus(X.RevertToPointerRoot, X.CurrentTime)
        self._load_keymap()
        self._start = 0

    def _load_keymap(self):
        """Xlib misses changes while it first reads the keymap, which may take long under load."""
        self.window.send_event(event.MappingNotify(request=X.MappingKeyboard, first_keycode=9,
                                                   count=1))
        self.window.send_event(event.ClientMessage(window=self.window, client_type=Xatom.STRING,
                                                   data=(32, [0] * 5)))
        self.display.x.sync()
        self.process.wait_for_output("^ClientMessage event")

    def clear(self):
        """Forgets what has arrived so far."""
        self._start = self.process.stdout_path.stat().st_size

    def _events(self, pattern):
        output = self.process.stdout_path.read_bytes()[self._start:].decode(errors="replace")
        return re.findall(pattern, output, re.DOTALL)

    @property
    def keys(self):
        """Presses and releases. Composed text arrives as a press with keycode 0."""
        keys = []
        for kind, state, keycode, keysym, lookups, filtered in self._events(
                r"Key(Press|Release) event.*?state (\w+), keycode (\d+) \(keysym (\w+),"
                r"(.*?)XFilterEvent returns: (True|False)"):
            typed = re.search(r"XmbLookupString gives \d+ bytes: \(([0-9a-f ]+)\)", lookups)
            text = bytes.fromhex(typed.group(1)).decode() if typed and filtered == "False" else ""
            keys.append(Key(kind == "Press", int(keycode), int(keysym, 16), int(state, 16), text))
        return keys

    @property
    def text(self):
        return "".join(key.text for key in self.keys)

    @property
    def buttons(self):
        return [Button(kind == "Press", int(number), (int(x), int(y)))
                for kind, x, y, number in self._events(
                    r"Button(Press|Release) event.*?root:\((\d+),(\d+)\).*?button (\d+),")]

    def wait_for_text(self, expected):
        wait_equal(lambda: self.text, expected)


def buttons_down(display):
    mask = display.root.query_pointer().mask
    return {number for number in range(1, 6) if mask & X.Button1Mask << number - 1}


def keymap_of(display):
    return [[keysym for keysym in key if keysym] for key in display.x.get_keyboard_mapping(8, 248)]


def keys_down(display):
    """The keycodes that the X server holds down."""
    keymap = display.x.query_keymap()
    return {code for code in range(256) if keymap[code // 8] >> code % 8 & 1}

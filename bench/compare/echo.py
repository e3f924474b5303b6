"""A scene that answers keys beside a video, and a person who watches it on a viewer's screen."""

import random
import threading
import time

from harness.xserver import Display
from Xlib import X
from Xlib.ext import xtest

from .loads import Clip

SIZE = (1280, 720)
BITS, SIDE = 6, 16
COUNT_ROWS = (16, SIZE[1] - 2 * SIDE)
FILM_STAMP = (336, 192)
#: An echo that takes longer counts as this long.
PATIENCE = 10


class Scene(Clip):
    """Draws the count of keys in binary near its top and bottom edges."""

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._keys = display.again()
        self._keys.root.grab_keyboard(False, X.GrabModeAsync, X.GrabModeAsync, X.CurrentTime)
        self._show_count(0)
        threading.Thread(target=self._count_keys, daemon=True).start()

    def step(self) -> None:
        """The stamp lies within the video, so that it counts only frames which have that."""
        self.frame += 1
        self.display.x.grab_server()
        self.draw()
        self.context.change(foreground=self.frame * 3 % 7 * 0x282828)
        self.window.fill_rectangle(self.context, *FILM_STAMP, SIDE, SIDE)
        self.display.x.ungrab_server()
        self.display.x.sync()

    def _show_count(self, count: int) -> None:
        window = self._keys.x.create_resource_object("window", self.window.id)
        for colour in (0, 1):
            context = window.create_gc(foreground=colour * 0xFFFFFF)
            window.poly_fill_rectangle(context, [
                (64 + bit * SIDE, row, SIDE, SIDE) for row in COUNT_ROWS for bit in range(BITS)
                if count >> bit & 1 == colour])
            context.free()
        self._keys.x.flush()

    def _count_keys(self) -> None:
        count = 0
        try:
            while True:
                if self._keys.x.next_event().type == X.KeyPress:
                    count += 1
                    self._show_count(count)
        except Exception:  # python-xlib has several ways to say that its server has gone.
            return


class Person:
    """`origin` is where the scene's corner is on the viewer's `screen`."""

    def __init__(self, screen: Display, origin: tuple[int, int] = (0, 0)) -> None:
        self._screen, self._origin = screen, origin
        self._stamp = 0
        self.frames = 0

    def _row(self, x: int, y: int, width: int) -> list[int]:
        area = (self._origin[0] + x + SIDE // 2, self._origin[1] + y + SIDE // 2, width, 1)
        return [int(green) for green in self._screen.grab(area)[0, ::SIDE, 1]]

    def look(self) -> int:
        """Counts a new frame of the video, and gives the count of keys."""
        time.sleep(0.005)
        stamp = round(self._row(*FILM_STAMP, 1)[0] / 0x28)
        self.frames += stamp != self._stamp
        self._stamp = stamp
        return sum((green > 128) << bit
                   for bit, green in enumerate(self._row(64, COUNT_ROWS[1], BITS * SIDE)))

    def watch(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.look()

    def echo(self) -> float:
        """Presses a key. In milliseconds."""
        before, pressed = self.look(), time.monotonic()
        for kind in (X.KeyPress, X.KeyRelease):
            xtest.fake_input(self._screen.x, kind, self._screen.x.keysym_to_keycode(ord("a")))
        while self.look() == before and time.monotonic() - pressed < PATIENCE:
            pass
        return 1e3 * (time.monotonic() - pressed)

    def echoes(self, seconds: float) -> list[float]:
        end, delays = time.monotonic() + seconds, []
        while time.monotonic() < end:
            delays.append(self.echo())
            self.watch(random.uniform(0.1, 0.2))
        return delays

"""Things that happen on an X display, drawn as applications draw them."""

import contextlib
import os
import time
from collections.abc import Iterator

import numpy as np
from harness.browser import FLAGS
from harness.waiting import repeating
from harness.xserver import Display
from PIL import Image

from . import artwork

STAMP_SIDE = 16
CYCLE = 8
CLIP_SIZE = (640, 360)
CLIP_FRAMES = 90
POINTER = (150, 300)


class Load:
    """A window over the whole screen. Each frame ends by changing the stamp that viewers count."""

    def __init__(self, display: Display) -> None:
        self.display = display
        self.size: artwork.Size = display.size
        self.window = display.show(self.background())
        self.context = self.window.create_gc(graphics_exposures=False)
        self.frame = 0

    def background(self) -> artwork.Picture:
        return artwork.page(self.size, 0)

    def draw(self) -> None:
        """One frame. Alone, the stamp is a small change."""

    def close(self) -> None:
        self.window.destroy()
        self.display.x.sync()

    def step(self) -> None:
        self.frame += 1
        self.draw()
        self.context.change(foreground=self.frame % 16 * 0x111111)
        self.window.fill_rectangle(self.context, 0, 0, STAMP_SIDE, STAMP_SIDE)
        self.display.x.sync()

    @contextlib.contextmanager
    def playing(self, rate: float) -> Iterator[None]:
        due = time.monotonic()

        def play() -> None:
            nonlocal due
            self.step()
            due = max(due + 1 / rate, time.monotonic())
        with repeating(play, lambda: max(due - time.monotonic(), 0)):
            yield


class Slides(Load):
    """Pictures that the X server holds, shown in turn in the middle of the screen."""

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.pictures = [self.picture(number) for number in range(CYCLE)]
        self.pixmaps = [display.pixmap(picture) for picture in self.pictures]
        height, width = self.pictures[0].shape[:2]
        self.area = ((self.size[0] - width) // 2, (self.size[1] - height) // 2, width, height)

    def picture(self, number: int) -> artwork.Picture:
        return artwork.page(self.size, number)

    def draw(self) -> None:
        x, y, width, height = self.area
        self.window.copy_area(self.context, self.pixmaps[self.frame % CYCLE], 0, 0, width, height,
                              x, y)

    def close(self) -> None:
        for pixmap in self.pixmaps:
            pixmap.free()
        super().close()


class Video(Slides):
    def picture(self, number: int) -> artwork.Picture:
        return artwork.photo(artwork.VIDEO_SIZE, number)


class Film(Video):
    """No frame comes twice, so a browser cannot take its JPEG images from a cache."""

    def draw(self) -> None:
        x, y, width, height = self.area
        shift = self.frame % width
        for source, count, place in ((shift, width - shift, x), (0, shift, x + width - shift)):
            self.window.copy_area(self.context, self.pixmaps[self.frame % CYCLE], source, 0, count,
                                  height, place, y)


class Clip(Load):
    """A photograph that turns and grows under grain, so that no frame is a copy of another."""

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.pixmaps = [display.pixmap(self.picture(number)) for number in range(CLIP_FRAMES)]

    @staticmethod
    def picture(number: int) -> artwork.Picture:
        turned = Image.fromarray(artwork.photo((1280, 720), 0)).rotate(
            number / 3, Image.Resampling.BILINEAR)
        box = (240 + number * 16 // 9, 135 + number, 1040 - number * 16 // 9, 585 - number)
        pixels = np.array(turned.resize(CLIP_SIZE, Image.Resampling.BILINEAR, box))
        grain = np.random.default_rng(number).integers(-3, 4, (*CLIP_SIZE[::-1], 1))
        return np.asarray((pixels + grain).clip(0, 255), np.uint8)

    def draw(self) -> None:
        number = abs(self.frame % (2 * CLIP_FRAMES - 2) - (CLIP_FRAMES - 1))
        self.window.copy_area(self.context, self.pixmaps[number], 0, 0, *CLIP_SIZE, 320, 180)


class Scroll(Slides):
    """As a terminal does it: a copy within the window, and one new line."""

    def draw(self) -> None:
        (width, height), line = self.size, artwork.LINE_HEIGHT
        page, row = divmod(self.frame, height // line)
        self.window.copy_area(self.context, self.window, 0, line, width, height - line, 0, 0)
        self.window.copy_area(self.context, self.pixmaps[(page + 1) % CYCLE], 0, row * line, width,
                              line, 0, height - line)


class Drag(Load):
    """A window of text, moved to and fro over a wallpaper."""

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.dragged = display.show(artwork.page((900, 600), 1), at=(100, 100))

    def background(self) -> artwork.Picture:
        return artwork.photo(self.size, 0)

    def draw(self) -> None:
        way = abs((self.frame + 80) % 160 - 80)
        self.dragged.configure(x=100 + 11 * way, y=100 + 4 * way)

    def close(self) -> None:
        self.dragged.destroy()
        super().close()


class Article(Load):
    """Chromium, scrolling a page that keeps its own beat and its own stamp."""

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        folder = display.lab.folder
        self.browser = display.start(
            "chromium", *FLAGS, *(["--no-sandbox"] if os.geteuid() == 0 else []), "--test-type",
            "--kiosk", "--no-first-run", "--window-position=0,0",
            "--window-size={},{}".format(*self.size),
            f"--user-data-dir={folder}/chromium{display.name}",
            artwork.write_article(folder).as_uri())
        self.browser.wait_for(lambda: display.grab((4, 4, 1, 1)).tolist() == [[[255, 0, 0]]],
                              "the article")

    @contextlib.contextmanager
    def playing(self, rate: float) -> Iterator[None]:
        self.display.run("xdotool", "click", 1)
        yield
        self.display.run("xdotool", "click", 1)

    def close(self) -> None:
        self.browser.stop()
        super().close()

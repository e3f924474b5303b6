"""X servers to paint on and to look at."""

import contextlib
import os
import random
import threading

import numpy as np
import Xlib.display
import Xlib.error
import Xlib.protocol.display
import Xlib.protocol.event
from Xlib import X

from .pixel_format import PixelFormat

LARGEST_REQUEST = 200_000
_connecting = threading.Lock()


def _connect(name):
    # python-xlib keeps one set of these tables for all servers, which number things differently.
    tables = {"event_classes": dict(Xlib.protocol.event.event_class),
              "error_classes": dict(Xlib.error.xerror_class), "extension_major_opcodes": {}}
    with _connecting:
        for table, entries in tables.items():
            setattr(Xlib.protocol.display.Display, table, entries)
        connection = Xlib.display.Display(name)
        vars(connection.display).update(tables)
    return connection


class Display:
    """A running X server, and one connection to it: `x`, from python-xlib."""

    def __init__(self, lab, process, number):
        self.lab = lab
        self.process = process
        self.name = f":{number}"
        self.env = {"DISPLAY": self.name}
        self.x = process.wait_for(self._try_to_connect, "an X connection")
        lab.callback(self._disconnect)
        screen = self.x.screen()
        self.root = screen.root
        self.depth = screen.root_depth
        visual = next(visual for depth in screen.allowed_depths for visual in depth.visuals
                      if visual.visual_id == screen.root_visual)
        bits = next(entry.bits_per_pixel for entry in self.x.display.info.pixmap_formats
                    if entry.depth == self.depth)
        masks = (visual.red_mask, visual.green_mask, visual.blue_mask)
        shifts = tuple(max((mask & -mask).bit_length() - 1, 0) for mask in masks)
        self.format = PixelFormat(bits, self.depth, shifts=shifts,
                                  maxima=tuple(mask >> shift for mask, shift in zip(masks, shifts)))

    def again(self):
        """With a connection of its own, for another thread."""
        return Display(self.lab, self.process, self.name[1:])

    def _try_to_connect(self):
        with contextlib.suppress(Xlib.error.DisplayError, Xlib.error.ConnectionClosedError):
            return _connect(self.name)

    def _disconnect(self):
        with contextlib.suppress(Xlib.error.ConnectionClosedError):
            self.x.close()

    def start(self, *command, env=None, **options):
        """Starts an application on this display."""
        return self.lab.start(*command, env={**self.env, **(env or {})}, **options)

    def run(self, *command, env=None, **options):
        return self.lab.run(*command, env={**self.env, **(env or {})}, **options)

    def copy(self, content, *options, selection="clipboard"):
        """Returns xclip, once it owns the selection. It sends a mebibyte or more with INCR."""
        atom = self.x.get_atom(selection.upper())
        before = self.x.get_selection_owner(atom)
        path = self.lab.write(f"copied-{len(self.lab.processes)}", content)
        process = self.start("xclip", "-quiet", "-selection", selection, *options, path)
        process.wait_for(lambda: self.x.get_selection_owner(atom) != before, "the selection")
        return process

    def paste(self):
        """The clipboard's text. When an owner appears between xclip's request for UTF-8 and its
        fallback, xclip prints Latin-1: that must fail one poll, not the test."""
        return self.run("xclip", "-o", "-selection", "clipboard", check=False,
                        errors="replace").stdout

    @property
    def size(self):
        geometry = self.root.get_geometry()
        return geometry.width, geometry.height

    @property
    def pointer(self):
        reply = self.root.query_pointer()
        return reply.root_x, reply.root_y

    def pixmap(self, picture):
        height, width = picture.shape[:2]
        values = self.format.from_rgb(picture).view(np.uint8)
        rows = np.pad(values, ((0, 0), (0, -values.shape[1] % 4)))
        pixmap = self.root.create_pixmap(width, height, self.depth)
        context = pixmap.create_gc()
        step = max(LARGEST_REQUEST // rows.shape[1], 1)
        for y in range(0, height, step):
            band = rows[y:y + step]
            pixmap.put_image(context, 0, y, width, len(band), X.ZPixmap, self.depth, 0,
                             band.tobytes())
            self.x.flush()
        context.free()
        return pixmap

    def paint(self, picture, window=None):
        """Makes `picture` the background of the root, or of `window`, in one step."""
        window = window or self.root
        pixmap = self.pixmap(picture)
        window.change_attributes(background_pixmap=pixmap)
        window.clear_area()
        pixmap.free()
        self.x.sync()

    def show(self, picture, at=(0, 0)):
        """Shows `picture` in a new borderless window, and returns the python-xlib window."""
        height, width = picture.shape[:2]
        window = self.root.create_window(*at, width, height, 0, self.depth, override_redirect=True)
        self.paint(picture, window)
        window.map()
        self.x.sync()
        return window

    def grab(self, area=None):
        """The screen, or its part (x, y, width, height)."""
        x, y, width, height = area or (0, 0, *self.size)
        data = self.root.get_image(x, y, width, height, X.ZPixmap, 0xFFFFFFFF).data
        if isinstance(data, str):  # python-xlib decodes whatever happens to be valid text.
            data = data.encode()
        values = np.frombuffer(data, self.format.dtype).reshape(height, -1)
        return self.format.to_rgb(values[:, :width])


def start_xvfb(lab, size=(640, 480), depth=24, flags=(), launcher=()):
    """`launcher` is a command to run Xvfb under."""
    process = lab.start(*launcher, "Xvfb", "-displayfd", 1, "-screen", 0,
                        f"{size[0]}x{size[1]}x{depth}", "-nolisten", "tcp", "-noreset",
                        "-s", 0, *flags)
    return Display(lab, process, announced_display(process))


def announced_display(process):
    """The number that an X server started with `-displayfd 1` chose."""
    return int(process.wait_for(lambda: process.stdout.endswith("\n") and process.stdout,
                                "a display number"))


def unused_display():
    """A number far above those that `-displayfd` hands out."""
    while True:
        number = random.SystemRandom().randrange(1000, 9000)
        if not any(map(os.path.exists, (f"/tmp/.X{number}-lock", f"/tmp/.X11-unix/X{number}"))):
            return number

"""Other people's viewers."""

import subprocess

import Xlib.error
from Xlib import X

from . import pictures
from .lab import program
from .peers import vnc_password_file
from .xserver import start_xvfb


def start_cursorless_xvfb(lab, size):
    """Neither the server nor a viewer then draws a cursor into the picture."""
    display = start_xvfb(lab, size)
    blank = display.root.create_pixmap(1, 1, 1)
    blank.fill_rectangle(blank.create_gc(foreground=0), 0, 0, 1, 1)
    display.root.change_attributes(cursor=blank.create_cursor(blank, (0, 0, 0), (0, 0, 0), 0, 0))
    display.x.sync()
    return display


class Viewer:
    def wait_for_picture(self, expected, least_psnr=None):
        def difference():
            picture = self.picture(expected.shape[1::-1])
            if picture is None:
                return "there is no picture of that size"
            if least_psnr is None:
                return pictures.difference(picture, expected)
            psnr = pictures.psnr(picture, expected)
            return psnr < least_psnr and f"the PSNR is {psnr:.1f} dB"
        try:
            self.process.wait_for(lambda: not difference(), "the picture")
        except AssertionError as error:
            raise AssertionError(f"{error}: {difference()}") from None


class LibVncViewer(Viewer):
    def __init__(self, lab, server, encodings, compression=2, quality=-1):
        self.path = lab.folder / f"libvnc-{len(lab.processes)}.ppm"
        self.process = lab.start(program("libvnc-viewer"), server.port, self.path, encodings,
                                 compression, quality, server.password or "",
                                 stdin=subprocess.PIPE)

    def picture(self, size):
        picture = pictures.load(self.path) if self.path.exists() else None
        return picture if picture is not None and picture.shape[1::-1] == size else None

    @property
    def clipboard(self):
        path = self.path.with_suffix(".ppm.text")
        return path.read_bytes() if path.exists() else None

    def _command(self, *words):
        self.process.popen.stdin.write((" ".join(map(str, words)) + "\n").encode())
        self.process.popen.stdin.flush()

    def type(self, text):
        for character in text:
            self._command("key", ord(character), 1)
            self._command("key", ord(character), 0)

    def hold(self, letter):
        self._command("key", ord(letter), 1)

    def press(self, x, y):
        self._command("pointer", x, y, 1)

    def click(self, x, y):
        self.press(x, y)
        self._command("pointer", x, y, 0)


class WindowViewer(Viewer):
    """A viewer that has `display` to itself, with no window manager."""

    def __init__(self, lab, display, server, *command):
        self.display = display
        if server:
            login = ["-passwd", vnc_password_file(lab, server.password)] if server.password else []
            command += (*login, f"127.0.0.1::{server.port}")
        self.process = lab.start(*command, env=display.env)
        self.window = self.origin = None

    def picture(self, size):
        try:
            for window in self.display.root.query_tree().children:
                place = window.get_geometry()
                if ((place.width, place.height) == size
                        and window.get_attributes().map_state == X.IsViewable):
                    self.window = window
                    self.origin = place.x + place.border_width, place.y + place.border_width
                    return self.display.grab((*self.origin, *size))
        except Xlib.error.XError:  # A window went away while it was being looked at.
            pass
        return None

    def _keyboard(self, *words):
        self.window.set_input_focus(X.RevertToPointerRoot, X.CurrentTime)
        self.display.x.sync()
        self.display.run("xdotool", *words)

    def _mouse(self, x, y, *words):
        self.display.run("xdotool", "mousemove", self.origin[0] + x, self.origin[1] + y, *words)

    def type(self, text):
        self._keyboard("type", text)

    def hold(self, letter):
        self._keyboard("keydown", letter)

    def press(self, x, y):
        self._mouse(x, y, "mousedown", 1)

    def click(self, x, y):
        self._mouse(x, y, "click", 1)


def start_tigervnc_viewer(lab, display, server, *options):
    return WindowViewer(lab, display, server, "xtigervncviewer", "-AutoSelect=0", "-RemoteResize=0",
                        "-MenuKey=", "-Shared", "-AlertOnFatalError=0", "-ReconnectOnError=0",
                        *options)


def start_tightvnc_viewer(lab, display, server, *options):
    return WindowViewer(lab, display, server, "xtightvncviewer", "-shared", *options)

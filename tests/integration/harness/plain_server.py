"""A VNC server that sends the bytes that a test gives it. It shares no code with the tool."""

import itertools
import select
import socket
import struct

import numpy as np

from . import pictures
from .lab import free_port
from .pixel_format import PixelFormat
from .waiting import TIMEOUT, wait_for
from .xserver import start_xvfb

SIZE = (280, 200)
GREEN = (0, 255, 0)
SET_FORMAT, SET_ENCODINGS, REQUEST, KEY, POINTER, SET_SIZE = 0, 2, 3, 4, 5, 251


def rectangle(area, encoding, data=b""):
    return struct.pack(">4Hi", *area, encoding) + data


class Visit:
    """Starts the viewer of a `viewer_survey.Launch`, and takes its connection."""

    def __init__(self, lab, launch):
        listener = lab.enter_context(socket.create_server(("127.0.0.1", 0)))
        listener.settimeout(TIMEOUT)
        port = listener.getsockname()[1]
        if launch.websocket:
            target, port = f"127.0.0.1:{port}", free_port()
            lab.start("websockify", f"127.0.0.1:{port}", target).wait_for_output("proxying from")
        self.display = start_xvfb(lab, (800, 600))
        command = launch.command.replace("{port}", str(port))
        self.viewer = self.display.start("sh", "-c", f"exec {command}", env=launch.env)
        self.socket = lab.enter_context(listener.accept()[0])
        self.socket.settimeout(TIMEOUT)


class PlainServer(Visit):
    def __init__(self, lab, launch):
        super().__init__(lab, launch)
        self.format = PixelFormat()
        self.socket.sendall(b"RFB 003.008\n")
        self.read(12)

    def read(self, count):
        data = b""
        while len(data) < count:
            if not (more := self.socket.recv(count - len(data))):
                raise EOFError
            data += more
        return data

    def admit(self, natural=PixelFormat()):
        self.format = natural
        self.socket.sendall(b"\1\1")
        self.read(1)
        self.socket.sendall(bytes(4))
        self.read(1)
        self.socket.sendall(struct.pack(">HH", *SIZE) + natural.serialise() + bytes(4))
        self.next(REQUEST)
        return self

    def receive(self):
        """The type of the next message, and the rest of it."""
        kind, = self.read(1)
        body = self.read({SET_FORMAT: 19, SET_ENCODINGS: 3, REQUEST: 9, KEY: 7, POINTER: 5,
                          SET_SIZE: 7}[kind])
        if kind == SET_FORMAT:
            self.format = PixelFormat.parse(body[3:])
        elif kind == SET_ENCODINGS:
            body += self.read(4 * int.from_bytes(body[1:], "big"))
        elif kind == SET_SIZE:
            body += self.read(16 * body[5])
        return kind, body

    def next(self, wanted):
        while (message := self.receive())[0] != wanted:
            pass
        return message[1]

    def pixels(self, size, colour):
        return self.format.from_rgb(pictures.solid(size, colour)).tobytes()

    def update(self, *rectangles):
        self.socket.sendall(struct.pack(">BxH", 0, len(rectangles)) + b"".join(rectangles))

    def wait_for_colour(self, colour):
        """The middle of the area of the display that has it."""
        def middle():
            places = np.argwhere((self.display.grab() == colour).all(axis=2))
            return len(places) > 9999 and tuple(int(each) for each in places.mean(axis=0)[::-1])
        return wait_for(middle, f"a picture in {colour}")

    def provoke(self, wanted, *words):
        """Moves the pointer onto the picture, and runs xdotool with those words, until messages of
        that type come. A window may move, and gtk-vnc keeps the first move to itself."""
        steps, bodies = itertools.count(), []

        def attempt():
            x, y = self.wait_for_colour(GREEN)
            self.display.run("xdotool", "mousemove", x + next(steps) % 2, y, *words)
            while select.select([self.socket], [], [], 0)[0]:
                kind, body = self.receive()
                bodies.extend([body] * bool(wanted(kind, body)))
            return bodies
        return wait_for(attempt, "the viewer's message")

    def enter(self):
        """Shows a picture, and puts the pointer on it."""
        self.update(rectangle((0, 0, *SIZE), 0, self.pixels(SIZE, GREEN)))
        self.next(REQUEST)
        self.provoke(lambda kind, _: kind == POINTER)
        return self

    def expect_hang_up(self):
        """Gives the viewer updates for as long as it asks, and fails if it goes on asking."""
        try:
            for _ in range(9):
                self.update(rectangle((0, 0, 1, 1), 0, self.pixels((1, 1), GREEN)))
                self.next(REQUEST)
        except (EOFError, ConnectionError):
            return
        raise AssertionError("the viewer went on")

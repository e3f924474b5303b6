"""What any Wayland compositor's tests need."""

import re

import numpy as np

from .lab import program
from .server import Server, serving
from .waiting import wait_equal, wait_for


class Compositor:
    """Its clients need `env`."""

    def start(self, *command, env=None, **options):
        return self.lab.start(*command, env={**self.env, **(env or {})}, **options)

    def run(self, *command, **options):
        return self.lab.run(*command, env=self.env, **options)

    def launch_server(self, *options, env=None):
        """It has to find the desktop by itself."""
        return self.start(program("deskproto-server"), *serving(self.lab, *options), env=env)

    def serve(self, *options, env=None):
        return Server(self.lab, self.launch_server(*options, env=env), self, None)

    def copy(self, text):
        self.start("wl-copy", "--foreground", stdin=self.lab.enter_context(
            open(self.lab.write(f"copied-{len(self.lab.processes)}", text))))

    def paste(self):
        return self.run("wl-paste", "--no-newline", check=False).stdout


class Terminal:
    """foot, which keeps what is typed into it. It is `BACKGROUND` but for that text."""
    BACKGROUND = (0x12, 0x34, 0x56)

    def __init__(self, compositor, *options):
        self.path = compositor.lab.write(f"typed-{len(compositor.lab.processes)}", "")
        self.process = compositor.start(
            "foot", "-o", "colors.background=123456", *options, "sh", "-c",
            f"stty -icanon; cat > '{self.path}'")

    @property
    def text(self):
        return self.path.read_text(errors="replace")

    def wait_for_text(self, expected):
        wait_equal(lambda: self.text, expected)

    def wait_until_shown(self, viewer):
        def share():
            # Under a compositor with colour management, foot's colours are a little off.
            return (abs(viewer.picture - np.array(self.BACKGROUND)) < 8).all(axis=2).mean()
        viewer.until(lambda: share() > 0.3, "foot")


class EventViewer:
    """wev, which prints its events."""

    def __init__(self, compositor):
        self.process = compositor.start("stdbuf", "-oL", "wev")
        self.process.wait_for_output(r"wl_keyboard\] enter")

    def find(self, pattern):
        return re.findall(pattern, self.process.stdout)

    @property
    def keys(self):
        """Each press or release: its time in milliseconds, whether it is down, and its symbol."""
        return [(int(time), state == "1", name) for time, state, name
                in self.find(r"time: (\d+); key: \d+; state: (\d).*\n\s*sym: (\S+)")]

    @property
    def position(self):
        places = self.find(r"x, y: (\d+)\.\d+, (\d+)\.")
        return places and tuple(map(int, places[-1]))

    def wait_for(self, pattern):
        return wait_for(lambda: self.find(pattern), pattern)

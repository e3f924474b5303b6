"""deskproto-server --headless."""

import os
import shutil
import signal
import tempfile

import pytest

from harness.lab import marked_processes, program
from harness.server import Server, serving
from harness.waiting import wait_equal, wait_for
from harness.xserver import start_xvfb
from test_screen import RESIZABLE, request_size


class Place:
    """Where a server keeps its files, with a mark on all that it starts."""

    def __init__(self, lab):
        self.lab = lab
        self.folder = lab.enter_context(tempfile.TemporaryDirectory())

    def launch(self, *options, audio=False, env=None):
        return self.lab.start(program("deskproto-server"), "--headless",
                              *serving(self.lab, *options, audio=audio),
                              env={"TMPDIR": self.folder, **(env or {})})

    def serve(self, *options, **settings):
        return Server(self.lab, self.launch(*options, **settings), None, None)

    @property
    def processes(self):
        return marked_processes(f"TMPDIR={self.folder}")

    def assert_nothing_is_left(self):
        assert (self.processes, os.listdir(self.folder)) == ([], [])


@pytest.fixture
def place(lab):
    return Place(lab)


def test_it_serves_the_command_and_ends_with_its_status(lab, place):
    typed = lab.folder / "typed"
    script = (f"setsid sh -c 'trap \"\" TERM; sleep 999' & xterm -bg '#123456' -geometry 200x99+0+0"
              f" -e sh -c 'head -n 1 > {typed}'; exit 7")
    server = place.serve("--size", "640x400", "--", "sh", "-c", script, audio=True)
    viewer = server.connect(encodings=RESIZABLE)
    assert viewer.size == (640, 400)
    viewer.refresh()
    viewer.until(lambda: tuple(viewer.picture[300, 300]) == (0x12, 0x34, 0x56), "the terminal")
    for size in [(2560, 1440), (320, 480)]:
        assert request_size(viewer, size)[1:3] == (0, size)
    assert {"Xvfb", "pulseaudio", "sleep"} <= set(place.processes)

    viewer.pointer(50, 50)
    viewer.type("Hello")
    viewer.tap(0xFF0D)
    assert server.process.wait() == 7
    assert typed.read_text() == "Hello\n"
    place.assert_nothing_is_left()


def test_the_command_reaches_only_its_own_display_and_sound(lab, place):
    own = start_xvfb(lab)
    server = place.serve("--", "sh", "-c", 'echo "on $DISPLAY$WAYLAND_DISPLAY."; '
                         "pactl list short sinks; echo over; sleep 999", audio=True,
                         env={**own.env, "WAYLAND_DISPLAY": "wayland-0"})
    display = server.process.wait_for_output(r"on (:\d+)\.")[1]
    server.process.wait_for_output("(?s)null-sink.*over")
    assert display != own.name
    stranger = lab.run("xdpyinfo", "-display", display, check=False)
    assert stranger.returncode != 0 and "uthoriz" in stranger.stderr


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_nothing(place, ending):
    server = place.serve("--", "sleep", 999, audio=True)
    server.process.popen.send_signal(ending)
    assert server.process.wait() == 0
    place.assert_nothing_is_left()


def test_when_it_is_killed_its_servers_end(place):
    place.serve("--", "xeyes", audio=True).process.popen.kill()
    wait_equal(lambda: place.processes, [])


def test_a_port_in_use_starts_no_command(lab, place):
    first = Place(lab).serve("--", "sleep", 999)
    second = place.launch("--rfb", first.port, "--", "touch", lab.folder / "started")
    assert second.wait() == 1 and "in use" in second.stderr
    assert not (lab.folder / "started").exists()
    place.assert_nothing_is_left()


@pytest.mark.parametrize("script", [".xsession", ".xinitrc"])
def test_with_no_command_it_starts_the_usual_session(lab, place, script):
    (lab.home / script).write_text('xdpyinfo > "$HOME/seen"; sleep 999')
    place.serve()
    seen = lab.home / "seen"
    wait_for(lambda: seen.exists() and "1280x720 pixels" in seen.read_text(), "the session")


@pytest.mark.parametrize("present, advice", [
    ([], "install the package xvfb"),
    (["Xvfb"], "install the package pulseaudio, or add --no-audio"),
    (["Xvfb", "pulseaudio"], "no desktop session to start; install one, such as the package")])
def test_a_missing_program_is_named_with_its_package(lab, place, present, advice):
    for name in present:
        (lab.home / name).symlink_to(shutil.which(name))
    process = place.launch(audio=True, env={"PATH": str(lab.home)})
    assert process.wait() == 1 and advice in process.stderr


def test_a_missing_command_is_named(place):
    process = place.launch("--", "no-such-program")
    assert process.wait() == 1 and "'no-such-program'" in process.stderr
    place.assert_nothing_is_left()

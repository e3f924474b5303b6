"""Other people's RDP clients, and deskproto-server for them to connect to."""

import contextlib
import re
import shutil
import subprocess
import tempfile

from .lab import program
from .viewers import WindowViewer

ALSA_TO_PULSE = "pcm.!default { type pulse }\nctl.!default { type pulse }\n"
FREERDP = 3 if shutil.which("xfreerdp3") else 2
NO_PIPELINE = ["/bpp:32"] if FREERDP == 2 else ["-gfx"]


class RdpServer:
    """deskproto-server with only its RDP port. A `password` of None asks for none."""

    def __init__(self, lab, display, *options, password="test", sound_server=None):
        self.display = display
        self.password = password
        login = ["--no-auth"] if password is None else [
            "--password-file", lab.write(f"password-{len(lab.processes)}", password)]
        self.process = lab.start(
            program("deskproto-server"), "--display", display.name, "--rdp", "127.0.0.1:0", *login,
            *([] if sound_server else ["--no-audio"]), *options,
            env=sound_server.env if sound_server else None)
        self.process.wait_for_output("^Ready")
        self.url, port = re.search(r"(rdp://127\.0\.0\.1:(\d+))", self.process.stdout).groups()
        self.port = self.rdp_port = int(port)


class RdpClient(WindowViewer):
    """A client that has `display` to itself, and a new home: it knows no certificate yet."""

    def __init__(self, lab, display, command, sound_server, env, answer=b""):
        self.display = display
        self.window = self.origin = None
        home = tempfile.mkdtemp(dir=lab.folder)
        lab.write(f"{home}/.asoundrc", ALSA_TO_PULSE)
        self.process = lab.start(*command, stdin=subprocess.PIPE, bufsize=0, env={
            "HOME": home, **display.env, **(sound_server.env if sound_server else {}),
            **(env or {})})
        with contextlib.suppress(BrokenPipeError):
            self.process.popen.stdin.write(answer)


def xfreerdp(lab, display, port, password="test", size=(320, 240), sound_server=None, options=(),
             env=None):
    """With a `sound_server`, it plays there."""
    name, keyboard = ("xfreerdp", "0x409") if FREERDP == 2 else ("xfreerdp3", "layout:0x409")
    command = [name, f"/v:127.0.0.1:{port}", "/u:test", f"/p:{password}",
               "/client-hostname:client", "/size:{}x{}".format(*size), f"/kbd:{keyboard}",
               *([] if any(option.startswith("/cert") for option in options) else ["/cert:ignore"]),
               *(["/sound:sys:pulse,latency:200"] if sound_server else []), *options]
    return RdpClient(lab, display, command, sound_server, env)


def rdesktop(lab, display, port, password="test", size=(320, 240), sound_server=None, options=(),
             env=None):
    """With a `sound_server`, it plays there. It is told to trust any certificate.

    Give the desktop's `size`: with any other, it needs a window manager to size its window.
    """
    command = ["rdesktop", "-u", "test", "-p", password, "-n", "client", "-k", "en-us", "-a", 32,
               "-g", "{}x{}".format(*size), *(["-r", "sound:local:alsa"] if sound_server else []),
               *options, f"127.0.0.1:{port}"]
    return RdpClient(lab, display, command, sound_server, env, answer=b"yes\n" * 4)

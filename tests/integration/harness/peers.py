"""Other people's VNC servers, on loopback."""

import contextlib
import signal
import subprocess

import numpy as np

from . import pictures
from .lab import free_port, program
from .rfb import Client, connect, reversed_bits, des
from .xserver import Display, announced_display, start_xvfb, unused_display

PASSWORD_FILE_KEY = bytes([23, 82, 107, 6, 35, 78, 88, 7])


class Peer:
    """`display` is None if there is no X server. It may then be known to show `picture`."""

    def __init__(self, lab, process, port, display, password, picture=None):
        self.picture = picture
        self.lab = lab
        self.process = process
        self.port = port
        self.display = display
        self.password = password
        self.url = f"vnc://127.0.0.1:{port}"
        process.wait_for(lambda: listening(port), f"port {port}")

    def connect(self, **options):
        options.setdefault("password", self.password)
        return Client(self.lab.enter_context(connect(self.port)), **options)

    def grab(self):
        """The screen, by a way that does not involve RFB."""
        if self.display:
            return self.display.grab()
        if self.picture is not None:
            return self.picture
        path = self.lab.folder / f"screen-{self.port}.ppm"
        path.unlink(missing_ok=True)
        self.process.popen.stdin.write(f'screendump "{path}"\n'.encode())
        self.process.popen.stdin.flush()

        def complete():
            with contextlib.suppress(OSError, ValueError):
                return [pictures.load(path)]
        return self.process.wait_for(complete, "a screen dump")[0]


def listening(port):
    """Asks the kernel, since some servers count a probing connection as a failed login."""
    with open("/proc/net/tcp") as table:
        return f" 0100007F:{port:04X} 00000000:0000 0A " in table.read()


def vnc_password_file(lab, password):
    """A file as `vncpasswd` writes it, for `-rfbauth` and `-passwd`."""
    block = password.encode()[:8].ljust(8, b"\0")
    return lab.write(f"vncpasswd-{block.hex()}", des(reversed_bits(PASSWORD_FILE_KEY), block))


def _rfbauth(lab, password):
    return [] if password is None else ["-rfbauth", vnc_password_file(lab, password)]


def _tigervnc_options(lab, port, password):
    return ["-localhost", "-rfbport", port, "-UseBlacklist=0", *_rfbauth(lab, password),
            "-SecurityTypes", "None" if password is None else "VncAuth"]


def start_xtigervnc(lab, size=(640, 480), depth=24, password=None, flags=()):
    port = free_port()
    process = lab.start("Xtigervnc", "-displayfd", 1, "-geometry", "{}x{}".format(*size),
                        "-depth", depth, "-nolisten", "tcp", "-noreset", "-s", 0,
                        *_tigervnc_options(lab, port, password), *flags)
    return Peer(lab, process, port, Display(lab, process, announced_display(process)), password)


def start_x0tigervnc(lab, size=(640, 480), depth=24, password=None, flags=(), display=None):
    display = display or start_xvfb(lab, size, depth)
    port = free_port()
    process = lab.start("X0tigervnc", "-display", display.name,
                        *_tigervnc_options(lab, port, password), *flags)
    return Peer(lab, process, port, display, password)


def start_x11vnc(lab, size=(640, 480), depth=24, password=None, flags=(), display=None):
    display = display or start_xvfb(lab, size, depth)
    port = free_port()
    # Without the variable it ignores cursors and selections at first, to spare a display manager.
    process = lab.start("x11vnc", "-display", display.name, "-localhost", "-noipv6", "-rfbport",
                        port, "-forever", "-shared", *(_rfbauth(lab, password) or ["-nopw"]),
                        *flags, env={"X11VNC_AVOID_WINDOWS": "never"})
    process.stop_signal = signal.SIGINT  # Its handler for SIGTERM can deadlock.
    return Peer(lab, process, port, display, password)


def start_xtightvnc(lab, size=(640, 480), depth=24, password=None, flags=()):
    port, number = free_port(), unused_display()
    process = lab.start("Xtightvnc", f":{number}", "-geometry", "{}x{}".format(*size), "-depth",
                        depth, "-localhost", "-rfbport", port, "-fp", "/usr/share/fonts/X11/misc",
                        "-nolisten", "tcp", *_rfbauth(lab, password), *flags)
    return Peer(lab, process, port, Display(lab, process, number), password)


def start_qemu(lab, password=None, flags=(), vnc_options=""):
    """A paused machine, whose screen is a still 640x480 message."""
    port = free_port()
    listener, secret = f"127.0.0.1:{port - 5900}{vnc_options}", []
    if password is not None:
        listener += ",password-secret=login"
        secret = ["-object", f"secret,id=login,file={lab.write(f'secret-{port}', password)}"]
    process = lab.start("qemu-system-x86_64", "-S", "-nodefaults", "-nic", "none", "-vga", "std",
                        "-monitor", "stdio", *secret, "-vnc", listener, *flags,
                        stdin=subprocess.PIPE)
    return Peer(lab, process, port, None, password)


def start_libvncserver(lab, picture, password=None):
    """A plain program on LibVNCServer."""
    port, (height, width, _) = free_port(), picture.shape
    pixels = lab.write(f"picture-{port}.rgbx", np.dstack([picture, picture[..., 0]]).tobytes())
    process = lab.start(program("libvnc-server"), pixels, width, height, "-rfbport", port,
                        "-listen", "127.0.0.1", "-deferupdate", 1, *_rfbauth(lab, password))
    return Peer(lab, process, port, None, password, picture)


def start_wayvnc(lab, sway, *flags, password=None):
    port = free_port()
    process = lab.start("wayvnc", *flags, "127.0.0.1", port, env=sway.env)
    return Peer(lab, process, port, None, password, sway.picture)


def start_websockify(lab, server):
    port = free_port()
    process = lab.start("websockify", f"127.0.0.1:{port}", f"127.0.0.1:{server.port}")
    peer = Peer(lab, process, port, server.display, server.password)
    peer.url = f"ws://127.0.0.1:{port}/"
    return peer


PEERS = {"Xtigervnc": start_xtigervnc, "x11vnc": start_x11vnc, "Xtightvnc": start_xtightvnc,
         "QEMU": start_qemu}

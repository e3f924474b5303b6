"""mutter with no screen or GPU, in a session with a bus, PipeWire and the portal of its own."""

import os
import tempfile

from .wayland import Compositor


class Mutter(Compositor):
    """With no `size` it has no monitor."""

    def __init__(self, lab, size=(1280, 720)):
        self.lab = lab
        folder = lab.enter_context(tempfile.TemporaryDirectory())
        lab.write(f"{folder}/doc", "")  # The document portal then mounts nothing there.
        bus = f"unix:path={folder}/bus"
        self.env = {"XDG_RUNTIME_DIR": folder, "WAYLAND_DISPLAY": "wayland-0",
                    "DBUS_SESSION_BUS_ADDRESS": bus, "DBUS_SYSTEM_BUS_ADDRESS": bus,
                    "XDG_CURRENT_DESKTOP": "GNOME", "XDG_SESSION_TYPE": "wayland",
                    "GSETTINGS_BACKEND": "keyfile", "GTK_A11Y": "none", "GSK_RENDERER": "cairo"}

        def start_until(socket, *command):
            process = self.start(*command)
            process.wait_for(lambda: os.path.exists(f"{folder}/{socket}"), socket)
            return process
        start_until("bus", "dbus-daemon", "--session", "--nofork", f"--address={bus}")
        start_until("pipewire-0", "pipewire")
        self.start("wireplumber")
        monitor = ["--virtual-monitor", "{}x{}".format(*size)] if size else []
        self.process = start_until("wayland-0", "mutter", "--headless", "--wayland", "--no-x11",
                                   "--sm-disable", *monitor)
        self.process.wait_for(lambda: self.run(
            "dbus-send", "--print-reply", "--dest=org.gnome.Mutter.RemoteDesktop", "/",
            "org.freedesktop.DBus.Peer.Ping", check=False).returncode == 0, "its interface")

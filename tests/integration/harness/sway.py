"""sway with no screen, GPU or seat."""

import os
import tempfile

from . import pictures


class Sway:
    """Shows `picture`. Its clients need `env`."""

    def __init__(self, lab, picture):
        self.picture = picture
        # sway refuses to run as root, and so gets a folder that another user can reach.
        folder = lab.enter_context(tempfile.TemporaryDirectory())
        pictures.save(picture, f"{folder}/picture.png")
        height, width, _ = picture.shape
        with open(f"{folder}/config", "w") as config:
            print("xwayland disable", "seat * hide_cursor 100",
                  f"output * mode {width}x{height} bg {folder}/picture.png center",
                  sep="\n", file=config)
        as_user = []
        if os.getuid() == 0:
            lab.run("chown", "-R", "nobody", folder)
            as_user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]
        self.process = lab.start(*as_user, "sway", "-c", f"{folder}/config", env={
            "XDG_RUNTIME_DIR": folder, "WLR_BACKENDS": "headless", "WLR_RENDERER": "pixman"})
        self.process.wait_for(lambda: os.path.exists(f"{folder}/wayland-1"), "its socket")
        self.env = {"XDG_RUNTIME_DIR": folder, "WAYLAND_DISPLAY": "wayland-1"}

"""sway with no screen, GPU or seat."""

import glob
import io
import os
import tempfile

from . import pictures
from .wayland import Compositor


class Sway(Compositor):
    """Shows `picture` on each output."""

    def __init__(self, lab, picture, outputs=1, settings=("seat * hide_cursor 100",)):
        self.lab = lab
        self.picture = picture
        # sway refuses to run as root, and so gets a folder that another user can reach.
        folder = lab.enter_context(tempfile.TemporaryDirectory())
        pictures.save(picture, f"{folder}/picture.png")
        height, width, _ = picture.shape
        with open(f"{folder}/config", "w") as config:
            print("xwayland disable", "default_border none", *settings,
                  f"output * mode {width}x{height} bg {folder}/picture.png center",
                  sep="\n", file=config)
        as_user = []
        if os.getuid() == 0:
            lab.run("chown", "-R", "nobody", folder)
            as_user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]
        self.process = lab.start(*as_user, "sway", "-c", f"{folder}/config", env={
            "XDG_RUNTIME_DIR": folder, "WLR_BACKENDS": "headless", "WLR_RENDERER": "pixman",
            "WLR_HEADLESS_OUTPUTS": str(outputs)})
        control, = self.process.wait_for(lambda: glob.glob(f"{folder}/sway-ipc.*"), "its socket")
        self.env = {"XDG_RUNTIME_DIR": folder, "WAYLAND_DISPLAY": "wayland-1", "SWAYSOCK": control}
        self.process.wait_for(lambda: "HEADLESS" in self.run(
            "swaymsg", "-t", "get_outputs", check=False).stdout, "its outputs")

    def grab(self, output="HEADLESS-1"):
        """The compositor's own screenshot."""
        shot = self.run("grim", "-c", "-t", "ppm", "-o", output, "-", text=False).stdout
        return pictures.load(io.BytesIO(shot))

    def wait_for_background(self):
        self.process.wait_for(
            lambda: (self.grab() == self.picture).all(axis=2).mean() > 0.9, "its background")

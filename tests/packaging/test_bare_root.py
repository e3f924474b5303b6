"""The Debian package in a root that has nothing else, as a user who is not root."""

import platform
import re
import shutil
import signal

import numpy as np

from harness.sound import RATE
from harness.waiting import wait_for
from harness.web import Ear
from tools import ROOT, run

pytest_plugins = ["harness.web_fixtures"]

# The tone stands for a program on that desktop.
AS_THE_USER = """
  (until [ -S /tmp/deskproto-*/sound ]; do sleep 0.1; done
   while pacat --server=unix:$(echo /tmp/deskproto-*/sound) --rate=48000 </tmp/tone; do :; done) &
  exec deskproto-server --headless --tls --port 0
"""


def test_one_command_gives_a_desktop_with_sound_over_tls(lab, packages, speakers, visit):
    root = lab.folder / "root"
    within = [ROOT / "scripts/in-root", platform.freedesktop_os_release()["VERSION_CODENAME"], root]
    lab.callback(shutil.rmtree, root)
    run(*within, "true")
    shutil.copy(packages["deskproto"], root / "tmp/deskproto.deb")
    wave = 10000 * np.sin(2 * np.pi * 440 * np.arange(10 * RATE) / RATE)
    (root / "tmp/tone").write_bytes(np.repeat(wave, 2).astype("<i2").tobytes())
    run(*within, "sh", "-c", "apt-get -qq update && DEBIAN_FRONTEND=noninteractive apt-get -qq "
        "install /tmp/deskproto.deb && useradd --create-home user")

    server = lab.start(*within, "runuser", "-l", "user", "-c", AS_THE_USER)
    server.stop_signal = signal.SIGKILL  # Its namespaces end with it.
    server.wait_for_output("^Ready")
    port, token = re.search(r"(?s)https://127.0.0.1:(\d+).*Token: +(\w+)", server.stdout).groups()
    ear = Ear(lab, speakers)
    page = visit(f"http://127.0.0.1:{port}/#token={token}", size=(1280, 768),
                 ignoreHTTPSErrors=True)
    assert page.read("location.protocol") == "https:"
    wait_for(lambda: page.picture[-20:].std() > 10, "the desktop's task bar")
    page.page.click(400, 400)

    def loudest():
        left = ear.latest[:, 0]
        return len(left) == RATE // 2 and 2 * np.abs(np.fft.rfft(left)).argmax()
    wait_for(lambda: loudest() == 440, "the tone")
    page.press_button("People")
    page.page.wait_for("() => document.querySelector('#people li')")
    page.page.screenshot(lab.folder / "desktop.png")

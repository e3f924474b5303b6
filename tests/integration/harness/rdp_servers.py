"""Real RDP servers with a tone playing, for `deskproto check` and `replay`."""

import collections
import re

from .check import baseline
from .rdp_clients import RdpServer
from .sound import SoundServer
from .xrdp import Xrdp
from .xserver import start_xvfb

PASSWORD = "s3cret-pässword"
XRDP_BASELINE = baseline("xrdp")

Target = collections.namedtuple("Target", "arguments display")
Target.__doc__ = "`arguments` are the URL and the login options."


def _login(lab):
    return "--password-file", lab.write("rdp password", PASSWORD)


def our_server(lab, playing=True):
    sound = SoundServer(lab)
    if playing:
        sound.play_tones()
    display = start_xvfb(lab, (320, 240))
    url = RdpServer(lab, display, password=PASSWORD, sound_server=sound).url
    return Target((url, "--insecure", *_login(lab)), display)


def xrdp_server(lab, close_every=None):
    server = Xrdp(lab)
    server.keep_playing(close_every)
    # Given no password, xrdp 0.10 stops at its login screen.
    return Target((server.url, "--ca-file", server.certificate, *_login(lab)),
                  server.screen.display)


def known_of_xrdp():
    return set(re.findall(r"^[^#\s]+", XRDP_BASELINE.read_text(), re.MULTILINE))

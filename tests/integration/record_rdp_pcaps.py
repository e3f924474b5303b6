"""Records the sessions in pcaps/rdpsnd, with tcpdump on loopback. That needs root.

    /usr/bin/python3 tests/integration/record_rdp_pcaps.py [NAME...]
"""

import subprocess
import sys
import tempfile

import record_pcaps
from harness import pictures
from harness.lab import ROOT
from harness.sound import SoundServer
from harness.xrdp import Xrdp
from harness.xserver import start_xvfb
from record_pcaps import Recording, rest

SIZE = (200, 200)
BLOCKS = 4


def xfreerdp(port, tls):
    return ["xfreerdp", f"/v:127.0.0.1:{port}", "/u:test", "/p:test", "/client-hostname:client",
            "/size:{}x{}".format(*SIZE), "/sound:sys:pulse", "/cert:ignore",
            "/sec:tls" if tls else "/sec:rdp"]


def rdesktop(port, _tls):
    return ["rdesktop", "-e", "-u", "test", "-p", "test", "-n", "client", "-g",
            "{}x{}".format(*SIZE), "-a", "32", "-r", "sound:local:alsa", f"127.0.0.1:{port}"]


def record(lab, client, tls):
    sound = SoundServer(lab)
    (lab.home / ".asoundrc").write_text("pcm.!default { type pulse }\n")
    display = start_xvfb(lab, (320, 240))
    server = Xrdp(lab, tls=tls, size=SIZE)
    server.screen.display.paint(pictures.solid(SIZE, (32, 96, 160)))
    with lab.capturing(server.port):
        display.start(*client(server.port, tls), env=sound.env, stdin=subprocess.DEVNULL)
        rest()
        display.run("xdotool", "mousemove", 50, 60, "click", 1, "type", "hi")
        server.play(0 if tls else BLOCKS)
        rest()


SESSIONS = {"xrdp-xfreerdp2-input": (xfreerdp, False), "xrdp-rdesktop": (rdesktop, False),
            "xrdp-tls": (xfreerdp, True)}

if __name__ == "__main__":
    record_pcaps.FOLDER = ROOT / "pcaps/rdpsnd"
    for name in sys.argv[1:] or SESSIONS:
        with tempfile.TemporaryDirectory() as scratch, Recording(scratch, name) as recording:
            record(recording, *SESSIONS[name])
        print(name, flush=True)

"""Real RDP servers with a tone playing, for `deskproto check` and `replay`."""

import collections
import re
import shutil

from .check import baseline
from .lab import free_port
from .peers import listening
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


def _listening_at(process, port):
    process.wait_for(lambda: listening(port), f"port {port}")
    return f"rdp://127.0.0.1:{port}", "--insecure"


def weston_server(lab):
    """It has no sound. Its usual shell quits if a client comes and goes within a moment."""
    port, certificate, key = free_port(), lab.folder / "weston.pem", lab.folder / "weston.key"
    lab.run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=weston",
            "-out", certificate, "-keyout", key)
    process = lab.start("weston", "--backend=rdp-backend.so", "--shell=kiosk-shell.so",
                        "--address=127.0.0.1", f"--port={port}", f"--rdp-tls-cert={certificate}",
                        f"--rdp-tls-key={key}", env={"XDG_RUNTIME_DIR": str(lab.home)})
    return Target(_listening_at(process, port), None)


def shadow_server(lab, nla=False):
    """FreeRDP's. It offers its formats, and on X11 has no sound to send."""
    port, display = free_port(), start_xvfb(lab, (320, 240))
    security = ["-auth", "/sec:tls"]
    if nla:
        digest = lab.run("openssl", "md4", "-provider", "legacy", "-r",
                         lab.write("wide password", PASSWORD.encode("utf-16le"))).stdout[:32]
        users = lab.write("users", f"deskproto:::{digest}:::\n")
        security = ["+auth", "/sec:nla", f"/sam-file:{users}"]
    process = lab.start(
        shutil.which("freerdp-shadow-cli3") or "freerdp-shadow-cli", f"/port:{port}",
        "/bind-address:127.0.0.1", *security, env={"DISPLAY": display.name})
    return Target((*_listening_at(process, port), *(_login(lab) if nla else ())), display)


RDP_SERVERS = {"deskproto-server": our_server, "xrdp": xrdp_server, "weston": weston_server,
               "FreeRDP-shadow": shadow_server}


def known_of_xrdp():
    return set(re.findall(r"^[^#\s]+", XRDP_BASELINE.read_text(), re.MULTILINE))

"""The servers of docs/servers.md, and how each is checked. CI and the grid's script share it."""

import concurrent.futures
import dataclasses
import json

from . import peers, pictures
from .check import IS_NEWER, Outcome, baseline, check, listed_in
from .embedded import start_example
from .lab import ROOT, Lab, program
from .pixel_format import RGB888
from .proxy import start_proxy
from .server import start_server
from .sound import SoundServer
from .sway import Sway
from .waiting import wait_for
from .xserver import start_xvfb

SIZE = (320, 240)
PASSWORD = "secret"
CAPTURES = ["tigervnc-tight", "tigervnc-zrle", "x11vnc-hextile", "tightvnc-corre"]
TIMEOUT = 30


def _start_ours(lab, size, password):
    sound = SoundServer(lab)
    sound.play_tones()
    return start_server(lab, start_xvfb(lab, size), password=password, audio=True, env=sound.env)


def _start_x11vnc(lab, size, password):
    server = peers.start_x11vnc(lab, size, password=password,
                                flags=["-wait", 2, "-defer", 1, "-nonap"])
    server.connect()  # With no viewer, it sleeps between looks for a new one.
    return server


def _start_embedded(lab, size, password):
    server = start_example(lab, password)
    server.display = None
    return server


def _start_wayvnc(lab, size, password):
    """Its logins are all encrypted, and some cases kill it, so the check starts its own."""
    sway = Sway(lab, pictures.mixed(size))
    server = peers.start_wayvnc(lab, sway)
    client = server.connect(pixel_format=RGB888)
    wait_for(
        lambda: not pictures.difference(client.refresh()[:100, :100], sway.picture[:100, :100]),
        "the background")
    client.close()
    server.run_env = sway.env
    # Version 0.9.1 may crash at any change of its output's size, so no case would be to blame.
    server.run = f"wayvnc {'--disable-resizing ' * IS_NEWER}127.0.0.1 {{port}}"
    return server


def _start_behind(start_gateway):
    """Xtigervnc, through a WebSocket gateway."""
    def start_both(lab, size, password):
        server = peers.start_xtigervnc(lab, size, password=password)
        gateway = start_gateway(lab, server)
        gateway.display = server.display
        return gateway
    return start_both


def _start_our_proxy(lab, server):
    sound = SoundServer(lab)
    sound.play_tones()
    return start_proxy(lab, server.port, "--enable-audio", env=sound.env)


SERVERS = {
    "deskproto-server": _start_ours,
    "embedded": _start_embedded,
    "Xtigervnc": peers.start_xtigervnc,
    "X0tigervnc": peers.start_x0tigervnc,
    "x11vnc": _start_x11vnc,
    "LibVNCServer": lambda lab, size, password: peers.start_libvncserver(
        lab, pictures.mixed(size), password),
    "Xtightvnc": peers.start_xtightvnc,
    "QEMU": lambda lab, size, password: peers.start_qemu(lab, password),
    "wayvnc": _start_wayvnc,
    "websockify": _start_behind(peers.start_websockify),
    "deskproto-proxy": _start_behind(_start_our_proxy),
}
# The gateways only pass on what Xtigervnc does there.
GATEWAYS = {"websockify", "deskproto-proxy"}


@dataclasses.dataclass
class Survey:
    check: Outcome
    replays: dict


def known_failures(name):
    return listed_in(baseline(name))


def start(lab, name):
    server = SERVERS[name](lab, SIZE, password=PASSWORD)
    if server.display:
        server.display.paint(pictures.mixed(SIZE))
    return server


def _replay(lab, capture, server, options):
    process = lab.run(program("deskproto"), "replay", ROOT / f"pcaps/rfb/{capture}.pcap",
                      server.url, "--password-file", lab.write("replay password", PASSWORD),
                      "--timeout", TIMEOUT, "--json", "-", *options, check=False, timeout=900)
    return Outcome(process, json.loads(process.stdout or "{}"))


def _survey(lab, name, server, options, captures):
    replays = {capture: _replay(lab, capture, server, options) for capture in captures}
    where = [server.url]
    if server.display and name not in GATEWAYS:
        where += ["--display", server.display.name]
    if hasattr(server, "run"):
        server.process.stop()
        where = ["--run", server.run]
    return Survey(check(lab, *where, "--intrusive", *options, password=PASSWORD, timeout=TIMEOUT,
                        env=getattr(server, "run_env", None)),
                  replays)


def survey_all(lab, options_for, captures=(), names=tuple(SERVERS)):
    """A future `Survey` for each name. All run at once, since each spends its time waiting."""
    running = {}
    for name in names:
        (lab.folder / name).mkdir()
        own_lab = lab.enter_context(Lab(lab.folder / name))
        running[name] = own_lab, name, start(own_lab, name)
    with concurrent.futures.ThreadPoolExecutor(len(running)) as pool:
        return {name: pool.submit(_survey, *running[name], ["--strict", *options_for(name)],
                                  captures) for name in names}

"""The servers of docs/servers.md, and how each is checked. CI and the grid's script share it."""

import concurrent.futures
import dataclasses
import json

from . import peers, pictures
from .check import Outcome, baseline, check
from .lab import ROOT, Lab, program
from .server import start_server
from .sound import SoundServer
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


SERVERS = {
    "deskproto-server": _start_ours,
    "Xtigervnc": peers.start_xtigervnc,
    "X0tigervnc": peers.start_x0tigervnc,
    "x11vnc": _start_x11vnc,
    "Xtightvnc": peers.start_xtightvnc,
    "QEMU": lambda lab, size, password: peers.start_qemu(lab, password),
}


@dataclasses.dataclass
class Survey:
    check: Outcome
    replays: dict


def known_failures(name):
    lines = baseline(name).read_text().splitlines()
    return [line.split()[0] for line in lines if line[:1].isalpha()]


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


def _survey(lab, server, options, captures):
    replays = {capture: _replay(lab, capture, server, options) for capture in captures}
    display = ["--display", server.display.name] if server.display else []
    return Survey(check(lab, server.url, "--intrusive", *display, *options, password=PASSWORD,
                        timeout=TIMEOUT), replays)


def survey_all(lab, options_for, captures=(), names=tuple(SERVERS)):
    """A future `Survey` for each name. All run at once, since each spends its time waiting."""
    running = {}
    for name in names:
        (lab.folder / name).mkdir()
        own_lab = lab.enter_context(Lab(lab.folder / name))
        running[name] = own_lab, start(own_lab, name)
    with concurrent.futures.ThreadPoolExecutor(len(running)) as pool:
        return {name: pool.submit(_survey, *running[name], ["--strict", *options_for(name)],
                                  captures) for name in names}

"""How soon a key shows on slow links while a video plays, with real viewers, beside Xtigervnc."""

import argparse
import contextlib
import dataclasses
import functools
import random
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable

import numpy as np
from harness import peers
from harness.lab import Lab
from harness.rdp_clients import xfreerdp
from harness.server import start_server
from harness.slow_link import SlowLink
from harness.sound import SoundServer
from harness.waiting import wait_for
from harness.windowed import Chromium
from harness.xserver import Display, start_xvfb

from .echo import SIZE, Person, Scene
from .measuring import OURS, print_table, scratch_lab

SECRET = "bench"
SETTLING_SECONDS = 3
#: Sends WebRTC through the link too.
REDIRECT = """for (const name of ["setRemoteDescription", "addIceCandidate"]) {
  const call = RTCPeerConnection.prototype[name];
  RTCPeerConnection.prototype[name] = function (value) {
    return call.call(this, JSON.parse(JSON.stringify(value).replaceAll(" %d typ", " %d typ")));
  };
}"""


@dataclasses.dataclass
class Setting:
    lab: Lab
    server: peers.Peer
    speakers: SoundServer | None
    link_to: Callable[[int], SlowLink]


Seat = tuple[Person, SlowLink]


def _vnc_viewer(command: list[str], setting: Setting) -> Seat:
    screen, link = start_xvfb(setting.lab,
                              (SIZE[0] + 64, SIZE[1] + 64)), setting.link_to(setting.server.port)
    screen.start(*command, "-passwd", peers.vnc_password_file(setting.lab, SECRET),
                 f"127.0.0.1::{link.port}")
    window = wait_for(
        lambda: next(
            (each for each in screen.root.query_tree().children
             if each.get_geometry().width >= SIZE[0] and each.get_attributes().map_state), None),
        "the viewer's window")
    place = window.get_geometry()
    screen.run("xdotool", "mousemove", 200, 600, "windowfocus", window.id)
    return Person(screen, (place.x + place.border_width, place.y + place.border_width)), link


def _page(transport: str, setting: Setting) -> Seat:
    browser = Chromium(setting.lab, (SIZE[0], SIZE[1] + 48), setting.speakers)
    port = setting.server.http_port
    link = setting.link_to(port)
    browser.call("Page.enable")
    browser.call("Page.addScriptToEvaluateOnNewDocument",
                 source=REDIRECT % (port, link.relay_udp(port)))
    browser.visit(f"http://127.0.0.1:{link.port}/?transport={transport}#token={SECRET}")
    browser.do("mousemove", 200, 600, "click", 1)
    x, y, *size = browser.box()
    assert tuple(size) == SIZE, size
    return Person(browser.display, (x, y)), link


def _xfreerdp(setting: Setting) -> Seat:
    screen, link = start_xvfb(setting.lab, SIZE), setting.link_to(setting.server.rdp_port)
    client = xfreerdp(setting.lab, screen, link.port, SECRET, SIZE, setting.speakers,
                      ["/gfx:AVC420"])
    client.wait_for_picture(setting.server.display.grab(), least_psnr=20)
    screen.run("xdotool", "mousemove", 200, 600)
    return Person(screen), link


TIGERVNC = functools.partial(_vnc_viewer, ["xtigervncviewer", "-RemoteResize=0", "-MenuKey="])
PLAIN = functools.partial(_vnc_viewer,
                          ["xtightvncviewer", "-encodings", "copyrect tight", "-quality", "8"])
#: The viewer's name, the server's, how to start the viewer, and whether it plays sound.
TRIALS: list[tuple[str, str, Callable[[Setting], Seat], bool]] = [
    ("TigerVNC", OURS, TIGERVNC, False), ("TigerVNC", "Xtigervnc", TIGERVNC, False),
    ("TightVNC, plain requests", OURS, PLAIN, False),
    ("TightVNC, plain requests", "Xtigervnc", PLAIN, False),
    *((f"The page, {transport}", OURS, functools.partial(_page, transport), True)
      for transport in ("rfb", "h264", "webrtc", "jpeg")),
    ("xfreerdp", OURS, _xfreerdp, True)]


class Ear:
    """Plays tones on the desktop, and notes for every 10 ms whether the viewer's speakers sound."""

    def __init__(self, lab: Lab, source: SoundServer, speakers: SoundServer) -> None:
        self._source = source
        self.heard: list[bool] = []
        recorder = lab.enter_context(subprocess.Popen(
            ["parec", "--device=out.monitor", "--rate=8000", "--channels=1", "--latency-msec=10"],
            env=lab.environment(speakers.env), stdout=subprocess.PIPE))
        lab.callback(recorder.kill)

        def listen() -> None:
            with contextlib.suppress(ValueError):
                while recorder.stdout and len(block := recorder.stdout.read(160)) == 160:
                    self.heard.append(bool(np.frombuffer(block, "<i2").std() > 300))
        threading.Thread(target=listen, daemon=True).start()
        source.play_tones()

    def delay(self) -> float:
        """From muting the desktop until the last sound, in milliseconds."""
        self._source.pactl("set-sink-mute", "out", 1)
        start = len(self.heard)
        time.sleep(2)
        return 10 * max((i + 1 for i, loud in enumerate(self.heard[start:]) if loud), default=0)


def _serve(lab: Lab, name: str, source: SoundServer | None) -> peers.Peer:
    if name != OURS:
        return peers.start_xtigervnc(lab, SIZE, password=SECRET)
    return start_server(lab, start_xvfb(lab, SIZE), "--port", 0, "--token", SECRET, "--rdp",
                        "127.0.0.1:0", password=SECRET, audio=bool(source), env=source
                        and source.env)


def _copy_much(desktop: Display) -> None:
    words = [random.randbytes(4).hex() for _ in range(5000)]
    desktop.copy(" ".join(random.choices(words, k=2_000_000 // 9)).encode())


def _set_up(lab: Lab, server_name: str, sit: Callable[[Setting], Seat], has_sound: bool,
            rate: float, round_trip: float) -> tuple[Scene, Seat, Ear | None]:
    source, speakers = (SoundServer(lab), SoundServer(lab)) if has_sound else (None, None)
    server = _serve(lab, server_name, source)
    scene = Scene(server.display)
    seat = sit(Setting(lab, server, speakers, lambda port: SlowLink(lab, port, rate, round_trip)))
    return scene, seat, Ear(lab, source, speakers) if source and speakers else None


def _fast_trial(sit: Callable[[Setting], Seat], seconds: float, round_trip: float) -> list[str]:
    with scratch_lab() as lab:
        scene, (person, link), _ = _set_up(lab, OURS, sit, False, 50e6, round_trip)
        with scene.playing(30):
            person.watch(SETTLING_SECONDS)
            frames, carried = person.frames, link.carried
            person.watch(seconds)
            frames = person.frames - frames
            return [f"{frames / seconds:.1f}", f"{(link.carried - carried) / frames / 1e3:.1f}"]


def _trial(server_name: str, sit: Callable[[Setting], Seat], has_sound: bool, seconds: float,
           drops: bool) -> list[str]:
    with scratch_lab() as lab:
        scene, (person, link), ear = _set_up(lab, server_name, sit, has_sound,
                                             *((20e6, 0.04) if drops else (2e6, 0.1)))
        with scene.playing(30):
            person.echoes(SETTLING_SECONDS)
            if drops:
                link.rate = 1e6 / 8
                person.watch(SETTLING_SECONDS)
            began, frames, blocks = time.monotonic(), person.frames, len(ear.heard) if ear else 0
            delays = person.echoes(seconds)
            cells = [f"{statistics.median(delays):.0f}", f"{max(delays):.0f}",
                     f"{(person.frames - frames) / (time.monotonic() - began):.1f}"]
            if not drops:
                return cells
            sound = f"{100 * np.mean(ear.heard[blocks:]):.0f}%, {ear.delay():.0f} ms" if ear else ""
        cells.append(f"{max(person.echoes(seconds)):.0f}")
        _copy_much(scene.display)
        return [*cells, f"{max(person.echoes(seconds)):.0f}", sound]


def run(arguments: argparse.Namespace) -> None:
    # The link, the scene and the person are threads of this process.
    sys.setswitchinterval(0.001)
    trials = [
        trial for trial in TRIALS
        if arguments.load in trial[0] and trial[1] in (arguments.server or [trial[1]])]
    head = ["Viewer", "Server", "Median echo, ms", "Worst", "Frames a second"]
    afterwards = ["Worst once the video stops", "Worst in a 2 MB copy", "Sound, and its delay"]
    for title, drops in (("2 Mbit/s, 100 ms", False),
                         ("From 3 s after a drop from 20 to 1 Mbit/s, 40 ms", True)):
        print_table(title, head + afterwards * drops,
                    ([viewer, server, *_trial(server, sit, has_sound, arguments.seconds, drops)]
                     for viewer, server, sit, has_sound in trials))
    # With no delay the link is a near one, whose frames are never cut or coarsened.
    print_table("50 Mbit/s",
                ["Viewer", "With no delay: frames a second", "kB a frame",
                 "At 40 ms: frames a second", "kB a frame"],
                ([viewer, *_fast_trial(sit, arguments.seconds, 0),
                  *_fast_trial(sit, arguments.seconds, 0.04)]
                 for viewer, server, sit, _ in trials if server == OURS))

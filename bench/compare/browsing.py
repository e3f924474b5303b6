"""The server's own page beside noVNC, in one Chromium, and beside TigerVNC's viewer."""

import argparse
import random
import statistics
import time
from collections.abc import Callable

from harness import peers, pictures
from harness.browser import serve_site
from harness.server import start_server
from harness.waiting import wait_for
from harness.websocket import fetch
from harness.windowed import Chromium
from harness.xserver import start_xvfb

from . import loads
from .measuring import FULL_HD, WARM_UP_SECONDS, print_table, scratch_lab

RATE = 30
TOKEN = "bench"
#: Counts the draws on the visible canvas that lie apart, and times a key to the next of them.
PROBE = """(() => {
  const context = document.querySelector("canvas").getContext("2d");
  let pressed = 0, last = 0;
  Object.assign(window, {paints: 0, delays: []});
  addEventListener("keydown", () => pressed = performance.now(), true);
  for (const name of ["drawImage", "putImageData", "fillRect"]) {
    const draw = context[name];
    context[name] = (...values) => {
      draw.apply(context, values);
      const now = performance.now();
      if (pressed) delays.push(now - pressed);
      if (now - last > 10) paints++;
      [pressed, last] = [0, now];
    };
  }
})()"""


def _sent(server: peers.Peer) -> tuple[float, float]:
    """Frames and bytes, to all RFB viewers."""
    lines = fetch(server.http_port, f"/metrics?token={TOKEN}").body.decode().splitlines()
    frames, size = (
        next(float(line.split()[-1]) for line in lines if name in line and '"rfb"' in line)
        for name in ("frames_total", '"sent"'))
    return frames, size


def _measure(load: loads.Load, seconds: float, read: Callable[[], list[float]]) -> list[float]:
    """Each reading's change in a second."""
    with load.playing(RATE):
        time.sleep(WARM_UP_SECONDS)
        began, before = time.monotonic(), read()
        time.sleep(seconds)
        elapsed, after = time.monotonic() - began, read()
    return [(late - early) / elapsed for early, late in zip(before, after)]


def _key_delay(server: peers.Peer, browser: Chromium, seconds: float) -> float:
    """The mean of the middle half, since the page's clock is too coarse for a median."""
    terminal = server.display.start("xterm", "-geometry", "80x24+100+100", "-e", "cat")
    time.sleep(WARM_UP_SECONDS)
    browser.do("mousemove", 300, 300, "click", 1)
    time.sleep(WARM_UP_SECONDS)
    browser.read("delays.length = 0")
    for number in range(round(seconds * 10)):
        browser.do("key", chr(ord("a") + number % 26))
        time.sleep(random.uniform(0.05, 0.1))
    delays: list[float] = browser.read("delays")
    terminal.stop()
    return statistics.mean(sorted(delays)[len(delays) // 4:-len(delays) // 4])


def _seconds_until_exact(server: peers.Peer, browser: Chromium) -> float:
    """From the end of the video to the last draw, which must leave the screen's pixels."""
    video = loads.Video(server.display)
    with video.playing(RATE):
        time.sleep(WARM_UP_SECONDS)
    stopped = changed = time.monotonic()
    draws = None
    while time.monotonic() - changed < 1:
        if draws != (draws := browser.read("paints")):
            changed = time.monotonic()
        time.sleep(0.01)
    x, y, width, height = video.area
    seen = browser.picture[y:y + height, x:x + width]
    assert not pictures.difference(seen, video.pictures[video.frame % loads.CYCLE])
    video.close()
    return changed - stopped


def run(arguments: argparse.Namespace) -> None:
    with scratch_lab() as lab:
        _, origin = serve_site(lab)
        server = start_server(lab, start_xvfb(lab, FULL_HD), "--port", 0, "--token", TOKEN,
                              "--allow-origin", "*", password=TOKEN)
        browser = Chromium(lab, (FULL_HD[0], FULL_HD[1] + 48))
        port = server.http_port
        # Off loopback, plain HTTP has no WebCodecs, and noVNC then takes Tight in place of H.264.
        urls = {}
        for host, remark in (("127.0.0.1", ""), ("desk.test", ", without WebCodecs")):
            urls[f"The page{remark}"] = f"http://{host}:{port}/#token={TOKEN}"
            urls[f"noVNC{remark}"] = (f"{origin.replace('127.0.0.1', host)}/novnc.html"
                                      f"?port={port}/websockify%3Ftoken={TOKEN}")

        def visit(name: str) -> None:
            browser.visit(urls[name], badge=None)
            wait_for(lambda: browser.read("document.querySelector('canvas')?.width") == FULL_HD[0],
                     "a picture")
            browser.read(PROBE)

        rows = []
        for title, kind in (("Scrolling text", loads.Scroll), ("Pages of text", loads.Slides),
                            ("Video", loads.Film)):
            load = kind(server.display)
            for name in urls:
                visit(name)
                frames, size, paints, cpu = _measure(
                    load, arguments.seconds,
                    lambda: [*_sent(server), browser.read("paints"), browser.cpu_seconds])
                rows.append([title, name, f"{min(frames, paints):.1f}", f"{cpu * 100:.0f}",
                             f"{cpu * 1e3 / min(frames, paints):.1f}",
                             f"{size / frames / 1e3:.1f}"])
            browser.navigate("about:blank")
            viewer = browser.display.start("xtigervncviewer", "-RemoteResize=0",
                                           f"127.0.0.1::{server.port}", env={"VNC_PASSWORD": TOKEN})
            viewer.wait_for_output("Using pixel format")
            frames, size = _measure(load, arguments.seconds, lambda: [*_sent(server)])
            rows.append([title, "TigerVNC", f"{frames:.1f}", "", "", f"{size / frames / 1e3:.1f}"])
            viewer.stop()
            load.close()
        print_table("A browser at 1920x1080", [
            "Load", "Viewer", "Frames a second", "Browser's CPU, % of a core", "ms a frame",
            "kB a frame"], rows)

        rows = []
        for name in urls:
            visit(name)
            rows.append([name, f"{_key_delay(server, browser, arguments.seconds):.2f}",
                         f"{_seconds_until_exact(server, browser):.2f}"])
        print_table("Delays", ["Viewer", "Key to canvas, ms", "Video's end to exact, s"], rows)

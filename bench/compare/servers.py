"""Four VNC servers under the same loads."""

import argparse
import dataclasses
import sys
import time

from harness import peers, pictures

from . import chart, loads
from .measuring import (FULL_HD, OURS, SERVERS, Cost, Viewer, cpu_seconds, measure, print_table,
                        scratch_lab, watching)

RATE = 30
REST_SECONDS = 4


@dataclasses.dataclass
class Scene:
    name: str
    load: type[loads.Load]
    encoding: str = "tight"
    quality: int = -1


SCENES = [
    Scene("Scrolling text", loads.Scroll),
    Scene("Pages of text", loads.Slides),
    Scene("Pages of text, ZRLE", loads.Slides, "zrle"),
    Scene("Video, JPEG quality 6", loads.Video, quality=6),
    Scene("Chromium scrolling", loads.Article),
    Scene("Dragged window", loads.Drag),
]


@dataclasses.dataclass
class Outcome:
    key_milliseconds: float = 0
    still_percent: float = 0
    megabytes: float = 0
    costs: dict[str, Cost] = dataclasses.field(default_factory=dict)
    remarks: dict[str, str] = dataclasses.field(default_factory=dict)


def _at_rest(server: peers.Peer, seconds: float, outcome: Outcome) -> None:
    with watching(server, loads.Load(server.display)) as (viewer,):
        terminal = server.display.start("xterm", "-geometry", "80x24+100+100", "-e", "cat")
        terminal.wait_for(lambda: len(server.display.root.query_tree().children) > 1, "a window")
        time.sleep(2)
        before = cpu_seconds(server)
        time.sleep(seconds)
        outcome.still_percent = (cpu_seconds(server) - before) / seconds * 100
        outcome.key_milliseconds = viewer.key_milliseconds(seconds)
        terminal.stop()


def _video_quality(viewer: Viewer, video: loads.Video) -> float:
    """The best of a few frames, since a server may send one that is half drawn."""
    x, y, width, height = video.area
    caught = [viewer.picture("catch") for _ in range(5)]
    return float(max(pictures.psnr(seen[y:y + height, x:x + width],
                                   video.pictures[stamp % loads.CYCLE]) for seen, stamp in caught))


def _play(server: peers.Peer, scene: Scene, seconds: float, outcome: Outcome) -> None:
    load, remark = scene.load(server.display), ""
    with watching(server, load, 1, scene.encoding, scene.quality) as (viewer,):
        with load.playing(RATE):
            outcome.costs[scene.name] = measure(server, [viewer], seconds)
            if isinstance(load, loads.Video):
                remark = f", {_video_quality(viewer, load):.1f} dB"
        exact = viewer.becomes_exact(REST_SECONDS)
        outcome.remarks[scene.name] = remark + ("" if exact else ", inexact at rest")


def _try_servers(scenes: list[Scene], arguments: argparse.Namespace) -> dict[str, Outcome]:
    """The servers take turns at each load, since a machine's speed drifts from minute to minute."""
    with scratch_lab() as lab:
        servers = {name: SERVERS[name](lab, FULL_HD) for name in arguments.server or SERVERS}
        outcomes = {name: Outcome() for name in servers}
        for name, server in servers.items():
            _at_rest(server, arguments.seconds, outcomes[name])
        for scene in scenes:
            print(f"Measuring: {scene.name}", file=sys.stderr)
            for name, server in servers.items():
                _play(server, scene, arguments.seconds, outcomes[name])
        for name, server in servers.items():
            # A server that is also the X server holds the loads' pictures.
            if server.process is not server.display.process:
                outcomes[name].megabytes = server.process.memory("VmHWM") / 1e6
    return outcomes


def _row(label: str, values: dict[str, float], digits: int) -> list[str]:
    best = min((value for name, value in values.items() if name != OURS and (value or digits)),
               default=0)
    return [label, *(f"{value:.{digits}f}" if value or digits else "" for value in values.values()),
            f"{values[OURS] / best:.2f}" if best and OURS in values else ""]


def run(arguments: argparse.Namespace) -> None:
    scenes = [scene for scene in SCENES if arguments.load.lower() in scene.name.lower()]
    outcomes = _try_servers(scenes, arguments)

    def rows(field: str, digits: int) -> list[list[str]]:
        return [_row(scene.name, {name: getattr(outcome.costs[scene.name], field)
                                  for name, outcome in outcomes.items()}, digits)
                for scene in scenes]
    head = [*outcomes, "Ratio to the best peer"]
    print_table("CPU for a frame", ["ms", *head], rows("milliseconds", 2))
    print_table("Bytes for a frame", ["kB", *head], rows("kilobytes", 1))
    print_table("What the viewer gets", ["Frames/s", *outcomes], [
        [scene.name, *(f"{outcome.costs[scene.name].rate:.0f}{outcome.remarks[scene.name]}"
                       for outcome in outcomes.values())] for scene in scenes])
    print_table("Delay, rest and memory", ["", *head], [
        _row(label, {name: getattr(outcome, field) for name, outcome in outcomes.items()}, digits)
        for label, field, digits in [("Key to pixels, median ms", "key_milliseconds", 2),
                                     ("Still screen, % of a core", "still_percent", 2),
                                     ("Peak resident MB", "megabytes", 0)]])
    if arguments.chart:
        arguments.chart.write_text(chart.bars(
            "CPU for a frame at 1920x1080, with the X server's (ms; shorter is better)",
            {scene.name: {name: outcome.costs[scene.name].milliseconds
                          for name, outcome in outcomes.items()} for scene in scenes}))

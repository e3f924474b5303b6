"""Viewers with one planted fault, for `deskproto check-viewer --listen` to find."""

import contextlib
import json
import subprocess
import threading

from ..check import Outcome
from ..lab import program
from ..rfb import connect
from ..websocket import WebSocket
from .sound_client import SoundClient
from .viewer import PASSWORD, GivesUp, Viewer
from .window import WindowedViewer


def rules_of(protocol):
    listing = subprocess.check_output(
        [program("deskproto"), "check-viewer", "--list", "--protocol", protocol, "--json", "-"])
    return {case["id"]: case for case in json.loads(listing)["cases"] if case["level"] != "info"}


def rfb_viewer(*faults, display=None, websocket=True, **options):
    """A WebSocket spares the tool its wait for one."""
    def make(port):
        stream = WebSocket(port, "/") if websocket else connect(port)
        if display:
            return WindowedViewer(stream, display, *faults, **options)
        return Viewer(stream, *faults, **options)
    return make


def sound_client(*faults):
    return lambda port: SoundClient(port, *faults)


def visit(make, port):
    with contextlib.suppress(GivesUp, EOFError, OSError):
        viewer = make(port)
        try:
            viewer.run()
        finally:
            viewer.stream.close()


def check_listening(lab, make, *options, timeout=20, command=("check-viewer",)):
    """Connects a new viewer each time that the tool asks for one. `connections` counts them."""
    report = lab.folder / "viewer report.json"
    tool = subprocess.Popen([
        program("deskproto"), *map(str, command), "--listen", "127.0.0.1:0", "--timeout",
        str(timeout), "--password-file",
        lab.write("viewer password", PASSWORD), "--json", report, *map(str, options)],
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
                            env=lab.environment())
    text, said, visits = [], [], []
    reader = threading.Thread(target=lambda: text.append(tool.stdout.read()))
    reader.start()
    with tool:
        for line in tool.stderr:
            if "onnect" not in line or line.startswith("deskproto:"):
                said.append(line)
                continue
            port = int(line.partition("127.0.0.1:")[2].split()[0].rstrip(","))
            visits.append(threading.Thread(target=visit, args=(make, port)))
            visits[-1].start()
        for thread in (reader, *visits):
            thread.join()
    outcome = Outcome(subprocess.CompletedProcess((), tool.returncode, text[0], "".join(said)),
                      json.loads(report.read_text()) if report.exists() else {})
    outcome.connections = len(visits)
    return outcome

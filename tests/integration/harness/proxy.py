"""Starting deskproto-proxy."""

from .lab import program
from .rfb import Client
from .websocket import WebSocket


class Proxy:
    def __init__(self, lab, process):
        self.lab = lab
        self.process = process
        process.wait_for_output("^Ready")
        self.port = int(process.wait_for_output(r"wss?://\S+:(\d+)/").group(1))
        self.url = f"ws://127.0.0.1:{self.port}/ws"

    def open(self, **options):
        """A `websocket.WebSocket`, which is closed with the lab."""
        return self.lab.enter_context(WebSocket(self.port, "/ws", **options))

    def connect(self, **options):
        """A logged-in `rfb.Client`."""
        return Client(self.open(), **options)


def start_proxy(lab, rfb_port, *options, env=None, **popen):
    """Listens on a free loopback port, in front of the VNC server on `rfb_port`."""
    return Proxy(lab, lab.start(
        program("deskproto-proxy"), "--address=127.0.0.1:0", f"--rfb-server=127.0.0.1:{rfb_port}",
        *options, env={"VNC_ENABLE_EXPERIMENTAL_AUDIO": "", **(env or {})}, **popen))

"""A server with every listener open, and one way to use each as a viewer."""

import contextlib
import re

from .aiortc_peer import Peer
from .rdp_probe import Probe
from .rfb import Client, Encoding, connect
from .selkies import Document, Upstream
from .server import start_server
from .waiting import wait_for
from .websocket import WebSocket, fetch

PASSWORD, TOKEN = "s3cr3t", "t0ken"
QUERY = f"?token={TOKEN}"
ENCODINGS = (Encoding.RAW, Encoding.COPY_RECT, Encoding.CURSOR, Encoding.DESKTOP_SIZE,
             Encoding.FENCE)
UPGRADES = ("/", "/webrtc", "/ws", "/api/websockets", "/websockets", "/websockify")
LISTENERS = ("port", "http_port", "rdp_port")

# A viewer has `wait_for_picture`, `key` and `close`.
DOORS = {
    "rfb": lambda server: Client(connect(server.port), password=PASSWORD, encodings=ENCODINGS),
    "websockify": lambda server: Client(WebSocket(server.http_port, "/websockify" + QUERY),
                                        encodings=ENCODINGS),
    "selkies": lambda server: Document(server, QUERY),
    "selkies-upstream": lambda server: Upstream(server, QUERY, encoder="jpeg"),
    "rdp": lambda server: Probe(server.lab, server, draws=True).painted((1, 1)),
    "selkies-webrtc": lambda server: Peer(server, "/webrtc", QUERY, kinds=("video",)),
    "vnrit": lambda server: Peer(server, "/ws", QUERY, channel=True),
}
TCP_DOORS = [name for name in DOORS if name not in ("selkies-webrtc", "vnrit")]


def start_with_every_door(lab, display, *options, env=None, **others):
    return start_server(lab, display, "--port", 0, "--rdp", "127.0.0.1:0", "--token", TOKEN,
                        *options, password=PASSWORD,
                        env={"ASAN_OPTIONS": "quarantine_size_mb=1", **(env or {})}, **others)


def enter(lab, server, door):
    """A logged-in viewer, which is closed with `lab`."""
    return lab.enter_context(contextlib.closing(DOORS[door](server)))


def read_metrics(server):
    """Each series, named as in `frames_total{protocol="rfb"}`."""
    reply = fetch(server.http_port, "/metrics" + QUERY)
    assert reply.status == 200
    return {name: float(value) for name, value in
            re.findall(r"^deskproto_(\S+) (\S+)$", reply.body.decode(), re.MULTILINE)}


def metric(server, name, **labels):
    """The sum of the series that have these labels."""
    wanted = [f'{label}="{value}"' for label, value in labels.items()]
    values = [value for series, value in read_metrics(server).items()
              if series.partition("{")[0] == name and all(label in series for label in wanted)]
    assert values, f"no series is {name} with {labels}"
    return sum(values)


def wait_until_alone(server):
    """Until the server has seen every earlier connection end."""
    wait_for(lambda: metric(server, "connections") == 1, "the other connections to end")


def drain(stream):
    """All that comes until the other side closes."""
    received = b""
    with contextlib.suppress(ConnectionResetError):
        while piece := stream.recv(1 << 16):
            received += piece
    return received

"""Programs that stand on the library's Asio server."""

import numpy as np

from . import pictures
from .lab import program
from .server import Server

PASSWORD = "s3cret"


class Embedded:
    password = PASSWORD
    connect = Server.connect

    def __init__(self, lab, process, port):
        self.lab = lab
        self.process = process
        self.port = int(port)
        self.url = f"vnc://127.0.0.1:{port}"


def start_example(lab, password=PASSWORD):
    process = lab.start(program("example-embedded-server"), 0, password)
    server = Embedded(lab, process, process.wait_for_output(r"vnc://127\.0\.0\.1:(\d+)\n")[1])
    server.password = password
    return server


def picture_of_example(size):
    y, x = np.mgrid[:size[1], :size[0]]
    return np.dstack([x, y, x ^ y]).astype(np.uint8)


def start_polled_server(lab, size, security, *tls_files):
    """It shows `picture`, which it keeps as R, G, B, X, and prints the keys that it gets."""
    picture = pictures.mixed(size)
    path = lab.write("picture.rgbx", np.dstack([picture, picture[..., 0]]).tobytes())
    process = lab.start(program("embedded-peer"), path, *size, PASSWORD, security, *tls_files)
    port, websocket_port, fingerprint = process.wait_for_output(r"^Ready (.+)\n")[1].split(" ")
    server = Embedded(lab, process, port)
    server.picture, server.fingerprint = picture, fingerprint
    server.websocket_url = f"ws://127.0.0.1:{websocket_port}/"
    return server

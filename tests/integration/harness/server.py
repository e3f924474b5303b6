"""Starting deskproto-server."""

import re

from .lab import program
from .rfb import Client, connect


class Server:
    """`port` is RFB's. `http_port` and `rdp_port` are None unless they were asked for."""

    def __init__(self, lab, process, display, password):
        self.lab = lab
        self.process = process
        self.display = display
        self.password = password
        process.wait_for_output("^Ready")
        self.port = _port("vnc", process.stdout)
        self.http_port = _port("https?", process.stdout)
        self.rdp_port = _port("rdp", process.stdout)
        self.url = f"vnc://127.0.0.1:{self.port}"

    def connect(self, **options):
        """A logged-in `rfb.Client`, which is closed with the lab."""
        options.setdefault("password", self.password)
        return Client(self.lab.enter_context(connect(self.port)), **options)


def _port(scheme, output):
    match = re.search(scheme + r"://\S+?:(\d+)(?![\d:\]])", output)
    return int(match.group(1)) if match else None


def start_server(lab, display, *options, password=None, audio=False, env=None):
    """Listens on a free loopback port with no login, unless the arguments say otherwise."""
    command = [program("deskproto-server"), "--display", display.name, *options]
    if "--rfb" not in options:
        command += ["--rfb", "127.0.0.1:0"]
    if password is not None:
        command += ["--password-file", lab.write(f"password-{len(lab.processes)}", password)]
    elif not {"--no-auth", "--password-file", "--rfbauth", "--token", "--token-file"} & {*options}:
        command += ["--no-auth"]
    if not audio:
        command += ["--no-audio"]
    return Server(lab, lab.start(*command, env=env), display, password)

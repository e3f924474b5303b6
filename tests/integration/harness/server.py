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


def serving(lab, *options, password=None, audio=False):
    """For a free loopback port with no login, unless the arguments say otherwise."""
    added = [] if "--rfb" in options else ["--rfb", "127.0.0.1:0"]
    if password is not None:
        added += ["--password-file", lab.write(f"password-{len(lab.processes)}", password)]
    elif not {"--no-auth", "--password-file", "--rfbauth", "--token", "--token-file"} & {*options}:
        added += ["--no-auth"]
    return [*added, *([] if audio else ["--no-audio"]), *options]


def start_server(lab, display, *options, password=None, audio=False, env=None):
    process = lab.start(program("deskproto-server"), "--display", display.name,
                        *serving(lab, *options, password=password, audio=audio), env=env)
    return Server(lab, process, display, password)

"""Made-up captures of the text dialects, and running `deskproto` on them."""

import json

from . import packets, websocket
from .lab import program
from .packets import Dialogue
from .selkies_mock import framed, upgraded
from .waiting import TIMEOUT


class Exchange(Dialogue):
    def __init__(self):
        super().__init__()
        key = "dGhlIHNhbXBsZSBub25jZQ=="
        self.client(websocket.request_head(5901, "/?token=hush", {
            "Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Key": key,
            "Sec-WebSocket-Version": "13"})).server(upgraded(key))

    def up(self, *messages):
        return self.client(*(framed(message, masked=True) for message in messages))

    def down(self, *messages):
        return self.server(*map(framed, messages))

    def save(self, lab):
        return lab.write("made up.pcap", packets.pcap(self.close()))


def run(lab, *arguments, status=0):
    result = lab.run(program("deskproto"), *arguments, check=False, timeout=3 * TIMEOUT)
    assert result.returncode == status, result.stdout + result.stderr
    return result


def replay(lab, capture, url, *options, status=0, timeout=TIMEOUT):
    result = run(lab, "replay", capture, url, "--json", "-", "--timeout", timeout, *options,
                 status=status)
    return {case["id"].removeprefix("replay."): case for case in json.loads(result.stdout)["cases"]}


def having(verdict, cases):
    return {name for name, case in cases.items() if case["verdict"] == verdict}

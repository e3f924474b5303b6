"""Checking the mock with one fault planted in it."""

import json
import re
import ssl
import subprocess

from .certificates import make_certificate
from .check import check
from .lab import program
from .mock import Mock

LISTING = subprocess.check_output([program("deskproto"), "check", "--list", "--json", "-"])
RULES = {case["id"]: case for case in json.loads(LISTING)["cases"]
         if case["level"] != "info" and not case["id"].startswith("rfb.display.")}
WIDE = (2100, 40)
# No other case can do without these.
FATAL = {"websocket.upgrade.accept", "rfb.handshake.greeting", "rfb.handshake.login",
         "rfb.update.whole-screen", "rfb.server.survives"}
# How many cases may be lost to a fault. Those that are named touch most of a session.
USUAL_LOSS = 30
LOSSES = {"rfb.request.again": 250, "rfb.stream.one-write": 190, "rfb.update.on-request": 40,
          "rfb.set-encodings.only-listed": 125}


def tls_context(lab):
    _, certificate, _, key = make_certificate(lab).options
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context


def needs_of(name):
    """The mock's settings under which that fault can show."""
    # A WebSocket keeps the client's writes apart, which the faults in reading rely on.
    return {"websocket": not re.search("x509|tls-|rsa-aes", name),
            "login": "wrong-password" in name or "unoffered-none" in name,
            **({"size": WIDE} if name == "rfb.encoding.tight.width" else {})}


def check_mock(lab, tls, *arguments, faults=(), timeout=20, **settings):
    mock = Mock(lab, *faults, tls=tls, **settings)
    return check(lab, mock.url, "--intrusive", "--strict", "--username", Mock.username,
                 "--insecure", *arguments, password=Mock.password, timeout=timeout)


class WholeRuns:
    """Runs every case against a mock with one fault, and against the same mock with none."""

    def __init__(self, lab):
        self.tls = tls_context(lab)
        self.passes = {}

    def assert_isolated(self, lab, name):
        settings = needs_of(name)
        key = str(settings)
        if key not in self.passes:
            self.passes[key] = check_mock(lab, self.tls, **settings).ids("pass")
        run = check_mock(lab, self.tls, faults=[name], **settings)
        assert (set(run.failures), run.status) == ({name}, 1), run.failures
        lost = self.passes[key] - run.ids("pass") - {name}
        assert name in FATAL or len(lost) <= LOSSES.get(name, USUAL_LOSS), sorted(lost)

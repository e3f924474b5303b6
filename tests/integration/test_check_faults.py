"""Every case of `deskproto check` passes against a correct mock, and finds the fault it is for.

The cases that need an X display are in test_check_display.py.
"""

import json
import re
import ssl
import subprocess

import pytest

from harness.certificates import make_certificate
from harness.check import check
from harness.lab import program
from harness.mock import Mock

LISTING = subprocess.check_output([program("deskproto"), "check", "--list", "--json", "-"])
RULES = {case["id"]: case for case in json.loads(LISTING)["cases"]
         if case["level"] != "info" and not case["id"].startswith("rfb.display.")}
JUDGED_FROM_THE_FIRST_LOGIN = {
    "rfb.handshake.published-version", "rfb.security.valid-types", "rfb.init.pixel-format",
    "rfb.init.depth", "rfb.init.name", "rfb.server.survives"}
WIDE = (2100, 40)


@pytest.fixture(scope="module")
def tls(module_lab):
    _, certificate, _, key = make_certificate(module_lab).options
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context


def check_mock(lab, tls, *arguments, faults=(), **settings):
    mock = Mock(lab, *faults, tls=tls, **settings)
    return check(lab, mock.url, "--intrusive", "--strict", "--username", Mock.username,
                 "--insecure", *arguments, password=Mock.password, timeout=20)


def test_every_case_passes_against_a_correct_server(lab, tls):
    runs = [check_mock(lab, tls, websocket=True),
            check_mock(lab, tls, "--only", "rfb.security,rfb.handshake", login=True),
            check_mock(lab, tls, "--only", "rfb.encoding.tight.width", size=WIDE)]
    assert [run.failures for run in runs] == [{}, {}, {}]
    assert [run.status for run in runs] == [0, 0, 0]
    assert set().union(*(run.ids("pass") for run in runs)) == set(RULES)


@pytest.mark.parametrize("name", RULES)
def test_a_case_finds_its_fault(lab, tls, name):
    # A WebSocket keeps the client's writes apart, which the faults in reading rely on.
    settings = {"websocket": not re.search("x509|tls-|rsa-aes", name),
                "login": "wrong-password" in name or "unoffered-none" in name}
    if name == "rfb.encoding.tight.width":
        settings["size"] = WIDE
    run = check_mock(lab, tls, "--only", name, faults=[name], **settings)
    assert (set(run.failures), run.status) == ({name}, 1), run.text + run.error
    case = run.cases[name]
    for part in (RULES[name]["rule"], RULES[name]["section"], case["expected"], case["seen"]):
        assert part and part in run.text
    assert case.get("last_received") or name in JUDGED_FROM_THE_FIRST_LOGIN

"""Both programs take a password file as editors and `vncpasswd` really write it."""

import pytest

from harness.check import check
from harness.mock import Mock
from harness.server import start_server
from harness.xserver import start_xvfb

CASE = "rfb.security.vnc-authentication"
PASSWORD = Mock.password
TEXTS = {"no final newline": PASSWORD.encode(), "CRLF": f"{PASSWORD}\r\n".encode(),
         "byte-order mark": f"{PASSWORD}\r\n".encode("utf-8-sig"),
         "UTF-16": f"{PASSWORD}\r\n".encode("utf-16")}


@pytest.fixture(scope="module")
def screen(module_lab):
    return start_xvfb(module_lab, (64, 48))


@pytest.fixture(params=[*TEXTS, "vncpasswd"])
def option(request, lab):
    if request.param in TEXTS:
        return "--password-file", lab.write("password", TEXTS[request.param])
    stored = lab.run("tigervncpasswd", "-f", input=f"{PASSWORD}\n".encode(), text=False).stdout
    return "--rfbauth", lab.write("passwd", stored)


def test_the_server_reads_it(lab, screen, option):
    assert start_server(lab, screen, *option).connect(password=PASSWORD).size == (64, 48)


def test_the_tool_reads_it(lab, option):
    assert check(lab, Mock(lab, login=True).url, "--only", CASE, *option).ids("pass") == {CASE}

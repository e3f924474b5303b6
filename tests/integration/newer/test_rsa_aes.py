"""RSA-AES and Apple's login, which Debian 12's peers lack, in both roles."""

import pytest

from harness import pictures
from harness.check import check
from harness.embedded import PASSWORD, start_polled_server
from harness.lab import program
from harness.peers import start_wayvnc, start_xtigervnc
from harness.server import start_server
from harness.sway import Sway
from harness.viewers import start_cursorless_xvfb, start_tigervnc_viewer
from harness.xserver import start_xvfb

SIZE = (320, 240)
PICTURE = pictures.mixed(SIZE)
TYPES = ["RA2", "RA2ne", "RA2_256", "RA2ne_256"]


def make_key(lab):
    path = lab.folder / "rsa.pem"
    lab.run("openssl", "genrsa", "-traditional", "-out", path, 2048)
    return path


def screenshot(lab, server, security, *options):
    path = lab.folder / f"{security}.png"
    lab.run(program("deskproto"), "do", server.url, "--security", security, "--insecure",
            "--password-file", lab.write("password", PASSWORD), *options, "screenshot", path)
    return pictures.load(path)


def test_we_log_in_to_xtigervnc(lab):
    server = start_xtigervnc(lab, SIZE, password=PASSWORD, flags=[
        "-SecurityTypes", ",".join(TYPES), "-RSAKey", make_key(lab)])
    server.display.paint(PICTURE)
    for security in TYPES:
        assert not pictures.difference(screenshot(lab, server, security), PICTURE)
    run = check(lab, server.url, "--strict", "--intrusive", "--insecure", "--only", "rfb.security",
                password=PASSWORD)
    assert not run.failures
    assert len([name for name in run.ids("pass") if "rsa-aes" in name]) == 6


def start_reference_server(lab, size, security):
    (display := start_cursorless_xvfb(lab, size)).paint(PICTURE)
    return start_server(lab, display, "--security", security, "--rsa-key", make_key(lab),
                        password=PASSWORD)


@pytest.mark.parametrize("security", TYPES)
@pytest.mark.parametrize("start", [start_polled_server, start_reference_server])
def test_tigervnc_logs_in_to_us(lab, start, security):
    monitor = start_xvfb(lab, (900, 700))
    viewer = start_tigervnc_viewer(lab, monitor, start(lab, SIZE, security), "-NoJPEG")
    question = monitor.run("xdotool", "search", "--sync", "--onlyvisible", "--name",
                           "Server key fingerprint").stdout.split()[0]
    monitor.run("xdotool", "windowfocus", "--sync", question, "key", "Return")
    viewer.wait_for_picture(PICTURE)
    assert f"Choosing security type {security}(" in viewer.process.stderr


@pytest.fixture
def wayvnc(lab):
    settings = lab.write("wayvnc", f"enable_auth=true\nrelax_encryption=true\nusername=alice\n"
                                   f"password={PASSWORD}\nrsa_private_key_file={make_key(lab)}\n")
    return start_wayvnc(lab, Sway(lab, PICTURE), "-C", settings, password=PASSWORD)


def test_we_log_in_to_wayvnc(lab, wayvnc):
    pictures.save(PICTURE[:100, :100], corner := lab.folder / "corner.png")
    for security in ("RA2", "RA2_256", "DH"):
        seen = screenshot(lab, wayvnc, security, "--username", "alice", "expect", corner, 0, 0)
        assert not pictures.difference(seen[:100, :100], PICTURE[:100, :100])
    run = check(lab, wayvnc.url, "--intrusive", "--insecure", "--username", "alice", "--only",
                "rfb.security", password=PASSWORD)
    assert run.ids("pass") >= {
        "rfb.security.rsa-aes.128", "rfb.security.rsa-aes.256", "rfb.security.apple",
        "rfb.security.wrong-password.rsa-aes", "rfb.security.wrong-password.apple"}, run.text

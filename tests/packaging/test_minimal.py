"""The programs without H.264, MP3, WebRTC, sound and Wayland."""

import contextlib
import json

import pytest

from harness import pictures
from harness.browser import Browser
from harness.lab import program
from harness.selkies import Upstream
from harness.server import Server, start_server
from harness.sound import SoundServer
from harness.web import WebClient
from harness.websocket import fetch
from harness.xserver import start_xvfb
from tools import ROOT, run

BIN = ROOT / "build/minimal/bin"
SIZE = (640, 480)


@pytest.fixture(scope="module", autouse=True)
def built():
    run("cmake", "--preset", "minimal", cwd=ROOT)
    run("cmake", "--build", "--preset", "minimal", cwd=ROOT)


@pytest.fixture
def server(lab):
    display = start_xvfb(lab, SIZE)
    display.paint(pictures.photo(SIZE))
    process = display.start(BIN / "deskproto-server", "--rfb", "127.0.0.1:0", "--port", 0,
                            "--no-auth")
    return Server(lab, process, display, None)


@pytest.mark.parametrize("name", ["deskproto", "deskproto-proxy", "deskproto-server"])
def test_their_libraries_are_not_linked(name):
    linked = run("ldd", BIN / name)
    assert "libssl" in linked or "libcrypto" in linked
    assert [
        library for library in ("openh264", "aacenc", "mp3lame", "mpg123", "srtp", "usrsctp",
                                "pulse", "opus", "speex", "wayland", "pipewire")
        if library in linked] == []


@pytest.mark.parametrize("command, part", [
    ("deskproto-server --bitrate 500", "H.264"),
    ("deskproto-server --audio-source mic", "sound"),
    ("deskproto-server --backend wlroots", "wlroots back end"),
    ("deskproto-server --backend portal", "PipeWire back end"),
    ("deskproto-server --webrtc-port 0", "WebRTC"),
    ("deskproto-server --stun stun:127.0.0.1", "WebRTC"),
    ("deskproto-proxy --address 127.0.0.1:0 --enable-audio", "sound")])
def test_an_option_for_a_missing_part_is_refused(lab, command, part):
    name, *options = command.split()
    result = lab.run(BIN / name, *options, check=False)
    assert result.returncode == 1 and f"this build has no {part}; build with -D" in result.stderr


def test_the_server_passes_check_and_says_what_it_lacks(lab, server):
    lab.run(program("deskproto"), "check", server.url, timeout=300)
    reply = fetch(server.http_port, "/webrtc")
    assert reply.status == 501 and b"this build has no WebRTC" in reply.body
    with contextlib.closing(Upstream(server, encoder="h264enc")) as client:
        client.wait_for_picture(pictures.photo(SIZE))
        assert client.stripes and not client.frames


def test_the_page_falls_back_to_jpeg(lab, server):
    with WebClient(Browser(lab), f"http://127.0.0.1:{server.http_port}/", (800, 600)) as client:
        client.wait_for_picture(pictures.photo(SIZE))


def test_check_skips_what_it_cannot_decode(lab):
    sound = SoundServer(lab)
    sound.play_tones()
    full = start_server(lab, start_xvfb(lab, SIZE), audio=True, env=sound.env)
    report = lab.run(BIN / "deskproto", "check", full.url, "--only", "*.h264,replit-audio.*",
                     "--json", "-", timeout=300).stdout
    skipped = " ".join(case["detail"] for case in json.loads(report)["cases"]
                       if case["verdict"] == "skip")
    for part in ("H.264", "MP3", "sound"):
        assert f"this build has no {part}" in skipped

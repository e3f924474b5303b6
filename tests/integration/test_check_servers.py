"""`deskproto check` against real servers: ours, and other people's.

test_check_findings.py confirms each failure that a baseline lists.
"""

import pytest

from harness import peers, pictures, survey
from harness.certificates import make_certificate
from harness.check import check
from harness.server import start_server
from harness.xserver import start_xvfb

SIZE = (320, 240)
PASSWORD = "secret"
THOROUGH = ("--strict", "--intrusive")
OVER_WEBSOCKET = "websocket,rfb.handshake,rfb.stream,rfb.encoding.zrle,replit-audio"
# Groups in which no case may be skipped.
END_TO_END = ("rfb.display.picture", "rfb.display.change.hextile", "rfb.display.key.letters",
              "rfb.display.pointer.buttons")
JUDGED = {
    "deskproto-server": ("rfb.request", "rfb.format", "rfb.encoding.zrle", "rfb.encoding.trle",
                         "rfb.encoding.h264", "rfb.encoding.tight.jpeg", "rfb.fence", "rfb.display",
                         "rfb.continuous-updates", "rfb.stream", "replit-audio", "qemu-audio"),
    "Xtigervnc": (*END_TO_END, "rfb.encoding.zrle", "rfb.resize", "rfb.display.copy-rect"),
    "X0tigervnc": (*END_TO_END, "rfb.encoding.zrle", "rfb.fence"),
    "x11vnc": (*END_TO_END, "rfb.encoding.zlib"),
    "Xtightvnc": (*END_TO_END, "rfb.security.tight", "rfb.encoding.corre", "rfb.encoding.zlib"),
    "QEMU": ("rfb.request", "rfb.encoding.hextile.rgb565"),
    "embedded":
        ("rfb.request", "rfb.format", "rfb.encoding.zrle", "rfb.fence", "rfb.resize.shrink"),
    "LibVNCServer": ("rfb.request", "rfb.format", "rfb.encoding.zlib"),
    "wayvnc": ("rfb.encoding.zrle.rgb888", "rfb.input.key"),
    "websockify": ("websocket.frame", "websocket.ping", "rfb.encoding.zrle"),
    "deskproto-proxy": ("websocket", "replit-audio", "rfb.encoding.zrle"), }


def painted(display):
    display.paint(pictures.mixed(display.size))
    return display


@pytest.fixture(scope="module")
def display(module_lab):
    return painted(start_xvfb(module_lab, SIZE))


def assert_passes(run, *groups):
    """No case fails, and none of the groups' cases is skipped."""
    assert (run.failures, run.error, run.status) == ({}, "", 0)
    for group in groups:
        verdicts = {case["verdict"] for name, case in run.cases.items() if name.startswith(group)}
        assert verdicts - {"info"} == {"pass"}, run.text


@pytest.fixture(scope="module")
def surveys(module_lab):
    return survey.survey_all(module_lab, lambda name: ["--baseline", survey.baseline(name)],
                             survey.CAPTURES)


@pytest.mark.parametrize("name", survey.SERVERS)
def test_a_server_fails_just_what_its_baseline_lists(surveys, name):
    run = surveys[name].result().check
    versions = "rfb.handshake.login" if name == "wayvnc" else "rfb.handshake"
    assert_passes(run, versions, "rfb.request.area", "rfb.format.change", *JUDGED[name])
    assert run.ids("known") == set(survey.known_failures(name))


@pytest.mark.parametrize("capture", survey.CAPTURES)
@pytest.mark.parametrize("name", survey.SERVERS)
def test_a_capture_replays(surveys, name, capture):
    run = surveys[name].result().replays[capture]
    # A replay goes to Raw and back, and so meets a zlib stream that is started again.
    if f"rfb.encoding.{capture.split('-')[1]}.stream" in survey.known_failures(name):
        assert set(run.failures) == {"replay.decodes"}
    else:
        assert_passes(run, "replay.handshake", "replay.decodes", "replay.updates")


@pytest.mark.parametrize("name", ["deskproto-server", "deskproto-proxy", "embedded"])
def test_our_baselines_are_empty(name):
    assert survey.known_failures(name) == []


def test_our_server_on_a_wide_screen_of_depth_16(lab):
    server = start_server(lab, painted(start_xvfb(lab, (2200, 64), depth=16)))
    run = check(lab, server.url, "--strict", "--only", "rfb.format,rfb.encoding.tight")
    assert_passes(run, "rfb.encoding.tight.width", "rfb.format.rgb888")


def test_our_server_over_websocket(lab, display):
    server = start_server(lab, display, "--port", 0, "--token", "T0KEN", password=PASSWORD)
    url = f"ws://127.0.0.1:{server.http_port}/websockify"
    assert_passes(check(lab, url, *THOROUGH, "--token", "T0KEN", "--only", OVER_WEBSOCKET),
                  "websocket", "rfb.stream")
    wrong = check(lab, url.replace("websockify", "elsewhere"), "--token", "T0KEN")
    assert wrong.status == 2 and "404" in wrong.error


def test_our_server_over_tls(lab, display):
    options = make_certificate(lab).options
    server = start_server(lab, display, "--port", 0, "--token", "T0KEN", *options,
                          password=PASSWORD)
    secure = f"wss://127.0.0.1:{server.http_port}/websockify?token=T0KEN"
    cases = (*THOROUGH, "--only", "websocket,rfb.security,rfb.handshake,rfb.stream")
    assert_passes(check(lab, secure, *cases, "--ca-file", options[1]), "websocket")
    assert_passes(check(lab, server.url, *cases, "--ca-file", options[1], password=PASSWORD),
                  "rfb.security.vencrypt.x509-vnc", "rfb.security.vencrypt.x509-plain",
                  "rfb.security.wrong-password.x509")
    for url in (secure, server.url):
        untrusted = check(lab, url, password=PASSWORD)
        assert untrusted.status == 2 and "not trusted" in untrusted.error
        assert_passes(check(lab, url, "--insecure", "--only", "rfb.request", password=PASSWORD))


def test_our_server_with_the_logins_that_must_be_named(lab, display):
    server = start_server(lab, display, "--security", "TLSVnc,TLSPlain,RA2,RA2ne,RA2_256,RA2ne_256",
                          password=PASSWORD)
    fingerprint = server.process.wait_for_output(r"SHA-256 is (\S+)\)")[1]
    assert_passes(check(lab, server.url, "--strict", "--only", "rfb.security", "--username", "me",
                        "--fingerprint", fingerprint, "--security", "RA2", password=PASSWORD),
                  "rfb.security.rsa-aes", "rfb.security.vencrypt.tls-vnc",
                  "rfb.security.vencrypt.tls-plain")
    dead_end = check(lab, server.url, "--fingerprint", fingerprint, password=PASSWORD)
    assert dead_end.status == 2 and "add --security RA2" in dead_end.error
    wrong = check(lab, server.url, "--fingerprint", "0" * 64, "--security", "RA2",
                  password=PASSWORD)
    assert wrong.status == 2 and fingerprint in wrong.error


@pytest.mark.parametrize("security, password", [("TLSVnc", PASSWORD), ("TLSNone", None)])
def test_xtigervnc_with_anonymous_tls_alone(lab, security, password):
    peer = peers.start_xtigervnc(lab, SIZE, password=password, flags=["-SecurityTypes", security])
    painted(peer.display)
    run = check(lab, peer.url, *THOROUGH, "--only", "rfb.security,rfb.encoding.zrle",
                password=password)
    assert_passes(run, f"rfb.security.vencrypt.tls-{security[3:].lower()}", "rfb.encoding.zrle")


def test_xtigervnc_with_its_lockout_on(lab):
    _, certificate, _, key = make_certificate(lab).options
    peer = peers.start_xtigervnc(lab, SIZE, password=PASSWORD, flags=[
        "-UseBlacklist=1", "-SecurityTypes", "VncAuth,TLSVnc,X509Vnc", "-X509Cert", certificate,
        "-X509Key", key])
    painted(peer.display)
    run = check(lab, peer.url, *THOROUGH, "--ca-file", certificate, "--only",
                "rfb.handshake,rfb.init,rfb.security,rfb.stream,rfb.resize", password=PASSWORD)
    assert_passes(run, "rfb.handshake", "rfb.resize", "rfb.security.vencrypt.x509-vnc")
    assert peer.display.size == SIZE


def test_xtigervnc_with_a_busy_screen(lab):
    peer = peers.start_xtigervnc(lab, SIZE)
    painted(peer.display).start("xterm", "-geometry", "20x8", "-e", "sh", "-c",
                                "while date +%N; do sleep 0.02; done")
    peer.process.wait_for(lambda: peer.display.root.query_tree().children, "a terminal")
    run = check(lab, peer.url, "--strict", "--only",
                "rfb.request,rfb.update,rfb.format,rfb.encoding.tight,rfb.fence,rfb.continuous*")
    assert_passes(run, "rfb.format.rgb565", "rfb.encoding.tight.rgb888")

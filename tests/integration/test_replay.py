"""`deskproto replay`, against real servers and against mocks that each break one rule."""

import concurrent.futures
import contextlib
import json
import socket
import struct
import threading

import pytest

from harness import pictures
from harness.lab import free_port, program
from harness.mock import Mock as FullMock
from harness.observer import Observer
from harness.packets import (PCAPS, Dialogue, load, log_in, pcap, raw, rectangle, request,
                             server_init, set_encodings, update)
from harness.peers import start_xtigervnc
from harness.pixel_format import RGB565, RGB888, PixelFormat
from harness.server import start_server
from harness.sound import SoundServer
from harness.waiting import TIMEOUT, wait_equal
from harness.xserver import start_xvfb

CAPTURES = {path.stem: path for path in sorted(PCAPS.parent.glob("*/*.pcap"))
            if path.parent.name in ("audio", "rfb")}
ENCRYPTED = "tigervnc-x509"
NO_SESSION = {"tigervnc-plain", "tigervnc-wrong-password", "tigervnc-refusal"}
SIZE = (333, 217)  # Smaller than some of the captures' screens, and larger than others.
PASSWORD = "another"


def replay(lab, capture, url, *options, status=0):
    """The cases by id, less `replay.`. A `status` of None takes any."""
    path = CAPTURES.get(capture, capture)
    patience = [] if "--timeout" in options else ["--timeout", TIMEOUT]
    result = lab.run(program("deskproto"), "replay", path, url, "--json", "-", *patience, *options,
                     check=False, timeout=3 * TIMEOUT)
    assert status in (None, result.returncode), result.stdout + result.stderr
    cases = json.loads(result.stdout or "{}").get("cases", [])
    return {case["id"].removeprefix("replay."): case for case in cases}


def having(verdict, cases):
    return {name for name, case in cases.items() if case["verdict"] == verdict}


def clipboard(server):
    return server.display.paste()


def start(lab, kind, password=None):
    if kind == "Xtigervnc":
        return start_xtigervnc(lab, SIZE, password=password)
    return start_server(lab, start_xvfb(lab, SIZE), password=password)


@pytest.fixture(scope="module", params=["deskproto-server", "Xtigervnc"])
def replays(request, module_lab):
    """Every capture at once, since a replay spends most of its time waiting."""
    server = start(module_lab, request.param, PASSWORD)
    server.display.paint(pictures.mixed(SIZE))
    login = "--password-file", module_lab.write("password", PASSWORD)
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        return {name: pool.submit(replay, module_lab, name, server.url, *login)
                for name in CAPTURES if name != ENCRYPTED}


def test_an_encrypted_capture_is_no_pass(lab):
    assert replay(lab, ENCRYPTED, "127.0.0.1::1", status=1) == {}


@pytest.mark.parametrize("name", sorted(set(CAPTURES) - {ENCRYPTED}))
def test_each_capture_replays(replays, name):
    cases = replays[name].result()
    assert {"handshake", "decodes", "negotiated"} <= having("pass", cases)
    assert "VNC Authentication" in cases["handshake"]["detail"]
    if name in NO_SESSION:
        assert "no session" in cases["capture"]["detail"]
    else:
        assert {"stays-open", "updates"} <= having("pass", cases)


@pytest.mark.parametrize("name, encoding", [
    ("tigervnc-tight", "Tight"), ("tigervnc-zrle", "ZRLE"), ("x11vnc-hextile", "Hextile"),
    ("tigervnc-rre", "RRE"), ("tightvnc-jpeg", "Tight")])
def test_the_recorded_encoding_is_used_and_judged(replays, name, encoding):
    cases = replays[name].result()
    assert encoding in cases["decodes"]["detail"]
    # A server may send a photograph's whole screen as JPEG.
    assert cases["picture"]["verdict"] == "pass" or name == "tightvnc-jpeg"


def test_what_is_left_out_is_reported(replays):
    assert replays["tigervnc-tight"].result()["left-out.input"]["detail"] == (
        "4 PointerEvent, 12 QemuKeyEvent: give --with-input to send them")
    assert "2 QemuAudioEnable" in replays["qemu-audio"].result()["left-out.unannounced"]["detail"]
    assert "ClientXvp" in replays["qemu-websocket-tightpng"].result()["left-out.power"]["detail"]


@pytest.mark.parametrize("kind", ["deskproto-server", "Xtigervnc"])
def test_input_is_sent_only_when_asked_for(lab, kind):
    server = start(lab, kind)
    application, bystander = Observer(server.display), server.connect()
    pointer = server.display.pointer
    replay(lab, "tigervnc-extensions", server.url)
    assert (server.display.size, server.display.pointer) == (SIZE, pointer)
    assert (application.keys, application.buttons, clipboard(server)) == ([], [], "")
    bystander.refresh()  # The recorded viewer asked to have the desktop to itself.

    cases = replay(lab, "tigervnc-extensions", server.url, "--with-input")
    assert "resize" in having("pass", cases) and "left-out.input" not in cases
    assert kind != "Xtigervnc" or server.display.size == (280, 200)
    application.wait_for_text("hi")
    assert [(button.down, button.position) for button in application.buttons] == [
        (True, (120, 90)), (False, (120, 90))]


def test_the_clipboard_is_provided_afresh(lab):
    server = start(lab, "deskproto-server")
    replay(lab, "tigervnc-extensions", server.url, "--with-input")
    wait_equal(lambda: clipboard(server), "from the viewer: ü€")


def test_held_input_is_released_and_the_pointer_stays_on_the_screen(lab):
    with Mock() as mock:
        dialogue = log_in(Dialogue(), (800, 600), RGB888)
        dialogue.client(struct.pack(">B?2xI", 4, True, 97), struct.pack(">BBHH", 5, 1, 700, 5),
                        struct.pack(">B3xI", 6, 2), b"hi")
        replay(lab, lab.write("held", pcap(dialogue.close())), mock.url, "--with-input")
    assert [message for message in mock.received if message[0] != "request"] == [
        ("key", True, 97), ("pointer", 1, 31, 5), ("text", b"hi"), ("key", False, 97),
        ("pointer", 0, 31, 5)]


def test_sound_is_asked_for_and_decoded(lab):
    tones = SoundServer(lab)
    tones.play_tones()
    server = start_server(lab, start_xvfb(lab, SIZE), audio=True, env=tones.env)
    for name, message in (("replit-novnc-opus", "ReplitAudioFrame"),
                          ("qemu-audio", "QemuAudioData"),
                          ("mp3-frame-requests", "42 ReplitAudioFrame")):
        sound = replay(lab, name, server.url)["sound"]
        assert sound["verdict"] == "pass" and message in sound["detail"]


def test_websocket_and_tls(lab):
    certificate, key = lab.folder / "certificate.pem", lab.folder / "key.pem"
    lab.run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
            "-nodes", "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1",
            "-keyout", key, "-out", certificate)
    display = start_xvfb(lab, SIZE)
    display.paint(pictures.mixed(SIZE))
    web = "--port", "0", "--token", "open-sesame"
    plain = start_server(lab, display, *web, password=PASSWORD)
    secure = start_server(lab, display, *web, "--tls-cert", certificate, "--tls-key", key,
                          password=PASSWORD)
    token, trust = ("--token", "open-sesame"), ("--ca-file", certificate)
    for url, options, login in (
            (f"ws://127.0.0.1:{plain.http_port}/websockify", token, "None"),
            (f"wss://127.0.0.1:{secure.http_port}/websockify", token + trust, "None"),
            (secure.url, ("--password-file", lab.write("password", PASSWORD), *trust), "X509")):
        cases = replay(lab, "tigervnc-zrle", url, *options)
        assert "picture" in having("pass", cases) and login in cases["handshake"]["detail"]


class Mock(contextlib.ExitStack):
    """Serves one viewer correctly, but for its `flaw`. It knows Raw, RRE, Fence and resizing."""

    SIZE, COLOUR = (32, 24), (255, 0, 255)

    def __init__(self, flaw=None):
        super().__init__()
        self.flaw = flaw
        self.received = []
        self.format, self.encodings, self.owed = RGB888, (), []
        self.listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.listener.settimeout(TIMEOUT)
        self.url = f"vnc://127.0.0.1:{self.listener.getsockname()[1]}"
        thread = threading.Thread(target=self.serve)
        thread.start()
        self.callback(thread.join)

    def read(self, layout):
        return struct.unpack(f">{layout}", self.reader.read(struct.calcsize(f">{layout}")))

    def serve(self):
        with self.listener.accept()[0] as stream, stream.makefile("rb") as self.reader, \
                contextlib.suppress(struct.error, ConnectionError):
            self.send = stream.sendall
            for greeting, answer in ((b"RFB 003.008\n", "12s"), (b"\1\1", "B"), (bytes(4), "B")):
                self.send(b"SSH-2.0-mock\r\n" if self.flaw == "greeting" else greeting)
                self.shared, = self.read(answer)
            self.send(server_init(self.SIZE, RGB888))
            while self.flaw != "hangs up" or len(self.received) < 2:
                self.handle(*self.read("B"))
            # Closing with unread input would be a reset, which is reported in other words.
            stream.shutdown(socket.SHUT_WR)
            self.reader.read()

    def handle(self, kind):
        if kind == 0:
            self.format = PixelFormat.parse(*self.read("3x16s"))
            self.received.append(("format", self.format))
        elif kind == 2:
            self.encodings = self.read(f"{self.read('xH')[0]}i")
            self.received.append(("encodings", *self.encodings))
            self.send(b"\xf8\0\0\0\x80\0\0\0\0" * (-312 in self.encodings))
            self.send(b"\x96" * (-313 in self.encodings))
        elif kind == 3:
            incremental, *area = self.read("?4H")
            self.received.append(("request", incremental, *area))
            self.answer(incremental, area)
        elif kind in (4, 5):
            self.received.append(("key", *self.read("?2xI")) if kind == 4 else
                                 ("pointer", *self.read("BHH")))
        elif kind == 6:
            self.received.append(("text", self.reader.read(*self.read("3xI"))))
        elif kind == 150:
            self.send(b"\x96" * (not self.read("?8x")[0] and self.flaw != "no end"))
        elif kind == 248:
            flags, length = self.read("3xIB")
            data = self.reader.read(length)
            if flags >> 31 and self.flaw != "no fence":
                self.send(struct.pack(">B3xIB", 248, flags & 3, length) +
                          (data[::-1] if self.flaw == "wrong fence" else data))
        elif kind == 251:
            self.reader.read(16 * self.read("5xBx")[0])
            self.owed += [self.layout(reason=1)] * (self.flaw != "no resize")

    def layout(self, reason=0):
        return rectangle((reason, reason, *self.SIZE), -308, bytes(4))

    def answer(self, incremental, area):
        if not incremental:
            self.owed += [self.layout()] * (-308 in self.encodings) + [self.pixels(*area)]
        if self.owed:  # One rectangle for each request, so the viewer has to ask again.
            self.send(update(self.owed.pop(0)))

    def pixels(self, x, y, width, height):
        if self.flaw == "short" and height > 1:
            height -= 1
        if self.flaw == "outside":
            x += 1
        colour = pictures.solid((1, 1), (0, 255, 0) if self.flaw == "colour" else self.COLOUR)
        if 2 in self.encodings:
            return rectangle((x, y, width, height), 4 if self.flaw == "unlisted" else 2,
                             bytes(4) + self.format.from_rgb(colour).tobytes())
        return raw(pictures.solid((width, height), self.COLOUR), self.format, (x, y))


@pytest.fixture
def session(lab):
    """Of an 800x600 screen at 16 bits a pixel, which suited the viewer."""
    dialogue = log_in(Dialogue(), (800, 600), RGB565).client(
        set_encodings(2, 17, -308, -312, -313, -258), request((0, 0, 800, 600)),
        request((700, 2, 10, 500)), request((3, 4, 5, 6), incremental=True),
        struct.pack(">B3xIB", 248, 1 << 31 | 1, 2), b"ab", struct.pack(">B?4H", 150, 1, 0, 0, 9, 9),
        struct.pack(">B?4H", 150, 0, 0, 0, 9, 9), struct.pack(">BBHII", 255, 0, 1, 97, 30),
        struct.pack(">BxHHBx", 251, 64, 48, 0))
    return lab.write("session.pcap", pcap(dialogue.close()))


def test_a_session_is_fitted_to_the_live_server(lab, session):
    with Mock() as mock:
        cases = replay(lab, session, mock.url, "--with-input")
    assert having("pass", cases) == {"handshake", "stays-open", "decodes", "negotiated", "updates",
                                     "picture", "fence", "continuous-updates", "resize"}
    assert mock.shared == 1
    assert mock.received[:7] == [
        ("encodings", 2, -308, -312, -313, -258), ("format", RGB565),
        ("request", False, 0, 0, 32, 24), ("request", True, 0, 0, 32, 24),
        ("request", False, 22, 0, 10, 24), ("request", True, 0, 0, 32, 24),
        ("request", True, 3, 4, 5, 6)]
    assert "1 ZYWRLE" in cases["left-out.encodings"]["detail"]
    assert "1 QemuKeyEvent" in cases["left-out.unannounced"]["detail"]


@pytest.mark.parametrize("flaw, rule, words", [
    ("greeting", "handshake", "SSH-2.0"), ("hangs up", "stays-open", "closed the connection"),
    ("outside", "decodes", "out of bounds"), ("unlisted", "negotiated", "CoRRE"),
    ("colour", "picture", "#00ff00"), ("wrong fence", "fence", "62 61")])
def test_a_broken_rule_is_named(lab, session, flaw, rule, words):
    with Mock(flaw) as mock:
        cases = replay(lab, session, mock.url, "--with-input", status=1)
    assert having("fail", cases) == {rule} and words in cases[rule]["detail"]


def test_a_missing_answer_is_named(lab, session):
    """Only a timeout shows silence. All wait at once, so that it can be a generous one."""
    def run(flaw, rule, words):
        with Mock(flaw) as mock:
            cases = replay(lab, session, mock.url, "--with-input", "--timeout", TIMEOUT / 3,
                           status=1)
        assert having("fail", cases) == {rule} and words in cases[rule]["detail"]

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda flawed: run(*flawed), [
            ("short", "updates", "every pixel of 32x24"), ("no fence", "fence", "each fence"),
            ("no end", "continuous-updates", "EndOfContinuousUpdates"),
            ("no resize", "resize", "SetDesktopSize")]))


@pytest.mark.parametrize("faults, verdict, words", [
    ((), "pass", "ReplitAudioFrame"), (("replit-audio.opus.stereo",), "fail", "bad WebM")])
def test_sound_that_does_not_decode_is_named(lab, faults, verdict, words):
    server = FullMock(lab, *faults)
    cases = replay(lab, "replit-novnc-opus", server.url, status=len(faults))
    assert having("fail", cases) <= {"sound"}
    assert cases["sound"]["verdict"] == verdict and words in cases["sound"]["detail"]


def test_a_baseline_excuses_a_known_failure(lab, session):
    with Mock("colour") as mock:
        cases = replay(lab, session, mock.url, "--baseline", lab.write("known", "replay.picture\n"))
    assert having("known", cases) == {"picture"}


def test_a_damaged_capture_is_replayed_as_far_as_it_goes(lab):
    with Mock() as mock:
        cases = replay(lab, lab.write("cut", pcap(load("tigervnc-rre"))[:5000]), mock.url, status=1)
    assert "updates" in having("pass", cases) and not having("fail", cases)


def test_what_stops_a_replay_is_said_in_one_line(lab):
    server = start_xtigervnc(lab, SIZE, password=PASSWORD)
    capture, nobody = PCAPS / "tigervnc-zrle.pcap", f"vnc://127.0.0.1:{free_port()}"
    for arguments, status, words in (
            ((capture, nobody), 2, "refused"),
            ((capture, server.url), 2, "--password-file"),
            ((capture, server.url, "--password-file", lab.write("wrong", "x")), 2,
             "check the password"),
            ((lab.write("empty", pcap([])), nobody), 1, "no TCP packets")):
        result = lab.run(program("deskproto"), "replay", *arguments, check=False)
        assert (result.returncode, result.stderr.count("\n")) == (status, 1), result.stderr
        assert words in result.stderr

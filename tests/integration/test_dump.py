"""What `dump` and `render` make of real sessions, and of made-up ones where no peer is packaged."""

import base64
import collections
import hashlib
import re
import struct
import wave

import numpy as np
import pytest

from harness import pictures, websocket
from harness.lab import program
from harness.packets import (PCAPS, Dialogue, cut, dump, load, log_in, pcap, raw, rectangle,
                             request, server_init, set_encodings, text, update)
from harness.pixel_format import RGB888
from harness.sound import wrong_tones

CAPTURES = sorted(path.stem for path in PCAPS.glob("*.pcap"))
REPLIT_AUDIO = 0x52706C41
PICTURE = pictures.noise((8, 6))

# Types of record, and after a colon the encoding or Tight method that one has.
CONTENTS = {
    "tigervnc-tight": "VncResponse Rectangle:Tight CopyRect CursorImage:CursorWithAlpha",
    "tigervnc-zrle": "Rectangle:ZRLE",
    "tightvnc-jpeg": "TightLoginChoice TightCapabilities Rectangle:jpeg CursorImage:XCursor",
    "x11vnc-hextile": "Rectangle:Hextile CursorImage:Cursor PointerPosition",
    "tigervnc-rre": "Rectangle:RRE Rectangle:Raw",
    "tightvnc-corre": "Rectangle:CoRRE",
    "tightvnc-gradient": "Rectangle:gradient",
    "x11vnc-zlib-16bpp": "Rectangle:Zlib",
    "x11vnc-colour-map": "SetColourMapEntries",
    "x11vnc-rfb33": "SecurityDictated VncResponse Rectangle:ZRLE",
    "tigervnc-extensions": "SetDesktopSize ExtendedDesktopSize DesktopName ClipboardData Bell "
                           "ServerFence ClientFence EnableContinuousUpdates QemuKeyEvent",
    "tigervnc-cursors": "CursorImage:XCursor CursorImage:Cursor CursorImage:VMwareCursor "
                        "CursorImage:CursorWithAlpha PointerPosition:VMwareCursorPosition "
                        "LedState:VMwareLeds DesktopSize",
    "tigervnc-fine-quality": "Rectangle:jpeg",
    "qemu-websocket-tightpng": "HttpRequest Rectangle:png QemuKeyEvent LedState:QemuLeds "
                               "ClientXvp ServerXvp WebSocketClose",
    "qemu-audio": "QemuAudioFormat QemuAudioData",
    "tigervnc-x509": "VeNCryptReady Unreadable",
    "tigervnc-plain": "PlainLogin FailureReason",
    "tigervnc-wrong-password": "VncResponse SecurityResult FailureReason",
    "tigervnc-refusal": "SecurityDictated FailureReason",
}


def kinds(records):
    return collections.Counter(
        record["type"] + suffix for record in records for suffix in
        ["", *(f":{record['fields'][name]}" for name in ("encoding", "method")
               if name in record["fields"])])


def fields(records, kind):
    return [record["fields"] for record in records if record["type"] == kind]


def as_text(lab, capture):
    return lab.run(program("deskproto"), "dump", capture).stdout


def render(lab, capture, option, status=0):
    path = lab.folder / f"rendered.{option}"
    result = lab.run(program("deskproto"), "render", capture, f"--{option}", path, check=False)
    assert result.returncode == status, result.stderr
    return path, result.stderr


def made_up(lab, dialogue):
    return lab.write("made-up.pcap", pcap(dialogue.close()))


def show_picture(dialogue):
    return dialogue.client(request((0, 0, 8, 6))).server(update(raw(PICTURE, RGB888)))


def assert_shows_picture(lab, capture):
    assert not pictures.difference(pictures.load(render(lab, capture, "png")[0]), PICTURE)


@pytest.mark.parametrize("name", CAPTURES)
def test_a_real_session_is_read_to_its_end(lab, name):
    records = dump(lab, PCAPS / f"{name}.pcap")[0]
    assert set(CONTENTS[name].split()) <= set(kinds(records))
    assert kinds(records)["Closed"] == 2 * kinds(records)["Connection"]
    for record in records:
        assert list(record) == ["time", "connection", "from", "protocol", "type", "fields"]
        assert record["from"] in ("client", "server")
    assert [line.split()[2:4] for line in as_text(lab, PCAPS / f"{name}.pcap").splitlines()] == [
        [record["from"], record["type"]] for record in records]
    assert f"| `{name}` |" in (PCAPS.parent / "README.md").read_text()


@pytest.mark.parametrize("name", sorted(path.stem for path in PCAPS.glob("*.png")))
def test_render_gives_the_recorded_picture(lab, name):
    rendered = pictures.load(render(lab, PCAPS / f"{name}.pcap", "png")[0])
    assert not pictures.difference(rendered, pictures.load(PCAPS / f"{name}.png"))


@pytest.mark.parametrize("name, counts", [
    ("tigervnc-tight", {"FramebufferUpdate": 27, "Rectangle:Tight": 55, "Rectangle:fill": 8,
                        "Rectangle:palette": 45, "CopyRect": 19, "CursorImage": 4}),
    ("tigervnc-zrle", {"FramebufferUpdate": 26, "Rectangle:ZRLE": 45, "Rectangle:fill": 7}),
    ("x11vnc-hextile", {"FramebufferUpdate": 21, "Rectangle:Hextile": 42}),
    ("tightvnc-jpeg", {"FramebufferUpdate": 19, "Rectangle:Tight": 64, "Rectangle:jpeg": 2}),
])
def test_counts_agree_with_an_independent_decoder(lab, name, counts):
    seen = kinds(dump(lab, PCAPS / f"{name}.pcap")[0])
    assert {kind: seen[kind] for kind in counts} == counts


def test_fields_have_their_values(lab):
    records = dump(lab, PCAPS / "tigervnc-extensions.pcap")[0]
    assert fields(records, "DesktopName") == [{"name": "après"}]
    assert [each["data"] for each in fields(records, "ClipboardData")] == [
        "from the server: 日本語\0", "from the viewer: ü€\0"]
    assert fields(records, "QemuKeyEvent")[0] == {"down": True, "keysym": 104, "scancode": 35}
    assert fields(dump(lab, PCAPS / "tigervnc-fine-quality.pcap")[0], "SetEncodings") == [
        {"encodings": ["Tight", "FineQualityLevel70", "SubsamplingLevel1", "Cursor"]}]


def test_a_long_payload_is_one_record_however_it_is_cut(lab):
    dialogue = log_in(Dialogue(), (8, 6), RGB888).client(b"\6\0\0\0", text(b"\xe4bc" * 30000))
    records = dump(lab, lab.write("long", pcap(cut(dialogue.close(), 100))))[0]
    assert fields(records, "ClientCutText") == [{"length": 90000, "text": "äbc" * 85 + "ä..."}]


def test_passwords_are_never_shown(lab):
    response = next(packet.payload for packet in reversed(load("tigervnc-wrong-password"))
                    if len(packet.payload) == 16)
    for name, secret in (("tigervnc-plain", b"s3cret"), ("tigervnc-wrong-password", response)):
        path = PCAPS / f"{name}.pcap"
        assert secret in path.read_bytes()
        shown = as_text(lab, path) + str(dump(lab, path)[0])
        assert secret.hex()[:12] not in shown and secret.decode("latin-1") not in shown


def test_a_peers_text_stays_text(lab):
    name = b'a\x1b[2J\n"b\xff\xc2\x9b\xe2\x80\xae'
    capture = made_up(lab, log_in(Dialogue(), (8, 6), RGB888, name))
    assert r'name="a\x1b[2J\n\"b\xff\xc2\x9b\xe2\x80\xae"' in as_text(lab, capture)
    assert fields(dump(lab, capture)[0], "ServerInit")[0]["name"] == name.decode(errors="replace")
    assert lab.run(program("deskproto"), "dump", capture, "--format", "jsonl").stdout.isascii()


def test_apples_login_is_followed(lab):
    credentials = b"\xc5" * 128
    dialogue = Dialogue().server(b"RFB 003.889\n").client(b"RFB 003.889\n")
    dialogue.server(bytes([4, 30, 33, 36, 35])).client(bytes([30]))
    dialogue.server(struct.pack(">HH", 2, 128), b"\xff" * 128, b"\x11" * 128)
    dialogue.client(credentials, b"\x22" * 128).server(bytes(4)).client(b"\xc1")
    capture = made_up(lab, show_picture(dialogue.server(server_init((8, 6), RGB888))))
    records = dump(lab, capture)[0]
    assert fields(records, "ProtocolVersion") == [{"major": 3, "minor": 889}] * 2
    assert fields(records, "SecurityTypes") == [{"types": ["Apple Diffie-Hellman", 33, 36, 35]}]
    assert fields(records, "AppleResponse")[0]["credentials"] == "(hidden)"
    assert_shows_picture(lab, capture)


@pytest.mark.parametrize("server, client", [
    (b"004.000", b"003.008"), (b"004.001", b"004.001"), (b"005.000", b"003.008"),
    (b"005.000", b"005.000"), (b"003.889", b"003.008")])
def test_later_greetings_are_read_as_3_8(lab, server, client):
    dialogue = Dialogue().server(b"RFB %s\n" % server).client(b"RFB %s\n" % client)
    dialogue.server(bytes([3, 13, 5, 2])).client(b"\2").server(bytes(16)).client(bytes(16))
    dialogue.server(bytes(4)).client(b"\1").server(server_init((8, 6), RGB888))
    capture = made_up(lab, show_picture(dialogue))
    assert fields(dump(lab, capture)[0], "ProtocolVersion")[0]["major"] == int(server[:3])
    assert_shows_picture(lab, capture)


@pytest.mark.parametrize("security, words", [
    (5, "is encrypted by security type 5 (RSA-AES)"), (18, "is encrypted by security type 18"),
    (113, "cannot be followed through security type 113 (MSLogonII)"),
    (192, "cannot be followed through security type 192;")])
def test_dump_stops_cleanly_where_it_cannot_follow(lab, security, words):
    dialogue = Dialogue().server(b"RFB 005.000\n").client(b"RFB 003.008\n")
    dialogue.server(bytes([1, security])).client(bytes([security]))
    capture = made_up(lab, dialogue.server(bytes(range(256)) * 200).client(bytes(50000)))
    *_, notice, _, _ = dump(lab, capture)[0]
    assert notice["type"] == "Unreadable"
    assert f"after the server's byte 14 the connection {words}" in notice["fields"]["detail"]
    path, said = render(lab, capture, "png", status=1)
    assert words in said and not path.exists()


def test_a_broken_rule_is_pointed_out_and_reading_goes_on(lab):
    dialogue = log_in(Dialogue(), (8, 6), RGB888).client(struct.pack(">BBHII", 255, 0, 1, 97, 30))
    capture = made_up(lab, show_picture(dialogue))
    records, said = dump(lab, capture, status=1)
    assert "QemuKeyEvent: not negotiated, at byte 14" in said
    assert [record["from"] for record in records if record["type"] == "Violation"] == ["client"]
    assert_shows_picture(lab, capture)


@pytest.mark.parametrize("message, words", [
    (update(rectangle((0, 0, 8, 6), 17)), "ZYWRLE: encoding: unknown type"),
    (update(raw(PICTURE, RGB888, (1, 0))), "right edge: out of bounds"),
    (b"\x63", "message-type: unknown type (99)"),
    (update(raw(PICTURE, RGB888))[:20], "the server closed the connection within its message")])
def test_a_malformed_message_ends_one_side(lab, message, words):
    dialogue = show_picture(log_in(Dialogue(), (8, 6), RGB888).client(set_encodings(17)))
    dialogue.server(message).client(request((0, 0, 1, 1)))
    capture = lab.write("malformed", pcap(dialogue.close(side=1)))
    records, said = dump(lab, capture, status=1)
    assert words in said and kinds(records)["FramebufferUpdateRequest"] == 2
    assert words in render(lab, capture, "png", status=1)[1]


def version_too_high(dialogue):
    return dialogue.server(b"RFB 003.007\n").client(b"RFB 003.008\n")


def type_not_offered(dialogue):
    return dialogue.server(b"RFB 003.008\n").client(b"RFB 003.008\n").server(b"\1\2").client(b"\1")


def logged_in(dialogue):
    return show_picture(log_in(dialogue, (8, 6), RGB888))


def fence(flags):
    return struct.pack(">B3xIB", 248, flags, 0)


def with_fences(dialogue):
    return logged_in(dialogue).client(set_encodings(-312)).server(fence(1 << 31))


@pytest.mark.parametrize("play, side, kind, words", [
    (type_not_offered, "client", "Violation", "a SecurityChoice that the server did not offer"),
    (lambda d: logged_in(d).client(struct.pack(">B?4H", 150, True, 0, 0, 8, 6)),
     "client", "Violation", "EnableContinuousUpdates: not negotiated"),
    (lambda d: logged_in(d).client(bytes(4), b"\x18" + RGB888.serialise()[1:]),
     "client", "Malformed", "bits-per-pixel"),
    (lambda d: with_fences(d).client(fence(0), fence(0)), "client", "Violation", "fence"),
    (lambda d: logged_in(d).client(struct.pack(">B3x", 6), text(b"a\r\nb")),
     "client", "Violation", "no CR in ClientCutText"),
    (lambda d: logged_in(d).client(b"\x63"), "client", "Malformed", "unknown type (99)"),
    (lambda d: logged_in(d).server(update(raw(PICTURE, RGB888), raw(PICTURE, RGB888))),
     "server", "Violation", "every request has had its answer"),
    (lambda d: logged_in(d).client(request((0, 0, 8, 6))).server(
        update(rectangle((0, 0, 8, 6), 2, bytes(8)))), "server", "Violation", "RRE: encoding: not"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_the_side_that_broke_a_rule_is_named(lab, play, side, kind, words):
    records, said = dump(lab, made_up(lab, play(Dialogue())), status=1)
    assert words in said
    assert [(record["from"], record["type"]) for record in records
            if "detail" in record["fields"]] == [(side, kind)]


def test_a_broken_should_is_only_a_departure(lab):
    records, _ = dump(lab, made_up(lab, version_too_high(Dialogue())), "--only", "Departure")
    assert [record["from"] for record in records] == ["client"]
    assert "expected at most version" in records[0]["fields"]["detail"]


def test_a_viewer_that_answers_no_fence_is_named(lab):
    dialogue = with_fences(Dialogue())
    for _ in range(30):
        dialogue.client(request((0, 0, 8, 6))).server(update(raw(PICTURE, RGB888)))
    records, _ = dump(lab, made_up(lab, dialogue), "--only", "Departure")
    assert [record["from"] for record in records] == ["client"]
    assert "a response to the server's fence" in records[0]["fields"]["detail"]


def test_a_viewer_may_hang_up_within_an_update(lab):
    dialogue = show_picture(log_in(Dialogue(), (8, 6), RGB888))
    assert_shows_picture(lab, made_up(lab, dialogue.server(update(raw(PICTURE, RGB888))[:20])))


def test_extended_mouse_buttons(lab):
    dialogue = log_in(Dialogue(), (8, 6), RGB888).client(set_encodings(-316), request((0, 0, 8, 6)))
    dialogue.client(struct.pack(">BBHH", 5, 0x80, 1, 2)).server(update(rectangle((0,) * 4, -316)))
    dialogue.client(struct.pack(">BBHHB", 5, 0x81, 3, 4, 2))
    assert fields(dump(lab, made_up(lab, dialogue))[0], "PointerEvent") == [
        {"buttons": 128, "x": 1, "y": 2}, {"buttons": 257, "x": 3, "y": 4}]


class WebSocketDialogue(Dialogue):
    """Each message is spread over continuation frames."""

    def __init__(self, request_headers=None, response_headers="", target="/", reserved=0):
        super().__init__()
        self.reserved = reserved
        key = "dGhlIHNhbXBsZSBub25jZQ=="
        accept = base64.b64encode(hashlib.sha1((key + websocket.KEY_SUFFIX).encode()).digest())
        super().client(websocket.request_head(5901, target, {
            "Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Key": key,
            "Sec-WebSocket-Version": "13", **(request_headers or {})}))
        super().server(b"HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n",
                       b"Sec-WebSocket-Accept: %s\r\n%s\r\n" % (accept, response_headers.encode()))

    def frames(self, parts, masked):
        data = b"".join(parts)
        return (websocket.frame(data[:5], fin=False, masked=masked, reserved=self.reserved),
                websocket.frame(b"!", websocket.PING, masked=masked),
                websocket.frame(data[5:], websocket.CONTINUATION, masked=masked))

    def client(self, *parts):
        return super().client(*self.frames(parts, True))

    def server(self, *parts):
        return super().server(*self.frames(parts, False))


def test_rfb_within_websocket_and_its_tokens(lab):
    dialogue = WebSocketDialogue({"Authorization": "Bearer hush", "Cookie": "token=hush",
                                  "Sec-WebSocket-Protocol": "binary, hush", "X-Key": "hush"},
                                 "Set-Cookie: token=hush\r\n", "/websockify?token=hush")
    session = show_picture(log_in(dialogue, (8, 6), RGB888)).close()
    capture = lab.write("websocket", pcap(cut(session, 3)))
    records = dump(lab, capture)[0]
    assert {record["protocol"] for record in records} == {"tcp", "websocket", "rfb"}
    assert fields(records, "HttpRequest")[0]["target"] == "/websockify?(hidden)"
    assert "hush" not in as_text(lab, capture) + str(records)
    assert_shows_picture(lab, capture)


def test_websockets_that_cannot_be_followed(lab):
    deflating = WebSocketDialogue({}, "Sec-WebSocket-Extensions: permessage-deflate\r\n",
                                  reserved=4)
    refused = Dialogue().client(WebSocketDialogue().packets[3].payload)
    for dialogue, words in ((deflating.server(b"\1\2\3\4\5\6"), "permessage-deflate off"),
                            (WebSocketDialogue().server(b"hello there"), "not RFB"),
                            (refused.server(b"HTTP/1.1 403 No\r\n\r\n"), "upgrade with 403")):
        capture = made_up(lab, dialogue)
        notice, = fields(dump(lab, capture)[0], "Unreadable")
        assert words in notice["detail"] and words in render(lab, capture, "png", status=1)[1]


def ffmpeg(lab, *arguments, **options):
    return lab.run("ffmpeg", "-v", "error", *arguments, "-", text=False, **options).stdout


@pytest.mark.parametrize("encoding, codec", [
    (21, ["-pix_fmt", "yuvj444p", "-q:v", 2, "-f", "mjpeg"]),
    (50, ["-pix_fmt", "yuv420p", "-c:v", "libx264", "-profile:v", "baseline", "-qp", 12,
          "-x264-params", "slices=2", "-f", "h264"])], ids=["JPEG", "H.264"])
def test_render_decodes_ffmpegs_pictures(lab, encoding, codec):
    frames = [pictures.photo((96, 64), seed) for seed in range(3 if encoding == 50 else 1)]
    data = ffmpeg(lab, "-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "96x64", "-i", "-", *codec,
                  input=np.array(frames).tobytes())
    width, height = size = (95, 63) if encoding == 50 else (96, 64)
    head = struct.pack(">II", len(data), 2) if encoding == 50 else b""
    dialogue = log_in(Dialogue(), size, RGB888).client(set_encodings(encoding))
    dialogue.client(request((0, 0, *size)))
    dialogue.server(update(rectangle((0, 0, *size), encoding, head + data)))
    seen = pictures.load(render(lab, lab.write("video", pcap(cut(dialogue.close(), 99))), "png")[0])
    assert pictures.psnr(seen, frames[-1][:height, :width]) > 33


def assert_tone(path, hertz, seconds):
    with wave.open(str(path)) as sound:
        samples = np.frombuffer(sound.readframes(10 ** 7), "<i2")[::sound.getnchannels()]
        length = len(samples) / sound.getframerate()
    assert length == pytest.approx(seconds, abs=0.1)
    spectrum = np.abs(np.fft.rfft(samples - samples.mean()))
    assert spectrum.argmax() / length == pytest.approx(hertz, abs=4)


def test_render_gives_qemus_sound(lab):
    assert_tone(render(lab, PCAPS / "qemu-audio.pcap", "wav")[0], 440, 0.5)
    assert "no pixels" in render(lab, PCAPS / "qemu-audio.pcap", "png", status=1)[1]
    assert "no sound" in render(lab, PCAPS / "tigervnc-zrle.pcap", "wav", status=1)[1]


@pytest.mark.parametrize("name", ["replit-novnc-opus", "mp3-frame-requests", "qemu-s16"])
def test_render_gives_each_channel_its_tone(lab, name):
    capture = PCAPS.parent / f"audio/{name}.pcap"
    dump(lab, capture)
    with wave.open(str(render(lab, capture, "wav")[0])) as sound:
        samples = np.frombuffer(sound.readframes(10 ** 7), "<i2").reshape(-1, 2)
        assert not wrong_tones(samples / 32768, sound.getframerate())


def replit_session(streams):
    dialogue = log_in(Dialogue(), (8, 6), RGB888).client(set_encodings(REPLIT_AUDIO))
    dialogue.server(update(rectangle((0,) * 4, REPLIT_AUDIO, struct.pack(">4H", 0, 2, 0, 1))))
    for codec, data in streams:
        dialogue.client(struct.pack(">BBHBBHH", 245, 0, 6, 1, 2, codec, 32768))
        dialogue.server(b"\xf5\0\0\1\1").client(b"\xf5\2\0\0").server(b"\xf5\2\0\1\1")
        for piece in re.findall(b".{1,500}", data, re.DOTALL):
            dialogue.server(struct.pack(">BBHI", 245, 1, 4 + len(piece), 0), piece)
        dialogue.client(b"\xf5\0\0\6", bytes(6)).server(b"\xf5\0\0\1\0\xf5\2\0\1\0")
    return dialogue


def test_render_joins_sound_of_two_rates_without_a_click(lab):
    dialogue = log_in(Dialogue(), (8, 6), RGB888).client(set_encodings(-259))
    dialogue.server(update(rectangle((0,) * 4, -259)))
    for channels, rate in ((2, 48000), (1, 22050)):
        tone = (9000 * np.sin(2 * np.pi * 600 * np.arange(rate) / rate)).repeat(channels)
        dialogue.client(struct.pack(">BBHBBI BBH", 255, 1, 2, 3, channels, rate, 255, 1, 0))
        dialogue.server(b"\xff\1\0\1")
        for block in np.split(tone.astype("<i2"), 50):
            dialogue.server(b"\xff\1\0\2", text(block.tobytes()))
        dialogue.server(b"\xff\1\0\0")
    with wave.open(str(render(lab, made_up(lab, dialogue), "wav")[0])) as sound:
        samples = np.frombuffer(sound.readframes(10 ** 7), "<i2").reshape(-1, 2)
    ideal = 9000 * np.sin(2 * np.pi * 600 * np.arange(96000) / 48000)
    assert len(samples) == 96000 and np.abs(samples - ideal[:, None]).max() < 300


def test_render_joins_replit_streams_of_both_codecs(lab):
    tone = ["-f", "lavfi", "-i", "sine=frequency=600:duration=1:sample_rate=48000", "-ac", 2]
    opus = ffmpeg(lab, *tone, "-c:a", "libopus", "-f", "webm", "-live", 1)
    mp3 = ffmpeg(lab, *tone, "-id3v2_version", 0, "-write_xing", 0, "-f", "mp3")
    assert_tone(render(lab, made_up(lab, replit_session([(0, opus), (1, mp3)])), "wav")[0], 600, 2)

    path, said = render(lab, made_up(lab, replit_session([(0, mp3), (0, opus)])), "wav", status=1)
    assert "the sound does not decode" in said
    assert_tone(path, 600, 1)

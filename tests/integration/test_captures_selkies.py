"""`dump`, `render` and `replay` of the Selkies dialects."""

import json
import struct
import wave

import numpy as np
import pytest

from harness import packets, pictures, websocket
from harness.lab import ROOT
from harness.observer import Observer, keys_down
from harness.packets import dump
from harness.selkies_captures import Exchange, having, replay, run
from harness.selkies_mock import (BAD_OPUS, DOCUMENT, PICTURE, SILENT_OPUS, STRIPE, UPSTREAM,
                                  SelkiesMock, b64, image, key_frames)
from harness.server import start_server
from harness.sound import SoundServer, wrong_tones
from harness.waiting import wait_equal
from harness.xserver import start_xvfb

FOLDER = ROOT / "pcaps/selkies"
SESSIONS = {"document": DOCUMENT, "upstream-h264": UPSTREAM, "upstream-jpeg": UPSTREAM}
PATHS = {DOCUMENT: "/", UPSTREAM: "/api/websockets"}
GREETINGS = {DOCUMENT: "system,resolution,96x64", UPSTREAM: "MODE websockets"}
SIZE = (161, 121)  # Smaller than the captures' screen.


def messages(records):
    return [record for record in records if record["protocol"].startswith("selkies")]


def render(lab, capture, status=0):
    result = run(lab, "render", capture, "--png", lab.folder / "out.png", status=status)
    return pictures.load(lab.folder / "out.png"), result.stderr


@pytest.fixture(scope="module")
def video(module_lab):
    return key_frames(module_lab)


@pytest.mark.parametrize("name, picture, key", [
    ("document", "Stripe", "Key"), ("upstream-h264", "H264Stripe", "KeyDown"),
    ("upstream-jpeg", "JpegStripe", "KeyDown")])
def test_dump_recognises_the_dialect(lab, name, picture, key):
    capture = FOLDER / f"{name}.pcap"
    records = messages(dump(lab, capture)[0])
    assert {record["protocol"] for record in records} == {SESSIONS[name]}
    types = {record["type"] for record in records}
    assert {picture, "Audio", "Cursor", "PointerMove", "SetClipboard"} <= types
    assert "Unknown" not in types
    assert {record["fields"]["keysym"] for record in records if record["type"] == key} == {*b"hi"}
    text = run(lab, "dump", capture).stdout
    assert b"s3cret" in capture.read_bytes() and "s3cret" not in text
    assert max(len(line) for line in text.splitlines() if "Http" not in line) < 400


def test_dump_shortens_and_hides(lab):
    settings = {"auth": {"userToken": "hush"}, "page": "/?token=hush", "\x1b[2J": 1, "flags": None}
    deep = '{"a":' + "[" * 100_000 + "]" * 100_000 + "}"
    capture = Exchange().up("SETTINGS," + json.dumps(settings), "login,hush", "hush").down(
        "MODE websockets", "clipboard," + b64(bytes(3000)), "system," + deep).save(lab)
    records = messages(dump(lab, capture)[0])
    assert [record["type"] for record in records] == [
        "Settings", "Unknown", "Unknown", "Mode", "Clipboard", "System"]
    assert records[1]["fields"] == {"tag": "login", "length": 10}
    assert records[4]["fields"] == {"data": {"size": 3000, "base64": "A" * 64 + "..."}}
    text = run(lab, "dump", capture).stdout
    assert "hush" not in text + str(records) and "\x1b" not in text


def test_dump_holds_shared_messages_until_the_dialect_shows(lab):
    exchange = Exchange().up("START_AUDIO").down("ping,1.5")
    exchange.server(websocket.frame(b"system,resol", websocket.TEXT, fin=False, masked=False),
                    websocket.frame(b"ution,8x8", websocket.CONTINUATION, fin=False, masked=False),
                    websocket.frame(b"", websocket.CONTINUATION, masked=False))
    capture = lab.write("cut.pcap", packets.pcap(packets.cut(exchange.close(), 1)))
    assert [(record["protocol"], record["type"]) for record in messages(dump(lab, capture)[0])] == [
        (DOCUMENT, "StartAudio"), (DOCUMENT, "Ping"), (DOCUMENT, "Resolution")]
    records = dump(lab, Exchange().down("hello").save(lab))[0]
    assert "Unreadable" in {record["type"] for record in records} and not messages(records)


def test_dump_names_a_violation_and_reads_on(lab):
    capture = Exchange().down(GREETINGS[DOCUMENT]).up("m,96,0", "k,a,1", "m,95,0").save(lab)
    records, error = dump(lab, capture, status=1)
    assert [record["type"] for record in messages(records)] == [
        "Resolution", "PointerMove", "Violation", "Key", "Violation", "PointerMove"]
    assert "PointerMove: x: out of bounds (96)" in error


@pytest.mark.parametrize("name", SESSIONS)
def test_render_shows_the_x_screen_and_plays_its_tones(lab, name):
    picture, _ = render(lab, FOLDER / f"{name}.pcap")
    assert pictures.psnr(picture, pictures.load(FOLDER / f"{name}.png")) > 28
    run(lab, "render", FOLDER / f"{name}.pcap", "--wav", lab.folder / "out.wav")
    with wave.open(str(lab.folder / "out.wav")) as file:
        assert (file.getnchannels(), file.getframerate()) == (2, 48000)
        sound = np.frombuffer(file.readframes(file.getnframes()), "<i2").reshape(-1, 2) / 32768
    assert wrong_tones(sound) is None


def test_render_decodes_h264_as_ffmpeg_does(lab):
    recorded = packets.load("../selkies/upstream-h264")
    sent = b"".join(each.payload for each in recorded if each.source == recorded[0].destination)
    stream, at = b"", sent.index(b"\r\n\r\n") + 4
    while at < len(sent):
        is_long = sent[at + 1] == 126
        start = at + (4 if is_long else 2)
        end = start + (int.from_bytes(sent[at + 2:start], "big") if is_long else sent[at + 1])
        if sent[at] & 15 == websocket.BINARY and sent[start] == 4:
            stream += sent[start + 10:end]
        at = end
    frames = lab.run("ffmpeg", "-v", "error", "-f", "h264", "-i", "-", "-f", "rawvideo", "-pix_fmt",
                     "rgb24", "-", input=stream, text=False).stdout
    picture, _ = render(lab, FOLDER / "upstream-h264.pcap")
    expected = np.frombuffer(frames[-picture.size:], np.uint8).reshape(picture.shape)
    assert pictures.psnr(picture, expected) > 40


def test_render_joins_x264s_stripes_with_no_size_announced(lab, video):
    stripes = [struct.pack(">BB4H", 4, 1, 0, index * STRIPE, 96, STRIPE) + data
               for index, data in enumerate(video)]
    picture, _ = render(lab, Exchange().down(GREETINGS[UPSTREAM], *stripes).save(lab))
    assert pictures.psnr(picture, PICTURE) > 30


def test_render_scales_a_stripe_and_survives_a_bad_one(lab):
    capture = Exchange().down(GREETINGS[DOCUMENT], "s,0,64," + b64(b"no JPEG"), "s,1,64,",
                              "s,0,64," + b64(image(PICTURE[::2, ::2].copy()))).save(lab)
    picture, error = render(lab, capture, status=1)
    assert pictures.psnr(picture, PICTURE) > 28
    assert "7 bytes at row 0 that do not decode" in error


def test_render_skips_a_header_and_copies_and_names_bad_sound(lab):
    with_copy = struct.pack(">BBIIB", 1, 1, 0, 2, 0) + BAD_OPUS + SILENT_OPUS
    capture = Exchange().down(GREETINGS[UPSTREAM], b"\1\0OpusHead", with_copy,
                              b"\1\0" + BAD_OPUS).save(lab)
    result = run(lab, "render", capture, "--wav", lab.folder / "out.wav", status=1)
    assert "0.02 s" in result.stdout and "Opus" in result.stderr


def test_render_refuses_a_vast_screen(lab):
    capture = Exchange().down("system,resolution,65535x65535", "s,0,1,").save(lab)
    assert "limit" in run(lab, "render", capture, "--png", lab.folder / "out.png", status=1).stderr


@pytest.fixture(scope="module")
def server(module_lab):
    sound = SoundServer(module_lab)
    sound.play_tones()
    return start_server(module_lab, start_xvfb(module_lab, SIZE), "--port", "0", audio=True,
                        env=sound.env)


@pytest.fixture(scope="module")
def observer(server):
    return Observer(server.display)


def url_of(server, protocol):
    return f"ws://127.0.0.1:{server.http_port}{PATHS[protocol]}"


@pytest.mark.parametrize("name", SESSIONS)
def test_replay_sends_input_only_when_asked(lab, server, observer, name):
    observer.clear()
    arguments = FOLDER / f"{name}.pcap", url_of(server, SESSIONS[name])
    duties = {"handshake", "stays-open", "decodes", "updates", "picture", "sound"}
    cases = replay(lab, *arguments)
    assert having("pass", cases) == duties
    assert "1 SetClipboard" in cases["left-out.input"]["detail"]
    assert not observer.keys and not observer.buttons

    assert having("pass", replay(lab, *arguments, "--with-input")) == duties
    observer.wait_for_text("hi")
    assert [button.position for button in observer.buttons] == [(160, 120)] * 2
    wait_equal(lambda: keys_down(server.display), set())


def test_replay_lets_go_and_never_sends_a_command(lab, video):
    capture = Exchange().down(GREETINGS[UPSTREAM]).up(
        "START_VIDEO", "cmd,true", "novel,1", "kd,97", "m,500,500,1,0").save(lab)
    mock = SelkiesMock(lab, UPSTREAM, video)
    cases = replay(lab, capture, mock.url, "--with-input")
    assert cases["left-out.unsafe"]["detail"].startswith("1 Command, 1 Unknown")
    assert [message for message in mock.received if "," in message] == [
        "kd,97", "m,95,63,1,0", "ku,97", "m2,0,0,0,0"]


@pytest.mark.parametrize("name, fault, duty", [
    ("document", "greeting.first", "handshake"), ("document", "input.keys", "stays-open"),
    ("document", "picture.decodes", "decodes"), ("document", "picture.refresh", "updates"),
    ("document", "picture.same", "picture"), ("upstream-h264", "sound.decodes", "sound"),
    ("upstream-h264", "cursor.fields", "decodes")])
def test_replay_names_the_broken_rule(lab, video, name, fault, duty):
    mock = SelkiesMock(lab, SESSIONS[name], video, fault)
    cases = replay(lab, FOLDER / f"{name}.pcap", mock.url, "--with-input", status=1, timeout=8)
    assert having("fail", cases) == {duty}


def test_replay_explains_a_mismatch(lab, server):
    document = FOLDER / "document.pcap"
    for arguments, words in (
            ((document, server.url), "give a ws://"),
            ((document, url_of(server, UPSTREAM)), "speaks selkies-upstream"),
            ((document, url_of(server, DOCUMENT), "--protocol", UPSTREAM), "is of selkies;"),
            ((packets.PCAPS / "tigervnc-rre.pcap", url_of(server, DOCUMENT), "--protocol",
              DOCUMENT), "is of RFB")):
        assert words in run(lab, "replay", *arguments, status=2).stderr

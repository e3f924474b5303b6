"""`deskproto dump` and `render` on RDP: real sessions, and made-up ones that break rules."""

import gzip
import hashlib
import itertools
import struct
import wave

import numpy as np
import pytest

from harness import xrdp
from harness.lab import ROOT, program
from harness.packets import Dialogue, cut, dump, load, pcap
from harness.rdp_mock.sound import (CLOSE, CONFIRM, OPUS, PCM, QUALITY_MODE, TRAINING, WAVE2,
                                    WAVE_INFO, audio_format, formats, pdu)

FOLDER = ROOT / "pcaps/rdpsnd"
BOTH_FORMS = [FOLDER / "xrdp-xfreerdp2.pcap", FOLDER / "xrdp-xfreerdp2.txt"]
CD = audio_format(PCM, 2, 44100)


def fields(records, kind, *names):
    found = [record["fields"] for record in records if record["type"] == kind]
    return [tuple(each[name] for name in names) for each in found] if names else found


def render(lab, capture, status=0):
    """The WAV's channels, rate and bytes, or the complaint."""
    path = lab.folder / "sound.wav"
    result = lab.run(program("deskproto"), "render", capture, "--wav", path, check=False)
    assert result.returncode == status, result.stderr
    if status != 0:
        return result.stderr
    with wave.open(str(path)) as sound:
        assert sound.getsampwidth() == 2
        return sound.getnchannels(), sound.getframerate(), sound.readframes(sound.getnframes())


def opening(offer, reply=None, version=8):
    quality = [("C", pdu(QUALITY_MODE, bytes(4)))] * (version >= 6)
    return [("S", formats(offer, version)), ("C", formats(reply or offer, version, flags=1)),
            *quality, ("S", pdu(TRAINING, bytes(4))), ("C", pdu(TRAINING, bytes(4)))]


def block(number, audio, index=0, stamp=None):
    stamp = number if stamp is None else stamp
    return "S", pdu(WAVE2, struct.pack("<HHB7x", stamp, index, number) + audio)


def lines(lab, messages):
    return lab.write("session.txt", "".join(f"{side} {data.hex()}\n" for side, data in messages))


@pytest.mark.parametrize("capture", BOTH_FORMS, ids=lambda path: path.suffix)
def test_a_real_session_dumps_to_what_its_peers_logged(lab, capture):
    records = [each for each in dump(lab, capture)[0] if each["protocol"] == "rdpsnd"]
    departure, = fields(records, "Departure", "detail")
    assert "training.pack-size" in departure[0] and "1028" in departure[0]
    sides = [record["from"] for record in records if record["type"] != "Departure"]
    assert (sides.count("server"), sides.count("client")) == (23, 22)

    def listed(message):
        return [(each["wFormatTag"], each["nSamplesPerSec"], each["nChannels"],
                 each["wBitsPerSample"], each["nBlockAlign"], each["data"])
                for each in message["sndFormats"]]
    (offer,), (reply,) = fields(records, "ServerFormats"), fields(records, "ClientFormats")
    assert (offer["wVersion"], offer["cLastBlockConfirmed"]) == (5, 10)
    assert listed(offer) == [(tag, rate, 2, 16, 4, "") for tag, rate in (
        ("PCM", 44100), ("PCM", 22050), ("xrdp's Opus", 44100))]
    assert [reply[name] for name in ("dwFlags", "dwVolume", "dwPitch", "wDGramPort",
                                     "wVersion")] == [3, 0xFFFFFFFF, 0, 0, 8]
    assert listed(reply) == listed(offer)[:2] and not fields(records, "QualityMode")
    for kind in ("Training", "TrainingConfirm"):
        assert fields(records, kind, "wTimeStamp", "wPackSize") == [(13604, 1024)]
    assert [fields(records, kind, "BodySize") for kind in (
        "ServerFormats", "ClientFormats", "Training", "WaveInfo")] == [
            [(74,)], [(56,)], [(1024,)], [(8200,)] * 10]

    stamps = (14708, 14755, 14801, 14848, 14894, 14941, 14987, 15033, 15080, 15126)
    later = (14709, 14803, 14849, 14896, 14942, 15036, 15128, 15221, 15313, 15380)
    blocks = list(zip(range(11, 21), stamps))
    assert fields(records, "WaveInfo", "cBlockNo", "wTimeStamp") == blocks
    assert fields(records, "WaveInfo", "wFormatNo") == [(0,)] * 10
    assert fields(records, "Wave", "audio-size") == [(8192,)] * 10
    assert sorted(fields(records, "WaveConfirm", "cConfirmedBlockNo", "wTimeStamp")) == sorted(
        [*blocks, *zip(range(11, 21), later)])
    assert len(fields(records, "Close")) == 1


def test_the_carriage_is_shown_without_the_password(lab):
    records, _ = dump(lab, BOTH_FORMS[0])
    assert fields(records, "ChannelData", "channel", "name").count((1005, "rdpsnd")) == 95
    info, = fields(records, "ClientInfo")
    assert list(info.values()).count("test") == 1 and info["username"] == "test"
    text = lab.run(program("deskproto"), "dump", BOTH_FORMS[0]).stdout
    assert all(word in text for word in ("rdpdr", "drdynvc", "wTimeStamp=14709"))


@pytest.mark.parametrize("capture", BOTH_FORMS, ids=lambda path: path.suffix)
def test_the_wav_holds_exactly_the_samples(lab, capture):
    channels, rate, samples = render(lab, capture)
    assert (channels, rate, hashlib.sha256(samples).hexdigest()) == (
        2, 44100, "7be181c3c204e9f5c18985f239c0a2936a46a07a58a7636b9df823c2bdc274f9")


@pytest.mark.parametrize("name", ["xrdp-rdesktop", "xrdp-xfreerdp2-input"])
def test_real_clients_are_followed_however_tcp_cut_them(lab, name):
    pieces = lab.write("pieces", pcap(cut(load(f"../rdpsnd/{name}"), 5)))
    for capture in (FOLDER / f"{name}.pcap", pieces):
        assert render(lab, capture) == (2, 44100, xrdp.tone(4 * xrdp.BLOCK_FRAMES).tobytes())
    keys = fields(dump(lab, pieces)[0], "KeyEvent", "scancode", "down")
    assert [scancode for scancode, down in keys if down] == [0x23, 0x17]


def test_sound_on_the_dynamic_channel_is_followed(lab):
    """A real login, up to its Font Map, and then made-up sound whose block takes three parts."""
    packets, talk = load("../rdpsnd/xrdp-xfreerdp2"), Dialogue(server_port=3389)
    for packet in itertools.takewhile(lambda each: each.time - packets[0].time < 0.2249, packets):
        (talk.client if packet.source == packets[0].source else talk.server)(packet.payload)
    carrier = 1006

    def carry(side, data):
        head = struct.pack(">BHHBH", 0x64 if side == "C" else 0x68, 1, carrier, 0x70,
                           0x8008 + len(data))
        body = b"\2\xf0\x80" + head + struct.pack("<II", len(data), 3) + data
        (talk.client if side == "C" else talk.server)(struct.pack(">BxH", 3, 4 + len(body)), body)
    for side, data in [("S", b"\x50\0\1\0"), ("C", b"\x50\0\1\0"),
                       ("S", b"\x10\7AUDIO_PLAYBACK_DVC\0"), ("C", b"\x10\7\0\0\0\0")]:
        carry(side, data)
    for side, message in opening([CD]):
        carry(side, b"\x30\7" + message)
    audio = xrdp.tone(1000).tobytes()
    _, message = block(1, audio)
    carry("S", struct.pack("<BBH", 0x24, 7, len(message)) + message[:1500])
    for start in (1500, 3000):
        carry("S", b"\x30\7" + message[start:start + 1500])
    assert render(lab, lab.write("dynamic", pcap(talk.close()))) == (2, 44100, audio)


def test_an_encrypted_session_says_so(lab):
    records, _ = dump(lab, FOLDER / "xrdp-tls.pcap")
    assert "encrypted by TLS" in fields(records, "Unreadable")[0]["detail"]
    assert "encrypted by TLS" in render(lab, FOLDER / "xrdp-tls.pcap", status=1)


def test_a_damaged_capture_gives_what_it_can_and_blames_nobody(lab):
    packets = load("../rdpsnd/xrdp-rdesktop")
    last = max(at for at, packet in enumerate(packets) if len(packet.payload) > 1600)
    client = packets[0].source
    for damaged, words in ((packets[:last], "ends within"),
                           (packets[:last] + packets[last + 1:], "lacks"),
                           ([each for each in packets if each.source == client], "one direction")):
        records, complaint = dump(lab, lab.write("damaged", pcap(damaged)), status=1)
        assert words in complaint and not fields(records, "Violation")
        assert len(fields(records, "Wave")) == (0 if words == "one direction" else 3)


@pytest.mark.parametrize("entry, audio, expected", [
    (audio_format(PCM, 1, 22050, bits=8), bytes([0, 128, 255]), (1, 22050, (-32768, 0, 32512))),
    (audio_format(PCM, 2, 48000), struct.pack("<2h", -5, 7), (2, 48000, (-5, 7))),
    (audio_format(PCM, 1, 8000, bits=32), struct.pack("<i", 3 << 16), (1, 8000, (3,)))])
def test_a_wav_has_the_format_that_the_client_listed(lab, entry, audio, expected):
    capture = lines(lab, [*opening([entry, CD], [CD, entry]), block(1, audio, index=1)])
    channels, rate, samples = render(lab, capture)
    assert (channels, rate, tuple(np.frombuffer(samples, "<i2"))) == expected


def ogg_packets(data):
    packet = b""
    while data:
        sizes, data = data[27:27 + data[26]], data[27 + data[26]:]
        for size in sizes:
            packet, data = packet + data[:size], data[size:]
            if size < 255:
                yield packet
                packet = b""


@pytest.mark.parametrize("tag, rate, channels, options", [
    (OPUS, 48000, 2, ("-c:a", "libopus", "-f", "ogg")),
    (0x55, 22050, 1, ("-id3v2_version", 0, "-write_xing", 0, "-f", "mp3"))])
def test_compressed_sound_is_decoded(lab, tag, rate, channels, options):
    data = lab.run("ffmpeg", "-f", "lavfi", "-i", f"sine=1000:r={rate}:d=1", "-ac", channels,
                   *options, "-", text=False).stdout
    parts = list(ogg_packets(data))[2:] if tag == OPUS else [data[:1000], data[1000:]]
    *shape, samples = render(lab, lines(lab, [
        *opening([audio_format(tag, channels, rate)]),
        *(block(number, part) for number, part in enumerate(parts, 1))]))
    left = np.frombuffer(samples, "<i2")[::channels]
    assert shape == [channels, rate] and len(left) >= rate
    assert np.argmax(np.abs(np.fft.rfft(left[:rate]))) == 1000


def test_sound_without_a_decoder_is_named(lab):
    capture = lines(lab, [*opening([CD, audio_format(0xA106, 2, 44100)]), block(1, bytes(8), 1)])
    assert "no decoder for AAC" in render(lab, capture, status=1)


@pytest.mark.parametrize("messages, side, words", [
    ([*opening([CD]), block(1, bytes(4)), block(3, bytes(4))], "server", "block 2 after 1"),
    ([*opening([CD]), block(1, bytes(4), index=1)], "server", "wFormatNo 1"),
    ([*opening([CD], version=5), block(1, bytes(4))], "server", "wave2.version"),
    ([*opening([CD]), ("S", pdu(CLOSE)), block(1, bytes(4))], "server", "close.final"),
    ([*opening([CD]), ("S", pdu(WAVE_INFO, struct.pack("<4xB7x", 1), size=16)), ("S", bytes(5)),
      block(2, bytes(4))], "server", "a Wave of 8 bytes"),
    (opening([CD], [audio_format(PCM, 1, 8000)]), "client", "sndFormats"),
    ([message for message in opening([CD]) if message[1][0] != QUALITY_MODE], "client", "Quality"),
    ([*opening([CD])[:-1], ("C", pdu(TRAINING, b"\1\0\0\0"))], "client", "wTimeStamp"),
    ([*opening([CD]), ("C", pdu(CONFIRM, b"\0\0\x09\0"))], "client", "cConfirmedBlockNo"),
    ([*opening([CD]), ("C", pdu(CONFIRM, b"\0"))], "client", "well-formed")])
def test_a_broken_rule_is_pointed_out_and_reading_goes_on(lab, messages, side, words):
    capture = lines(lab, [*messages, ("S", pdu(TRAINING, bytes(4)))])
    records, complaint = dump(lab, capture, status=1)
    assert [each["from"] for each in records if each["type"] == "Violation"] == [side]
    assert words in complaint and records[-1]["type"] == "Training"


def test_a_clock_that_stands_still_is_a_departure(lab):
    second = bytes(8000)
    records, _ = dump(lab, lines(lab, [*opening([audio_format(PCM, 1, 8000, bits=8)]), *(
        block(number, second, stamp=7) for number in range(1, 5))]))
    assert "the same for 3.0 s" in fields(records, "Departure")[0]["detail"]


def test_lines_may_be_packed_or_annotated(lab):
    text = BOTH_FORMS[1].read_bytes()
    annotated = b"# From a log\r\n\r\n" + text.upper().replace(b"\n", b"\r\n").rstrip()
    for data in (gzip.compress(text), annotated):
        assert dump(lab, lab.write("other", data)) == dump(lab, BOTH_FORMS[1])


@pytest.mark.parametrize("line, words", [
    ("X 00", "does not start"), ("S 010", "odd count"),
    ("S 0g", "hexadecimal"), ("S " + "00" * 70000, "longer than any"),
    ("S 02001000000000000b00000000000000", "between a WaveInfo")], ids=range(5))
def test_a_bad_line_is_named(lab, line, words):
    start = "".join(BOTH_FORMS[1].read_text().splitlines(keepends=True)[:4])
    records, complaint = dump(lab, lab.write("bad", f"{start}{line}\n"), status=1)
    assert words in complaint and fields(records, "Training")


def test_other_text_is_no_capture(lab):
    assert "not a pcap" in dump(lab, lab.write("notes", "Some notes\n"), status=2)[1]

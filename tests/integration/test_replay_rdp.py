"""`deskproto replay` of RDP captures, against our server, xrdp and mocks."""

import json
import struct

import pytest

from harness.lab import ROOT, program
from harness.observer import Observer
from harness.packets import PCAPS, load, pcap
from harness.rdp_mock import RdpMock, sound
from harness.rdp_servers import XRDP_BASELINE, our_server, xrdp_server
from harness.waiting import TIMEOUT

FOLDER = ROOT / "pcaps/rdpsnd"
BLOCKS = {"xrdp-xfreerdp2.txt": 10, "xrdp-xfreerdp2.pcap": 10, "xrdp-xfreerdp2-input.pcap": 4,
          "xrdp-rdesktop.pcap": 4}


def run_replay(lab, capture, *arguments, timeout=TIMEOUT):
    return lab.run(program("deskproto"), "replay", FOLDER / capture, *arguments, "--timeout",
                   timeout, check=False, timeout=3 * TIMEOUT)


def replay(lab, capture, *arguments, status=0, **options):
    result = run_replay(lab, capture, *arguments, "--strict", "--json", "-", **options)
    assert result.returncode == status, result.stdout + result.stderr
    return {case["id"]: case for case in json.loads(result.stdout)["cases"]}


def having(verdict, cases):
    return {name for name, case in cases.items() if case["verdict"] == verdict}


def lines(lab, *messages):
    return lab.write("session.txt", "".join(f"{side} {data.hex()}\n" for side, data in messages))


@pytest.fixture(scope="module", params=["deskproto-server", "xrdp"])
def server(request, module_lab):
    if request.param == "xrdp":
        target = xrdp_server(module_lab)
        return target._replace(arguments=(*target.arguments, "--baseline", XRDP_BASELINE))
    return our_server(module_lab)


@pytest.mark.parametrize("name", BLOCKS)
def test_each_capture_replays(lab, server, name):
    cases = replay(lab, name, *server.arguments)
    assert {"replay.stays-open", "rdpsnd.block.order"} <= having("pass", cases)
    assert cases["replay.handshake"]["detail"].startswith(("TLS", "NLA"))
    assert cases["replay.sound"]["detail"] == "{0} of the capture's {0} blocks".format(BLOCKS[name])


def test_input_is_sent_only_when_asked_for(lab):
    target = our_server(lab)
    application = Observer(target.display)
    cases = replay(lab, "xrdp-rdesktop.pcap", *target.arguments)
    assert "--with-input" in cases["replay.left-out.input"]["detail"]
    assert (application.keys, application.buttons) == ([], [])
    replay(lab, "xrdp-rdesktop.pcap", *target.arguments, "--with-input")
    application.wait_for_text("hi")
    assert [(button.down, button.position) for button in application.buttons] == [
        (True, (50, 60)), (False, (50, 60))]


def test_a_capture_that_ends_with_a_key_down_lets_go_of_it(lab):
    packets = load("../rdpsnd/xrdp-rdesktop")
    press = struct.pack("<3H", 4, 0, 0x23)
    end = next(at for at, packet in enumerate(packets) if press in packet.payload)
    mock = RdpMock(lab)
    run_replay(lab, lab.write("cut", pcap(packets[:end + 1])), mock.url, "--with-input")
    mock.wait_until_read()
    keys = [event[1:3] for event in mock.inputs if event[0] == 4]
    assert keys[-2:] == [(0, 0x23), (0x8000, 0x23)]


def test_the_recorded_choices_are_made_with_live_numbers(lab):
    mock = RdpMock(lab)
    replay(lab, "xrdp-xfreerdp2.txt", mock.url)
    mock.wait_until_read()
    formats, quality, training, *confirms = mock.received
    assert struct.unpack_from("<I10xHxH", formats, 4) == (3, 1, 8)
    assert formats[24:] == sound.audio_format(sound.PCM, 2, 44100)
    assert (quality[0], training) == (sound.QUALITY_MODE, bytes.fromhex("06000400efbe0000"))
    stamps = {}
    for confirm in confirms:
        stamp, block = struct.unpack_from("<HB", confirm, 4)
        stamps.setdefault(block, []).append(stamp)
    assert [(block, (second - first) % 65536) for block, (first, second) in stamps.items()] == list(
        zip(range(246, 256), (1, 48, 48, 48, 48, 95, 141, 188, 233, 254)))


@pytest.mark.parametrize("fault, rule", [
    ("connects", "replay.handshake"), ("stays-open", "replay.stays-open"),
    ("block.order", "rdpsnd.block.order"), ("pitch.flag", "rdpsnd.pitch.flag")])
def test_a_broken_rule_is_named(lab, fault, rule):
    cases = replay(lab, "xrdp-xfreerdp2.txt", RdpMock(lab, f"rdpsnd.{fault}").url, status=1)
    assert having("fail", cases) == {rule}


def session_in(lab, entry):
    return lines(lab, ("S", sound.formats([entry], 8)), ("C", sound.formats([entry], 8, flags=1)),
                 ("S", sound.pdu(sound.WAVE2, struct.pack("<4xB7x", 1) + bytes(8))))


@pytest.mark.parametrize("faults, verdict", [((), "pass"), (("rdpsnd.audio.opus",), "fail")])
def test_sound_must_decode(lab, faults, verdict):
    capture = session_in(lab, sound.audio_format(sound.OPUS, 2, 48000))
    cases = replay(lab, capture, RdpMock(lab, *faults).url, status=len(faults))
    assert cases["replay.sound"]["verdict"] == verdict


def test_sound_is_skipped_without_a_format_in_common(lab):
    cases = replay(lab, session_in(lab, sound.audio_format(sound.PCM, 1, 11025)), RdpMock(lab).url)
    assert "none of the recorded client's formats" in cases["replay.sound"]["detail"]


def test_what_stops_a_replay_is_said_in_one_line(lab):
    url = RdpMock(lab).url
    for capture, target, status, words in (
            ("xrdp-tls.pcap", url, 1, "encrypted by TLS"),
            (PCAPS / "tigervnc-zrle.pcap", url, 2, "vnc://"),
            ("xrdp-xfreerdp2.txt", url.replace("rdp", "vnc"), 2, "rdp://")):
        result = run_replay(lab, capture, target)
        assert (result.returncode, result.stderr.count("\n")) == (status, 1), result.stderr
        assert words in result.stderr

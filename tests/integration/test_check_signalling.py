"""`check`, `replay` and `dump` for vnrit's signalling and input, and for Selkies' signalling."""

import concurrent.futures
import json
import subprocess

import pytest

from harness.check import check
from harness.lab import ROOT, Lab, program
from harness.observer import Observer, keys_down
from harness.packets import dump
from harness.selkies_captures import Exchange, having, replay, run
from harness.server import start_server
from harness.signalling_mock import SELKIES, VNRIT, SignallingMock
from harness.sound import SoundServer
from harness.waiting import wait_equal
from harness.xserver import start_xvfb

PATHS = {VNRIT: "/ws", SELKIES: "/webrtc"}
RULES = {case["id"]: case for protocol in PATHS for case in json.loads(subprocess.check_output(
    [program("deskproto"), "check", "--protocol", protocol, "--list", "--json", "-"]))["cases"]}
CAPTURES = {VNRIT: ROOT / "pcaps/selkies/vnrit.pcap", SELKIES: ROOT / "pcaps/selkies/webrtc.pcap"}
TOKEN = "hush-hush-hush-hush"
READY = '{"type":"ready"}'
DUTIES = {"handshake", "connection", "stays-open", "decodes"}

both = pytest.mark.parametrize("protocol", PATHS)


def ids_of(protocol):
    return {name for name in RULES if name.startswith(protocol + ".")}


@pytest.fixture(scope="module")
def server(module_lab):
    sound = SoundServer(module_lab)
    return start_server(module_lab, start_xvfb(module_lab, (320, 240)), "--port", "0", "--token",
                        TOKEN, audio=True, env=sound.env)


def url_of(server, path):
    return f"ws://127.0.0.1:{server.http_port}{path}"


def check_all(lab, url, protocol, *options, **patience):
    return check(lab, url, "--protocol", protocol, "--token", TOKEN, "--intrusive", "--strict",
                 *options, **patience)


def mock_of(lab, protocol, *faults):
    return SignallingMock(lab, protocol, *faults, token=TOKEN if protocol == VNRIT else None)


@pytest.mark.parametrize("protocol, asked", [(VNRIT, VNRIT), (SELKIES, "selkies")])
def test_our_server_passes_every_case(lab, server, protocol, asked):
    outcome = check_all(lab, url_of(server, PATHS[protocol]), asked)
    assert outcome.ids("pass") == ids_of(protocol), outcome.text + outcome.error
    assert outcome.status == 0
    assert TOKEN not in outcome.text + str(outcome.report)


def test_a_mistake_of_the_users_is_no_fault_of_the_servers(lab, server):
    for arguments, words in (((url_of(server, "/ws"),), "give the right token"),
                             ((url_of(server, "/"), "--token", TOKEN), "--protocol selkies\n")):
        outcome = check(lab, *arguments, "--protocol", VNRIT)
        assert (outcome.status, outcome.text) == (2, "")
        assert words in outcome.error


@pytest.mark.parametrize("protocol, habits", [(VNRIT, []), (SELKIES, []),
                                              (SELKIES, ["habit.active"])])
def test_a_correct_mock_passes_every_case(lab, protocol, habits):
    outcome = check_all(lab, mock_of(lab, protocol, *habits).url, protocol)
    assert outcome.ids("pass") == ids_of(protocol), outcome.text + outcome.error


def test_it_sends_no_input_by_default(lab):
    mock = SignallingMock(lab, VNRIT)
    outcome = check(lab, mock.url, "--protocol", VNRIT)
    assert outcome.ids("skip") == {name for name in ids_of(VNRIT) if RULES[name]["intrusive"]}
    assert {json.loads(message)["type"] for message in mock.received} == {"ready", "answer", "ice"}


@pytest.fixture(scope="module")
def faulty_runs(module_lab):
    """Many at once, since a silent server has to be waited out."""
    def run_with(name):
        protocol, fault = name.split(".", 1)
        folder = module_lab.folder / name
        folder.mkdir()
        only = "*.comes" if fault == "server.survives" else name
        with Lab(folder) as lab:
            return check_all(lab, mock_of(lab, protocol, fault).url, protocol, "--only", only,
                             timeout=20)
    with concurrent.futures.ThreadPoolExecutor(20) as pool:
        return {name: pool.submit(run_with, name) for name in RULES}


@pytest.mark.parametrize("name", RULES)
def test_a_broken_rule_is_named(faulty_runs, name):
    outcome = faulty_runs[name].result()
    assert (outcome.status, set(outcome.failures)) == (1, {name}), outcome.text + outcome.error


@pytest.mark.parametrize("name", ["vnrit.offer.transport", "vnrit.connection.dtls",
                                  "selkies-webrtc.answer.video", "selkies-webrtc.candidates.valid"])
def test_one_fault_is_one_failure(lab, name):
    protocol, fault = name.split(".", 1)
    assert set(check_all(lab, mock_of(lab, protocol, fault).url, protocol).failures) == {name}


def signals(lab, capture, status=0):
    records, error = dump(lab, capture, status=status)
    return [record for record in records if record["protocol"] in PATHS], error


@both
def test_dump_shows_the_signalling_without_its_secrets(lab, protocol):
    records, _ = signals(lab, CAPTURES[protocol])
    assert {record["protocol"] for record in records} == {protocol}
    offer, answer = (record for record in records if record["type"] in ("Offer", "Answer"))
    assert offer["from"] == {VNRIT: "server", SELKIES: "client"}[protocol] != answer["from"]
    assert {"v=0", "a=ice-pwd:(hidden)"} <= set(answer["fields"]["sdp"])
    assert any(record["fields"].get("candidate", "").endswith("typ host") for record in records)

    text = run(lab, "dump", CAPTURES[protocol]).stdout
    password = CAPTURES[protocol].read_bytes().partition(b"a=ice-pwd:")[2][:22].decode()
    assert password not in text and "s3cret" not in text


def test_dump_shows_vnrits_input(lab):
    records, _ = signals(lab, CAPTURES[VNRIT])
    shown = [(record["type"], record["fields"]) for record in records]
    for expected in [("Ready", {}), ("PointerMove", {"x": 200, "y": 150}),
                     ("Cursor", {"x": 200, "y": 150}), ("PointerMoveBy", {"dx": -5, "dy": 7}),
                     ("ButtonDown", {"button": 1}), ("KeyUp", {"code": "KeyH"})]:
        assert expected in shown


def test_dump_names_each_violation_and_reads_on(lab):
    exchange = Exchange().up("kd,KeyA", READY, '{"type":"answer","sdp":"v=0"}', "ma,1", "novel,1")
    exchange.down('{"type":"ice","candidate":""}', '{"type":"cursor","x":1.5,"y":2}', "hello",
                  '{"type":"later","token":"hush"}', '{"type":"error","message":"\\u001b[2J"}')
    capture = exchange.save(lab)
    records, error = signals(lab, capture, status=1)
    assert [record["type"] for record in records] == [
        "KeyDown", "Ready", "Answer", "Violation", "PointerMove", "Violation", "Unknown",
        "Candidate", "Violation", "Cursor", "Violation", "Unknown", "Violation", "Signal", "Error"]
    assert "Answer: not allowed at this point" in error
    text = run(lab, "dump", capture, status=1).stdout
    assert "hush" not in text and "\x1b" not in text


def test_render_says_why_it_has_no_picture(lab):
    result = run(lab, "render", CAPTURES[VNRIT], "--png", lab.folder / "out.png", status=1)
    assert "went over WebRTC" in result.stderr


def test_replay_reaches_x_only_when_asked(lab, server):
    observer = Observer(server.display)
    arguments = CAPTURES[VNRIT], url_of(server, "/ws"), "--token", TOKEN
    cases = replay(lab, *arguments)
    assert having("pass", cases) == DUTIES
    assert "2 KeyDown" in cases["left-out.input"]["detail"]
    assert not observer.keys and not observer.buttons

    assert having("pass", replay(lab, *arguments, "--with-input")) == DUTIES
    observer.wait_for_text("hi")
    assert [(button.number, button.position) for button in observer.buttons if button.down] == [
        (1, (200, 150)), *[(5, (195, 157))] * 3]
    wait_equal(lambda: keys_down(server.display), set())


def test_replay_of_selkies_signalling_connects(lab, server):
    cases = replay(lab, CAPTURES[SELKIES], url_of(server, "/webrtc"), "--token", TOKEN)
    assert having("pass", cases) == DUTIES


def test_replay_lets_go_and_never_sends_what_it_cannot_read(lab):
    capture = Exchange().up(READY, "kd,KeyA", "kd,NoSuchKey", "novel,1", "md,3").save(lab)
    mock = SignallingMock(lab, VNRIT)
    cases = replay(lab, capture, mock.url, "--with-input")
    assert cases["left-out.unsafe"]["detail"].startswith("1 KeyDown, 1 Unknown")
    assert [message for message in mock.received if not message.startswith("{")] == [
        "kd,KeyA", "md,3", "ku,KeyA", "mu,3"]


@pytest.mark.parametrize("fault, duty", [
    ("offer.comes", "handshake"), ("connection.dtls", "connection"), ("input.keys", "stays-open"),
    ("messages.well-formed", "decodes")])
def test_replay_names_the_broken_rule(lab, fault, duty):
    cases = replay(lab, CAPTURES[VNRIT], SignallingMock(lab, VNRIT, fault).url, "--with-input",
                   status=1)
    assert having("fail", cases) == {duty}

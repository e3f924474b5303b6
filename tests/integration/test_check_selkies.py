"""`deskproto check` in the Selkies dialects: our server, and a mock that breaks each rule."""

import concurrent.futures
import json
import subprocess

import pytest

from harness import pictures
from harness.check import check
from harness.lab import Lab, program
from harness.selkies_mock import DOCUMENT, UPSTREAM, SelkiesMock, key_frames
from harness.server import start_server
from harness.sound import SoundServer
from harness.xserver import start_xvfb

PATHS = {DOCUMENT: "/", UPSTREAM: "/api/websockets"}
RULES = {case["id"]: case for protocol in PATHS for case in json.loads(subprocess.check_output(
    [program("deskproto"), "check", "--protocol", protocol, "--list", "--json", "-"]))["cases"]}
SIZE = (333, 217)
TOKEN = "hush-hush-hush-hush"


def ids_of(protocol):
    return {name for name in RULES if name.startswith(protocol + ".")}


@pytest.fixture(scope="module")
def video(module_lab):
    return key_frames(module_lab)


@pytest.fixture(scope="module")
def server(module_lab):
    sound = SoundServer(module_lab)
    sound.play_tones()
    display = start_xvfb(module_lab, SIZE)
    display.paint(pictures.mixed(SIZE))
    return start_server(module_lab, display, "--port", "0", "--token", TOKEN, audio=True,
                        env=sound.env)


def url_of(server, protocol):
    return f"ws://127.0.0.1:{server.http_port}{PATHS[protocol]}"


@pytest.mark.parametrize("protocol", PATHS)
def test_our_server_passes_every_case(lab, server, protocol):
    outcome = check(lab, f"{url_of(server, protocol)}?token={TOKEN}", "--protocol", protocol,
                    "--intrusive", "--strict")
    assert outcome.ids("pass") == ids_of(protocol), outcome.text + outcome.error
    assert outcome.status == 0
    assert TOKEN not in outcome.text + str(outcome.report)


def test_a_mistake_of_the_users_is_no_fault_of_the_servers(lab, server):
    token = "--token", TOKEN
    for arguments, words in (
            ((url_of(server, DOCUMENT), "--protocol", DOCUMENT), "give the right token"),
            ((url_of(server, DOCUMENT), "--protocol", UPSTREAM, *token), "--protocol selkies\n"),
            ((url_of(server, UPSTREAM), "--protocol", DOCUMENT, *token), "speaks selkies-upstream"),
            ((server.url, "--protocol", DOCUMENT), "ws://"),
            (("--list", "--protocol", "selkie"), "selkies, selkies-upstream")):
        outcome = check(lab, *arguments)
        assert (outcome.status, outcome.text) == (2, "")
        assert words in outcome.error


@pytest.mark.parametrize("protocol", PATHS)
def test_a_correct_mock_passes_every_case(lab, video, protocol):
    outcome = check(lab, SelkiesMock(lab, protocol, video).url, "--protocol", protocol,
                    "--intrusive", "--strict")
    assert outcome.ids("pass") == ids_of(protocol), outcome.text + outcome.error


def test_upstream_need_not_announce_its_size(lab, video):
    outcome = check(lab, SelkiesMock(lab, UPSTREAM, video, "habit.no-size").url, "--protocol",
                    UPSTREAM, "--strict", "--only", "*.picture")
    assert outcome.status == 0, outcome.text
    assert outcome.ids("skip") == {f"{UPSTREAM}.picture.size"}


@pytest.mark.parametrize("protocol, allowed", [
    (DOCUMENT, {"_r,requestFullRefresh", "_r,requestStats", "pong,1705500000.123"}),
    (UPSTREAM, {"START_VIDEO", "STOP_VIDEO", "REQUEST_KEYFRAME", "CLIENT_FRAME_ACK", "START_AUDIO",
                "cr"})])
def test_it_only_looks_by_default(lab, video, protocol, allowed):
    mock = SelkiesMock(lab, protocol, video)
    outcome = check(lab, mock.url, "--protocol", protocol)
    assert outcome.ids("skip") == {name for name in ids_of(protocol) if RULES[name]["intrusive"]}
    assert {message.split()[0] for message in mock.received} == allowed


@pytest.fixture(scope="module")
def faulty_runs(module_lab, video):
    """Many at once, since a silent server has to be waited out."""
    def run(name):
        protocol, fault = name.split(".", 1)
        folder = module_lab.folder / name
        folder.mkdir()
        only = {"server.survives": "*.greeting.first"}.get(fault, name)
        with Lab(folder) as lab:
            return check(lab, SelkiesMock(lab, protocol, video, fault).url, "--protocol", protocol,
                         "--intrusive", "--strict", "--only", only, timeout=20)
    with concurrent.futures.ThreadPoolExecutor(20) as pool:
        return {name: pool.submit(run, name) for name in RULES}


@pytest.mark.parametrize("name", RULES)
def test_a_broken_rule_is_named(faulty_runs, name):
    outcome = faulty_runs[name].result()
    assert (outcome.status, set(outcome.failures)) == (1, {name}), outcome.text + outcome.error
    assert RULES[name]["rule"] in outcome.text
    assert f"--protocol {name.split('.')[0]} " in outcome.cases[name]["rerun"]


@pytest.mark.parametrize("protocol", PATHS)
def test_one_fault_is_one_failure(lab, video, protocol):
    outcome = check(lab, SelkiesMock(lab, protocol, video, "picture.decodes").url, "--protocol",
                    protocol, "--intrusive", "--strict")
    assert set(outcome.failures) == {f"{protocol}.picture.decodes"}

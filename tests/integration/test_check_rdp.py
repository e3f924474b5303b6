"""`deskproto check rdp://`, against mocks that each break one rule, our server and xrdp."""

import concurrent.futures
import json
import re
import subprocess
import tempfile

import pytest

from harness.check import check
from harness.lab import Lab, free_port, program
from harness.rdp_mock import RdpMock
from harness.rdp_servers import (XRDP_BASELINE, known_of_xrdp, our_server, shadow_server,
                                 weston_server, xrdp_server)
from harness.waiting import TIMEOUT, wait_for

LISTING = subprocess.check_output(
    [program("deskproto"), "check", "--protocol", "rdpsnd", "--list", "--json", "-"])
RULES = {case["id"]: case for case in json.loads(LISTING)["cases"] if case["level"] != "info"}
# These share two sessions, so it costs little to show that a fault trips none of the others.
RECORDED = ",".join(f"rdpsnd.{name}" for name in (
    "stays-open", "formats.first", "formats.layout", "formats.pcm*", "header", "training.sent",
    "training.pack-size", "training.no-data", "wave", "wave2", "block.first", "block.order",
    "audio.format-index", "audio.frames", "audio.timestamps", "volume", "pitch", "udp", "close"))
EVERYTHING = ("--strict", "--intrusive")
HABITS = ("junk", "pauses", "no-wave2", "waits-for-confirms")


def apart(work, *arguments):
    """Runs `work` in a lab of its own."""
    with tempfile.TemporaryDirectory() as folder, Lab(folder) as lab:
        return work(lab, *arguments)


def find_fault(lab, name):
    only = name if name == "rdpsnd.block.wraps" else f"{name},{RECORDED}"
    return check(lab, RdpMock(lab, name).url, *EVERYTHING, "--only", only, timeout=TIMEOUT / 2)


def check_soundless_mock(lab, habit):
    return check(lab, RdpMock(lab, f"habit.{habit}").url, *EVERYTHING, timeout=TIMEOUT / 2)


def check_correct_mock(lab, *habits):
    return check(lab, RdpMock(lab, *(f"habit.{habit}" for habit in habits)).url, *EVERYTHING,
                 *(("--only", f"{RECORDED},rdpsnd.audio.rate,rdpsnd.confirm") if habits else ()),
                 timeout=TIMEOUT / 2)


def check_ours(lab):
    return check(lab, *our_server(lab).arguments, *EVERYTHING, timeout=TIMEOUT)


def check_xrdp(lab):
    return check(lab, *xrdp_server(lab).arguments, *EVERYTHING, "--baseline", XRDP_BASELINE,
                 timeout=TIMEOUT)


@pytest.fixture(scope="module")
def runs(request):
    """The runs of the chosen tests, several at once, since each spends its time listening."""
    tests = [item for item in request.session.items if item.module is request.module]
    names = {test.originalname for test in tests}
    with concurrent.futures.ThreadPoolExecutor(12) as pool:
        started = {}
        if "test_our_server_breaks_no_rule" in names:
            started["ours"] = pool.submit(apart, check_ours)
        if "test_xrdp_breaks_only_what_is_known" in names:
            started["xrdp"] = pool.submit(apart, check_xrdp)
        if "test_every_case_passes_against_a_correct_server" in names:
            for habits in ((), *zip(HABITS)):
                started[habits] = pool.submit(apart, check_correct_mock, *habits)
        if "test_cases_that_need_sound_skip_without_it" in names:
            for habit in ("silent", "no-channel"):
                started[habit] = pool.submit(apart, check_soundless_mock, habit)
        for test in tests:
            if test.originalname == "test_a_case_finds_its_fault":
                name = test.callspec.params["name"]
                started[name] = pool.submit(apart, find_fault, name)
        yield started


@pytest.mark.parametrize("name", RULES)
def test_a_case_finds_its_fault(runs, name):
    run = runs[name].result()
    assert (set(run.failures), run.status) == ({name}, 1), run.text + run.error
    case = run.cases[name]
    for part in (RULES[name]["rule"], RULES[name]["section"], case["expected"], case["seen"]):
        assert part and part in run.text


def test_every_case_passes_against_a_correct_server(runs):
    outcomes = [runs[habits].result() for habits in ((), *zip(HABITS))]
    assert [(run.failures, run.status) for run in outcomes] == [({}, 0)] * len(outcomes)
    assert set().union(*(run.ids("pass") for run in outcomes)) == set(RULES)
    assert len(RULES) >= 20


@pytest.mark.parametrize("habit, reason, judged", [
    ("silent", "played no sound", "rdpsnd.formats.pcm"),
    ("no-channel", "nothing on the sound channel", "rdpsnd.connects")])
def test_cases_that_need_sound_skip_without_it(runs, habit, reason, judged):
    run = runs[habit].result()
    assert (run.failures, run.status) == ({}, 0) and judged in run.ids("pass")
    for name in ("wave.size", "block.wraps", "audio.alive", "version.2", "ignores.large"):
        case = run.cases[f"rdpsnd.{name}"]
        assert case["verdict"] == "skip" and reason in case["detail"]


def test_a_dead_server_is_reported_once(lab):
    run = check(lab, RdpMock(lab, "rdpsnd.server.survives").url, *EVERYTHING)
    assert set(run.failures) == {"rdpsnd.server.survives"}
    assert run.cases["rdpsnd.version.2"]["detail"] == "the server stopped serving"


def test_a_failure_shows_the_message_and_how_to_see_it_again(lab):
    mock = RdpMock(lab, "rdpsnd.training.no-data")
    run = check(lab, mock.url, "--only", "rdpsnd.training.no-data")
    assert "06 00 04 00 ef be 01 00" in run.text
    assert f"deskproto check {mock.url} " in run.text
    assert "--only rdpsnd.training.no-data" in run.text


def test_nothing_malformed_is_sent_unless_asked_for(lab):
    mock = RdpMock(lab)
    run = check(lab, mock.url, "--only", "rdpsnd.ignores")
    mock.wait_until_read()
    assert run.ids("pass") == {"rdpsnd.ignores.padding"}
    assert {message[0] for message in mock.received} == {5, 6, 7, 12} and not mock.inputs


def test_a_password_goes_in_clear_only_when_allowed(lab):
    mock, only = RdpMock(lab), ("--only", "rdpsnd.connects")
    run = check(lab, mock.url, *only, password="pässword")
    assert (run.status, mock.logins) == (2, []) and "--insecure" in run.error
    run = check(lab, mock.url, *only, "--insecure", "--username", "älice", password="pässword")
    assert (run.status, mock.logins[0]) == (0, ("älice", "pässword"))


def test_our_server_breaks_no_rule(runs):
    run = runs["ours"].result()
    assert (run.failures, run.status) == ({}, 0), run.text + run.error
    assert run.ids("skip") <= {"rdpsnd.close.final", "rdpsnd.training.pack-size",
                               "rdpsnd.training.no-data", "rdpsnd.pitch.flag"}, run.text


def test_xrdp_breaks_only_what_is_known(runs):
    run = runs["xrdp"].result()
    assert (run.failures, run.status) == ({}, 0), run.text + run.error
    assert run.cases["rdpsnd.training.pack-size"]["seen"] == "1024"
    assert {"rdpsnd.wave.size", "rdpsnd.block.order", "rdpsnd.version.2"} <= run.ids("pass")


@pytest.mark.parametrize("start, judged", [(weston_server, "rdpsnd.connects"),
                                           (shadow_server, "rdpsnd.stays-open")])
def test_a_server_with_no_sound_keeps_our_client_and_is_no_all_clear(lab, start, judged):
    run = check(lab,
                *start(lab).arguments, *EVERYTHING, "--require", "rdpsnd.block.first", timeout=20)
    assert set(run.failures) == {"rdpsnd.block.first"} and judged in run.ids("pass")
    assert re.search(r"Not judged: sound \(the server (played no|sent nothing)", run.text)


def test_a_slow_link_is_not_taken_for_a_wait(lab):
    case = "rdpsnd.quality.waits"
    run = check(lab, RdpMock(lab, case, "habit.slow-link").url, "--only", case)
    assert not run.ids("pass") and "too slow" in run.cases[case]["detail"]


def test_each_known_fault_of_xrdp_is_still_there(lab, runs):
    seen = runs["xrdp"].result().ids("known") if "xrdp" in runs else set()
    target = xrdp_server(lab, close_every=3)

    def all_seen():
        if missing := known_of_xrdp() - seen:
            seen.update(check(lab, *target.arguments, "--only", ",".join(missing)).failures)
        return seen == known_of_xrdp()
    wait_for(all_seen, lambda: known_of_xrdp() - seen, 3 * TIMEOUT)


def test_what_stops_a_run_is_said_in_one_line(lab):
    url, insecure, *login = our_server(lab, playing=False).arguments
    for arguments, words in (
            ((f"rdp://127.0.0.1:{free_port()}",), "refused"),
            ((url, *login), "--ca-file"), ((url, insecure), "give --password-file"),
            ((url, insecure, "--password-file", lab.write("wrong", "x")), "check the password"),
            ((url, "--protocol", "selkies"), "ws://"), (("rdp://a/b",), "rdp://HOST:3389"),
            (("vnc://127.0.0.1:1", "--protocol", "rdpsnd"), "rdp://")):
        run = check(lab, *arguments)
        assert (run.status, run.error.count("\n")) == (2, 1) and words in run.error, run.error

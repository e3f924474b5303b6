"""`deskproto check --display`: each case finds the fault that a proxy adds to a correct server."""

import concurrent.futures
import json
import queue
import subprocess

import numpy as np
import pytest
from Xlib import X

from harness import pictures
from harness.check import check
from harness.lab import Lab, program
from harness.mock import Mock
from harness.mock.saboteur import Saboteur
from harness.observer import Observer
from harness.server import start_server
from harness.xserver import announced_display, start_xvfb

LISTING = subprocess.check_output(
    [program("deskproto"), "check", "--list", "--only", "rfb.display", "--json", "-"])
RULES = {case["id"]: case for case in json.loads(LISTING)["cases"]}
MONITORS = "rfb.display.monitors"
SIZE = (256, 192)
# A wrong picture might yet be put right, so it takes a whole timeout to report. Many run at once.
DESKS, TIMEOUT = 7, 12


def start_desk(lab, depth=24):
    return start_server(lab, start_xvfb(lab, SIZE, depth))


def check_display(lab, url, display, *options, timeout=60):
    return check(lab, url, "--strict", "--display", display.name, *options, timeout=timeout)


@pytest.fixture(scope="module")
def sabotaged(module_lab):
    desks = queue.SimpleQueue()
    for number in range(DESKS):
        (module_lab.folder / str(number)).mkdir()
        desks.put(start_desk(module_lab.enter_context(Lab(module_lab.folder / str(number)))))

    def run(fault):
        server = desks.get()
        proxy = Saboteur(server.lab, server, fault)
        try:
            return proxy, check_display(server.lab, proxy.url, server.display, "--intrusive",
                                        "--only", fault or "rfb.display", timeout=TIMEOUT)
        finally:
            desks.put(server)

    with concurrent.futures.ThreadPoolExecutor(DESKS) as pool:
        return {fault: pool.submit(run, fault) for fault in ["", *RULES]}


def test_every_case_passes_through_a_proxy_with_no_fault(sabotaged):
    _, run = sabotaged[""].result()
    assert (run.status, run.ids("pass")) == (0, set(RULES) - {MONITORS}), run.text


def test_monitors_are_only_observed(sabotaged):
    well, unwell = (sabotaged[fault].result()[1].cases[MONITORS] for fault in ("", MONITORS))
    assert (well["detail"], unwell["verdict"]) == ("each is", "info")
    assert unwell["detail"] == "no screen is listed for 256x192 at 0,0"


@pytest.mark.parametrize("name", sorted(set(RULES) - {MONITORS}))
def test_a_case_finds_its_fault(sabotaged, name):
    proxy, run = sabotaged[name].result()
    assert (set(run.failures), run.status, proxy.errors) == ({name}, 1, []), run.text + run.error
    assert "--display :" in run.cases[name]["rerun"]
    assert "closed the connection" not in run.cases[name]["seen"]


@pytest.mark.parametrize("name, expected, seen", [
    ("key.letters", "d e s k", "d e z k"),
    ("key.control", "Control+a b", "a b"),
    ("pointer.back", "button 8 down at 40,50", "button 1 down at 40,50"),
    ("cut-text.to-display", "café", "caf?"),
    ("change.corners", "at 0,0", "1 of 49152 pixels")])
def test_a_failure_says_what_arrived(sabotaged, name, expected, seen):
    case = sabotaged[f"rfb.display.{name}"].result()[1].cases[f"rfb.display.{name}"]
    assert expected in case["expected"] and seen in case["seen"]


def test_without_intrusive_it_only_draws_and_leaves_no_trace(lab):
    server = start_desk(lab, depth=16)
    application = Observer(server.display)
    before, pointer = server.display.grab(), server.display.pointer
    run = check_display(lab, server.url, server.display, "--only",
                        "rfb.display.picture,rfb.display.change.zrle,rfb.display.key,"
                        "rfb.display.pointer,rfb.display.cu*")
    assert run.ids("pass") == {"rfb.display.picture", "rfb.display.change.zrle"}
    assert {run.cases[name]["detail"] for name in run.ids("skip")} == {"needs --intrusive"}
    assert server.display.pointer == pointer
    server.process.wait_for(lambda: np.array_equal(server.display.grab(), before), "the old screen")

    run = check_display(lab, server.url, server.display, "--intrusive", "--only",
                        "rfb.display.key.letters,rfb.display.pointer.buttons")
    assert len(run.ids("pass")) == 2
    assert (application.keys, application.buttons) == ([], [])


def test_no_key_is_sent_while_another_program_holds_the_keyboard(lab):
    server = start_desk(lab)
    display = server.display
    display.root.grab_keyboard(False, X.GrabModeAsync, X.GrabModeAsync, X.CurrentTime)
    run = check_display(lab, server.url, display, "--intrusive", "--only", "rfb.display.key")
    assert run.ids("skip") == set(run.cases) and "another program holds" in run.text
    display.x.sync()
    events = [display.x.next_event() for _ in range(display.x.pending_events())]
    assert X.KeyPress not in [event.type for event in events]


def test_a_view_only_server_is_not_accused(lab):
    server = start_server(lab, start_xvfb(lab, SIZE), "--view-only")
    run = check_display(lab, server.url, server.display, "--intrusive", "--only",
                        "rfb.display.key,rfb.display.pointer", timeout=TIMEOUT)
    assert (run.status, run.ids("skip")) == (0, set(run.cases)) and "view-only" in run.text


@pytest.mark.parametrize("size, depth, words", [
    (SIZE, 24, "does not show what is drawn there"),
    ((300, 200), 24, "it is 300x200, and the server's screen is 256x192"),
    (SIZE, 8, "not in true colour")])
def test_the_wrong_display_is_no_fault_of_the_servers(lab, size, depth, words):
    mock = Mock(lab, size=SIZE)
    mock.picture = pictures.noise(SIZE)
    process = lab.start("Xvfb", "-displayfd", 1, "-screen", 0, f"{size[0]}x{size[1]}x{depth}",
                        "-nolisten", "tcp", "-noreset")
    run = check(lab, mock.url, "--intrusive", "--display", f":{announced_display(process)}",
                timeout=TIMEOUT)
    assert (run.status, run.text, run.error.count("\n")) == (2, "", 1) and words in run.error
    assert not mock.message_types & {4, 5, 6}


def test_a_display_that_is_not_there(lab):
    mock = Mock(lab)
    run = check(lab, mock.url, "--display", "no display")
    assert (run.status, mock.connections) == (2, 0) and "cannot open X display" in run.error

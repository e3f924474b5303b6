"""scripts/demo, with the programs that are built already."""

import pathlib
import re
import signal

import numpy as np

from harness.lab import ROOT, marked_processes, program
from harness.rfb import Client, connect
from harness.waiting import wait_equal, wait_for
from harness.websocket import fetch


def environment(lab):
    return {"DESKPROTO_BIN": str(pathlib.Path(program("deskproto")).parent),
            "TMPDIR": str(lab.folder), "DEMO_OF": str(lab.folder)}


def assert_nothing_is_left(lab):
    assert not list(lab.folder.glob("deskproto-demo.*"))
    wait_equal(lambda: marked_processes(f"DEMO_OF={lab.folder}"), [])


def test_off_a_terminal_it_checks_replays_and_ends(lab):
    result = lab.run(ROOT / "scripts/demo", env=environment(lab), timeout=300)
    assert len(re.findall(r"[1-9]\d* passed, 0 failed", result.stdout)) == 2
    assert_nothing_is_left(lab)


def test_it_serves_a_desktop_until_interrupted(lab):
    demo = lab.start(ROOT / "scripts/demo", "--serve", env=environment(lab))
    wait_for(lambda: "Serving until" in demo.stdout or not demo.running, "the demo", timeout=300)
    port = int(re.search(r"^RFB: +vnc://127.0.0.1:(\d+)", demo.stdout, re.MULTILINE).group(1))
    password = re.search(r"^Password: +(\S+)", demo.stdout, re.MULTILINE).group(1)
    client = Client(lab.enter_context(connect(port)), password=password)

    def count(colour):
        return np.all(client.picture == colour, axis=2).sum()
    client.until(lambda: count((0x14, 0x19, 0x1f)) > 100_000 and count((0, 0xff, 0)), "the prompt")

    def with_control_and_shift(letter):
        for keysym, down in [(0xFFE3, True), (0xFFE1, True), (ord(letter), True),
                             (ord(letter), False), (0xFFE1, False), (0xFFE3, False)]:
            client.key(keysym, down)
    plain = count((0, 0xff, 0xff))
    for x, buttons in [(54, 0), (54, 1), (94, 1)]:  # A drag over the welcome's first word.
        client.pointer(x, 85, buttons)
    client.until(lambda: count((0, 0xff, 0xff)) > plain + 200, "the selection")
    client.pointer(94, 85, 0)
    with_control_and_shift("C")
    client.until(lambda: b"This" in client.cut_texts, "the copy")
    light = count((0xe4, 0xe8, 0xec))
    client.cut_text(f"touch {lab.folder}/pasted".encode())
    with_control_and_shift("V")
    client.until(lambda: count((0xe4, 0xe8, 0xec)) > light + 2000, "the pasted text, in reverse")
    client.tap(0xFF0D)
    wait_for((lab.folder / "pasted").exists, "the paste")

    http_port, token = re.search(r"browser: +http://127.0.0.1:(\d+)/#token=(\S+)",
                                 demo.stdout).groups()
    assert fetch(int(http_port), f"/api/access?token={token}").status == 200
    demo.popen.send_signal(signal.SIGTERM)
    assert demo.wait() == 0
    assert_nothing_is_left(lab)

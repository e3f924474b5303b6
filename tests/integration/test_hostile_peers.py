"""`deskproto` ends in time, with a verdict, whatever a server or a capture holds."""

import contextlib
import random
import socket
import struct
import subprocess
import threading

import pytest

from harness import packets
from harness.lab import ROOT, is_sanitized, program
from harness.packets import Dialogue, pcap, rectangle, update
from harness.pixel_format import RGB888

SANITIZED = is_sanitized(program("deskproto"))
# A sanitizer's calloc writes to every page, which takes seconds for each of the largest screens.
HUGE = (4096, 4096) if SANITIZED else (16384, 16384)
# Twenty bytes that fill the largest screen.
FILL = rectangle((0, 0, *HUGE), 2, bytes(8))
MOST_MEBIBYTES = 1500


def greeting(size=(64, 48)):
    return b"RFB 003.008\n\1\1" + bytes(4) + packets.server_init(size, RGB888)


# What each says first, and what it then repeats for ever.
SERVERS = {
    "silent": (b"", b""),
    "noise": (b"", random.Random(1).randbytes(4096)),
    "endless reason": (b"RFB 003.008\n\0\xff\xff\xff\xff", b"x" * 4096),
    "endless name": (greeting()[:38] + b"\xff" * 4, b"x" * 4096),
    "too large a screen": (greeting((65535, 65535)), b""),
    "largest screen": (greeting(HUGE), b""),
    "bells": (greeting(), b"\2" * 4096),
    "endless clipboard": (greeting() + b"\3\0\0\0\x7f\xff\xff\xff", b"x" * 4096),
    "empty updates": (greeting(), update() * 1024),
    "endless update": (greeting() + b"\0\0\xff\xff", rectangle((0, 0, 1, 1), 0, bytes(4)) * 256),
    "resizes": (greeting(), update(rectangle((0, 0, *HUGE), -223))
                + update(rectangle((0, 0, HUGE[0] - 1, HUGE[1] - 1), -223))),
    "fills": (greeting(HUGE), update(*[FILL] * 200)),
}
OTHER_PROTOCOLS = [["rdp://{}"], ["ws://{}/"], ["wss://{}/"],
                   *(["ws://{}/", "--protocol", name]
                     for name in ("selkies", "selkies-upstream", "vnrit"))]


def start_babbler(lab, opening, refrain):
    """Never reads. Returns its address."""
    listener = lab.enter_context(socket.create_server(("127.0.0.1", 0)))
    lab.callback(listener.shutdown, socket.SHUT_RDWR)

    def talk(connection):
        with connection, contextlib.suppress(OSError):
            connection.sendall(opening)
            while refrain:
                connection.sendall(refrain)
            while connection.recv(4096):
                pass

    def accept():
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=talk, args=(listener.accept()[0],), daemon=True).start()
    threading.Thread(target=accept, daemon=True).start()
    return f"127.0.0.1:{listener.getsockname()[1]}"


def run_to_a_verdict(lab, *arguments):
    """Returns its exit status and all that it said."""
    process = lab.start(program("deskproto"), *arguments)
    peak = 0

    def ended():
        nonlocal peak
        with contextlib.suppress(OSError, IndexError):  # It may have ended already.
            peak = process.memory("VmHWM")
        with contextlib.suppress(subprocess.TimeoutExpired):
            return [process.wait(0.05)]
    status, = process.wait_for(ended, "its end")
    assert status in (0, 1, 2), process.stderr
    assert SANITIZED or peak < MOST_MEBIBYTES << 20
    return status, process.stdout + process.stderr


@pytest.mark.parametrize("name", SERVERS)
def test_a_broken_rfb_server(lab, name):
    url = "vnc://" + start_babbler(lab, *SERVERS[name])
    for command in (["check", url, "--only", "rfb.request.area"],
                    ["replay", packets.PCAPS / "tigervnc-tight.pcap", url]):
        status, said = run_to_a_verdict(lab, *command, "--timeout", 0.3)
        # Resizing breaks no rule, so a case that sees it before its time is up is skipped.
        skipped = name == "resizes" and "the screen changed its size" in said
        assert said and (status != 0 or skipped), said


@pytest.mark.parametrize("name", ["silent", "noise"])
@pytest.mark.parametrize("target", OTHER_PROTOCOLS, ids=" ".join)
def test_a_broken_server_of_another_protocol(lab, name, target):
    address = start_babbler(lab, *SERVERS[name])
    status, said = run_to_a_verdict(lab, "check", *(word.format(address) for word in target),
                                    "--timeout", 0.3)
    assert status != 0 and said


@pytest.mark.parametrize("name", ["resizes", "fills"])
def test_a_small_capture_that_asks_for_hours_of_drawing(lab, name):
    dialogue = packets.log_in(Dialogue(), HUGE, RGB888).client(packets.set_encodings(2, -223))
    for _ in range(200):
        dialogue.client(packets.request((0, 0, 1, 1)) * 2).server(SERVERS[name][1])
    capture = lab.write("hostile.pcap", pcap(dialogue.close()))
    assert run_to_a_verdict(lab, "dump", capture)[0] == 0
    status, said = run_to_a_verdict(lab, "render", capture, "--png", lab.folder / "out.png")
    assert status == 1 and "pixels for each of its bytes" in said


@pytest.mark.parametrize("path", sorted(ROOT.glob("pcaps/*/*.pcap")), ids=lambda path: path.stem)
def test_a_real_capture_with_damaged_bytes(lab, path):
    chance = random.Random(path.name)
    data = bytearray(path.read_bytes())
    for _ in range(12):
        struct.pack_into("B", data, chance.randrange(len(data) // 8, len(data)), 255)
    capture = lab.write("damaged.pcap", bytes(data))
    for command in (["dump"], ["render", "--png", lab.folder / "out.png"],
                    ["render", "--wav", lab.folder / "out.wav"]):
        status, said = run_to_a_verdict(lab, *command, capture)
        assert status == 0 or said

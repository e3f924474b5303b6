"""`deskproto record`: it changes nothing for the peers, and Wireshark reads what it writes."""

import concurrent.futures
import os
import random
import resource
import select
import signal
import socket
import stat
import struct

import pytest

from harness import pictures
from harness.lab import free_port, program
from harness.packets import dump
from harness.peers import start_xtigervnc
from harness.rfb import Client, connect
from harness.waiting import TIMEOUT, wait_for

CHECKED = ["-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE",
           # A port that was picked at random may be some other protocol's.
           "-o", "tcp.try_heuristic_first:TRUE"]


class Recorder:
    def __init__(self, lab, to, *options, listen="127.0.0.1", output=None, **process_options):
        self.lab = lab
        self.path = lab.folder / "session.pcapng"
        self.process = lab.start(program("deskproto"), "record", "--listen", f"{listen}:0", "--to",
                                 to, "-o", output or self.path, *options, **process_options)
        self.host = listen.strip("[]")
        self.port = int(self.process.wait_for_output(r"viewer at \S+:(\d+)\. ").group(1))

    def connect(self):
        return self.lab.enter_context(connect(self.port, self.host))

    def packets(self, *fields, where="tcp", options=()):
        """As tshark reads them, which fails if the file is damaged."""
        names = [word for field in fields for word in ("-e", field)]
        output = self.lab.run("tshark", "-n", "-r", self.path, *CHECKED, *options, "-Y", where,
                              "-T", "fields", *names).stdout
        return [line.split("\t") for line in output.splitlines()]


class Pipe:
    """A recorder before a server that is only a socket."""

    def __init__(self, lab, *options, **more):
        self.listener = lab.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.listener.settimeout(TIMEOUT)
        self.port = self.listener.getsockname()[1]
        self.recorder = Recorder(lab, f"127.0.0.1:{self.port}", *options, **more)

    def open(self):
        client = self.recorder.connect()
        server = self.recorder.lab.enter_context(self.listener.accept()[0])
        server.settimeout(TIMEOUT)
        return client, server


def read_all(connection):
    return b"".join(iter(lambda: connection.recv(1 << 20), b""))


def fill(connection, most):
    """Sends until nothing more is taken, and gives the count."""
    sent = 0
    while sent < most and select.select([], [connection], [], 0.3)[1]:
        sent += connection.send(bytes(65536))
    return sent


def test_sessions_with_a_real_server_render_and_dissect(lab):
    peer = start_xtigervnc(lab, (320, 240), password="s3cret")
    recorder = Recorder(lab, f"localhost:{peer.port}")
    clients = [Client(recorder.connect(), password="s3cret") for _ in range(2)]
    shown = []
    for seed, client in enumerate(clients):
        peer.display.show(pictures.mixed((320, 240), seed))
        client.wait_for_picture(pictures.mixed((320, 240), seed))
        client.key(ord("k"), False)
        shown.append(client.picture.copy())
        client.close()
        recorder.process.wait_for_output(f"connection {seed + 1}: .* sent")
    assert recorder.process.stop() == 0 and "Recorded 2 of 2" in recorder.process.stderr

    for number, picture in enumerate(shown, 1):
        path = lab.folder / "screen.png"
        lab.run(program("deskproto"), "render", recorder.path, "--png", path,
                "--connection", number)
        assert not pictures.difference(pictures.load(path), picture)
    assert dump(lab, recorder.path)[0][0]["fields"]["server"] == f"127.0.0.1:{peer.port}"

    fields = ("tcp.port", "vnc.server_proto_ver", "vnc.width", "vnc.key", "tcp.analysis.flags",
              "ip.checksum.status", "tcp.checksum.status")
    rows = [dict(zip(fields, row)) for row in recorder.packets(*fields)]
    for field, value in zip(fields[1:], ("003.008", "320", "0x0000006b")):
        assert len({row["tcp.port"] for row in rows if row[field] == value}) == 2
    assert {tuple(row[field] for field in fields[-3:]) for row in rows} == {("", "1", "1")}


@pytest.mark.parametrize("listen", ["127.0.0.1", "[::1]"])
def test_each_direction_ends_by_itself_and_every_byte_is_recorded(lab, listen):
    pipe = Pipe(lab, "--once", listen=listen)
    client, server = pipe.open()
    question, answer = (random.Random(seed).randbytes(300001) for seed in range(2))
    with concurrent.futures.ThreadPoolExecutor() as pool:
        for sender, receiver, data in ((client, server, question), (server, client, answer)):
            received = pool.submit(read_all, receiver)
            sender.sendall(data)
            sender.shutdown(socket.SHUT_WR)
            assert received.result() == data
    assert pipe.recorder.process.wait() == 0

    rows = pipe.recorder.packets("tcp.dstport", "tcp.payload", "tcp.flags.fin",
                                 "tcp.checksum.status")
    for to_server, data in ((True, question), (False, answer)):
        own = [row for row in rows if (int(row[0]) == pipe.port) == to_server]
        assert bytes.fromhex("".join(row[1] for row in own)) == data
        assert sum(row[2] in ("1", "True") for row in own) == 1  # By tshark's version.
    assert {row[3] for row in rows} == {"1"}


def test_a_viewer_that_does_not_read_slows_only_its_own_server(lab):
    pipe = Pipe(lab, output="/dev/null")
    stalled, flooding = pipe.open()
    sent = fill(flooding, 256 << 20)
    assert sent < 128 << 20
    client, server = pipe.open()
    for sender, receiver in ((server, client), (stalled, flooding)):
        sender.sendall(b"!")
        assert receiver.recv(9) == b"!"
    flooding.close()
    assert len(read_all(stalled)) == sent


def test_a_reset_is_recorded_and_last_words_arrive(lab):
    pipe = Pipe(lab, "--once")
    client, server = pipe.open()
    client.sendall(b"?")
    assert server.recv(1) == b"?"
    server.sendall(b"go away")
    server.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    server.close()
    assert read_all(client) == b"go away"
    assert pipe.recorder.process.wait() == 0
    assert pipe.recorder.packets("tcp.srcport", where="tcp.flags.reset == 1") == [[str(pipe.port)]]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_the_file_is_whole_and_private_however_it_stops(lab, stop):
    lab.write("session.pcapng", bytes(10 ** 5)).chmod(0o666)
    pipe = Pipe(lab)
    client, server = pipe.open()
    server.sendall(b"!")
    assert client.recv(1) == b"!"
    if stop == signal.SIGINT:
        server.sendall(bytes(10 ** 6))
    os.kill(pipe.recorder.process.pid, stop)
    assert pipe.recorder.process.wait() == (0 if stop == signal.SIGINT else -stop)
    assert pipe.recorder.packets("tcp.payload", where="tcp.len > 0")[0] == ["21"]
    assert stat.S_IMODE(pipe.recorder.path.stat().st_mode) == 0o600


def test_a_full_disk_leaves_a_whole_file(lab):
    pipe = Pipe(lab, umask=0)
    resource.prlimit(pipe.recorder.process.pid, resource.RLIMIT_FSIZE, (5000, 5000))
    client, server = pipe.open()
    server.sendall(b"!")
    assert client.recv(1) == b"!"
    server.sendall(bytes(6000))
    assert pipe.recorder.process.wait() == 2
    assert "File too large; it ends with its last whole packet" in pipe.recorder.process.stderr
    assert pipe.recorder.packets("tcp.payload", where="tcp.len > 0") == [["21"]]
    assert stat.S_IMODE(pipe.recorder.path.stat().st_mode) == 0o600


def test_the_capture_can_go_to_standard_output(lab):
    pipe = Pipe(lab, output="-")
    client, server = pipe.open()
    server.sendall(b"RFB 003.008\n")
    wait_for(lambda: client.recv(12), "the greeting")
    records, _ = dump(lab, pipe.recorder.process.stdout_path)
    assert "ProtocolVersion" in [each["type"] for each in records]


def test_a_server_that_is_not_there(lab):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        recorder = Recorder(lab, f"127.0.0.1:{unused.getsockname()[1]}")
        for _ in range(2):
            assert read_all(recorder.connect()) == b""
    assert recorder.process.stop() == 2
    assert recorder.process.stderr.count("connection refused; check that the server") == 2


def test_mistakes_are_named_and_leave_an_older_capture_alone(lab):
    older = lab.write("older", "precious")
    taken = "{}:{}".format(*lab.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname())
    free = f"127.0.0.1:{free_port()}"
    for listen, to, output, words in ((taken, free, older, "is in use"),
                                      (free, free, older, "leads back"),
                                      ("localhost", taken, older, "has no port"),
                                      ("127.0.0.1:0", "127.0.0.1:0", older, "the server's port"),
                                      ("127.0.0.1:0", taken, lab.folder, "Is a directory")):
        result = lab.run(program("deskproto"), "record", "--listen", listen, "--to", to, "-o",
                         output, check=False)
        assert result.returncode == 2 and words in result.stderr and result.stderr.count("\n") == 1
    assert older.read_text() == "precious"


def test_the_help_warns_of_keystrokes(lab):
    assert "keystrokes" in lab.run(program("deskproto"), "record", "--help").stdout

"""Nothing outside stops the service: a log that is not read, no memory, or no encoder."""

import contextlib
import os
import re
import resource
import termios

import pytest

from harness import pictures
from harness.aiortc_peer import Signalling
from harness.doors import metric
from harness.lab import program
from harness.proxy import start_proxy
from harness.rfb import Encoding, Refused
from harness.selkies import Upstream
from harness.server import start_server
from harness.waiting import wait_for
from harness.websocket import fetch
from harness.xserver import start_xvfb
from test_screen import PLAIN, check_that_it_follows

OPEN_H264 = 50


class StalledLog:
    """A full pipe, or a terminal after Ctrl-S. What `lab` starts has it as its standard error."""

    def __init__(self, outer_lab, kind):
        self.text = ""
        if kind == "pipe":
            path = outer_lab.folder / "pipe"
            os.mkfifo(path)
            self._reader = os.open(path, os.O_RDWR | os.O_NONBLOCK)
            with contextlib.suppress(BlockingIOError):
                while True:
                    os.write(self._reader, b"\n" * 4096)
        else:
            self._reader, terminal = os.openpty()
            outer_lab.callback(os.close, terminal)
            os.set_blocking(self._reader, False)
            path = os.ttyname(terminal)
            termios.tcflow(terminal, termios.TCOOFF)
        outer_lab.callback(os.close, self._reader)
        self.lab = outer_lab.under("sh", "-c", 'exec "$@" 2>"$0"', path)

    def read(self):
        with contextlib.suppress(BlockingIOError):
            self.text += os.read(self._reader, 1 << 20).decode()
        return self.text


each_log = pytest.mark.parametrize("kind", ["pipe", "terminal"])


@each_log
def test_the_server_goes_on_while_its_log_is_not_read(lab, kind):
    display = start_xvfb(lab)
    server = start_server(StalledLog(lab, kind).lab, display, "--port", 0, password="right")
    viewer = server.connect(encodings=PLAIN)
    with pytest.raises(Refused):
        server.connect(password="wrong")
    check_that_it_follows(display, viewer)
    assert fetch(server.http_port, "/health").status == 200
    assert server.process.stop() == 0


@each_log
def test_the_proxy_goes_on_while_its_log_is_not_read(lab, kind):
    display = start_xvfb(lab)
    proxy = start_proxy(StalledLog(lab, kind).lab, start_server(lab, display).port)
    viewer = proxy.connect(encodings=PLAIN)
    assert proxy.open(headers={"Origin": "http://elsewhere.test"}).response.status == 403
    check_that_it_follows(display, viewer)
    assert proxy.process.stop() == 0


def test_lines_that_are_dropped_are_counted(lab):
    log = StalledLog(lab, "pipe")
    server = start_server(log.lab, start_xvfb(lab, (16, 16)), "--port", 0, "--log-level", "trace")
    viewer = server.connect()

    def dropped():
        for _ in range(200):
            viewer.refresh()
        return metric(server, "dropped_log_lines_total")
    count = wait_for(dropped, "dropped lines")

    def reported():
        viewer.refresh()
        return re.search(r"dropped (\d+) lines", log.read())
    assert int(wait_for(reported, "word of the gap").group(1)) >= count


def test_when_memory_runs_out_only_newcomers_are_refused(lab):
    display = start_xvfb(lab, (1920, 1080))
    server = start_server(lab, display)
    healthy = server.connect(encodings=PLAIN)
    check_that_it_follows(display, healthy)
    cap = server.process.memory("VmSize") + (100 << 20)
    resource.prlimit(server.process.pid, resource.RLIMIT_AS, (cap, resource.RLIM_INFINITY))

    stalled = []
    for seed in range(30):
        picture = pictures.noise((64, 64), seed)
        display.show(picture)
        with contextlib.suppress(EOFError, ConnectionError):
            newcomer = server.connect()
            newcomer.request(incremental=False)
            newcomer.read(1)
            stalled.append(newcomer)
        healthy.until(lambda: (healthy.picture[:64, :64] == picture).all(), "the change")
    assert 0 < len(stalled) < 30 and "memory ran out" in server.process.stderr
    check_that_it_follows(display, healthy)

    for newcomer in stalled:
        newcomer.close()

    def is_admitted():
        with contextlib.suppress(EOFError, ConnectionError):
            return server.connect().refresh().any()
    wait_for(is_admitted, "room for a newcomer")


def test_without_an_h264_encoder_viewers_get_their_next_encoding(lab):
    display = start_xvfb(lab)
    server = start_server(lab, display, "--port", 0,
                          env={"LD_PRELOAD": program("openh264-stub.so")})
    for _ in range(2):
        viewer = server.connect(encodings=[OPEN_H264, Encoding.RAW, Encoding.CURSOR])
        check_that_it_follows(display, viewer)
    assert Upstream(server, encoder="h264enc").stripes
    caller = lab.enter_context(Signalling(server, "/ws"))
    caller.send({"type": "ready"})
    assert "OpenH264" in str(caller.read("error"))
    assert server.process.stderr.count("warning: the server's OpenH264") == 1

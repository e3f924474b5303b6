"""xrdp on loopback, in front of a VNC server and fed a tone. It needs no login or sound server."""

import contextlib
import os
import pathlib
import re
import socket
import struct
import threading
import time

import numpy as np

from .certificates import make_certificate
from .lab import free_port
from .peers import start_xtigervnc
from .sound import TONES
from .xserver import unused_display

RATE = 44100
AMPLITUDE = 12000
BLOCK_FRAMES = 2048  # xrdp gathers this many into one WaveInfo and Wave.
SAMPLES, CLOSE = 0, 1

SETTINGS = """\
[Globals]
port=tcp://127.0.0.1:{port}
fork=true
autorun=test
allow_channels=true
bitmap_compression=true
bulk_compression={tuned}
bitmap_cache={tuned}
use_fastpath={fast_path}
tcp_nodelay=true
{security}

[Logging]
LogFile={log}
EnableSyslog=false

[Channels]
rdpsnd=true
rdpdr=false
drdynvc=false
cliprdr=false
rail=false
xrdpvr=false

[test]
name=test
lib=libvnc.so
ip=127.0.0.1
port={vnc_port}
username=na
password=na
chansrvport={channel_socket}
"""


def tone(frames, start=0):
    """What xrdp is fed: 16-bit stereo at `RATE`, a row for each frame."""
    times = np.arange(start, start + frames) / RATE
    return np.round(AMPLITUDE * np.sin(2 * np.pi * np.outer(times, TONES))).astype("<i2")


class Xrdp:
    """Serves one client at a time, with any user name and password.

    `certificate` is the file to trust, or None without `tls`. `screen` is the VNC server behind it.
    `tuned` turns on the compression, the cache and the fast path that its package ships with.
    """

    def __init__(self, lab, tls=True, size=(320, 240), tuned=False):
        self.lab = lab
        number = unused_display()  # The channel server refuses display 0.
        self.screen = start_xtigervnc(lab, size, flags=[f":{number}"])
        self.port = free_port()
        self.url = f"rdp://127.0.0.1:{self.port}"
        self.certificate, security = None, "security_layer=rdp\ncrypt_level=none"
        if tls:
            _, self.certificate, _, key = make_certificate(lab).options
            security = f"security_layer=tls\ncertificate={self.certificate}\nkey_file={key}"

        about = lab.run("xrdp", "--version").stdout
        folder = pathlib.Path(re.search(r"socketdir=(\S+)", about)[1])
        if not about.startswith("xrdp 0.9."):  # Later ones keep each user's sockets apart.
            folder /= str(os.getuid())
        folder.mkdir(parents=True, exist_ok=True)
        self._sound_socket = folder / f"xrdp_chansrv_audio_out_socket_{number}"
        lab.callback(lambda: [path.unlink() for path in folder.glob(f"xrdp*_{number}")])
        self._log = lab.folder / f"xrdp-chansrv.{number}.log"
        self.channels = lab.start("xrdp-chansrv", env={
            "DISPLAY": f":{number}", "CHANSRV_LOG_PATH": str(lab.folder)})
        channel_socket = folder / f"xrdp_chansrv_socket_{number}"
        self.channels.wait_for(channel_socket.exists, "its socket")

        settings = lab.write(f"xrdp-{self.port}.ini", SETTINGS.format(
            port=self.port, security=security, log=lab.folder / f"xrdp-{self.port}.log",
            vnc_port=self.screen.port, channel_socket=channel_socket,
            tuned=str(tuned).lower(), fast_path="both" if tuned else "none"))
        self.process = lab.start("xrdp", "--nodaemon", "--config", settings)
        self.process.wait_for(self._listening, f"port {self.port}")

    def _listening(self):
        """With IPv6 built in, it binds 127.0.0.1 as a mapped address."""
        entry = re.compile(f"0100007F:{self.port:04X} 0+:0000 0A ")
        return any(entry.search(table.read_text())
                   for table in pathlib.Path("/proc/net").glob("tcp*"))

    def play(self, blocks):
        """Plays so many blocks, then Close, once the first client has confirmed Training."""
        self.channels.wait_for(lambda: "sound_process_training" in self._log.read_text(),
                               "a Training Confirm")
        with self._connect() as sink:
            _pace(sink, range(blocks), close_every=blocks)

    def keep_playing(self, close_every=None):
        """Plays to each client from the moment that its channel opens, until the lab closes.

        With `close_every`, the sound ends and starts again after so many blocks.
        """
        stopped = threading.Event()

        def feed():
            while not stopped.wait(0.01):
                with contextlib.suppress(OSError), self._connect() as sink:
                    _pace(sink, _count_until(stopped), close_every)
        thread = threading.Thread(target=feed)
        thread.start()
        self.lab.callback(thread.join)
        self.lab.callback(stopped.set)

    @contextlib.contextmanager
    def _connect(self):
        with socket.socket(socket.AF_UNIX) as sink:
            sink.settimeout(10)
            sink.connect(str(self._sound_socket))
            yield sink


def _count_until(stopped):
    block = 0
    while not stopped.is_set():
        yield block
        block += 1


def _pace(sink, blocks, close_every):
    start = time.monotonic()
    for block in blocks:
        samples = tone(BLOCK_FRAMES, block * BLOCK_FRAMES).tobytes()
        sink.sendall(struct.pack("<II", SAMPLES, 8 + len(samples)) + samples)
        if close_every and (block + 1) % close_every == 0:
            sink.sendall(struct.pack("<II", CLOSE, 8))
        time.sleep(max(0, start + (block + 1) * BLOCK_FRAMES / RATE - time.monotonic()))

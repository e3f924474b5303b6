"""Clients of the two Selkies dialects that share nothing with the library."""

import base64
import collections
import ctypes
import io
import json
import struct
import time

import numpy as np

from . import pictures
from .waiting import TIMEOUT
from .websocket import BINARY, CLOSE, PING, TEXT, WebSocket, frame

Coded = collections.namedtuple("Coded", "key id size data")


def encoded(data):
    return base64.b64encode(data.encode() if isinstance(data, str) else data).decode()


def decoded(text):
    return base64.b64decode(text, validate=True)


def decode_opus(packets):
    """A row of left and right for each frame."""
    opus = ctypes.CDLL("libopus.so.0")
    state = ctypes.create_string_buffer(opus.opus_decoder_get_size(2))
    assert opus.opus_decoder_init(state, 48000, 2) == 0
    sound = np.zeros((len(packets), 960, 2), np.float32)
    for packet, room in zip(packets, sound):
        samples = room.ctypes.data_as(ctypes.c_void_p)
        assert opus.opus_decode_float(state, packet, len(packet), samples, 960, 0) == 960
    return sound.reshape(-1, 2)


class Client:
    """What the dialects share. `texts` has every text message but stripes and sound."""

    def __init__(self, server, target):
        self.lab = server.lab
        self.socket = WebSocket(server.http_port, target)
        assert self.socket.response.status == 101
        self.texts, self.stripes, self.opus, self.clipboards, self.stats = [], [], [], [], []
        self.size = self.canvas = self.config = self.position = self.cursor = None
        self.latencies = []
        self._chunks = None

    def close(self):
        self.socket.close()

    def send(self, *messages):
        self.socket.socket.sendall(b"".join(
            frame(message.encode(), TEXT) if isinstance(message, str) else frame(message)
            for message in messages))

    def receive(self):
        opcode, payload = self.socket.read_frame()
        if opcode == CLOSE:
            raise EOFError(int.from_bytes(payload[:2], "big"))
        if opcode == BINARY:
            self.on_binary(payload)
        elif opcode != PING:
            text = payload.decode()
            kind, _, rest = text.partition(",")
            if kind not in ("s", "a"):
                self.texts.append(text)
            self._on_common(kind, rest)
            self.on_text(kind, rest)

    def until(self, condition, what):
        deadline = time.monotonic() + TIMEOUT
        while not (value := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            self.receive()
        return value

    def idle(self, seconds=2):
        """Reads until the server has sent its statistics that many more times."""
        count = len(self.stats) + seconds
        self.until(lambda: len(self.stats) >= count, "statistics")

    def shows(self, expected, least_psnr=28):
        picture = self.picture
        return (picture is not None and picture.shape == expected.shape
                and pictures.psnr(picture, expected) > least_psnr)

    def wait_for_picture(self, expected, least_psnr=28):
        self.until(lambda: self.shows(expected, least_psnr), "the picture")

    @property
    def picture(self):
        return self.canvas

    def _resize(self, width, height):
        self.size = width, height
        self.canvas = pictures.solid(self.size, 0)

    def _draw(self, y, jpeg):
        stripe = pictures.load(io.BytesIO(jpeg))
        assert stripe.shape[1] == self.canvas.shape[1] and y + len(stripe) <= len(self.canvas)
        self.canvas[y:y + len(stripe)] = stripe
        self.stripes.append((y, len(stripe)))

    def _on_common(self, kind, rest):
        if kind == "stats":
            self.stats.append(json.loads(rest))
        elif kind == "ping":
            self.ping = rest
        elif kind == "clipboard":
            self.clipboards.append(decoded(rest).decode())
        elif kind == "clipboard_start":
            mime, total = rest.split(",")
            assert mime == "text/plain"
            self._chunks, self._total = [], int(total)
        elif kind == "clipboard_data":
            self._chunks.append(decoded(rest))
        elif kind == "clipboard_finish":
            whole, self._chunks = b"".join(self._chunks), None
            assert len(whole) == self._total
            self.clipboards.append(whole.decode())


class Document(Client):
    def __init__(self, server, query=""):
        super().__init__(server, "/" + query)
        self.until(lambda: self.stripes, "the first stripe")

    def on_binary(self, payload):
        raise AssertionError("this dialect is all text")

    def on_text(self, kind, rest):
        if kind == "s":
            y, height, jpeg = rest.split(",")
            self._draw(int(y), decoded(jpeg))
            assert self.stripes[-1][1] == int(height)
        elif kind == "a":
            self.opus.append(decoded(rest))
        elif kind == "cursor":
            cursor = json.loads(rest)
            self.position = cursor["x"], cursor["y"]
            if "image" in cursor:
                self.cursor = decoded(cursor["image"]), (cursor["hotspot_x"], cursor["hotspot_y"])
        elif kind == "system":
            action, _, data = rest.partition(",")
            if action == "resolution":
                self._resize(*map(int, data.split("x")))
            elif action == "ui_config":
                self.config = json.loads(data)
            elif action == "latency":
                self.latencies.append(int(data))

    def key(self, keysym, down):
        self.send(f"k,{keysym},{int(down)}")

    def click(self, x, y, button=1):
        self.send(f"m,{x},{y}", f"b,{button},1", f"b,{button},0")

    def copy(self, text):
        self.send("c," + encoded(text))

    def copy_in_chunks(self, chunks):
        self.send(f"clipboard_start,text/plain,{sum(map(len, chunks))}",
                  *("clipboard_data," + encoded(chunk) for chunk in chunks), "clipboard_finish")


class Upstream(Client):
    """`frames` has the H.264, which ffmpeg decodes afresh from the last key frame on demand."""

    def __init__(self, server, query="", path="/api/websockets", **settings):
        super().__init__(server, path + query)
        self.frames = []
        self._decoded = 0
        self.send("SETTINGS," + json.dumps(settings))
        self.until(lambda: self.frames or self.stripes, "the first frame")

    @property
    def picture(self):
        if self._decoded < len(self.frames):
            self._decoded = len(self.frames)
            start = max(index for index, coded in enumerate(self.frames) if coded.key)
            result = self.lab.run(
                "ffmpeg", "-v", "error", "-xerror", "-f", "h264", "-i", "-", "-fps_mode",
                "passthrough", "-f", "rawvideo", "-pix_fmt", "rgb24", "-", text=False,
                input=b"".join(coded.data for coded in self.frames[start:]))
            width, height = self.frames[-1].size
            last = np.frombuffer(result.stdout, np.uint8).reshape(-1, height, width, 3)[-1]
            self.canvas = last[:self.size[1], :self.size[0]].copy()
        return self.canvas

    def on_binary(self, payload):
        kind, flag = payload[:2]
        if kind == 1:
            assert flag == 0
            self.opus.append(payload[2:])
        elif kind == 3:
            self._draw(struct.unpack_from(">H", payload, 4)[0], payload[6:])
        else:
            number, y, *size = struct.unpack_from(">4H", payload, 2)
            assert (kind, y, size) == (4, 0, [side + side % 2 for side in self.size])
            self.frames.append(Coded(flag == 1, number, size, payload[10:]))

    def on_text(self, kind, rest):
        if kind.startswith("{"):
            notice = json.loads(f"{kind},{rest}")
            if notice["type"] == "stream_resolution":
                self._resize(notice["width"], notice["height"])
            elif notice["type"] == "pointer":
                self.position = notice["x"], notice["y"]
        elif kind == "cursor":
            cursor = json.loads(rest)
            self.cursor = decoded(cursor["curdata"]), (cursor["hotx"], cursor["hoty"])
        elif kind == "system":
            message = json.loads(rest)
            if message["action"] == "ui_config":
                self.config = message["data"]
            elif message["action"] == "latency":
                self.latencies.append(message["data"])

    def key(self, keysym, down):
        self.send(f"{'kd' if down else 'ku'},{keysym}")

    def click(self, x, y, button=1):
        self.send(f"m,{x},{y},{1 << button - 1},0", f"m,{x},{y},0,0")

    def copy(self, text):
        self.send("cw," + encoded(text))

    def copy_in_chunks(self, chunks):
        self.send(f"cws,t1,{sum(map(len, chunks))}",
                  *("cwd,t1," + encoded(chunk) for chunk in chunks), "cwe,t1")


def type_text(client, text):
    for letter in text:
        client.key(ord(letter), True)
        client.key(ord(letter), False)

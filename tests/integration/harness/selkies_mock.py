"""A Selkies server that shares no code with the library, and breaks one rule when told to.

A fault has the id, less the protocol, of the `deskproto check` case that must find it. Names that
start with `habit.` are odd but allowed behaviour.
"""

import base64
import contextlib
import hashlib
import http.client
import io
import json
import socket
import struct
import threading

from PIL import Image

from . import pictures
from .acceptor import Acceptor
from .websocket import BINARY, CLOSE, KEY_SUFFIX, TEXT, frame

DOCUMENT, UPSTREAM = "selkies", "selkies-upstream"
SIZE = (96, 64)
STRIPE = 32
PICTURE = pictures.photo(SIZE)
SILENT_OPUS = b"\xfc\xff\xfe"
BAD_OPUS = b"\xff\x00"  # It says that it holds no frames.
KNOWN = {"m", "k", "kd", "ku", "c", "cw", "cr", "_r", "pong", "SETTINGS", "START_VIDEO",
         "STOP_VIDEO", "START_AUDIO", "STOP_AUDIO", "REQUEST_KEYFRAME"}


def b64(data):
    return base64.b64encode(data).decode()


def image(picture, kind="JPEG"):
    file = io.BytesIO()
    Image.fromarray(picture).save(file, kind, quality=95)
    return file.getvalue()


def key_frames(lab):
    """x264's key frame for each stripe, as upstream's server makes them."""
    return [lab.run("ffmpeg", "-v", "error", "-f", "rawvideo", "-pix_fmt", "rgb24", "-s",
                    f"{SIZE[0]}x{STRIPE}", "-i", "-", "-pix_fmt", "yuv420p", "-c:v", "libx264",
                    "-preset", "ultrafast", "-crf", "12", "-f", "h264", "-", text=False,
                    input=PICTURE[y:y + STRIPE].tobytes()).stdout
            for y in range(0, SIZE[1], STRIPE)]


def accept_key(key):
    return b64(hashlib.sha1((key + KEY_SUFFIX).encode()).digest())


def upgraded(key):
    return ("HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            f"Sec-WebSocket-Accept: {accept_key(key)}\r\n\r\n").encode()


def framed(message, masked=False):
    if isinstance(message, str):
        return frame(message.encode(), TEXT, masked=masked)
    return frame(message, BINARY, masked=masked)


class SelkiesMock:
    """`received` has every text message from every client."""

    def __init__(self, lab, protocol, video, *faults):
        self.document = protocol == DOCUMENT
        self.video = video
        self.faults = set(faults)
        self.sessions, self.received = [], []
        self.dead = False
        acceptor = Acceptor(lab, lambda stream: Session(self, stream).run())
        self.url = f"ws://127.0.0.1:{acceptor.port}/"


class Session:
    def __init__(self, mock, stream):
        self.mock, self.stream = mock, stream
        self.has = mock.faults.__contains__
        self.lock = threading.Lock()
        self.frame_id = 65534
        self.jpeg = self.stopped = False

    def send(self, *messages):
        with self.lock, contextlib.suppress(OSError):
            self.stream.sendall(b"".join(map(framed, messages)))

    def hang_up(self):
        with contextlib.suppress(OSError):
            self.stream.shutdown(socket.SHUT_RDWR)

    def run(self):
        with self.stream, self.stream.makefile("rb") as reader:
            with contextlib.suppress(OSError, ValueError):
                if self.mock.dead:
                    return
                reader.readline()
                headers = http.client.parse_headers(reader)
                self.stream.sendall(upgraded(headers["Sec-WebSocket-Key"]))
                for other in self.mock.sessions if self.has("viewers.two") else ():
                    other.hang_up()
                self.mock.sessions.append(self)
                self.greet_document() if self.mock.document else self.greet_upstream()
                self.serve(reader)

    def serve(self, reader):
        while True:
            first, length = reader.read(2)
            length &= 127
            if length >= 126:
                length = int.from_bytes(reader.read(2 if length == 126 else 8), "big")
            key = reader.read(4)
            payload = bytes(byte ^ key[i % 4] for i, byte in enumerate(reader.read(length)))
            if first & 15 == CLOSE:
                self.mock.dead = self.has("server.survives")
                return self.stream.sendall(frame(payload, CLOSE, masked=False))
            if first & 15 == TEXT:
                self.mock.received.append(payload.decode())
                self.obey(*payload.decode().split(","))
            elif first & 15 == BINARY and self.has("errors.unknown-binary"):
                self.hang_up()

    def unless(self, fault, *messages):
        if not self.has(fault):
            self.send(*messages)

    def cursor_image(self):
        return b64(image(pictures.noise((8, 8)), "JPEG" if self.has("cursor.fields") else "PNG"))

    def greet_document(self):
        if self.has("greeting.first"):
            self.paint()
        self.send("system,resolution,%dx%d" % SIZE)
        self.unless("greeting.framerate", "system,framerate,30")
        self.unless("greeting.encoder", "system,encoder,jpeg")
        self.send("cursor," + json.dumps({"x": 1, "y": 2, "image": self.cursor_image()}),
                  "ping,1705500000.123", "a_later_addition,1", "a," + b64(b"OpusHead\1\2"),
                  *["a," + b64(BAD_OPUS if self.has("sound.decodes") else SILENT_OPUS)] * 10)
        if self.has("messages.well-formed"):
            self.send("system,bitrate,plenty")
        self.paint(partly=self.has("picture.whole"))

    def greet_upstream(self):
        settings = json.dumps({"type": "server_settings", "settings": {
            "encoder": {"value": "h264enc-striped", "allowed": ["h264enc-striped", "jpeg"]}}})
        self.send(*[settings] * self.has("greeting.first"), 'AUTH_SUCCESS,{"role":"viewer"}',
                  "MODE websockets", "A_LATER_ADDITION 1")
        self.unless("greeting.settings", settings)
        width = SIZE[0] // 2 if self.has("picture.size") else SIZE[0]
        self.unless("habit.no-size",
                    json.dumps({"type": "stream_resolution", "width": width, "height": SIZE[1]}))
        self.send("cursor," + json.dumps({"curdata": self.cursor_image(), "hotx": 0, "hoty": 0}))
        if self.has("messages.well-formed"):
            self.send('system,{"action":')

    def paint(self, partly=False, wrongly=False):
        # Where the numbers are right, they wrap.
        self.frame_id = (self.frame_id + (-1 if self.has("video.frame-ids") else 1)) % 65536
        picture = 255 - PICTURE if wrongly else PICTURE
        for y in range(0, STRIPE if partly else SIZE[1], STRIPE):
            stripe = picture[y:y + STRIPE]
            if self.mock.document:
                jpeg = image(stripe[:, ::2].copy() if self.has("picture.size") else stripe)
                jpeg = jpeg[:99] if self.has("picture.decodes") else jpeg
                self.send(f"s,{y},{STRIPE},{b64(jpeg)}")
            elif self.jpeg or wrongly or self.has("video.frame-ids"):
                self.send(struct.pack(">BxHH", 3, self.frame_id, y) + image(stripe))
            else:
                video = self.mock.video[y // STRIPE]
                if self.has("picture.decodes"):
                    video = video[video.index(b"\0\0\1\x65"):]
                self.send(struct.pack(">BB4H", 4, 1, self.frame_id, y, SIZE[0], STRIPE) + video)

    def obey(self, kind, *fields):
        if kind.startswith("CLIENT_FRAME_ACK"):
            return
        try:
            if kind not in KNOWN:
                self.fail_on("errors.unknown-type")
            elif kind in ("c", "cw"):
                self.share(fields[0])
            elif kind in ("k", "kd", "ku"):
                int(fields[0])
                self.fail_on("input.keys")
            elif kind == "m":
                self.move(int(fields[0]), int(fields[1]))
            else:
                self.control(fields[0] if kind == "_r" else kind)
        except (IndexError, ValueError):
            self.fail_on("errors.bad-base64" if kind in ("c", "cw") else "errors.bad-fields")

    def fail_on(self, fault):
        if self.has(fault):
            self.hang_up()

    def move(self, x, y):
        if self.has("input.bounds") or (0 <= x < SIZE[0] and 0 <= y < SIZE[1]):
            self.unless("input.pointer", "cursor," + json.dumps({"x": x, "y": y, "visible": True}))

    def share(self, text):
        data = base64.b64decode(text, validate=True)
        chunks = ["clipboard_data," + b64(data[at:at + 4096]) for at in range(0, len(data), 4096)]
        total = len(text if self.has("clipboard.shared") else data)
        for session in self.mock.sessions:
            session.send(f"clipboard_start,text/plain,{total}", *chunks, "clipboard_finish")

    def control(self, request):
        if request in ("requestFullRefresh", "REQUEST_KEYFRAME"):
            self.paint(partly=self.has("picture.refresh"),
                       wrongly=self.has("picture.same") or self.jpeg and self.has("video.jpeg"))
        elif request == "requestStats":
            self.send("stats," + json.dumps({"fps": "30" if self.has("stats.request") else 30.0}))
        elif request == "pong":
            self.unless("ping.latency", "system,latency,1")
        elif request == "SETTINGS":
            self.jpeg = True
            self.paint()
        elif request == "START_VIDEO":
            self.paint(partly=self.has("video.restart" if self.stopped else "picture.whole"))
        elif request == "STOP_VIDEO":
            self.stopped = True
            self.unless("video.stop", "VIDEO_STOPPED")
        elif request == "START_AUDIO":
            self.send("AUDIO_STARTED",
                      *[b"\1\0" + (BAD_OPUS if self.has("sound.decodes") else SILENT_OPUS)] * 10)
        elif request == "STOP_AUDIO":
            self.unless("sound.stop", "AUDIO_STOPPED")
        elif request == "cr":
            self.send("clipboard_reply,cr")
            self.unless("clipboard.read", "clipboard,")

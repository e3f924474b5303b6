"""WebRTC clients made of aiortc, which shares nothing with the server. They stay on loopback."""

import asyncio
import collections
import contextlib
import json
import queue
import socket
import threading

import aioice.ice
import numpy as np
from aiortc import RTCConfiguration, RTCPeerConnection, RTCSessionDescription
from aiortc.mediastreams import MediaStreamError

from .selkies import Document
from .waiting import TIMEOUT
from .websocket import CLOSE, PING, PONG, TEXT, WebSocket, frame

# Left alone, it binds to every interface but loopback.
aioice.ice.get_host_addresses = lambda use_ipv4, use_ipv6: ["127.0.0.1"]


class Signalling(WebSocket):
    """A signalling socket with no peer behind it."""

    def __init__(self, server, target, headers=None):
        super().__init__(server.http_port, target, headers)

    def send(self, message):
        """A dict goes as JSON, a string as it is, and bytes as a binary message."""
        text = json.dumps(message) if isinstance(message, dict) else message
        self.socket.sendall(frame(text.encode(), TEXT) if isinstance(text, str) else frame(text))

    def read(self, *types):
        """The next message, or the next of those types. Raises `EOFError(code)` at a Close."""
        while True:
            opcode, payload = self.read_frame()
            if opcode == CLOSE:
                raise EOFError(int.from_bytes(payload[:2], "big"))
            if opcode == PING:
                self.socket.sendall(frame(payload, PONG))
            elif (message := json.loads(payload))["type"] in types or not types:
                return message


class Connection:
    """An `RTCPeerConnection`, `pc`, on a thread of its own. It keeps what it has decoded."""

    def __init__(self):
        self.first_frame = self.frame = None
        self.frame_count = self.key_frame_count = 0
        self.samples = collections.deque(maxlen=50)
        self.channel = None
        self._tasks = []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.pc = self.call(lambda: RTCPeerConnection(RTCConfiguration(iceServers=[])))
        self.pc.on("track", lambda track: self._tasks.append(
            self._loop.create_task(self._consume(track))))

    def call(self, function, *arguments):
        """Runs a function or a coroutine function on the connection's thread."""
        async def run():
            result = function(*arguments)
            return await result if asyncio.iscoroutine(result) else result
        return asyncio.run_coroutine_threadsafe(run(), self._loop).result(TIMEOUT)

    @property
    def bytes_received(self):
        reports = self.call(self.pc.getStats).values()
        return max(report.bytesReceived for report in reports if report.type == "transport")

    def add_channel(self, on_message, stream=None):
        self.channel = self.call(lambda: self.pc.createDataChannel("input", id=stream))
        self.channel.on("message", on_message)

    def offer(self, kinds=("video", "audio")):
        for kind in kinds:
            self.call(self.pc.addTransceiver, kind, "recvonly")
        self.call(self.pc.setLocalDescription, self.call(self.pc.createOffer))
        return self.pc.localDescription.sdp

    def accept_answer(self, sdp):
        self.call(self.pc.setRemoteDescription, RTCSessionDescription(sdp, "answer"))

    def answer(self, offer):
        self.call(self.pc.setRemoteDescription, RTCSessionDescription(offer, "offer"))
        self.call(self.pc.setLocalDescription, self.call(self.pc.createAnswer))
        return self.pc.localDescription.sdp

    def close(self):
        """Says goodbye to the server. A second call does nothing."""
        if self._loop.is_closed():
            return
        self.call(self._shut_down)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _shut_down(self):
        await self.pc.close()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    async def _consume(self, track):
        with contextlib.suppress(MediaStreamError):
            while True:
                decoded = await track.recv()
                if track.kind == "video":
                    self.key_frame_count += decoded.key_frame
                    self.first_frame = self.first_frame or decoded
                    self.frame = decoded
                    self.frame_count += 1
                else:
                    self.samples.append(decoded.to_ndarray().reshape(-1, 2))


def _unchanged(sdp):
    return sdp


class Peer(Document):
    """A viewer at `/webrtc` or `/ws`, with all that `Document` can do over its DataChannel.

    `signals` has what came on the socket, and `closure` the code that closed it. `edit_ours` and
    `edit_theirs` change a description on its way. With `wait`, it returns once it is connected
    and, if it has a channel, greeted.
    """

    def __init__(self, server, route, query="", channel=None, kinds=("video", "audio"),
                 edit_ours=_unchanged, edit_theirs=_unchanged, wait=True):
        self.lab = server.lab
        self.route = route
        self.texts, self.clipboards, self.stats, self.latencies, self.signals = [], [], [], [], []
        self.size = self.config = self.position = self.cursor = self.closure = None
        self._events = queue.SimpleQueue()
        self.socket = Signalling(server, route + query)
        assert self.socket.response.status == 101
        self.socket.socket.settimeout(None)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self.connection = Connection()
        if route == "/webrtc" if channel is None else channel:
            self.connection.add_channel(self._events.put)
        try:
            self._negotiate(kinds, edit_ours, edit_theirs)
            if wait:
                self.wait_until_connected()
        except BaseException:
            self.close()
            raise

    def _negotiate(self, kinds, edit_ours, edit_theirs):
        if self.route == "/ws":
            self.socket.send({"type": "ready"})
            answer = self.connection.answer(edit_theirs(self.signal("offer")["sdp"]))
            self.socket.send({"type": "answer", "sdp": edit_ours(answer)})
        else:
            self.socket.send({"type": "offer", "sdp": edit_ours(self.connection.offer(kinds))})
            self.connection.accept_answer(edit_theirs(self.signal("answer")["sdp"]))

    def wait_until_connected(self):
        self.until(lambda: self.connection.pc.connectionState == "connected", "the connection")
        if self.connection.channel:
            self.until(lambda: self.config, "the greeting")

    def close(self):
        self.connection.close()
        with contextlib.suppress(OSError):
            self.socket.socket.shutdown(socket.SHUT_RDWR)
        self._listener.join()
        self.socket.close()

    def _listen(self):
        try:
            while True:
                self._events.put(self.socket.read())
        except (EOFError, OSError) as end:
            self._events.put(end)

    def receive(self):
        """Takes in what has come, and waits only briefly, as media comes by another way."""
        with contextlib.suppress(queue.Empty):
            self._take(self._events.get(timeout=0.02))
            while True:
                self._take(self._events.get_nowait())

    def _take(self, event):
        if isinstance(event, Exception):
            self.closure = event.args[0]
        elif isinstance(event, dict):
            self.signals.append(event)
            if event["type"] == "cursor":
                self.position = event["x"], event["y"]
        else:
            self.texts.append(event)
            kind, _, rest = event.partition(",")
            assert kind not in ("s", "a"), "media belongs in RTP"
            self._on_common(kind, rest)
            self.on_text(kind, rest)

    def signals_of(self, kind):
        return [signal for signal in self.signals if signal["type"] == kind]

    def signal(self, kind):
        """Waits for the first message of this type on the socket."""
        return self.until(lambda: self.signals_of(kind), f"the {kind}")[0]

    def send(self, *messages):
        """On the channel or, for a peer with none, on the socket."""
        for message in messages:
            if self.connection.channel:
                self.connection.call(self.connection.channel.send, message)
            else:
                self.socket.send(message)

    @property
    def picture(self):
        decoded = self.connection.frame
        return None if decoded is None else decoded.to_ndarray(format="rgb24")

    def wait_for_picture(self, expected, least_psnr=28):
        judged = None

        def shown():
            nonlocal judged
            before, judged = judged, self.connection.frame
            return judged is not before and self.shows(expected, least_psnr)
        self.until(shown, "the picture")

    def listen(self, packets=15):
        """The next sound to be decoded: a row of left and right for each frame."""
        self.connection.samples.clear()
        self.until(lambda: len(self.connection.samples) >= packets, "sound")
        return np.concatenate(self.connection.samples.copy()) / 32768

"""A server of vnrit's or Selkies' signalling, with aiortc's full ICE and its DTLS behind it.

It shares no code with the library. A fault has the id, less the protocol, of the `deskproto check`
case that must find it. Names that start with `habit.` are odd but allowed behaviour.
"""

import asyncio
import contextlib
import json
import re
import socket
import threading

import aioice.ice
import aiortc
import aiortc.sdp

from .selkies_mock import framed, upgraded
from .websocket import CLOSE, PING, PONG, frame

VNRIT, SELKIES = "vnrit", "selkies-webrtc"
SIZE = (96, 64)
H264 = "H264/90000", "packetization-mode=1;profile-level-id=42e01f"
OPUS = "opus/48000/2", "minptime=10"
RTP_PACKET = bytes.fromhex("80660001 00000000 00000001") + b"picture"
ARGUMENTS = {"ma": (int, int), "mr": (int, int), "md": (int,), "mu": (int,), "ms": (float,),
             "kd": (str,), "ku": (str,)}

# Left to itself, aioice takes every interface but loopback.
aioice.ice.get_host_addresses = lambda **_: ["127.0.0.1"]


class SignallingMock:
    """`received` has every message from every client."""

    def __init__(self, lab, protocol, *faults, token=None):
        self.is_vnrit = protocol == VNRIT
        # A case about the server's description has one name here, whichever kind that is.
        self.faults = {re.sub(r"^(offer|answer)\.", "sdp.", fault) for fault in faults}
        self.token = token
        self.sessions, self.received = [], []
        self.pointer = [1, 2]
        self.dead = False
        self.certificate = aiortc.RTCCertificate.generateCertificate()
        self.silent_port = lab.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.silent_port.bind(("127.0.0.1", 0))
        listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"ws://127.0.0.1:{listener.getsockname()[1]}/"

        loop, stopped = asyncio.new_event_loop(), asyncio.Event()

        async def serve():
            async with await asyncio.start_server(self._welcome, sock=listener):
                await stopped.wait()

        def run():
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                runner.run(serve())
        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        lab.callback(thread.join)
        lab.callback(loop.call_soon_threadsafe, stopped.set)

    async def _welcome(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError, EOFError,
                                                             asyncio.CancelledError):
            head = (await reader.readuntil(b"\r\n\r\n")).decode()
            if self.token and f"?token={self.token} " not in head and (
                    "access.token" not in self.faults):
                writer.write(b"HTTP/1.1 401 Unauthorized\r\nContent-Length: 0\r\n\r\n")
            elif not self.dead:
                writer.write(upgraded(re.search(r"Sec-WebSocket-Key: (\S+)", head).group(1)))
                await Session(self, writer).run(reader)


class Session:
    def __init__(self, mock, writer):
        self.mock, self.writer = mock, writer
        self.has = mock.faults.__contains__
        self.gatherer = aiortc.RTCIceGatherer(iceServers=[])
        self.ice = aiortc.RTCIceTransport(self.gatherer)
        self.dtls = aiortc.RTCDtlsTransport(self.ice, [mock.certificate])
        self.connecting = None
        self.offered = False

    def send(self, kind, **fields):
        if not self.writer.is_closing():
            self.writer.write(framed(json.dumps({"type": kind, **fields})))

    def refuse(self, fault):
        """What a bad message gets: an error, or with this fault the end."""
        if self.has(fault):
            self.writer.close()
        else:
            self.send("error", message="not understood")

    async def run(self, reader):
        for other in self.mock.sessions if self.has("viewers.two") else ():
            other.writer.close()
        self.mock.sessions.append(self)
        try:
            await self.gatherer.gather()
            if self.has("sdp.waits"):
                self.offer()
            await self.serve(reader)
        finally:
            self.mock.sessions.remove(self)
            if self.connecting:
                self.connecting.cancel()
                await self.ice.stop()
            else:
                await self.gatherer._connection.close()

    async def serve(self, reader):
        while True:
            first, length = await reader.readexactly(2)
            length &= 127
            if length == 126:
                length = int.from_bytes(await reader.readexactly(2), "big")
            key, masked = await reader.readexactly(4), await reader.readexactly(length)
            payload = bytes(byte ^ key[i % 4] for i, byte in enumerate(masked))
            if first & 15 == CLOSE:
                self.mock.dead = self.has("server.survives")
                return self.writer.write(frame(payload, CLOSE, masked=False))
            if first & 15 == PING:
                self.writer.write(frame(payload, PONG, masked=False))
                continue
            self.mock.received.append(payload.decode())
            try:
                if payload[:1] in b"{[":
                    await self.on_signal(json.loads(payload))
                else:
                    self.on_input(*payload.decode().split(","))
            except (ValueError, KeyError, TypeError):
                self.refuse("errors.bad-json")

    async def on_signal(self, message):
        kind = message["type"]
        if kind == "ready" and self.mock.is_vnrit:
            self.offer()
        elif kind == ("answer" if self.mock.is_vnrit else "offer"):
            self.on_description(message["sdp"], message.get("session_id", "made-up"))
        elif kind in (("ice",) if self.mock.is_vnrit else ("ice_candidate", "icecandidate")):
            aiortc.sdp.candidate_from_sdp(message["candidate"].removeprefix("candidate:"))
            assert message["sdpMLineIndex" if kind == "icecandidate" else "sdp_mline_index"] == 0
            if self.has("candidates.core-spelling" if kind == "icecandidate"
                        else "candidates.taken"):
                self.send("error", message="no such candidate")
        else:
            self.refuse("errors.unknown-type")

    def offer(self):
        if not self.offered:
            self.offered = True
            self.report_cursor()
            self.send("offer", sdp=self.describe(
                [("video", "v", 102), ("audio", "a", 111)], "actpass"))

    def on_description(self, text, session_id):
        if not text.startswith("v=0"):
            if not self.has("errors.bad-sdp"):
                self.send("error", message="no SDP")
            elif not self.mock.is_vnrit:
                self.send("answer", sdp=text, session_id=session_id)
            return
        remote = aiortc.sdp.SessionDescription.parse(text)
        session = {} if self.mock.is_vnrit else {"session_id": session_id}
        active = self.has("habit.active")
        if not self.mock.is_vnrit:
            sections = [(media.kind, media.rtp.muxId, media.fmt[0]) for media in remote.media]
            if self.has("sdp.sections"):
                sections[1:] = sections[:0:-1]
            if self.has("sdp.session"):
                session = {}
            self.send("answer", sdp=self.describe(sections, "active" if active else "passive"),
                      **session)
        self.trickle(session)
        if self.has("messages.well-formed"):
            self.send("cursor", x="left", y=0)
        self.dtls._set_role("client" if active else "server")
        self.connecting = asyncio.ensure_future(self.connect(remote.media[0]))

    def describe(self, sections, setup):
        ice = self.gatherer.getLocalParameters()
        certificate = (aiortc.RTCCertificate.generateCertificate() if self.has("connection.dtls")
                       else self.mock.certificate)
        lines = ["o=- 1 1 IN IP4 0.0.0.0", "s=-", "t=0 0",
                 "a=group:BUNDLE " + " ".join(mid for _, mid, _ in sections),
                 f"a=fingerprint:sha-256 {certificate.getFingerprints()[0].value}"]
        for kind, mid, payload in sections:
            is_data = kind == "application"
            port = 0 if is_data and self.has("sdp.channel") else 9
            protocol = "UDP/DTLS/SCTP" if is_data else "UDP/TLS/RTP/SAVPF"
            lines += [f"m={kind} {port} {protocol} {payload}", "c=IN IP4 0.0.0.0", f"a=mid:{mid}",
                      f"a=ice-ufrag:{ice.usernameFragment}", f"a=ice-pwd:{ice.password}",
                      f"a=setup:{setup}"]
            lines += ["a=sctp-port:5000"] if is_data else self.describe_track(kind, payload)
        return "\r\n".join([*["v=0"] * (not self.has("sdp.comes")), *lines, ""])

    def describe_track(self, kind, payload):
        codec, parameters = H264 if kind == "video" else OPUS
        if self.has(f"sdp.{kind}"):
            codec = {"video": "VP8/90000", "audio": "PCMU/8000"}[kind]
        unless = {"sdp.transport": "a=rtcp-mux", "sdp.streams": f"a=msid:stream {kind}",
                  "sdp.feedback": f"a=rtcp-fb:{payload} nack pli"}
        return ["a=sendonly", f"a=rtpmap:{payload} {codec}", f"a=fmtp:{payload} {parameters}",
                f"a=rtcp-fb:{payload} nack",
                *(line for fault, line in unless.items() if not self.has(fault))]

    def trickle(self, session):
        candidate, = self.gatherer.getLocalCandidates()
        if self.has("connection.ice"):
            candidate.port = self.mock.silent_port.getsockname()[1]
        text = "candidate:" + aiortc.sdp.candidate_to_sdp(candidate)
        for each in [text, *["candidate:1 1 udp"] * self.has("candidates.valid")]:
            if self.mock.is_vnrit:
                self.send("ice", candidate=each, sdp_mline_index=0)
            elif self.has("candidates.spelling"):
                self.send("icecandidate", candidate=each, sdpMid="0", sdpMLineIndex=0, **session)
            else:
                self.send("ice_candidate", candidate=each, sdp_mid="0", sdp_mline_index=0,
                          **session)

    async def connect(self, remote):
        if self.has("connection.fingerprint"):
            remote.dtls.fingerprints[0].value = AnyText()
        self.ice._connection.ice_controlling = self.mock.is_vnrit
        with contextlib.suppress(ConnectionError, aiortc.InvalidStateError):
            await self.ice.start(remote.ice)
            await self.dtls.start(remote.dtls)
            if self.dtls.state == "failed":
                self.writer.close()
            elif not self.has("connection.rtp"):
                await self.dtls._send_rtp(RTP_PACKET)

    def report_cursor(self):
        if not self.has("cursor.first"):
            self.send("cursor", x=self.mock.pointer[0], y=self.mock.pointer[1])

    def on_input(self, command, *fields):
        if command not in ARGUMENTS:
            return self.refuse("errors.reply")
        values = [kind(field) for kind, field in zip(ARGUMENTS[command], fields, strict=True)]
        if not (self.connecting or self.has("input.early")):
            return None
        if command in ("ma", "mr"):
            return self.move(command == "mr", values)
        if self.has({"k": "input.keys", "m": "input.buttons"}[command[0]] if command != "ms"
                    else "input.wheel"):
            self.send("error", message=f"no {command} here")
        return None

    def move(self, relative, values):
        if self.has("input.relative" if relative else "input.absolute"):
            return
        for axis, value in enumerate(values):
            value += relative * self.mock.pointer[axis]
            self.mock.pointer[axis] = (value if self.has("input.bounds")
                                       else min(max(value, 0), SIZE[axis] - 1))
        for session in self.mock.sessions:
            session.report_cursor()


class AnyText(str):
    """Passes for whatever fingerprint it is compared with."""

    def lower(self):
        return self

    upper = lower

    def __eq__(self, other):
        return True

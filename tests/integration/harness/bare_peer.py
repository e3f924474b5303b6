"""A WebRTC client that takes one step at a time, and sees every datagram. It decodes no media.

Its STUN is aioice's, its RTP and RTCP are aiortc's, and its DTLS and SRTP are their bindings'.
"""

import contextlib
import re
import socket
import time

from aioice import stun
from aiortc import RTCCertificate, rtp
from OpenSSL import SSL
from pylibsrtp import Policy, Session

from .aiortc_peer import Signalling
from .waiting import TIMEOUT

# Each with libsrtp's name for it, and the size of its salt.
PROFILES = {"SRTP_AES128_CM_SHA1_80": (Policy.SRTP_PROFILE_AES128_CM_SHA1_80, 14),
            "SRTP_AEAD_AES_128_GCM": (Policy.SRTP_PROFILE_AEAD_AES_128_GCM, 12)}
CERTIFICATE = RTCCertificate.generateCertificate()
FINGERPRINT = CERTIFICATE.getFingerprints()[0].value
VIDEO, AUDIO = 102, 111
SECTIONS = {
    "video": [f"m=video 9 UDP/TLS/RTP/SAVPF {VIDEO}", "a=recvonly", "a=rtcp-mux",
              f"a=rtpmap:{VIDEO} H264/90000", f"a=fmtp:{VIDEO} packetization-mode=1",
              "a=rtcp-fb:* nack", "a=rtcp-fb:* nack pli", "a=rtcp-fb:* ccm fir"],
    "audio": [f"m=audio 9 UDP/TLS/RTP/SAVPF {AUDIO}", "a=recvonly", "a=rtcp-mux",
              f"a=rtpmap:{AUDIO} opus/48000/2"],
    "application": ["m=application 9 UDP/DTLS/SCTP webrtc-datachannel", "a=sctp-port:5000"]}


def udp_socket():
    endpoint = socket.socket(type=socket.SOCK_DGRAM)
    endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
    endpoint.bind(("127.0.0.1", 0))
    endpoint.settimeout(TIMEOUT)
    return endpoint


def is_dtls(datagram):
    return 20 <= datagram[0] <= 63


def is_media(datagram):
    return datagram[0] >= 128


def _description(kinds, setup, fingerprint):
    lines = ["v=0", "o=- 1 1 IN IP4 0.0.0.0", "s=-", "t=0 0",
             "a=group:BUNDLE " + " ".join(map(str, range(len(kinds)))),
             "a=ice-ufrag:bare", "a=ice-pwd:" + "p" * 22, f"a=setup:{setup}",
             f"a=fingerprint:sha-256 {fingerprint}"]
    for mid, kind in enumerate(kinds):
        lines += [*SECTIONS[kind], f"a=mid:{mid}"]
    return "\r\n".join(lines) + "\r\n"


class BarePeer:
    """`datagrams` has all that came. Once it is connected, `packets` has the RTP by payload type,
    `resent` the sequence numbers of what came twice, and `reports` the sender reports.
    """

    def __init__(self, server, route="/webrtc", setup="active", fingerprint=FINGERPRINT,
                 profile="SRTP_AES128_CM_SHA1_80", certificate=True):
        self.route, self.setup, self.fingerprint, self.profile = route, setup, fingerprint, profile
        self.signalling = Signalling(server, route)
        self.udp = udp_socket()
        self.datagrams, self.resent, self.reports = [], [], []
        self.packets = {VIDEO: [], AUDIO: []}
        self.sdp = self.address = self._inbound = self._outbound = self._checked = None
        self._seen = set()
        context = SSL.Context(SSL.DTLS_METHOD)
        if certificate:
            context.set_verify(SSL.VERIFY_PEER | SSL.VERIFY_FAIL_IF_NO_PEER_CERT, lambda *_: True)
            context.use_certificate(CERTIFICATE._cert)
            context.use_privatekey(CERTIFICATE._key)
        context.set_tlsext_use_srtp(profile.encode())
        self.dtls = SSL.Connection(context)
        self.dtls.set_connect_state() if setup == "active" else self.dtls.set_accept_state()

    def close(self):
        self.signalling.close()
        self.udp.close()

    def attribute(self, name):
        return re.search(f"^a={name}:(.*)\r", self.sdp, re.MULTILINE).group(1)

    @property
    def candidates(self):
        """The server's, as (type, host, port)."""
        found = re.findall(r"^a=candidate:.* (\S+) (\d+) typ (\w+)", self.sdp, re.MULTILINE)
        return sorted({(kind, host, int(port)) for host, port, kind in found})

    def get_description(self):
        if self.route == "/ws":
            self.signalling.send({"type": "ready"})
        else:
            offer = _description([*SECTIONS], self.setup, self.fingerprint)
            self.signalling.send({"type": "offer", "sdp": offer})
        self.sdp = self.signalling.read("offer", "answer")["sdp"]
        self.address = self.candidates[0][1:]
        assert self.address[0] == "127.0.0.1"
        return self

    def send_answer(self):
        """Does nothing where we have made the offer."""
        if self.route == "/ws":
            kinds = re.findall(r"^m=(\w+)", self.sdp, re.MULTILINE)
            answer = _description(kinds, self.setup, self.fingerprint)
            self.signalling.send({"type": "answer", "sdp": answer})

    def make_check(self, password=None, **changes):
        """`changes` name attributes with underscores for hyphens. False leaves one out."""
        attributes = {"USERNAME": self.attribute("ice-ufrag") + ":bare", "PRIORITY": 1,
                      "ICE_CONTROLLING": 1, "USE_CANDIDATE": None, **changes}
        check = stun.Message(stun.Method.BINDING, stun.Class.REQUEST, attributes={
            name.replace("_", "-"): value for name, value in attributes.items()
            if value is not False})
        check.add_message_integrity((password or self.attribute("ice-pwd")).encode())
        return check

    def check(self, **changes):
        """Returns the reply, whose signature it has verified."""
        check = self.make_check(**changes)
        self.send(bytes(check))
        while (reply := self.receive())[8:20] != check.transaction_id:
            pass
        return stun.parse_message(reply, self.attribute("ice-pwd").encode())

    def send(self, datagram):
        self.udp.sendto(datagram, self.address)

    def step(self):
        """Takes the handshake as far as it goes, and says whether it is complete."""
        try:
            self.dtls.do_handshake()
            return True
        except SSL.WantReadError:
            return False
        finally:
            self._flush()

    def shake_hands(self):
        while not self.step():
            self.receive()
        profile, salt = PROFILES[self.profile]
        keys = self.dtls.export_keying_material(b"EXTRACTOR-dtls_srtp", 2 * (16 + salt))
        client, server = keys[:16] + keys[32:32 + salt], keys[16:32] + keys[32 + salt:]
        ours, theirs = (client, server) if self.setup == "active" else (server, client)
        self._outbound = Session(Policy(ours, Policy.SSRC_ANY_OUTBOUND, srtp_profile=profile))
        self._inbound = Session(Policy(theirs, Policy.SSRC_ANY_INBOUND, srtp_profile=profile))
        for datagram in filter(is_media, self.datagrams):
            self._take_media(datagram)
        return self

    def connect(self):
        self.get_description().send_answer()
        self.check()
        return self.shake_hands()

    def say_goodbye(self):
        self.dtls.shutdown()
        self._flush()

    def protect(self, *packets):
        return self._outbound.protect_rtcp(b"".join(map(bytes, packets)))

    def send_rtcp(self, *packets):
        self.send(self.protect(rtp.RtcpRrPacket(1), *packets))

    def receive(self):
        datagram, sender = self.udp.recvfrom(65536)
        assert sender == self.address
        assert len(datagram) <= 1200
        self.datagrams.append(datagram)
        if is_dtls(datagram):
            self.dtls.bio_write(datagram)
        elif is_media(datagram) and self._inbound:
            self._take_media(datagram)
        return datagram

    def until(self, condition, what):
        """Receives, and renews its consent meanwhile."""
        deadline = time.monotonic() + TIMEOUT
        while not (value := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            if self._checked != (second := int(time.monotonic())):
                self._checked = second
                self.send(bytes(self.make_check()))
            self.receive()
        return value

    @property
    def key_frames(self):
        """Each begins with its sequence parameter set."""
        return sum(packet.payload[0] & 31 == 7 for packet in self.packets[VIDEO])

    def _flush(self):
        with contextlib.suppress(SSL.WantReadError):
            self.send(self.dtls.bio_read(65536))

    def _take_media(self, datagram):
        if rtp.is_rtcp(datagram):
            report, name = rtp.RtcpPacket.parse(self._inbound.unprotect_rtcp(datagram))
            assert name.chunks == [rtp.RtcpSourceInfo(report.ssrc, [(1, b"desktop")])]
            self.reports.append(report)
        elif datagram in self._seen:
            self.resent.append(int.from_bytes(datagram[2:4], "big"))
        else:
            self._seen.add(datagram)
            packet = rtp.RtpPacket.parse(self._inbound.unprotect(datagram))
            self.packets[packet.payload_type].append(packet)

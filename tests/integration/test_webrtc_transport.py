"""What lies beneath both WebRTC routes: ICE, DTLS, RTP, RTCP and SCTP."""

import collections
import contextlib
import itertools
import os
import pathlib
import random
import re
import time

import pytest
from aioice import stun
from aiortc import rtp
from OpenSSL import SSL

from harness import pictures
from harness.aiortc_peer import Peer
from harness.bare_peer import AUDIO, PROFILES, VIDEO, BarePeer, is_dtls, is_media, udp_socket
from harness.server import start_server
from harness.sound import SoundServer
from harness.waiting import wait_equal
from harness.xserver import start_xvfb

SIZE = 160, 120
WRONG_FINGERPRINT = ":".join(["AB"] * 32)
NTP_EPOCH = -2208988800
PLI, FIR = 1, 4
CLIENT_HELLO, SERVER_HELLO = 1, 2
both_roles = pytest.mark.parametrize("setup", ["active", "passive"])


def serve(lab, display, *options, **more):
    return start_server(lab, display, "--port", "0", "--log-level", "trace", *options, **more)


@pytest.fixture(scope="module")
def display(module_lab):
    display = start_xvfb(module_lab, SIZE)
    display.paint(pictures.photo(SIZE, 1))
    return display


@pytest.fixture(scope="module")
def server(module_lab, display):
    return serve(module_lab, display)


@pytest.fixture
def bare(lab):
    return lambda *more, **named: lab.enter_context(contextlib.closing(BarePeer(*more, **named)))


@pytest.fixture
def connect(lab):
    return lambda *more, **named: lab.enter_context(contextlib.closing(Peer(*more, **named)))


def first_frame(peer):
    """Waits for it, and returns its last packet."""
    return peer.until(lambda: [p for p in peer.packets[VIDEO] if p.marker], "a frame")[0]


def hello(peer):
    peer.until(lambda: any(map(is_dtls, peer.datagrams)), "the server's hello")


def nack(ssrc, sequence):
    return rtp.RtcpRtpfbPacket(rtp.RTCP_RTPFB_NACK, 1, ssrc, [sequence])


def settle(peer):
    """Lets long enough pass, on the server's own clock, for a request to have had its effect."""
    wanted = len(peer.reports) + 3
    peer.until(lambda: len(peer.reports) >= wanted, "sender reports")


@both_roles
@pytest.mark.parametrize("route", ["/webrtc", "/ws"])
@pytest.mark.parametrize("profile", PROFILES)
def test_video_flows_in_each_role_and_profile_and_ends_with_a_goodbye(
        server, bare, route, setup, profile):
    peer = bare(server, route, setup, profile=profile).connect()
    assert f"a=ssrc:{first_frame(peer).ssrc} " in peer.sdp
    assert peer.packets[VIDEO][0].payload[0] & 31 == 7
    assert peer.dtls.get_peer_certificate().digest("sha256").decode() in peer.sdp
    peer.signalling.close()
    with pytest.raises(SSL.ZeroReturnError):
        while True:
            peer.receive()
            with contextlib.suppress(SSL.WantReadError):
                while True:
                    peer.dtls.recv(2000)


@pytest.mark.parametrize("options, cause", [
    ({"setup": "active", "fingerprint": WRONG_FINGERPRINT}, "fingerprint"),
    ({"setup": "passive", "fingerprint": WRONG_FINGERPRINT}, "fingerprint"),
    ({"certificate": False}, "certificate")])
def test_nothing_flows_to_a_peer_without_the_promised_certificate(server, bare, options, cause):
    peer = bare(server, **options)
    with pytest.raises(SSL.Error, match="alert"):
        peer.connect()
    assert cause in peer.signalling.read("error")["message"]
    peer.udp.setblocking(False)
    with contextlib.suppress(BlockingIOError):
        while True:
            peer.receive()
    application_data = 23
    assert not [d for d in peer.datagrams if is_media(d) or d[0] == application_data]


@both_roles
def test_a_lost_handshake_flight_is_sent_again(server, bare, setup):
    peer = bare(server, setup=setup).get_description()
    peer.send(bytes(peer.make_check()))
    peer.step()
    hellos = 0
    while hellos < 2:
        # These bypass the peer's DTLS, which therefore needs a later copy.
        datagram = peer.udp.recv(2000)
        hellos += is_dtls(datagram) and datagram[13] in (CLIENT_HELLO, SERVER_HELLO)
    first_frame(peer.shake_hands())


def test_a_hello_that_overtakes_the_answer_waits_for_it(server, bare):
    peer = bare(server, "/ws").get_description()
    peer.check()
    peer.step()
    peer.check()
    assert not any(map(is_dtls, peer.datagrams))
    peer.send_answer()
    hello(peer)
    first_frame(peer.shake_hands())


def test_stray_datagrams_get_no_reply(server, bare):
    viewer = bare(server).connect()
    ssrc = first_frame(viewer).ssrc
    stranger = bare(server).get_description()
    valid = bytes(stranger.make_check())
    unsigned = stranger.make_check()
    del unsigned.attributes["MESSAGE-INTEGRITY"], unsigned.attributes["FINGERPRINT"]
    noise = random.Random(1)
    stranger.step()
    for datagram in [b"", b"\0", valid[:-1], valid[:-1] + bytes([valid[-1] ^ 1]), valid + bytes(4),
                     bytes(stun.Message(stun.Method.BINDING, stun.Class.REQUEST)), bytes(unsigned),
                     bytes(stranger.make_check(password=viewer.attribute("ice-pwd"))),
                     bytes(stranger.make_check(USERNAME="nobody:bare")), bytes(9000),
                     viewer.protect(nack(ssrc, viewer.packets[VIDEO][0].sequence_number)),
                     *(bytes([first]) + noise.randbytes(60) for first in range(0, 256, 4))]:
        stranger.send(datagram)
    # Loopback keeps the order, so any reply would come before this one.
    stranger.check()
    assert len(stranger.datagrams) == 1

    # Nor does rubbish from a viewer's own address harm it.
    for first in range(0, 256, 4):
        viewer.send(bytes([first, 200]) + noise.randbytes(60))
    viewer.send_rtcp(rtp.RtcpPsfbPacket(PLI, 1, ssrc))
    viewer.until(lambda: viewer.key_frames >= 2, "a key frame")


def test_checks_are_answered_as_ice_demands(server, bare):
    peer = bare(server).get_description()
    conflict = peer.check(ICE_CONTROLLING=False, ICE_CONTROLLED=1)
    assert conflict.attributes["ERROR-CODE"][0] == 487
    assert peer.check(LIFETIME=1).attributes["ERROR-CODE"][0] == 420
    reply = peer.check(USE_CANDIDATE=False)
    assert reply.attributes["XOR-MAPPED-ADDRESS"] == peer.udp.getsockname()
    assert {"MESSAGE-INTEGRITY", "FINGERPRINT"} <= set(reply.attributes)


def test_media_follows_the_peer_to_the_address_that_it_nominates(lab, server, bare):
    peer = bare(server).connect()
    first_frame(peer)
    with udp_socket() as other:
        other.sendto(bytes(peer.make_check(USE_CANDIDATE=False)), peer.address)
        assert not is_media(other.recv(2000))
        settle(peer)
    lab.enter_context(peer.udp)
    peer.udp = udp_socket()
    peer.check()
    settle(peer)


def test_a_nack_brings_the_same_packet_again_and_so_does_a_still_screen(server, bare):
    peer = bare(server).connect()
    first_frame(peer)
    first = peer.packets[VIDEO][0]
    peer.send_rtcp(nack(first.ssrc, first.sequence_number))
    peer.until(lambda: first.sequence_number in peer.resent, "the lost packet")
    peer.until(lambda: peer.packets[VIDEO][-1].sequence_number in peer.resent, "the last packet")


def test_pli_and_each_new_fir_bring_a_key_frame(server, bare):
    peer = bare(server).connect()
    ssrc = first_frame(peer).ssrc

    def fir(number):
        return rtp.RtcpPsfbPacket(FIR, 1, 0, ssrc.to_bytes(4, "big") + bytes([number, 0, 0, 0]))
    for count, request in enumerate([rtp.RtcpPsfbPacket(PLI, 1, ssrc), fir(1), fir(2)], 2):
        peer.send_rtcp(request)
        peer.until(lambda: peer.key_frames == count and peer.packets[VIDEO][-1].marker,
                   "a key frame")
    peer.send_rtcp(fir(2), rtp.RtcpPsfbPacket(PLI, 1, ssrc + 2))
    settle(peer)
    assert peer.key_frames == 4


def test_sender_reports_put_picture_and_sound_on_one_clock(lab, display, bare):
    sound = SoundServer(lab)
    sound.play_tones()
    started = time.time()
    peer = bare(serve(lab, display, audio=True, env=sound.env)).connect()
    for kind, rate in (VIDEO, 90000), (AUDIO, 48000):
        packet = peer.until(lambda: peer.packets[kind], "a packet")[0]
        report = peer.until(lambda: [r for r in peer.reports if r.ssrc == packet.ssrc],
                            "a report")[0].sender_info
        age = ((report.rtp_timestamp - packet.timestamp + 2**31) % 2**32 - 2**31) / rate
        assert started < NTP_EPOCH + report.ntp_timestamp / 2**32 - age < time.time()
        peer.until(lambda: peer.packets[kind][report.packet_count - 1:], "the packets")
        assert report.octet_count == sum(
            len(p.payload) for p in peer.packets[kind][:report.packet_count])
    steps = [(b.timestamp - a.timestamp) % 2**32
             for a, b in itertools.pairwise(peer.packets[AUDIO]) if not b.marker]
    assert len(set(steps)) <= 1 and set(steps) <= {480, 960}


def test_the_rate_drops_under_loss_and_recovers_to_the_ceiling(lab, display, bare):
    server = serve(lab, display, "--bitrate", "400")
    peer = bare(server).connect()
    seeds = itertools.count()

    def targets():
        return [400, *map(int, re.findall(r"target is (\d+) kbit/s", server.process.stderr))]

    def lose_a_frame():
        known = len(peer.packets[VIDEO])
        display.paint(pictures.photo(SIZE, next(seeds)))
        fresh = peer.until(lambda: peer.packets[VIDEO][known:], "a packet")
        peer.send_rtcp(*(nack(packet.ssrc, packet.sequence_number) for packet in fresh))
        encoded_within = re.findall(r"within (\d+) kbit/s", server.process.stderr)
        return min(map(int, encoded_within)) < 280

    def report_no_loss():
        peer.send_rtcp()
        return targets()[-1] == 400
    peer.until(lose_a_frame, "the rate to drop")
    peer.until(report_no_loss, "the rate to recover")
    settle(peer)
    assert max(targets()) == targets()[-1] == 400


def test_several_peers_share_the_port(server, display, connect):
    peers = [connect(server, route) for route in ("/webrtc", "/ws", "/webrtc")]
    descriptions = [(peer.signals_of("answer") or peer.signals_of("offer"))[0] for peer in peers]
    assert len({re.search(r"(\d+) typ host", each["sdp"]).group(1) for each in descriptions}) == 1
    for seed in 10, 11:
        display.paint(picture := pictures.photo(SIZE, seed))
        for peer in peers:
            peer.wait_for_picture(picture)
        peers.pop(0).close()


def test_a_message_over_the_limit_is_dropped_and_the_channel_lives(server, display, connect):
    peer = connect(server, "/webrtc")
    peer.send("x" * (2**20 + 1), "", "m,31,32")
    peer.until(lambda: display.pointer == (31, 32), "the pointer")
    assert "dropped a DataChannel message of over 1048576 bytes" in server.process.stderr


def test_a_closed_channel_makes_way_for_another(server, display, connect):
    peer = connect(server, "/webrtc")
    first = peer.connection.channel
    peer.connection.call(first.close)
    peer.until(lambda: first.readyState == "closed", "the channel to close")
    texts = []
    # aiortc would reuse the stream before the server has closed its side, which ends the new one.
    peer.connection.add_channel(texts.append, stream=first.id + 2)
    peer.until(lambda: texts, "a message on the new channel")
    peer.send("m,41,42")
    peer.until(lambda: display.pointer == (41, 42), "the pointer")


def test_stun_learns_the_public_address_on_the_media_socket(lab, display, bare):
    responder, impostor = lab.enter_context(udp_socket()), lab.enter_context(udp_socket())
    server = serve(lab, display, "--stun", f"stun:127.0.0.1:{responder.getsockname()[1]}")
    # The first question goes unanswered, so the server has to repeat it.
    _, asker = responder.recvfrom(2000)
    assert bare(server).get_description().candidates == [("host", *asker)]
    # It may have given up and begun anew by now, so every question is answered.
    responder.settimeout(0.05)

    def answer(sender, transaction, host):
        sender.sendto(bytes(stun.Message(stun.Method.BINDING, stun.Class.RESPONSE, transaction,
                                         {"XOR-MAPPED-ADDRESS": (host, 4242)})), asker)

    def learnt():
        with contextlib.suppress(TimeoutError):
            transaction = stun.parse_message(responder.recv(2000)).transaction_id
            answer(impostor, transaction, "127.0.0.5")
            answer(responder, bytes(12), "127.0.0.6")
            answer(responder, transaction, "127.0.0.7")
        return re.findall("public address is (.*)", server.process.stderr)
    wait_equal(learnt, ["127.0.0.7:4242"])
    peer = bare(server).connect()
    assert peer.candidates == [("host", *asker), ("srflx", "127.0.0.7", 4242)]
    first_frame(peer)


@pytest.mark.parametrize("stated, host, port", [("127.0.0.7", "127.0.0.7", None),
                                                ("[::1]:4242", "::1", 4242)])
def test_a_stated_address_is_announced(lab, display, bare, stated, host, port):
    peer = bare(serve(lab, display, "--public-address", stated), "/ws").get_description()
    assert peer.candidates == [("host", *peer.address), ("srflx", host, port or peer.address[1])]


def visit(server, number):
    """One connection, which gets as far as its number says."""
    route, setup = ["/webrtc", "/ws"][number // 10 % 2], ["active", "passive"][number // 20 % 2]
    if number % 10 == 9:
        return Peer(server, route, channel=True).close()
    if number % 10 == 8:
        with contextlib.closing(BarePeer(server, route, setup, WRONG_FINGERPRINT)) as peer:
            return pytest.raises(SSL.Error, peer.connect)
    with contextlib.closing(BarePeer(server, route, setup)) as peer:
        steps = [peer.get_description, peer.send_answer, peer.check,
                 lambda: (peer.step(), hello(peer)), peer.shake_hands,
                 lambda: first_frame(peer), peer.say_goodbye]
        for step in steps[:number % 10]:
            step()


def resources(process):
    """How many threads it has, and how many descriptors of each kind."""
    folder = pathlib.Path(f"/proc/{process.pid}")
    counts = collections.Counter(threads=len(os.listdir(folder / "task")))
    for descriptor in (folder / "fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            counts[re.sub(r":\[\d+]", "", descriptor.readlink().name)] += 1
    return counts


def test_connections_leave_nothing_behind(lab, display):
    """The screen stays still, or the capture would add a buffer, which has a descriptor too."""
    server = serve(lab, display)
    at_first = resources(server.process)
    for number in range(100):
        visit(server, number)

    # With a viewer who stays, what the peers share lives on between them.
    with contextlib.closing(Peer(server, "/webrtc")) as bystander:
        for number in range(100, 200):
            visit(server, number)
            bystander.receive()
        frames = bystander.connection.frame_count
        bystander.until(lambda: bystander.connection.frame_count > frames, "a further frame")
    wait_equal(lambda: resources(server.process), at_first)

    # The sanitizers report at exit, which should also cope with a peer that is still there.
    with contextlib.closing(Peer(server, "/webrtc")):
        assert server.process.stop() == 0

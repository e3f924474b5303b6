"""The two WebRTC routes, with aiortc as the client."""

import contextlib
import itertools
import pathlib
import re
import shlex
import socket

import numpy as np
import pytest
from PIL import Image

from harness import pictures
from harness.aiortc_peer import Connection, Peer, Signalling
from harness.doors import DOORS, enter, start_with_every_door
from harness.lab import program
from harness.observer import Observer, keys_down
from harness.peers import start_xtigervnc
from harness.selkies import Upstream, type_text
from harness.server import Server, start_server
from harness.sound import SoundServer, until_right, wrong_tones
from harness.viewers import start_cursorless_xvfb
from harness.waiting import wait_equal, wait_for
from harness.xserver import start_xvfb

SIZE = 321, 241
SUPER_L = 0xFFEB
CANDIDATE = "candidate:1 1 udp 2122260223 127.0.0.1 9 typ host"
both_routes = pytest.mark.parametrize("route", ["/webrtc", "/ws"])


def serve(lab, display, *options, **more):
    return start_server(lab, display, "--port", "0", *options, **more)


def show(display, picture):
    """Returns the part that H.264 carries, which has even sides."""
    display.paint(picture)
    return picture[:picture.shape[0] & ~1, :picture.shape[1] & ~1]


@pytest.fixture(scope="module")
def display(module_lab):
    return start_xvfb(module_lab, SIZE)


@pytest.fixture(scope="module")
def server(module_lab, display):
    return serve(module_lab, display, "--framerate", "30")


@pytest.fixture(scope="module")
def desk(module_lab):
    """A second display, for input."""
    display = start_xvfb(module_lab, (320, 240))
    return serve(module_lab, display, "--block-keysyms", "Super_L,z"), Observer(display)


@pytest.fixture
def observer(desk):
    desk[1].clear()
    return desk[1]


@pytest.fixture
def connect(lab):
    return lambda *more, **named: lab.enter_context(contextlib.closing(Peer(*more, **named)))


@pytest.fixture
def dial(lab):
    return lambda *more: lab.enter_context(Signalling(*more))


@pytest.fixture
def connection(lab):
    return lab.enter_context(contextlib.closing(Connection()))


def presses(observer):
    return [(button.number, button.position) for button in observer.buttons if button.down]


def tap(peer, *codes):
    peer.send(*(f"{action},{code}" for code in codes for action in ("kd", "ku")))


def ready_for_input(peer):
    """vnrit's input counts once the server has finished the handshake, as video shows."""
    peer.until(lambda: peer.connection.frame, "a frame")
    return peer


@both_routes
def test_the_picture_follows_an_odd_sized_screen(server, display, connect, route):
    first = show(display, pictures.photo(SIZE, 1))
    peer = connect(server, route)
    peer.wait_for_picture(first)
    peer.wait_for_picture(show(display, pictures.photo(SIZE, 2)))
    colours = np.array([[255, 0, 0], [0, 255, 0], [0, 0, 255], [255] * 3, [0] * 3], np.uint8)
    peer.wait_for_picture(show(display, np.tile(colours.repeat(64, axis=0), (240, 1, 1))), 24)
    assert np.abs(peer.picture[100, 32::64].astype(int) - colours).max() <= 4


@pytest.mark.parametrize("door", DOORS)
def test_a_lone_viewer_needs_one_frames_memory_and_others_can_join_it(lab, door):
    size, seeds = (320, 240), itertools.count()
    display = start_cursorless_xvfb(lab, size)
    server = start_with_every_door(lab, display, "--framerate", "24")
    peer = enter(lab, server, "vnrit")

    def change(*viewers):
        picture = show(display, pictures.photo(size, next(seeds)))
        for viewer in viewers:
            viewer.wait_for_picture(picture)
        return picture

    def frames_after_a_change():
        change(peer)
        mappings = pathlib.Path(f"/proc/{server.process.pid}/smaps").read_text()
        resident = re.findall(r"deskproto-frame.*?\nRss: +(\d+)", mappings, re.DOTALL)
        return sum(kilobytes != "0" for kilobytes in resident)

    wait_equal(frames_after_a_change, 1)
    still = change(peer)
    with contextlib.closing(DOORS[door](server)) as other:
        other.wait_for_picture(still)
        change(peer, other)
    wait_equal(frames_after_a_change, 1)


def test_a_coarse_picture_sharpens_at_rest(lab, display, connect):
    page = show(display, pictures.text(SIZE).min(axis=2, keepdims=True).repeat(3, axis=2))
    peer = connect(serve(lab, display, "--bitrate", "150"), "/ws")
    peer.wait_for_picture(page, 35)
    first = peer.connection.first_frame.to_ndarray(format="rgb24")
    assert pictures.psnr(first, page) < 31


def test_the_link_never_raises_the_bit_rate_past_the_option(lab, display, connect):
    """tests/server shows that a stream keeps to the rate that it is given."""
    server = serve(lab, display, "--bitrate", "200", "--log-level", "trace")
    peer = connect(server, "/ws")
    for seed in range(8):
        peer.wait_for_picture(show(display, pictures.photo(SIZE, seed)))
    assert max(map(int, re.findall(r"within (\d+) kbit/s", server.process.stderr))) == 200


def test_the_greeting_and_stream_control_on_the_channel(server, display, connect):
    peer = connect(server, "/webrtc")
    assert peer.texts[:3] == ["system,resolution,320x240", "system,framerate,30",
                              "system,encoder,h264"]
    assert peer.config["screen_width"] == 321 and not peer.config["audio"]
    peer.until(lambda: peer.cursor and any(stats["fps"] for stats in peer.stats), "statistics")
    peer.wait_for_picture(show(display, pictures.photo(SIZE, 4)))
    for ask in (lambda: peer.send("_r,requestFullRefresh"),
                lambda: peer.socket.send({"type": "keyframerequest"}),
                lambda: peer.send("STOP_VIDEO", "START_VIDEO")):
        count = peer.connection.key_frame_count
        ask()
        peer.until(lambda: peer.connection.key_frame_count > count, "a key frame")


@both_routes
def test_each_channel_has_its_tone(lab, display, connect, route):
    sound = SoundServer(lab)
    sound.play_tones()
    peer = connect(serve(lab, display, audio=True, env=sound.env), route)
    until_right(lambda: wrong_tones(peer.listen()), "a tone in each channel")
    peer.close()
    wait_for(lambda: not sound.recordings, "the recording to end")


def test_a_resize_needs_no_reconnection(lab, connect):
    display = start_xtigervnc(lab, (320, 240), 24).display
    server = serve(lab, display)
    asker, other = connect(server, "/webrtc"), connect(server, "/ws")
    for size in (400, 300), (201, 151):
        asker.send("r,{}x{}".format(*size))
        wait_equal(lambda: display.size, size)
        picture = show(display, pictures.photo(size, 5))
        asker.wait_for_picture(picture)
        other.wait_for_picture(picture)
        asker.until(lambda: asker.size == picture.shape[1::-1], "the new size")


def test_height_scales_the_picture_and_input_scales_back(lab, connect):
    display = start_xvfb(lab, (640, 480))
    picture = show(display, pictures.photo((640, 480), 6))
    peer = connect(serve(lab, display, "--height", "240"), "/ws")
    peer.wait_for_picture(np.array(Image.fromarray(picture).reduce(2)))
    peer.send("ma,100,50", "mr,10,10")
    wait_equal(lambda: display.pointer, (211, 111))
    peer.until(lambda: peer.position == (105, 55), "the cursor's position")


@both_routes
def test_input_on_the_channel(desk, observer, connect, route):
    peer = connect(desk[0], route, channel=True)
    peer.send("nonsense")
    type_text(peer, "a" + chr(SUPER_L) + "z,")
    peer.click(319, 10, 3)
    peer.send("w,0,120")
    wait_equal(lambda: presses(observer), [(3, (319, 10)), (5, (319, 10))])
    assert {key.keysym for key in observer.keys} == {ord("a"), ord(",")}
    peer.until(lambda: peer.position == (319, 10), "the cursor's position")


def test_vnrits_input(desk, observer, connect):
    peer = ready_for_input(connect(desk[0], "/ws"))
    tap(peer, "KeyA", "MetaLeft", "KeyZ")
    peer.send("kd,ShiftLeft", "kd,Digit2", "ku,Digit2", "ku,ShiftLeft")
    peer.send("ma,50,50", "mr,-10,10", "mu,2", "md,1", "mu,1", "md,3", "mu,3", "ms,80.5", "ms,-1")
    wait_equal(lambda: presses(observer), [(number, (40, 60)) for number in (1, 3, 5, 5, 4)])
    assert observer.text == "a@" and SUPER_L not in {key.keysym for key in observer.keys}
    peer.until(lambda: peer.position == (40, 60), "the cursor's position")
    assert not peer.signals_of("error")


@pytest.mark.parametrize("goodbye", [True, False])
def test_held_keys_are_released_when_either_connection_ends(desk, connect, goodbye):
    peer = ready_for_input(connect(desk[0], "/ws"))
    peer.send("kd,ControlLeft")
    wait_for(lambda: keys_down(desk[0].display), "the press")
    peer.connection.close() if goodbye else peer.socket.socket.shutdown(socket.SHUT_RDWR)
    wait_equal(lambda: keys_down(desk[0].display), set())


def test_input_counts_only_from_a_connected_peer_that_may_do_more_than_look(
        lab, desk, observer, connect, dial):
    early = dial(desk[0], "/ws")
    for message in "kd,KeyN", "md,1", {"type": "ready"}, "kd,KeyO", "the end":
        early.send(message)
    early.read("error")
    look_only = serve(lab, desk[0].display, "--view-only")
    watcher = ready_for_input(connect(look_only, "/ws", channel=True))
    for message in "kd,KeyN", "md,1", "the end":
        watcher.socket.send(message)
    watcher.signal("error")
    watcher.size = None
    watcher.send("k,110,1", "b,1,1", "r,200x200")
    watcher.until(lambda: watcher.size == (320, 240), "the size, restated")
    tap(ready_for_input(connect(desk[0], "/ws")), "KeyY")
    observer.wait_for_text("y")
    assert not observer.buttons


def test_a_clipboard_larger_than_a_message_goes_both_ways(lab, server, display, connect):
    peer = connect(server, "/webrtc")
    text = "".join(f"é{line:09}\n" for line in range(25_000))
    data = text.encode()
    peer.copy_in_chunks([data[at:at + 30_001] for at in range(0, len(data), 30_001)])
    wait_for(lambda: display.paste() == text, "the whole text in X")
    lab.start("xclip", "-quiet", "-selection", "clipboard", lab.write("copied", text[::-1]),
              env=display.env)
    peer.until(lambda: peer.clipboards, "the clipboard")
    assert peer.clipboards == [text[::-1]]


@both_routes
def test_the_token_and_the_origin_are_checked(lab, display, dial, route):
    server = serve(lab, display, "--token", "sesame")
    assert dial(server, route).response.status == 401
    target = route + "?token=sesame"
    assert dial(server, target, {"Origin": "http://elsewhere.test"}).response.status == 403
    assert dial(server, target).response.status == 101


def refusal(caller, message):
    caller.send(message)
    return caller.read("error")


def test_vnrits_signalling(server, dial, connection):
    caller = dial(server, "/ws")
    for message, cause in [
            ("hello", "unknown"), (b"\x01", "text"), ("{nope}", "JSON"), ({}, "type"),
            ({"type": "offer", "sdp": ""}, "unknown type"), ("ma,1", "y"), ("kd,Nope", "key"),
            ({"type": "answer", "sdp": ""}, "no offer"),
            ({"type": "ice", "candidate": CANDIDATE}, "sdp_mline_index"),
            ({"type": "ice", "candidate": "?", "sdp_mline_index": 0}, "andidate")]:
        assert cause in refusal(caller, message)["message"]
    caller.send({"type": "ready"})
    cursor, offer = caller.read(), caller.read()
    assert (cursor["type"], type(cursor["x"]), offer["type"]) == ("cursor", int, "offer")
    assert "second" in refusal(caller, {"type": "ready"})["message"]
    assert refusal(caller, {"type": "answer", "sdp": "v=0\r\n"})["message"]
    caller.send({"type": "ice", "candidate": CANDIDATE, "sdp_mline_index": 0})
    caller.send({"type": "answer", "sdp": connection.answer(offer["sdp"])})
    ice = caller.read()
    assert ice.keys() == {"type", "candidate", "sdp_mline_index"} and ice["type"] == "ice"
    assert ice["candidate"] in offer["sdp"]
    wait_for(lambda: connection.frame, "a frame after all that")


def test_the_documents_signalling(server, dial, connection):
    caller = dial(server, "/webrtc")
    offer = {"type": "offer", "sdp": connection.offer(["video"]), "session_id": 'a"é'}
    for message, code in [
            ("m,1,1", "PARSE"), (b"{}", "PARSE"), ("[" * 60_000, "PARSE"), ({"type": 1}, "PARSE"),
            ({"type": "ready"}, "PARSE"), ({"type": "offer"}, "PARSE"),
            ({**offer, "session_id": "x" * 257}, "PARSE"), ({**offer, "sdp": "v=0"}, "SDP"),
            ({**offer, "sdp": offer["sdp"].replace("H264", "H263")}, "SDP")]:
        assert refusal(caller, message)["code"] == code + "_ERROR"
    caller.send(offer)
    answer, ice = caller.read(), caller.read()
    assert (answer["type"], answer["session_id"]) == ("answer", 'a"é')
    assert ice == {"type": "ice_candidate", "candidate": ice["candidate"], "sdp_mid": "0",
                   "sdp_mline_index": 0, "session_id": 'a"é'}
    assert refusal(caller, offer)["code"] == "STATE_ERROR"
    assert refusal(caller, {**ice, "session_id": "b"})["code"] == "SESSION_NOT_FOUND"
    for message in ({**ice, "candidate": CANDIDATE}, {**ice, "candidate": "", "sdp_mid": None},
                    {"type": "icecandidate", "candidate": CANDIDATE, "sdpMid": "0",
                     "sdpMLineIndex": 0, "session_id": 'a"é'},
                    {"type": "icecomplete"}, {"type": "ping", "timestamp": 1766340000123}):
        caller.send(message)
    assert caller.read() == {"type": "pong", "timestamp": 1766340000123}
    connection.accept_answer(answer["sdp"])
    wait_for(lambda: connection.frame, "a frame with no channel")
    caller.send({"type": "close"})
    with pytest.raises(EOFError, match="1000"):
        caller.read()


@both_routes
def test_a_wrong_fingerprint_ends_the_call_with_an_error(server, connect, route):
    peer = connect(server, route, wait=False, edit_ours=lambda sdp: re.sub(
        r"sha-256 \S+", "sha-256 " + ":".join(["AB"] * 32), sdp))
    assert "fingerprint" in peer.signal("error")["message"]
    peer.until(lambda: peer.closure == 1011, "the close")
    assert not peer.connection.frame and not peer.texts


def udp_port(server):
    return int(re.search(r"udp://127.0.0.1:(\d+)", server.process.stdout).group(1))


def test_the_udp_port_has_the_http_ports_number_unless_that_is_taken(lab, display, server):
    assert udp_port(server) == server.http_port or "instead" in server.process.stderr
    result = lab.run(program("deskproto-server"), "--display", display.name, "--port", "0",
                     "--webrtc-port", udp_port(server), check=False)
    assert result.returncode == 1 and str(udp_port(server)) in result.stderr


@pytest.mark.parametrize("options, cause", [
    ("--port 0 --stun turn:127.0.0.1", "stun:"), ("--port 0 --public-address ::::", "address"),
    ("--port 0 --turn turn:127.0.0.1", "--turn-secret-file"),
    ("--port 0 --turn turn://127.0.0.1 --turn-secret-file x", "turn:HOST"),
    ("--rfb 127.0.0.1:0 --webrtc-port 0", "add --port")])
def test_bad_options_are_explained(lab, display, options, cause):
    result = lab.run(program("deskproto-server"), "--display", display.name, *options.split(),
                     check=False)
    assert result.returncode == 1 and cause in result.stderr


@pytest.mark.parametrize("example", [
    "", "--display :1", "--display :1 --height 720 --bitrate 500", "--height 720 --bitrate 500",
    "--bitrate 2000", "--display :0 -p 9090", "--token mysecret", '--stun ""',
    '--display :0 --stun ""', "--framerate 24 --height 0 --stun stun:127.0.0.1:{stun}",
    *(f"--log-level {level}" for level in ("off", "error", "warn", "info", "debug", "trace"))])
def test_vnrits_command_lines(lab, display, connect, example):
    """The later options win, and move the server to our display and to a free port."""
    silent_stun = lab.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    silent_stun.bind(("127.0.0.1", 0))
    words = shlex.split(example.format(stun=silent_stun.getsockname()[1]))
    process = lab.start(program("deskproto-server"), *words, "--display", display.name, "-p", "0")
    server = Server(lab, process, display, None)
    token = "mysecret" if "--token" in words else re.search(r"Token: +(\S+)", process.stdout)[1]
    picture = show(display, pictures.solid(SIZE, (200, 120, 40)))
    connect(server, "/ws", "?token=" + token).wait_for_picture(picture)
    assert ("WebRTC is up" in process.stderr) == bool({"info", "debug", "trace"} & {*words})


@both_routes
def test_the_description_names_a_level_that_covers_the_stream(lab, connect, route):
    server = serve(lab, start_xvfb(lab, (1920, 1080)))
    peer = connect(server, route, kinds=("video",))
    description = peer.signals_of("offer" if route == "/ws" else "answer")[0]["sdp"]
    named, = re.findall(r"profile-level-id=\w{4}(\w\w)", description)
    # The same encoder, where its parameter set can be read.
    coded = re.search(b"\0\0\1\x67..(.)", Upstream(server).frames[0].data, re.DOTALL)[1]
    assert 31 < coded[0] <= int(named, 16)

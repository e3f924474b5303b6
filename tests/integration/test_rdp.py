"""deskproto-server's RDP port with xfreerdp and rdesktop: picture, cursor, input and logins."""

import contextlib
import hashlib
import re
import socket
import struct

import numpy as np
import pytest
import Xlib.error
from Xlib import X

from harness import pictures
from harness.certificates import make_certificate
from harness.lab import program
from harness.observer import Button, Observer, keys_down
from harness.rdp_clients import FREERDP, NO_PIPELINE, RdpClient, RdpServer, rdesktop, xfreerdp
from harness.rdp_listener import PCM, Listener
from harness.rdp_probe import Probe, tap
from harness.sound import SoundServer
from harness.waiting import TIMEOUT, wait_equal, wait_for
from harness.xserver import start_xvfb
from test_pointer import half_transparent_cursor, set_cursor
from test_screen import set_size_with_xrandr

SIZE = (402, 301)
PASSWORD = "more than eight bytes"

each_client = pytest.mark.parametrize("start", [xfreerdp, rdesktop])
# The pipeline with and without H.264, and copies and bitmaps.
each_drawing = pytest.mark.parametrize("start, options", [
    (xfreerdp, []), (xfreerdp, ["/gfx:AVC420"]), (xfreerdp, ["/gfx:RFX"]), (xfreerdp, NO_PIPELINE),
    (rdesktop, [])])


def start_unrepeating_xvfb(lab, size):
    """On a busy machine a key's release can be late enough for the key to repeat."""
    display = start_xvfb(lab, size)
    display.x.change_keyboard_control(auto_repeat_mode=X.AutoRepeatModeOff)
    display.x.sync()
    return display


@pytest.fixture(scope="module")
def server(module_lab):
    return RdpServer(module_lab, start_xvfb(module_lab, SIZE), password=PASSWORD)


@pytest.fixture(scope="module")
def screen(module_lab):
    """Where the clients show their windows."""
    return start_unrepeating_xvfb(module_lab, (800, 600))


def wait_until_empty(display):
    """A window outlives its process for a moment."""
    wait_for(lambda: not any(map(is_shown, display.root.query_tree().children)), "no windows")


def is_shown(window):
    with contextlib.suppress(Xlib.error.BadWindow):
        return window.get_attributes().map_state == X.IsViewable


@pytest.fixture
def observer(server):
    observer = Observer(server.display)
    yield observer
    observer.process.stop()
    wait_until_empty(server.display)


def connect(lab, start, screen, server, **options):
    """Returns once the client shows the desktop."""
    wait_until_empty(screen)
    size = server.display.size if start is rdesktop else (320, 240)
    client = start(lab, screen, server.port, server.password or "anything", size, **options)
    client.wait_for_picture(server.display.grab())
    return client


def new_warnings(server):
    seen = len(server.process.stderr)
    return lambda: server.process.stderr[seen:]


@each_drawing
def test_the_screen_is_shown_exactly_and_followed(lab, server, screen, start, options):
    server.display.paint(pictures.mixed(SIZE))
    client = connect(lab, start, screen, server, options=options)
    for size, place in [((1, 1), (401, 300)), ((67, 61), (3, 5)), ((130, 2), (200, 100))]:
        window = server.display.show(pictures.noise(size), place)
        client.wait_for_picture(server.display.grab())
        window.destroy()
    page = pictures.text((SIZE[0], 2 * SIZE[1]))
    for top in (0, 28, 56):
        server.display.paint(page[top:top + SIZE[1]])
        client.wait_for_picture(page[top:top + SIZE[1]])


@each_client
def test_typing(lab, server, screen, observer, start):
    client = connect(lab, start, screen, server)
    client.type("Hello, RDP! 4*2=8")
    observer.wait_for_text("Hello, RDP! 4*2=8")
    observer.clear()
    screen.run("xdotool", "key", "Left", "Delete", "F5", "Return")
    wait_equal(lambda: [key.keysym for key in observer.keys if key.down],
               [0xFF51, 0xFFFF, 0xFFC2, 0xFF0D])


@pytest.mark.parametrize("start, numbers", [(xfreerdp, [1, 2, 3, 4, 4, 5, 6, 7, 8, 9]),
                                            (rdesktop, [1, 2, 3, 4, 4, 5, 8, 9])])
def test_buttons_and_wheel_click_where_aimed(lab, server, screen, observer, start, numbers):
    client = connect(lab, start, screen, server)
    client.click(200, 150)
    screen.run("xdotool", *(word for number in numbers for word in ("click", number)))
    client.click(30, 40)
    expected = [(number, (200, 150)) for number in (1, *numbers)] + [(1, (30, 40))]
    wait_equal(lambda: observer.buttons, [Button(down, number, place)
                                          for number, place in expected for down in (True, False)])


def test_keys_are_released_when_the_client_dies(lab, server, screen, observer):
    client = connect(lab, xfreerdp, screen, server)
    client.type("a")
    observer.wait_for_text("a")
    lab.callback(screen.run, "xdotool", "keyup", "Shift_L")
    screen.run("xdotool", "keydown", "Shift_L")
    wait_for(lambda: keys_down(server.display), "Shift")
    client.process.popen.kill()
    wait_equal(lambda: keys_down(server.display), set())


def cursor_of(display):
    """The part of the cursor that shows, as RGBA, and where that lies from the hotspot."""
    display.x.xfixes_query_version()
    image = display.x.xfixes_get_cursor_image(display.root)
    rgba = np.array(image.cursor_image, "<u4").view(np.uint8).reshape(
        image.height, image.width, 4)[..., [2, 1, 0, 3]]
    ys, xs = np.nonzero(rgba[..., 3])
    if len(ys) == 0:
        return None
    return (rgba[ys.min():ys.max() + 1, xs.min():xs.max() + 1].tolist(),
            (xs.min() - image.xhot, ys.min() - image.yhot))


@each_client
def test_the_cursor_is_the_desktops(lab, server, screen, start):
    client = connect(lab, start, screen, server)
    client.click(100, 100)
    shape = half_transparent_cursor()
    shape[0, :9] = 0, 255, 0, 255
    set_cursor(server.display, np.pad(shape, ((0, 50), (0, 50), (0, 0))), (3, 5))
    wait_equal(lambda: cursor_of(screen), (shape[:, :9].tolist(), (-3, -5)))
    set_cursor(server.display, np.full((64, 48, 4), 255, np.uint8), (20, 40))
    wait_equal(lambda: cursor_of(screen), (np.full((32, 24, 4), 255).tolist(), (-10, -20)))
    set_cursor(server.display, np.zeros((8, 8, 4), np.uint8))
    wait_equal(lambda: cursor_of(screen), None)


@each_drawing
def test_a_client_follows_the_screens_size(lab, screen, start, options):
    display = start_xvfb(lab, (640, 480))
    display.paint(pictures.mixed((640, 480)))
    client = connect(lab, start, screen, RdpServer(lab, display, password=None), options=options)
    for size in [(400, 303), (640, 480)]:
        set_size_with_xrandr(display, size)
        client.wait_for_picture(display.grab())
        client.click(size[0] - 2, size[1] - 2)
        wait_equal(lambda: display.pointer, (size[0] - 2, size[1] - 2))


@pytest.mark.parametrize("start, password, options, said", [
    (xfreerdp, PASSWORD[:8], [], "ERRCONNECT_LOGON_FAILURE"),
    (xfreerdp, PASSWORD[:8], ["/sec:tls"], "ERRINFO_SERVER_INSUFFICIENT_PRIVILEGES"),
    (rdesktop, PASSWORD + "!", [], "(?i)insufficient .*privileges")])
def test_a_wrong_password_is_refused(lab, server, screen, start, password, options, said):
    warnings = new_warnings(server)
    client = start(lab, screen, server.port, password, options=options)
    assert client.process.wait() != 0
    assert re.search(said, client.process.stdout + client.process.stderr)
    assert "wrong password" in warnings() and PASSWORD[:8] not in warnings()


@pytest.mark.parametrize("options", [["/sec:nla"], ["/sec:nla", "/d:WORK"], ["/sec:tls"]])
def test_a_client_logs_in_by_nla_or_by_tls_alone(lab, server, screen, options):
    connect(lab, xfreerdp, screen, server, options=options)


@pytest.mark.parametrize("command, dialogue", [
    (f"xfreerdp{'3' * (FREERDP == 3)} /u:me /v:127.0.0.1:",
     [("trust the above", "Y"), *[("Domain:", "")] * (FREERDP == 3), ("Password:", PASSWORD)]),
    ("rdesktop -p - -g 402x301 127.0.0.1:", [("Password:", PASSWORD), ("trust this", "yes")])])
def test_on_a_terminal_a_client_prompts_for_the_password(lab, server, screen, command, dialogue):
    wait_until_empty(screen)
    client = RdpClient(lab, screen,
                       ["script", "-qfec", f"exec {command}{server.port}", "/dev/null"], None, None)
    for question, answer in dialogue:
        client.process.wait_for_output(question)
        client.process.popen.stdin.write(f"{answer}\n".encode())
    client.wait_for_picture(server.display.grab())


@pytest.mark.parametrize("start, option, said, logged", [
    (xfreerdp, "/sec:nla", "(?i)negotiat|SSL_REQUIRED_BY_SERVER", "insists? on NLA"),
    (xfreerdp, "/sec:rdp", "(?i)negotiat|SSL_REQUIRED_BY_SERVER", "does not offer TLS"),
    (rdesktop, "-4", "connection closed by peer", "does not offer TLS")])
def test_without_a_password_only_plain_tls_is_taken(lab, server, screen, start, option, said,
                                                    logged):
    server = RdpServer(lab, server.display, password=None)
    warnings = new_warnings(server)
    client = start(lab, screen, server.port, PASSWORD, options=[option])
    assert client.process.wait() != 0
    assert re.search(said, client.process.stdout + client.process.stderr)
    wait_for(lambda: re.search(logged, warnings()), lambda: f"{logged} in {warnings()}")


def test_another_protocol_is_named_in_the_log_and_closed(server):
    with socket.create_connection(("127.0.0.1", server.port), TIMEOUT) as stranger:
        stranger.sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert stranger.recv(1) == b""
    server.process.wait_for_output(r"TPKT: version: invalid value \(71\)")


def fingerprint(server):
    return re.search(r"SHA-256 is ([0-9A-F:]{95})\)", server.process.stdout)[1]


def test_the_printed_fingerprint_is_one_that_a_client_can_pin(lab, server, screen):
    connect(lab, xfreerdp, screen, server,
            options=[f"/cert:deny,fingerprint:sha256:{fingerprint(server).lower()}"])


def test_the_certificate_is_kept_for_its_owner_alone(lab, server):
    first, second = (RdpServer(lab, server.display) for _ in range(2))
    assert fingerprint(first) == fingerprint(second)
    kept, = (each for each in (lab.home / ".local/state/deskproto").iterdir()
             if "PRIVATE KEY" in each.read_text())
    assert kept.stat().st_mode & 0o777 == 0o600

    command = [program("deskproto-server"), "--display", server.display.name, "--no-audio", "--rdp",
               "127.0.0.1:0"]
    homeless = lab.start(*command, env={"XDG_STATE_HOME": str(kept)})
    homeless.wait_for_output("^Ready")
    homeless.wait_for_output("cannot keep a certificate in .*: Not a directory")
    kept.write_text("damaged")
    result = lab.run(*command, check=False)
    assert result.returncode == 1 and f"'{kept}'" in result.stderr and "delete" in result.stderr


def test_a_given_certificate_is_used(lab, server):
    certificate = make_certificate(lab)
    given = RdpServer(lab, server.display, *certificate.options)
    with socket.create_connection(("127.0.0.1", given.port), TIMEOUT) as plain:
        plain.sendall(bytes.fromhex("030000130ee000000000000100080001000000"))
        assert struct.unpack("<11xB3xI", plain.recv(19, socket.MSG_WAITALL)) == (2, 1)
        with certificate.client.wrap_socket(plain, server_hostname="127.0.0.1") as secure:
            digest = hashlib.sha256(secure.getpeercert(binary_form=True)).digest()
    assert fingerprint(given) == digest.hex(":").upper() != fingerprint(server)


@pytest.mark.parametrize("address, password, message", [
    ("127.0.0.1:0", b"x" * 256, "RDP clients cannot send this password"),
    ("localhost", b"secret", "has no port")])
def test_what_cannot_work_is_refused_at_the_start(lab, server, address, password, message):
    result = lab.run(program("deskproto-server"), "--display", server.display.name, "--no-audio",
                     "--rdp", address, "--password-file", lab.write("password", password),
                     check=False)
    assert result.returncode == 1 and message in result.stderr


def wheel(rotation):
    return struct.pack("<BH4x", 0x20, 0x200 | rotation & 0x1FF)


def test_unicode_locks_pause_and_parts_of_a_notch(lab, server, observer):
    probe = Probe(lab, server).painted(SIZE)
    units = np.frombuffer("é€😀".encode("utf-16le"), "<u2")
    probe.send_input(*(struct.pack("<BH", 0x80 | up, unit) for unit in units for up in (0, 1)))
    caps, no_locks, shift_down = b"\x64", b"\x60", b"\0\x2a"
    probe.send_input(caps, caps, *tap(0x1E))
    observer.wait_for_text("é€😀A")
    probe.send_input(shift_down, no_locks, *tap(0x1E))
    observer.wait_for_text("é€😀Aa")
    probe.send_input(b"\4\x1d", b"\0\x45", b"\5\x1d", b"\1\x45")
    wait_equal(lambda: [(key.keysym, key.down) for key in observer.keys[-2:]],
               [(0xFF13, True), (0xFF13, False)])
    probe.send_input(*[wheel(40)] * 7, wheel(-40), wheel(-240))
    wait_equal(lambda: [button.number for button in observer.buttons if button.down], [4, 4, 5, 5])


@pytest.mark.parametrize("rotation, steps, clicks", [(100, 12, 10), (128, 30, 30)])
def test_the_remainders_of_wheel_steps_add_up(lab, server, observer, rotation, steps, clicks):
    """rdesktop's notch is 128 in place of 120."""
    Probe(lab, server).painted(SIZE).send_input(*[wheel(rotation)] * steps, *tap(0x1E))
    observer.wait_for_text("a")
    assert [button.number for button in observer.buttons if button.down] == [4] * clicks


def test_altgr_from_windows_types_its_characters(lab):
    display = start_xvfb(lab, SIZE)
    observer = Observer(display)
    display.run("setxkbmap", "de")
    probe = Probe(lab, RdpServer(lab, display)).painted(SIZE)
    control, left_alt, right_alt = b"\0\x1d", b"\0\x38", b"\2\x38"
    probe.send_input(control, right_alt, *tap(0x10), *tap(0x56), *tap(0x0C), b"\1\x1d", b"\3\x38")
    observer.wait_for_text("@|\\")
    probe.send_input(control, left_alt, *tap(0x14))
    wait_equal(lambda: [(key.keysym, key.state) for key in observer.keys if key.down][-1],
               (ord("t"), X.ControlMask | X.Mod1Mask))


def test_view_only_ignores_input(lab, server, observer):
    watcher = Probe(lab, RdpServer(lab, server.display, "--view-only")).painted(SIZE)
    watcher.send_input(*tap(0x1E), wheel(120), struct.pack("<B3H", 0x20, 0x9000, 7, 7))
    watcher.send_data(33, struct.pack("<B3x4H", 1, 10, 20, 12, 21))
    watcher.until(lambda: [10, 20, 12, 21] in watcher.areas)  # So the input has been read too.
    Probe(lab, server).painted(SIZE).send_input(*tap(0x30))
    observer.wait_for_text("b")
    assert not observer.buttons and server.display.pointer != (7, 7)


def test_a_refused_client_is_sent_no_picture_and_cannot_type(lab, server, observer):
    stranger = Probe(lab, server, password="")
    stranger.send_input(*tap(0x1E))
    received = b""
    while (pdu := stranger._read())[3] != 0x21:
        received += pdu
    assert not stranger.areas and len(received) < 600
    server.process.wait_for_output("no password; there is no login screen")
    Probe(lab, server).painted(SIZE).send_input(*tap(0x30))
    observer.wait_for_text("b")


def test_a_client_that_cannot_resize_keeps_its_size(lab):
    server = RdpServer(lab, start_xvfb(lab, (640, 480)))
    probe = Probe(lab, server, resizable=False).painted((640, 480))
    set_size_with_xrandr(server.display, (400, 300))
    probe.painted((640, 480))
    server.process.wait_for_output("cannot follow a resize, so it sees the top left of 400x300")


def test_a_stalled_client_skips_frames_and_holds_nobody_up(lab):
    size, frames = (800, 600), 10
    server = RdpServer(lab, start_xvfb(lab, size))
    stalled, reader = (Probe(lab, server).painted(size) for _ in range(2))
    tiles = len(stalled.areas)
    for seed in range(frames):
        server.display.paint(pictures.noise(size, seed))
        reader.painted(size)
    stalled.painted(size).painted(size)
    stalled.send_data(33, struct.pack("<B3x4H", 1, 10, 20, 12, 21))
    stalled.until(lambda: [10, 20, 12, 21] in stalled.areas)
    assert len(stalled.areas) < 5 * tiles


def test_sound_goes_out_in_the_middle_of_a_large_frame(lab):
    size = (1024, 768)
    sound = SoundServer(lab)
    sound.play_tones()
    server = RdpServer(lab, start_xvfb(lab, size), sound_server=sound)
    probe = Probe(lab, server)
    listener = Listener(probe, lambda offered: offered.tag == PCM)
    listener.take_blocks(5)
    probe.pause = 0.01

    def blocks_within_a_frame(seed):
        probe.areas.clear()
        server.display.paint(pictures.noise(size, seed))
        blocks = 0
        while [size[0] - 1, size[1] - 1] not in (area[2:] for area in probe.areas):
            listener.take_blocks(1)
            blocks += 40 < len(probe.areas) < 160
        return blocks
    # Another try is for a busy machine on which the sound server had nothing to give.
    assert any(blocks_within_a_frame(seed) >= 10 for seed in range(5))

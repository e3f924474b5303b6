"""Records the sessions in pcaps/rfb, with tcpdump on loopback. That needs root.

    /usr/bin/python3 tests/integration/record_pcaps.py [NAME...]

No picture comes from deskproto: each is a screenshot, or the work of the harness's own client.
"""

import contextlib
import getpass
import io
import sys
import tempfile
import time

from harness import pictures
from harness.browser import Browser
from harness.lab import ROOT, Lab, free_port
from harness.novnc import NoVnc
from harness.peers import (start_qemu, start_x11vnc, start_xtightvnc, start_xtigervnc,
                           vnc_password_file)
from harness.pixel_format import COLOUR_MAP
from harness.rfb import Encoding
from harness.waiting import wait_for
from harness.xserver import start_xvfb

FOLDER = ROOT / "pcaps/rfb"
SIZE = (240, 180)
PASSWORD = "s3cret"
SESSIONS = {}


def session(record):
    SESSIONS[record.__name__.replace("_", "-")] = record
    return record


def page(seed=0, size=SIZE):
    picture = pictures.text(size, seed)
    picture[-40:] = pictures.noise((6, 1), seed)[0][[x * 6 // size[0] for x in range(size[0])]]
    picture[10:42, -58:-10] = pictures.photo((48, 32), seed)
    return picture


class Recording(Lab):
    def __init__(self, folder, name):
        super().__init__(folder)
        self.name = name

    @contextlib.contextmanager
    def capturing(self, port, interface="lo"):
        """What is started within is ended within, so that the capture has the close."""
        path = FOLDER / f"{self.name}.pcap"
        tcpdump = self.start("tcpdump", "-i", interface, "-U", "--immediate-mode", "-B", 65536,
                             "-Z", getpass.getuser(), "-w", path,
                             f"host 127.0.0.1 and tcp port {port}")
        tcpdump.wait_for_output("listening on")
        earlier = len(self.processes)
        yield
        for process in self.processes[earlier:]:
            process.stop()
        rest()
        tcpdump.stop()
        assert "\n0 packets dropped" in tcpdump.stderr

    def keep(self, picture):
        pictures.save(picture, FOLDER / f"{self.name}.png")


def rest():
    """A viewer gives no sign of having finished."""
    time.sleep(1.5)


class Viewer:
    def __init__(self, display, *command, env=None):
        self.display = display
        self.process = display.start(*command, env=env)

    @property
    def window(self):
        def mapped():
            return [window for window in self.display.root.query_tree().children
                    if window.get_attributes().map_state and window.get_geometry().width > 100]
        return self.process.wait_for(mapped, "a window")[0]

    def screenshot(self):
        place = self.window.get_geometry()
        border = place.border_width
        return self.display.grab((place.x + border, place.y + border, place.width, place.height))

    def wait_for_picture(self, server, tolerance=0):
        def difference():
            return pictures.difference(self.screenshot(), server.grab(), tolerance)
        wait_for(lambda: not difference(), difference)

    def xdotool(self, *words):
        self.display.run("xdotool", *words)

    def point(self, x, y):
        self.xdotool("windowfocus", self.window.id, "mousemove", "--window", self.window.id, x, y)


def tightvnc_viewer(display, server, *flags):
    return Viewer(display, "xtightvncviewer", "-x11cursor", *flags, f"127.0.0.1::{server.port}")


def tigervnc_viewer(display, server, *flags, env=None):
    return Viewer(display, "xtigervncviewer", "-AutoSelect=0", "-MenuKey=", "-NoJPEG",
                  "-AlertOnFatalError=0", "-ReconnectOnError=0", *flags,
                  f"127.0.0.1::{server.port}", env=env)


def watch(lab, server, start_viewer, *flags, depth=24, interface="lo", first=None):
    """A viewer looks at a screen that changes once."""
    display = start_xvfb(lab, depth=depth)
    tolerance = 0 if depth == 24 else 8
    server.display.paint(page() if first is None else first)
    with lab.capturing(server.port, interface):
        viewer = start_viewer(display, server, *flags)
        viewer.point(120, 90)
        viewer.wait_for_picture(server, tolerance)
        server.display.show(pictures.text((100, 50), 1), (30, 60))
        viewer.wait_for_picture(server, tolerance)
        lab.keep(viewer.screenshot())


@session
def tigervnc_rre(lab):
    watch(lab, start_xtigervnc(lab, SIZE, flags=["-desktop", "rre"]), tightvnc_viewer,
          "-encodings", "rre")


@session
def tightvnc_corre(lab):
    watch(lab, start_xtightvnc(lab, SIZE), tightvnc_viewer, "-encodings", "corre", interface="any")


@session
def tightvnc_gradient(lab):
    watch(lab, start_xtightvnc(lab, SIZE), tightvnc_viewer, "-encodings", "tight", "-nojpeg",
          "-compresslevel", 9, first=pictures.photo(SIZE))


@session
def x11vnc_zlib_16bpp(lab):
    watch(lab, start_x11vnc(lab, SIZE, flags=["-desktop", "zlib", "-nocursor"]), tightvnc_viewer,
          "-encodings", "zlib", depth=16)


@session
def x11vnc_rfb33(lab):
    server = start_x11vnc(lab, SIZE, password=PASSWORD,
                          flags=["-desktop", "old", "-rfbversion", "3.3"])
    watch(lab, server, tigervnc_viewer, "-PreferredEncoding=ZRLE", "-RemoteResize=0",
          "-passwd", vnc_password_file(lab, PASSWORD))


@session
def tigervnc_extensions(lab):
    server = start_xtigervnc(lab, SIZE, flags=["-desktop", "before"])
    display = start_xvfb(lab)
    server.display.paint(page())
    with lab.capturing(server.port):
        viewer = tigervnc_viewer(display, server, "-SendPrimary=0", "-SetPrimary=0")
        viewer.point(120, 90)
        viewer.wait_for_picture(server)
        viewer.xdotool("click", 1, "key", "h", "i", "Caps_Lock")
        rest()
        viewer.xdotool("key", "Caps_Lock")
        server.display.run("tigervncconfig", "-set", "desktop=après")
        server.display.x.bell()
        server.display.x.sync()
        for source, sink, text in ((server.display, display, "from the server: 日本語"),
                                   (display, server.display, "from the viewer: ü€")):
            source.start("xclip", "-quiet", "-selection", "clipboard", lab.write("copied", text))
            wait_for(lambda: sink.paste() == text, "the clipboard")
        viewer.xdotool("windowsize", viewer.window.id, 280, 200)
        wait_for(lambda: server.display.size == (280, 200), "the resize")
        server.display.paint(page(2, (280, 200)))
        viewer.point(100, 100)
        viewer.wait_for_picture(server)
        lab.keep(viewer.screenshot())


@session
def tigervnc_cursors(lab):
    server = start_xtigervnc(lab, (64, 48), flags=["-desktop", "cursors"])
    server.display.paint(pictures.text((64, 48)))
    common = [Encoding.RAW, Encoding.DESKTOP_SIZE, Encoding.VMWARE_POSITION, Encoding.VMWARE_LED]
    with lab.capturing(server.port):
        client = server.connect(encodings=None)
        for kind, shape in ((Encoding.X_CURSOR, "left_ptr"), (Encoding.CURSOR, "watch"),
                            (Encoding.VMWARE_CURSOR, "hand2"), (Encoding.ALPHA_CURSOR, "xterm")):
            client.set_encodings([kind, *common])
            client.pointer(20, 20)
            client.refresh()
            server.display.run("xsetroot", "-cursor_name", shape)
            client.until(lambda: client.cursor and client.cursor.encoding == kind)
        server.display.root.warp_pointer(30, 10)
        server.display.x.sync()
        client.until(lambda: client.pointer_position == (30, 10))
        client.pointer(30, 10)
        other = server.connect(encodings=[Encoding.EXTENDED_DESKTOP_SIZE])
        other.refresh()
        other.set_desktop_size(80, 60, [(other.layouts[0].screens[0][0], 0, 0, 80, 60, 0)])
        client.until(lambda: client.size == (80, 60))
        other.close()
        server.display.paint(pictures.text((80, 60), 1))
        client.wait_for_picture(server.grab())
        client.close()
        lab.keep(server.grab())


@session
def x11vnc_colour_map(lab):
    server = start_x11vnc(lab, SIZE, flags=["-desktop", "colour map", "-nocursor"])
    server.display.paint(page())
    wait_for(lambda: not pictures.difference(server.connect().refresh(), page()), "x11vnc")
    with lab.capturing(server.port):
        client = server.connect(pixel_format=COLOUR_MAP)
        lab.keep(client.refresh())
        client.close()


@session
def tigervnc_fine_quality(lab):
    tight, quality_70, subsampling_4_to_1 = 7, -512 + 70, -768 + 1
    server = start_xtigervnc(lab, SIZE, flags=["-desktop", "fine quality"])
    server.display.paint(pictures.photo(SIZE))

    def decode_jpeg(rectangle):
        assert client.unpack("B") == (0x90,)
        length = 0
        for shift in (0, 7, 14):
            byte, = client.unpack("B")
            length |= (byte if shift == 14 else byte & 0x7F) << shift
            if byte < 0x80:
                break
        client.draw(rectangle, pictures.load(io.BytesIO(client.read(length))))

    with lab.capturing(server.port):
        client = server.connect(encodings=[tight, quality_70, subsampling_4_to_1, Encoding.CURSOR])
        client.decoders[tight] = decode_jpeg
        client.pointer(5, 5)
        lab.keep(client.refresh())
        client.close()


@session
def qemu_websocket_tightpng(lab):
    tight_png, xvp = -260, -309
    port, display = free_port(), free_port() - 5900
    server = start_qemu(lab, flags=[
        "-vnc", f"127.0.0.1:{display},websocket=127.0.0.1:{port},power-control=on,id=web"])
    with Browser(lab).open("blank.html") as tab, lab.capturing(port):
        viewer = NoVnc(tab, f"ws://127.0.0.1:{port}/", encodings=[
            tight_png, xvp, Encoding.QEMU_KEY, Encoding.QEMU_LED, Encoding.DESKTOP_SIZE,
            Encoding.EXTENDED_DESKTOP_SIZE, Encoding.CURSOR, Encoding.LAST_RECT])
        viewer.wait_for_picture(server.grab())
        lab.keep(viewer.picture)
        tab.evaluate("() => { viewer.rfb.sendKey(0x61, 'KeyA'); viewer.rfb.machineReboot(); }")
        rest()
        tab.evaluate("() => viewer.rfb.disconnect()")


@session
def qemu_audio(lab):
    """The PC speaker sounds 440 Hz."""
    display = free_port() - 5900
    server = start_qemu(lab, flags=[
        "-audiodev", "none,id=sound", "-machine", "pcspk-audiodev=sound",
        "-vnc", f"127.0.0.1:{display},audiodev=sound,id=loud"])
    server.port = display + 5900

    def monitor(*commands):
        server.process.popen.stdin.write("".join(f"{line}\n" for line in commands).encode())
        server.process.popen.stdin.flush()

    monitor("cont")
    time.sleep(10)  # The firmware programs the same timer.
    divisor = round(1193182 / 440)
    monitor("o /b 0x43 0xb6", f"o /b 0x42 {divisor & 255}", f"o /b 0x42 {divisor >> 8}",
            "o /b 0x61 3")
    rest()
    samples = bytearray()

    def read_sound():
        if client.unpack("BH") == (1, 2):
            samples.extend(client.read(*client.unpack("I")))

    with lab.capturing(server.port):
        client = server.connect(encodings=[Encoding.RAW, Encoding.QEMU_AUDIO])
        client.handlers[255] = read_sound
        client.until(lambda: Encoding.QEMU_AUDIO in client.announced, request=False)
        client.send("BBHBBI", 255, 1, 2, 3, 1, 16000)
        client.send("BBH", 255, 1, 0)
        client.until(lambda: len(samples) >= 16000, request=False)
        client.send("BBH", 255, 1, 1)
        rest()
        client.close()


def certificate(lab):
    path, key = lab.folder / "certificate.pem", lab.folder / "key.pem"
    lab.run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=127.0.0.1",
            "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", path)
    return path, key


@session
def tigervnc_x509(lab):
    path, key = certificate(lab)
    server = start_xtigervnc(lab, SIZE, password=PASSWORD, flags=[
        "-SecurityTypes", "X509Vnc", "-X509Cert", path, "-X509Key", key])
    display = start_xvfb(lab)
    server.display.paint(pictures.solid(SIZE, (0, 80, 160)))
    with lab.capturing(server.port):
        viewer = tigervnc_viewer(display, server, "-X509CA", path, "-RemoteResize=0",
                                 "-passwd", vnc_password_file(lab, PASSWORD))
        viewer.point(120, 90)
        viewer.wait_for_picture(server)


@session
def tigervnc_plain(lab):
    """The login fails, since one that succeeds needs an account on the machine."""
    server, display = start_xtigervnc(lab, SIZE, flags=["-SecurityTypes", "Plain"]), start_xvfb(lab)
    with lab.capturing(server.port):
        tigervnc_viewer(display, server, "-SecurityTypes=Plain",
                        env={"VNC_USERNAME": "guest", "VNC_PASSWORD": PASSWORD}).process.wait()


def log_in_wrongly(lab, display, server):
    tigervnc_viewer(display, server, "-passwd", vnc_password_file(lab, "wrong")).process.wait()


@session
def tigervnc_wrong_password(lab):
    server, display = start_xtigervnc(lab, SIZE, password=PASSWORD), start_xvfb(lab)
    with lab.capturing(server.port):
        log_in_wrongly(lab, display, server)


@session
def tigervnc_refusal(lab):
    server = start_xtigervnc(lab, SIZE, password=PASSWORD, flags=[
        "-UseBlacklist=1", "-BlacklistThreshold=1", "-BlacklistTimeout=600"])
    display = start_xvfb(lab)
    log_in_wrongly(lab, display, server)
    with lab.capturing(server.port):
        log_in_wrongly(lab, display, server)


if __name__ == "__main__":
    for name in sys.argv[1:] or SESSIONS:
        with tempfile.TemporaryDirectory() as scratch, Recording(scratch, name) as recording:
            SESSIONS[name](recording)
        print(name, flush=True)

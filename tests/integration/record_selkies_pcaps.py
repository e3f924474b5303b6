"""Records the sessions in pcaps/selkies, with tcpdump on loopback. That needs root.

    /usr/bin/python3 tests/integration/record_selkies_pcaps.py

Each picture is a screenshot of the X server.
"""

import tempfile

import record_pcaps
from harness import selkies
from harness.lab import ROOT
from harness.server import start_server
from harness.sound import SoundServer
from harness.xserver import start_xvfb
from record_pcaps import SIZE, Recording, page

TOKEN = "s3cret-s3cret-s3cret"


def record(lab, dialect, **settings):
    sound = SoundServer(lab)
    sound.play_tones()
    display = start_xvfb(lab, SIZE)
    display.paint(page(1))
    server = start_server(lab, display, "--port", "0", "--token", TOKEN, audio=True, env=sound.env)
    with lab.capturing(server.http_port):
        client = dialect(server, f"?token={TOKEN}", **settings)
        is_upstream = dialect is selkies.Upstream
        if is_upstream:
            client.send("START_AUDIO", "CLIENT_FRAME_ACK 0", "cr")
        client.until(lambda: len(client.opus) > 20, "sound")
        client.send(f"pong,{client.ping}",
                    "REQUEST_KEYFRAME" if is_upstream else "_r,requestFullRefresh")
        client.click(200, 150)
        selkies.type_text(client, "hi")
        client.copy("from the viewer")
        client.until(lambda: len(client.opus) > 30, "sound")
        pictures = len(client.stripes) + len(getattr(client, "frames", []))
        display.show(page(2)[:60, :120].copy(), (60, 70))
        client.until(lambda: len(client.stripes) + len(getattr(client, "frames", [])) > pictures,
                     "the change")
        heard = len(client.opus)
        client.until(lambda: len(client.opus) > heard + 15, "sound")
        client.socket.socket.sendall(selkies.frame(b"\x03\xe8", selkies.CLOSE))
        while client.socket.read_frame()[0] != selkies.CLOSE:
            pass
        client.close()
    lab.keep(display.grab())


if __name__ == "__main__":
    record_pcaps.FOLDER = ROOT / "pcaps/selkies"
    record_pcaps.FOLDER.mkdir(exist_ok=True)
    for name, client_type, choices in (("document", selkies.Document, {}),
                                       ("upstream-h264", selkies.Upstream, {}),
                                       ("upstream-jpeg", selkies.Upstream, {"encoder": "jpeg"})):
        with tempfile.TemporaryDirectory() as scratch, Recording(scratch, name) as recording:
            record(recording, client_type, **choices)
        print(name, flush=True)

"""Records the sessions in pcaps/selkies, with tcpdump on loopback. That needs root.

    /usr/bin/python3 tests/integration/record_selkies_pcaps.py [NAME...]

Each picture is a screenshot of the X server. Of a WebRTC session, only the WebSocket is kept.
"""

import functools
import sys
import tempfile

import record_pcaps
from harness import selkies
from harness.browser import Browser
from harness.lab import ROOT
from harness.server import start_server
from harness.sound import SoundServer
from harness.xserver import start_xvfb
from record_pcaps import SIZE, Recording, page

TOKEN = "s3cret-s3cret-s3cret"
# A browser's part of either route. It sends `commands` once the picture has come.
SIGNAL = """async (url, serverOffers, commands) => {
  const peer = new RTCPeerConnection(), socket = new WebSocket(url);
  const video = Object.assign(document.createElement("video"), {muted: true, autoplay: true});
  const once = (target, type) => new Promise((done) => target.addEventListener(type, done));
  const describe = async () => {
    await peer.setLocalDescription();
    socket.send(JSON.stringify(peer.localDescription));
  };
  peer.ontrack = ({streams}) => (video.srcObject = streams[0]);
  socket.onmessage = async ({data}) => {
    const {type, sdp} = JSON.parse(data);
    if (sdp) await peer.setRemoteDescription({type, sdp});
    if (type === "offer") await describe();
  };
  await once(socket, "open");
  if (serverOffers) {
    socket.send(JSON.stringify({type: "ready"}));
  } else {
    for (const kind of ["video", "audio"]) peer.addTransceiver(kind, {direction: "recvonly"});
    peer.createDataChannel("input");
    await describe();
  }
  await once(video, "loadeddata");
  for (const command of commands) {
    socket.send(command);
    await new Promise((done) => setTimeout(done, 60));
  }
  socket.close(1000);
  await once(socket, "close");
}"""
COMMANDS = ["ma,200,150", "md,1", "mu,1", "mr,-5,7", "ms,120", "kd,KeyH", "ku,KeyH", "kd,KeyI",
            "ku,KeyI"]


def serve(lab):
    sound = SoundServer(lab)
    sound.play_tones()
    display = start_xvfb(lab, SIZE)
    display.paint(page(1))
    return start_server(lab, display, "--port", "0", "--token", TOKEN, audio=True, env=sound.env)


def record_signalling(lab, path, commands=()):
    port = serve(lab).http_port
    tab = Browser(lab).open(f"http://127.0.0.1:{port}/health")
    with lab.capturing(port):
        tab.evaluate(SIGNAL, f"ws://127.0.0.1:{port}{path}?token={TOKEN}", path == "/ws", commands)


def record(lab, dialect, **settings):
    server = serve(lab)
    display = server.display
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


SESSIONS = {
    "document": functools.partial(record, dialect=selkies.Document),
    "upstream-h264": functools.partial(record, dialect=selkies.Upstream),
    "upstream-jpeg": functools.partial(record, dialect=selkies.Upstream, encoder="jpeg"),
    "vnrit": functools.partial(record_signalling, path="/ws", commands=COMMANDS),
    "webrtc": functools.partial(record_signalling, path="/webrtc")}

if __name__ == "__main__":
    record_pcaps.FOLDER = ROOT / "pcaps/selkies"
    record_pcaps.FOLDER.mkdir(exist_ok=True)
    for name in sys.argv[1:] or SESSIONS:
        with tempfile.TemporaryDirectory() as scratch, Recording(scratch, name) as recording:
            SESSIONS[name](recording)
        print(name, flush=True)

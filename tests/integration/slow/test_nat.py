"""WebRTC with the server and Chromium each behind a NAT, and coturn on the network between."""

import types

import pytest

from harness import pictures
from harness.browser import Browser
from harness.network import Network
from harness.server import start_server
from harness.sound import until_right
from harness.waiting import wait_equal
from harness.web import picture_in
from harness.xserver import start_xvfb

COTURN, SERVER, PORT = "198.51.100.1", "198.51.100.2", 8080
STUN = ("--stun", f"stun:{COTURN}")
SPY = """RTCPeerConnection = class extends RTCPeerConnection {
  constructor(...values) { super(...values); window.peer = this; }
};"""
PATH = """async () => {
  const all = await peer.getStats();
  const transport = [...all.values()].find(({type}) => type === "transport");
  const pair = all.get(transport.selectedCandidatePairId);
  return [all.get(pair.localCandidateId).relayProtocol ?? "direct",
          all.get(pair.remoteCandidateId).address];
}"""


@pytest.fixture
def world(lab):
    internet = Network(lab)
    routers = [internet.add_neighbour(prefix) for prefix in ("198.51.100", "203.0.113")]
    home, hotel = (router.add_neighbour(f"10.0.{i}") for i, router in enumerate(routers))
    routers[0].masquerade(PORT, "10.0.0.2")
    routers[1].masquerade()
    coturn = internet.lab.start("turnserver", "-n", "--verbose", "--log-file=stdout", "--no-cli",
                                "--no-tls", "--no-dtls", f"--listening-ip={COTURN}",
                                f"--relay-ip={COTURN}", "--realm=test", "--use-auth-secret",
                                "--static-auth-secret=sh4red", f"--pidfile={lab.folder}/pid",
                                f"--userdb={lab.folder}/users")
    coturn.wait_for(lambda: ":3478" in internet.lab.run("ss", "-ltn").stdout, "coturn")
    display, picture = start_xvfb(lab, (320, 240)), pictures.photo((320, 240), 1)
    display.paint(picture)

    def visit(transport, *options):
        server = start_server(home.lab, display, "--port", PORT, "--bind", "0.0.0.0", "--token",
                              "t0ken", "--log-level", "info", *options)
        if options:
            server.process.wait_for_output(f"the public address is {SERVER}:")
        browser = Browser(
            hotel.lab,
            [f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {SERVER}, EXCLUDE {COTURN}"])
        return browser.open(f"http://{SERVER}:{PORT}/?transport={transport}#token=t0ken",
                            script=SPY)

    def wait_for_picture(page):
        wait_equal(lambda: page.evaluate("() => document.getElementById('badge').innerText"),
                   "Connected")
        until_right(lambda: pictures.psnr(picture_in(page.evaluate("""() => {
          const canvas = Object.assign(document.createElement("canvas"), {width: 320, height: 240});
          canvas.getContext("2d").drawImage(document.querySelector("video"), 0, 0);
          return canvas.toDataURL();
        }""")), picture) < 28, "the picture")
    return types.SimpleNamespace(visit=visit, wait_for_picture=wait_for_picture, hotel=hotel)


@pytest.mark.parametrize("transport", ["webrtc", "vnrit"])
def test_stun_opens_both_nats(world, transport):
    page = world.visit(transport, *STUN)
    world.wait_for_picture(page)
    assert page.evaluate(PATH) == ["direct", SERVER]


def test_a_browser_without_udp_goes_through_the_relay(lab, world):
    world.hotel.drop("meta l4proto udp")
    page = world.visit("webrtc", *STUN, "--turn", f"turn:{COTURN}?transport=tcp",
                       "--turn-secret-file", lab.write("secret", "sh4red\r\n"))
    world.wait_for_picture(page)
    assert page.evaluate(PATH) == ["tcp", SERVER]

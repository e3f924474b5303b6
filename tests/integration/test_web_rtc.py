"""The browser client over WebRTC, on both routes: Chromium against the real server.

The tone in each channel is in test_web_media.py, with the other transports'.
"""

import numpy as np
import pytest

from harness import pictures
from harness.observer import keys_down
from harness.sound import until_right
from harness.waiting import wait_equal, wait_for
from harness.web import SIZE, TOOLBAR_HEIGHT, Desk
from harness.web_relay import Relay

pytest_plugins = ["harness.web_fixtures"]

LABELS = {"webrtc": "WebRTC", "vnrit": "WebRTC (vnrit)"}
PATHS = {"webrtc": "/webrtc", "vnrit": "/ws"}
NO_UDP = "UDP does not get through to the server."
# Holds back the timers of the page that have one of these delays, until the test lets them expire.
HELD_TIMERS = """{
  const {setTimeout, clearTimeout} = window, held = new Map();
  window.setTimeout = (call, delay) => {
    if (!%s.includes(delay)) return setTimeout(call, delay);
    const id = setTimeout(() => {});
    held.set(id, {call, delay});
    return id;
  };
  window.clearTimeout = (id) => held.delete(id) || clearTimeout(id);
  window.expire = (delay) => [...held].some(
    ([id, timer]) => timer.delay === delay && held.delete(id) && (timer.call(), true));
}"""
PATIENCE, WATCHDOG = 3000, 15_000

both_routes = pytest.mark.parametrize("route", LABELS)


def paths(client):
    return client.read("sockets.map((socket) => new URL(socket.url).pathname)")


def video_figure(client, name):
    return client.read(f"""peers.at(-1).getStats().then((report) => [...report.values()].find(
        (entry) => entry.type === "inbound-rtp" && entry.kind === "video").{name})""")


def assert_it_works(desk, client, seed):
    client.wait_for_picture(desk.paint(seed))
    desk.observer.clear()
    client.page.click(*client.at(30, 40))
    client.page.type("Hi é")
    desk.observer.wait_for_text("Hi é")
    assert [(button.number, button.position) for button in desk.observer.buttons] == [
        (1, (30, 40))] * 2
    wait_equal(lambda: keys_down(desk.display), set())


@both_routes
def test_the_picture_is_the_screen_and_input_reaches_x(lab, desk, visit, route):
    client = visit(desk.url(route, host="desk.test"))  # Plain HTTP is enough.
    assert (client.text("transport"), paths(client)[-1]) == (LABELS[route], PATHS[route])
    assert client.read("peers.at(-1).getConfiguration().iceServers") == []
    assert_it_works(desk, client, 1)

    colours = [(255, 0, 0), (0, 255, 0), (0, 0, 255), (0, 0, 0), (255, 255, 255), (200, 120, 40)]
    width = SIZE[0] // len(colours)
    desk.show(np.hstack([pictures.solid((width, SIZE[1]), each) for each in colours]))

    def wrong_colours():
        client.page.screenshot(lab.folder / "window.png")
        shown = pictures.load(lab.folder / "window.png")[TOOLBAR_HEIGHT + 200, width // 2::width]
        return None if np.allclose(shown, colours, atol=6) else str(shown)
    until_right(wrong_colours, "the colours in the window")


@pytest.mark.parametrize("route, framerate", zip(LABELS, ["60", "24"]))
def test_a_resize_needs_no_new_connection(lab, visit, route, framerate):
    desk = Desk(lab, "--framerate", framerate)
    client = visit(desk.url(route), size=(361, 251 + TOOLBAR_HEIGHT))
    connections = len(paths(client))
    client.press_button("Settings")
    client.page.control("radio", "Resize the desktop Its screen follows this window", "check")
    client.press_button("Settings")
    wait_equal(lambda: desk.display.size, (361, 251))
    client.wait_for_picture(desk.paint(1)[:250, :360])
    wait_equal(lambda: (client.box()["width"], client.box()["height"]), (361, 251))

    client.page.devtools("Emulation.setDeviceMetricsOverride", width=SIZE[0], deviceScaleFactor=1,
                         height=SIZE[1] + TOOLBAR_HEIGHT, mobile=False)
    wait_equal(lambda: desk.display.size, SIZE)
    client.wait_for_picture(desk.paint(2))
    assert len(paths(client)) == connections


@both_routes
def test_a_clipboard_of_many_messages_arrives_whole_each_way(desk, visit, device_clipboard, route):
    client = visit(desk.url(route))
    text = route + "".join(f"{n} é😀\n" for n in range(60_000))
    assert len(text.encode()) > 2 * client.read("peers.at(-1).sctp.maxMessageSize")

    desk.copy(f"out {text}")
    wait_for(lambda: "too many to show" in client.read(
        "document.getElementById('clipboard-text').placeholder"), "the text")
    client.press_button("Clipboard")
    client.press_button("Copy")
    device_clipboard.wait_for("async (text) => await navigator.clipboard.readText() === text",
                              f"out {text}")

    client.press_button("Clipboard")  # In so small a window the panel covers the picture.
    client.page.click(*client.at(1, 1))
    device_clipboard.evaluate("(text) => navigator.clipboard.writeText(text)", f"in {text}")
    client.page.press("Control+v")
    wait_equal(desk.paste, f"in {text}")


@both_routes
def test_with_a_tenth_of_the_video_lost_the_picture_moves_and_ends_right(lab, desk, visit, route):
    relay = Relay(lab, desk.port, loss=0.1)
    client = visit(desk.url(route), script=relay.script)
    connections = len(paths(client))
    backdrop = pictures.photo((SIZE[0], 2 * SIZE[1]), 3)
    step = 0
    while step < 40 or relay.dropped < 30:
        step += 1
        shade = (step * 40 % 256,) * 3
        # On an odd row, the seam would be blurred by H.264's halved chroma.
        picture = np.roll(backdrop, 6 * step, axis=0)[:SIZE[1]].copy()
        picture[:32, :32] = shade
        desk.show(picture)
        wait_for(lambda: np.allclose(client.pixel(16, 16), shade, atol=12), f"step {step}")
    client.wait_for_picture(picture)
    assert 0.05 < relay.dropped / relay.packets < 0.15
    assert video_figure(client, "nackCount") > 0
    assert len(paths(client)) == connections


def test_webrtc_comes_after_rfb_and_another_can_be_chosen(desk, visit):
    client = visit(desk.url("auto"), script=HELD_TIMERS % [PATIENCE, WATCHDOG])
    assert (client.text("transport"), paths(client)) == ("WebRTC", ["/webrtc"])
    assert not client.read(f"expire({PATIENCE}) || expire({WATCHDOG})")
    client.press_button("Settings")
    for seed, (label, hint) in enumerate([("JPEG over WebSocket",
                                           "Works in any browser; takes the most data"),
                                          ("WebRTC (vnrit)", "The same, with vnrit's signalling")]):
        client.page.control("radio", f"{label} {hint}", "check")
        client.wait_for_text("transport", label)
        client.wait_for_picture(desk.paint(seed))
    assert client.read("peers.map((peer) => peer.connectionState)") == ["closed", "connected"]


@pytest.mark.parametrize("host, label", [("127.0.0.1", "H.264 over WebSocket"),
                                         ("desk.test", "JPEG over WebSocket")])
def test_with_udp_blocked_it_falls_back_by_itself(lab, desk, visit, host, label):
    relay = Relay(lab, desk.port, blocked=True)
    # So it is not the watchdog that ends the wait.
    client = visit(desk.url("auto", host=host), script=relay.script + HELD_TIMERS % [WATCHDOG])
    assert client.text("transport") == label
    assert client.read("document.getElementById('transport').title") == (
        f"WebRTC did not work, so this is {label}. {NO_UDP}")
    assert client.read("peers.map((peer) => peer.connectionState)") == ["closed"]
    assert_it_works(desk, client, 4)


def test_it_falls_back_when_udp_stops_and_tries_webrtc_again_on_reconnecting(lab, desk, visit):
    relay = Relay(lab, desk.port)
    client = visit(desk.url("auto"), script=relay.script + HELD_TIMERS % [PATIENCE, WATCHDOG])
    assert client.text("transport") == "WebRTC"
    relay.blocked = True
    wait_for(lambda: client.read(f"expire({PATIENCE})"), "a second negotiation")
    client.wait_for_text("transport", "H.264 over WebSocket")
    assert relay.refused > 0

    relay.blocked = False
    client.read("sockets.at(-1).close()")
    client.wait_for_text("transport", "WebRTC")
    assert_it_works(desk, client, 5)


@both_routes
def test_the_watchdog_ends_a_negotiation_and_says_why(lab, desk, visit, route):
    relay = Relay(lab, desk.port, blocked=True)
    client = visit(desk.url(route), connects=False,
                   script=relay.script + HELD_TIMERS % [1000, WATCHDOG])
    wait_for(lambda: relay.refused, "the browser's checks")
    assert client.read(f"expire({WATCHDOG})")
    assert (client.text("notice-heading"), client.text("notice-detail")) == (
        "The connection timed out", NO_UDP)
    relay.blocked = False
    client.press_button("Try now")
    client.wait_for_text("transport", LABELS[route])


@pytest.mark.parametrize("offer, reason", [("{}", ""), ("sdp.replaceAll('H264', 'H263')", "H.264")])
def test_a_silent_server_or_a_refused_offer_leads_to_the_websocket(desk, visit, offer, reason):
    spoil = """WebSocket.prototype.send = ((send) => function (message) {
      if (!this.url.includes("/webrtc")) return send.call(this, message);
      const {type, sdp} = JSON.parse(message), spoilt = %s;
      if (type === "offer" && spoilt.length) send.call(this, JSON.stringify({type, sdp: spoilt}));
      window.offered = true;
    })(WebSocket.prototype.send);""" % offer
    client = visit(desk.url("auto"), connects=False, script=spoil + HELD_TIMERS % [WATCHDOG])
    if not reason:
        wait_for(lambda: client.read("window.offered"), "the offer")
        assert client.read(f"expire({WATCHDOG})")
    client.wait_for_text("transport", "H.264 over WebSocket")
    title = client.read("document.getElementById('transport').title")
    assert reason in title.removeprefix("WebRTC did not work, so this is H.264 over WebSocket.")

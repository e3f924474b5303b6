"""How the browser client gets in, stays connected, and treats what a server sends it."""

import json
import re
import signal
import urllib.parse

import pytest

from harness.lab import ROOT
from harness.observer import Observer
from harness.reverse_proxy import ReverseProxy
from harness.waiting import wait_equal, wait_for
from harness.web import HOSTILE, PATHS, TOKEN, Desk, each_websocket, each_transport
from harness.websocket import fetch

pytest_plugins = ["harness.web_fixtures"]


def test_the_files_are_open_embedded_whole_and_under_a_strict_policy(desk):
    folder = ROOT / "reference_server/web/page"
    for path in folder.rglob("*.*"):
        reply = fetch(desk.port, f"/{path.relative_to(folder)}".removesuffix("index.html"))
        assert (reply.status, reply.body) == (200, path.read_bytes()), path
        policy = reply.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'; script-src 'self';")
        assert "unsafe" not in policy and "*" not in policy
    assert fetch(desk.port, "/api/access").status == 401
    assert fetch(desk.port, f"/api/access?token={urllib.parse.quote(TOKEN)}").status == 200


def test_the_token_is_asked_for_and_kept_over_a_reload(lab, visit):
    desk = Desk(lab)
    client = visit(desk.url("jpeg", token=None), connects=False)
    client.wait_for_text("notice-heading", "This desktop needs a token")
    client.page.type("wrong\n")
    client.wait_for_text("notice-heading", "Wrong token")
    assert client.read("sockets.length") == 0
    client.page.type(f"{TOKEN}\n")
    client.wait_until_connected()

    client.page.devtools("Network.clearBrowserCookies")
    client.read("window.old = true")
    client.receive("system,reload")
    wait_equal(lambda: client.read("window.old"), None)
    client.wait_until_connected()

    client.press_button("Settings")
    client.press_button("Disconnect")
    client.wait_for_text("notice-heading", "Disconnected")
    client.page.press("Enter")
    client.wait_until_connected()


@each_transport
def test_it_recovers_from_a_restart_of_the_server(lab, visit, dialect):
    desk = Desk(lab)
    client = visit(desk.url(dialect))
    desk.server.process.stop()
    client.wait_for_text("notice-heading", "Cannot reach the server")
    picture = desk.paint(2)
    desk.serve()
    client.wait_until_connected()
    client.wait_for_picture(picture)
    observer = Observer(desk.display)
    client.page.type("again")
    observer.wait_for_text("again")


@each_transport
def test_a_hidden_tab_pauses(lab, visit, dialect):
    desk = Desk(lab)
    client = visit(desk.url(dialect))

    def hide(hidden):
        client.page.evaluate("""(value) => {
            Object.defineProperty(document, "hidden", {value, configurable: true});
            document.dispatchEvent(new Event("visibilitychange"));
        }""", hidden)
    hide(True)
    assert {"STOP_VIDEO", "150,0,0,0,0,0,1,224,1,64"} & set(client.read("sent"))
    picture = desk.paint(1)
    hide(False)
    client.wait_for_picture(picture)


@each_transport
def test_a_silent_server_is_told_of_and_then_given_up(lab, visit, dialect):
    desk = Desk(lab)
    client = visit(desk.url(dialect), script="""window.setInterval = ((set) => (call, delay) => {
        if (delay !== 250) return set(call, delay);
        window.tick = call;
    })(setInterval)""")

    def ticks(count):
        """With no message between them."""
        return client.read(f"""for (let n = 0; n < {count}; n++) tick();
            ["badge", "quiet", "notice-heading"].map((id) => document.getElementById(id))
                .map((each) => each.checkVisibility() ? each.innerText : "")""")
    wait_for(lambda: client.read("!!window.tick"), "the pulse")
    badge, banner, _ = ticks(10)
    assert badge == "No answer" and banner.endswith("Try now")
    client.wait_until_connected()
    assert client.read("sockets.length") == 1

    desk.server.process.popen.send_signal(signal.SIGSTOP)
    assert ticks(80) == ["Offline", "", "Connection lost"]
    client.wait_for_text("notice-text", "Waiting for the server to answer.")
    client.press_button("Try now")
    desk.server.process.popen.send_signal(signal.SIGCONT)
    client.wait_until_connected()


def test_two_servers_on_one_host_both_stay_signed_in(lab, visit):
    first, second = Desk(lab), Desk(lab)
    second.server.process.stop()
    second.serve(token="another")
    client = visit(first.url("rfb"))
    for url in (second.url("rfb", "another"), first.url("rfb", None), second.url("rfb", None)):
        client.read("sessionStorage.clear(); window.old = true")
        client.page.devtools("Page.navigate", url=url)
        wait_equal(lambda: client.read("window.old"), None)
        client.wait_until_connected()


def test_a_transport_that_the_browser_lacks_is_explained(desk, visit):
    client = visit(desk.url("webrtc"), script="RTCRtpReceiver.getCapabilities = () => null")
    assert "no H.264 for WebRTC" in client.read("document.getElementById('transport').title")


def test_retries_back_off_from_one_second_to_thirty(lab, visit):
    desk = Desk(lab)
    client = visit(desk.url("h264"))
    client.read("""window.delays = [];
        window.setTimeout = (setTimeout => (call, delay) => {
          if (!String(call).includes("connect")) return setTimeout(call, delay);
          return delays.push(delay) < 8 ? setTimeout(call) : 0;
        })(setTimeout)""")
    desk.server.process.stop()
    wait_equal(lambda: client.read("delays"), [1000 * s for s in (1, 2, 4, 8, 16, 30, 30, 30)])
    assert re.fullmatch(r"Trying again in \d+ s", client.text("countdown"))
    desk.serve(token="another")
    client.press_button("Try now")
    client.wait_for_text("notice-heading", "Wrong token")


@each_websocket
def test_behind_a_reverse_proxy_with_a_prefix(lab, visit, dialect):
    desk = Desk(lab)
    picture = desk.paint(1)
    proxy = ReverseProxy(lab, "/desk/1/", desk.port)
    proxy.passes_upgrades = False
    query = urllib.parse.urlencode({"transport": dialect})
    client = visit(f"https://proxy.test:{proxy.port}/desk/1/?{query}"
                   f"&token={urllib.parse.quote(TOKEN)}", connects=False)
    client.wait_for_text("notice-heading", "The connection was refused")
    proxy.passes_upgrades = True
    client.wait_for_picture(picture)

    path = "/desk/1" + PATHS[dialect]
    assert client.read("sockets.at(-1).url").startswith(f"wss://proxy.test:{proxy.port}{path}?")
    assert (path, True) in proxy.requests
    assert [target for target, _ in proxy.requests if not target.startswith("/desk/1/")] == []
    assert client.read("location.search") == f"?{query}"


@each_transport
def test_view_only_is_told_and_nothing_is_sent(lab, visit, dialect):
    desk = Desk(lab, "--view-only")
    picture = desk.paint(1)
    client = visit(desk.url(dialect), connects=False)
    client.wait_for_text("badge", "View only")
    client.wait_for_picture(picture)
    client.page.click(*client.at(50, 50))
    client.page.type("x")
    assert client.page.control("button", "Keyboard", "isDisabled")
    assert not [message for message in client.read("sent")
                if not re.match("pong|SETTINGS|CLIENT_FRAME_ACK|{|(?!4,|5,)[0-9]", message)]


@pytest.mark.parametrize("dialect", ["h264", "jpeg"])
def test_hostile_text_stays_text(lab, visit, dialect):
    desk = Desk(lab, "--name", HOSTILE)
    client = visit(desk.url(dialect))
    elements = "document.querySelectorAll('img, script').length"
    count = client.read(elements)
    assert client.read("document.querySelector('h1').textContent") == HOSTILE
    assert client.read("document.title").startswith(HOSTILE)
    desk.copy(HOSTILE)
    wait_equal(lambda: client.read("document.getElementById('clipboard-text').value"), HOSTILE)

    escape = 'x"),url("//elsewhere.test/'
    cursor = {"x": 1, "y": 1, "image": escape, "curdata": escape, "handle": 1}
    for message in (f"cursor,{json.dumps(cursor)}", f"stats,{json.dumps({'fps': HOSTILE})}",
                    "stats,null", "s,0,64,AAAA", "s,", "a,!", "clipboard,*", "clipboard_finish",
                    "system,resolution,99999x1", '{"type":"stream_resolution","width":-1}', ""):
        client.receive(message)
    assert "elsewhere" not in client.read("document.getElementById('frame').outerHTML")
    client.wait_for_picture(desk.paint(1))

    assert client.page.evaluate("""(reason) => {
        sockets[0].dispatchEvent(new CloseEvent("close", {reason}));
        return document.getElementById("notice").innerText;
    }""", HOSTILE).split("\n\n")[::2][:2] == ["Connection lost", HOSTILE]
    assert client.read(elements) == count

    assert client.read("try { document.body.innerHTML = 'x' } catch { 'refused' }") == "refused"
    wait_equal(lambda: client.read("faults"), ["require-trusted-types-for"])
    client.read("faults.length = 0")

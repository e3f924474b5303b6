"""Guests, and who is connected, with real files and a real browser. tests/server has the rules."""

import re

import pytest

from harness.observer import Observer
from harness.rdp_clients import xfreerdp
from harness.server import start_server
from harness.waiting import wait_equal
from harness.web import Desk
from harness.xserver import start_xvfb

pytest_plugins = ["harness.web_fixtures"]


def test_the_second_password_of_vncpasswd_is_a_guests_and_all_is_logged(lab):
    stored = lab.run("tigervncpasswd", "-f", input=b"owner-pw\nguest-pw\n", text=False).stdout
    display = start_xvfb(lab, (320, 240))
    observer = Observer(display)
    server = start_server(lab, display, "--rfbauth", lab.write("passwd", stored), "--rdp", 0)
    for password in ("guest-pw", "owner-pw"):
        viewer = server.connect(password=password)
        viewer.type(password)
        viewer.refresh()
        viewer.close()
    observer.wait_for_text("owner-pw")
    xfreerdp(lab, start_xvfb(lab), server.rdp_port, password="guest-pw", options=["/sec:nla"])

    wait_equal(lambda: sorted(re.findall(r"127\.0\.0\.1:\d+: (logged in over \w+|left).*\((.*)\)",
                                         server.process.stderr)),
               [("left", "a guest, view only"), ("left", "full rights"),
                ("logged in over rdp", "a guest, view only"),
                ("logged in over rfb", "a guest, view only"),
                ("logged in over rfb", "full rights")])
    assert "-pw" not in server.process.stderr


@pytest.mark.parametrize("transport", ["rfb", "webrtc"])
def test_the_owner_sees_a_guest_and_sends_them_away(lab, visit, transport):
    desk = Desk(lab, "--view-token-file", lab.write("guest token", "guest\n"))
    observer = Observer(desk.display)
    guest = visit(desk.url(transport, token="guest"), connects=False)
    guest.wait_for_text("badge", "View only")
    owner = visit(desk.url("rfb"))
    owner.page.type("mine")
    observer.wait_for_text("mine")

    guest.press_button("People")
    wait_equal(lambda: re.findall("You|Someone|Guest|Full control|Disconnect",
                                  guest.text("people-list")),
               ["You", "Guest", "Someone", "Full control"])
    owner.press_button("People")
    address = owner.page.wait_for(
        "() => document.querySelector('#people li span')?.firstChild.data")
    owner.press_button(f"Disconnect {address}")
    guest.wait_for_text("notice-text", "Someone else who is connected has disconnected you.")
    wait_equal(lambda: "Guest" in owner.text("people-list"), False)

    guest.press_button("Connect")
    guest.wait_for_text("badge", "View only")

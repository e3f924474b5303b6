"""Remmina as a person uses it. The places of its buttons are those of version 1.4.29."""

import numpy as np

from harness import pictures
from harness.observer import Observer
from harness.rdp_clients import RdpServer
from harness.server import start_server
from harness.sound import SoundServer
from harness.viewer_survey import remmina
from harness.viewers import start_cursorless_xvfb
from harness.waiting import wait_equal, wait_for
from test_rdp_channels import copy, pasted
from test_rdp_sound import Recording

SIZE = (400, 300)


def start(lab, target, env=()):
    screen = start_cursorless_xvfb(lab, (1000, 700))
    screen.start("openbox", "--startup", f"touch {lab.folder}/managed")
    wait_for((lab.folder / "managed").exists, "the window manager")
    return screen, lab.start("remmina", "-c", target,
                             env={**remmina(lab).env, **screen.env, **dict(env)})


def answer_prompts(screen, password):
    def panel_ends_between(top, bottom):
        column = screen.grab((780, 0, 1, 700))[:, 0, 0]
        return column[top] > 200 and column[bottom] == 0
    wait_for(lambda: panel_ends_between(380, 400), "the question about the certificate")
    screen.run("xdotool", "mousemove", 281, 350, "click", 1)
    wait_for(lambda: panel_ends_between(530, 560), "the prompt for a password")
    screen.run("xdotool", "type", f"me\t{password}")
    screen.run("xdotool", "mousemove", 403, 484, "click", 1)


def wait_for_picture(screen, picture):
    def is_shown():
        seen, (height, width) = screen.grab(), picture.shape[:2]
        corners = np.argwhere(np.all(seen == picture[0, 0], axis=2))[:100]
        return any(np.array_equal(seen[y:y + height, x:x + width], picture) for y, x in corners)
    wait_for(is_shown, "the exact picture")


def test_with_its_defaults_it_prompts_shows_types_and_copies(lab):
    desktop = start_cursorless_xvfb(lab, SIZE)
    desktop.paint(pictures.noise(SIZE))
    screen, _ = start(lab, f"rdp://127.0.0.1:{RdpServer(lab, desktop).port}")
    answer_prompts(screen, "test")
    wait_for_picture(screen, desktop.grab())

    observer = Observer(desktop)
    screen.run("xdotool", "mousemove", 550, 350, "click", 1, "type", "Hello!")
    observer.wait_for_text("Hello!")
    copy(screen, "from Remmina é")
    wait_equal(lambda: pasted(desktop), "from Remmina é")
    copy(desktop, "to Remmina €")
    wait_equal(lambda: pasted(screen), "to Remmina €")


def test_it_knows_a_wrong_password_for_one(lab):
    server = RdpServer(lab, start_cursorless_xvfb(lab, SIZE))
    screen, process = start(lab, f"rdp://127.0.0.1:{server.port}")
    answer_prompts(screen, "wrong")
    process.wait_for_output("ERRCONNECT_LOGON_FAILURE")


def test_when_told_to_it_plays_sound_and_resizes_the_desktop(lab):
    desktop, sound, recording = start_cursorless_xvfb(lab,
                                                      (1000, 700)), SoundServer(lab), Recording(lab)
    sound.play_tones()
    server = RdpServer(lab, desktop, sound_server=sound)
    profile = lab.write(
        "desk.remmina",
        f"[remmina]\nname=desk\nprotocol=RDP\nserver=127.0.0.1:{server.port}\nsound=local\nscale=2")
    screen, _ = start(lab, profile, recording.sound_server.env)
    answer_prompts(screen, "test")
    recording.wait_for_tones()
    screen.run("xdotool", "getactivewindow", "windowsize", 700, 500)
    wait_for(lambda: 600 < desktop.size[0] < 700, "the window's size")


def test_over_vnc_it_takes_the_kept_certificate_as_its_ca_file(lab):
    desktop = start_cursorless_xvfb(lab, SIZE)
    desktop.paint(pictures.noise(SIZE))
    server = start_server(lab, desktop, "--tls")
    profile = lab.write("desk.remmina", f"""[remmina]
name=Desk
protocol=VNC
server=127.0.0.1:{server.port}
colordepth=32
quality=9
cacert={lab.home}/.local/state/deskproto/certificate.pem
""")
    screen, _ = start(lab, profile)
    wait_for_picture(screen, desktop.grab())

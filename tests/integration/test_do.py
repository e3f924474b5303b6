"""`deskproto do` against real servers, judged by what their displays then hold."""

import pytest
from PIL import Image

from harness import pictures
from harness.certificates import make_certificate
from harness.embedded import PASSWORD, picture_of_example, start_example, start_polled_server
from harness.lab import free_port, program
from harness.mock import Mock
from harness.observer import Observer, buttons_down, keys_down
from harness.peers import start_qemu, start_x11vnc, start_xtigervnc, start_xtightvnc
from harness.server import start_server
from harness.waiting import wait_equal
from harness.xserver import start_xvfb

SIZE = (320, 240)
PICTURE = pictures.mixed(SIZE)


def command(lab, url, *arguments):
    return (program("deskproto"), "do", url, "--password-file", lab.write("password", PASSWORD),
            *arguments)


def do(lab, url, *arguments, **options):
    return lab.run(*command(lab, url, *arguments), cwd=lab.folder, **options)


def start_ours(lab, size, password):
    return start_server(lab, start_xvfb(lab, size), password=password)


def start_tigervnc_as_it_comes(lab, size, password):
    return start_xtigervnc(lab, size, password=password, flags=["-SecurityTypes", "TLSVnc"])


@pytest.fixture
def tigervnc(lab):
    server = start_tigervnc_as_it_comes(lab, SIZE, PASSWORD)
    server.display.paint(PICTURE)
    return server


@pytest.mark.parametrize("start", [start_ours, start_tigervnc_as_it_comes, start_x11vnc])
def test_keys_and_the_pointer_reach_an_application(lab, start):
    server = start(lab, SIZE, password=PASSWORD)
    application = Observer(server.display)
    do(lab, server.url, "move", 30, 40, "click", "left", "click", 3, "scroll", -2, "drag", 90, 99,
       "type", "Hi, <you> #1!", "key", "ctrl-alt-del")
    wait_equal(lambda: [(b.number, b.position) for b in application.buttons],
               [(1, (30, 40))] * 2 + [(3, (30, 40))] * 2 + [(4, (30, 40))] * 4
               + [(1, (30, 40)), (1, (90, 99))])
    application.wait_for_text("Hi, <you> #1!\x7f")
    assert [key.state for key in application.keys if key.keysym == 0xFFFF][0] == 4 | 8
    wait_equal(lambda: (bool(keys_down(server.display)), bool(buttons_down(server.display))),
               (False, False))


@pytest.mark.parametrize("start", [start_ours, start_tigervnc_as_it_comes, start_xtightvnc])
def test_a_screenshot_is_the_screen(lab, start):
    server = start(lab, SIZE, password=PASSWORD)
    server.display.paint(PICTURE)
    do(lab, server.url, "screenshot", "screen.png")
    assert not pictures.difference(pictures.load(lab.folder / "screen.png"), PICTURE)


def test_a_screenshot_of_qemu_is_its_screen(lab):
    machine = start_qemu(lab, PASSWORD)
    do(lab, machine.url, "wait-still", "screenshot", "screen.png", "--still", 0.2)
    assert not pictures.difference(pictures.load(lab.folder / "screen.png"), machine.grab())


def test_waits_end_when_the_screen_obliges(lab, tigervnc):
    pictures.save((later := pictures.text(SIZE, 7))[50:90, 20:120], lab.folder / "part.png")
    run = lab.start(*command(lab, tigervnc.url, "move", 5, 6, "wait-change", "move", 7, 8,
                             "expect", "part.png", 20, 50, "wait-still", "screenshot", "end.png"),
                    cwd=lab.folder)
    run.wait_for(lambda: tigervnc.display.pointer == (5, 6), "the first step")
    tigervnc.display.paint(pictures.noise(SIZE))
    run.wait_for(lambda: tigervnc.display.pointer == (7, 8), "the step after the change")
    tigervnc.display.paint(later)
    assert run.wait() == 0
    assert not pictures.difference(pictures.load(lab.folder / "end.png"), later)


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "P", "L"])
def test_expect_reads_a_png_of_any_kind(lab, tigervnc, mode):
    grey = Image.fromarray(pictures.text(SIZE)).convert("L")
    tigervnc.display.paint(pictures.load(save(grey, lab.folder / "grey.png")))
    do(lab, tigervnc.url, "expect", save(grey.convert(mode), lab.folder / "my part.png"), 0, 0)


def save(image, path):
    image.save(path)
    return path


@pytest.mark.parametrize("steps, words", [
    (["wait-change"], "step 1 (wait-change): the screen has not changed within 3 s"),
    (["expect", "black.png", 0, 0], "pixels differ"),
    (["expect", "black.png", 319, 0], "it reaches past the screen of 320x240")])
def test_a_wait_in_vain_exits_with_1_and_goes_no_further(lab, tigervnc, steps, words):
    pictures.save(pictures.solid((50, 50), (0, 0, 1)), lab.folder / "black.png")
    run = do(lab, tigervnc.url, "--timeout", 3, *steps, "move", 1, 2, check=False)
    assert run.returncode == 1 and words in run.stderr
    assert tigervnc.display.pointer != (1, 2)


def test_resizing(lab, tigervnc):
    do(lab, tigervnc.url, "resize", "500x300", "screenshot", "screen.png")
    assert tigervnc.display.size == (500, 300)
    assert pictures.load(lab.folder / "screen.png").shape == (300, 500, 3)
    refused = do(lab, start_xtightvnc(lab, SIZE).url, "resize", "500x300", check=False)
    assert refused.returncode == 1 and "the server has refused" in refused.stderr


@pytest.mark.parametrize("start", [start_ours, start_tigervnc_as_it_comes])
def test_the_clipboard_both_ways(lab, start):
    server = start(lab, SIZE, password=PASSWORD)
    run = lab.start(*command(lab, server.url, "copy", "to λ", "clipboard"))
    run.wait_for(lambda: server.display.paste() == "to λ", "the text")
    server.display.copy("from\nλ")
    assert (run.wait(), run.stdout) == (0, "from\nλ\n")


@pytest.mark.parametrize("encoding, newline", [("utf-8", "\n"), ("utf-8-sig", "\r\n")])
def test_steps_from_a_file_or_standard_input(lab, tigervnc, encoding, newline):
    application = Observer(tigervnc.display)
    text = newline.join(["# Log in", "  TYPE two words ", "", 'type " é"', "key\tEnter"])
    do(lab, tigervnc.url, "--file", lab.write("steps.txt", text.encode(encoding)))
    do(lab, tigervnc.url, input=text)
    application.wait_for_text("two words é\r" * 2)


@pytest.mark.parametrize("steps, words", [
    (["tpye", "a"], "step 2: there is no step 'tpye'"),
    (["key", "ctrl-alt-dle"], "step 2 (key): there is no key 'dle'"),
    (["move", 5], "write it as 'move X Y'"),
    (["move", "five", 5], "X is a number from 0 to 65535, not 'five'"),
    (["click", "lift"], "left, middle or right"),
    (["resize", "800*600"], "write a size like 1024x768"),
    (["type", "a\x07"], "cannot be typed"),
    (["expect", "absent.png", 0, 0], "cannot read 'absent.png'"),
    (["screenshot", "absent/screen.png"], "absent/screen.png")])
def test_a_mistyped_step_is_refused_before_anything_is_sent(lab, steps, words):
    mock = Mock(lab)
    run = do(lab, mock.url, "type", "a", *steps, check=False)
    assert (run.returncode, mock.connections) == (2, 0)
    assert words in run.stderr


def test_what_keeps_it_out_is_named(lab):
    url = start_example(lab).url
    for arguments, words in [
            ([url], "give a password with --password-file"),
            ([url, "--password-file", lab.write("wrong", "guess")], "Wrong password"),
            ([f"127.0.0.1::{free_port()}"], "Connection refused")]:
        run = lab.run(program("deskproto"), "do", *arguments, "key", "a", check=False)
        assert run.returncode == 2 and words in run.stderr


def test_a_key_is_trusted_only_when_told(lab):
    _, certificate, _, key = make_certificate(lab).options
    for security, trust in (("RA2_256", None), ("X509Vnc", ["--ca-file", certificate])):
        server = start_polled_server(lab, SIZE, security, certificate, key)
        refused = do(lab, server.url, "key", "a", check=False)
        assert refused.returncode == 2 and "give --fingerprint" in refused.stderr
        do(lab, server.url, *trust or ["--fingerprint", server.fingerprint], "key", "b")
        assert server.process.wait_for_output(r"^key (\d+)")[1] == "98"


def test_through_a_websocket(lab):
    server = start_server(lab, start_xvfb(lab, SIZE), "--port", 0, "--token", "T0KEN")
    server.display.paint(PICTURE)
    do(lab, f"ws://127.0.0.1:{server.http_port}/websockify", "--token", "T0KEN", "screenshot",
       "screen.png")
    assert not pictures.difference(pictures.load(lab.folder / "screen.png"), PICTURE)


def test_it_follows_a_screen_that_grows(lab):
    pictures.save(picture_of_example((900, 700)), lab.folder / "whole.png")
    do(lab, start_example(lab).url, "resize", "900x700", "expect", "whole.png", 0, 0)

"""Copied text, between viewers and X applications."""

import pytest
from Xlib import X, Xatom
from Xlib.protocol import event

from harness.rfb import Encoding
from harness.server import start_server
from harness.waiting import wait_equal, wait_for
from harness.xserver import start_xvfb

MIB = 1 << 20


def long_text(size):
    """No two lines are alike, so that a lost or repeated piece shows."""
    return "".join(f"{line:015}\n" for line in range(size // 16))


class Desk:
    def __init__(self, lab, *options):
        self.display = start_xvfb(lab)
        self.server = start_server(lab, self.display, *options)
        self.clipboard = self.display.x.get_atom("CLIPBOARD")
        self.copy = self.display.copy
        self.viewers = []

    def connect(self, extended=False):
        viewer = self.server.connect(
            encodings=[Encoding.RAW, *[Encoding.EXTENDED_CLIPBOARD] * extended])
        self.viewers.append(viewer)
        viewer.refresh()
        if extended:
            viewer.until(lambda: viewer.clipboard_caps, "the capabilities")
            viewer.refresh()
        return viewer

    def paste(self, *options, selection="clipboard"):
        return self.display.run("xclip", "-o", "-selection", selection, *options, text=False,
                                check=False).stdout

    def own(self):
        """Takes the clipboard, leaving the test to answer the requests."""
        window = self.display.root.create_window(0, 0, 1, 1, 0, 0, X.InputOnly)
        window.set_selection_owner(self.clipboard, X.CurrentTime)
        self.display.x.sync()

    def next_request(self):
        def pending():
            while self.display.x.pending_events():
                if (found := self.display.x.next_event()).type == X.SelectionRequest:
                    return found
        return wait_for(pending, "a request for the clipboard")

    def answer(self, request, content):
        if content is not None:
            request.requestor.change_property(request.property, request.target, 8, content)
        request.requestor.send_event(event.SelectionNotify(
            time=request.time, requestor=request.requestor, selection=request.selection,
            target=request.target, property=X.NONE if content is None else request.property))
        self.display.x.sync()


@pytest.fixture(scope="module")
def shared_desk(module_lab):
    return Desk(module_lab)


@pytest.fixture
def desk(shared_desk):
    yield shared_desk
    while shared_desk.viewers:
        shared_desk.viewers.pop().close()


def next_text(viewer):
    """Bytes from a plain message, or text from an extended one."""
    return viewer.until(lambda: viewer.cut_texts or viewer.clipboards, "copied text").pop(0)


def offer(viewer, text):
    viewer.offer_clipboard(text)
    assert viewer.receive() == 3


def test_plain_cut_text_is_latin1(desk):
    viewer = desk.connect()
    desk.copy("ä")
    assert next_text(viewer) == b"\xE4"
    viewer.cut_text(b"\xF6")
    wait_equal(desk.paste, "ö".encode())
    assert desk.paste("-t", "STRING") == b"\xF6"
    assert desk.paste(selection="primary") == "ö".encode()
    assert {b"UTF8_STRING", b"STRING", b"TARGETS"} <= set(desk.paste("-t", "TARGETS").split())
    assert desk.paste("-t", "image/png") == b""


def test_unicode_travels_both_ways(desk):
    modern, old = desk.connect(extended=True), desk.connect()
    desk.copy("日本語 😀")
    assert next_text(modern) == "日本語 😀"
    assert next_text(old) == b"??? ?"
    offer(modern, "😀 語本日 ü")
    wait_equal(desk.paste, "😀 語本日 ü".encode())
    assert next_text(old) == b"? ??? \xFC"


def test_line_ends_suit_each_side(desk):
    modern, old = desk.connect(extended=True), desk.connect()
    desk.copy("a\nb\r\nc")
    assert next_text(modern) == "a\r\nb\r\nc"
    assert next_text(old) == b"a\nb\nc"
    offer(modern, "d\r\ne\r\n")
    wait_equal(desk.paste, b"d\ne\n")


@pytest.mark.parametrize("size", [MIB, 5 * MIB])
def test_long_text_travels_in_pieces(desk, size):
    text = long_text(size)
    modern, old = desk.connect(extended=True), desk.connect()
    desk.copy(text)
    assert next_text(modern) == text.replace("\n", "\r\n")
    if size <= MIB:
        assert next_text(old) == text.encode()
    else:
        desk.server.process.wait_for_output(f"did not send a clipboard of {size} bytes")
    old.cut_text(text[::-1].encode())
    wait_for(lambda: desk.paste() == text[::-1].encode(), "the viewer's text")


def test_text_that_fits_is_provided_to_a_viewer_that_never_asks(desk):
    """LibVNCClient 0.9.15 sends no capabilities, and does nothing with `notify`."""
    viewer = desk.server.connect(encodings=[Encoding.RAW, Encoding.EXTENDED_CLIPBOARD])
    desk.viewers.append(viewer)
    viewer.extended_clipboard = lambda *message: None
    viewer.until(lambda: viewer.clipboard_caps, "the capabilities")
    viewer.refresh()
    desk.copy("hello λ")
    assert next_text(viewer) == "hello λ"


def test_text_over_the_limit_is_dropped_and_all_carry_on(lab):
    desk = Desk(lab, "--clipboard-limit", 1024)
    viewer = desk.connect()
    for count, text in enumerate([long_text(3 * MIB), "x" * 1025], 1):
        # xclip serves one request at a time, so this also shows that ours was seen through.
        desk.copy(text).wait_for_output("request number 2")
        wait_equal(lambda: desk.server.process.stderr.count("limit of 1024"), count)
        assert desk.paste() == text.encode()
    desk.copy("y" * 1024)
    assert next_text(viewer) == b"y" * 1024

    viewer.cut_text(b"z" * 1025)
    viewer.refresh()
    wait_equal(lambda: desk.server.process.stderr.count("1024"), 3)
    assert desk.paste() == b"y" * 1024
    viewer.cut_text(b"z" * 1024)
    wait_equal(desk.paste, b"z" * 1024)


def test_text_is_not_echoed_to_its_sender(desk):
    sender, other = desk.connect(), desk.connect()
    sender.cut_text(b"mine")
    assert next_text(other) == b"mine"
    desk.own()  # As a clipboard manager does.
    desk.answer(desk.next_request(), b"mine")
    desk.copy("next")
    assert next_text(sender) == next_text(other) == b"next"


def test_an_application_without_utf8_is_asked_for_latin1(desk):
    viewer = desk.connect(extended=True)
    desk.own()
    desk.answer(desk.next_request(), None)
    request = desk.next_request()
    assert request.target == Xatom.STRING
    desk.answer(request, b"\xC3\xA4")
    assert next_text(viewer) == "Ã¤"


def test_a_late_answer_does_not_replace_newer_text(desk):
    viewer = desk.connect()
    desk.own()
    request = desk.next_request()
    desk.copy("newer")
    assert next_text(viewer) == b"newer"
    desk.answer(request, b"older")
    desk.copy("newest")
    assert next_text(viewer) == b"newest"


def test_pictures_and_mere_selections_stay_on_the_desktop(desk):
    viewer = desk.connect()
    desk.copy(b"\x89PNG\r\n", "-t", "image/png")
    assert desk.paste("-t", "image/png") == b"\x89PNG\r\n"
    desk.copy("selected", selection="primary")
    desk.copy("copied")
    assert next_text(viewer) == b"copied"


def test_odd_text_is_cleaned(desk):
    viewer = desk.connect(extended=True)
    desk.copy(b"a\0b\xFF")
    assert next_text(viewer) == "abÿ"


def test_empty_text_clears_the_clipboard(desk):
    viewer = desk.connect()
    viewer.cut_text(b"secret")
    wait_equal(desk.paste, b"secret")
    viewer.cut_text(b"")
    wait_equal(desk.paste, b"")
    desk.own()
    desk.answer(desk.next_request(), b"full")
    assert next_text(viewer) == b"full"
    desk.own()
    desk.answer(desk.next_request(), b"")
    assert next_text(viewer) == b""


def test_text_outlives_the_viewer_that_sent_it(desk):
    viewer = desk.connect()
    viewer.cut_text(b"kept")
    viewer.close()
    wait_equal(desk.paste, b"kept")


def test_text_copied_before_a_viewer_came_is_not_sent_to_it(lab):
    desk = Desk(lab)
    desk.copy("private")
    viewer = desk.connect()
    desk.copy("shared")
    assert next_text(viewer) == b"shared"

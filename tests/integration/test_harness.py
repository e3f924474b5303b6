"""The tests' own client and painter are right about servers that are not ours."""

import pytest

from harness import pictures
from harness.observer import Observer
from harness.peers import PEERS, start_xtigervnc
from harness.pixel_format import RGB565
from harness.rfb import Encoding, Refused
from harness.waiting import wait_equal


@pytest.mark.parametrize("password", [None, "secret"])
@pytest.mark.parametrize("name", PEERS)
def test_client_sees_the_screen(lab, name, password):
    peer = PEERS[name](lab, password=password)
    if peer.display:
        peer.display.paint(pictures.mixed(peer.display.size))
    client = peer.connect(encodings=[Encoding.RAW, Encoding.CURSOR, Encoding.POINTER_POSITION])
    client.refresh()
    client.wait_for_picture(pictures.mixed(client.size) if peer.display else peer.grab())
    if password:
        with pytest.raises(Refused):
            peer.connect(password="wrong")


def test_client_speaks_older_versions_and_extensions(lab):
    peer = start_xtigervnc(lab)
    observer = Observer(peer.display)
    for version in ("3.3", "3.7"):
        client = peer.connect(version=version, pixel_format=RGB565, encodings=list(Encoding))
        client.refresh()
        client.sync()
        client.wait_for_picture(peer.grab(), tolerance=8)
        assert client.clipboard_caps and client.continuous_ends and client.layouts
    client.type("Hi!")
    observer.wait_for_text("Hi!")


def test_a_paste_in_latin_1_neither_raises_nor_passes_for_the_text(lab):
    display = start_xtigervnc(lab).display
    display.start("xclip", "-quiet", "-selection", "clipboard", lab.write("copied", b"caf\xe9"))
    wait_equal(display.paste, "caf\N{REPLACEMENT CHARACTER}")

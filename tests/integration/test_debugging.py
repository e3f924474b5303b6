"""The options of `dump`, `render`, `record` and `grid` that help to find a fault."""

import json
import re
import socket

import pytest

from harness import packets, peers, pictures
from harness.browser import Browser
from harness.certificates import make_certificate
from harness.check import check
from harness.lab import ROOT, program
from harness.mock import Mock
from harness.packets import Dialogue, log_in, raw, request, text, update
from harness.pixel_format import RGB888

SIZE = (8, 4)
WHOLE = (0, 0, *SIZE)
FIRST, SECOND = pictures.noise(SIZE, 1), pictures.noise(SIZE, 2)


def deskproto(lab, *arguments):
    return lab.run(program("deskproto"), *arguments, check=False)


def save(lab, *dialogues):
    return lab.write("made.pcap", packets.pcap([each for one in dialogues for each in one.packets]))


def rendered(lab, capture, *options):
    result = lab.run(program("deskproto"), "render", capture, "--png", lab.folder / "a.png",
                     *options)
    return pictures.load(lab.folder / "a.png"), result.stdout


def two_updates():
    """They come 10 ms and 30 ms after their requests, which are a second apart."""
    session = log_in(Dialogue(), SIZE, RGB888)
    for start, delay, picture in ((1, 0.01, FIRST), (2, 0.03, SECOND)):
        count = len(session.packets)
        session.client(request(WHOLE)).server(update(raw(picture, RGB888)))
        session.packets[count:] = [packet.but(time=time) for packet, time in zip(
            session.packets[count:], (start, start + delay), strict=True)]
    return session


def test_only_prints_the_types_that_are_named(lab):
    capture = save(lab, two_updates())
    records, _ = packets.dump(lab, capture, "--only", "serverinit,Rectangle")
    assert [each["type"] for each in records] == ["ServerInit", "Rectangle", "Rectangle"]
    misspelt = deskproto(lab, "dump", capture, "--only", "Rect")
    assert misspelt.stdout == "" and "Rectangle" in misspelt.stderr


def test_statistics(lab):
    capture = save(lab, two_updates())
    (record,), _ = packets.dump(lab, capture, "--stats")
    fields = record["fields"]
    assert fields["encodings"] == {"Raw": {"rectangles": 2, "pixels": 64, "bytes": 2 * (12 + 128)}}
    assert fields["request-to-update-ms"] == {"count": 2, "median": 10, "p95": 30, "max": 30}
    assert fields["updates-per-second"] == pytest.approx(2 / 2.03, abs=0.01)
    assert fields["messages"]["client"]["FramebufferUpdateRequest"] == 2
    assert re.search(r"Raw +2 +64 +280 +35.00\n", deskproto(lab, "dump", capture, "--stats").stdout)


def test_the_bytes_by_encoding_add_up_to_what_tshark_counts(lab):
    capture = ROOT / "pcaps/rfb/tigervnc-tight.pcap"
    (record,), _ = packets.dump(lab, capture, "--stats")
    port = packets.dump(lab, capture)[0][0]["fields"]["server"].split(":")[1]
    sizes = lab.run("tshark", "-r", capture, "-Y", f"tcp.srcport == {port}", "-T", "fields", "-e",
                    "tcp.len").stdout.split()
    counted = sum(each["bytes"] for each in record["fields"]["encodings"].values())
    # The rest is the handshake, cursors and other messages.
    assert 0.98 < counted / sum(map(int, sizes)) < 1


@pytest.mark.parametrize("at, picture", [(1.5, FIRST), (2.02, FIRST), (2.03, SECOND), (99, SECOND)])
def test_the_picture_at_a_time(lab, at, picture):
    assert not pictures.difference(rendered(lab, save(lab, two_updates()), "--at", at)[0], picture)


def test_a_time_before_any_picture(lab):
    result = deskproto(lab, "render", save(lab, two_updates()), "--png", lab.folder / "a", "--at",
                       0.5)
    assert result.returncode == 1 and "raise --at" in result.stderr


def test_render_takes_the_first_session_that_has_what_is_asked_for(lab):
    blind = log_in(Dialogue(client_port=40001), SIZE, RGB888)
    picture, said = rendered(lab, save(lab, blind, two_updates()))
    assert not pictures.difference(picture, SECOND) and "connection 2" in said
    mixed = lab.folder / "mixed.pcapng"
    lab.run("mergecap", "-a", "-w", mixed, ROOT / "pcaps/rdpsnd/xrdp-rdesktop.pcap",
            save(lab, two_updates()))
    assert not pictures.difference(rendered(lab, mixed)[0], SECOND)


@pytest.mark.parametrize("option, capture", [("--png", "rfb/tigervnc-tight.pcap"),
                                             ("--wav", "rdpsnd/xrdp-rdesktop.pcap")])
def test_a_rendering_that_does_not_fit_leaves_the_old_file(lab, option, capture):
    old = lab.write("old", "old")
    result = lab.under("prlimit", "--fsize=100").run(
        program("deskproto"), "render", ROOT / "pcaps" / capture, option, old, check=False)
    assert (result.returncode, old.read_text()) == (2, "old")
    assert re.fullmatch(r".*File too large.*\n", result.stderr)


def test_cut_text_is_shown_as_it_was_sent(lab):
    session = log_in(Dialogue(), SIZE, RGB888).server(b"\3\0\0\0" + text(b"a\r\nb\r\xe9"))
    records, _ = packets.dump(lab, save(lab, session), "--only", "ServerCutText")
    assert "a\r\nb\r\xe9" in records[0]["fields"].values()


def test_ultravnc_s_second_list_of_types_is_followed(lab):
    session = Dialogue().server(b"RFB 003.008\n").client(b"RFB 003.008\n")
    session.server(b"\2\x11\2").client(b"\x11").server(b"\xff" * 4 + b"\1\2").client(b"\2")
    session.server(bytes(range(16))).client(bytes(16)).server(bytes(4)).client(b"\1")
    session.server(packets.server_init(SIZE, RGB888))
    capture = save(lab, session.client(request(WHOLE)).server(update(raw(FIRST, RGB888))))
    records, _ = packets.dump(lab, capture, "--only", "SecurityChoice")
    assert len(records) == 2 and not pictures.difference(rendered(lab, capture)[0], FIRST)


def record(lab, server, *options):
    capture = lab.folder / "session.pcapng"
    recorder = lab.start(program("deskproto"), "record", "--listen", "127.0.0.1:0", "--to",
                         f"127.0.0.1:{server.port}", "-o", capture, *options)
    return recorder, recorder.wait_for_output(r"viewer at (\S+)\.")[1], capture


@pytest.mark.parametrize("types, hide, warning", [
    ("TLSVnc,VncAuth", False, "now encrypted by TLSVnc"), ("TLSVnc,VncAuth", True, None),
    ("TLSVnc", True, "only encrypted types")])
def test_record_warns_of_encryption_or_hides_it(lab, types, hide, warning):
    server = peers.start_xtigervnc(lab, (64, 48), password="secret",
                                   flags=["-SecurityTypes", types])
    recorder, address, capture = record(lab, server, *["--hide-encrypted"] * hide)
    login = ("--password-file", lab.write("password", "secret"))
    lab.run(program("deskproto"), "do", address, *login, "--security", "TLSVnc,VncAuth",
            "screenshot", lab.folder / "seen.png")
    assert warning in recorder.stderr if warning else "Warning" not in recorder.stderr
    recorder.wait_for_output("and the server")
    replay = deskproto(lab, "replay", capture, server.url, *login)
    assert replay.returncode == (1 if warning else 0)
    assert ("encrypted by security type 258 (TLSVnc)" in replay.stderr) == bool(warning)


def test_record_warns_of_tls_from_the_first_byte(lab):
    listener = lab.enter_context(socket.create_server(("127.0.0.1", 0)))
    server = type("Server", (), {"port": listener.getsockname()[1]})
    recorder, address, _ = record(lab, server)
    with socket.create_connection(("127.0.0.1", int(address.split(":")[1]))) as plain:
        with make_certificate(lab).client.wrap_socket(plain, server_hostname="127.0.0.1",
                                                      do_handshake_on_connect=False) as secure:
            secure.setblocking(False)
            with pytest.raises(OSError):
                secure.do_handshake()
            recorder.wait_for_output("now encrypted by TLS")


def test_a_grid_can_be_read_on_a_phone(lab):
    report = lab.write("tiger.json", json.dumps(check(lab, (mock := Mock(lab)).url).report))
    page = lab.folder / "grid.html"
    lab.run(program("deskproto"), "grid", *(f"Tiger{n}/Xvnc={report}" for n in range(6)), "--all",
            "--html", page)
    assert re.search(rf"Tiger0/Xvnc</dt><dd><code>{mock.url}</code>, \d{{4}}-", page.read_text())
    shown = Browser(lab).open(page.as_uri(), size=(375, 667))
    corner, name, reason = shown.evaluate("""() => {
        const sheet = [...document.querySelectorAll(".sheet")].at(-1);
        sheet.scrollIntoView();
        sheet.scrollTo(9999, 3000);
        const box = sheet.getBoundingClientRect();
        const at = (x, y) => document.elementFromPoint(x, y).closest("th, td").innerText;
        return [at(box.right - 30, box.top + 15), at(box.left + 20, box.top + 200),
                sheet.querySelector("td.skip small").checkVisibility()];
    }""")
    assert corner == "Tiger5/Xvnc" and name.startswith("rfb.") and reason
    shown.screenshot(lab.folder / "grid.png")

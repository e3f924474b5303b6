"""However a session was captured, it reads the same; and a damaged capture says what is wrong."""

import gzip
import random
import struct
import subprocess

import pytest

from harness import packets, pictures
from harness.lab import program
from harness.packets import PCAPS, Dialogue, cut, dump, load, pcap
from harness.pixel_format import RGB888, PixelFormat

SESSION = "tigervnc-tight"
CLEAN = load(SESSION)
SERVER_PORT = CLEAN[0].destination


def render(lab, capture, *options, status=0):
    """The picture, or None, and all that was printed."""
    path = lab.folder / "rendered.png"
    path.unlink(missing_ok=True)
    result = lab.run(program("deskproto"), "render", capture, "--png", path, *options, check=False)
    assert result.returncode == status, result.stderr
    assert result.stderr.count("\n") == (status != 0), result.stderr
    return pictures.load(path) if path.exists() else None, result.stdout + result.stderr


def assert_shows(lab, capture, name, *options):
    picture, said = render(lab, capture, *options)
    assert not pictures.difference(picture, pictures.load(PCAPS / f"{name}.png"))
    return said


def messages(records, side):
    return [(record["type"], record["fields"]) for record in records
            if record["from"] == side and record["protocol"] == "rfb"]


@pytest.fixture(scope="module")
def clean_records(module_lab):
    return dump(module_lab, PCAPS / f"{SESSION}.pcap")[0]


@pytest.fixture
def assert_as_clean(lab, clean_records):
    def check(content):
        path = lab.write("variant", content)
        assert_shows(lab, path, SESSION)
        records = dump(lab, path)[0]
        for side in ("client", "server"):
            assert messages(records, side) == messages(clean_records, side)
        return records
    return check


@pytest.mark.parametrize("link, version", [
    *((link, version) for version in (4, 6) for link in (
        packets.ETHERNET, packets.NULL, packets.LOOP, packets.RAW, packets.COOKED,
        packets.COOKED2)), (packets.IPV4, 4), (packets.IPV6, 6)])
def test_link_types(assert_as_clean, link, version):
    first = assert_as_clean(pcap(CLEAN, link, version=version))[0]
    assert first["fields"]["server"] == f"{'127.0.0.1' if version == 4 else '[::1]'}:{SERVER_PORT}"


@pytest.mark.parametrize("options", [{"order": ">"}, {"nanoseconds": True}, {"vlan": True}],
                         ids=str)
def test_file_variants(assert_as_clean, clean_records, options):
    assert assert_as_clean(pcap(CLEAN, **options)) == clean_records


@pytest.mark.parametrize("order", "<>")
def test_pcapng_and_gzip(assert_as_clean, clean_records, order):
    converted = packets.pcapng(CLEAN, order)
    assert assert_as_clean(converted) == clean_records
    assert assert_as_clean(gzip.compress(converted)) == clean_records


@pytest.mark.parametrize("order", "<>")
def test_a_pcapng_with_several_link_types(assert_as_clean, clean_records, order):
    links = (packets.ETHERNET, packets.COOKED2, packets.RAW, packets.NULL)
    assert assert_as_clean(packets.pcapng(CLEAN, order, links)) == clean_records


def test_pcapng_files_that_were_joined_with_cat(assert_as_clean, clean_records):
    wireless = packets.pcapng(CLEAN[:1], links=[105])
    assert assert_as_clean(wireless + packets.pcapng(CLEAN[:50], ">", [packets.RAW])
                           + packets.pcapng(CLEAN[50:])) == clean_records


def test_what_wiresharks_tools_write(lab, assert_as_clean, clean_records):
    """Each packet is seen on two interfaces."""
    merged = lab.run("mergecap", "-w", "-", PCAPS / f"{SESSION}.pcap",
                     lab.write("cooked", pcap(CLEAN, packets.COOKED, nanoseconds=True)), text=False)
    assert assert_as_clean(merged.stdout) == clean_records


@pytest.mark.parametrize("version", [4, 6])
def test_ip_fragments_in_any_order(lab, assert_as_clean, version):
    chance, fragments = random.Random(version), []
    for packet in CLEAN:
        parts = list(packet.fragments(16 if len(packet.payload) < 99 else 552, version))
        fragments += chance.sample(parts + parts[:1], len(parts) + 1)
    assert_as_clean(pcap(fragments, version=version))

    index = largest(CLEAN)
    before, after = CLEAN[:index], CLEAN[index + 1:]
    parts = list(CLEAN[index].fragments(552, version))
    lost = lab.write("lost", pcap(before + parts[:1] + parts[2:] + after, version=version))
    assert f"lacks {len(CLEAN[index].payload)} bytes" in dump(lab, lost, status=1)[1]
    short = lab.write("short", pcap(parts, snapshot=300, version=version))
    short.write_bytes(pcap(before, version=version) + short.read_bytes()[24:])
    assert "tcpdump -s 0" in dump(lab, short, status=1)[1]


@pytest.mark.parametrize("content", [pcap(CLEAN), gzip.compress(packets.pcapng(CLEAN))],
                         ids=["pcap", "pcapng.gz"])
def test_standard_input(lab, content):
    piped = lab.run(program("deskproto"), "dump", "-", input=content, text=False).stdout
    assert piped.decode() == lab.run(program("deskproto"), "dump", PCAPS / f"{SESSION}.pcap").stdout


@pytest.mark.parametrize("size", [1, 7, 1448])
def test_any_segment_size(assert_as_clean, size):
    assert_as_clean(pcap(cut(CLEAN, size)))


@pytest.mark.parametrize("seed", range(5))
def test_reordered_duplicated_and_overlapping_segments(assert_as_clean, seed):
    chance = random.Random(seed)
    body = cut(CLEAN[2:], 300)
    body += chance.sample(body, len(body) // 5)
    body += chance.sample(cut(CLEAN[2:], 470), 50)
    body.sort(key=lambda packet: packet.time + chance.uniform(0, 0.3))
    assert_as_clean(pcap(CLEAN[:2] + body))


def test_an_answer_that_was_captured_before_its_question(lab):
    """The update is in a format that the capture has not shown yet."""
    picture, swapped = pictures.noise((4, 4)), PixelFormat(big_endian=True)
    dialogue = packets.log_in(Dialogue(), (4, 4), RGB888)
    dialogue.client(bytes(4), swapped.serialise(), packets.request((0, 0, 4, 4)))
    dialogue.server(packets.update(packets.raw(picture, swapped)))
    *earlier, question, answer = dialogue.packets
    seen, _ = render(lab, lab.write("swapped", pcap([*earlier, answer, question])))
    assert not pictures.difference(seen, picture)


def test_sequence_numbers_that_wrap(assert_as_clean):
    shift = {packet.source: 2 ** 32 - 500 - packet.sequence for packet in CLEAN[:2]}
    assert_as_clean(pcap(
        packet.but(sequence=packet.sequence + shift[packet.source],
                   acknowledgement=packet.acknowledgement + shift[packet.destination])
        for packet in CLEAN))


def test_a_capture_without_the_tcp_handshake(assert_as_clean):
    assert_as_clean(pcap(CLEAN[3:]))


def test_several_connections_among_other_traffic(lab):
    names = ["tigervnc-wrong-password", "x11vnc-hextile", "tightvnc-jpeg"]
    mixed = Dialogue(1, 22).server(b"SSH-2.0-x\r\n").client(b"RFB 003.008\n").close()
    mixed += Dialogue(2, 80).client(b"GET / HTTP/1.1\r\nHost: x\r\n\r\n").close()
    for order, name in enumerate(names):
        session = load(name)
        mixed += [packet.but(time=packet.time - session[0].time + order / 2) for packet in session]
    path = lab.write("mixed", pcap(sorted(mixed, key=lambda packet: packet.time)))

    assert {record["connection"] for record in dump(lab, path)[0]} == {1, 2, 3}
    assert {record["connection"] for record in dump(lab, path, "--connection", 2)[0]} == {2}
    assert "has 2 sessions; this is connection 2" in assert_shows(lab, path, names[1])
    assert_shows(lab, path, names[2], "--connection", 3)
    assert "turned the client down" in render(lab, path, "--connection", 1, status=1)[1]
    for absent in (0, 4):
        assert "from 1 to 3" in render(lab, path, "--connection", absent, status=2)[1]
        assert "from 1 to 3" in dump(lab, path, "--connection", absent, status=2)[1]


@pytest.mark.parametrize("closed", [True, False])
def test_ports_that_are_used_again(lab, closed):
    both = []
    for first, name in ((1000, b"one"), (900000, b"two")):
        dialogue = packets.log_in(Dialogue(first=first), (4, 4), RGB888, name)
        both += dialogue.close() if closed else dialogue.packets
    records = dump(lab, lab.write("again", pcap(both)))[0]
    assert [(record["connection"], record["fields"]["name"]) for record in records
            if record["type"] == "ServerInit"] == [(1, "one"), (2, "two")]


def test_a_server_that_calls_a_listening_viewer(lab):
    capture = pcap(packets.log_in(Dialogue(5500, 40000, reverse=True), (4, 4), RGB888).close())
    records = dump(lab, lab.write("reverse", capture))[0]
    assert records[0]["fields"] == {"client": "127.0.0.1:5500", "server": "127.0.0.1:40000"}
    assert messages(records, "server")[-1][0] == "ServerInit"


def test_a_session_outlasts_a_flood_of_other_connections(assert_as_clean):
    flood = [packets.Packet(CLEAN[30].time, port, 80, 0, 0, packets.SYN) for port in range(5000)]
    assert_as_clean(pcap(CLEAN[:30] + flood + CLEAN[30:]))


def around_the_gap(records, side):
    """That side's messages before and after it was taken up again."""
    place, = (index for index, record in enumerate(records)
              if (record["type"], record["from"]) == ("Resumed", side))
    return [messages([record for record in part if record["type"] != "Incomplete"], side)
            for part in (records[:place], records[place + 1:])]


def test_a_gap_is_reported_and_all_around_it_is_read(lab, clean_records):
    from_server = [packet for packet in CLEAN if packet.source == SERVER_PORT and packet.payload]
    lost = from_server[len(from_server) // 2]
    path = lab.write("gap", pcap(packet for packet in CLEAN if packet is not lost))
    records, said = dump(lab, path, status=1)
    position = lost.sequence - from_server[0].sequence
    assert f"lacks {len(lost.payload)} bytes from the server after byte {position}" in said
    assert messages(records, "client") == messages(clean_records, "client")
    before, after = around_the_gap(records, "server")
    whole = messages(clean_records, "server")
    assert len(before) > 20 and before == whole[:len(before)]
    assert len(after) > 20 and after == whole[-len(after):]
    picture, said = render(lab, path, status=1)
    assert picture.any() and "tcpdump -B" in said


@pytest.mark.parametrize("name", [SESSION, "tigervnc-zrle", "x11vnc-hextile", "tightvnc-jpeg",
                                  "x11vnc-zlib-16bpp", "qemu-websocket-tightpng"])
def test_a_late_start_gives_the_later_messages(lab, name):
    session = load(name)
    whole = dump(lab, PCAPS / f"{name}.pcap")[0]
    first_update = next(record["time"] for record in whole if record["type"] == "FramebufferUpdate")
    late = [packet for packet in session if packet.time - session[0].time > first_update - 1e-6]
    records, said = dump(lab, lab.write("late", pcap(late)), status=1)
    assert "began before the capture did; start the capture first" in said
    assert records[0]["fields"] == whole[0]["fields"]
    for side in ("client", "server"):
        assert around_the_gap(records, side) == [
            [], messages([record for record in whole if record["time"] >= first_update], side)]


def test_a_capture_may_start_at_any_packet(lab, clean_records):
    """Nothing is made up, and nobody is accused."""
    for start in (*range(4, 30, 2), *range(30, len(CLEAN) - 20, 17)):
        records, said = dump(lab, lab.write("late", pcap(CLEAN[start:])), status=1)
        assert "began before the capture did" in said and "more)" not in said
        for side in ("client", "server"):
            after = around_the_gap(records, side)[1]
            assert after == messages(clean_records, side)[-len(after):]


def test_a_late_start_gives_the_pixels_that_came_later(lab):
    size, chance = (64, 48), random.Random(1)
    first, second = pictures.noise(size, 1), pictures.noise((40, 30), 2)
    first[10:20] = 0
    dialogue = packets.log_in(Dialogue(), size, RGB888)
    dialogue.server(packets.update(packets.raw(first, RGB888)))
    lost_stream = packets.rectangle((0, 0, 8, 8), 16, packets.text(chance.randbytes(50)))
    dialogue.client(packets.request((0, 0, *size), True))
    dialogue.server(packets.update(lost_stream, packets.raw(second, RGB888, (9, 5))))
    late = cut(dialogue.close(), 100)[20:]
    picture, said = render(lab, lab.write("late", pcap(late)), status=1)
    expected = pictures.solid(size, 0)
    expected[5:35, 9:49] = second
    assert not pictures.difference(picture, expected)
    assert "1 of the 2 rectangles" in said and "start the capture first" in said

    # A whole session is still the one to take.
    assert_shows(lab, lab.write("both", pcap(late + CLEAN)), SESSION)


@pytest.mark.parametrize("name", [SESSION, "x11vnc-hextile"])
def test_a_capture_that_starts_within_the_login_has_the_whole_picture(lab, name):
    picture, _ = render(lab, lab.write("late", pcap(load(name)[7:])), status=1)
    assert not pictures.difference(picture, pictures.load(PCAPS / f"{name}.png"))


def test_a_gap_within_websocket(lab):
    name = "qemu-websocket-tightpng"
    session, whole = load(name), dump(lab, PCAPS / f"{name}.pcap")[0]
    # No update follows the largest packet, so the server's packet before it goes.
    del session[max(place for place, packet in enumerate(session[:largest(session)])
                    if packet.payload and packet.source == session[0].destination)]
    records, said = dump(lab, lab.write("gap", pcap(session)), status=1)
    after = around_the_gap(records, "server")[1]
    assert "tcpdump -B" in said and after and after == messages(whole, "server")[-len(after):]


def test_other_traffic_that_began_earlier_is_not_taken_for_a_session(assert_as_clean):
    chance, other = random.Random(1), Dialogue(1, 22)
    for _ in range(1000):
        other.client(chance.randbytes(chance.randrange(1, 60)))
        other.server(bytes(chance.randrange(1, 60)))
    records = assert_as_clean(pcap(other.packets[3:] + CLEAN))
    assert {record["connection"] for record in records} == {1}


def test_a_lost_last_segment_is_known_by_its_acknowledgement(lab):
    dialogue = packets.log_in(Dialogue(), (4, 4), RGB888).server(b"\2\2\2")
    *earlier, _, last = dialogue.client(packets.request((0, 0, 4, 4))).packets
    assert "lacks 3 bytes" in dump(lab, lab.write("gap", pcap([*earlier, last])), status=1)[1]


def largest(session):
    return max(range(len(session)), key=lambda index: len(session[index].payload))


@pytest.mark.parametrize("content, status, words", [
    (b"", 2, "is not a pcap or pcapng file"),
    (b"\x1b[2J not a capture at all, only some text", 2, "tcpdump -w"),
    (pcap([], link=105), 2, "link type 802.11"),
    (b"\n not a capture either", 2, "is not a pcap or pcapng file"),
    (packets.pcapng(CLEAN, links=[105]), 1, "link type 802.11"),
    (packets.pcapng(CLEAN)[:-20], 1, f"past packet {len(CLEAN) - 1} (it ends within a block"),
    (packets.pcapng(CLEAN)[:-1] + b"!", 1, "two lengths differ"),
    (packets.pcapng(CLEAN) + struct.pack("<3I", 6, 2 ** 31, 0), 1, "a block claims"),
    (packets.pcapng(CLEAN) + struct.pack("<4I", 6, 16, 9, 16), 1, "unknown interface"),
    (pcap([]), 1, "no TCP packets"),
    (pcap(CLEAN)[:-20], 1, f"cannot be read past packet {len(CLEAN) - 1}"),
    (gzip.compress(pcap(CLEAN))[:-3000], 1, "copy the whole file"),
    (pcap(CLEAN, snapshot=200), 1, "tcpdump -s 0"),
    (pcap(CLEAN, snapshot=60), 1, "tcpdump -s 0"),
    (pcap(CLEAN[40:]), 1, "start the capture first"),
    (pcap([*CLEAN[:largest(CLEAN)], CLEAN[largest(CLEAN)].part(0, 99)]), 1, "ends within the"),
    (pcap(packet for packet in CLEAN if packet.source == SERVER_PORT), 1, "only one direction"),
    (pcap(packet for packet in CLEAN if packet.source != SERVER_PORT), 1, "only one direction"),
    (pcap(Dialogue().client(b"\x16\x03\x01\x02\x00").close()), 1, "used TLS"),
    (pcap(Dialogue(1, 22).client(b"earlier").packets[3:]
          + Dialogue().client(b"\x16\x03\x01\x02\x00").close()), 1, "used TLS"),
    (pcap(Dialogue().server(b"220 mail\r\n").close()), 1, "spoke other protocols"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_an_unreadable_capture_gives_one_line(lab, content, status, words):
    path = lab.write("bad", content)
    assert words in dump(lab, path, status=status)[1]
    assert words in render(lab, path, status=status)[1]


def test_files_that_cannot_be_opened(lab):
    assert "No such file" in dump(lab, lab.folder / "absent\nfile", status=2)[1]
    assert "Is a directory" in dump(lab, lab.folder, status=2)[1]


def test_outputs_that_cannot_be_written(lab):
    capture = lab.write("session.pcap", pcap(CLEAN))
    for options, words in (([], "give --png"), (["--png", capture], "the capture itself"),
                           (["--png", lab.folder / "absent/x.png"], "No such file"),
                           (["--png", "/dev/full"], "No space")):
        result = lab.run(program("deskproto"), "render", capture, *options, check=False)
        assert result.returncode == 2 and words in result.stderr
    assert capture.read_bytes() == pcap(CLEAN)
    with open("/dev/full", "w") as full:
        result = subprocess.run([program("deskproto"), "dump", capture], stdout=full,
                                stderr=subprocess.PIPE, text=True)
    assert result.returncode == 2 and "No space" in result.stderr


def memory_growth(lab, dialogue, add_more, *command, status=0):
    """Of the peak, in megabytes, between the 80th and the 160th time that the capture grew."""
    # A sanitizer would keep what is freed.
    process = lab.start(program("deskproto"), *command, stdin=subprocess.PIPE,
                        env={"ASAN_OPTIONS": "quarantine_size_mb=1"})
    process.popen.stdin.write(pcap(dialogue.packets))
    peaks = []
    for _ in range(2):
        for _ in range(80):
            dialogue.packets.clear()
            add_more()
            process.popen.stdin.write(pcap(dialogue.packets)[24:])
        peaks.append(process.memory("VmHWM"))
    process.popen.stdin.close()
    assert process.wait() == status, process.stderr
    return (peaks[1] - peaks[0]) / 2 ** 20


@pytest.mark.parametrize("damage", [None, "gap", "late"])
def test_memory_does_not_grow_with_the_capture(lab, damage):
    megabyte = packets.update(packets.raw(pictures.solid((512, 512), 9), RGB888))
    dialogue = packets.log_in(Dialogue(), (512, 512), RGB888)
    dialogue.next[1] += damage == "gap"
    if damage == "late":
        dialogue.packets.clear()
    request = packets.request((0, 0, 512, 512))
    assert memory_growth(lab, dialogue, lambda: dialogue.client(request).server(megabyte),
                         "dump", "-", status=int(damage is not None)) < 20


def test_memory_does_not_grow_with_the_sound(lab):
    """Half a megabyte of 8-bit samples is one megabyte once it is decoded."""
    dialogue = packets.log_in(Dialogue(), (4, 4), RGB888).client(packets.set_encodings(-259))
    dialogue.server(packets.update(packets.rectangle((0, 0, 0, 0), -259)))
    dialogue.client(struct.pack(">BBHBBI BBH", 255, 1, 2, 0, 2, 8000, 255, 1, 0))
    dialogue.server(b"\xff\1\0\1")
    block, path = b"\xff\1\0\2" + packets.text(bytes(2 ** 19)), lab.folder / "long.wav"
    assert memory_growth(lab, dialogue, lambda: dialogue.server(block),
                         "render", "-", "--wav", path) < 20
    assert path.stat().st_size == 44 + 160 * 2 ** 20
    path.unlink()

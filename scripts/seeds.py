"""Turns the sessions in pcaps/ into inputs for the fuzz targets, in FOLDER/TARGET/."""

import argparse
import itertools
import pathlib
import subprocess
from collections.abc import Iterator

ROOT = pathlib.Path(__file__).resolve().parents[1]
MARK = b"~~~~"
# Long inputs slow a fuzzer down, and the start of a long message shows its form.
LONGEST_TURN, LONGEST_SEED = 1500, 12000

Turn = tuple[bool, bytes]  # Whether the server speaks, and what is said.


def connections(capture: pathlib.Path) -> Iterator[list[Turn]]:
    """The client is whoever sends a connection's first packet."""
    fields = subprocess.run(
        # Its VNC dissector would split a connection in two.
        ["tshark", "-n", "--disable-protocol", "vnc", "-r", capture, "-T", "fields",
         "-Y", "tcp && !tcp.analysis.retransmission",
         "-e", "tcp.stream", "-e", "tcp.srcport", "-e", "tcp.payload"],
        capture_output=True, text=True, check=True).stdout
    streams: dict[str, list[tuple[str, bytes]]] = {}
    for stream, port, payload in (line.split("\t") for line in fields.splitlines()):
        streams.setdefault(stream, []).append((port, bytes.fromhex(payload)))
    for packets in streams.values():
        spoken = [(port != packets[0][0], payload) for port, payload in packets if payload]
        yield [(server, b"".join(payload for _, payload in run))
               for server, run in itertools.groupby(spoken, lambda packet: packet[0])]


def said_by(server: bool, turns: list[Turn]) -> list[bytes]:
    return [data for speaker, data in turns if speaker == server]


def websocket_messages(turns: list[Turn]) -> Iterator[tuple[bool, bool, bytes]]:
    """The sender, whether it is text, and the payload, of each frame after the upgrade."""
    pending = {False: b"", True: b""}
    for index, (server, data) in enumerate(turns):
        rest = pending[server] + (data.partition(b"\r\n\r\n")[2] if index < 2 else data)
        while len(rest) >= 2:
            extra = {126: 2, 127: 8}.get(rest[1] & 127, 0)
            size = int.from_bytes(rest[2:2 + extra], "big") if extra else rest[1] & 127
            start = 2 + extra + (0 if server else 4)
            if len(rest) < start + size:
                break
            key = itertools.cycle(bytes(4) if server else rest[start - 4:start])
            if rest[0] & 15 < 8:
                yield server, rest[0] & 15 == 1, bytes(
                    byte ^ mask for byte, mask in zip(rest[start:start + size], key))
            rest = rest[start + size:]
        pending[server] = rest


def rfb_seeds(turns: list[Turn]) -> Iterator[tuple[str, bytes]]:
    yield "rfb-client", bytes(2) + MARK.join(said_by(True, turns))
    yield "rfb-server", bytes(2) + MARK.join(said_by(False, turns))
    yield "rfb-observer", bytes(2) + MARK.join(data for _, data in turns)


def rdp_seeds(turns: list[Turn]) -> Iterator[tuple[str, bytes]]:
    yield "rdp-client", bytes(1) + b"".join(said_by(True, turns))
    yield "rdp-server", bytes(1) + b"".join(said_by(False, turns))
    yield "rdp-observer", bytes(1) + b"".join(
        (server << 15 | len(data[:0x7FFF])).to_bytes(2, "big") + data[:0x7FFF]
        for server, data in turns)


def websocket_seeds(turns: list[Turn], capture: pathlib.Path) -> Iterator[tuple[str, bytes]]:
    client, server = (b"".join(said_by(side, turns))[:LONGEST_TURN] for side in (False, True))
    yield "http-head", turns[0][1]
    yield "websocket-server", bytes(1) + client
    yield "websocket-observer", bytes(1) + client + server
    messages = list(websocket_messages(turns))
    if capture.parent.name == "selkies":
        yield "selkies-" + capture.stem.partition("-")[0], b"\n".join(
            (b"CS", b"cs")[text][side:side + 1] + payload[:200] for side, text, payload in messages)
    else:
        yield from rfb_seeds([(side, b"".join(message[2] for message in run)) for side, run in
                              itertools.groupby(messages, lambda message: message[0])])


def seeds_of(turns: list[Turn], capture: pathlib.Path) -> Iterator[tuple[str, bytes]]:
    yield "capture-turns", MARK.join((b"S" if server else b"C") + data[:LONGEST_TURN]
                                     for server, data in turns)
    if turns[0][1].startswith(b"GET "):
        yield from websocket_seeds(turns, capture)
    else:
        yield from (rfb_seeds if turns[0][1].startswith(b"RFB ") else rdp_seeds)(turns)


def all_seeds() -> Iterator[tuple[str, str, bytes]]:
    """The target, a name and the input."""
    for capture in sorted(ROOT.glob("pcaps/*/*.pcap")):
        yield "capture-file", capture.stem, capture.read_bytes()
        for number, turns in enumerate(filter(None, connections(capture))):
            for target, content in seeds_of(turns, capture):
                yield target, f"{capture.stem}-{number}", content
    for lines in sorted(ROOT.glob("pcaps/rdpsnd/*.txt")):
        yield "capture-lines", lines.stem, lines.read_bytes()


def write(folders: dict[str, pathlib.Path]) -> None:
    """Gives each of these targets its seeds."""
    for target, name, content in all_seeds():
        if folder := folders.get(target):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content[:LONGEST_SEED])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=pathlib.Path, metavar="FOLDER")
    top = parser.parse_args().folder
    write({target.name: top / target.name for target in (ROOT / "fuzz/corpus").iterdir()})

#!/usr/bin/python3
"""Checks that includes point one way, from the programs down to the library's wire formats.

It also finds what builds on Debian, but not with newer libraries or on other systems.
"""

import graphlib
import pathlib
import re
import sys

ROOT = pathlib.Path(__file__).resolve().parents[1]
INCLUDE = re.compile(r'^#include [<"](.+?)[>"]', re.MULTILINE)
S, C = "reference_server/", "conformance/"

#: Each part, and what it may include beside itself and all that those may. A file belongs to the
#: longest name that its path starts with. The library's paths are taken from within include/.
USES: dict[str, list[str]] = {
    "proto/": [],
    "proto/http": ["proto/"],
    "proto/webm": ["proto/"],
    "proto/replit_audio": ["proto/webm"],
    "proto/rfb": ["proto/replit_audio"],
    "proto/rdp": ["proto/"],
    "proto/rdpsnd": ["proto/"],
    "proto/selkies": ["proto/"],
    "proto/webrtc": ["proto/http"],
    "proto/websocket": ["proto/http"],
    "proto/adapters": ["proto/rfb", "proto/rdp", "proto/rdpsnd", "proto/selkies", "proto/webrtc",
                       "proto/websocket"],
    "examples/": ["proto/adapters"],
    "support/": ["proto/adapters"],

    S + "audio": ["support/"],
    S + "codecs": ["support/"],
    S + "desktop": ["support/"],
    S + "http": ["support/"],
    S + "webrtc": ["support/"],
    S + "shared_options": ["support/"],
    S + "web/": [S + "http"],
    S + "frontends/": [S + "audio", S + "codecs", S + "desktop"],
    S + "frontends/rfb/audio": [S + "audio", S + "codecs"],
    S + "frontends/rfb": [S + "frontends/", S + "frontends/rfb/audio"],
    S + "frontends/rdp": [S + "frontends/"],
    S + "frontends/selkies": [S + "frontends/", S + "webrtc"],
    S + "proxy": [S + "frontends/rfb/audio", S + "http", S + "shared_options"],
    S: [S + "frontends/rfb", S + "frontends/rdp", S + "frontends/selkies", S + "web/",
        S + "shared_options"],

    C + "commands": ["support/"],
    C + "client": [C + "commands"],
    C + "display": [C + "client"],
    C + "reports": [C + "client"],
    C + "sound": [C + "client"],
    C + "captures": [C + "sound", C + "reports"],
    C + "automation": [C + "reports"],
    C + "record": [C + "captures"],
    C + "rdp": [C + "captures"],
    C + "selkies": [C + "captures"],
    C + "vnrit": [C + "captures"],
    C + "replay": [C + "rdp", C + "selkies", C + "vnrit"],
    C + "suites": [C + "display", C + "rdp", C + "selkies", C + "vnrit"],
    C: [C + "automation", C + "record", C + "replay", C + "suites"],
}
PROTOCOLS = {part for part in USES if part.startswith("proto/")} - {"proto/"}

#: What not to write, and why.
UNPORTABLE = {
    r"<fmt/core\.h>": "lacks fmt::format in fmt 12.2; include <fmt/format.h>",
    r"(?s)\A(?!.*<fmt/ranges\.h>).*?(?P<name>fmt::join)": "needs <fmt/ranges.h> in fmt 12.2",
    r"\bSSL_(set|add)1_host\b": "is deprecated in OpenSSL 4; use X509_VERIFY_PARAM's function",
    r"(?<!const )X509_NAME\* \w+ = X509_get_\w+": "drops a const in OpenSSL 4; set a new name",
    r"\bmemfd_create\b": "is undeclared on Android below API 30; go through syscall",
}


def part_of(path: str) -> str:
    """Empty for a header that is not ours."""
    return max((part for part in USES if path.startswith(part)), key=len, default="")


def reach() -> dict[str, set[str]]:
    """Sorting fails if the table itself goes round in a circle."""
    reached: dict[str, set[str]] = {}
    for part in graphlib.TopologicalSorter(USES).static_order():
        reached[part] = {part}.union(*(reached[used] for used in USES[part]))
    reached[S + "desktop"] -= PROTOCOLS
    return reached


def faults(path: str, text: str) -> list[str]:
    own = part_of(path)
    allowed = reach()[own]
    found = [f"{path}: {match[match.lastgroup or 0]} {why}"
             for pattern, why in UNPORTABLE.items() for match in re.finditer(pattern, text)]
    for header in INCLUDE.findall(text):
        part = part_of(header)
        if part and part not in allowed:
            found.append(f"{path}: {own} may not use {part}, but includes {header}")
        elif part.startswith("proto/") and "/detail/" in header and not own.startswith("proto/"):
            found.append(f"{path}: {header} is private to the library")
        elif header.startswith("asio") and own not in ("support/", "proto/adapters"):
            found.append(f"{path}: only support/ and the library's adapters may include Asio")
    return found


def main() -> int:
    found = [fault
             for folder in ("include", "examples", "support", S, C)
             for file in sorted((ROOT / folder).rglob("*.[ch]pp"))
             for fault in faults(str(file.relative_to(ROOT)).removeprefix("include/"),
                                 file.read_text())]
    sys.stdout.writelines(f"{fault}\n" for fault in found)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())

#!/usr/bin/python3
"""Checks that includes point one way, from the programs down to the library's wire formats.

It also finds what lies in the wrong folder of the server, and what builds on Debian, but not
with newer libraries or on other systems.
"""

import graphlib
import pathlib
import re
import sys

ROOT = pathlib.Path(__file__).resolve().parents[1]
INCLUDE = re.compile(r'^#include [<"](.+?)[>"]', re.MULTILINE)
S, C = "reference_server/", "conformance/"
P = C + "protocols/"
DISPLAYS = ("backends/x11", "backends/wlroots", "backends/pipewire")
JUDGED = ("rdp", "rfb", "selkies")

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
    S + "screen": ["support/"],
    S + "transports/http": ["support/"],
    S + "transports/webrtc": ["support/"],
    S + "shared_options": ["support/"],
    S + "backends/memory": [S + "screen"],
    S + "input": [S + "screen"],
    **{S + name: [S + "input"] for name in DISPLAYS},
    S + "headless": ["support/"],
    S + "core/sound_feed": [S + "audio"],
    S + "core": [S + "core/sound_feed", S + "screen"],
    S + "web/": [S + "core", S + "transports/http"],
    S + "protocols/rfb/audio": [S + "core/sound_feed", S + "codecs"],
    S + "protocols/rfb": [S + "core", S + "protocols/rfb/audio"],
    S + "protocols/rdp": [S + "core", S + "codecs"],
    S + "protocols/selkies": [S + "core", S + "codecs", S + "transports/webrtc"],
    S + "proxy": [S + "protocols/rfb/audio", S + "transports/http", S + "shared_options"],
    S: [S + "protocols/rfb", S + "protocols/rdp", S + "protocols/selkies", S + "web/",
        S + "shared_options"],
    S + "desktops": [S, *(S + name for name in DISPLAYS)],
    S + "main": [S + "desktops", S + "headless"],

    C + "commands": ["support/"],
    C + "errors": ["support/"],
    C + "pixels": [C + "errors"],
    C + "sound": [C + "errors"],
    C + "display": [C + "pixels"],
    C + "reports": [C + "commands", C + "errors"],
    C + "engine": [C + "reports"],
    P: [C + "engine"],
    **{P + f"{name}/judges": [C + "engine", C + "pixels", C + "sound"] for name in JUDGED},
    **{P + name: [P, P + f"{name}/judges", C + "display"] for name in JUDGED},
    P + "vnrit": [P + "selkies"],
    C + "captures": [P + f"{name}/judges" for name in JUDGED],
    C + "automation": [P, C + "pixels"],
    C + "record": [C + "captures"],
    C + "replay": [C + "captures", P + "rdp", P + "rfb", P + "vnrit"],
    C: [C + "automation", C + "record", C + "replay"],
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

#: Words that the files under a path must not have, outside one folder, and why.
CONFINED = [
    (S, S + "backends/x11/", r"(?i)(?<!0)xcb", "belongs in backends/x11"),
    (S + "protocols/", None,
     r"<(?:thread|future)>|std::(?:j?thread|async)\b|WorkerPool(?!&|::Task)\b",
     "would own threads; submit tasks to Services::workers"),
    (S + "protocols/", None, r"(?i)throttle", "would slow logins itself; use core::LoginGate"),
    (C + "engine/", None, r"(?i)\b(?:rfb|rdp|rdpsnd|selkies|vnrit)\b", "is for protocols/ to know"),
]
#: These folders only hold others, and are left out of namespaces.
GROUPS = ("backends", "protocols", "transports")


def misplaced(path: str, text: str) -> list[str]:
    found = [f"{path}: {match[0]} {why}" for scope, home, pattern, why in CONFINED
             if path.startswith(scope) and not (home and path.startswith(home))
             and (match := re.search(pattern, text))]
    if path.startswith(S):
        folders = [name for name in path.split("/")[1:-1] if name not in GROUPS]
        wanted = "::".join(["deskproto::server", *folders[:1]])
        found += [f"{path}: its folder's namespace is {wanted}, not {name}"
                  for name in re.findall(r"^namespace (\S+) \{", text, re.MULTILINE)
                  if name.startswith("deskproto") and name != wanted]
    if path.startswith(C):
        folders = [name for name in path.split("/")[1:-1] if name not in GROUPS]
        folders[1:] = [name for name in folders[1:2] if name.endswith("_cases")]
        wanted = "::".join(["deskproto", *folders])
        # A namespace that ends with no comment only declares what another folder defines.
        # The commands are in the outermost one.
        found += [f"{path}: its folder's namespace is {wanted}, not {name}"
                  for name in re.findall(r"^\}  // namespace (deskproto\S*)", text, re.MULTILINE)
                  if not f"{name}::".startswith(f"{wanted}::")
                  and not (name == "deskproto" and "ExitStatus run_" in text)]
    return found


def part_of(path: str) -> str:
    """Empty for a header that is not ours."""
    return max((part for part in USES if path.startswith(part)), key=len, default="")


def reach() -> dict[str, set[str]]:
    """Sorting fails if the table itself goes round in a circle."""
    reached: dict[str, set[str]] = {}
    for part in graphlib.TopologicalSorter(USES).static_order():
        reached[part] = {part}.union(*(reached[used] for used in USES[part]))
    for part in ("screen", "input", "backends/memory", *DISPLAYS):
        reached[S + part] -= PROTOCOLS
    reached[C + "engine"] -= PROTOCOLS
    return reached


def faults(path: str, text: str) -> list[str]:
    own = part_of(path)
    allowed = reach()[own]
    found = [f"{path}: {match[match.lastgroup or 0]} {why}"
             for pattern, why in UNPORTABLE.items() for match in re.finditer(pattern, text)]
    found += misplaced(path, text)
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
             for pattern in ("*.[ch]pp", "CMakeLists.txt")
             for file in sorted((ROOT / folder).rglob(pattern))
             for fault in faults(str(file.relative_to(ROOT)).removeprefix("include/"),
                                 file.read_text())]
    sys.stdout.writelines(f"{fault}\n" for fault in found)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())

#!/usr/bin/python3
"""Writes docs/requirements.md from conformance/requirements and the built tool's list of cases.

A source has a `# Title`, a line `protocols: A, B`, a paragraph, and `## Sections` of entries.
A protocol such as `viewer:rfb` has the cases of `check-viewer`.

    - The requirement, which may go on
      over indented lines.
      cases: ids, groups or patterns, as for --only
      untested: why not, or which part of it the cases leave out
"""

import argparse
import dataclasses
import fnmatch
import json
import os
import pathlib
import re
import subprocess
import sys

ROOT = pathlib.Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/requirements.md"
INTRODUCTION = """\
# Requirements and their cases

What each specification asks of a server or a viewer, section by section, with the cases of
[`deskproto check`](check.md) or [`check-viewer`](check-viewer.md) that test it, or the reason why
none does. A group or a pattern stands for the number of cases in brackets; give it to
`--list --only` to see them.

`scripts/requirements.py` writes this page from `conformance/requirements/`. A test fails if the
page is stale, or if a case is not on it.
"""


class Mistake(Exception):
    pass


@dataclasses.dataclass
class Entry:
    section: str
    fields: dict[str, str]

    @property
    def patterns(self) -> list[str]:
        return self.fields.get("cases", "").replace(",", " ").split()


@dataclasses.dataclass
class Source:
    title: str = ""
    protocols: list[str] = dataclasses.field(default_factory=list)
    paragraph: str = ""
    entries: list[Entry] = dataclasses.field(default_factory=list)


def read_source(path: pathlib.Path) -> Source:
    source, section, field = Source(), "", "text"
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
        if line.startswith("# "):
            source.title = line[2:]
        elif line.startswith("protocols:"):
            source.protocols = line.replace(",", " ").split()[1:]
        elif line.startswith("## "):
            section = line[3:]
        elif not section:
            source.paragraph += line + "\n"
        elif line.startswith("- "):
            field = "text"
            source.entries.append(Entry(section, {field: line[2:]}))
        elif line.startswith("  ") and source.entries:
            if label := re.match(r" +(cases|untested):", line):
                field, line = label[1], line[label.end():]
            fields = source.entries[-1].fields
            fields[field] = f"{fields.get(field, '')} {line.strip()}".strip()
        elif line.strip():
            raise Mistake(f"{path.name}, line {number}: start it with '- ', or indent it")
    return source


def case_ids(program: pathlib.Path, protocol: str) -> set[str]:
    command = "check-viewer" if protocol.startswith("viewer:") else "check"
    name = protocol.removeprefix("viewer:")
    listing = subprocess.check_output(
        [str(program), command, "--list", "--protocol", name, "--json", "-"])
    return {case["id"] for case in json.loads(listing)["cases"]}


def matching(pattern: str, ids: set[str]) -> set[str]:
    return {each for each in ids
            if fnmatch.fnmatchcase(each, pattern) or fnmatch.fnmatchcase(each, pattern + ".*")}


def row(entry: Entry, ids: set[str]) -> str:
    parts = []
    for pattern in entry.patterns:
        found = matching(pattern, ids)
        if not found:
            raise Mistake(f"no case matches {pattern}")
        parts.append(f"`{pattern}`" + ("" if found == {pattern} else f" ({len(found)})"))
    cell = ", ".join(parts)
    if reason := entry.fields.get("untested"):
        cell += ("<br>*In part.* " if cell else "*Not tested.* ") + reason
    if not cell:
        raise Mistake(f"give cases or a reason for: {entry.fields['text']}")
    cells = (each.replace("|", "\\|") for each in (entry.fields["text"], cell))
    return "| " + " | ".join(cells) + " |"


def page(folder: pathlib.Path, program: pathlib.Path) -> str:
    sources = [read_source(path) for path in sorted(folder.glob("*.txt"))]
    summary = ["| Specification | Requirements | With cases | Cases |", "| --- | --: | --: | --: |"]
    body: list[str] = []
    every_case: set[str] = set()
    on_page: set[str] = set()
    for source in sources:
        ids = {each for protocol in source.protocols for each in case_ids(program, protocol)}
        body += ["", f"## {source.title}", "", source.paragraph.strip()]
        section = ""
        for entry in source.entries:
            if entry.section != section:
                section = entry.section
                body += ["", f"### {section}", "", "| Requirement | Cases |", "| --- | --- |"]
            body.append(row(entry, ids))
        used = {each for entry in source.entries for pattern in entry.patterns
                for each in matching(pattern, ids)}
        anchor = re.sub(r"[^\w -]", "", source.title.lower()).replace(" ", "-")
        summary.append(f"| [{source.title}](#{anchor}) | {len(source.entries)} | "
                       f"{sum(bool(entry.patterns) for entry in source.entries)} | {len(used)} |")
        every_case |= ids
        on_page |= used
    if missing := sorted(every_case - on_page):
        raise Mistake(f"no requirement has these cases: {', '.join(missing)}")
    return "\n".join([INTRODUCTION, *summary, *body, ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sources", type=pathlib.Path, default=ROOT / "conformance/requirements")
    parser.add_argument("--output", type=pathlib.Path, default=PAGE)
    options = parser.parse_args()
    programs = pathlib.Path(os.environ.get("DESKPROTO_BIN", ROOT / "build/release/bin"))
    try:
        options.output.write_text(page(options.sources, programs / "deskproto"), encoding="utf-8")
    except (Mistake, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"requirements.py: {error}")


if __name__ == "__main__":
    main()

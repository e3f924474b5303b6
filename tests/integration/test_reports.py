"""The reports of `check` and `replay`, and the grid, read as CI systems and browsers read them."""

import base64
import contextlib
import json
import os
import pty
import re
import shlex
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

from harness import packets, pictures
from harness.browser import Browser
from harness.lab import program
from harness.mock import Mock
from harness.pixel_format import RGB888

MUST, SHOULD, KNOWN = "rfb.request.area", "rfb.init.name", "rfb.request.no-copy-rect"
PASSES, SKIPPED = "rfb.request.one-pixel", "rfb.input.key"
PIXELS = "rfb.encoding.zrle.rgb888"
HOSTILE = (b'"><img src=x onerror=alert(1)></dd><script>x</script>]]>&amp;|*_`{0}'
           b"\x1b[2J\0\r\nFAIL \xff\xed\xa0\x80\xef\xbf\xbf\xe2\x80\xae\xc3\xa9")
SHOWN = ('"><img src=x onerror=alert(1)></dd><script>x</script>]]>&amp;|*_`{0}'
         r"\x1b[2J\x00\r\nFAIL \xff\xed\xa0\x80\xef\xbf\xbf\xe2\x80\xae" + "é")
EVIDENCE = {"Section": "section", "Expected": "expected", "Seen": "seen", "Sent": "last_sent",
            "Received": "last_received", "Rerun": "rerun"}


def deskproto(lab, *arguments, status=0):
    result = lab.run(program("deskproto"), *arguments, check=False)
    assert result.returncode == status, result.stdout + result.stderr
    return result


class Reports:
    """One run in every format."""

    def __init__(self, lab, name, *arguments, status=1):
        self.json, self.junit, self.html = (lab.folder / f"{name}.{kind}"
                                            for kind in ("json", "xml", "html"))
        self.text = deskproto(lab, *arguments, "--timeout", 60, "--json", self.json, "--junit",
                              self.junit, "--html", self.html, status=status).stdout
        self.cases = {case["id"]: case for case in json.loads(self.json.read_text())["cases"]}
        self.suite = ElementTree.parse(self.junit).find("testsuite")

    def element(self, case):
        return self.suite.find(f"testcase[@name='{case}']")

    @property
    def everything(self):
        return self.text + "".join(path.read_text() for path in (self.json, self.junit, self.html))


@pytest.fixture(scope="module")
def view(module_lab):
    browser = Browser(module_lab)
    return lambda path: browser.open(path.as_uri())


def texts(page, selector):
    return page.evaluate("(s) => [...document.querySelectorAll(s)].map((e) => e.textContent)",
                         selector)


def card(page, anchor):
    return dict(zip(texts(page, f"[id='{anchor}'] dt"), texts(page, f"[id='{anchor}'] dd")))


def assert_inert(page):
    """Nothing is fetched or run, and each link leads somewhere on the page."""
    assert not texts(page, "script, link, iframe, [onerror], [src]:not([src^='data:image/png'])")
    assert page.evaluate("() => [...document.links].every((a) => "
                         "document.getElementById(a.getAttribute('href').slice(1)))")


def shown_pictures(lab, page, anchor):
    images = page.evaluate("(id) => [...document.getElementById(id).querySelectorAll('img')]"
                           ".map((i) => [i.alt, i.naturalWidth, i.src])", anchor)
    assert [name for name, width, _ in images if width] == ["Expected", "Actual", "Difference"]
    return [pictures.load(lab.write("shown.png", base64.b64decode(source.split(",")[1])))
            for _, _, source in images]


@pytest.fixture(scope="module")
def mixed(module_lab):
    mock = Mock(module_lab, MUST, SHOULD, KNOWN, login=True, websocket=True)
    return Reports(module_lab, "mixed", "check", mock.url + "/?token=hunter1", "--token", "hunter2",
                   "--password-file", module_lab.write("pass word", Mock.password),
                   "--baseline", module_lab.write("known", KNOWN),
                   "--only", ",".join([MUST, SHOULD, KNOWN, PASSES, SKIPPED]))


def test_junit_fails_only_what_fails_the_run(mixed):
    assert {case.get("name"): [child.tag for child in case if child.tag != "system-out"]
            for case in mixed.suite} == {MUST: ["failure"], SHOULD: [], KNOWN: ["skipped"],
                                         PASSES: [], SKIPPED: ["skipped"]}
    assert [mixed.suite.get(name) for name in ("tests", "failures", "errors", "skipped")] == [
        "5", "1", "0", "2"]
    assert mixed.element(MUST).get("classname") == "rfb.request"
    assert "--intrusive" in mixed.element(SKIPPED).find("skipped").get("message")


def test_junit_under_strict(lab):
    run = Reports(lab, "strict", "check", Mock(lab, SHOULD).url, "--only", SHOULD, "--strict")
    assert run.element(SHOULD).find("failure").get("type") == "should"


def assert_in_every_format(run, view, name, in_text=True):
    case = run.cases[name]
    evidence = {"Rule": f"{case['level'].upper()}: {case['rule']}",
                **{label: case[key] for label, key in EVIDENCE.items() if key in case}}
    assert {"Section", "Expected", "Seen", "Rerun"} <= evidence.keys()
    with view(run.html) as page:
        assert card(page, name) == evidence
    for label, value in evidence.items():
        assert f"{label:10}{value}\n" in "".join(run.element(name).itertext())
        assert f"{label:10}{value}\n" in run.text or not in_text
    return evidence


@pytest.mark.parametrize("name", [MUST, SHOULD, KNOWN])
def test_a_failure_reads_by_itself_in_every_format(mixed, view, name):
    assert_in_every_format(mixed, view, name, in_text=name != KNOWN)


def test_the_page_counts_and_lists_every_case(mixed, view):
    with view(mixed.html) as page:
        assert_inert(page)
        assert texts(page, ".counts li") == ["1 passed", "1 failed", "1 with a warning", "1 known",
                                             "1 skipped", "0 observed"]
        assert dict(zip(texts(page, "td code"), texts(page, "td .badge"))) == {
            MUST: "FAIL", SHOULD: "WARN", KNOWN: "known", PASSES: "pass", SKIPPED: "skip"}


def test_no_format_holds_a_secret(mixed):
    assert "hunter" not in mixed.everything and Mock.password not in mixed.everything


def assert_marks_the_difference(expected, actual, difference):
    wrong = (expected != actual).any(axis=2)
    assert wrong.any() and np.array_equal(difference[..., 0] != difference[..., 1], wrong)


def test_a_pixel_failure_has_three_pictures(lab, view):
    mock = Mock(lab, PIXELS)
    with view(Reports(lab, "pixels", "check", mock.url, "--only", PIXELS).html) as page:
        shown = shown_pictures(lab, page, PIXELS)
    assert not pictures.difference(shown[0], mock.picture)
    assert_marks_the_difference(*shown)


def test_a_replay_has_pictures_and_its_command(lab, view):
    """The screen is larger than what is shown, and wrong only in a far corner."""
    mock = Mock(lab, size=(800, 600))
    spoilt = mock.picture.copy()
    spoilt[560:580, 700:750] ^= 0x80
    mock.screen = lambda: spoilt if 16 in mock.sessions[-1].painter.encodings else mock.picture
    dialogue = packets.log_in(packets.Dialogue(), (8, 6), RGB888)
    dialogue.client(packets.set_encodings(16), packets.request((0, 0, 8, 6)))
    capture = lab.write("it's a capture", packets.pcap(dialogue.close()))

    run = Reports(lab, "replay", "replay", capture, mock.url, "--connection", 1)
    with view(run.html) as page:
        shown = shown_pictures(lab, page, "replay.picture")
        width, height, x, y = map(int, re.findall(r"\d+", texts(page, "article small")[0])[:4])
    assert (width, height) == (384, 288) and x + width >= 750 and y + height >= 580
    for picture, whole in zip(shown, (mock.picture, spoilt)):
        assert not pictures.difference(picture, whole[y:y + height, x:x + width])
    assert_marks_the_difference(*shown)
    evidence = assert_in_every_format(run, view, "replay.picture")
    assert evidence["Sent"].endswith("03 00 00 00 00 00 03 20 02 58") and evidence["Received"]
    again = deskproto(lab, *shlex.split(evidence["Rerun"])[1:], status=1)
    assert "FAIL  replay.picture" in again.stdout


def test_a_servers_name_stays_text(lab, view):
    run = Reports(lab, "name", "check", Mock(lab, name=HOSTILE).url, "--only", "rfb.init",
                  "--strict")
    assert SHOWN in run.element(SHOULD).find("failure").get("message")
    assert SHOWN in run.element("rfb.init.desktop").find("system-out").text
    assert run.everything.replace("\n", "").replace("\uffff", "").isprintable()
    grid = lab.folder / "grid.html"
    deskproto(lab, "grid", run.json, "--html", grid)
    for path, anchor in ((run.html, SHOULD), (grid, f"1-{SHOULD}")):
        with view(path) as page:
            assert_inert(page)
            assert SHOWN in card(page, anchor)["Seen"]


def test_a_run_that_is_locked_out_says_so_with_the_reason_as_text(lab, view):
    mock = Mock(lab, name=HOSTILE)

    def screen():
        if mock.updates >= 5:
            mock.faults.add("habit.refuse")
        return mock.picture
    mock.screen = screen
    run = Reports(lab, "locked", "check", mock.url, "--only", "rfb.request,rfb.format", status=2)
    assert run.suite.get("errors") == "1" and SHOWN in run.suite.find("*/error").get("message")
    with view(run.html) as page:
        assert_inert(page)
        assert SHOWN in texts(page, ".outcome")[0]
    assert re.search("The run was completed +NO", deskproto(lab, "grid", run.json).stdout)


@pytest.mark.parametrize("command", [["check"], ["replay", packets.PCAPS / "tigervnc-rre.pcap"]])
@pytest.mark.parametrize("options, words", [
    (["--junit", "absent/x"], "No such file"), (["--html", "."], "Is a directory"),
    (["--json", "x", "--html", "./x"], "its own file"), (["--json", "-", "--junit", "-"], "own")])
def test_a_bad_path_is_found_before_the_run(lab, command, options, words):
    mock = Mock(lab)
    result = lab.run(program("deskproto"), *command, mock.url, *options, check=False,
                     cwd=lab.folder)
    assert (result.returncode, result.stdout, mock.connections) == (2, "", 0)
    assert words in result.stderr and not (lab.folder / "x").exists()


def test_a_report_on_standard_output_is_alone_there(lab):
    result = deskproto(lab, "check", Mock(lab).url, "--only", MUST, "--junit", "-")
    assert ElementTree.fromstring(result.stdout).get("tests") == "1" and result.stderr == ""
    assert "no verdicts" in deskproto(lab, "check", "--list", "--html", "-", status=2).stderr


def test_a_terminal_shows_progress_and_keeps_none_of_it(lab):
    command = ["check", Mock(lab).url, "--only", f"{MUST},{PASSES}"]
    terminal, device = pty.openpty()
    lab.callback(os.close, terminal)
    with subprocess.Popen([program("deskproto"), *command], stdout=device, stderr=device,
                          env=lab.environment({"TERM": "xterm", "NO_COLOR": "1"})):
        os.close(device)
        written = b""
        with contextlib.suppress(OSError):
            while block := os.read(terminal, 4096):
                written += block
    assert re.search(rb"\[=+ +\] 2/\d rfb\.request\.", written)
    left = [line.split("\r\x1b[K")[-1] for line in written.decode().split("\r\n")]
    assert left == deskproto(lab, *command).stdout.split("\n")


@pytest.fixture(scope="module")
def two_reports(module_lab, mixed):
    good = Reports(module_lab, "good", "check", Mock(module_lab).url, "--only",
                   f"{MUST},{PASSES},{PIXELS}", status=0)
    return [good.json, f"Bad 1.0={mixed.json}"]


def markdown_rows(text):
    rows = [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
            for line in text.splitlines() if line.startswith("|")]
    return {row[0]: row[1:] for row in rows}


def test_the_grid_in_markdown_and_text(lab, two_reports):
    rows = markdown_rows(deskproto(lab, "grid", *two_reports, "--markdown", "-").stdout)
    assert rows == {
        **dict.fromkeys(["Cases", "Group", "Case"], ["good", "Bad 1.0"]), "---": [":-:", ":-:"],
        "Passed": ["3", "1"], "Broke a MUST": ["0", "2"], "Broke a SHOULD": ["0", "1"],
        "Skipped": ["0", "1"], "rfb.request": ["2/2", "1/3"], "rfb.encoding": ["1/1", "-"],
        "rfb.init": ["-", "0/1"], "rfb.input": ["-", "-"],
        MUST: ["pass", "**FAIL**"], KNOWN: ["", "**FAIL**"], SHOULD: ["", "WARN"]}
    grid = deskproto(lab, "grid", *two_reports, "--all").stdout
    lines = [line.split() for line in grid.split("\n")]
    assert [PASSES, "pass", "pass"] in lines and [MUST, "pass", "FAIL"] in lines


def test_a_cell_of_the_grid_leads_to_what_was_seen(lab, view, mixed, two_reports):
    deskproto(lab, "grid", *two_reports, "--html", lab.folder / "grid.html")
    with view(lab.folder / "grid.html") as page:
        assert_inert(page)
        assert texts(page, f"a[href='#2-{MUST}']") == ["FAIL"]
        assert card(page, f"2-{MUST}")["Seen"] == mixed.cases[MUST]["seen"]


def test_the_grid_trusts_nothing_in_a_report(lab, view):
    evil = '"><script>x</script>|[a](b)\n\x1b[2J'
    case = dict.fromkeys(["id", "rule", "detail", *EVIDENCE.values()], evil)
    report = lab.write("evil.json", json.dumps({"schema": 1, "target": evil, "stopped": evil,
                                                "cases": [{**case, "level": "must",
                                                           "verdict": "fail"}]}))
    column, path = f"<b>|\x1b={report}", lab.folder / "grid.html"
    markdown = deskproto(lab, "grid", column, "--markdown", "-", "--html", path).stdout
    assert {len(cells) for cells in markdown_rows(markdown).values()} == {1}
    assert not re.search(r"(?<!\\)[<\[]", markdown)
    assert (markdown + deskproto(lab, "grid", column).stdout).replace("\n", "").isprintable()
    with view(path) as page:
        assert_inert(page)
        assert r"<b>|\x1b" in texts(page, "th")


@pytest.mark.parametrize("content, words", [
    (None, "No such file"), ("[1", "not a JSON report"), ('{"schema": 1, "cases": [3]}', "not a"),
    ('{"schema": 2, "cases": []}', "schema"), ('{"schema": 1, "cases": [{"id": "a"}]}', "verdicts"),
    ('{"schema": 1, "cases": [{"id": "a", "level": "must", "verdict": "ok"}]}', "not a verdict")])
def test_the_grid_names_a_report_that_it_cannot_use(lab, content, words):
    path = lab.folder / "absent" if content is None else lab.write("bad.json", content)
    result = deskproto(lab, "grid", path, status=2)
    assert str(path) in result.stderr and words in result.stderr and result.stdout == ""


def test_the_grid_neither_mixes_up_nor_overwrites_its_reports(lab, mixed):
    assert "NAME=FILE" in deskproto(lab, "grid", mixed.json, mixed.json, status=2).stderr
    before = mixed.json.read_bytes()
    deskproto(lab, "grid", mixed.json, "--html", mixed.json, status=2)
    assert mixed.json.read_bytes() == before

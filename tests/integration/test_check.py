"""`deskproto check` as a program: its options, reports and errors, and what it must not accuse."""

import base64
import io
import itertools
import json
import re
import shlex
import socket
import threading

import numpy as np
import pytest

from harness import pictures
from harness.check import check
from harness.lab import free_port, program
from harness.mock import Mock
from harness.peers import vnc_password_file

PICTURES = "rfb.request,rfb.format,rfb.encoding.hextile,rfb.encoding.tight.jpeg,rfb.stream.flags"
MUST, SHOULD = "rfb.request.area", "rfb.init.name"
HOSTILE = b'\x1b[2J\r\nFAIL "<b>\xff\xe2\x80\xae'


def deskproto(lab, *arguments):
    return lab.run(program("deskproto"), *arguments, check=False)


def assert_could_not_run(status, output, error, *words):
    assert (status, output) == (2, "")
    assert error.startswith("deskproto: ") and error.count("\n") == 1
    for word in words:
        assert word in error


def assert_one_line(run, *words):
    assert_could_not_run(run.status, run.text, run.error, *words)


@pytest.mark.parametrize("command", [[], ["check"], ["dump"], ["render"], ["replay"]])
def test_help_has_examples(lab, command):
    result = deskproto(lab, *command, "--help")
    assert result.returncode == 0
    assert f"\n  deskproto {' '.join(command)}" in result.stdout.split("Example")[1]


def test_version(lab):
    assert deskproto(lab, "--version").stdout.startswith("deskproto 0.")


@pytest.mark.parametrize("arguments, words", [
    ([], "give a command"),
    (["check"], "give a URL"),
    (["check", "--bogus"], "--bogus"),
    (["check", "--list", "--only", "rfb.hand"], "no case matches"),
    (["check", "--list", "--skip", "rfb.hand"], "--skip"),
    (["check", "--list", "--require", "rfb.hand"], "--require"),
    (["check", "--list", "unix:"], "needs a path"),
    (["check", "unix:/absent/socket"], "No such file"),
    (["check", "--run", "true"], "no {port}"),
    (["check", "--run", "echo Oh dear {port} >&2; exit 3"], "status 3; its last line was: Oh dear"),
    (["check", "--list", "http://127.0.0.1/"], "use vnc://"),
    (["check", "--list", "vnc://"], "not a server's address"),
    (["check", "--list", "127.0.0.1:70000"], "not a server's address"),
    (["check", "--list", "127.0.0.1::0"], "not a server's address"),
    (["check", "--list", "vnc://me:hunter2@127.0.0.1"], "--password-file"),
    (["check", "--list", "127.0.0.1", "--protocol", "x"], "--protocol rfb"),
    (["check", "--list", "127.0.0.1", "--timeout", "0"], "--timeout"),
    (["check", "--list", "127.0.0.1", "--timeout", "nan"], "--timeout"),
    (["check", "--list", "127.0.0.1", "--password-file", "absent"], "absent"),
    (["check", "--list", "127.0.0.1", "--ca-file", "absent"], "absent"),
    (["check", "--list", "--json", "absent/list.json"], "cannot write"),
])
def test_bad_command_lines(lab, arguments, words):
    result = deskproto(lab, *arguments)
    assert_could_not_run(result.returncode, result.stdout, result.stderr, words)
    assert "hunter2" not in result.stderr


@pytest.mark.parametrize("url, target", [
    ("vnc://127.0.0.1:5901", "vnc://127.0.0.1:5901"),
    ("VNC://127.0.0.1/", "vnc://127.0.0.1:5900"),
    ("localhost:1", "vnc://localhost:5901"),
    (":2", "vnc://localhost:5902"),
    ("localhost:100", "vnc://localhost:100"),
    ("localhost::22", "vnc://localhost:22"),
    ("[::1]", "vnc://[::1]:5900"),
    ("[::1]:1", "vnc://[::1]:5901"),
    ("[::1]::80", "vnc://[::1]:80"),
    ("wss://localhost:8443/websockify?token=T", "wss://localhost:8443/websockify"),
])
def test_addresses(lab, url, target):
    assert check(lab, "--list", url).report["target"] == target


def test_the_list_has_the_cases_of_a_run_without_verdicts(lab):
    listing = check(lab, "--list")
    run = check(lab, Mock(lab, "rfb.update.whole-screen").url)
    assert list(listing.cases) == list(run.cases)
    assert len(listing.report["cases"]) == len(listing.cases) == len(listing.text.splitlines())
    assert listing.report["schema"] == run.report["schema"] == 1
    for name, case in listing.cases.items():
        assert case["level"] in ("must", "should", "info") and case["section"]
        assert "verdict" not in case and {"verdict", "detail"} <= run.cases[name].keys()


def test_only_takes_groups_and_patterns(lab):
    chosen = check(lab, "--list", "--only", "rfb.fence", "--only", "*.zrle.bgr*").cases
    assert {name for name in chosen if not name.startswith("rfb.fence.")} == {
        "rfb.encoding.zrle.bgr888", "rfb.encoding.zrle.bgr233"}
    assert "rfb.fence.response" in chosen


def test_json_on_standard_output_replaces_the_text(lab):
    result = deskproto(lab, "check", Mock(lab).url, "--only", MUST, "--json", "-")
    assert [case["verdict"] for case in json.loads(result.stdout)["cases"]] == ["pass"]


def test_an_unwritable_report_is_found_before_the_run(lab):
    mock = Mock(lab)
    result = deskproto(lab, "check", mock.url, "--json", lab.folder / "absent/report.json")
    assert_could_not_run(result.returncode, result.stdout, result.stderr, "cannot write")
    assert mock.connections == 0


@pytest.mark.parametrize("scheme", ["vnc", "ws"])
def test_a_refused_connection(lab, scheme):
    assert_one_line(check(lab, f"{scheme}://127.0.0.1:{free_port()}"), "refused", "; ")


@pytest.mark.parametrize("websocket", [False, True])
def test_a_wrong_password_is_tried_once(lab, websocket):
    mock = Mock(lab, login=True, websocket=websocket)
    assert_one_line(check(lab, mock.url, password="wrong"), "refused the login", "the password")
    assert mock.wrong_logins == 1


def test_a_missing_password(lab):
    assert_one_line(check(lab, Mock(lab, login=True).url), "VNC Authentication", "--password-file")


def test_a_vncpasswd_file(lab):
    run = check(lab, Mock(lab, login=True).url, "--only", "rfb.security.vnc-authentication",
                "--rfbauth", vnc_password_file(lab, Mock.password))
    assert run.ids("pass") == {"rfb.security.vnc-authentication"}


@pytest.mark.parametrize("banner, seen", [(b"SSH-2.0-Other\r\n", '"SSH-2.0-Other\\r\\n"'),
                                          (b"", "no such answer")])
def test_another_protocol_is_one_failure(lab, banner, seen):
    listener = lab.enter_context(socket.create_server(("127.0.0.1", 0)))

    def greet():
        with listener.accept()[0] as connection:
            connection.sendall(banner)
            connection.recv(1)
    threading.Thread(target=greet, daemon=True).start()
    run = check(lab, f"127.0.0.1::{listener.getsockname()[1]}", timeout=60 if banner else 0.3)
    assert (run.status, set(run.failures)) == (1, {"rfb.handshake.greeting"})
    assert seen in run.failures["rfb.handshake.greeting"] and not run.ids("pass")


def test_a_should_rule_fails_the_run_only_under_strict(lab):
    url = Mock(lab, SHOULD).url
    lenient, strict = (check(lab, url, "--only", SHOULD, *more) for more in ([], ["--strict"]))
    assert (lenient.status, strict.status) == (0, 1)
    assert "WARN " in lenient.text and "FAIL " in strict.text
    assert lenient.ids("fail") == strict.ids("fail") == {SHOULD}


@pytest.mark.parametrize("fault", [MUST, SHOULD])
def test_a_failure_gives_the_command_that_repeats_it(lab, fault):
    run = check(lab, Mock(lab, fault, login=True).url, "--only", "rfb.request,rfb.init", "--strict",
                password=Mock.password)
    again = deskproto(lab, *shlex.split(run.cases[fault]["rerun"])[1:])
    assert again.returncode == 1 and "0 passed, 1 failed" in again.stdout


def test_a_failure_about_pixels_has_its_pictures(lab):
    page = lab.folder / "report.html"
    fault = "rfb.encoding.zrle.rgb888"
    check(lab, Mock(lab, fault).url, "--only", fault, "--html", page)
    expected, actual, _ = (pictures.load(io.BytesIO(base64.b64decode(each))) for each in
                           re.findall('data:image/png;base64,([^"]+)', page.read_text()))
    assert pictures.difference(expected, Mock(lab).picture) is None
    assert pictures.difference(actual, expected).startswith("1 pixels differ")


def test_secrets_stay_out_of_reports(lab):
    mock = Mock(lab, "rfb.security.tight", login=True, websocket=True)
    run = check(lab, mock.url + "/?token=hunter1", "--token", "hunter2", "--only", "rfb.security",
                password=Mock.password)
    assert run.failures
    for secret in ("hunter", Mock.password):
        assert secret not in run.text + json.dumps(run.report)


@pytest.mark.parametrize("content", [
    f"{MUST}\n", f"\ufeff# Old.\r\n\r\n  {MUST}  # Why.\r\ngone"])
def test_a_baseline_excuses_only_what_it_lists(lab, content):
    options = ["--only", "rfb.request", "--baseline", lab.write("known", content)]
    known = check(lab, Mock(lab, MUST).url, *options)
    assert (known.status, known.ids("known"), known.failures) == (0, {MUST}, {})
    new = check(lab, Mock(lab, MUST, "rfb.request.no-copy-rect").url, *options)
    assert (new.status, new.ids("fail")) == (1, {"rfb.request.no-copy-rect"})
    fixed = check(lab, Mock(lab).url, *options)
    assert fixed.status == 0 and f"{MUST} now passes" in fixed.text


def test_a_written_baseline_and_a_report_both_serve(lab):
    options = [Mock(lab, MUST, SHOULD).url, "--strict", "--only", f"{MUST},{SHOULD}"]
    written = lab.folder / "written"
    first = check(lab, *options, "--write-baseline", written)
    assert first.status == 1
    # A run of some cases keeps what the file says of the others.
    check(lab, options[0], "--only", MUST, "--baseline", written, "--write-baseline", written)
    for baseline in (written, lab.write("old.json", json.dumps(first.report))):
        run = check(lab, *options, "--baseline", baseline)
        assert (run.status, run.ids("known")) == (0, {MUST, SHOULD})


@pytest.mark.parametrize("content", [None, "two words\n", '{"cases": 3', "{}", "\0\1"])
def test_an_unusable_baseline(lab, content):
    path = lab.folder / "absent" if content is None else lab.write("known", content)
    assert_one_line(check(lab, Mock(lab).url, "--baseline", path), "baseline", "one case id a line")


def test_a_servers_text_stays_text(lab):
    named = check(lab, Mock(lab, name=HOSTILE).url, "--only", "rfb.init")
    refused = check(lab, Mock(lab, "habit.refuse", name=HOSTILE).url)
    assert_one_line(refused, "refused the connection")
    for text in (named.text, named.cases["rfb.init.desktop"]["detail"], refused.error):
        assert '\\x1b[2J\\r\\nFAIL "<b>\\xff' in text
        assert text.replace("\n", "").isprintable()


def test_without_intrusive_it_only_looks(lab):
    mock = Mock(lab, login=True, websocket=True)
    run = check(lab, mock.url, password=Mock.password)
    assert run.status == 0 and len(run.ids("pass")) > 150
    # Formats, encodings, requests, clipboard queries, flow control and sound.
    assert mock.message_types == {0, 2, 3, 6, 150, 245, 248, 255}
    assert (mock.wrong_logins, mock.exclusive_logins, mock.inputs) == (0, 0, 0)


@pytest.mark.parametrize("fault, group", [
    ("rfb.format.rgb565", "rfb.format,rfb.encoding.*.rgb565,rfb.stream,rfb.cursor,rfb.fence"),
    ("rfb.encoding.zrle.rgb888", "rfb.encoding.zrle,rfb.set-encodings"),
    ("rfb.request.one-pixel", "rfb.request,rfb.init,rfb.cursor,rfb.fence,rfb.input,rfb.resize"),
    ("rfb.update.on-request", "rfb.update,rfb.request,rfb.format"),
])
def test_one_fault_is_one_failure(lab, fault, group):
    assert set(check(lab, Mock(lab, fault).url, "--only", group).failures) == {fault}


def test_a_picture_that_stays_incomplete(lab):
    run = check(lab, Mock(lab, "half-picture").url, timeout=20)
    assert "3840 of its 7680 pixels never came" in run.failures["rfb.update.whole-screen"]


def after_updates(mock, count, action):
    def screen():
        if mock.updates >= count:
            action()
        return mock.picture
    mock.screen = screen


def test_a_run_that_the_server_does_not_outlive_is_never_a_pass(lab):
    def run_with(*options):
        mock = Mock(lab)
        after_updates(mock, 20, mock.acceptor.stop_listening)
        return check(lab, mock.url, *options)
    first = run_with("--write-baseline", lab.folder / "known")
    (case, detail), = first.failures.items()
    assert first.status == 1 and case.startswith("rfb.") and "it stopped serving" in detail
    assert "no baseline was written" in first.error and not (lab.folder / "known").exists()
    again = run_with("--baseline", lab.write("known", f"{case}\nrfb.server.survives"))
    assert (again.status, again.ids("known")) == (1, {case})
    assert f"did not finish: the server stopped serving at {case}" in again.text.splitlines()[-1]


def test_a_failed_foundation_is_never_a_pass(lab):
    fault = "rfb.update.whole-screen"
    run = check(lab, Mock(lab, fault).url, "--baseline", lab.write("known", fault))
    assert (run.status, run.ids("known")) == (1, {fault}) and fault in run.report["stopped"]


def test_a_lockout_is_reported_once(lab):
    mock = Mock(lab, name=b"Too many attempts")
    after_updates(mock, 20, lambda: mock.faults.add("habit.refuse"))
    run = check(lab, mock.url)
    assert (run.status, run.failures) == (2, {})
    assert run.error.count("\n") == 1 and "locked out" in run.error and "Too many" in run.error


@pytest.mark.parametrize("habit", ["empty-update-first", "cursor-first", "partial-updates"])
def test_a_picture_may_take_several_requests(lab, habit):
    run = check(lab, Mock(lab, f"habit.{habit}").url, "--strict", "--only", PICTURES)
    assert (run.status, run.failures) == (0, {})
    assert {"rfb.format.bgr233", "rfb.encoding.hextile.rgb565"} <= run.ids("pass")


def test_the_habits_of_rfbproxy_are_allowed(lab):
    run = check(lab, Mock(lab, "habit.rfbproxy", websocket=True).url, "--only", "replit-audio")
    assert (run.failures, run.ids("skip")) == ({}, {"replit-audio.frame-request"})


def moving(mock, period):
    """Makes a part of the screen go through `period` pictures, one for each update."""
    frames = itertools.cycle(range(period))

    def screen():
        picture = mock.picture.copy()
        picture[10:40, 20:60] = pictures.noise((40, 30), next(frames))
        return picture
    mock.screen = screen
    return mock


@pytest.mark.parametrize("period", [2, 3, 4, 1000])
def test_a_moving_screen_is_not_accused(lab, period):
    run = check(lab, moving(Mock(lab), period).url, "--strict", "--only", PICTURES)
    assert run.failures == {}
    assert {"rfb.format.rgb888", "rfb.encoding.hextile.rgb888"} <= run.ids("pass")


def test_a_fault_is_found_beside_what_moves(lab):
    fault = "rfb.encoding.hextile.rgb888"
    run = check(lab, moving(Mock(lab, fault), 1000).url, "--only", fault)
    assert "1 of 7680 pixels" in run.failures[fault]


def test_a_screen_that_all_moves_is_not_judged(lab):
    mock, seeds = Mock(lab, "rfb.encoding.zrle.rgb888"), itertools.count()
    mock.screen = lambda: pictures.noise(mock.size, next(seeds))
    run = check(lab, mock.url, "--only", "rfb.encoding.zrle.rgb888,rfb.format.rgb888")
    assert run.ids("skip") == set(run.cases)


def test_a_grey_screen_passes_no_format(lab):
    mock = Mock(lab, "rfb.format.bgr888")
    mock.picture = np.repeat(mock.picture[..., :1], 3, axis=2)
    run = check(lab, mock.url, "--only", "rfb.format.bgr888")
    assert "no colour" in run.cases["rfb.format.bgr888"]["detail"] and not run.ids("pass")

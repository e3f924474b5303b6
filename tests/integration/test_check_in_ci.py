"""What a CI needs of `deskproto check`: starting the server, choosing cases, and evidence."""

import os
import re
import shlex
import signal
import sys

import pytest

from harness import packets, peers, pictures
from harness.check import check
from harness.faults import check_mock, tls_context
from harness.lab import ROOT, program
from harness.mock import Mock
from harness.rdp_mock import RdpMock
from harness.rdp_servers import PASSWORD, xrdp_server

AREA, KEY = "rfb.request.area", "rfb.input.key"


def mock_command(lab, way=""):
    return (f"cd {ROOT}/tests/integration && TMPDIR={lab.folder} {sys.executable} -m harness.mock "
            f"{{port}} {way}")


def deskproto(lab, *arguments):
    return lab.run(program("deskproto"), *arguments, check=False)


def is_gone(pid):
    return not os.path.exists(f"/proc/{pid}")


@pytest.mark.parametrize("wrapper", ["%s", "(setsid sh -c '%s' &)"])
def test_the_server_is_started_and_ended_even_from_the_background(lab, wrapper):
    run = check(lab, "--run", wrapper % mock_command(lab), "--only", AREA)
    assert (run.status, run.ids("pass")) == (0, {AREA})
    assert is_gone(re.fullmatch(r"Listening as (\d+)", run.report["output"][0])[1])


def test_the_server_ends_with_an_interrupted_check(lab):
    pid = lab.folder / "pid"
    tool = lab.start(program("deskproto"), "check", "--timeout", 600, "--run",
                     f"setsid sleep 1000 & echo $! {{port}} >{pid}; wait")
    server = tool.wait_for(lambda: pid.exists() and pid.read_text().split(), "the server")[0]
    assert tool.stop() == -signal.SIGTERM and is_gone(server)


def test_a_death_is_charged_to_its_case_which_a_baseline_can_list(lab):
    options = ("--run", mock_command(lab, "at-once"), "--intrusive", "--only",
               "rfb.input,rfb.server")
    first = check(lab, *options, "--write-baseline", lab.folder / "known", password=Mock.password)
    assert (first.status, set(first.failures)) == (1, {KEY})
    assert "signal 11" in first.cases[KEY]["seen"] and "rfb.input.pointer" in first.ids("pass")
    assert "Dying, with the password (hidden) in a log line" in first.cases[KEY]["output"]
    assert "rfb.server.survives" in first.ids("skip") and Mock.password not in first.text
    again = deskproto(lab, *shlex.split(first.cases[KEY]["rerun"])[1:])
    assert again.returncode == 1 and "0 passed, 1 failed" in again.stdout
    known = check(lab, *options, "--baseline", lab.folder / "known")
    assert (known.status, known.ids("known")) == (0, {KEY})


def test_a_server_that_hangs_is_restarted(lab):
    # The hang has to be waited out, once in the case and once after it.
    run = check(lab, "--run", mock_command(lab, "hangs"), "--intrusive", "--only",
                f"{KEY},rfb.input.pointer", timeout=8)
    assert (set(run.failures), run.ids("pass")) == ({KEY}, {"rfb.input.pointer"})


def test_a_death_after_a_case_has_passed_is_still_charged_to_it(lab):
    run = check(lab, "--run", mock_command(lab, "afterwards"), "--only",
                "rfb.format.rgb565,rfb.format.bgr233,rfb.encoding.zrle.rgb888")
    assert set(run.failures) == {"rfb.format.rgb565"} and len(run.ids("pass")) == 2


def test_a_server_that_ends_with_each_viewer_is_not_restarted_for_ever(lab):
    run = check(lab, "--run", mock_command(lab, "after-each"))
    assert (run.status, set(run.failures)) == (1, {"rfb.server.survives"})


def test_a_port_that_is_taken_is_refused(lab):
    run = check(lab, Mock(lab).url, "--run", mock_command(lab))
    assert run.status == 2 and "already serves" in run.error


def test_a_real_server_with_its_own_display_and_a_unix_socket(lab):
    path, display = lab.folder / "vnc socket", f":{peers.unused_display()}"
    run = check(
        lab, f"unix:{path}", "--display", display, "--only", f"{AREA},rfb.display.change.raw",
        "--run", f"Xtigervnc {display} -geometry 320x240 -rfbport -1 -rfbunixpath '{path}' "
        "-SecurityTypes None -nolisten tcp")
    assert (run.status, len(run.ids("pass")), run.report["target"]) == (0, 2, f"unix:{path}")


def test_every_command_reaches_a_unix_socket(lab):
    path, picture = lab.folder / "socket", pictures.mixed((320, 240))
    server = peers.start_xtigervnc(lab, (320, 240), flags=["-rfbunixpath", path])
    server.display.paint(picture)
    pictures.save(picture[:99, :99], corner := lab.folder / "corner.png")
    assert deskproto(lab, "do", f"unix:{path}", "expect", corner, 0, 0).returncode == 0
    recorder = lab.start(program("deskproto"), "record", "--listen", "127.0.0.1:0", "--to",
                         f"unix:{path}", "-o", capture := lab.folder / "a.pcapng", "--once")
    address = recorder.wait_for_output(r"viewer at (\S+)\.")[1]
    assert deskproto(lab, "do", address, "expect", corner, 0, 0).returncode == 0
    assert recorder.wait() == 0
    assert deskproto(lab, "replay", capture, f"unix:{path}").returncode == 0


def test_skip_leaves_a_case_out_with_what_builds_on_it(lab):
    run = check(lab, Mock(lab, AREA).url, "--only", "rfb.request", "--skip", AREA)
    assert run.status == 0 and {AREA, "rfb.request.two-areas"} <= run.ids("skip")
    assert "1 case (left out by --skip)" in run.text.splitlines()[-1]


def test_require_turns_a_skip_into_a_failure_that_no_baseline_excuses(lab):
    case = "rfb.stream.cut-short"  # A SHOULD, which is skipped without --intrusive.
    options = (Mock(lab).url, "--only", AREA, "--require", case)
    run = check(lab, *options, "--baseline", lab.write("known", case))
    assert (run.status, set(run.failures)) == (1, {case}) and "--intrusive" in run.failures[case]
    assert deskproto(lab, *shlex.split(run.cases[case]["rerun"])[1:]).returncode == 1
    assert check(lab, *options, "--intrusive").status == 0


def test_quiet_prints_only_what_needs_attention(lab):
    well = check(lab, Mock(lab).url, "--only", "rfb.init.name,rfb.fence", "--quiet")
    assert re.fullmatch(r"vnc:\S+ \d passed, 0 failed, 0 skipped\n", well.text)
    unwell = check(lab, Mock(lab, AREA).url, "--only", "rfb.request", "--quiet")
    assert unwell.text.count(f"FAIL  {AREA}") == 1 and "\npass " not in unwell.text


@pytest.mark.parametrize("security",
                         ["VncAuth", "Tight", "Plain", "X509Plain", "TLSVnc", "RA2", "DH"])
def test_a_capture_of_a_failure_can_be_read_and_holds_no_password(lab, security):
    fault, folder = "rfb.encoding.zrle.rgb888", lab.folder / "new/captures"
    run = check_mock(lab, tls_context(lab), "--only", f"{fault},{AREA}", "--security", security,
                     "--captures", folder, faults=[fault], login=True)
    capture, = folder.iterdir()
    assert run.cases[fault]["capture"] == str(capture) and capture.stat().st_mode & 0o77 == 0
    assert Mock.password.encode() not in capture.read_bytes()
    lab.run(program("deskproto"), "render", capture, "--png", lab.folder / "seen.png")
    assert pictures.difference(pictures.load(lab.folder / "seen.png"),
                               Mock(lab).picture).startswith("1 pixels differ")
    sent = lab.run("tshark", "-r", capture, "-Y", "tcp.dstport == 5900 && tcp.len == 16", "-T",
                   "fields", "-e", "tcp.payload").stdout.split()
    assert set(sent) == ({"00" * 16} if security in ("VncAuth", "Tight") else set())


def test_a_capture_of_websocket_frames_holds_no_token(lab):
    fault = "websocket.ping.payload"
    mock = Mock(lab, fault, websocket=True, login=True)
    run = check(lab, mock.url + "/?token=hunter1", "--token", "hunter2", "--only", fault,
                "--captures", lab.folder, password=Mock.password)
    capture = run.cases[fault]["capture"]
    assert b"hunter" not in (lab.folder / capture).read_bytes()
    records, _ = packets.dump(lab, capture)
    assert {"WebSocketPing", "WebSocketPong", "ServerInit"} <= {each["type"] for each in records}


def test_a_capture_of_rdp_under_tls(lab):
    case = "rdpsnd.training.pack-size"
    run = check(lab, *xrdp_server(lab).arguments, "--only", case, "--captures", lab.folder)
    capture = lab.folder / run.cases[case]["capture"]
    assert PASSWORD.encode("utf-16le") not in capture.read_bytes()
    assert case in deskproto(lab, "dump", capture, "--only", "Departure").stdout


def test_a_server_that_drops_every_client_is_not_accused(lab):
    run = check(lab, RdpMock(lab, "habit.drops-everyone").url, "--strict")
    assert run.status == 0 and "capabilities" in run.text.splitlines()[-1]


@pytest.mark.parametrize("option", ["--json", "--junit", "--html", "--write-baseline"])
def test_a_file_that_cannot_be_written_to_its_end_stays_as_it_was(lab, option):
    (folder := lab.folder / "out").mkdir()
    (old := folder / "old").write_text("old")
    result = lab.under("prlimit", "--fsize=20").run(program("deskproto"), "check",
                                                    Mock(lab, AREA).url, "--only", AREA, option,
                                                    old, check=False)
    assert result.returncode == 2 and re.fullmatch(r".*old.*File too large.*\n", result.stderr)
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [("old", "old")]


def test_a_report_keeps_its_link_and_its_mode(lab):
    (link := lab.folder / "link").symlink_to(real := lab.write("real", "old"))
    deskproto(lab, "check", Mock(lab).url, "--only", AREA, "--junit", link)
    assert AREA in real.read_text()
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o600

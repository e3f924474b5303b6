"""The Debian packages, unpacked outside the checkout."""

import configparser
import os
import pathlib
import re
import shlex

import pytest

from harness.server import Server
from harness.websocket import fetch
from harness.xserver import start_xvfb
from tools import HERE, ROOT, STRICT, run

PROGRAMS = ("deskproto", "deskproto-proxy", "deskproto-server")


@pytest.fixture(scope="module")
def usr(packages, tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    for package in packages.values():
        run("dpkg-deb", "--extract", package, root)
    return root / "usr"


def field(package, name):
    return run("dpkg-deb", "--field", package, name).strip()


def test_the_headers_depend_on_nothing(packages, usr, tmp_path):
    assert sorted(packages) == ["deskproto", "libdeskproto-dev"]
    headers = packages["libdeskproto-dev"]
    assert (field(headers, "Architecture"), field(headers, "Depends")) == ("all", "")
    run("g++", *STRICT, f"-I{usr}/include", HERE / "consumer/plain.cpp", "-o", tmp_path / "plain")
    assert run(tmp_path / "plain") == "RFB 003.008\n"


def test_the_programs_depend_on_each_library_that_they_link(packages, usr):
    depends = re.findall(r"(?:^|, )([\w.+-]+)", field(packages["deskproto"], "Depends"))
    # A dependency may be a name that the installed package only provides.
    installed = run("dpkg-query", "--show", "--showformat=${binary:Package} ${Provides}\n")
    owners = [line.split()[0] for line in installed.splitlines()
              if set(re.split(r"[ ,:]+", line)) & set(depends)]
    provided = {pathlib.Path(path).name for path in run("dpkg-query", "-L", *owners).split()}
    for name in PROGRAMS:
        dynamic = run("readelf", "--dynamic", usr / "bin" / name)
        needed = set(re.findall(r"\(NEEDED\).*\[(.+)\]", dynamic))
        assert needed and needed <= provided
        assert "RUNPATH" not in dynamic
        assert bytes(ROOT) + b"/reference_server/web" not in (usr / "bin" / name).read_bytes()


@pytest.mark.parametrize("command", [*PROGRAMS, "deskproto check", "deskproto replay",
                                     "deskproto dump", "deskproto render", "deskproto record",
                                     "deskproto do",
                                     "deskproto grid"])
def test_a_manual_has_every_option(usr, command):
    name, *words = command.split()
    options = set(re.findall(r"--[a-z-]+", run(usr / "bin" / name, *words, "--help")))
    manual = run("man", "--warnings", "--no-hyphenation", "-M", usr / "share/man",
                 command.replace(" ", "-"), env={**os.environ, "LC_ALL": "C", "MANWIDTH": "200"})
    assert "warning" not in manual
    assert manual.startswith(command.replace(" ", "-").upper() + "(1)")
    assert re.search(rf"^ +{command}\b", manual.split("\nEXAMPLES\n")[1], re.MULTILINE)
    assert options and options <= set(re.findall(r"--[a-z-]+", manual))


def test_the_autostart_entry_is_there_for_a_user_to_choose(usr):
    entry = configparser.ConfigParser()
    entry.read(usr / "share/deskproto/deskproto-server.desktop")
    assert os.access(usr / "bin" / entry["Desktop Entry"]["Exec"], os.X_OK)
    assert not list(usr.parent.rglob("autostart"))


def test_the_units_command_serves_the_page_and_passes_check(lab, usr):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(usr / "lib/systemd/user/deskproto-server.service")
    (lab.folder / "deskproto").mkdir()
    password = lab.write("deskproto/password", "s3cret\n")
    lab.write("deskproto/token", "a-token-for-the-test\n")
    name, *options = shlex.split(unit["Service"]["ExecStart"].replace("%E", str(lab.folder))
                                 .replace("$DESKPROTO_OPTIONS", "--rfb 127.0.0.1:0 --port 0"))
    display = start_xvfb(lab)
    process = display.start(usr / "bin" / name, *options, cwd=lab.home)
    server = Server(lab, process, display, "s3cret")
    assert "s3cret" not in process.stdout

    assert b"<title>" in fetch(server.http_port, "/").body
    assert fetch(server.http_port, "/main.js").status == 200
    lab.run(usr / "bin/deskproto", "check", server.url, "--password-file", password, cwd=lab.home,
            timeout=300)

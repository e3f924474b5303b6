"""The tarball of the conformance tool, on systems that have nothing else."""

import json
import os
import tarfile

import pytest

from harness.mock import Mock
from tools import ROOT, run


@pytest.fixture(scope="module")
def tarball():
    return ROOT / run("scripts/package", "tool", cwd=ROOT).split()[-1]


def test_it_has_the_licence_of_each_library(tarball):
    with tarfile.open(tarball) as archive:
        names = [name.split("/", 1)[-1] for name in archive.getnames()]
    assert "licences/deskproto" in names and any("licences/libssl" in name for name in names)
    assert not any("deskproto-server" in name or "libc.so" in name for name in names)


@pytest.mark.parametrize("suite", ["bookworm", "trixie"])
def test_it_checks_a_server_from_a_bare_root(lab, tarball, suite):
    root = lab.folder / suite
    lab.callback(run, *["sudo"] * (os.geteuid() != 0), "rm", "-rf", "--one-file-system", root)
    password = f"printf %s {Mock.password} >/password"
    with open(tarball, "rb") as file:
        output = run(
            "scripts/in-root", suite, root, "sh", "-ec",
            f"tar -xzC /opt; {password}; /opt/*/bin/deskproto check {Mock(lab, login=True).url} "
            "--password-file /password --only rfb.security,rfb.encoding.tight --json -", cwd=ROOT,
            stdin=file)
    cases = json.loads(output[output.index("{"):])["cases"]
    passed = {case["id"] for case in cases if case["verdict"] == "pass"}
    assert {"rfb.security.vnc-authentication", "rfb.encoding.tight.jpeg"} <= passed

"""The unit and the autostart entry. A script that takes notes stands in for systemctl."""

import configparser
import os

import pytest

from harness.lab import ROOT

PACKAGING = ROOT / "packaging"
ENTRY = PACKAGING / "deskproto-server.desktop"
SYSTEMCTL = """#!/bin/sh
echo "$*"
[ "$2" != reset-failed ]  # As for a unit that has never run.
"""


def read(path):
    settings = configparser.ConfigParser(interpolation=None)
    settings.read_string(path.read_text())
    return settings


def log_in(lab, session):
    lab.write("systemctl", SYSTEMCTL).chmod(0o700)
    return lab.run("sh", "-c", read(ENTRY)["Desktop Entry"]["Exec"], check=False,
                   env={"PATH": f"{lab.folder}:{PACKAGING}:{os.environ['PATH']}", **session})


def test_the_entry_is_valid(lab):
    assert lab.run("desktop-file-validate", ENTRY).stdout == ""


@pytest.mark.parametrize("session", [
    {"DISPLAY": ":7"},
    {"DISPLAY": ":7", "XAUTHORITY": "/a b", "XDG_SESSION_TYPE": "x11"},
    {"DISPLAY": ":7", "WAYLAND_DISPLAY": "wayland-0", "XDG_SESSION_TYPE": "wayland"}])
def test_the_unit_starts_afresh_with_just_this_sessions_variables(lab, session):
    result = log_in(lab, session)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.splitlines() == [
        *(f"--user {'import' if name in session else 'unset'}-environment {name}"
          for name in ("DISPLAY", "XAUTHORITY", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE")),
        "--user reset-failed deskproto-server.service", "--user restart deskproto-server.service"]


def test_without_a_display_nothing_is_touched(lab):
    result = log_in(lab, {})
    assert (result.returncode, result.stdout) == (2, "")
    assert "inside a desktop session" in result.stderr


def test_a_server_that_refuses_to_start_uses_up_the_units_starts():
    """systemd restarts for ever unless a whole burst of tries fits into the interval."""
    unit = read(PACKAGING / "deskproto-server.service")
    one_slow_try = unit.getint("Service", "RestartSec") + 5
    assert (unit.getint("Unit", "StartLimitBurst") * one_slow_try
            < unit.getint("Unit", "StartLimitIntervalSec"))

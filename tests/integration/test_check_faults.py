"""Every case of `deskproto check` passes against a correct mock, and finds the fault it is for.

The cases that need an X display are in test_check_display.py.
"""

import pytest

from harness.faults import RULES, WIDE, check_mock, needs_of, tls_context

JUDGED_FROM_THE_FIRST_LOGIN = {
    "rfb.handshake.published-version", "rfb.init.pixel-format", "rfb.init.depth", "rfb.init.name",
    "rfb.server.survives"}


@pytest.fixture(scope="module")
def tls(module_lab):
    return tls_context(module_lab)


def test_every_case_passes_against_a_correct_server(lab, tls):
    runs = [check_mock(lab, tls, websocket=True),
            check_mock(lab, tls, "--only", "rfb.security,rfb.handshake", login=True),
            check_mock(lab, tls, "--only", "rfb.encoding.tight.width", size=WIDE)]
    assert [run.failures for run in runs] == [{}, {}, {}]
    assert [run.status for run in runs] == [0, 0, 0]
    assert set().union(*(run.ids("pass") for run in runs)) == set(RULES)


@pytest.mark.parametrize("name", RULES)
def test_a_case_finds_its_fault(lab, tls, name):
    run = check_mock(lab, tls, "--only", name, faults=[name], **needs_of(name))
    assert (set(run.failures), run.status) == ({name}, 1), run.text + run.error
    case = run.cases[name]
    for part in (RULES[name]["rule"], RULES[name]["section"], case["expected"], case["seen"]):
        assert part and part in run.text
    assert case.get("last_received") or name in JUDGED_FROM_THE_FIRST_LOGIN

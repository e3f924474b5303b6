"""One fault, one failure: for each planted fault, no other case fails, and few are lost.

test_check_quirks.py has the faults that the most cases could trip over.
"""

import pytest

from harness.faults import RULES, WholeRuns


@pytest.fixture(scope="module")
def runs(module_lab):
    return WholeRuns(module_lab)


@pytest.mark.parametrize("name", RULES)
def test_a_fault_is_one_failure(lab, runs, name):
    runs.assert_isolated(lab, name)

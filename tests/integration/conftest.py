import pytest

from harness.lab import Lab


@pytest.fixture
def lab(tmp_path):
    """Owns what one test starts."""
    with Lab(tmp_path) as owner:
        yield owner


@pytest.fixture(scope="module")
def module_lab(tmp_path_factory):
    """Owns what the tests of one file share."""
    with Lab(tmp_path_factory.mktemp("shared")) as owner:
        yield owner


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    """Adds the children's logs to the report of a failure."""
    report = (yield).get_result()
    if report.failed:
        for owner in Lab.open_labs:
            for process in owner.processes[-12:]:
                ending = "" if process.running else f"It ended with {process.popen.returncode}."
                if log := process.stderr + ending:
                    report.sections.append((f"{process.name} ({process.pid})", log[-3000:]))

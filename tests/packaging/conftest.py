import os
import pathlib
import sys

import pytest

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "integration"))

from harness.lab import Lab  # noqa: E402
from tools import ROOT, run  # noqa: E402


@pytest.fixture
def lab(tmp_path):
    with Lab(tmp_path) as owner:
        yield owner


@pytest.fixture(scope="module")
def module_lab(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("shared")) as owner:
        yield owner


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    build = pathlib.Path(os.environ.get("DESKPROTO_BUILD", ROOT / "build/release"))
    run("cpack", "--config", build / "CPackConfig.cmake", "-B", folder, cwd=folder)
    return {path.name.split("_")[0]: path for path in folder.glob("*.deb")}

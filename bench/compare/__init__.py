"""The comparisons that scripts/bench runs. They borrow the integration tests' harness."""

import pathlib
import sys

ROOT = pathlib.Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests/integration"))

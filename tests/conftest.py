import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from scenarios import load

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

DATA = Path(__file__).with_name("data")
EXPECTED = json.loads((DATA / "expected.json").read_text())
MENUSIM = [sys.executable, "-m", "scenarios"]


@pytest.fixture(scope="session")
def laptops():
    return load("laptops").game


@pytest.fixture(scope="session")
def prosecutor():
    return load("prosecutor").game


@pytest.fixture
def menusim(tmp_path):
    """Run the command line in its own process, in an empty folder."""

    def run(*arguments, status=0):
        done = subprocess.run(
            [*MENUSIM, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == status, done.stderr
        return done

    return run

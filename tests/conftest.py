import gc
import io
import json
import os
import signal
import subprocess
import sys
import warnings
from contextlib import chdir, nullcontext, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings

from scenarios import Sweep, cli, load
from sim import Run
from sim.workers import local_workers

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

TESTS = Path(__file__).parent
DATA = TESTS / "data"
EXPECTED = json.loads((DATA / "expected.json").read_text())
MENUSIM = [sys.executable, "-m", "scenarios"]

QUICK = [
    # The solvers against brute force.
    "mechanisms/test_benchmarks.py",
    "mechanisms/reporting/test_joint_menu.py",
    "mechanisms/shared_signal/test_public.py",
    "mechanisms/solving/test_methods.py",
    "mechanisms/couplings/test_couplers.py",
    "mechanisms/model/test_auditing.py",
    # A little of every other folder.
    "mechanisms/inputs/test_labels.py",
    "mechanisms/numerics/test_lp.py",
    "mechanisms/utilities/test_utilities.py",
    "agents/test_receivers.py",
    "agents/test_regret_bounds.py",
    "sim/engine/test_limits.py",
    "sim/results/test_comparator.py",
    "sim/display/test_wording.py",
    "scenarios/test_kinds.py",
]
"""The files that `make quick` runs, in this order. They take half a minute on two cores."""


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(config, items):
    places = {TESTS / name: place for place, name in enumerate(QUICK)}
    if missing := [str(path) for path in places if not path.exists()]:
        raise pytest.UsageError(f"QUICK in conftest.py lists files that are gone: {missing}")
    for item in items:
        if item.path in places:
            item.add_marker("quick")
    if config.option.markexpr == "quick":
        items.sort(key=lambda item: places.get(item.path, len(places)))


def pytest_collection_finish():
    """Spare the garbage collector the imported modules, and let it run less often."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def laptops():
    return load("laptops").game


@pytest.fixture(scope="session")
def prosecutor():
    return load("prosecutor").game


@pytest.fixture
def menusim(tmp_path):
    """Run the command line in this process, in an empty folder."""

    def run(*arguments, status=0):
        command = ["menusim", *map(str, arguments)]
        on_termination = signal.getsignal(signal.SIGTERM)
        with (
            chdir(tmp_path),
            patch.object(sys, "argv", command),
            redirect_stdout(io.StringIO()) as stdout,
            redirect_stderr(io.StringIO()) as stderr,
            warnings.catch_warnings(),  # `main` changes how they are shown
            pytest.raises(SystemExit) as ended,
        ):
            try:
                cli.main()
            finally:
                signal.signal(signal.SIGTERM, on_termination)
        assert ended.value.code == status, stderr.getvalue()
        return subprocess.CompletedProcess(command, status, stdout.getvalue(), stderr.getvalue())

    return run


@pytest.fixture
def menusim_process(tmp_path):
    """The same in a new process, whose imports take over a second."""

    def run(*arguments, status=0):
        done = subprocess.run(
            [*MENUSIM, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def no_reports(monkeypatch):
    """Save runs and sweeps without their reports, which take seconds to draw."""
    for kind in (Run, Sweep):
        monkeypatch.setattr(kind, "report", lambda *_, **__: None)


@pytest.fixture
def blank_images(monkeypatch):
    """Build a report's page and figures, but save empty images. Rendering is most of its time."""
    monkeypatch.setattr("sim.display.report.rendered", lambda figure, form: b"")


@pytest.fixture(scope="session")
def worker_pool():
    with local_workers(2) as pool:
        yield pool


@pytest.fixture
def shared_workers(worker_pool, monkeypatch):
    """Let `workers=2` use two processes that stay for the session, and so import only once."""
    monkeypatch.setattr("sim.workers.local_workers", lambda count: nullcontext(worker_pool))


@pytest.fixture
def scheduler():
    """The address of a Dask cluster on this machine, with one worker process."""
    from distributed import LocalCluster

    addresses = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **addresses) as cluster:
        yield cluster.scheduler_address

"""A solve can be stopped, and leaves its caller's threads alone."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
import reference
from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks.families import crowd
from mechanisms import Game, Settings, SolverError, audit, solve
from mechanisms.numerics import lp, running
from scenarios import sweep

_LONG_SOLVE = """
import signal
from mechanisms import Game, solve
signal.signal(signal.SIGINT, signal.default_int_handler)
print(flush=True)
solve(Game.random(40, 10, 10), method="full_lp")
"""


def test_ctrl_c_reaches_a_run_of_highs():
    with subprocess.Popen(
        [sys.executable, "-c", _LONG_SOLVE], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        try:
            assert (
                b"KeyboardInterrupt" in process.communicate(timeout=20)[1]
            )  # it would take minutes
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("game", "method"),
    [
        (Game.random(40, 10, 10), "full_lp"),
        (Game.random(100, 10, 10), None),
        (crowd("S-shaped", 1000), None),
    ],
)
def test_a_solve_that_runs_out_of_time_gives_an_audited_menu_and_its_gap(game, method):
    found = solve(game, method=method, settings=Settings(seconds=0.3))
    result = audit(game, found.menu)
    assert found.gap > 0
    low, high = found.ci95 or (found.value, found.value)
    assert result.passed
    assert low - 1e-9 <= result.sender_utility <= high + 1e-9


def test_a_huge_budget_of_nodes_is_no_limit():
    game = Game.random(4, 3, 3)
    found = solve(game, "no_reporting", method="column_generation", settings=Settings(nodes=10**10))
    assert found.value == pytest.approx(reference.no_reporting(game))


def test_the_caller_can_use_highs_with_any_threads(laptops):
    def own_run(threads):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    try:
        for _ in range(2):  # with no pool of the caller's, and with one
            assert solve(laptops).exact
            assert own_run(2) == highspy.HighsStatus.kOk
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_a_sweep_on_threads_puts_the_blas_setting_back():
    with threadpool_limits(2), ThreadPoolExecutor(4) as threads:
        before = threadpool_info()
        sweep("prosecutor", grid={"simulation.rounds": range(100, 112)}, executor=threads)
        assert threadpool_info()[: len(before)] == before


def test_a_run_that_takes_too_many_pivots_gives_way_to_another_algorithm(monkeypatch):
    statuses, run = [], lp.run
    monkeypatch.setattr(lp, "_PIVOTS", 0)
    monkeypatch.setattr(lp, "run", lambda highs: statuses.append(run(highs)) or statuses[-1])
    game = Game.random(3, 3, 3, 1)
    assert solve(game).value == pytest.approx(reference.menu(game), abs=1e-8)
    assert highspy.HighsModelStatus.kIterationLimit in statuses


def test_a_brief_run_that_gets_stuck_ends_and_a_long_one_has_no_such_limit(monkeypatch):
    def program(size):
        own, rng = lp.LinearProgram(presolve="off"), np.random.default_rng(0)
        own.add_rows((own.add_columns(size, cost=1), rng.random((size, size))), upper=1)
        return own

    monkeypatch.setattr(running, "_STUCK", 0.0)
    with pytest.raises(SolverError, match="Time limit"):
        program(100).solve()
    assert program(150).solve().sum() == pytest.approx(2, abs=0.1)


_ABANDONED = """
import contextlib, time
from mechanisms import Game, Settings, solve
from mechanisms.numerics import running
running._here = lambda highs: (time.sleep(2), print("ended", flush=True))
running._BRIEF = -1
with contextlib.suppress(Exception):
    solve(Game.random(3, 3, 3), settings=Settings(seconds=0.2))
print("returned", flush=True)
"""


def test_python_waits_at_exit_for_a_run_that_ignored_its_time_limit():
    done = subprocess.run([sys.executable, "-c", _ABANDONED], capture_output=True, check=True)
    assert done.stdout.split()[:2] == [b"returned", b"ended"]

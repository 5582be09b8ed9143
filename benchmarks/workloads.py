"""The games, and menusim's side of each job. Each returns its answer and its seconds."""

import math
import subprocess
import sys
import time
from typing import Any

from mechanisms import Benchmarks, Game, InputError, Settings, solve
from mechanisms.model.games.multi_game import AnyGame
from scenarios import sweep
from sim import simulate

METHODS = "lazy_lp", "interior_point", "full_lp"
_HOPELESS = 2_000_000
"""Entries of a full LP that take longer to write out than the default takes to solve it."""


def exact(game: AnyGame, benchmark: str = "menu", design: Any = None) -> tuple[float, float]:
    """The time includes the evaluation, the bound and the audit."""
    start = time.perf_counter()
    solution = solve(game, benchmark, **design or {})
    assert solution.exact, solution
    return solution.value, time.perf_counter() - start


def by_method(game: Game, method: str, limit: float) -> tuple[float, float]:
    """Infinite seconds if the method cannot solve it exactly within the `limit`."""
    start = time.perf_counter()
    try:
        solution = solve(game, method=method, settings=Settings(seconds=limit))
    except InputError:
        return math.nan, math.inf
    solved = solution.exact and solution.method == method
    return solution.value, time.perf_counter() - start if solved else math.inf


def against_the_best(game: Game) -> tuple[float, float]:
    """The default's time over the least of any method's, or 1 if none is quicker; and that time."""
    solve(Game.random(10, 4, 4), method="interior_point")  # so that no side pays for first calls
    value, usual = exact(game)
    least, (types, states, actions) = usual, game.receiver_payoffs.shape
    for method in METHODS:
        if method != "full_lp" or (types * actions) ** 2 * states < _HOPELESS:
            found, seconds = by_method(game, method, least)
            assert seconds == math.inf or abs(found - value) < 1e-6, (found, value)
            least = min(least, seconds)
    return usual / least, usual


def relative_gap(game: AnyGame) -> tuple[float, float]:
    solution = solve(game)
    return solution.gap / solution.upper_bound, solution.seconds


def rounds(game: Game, sender: str, count: int, log: bool = False) -> tuple[float, float]:
    """One arm, with all its statistics. The benchmarks are solved beforehand."""
    benchmarks = Benchmarks(game)
    benchmarks.to_dict()
    start = time.perf_counter()
    run = simulate(benchmarks, [sender], rounds=count, replications=1, log=log)
    return run.summary["arms"][sender]["mean"], time.perf_counter() - start


def grid(workers: int) -> tuple[float, float]:
    """80 points of 4 arms x 4 replications x a million rounds. Starting workers counts."""
    start = time.perf_counter()
    swept = {"game.random.seed": list(range(80)), "simulation.rounds": [1_000_000]}
    results = sweep("families", grid=swept, workers=workers).results
    return float(results["mean"].sum()), time.perf_counter() - start


def command(*arguments: str) -> float:
    """The best of five wall-clock times."""
    times = []
    for _ in range(5):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "scenarios", *arguments], check=True, capture_output=True
        )
        times.append(time.perf_counter() - start)
    return min(times)

"""The games, and menusim's side of each job. Each returns its answer and its seconds."""

import subprocess
import sys
import time

import numpy as np

from mechanisms import AllOf, Anonymous, AnyOf, Benchmarks, Game, MultiGame, ReceiverTypes, solve
from mechanisms.model.multi_game import AnyGame
from scenarios import sweep
from sim import simulate


def crowd(utility: str, receivers: int, seed: int = 0) -> MultiGame:
    """3 types, 3 states and 10 profiles. Acting gains N(-0.5, 1), so no majority is free."""
    rng = np.random.default_rng(seed)
    gains = rng.normal(-0.5, 1, (receivers, 3, 3))
    members = [ReceiverTypes(np.stack([0 * gain, gain], axis=-1)) for gain in gains]
    share = np.linspace(0, 1, receivers + 1)
    by_count = {
        "majority": share > 0.5,
        "S-shaped": 1 / (1 + np.exp(6 - 12 * share)),
        "random steps": rng.random(receivers + 1).cumsum() / receivers,
    }
    sizes = rng.integers(2, 4, receivers)
    groups = [(rng.permutation(receivers)[:size].tolist(), rng.random()) for size in sizes]
    grouped = {"all_of": AllOf, "any_of": AnyOf}
    sender = grouped[utility](groups) if utility in grouped else Anonymous(by_count[utility])
    profiles = rng.integers(3, size=(10, receivers))
    return MultiGame(
        rng.dirichlet(np.full(3, 3)), members, sender, profiles, rng.dirichlet(np.full(10, 3))
    )


def exact(game: AnyGame, benchmark: str = "menu") -> tuple[float, float]:
    """The time includes the evaluation, the bound and the audit."""
    start = time.perf_counter()
    solution = solve(game, benchmark)
    assert solution.exact, solution
    return solution.value, time.perf_counter() - start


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

"""Games with situations against the LP over occupancies, and their play against the plain loop."""

import time

import numpy as np

from agents import Regulars
from benchmarks import baselines, families
from mechanisms import Benchmarks, Game, MarkovGame, solve
from scenarios import load
from sim import simulate

_ROUNDS = 200_000


def markov(situations: int, seed: int) -> MarkovGame:
    """Draw situations of 5 x 5 x 4, in which each state and action leads to up to three."""
    rng = np.random.default_rng(seed)
    games = {f"s{i}": families.uniform(5, 5, 4, seed * situations + i) for i in range(situations)}
    targets = np.eye(situations)[rng.integers(situations, size=(situations, 5, 4, 3))]
    return MarkovGame(games, targets.mean(axis=3))


def repeated() -> None:
    print("\n| job | ratio | target |\n| --- | --- | --- |")
    for seed in range(3):
        game, start = markov(25, seed), time.perf_counter()
        found = solve(game).value
        seconds = time.perf_counter() - start
        optimum, lp_seconds = baselines.occupancy_lp(game)
        assert abs(found - optimum) < 1e-6
        print(f"| 25 situations, over the LP (seed {seed}) | {seconds / lp_seconds:.2f} | 0.5 |")
    _, plain = baselines.simpy_loop(Game.random(4, 4, 3), _ROUNDS)
    for name, benchmarks, population, target in (
        ("`goodwill`", load("goodwill").solve(), None, "20"),
        ("25 situations", Benchmarks(markov(25, 0)), None, "20"),
        ("100 regulars", load("laptops").solve(), Regulars(100, 20), ""),
    ):
        simulate(benchmarks, ["menu"], population=population, rounds=10)
        start = time.perf_counter()
        simulate(benchmarks, ["menu"], population=population, rounds=_ROUNDS, replications=10)
        speed = 10 * plain / (time.perf_counter() - start)
        print(f"| playing {name}, in plain loops | {speed:.1f} | {target} |")

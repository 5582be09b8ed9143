"""The intervals."""

import numpy as np
import pytest
from scipy.stats import norm

from agents import Phases
from mechanisms import Benchmarks, Game, audit, solve
from scenarios import load
from sim import simulate


@pytest.mark.parametrize("replications", [1, 4])
def test_intervals_cover_at_about_95_percent(laptops, replications):
    benchmarks = Benchmarks(laptops)
    arms = [
        simulate(benchmarks, ["menu"], rounds=200, replications=replications, seed=seed).summary[
            "arms"
        ]["menu"]
        for seed in range(400)
    ]
    assert (
        0.92
        <= np.mean([arm["ci95"][0] <= arm["expected"] <= arm["ci95"][1] for arm in arms])
        <= 0.98
    )


def test_intervals_across_replications_cover_too(laptops):
    benchmarks, chances = Benchmarks(laptops), [[0.9, 0.05, 0.05], [0.05, 0.15, 0.8]]
    truth = audit(
        laptops.with_probabilities(np.mean(chances, axis=0)), solve(laptops).menu
    ).sender_utility
    population, covered = Phases([(4, row) for row in chances]), []
    for seed in range(120):
        run = simulate(
            benchmarks, ["menu"], population=population, rounds=8, replications=5, seed=seed
        )
        low, high = run.summary["arms"]["menu"]["ci95"]
        covered.append(low <= truth <= high)
    assert abs(np.mean(covered) - 0.95) < norm.ppf(0.995) * np.sqrt(0.95 * 0.05 / 120)


def test_an_outcome_too_rare_to_be_seen_is_still_covered():
    arm = simulate(load("rare-flood").game, ["full_information"], rounds=1_000).summary["arms"][
        "full_information"
    ]
    assert arm["mean"] == 0 < arm["expected"] < arm["ci95"][1]


def test_a_rare_outcome_among_common_ones_is_covered():
    game = Game([0.4995, 0.4995, 0.001], [[0], [1], [500]], [[[0]] * 3])
    benchmarks, covered = Benchmarks(game), 0
    for seed in range(60):
        arm = simulate(benchmarks, ["menu"], rounds=700, replications=1, seed=seed).summary["arms"][
            "menu"
        ]
        covered += arm["ci95"][0] <= arm["expected"] <= arm["ci95"][1]
    assert covered >= 57

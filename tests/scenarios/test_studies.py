"""The study scripts at a small size, and the benchmarks' baselines."""

import pkgutil
from importlib import import_module

import pytest

from benchmarks import baselines, families
from mechanisms import Benchmarks, Game, solve
from scenarios import studies
from scenarios.studies.electorate import RESPONDENTS
from scenarios.studies.worth_of_reporting import game as wishful_game

SMALL = {
    "worth_of_reporting": {"games": 2, "types": (1, 3)},
    "samples_needed": {"games": 3, "sizes": (1, 10)},
    "regret": {"rounds": 60, "replications": 2},
    "asking": {"rounds": 40, "replications": 2},
    "best_margin": {"rounds": 30, "margins": (0, 0.2)},
    "continuous_greedy": {"games": 1, "slots": (1, 2)},
    "noisy_receivers": {"rationalities": (1,), "horizons": (20,), "replications": 2},
    "near_tie": {"games": 3, "rounds": 50, "replications": 2},
    "running_times": {"games": 2, "sizes": (2, 3)},
    "lobbying": {"alignments": (0, 1), "actions": 5},
    "lying": {"counts": (1, 2), "stays": (1, 8), "rounds": 16, "replications": 2},
    "goodwill": {"rounds_doubted": (1, 4)},
    "privacy": {"sizes": (1, 3)},
    "electorate": {"sizes": (1, 3)},
}


@pytest.mark.parametrize("name", [module.name for module in pkgutil.iter_modules(studies.__path__)])
def test_each_study_draws_its_figure(name, tmp_path):
    figure = import_module(f"scenarios.studies.{name}").study(**SMALL[name])
    figure.savefig(tmp_path / "figure.png")
    assert all(len(axes.lines) + len(axes.collections) >= 2 for axes in figure.axes)


def test_reporting_is_worth_nothing_with_two_states_and_two_actions():
    assert not any(Benchmarks(wishful_game(5, 2, 2, seed)).worth.high for seed in range(30))
    assert max(Benchmarks(wishful_game(5, 3, 2, seed)).worth.low for seed in range(30)) > 0.01


def test_the_electorate_has_the_surveys_944_respondents():
    assert sum(RESPONDENTS.values()) == 944


def test_the_baselines_solve_the_same_problems():
    game, crowd = Game.random(4, 3, 3, 1), families.crowd("majority", 5)
    assert baselines.full_lp(game)[0] == pytest.approx(solve(game).value)
    assert baselines.signal_per_profile(game)[0] == pytest.approx(solve(game, "no_reporting").value)
    assert baselines.all_subsets_lp(crowd)[0] == pytest.approx(solve(crowd).value)
    assert baselines.simpy_loop(game, 20_000)[0] == pytest.approx(solve(game).value, abs=0.01)

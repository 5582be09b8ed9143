"""The menu for many receivers."""

import numpy as np
import pytest
import reference
from games import KINDS, judges, many_game

from benchmarks.families import crowd
from mechanisms import (
    AllOf,
    Anonymous,
    AnyOf,
    SetFunction,
    Settings,
    audit,
    solve,
)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("n", "options"),
    [
        (1, {}),
        (3, {"profiles": None, "whole": True}),
        (4, {"profiles": None, "copies": 2}),
        (5, {"types": 3, "whole": True}),
        (8, {}),
    ],
)
def test_menus_agree_with_the_all_subsets_lp(kind, n, options):
    game, utility = many_game(kind, n, n, **options)
    truth = reference.joint_menu(game, utility)
    for method in (None, "column_generation"):
        solution = solve(game, method=method)
        assert solution.exact
        assert solution.value == pytest.approx(truth, abs=1e-7)
        assert audit(game, solution.menu).passed
    assert solve(game, "known_types").value == pytest.approx(
        reference.joint_menu(game, utility, False), abs=1e-7
    )


@pytest.mark.parametrize(("n", "quorum"), [(25, 20), (25, 13), (200, 150)])
def test_a_quorum_of_identical_judges_has_a_closed_form(n, quorum):
    """Each may be told to convict 3/7 of the innocent, and it takes `quorum` of them at once."""
    solution = solve(judges(n, Anonymous(np.arange(n + 1) >= quorum)))
    assert solution.exact
    assert solution.value == pytest.approx(0.3 + 0.7 * min(1, 3 / 7 * n / quorum))


def test_the_quorum_program_agrees_with_column_generation():
    game = crowd("majority", 20, 0)
    compact = solve(game)
    assert 0 < compact.value < 1
    assert compact.value == pytest.approx(solve(game, method="column_generation").value, abs=1e-7)


def test_groups_of_copies_are_exact():
    assert solve(judges(30, AllOf([(["judge"], 1)]))).value == pytest.approx(0.6)
    reached = solve(judges(30, AnyOf([(["judge"], 1)])))
    assert (reached.exact, reached.value) == (True, pytest.approx(1))


def test_all_of_with_many_independent_receivers_is_exact():
    assert solve(many_game("all_of", 60, 0, profiles=None)[0]).exact


@pytest.mark.parametrize("kind", ["majority", "any_of"])
def test_sampled_profiles_give_a_labelled_estimate_and_a_valid_bound(kind):
    game, _ = many_game(kind, 7, 1, profiles=None)
    truth, rough = solve(game), solve(game, settings=Settings(profiles=8, samples=500))
    played = audit(game, rough.menu)
    assert (truth.exact, rough.exact, played.ci95) == (True, False, None)
    assert rough.to_dict()["estimate"]
    assert abs(rough.value - played.sender_utility) < rough.ci95[1] - rough.ci95[0]
    assert played.sender_utility - 1e-9 <= truth.value <= rough.upper_bound + 1e-9


@pytest.mark.parametrize("kind", ["any_of", "concave", "submodular"])
@pytest.mark.parametrize("seed", range(3))
def test_continuous_greedy_keeps_its_guarantee(kind, seed):
    game, utility = many_game(kind, 5, seed)
    floor = sum(p * utility((0,) * 5, s) for s, p in enumerate(game.prior))
    best, found = reference.joint_menu(game, utility), solve(game, method="continuous_greedy")
    assert (1 - 1 / np.e) * (best - floor) <= found.value - floor <= best - floor + 1e-9
    assert found.upper_bound >= best - 1e-7


def test_continuous_greedy_works_from_a_value_oracle():
    game = judges(16, SetFunction(lambda acting, state: len(acting) ** 0.5, "submodular"))
    best = solve(judges(16, Anonymous(np.sqrt(np.arange(17))))).value
    found = solve(
        game, method="continuous_greedy", settings=Settings(slots=4, steps=5, gradient_samples=4)
    )
    assert (1 - 1 / np.e) * best <= found.value <= best + 1e-9 <= found.upper_bound + 2e-9


def test_submodular_is_exact_at_12_and_within_5_percent_at_100():
    assert solve(many_game("submodular", 12, 0)[0]).exact
    large = solve(crowd("any_of", 100))
    assert large.value >= 0.95 * large.upper_bound


def test_a_supermodular_function_is_solved_without_listing_subsets():
    calls = []

    def squared(acting, state):
        calls.append(acting)
        return len(acting) ** 2

    solution = solve(judges(40, SetFunction(squared, "supermodular")))
    assert (solution.exact, solution.value) == (True, pytest.approx(0.6 * 40**2))
    assert len(calls) < 40**3


def test_column_generation_past_its_budget_shows_its_gap():
    game = many_game("majority", 9, 4)[0]
    truth, rough = (
        solve(game),
        solve(game, method="column_generation", settings=Settings(iterations=2)),
    )
    assert not rough.exact
    assert rough.value - 1e-9 <= truth.value <= rough.upper_bound + 1e-9

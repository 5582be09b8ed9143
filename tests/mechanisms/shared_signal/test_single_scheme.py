"""`no_reporting` for one receiver."""

import numpy as np
import pytest
import reference
from games import unaided, whole_number_game

from benchmarks import families
from mechanisms import (
    Game,
    Settings,
    audit,
    solve,
)
from mechanisms.shared_signal import russian_doll, signal_solver
from mechanisms.shared_signal.subgame import Subgame


def test_two_states_are_exact_for_thousands_of_types():
    """With thresholds, the best scheme sends one positive signal, aimed at one of them."""
    cutoffs = np.random.default_rng(0).uniform(0.3, 1, 3_000)
    payoffs = [[[0, -cutoff], [0, 1 - cutoff]] for cutoff in cutoffs]
    solution = solve(Game([0.8, 0.2], [[0, 1], [0, 1]], payoffs), "no_reporting")
    assert solution.exact
    assert solution.value == pytest.approx(max(0.2 / c * (cutoffs <= c).mean() for c in cutoffs))


def test_no_reporting_is_exact_at_8_types_4_states_4_actions():
    game = Game.random(8, 4, 4, 1)
    listed = solve(game, "no_reporting")
    branched = solve(
        game, "no_reporting", method="column_generation", settings=Settings(nodes=10**5)
    )
    assert listed.exact
    assert branched.value == pytest.approx(listed.value, abs=1e-8)


def test_past_its_budget_no_reporting_brackets_the_optimum():
    game = Game.random(10, 4, 4, 2)
    truth, rough = (
        solve(game, "no_reporting"),
        solve(game, "no_reporting", settings=Settings(candidates=1, searches=1, nodes=0)),
    )
    assert truth.exact
    assert not rough.exact
    assert rough.value <= truth.value + 1e-9 < rough.upper_bound
    assert audit(game, rough.menu).sender_utility == pytest.approx(rough.value)


@pytest.mark.parametrize("make", [families.uniform, families.whole_numbers])
@pytest.mark.parametrize("shape", [(9, 4, 3), (14, 3, 4), (12, 5, 2), (5, 6, 3)])
def test_the_search_agrees_with_listing_every_vertex(make, shape):
    for seed in range(8):
        game = make(*shape, seed)
        searched, listed = (
            solve(game, "no_reporting", method=m) for m in ("column_generation", "vertices")
        )
        assert (searched.exact, searched.value) == (True, pytest.approx(listed.value, abs=1e-9))


def test_the_branching_alone_finds_the_optimum(monkeypatch):
    """With no local search, a branch that was wrongly closed would show."""
    monkeypatch.setattr(Subgame, "search_locally", lambda *_, **__: None)
    for seed in range(60):
        game = whole_number_game(seed, 8, 4, 3)
        searched, listed = (
            solve(game, "no_reporting", method=m) for m in ("column_generation", "vertices")
        )
        assert (searched.exact, searched.value) == (True, pytest.approx(listed.value, abs=1e-9))


@pytest.mark.parametrize(
    ("shape", "optimum"),
    [
        ((20, 5, 5), 0.6460565),
        ((50, 5, 5), 0.5534367),
        ((100, 4, 3), 0.5589922),
        ((12, 6, 4), 0.6760290),
    ],
)
def test_optima_that_bisecting_the_beliefs_gave(shape, optimum):
    found = solve(families.uniform(*shape), "no_reporting")
    assert (found.exact, found.value) == (True, pytest.approx(optimum, abs=1e-7))


@pytest.mark.parametrize("make", [families.uniform, families.whole_numbers])
def test_a_larger_budget_narrows_a_gap_that_holds_the_optimum(make, monkeypatch):
    monkeypatch.setattr(russian_doll, "_NODE", 3e6)
    monkeypatch.setattr(russian_doll, "_COSTLY", 1e6)
    game = make(10, 4, 3)
    truth = solve(game, "no_reporting", method="vertices").value
    found = [
        unaided(game, Settings(nodes=n, searches=0), "column_generation")
        for n in (0, 10, 30, 100, 10**4)
    ]
    assert all(own.value - 1e-9 <= truth <= own.upper_bound + 1e-9 for own in found)
    gaps = [own.gap for own in found]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[0] > gaps[2] > gaps[-1] == 0


def test_a_game_too_wide_to_search_is_bracketed(monkeypatch):
    monkeypatch.setattr(signal_solver, "MAX_SEARCHED_STATES", 2)
    game = families.uniform(5, 4, 3)
    found = unaided(game, Settings(candidates=200))
    assert found.method == "heaviest_types"
    assert found.value <= reference.no_reporting(game) + 1e-9 < found.upper_bound


def test_two_states_with_many_actions_need_only_the_hull(monkeypatch):
    games = [
        make(5, 2, 30, seed)
        for seed in range(10)
        for make in (families.uniform, families.whole_numbers)
    ]
    by_hull = [solve(game, "no_reporting").value for game in games]
    monkeypatch.setattr("mechanisms.shared_signal.vertices._FEW_ACTIONS", 30)
    assert by_hull == pytest.approx([solve(game, "no_reporting").value for game in games])


@pytest.mark.parametrize("seed", [102, 129])
def test_rational_columns_close_the_gap_when_an_old_signal_becomes_useful(seed):
    game = Game.random(4, 4, 3, seed)
    found = unaided(game, Settings(candidates=1), "rational_columns")
    assert (found.method, found.exact) == ("rational_columns", True)
    assert found.value == pytest.approx(reference.no_reporting(game))

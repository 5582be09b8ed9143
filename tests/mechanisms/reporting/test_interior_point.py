"""The interior-point method for one receiver, and the choice between it and the simplex method."""

import numpy as np
import pytest
import reference
from games import whole_number_game

from benchmarks import families
from mechanisms import Game, InputError, Menu, audit, solve
from mechanisms.model.receivers.regions import Regions
from mechanisms.reporting.single import gaps, menu_solver, working_set


def awkward(seed):
    """Types that repeat in other units, one that never cares, and a state that never comes."""
    rng = np.random.default_rng(seed)
    payoffs = rng.random((3, 4, 3))[[0, 1, 2, 0, 1, 2]] * rng.lognormal(0, 3, (6, 1, 1))
    payoffs[5] = 0
    return Game([0.5, 0.3, 0.2, 0], rng.random((4, 3)), payoffs, [0.3, 0.2, 0, 0.2, 0.2, 0.1])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "make", [awkward, lambda s: Game.random(7, 3, 3, s), lambda s: whole_number_game(s, 7, 3, 3)]
)
def test_it_agrees_with_brute_force(make, seed):
    found = solve(game := make(seed), method="interior_point")
    assert (found.method, found.exact) == ("interior_point", True)
    assert found.value == pytest.approx(reference.menu(game), abs=1e-7)


@pytest.mark.parametrize("steps", [1, 5, 12])
def test_a_run_that_is_cut_short_has_a_sound_bound_and_gives_way(steps, monkeypatch):
    game = Game.random(7, 3, 3, 1)
    monkeypatch.setattr(working_set, "_STEPS", steps)
    assert working_set.best_menu(game, Regions(game.viewpoints[0]), 0.0)[1] > reference.menu(game)
    found = solve(game, method="interior_point")
    assert (found.exact, found.value) == (True, pytest.approx(reference.menu(game), abs=1e-7))


@pytest.mark.parametrize(
    ("game", "method"),
    [
        (families.uniform(70, 5, 5), "interior_point"),
        (families.commuters(200), "interior_point"),
        (families.uniform(10, 5, 5), "lazy_lp"),
        (families.quadratic(20, 20), "lazy_lp"),
        (families.thresholds(30, 200), "lazy_lp"),
        (families.thresholds(200, 100), "lazy_lp"),
        (families.random_thresholds(300, 30), "lazy_lp"),
    ],
)
def test_the_default_ends_with_the_method_that_suits(game, method):
    found = solve(game)
    assert (found.method, found.exact, audit(game, found.menu).passed) == (method, True, True)
    if method != "lazy_lp":
        assert found.value == pytest.approx(solve(game, method="lazy_lp").value, abs=1e-7)


def test_the_simplex_method_takes_over_if_the_other_fails(monkeypatch):
    game = families.uniform(40, 4, 4)
    usual = solve(game)
    assert (usual.method, usual.exact) == ("interior_point", True)
    monkeypatch.setattr(working_set, "_STEPS", 2)
    found = solve(game)
    assert (found.method, found.exact) == ("lazy_lp", True)
    assert found.value == pytest.approx(usual.value, abs=1e-8)


def test_its_menu_has_no_traces_and_gives_the_same_shadow_prices():
    game = Game.random(8, 4, 3, 2)
    found, plain = solve(game, method="interior_point"), solve(game, method="lazy_lp")
    assert found.menu.schemes[found.menu.schemes > 0].min() > 1e-6
    assert found.shadow_prices()["low"].to_numpy() == pytest.approx(
        plain.shadow_prices()["low"].to_numpy(), abs=1e-6
    )


def test_one_type_needs_no_such_method_and_a_huge_scheme_is_refused():
    assert solve(Game.random(1, 3, 3), method="interior_point").exact
    with pytest.raises(InputError, match="interior_point needs enough memory"):
        solve(Game.random(8, 10_000, 2), method="interior_point")


def test_a_rough_menu_whose_ties_add_up_to_a_gain_is_passed_over(monkeypatch):
    game = families.commuters(20, 2)
    rough = np.tile([0.0, 1, 0, 0], (20, 4, 1))
    settle = menu_solver.settled
    monkeypatch.setattr(working_set, "best_menu", lambda *_: (rough, np.inf))
    monkeypatch.setattr(
        menu_solver,
        "settled",
        lambda view, own, truth: Menu(own) if own is rough else settle(view, own),
    )
    assert not audit(game, rough).passed
    found = solve(game, method="interior_point")
    assert (found.method, found.exact, audit(game, found.menu).passed) == ("lazy_lp", True, True)


@pytest.mark.parametrize(
    "design",
    [
        {"margin": 0.01},
        {"prior_radius": 0.05},
        {"priors": [[0.3, 0.3, 0.4], [0.5, 0.5, 0]]},
        {"margin": 0.002, "prior_radius": 0.02},
    ],
)
@pytest.mark.parametrize("seed", [1, 3])
def test_it_takes_a_margin_and_priors_and_agrees_with_the_simplex_method(design, seed, monkeypatch):
    game = families.uniform(12, 3, 3, seed)
    by_simplex = solve(game, **design)
    monkeypatch.setattr(menu_solver, "FEW_SIGNALS", 0)
    found = solve(game, **design)
    assert (found.method, found.exact, by_simplex.method) == ("interior_point", True, "lazy_lp")
    assert found.value == pytest.approx(by_simplex.value, abs=1e-7)


@pytest.mark.parametrize(
    ("game", "margin"),
    [
        (families.uniform(60, 3, 3), 0.003),
        (families.whole_numbers(20, 6, 4), 0.3),
        (families.commuters(30), 0.1),
    ],
)
def test_it_finds_the_gaps_of_lies_that_the_simplex_method_does(game, margin):
    """In the first game, one type's lies cannot be made costly though it has something at stake."""
    regions = Regions(game.viewpoints[0], margin)
    found = gaps._by_interior_point(regions)
    assert found.sizes == pytest.approx(gaps.report_gaps(regions).sizes, abs=1e-8)

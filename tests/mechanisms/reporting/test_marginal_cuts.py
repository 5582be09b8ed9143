"""Independent types under an anonymous utility."""

import numpy as np
import pytest
import reference
from games import judges, many_game

from benchmarks import families
from mechanisms import Anonymous, MultiGame, ReceiverTypes, Settings, audit, solve
from mechanisms.couplings.columns import best_coupling
from mechanisms.reporting.many import optimal
from scenarios.studies.electorate import electorate


def test_the_closed_form_is_the_best_coupling_and_its_plane_is_above_it():
    rng = np.random.default_rng(0)
    for trial in range(150):
        n = rng.integers(1, 10)
        steps, peak = rng.integers(0, 4, n) if trial % 2 else rng.random(n), rng.integers(n + 1)
        steps = np.append(np.sort(steps[:peak]), -np.sort(-steps[peak:]))
        utility = judges(n, Anonymous(np.append(0, steps.cumsum()))).sender_utility
        here, there = rng.random((2, n)) if trial % 3 else rng.integers(0, 5, (2, n)) / 4
        (value,), height, slopes = utility.pooling[0].pooled(
            here, np.ones((1, n), np.int16), np.ones(1)
        )
        truth, other = (best_coupling(utility, 0, at)[0].value(utility, 0) for at in (here, there))
        assert (value, height + slopes @ here) == pytest.approx((truth, truth), abs=1e-9)
        assert height + slopes @ there >= other - 1e-9


@pytest.mark.parametrize("kind", ["majority", "concave", "convex"])
@pytest.mark.parametrize("options", [{}, {"copies": 2, "whole": True, "types": 3}])
def test_cuts_agree_with_the_all_subsets_lp(kind, options, monkeypatch):
    monkeypatch.setattr(optimal, "_FEW_PROFILES", 0)
    game, plain = many_game(kind, 4, 5, profiles=None, **options)
    for name, truth in (("menu", True), ("known_types", False)):
        found = solve(game, name)
        assert (found.method, found.exact) == ("marginal_cuts", True)
        assert found.value == pytest.approx(reference.joint_menu(game, plain, truth), abs=1e-7)


@pytest.mark.parametrize(
    ("game", "optimum"),
    [(electorate(15), 0.4179971), (families.voters(10, listed=False), 0.6287200)],
)
def test_tens_of_thousands_of_profiles_are_exact(game, optimum):
    found = solve(game)
    assert (found.exact, found.value) == (True, pytest.approx(optimum, abs=1e-7))
    assert audit(game, found.menu).sender_utility == found.value


def test_a_rare_prize_among_many_copies_has_its_closed_form():
    """Each of 40 is willing with chance 1/4, and all the willing can be told to act at once."""
    rare = ReceiverTypes(
        [[[0, -1], [0, 1]], [[0, -1], [0, -1]], [[0, -2], [0, -1]]], [0.25, 0.25, 0.5], count=40
    )
    found = solve(MultiGame([0.7, 0.3], [rare], Anonymous(2.0 ** np.arange(41))))
    assert (found.exact, found.value) == (True, pytest.approx(0.4 + 0.6 * 1.25**40))


def test_the_sampled_bound_holds_and_is_tight():
    game = families.voters(5, listed=False)
    truth = solve(game).value
    found = [
        solve(game, settings=Settings(profiles=8, samples=1000, seed=seed)) for seed in range(20)
    ]
    assert sum(own.upper_bound_95 >= truth for own in found) >= 19
    assert all(truth <= own.upper_bound and own.upper_bound_95 < 1.03 * truth for own in found)

"""Couplers and oracles."""

from itertools import product

import numpy as np
import pytest
import reference
from games import KINDS, many_game

from mechanisms import (
    Settings,
    solve,
)
from mechanisms.couplings.couplers import LocalSearch


@pytest.mark.parametrize("kind", KINDS)
def test_every_profile_gets_exactly_the_promised_marginals(kind):
    game, _ = many_game(kind, 10, 1)
    methods = [None, "continuous_greedy"] if game.sender_utility.submodular else [None]
    unlisted = np.random.default_rng(0).integers(2, size=(5, 10))
    for method in methods:
        menu = solve(game, method=method, settings=Settings(slots=4, steps=4)).menu
        for profile, state in product([*game.profiles.types, *unlisted], range(3)):
            coupling = menu.coupling(profile, state)
            promised = [
                own.schemes[kind, state, 1]
                for own, kind in zip(menu.marginals, profile, strict=True)
            ]
            assert coupling.weights.min() >= 0
            assert coupling.weights.sum() == pytest.approx(1, abs=1e-12)
            assert coupling.weights @ coupling.signals == pytest.approx(promised, abs=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_couplers_are_optimal_and_their_slopes_are_supergradients(kind):
    game, plain = many_game(kind, 5, 2)
    coupler, rng = game.sender_utility.coupler(), np.random.default_rng(0)
    points = np.vstack([rng.random((4, 5)), rng.integers(0, 4, (4, 5)) / 3])
    values = np.array([c.value(game.sender_utility, 0) for c in coupler.couple(0, points)])
    for point, value in zip(points, values, strict=True):
        lp, subsets = reference.Program(), list(product((0, 1), repeat=5))
        lp.add("eq", [(acts, 1) for acts in subsets], 1)
        for receiver, chance in enumerate(point):
            lp.add("eq", [(acts, 1) for acts in subsets if acts[receiver]], chance)
        for acts in subsets:
            lp.earn(acts, plain(acts, 0))
        assert value == pytest.approx(lp.solve(), abs=1e-8)
        assert (value + (points - point) @ coupler.ascent(0, point) >= values - 1e-8).all()


def test_local_search_beats_independent_signals():
    utility, points = (
        many_game("any_of", 20, 0)[0].sender_utility,
        np.random.default_rng(0).random((6, 20)) / 2,
    )
    for point, coupling in zip(points, LocalSearch(utility).couple(0, points), strict=True):
        assert coupling.marginals == pytest.approx(point, abs=1e-12)
        assert coupling.value(utility, 0) > utility.extension(0, point)


@pytest.mark.parametrize("kind", ["all_of", "any_of", "supermodular"])
def test_large_oracles_agree_with_listing(kind, monkeypatch):
    utility, weights = (
        many_game(kind, 9, 0)[0].sender_utility,
        -2 * np.random.default_rng(0).random((5, 9)),
    )
    listed = utility.set_oracle(0)(weights)[1]
    monkeypatch.setattr("mechanisms.utilities.utility.ENUMERABLE", 0)
    sets, bounds = utility.set_oracle(0)(weights)
    assert utility.values(0, sets) + (sets * weights).sum(axis=1) == pytest.approx(listed)
    assert bounds == pytest.approx(listed)

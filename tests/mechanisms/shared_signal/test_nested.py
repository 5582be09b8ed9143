"""One scheme for types of which each acts whenever the next does."""

from dataclasses import replace

import numpy as np
import pytest
import rational
import reference
from games import acting

from benchmarks.families import random_thresholds, thresholds
from mechanisms import Game, InputError, audit, solve


def nested_game(seed):
    """Whole numbers, so ties abound. Types repeat, come in any order and have their own stakes."""
    rng = np.random.default_rng(seed)
    types, states = rng.integers(2, 6, 2)
    gains = rng.integers(-3, 4, states) - rng.integers(-4, 5, (types, 1))
    gains = gains * 10.0 ** rng.integers(0, 4, (types, 1))
    sender = acting(rng.integers(-(seed % 3 == 0) * 2, 3, states))
    order = slice(None, None, rng.choice([-1, 1]))
    chances = rng.dirichlet(np.ones(states)), rng.dirichlet(np.ones(types))
    return Game(chances[0], sender[:, order], acting(gains)[..., order], chances[1])


def test_nested_types_match_brute_force():
    solved = 0
    for game in map(nested_game, range(60)):
        try:
            found = solve(game, "no_reporting", method="nested_profiles")
        except InputError:
            continue
        solved += 1
        assert found.exact and found.value == pytest.approx(reference.no_reporting(game), abs=1e-7)
        assert audit(game, found.menu).sender_utility == pytest.approx(found.value)
    assert solved >= 40


@pytest.mark.parametrize("game", [thresholds(40, 40), random_thresholds(30, 100)])
def test_reporting_is_worth_nothing_with_thresholds(game):
    """Kolotilin, Mylovanov, Zapechelnyuk and Li (2017)."""
    found = solve(game, "no_reporting")
    assert found.exact and found.method.startswith("nested_profiles")
    assert found.value == pytest.approx(solve(game).value, abs=1e-7)


def test_other_games_are_refused(laptops):
    with pytest.raises(InputError, match="each acts whenever the next does"):
        solve(laptops, "no_reporting", method="nested_profiles")


@pytest.mark.parametrize("seed", range(8))
def test_a_sender_may_want_any_type_to_act_if_they_are_strictly_nested(seed):
    sender = acting(np.random.default_rng(seed).integers(-2, 3, (4, 4)))
    game = replace(thresholds(4, 4), sender_payoff=sender)
    found = solve(game, "no_reporting", method="nested_profiles")
    assert found.exact and found.method == "nested_profiles"
    assert found.value == pytest.approx(rational.one_receiver(game, "no_reporting", 1e-12))

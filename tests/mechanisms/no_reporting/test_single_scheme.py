"""`no_reporting` for one receiver."""

import numpy as np
import pytest

from mechanisms import (
    Game,
    Settings,
    audit,
    solve,
)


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

"""Robust menus."""

import numpy as np
import pytest
from economies import lone_game
from games import acting, judges

from mechanisms import (
    AllOf,
    Game,
    InputError,
    audit,
    solve,
)


@pytest.mark.parametrize("margin", [0.001, 0.01, 0.5, 1])
def test_prosecutor_with_a_margin_has_a_closed_form(prosecutor, margin):
    assert solve(prosecutor, margin=margin).value == pytest.approx(0.6 / (1 + margin))


def test_a_margin_holds_on_every_signal_and_lies_strictly_lose(laptops):
    solution = solve(laptops, margin=0.05)
    for payoffs, scheme in zip(laptops.receiver_payoffs, np.asarray(solution.menu), strict=True):
        for action in np.flatnonzero(scheme.any(axis=0)):
            posterior = laptops.prior * scheme[:, action] / (laptops.prior @ scheme[:, action])
            expected = posterior @ payoffs
            assert expected[action] >= np.delete(expected, action).max() + 0.05 - 1e-9
    assert audit(laptops, solution.menu).best_lie.gain < -1e-3
    assert solution.value < solve(laptops, margin=1e-4).value < solve(laptops).value


def test_identical_types_need_not_be_separated(prosecutor):
    twins = Game(prosecutor.prior, prosecutor.sender_payoff, [prosecutor.receiver_payoffs[0]] * 2)
    assert solve(twins, margin=0.01).value == pytest.approx(0.6 / 1.01)


def test_an_impossible_margin_names_the_type_and_what_is_possible(prosecutor, laptops):
    with pytest.raises(InputError, match=r"type 'judge' can be given at most 1\. Use at most 1$"):
        solve(prosecutor, margin=1.5)
    with pytest.raises(InputError, match="type '") as refusal:
        solve(laptops, margin=5)
    most = float(str(refusal.value).split()[-1])
    assert solve(laptops, margin=most).exact
    with pytest.raises(InputError):
        solve(laptops, margin=most * 1.001)


def test_a_margin_for_many_receivers():
    solution = solve(judges(3, AllOf([(["judge"], 1)])), margin=0.01)
    assert solution.value == pytest.approx(0.6 / 1.01)
    with pytest.raises(InputError, match="receiver 'judge 1'"):
        solve(judges(3, AllOf([(["judge"], 1)])), margin=2)


def test_a_margin_holds_on_signals_that_the_receiver_thought_all_but_impossible():
    """The rare third state is pooled with as much of the second as its margin allows."""
    belief, margin = np.array([1, 1e-30, 1e-31]), 0.01
    game = Game([0.1, 0.6, 0.3], np.tile([0, 1], (3, 1)), acting([[-1, -1, 1]]), beliefs=[belief])
    found = solve(game, margin=margin)
    assert found.exact
    assert found.value == pytest.approx(0.3 + 0.6 * 0.1 * (1 - margin) / (1 + margin))


@pytest.mark.filterwarnings("error")
def test_margins_are_exact_in_thin_and_wide_games():
    games = [lone_game("beliefs", seed) for seed in range(8)]
    assert all(solve(game, margin=1e-6).exact for game in games)
    assert solve(lone_game("all", 19), margin=1e-3).exact  # floats miss a margin on one lie

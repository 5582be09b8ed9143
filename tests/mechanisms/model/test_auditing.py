"""The evaluation of menus that users write."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mechanisms import Game, InputError, Menu, audit, solve
from scenarios import load


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_any_menu_is_played_as_brute_force_would(seed, signals):
    game = Game.random(3, 3, 3, seed)
    menu = np.random.default_rng(seed).dirichlet(np.full(signals, 0.4), (3, 3))

    def earned(table, report, plan):
        return sum(
            game.prior[s] * menu[report, s, g] * table[s, plan[g]]
            for s in range(3)
            for g in range(signals)
        )

    choices = list(product(range(3), product(range(3), repeat=signals)))
    best = [max(choices, key=lambda choice, u=u: earned(u, *choice)) for u in game.receiver_payoffs]
    result = audit(game, menu)
    assert result.sender_utility == pytest.approx(
        game.type_probabilities @ [earned(game.sender_payoff, *c) for c in best]
    )
    own = [earned(u, *choice) for u, choice in zip(game.receiver_payoffs, best, strict=True)]
    assert [outcome.receiver_utility for outcome in result.types] == pytest.approx(own)
    assert result.receiver_utility == pytest.approx(game.type_probabilities @ own)


def test_the_optimal_prosecutor_binds_only_on_conviction(prosecutor):
    result = audit(prosecutor, solve(prosecutor).menu)
    assert result.passed
    assert [(d.signal, d.action) for d in result.binding] == [("convict", "acquit")]
    assert result.best_lie is None


def test_a_greedy_prosecutor_is_disobeyed(prosecutor):
    result = audit(prosecutor, [[[0, 1], [0, 1]]])
    assert (result.passed, result.sender_utility) == (False, 0)
    assert result.best_disobedience.gain == pytest.approx(0.4)
    assert result.types[0].actions == {"convict": "acquit"}


def test_a_liar_may_also_disobey():
    contrary = [[[1, 0], [0, 1]], [[0, 1], [1, 0]]]
    game = Game([0.5, 0.5], [[0, 1], [0, 1]], contrary, types=["match", "mismatch"])
    lie = audit(game, [[[1, 0], [0, 1]], [[0, 1], [0, 1]]]).best_lie
    assert (lie.type, lie.report, lie.gain) == ("mismatch", "match", 0.5)


def test_tied_lies_go_to_the_sender():
    """Type 2 learns the first state from either of the other schemes. Only one splits the rest."""
    payoffs = [[[1, 0, 0], [0, 1, 1], [0, 1, 1]]] * 3
    game = Game([1 / 3] * 3, [[0, 0, 0], [0, 1, 0], [0, 0, 1]], payoffs)
    result = audit(
        game, Menu([np.eye(3)[[0, 1, 1]], np.eye(3), np.eye(3)[[0, 0, 0]]], direct=False)
    )
    assert [outcome.report for outcome in result.types] == ["type 0", "type 1", "type 1"]


def test_named_signals_with_no_reporting_step(prosecutor):
    result = audit(prosecutor, Menu([[4 / 7, 3 / 7], [0, 1]], signals=["alibi", "no alibi"]))
    assert result.sender_utility == pytest.approx(0.6)
    assert result.types[0].actions == {"alibi": "acquit", "no alibi": "convict"}
    assert result.best_disobedience is None


def test_marginals_for_many_receivers_are_coupled_at_their_best():
    result = audit(load("fellowships").game, [[[0.5, 1]], [[0.5, 1]]])
    assert result.passed
    assert result.sender_utility == pytest.approx(1)


@pytest.mark.parametrize(
    ("menu", "message"),
    [
        ([[[0.5, 0.6], [0, 1]]], r"menu\[0\]\[0\]: the probabilities sum to 1.1"),
        ([[[-1, 2], [0, 1]]], "negative"),
        ([[[np.nan, 1], [0, 1]]], "finite"),
        ([[[1], [1], [1]]], "over 3 states"),
        ([[[1, 0], [1]]], "equal length"),
    ],
)
def test_bad_menus_are_refused(prosecutor, menu, message):
    with pytest.raises(InputError, match=message):
        audit(prosecutor, menu)

"""The tie rule, against whole numbers, and its compiled form against it."""

import numpy as np
import pytest
from economies import ONE_RECEIVER, lone_game
from games import whole_number_game

from mechanisms import Menu, solve
from mechanisms.learning.answering import Answers
from mechanisms.model.play.response import best_response
from mechanisms.model.receivers import ties


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("rarity", [1, 2.0**-60, 2.0**-900])
def test_the_best_actions_do_not_depend_on_how_rare_the_signal_is(seed, rarity):
    rng = np.random.default_rng(seed)
    losses, signals = rng.integers(0, 3, (4, 3, 4)), rng.integers(0, 3, (1, 20, 3))
    whole = signals @ losses
    rare = signals * rarity
    found = ties.best_actions(rare @ losses, rare, losses * 1.0)
    assert (found == (whole == whole.min(axis=2, keepdims=True))).all()


def test_a_loss_that_both_actions_share_hides_no_preference():
    losses = np.array([[[1e9, 1e9, 0], [0, 1, 1e10]]])
    signals = np.ones((1, 1, 2))
    assert ties.best_actions(signals @ losses, signals, losses).tolist() == [[[True, False, False]]]


def test_shaving_restores_a_tie_at_the_least_cost():
    (kept,) = ties.shaved(np.array([[1.0, 0.5]]), np.array([[[-1.0, 3.0]]]))
    assert kept == pytest.approx([1, 1 / 3])


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("pessimistic", [False, True])
def test_the_compiled_rule_answers_as_the_plain_one(seed, pessimistic):
    game = lone_game(ONE_RECEIVER[seed % 5], seed) if seed % 3 else whole_number_game(seed)
    (view,), answers = game.viewpoints, Answers(game, pessimistic=pessimistic)
    optima = [solve(game, name).menu.schemes for name in ("menu", "known_types")]
    for schemes in *optima, optima[0][::-1], optima[1][np.zeros(len(game.types), int)]:
        menu = Menu(schemes)
        plain = best_response(view, menu, pessimistic=pessimistic)
        (compiled,), played = answers._compiled(menu)
        assert (compiled.reports == plain.reports).all()
        assert (compiled.actions == plain.actions).all()
        assert played.by_type == pytest.approx(game.play(menu, [plain]).by_type)

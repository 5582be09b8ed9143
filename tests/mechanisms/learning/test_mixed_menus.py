"""A mixture, answered from its corners, against the same chances as an ordinary menu."""

import pickle

import numpy as np
import pytest
from economies import ONE_RECEIVER, lone_game
from games import whole_number_game

from agents import Pessimistic
from agents.receivers import response_rule
from mechanisms import Game, Menu, solve
from mechanisms.learning.answering import Answers
from mechanisms.learning.mixed_menu import Hull, MixedMenu


def assert_answered_as_plainly(game, mixed, respond=None):
    plain = Menu(mixed.schemes)
    (strategy,), played = Answers(game, respond)(plain)
    reports, actions, earnings = Answers(game, respond).reply(mixed)
    sent = plain.schemes[reports].any(axis=1)
    assert reports == strategy.reports.tolist()
    assert (np.array(actions)[sent] == strategy.actions[sent]).all()
    assert earnings == pytest.approx(played.by_type, rel=1e-12, abs=1e-12)
    assert Answers(game, respond)(mixed)[1].by_type.tolist() == earnings


@pytest.mark.parametrize("seed", range(20))
def test_mixtures_of_optimal_and_of_untruthful_menus(seed):
    game = lone_game(ONE_RECEIVER[seed % 5], seed) if seed % 3 else whole_number_game(seed)
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet(np.full(len(game.types), 0.5), 2)
    optimal = [Menu(solve(game.with_probabilities(own)).menu.schemes) for own in weights]
    tempting = Menu(solve(game, "known_types").menu.schemes)
    arbitrary = Menu(rng.dirichlet(np.ones(len(game.actions)), tempting.schemes.shape[:2]))
    for corners in (optimal, [optimal[0], tempting], [optimal[0], arbitrary]):
        for share in (0.5, 1e-3, 1e-11):
            mixed = MixedMenu(Hull(corners), [1 - share, share])
            assert_answered_as_plainly(game, mixed)
            assert_answered_as_plainly(game, mixed, response_rule(Pessimistic()))


def test_a_preference_from_a_tiny_share_passes_for_a_tie():
    """Both corners are obeyed. In one the rival ties; in the other the sender would like it."""
    game = Game([1 / 4] * 4, [[0, 0], [0, 0], [0, 1], [0, 0]], [[[1, 0], [0, 1], [1, 0], [0, 1]]])
    indifferent = Menu([[[1, 0], [1, 0], [0, 1], [0, 1]]])
    strict = Menu([[[1, 0], [0, 1], [1, 0], [0, 1]]])
    hull = Hull([indifferent, strict])
    for share, action in ((1e-3, 0), (1e-9, 1)):
        mixed = MixedMenu(hull, [1 - share, share])
        assert Answers(game).reply(mixed)[1][0][0] == action
        assert_answered_as_plainly(game, mixed)


def test_a_followed_mixture_is_answered_without_its_chances(laptops):
    hull = Hull([solve(laptops.with_probabilities(own)).menu for own in 0.1 + 0.7 * np.eye(3)])
    mixed = MixedMenu(hull, [0.2, 0.3, 0.5])
    Answers(laptops).reply(mixed)
    assert "schemes" not in vars(mixed)
    assert (pickle.loads(pickle.dumps(mixed)).schemes == mixed.schemes).all()


def test_a_mixture_sends_the_signals_of_its_chances():
    rng = np.random.default_rng(0)
    corners = [Menu(rng.multinomial(2, np.full(5, 0.2), (2, 3)) / 2) for _ in range(3)]
    mixed = MixedMenu(Hull(corners), [0.1, 0.3, 0.6])
    plain = Menu(np.average([own.schemes for own in corners], axis=0, weights=mixed.shares))
    draws = rng.integers(2, size=500), rng.integers(3, size=500), rng.random(500)
    (signals,) = plain.send(draws[0][None], *draws[1:])
    for menu in mixed, plain:
        assert list(map(menu.signal, *draws)) == signals.tolist()


@pytest.mark.parametrize("seed", range(15))
def test_the_compiled_rule_answers_a_scheme_with_no_reports_as_the_plain_one(seed):
    game = lone_game(ONE_RECEIVER[seed % 5], seed) if seed % 3 else whole_number_game(seed)
    coarse = np.random.default_rng(seed).multinomial(2, np.full(6, 1 / 6), len(game.prior)) / 2
    for menu in solve(game, "no_reporting").menu, Menu(coarse):
        (plain,), played = Answers(game)(menu)
        (compiled,), quickly = Answers(game)._compiled(menu)
        assert compiled.reports.tolist() == plain.reports.tolist()
        assert compiled.actions.tolist() == plain.actions.tolist()
        assert quickly.by_type == pytest.approx(played.by_type, rel=1e-12, abs=1e-12)

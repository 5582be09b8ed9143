"""The public steps of a Bayesian receiver, and the check for ties that rounding decides."""

from functools import cached_property

import numpy as np
import pytest

from agents import (
    FOREVER,
    Learning,
    Pessimistic,
    Quantal,
    Rational,
    Receiver,
    Strategy,
    best_report,
    best_response,
    posteriors,
)
from mechanisms import Game, InputError, Menu, solve
from scenarios import load
from sim import Arm, check_agent, simulate

WEIGHT = 1.0


class Argmax(Receiver):
    hold = FOREVER

    def respond(self, menu):
        reports = np.arange(len(self.view.payoffs)) * menu.reporting
        joint = menu.schemes[reports].transpose(0, 2, 1) * self.view.prior
        return Strategy(reports, (joint @ self.view.payoffs).argmax(axis=2))


class Tolerant(Argmax):
    def respond(self, menu):
        payoffs = posteriors(self.view, menu) @ self.view.payoffs
        return Strategy(super().respond(menu).reports, (payoffs + [0, 1e-12]).argmax(axis=2))  # noqa: RUF005


class Conservative(Receiver):
    hold = FOREVER

    def __init__(self, weight):
        self.weight = weight

    def respond(self, menu):
        reports = best_report(self.view, menu)
        bayesian = posteriors(self.view, menu, reports)
        beliefs = self.weight * bayesian + (1 - self.weight) * self.view.beliefs[:, None]
        return best_response(self.view, menu, reports, beliefs)


def test_posteriors_are_those_of_kamenica_and_gentzkow(prosecutor):
    menu = Menu([[[4 / 7, 3 / 7, 0], [0, 1, 0]]])
    expected = np.array([[[1, 0], [0.5, 0.5], [0.7, 0.3]]])
    assert posteriors(prosecutor.viewpoints[0], menu) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_best_reports_and_actions_match_brute_force(seed):
    game, rng = Game.random(4, 3, 3, seed), np.random.default_rng(seed)
    (view,), menu = game.viewpoints, Menu(rng.dirichlet(np.full(5, 0.3), (4, 3)))
    values = np.einsum("s,rsg,tsa->trga", game.prior, menu.schemes, view.payoffs)
    found, best = values.max(axis=3).sum(axis=2), best_report(view, menu)
    assert found[range(4), best] == pytest.approx(found.max(axis=1))
    lies = np.array([1, 0, 0, 2])
    assert (best_response(view, menu, lies).actions == values[range(4), lies].argmax(axis=2)).all()
    beliefs = rng.dirichlet(np.ones(3), (4, 5))
    actions = best_response(view, menu, beliefs=beliefs).actions
    assert (actions == (beliefs @ view.payoffs).argmax(axis=2)).all()


@pytest.mark.parametrize("benchmark", ["menu", "no_reporting"])
@pytest.mark.parametrize("name", ["prosecutor", "laptops", "believers", "informed", "rare-flood"])
def test_acting_on_the_posteriors_earns_the_sender_the_optimum(name, benchmark):
    game = load(name).game
    best, receiver = solve(game, benchmark), Conservative(1)
    receiver.start(game.viewpoints[0], None)
    value, _ = game.play(best.menu, [receiver.respond(best.menu)]).expected(None)
    assert value == pytest.approx(best.value, rel=1e-9)


def test_a_conservative_judge_is_never_moved_as_far_as_the_tie(prosecutor):
    arms = [Arm(str(weight), "menu", Conservative(weight)) for weight in (1, 0.999)]
    means = simulate(prosecutor, arms, replications=1).arms["mean"].tolist()
    assert means == [pytest.approx(0.6, abs=0.02), 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reports": [1]}, "reports: give an integer for each of the 1 types: from 0 to 0"),
        ({"reports": [0.0]}, "reports: give an integer"),
        ({"beliefs": [[0.5, 0.5]]}, "beliefs"),
        ({"beliefs": np.ones((1, 2, 2))}, "sum to 2"),
    ],
)
def test_bad_arguments_are_named(prosecutor, arguments, message):
    with pytest.raises(InputError, match=message):
        best_response(prosecutor.viewpoints[0], solve(prosecutor).menu, **arguments)


@pytest.mark.parametrize("name", ["prosecutor", "committee", None])
def test_the_check_fails_argmax_alone(name):
    game = name and load(name).game
    with pytest.raises(AssertionError, match="Argmax lets rounding decide exact ties"):
        check_agent(Argmax(), game, rounds=2)
    safe = [Rational(), Pessimistic(), Quantal(1e6), Learning(), Conservative(1), Conservative(0.8)]
    if name == "prosecutor":
        safe.append(Tolerant())
    for receiver in safe:
        check_agent(receiver, game, rounds=2)


def test_the_check_leaves_a_class_with_its_globals(monkeypatch):
    class Reader(Rational):
        @cached_property
        def weight(self):
            return WEIGHT

    check_agent(Reader(), rounds=2)
    monkeypatch.setitem(globals(), "WEIGHT", 0.5)
    assert Reader().weight == 0.5


def test_acting_on_posteriors_is_rational_on_a_signal_thought_impossible():
    game = Game([0.7, 0.3], [[0, 1], [0, 1]], [np.eye(2)], beliefs=[[1, 0]])
    (view,), menu = game.viewpoints, Menu([np.eye(2)])
    assert best_response(view, menu, None, posteriors(view, menu)).actions.tolist() == [[0, 1]]
    assert best_response(view, menu, None, [[[1, 0], [0.9, 0.1]]]).actions.tolist() == [[0, 0]]

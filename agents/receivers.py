"""The built-in receivers."""

from collections.abc import Callable
from copy import deepcopy
from functools import cache

import numpy as np

from agents import boundary
from agents.protocols import FOREVER, Experience, Receiver
from mechanisms import Menu
from mechanisms.basics import checks
from mechanisms.model.play.response import (
    Strategy,
    best_response,
    check_mixing,
    quantal_response,
    softmax,
)
from mechanisms.model.receivers.viewpoint import Viewpoint


class Rational(Receiver):
    """A receiver who makes its best report, and takes its best action on each signal.

    At a tie it tells the truth, and otherwise does what the sender would like.
    """

    hold = FOREVER
    memoryless = True
    as_solved = True

    def respond(self, menu: Menu) -> Strategy:
        return best_response(self.view, menu)


class Pessimistic(Receiver):
    """A receiver who is rational, but breaks each tie against the sender."""

    hold = FOREVER
    memoryless = True

    def respond(self, menu: Menu) -> Strategy:
        return best_response(self.view, menu, pessimistic=True)


class Quantal(Receiver):
    """A receiver who makes logit choices of its report and its action.

    Args:
        rationality: the precision of its choices, per unit of its own payoff. At 0 it chooses at
            random, and the higher this is, the more surely it chooses the best.
    """

    hold = FOREVER
    memoryless = True
    randomizes = True

    def __init__(self, rationality: float) -> None:
        self.rationality = checks.amount("rationality", rationality)

    def respond(self, menu: Menu) -> Strategy:
        return quantal_response(self.view, menu, self.rationality)


class Learning(Receiver):
    """A receiver who does not know the schemes, and learns from its own payoffs alone.

    Each type runs EXP4 with implicit exploration (EXP4-IX; Neu, 2015). An expert is a report with a
    plan, which names an action for each signal. Its weight is a product over the signals, so a
    round costs only reports x signals x actions. Under a fixed menu, the expected regret against
    the best expert is O(sqrt(T)). The proof is in docs/theory/regret.md.

    Args:
        rate: a factor on the usual step, sqrt(2 ln(experts) / (reports x actions x rounds)).
    """

    randomizes = True

    def __init__(self, rate: float = 1.0) -> None:
        self.rate = checks.amount("rate", rate)

    def start(self, view: Viewpoint, rng: np.random.Generator) -> None:
        super().start(view, rng)
        types, _, actions = view.payoffs.shape
        self._losses = np.zeros((types, 1, 1, actions))  # [type, report, signal, action]
        self._rounds = np.ones(types)
        self._best = view.payoffs.max(axis=(1, 2))
        self._range = np.maximum(np.ptp(view.payoffs, axis=(1, 2)), 1e-300)

    def respond(self, menu: Menu) -> Strategy:
        reports, _, signals = menu.schemes.shape
        _, known_reports, known_signals, actions = self._losses.shape
        if reports > known_reports or signals > known_signals:
            check_mixing(self.view, reports, signals)
            more = max(0, reports - known_reports), max(0, signals - known_signals)
            self._losses = np.pad(self._losses, ((0, 0), (0, more[0]), (0, more[1]), (0, 0)))
        log_experts = np.log(reports) + signals * np.log(actions)
        self._steps = self.rate * np.sqrt(2 * log_experts / (reports * actions * self._rounds))
        log_weights = -self._steps[:, None, None, None] * self._losses[:, :reports, :signals]
        by_signal = np.logaddexp.reduce(log_weights, axis=3, keepdims=True)
        report_chances = softmax(by_signal.sum(axis=(2, 3)))
        self._strategy = Strategy(report_chances, np.exp(log_weights - by_signal))
        return self._strategy

    def observe(self, experience: Experience) -> None:
        choices = experience.types, experience.reports, experience.signals, experience.actions
        for kind, report, signal, action, payoff in zip(*choices, experience.payoffs, strict=True):
            entry = kind, report, signal, action
            chance = self._strategy.reports[kind, report] * self._strategy.actions[entry]
            loss = (self._best[kind] - payoff) / self._range[kind]
            implicit_exploration = self._steps[kind] / 2
            self._losses[entry] += loss / (chance + implicit_exploration)
            self._rounds[kind] += 1


def response_rule(receiver: Receiver) -> Callable[[Viewpoint, Menu], Strategy]:
    """Turn a `memoryless` receiver into a function of its view and the menu."""

    @cache
    def started(view: Viewpoint) -> Receiver:
        player = deepcopy(receiver)
        boundary.started(player, view, np.random.default_rng(0))
        return player

    return lambda view, menu: started(view).respond(menu)

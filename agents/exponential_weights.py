"""`NoRegret` with no reporting step: exponential weights over candidate signals.

A scheme sends candidate v in state s with chance amount[v] signal[v, s]. The sender plays

    maximize    sum_v amount[v] (step * estimated total gain[v] - ln(N amount[v]) + 1)
    such that   sum_v amount[v] signal[v, s] = 1 in each state s,

which is follow the regularized leader with the entropy of N candidates. It commits to this whole
mixture, so an adversary who sees the scheme learns nothing of the draw. The step is tuned as in
AdaHedge (de Rooij et al., 2014). The regret is bounded in docs/theory/regret.md.
"""

import math
from collections import deque

import numpy as np
from scipy.linalg.lapack import dposv

from agents.candidate_signals import CandidateSignals
from agents.gain_estimates import Gains, Observations, OptimisticEstimator
from agents.protocols import Feedback
from mechanisms import Menu, SolverError
from mechanisms.basics import Floats, totals
from mechanisms.model.games.multi_game import AnyGame

_LONGEST_HOLD = 64
"""Rounds. They share the cost of an update, which is that of as many rounds of a plain loop. The
regret bound grows with it."""
_HOLD_GROWTH = 16
"""Until then a scheme is held for 1 over this of the rounds before it, so short runs learn too."""
_FIRST_MOVE = 8.0
"""What the largest gain adds to a log-amount over the longest hold, until the step first shrinks.
So one update can all but drop a bad signal, and more would only make Newton's method slow."""
_OPTIMISM = 1 / 3
"""Over the number of types, since variances grow with its square. Any value gives the same rate. In
small games 1 explores for too long, and 1/10 is at times slow to come back to a good signal."""
_MAX_ENTRIES = 2_000_000
"""Labels x states x actions x types. Each update goes through them, in a few milliseconds."""
_IMBALANCE = 1e-7
"""By how much a state's chances may miss 1 before they are mended. It costs as much in a round."""
_PREDICTOR_RIDGE = 1e-3
"""A direction in which the scheme has less weight than this is left to Newton's method."""
_NEWTON_STEPS = 100_000
"""A handful is usual. Each moves a log-amount by up to 1, and one update moves it by far less than
this."""


class WithoutReports:
    """Signals that all types answer alike are sent as one, whose label is the same all run."""

    def __init__(self, game: AnyGame, every: int) -> None:
        name = "no_regret with reporting = false"
        candidates = CandidateSignals(game, name, instead="reporting = true")
        responses, labels = np.unique(candidates.responses, axis=0, return_inverse=True)
        if len(responses) * candidates.view.payoffs.size > _MAX_ENTRIES:
            raise candidates.too_large(f"{_MAX_ENTRIES:,} signals x types x states x actions")
        self._observations = Observations(candidates, responses)
        peaks = candidates.signals.max(axis=1, keepdims=True)
        self._signals = candidates.signals / peaks
        """`[candidate, state]`, each with a largest chance of 1, so that no amount exceeds 1."""
        self._gains = Gains.of((candidates.gains / peaks).T)
        states = self._signals.shape[1]
        self._cells = (labels.reshape(-1, 1) * states + np.arange(states)).ravel()
        """Where each entry of `_signals` goes in a flattened `[label, state]` scheme."""
        self._weights = ExponentialWeights(self._signals, _FIRST_MOVE / max(every, _LONGEST_HOLD))
        self._first_amounts = self._weights.amounts
        self._explores = bool(np.ptp(candidates.view.sender_payoffs, axis=0).any())
        """Whether payoffs depend on the type. A signal's own actions then do not show its gain."""
        self._types, self._every = responses.shape[1], every
        self._hold, self._rounds = 0, 0
        self._awaited: deque[tuple[int, OptimisticEstimator]] = deque()
        """For each scheme with feedback still to come: of how many rounds, and its estimator."""
        self._news: dict[OptimisticEstimator, list[Feedback]] = {}
        """What was seen since the last update, under the estimator of its scheme."""

    def menu(self) -> Menu:
        if self._news:
            self._weights.update(self._estimated_gains())
            self._news = {}
        wanted = min(1 + self._rounds // _HOLD_GROWTH, _LONGEST_HOLD)
        self._hold = self._every * math.ceil(wanted / self._every)
        self._rounds += self._hold
        amounts, decay = self._weights.amounts, 1 / 2
        if self._explores:
            share = self._rounds ** (-1 / 3) / 2
            amounts = (1 - share) * amounts + share * self._first_amounts
            decay = 2 / 3
        optimism = _OPTIMISM * self._rounds**-decay / self._types
        scheme = self._scheme(amounts)
        estimator = OptimisticEstimator(self._gains, self._observations.confusion(scheme), optimism)
        self._awaited.append((self._hold, estimator))
        return Menu(scheme.T)

    def hold(self) -> int:
        return self._hold

    def observe(self, feedback: Feedback) -> None:
        """Feedback comes in the order of the rounds, and late if there is a delay."""
        awaited, estimator = self._awaited.popleft()
        if awaited > len(feedback.states):
            self._awaited.appendleft((awaited - len(feedback.states), estimator))
        self._news.setdefault(estimator, []).append(feedback)

    def _estimated_gains(self) -> Floats:
        """`[candidate]`, from counts, so that not even rounding depends on the engine's blocks."""
        counted = self._observations.counted
        gains = [estimator.total(*counted(seen)) for estimator, seen in self._news.items()]
        return np.asarray(np.add.reduce(gains))

    def _scheme(self, amounts: Floats) -> Floats:
        """`[label, state]`. Rescaling each state to sum to 1 could break a tie.

        So whole signals are scaled down, and the state is revealed in what is left. The first
        candidates are those that reveal it.
        """
        sums = amounts @ self._signals
        amounts = amounts / sums.max()
        amounts[: len(sums)] += 1 - sums / sums.max()
        chances = amounts[:, None] * self._signals
        return totals(self._cells, chances.ravel(), self._cells.max() + 1).reshape(-1, len(sums))


class ExponentialWeights:
    """The `amounts` of `[candidate, state]` signals, for the gains so far."""

    def __init__(self, signals: Floats, step: float) -> None:
        self._signals, self._step = signals, step
        self._log_count = math.log(len(signals))
        self._gaps = 0.0
        """The sum of the *mixability gaps*: what knowing each update's gains would have added."""
        self._project(np.full(len(signals), -self._log_count))

    def update(self, gains: Floats) -> None:
        logs, amounts = self._logs, self.amounts
        # All schemes earn alike from a gain that is linear in the signal. Taking off the best such
        # fit changes no result, and starts Newton's method near its end.
        fit = self._regressed(amounts, (amounts * gains) @ self._signals, _PREDICTOR_RIDGE)
        self._project(logs + self._step * (gains - fit))
        divergence = amounts @ (logs - self._logs) + self.amounts.sum() - amounts.sum()
        self._gaps += max(0.0, divergence) / self._step
        if self._step * self._gaps > self._log_count > 0:
            # Going well below the limit makes this second projection rare.
            step = self._log_count / (2 * self._gaps)
            shrunk = (self._logs + self._log_count) * step / self._step
            self._step = step
            self._project(shrunk - self._log_count)

    def _project(self, logs: Floats) -> None:
        """Take off `signals @ prices`, for the state prices at which the amounts are a scheme.

        They minimize the convex dual `exp(logs - signals @ prices).sum() + prices.sum()`. Newton's
        method has Levenberg-Marquardt damping, which keeps each change of a log under 1. The dual
        then falls with every step.
        """
        signals, states = self._signals, self._signals.shape[1]
        logs = logs - max(0.0, logs.max()) * signals.sum(axis=1)  # so that none overflows
        for _ in range(_NEWTON_STEPS):
            amounts = np.exp(logs)
            excess = amounts @ signals - 1
            imbalance = math.sqrt(excess @ excess)
            if imbalance < _IMBALANCE:
                self._logs, self.amounts = logs, amounts
                return
            logs = logs - self._regressed(amounts, excess, math.sqrt(states) * imbalance)
        raise SolverError("no_regret: the weights of its signals did not converge to a scheme")

    def _regressed(self, amounts: Floats, moments: Floats, ridge: float) -> Floats:
        """`signals @ prices`, where (the dual's Hessian + ridge) @ prices = `[state]` moments."""
        hessian = (self._signals.T * amounts) @ self._signals
        hessian.flat[:: len(hessian) + 1] += ridge
        _, prices, _ = dposv(hessian, moments)  # `numpy.linalg.solve` has a large overhead
        return np.asarray(self._signals @ prices)

"""The sender who asks for no reports, and learns from actions alone.

It is forced exploration with a least-squares estimate, as in an epsilon-greedy linear bandit.
Its regret is bounded in docs/theory/regret.md.
"""

import numpy as np
from scipy.linalg import qr

from agents.candidate_signals import CandidateSignals
from agents.protocols import Feedback, Sender
from mechanisms import Menu
from mechanisms.basics import Floats, checks
from mechanisms.learning import Mixture
from mechanisms.model.games.multi_game import AnyGame

_EPOCH_GROWTH = 16
"""An *epoch*, in which one scheme is held, lasts 1 over this of the rounds before it. So there are
O(log T) solves, and an estimate misses under 6% of the rounds so far."""
_INDEPENDENT = 1e-12
"""A measurement that adds less than this to the span of the others adds only rounding."""


class Bandit(Sender):
    """A sender who asks for no reports, and learns from actions alone.

    It is for small games with one receiver, and approaches the "no_reporting" optimum. If types are
    drawn from one distribution, its regret against that is O(T^(2/3) sqrt(log T)).

    An action shows that the type is one of those who take it on that signal, which is a linear
    measurement of the type distribution. The sender estimates the distribution by least squares,
    and offers the best scheme for the estimate.

    Args:
        exploration: in round t, a share `exploration` x t^(-1/3) of its signals is chosen to
            measure everything that can matter.

    Raises:
        InputError: when it meets a game that has many receivers, or is too large.
    """

    asks_for_reports = False

    def __init__(self, exploration: float = 0.5) -> None:
        self.exploration = checks.amount("exploration", exploration)

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        self._candidates = CandidateSignals(game, "bandit", instead="no_regret or empirical")
        self._view = self._candidates.view
        self._probes = self._probing_scheme()
        self._labels: dict[bytes, int] = {}
        self._responses = np.empty((0, len(self._view.payoffs)), np.intp)
        """`[signal, type]`: the actions on each signal that has a label."""
        self._epoch_end = 0
        """The last round of the scheme last committed to."""
        self._counts = np.zeros((0, len(game.states), len(game.actions)))
        """`[signal, state, action]`: how often each was seen."""
        self._exposure = np.zeros((0, len(game.states)))
        """`[signal, state]`: the sum over the rounds seen of the chance that it would be sent."""

    def commit(self) -> Menu:
        self.hold = 1 + self._epoch_end // _EPOCH_GROWTH
        self._epoch_end += self.hold
        weights = self._estimate()
        mixture = Mixture.of(self._view, weights)
        mixture.offer(self._candidates.signals, self._candidates.gains @ weights)
        share = min(1.0, self.exploration * self._epoch_end ** (-1 / 3))
        signals = np.vstack([share * self._probes, (1 - share) * mixture.scheme.T])
        signals = signals[signals.any(axis=1)]
        labels = [self._label(signal) for signal in signals]
        scheme = np.zeros((len(self._labels), signals.shape[1]))
        np.add.at(scheme, labels, signals)
        return Menu(scheme.T)

    def observe(self, feedback: Feedback) -> None:
        np.add.at(self._counts, (feedback.signals, feedback.states, feedback.actions), 1)
        scheme = feedback.menu.marginals[0].schemes[0].T
        self._exposure[: len(scheme)] += len(feedback.states) * scheme

    def _label(self, signal: Floats) -> int:
        """Signals that all types answer alike share a label, which keeps its meaning all run."""
        response = self._view.best_actions(signal[None] / signal.sum()).T
        if (key := response.tobytes()) not in self._labels:
            self._labels[key] = len(self._labels)
            self._responses = np.vstack([self._responses, response])
            self._counts = np.pad(self._counts, ((0, 1), (0, 0), (0, 0)))
            self._exposure = np.pad(self._exposure, ((0, 1), (0, 0)))
        return self._labels[key]

    def _estimate(self) -> Floats:
        """`[type]` chances, by non-negative least squares.

        Each count of an action on a signal has the mean (its exposure) x (the chance of the types
        that take it). Its row is divided by the root of the exposure, to even out the variances.
        """
        from scipy.optimize import nnls  # it is slow to load

        types = self._responses.shape[1]
        takers = self._candidates.takers(self._responses)
        if self._view.given_type is None:  # the state says nothing of the type: pool them
            counts = self._counts.sum(axis=1, keepdims=True)
            exposure = counts.sum(axis=2, keepdims=True)
            likelihood = np.ones((1, 1, 1))
        else:
            counts = self._counts
            exposure = self._exposure[..., None]
            likelihood = self._view.given_type.T[:, None]
        rows = (np.sqrt(exposure)[..., None] * takers * likelihood).reshape(-1, types)
        observed = (counts / np.sqrt(np.where(exposure > 0, exposure, 1))).ravel()
        # A ridge term, as of one round of equally likely types, settles what the data leave open.
        rows = np.vstack([rows, np.eye(types)])
        observed = np.append(observed, np.full(types, 1 / types))
        weights: Floats = nnls(rows, observed)[0]
        return np.asarray(weights / weights.sum())

    def _probing_scheme(self) -> Floats:
        """`[signal, state]`: a few signals whose measurements span those of all the candidates.

        QR with column pivoting chooses them. A last signal takes the chance that is left.
        """
        view, candidates = self._view, self._candidates
        signals = candidates.signals / candidates.signals.max(axis=1, keepdims=True)
        # Weighting by how often a signal can be sent prefers those that teach quickly.
        sent = signals[..., None] * view.state_chances.T  # [signal, state, type]
        if view.given_type is None:
            sent = sent.sum(axis=1, keepdims=True)
        takers = candidates.takers(candidates.responses)
        measurements = (takers * sent[:, :, None]).reshape(-1, len(view.payoffs)).T
        basis, triangle, order = qr(measurements, mode="economic", pivoting=True)
        rank = int((np.abs(triangle.diagonal()) > _INDEPENDENT).sum())
        candidates.require_measurable(basis[:, :rank])
        per_signal = measurements.shape[1] // len(signals)
        probes = signals[np.unique(order[:rank] // per_signal)]
        probes /= probes.sum(axis=0).max()
        return np.vstack([probes, np.maximum(1 - probes.sum(axis=0), 0)])

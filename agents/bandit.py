"""The sender who asks for no reports, and learns from actions alone."""

import numpy as np
from scipy.linalg import qr
from scipy.optimize import nnls

from agents.protocols import Feedback, Sender
from mechanisms import Game, InputError, Menu
from mechanisms.basics import Floats, Ints, checks
from mechanisms.planning import Mixture, vertex_count, vertices
from mechanisms.playing import AnyGame

_MAX_VERTICES = 200_000
"""Every update prices them all, for each type."""
_MAX_TYPES = 64
"""One action a round says too little to tell more apart in a run of usual length."""
_EPOCH_GROWTH = 16
"""An epoch is this fraction of the past, so solves are O(log T) and data never 6% stale."""


class Bandit(Sender):
    """For small games with one receiver: it approaches the `no_reporting` optimum.

    An action shows that the type is one of those who take it on that signal, which is a linear
    measurement of the type distribution. The sender estimates the distribution by least
    squares and offers the best scheme for the estimate. In a share `exploration` x t^(-1/3) of
    rounds it sends signals that measure everything that can matter, so its regret against
    `no_reporting` is O(T^(2/3)) if types are drawn from one distribution.
    """

    def __init__(self, exploration: float = 0.5) -> None:
        self.exploration = checks.amount("exploration", exploration)

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        if not isinstance(game, Game):
            raise InputError("sender: bandit is for one receiver; use no_regret or empirical")
        (self._view,) = game.viewpoints
        if len(game.types) > _MAX_TYPES or vertex_count(self._view) > _MAX_VERTICES:
            raise InputError(
                f"sender: bandit is for small games, of at most {_MAX_TYPES} types and "
                f"{_MAX_VERTICES:,} candidate signals; use a smaller game, or no_regret"
            )
        self._candidates = vertices(self._view)
        actions = self._view.best_actions(self._candidates).T
        self._gains = np.take_along_axis(self._candidates @ self._view.gains, actions, axis=1)
        self._probes = self._probing_scheme(actions)
        self._labels: dict[bytes, int] = {}
        self._responses = np.empty((0, len(game.types)), np.intp)  # [signal, type]
        self._seen = np.zeros((0, len(game.actions)))  # [signal, action]
        self._now = 0

    def commit(self) -> Menu:
        self.hold = 1 + self._now // _EPOCH_GROWTH
        self._now += self.hold
        weights = self._estimate()
        mixture = Mixture(self._view, weights)
        mixture.offer(self._candidates, self._gains @ weights)
        share = min(1.0, self.exploration * self._now ** (-1 / 3))
        signals = np.vstack([share * self._probes, (1 - share) * mixture.scheme.T])
        signals = signals[signals.any(axis=1)]
        labels = [self._label(signal) for signal in signals]
        scheme = np.zeros((len(self._labels), signals.shape[1]))
        np.add.at(scheme, labels, signals)
        return Menu(scheme.T)

    def observe(self, feedback: Feedback) -> None:
        np.add.at(self._seen, (feedback.signals, feedback.actions), 1)

    def _label(self, signal: Floats) -> int:
        """Signals that all types answer alike share a label, which keeps its meaning all run."""
        response = self._view.best_actions(signal[None] / signal.sum()).T
        if (key := response.tobytes()) not in self._labels:
            self._labels[key] = len(self._labels)
            self._responses = np.vstack([self._responses, response])
            self._seen = np.pad(self._seen, ((0, 1), (0, 0)))
        return self._labels[key]

    def _estimate(self) -> Floats:
        """Least squares for: the share of each action on a signal is the mass of its takers."""
        types, sent = self._responses.shape[1], self._seen.sum(axis=1, keepdims=True)
        takers = self._responses[:, None, :] == np.arange(self._seen.shape[1])[:, None]
        system = (np.sqrt(sent)[..., None] * takers).reshape(-1, types)
        shares = (self._seen / np.sqrt(np.maximum(sent, 1))).ravel()
        # One imagined round of equal types settles what the data leave open.
        weights: Floats = nnls(
            np.vstack([system, np.eye(types)]), np.append(shares, np.full(types, 1 / types))
        )[0]
        return np.asarray(weights / weights.sum())

    def _probing_scheme(self, actions: Ints) -> Floats:
        """`[signal, state]`: a few signals whose measurements span those of all the others."""
        count = self._view.payoffs.shape[2]
        peaked = self._candidates / self._candidates.max(axis=1, keepdims=True)
        takers = actions[:, None, :] == np.arange(count)[:, None]
        # Weighting by how often a signal can be sent prefers those that teach quickly.
        often = (peaked @ self._view.prior)[:, None, None]
        triangle, order = qr(
            (takers * often).reshape(-1, actions.shape[1]).T, mode="r", pivoting=True
        )
        rank = int((np.abs(triangle.diagonal()) > 1e-12).sum())
        probes = peaked[np.unique(order[:rank] // count)]
        probes /= probes.sum(axis=0).max()
        return np.vstack([probes, np.maximum(1 - probes.sum(axis=0), 0)])

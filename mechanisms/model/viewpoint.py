"""What one receiver knows, and the tie rule that solvers, audit and agents all share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints, chunks

TOLERANCE = 1e-8
"""Two options tie when their expected losses agree to this relative precision."""

OBEDIENCE_SCALE = 100.0
"""Obedience rows are multiplied by this, to put the LP's tolerance inside the smallest leeway."""

_LEAST_LOSS = 1e-3
"""Gives an action that loses nothing some leeway, for the LP's absolute error."""


def leeway(losses: Floats) -> Floats:
    """How much more than each of these expected losses an action may lose, and still tie."""
    return TOLERANCE * (losses + _LEAST_LOSS)


def ties(losses: Floats) -> Bools:
    """Mark the best actions, given expected losses along the last axis."""
    least = losses.min(axis=-1, keepdims=True)
    tied: Bools = losses <= least + leeway(least)
    return tied


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """The game as one receiver sees it. It holds no distribution of types.

    Attributes:
        prior: `[state]`.
        payoffs: the receiver's own, `[type, state, action]`.
        sender_payoff: `[state, action]`, known only so that ties can be broken.
    """

    prior: Floats
    payoffs: Floats
    sender_payoff: Floats

    @cached_property
    def stakes(self) -> Floats:
        """`[type]`: what full information is worth to each type, the unit of `losses`.

        A type with an action that is always best has nothing at stake, and takes the loss
        of its next best action as its unit.
        """
        totals = self._shortfalls.sum(axis=1)
        least: Floats = np.where(totals > 0, totals, np.inf).min(axis=1)
        return np.where(np.isfinite(least), least, 1.0)

    @cached_property
    def losses(self) -> Floats:
        """`[type, state, action]`: prior x (best payoff in the state - payoff) / stakes.

        Choices depend on payoffs only through these, and they do not move when a type's
        payoffs are shifted or scaled. Sums of them have no cancellation.
        """
        return self._shortfalls / self.stakes[:, None, None]

    @property
    def acting_gains(self) -> Floats:
        """`[type, state]`, with two actions: what the second gains, in the unit of `losses`."""
        return self.losses[:, :, 0] - self.losses[:, :, 1]

    @cached_property
    def gains(self) -> Floats:
        """`[state, action]`: prior x (the sender's payoff - its median) / `sender_unit`."""
        return self._above_median / self.sender_unit

    @cached_property
    def sender_unit(self) -> float:
        """A typical difference between the sender's payoffs: one huge penalty does not set it."""
        sizes = np.abs(self._above_median)
        typical, largest = np.median(sizes, axis=1).sum(), sizes.max(axis=1).sum()
        return float(max(typical, largest / 1e6) if typical else largest) or 1.0

    def sender_utility(self, gain: float) -> float:
        """Take an expected total of `gains` back to the user's units."""
        return float(self.prior @ np.median(self.sender_payoff, axis=1) + gain * self.sender_unit)

    @cached_property
    def _above_median(self) -> Floats:
        median = np.median(self.sender_payoff, axis=1, keepdims=True)
        above: Floats = self.prior[:, None] * (self.sender_payoff - median)
        return above

    @cached_property
    def _shortfalls(self) -> Floats:
        best = self.payoffs.max(axis=2, keepdims=True)
        short = best - self.payoffs
        # Rounding is no preference: 0.1 + 0.2 against 0.3, or sin(pi) against 0.
        falling = -np.sort(-short.reshape(len(short), -1))
        typical = falling[np.arange(len(short)), np.count_nonzero(falling, axis=1) // 4]
        short[short <= 4 * np.finfo(float).eps * (np.abs(best) + typical[:, None, None])] = 0
        return np.asarray(short * self.prior[:, None])

    def best_actions(self, signals: Floats) -> Ints:
        """`[type, signal]`: every type's action on `signals`, `[signal, state]` chances."""
        actions = np.empty((len(self.losses), len(signals)), np.intp)
        liking = signals @ self.gains
        for part in chunks(len(actions), liking.size):
            actions[part] = _choose(signals @ self.losses[part], liking, self._last_first)
        return actions

    def own_actions(
        self, schemes: Floats, direct: bool, pessimistic: bool = False, types: Ints | None = None
    ) -> Ints:
        """`[type, signal]`: each type's action under its own scheme, `[type, state, signal]`.

        Ties go to the sender, then to the recommendation, then to the last action. If
        `pessimistic`, they go against the sender, then to the recommendation, then to the first.
        """
        signals = schemes.transpose(0, 2, 1)
        losses = signals @ (self.losses if types is None else self.losses[types])
        liking, order = signals @ self.gains, self._last_first
        if pessimistic:
            liking, order = -liking, order[::-1]
        return _choose(losses, liking, order + self._advice_first if direct else order)

    @cached_property
    def _last_first(self) -> Ints:
        return np.arange(1, self.payoffs.shape[2] + 1)

    @cached_property
    def _advice_first(self) -> Ints:
        return np.diag(np.full(self.payoffs.shape[2], self.payoffs.shape[2]))

    def report_losses(self, schemes: Floats) -> Floats:
        """`[type, report]`: the expected loss from each scheme, acting best on every signal."""
        reports, states, count = schemes.shape
        types, _, actions = self.losses.shape
        signals = schemes.transpose(1, 0, 2).reshape(states, -1)
        losses = np.empty((types, reports))
        for part in chunks(types, actions * reports * count):
            expected = self.losses[part].transpose(0, 2, 1) @ signals
            losses[part] = expected.min(axis=1).reshape(-1, reports, count).sum(axis=2)
        return losses


def _choose(losses: Floats, liking: Floats, order: Ints) -> Ints:
    """Of the actions with least loss take those best liked, and of these the highest in `order`."""
    liked = np.where(ties(losses), liking, -np.inf)
    best = liked >= liked.max(axis=-1, keepdims=True) - TOLERANCE * _LEAST_LOSS
    actions: Ints = (best * order).argmax(axis=-1)
    return actions

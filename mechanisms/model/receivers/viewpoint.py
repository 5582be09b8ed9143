"""What one receiver knows, and how it chooses. `ties.py` says when it is indifferent."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mechanisms.basics.arrays import (
    Bools,
    Floats,
    Ints,
    chunks,
    distinct_rows,
    finest_step,
    medians,
    rows_of,
)
from mechanisms.model.receivers import ties
from mechanisms.model.receivers.ties import TOLERANCE
from mechanisms.numerics.lp import LinearProgram

OBEDIENCE_SCALE = 100.0
"""Obedience rows are multiplied by this, to put the LP's tolerance well inside that of a tie."""

MAX_RATIONAL_PAYOFFS = 20_000
"""Types x states x actions up to which a game that floats cannot settle is tried in rationals."""

_SENDER_TIE = 1e-11
"""In `gains`: the sender is indifferent between actions that differ by less, the LP's error."""
_NEARLY_SURE = 1e-6
"""A type whose doubts have less chance than this could be led astray only that often. Its unit
stays at this level, since a smaller one would make its other losses too large for an LP."""
_LARGEST_LOSS = 1e15
"""HiGHS refuses a coefficient of 1e20, and rows are scaled up on the way."""
_MILD_DISAGREEMENT = 100.0
"""A belief may be so many times below the true chance before reports are compared more finely."""
_VISIBLE = 1e-9
"""The least coefficient, in a row of unit size, that an LP is sure to take into account."""
_MANY_REPORTS = 100
"""With more, schemes often repeat, and finding the repeats costs little beside comparing them."""
_WIDEST = 1e6
"""The ratio of costs that leaves the smaller ones four digits above the LP's tolerance."""


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """The game as one receiver sees it, in its `self.view`. It holds no distribution of types.

    Attributes:
        prior: `[state]`.
        payoffs: the receiver's own, `[type, state, action]`.
        sender_payoff: `[state, action]` or `[type, state, action]`, known only to break ties.
    """

    prior: Floats
    payoffs: Floats
    sender_payoff: Floats
    given_type: Floats | None = None
    """`[type, state]`, the state's chances if they depend on the type."""
    held: Floats | None = None
    """`[type, state]`, the types' own priors if they are not the game's."""

    # Arrays over types below have one row if it serves them all.

    @property
    def state_chances(self) -> Floats:
        """`[type, state]`: how often each state comes with each type."""
        return self.prior[None] if self.given_type is None else self.given_type

    @property
    def beliefs(self) -> Floats:
        """What each type believes before any signal, as `[type, state]`.

        It has just one row if all types hold the game's prior.
        """
        return self.state_chances if self.held is None else self.held

    @property
    def sender_payoffs(self) -> Floats:
        """`[type, state, action]`."""
        return self.sender_payoff if self.sender_payoff.ndim == 3 else self.sender_payoff[None]

    @cached_property
    def support(self) -> Bools:
        """`[state]`: those that can come, or that some type believes can."""
        return np.asarray(self.state_chances.any(axis=0) | self.beliefs.any(axis=0))

    def among(self, types: Any, states: Any = slice(None)) -> "Viewpoint":
        """Some of the types and states, with `gains` in the same unit and from the same centre."""
        sender = self.sender_payoff[types] if self.sender_payoff.ndim == 3 else self.sender_payoff
        given, held = (
            None if table is None else table[types][:, states]
            for table in (self.given_type, self.held)
        )
        part = Viewpoint(
            self.prior[states], self.payoffs[types][:, states], sender[..., states, :], given, held
        )
        vars(part).update(
            sender_unit=self.sender_unit,
            indifference=self.indifference,
            _centre=self._centre[states],
        )
        return part

    def with_payoffs(self, payoffs: Floats) -> "Viewpoint":
        """Another receiver of the same sender, whose side is then worked out only once."""
        other = replace(self, payoffs=payoffs)
        vars(other).update(gains=self.gains, indifference=self.indifference)
        return other

    @cached_property
    def stakes(self) -> Floats:
        """`[type]`: what full information is worth to each type, the unit of `losses`.

        A type with an action that is always best has nothing at stake, and takes the loss
        of its next best action as its unit. One that is nearly sure gets a larger unit too.
        """
        shortfalls = self._shortfalls * (self.beliefs > 0)[..., None]
        totals = (shortfalls * self.beliefs[..., None]).sum(axis=1)
        at_stake = np.where(totals > 0, totals, np.inf).min(axis=1)
        finest = np.where(shortfalls > 0, shortfalls, np.inf).min(axis=(1, 2))
        floors = np.maximum(_NEARLY_SURE * finest, totals.max(axis=1) / _LARGEST_LOSS)
        return np.where(np.isfinite(at_stake), np.maximum(at_stake, floors), 1.0)

    @cached_property
    def losses(self) -> Floats:
        """`[type, state, action]`: belief x (best payoff in the state - payoff) / stakes.

        Choices depend on payoffs only through these, and they do not move when a type's
        payoffs are shifted or scaled. Sums of them have no cancellation.
        """
        return np.asarray(self._shortfalls / self.stakes[:, None, None] * self.beliefs[..., None])

    @cached_property
    def report_floors(self) -> Floats:
        """`[type]`: losses below this are compared as if they were this large. It is mostly 1.

        A type may all but rule out a state that is in truth common. What it stands to lose
        there is tiny, and yet decides what the sender earns, so it must not pass for a tie.
        """
        floors = np.ones(len(self.payoffs))
        if self.held is None:
            return floors
        doubted = (self.held > 0) & (_MILD_DISAGREEMENT * self.held < self.state_chances)
        ratios = np.ones(self.held.shape)
        np.divide(_MILD_DISAGREEMENT * self.held, self.state_chances, out=ratios, where=doubted)
        return np.asarray(ratios.min(axis=1))

    @property
    def thin_beliefs(self) -> bool:
        """Whether some type's belief is too far below the truth for an LP to weigh that state."""
        return bool(self.report_floors.min() < 1 / _MILD_DISAGREEMENT)

    def report_leeway(self, types: Ints, losses: Floats) -> Floats:
        """How much more than these `[type, x]` expected losses a report may lose, and still tie."""
        return np.asarray(TOLERANCE * np.maximum(losses, self.report_floors[types, None]))

    @property
    def acting_gains(self) -> Floats:
        """`[type, state]`, with two actions: what the second gains, in the unit of `losses`."""
        return self.losses[:, :, 0] - self.losses[:, :, 1]

    @cached_property
    def gains(self) -> Floats:
        """`[type, state, action]`: chance x (the sender's payoff less a centre) / `sender_unit`."""
        return self._above_centre / self.sender_unit

    @cached_property
    def sender_unit(self) -> float:
        """The unit of `gains`: an ordinary difference between the sender's payoffs.

        A few huge payoffs raise it only as far as keeps them within the LP's reach.
        """
        sizes = np.abs(np.hstack(tuple(self._above_centre)))
        typical, largest = medians(sizes).sum(), sizes.max(axis=1).sum()
        if self.lopsided:
            typical = min(
                typical or np.inf, len(sizes) * np.quantile(sizes[sizes > 0], 0.25, method="lower")
            )
        return float(max(typical, largest / _WIDEST) if typical else largest) or 1.0

    @cached_property
    def sender_step(self) -> float:
        return finest_step(self.sender_payoffs[:, self.state_chances.any(axis=0)])

    @cached_property
    def indifference(self) -> float:
        """A factor on the tolerance of ties in `gains`: below 1 if their unit dwarfs a step."""
        return min(1.0, 1e3 * self.sender_step / self.sender_unit)

    @property
    def tie_rule(self) -> Floats:
        """For the compiled rule: the tolerance, the rounding, and the sender's two tolerances.

        The first of those is for actions, and the second for reports.
        """
        senders = np.array([_SENDER_TIE, TOLERANCE]) * self.indifference
        return np.array([TOLERANCE, ties.ROUNDING, *senders])

    def sender_utility(self, gain: float) -> float:
        """Take an expected total of `gains` back to the user's units."""
        return float(self.prior @ self._centre + gain * self.sender_unit)

    @cached_property
    def lopsided(self) -> bool:
        """Whether the sender's payoffs span too many of their finest steps for one LP."""
        return bool(
            np.ptp(self.sender_payoffs[:, self.state_chances.any(axis=0)], axis=(0, 2)).max()
            > _WIDEST * self.sender_step
        )

    @cached_property
    def _centre(self) -> Floats:
        """`[state]`. A median may be a huge payoff, and taking it off would round the others."""
        table = np.hstack(tuple(self.sender_payoffs))
        if self.given_type is not None:  # one for all states, as the prior moves with the shares
            table = table.reshape(1, -1)
        nearest = table[np.arange(len(table)), np.abs(table).argmin(axis=1)]
        return np.broadcast_to(nearest if self.lopsided else medians(table), self.prior.shape)

    @cached_property
    def _above_centre(self) -> Floats:
        return np.asarray(
            self.state_chances[..., None] * (self.sender_payoffs - self._centre[:, None])
        )

    @cached_property
    def _shortfalls(self) -> Floats:
        """`[type, state, action]`: the best payoff in the state, less the action's."""
        best = self.payoffs.max(axis=2, keepdims=True)
        short = best - self.payoffs
        # Rounding is no preference: 0.1 + 0.2 against 0.3, or sin(pi) against 0.
        falling = -np.sort(-short.reshape(len(short), -1))
        typical = falling[np.arange(len(short)), np.count_nonzero(falling, axis=1) // 4]
        short[short <= 4 * np.finfo(float).eps * (np.abs(best) + typical[:, None, None])] = 0
        return np.asarray(short)

    def best_actions(self, signals: Floats) -> Ints:
        """`[type, signal]`: every type's action on `signals`, `[signal, state]` chances."""
        return self.shared_actions(signals, signals.__matmul__)

    def shared_actions(
        self, signals: Floats, weigh: Callable[[Floats], Floats], pessimistic: bool = False
    ) -> Ints:
        """The same, where `weigh` multiplies by `signals`, and may have a quicker way to."""
        actions = np.empty((len(self.losses), len(signals)), np.intp)
        for part in chunks(len(actions), len(signals) * self.losses.shape[2]):
            losses = self.losses[part]
            best = ties.best_actions(weigh(losses), signals[None], losses)
            liking = weigh(rows_of(self.gains, part))
            actions[part] = self.choose(best, liking, pessimistic=pessimistic)
        return actions

    def own_actions(
        self, schemes: Floats, direct: bool, pessimistic: bool = False, types: Ints | None = None
    ) -> Ints:
        """`[type, signal]`: each type's action under its own scheme, `[type, state, signal]`.

        Ties go to the sender, then to the recommendation, then to the last action. If
        `pessimistic`, they go against the sender, then to the recommendation, then to the first.
        """
        losses, gains = (
            table if types is None else rows_of(table, types) for table in (self.losses, self.gains)
        )
        actions = np.empty((len(schemes), schemes.shape[2]), np.intp)
        for part in chunks(len(schemes), schemes.shape[2] * losses.shape[2]):
            signals = schemes[part].transpose(0, 2, 1)
            some_losses = rows_of(losses, part)
            best = ties.best_actions(signals @ some_losses, signals, some_losses)
            liking = signals @ rows_of(gains, part)
            actions[part] = self.choose(best, liking, direct=direct, pessimistic=pessimistic)
        return actions

    def choose(
        self, best: Bools, liking: Floats, *, direct: bool = False, pessimistic: bool = False
    ) -> Ints:
        """Of the `best` actions take those that the sender likes most, and of these the first."""
        order = self._last_first[::-1] if pessimistic else self._last_first
        liked = np.where(best, -liking if pessimistic else liking, -np.inf)
        chosen = liked >= liked.max(axis=-1, keepdims=True) - _SENDER_TIE * self.indifference
        actions: Ints = (chosen * (order + self._advice_first if direct else order)).argmax(axis=-1)
        return actions

    @cached_property
    def _last_first(self) -> Ints:
        return np.arange(1, self.payoffs.shape[2] + 1)

    @cached_property
    def _advice_first(self) -> Ints:
        return np.diag(np.full(self.payoffs.shape[2], self.payoffs.shape[2]))

    def report_losses(self, schemes: Floats) -> Iterator[tuple[Ints, Floats]]:
        """A few types at a time, with their `[type, report]` expected losses if they act best."""
        same: Ints | slice = slice(None)
        if len(schemes) > _MANY_REPORTS:
            first, same = distinct_rows(schemes.reshape(len(schemes), -1))
            schemes = schemes[first]
        types, _, actions = self.losses.shape
        sent = schemes.any(axis=1)
        signals, starts = (
            schemes.transpose(1, 0, 2)[:, sent],
            sent.sum(axis=1).cumsum() - sent.sum(axis=1),
        )
        for part in chunks(types, max(types, actions * signals.shape[1])):
            expected = self.losses[part].transpose(0, 2, 1) @ signals
            losses = np.add.reduceat(expected.min(axis=1), starts, axis=1)
            yield np.arange(part.start, part.stop), losses[:, same]

    def reachable(self) -> Bools:
        """`[type, state, action]`: false only if no signal sent in the state leads to the action.

        The posteriors at which an action is best form a cone, so one LP can give every state that
        any of them holds possible a weight of at least 1. The size of a belief plays no part.
        """
        _, states, actions = self.payoffs.shape
        found = np.zeros(self.payoffs.shape, bool)
        shortfalls = self._shortfalls * (self.beliefs > 0)[..., None]
        for reached, losses in zip(found, shortfalls.transpose(0, 2, 1), strict=True):
            for part in chunks(actions, actions * states):
                excess = losses[part, None] - losses
                excess[np.abs(excess) <= ties.ROUNDING * losses] = 0
                excess /= np.maximum(np.abs(excess).max(axis=2, keepdims=True), 1e-300)
                # An advantage too small for the LP to see is overstated, and never overlooked.
                excess = np.where(excess < 0, np.minimum(excess, -_VISIBLE), excess)
                lp = LinearProgram()
                sure = lp.add_columns((len(excess), 1, states), cost=1.0, upper=1)
                lp.add_rows((sure, excess), (lp.add_columns(sure.shape), excess), upper=0)
                reached[:, part] = lp.solve()[sure[:, 0].T] > 0
        return found & (self.state_chances > 0)[..., None]

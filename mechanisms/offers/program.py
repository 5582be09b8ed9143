"""The linear program of the best options, once it is settled which type takes which.

Type k takes option o(k), and does a[k, i] on its signal i. With L its losses, x[j, i] the chances
of signal i of option j, and p[j] the price, which each type counts in the unit of its losses:

    maximize    sum_k chance[k] (sum_i x[o(k), i] . gain[k, :, a[k, i]] + p[o(k)])
    schemes     sum_i x[j, i] = 1                                            in each state
    obedience   x[o(k), i] is in the region of a[k, i]
    cost        cost[k] = sum_i x[o(k), i] . L[k, :, a[k, i]] + p[o(k)]
    choice      cost[k] + gap[k, j] <= sum_i x[j, i] . L[k, :, b[i]] + p[j]  for all j, and plans b

Walking away is one more option, which is silent and free. A row of the last family is added once
a solution breaks it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import NOISE, Floats, Ints, chunks, grouped, padded, rows_of
from mechanisms.model.play.response import cleaned
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.receivers.viewpoint import OBEDIENCE_SCALE
from mechanisms.numerics.lp import LinearProgram
from mechanisms.offers.signals import Signals

WALKS = -1
"""The option of a type that walks away, which is the last."""

_TEMPTING = 1e-9
"""Of a type's stakes: a tenth of a tie, and ten times what the LP may break a row by."""
_ALL_AT_ONCE = 400
"""Pairs of a type and an option up to which every tempting one gets a row, and not just each
type's most tempting."""
_ROUND_WORK = 5e7
"""What Python adds to each round, in the unit of `LinearProgram.work`."""


class Offer(NamedTuple):
    """`[option, state, signal]` schemes, `[option]` prices, and a bound on the sender's utility."""

    schemes: Floats
    prices: Floats
    bound: float


class OfferProgram:
    """The program for one assignment.

    Args:
        taken: `[type]`, the index of its option in `signals`, or `WALKS`.
        gaps: `[type, option]`, by how much its own must be better, in its payoff. Walking away is
            the last column. Minus infinity stands for an option that it cannot choose.
    """

    def __init__(
        self,
        regions: Regions,
        chances: Floats,
        taken: Ints,
        signals: Sequence[Signals],
        gaps: Floats,
        *,
        prices: bool,
    ) -> None:
        view = self._view = regions.view
        count, states, _ = view.losses.shape
        silence = np.ones((1, 1, states))
        self._rays = padded([*(option.rays for option in signals), silence])
        self._taken = taken = taken % len(self._rays)
        self._gaps = (
            np.array(np.broadcast_to(gaps, (count, len(self._rays)))) / view.stakes[:, None]
        )
        self._gaps[np.arange(count), taken] = -np.inf
        self._known: set[bytes] = set()
        self.work = 0.0

        unaided = view.best_actions(silence[0]).repeat(self._rays.shape[1], axis=1)
        actions = unaided.copy()
        for option, takers in grouped(taken):
            if option < len(signals):
                actions[takers, : len(signals[option].rays)] = signals[option].actions

        # Prices are in units of the most that anyone would pay, and an average cost is about 1.
        self._dearest = float(view.stakes.max() + regions.margin) if prices else 0.0
        self._unit = max(view.sender_unit if view.gains.any() else 0, self._dearest) / count or 1.0
        self._charges = self._dearest / view.stakes
        everyone = np.arange(count)
        gains = np.zeros(self._rays.shape[:3])
        by_type = self._along(view.gains, everyone, taken, actions).reshape(count, *gains.shape[1:])
        np.add.at(gains, taken, chances[:, None, None] * by_type)
        shares = np.bincount(taken, chances, len(gains))

        lp = self._lp = LinearProgram()
        is_real = self._rays.any(axis=3)
        self._sent = np.full(gains.shape, lp.add_columns(1, upper=0)[0])  # it stands for padding
        costs = gains[is_real] * view.sender_unit / self._unit
        self._sent[is_real] = lp.add_columns(len(costs), costs)
        is_sold = np.arange(len(gains)) < len(signals)
        self._prices = lp.add_columns(
            len(gains), shares * self._dearest / self._unit, upper=is_sold
        )
        self._costs = lp.add_columns(count)
        self._columns = self._sent.reshape(len(gains), -1)
        by_state = self._rays.reshape(len(gains), -1, states).swapaxes(1, 2)
        lp.add_rows((self._columns[:, None], by_state), lower=1, upper=1)
        self._add_costs(everyone, taken, actions, lower=0.0, upper=0.0)
        self._add_obedience(regions, signals, actions)
        buyers = np.flatnonzero(self._gaps[:, WALKS] > -np.inf)
        if len(buyers):  # nothing else holds the prices down
            self.forbid(buyers, np.full(len(buyers), WALKS), unaided[buyers])

    def forbid(self, types: Ints, options: Ints, plans: Ints) -> None:
        """Add the rows by which types prefer their own options to others, under these plans."""
        self._add_costs(types, options, plans, lower=self._gaps[types, options], upper=np.inf)

    def solve(self) -> Offer:
        """Solve it. If no options have the margins, this raises `InfeasibleError`."""
        while True:
            clock.check()
            values = self._lp.solve()
            self.work += self._lp.work + _ROUND_WORK
            if not self._forbid_temptations(values):
                break
        # A type's cost is at most that of walking away, which is at most 1 as all else is.
        gain = self._lp.proven_bound() * self._unit / self._view.sender_unit
        schemes = cleaned(self._schemes(values[self._sent])[:-1])
        prices = values[self._prices[:-1]]
        prices = np.where(prices > NOISE, prices * self._dearest, 0)
        return Offer(schemes, prices, self._view.sender_utility(gain))

    def _along(self, table: Floats, types: Ints, options: Ints, plans: Ints) -> Floats:
        """`[pair, column]`: a `[type, state, action]` table, summed along each option's rays."""
        planned = table[types[:, None] % len(table), :, plans]
        by_ray: Floats = np.einsum("kirs,kis->kir", self._rays[options], planned)
        return by_ray.reshape(len(types), -1)

    def _add_costs(
        self, types: Ints, options: Ints, plans: Ints, lower: Floats | float, upper: float
    ) -> None:
        """Bound what each option would cost a type under a plan, less what its own does."""
        self._lp.add_rows(
            (self._columns[options], self._along(self._view.losses, types, options, plans)),
            (self._prices[options, None], self._charges[types, None]),
            (self._costs[types, None], -1.0),
            lower=lower,
            upper=upper,
        )

    def _add_obedience(self, regions: Regions, signals: Sequence[Signals], actions: Ints) -> None:
        """Only a signal with several rays can leave its region."""
        counts = np.array([len(o.rays) if o.rays.shape[1] > 1 else 0 for o in signals] + [0])
        types, sent = np.nonzero(np.arange(actions.shape[1]) < counts[self._taken, None])
        if len(types):
            leads = OBEDIENCE_SCALE * regions.leads(types, actions[types, sent])
            cases, rivals = np.nonzero(leads.min(axis=2) < 0)
            columns = self._sent[self._taken[types[cases]], sent[cases]]
            self._lp.add_rows((columns, leads[cases, rivals]), lower=0)

    def _schemes(self, weights: Floats) -> Floats:
        return np.asarray(np.einsum("jir,jirs->jsi", weights, self._rays))

    def _forbid_temptations(self, values: Floats) -> bool:
        """Add rows for the options that tempt a type, and tell whether any is new."""
        view, weights = self._view, values[self._sent]
        schemes = self._schemes(weights)
        excess = np.empty(self._gaps.shape)
        for types, losses in view.report_losses(schemes):
            offered = losses + self._charges[types, None] * values[self._prices]
            excess[types] = values[self._costs[types], None] + self._gaps[types] - offered
        tempting = excess > _TEMPTING * view.report_floors[:, None]
        if excess.size > _ALL_AT_ONCE:
            tempting &= np.arange(len(schemes)) == excess.argmax(axis=1, keepdims=True)
        types, options = np.nonzero(tempting)
        # With a trace of every ray, a signal that is not sent gets a sensible plan too.
        traced, rows = self._schemes(weights + NOISE), self._lp.row_count
        for part in chunks(len(types), self._rays[0].size * view.losses.shape[2]):
            expected = traced[options[part]].swapaxes(1, 2) @ rows_of(view.losses, types[part])
            cuts = np.column_stack([types[part], options[part], expected.argmin(axis=2)])
            cuts = cuts[[cut.tobytes() not in self._known for cut in cuts]]
            self._known.update(cut.tobytes() for cut in cuts)
            if len(cuts):
                self.forbid(cuts[:, 0], cuts[:, 1], cuts[:, 2:])
        return self._lp.row_count > rows

"""The sender's program on listed profiles, as two halves that each have an easy proximal map.

A *contingency* j is a state and a profile. It gets its own copy y[j] of the marginals that the
receivers have there:

    maximize   sum_j chance[j] closure(y[j])
    such that  y[j, r] = x[r, r's type in j, the state of j]
               each x[r] is truthful and obedient

The sender's half is the objective, which separates by contingency and has a closed form. The
receivers' half is the constraints, which separate by receiver. Prices on the first constraint give
a bound by Lagrangian duality, which step 8 of docs/theory/anonymous.md proves.
"""

import numpy as np

from mechanisms.basics.arrays import Floats, grouped, padded, totals
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.receivers.profiles import Profiles
from mechanisms.reporting.many.projection import Polytopes
from mechanisms.reporting.many.quorum_interior import QuorumProgram

_LIGHTEST = 1e-3
"""The least weight, as a share of the largest. Less would make the projections ill-conditioned."""
_EPSILON = float(np.finfo(float).eps)
_OTHER_ROUNDINGS = 32
"""That a term of the bound may meet in the scaling of its row and in NumPy's pairwise sums."""


class SplitProgram:
    """Points y and prices are `[contingency, receiver]` arrays.

    Distances weigh each contingency by what the sender has at stake in it. A price is per unit of
    that weight, and of the total stake per receiver, so that prices average about 1.

    Attributes:
        menus: x, `[receiver, type, state]`. It is always truthful and obedient.
    """

    def __init__(self, game: MultiGame, profiles: Profiles, truth: bool) -> None:
        table, closed_forms = game.sender_utility.count_table, game.sender_utility.pooling
        assert table is not None
        assert closed_forms is not None
        gains = padded([view.acting_gains for view in game.viewpoints])
        self.menus = (gains > 0).astype(float)  # full information
        self._receivers = len(gains)

        # Contingencies with nothing at stake are left out. They pay f(nobody) whatever is done.
        chances = np.outer(game.prior, profiles.weights)
        stakes = chances * np.ptp(table, axis=1)[:, None]
        states, listed = np.nonzero(stakes)
        self._states = states
        self._chances = chances[states, listed]
        self._stakes = stakes[states, listed]
        self._by_state = [
            (closed_forms[state], slice(rows[0], rows[-1] + 1)) for state, rows in grouped(states)
        ]
        self._if_nobody = table[:, 0]
        self._above_nobody = table - table[:, :1]
        self._least_value = game.prior @ self._if_nobody
        # Where each entry of y is in the flattened x.
        places = np.arange(gains.size).reshape(gains.shape)
        self._places = places[range(self._receivers), profiles.types[listed], states[:, None]]

        weights = np.maximum(self._stakes, _LIGHTEST * self._stakes.max())
        self._weights = weights / weights.sum()
        unit = self._stakes.sum() / self._receivers
        self._unit = unit
        self._price_per_utility = self._chances / (self._weights * unit)

        # A marginal of x weighs as much as all its copies. One with none is just kept in place.
        metric = self._summed_onto_x(np.ones(self._places.shape))
        self._unused = metric == 0
        self._metric = np.where(self._unused, self._weights.min(), metric)
        self._polytopes = Polytopes(gains, game.type_counts, self._receivers, self._metric, truth)

    @property
    def marginals(self) -> Floats:
        """The y that `menus` stands for."""
        return self.menus.take(self._places)

    def norm(self, y: Floats) -> float:
        return float(np.sqrt(self._weights @ np.einsum("jr,jr->j", y, y)))

    def proximal(self, y: Floats, step: float) -> Floats:
        """The sender's half: marginals near y that earn more."""
        steps = step * self._price_per_utility
        return np.vstack(
            [closure.proximal(y[rows], steps[rows]) for closure, rows in self._by_state]
        )

    def project(self, y: Floats) -> Floats:
        """The receivers' half: the nearest marginals that menus can have. It sets `menus`."""
        mean_of_copies = self._summed_onto_x(y) / self._metric
        targets = np.where(self._unused, self.menus.reshape(self._unused.shape), mean_of_copies)
        self.menus = self._polytopes.nearest(targets).reshape(self.menus.shape)
        return self.marginals

    def value(self) -> float:
        """What `menus` earns under the best couplings."""
        marginals = self.marginals.clip(0, 1)
        one_each = np.ones((1, self._receivers), np.int16)
        values = np.empty(len(marginals))
        for closure, rows in self._by_state:
            for j in range(rows.start, rows.stop):
                (values[j],), _, _ = closure.pooled(marginals[j], one_each, np.ones(1))
        return float(self._least_value + self._chances @ (values - self._if_nobody[self._states]))

    def bound(self, prices: Floats, step: float) -> float:
        """The Lagrangian dual function, which bounds the optimum at any prices.

        In each contingency the sender buys the acts of the cheapest receivers, as many as is best.
        Each receiver sells what earns it most. That second part is tight if the last projection
        moved its target back by `step` x `prices`.
        """
        charges = prices * (self._unit * self._weights[:, None])  # in expected utility
        costs = np.sort(charges).cumsum(axis=1)  # [contingency, count - 1]
        benefits = self._chances[:, None] * self._above_nobody[self._states, 1:]
        surplus = (benefits - costs).max(axis=1).clip(0).sum()
        revenue = self._polytopes.most(self._summed_onto_x(step * prices)) * self._unit / step
        return float(self._least_value + surplus + revenue + self._rounding(charges, step))

    def _rounding(self, charges: Floats, step: float) -> float:
        """How far rounding can have lowered `bound`: additions x precision x the terms' sizes.

        Nearly parallel rows, which a very rare state makes, can get multipliers of 1e15 that
        cancel. Nothing is then left of the bound's digits.
        """
        rows, limits, multipliers = self._polytopes.written_out()
        row_sizes = np.abs(rows).sum(axis=2) + np.abs(limits)
        multiplied = (multipliers * row_sizes).sum() * self._unit / step
        within_receiver = rows.shape[1] + rows.shape[2] + _OTHER_ROUNDINGS
        across_charges = sum(charges.shape) + within_receiver
        sizes = within_receiver * multiplied + across_charges * np.abs(charges).sum()
        return float(_EPSILON * sizes)

    def finish_quorum(self, prices: Floats, step: float, gap: float) -> Floats:
        """Take `menus` and the prices from within `gap` of the optimum to it. Return the prices.

        The interior-point method counts utility in units of the total stake.
        """
        total_stake = self._stakes.sum()
        quorums = np.diff(self._above_nobody).argmax(axis=1)[self._states] + 1
        program = QuorumProgram(
            self._polytopes, self._places.T, quorums, self._stakes / total_stake
        )
        price_units = self._weights / self._receivers
        menus, charges = program.solve_from(
            self.menus.reshape(self._receivers, -1),
            prices.T * price_units,
            multiplier_unit=1 / (step * self._receivers),
            gap=gap / total_stake,
        )
        self.menus = menus.reshape(self.menus.shape)
        prices = np.ascontiguousarray((charges / price_units).T)
        # This makes the menus feasible, and finds the multipliers that go with the new prices.
        self.project(self.marginals + step * prices)
        return prices

    def _summed_onto_x(self, y: Floats) -> Floats:
        """`[receiver, marginal]`: the weighted sum of each marginal's copies."""
        weighted = self._weights[:, None] * y
        sums = totals(self._places.ravel(), weighted.ravel(), self.menus.size)
        return sums.reshape(self._receivers, -1)

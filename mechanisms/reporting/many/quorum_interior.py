"""The last digits of a large quorum's menu, by interior-point steps that are linear in its size.

Under a quorum many marginals tie with the chance of a win, and splitting is slow to settle which.
An interior-point method is quick at that, but slow to come near the optimum. So it is started from
splitting's solution. `numerics/interior.py` takes Mehrotra's (1992) predictor-corrector steps.

For receiver r and contingency j, let x[r] be r's marginals, w[j] the chance of a win, and z[r, j]
the chance that r acts in a win. With the names that the rows have below:

    maximize            stakes . w
    incentives          A[r] x[r] <= b[r]                    truth and obedience
    x_lower, x_upper    0 <= x <= 1
    told                z[r, j] <= the marginal of x[r] that applies in j
    winning             z[r, j] <= w[j]
    quorum              (quorum[j] w[j] - sum_r z[r, j]) / receivers <= 0
    w_lower, w_upper    0 <= w <= 1

Given w and the quorum rows' prices, receivers do not interact. No claim rests on this method's
precision: its prices go to `SplitProgram.bound`, which holds for any.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, totals
from mechanisms.basics.progress import announce
from mechanisms.numerics.interior import Iterate, Newton, filled, joined, parts, step
from mechanisms.reporting.many.projection import Polytopes
from mechanisms.reporting.many.quorum_system import NewtonSystem

_OWN_ROWS, _SHARED_ROWS = 7.0, 10.0
"""Barrier weights of the rows on x alone, and of those for each w: these took fewest steps."""
_BACK_OFF = 20.0
"""Start at this times the gap that was reached, so that wrong guesses can still be undone."""
_CLOSE = 1e-10
"""The gap to stop at, as a share of the value: well inside what counts as exact."""
_LEAST_VALUE = 1e-5
"""A value below this share of the total stake counts as this, which keeps that gap above 1e-15."""
_LEAST_STAKE = 1e-100
"""Of the total. The start divides by a stake and squares the result, which must not overflow."""
_STEPS = 200
"""Several times what it takes. It only ends a run that is getting nowhere."""


class _Columns(NamedTuple):
    """A number for each variable."""

    x: Floats  # [receiver, marginal]
    z: Floats  # [receiver, contingency]
    w: Floats  # [contingency]


class _QuorumRows(NamedTuple):
    """A number for each row."""

    incentives: Floats  # [receiver, row]
    x_lower: Floats  # like x
    x_upper: Floats
    told: Floats  # like z
    winning: Floats
    quorum: Floats  # like w
    w_lower: Floats
    w_upper: Floats


class QuorumProgram:
    """The program as a `Structure`, which minimizes -stakes . w.

    Args:
        places: `[receiver, contingency]`, of the marginal that applies, in the flattened x.
        quorums, stakes: `[contingency]`. The stakes sum to 1.
    """

    endgame = 1e-6

    def __init__(self, polytopes: Polytopes, places: Ints, quorums: Ints, stakes: Floats) -> None:
        self._places = np.ascontiguousarray(places)
        self._quorums, self._stakes = quorums, stakes
        self._receivers = len(places)
        self._incentives, incentive_limits, self._multipliers = polytopes.written_out()
        x, z, w = (self._receivers, self._incentives.shape[2]), places.shape, stakes.shape
        self._column_shapes = x, z, w
        self._row_shapes = incentive_limits.shape, x, x, z, z, w, w, w
        self._cost = joined(np.zeros(x), np.zeros(z), -stakes)
        self.limits = self._for_rows(incentives=incentive_limits, x_upper=1, w_upper=1)
        self.emphasis = self._for_families(on_x=_OWN_ROWS, on_z=1, on_w=_SHARED_ROWS)
        self.gives = self._for_rows(incentives=1)

    def solve_from(
        self, menus: Floats, prices: Floats, multiplier_unit: float, gap: float
    ) -> tuple[Floats, Floats]:
        """The optimal x and prices of the `told` rows, from some within `gap` of the optimum.

        `multiplier_unit` turns the multipliers of the polytopes' last projection into prices.
        """
        told = prices.clip(0)
        here = best = self._centred(
            self._completed_point(menus),
            self._completed_prices(multiplier_unit * self._multipliers, told),
            self._typical_prices(told),
            _BACK_OFF * gap,
        )
        for count in range(_STEPS):
            announce("menu", count)
            after = step(self, here)
            if after is None:
                break
            here = after
            if here.gap < best.gap:
                best = here
            value = float(-self._cost @ here.point)
            if here.gap < _CLOSE * max(value, _LEAST_VALUE):
                break
        return self._by_column(best.point).x, self._by_row(best.prices).told

    def _completed_point(self, menus: Floats) -> Floats:
        """These x, with the highest w and z that they allow (the Gale-Ryser condition)."""
        marginals = menus.take(self._places)
        supply = np.sort(marginals, axis=0).cumsum(axis=0)  # of the 1, 2, ... smallest
        others = self._receivers - np.arange(1, self._receivers + 1)[:, None]
        needed = self._quorums - others
        wins = (supply / np.maximum(needed, 1)).min(axis=0, where=needed > 0, initial=1.0)
        return joined(menus, np.minimum(marginals, wins), wins)

    def _completed_prices(self, incentives: Floats, told: Floats) -> Floats:
        """These prices, with those on the other rows that make every reduced cost 0."""
        # For z: an act in a win is worth the highest price paid, and `winning` takes the rest.
        highest = told.max(axis=0)
        prices = self._for_rows(
            incentives=incentives,
            told=told,
            winning=highest - told,
            quorum=self._receivers * highest,
        )
        # For x and w: the bound on one side takes what is left.
        reduced = self._by_column(self._cost + self._transposed(prices))
        return prices + self._for_rows(
            x_lower=reduced.x.clip(min=0),
            x_upper=-reduced.x.clip(max=0),
            w_lower=reduced.w.clip(min=0),
            w_upper=-reduced.w.clip(max=0),
        )

    def _typical_prices(self, told: Floats) -> Floats:
        """For each row, the size of price that is comparable to a slack of 1."""
        pivotal_share = np.maximum(self._stakes, _LEAST_STAKE) / self._quorums
        of_an_act = 2 * (told.max(axis=0) + pivotal_share)
        mean = of_an_act.mean()
        return self._for_families(on_x=mean, on_z=of_an_act, on_w=self._receivers * mean)

    def _centred(self, point: Floats, prices: Floats, typical: Floats, gap: float) -> Iterate:
        """A warm start with this `gap`, in which each slack x price is as on the central path.

        Each row keeps its difference d = slack - price / typical, which says whether it seems to
        bind. So its new slack is the positive root of s (s - d) = product / typical.
        """
        products = gap * self.emphasis / self.emphasis.sum()
        difference = self.limits - self.rows(point) - prices / typical
        scaled_products = products / typical
        # The larger of slack and scaled price comes without cancellation, and gives the other.
        larger = (np.sqrt(difference**2 + 4 * scaled_products) + np.abs(difference)) / 2
        slacks = np.where(difference > 0, larger, scaled_products / larger)
        return Iterate(point, slacks, products / slacks)

    def rows(self, point: Floats) -> Floats:
        """The left side of each row."""
        x, z, w = self._by_column(point)
        sides = _QuorumRows(
            incentives=self._incentives @ x[..., None],
            x_lower=-x,
            x_upper=x,
            told=z - x.take(self._places),
            winning=z - w,
            quorum=(self._quorums * w - z.sum(axis=0)) / self._receivers,
            w_lower=-w,
            w_upper=w,
        )
        return joined(*sides)

    def _transposed(self, prices: Floats) -> Floats:
        """The transpose of `rows`: what these prices charge for each variable."""
        by_row = self._by_row(prices)
        per_act = by_row.quorum / self._receivers
        by_incentives = (by_row.incentives[:, None] @ self._incentives)[:, 0]
        return joined(
            by_incentives - by_row.x_lower + by_row.x_upper - self._summed_onto_x(by_row.told),
            by_row.told + by_row.winning - per_act,
            self._quorums * per_act - by_row.winning.sum(axis=0) - by_row.w_lower + by_row.w_upper,
        )

    def factor(self, weights: Floats) -> Newton:
        """Prepare Newton's equations, rows' x `weights` x rows x move = right side.

        The quorum rows would link all z of a contingency. So their prices, per act, are kept as
        unknowns u. Found from the move instead, they would also lose all their digits.
        """
        quorum_weights = self._by_row(weights).quorum
        solve_augmented = self._without_z(self._by_row(weights))

        def solve(pulls: Floats) -> tuple[Floats, Floats]:
            quorum_pulls = self._by_row(pulls).quorum
            for_u = -self._receivers * quorum_pulls / quorum_weights
            quorum_pulls[:] = 0  # a view: they are now a part of u
            right_side = self._by_column(-self._cost - self._transposed(pulls))
            moves, u = solve_augmented(right_side, for_u)
            move = joined(*moves)
            prices = pulls + weights * self.rows(move)
            self._by_row(prices).quorum[:] = self._receivers * u
            return move, prices

        return solve

    def _without_z(
        self, weights: _QuorumRows
    ) -> Callable[[_Columns, Floats], tuple[_Columns, Floats]]:
        """Eliminate z, and factor the Schur complement over x, w and u.

        Each z is in one equation with one x, one w and one u:

            told (z - x) + winning (z - w) - u = right side.

        So z is a weighted mean of x and w, plus `inverse` x (u + right side).
        """
        inverse = 1 / (weights.told + weights.winning)
        x_share = weights.told * inverse
        w_share = weights.winning * inverse
        x_with_w = weights.told * w_share
        w_with_w = weights.w_lower + weights.w_upper + x_with_w.sum(axis=0)
        w_with_u = self._quorums - w_share.sum(axis=0)
        u_with_u = -(inverse.sum(axis=0) + self._receivers**2 / weights.quorum)
        solve_rest = NewtonSystem(
            rows=self._incentives,
            weights=weights.incentives,
            diagonals=weights.x_lower + weights.x_upper + self._summed_onto_x(x_with_w),
            places=self._places,
            links=np.array([x_with_w, x_share]),
            pairs=np.array([[w_with_w, w_with_u], [w_with_u, u_with_u]]),
        ).factor()

        def solve(right_side: _Columns, for_u: Floats) -> tuple[_Columns, Floats]:
            for_x = right_side.x + self._summed_onto_x(x_share * right_side.z)
            for_w = right_side.w + (w_share * right_side.z).sum(axis=0)
            for_u = for_u + (inverse * right_side.z).sum(axis=0)
            x, (w, u) = solve_rest(for_x, np.array([for_w, for_u]))
            z = x_share * x.take(self._places) + w_share * w + inverse * (right_side.z + u)
            return _Columns(x, z, w), u

        return solve

    def _summed_onto_x(self, like_z: Floats) -> Floats:
        receivers, marginals = self._column_shapes[0]
        sums = totals(self._places.ravel(), like_z.ravel(), receivers * marginals)
        return sums.reshape(receivers, marginals)

    def _by_column(self, flat: Floats) -> _Columns:
        return _Columns(*parts(flat, *self._column_shapes))

    def _by_row(self, flat: Floats) -> _QuorumRows:
        return _QuorumRows(*parts(flat, *self._row_shapes))

    def _for_rows(self, **values: float | Floats) -> Floats:
        """A flat array with these values for the rows that are named, and 0 for the others."""
        assert values.keys() <= set(_QuorumRows._fields)
        return filled(self._row_shapes, *(values.get(name, 0) for name in _QuorumRows._fields))

    def _for_families(self, on_x: float, on_z: float | Floats, on_w: float) -> Floats:
        """The same with one value for the rows of each receiver, each z, and each contingency."""
        return self._for_rows(
            **dict.fromkeys(("incentives", "x_lower", "x_upper"), on_x),
            **dict.fromkeys(("told", "winning"), on_z),
            **dict.fromkeys(("quorum", "w_lower", "w_upper"), on_w),
        )

"""The last digits of a large quorum's menu, by interior-point steps that are linear in its size.

Under a quorum many marginals tie with the chance of a win, and splitting is slow to settle which.
An interior-point method is quick at that, but slow to come near the optimum.
"""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, totals
from mechanisms.basics.progress import announce
from mechanisms.numerics.interior import Iterate, Newton, filled, joined, parts, step
from mechanisms.reporting.many.projection import Polytopes
from mechanisms.reporting.many.quorum_system import System

_LOCAL, _SHARED = 7.0, 10.0
"""Barrier weights of a receiver's own rows, and of the shared ones: these took fewest steps."""
_BACK = 20.0
"""Start at this times the gap that was reached, which leaves room to undo wrong guesses."""
_CLOSE = 1e-10
"""The gap to stop at, as a share of the value."""
_STEPS = 200
"""Several times what it takes. It only ends a run that is getting nowhere."""


class Quorum:
    """x[r, cell] is the chance of being told to act, and w[b] that of a win in block b:

        maximize    worth . w
        local[r] x[r] <= limit[r]         truth and obedience
        0 <= x <= 1
        z[r, b] <= x[r, cells[r, b]]
        z[r, b] <= w[b]
        quorum[b] w[b] <= sum_r z[r, b]
        0 <= w <= 1

    z is the chance of acting in a win. Given w and the quorum rows, receivers do not interact.
    """

    endgame = 1e-6

    def __init__(self, polytopes: Polytopes, cells: Ints, quorums: Ints, worth: Floats) -> None:
        """`cells` is `[receiver, block]`, and counts through all of x. `worth` sums to 1."""
        self._quorums, self._worth, self._cells = quorums, worth, np.ascontiguousarray(cells)
        self._local, limit, self._multipliers = polytopes.written_out()
        x, z, w = self._shapes = (len(cells), self._local.shape[2]), cells.shape, worth.shape
        self._kinds = limit.shape, x, x, z, z, w, w, w
        self._cost = joined(np.zeros(x), np.zeros(z), -worth)
        self.limits = joined(limit, filled(self._kinds, 0, 0, 1, 0, 0, 0, 0, 1)[limit.size :])
        self.emphasis = filled(self._kinds, *[_LOCAL] * 3, 1, 1, *[_SHARED] * 3)
        self.gives = filled(self._kinds, 1, 0, 0, 0, 0, 0, 0, 0)

    def polished(
        self, menus: Floats, prices: Floats, unit: float, gap: float
    ) -> tuple[Floats, Floats]:
        """x and the `[receiver, block]` prices of acting, from ones within `gap` of the optimum."""
        here = best = self._centred(menus, prices.clip(0), unit, _BACK * gap)
        for count in range(_STEPS):
            announce("menu", count)
            if (after := step(self, here)) is None:
                break
            here = after
            best = min(best, here, key=lambda own: own.gap)
            if here.gap < _CLOSE * max(-self._cost @ here.point, _CLOSE**0.5):
                break
        return parts(best.point, *self._shapes)[0], parts(best.prices, *self._kinds)[3]

    def _centred(self, menus: Floats, told: Floats, unit: float, gap: float) -> Iterate:
        """Complete a rough solution, and raise its slacks and prices evenly to have this `gap`."""
        marginals, n = menus.take(self._cells), len(menus)
        needed = np.arange(1, n + 1)[:, None] + self._quorums - n
        supply = np.sort(marginals, axis=0).cumsum(axis=0) / np.maximum(needed, 1)
        wins, dearest = supply.min(axis=0, where=needed > 0, initial=1.0), told.max(axis=0)
        point = joined(menus, np.minimum(marginals, wins), wins)
        prices = joined(
            unit * self._multipliers, 0 * menus, 0 * menus, told, dearest - told, n * dearest
        )
        prices = joined(prices, 0 * wins, 0 * wins)
        lacking = parts(self._cost + self._columns(prices), *self._shapes)
        _, lowest, highest, *_, lost, won = parts(prices, *self._kinds)
        lowest[:], highest[:] = lacking[0].clip(0), -lacking[0].clip(None, 0)
        lost[:], won[:] = lacking[2].clip(0), -lacking[2].clip(None, 0)

        usual = 2 * (dearest + self._worth / self._quorums)
        units = filled(self._kinds, *[usual.mean()] * 3, usual, usual, *[n * usual.mean()] * 3)
        products = gap * self.emphasis / self.emphasis.sum()
        lead = self.limits - self.rows(point) - prices / units
        larger = (np.sqrt(lead**2 + 4 * products / units) + np.abs(lead)) / 2
        slacks = np.where(lead > 0, larger, products / units / larger)
        return Iterate(point, slacks, products / slacks)

    def _onto_x(self, by_block: Floats) -> Floats:
        n, size = self._shapes[0]
        return totals(self._cells.ravel(), by_block.ravel(), n * size).reshape(n, size)

    def rows(self, point: Floats) -> Floats:
        x, z, w = parts(point, *self._shapes)
        own, short = self._local @ x[..., None], (self._quorums * w - z.sum(axis=0)) / len(x)
        return joined(own, -x, x, z - x.take(self._cells), z - w, short, -w, w)

    def _columns(self, prices: Floats) -> Floats:
        """The transpose of `rows`."""
        local, lowest, highest, told, winning, short, lost, won = parts(prices, *self._kinds)
        short = short / len(local)
        return joined(
            (local[:, None] @ self._local)[:, 0] - lowest + highest - self._onto_x(told),
            told + winning - short,
            self._quorums * short - winning.sum(axis=0) - lost + won,
        )

    def factor(self, weights: Floats) -> Newton:
        """Eliminate z, which leaves x, w, and u, the price of the quorum rows."""
        local, lowest, highest, told, winning, short, lost, won = parts(weights, *self._kinds)
        n, ease = len(local), 1 / (told + winning)
        to_x, to_w = told * ease, winning * ease
        both, mixed = told * to_w, self._quorums - to_w.sum(axis=0)
        first, last = lost + won + both.sum(axis=0), ease.sum(axis=0) + n**2 / short
        rest = System(
            self._local,
            local,
            lowest + highest + self._onto_x(both),
            self._cells,
            np.array([both, to_x]),
            np.array([[first, mixed], [mixed, -last]]),
        ).factor()

        def solve(pulls: Floats) -> tuple[Floats, Floats]:
            # The quorum rows' prices are unknowns. Found from the move, they would lose all digits.
            own = parts(pulls, *self._kinds)[5]
            urged, own[:] = n * own / short, 0
            for_x, for_z, for_w = parts(-self._cost - self._columns(pulls), *self._shapes)
            x, (w, u) = rest(
                for_x + self._onto_x(to_x * for_z),
                np.array([for_w + (to_w * for_z).sum(axis=0), (ease * for_z).sum(axis=0) - urged]),
            )
            move = joined(x, to_x * x.take(self._cells) + to_w * w + ease * (for_z + u), w)
            prices = pulls + weights * self.rows(move)
            parts(prices, *self._kinds)[5][:] = n * u
            return move, prices

        return solve

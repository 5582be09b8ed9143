"""The dual simplex method in rational arithmetic, for programs that floats cannot settle.

    maximize    costs . x
    such that   sum over options of x[group, option] = 1,   x >= 0,   row . x <= 0 for each row

Rows may span hundreds of powers of ten, and are asked for one at a time. The groups are
*generalized upper bounds*: each has a *key* option that takes what the others leave, so the basis
has just one row for each row that is tight. The ratio test takes *long steps*, which move many
keys at once. For any prices y >= 0 on the rows,

    the optimum <= sum over groups of max over options of (costs - y . rows),

and the method lowers this dual objective at every pivot. So it has a bound whenever it stops.
"""

import math
from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpz

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats
from mechanisms.numerics.rational import Wholes, chances, solution

_JITTER = 2**24
"""Costs are raised by a random whole number below this, so that bases neither tie nor recur."""
_PIVOT_WORK, _ENTRY_WORK, _BITS_EACH = 3e5, 1e3, 1_000
"""Measured costs in multiplications of floats: of a pivot, and of each entry that it touches, for
each so many bits of the numbers."""

Separation: TypeAlias = Callable[[Wholes], Wholes | None]
"""Takes a multiple of x, and returns a row that it breaks, or `None`. Both are shaped like x."""


class OutOfWorkError(Exception):
    """The budget is spent."""


class Budget:
    """Work that is left, in multiplications of floats. Unlike time, it repeats."""

    def __init__(self, work: float) -> None:
        self.left = work

    def spend(self, entries: int, bits: int) -> None:
        clock.check()
        self.left -= _PIVOT_WORK + _ENTRY_WORK * entries * (1 + bits / _BITS_EACH)
        if self.left < 0:
            raise OutOfWorkError


class RationalProgram:
    """Columns are counted through all the groups.

    Args:
        costs: `[group, option]`.
        precision: by how much the optimum may be overstated, as the costs are rounded up.

    Attributes:
        bound: on the optimum; minus infinity once the rows are shown to have no solution.
        point: `[group, option]`, the optimal x, once `solve` has returned true.
    """

    def __init__(self, costs: Floats, precision: float, budget: Budget) -> None:
        self._shape, self._budget = costs.shape, budget
        self._grid = 2.0 ** math.floor(math.log2(precision / _JITTER / len(costs)))
        jitter = np.random.default_rng(0).integers(_JITTER, size=costs.size).tolist()
        steps = (costs.ravel() / self._grid).tolist()
        raised = [fmpz(math.ceil(step) + more) for step, more in zip(steps, jitter, strict=True)]
        self._costs: Wholes = np.array(raised, object)
        self._width = costs.shape[1]
        self._keys = self._costs.reshape(costs.shape).argmax(axis=1)
        self._keys += self._width * np.arange(len(costs))
        self._others: list[int] = []
        """The basic columns that are not keys."""
        self._tight: Wholes = np.empty((0, costs.size), object)
        """`[row, column]`, as many as there are `_others`."""
        self.bound = math.inf
        self.point: Floats = np.zeros(costs.shape)

    def solve(self, separate: Separation, floor: float = -math.inf) -> bool:
        """Return whether an optimum was reached. It stops early if `bound` falls to `floor`."""
        while True:
            prices, values = self._dual_solution()
            if self.bound <= floor:
                return False
            point, denominator = self._primal_solution()
            self._budget.spend(self._tight.size + len(point), denominator.bit_length())
            lowest = int(point.argmin())
            if point[lowest] < 0:
                direction = self._release(lowest)
            else:
                broken = separate(point.reshape(self._shape))
                if broken is None:
                    self.point = chances(point, denominator).reshape(self._shape)
                    return True
                direction = self._tighten(broken.ravel())
                prices = np.append(prices, np.zeros(1, object))
            if not self._step(prices, values, direction):
                self.bound = -math.inf
                return False

    def _beside_keys(self, table: Wholes) -> Wholes:
        """`[..., other]`: each basic column that is not a key, less the key of its group."""
        others = np.array(self._others, np.intp)
        return np.asarray(table[..., others] - table[..., self._keys[others // self._width]])

    def _charges(self, prices: Wholes) -> Wholes:
        """`[column]`: what `[row]` prices on the tight rows charge."""
        charges = np.zeros(len(self._costs), object)
        for price, row in zip(prices, self._tight, strict=True):
            columns = np.flatnonzero(row)
            charges[columns] += row[columns] * price
        return charges

    def _primal_solution(self) -> tuple[Wholes, fmpz]:
        at_keys = self._tight[:, self._keys].sum(axis=1)
        amounts, denominator = solution(self._beside_keys(self._tight), -at_keys)
        point = np.zeros(len(self._costs), object)
        point[self._keys] = denominator
        for column, amount in zip(self._others, amounts, strict=True):
            point[column] = amount
            point[self._keys[column // self._width]] -= amount
        return point, denominator

    def _dual_solution(self) -> tuple[Wholes, Wholes]:
        """The rows' prices and the columns' values net of them, at one scale. It sets `bound`."""
        basis = self._beside_keys(self._tight)
        prices, denominator = solution(basis.T, self._beside_keys(self._costs))
        values = self._costs * denominator - self._charges(prices)
        objective = values.reshape(self._shape).max(axis=1).sum()
        self.bound = int(objective) / int(denominator) * self._grid
        return prices, values

    def _release(self, column: int) -> Wholes:
        """Take a negative column out of the basis. Return the move of prices that lowers its value,
        and keeps the other basic columns level with their keys."""
        group = column // self._width
        if column == self._keys[group]:
            place = [other // self._width for other in self._others].index(group)
            self._keys[group], self._others[place] = self._others[place], column
        leaving = [int(other == column) for other in self._others]
        direction, _ = solution(self._beside_keys(self._tight).T, np.array(leaving, object))
        self._others.remove(column)
        return direction

    def _tighten(self, row: Wholes) -> Wholes:
        """Take a broken row in. Return the move of prices that raises its own, and keeps the basic
        columns level with their keys."""
        direction, rise = solution(self._beside_keys(self._tight).T, -self._beside_keys(row))
        self._tight = np.vstack([self._tight, row])
        return np.append(direction, np.array([rise], object))

    def _step(self, prices: Wholes, values: Wholes, direction: Wholes) -> bool:
        """Move the prices while the dual objective falls. Return false if it falls for ever.

        It ends where a price reaches 0, and that row leaves, or where a column overtakes its key
        and enters. In a group with no other basic column, it may just become the key instead.
        """
        rates = -self._charges(direction)
        falling = np.flatnonzero(direction < 0).tolist()
        limit = min(((fmpq(prices[row], -direction[row]), row) for row in falling), default=None)
        shared = {column // self._width for column in self._others}
        slope = rates[self._keys].sum()
        events = [self._overtaking(key, values, rates) for key in self._keys.tolist()]
        waiting = [event for event in events if event is not None]
        heapify(waiting)
        while waiting and (limit is None or waiting[0][0] < limit[0]):
            _, column = heappop(waiting)
            group = column // self._width
            slope += rates[column] - rates[self._keys[group]]
            if group in shared or slope >= 0:
                self._others.append(column)
                return True
            self._keys[group] = column
            event = self._overtaking(column, values, rates)
            if event is not None:
                heappush(waiting, event)
        if limit is None:
            return False
        self._tight = np.delete(self._tight, limit[1], axis=0)
        return True

    def _overtaking(self, key: int, values: Wholes, rates: Wholes) -> tuple[fmpq, int] | None:
        """The length of step at which another column of its group first overtakes a key."""
        first = key - key % self._width
        return min(
            (
                (fmpq(values[key] - values[column], rates[column] - rates[key]), column)
                for column in range(first, first + self._width)
                if rates[column] > rates[key]
            ),
            default=None,
        )

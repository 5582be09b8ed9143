"""A utility that depends only on how many receivers act."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics import checks
from mechanisms.basics.errors import InputError
from mechanisms.couplings.closure import Closure
from mechanisms.couplings.couplers import Coupler
from mechanisms.utilities.anonymous.closure import CountClosure
from mechanisms.utilities.anonymous.coupler import ByCount, NestedByCount
from mechanisms.utilities.anonymous.table import CountTable
from mechanisms.utilities.utility import Roster, SenderUtility

_KEY = "sender_utility.by_count"


class Anonymous(CountTable, SenderUtility):
    """`by_count[i]` is the utility when i of n receivers act: n + 1 values, or a row per state."""

    def __init__(self, by_count: ArrayLike) -> None:
        try:
            self.by_count = checks.numbers(_KEY, by_count, counts=None)
        except InputError:
            if not all(np.iterable(row) for row in np.atleast_1d(np.array(by_count, object))):
                raise
            self.by_count = checks.numbers(_KEY, by_count, states=None, counts=None)

    def fitted(self, roster: Roster) -> Self:
        states, receivers = len(roster.states), len(roster.receivers)
        table = self.by_count if self.by_count.ndim == 2 else np.tile(self.by_count, (states, 1))
        if table.shape[1] != receivers + 1:
            raise InputError(
                f"{_KEY}: has {table.shape[1]} values; give {receivers + 1}, "
                f"one for each number of receivers who act, from 0 to {receivers}"
            )
        utility = type(self)(checks.numbers(_KEY, table, states=states, counts=None))
        steps = np.diff(table)
        noise = 1e-13 * np.ptp(table, axis=1, keepdims=True)
        for state, count in np.argwhere(steps < -noise)[:1]:
            sets = np.arange(receivers) < np.array([[count], [count + 1]])
            raise roster.not_monotone(state, sets, table[state, count : count + 2], _KEY)
        utility.supermodular = bool((np.diff(steps) >= -noise).all())
        utility.submodular = bool((np.diff(steps) <= noise).all())
        utility.symmetry = np.zeros(receivers, np.intp)
        return utility

    def closures(self) -> list[type[Closure]]:
        return [CountClosure]

    def coupler(self, sweeps: int = 1) -> Coupler:
        return NestedByCount(self) if self.supermodular else ByCount(self)

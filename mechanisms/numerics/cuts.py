"""Rows that are added when violated, and dropped when they have long been slack."""

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics.arrays import Ints
from mechanisms.numerics.lp import LinearProgram

_SMALL = 400
"""With fewer rows, dropping some saves less than finding them again costs."""
_IDLE_PASSES = 3
"""A row that was slack just once often binds again on the next pass."""
_KEPT = -1


class Cuts:
    """The lazy `<= 0` rows of a program. Its other rows stay, but their indices may move."""

    def __init__(self, lp: LinearProgram) -> None:
        self._lp = lp
        self._idle: Ints = np.zeros(0, np.intp)
        self._stale: Ints = np.zeros(0, np.intp)
        self._objective = np.inf

    def add(self, *terms: tuple[ArrayLike, ArrayLike]) -> int:
        """Add the rows `sum of terms <= 0`, and return how many they are."""
        self._catch_up()
        count = self._lp.add_rows(*terms, upper=0).size
        self._idle = np.concatenate([self._idle, np.zeros(count, np.intp)])
        if count and len(self._stale):
            self._lp.delete_rows(self._stale)
            self._idle, self._stale = np.delete(self._idle, self._stale), self._stale[:0]
        return count

    def review(self) -> None:
        """Call after a solve, to mark the rows that go when the next one is added.

        So the last solution stays valid if none is. Rows go only while the objective falls, so
        nothing can cycle.
        """
        self._stale = self._stale[:0]
        if self._lp.row_count < _SMALL:
            return
        self._catch_up()
        slack = self._lp.activities < -1e-7
        self._idle = np.where(self._idle == _KEPT, _KEPT, (self._idle + 1) * slack)
        if self._lp.objective < self._objective - 1e-9:
            self._stale = np.flatnonzero(self._idle >= _IDLE_PASSES)
        self._objective = self._lp.objective

    def _catch_up(self) -> None:
        others = np.full(self._lp.row_count - len(self._idle), _KEPT)
        self._idle = np.concatenate([self._idle, others])

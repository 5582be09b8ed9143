"""A linear program with variables that come in pairs which sum to 1."""

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics.arrays import Bools, Floats, Ints
from mechanisms.numerics.lp import LinearProgram

_ROUNDING = 1e-15
"""Of a sum, as a share of its terms."""


class PairedProgram(LinearProgram):
    """The index `~i` stands for 1 minus column `i`, in rows, costs and solutions.

    So a pair needs no row of its own. The basis is far smaller, and one pivot can take many pairs
    from one end to the other. A row's constant is a sum, which costs digits if its terms are huge.
    """

    def __init__(self, **options: bool | int | float | str) -> None:
        super().__init__(**options)
        self._one, self._cost_size = self.add_columns(1, lower=1, upper=1), 0.0

    def add_pairs(self, real: Bools) -> Ints:
        """Return `[..., 2]` indices. `real` marks the one of each pair that gets a column."""
        columns = self.add_columns((*real.shape[:-1], 1), upper=1)
        return np.where(real, columns, ~columns)

    def add_rows(
        self,
        *terms: tuple[ArrayLike, ArrayLike],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> Ints:
        plain: list[tuple[ArrayLike, ArrayLike]] = []
        for term in terms:
            columns, values = np.broadcast_arrays(*term)
            rest = columns < 0
            plain += [
                (np.where(rest, ~columns, columns), np.where(rest, -values, values)),
                (self._one, (rest * values).sum(axis=-1, keepdims=True)),
            ]
        return super().add_rows(*plain, lower=lower, upper=upper)

    def set_costs(self, columns: Ints, costs: ArrayLike) -> None:
        """Pairs' costs are set all at once, in the shape that `add_pairs` gave."""
        rest = columns < 0
        if rest.any():
            both = np.broadcast_to(costs, columns.shape)
            self._cost_size = float(np.abs(both[rest]).sum())
            super().set_costs(self._one, both[rest].sum())
            columns, costs = columns[~rest], both[~rest] - both[rest]
        super().set_costs(columns, costs)

    def solve(self) -> Floats:
        values = super().solve()
        return np.append(values, 1 - values[::-1])

    def proven_bound(self, size: float = 1.0) -> float:
        """It allows for the rounding of the constants."""
        _, rows, constants = self._highs.getColEntries(int(self._one[0]))
        spread = self._cost_size + np.abs(self.duals[rows] * constants).sum()
        return super().proven_bound(size) + _ROUNDING * float(spread)

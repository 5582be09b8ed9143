"""Whether states depend on something else, such as the type: Fisher's exact test.

Each cell of a table of counts is set against the rest, as a 2 x 2 table. The most extreme cell is
tested, and its p-value is multiplied by the number of cells (Bonferroni's correction). No
large-sample approximation enters, so rare states and short logs raise no more false alarms.
"""

from typing import Any, NamedTuple

import numpy as np

from mechanisms.basics.arrays import Ints


class Excess(NamedTuple):
    """Of `rounds` in all, `size` are in a `group`, `total` have a `state`, and `both` do both.

    Attributes:
        deviance: the G statistic of its 2 x 2 table.
        cells: the number of cells that it was chosen from.
    """

    deviance: float
    cells: int
    group: int
    state: int
    rounds: int
    size: int
    total: int
    both: int

    @property
    def expected(self) -> float:
        """What independence gives for `both`."""
        return self.size * self.total / self.rounds

    @property
    def p_value(self) -> float:
        from scipy.stats import hypergeom  # slow to import

        tail = hypergeom.sf(self.both - 1, self.rounds, self.total, self.size)
        return min(1.0, float(tail) * self.cells)


def largest_excess(counts: Ints) -> Excess | None:
    """Find the most extreme of `[group, state]` counts, or `None` if no two rows and columns came.

    Only an excess is looked for, since too few in one cell means too many in others.
    """
    by_group, by_state, rounds = counts.sum(axis=1), counts.sum(axis=0), int(counts.sum())
    shape = np.count_nonzero(by_group), np.count_nonzero(by_state)
    if min(shape) < 2:
        return None
    groups, states = counts.nonzero()
    sizes, totals, both = by_group[groups], by_state[states], counts[groups, states]

    def fourfold(cell: Any) -> Any:
        return np.array([cell, sizes - cell, totals - cell, rounds - sizes - totals + cell])

    expected = sizes * (totals / rounds)
    ratios = np.maximum(fourfold(both), 1) / fourfold(expected)  # an empty cell adds 0 anyway
    deviances = np.where(both > expected, 2 * (fourfold(both) * np.log(ratios)).sum(axis=0), 0)
    at = deviances.argmax()
    place = map(int, (groups[at], states[at], rounds, sizes[at], totals[at], both[at]))
    return Excess(float(deviances[at]), int(shape[0] * shape[1]), *place)

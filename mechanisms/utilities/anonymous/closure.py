"""The anonymous closure, as a program over how many receivers act."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, chunks
from mechanisms.couplings.closure import VIOLATION, Closure
from mechanisms.numerics.lp import LinearProgram
from mechanisms.utilities.anonymous.table import CountTable

_CUTS_PER_BLOCK = 12
"""A pass adds at most this many. Cuts are dense, so more of them slow the LP down."""
_FEW_CELLS = 16
"""Up to here one pass can add nearly all of a quorum's cuts, which beats its extra columns."""


@dataclass
class _Blocks:
    """Blocks of one state. Copies that share a marginal column are one cell, with a size."""

    counts: Ints  # [level]
    chances: Ints  # [block, level] columns
    cells: Ints  # [block, cell] columns
    sizes: Ints  # [block, cell]
    complete: bool


class CountClosure(Closure):
    """With `chance[c]` that c receivers act, for the counts c at which the utility rises:

        value    <= sum_c chance[c] f(c),   sum_c chance[c] <= 1
        supply   sum_c chance[c] max(c - |others|, 0) <= the marginals of S, for each set S

    where the others are those outside S. Sorting finds the supply rows that are broken. For a
    single step (a quorum q) among many receivers they come too slowly, and all are written at once:

        q chance <= sum_r min(marginal[r], chance)
    """

    method = "count_lp"
    utility: CountTable

    def __init__(self, lp: LinearProgram, utility: CountTable, unit: float) -> None:
        super().__init__(lp, utility, unit)
        self.batches: list[_Blocks] = []

    def _constrain(self, state: int, marginals: Ints, values: Ints) -> None:
        counts, heights = self.utility.levels(state)
        chances = self.lp.add_columns((len(values), len(counts)))
        cells, sizes = _cells(marginals)
        self.lp.add_rows((values[:, None], 1.0), (chances, -heights / self.unit), upper=0)
        self.lp.add_rows((chances, 1.0), upper=1)
        self.lp.add_rows((chances, counts), (cells, -sizes), upper=0)
        self.batches.append(_Blocks(counts, chances, cells, sizes, self.utility.submodular))

    def refine(self, solution: Floats) -> bool:
        return refine_together([self], solution)

    def broken_supply(
        self, batch: _Blocks, solution: Floats
    ) -> list[list[tuple[Ints, np.ndarray]]]:
        rows = []
        for part in chunks(len(batch.cells), batch.cells.shape[1] * len(batch.counts)):
            order = np.argsort(solution[batch.cells[part]], axis=1, kind="stable")
            cells = np.take_along_axis(batch.cells[part], order, axis=1)
            sizes = np.take_along_axis(batch.sizes[part], order, axis=1)
            others = sizes.sum(axis=1, keepdims=True) - sizes.cumsum(axis=1)
            demand = np.maximum(batch.counts - others[..., None], 0)  # [block, cell, level]
            chances = batch.chances[part]
            excess = (demand @ solution[chances, None])[..., 0] - (sizes * solution[cells]).cumsum(
                1
            )
            worst = _spread_maxima(excess)
            block, rank = np.nonzero(np.take_along_axis(excess, worst, axis=1) > VIOLATION)
            last = worst[block, rank]
            if len(block):
                inside = sizes[block] * (np.arange(cells.shape[1]) <= last[:, None])
                rows.append([(chances[block], demand[block, last]), (cells[block], -inside)])
        return rows

    def add_quorum(self, batch: _Blocks) -> None:
        """min(marginal, chance) is marginal - spare, where spare >= max(marginal - chance, 0)."""
        spare = self.lp.add_columns(batch.cells.shape)
        block, cell = np.nonzero(batch.sizes)
        self.lp.add_rows(
            (batch.cells[block, cell, None], 1.0),
            (batch.chances[block], -1.0),
            (spare[block, cell, None], -1.0),
            upper=0,
        )
        usable = (batch.cells, -batch.sizes), (spare, batch.sizes)
        self.lp.add_rows((batch.chances, batch.counts), *usable, upper=0)
        self.lp.restart_if_large(len(block), dense_columns=True)
        batch.complete = True


def refine_together(closures: Sequence[CountClosure], solution: Floats) -> bool:
    """For closures that share their `cuts`, which must be reviewed before any row is added."""
    batches = [(own, batch) for own in closures for batch in own.batches if not batch.complete]
    broken = [own.broken_supply(batch, solution) for own, batch in batches]
    if not any(broken):
        return False
    closures[0].cuts.review()
    for (own, batch), rows in zip(batches, broken, strict=True):
        if len(batch.counts) == 1 and batch.cells.shape[1] > _FEW_CELLS:
            own.add_quorum(batch)
        else:
            for terms in rows:
                own.cuts.add(*terms)
    return True


def _spread_maxima(excess: Floats) -> Ints:
    """Where each row peaks in each of a few stretches. Neighbouring cuts are almost the same."""
    stretches = np.array_split(np.arange(excess.shape[1]), min(_CUTS_PER_BLOCK, excess.shape[1]))
    return np.column_stack([part[excess[:, part].argmax(axis=1)] for part in stretches])


def _cells(marginals: Ints) -> tuple[Ints, Ints]:
    """The distinct columns of each row and how often they occur, padded with size 0."""
    ordered = np.sort(marginals, axis=1)
    cell = (np.diff(ordered, axis=1, prepend=-1) > 0).cumsum(axis=1) - 1
    rows = np.arange(len(ordered))[:, None]
    cells, sizes = np.zeros((2, len(ordered), cell.max() + 1), np.intp)
    cells[rows, cell] = ordered
    np.add.at(sizes, (rows, cell), 1)
    return cells, sizes

"""The concave closure of any anonymous utility, as an LP over the distribution of the count."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, chunks
from mechanisms.couplings.closure import VIOLATION, Closure
from mechanisms.numerics.lp import LinearProgram
from mechanisms.utilities.anonymous.table import CountTable

_CUTS_EACH = 12
"""The most that a pass adds for one contingency. Cuts are dense, so more slow the LP down."""
_FEW_MARGINALS = 16
"""Up to here one pass can add nearly all of a quorum's cuts, which beats its extra columns."""

_Rows: TypeAlias = list[tuple[Ints, np.ndarray]]
"""The terms of some rows, for `add_rows`: pairs of columns and coefficients."""


@dataclass
class _Contingencies:
    """Some profiles in one state. Copies that share a marginal column are listed once."""

    counts: Ints  # [jump], the counts at which the utility rises
    chances: Ints  # [profile, jump] columns
    marginals: Ints  # [profile, marginal] columns
    sizes: Ints  # [profile, marginal], how many receivers share each
    complete: bool  # whether the LP has all the rows that they need


class CountClosure(Closure):
    """With `chance[c]` that c receivers act, for the counts c at which the utility rises:

        value    <= sum_c chance[c] f(c),   sum_c chance[c] <= 1
        supply   sum_c chance[c] max(c - |others|, 0) <= the marginals of S, for each set S

    where f counts from f(0), and the others are those outside S. The supply rows are the Gale-Ryser
    condition: step 1 of docs/theory/anonymous.md. Among the sets of one size the smallest marginals
    are the tightest, so sorting finds the rows that are broken. For a quorum q among many receivers
    they come too slowly, and all are written at once (step 6):

        q chance <= sum_r min(marginal[r], chance)
    """

    method = "count_lp"
    utility: CountTable

    def __init__(self, lp: LinearProgram, utility: CountTable, unit: float) -> None:
        super().__init__(lp, utility, unit)
        self.batches: list[_Contingencies] = []

    def _constrain(self, state: int, marginals: Ints, values: Ints) -> None:
        counts, gains = self.utility.jumps(state)
        chances = self.lp.add_columns((len(values), len(counts)))
        distinct, sizes = _distinct_columns(marginals)
        self.lp.add_rows((values[:, None], 1.0), (chances, -gains / self.unit), upper=0)
        self.lp.add_rows((chances, 1.0), upper=1)
        # The supply row for S = everybody. A concave utility needs no other.
        self.lp.add_rows((chances, counts), (distinct, -sizes), upper=0)
        self.batches.append(
            _Contingencies(counts, chances, distinct, sizes, complete=self.utility.submodular)
        )

    def refine(self, solution: Floats) -> bool:
        return refine_together([self], solution)

    def add_supply(self, batch: _Contingencies, broken: list[_Rows]) -> None:
        """Add the `broken` supply rows, or for a large quorum all of them."""
        if len(batch.counts) == 1 and batch.marginals.shape[1] > _FEW_MARGINALS:
            self._add_quorum(batch)
        else:
            for terms in broken:
                self.cuts.add(*terms)

    def _add_quorum(self, batch: _Contingencies) -> None:
        """min(marginal, chance) is marginal - spare, where spare >= max(marginal - chance, 0)."""
        spare = self.lp.add_columns(batch.marginals.shape)
        profile, marginal = np.nonzero(batch.sizes)
        self.lp.add_rows(
            (batch.marginals[profile, marginal, None], 1.0),
            (batch.chances[profile], -1.0),
            (spare[profile, marginal, None], -1.0),
            upper=0,
        )
        self.lp.add_rows(
            (batch.chances, batch.counts),
            (batch.marginals, -batch.sizes),
            (spare, batch.sizes),
            upper=0,
        )
        self.lp.restart_if_large(len(profile), dense_columns=True)
        batch.complete = True


def refine_together(closures: Sequence[CountClosure], solution: Floats) -> bool:
    """For closures that share their `cuts`, which must be reviewed before any row is added."""
    batches = [
        (closure, batch) for closure in closures for batch in closure.batches if not batch.complete
    ]
    broken = [_broken_supply(batch, solution) for _, batch in batches]
    if not any(broken):
        return False
    closures[0].cuts.review()
    for (added, batch), rows in zip(batches, broken, strict=True):
        added.add_supply(batch, rows)
    return True


def _broken_supply(batch: _Contingencies, solution: Floats) -> list[_Rows]:
    """Some supply rows that `solution` breaks, with the worst of each profile among them.

    The set S of rank i holds the receivers who have one of the i + 1 smallest marginals.
    """
    profiles, ranks = batch.marginals.shape
    rows = []
    for part in chunks(profiles, ranks * len(batch.counts)):
        order = np.argsort(solution[batch.marginals[part]], axis=1, kind="stable")
        marginals = np.take_along_axis(batch.marginals[part], order, axis=1)
        sizes = np.take_along_axis(batch.sizes[part], order, axis=1)
        chances = batch.chances[part]

        others = sizes.sum(axis=1, keepdims=True) - sizes.cumsum(axis=1)
        needed = np.maximum(batch.counts - others[..., None], 0)  # [profile, rank, jump]
        demand = (needed @ solution[chances, None])[..., 0]
        supply = (sizes * solution[marginals]).cumsum(axis=1)
        excess = demand - supply

        candidates = _spaced_maxima(excess)
        profile, which = np.nonzero(np.take_along_axis(excess, candidates, axis=1) > VIOLATION)
        rank = candidates[profile, which]
        if len(profile):
            inside = sizes[profile] * (np.arange(ranks) <= rank[:, None])
            rows.append([(chances[profile], needed[profile, rank]), (marginals[profile], -inside)])
    return rows


def _spaced_maxima(excess: Floats) -> Ints:
    """Where each row peaks in each of a few ranges. Neighbouring cuts are almost the same."""
    ranges = np.array_split(np.arange(excess.shape[1]), min(_CUTS_EACH, excess.shape[1]))
    return np.column_stack([ranks[excess[:, ranks].argmax(axis=1)] for ranks in ranges])


def _distinct_columns(marginals: Ints) -> tuple[Ints, Ints]:
    """The distinct columns of each row and how often they occur, padded with size 0."""
    ordered = np.sort(marginals, axis=1)
    is_new = np.diff(ordered, axis=1, prepend=-1) > 0
    places = is_new.cumsum(axis=1) - 1
    rows = np.arange(len(ordered))[:, None]
    distinct = np.zeros((len(ordered), places.max() + 1), np.intp)
    distinct[rows, places] = ordered
    sizes = np.zeros_like(distinct)
    np.add.at(sizes, (rows, places), 1)
    return distinct, sizes

"""Theorem 3's oracle, the set R that maximizes f(R) + w(R), from a utility's values alone."""

from collections.abc import Callable

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, chunks
from mechanisms.couplings.valuation import Valuation, all_subsets, chain
from mechanisms.numerics.cuts import Cuts
from mechanisms.numerics.lp import FEASIBILITY, LinearProgram

SEARCH_STEPS = 10_000
"""Cuts or nodes for one answer. It only stops a runaway: past it the answer has a bound."""


def scores(utility: Valuation, state: int, sets: Bools, weights: Floats) -> Floats:
    """f(R) + w(R)."""
    total: Floats = utility.values(state, sets) + (sets * weights).sum(axis=-1)
    return total


def one_by_one(
    search: Callable[[Floats], tuple[Bools, float]], weights: Floats
) -> tuple[Bools, Floats]:
    """A `SetOracle`'s answer, from a search that takes one row of weights."""
    sets, bounds = zip(*map(search, weights), strict=True)
    return np.array(sets), np.array(bounds)


class ListingOracle:
    """Tries every subset."""

    def __init__(self, utility: Valuation, state: int) -> None:
        self._utility, self._state, self._subsets = utility, state, all_subsets(utility.size)
        self._members, self._values = (
            self._subsets.T.astype(float),
            utility.values(state, self._subsets),
        )

    def __call__(self, weights: Floats) -> tuple[Bools, Floats]:
        parts = chunks(len(weights), len(self._values))
        best = [(weights[part] @ self._members + self._values).argmax(axis=1) for part in parts]
        sets = self._subsets[np.concatenate(best)]
        return sets, scores(self._utility, self._state, sets, weights)


class SupermodularOracle:
    """Cutting planes on the Lovasz extension. They hold for any weights, so they are kept."""

    def __init__(self, utility: Valuation, state: int) -> None:
        self._utility, self._state = utility, state
        self._least, most = utility.span(state)
        self._unit, self._lp = most - self._least or 1.0, LinearProgram(presolve="off")
        self._cuts, self._acts = Cuts(self._lp), self._lp.add_columns(utility.size, upper=1)
        self._value = self._lp.add_columns(1, 1.0, upper=1)

    def __call__(self, weights: Floats) -> tuple[Bools, Floats]:
        return one_by_one(self._search, weights)

    def _search(self, weights: Floats) -> tuple[Bools, float]:
        lp, unit = self._lp, self._unit
        lp.set_costs(self._acts, weights / unit)
        best, score = np.zeros(len(weights), bool), self._least
        for _ in range(SEARCH_STEPS):
            order, sets = chain(lp.solve()[self._acts])
            values, bound = (
                self._utility.values(self._state, sets),
                self._least + lp.objective * unit,
            )
            found = values + sets @ weights
            if found.max() > score:
                best, score = sets[found.argmax()], found.max()
            if bound - score < FEASIBILITY * unit:
                break
            self._cuts.review()
            self._cuts.add((self._value[None], 1.0), (self._acts[order], -np.diff(values) / unit))
        return best, max(bound, score)

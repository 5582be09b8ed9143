"""Closures for a utility that can only be asked for its values."""

from abc import abstractmethod

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats, Ints
from mechanisms.couplings.closure import VIOLATION, Closure
from mechanisms.couplings.couplers import Nested
from mechanisms.couplings.valuation import Valuation, chain
from mechanisms.numerics.lp import LinearProgram


class TrivialBound(Closure):
    """All that is known of a large utility with no structure and no oracle: f(everybody)."""

    method = "local_search"
    informed = optimal_coupling = False

    def _constrain(self, state: int, marginals: Ints, values: Ints) -> None:
        """The value columns' own bounds say it."""


class PlaneClosure(Closure):
    """A closure kept under planes, which are added where the solution rises above one."""

    def __init__(self, lp: LinearProgram, utility: Valuation, unit: float) -> None:
        super().__init__(lp, utility, unit)
        self._contingencies: list[tuple[int, Ints, int]] = []
        self._one = lp.add_columns(1, lower=1, upper=1)

    @abstractmethod
    def _plane(self, state: int, point: Floats) -> tuple[float, Floats]:
        """Height above f(nobody) and slopes of a plane over the closure, low at `point`."""

    def _constrain(self, state: int, marginals: Ints, values: Ints) -> None:
        for chances, value in zip(marginals, values, strict=True):
            self._contingencies.append((state, chances, int(value)))

    def refine(self, solution: Floats) -> bool:
        rows = []
        for state, marginals, value in self._contingencies:
            clock.check()
            height, slopes = self._plane(state, solution[marginals])
            if solution[value] > (height + slopes @ solution[marginals]) / self.unit + VIOLATION:
                rows.append(([value], marginals, [-height / self.unit], -slopes / self.unit))
        if rows:
            self.cuts.review()
            values, columns, heights, slopes = map(np.array, zip(*rows, strict=True))
            self.cuts.add((values, 1.0), (columns, slopes), (self._one, heights))
        return bool(rows)


class LovaszClosure(PlaneClosure):
    """value <= sum_r (what r adds to those before it) marginal[r], for every order of receivers.

    Sorting the marginals finds the tightest order, with n calls of the utility.
    """

    method = "nested_cuts"

    def _plane(self, state: int, point: Floats) -> tuple[float, Floats]:
        return 0.0, np.maximum(Nested(self.utility).ascent(state, point), 0)


class TangentBound(PlaneClosure):
    """For any set S, a submodular f lies under a plane that touches it at S:

        f(R) <= f(S) + sum over r in R - S of f(r | S) - sum over r in S - R of f(r | all others)

    The sets tried are those of the few, the more, and all receivers with the largest marginals.
    """

    method = "submodular_cuts"
    optimal_coupling = False
    most_rounds = 15  # each costs n^2 calls of the utility, and later ones barely lower the bound

    def _plane(self, state: int, point: Floats) -> tuple[float, Floats]:
        size, sets = len(point), chain(point)[1]
        sizes = np.concatenate([[0, point.sum()], np.geomspace(1, size, 6)])
        sets = sets[np.unique(sizes.round().astype(int))]
        values = self.utility.values(state, sets)
        flipped = self.utility.values(state, sets[:, None] ^ np.eye(size, dtype=bool))
        slopes = np.where(sets, values[-1] - flipped[-1], flipped - values[:, None])
        heights = values - values[0] - (slopes * sets).sum(axis=1)
        lowest = (heights + slopes @ point).argmin()
        return heights[lowest], slopes[lowest]

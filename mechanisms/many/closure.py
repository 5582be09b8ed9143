"""The value of the best coupling of given marginals (the concave closure), inside an LP."""

from abc import ABC, abstractmethod

import numpy as np

from mechanisms.arrays import Floats, Ints
from mechanisms.cuts import Cuts
from mechanisms.lp import LinearProgram
from mechanisms.many.coupling import Coupling
from mechanisms.many.utility import SenderUtility

VIOLATION = 1e-9


class Closure(ABC):
    """Keeps a value column under the closure of each block of marginal columns.

    A block is one profile in one state. Its value is measured above f(nobody), in `unit`s.
    """

    method: str
    shortfall = 0.0
    """After `refine`: how far the LP's objective may be below the optimum."""

    def __init__(self, lp: LinearProgram, utility: SenderUtility, unit: float) -> None:
        self.lp, self.utility, self.unit = lp, utility, unit
        self.cuts = Cuts(lp)

    def add(self, state: int, marginals: Ints) -> Ints:
        """Add a block for each row of `[profile, receiver]` columns. Return their value columns."""
        least, most = self.utility.span(state)
        values = self.lp.add_columns(len(marginals), upper=(most - least) / self.unit)
        if most > least:
            self._constrain(state, marginals, values)
        return values

    @abstractmethod
    def _constrain(self, state: int, marginals: Ints, values: Ints) -> None: ...

    def refine(self, solution: Floats) -> bool:
        """Add the rows or columns that `solution` shows to be missing. Return whether any were."""
        return False

    def couplings(self, solution: Floats) -> list[tuple[int, Ints, Coupling]]:
        """The state, marginal columns and coupling of each block, if the LP holds couplings."""
        return []


class Ceiling(Closure):
    """All that is known of a large utility with no structure and no oracle: f(everybody)."""

    method = "local_search"

    def _constrain(self, state: int, marginals: Ints, values: Ints) -> None:
        """The value columns' own bounds say it."""


class PlaneClosure(Closure):
    """A closure kept under planes, which are added where the solution rises above one."""

    def __init__(self, lp: LinearProgram, utility: SenderUtility, unit: float) -> None:
        super().__init__(lp, utility, unit)
        self._blocks: list[tuple[int, Ints, int]] = []
        self._one = lp.add_columns(1, lower=1, upper=1)

    @abstractmethod
    def _plane(self, state: int, point: Floats) -> tuple[float, Floats]:
        """Height above f(nobody) and slopes of a plane over the closure, low at `point`."""

    def _constrain(self, state: int, marginals: Ints, values: Ints) -> None:
        self._blocks += [(state, own, int(v)) for own, v in zip(marginals, values, strict=True)]

    def refine(self, solution: Floats) -> bool:
        rows = []
        for state, marginals, value in self._blocks:
            height, slopes = self._plane(state, solution[marginals])
            if solution[value] > (height + slopes @ solution[marginals]) / self.unit + VIOLATION:
                rows.append(([value], marginals, [-height / self.unit], -slopes / self.unit))
        if rows:
            self.cuts.review()
            values, columns, heights, slopes = map(np.array, zip(*rows, strict=True))
            self.cuts.add((values, 1.0), (columns, slopes), (self._one, heights))
        return bool(rows)

"""A continuous model's value, estimated from ever finer grids by Richardson extrapolation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.errors import InputError
from mechanisms.basics.settings import Settings
from mechanisms.basics.tables import Shown, Table, frame
from mechanisms.basics.text import number
from mechanisms.benchmarks import solve
from mechanisms.display.benchmarks import status
from mechanisms.inputs.grids import both_points, is_distribution
from mechanisms.model.games.game import Game
from mechanisms.model.results.regimes import regime
from mechanisms.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

_SHRINKING = 1.4, 8**0.5, 8.0
"""The ratio of one change to the next is 2 for an error like 1 / points, and 4 for its square.
These are the least ratio that counts as a trend, the one between the two, and the most."""


@dataclass(frozen=True, eq=False, repr=False)
class Extrapolation(Shown):
    """One benchmark on doubling grids, from `extrapolate`.

    Each value is for its own grid, and the limit is not proven.

    Attributes:
        points: the number of states in each grid. The types grow alike. If only they have a
            distribution, these are their numbers.
        solutions: a `Solution` for each grid.
    """

    points: tuple[int, ...]
    solutions: tuple[Solution, ...]

    @property
    def values(self) -> tuple[float, ...]:
        """The sender's value on each grid."""
        return tuple(solution.value for solution in self.solutions)

    @property
    def order(self) -> int | None:
        """1 if the error seems to shrink like 1 / points, and 2 if like its square; else `None`."""
        before, last = np.diff(self.values)[-2:]
        gaps = sum(solution.gap for solution in self.solutions[-3:])
        if self._has_settled or gaps > abs(last) / 10:
            return None
        least, middle, most = _SHRINKING
        return None if not least < before / last < most else 1 if before / last < middle else 2

    @property
    def _has_settled(self) -> bool:
        last = self.solutions[-1]
        assert last.game is not None
        return abs(last.value - self.values[-2]) <= last.game.tolerance(last.value)

    @property
    def estimate(self) -> float:
        """An estimate of the continuous model's value. With no trend, it is the finest grid's."""
        *_, before, last = self.values
        return last if self.order is None else last + (last - before) / (2**self.order - 1)

    @property
    def trend(self) -> str:
        """A sentence on how the values move as the grid gets finer."""
        if self.order is not None:
            way = "fall" if self.values[-1] < self.values[-2] else "rise"
            return f"The values {way}, with an error like 1 / points{'^2' * (self.order - 1)}."
        if self._has_settled:
            return "The last two grids agree."
        return "The values show no steady trend, so the estimate is the finest grid's."

    def to_frame(self) -> "pd.DataFrame":
        """Give the grids' values as a table.

        Returns:
            A DataFrame with a row for each grid, and the columns `value`, `upper_bound` and
            `change`, which is from the grid before.
        """
        columns = {
            "value": self.values,
            "upper_bound": [solution.upper_bound for solution in self.solutions],
            "change": np.diff(self.values, prepend=np.nan),
        }
        return frame(columns, {"points": self.points})

    def _tables(self) -> list[Table]:
        changes = ["-", *(number(change, 3) for change in np.diff(self.values).tolist())]
        rows = [
            [f"{points:,}", number(solution.value), change, status(solution.to_dict())]
            for points, solution, change in zip(self.points, self.solutions, changes, strict=True)
        ]
        rows.append(["limit", number(self.estimate, 4), "-", "estimate; not proven"])
        title = f"{self.solutions[0].benchmark} on doubling grids"
        return [Table(title, ["points", "value", "change", "status"], rows, note=self.trend)]

    def __repr__(self) -> str:
        return str(self._tables()[0])


def extrapolate(
    sender: Callable[[Any, Any], float],
    receiver: Callable[[Any, Any, Any], float],
    *,
    prior: Any,
    types: Any,
    actions: Sequence[Any],
    points: int | tuple[int, int] = 25,
    grids: int = 4,
    benchmark: str = "menu",
    settings: Settings | None = None,
) -> Extrapolation:
    """Solve a continuous model on doubling grids, and estimate its value in the limit.

    Args:
        sender, receiver, prior, types, actions: as in `Game.from_functions`. Only distributions are
            refined, so the limit is for the same list of actions.
        points: the size of the first grid, or a pair of sizes for the states and the types.
        grids: how many to solve, from 3 to 12.
        benchmark: the one to solve, as in `solve`.
        settings: the solvers' budgets, as `Settings`.

    Returns:
        An `Extrapolation`, whose `estimate` has no proven bound.

    Raises:
        InputError: if neither `prior` nor `types` is a SciPy distribution, or the finest grid is
            over a size limit.
    """
    name = regime(benchmark).name
    if not (is_distribution(prior) or is_distribution(types)):
        raise InputError("prior: neither it nor the types is a distribution, so nothing is refined")
    states, kinds = both_points(points)
    factors = [2**step for step in range(checks.whole("grids", grids, least=3, most=12))]
    games = [  # the finest first, so that one over the size limit is refused at once
        Game.from_functions(
            sender,
            receiver,
            prior=prior,
            types=types,
            actions=actions,
            points=(f * states, f * kinds),
        )
        for f in reversed(factors)
    ]
    solutions = [solve(game, name, settings=settings) for game in games]
    first = states if is_distribution(prior) else kinds
    return Extrapolation(tuple(first * f for f in factors), tuple(reversed(solutions)))

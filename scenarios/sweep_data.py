"""A sweep's points as tables, and what its plots and sentences ask of them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mechanisms import InputError
from mechanisms.basics import suggestion
from mechanisms.basics.text import distinct_names
from mechanisms.display.benchmarks import receivers
from mechanisms.model.results import regimes
from scenarios.grids import Grid, positions
from scenarios.sweep_point import PointResult
from sim.results.comparisons import checked_pair, default_pair
from sim.results.summary import Difference, Summary
from sim.run import timing_rows


def is_seed(path: str) -> bool:
    """Say whether a path's values are replicates."""
    return path.rpartition(".")[2] == "seed"


@dataclass(frozen=True)
class Swept:
    """A swept path. Its `cells` are its values in the results, and `places` the same as numbers."""

    path: str
    label: str
    cells: list[Any]
    places: list[float] | None

    def at(self, cells: Any) -> "pd.Index[float]":
        places = dict(zip(self.cells, self.places or range(len(self.cells)), strict=True))
        return pd.Index([places[cell] for cell in cells], dtype=float)

    @property
    def ordered(self) -> list[Any]:
        return sorted(set(self.cells), key=lambda cell: self.at([cell])[0])

    @property
    def spans_powers(self) -> bool:
        """Whether its values span a factor of 16 or more, and are not in equal steps."""
        least, middle, most = np.percentile(np.unique(self.places or [0]), [0, 50, 100])
        return bool(least > 0 and most >= 16 * least and middle < most / 4)


class SweepData:
    """The finished points, and the errors of others, by index. `Sweep` describes its tables."""

    def __init__(
        self, grid: Grid, points: Mapping[int, dict[str, Any]], errors: Mapping[int, str]
    ) -> None:
        self.grid, self._errors = grid, errors
        self.points = {index: PointResult.from_dict(points[index]) for index in sorted(points)}

    @cached_property
    def results(self) -> pd.DataFrame:
        rows = [{"point": i} | row for i, point in self.points.items() for row in point.rows()]
        return self._labelled(rows, ["arm", "mean", *regimes.standard()])

    @cached_property
    def failures(self) -> pd.DataFrame:
        missing = (index for index in range(len(self.grid)) if index not in self.points)
        rows = [
            {"point": index, "error": self._errors.get(index, "not run yet")} for index in missing
        ]
        return self._labelled(rows, ["error"])

    @cached_property
    def curves(self) -> pd.DataFrame:
        parts = [
            pd.DataFrame({"point": index, "arm": arm} | columns)
            for index, point in self.points.items()
            for arm, columns in point.curves.items()
        ]
        table: Any = pd.concat(parts, ignore_index=True).astype({"round": int}) if parts else []
        return self._labelled(table, ["arm", "round"])

    @cached_property
    def timings(self) -> pd.DataFrame:
        rows = [
            {"point": index} | row
            for index, point in self.points.items()
            for row in timing_rows(point.benchmarks, point.timings)
        ]
        return self._labelled(rows, ["kind", "name", "seconds", "exact"])

    @cached_property
    def values(self) -> pd.DataFrame:
        return pd.DataFrame(self.grid.points(_cells))

    def _labelled(self, rows: Any, columns_if_empty: list[str]) -> pd.DataFrame:
        """Put the swept values after each row's `point`. One gives way to a column of its name."""
        table = pd.DataFrame(rows, columns=None if len(rows) else ["point", *columns_if_empty])
        swept = self.values.loc[table["point"]].set_axis(table.index)
        swept = swept.rename(columns={name: f"swept_{name}" for name in table})
        return pd.concat([table.pop("point"), swept, table], axis=1)

    def compare(self, arms: tuple[str, str]) -> pd.DataFrame:
        columns = ["mean", "ci95_low", "ci95_high", "expected", "rounds_needed"]
        found = self.differences(arms)
        rows = {i: (pair.mean, *pair.ends, pair.expected, pair.needed) for i, pair in found.items()}
        table = pd.DataFrame(rows, columns, dtype=float).T.reindex(list(self.summaries))
        return self._labelled(table.reset_index(names="point"), columns)

    @cached_property
    def summaries(self) -> dict[int, Summary]:
        return {index: point.summary for index, point in self.points.items() if point.summary}

    @cached_property
    def default_pair(self) -> tuple[str, str] | None:
        return next(filter(None, map(default_pair, self.summaries.values())), None)

    def arms(self, key: str) -> list[str]:
        """Name the arms of any point. A sweep without any is refused, for the `key` that asks."""
        if not self.summaries:
            raise InputError(
                f"{key}: no point was simulated, so there are no arms; "
                "sweep without solve_only, or see `failures`"
            )
        return distinct_names(summary.arms for summary in self.summaries.values())

    def pair(self, key: str, given: object) -> tuple[str, str]:
        first, second = checked_pair(key, self.arms(key), given, self.default_pair)
        if not self.differences((first, second)):
            raise InputError(
                f"{key}: no point has both {first!r} and {second!r}; "
                "name two arms that play together"
            )
        return first, second

    def differences(self, arms: tuple[str, str]) -> dict[int, Difference]:
        found = {index: summary.difference(*arms) for index, summary in self.summaries.items()}
        return {index: pair for index, pair in found.items() if pair}

    @property
    def axes(self) -> list[str]:
        """A path for each axis of the grid. Tied paths go by the first."""
        return [next(iter(self.grid.columns(key))) for key in self.grid.axes]

    def axis_of(self, path: str) -> str:
        tied = (paths[0] for paths in self.grid.tied.values() if path in paths)
        return next(tied, path)

    def swept(self, path: object) -> Swept:
        for key in self.grid.axes:
            for name, values in self.grid.columns(key).items():
                if name == path:
                    label, places = positions(name, values) or (name, None)
                    return Swept(name, label, _cells(values), None if is_seed(name) else places)
        choices = suggestion(str(path), [*self.grid.paths, "round"])
        raise InputError(f"plot: {path!r} was not swept; {choices}")

    def whom(self) -> str:
        """Say whom the benchmarks are for."""
        designs = {point.design for point in self.points.values()}
        levels = {point.rationality for point in self.points.values()}
        whom = receivers(next(iter(levels), None))
        if len(levels) > 1:
            whom = "receivers of each point's rationality"
        if not any(designs):
            return whom
        if len(designs) == 1:
            return f"{whom}, {designs.pop()}"
        are_offers = all(design.startswith("with ") for design in designs if design)
        return f"{whom}, {'on the terms of each point' if are_offers else 'under each guard'}"


def _cells(values: list[Any]) -> list[Any]:
    """Make a path's values one column: numbers if they all are, and otherwise text."""
    if all(type(value) in (int, float) and abs(value) < 2**63 for value in values):
        return values
    return [v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values]

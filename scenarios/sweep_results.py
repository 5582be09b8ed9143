"""A sweep's results: tidy tables, plots against each swept value, and a report."""

import json
import math
import re
from functools import partial
from itertools import product
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from mechanisms import InputError, Worth
from mechanisms.basics import suggestion
from mechanisms.planning import BENCHMARKS
from scenarios.schema import FORMAT
from sim.display.tables import Table
from sim.display.text import interval, number, spreadsheet_safe
from sim.results.folder import located, read_json, write_whole
from sim.run import flattened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MANIFEST = "sweep.json"

_REPORT_ROWS = 200
"""As many as anyone scrolls through. The CSV has them all."""


def point_path(folder: Path, index: int) -> Path:
    return folder / "points" / f"{index:06}.json"


class Sweep:
    """What `sweep` returns, and `Sweep.open` reads back.

    Attributes:
        results: a row per finished point and arm.
        failures: a row per point that failed or has not run, with its `error`.
        folder: where it is saved, or `None`.
    """

    def __init__(
        self,
        about: dict[str, Any],
        results: pd.DataFrame,
        failures: pd.DataFrame,
        folder: Path | None,
    ) -> None:
        self._about, self.results, self.failures, self.folder = about, results, failures, folder

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
        """Read a sweep's folder, whether or not it is finished."""
        path = located(folder)
        about = read_json(path / MANIFEST)
        if about.get("format") != FORMAT:
            raise InputError(
                f"{path}: has format {about.get('format')!r}; upgrade menusim to read it"
            )
        errors = read_json(path / "failures.json") if (path / "failures.json").exists() else {}
        grid, rows, failures = about["grid"], [], []
        for index, values in enumerate(product(*map(_cells, grid.values()))):
            point = {"point": index, **dict(zip(grid, values, strict=True))}
            if point_path(path, index).exists():
                rows += [point | row for row in _rows(read_json(point_path(path, index)))]
            else:
                failures.append(point | {"error": errors.get(str(index), "not run yet")})
        results = pd.DataFrame(
            rows, columns=None if rows else ["point", *grid, "arm", "mean", *BENCHMARKS]
        )
        return cls(about, results, pd.DataFrame(failures, columns=["point", *grid, "error"]), path)

    def plot(self, path: str) -> "Figure":
        """Each arm's mean and the benchmarks against one swept path."""
        from sim.display.plots.sweep import against

        if path not in self._about["grid"]:
            raise InputError(
                f"plot: {path!r} was not swept; {suggestion(path, self._about['grid'])}"
            )
        return against(self.results, path)

    def report(self, folder: str | PathLike[str] | None = None, *, pdf: bool = False) -> Path:
        """Write the tables, plots and `report.html`, by default into the sweep's folder."""
        from sim.display.report import write_report

        if (target := self.folder if folder is None else located(folder)) is None:
            raise InputError("report: this sweep has no folder; name one")
        target.mkdir(parents=True, exist_ok=True)
        self.write_tables(target)
        figures = {
            f"by-{index}-{re.sub('[^A-Za-z0-9_]+', '-', path)[:60]}": (
                partial(self.plot, path),
                f"Against {path}.",
            )
            for index, path in enumerate(self._about["grid"] if len(self.results) else [], 1)
        }
        failed = [self.failure_table()] if len(self.failures) else []
        after = [self._result_table()] if len(self.results) else []
        return write_report(
            target,
            self._about,
            finding=self.finding(),
            before=failed,
            figures=figures,
            after=after,
            pdf=pdf,
        )

    def write_tables(self, target: Path) -> None:
        safe = self.results.map(spreadsheet_safe).rename(columns=spreadsheet_safe)
        text = safe.to_csv(index=False, lineterminator="\n")
        # Excel needs the byte-order mark to read anything but ASCII as UTF-8.
        write_whole(target / "results.csv", text.encode("ascii" if text.isascii() else "utf-8-sig"))
        write_whole(target / "results.parquet", self.results.to_parquet(index=False))

    def finding(self) -> str:
        """How many points finished, and what reporting is worth across them."""
        points = self.results.drop_duplicates("point")
        text = f"{len(points):,} of {len(points) + len(self.failures):,} points finished."
        if not len(points):
            return text

        def mean(column: str) -> str:
            low, high = (
                number(round(points[f"{column}_{end}"].mean(), 12), 4) for end in ("low", "high")
            )
            return f"{low if low == high else f'between {low} and {high}'} per round"

        text, stated = f"{text} On average over them, reporting is worth", mean("reporting_worth")
        if points["stated_types"].all():
            return f"{text} {stated}."
        stated += " for the types that the games state"
        if points["came_worth_low"].isna().any():
            return f"{text} {stated}. Other types came, and not every point has a figure for them."
        return f"{text} {mean('came_worth')} for the types that came, and {stated}."

    def failure_table(self) -> Table:
        rows = [list(map(str, row)) for row in self.failures.itertuples(index=False)]
        header = list(self.failures.columns)
        return Table("Points without a result", header, rows, len(header)).trimmed()

    def _result_table(self) -> Table:
        labels, rows = [*self._about["grid"], "arm"], []
        for row in self.results.to_dict("records"):
            theory = [
                number(row[name], 4)
                + ("" if row[f"{name}_exact"] else f" (≤ {number(row[f'{name}_upper_bound'], 4)})")
                for name in ("menu", "no_reporting")
            ]
            realized = number(row["mean"], 4), interval([row["ci95_low"], row["ci95_high"]], 4)
            rows.append(
                [
                    *(str(row[label]) for label in labels),
                    *realized,
                    number(row["regret"], 4),
                    *theory,
                ]
            )
        header = [*labels, "mean", "95% interval", "regret", "menu", "no_reporting"]
        return Table(
            "Results", header, rows, len(labels), "results.csv has every row and column."
        ).trimmed(_REPORT_ROWS)


def _cells(values: list[Any]) -> list[Any]:
    """A path's values as one column: numbers if they all are, and otherwise text."""
    if all(type(value) in (int, float) and abs(value) < 2**63 for value in values):
        return values
    return [v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values]


def _rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    benchmarks = summary["benchmarks"]
    theory = {name: entry["value"] for name, entry in benchmarks.items()}
    worth = Worth.of(benchmarks)
    theory |= {"reporting_worth_low": worth.low, "reporting_worth_high": worth.high}
    for name, entry in benchmarks.items():
        flat = flattened({"upper_bound_95": None} | entry)
        theory |= {
            f"{name}_{key}": flat[key]
            for key in ("upper_bound", "upper_bound_95", "exact", "ci95_low", "ci95_high")
        }
    came = summary if summary["stated_types"] else summary.get("came")
    actual = Worth.of(came["benchmarks"]) if came else None
    theory |= {
        "reporting_worth": worth.value,
        "reporting_worth_label": worth.label,
        "came_worth_low": actual.low if actual else math.nan,
        "came_worth_high": actual.high if actual else math.nan,
        "stated_types": summary["stated_types"],
    }
    return [{"arm": name, **flattened(arm), **theory} for name, arm in summary["arms"].items()]

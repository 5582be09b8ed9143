"""A sweep's results: tidy tables, plots against each swept value, and a report."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from mechanisms import InputError, Worth
from mechanisms.basics import labels
from mechanisms.basics.files import located, write_whole
from mechanisms.planning import regimes
from mechanisms.showing import Shown, Table, flattened, interval, number, outwards, spreadsheet_safe
from scenarios.grids import Grid, positions
from scenarios.schema import FORMAT
from scenarios.sweep_differences import Differences
from sim.display.tables import ON_THE_LOG, benchmarks_for
from sim.store.folder import read_json
from sim.store.points import FAILURES, MANIFEST, read_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from scenarios.sweep_plots import SweepPlots


_REPORT_ROWS = 200
"""As many as anyone scrolls through. The CSV has them all."""
_NOTEBOOK_ROWS = 20
_ARMS_TOLD = 4


class Sweep(Shown):
    """The results of a sweep, as `sweep` returns them and `Sweep.open` reads them back.

    Attributes:
        results: a DataFrame with a row per finished point and arm, or just per point if the sweep
            only solved. It has the `point`, the swept values, the columns of `Run.arms`, and each
            benchmark's value under its name.
        failures: a DataFrame with a row per point that failed or has not run, and its `error`.
        folder: the path where it is saved, or `None`.
    """

    def __init__(
        self,
        about: dict[str, Any],
        results: pd.DataFrame,
        failures: pd.DataFrame,
        folder: Path | None,
        differences: Differences,
    ) -> None:
        self._about, self.results, self.failures, self.folder = about, results, failures, folder
        self._grid, self._differences = _grid(about), differences

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self._tables()))

    def _tables(self) -> list[Table]:
        done = replace(self._result_table(_NOTEBOOK_ROWS), title=self.finding())
        return [done, *[self.failure_table()] * bool(len(self.failures))]

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
        """Read a saved sweep, whether or not it is finished.

        Args:
            folder: the `out` of `sweep`, or of `menusim sweep`.

        Returns:
            The `Sweep`.

        Raises:
            InputError: if the folder is not a sweep's, or has a newer format.
        """
        path = located(folder)
        about = read_json(path / MANIFEST)
        if about.get("format") != FORMAT:
            raise InputError(
                f"{path}: has format {about.get('format')!r}; upgrade menusim to read it"
            )
        errors = read_json(path / FAILURES) if (path / FAILURES).exists() else {}
        return cls.of(about, dict(read_points(path)), {int(k): errors[k] for k in errors}, path)

    @classmethod
    def of(
        cls, about: dict[str, Any], done: dict[int, Any], errors: dict[int, str], path: Path | None
    ) -> Self:
        grid, rows, failures = _grid(about).paths, [], []
        differences = Differences(list(grid))
        for index, values in enumerate(_grid(about).points(_cells)):
            point = {"point": index, **values}
            if index in done:
                summary = done[index]
                rows += [point | row for row in _rows(summary)]
                differences.add(point, summary)
            else:
                failures.append(point | {"error": errors.get(index, "not run yet")})
        results = pd.DataFrame(
            rows, columns=None if rows else ["point", *grid, "arm", "mean", *regimes.standard()]
        )
        failed = pd.DataFrame(failures, columns=["point", *grid, "error"])
        return cls(about, results, failed, path, differences)

    def compare(self, first: str | None = None, second: str | None = None) -> pd.DataFrame:
        """Find the paired difference of two arms at every point, as `Run.compare` does.

        Args:
            first, second: the arms' names. By default they are "menu" and "no_reporting".

        Returns:
            A DataFrame with a row per finished point. The columns are `point`, the swept paths,
            `mean`, `ci95_low`, `ci95_high`, `expected` and `rounds_needed`.

        Raises:
            InputError: if the sweep has no such arms.
        """
        pair = self._differences.pair("compare", first, second)
        if self._differences.caveat:
            labels.caution(f"compare: {self._differences.caveat}")
        return self._differences.frame(*pair)

    def plot(
        self,
        path: str | None = None,
        second: str | None = None,
        *,
        show: str | Sequence[str] | None = None,
        arm: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw against one swept path, or draw a heat map over two.

        Args:
            path: the swept path on the horizontal axis. By default it is the first that is no seed.
            second: another swept path, for a heat map.
            show: "utility" (the arms and the benchmarks), the default for one path; "worth" (of
                reporting), the default for two; a pair of arms, for the first less the second;
                "arm:NAME", for that arm's mean; a benchmark; or any numeric column of `results`.
            arm: the one arm whose column is drawn. A heat map needs it if the arms differ.
            ax: Matplotlib axes to draw on.

        Returns:
            A Matplotlib figure.

        Raises:
            InputError: if no point has a result, or a name is not known.
        """
        if not len(self.results):
            raise InputError("plot: no point has a result; see `failures`")
        return self._plots().draw(path, second, show, arm, ax)

    def _plots(self) -> "SweepPlots":
        from scenarios.sweep_plots import SweepPlots
        from sim.display.plots.sweep import Swept

        swept = {}
        for key in self._grid.axes:
            for path, values in self._grid.columns(key).items():
                seed = path.rpartition(".")[2] == "seed"
                label, places = (not seed and positions(path, values)) or (path, None)
                swept[path] = Swept(path, key, label, _cells(values), places, seed)
        return SweepPlots(self.results, self._differences, swept)

    def report(self, folder: str | PathLike[str] | None = None, *, pdf: bool = False) -> Path:
        """Write the tables, the plots and `report.html`.

        Args:
            folder: where to write them. By default it is the sweep's own.
            pdf: whether to save the plots as PDF too.

        Returns:
            The path of `report.html`.

        Raises:
            InputError: if the sweep has no folder, and none is given.
        """
        from sim.display.report import write_report

        if (target := self.folder if folder is None else located(folder)) is None:
            raise InputError("report: this sweep has no folder; name one")
        target.mkdir(parents=True, exist_ok=True)
        self.write_tables(target)
        figures = dict(self._plots().figures(self._grid)) if len(self.results) else {}
        failed = [self.failure_table()] if len(self.failures) else []
        after = [self._result_table(_REPORT_ROWS)] if len(self.results) else []
        if pair := self._differences.default:
            after.insert(0, self._differences.table(*pair, _REPORT_ROWS))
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
        _write_csv(target / "results.csv", self.results)
        if pair := self._differences.default:
            named = self._differences.frame(*pair).assign(first=pair[0], second=pair[1])
            _write_csv(target / "differences.csv", named)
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

        text += (self._differences.finding() or _arms_finding(self.results)) + _log_finding(points)
        text += f" On average over the points, for {benchmarks_for(points)}, reporting is worth"
        stated = mean("reporting_worth")
        if "stated_types" not in points or points["stated_types"].all():
            return f"{text} {stated}."
        stated += " for the types that the games state"
        if points["came_worth_low"].isna().any():
            return f"{text} {stated}. Other types came, and not every point has a figure for them."
        return f"{text} {mean('came_worth')} for the types that came, and {stated}."

    def failure_table(self) -> Table:
        rows = [list(map(str, row)) for row in self.failures.itertuples(index=False)]
        header = list(self.failures.columns)
        return Table("Points without a result", header, rows, len(header)).trimmed()

    def _result_table(self, limit: int) -> Table:
        names, rows = [*self._grid.paths, *["arm"] * ("arm" in self.results)], []
        learners = _has_learners_without_reports(self.results)
        shown = ["menu", "no_reporting", *["public"] * ("public_exact" in self.results)]
        for row in self.results.head(limit).to_dict("records"):
            theory = [
                number(row[name], 4)
                + ("" if row[f"{name}_exact"] else f" (≤ {number(row[f'{name}_upper_bound'], 4)})")
                for name in shown
            ]
            low, high = outwards(row["reporting_worth_low"], row["reporting_worth_high"], 4)
            worth = (
                number(row["reporting_worth"], 4)
                if row["reporting_worth_label"] == "exact"
                else f"[{low}, {high}]"
            )
            ends = [row["ci95_low"], row["ci95_high"]] if "arm" in row else None
            realized = number(row.get("mean"), 4), interval(ends, 4), number(row.get("regret"), 4)
            learning = [_learning_regret(row)] if learners else []
            rows.append([*(str(row[name]) for name in names), *realized, *learning, *theory, worth])
        regrets = ["regret", *["learning regret"] * learners]
        header = [*names, "mean", "95% interval", *regrets, *shown, "worth"]
        note = (
            f"{', '.join(shown)} and worth are for {benchmarks_for(self.results)}. "
            "`results`, and results.csv, have every row and column."
        )
        return Table("Results", header, rows, len(names), note).trimmed(limit, len(self.results))


def _arms_finding(results: pd.DataFrame) -> str:
    """A sentence on what a few arms earned, after a space; or nothing."""
    if "arm" not in results or results["arm"].nunique() > _ARMS_TOLD:
        return ""
    spans = []
    for arm, means in results.groupby("arm", sort=False)["mean"]:
        low, high = number(means.min(), 3), number(means.max(), 3)
        spans.append(f"{low if low == high else f'{low} to {high}'} in {arm!r}")
    return f" Per round, the sender earned {'; '.join(spans)}."


def _log_finding(points: pd.DataFrame) -> str:
    """Sentences on the points whose states were replayed, each after a space; or nothing."""
    if "logged_states" not in points:
        return ""
    logged = points["logged_states"].dropna()
    text = f" {ON_THE_LOG}"
    if len(logged) < len(points):
        text += f" That holds at {len(logged):,} of the points."
    if misfits := (logged == "misfit").sum():
        text += f" At {misfits:,} of the points the logged states do not fit the game."
    return text


def _has_learners_without_reports(results: pd.DataFrame) -> bool:
    """Only for them does learning regret tell more than the other columns do."""
    if "learning_regret" not in results:
        return False
    unasked = results[["benchmark", "expected", "truthful_rate"]].isna().all(axis=1)
    return bool(results.loc[unasked, "learning_regret"].notna().any())


def _learning_regret(row: dict[Any, Any]) -> str:
    value = row["learning_regret"]
    if math.isnan(value):
        return "-"
    return ("" if row["learning_regret_upper_bound"] == value else ">=") + number(value, 4)


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    safe = table.map(spreadsheet_safe).rename(columns=spreadsheet_safe)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to read anything but ASCII as UTF-8.
    write_whole(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _grid(about: dict[str, Any]) -> Grid:
    return Grid(about["grid"], about.get("tied", {}))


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
    theory |= {"reporting_worth": worth.value, "reporting_worth_label": worth.label}
    if summary.get("rationality") is not None:
        theory["benchmarks_rationality"] = summary["rationality"]
    if "design" in summary:
        theory["benchmarks_design"] = summary["design"]
    if "arms" not in summary:
        return [theory]
    as_solved = summary["stated_types"] and not summary.get("worst_case")
    came = summary if as_solved else summary.get("came")
    actual = Worth.of(came["benchmarks"]) if came else None
    theory |= {
        "came_worth_low": actual.low if actual else math.nan,
        "came_worth_high": actual.high if actual else math.nan,
        "stated_types": summary["stated_types"],
    }
    if logged := summary.get("logged_states"):
        theory["logged_states"] = "misfit" if logged["misfits"] else "fit"
    return [
        {"arm": name, **_arm_columns(arm), **theory, **_for_its_receiver(summary, arm)}
        for name, arm in summary["arms"].items()
    ]


def _arm_columns(arm: dict[str, Any]) -> dict[str, Any]:
    """`designed` becomes 1, 0 or NaN, which CSV and Parquet both give back as they were."""
    designed = arm.get("designed")
    return flattened(arm) | {"designed": math.nan if designed is None else float(designed)}


def _for_its_receiver(summary: dict[str, Any], arm: dict[str, Any]) -> dict[str, float]:
    """The two benchmarks that are compared, for an arm's quantal receiver, if the run has them."""
    for own in summary.get("other_benchmarks", ()):
        if own["rationality"] is not None and own["rationality"] == arm["rationality"]:
            return {
                f"quantal_{name}{suffix}": own["benchmarks"][name][key]
                for name in ("menu", "no_reporting")
                for suffix, key in (("", "value"), ("_upper_bound", "upper_bound"))
            }
    return {}

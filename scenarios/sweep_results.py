"""A sweep's results: tidy tables, plots against each swept value, and a report."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack

import pandas as pd

from mechanisms import InputError
from mechanisms.basics import suggestion
from mechanisms.basics.files import located, write_files
from mechanisms.planning import regimes
from mechanisms.showing import Shown, Table, distinct_names, receivers, spreadsheet_safe
from scenarios import sweep_tables
from scenarios.grids import Grid, positions
from scenarios.sweep_point import PointResult
from scenarios.sweep_quantities import LINE, is_seed, quantity
from sim.results.comparisons import checked_pair, default_pair
from sim.results.summary import Difference, Summary
from sim.run import report_folder, timing_rows
from sim.store import migrate
from sim.store.folder import read_json
from sim.store.points import FAILURES, MANIFEST, read_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from scenarios.sweep_plots import Swept
    from sim.display.plots.canvas import Style

_REPORT_ROWS = 200
"""As many as anyone scrolls through. The CSV has them all."""
_NOTEBOOK_ROWS = 20
_KINDS = "lines", "map", "distribution"


class Sweep(Shown):
    """The results of a sweep, as `sweep` returns them and `Sweep.open` reads them back.

    Each of its DataFrames begins with the `point` and the swept values.

    Attributes:
        folder: the path where it is saved, or `None`.
    """

    def __init__(
        self,
        manifest: Mapping[str, Any],
        points: Mapping[int, dict[str, Any]],
        errors: Mapping[int, str],
        folder: Path | None,
    ) -> None:
        self._manifest, self._errors, self.folder = manifest, errors, folder
        self._grid = Grid(manifest["grid"], manifest["tied"])
        self._points = {index: PointResult.from_dict(points[index]) for index in sorted(points)}

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
        """Read a saved sweep, whether or not it is finished.

        Args:
            folder: the `out` of `sweep`, or of `menusim sweep`.

        Returns:
            The `Sweep`.

        Raises:
            InputError: if the folder is not a sweep's, is damaged, or has a newer format.
        """
        path = located(folder)
        manifest = migrate.upgraded_manifest(read_json(path / MANIFEST))
        migrate.require_format(manifest, path)
        errors = read_json(path / FAILURES) if (path / FAILURES).exists() else {}
        try:
            points = {index: migrate.upgraded_point(point) for index, point in read_points(path)}
            return cls(manifest, points, {int(index): errors[index] for index in errors}, path)
        except migrate.DAMAGE as error:
            raise InputError(f"{path}: is damaged ({error!r}); sweep into a new folder") from None

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self._tables()))

    def _tables(self) -> list[Table]:
        results = sweep_tables.result_table(self, _NOTEBOOK_ROWS)
        return [replace(results, title=self.finding()), *sweep_tables.failure_tables(self)]

    @cached_property
    def results(self) -> pd.DataFrame:
        """A DataFrame with a row per finished point and arm, or per point if it only solved.

        It has the columns of `Run.arms`, and each benchmark's value under its name.
        """
        rows = [{"point": i} | row for i, point in self._points.items() for row in point.rows()]
        return self._labelled(rows, ["arm", "mean", *regimes.standard()])

    @cached_property
    def failures(self) -> pd.DataFrame:
        """A DataFrame with a row per point that failed or has not run, and its `error`."""
        missing = (index for index in range(len(self._grid)) if index not in self._points)
        rows = [
            {"point": index, "error": self._errors.get(index, "not run yet")} for index in missing
        ]
        return self._labelled(rows, ["error"])

    @cached_property
    def curves(self) -> pd.DataFrame:
        """A DataFrame with each point's `Run.curves`. It is empty if the points kept none."""
        parts = [
            pd.DataFrame({"point": index, "arm": arm} | columns)
            for index, point in self._points.items()
            for arm, columns in point.curves.items()
        ]
        table: Any = pd.concat(parts, ignore_index=True).astype({"round": int}) if parts else []
        return self._labelled(table, ["arm", "round"])

    @cached_property
    def timings(self) -> pd.DataFrame:
        """A DataFrame with each point's `Run.timings`."""
        rows = [
            {"point": index} | row
            for index, point in self._points.items()
            for row in timing_rows(point.benchmarks, point.timings)
        ]
        return self._labelled(rows, ["kind", "name", "seconds", "exact"])

    @cached_property
    def _grid_values(self) -> pd.DataFrame:
        return pd.DataFrame(self._grid.points(_cells))

    def _labelled(self, rows: Any, columns_if_empty: list[str]) -> pd.DataFrame:
        """Put the swept values after each row's `point`. One gives way to a column of its name."""
        table = pd.DataFrame(rows, columns=None if len(rows) else ["point", *columns_if_empty])
        swept = self._grid_values.loc[table["point"]].set_axis(table.index)
        swept = swept.rename(columns={name: f"swept_{name}" for name in table})
        return pd.concat([table.pop("point"), swept, table], axis=1)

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
        columns = ["mean", "ci95_low", "ci95_high", "expected", "rounds_needed"]
        found = self._differences(self._pair("compare", (first, second)))
        rows = {i: (pair.mean, *pair.ends, pair.expected, pair.needed) for i, pair in found.items()}
        table = pd.DataFrame(rows, columns, dtype=float).T.reindex(list(self._summaries))
        return self._labelled(table.reset_index(names="point"), columns)

    @cached_property
    def _summaries(self) -> dict[int, Summary]:
        return {index: point.summary for index, point in self._points.items() if point.summary}

    @cached_property
    def _default_pair(self) -> tuple[str, str] | None:
        return next(filter(None, map(default_pair, self._summaries.values())), None)

    def _arms(self, key: str) -> list[str]:
        """Name the arms of any point. A sweep without any is refused, for the `key` that asks."""
        if not self._summaries:
            raise InputError(
                f"{key}: no point was simulated, so there are no arms; "
                "sweep without solve_only, or see `failures`"
            )
        return distinct_names(summary.arms for summary in self._summaries.values())

    def _pair(self, key: str, given: object) -> tuple[str, str]:
        first, second = checked_pair(key, self._arms(key), given, self._default_pair)
        if not self._differences((first, second)):
            raise InputError(
                f"{key}: no point has both {first!r} and {second!r}; "
                "name two arms that play together"
            )
        return first, second

    def _differences(self, arms: tuple[str, str]) -> dict[int, Difference]:
        found = {index: summary.difference(*arms) for index, summary in self._summaries.items()}
        return {index: pair for index, pair in found.items() if pair}

    def plot(
        self,
        path: str | None = None,
        second: str | None = None,
        *,
        show: str | Sequence[str] | None = None,
        kind: str | None = None,
        arm: str | None = None,
        only: Sequence[str] | None = None,
        log_axes: bool = False,
        slope: float | None = None,
        **style: Unpack["Style"],
    ) -> "Figure":
        """Draw a result against a swept path or the rounds, as a heat map, or as a distribution.

        A path that ends in `seed` is a replicate. Lines are means across replicates, with their 95%
        intervals.

        Args:
            path: the swept path on the horizontal axis. By default it is the first that is no seed.
                With "round", each arm gets a curve over the rounds. In a distribution, each of its
                values gets a line.
            second: another swept path. It is the vertical axis of a heat map, and otherwise each of
                its values gets a panel. Curves and distributions get panels for the other paths
                without it.
            show: "utility" (the arms and the benchmarks), the default for one path; "worth" (of
                reporting), the default for two and for a distribution; "timings"; a pair of arms,
                for the first less the second; "arm:NAME", for that arm's mean; a benchmark; or any
                numeric column of `results`. Over the rounds it is "regret", the default,
                "learning_regret" or "utility".
            kind: "lines", the default for one path or the rounds; "map", the default for two
                paths; or "distribution", for the empirical distribution across replicates.
            arm: the one arm whose column is drawn. A heat map needs it if the arms differ.
            only: the names of the lines to draw, as the legend has them, if not all.
            log_axes: whether both axes are logarithmic. For utility over rounds only those are.
            slope: that of a dashed line for reference, on log axes. For regret over the rounds it
                is 0.5 by default.
            **style: `width`, `title`, `xlabel`, `ylabel`, `labels` and `ax`, as in `sim.plot`.

        Returns:
            A Matplotlib figure.

        Raises:
            InputError: if no point has a result, a name is not known, or options conflict.
        """
        from scenarios.sweep_plots import Drawing
        from sim.display.plots import Canvas

        over_rounds = path == "round" and path not in self._grid.paths
        kind = kind or ("map" if second and not over_rounds else "lines")
        if kind not in _KINDS:
            raise InputError(f"kind: there is no {kind!r}; {suggestion(str(kind), _KINDS)}")
        if (over_rounds and kind != "lines") or (kind == "map" and not second):
            raise InputError(f"kind: {kind!r} is not drawn over these paths; name swept ones")
        if slope is not None and (not log_axes or kind != "lines"):
            raise InputError("slope: is for lines on log axes; add log_axes=True, or leave it out")
        if path is None and kind != "distribution":
            path = min(self._axes, key=is_seed)
        drawn = [self._swept(name).path for name in (None if over_rounds else path, second) if name]
        if len(drawn) > len(set(map(self._axis_of, drawn))):
            raise InputError(f"plot: {path!r} and {second!r} move together; name one of them")
        if kind == "map" and show == "utility":
            raise InputError("show: 'utility' cannot be drawn here; name one arm, as 'arm:NAME'")
        usual = "mean" if arm else "utility" if kind == "lines" else "worth"
        found = quantity(
            self, show or ("regret" if over_rounds else usual), arm, over_rounds=over_rounds
        )
        if only is not None:
            found = found.only("only", [only] if isinstance(only, str) else only)
        seeds, rest = found.others(self._axes, list(map(self._axis_of, drawn)))
        panels = [second] if second else []
        slope = 0.5 if over_rounds and slope is None else slope
        drawing = Drawing(Canvas(**style), found, seeds, rest, log_axes, slope)
        if over_rounds:
            return drawing.curves(panels or rest)
        if kind == "distribution":
            lines = [LINE] if len(found.lines) > 1 else []
            lines += [path] if path else [] if lines else rest[:1]
            return drawing.distribution(
                lines, panels or [name for name in rest if name not in lines]
            )
        if kind == "map":
            return drawing.heat_map(*map(self._swept, drawn))
        return drawing.lines(self._swept(drawn[0]), panels)

    @property
    def _axes(self) -> list[str]:
        """A path for each axis of the grid. Tied paths go by the first."""
        return [next(iter(self._grid.columns(key))) for key in self._grid.axes]

    def _axis_of(self, path: str) -> str:
        tied = (paths[0] for paths in self._grid.tied.values() if path in paths)
        return next(tied, path)

    def _swept(self, path: object) -> "Swept":
        from scenarios.sweep_plots import Swept

        for key in self._grid.axes:
            for name, values in self._grid.columns(key).items():
                if name == path:
                    label, places = positions(name, values) or (name, None)
                    return Swept(name, label, _cells(values), None if is_seed(name) else places)
        choices = suggestion(str(path), [*self._grid.paths, "round"])
        raise InputError(f"plot: {path!r} was not swept; {choices}")

    def to_latex(
        self, show: str | Sequence[str] = "worth", *, labels: Mapping[Any, str] | None = None
    ) -> str:
        """Set a result for a paper, with a row for each arm and value of the paths it varies with.

        With replicates, a row has their mean with its 95% interval, their median and quartiles, and
        the share that are 0.

        Args:
            show: as in `Sweep.plot`.
            labels: a dict from paths, arms and values to what is shown in their place.

        Returns:
            A LaTeX `tabular`.
        """
        return sweep_tables.spread_table(self, show, labels or {}).latex()

    def report(self, folder: str | PathLike[str] | None = None, *, pdf: bool = False) -> Path:
        """Write the tables, the plots and `report.html`.

        Args:
            folder: where to write them. By default it is the sweep's own.
            pdf: whether to save the plots as PDF too.

        Returns:
            The path of `report.html`.

        Raises:
            InputError: if the sweep has no folder and none is given, or a file is in the way.
        """
        from scenarios.sweep_plots import report_figures
        from sim.display.report import PAGE, Report

        target, before, after = (
            report_folder(folder, self.folder),
            sweep_tables.failure_tables(self),
            [],
        )
        if self._worth_seeds():
            before.append(sweep_tables.spread_table(self, "worth", {}).trimmed())
        if self._default_pair:
            after.append(sweep_tables.difference_table(self, self._default_pair, _REPORT_ROWS))
        if self._points:
            after.append(sweep_tables.result_table(self, _REPORT_ROWS))
        figures = dict(report_figures(self)) if self._points else {}
        name, description, versions = (
            self._manifest[key] for key in ("name", "description", "versions")
        )
        files = Report(name, description, versions, self.finding(), before, figures, after).files(
            pdf=pdf
        )
        write_files(target, self._table_files() | files, home=target == self.folder)
        return target / PAGE

    def write_tables(self, target: Path) -> None:
        write_files(target, self._table_files(), home=target == self.folder)

    def _table_files(self) -> dict[str, str | bytes]:
        files: dict[str, str | bytes] = {
            "results.csv": _csv(self.results),
            "results.parquet": self.results.to_parquet(index=False),
        }
        if self._default_pair:
            first, second = self._default_pair
            files["differences.csv"] = _csv(self.compare().assign(first=first, second=second))
        return files

    def finding(self) -> str:
        """Say how many points finished, and what reporting is worth across them."""
        return sweep_tables.finding(self)

    def _worth_seeds(self) -> bool:
        """Say whether its games have replicates."""
        return bool(self._points and quantity(self, "worth", None).others(self._axes, [])[0])

    def _whom(self) -> str:
        """Say whom the benchmarks are for."""
        designs = {point.design for point in self._points.values()}
        levels = {point.rationality for point in self._points.values()}
        if any(designs):
            return (
                f"{receivers(None)}, {designs.pop() if len(designs) == 1 else 'under each guard'}"
            )
        if len(levels) > 1:
            return "receivers of each point's rationality"
        return receivers(next(iter(levels), None))


def _csv(table: pd.DataFrame) -> bytes:
    safe = table.map(spreadsheet_safe).rename(columns=spreadsheet_safe)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to read anything but ASCII as UTF-8.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _cells(values: list[Any]) -> list[Any]:
    """Make a path's values one column: numbers if they all are, and otherwise text."""
    if all(type(value) in (int, float) and abs(value) < 2**63 for value in values):
        return values
    return [v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values]

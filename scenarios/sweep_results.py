"""A sweep's results: tidy tables, plots against each swept value, and a report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack

import pandas as pd

from mechanisms import InputError
from mechanisms.basics.files import located, write_files
from mechanisms.basics.tables import Shown, Table
from mechanisms.basics.text import spreadsheet_safe
from scenarios import sweep_tables
from scenarios.grids import Grid
from scenarios.sweep_data import SweepData, is_seed
from sim.run import report_folder
from sim.store import migrate
from sim.store.folder import read_json
from sim.store.points import FAILURES, MANIFEST, read_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sim.display.plots.canvas import Style

_REPORT_ROWS = 200
"""As many as anyone scrolls through. The CSV has them all."""
_NOTEBOOK_ROWS = 20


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
        self._manifest, self.folder = manifest, folder
        self._data = SweepData(Grid(manifest["grid"], manifest["tied"]), points, errors)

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
        results = sweep_tables.result_table(self._data, _NOTEBOOK_ROWS)
        return [replace(results, title=self.finding()), *sweep_tables.failure_tables(self._data)]

    @property
    def results(self) -> pd.DataFrame:
        """A DataFrame with a row per finished point and arm, or per point if it only solved.

        It has the columns of `Run.arms`, and each benchmark's value under its name.
        """
        return self._data.results

    @property
    def failures(self) -> pd.DataFrame:
        """A DataFrame with a row per point that failed or has not run, and its `error`."""
        return self._data.failures

    @property
    def curves(self) -> pd.DataFrame:
        """A DataFrame with each point's `Run.curves`. It is empty if the points kept none."""
        return self._data.curves

    @property
    def timings(self) -> pd.DataFrame:
        """A DataFrame with each point's `Run.timings`."""
        return self._data.timings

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
        return self._data.compare(self._data.pair("compare", (first, second)))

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
        from scenarios.sweep_plots import Request, draw
        from sim.display.plots import Canvas

        request = Request(path, second, show, kind, arm, only, log_axes, slope)
        return draw(self._data, request, Canvas(**style))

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
        return sweep_tables.spread_table(self._data, show, labels or {}).latex()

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
            sweep_tables.failure_tables(self._data),
            [],
        )
        if self._data.points and any(map(is_seed, self._data.axes)):
            before.append(sweep_tables.spread_table(self._data, "worth", {}).trimmed())
        if self._data.default_pair:
            after.append(
                sweep_tables.difference_table(self._data, self._data.default_pair, _REPORT_ROWS)
            )
        if self._data.points:
            after.append(sweep_tables.result_table(self._data, _REPORT_ROWS))
        figures = report_figures(self._data) if self._data.points else {}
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
        if self._data.default_pair:
            first, second = self._data.default_pair
            files["differences.csv"] = _csv(self.compare().assign(first=first, second=second))
        return files

    def finding(self) -> str:
        """Say how many points finished, and what reporting is worth across them."""
        return sweep_tables.finding(self._data)


def _csv(table: pd.DataFrame) -> bytes:
    safe = table.map(spreadsheet_safe).rename(columns=spreadsheet_safe)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to read anything but ASCII as UTF-8.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")

"""A sweep's figures: lines against a swept value, curves over the rounds, maps, distributions."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, islice
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mechanisms import InputError
from mechanisms.basics import suggestion
from mechanisms.basics.text import outwards
from scenarios.sweep_data import SweepData, Swept, is_seed
from scenarios.sweep_quantities import LINE, LINE_FORMS, Quantity, quantity
from sim.display.plots import curves
from sim.display.plots.canvas import GREY, Canvas, looks, short_number, some
from sim.display.plots.maps import has_room, write_in

_KINDS = "lines", "map", "distribution"
_LINES = 8
"""Combinations of the other swept values that get a line each. More are averaged."""
_PANELS = 12
_MAPS = 6
"""Pairs of paths with heat maps in a report: every pair of four swept numbers."""
_UNSURE = "#dddddd"


@dataclass(frozen=True)
class Request:
    """The arguments of `Sweep.plot`."""

    path: str | None = None
    second: str | None = None
    show: str | Sequence[str] | None = None
    kind: str | None = None
    arm: str | None = None
    only: Sequence[str] | None = None
    log_axes: bool = False
    slope: float | None = None


def draw(data: SweepData, asked: Request, canvas: Canvas) -> Figure:
    kind, paths = _kind_and_paths(data, asked)
    usual = {"curves": "regret", "lines": "utility"}.get(kind, "worth")
    show = asked.show or ("mean" if asked.arm and kind != "curves" else usual)
    found = quantity(data, show, asked.arm, over_rounds=kind == "curves")
    if asked.only is not None:
        found = found.only([asked.only] if isinstance(asked.only, str) else asked.only)
    seeds, rest = found.others(data.axes, [data.axis_of(swept.path) for swept in paths])
    panels = [asked.second] if asked.second else []
    slope = 0.5 if kind == "curves" and asked.slope is None else asked.slope
    drawing = Drawing(canvas, found, seeds, rest, asked.log_axes, slope)
    if kind == "curves":
        return drawing.curves(panels or rest)
    if kind == "lines":
        return drawing.lines(paths[0], panels)
    if kind == "map":
        return drawing.heat_map(*paths)
    lines = [LINE] if len(found.lines) > 1 else []
    if asked.path:
        lines.append(asked.path)
    lines = lines or rest[:1]
    return drawing.distribution(lines, panels or [path for path in rest if path not in lines])


def _kind_and_paths(data: SweepData, asked: Request) -> tuple[str, list[Swept]]:
    """Check a request. Lines over the rounds are of the kind "curves"."""
    path, second = asked.path, asked.second
    over_rounds = path == "round" and path not in data.grid.paths
    kind = asked.kind or ("map" if second and not over_rounds else "lines")
    if kind not in _KINDS:
        raise InputError(f"kind: there is no {kind!r}; {suggestion(str(kind), _KINDS)}")
    if (over_rounds and kind != "lines") or (kind == "map" and not second):
        raise InputError(f"kind: {kind!r} is not drawn over these paths; name swept ones")
    if asked.slope is not None and not (asked.log_axes and kind == "lines"):
        raise InputError("slope: is for lines on log axes; add log_axes=True, or leave it out")
    if kind == "map" and asked.show == "utility":
        raise InputError("show: 'utility' cannot be drawn here; name one arm, as 'arm:NAME'")
    if over_rounds:
        kind, path = "curves", None
    elif path is None and kind != "distribution":
        path = min(data.axes, key=is_seed)
    paths = [data.swept(name) for name in (path, second) if name]
    if len({data.axis_of(swept.path) for swept in paths}) < len(paths):
        raise InputError(f"plot: {path!r} and {second!r} move together; name one of them")
    return kind, paths


@dataclass
class Drawing:
    """One figure of a quantity, with `seeds` as replicates. It also varies with the `rest`."""

    canvas: Canvas
    quantity: Quantity
    seeds: list[str]
    rest: list[str]
    log_axes: bool
    slope: float | None

    def __post_init__(self) -> None:
        self._keys: dict[str, Any] = {}
        self._marks: dict[str, Any] = {}
        """The legend's keys that come after those of the lines."""
        self._notes: list[str] = []
        given = self.canvas.labels
        inside = {form.format(n): form.format(given[n]) for form in LINE_FORMS for n in given}
        self.canvas.labels = inside | dict(given)
        self._label = self.canvas.name(self.quantity.label, 60)

    def _parts(
        self, table: pd.DataFrame, panels: list[str], lines: list[str]
    ) -> Iterator[tuple[Axes, str, pd.DataFrame, Any]]:
        """Split a table by its levels. Give each line's panel, label, rows and look."""
        levels = table.index.to_frame(index=False)
        in_panel, on_line = self._labels(levels, panels), self._labels(levels, lines)
        titles = list(dict.fromkeys(in_panel))
        shown = titles[:: -(-len(titles) // _PANELS)]
        if len(shown) < len(titles):
            self._notes.append(some(len(shown), len(titles), "panels").strip(" ()"))
        self._panels = self.canvas.panels(shown, share=True)
        styles = looks(dict.fromkeys(on_line))
        for axes, title in zip(self._panels, shown, strict=True):
            for label, look in styles.items():
                rows = table[(in_panel == title) & (on_line == label)]
                if len(rows):
                    yield axes, label, rows, look

    def _labels(self, levels: pd.DataFrame, names: list[str]) -> Any:
        """Give each row words for its values of these levels."""
        columns = []
        for name in names:
            cells = levels[name].unique()
            prefix = "" if name == LINE else f"{self.canvas.name(name, 24)} = "
            words = dict(zip(cells, self.canvas.names(cells), strict=True))
            columns.append([prefix + words[cell] for cell in levels[name]])
        return np.array(
            [", ".join(row) for row in zip(*columns, strict=True)] or [""] * len(levels)
        )

    def _line_levels(self, panels: list[str]) -> list[str]:
        """Choose what tells lines apart: the arms, or else the other paths if they are few."""
        rest = [path for path in self.rest if path not in panels]
        if len(self.quantity.lines) > 1 or not rest:
            return [LINE]
        return rest if len(self.quantity.means(rest)) <= _LINES else []

    def _finish(self, used: Sequence[str], xlabel: str, ylabel: str) -> Figure:
        if set(self.rest) - set(used):
            self._notes.append("averaged over the other swept values")
        title = self.canvas.name(self.quantity.title, 200)
        if self.quantity.arms:
            title = title.format(*self.canvas.names(self.quantity.arms))
        notes = "; ".join(filter(None, self._notes))
        if notes:
            title += f" ({notes})"
        keys = [(label, artist) for label, artist in (self._keys | self._marks).items() if label]
        return self.canvas.finish(title, xlabel, ylabel, keys)

    def _note_means(self, table: pd.DataFrame) -> None:
        words = ["means over seeds"] if self.seeds else []
        if table["low"].notna().any():
            words.append("with 95% intervals")
        self._notes.append(", ".join(words))

    def _log_heights(self, values: "pd.Series[float]", floor: float, span: Any, name: str) -> None:
        """Add the reference slope over this `span` of `name`, and make the heights logarithmic."""
        for axes in self._panels:
            if self.slope is not None and values.max() > 0:
                label = f"slope of √{name}" if self.slope == 0.5 else f"slope {self.slope:g}"
                self._keys[label] = curves.draw_power(axes, span, 1.6 * values.max(), self.slope)
        curves.log_height(axes, values, floor)

    def lines(self, across: Swept, panels: list[str]) -> Figure:
        """Draw the means against a swept path, with a solver's bounds as pale bars."""
        levels, theory = self._line_levels(panels), self.canvas.names(self.quantity.theory)
        table = self.quantity.pooled([across.path, *panels, *levels], self.seeds)
        for axes, label, rows, look in self._parts(table, panels, levels):
            rows = rows.set_axis(across.at(rows.index.get_level_values(0))).sort_index()
            joined = across.places is not None and len(rows) > 1
            style = look | ({} if joined else {"linestyle": ""})
            if label in theory:
                style |= {"color": GREY, "linewidth": 0.8, "markerfacecolor": "none", "zorder": 1}
                (self._keys[label],) = axes.plot(rows["value"], markeredgewidth=0.5, **style)
            else:
                self._draw_means(axes, label, rows, style)
            self._draw_bounds(axes, rows, style["color"])
        for axes in self._panels:
            self._mark_path(axes, across)
        if self.log_axes and across.places and min(across.places) > 0:
            self._log_heights(table["value"], 0, across.places, "x")
        self._note_means(table)
        return self._finish(panels + levels, self.canvas.name(across.label, 80), self._label)

    def _draw_means(self, axes: Axes, label: str, rows: pd.DataFrame, look: Any) -> None:
        value = rows["value"].mask(self._may_be_nothing(rows))
        errors = np.maximum([value - rows["low"], rows["high"] - value], 0)
        bars = axes.errorbar(rows.index, value, errors, capsize=2, elinewidth=0.8, **look)
        self._keys[label] = bars.lines[0]
        if rows["expected"].notna().any():
            dashes: dict[str, Any] = {"marker": "_", "markersize": 12, "linestyle": "", "zorder": 1}
            axes.plot(rows["expected"], **look | dashes)
            (self._marks["expected"],) = axes.plot([], color=GREY, **dashes)

    def _draw_bounds(self, axes: Axes, rows: pd.DataFrame, colour: str) -> None:
        inexact = rows[rows["inexact"] > 0]
        if inexact["most"].notna().any():
            ends = inexact["least"], inexact["most"]
            axes.vlines(inexact.index, *ends, color=colour, alpha=0.25, linewidth=6)
            self._marks["a solver's bounds"] = Patch(color=GREY, alpha=0.25)
        elif len(inexact):
            (self._marks["not always exact"],) = axes.plot(inexact["value"], "kx", markersize=7)

    def _may_be_nothing(self, rows: pd.DataFrame) -> "pd.Series[bool]":
        """Find where a worth's bounds include 0, so that the value found may be all error."""
        return (rows["least"] == self.quantity.floor) & (rows["most"] > rows["least"])

    def _mark_path(self, axes: Axes, swept: Swept) -> None:
        if swept.places is None:
            self.canvas.name_ticks(axes.xaxis, swept.cells)
            axes.set_xlim(-0.5, len(swept.cells) - 0.5)
        elif swept.spans_powers or (self.log_axes and min(swept.places) > 0):
            axes.set_xscale("log")
            places = np.unique(swept.places)
            gaps = np.diff(np.log(places))
            if len(gaps) and gaps.min() / gaps.sum() * self.canvas.panel_width > 0.3:  # inches
                axes.set_xticks(places, list(map(short_number, places)))
                axes.set_xticks([], minor=True)
        elif all(isinstance(cell, int) for cell in swept.cells):
            axes.locator_params(axis="x", integer=True)
        if (self.quantity.signed or self.quantity.floor == 0) and not self.log_axes:
            axes.axhline(0, color=GREY, linewidth=0.6)

    def curves(self, panels: list[str]) -> Figure:
        """Draw each arm over the rounds, at those rounds that all its points have."""
        by, found = ["round", *panels, LINE], self.quantity
        points = found.rows["value"].groupby(found.keys(by)).transform("size")
        shared = points == points.groupby(found.keys(by[1:])).transform("max")
        table = replace(found, rows=found.rows[shared]).pooled(by, self.seeds)
        rounds, top = table.index.get_level_values(0), table["value"].abs().max() or 1
        log_log, floor = self.log_axes and "regret" in found.label, top * curves.LEAST_REGRET
        last = table.loc[rounds == rounds.max(), "value"]
        floor = min([floor, *last[last > 0] / 3])  # so that every curve shows its end
        drawn: dict[str, list[Any]] = {}
        for axes, label, rows, look in self._parts(table, panels, [LINE]):
            curve = rows.rename(columns={"low": "value_low", "high": "value_high"})
            curve = curve.reset_index("round").sort_values("round")
            trace = partial(curves.draw_on_log_axes, floor=floor) if log_log else curves.draw_curve
            self._keys[label] = trace(axes, curve, "value", look)
            drawn.setdefault(label, []).append(curve["value"])
            curves.round_axis(axes, rounds, self.log_axes)
        if log_log:
            self._keys = {
                label + curves.off_log_axes(pd.concat(drawn[label]), floor): line
                for label, line in self._keys.items()
            }
            self._log_heights(table["value"], floor, rounds, "T")
        elif "regret" not in found.label:
            settled = table.loc[rounds >= rounds.max() / 25, ["value", "low", "high"]]
            curves.fit_height(self._panels[0], settled)
        self._note_means(table)
        return self._finish(panels, "round T", self._label)

    def distribution(self, lines: list[str], panels: list[str]) -> Figure:
        """Draw the empirical distribution function of the replicates' values."""
        if not self.seeds:
            raise InputError("kind: a distribution is across replicates; sweep a seed too")
        table = self.quantity.means([*self.seeds, *panels, *lines])
        for axes, label, rows, look in self._parts(table, panels, lines):
            values = np.sort(rows["value"])
            steps = np.append(values[0], values), np.linspace(0, 1, len(values) + 1)
            (self._keys[label],) = axes.plot(*steps, drawstyle="steps-post", markevery=[-1], **look)
            axes.set(ylim=(0, 1.04), xscale="log" if self.log_axes and values[0] > 0 else "linear")
        if table["inexact"].any():
            self._notes.append("some values are only the best found")
        return self._finish(panels + lines, self._label, "cumulative share")

    def heat_map(self, across: Swept, up: Swept) -> Figure:
        """Draw a cell for each pair of values. One without a result is blank.

        A signed quantity is white at 0, and marked where it may be 0. A worth that may be 0 gets no
        colour, and shows its bounds.
        """
        found, canvas, axes = self.quantity, self.canvas, self.canvas.panel()
        if len(found.lines) > 1:
            raise InputError(
                "show: differs by line, and a heat map shows one; "
                f"add arm={found.lines[0]!r}, or kind='lines' for a panel at each value"
            )
        cells = pd.MultiIndex.from_product([up.ordered, across.ordered])
        table = found.pooled([up.path, across.path], self.seeds).reindex(cells)
        shape, unsure = (len(up.ordered), len(across.ordered)), self._may_be_nothing(table)
        colours: dict[str, Any] = {"cmap": "viridis"}
        if found.signed:
            largest = table["value"].abs().max() or 1.0
            colours = {"cmap": "RdBu", "vmin": -largest, "vmax": largest}
            axes.set_facecolor("#bbbbbb")  # or a blank cell would pass for 0
        edges = [np.arange(count + 1) - 0.5 for count in shape[::-1]]
        mesh = axes.pcolormesh(*edges, np.reshape(table["value"].mask(unsure), shape), **colours)
        if not unsure.all():
            axes.figure.colorbar(
                mesh, ax=axes, label=canvas.filled(self._label, 0.5 * canvas.inches)
            )
        for axis, swept in ((axes.xaxis, across), (axes.yaxis, up)):
            values = [f"{place:.4g}" for place in swept.at(swept.ordered)]
            plain = swept.places is None or all(isinstance(cell, int) for cell in swept.cells)
            canvas.name_ticks(axis, swept.ordered if plain else values)
        self._mark_cells(axes, table[~unsure].reindex(cells), shape)
        if unsure.any():
            self._draw_unsure(axes, edges, np.reshape(table["most"].where(unsure), shape))
        self._note_means(table.assign(low=np.nan))
        return self._finish([], canvas.name(across.label, 80), canvas.name(up.label, 60))

    def _mark_cells(self, axes: Axes, table: pd.DataFrame, shape: tuple[int, int]) -> None:
        marks = [(table["inexact"] > 0, "X", "not exact: see the table for its bounds")]
        if self.quantity.signed:
            zero = (table["low"] <= 0) & (table["high"] >= 0)
            marks.append((zero, "o", "the 95% interval includes 0"))
            marks.append((table["low"].isna() & table["value"].notna(), "s", "no interval"))
        size = np.clip(15 * self.canvas.inches / max(shape), 1.5, 6)
        for chosen, marker, meaning in marks:
            if chosen.any():
                rows, columns = np.nonzero(np.reshape(chosen, shape))
                (self._keys[meaning],) = axes.plot(columns, rows, marker, mfc="w", mec="k", ms=size)

    def _draw_unsure(self, axes: Axes, edges: list[Any], tops: Any) -> None:
        """Draw grey cells for worths from 0 to their tops, which are written in if they fit."""
        axes.pcolormesh(*edges, tops, cmap=ListedColormap([_UNSURE]), edgecolor="white", lw=0.5)
        self._keys["between 0 and a bound"] = Patch(color=_UNSURE)
        if has_room(self.canvas, tops, 7) and len(tops) <= self.canvas.inches + 2:
            for row, column in np.argwhere(np.isfinite(tops)):
                write_in(
                    axes, row, column, f"0 to\n{outwards(0.0, float(tops[row, column]), 2)[1]}"
                )


def report_figures(data: SweepData) -> dict[str, tuple[Callable[[], Figure], str]]:
    """Give what draws each figure, and its caption, by the stem of its file."""
    return {
        stem: (partial(draw, data, request, Canvas()), caption)
        for stem, request, caption in _report_requests(data)
    }


def _report_requests(data: SweepData) -> Iterator[tuple[str, Request, str]]:
    """Ask for the curves, the lines against each path but the seeds, and maps of two numbers."""
    results, pair = data.results, data.default_pair
    paired = "What the sender earned in one arm less the other, on the same random draws"
    arms = [arm for summary in data.summaries.values() for arm in summary.arms.values()]
    if any(arm.expected is None for arm in arms) and len(data.curves):
        yield "regret", Request("round"), "Cumulative regret over the rounds."
        if any(arm.pays_for_not_asking and arm.learning_regret is not None for arm in arms):
            caption = "The same, against the best strategy of each arm's own regime."
            yield "learning_regret", Request("round", show="learning_regret"), caption
    worthwhile, numbers = results["reporting_worth_high"].any(), []
    for index, path in enumerate(data.axes, 1):
        if is_seed(path):
            continue
        stem, swept = f"{index}-{re.sub('[^A-Za-z0-9_]+', '-', path)[:60]}", data.swept(path)
        if pair:
            yield f"difference-{stem}", Request(path, show=pair), f"{paired}, against {path}."
        yield f"by-{stem}", Request(path), f"Against {path}."
        if worthwhile and not path.startswith("simulation."):
            caption = f"menu less no_reporting in each game, for {data.whom()}."
            yield f"worth-{stem}", Request(path, show="worth"), caption
        if swept.places is not None and len(swept.cells) > 1:
            numbers.append((index, path))
    for (i, first), (j, second) in islice(combinations(numbers, 2), _MAPS):
        over = f"{first} and {second}."
        if pair:
            yield f"difference-map-{i}-{j}", Request(first, second, pair), f"{paired}, over {over}"
        show = "worth" if worthwhile else "menu"
        if arms and first.startswith("simulation.") and second.startswith("simulation."):
            # No benchmark depends on these paths, so it shows the arm that they affect most.
            show = f"arm:{results.groupby('arm', sort=False)['mean'].agg(np.ptp).idxmax()}"
        yield f"map-{i}-{j}", Request(first, second, show), f"Over {over}"

"""A sweep's results against one swept value, or over two."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mechanisms.basics import Floats
from mechanisms.planning import BENCHMARKS
from sim.display.plots.style import (
    COLOURS,
    GREY,
    distinct,
    dress,
    finish,
    looks,
    palette,
    panel,
    plain,
)
from sim.results.statistics import half_width

_DASHES = [(0, (1, 1.5)), "-", (0, (5, 2)), (0, (4, 1.5, 1, 1.5)), (0, (1, 4))]
_LINES = 8
"""Combinations of the other swept values that get a line each. More are averaged."""


@dataclass(frozen=True)
class Swept:
    """A swept path. Its `cells` are its values in the results, and `places` the same as numbers."""

    path: str
    axis: str
    label: str
    cells: list[Any]
    places: list[float] | None
    seed: bool

    def at(self, rows: pd.DataFrame) -> "pd.Series[float]":
        places = self.places or range(len(self.cells))
        return rows[self.path].map(dict(zip(self.cells, places, strict=True))).astype(float)

    def mark(self, axes: Axes, side: Literal["x", "y"] = "x") -> None:
        if self.places is None:
            slant: dict[str, Any] = {"rotation": 20, "ha": "right"} if side == "x" else {}
            getattr(axes, f"set_{side}ticks")(range(len(self.cells)), distinct(self.cells), **slant)
        elif self.logarithmic:
            axes.set(**{f"{side}scale": "log"})
        elif all(isinstance(cell, int) for cell in self.cells):
            axes.locator_params(axis=side, integer=True)

    @property
    def logarithmic(self) -> bool:
        """Values that span two powers of ten, and are not in equal steps."""
        places = np.unique(self.places or [0])
        return bool(
            places[0] > 0 and places[-1] >= 100 * places[0] and np.median(places) < places[-1] / 4
        )


def against(
    results: pd.DataFrame, swept: Swept, others: Sequence[Swept], ax: Axes | None
) -> Figure:
    """Each arm's mean, and the benchmarks, averaged over the other swept values.

    With seeds, the bars are Student's across them. Without, a lone point shows its own interval.
    """
    axes, handles, seeds = (
        panel(ax),
        list[Any](),
        [own.path for own in others if own.seed and len(own.cells) > 1],
    )
    styles = looks(results["arm"].unique() if "arm" in results else ())
    labels, barred = distinct(styles), False
    for arm, look in styles.items():
        own, rows = results[results["arm"] == arm], []
        for at, part in own.groupby(swept.at(own)):
            means = part.groupby(seeds)["mean"].mean().to_numpy() if seeds else part["mean"].mean()
            mean, half = np.mean(means), half_width(np.atleast_1d(means))
            ends = mean - part["ci95_low"].min(), part["ci95_high"].max() - mean
            rows.append((at, mean, *(ends if len(part) == 1 else (half, half))))
        at, mean, *errors = np.array(rows, float).T
        barred |= bool(np.isfinite(errors).any())
        look |= {} if swept.places else {"linestyle": ""}
        handles.append(
            axes.errorbar(at, mean, errors, capsize=2.5, markersize=4.5, linewidth=1.2, **look)
        )
    points = results.drop_duplicates("point")
    for index, (name, dash) in enumerate(zip(BENCHMARKS, _DASHES, strict=True)):
        theory = points.groupby(swept.at(points))[[name, f"{name}_upper_bound"]].mean()
        colour = GREY if styles else COLOURS[(4, 0, 1, 2, 3)[index]]
        style: dict[str, Any] = {"linestyle": dash, "linewidth": 0.9 if styles else 1.6}
        if swept.places and len(theory) > 1:
            axes.fill_between(
                theory.index, *theory.to_numpy().T, color=colour, alpha=0.12, linewidth=0
            )
        else:
            style = {"linestyle": "", "marker": "_1234"[index], "markersize": 12}
            axes.vlines(theory.index, *theory.to_numpy().T, color=colour, alpha=0.2, linewidth=8)
        handles += axes.plot(theory[name], color=colour, zorder=1, **style)
        labels.append(
            f"{name} ({'theory' if points[f'{name}_exact'].all() else 'shaded to its bound'})"
        )
    swept.mark(axes)
    title = "Means" if styles else "The benchmarks"
    title += ", averaged over the other swept values" * any(
        len(own.cells) > 1 for own in others if not own.seed
    )
    title += (", with 95% intervals" + " across seeds" * bool(seeds)) * barred
    title += ", averaged over seeds" * (bool(seeds) and not barred)
    dress(axes, plain(swept.label, 80), "sender's utility per round", title)
    return finish(axes, handles, labels, ax)


def worth(results: pd.DataFrame, swept: Swept, others: Sequence[Swept], ax: Axes | None) -> Figure:
    """`menu` less `no_reporting` within each game, with a line for each of the other values."""
    # How a game is simulated does not change its worth, and would count it twice.
    others = [
        own for own in others if len(own.cells) > 1 and not own.axis.startswith("simulation.")
    ]
    games = results.drop_duplicates([swept.path, *(own.path for own in others)])
    seeds, rest = ([own.path for own in others if own.seed == seed] for seed in (True, False))
    apart = bool(rest) and games.groupby(rest).ngroups <= _LINES
    lines: list[Any] = list(games.groupby(rest, sort=False)) if apart else [((), games)]
    axes, handles, columns = (
        panel(ax),
        [],
        ["reporting_worth", "reporting_worth_low", "reporting_worth_high"],
    )
    for colour, (_, own) in zip(palette(len(lines)), lines, strict=True):
        each = own.groupby([swept.at(own).rename(None), *seeds])[columns].mean()
        means, values = each.groupby(level=0).mean(), each[columns[0]]
        half = values.groupby(level=0).agg(lambda part: float(half_width(part.to_numpy())))
        if seeds and not apart:
            axes.plot(values.index.get_level_values(0), values, ".", color=colour, alpha=0.3)
        axes.vlines(
            means.index, means[columns[1]], means[columns[2]], color=colour, alpha=0.25, linewidth=6
        )
        line = "-" if swept.places else ""
        handles.append(
            axes.errorbar(
                means.index,
                means[columns[0]],
                half,
                fmt=f"o{line}",
                color=colour,
                markersize=4,
                capsize=2.5,
            )
        )
    axes.axhline(0, color=GREY, linewidth=0.6)
    swept.mark(axes)
    title = "The worth of reporting" + ", averaged over the other values" * (
        bool(rest) and not apart
    )
    title += "\nMeans over seeds, with 95% intervals" * bool(seeds)
    title += "\nPale bars are the bounds" * bool((games["reporting_worth_label"] != "exact").any())
    dress(axes, plain(swept.label, 80), "menu less no_reporting, per round", title)
    names = distinct(
        (", ".join(f"{p} = {v}" for p, v in zip(rest, key, strict=False)) for key, _ in lines), 60
    )
    return finish(axes, handles * apart, names, ax)


def heat_map(results: pd.DataFrame, across: Swept, up: Swept, show: str, ax: Axes | None) -> Figure:
    """Each cell lies around its values. One that failed is blank, and one not exact is marked."""
    axes, points = panel(ax, 7.0, 4.8), results.drop_duplicates("point")
    column, label = ("reporting_worth", "worth of reporting") if show == "worth" else (show, show)
    exact = (
        points["reporting_worth_label"] == "exact" if show == "worth" else points[f"{show}_exact"]
    )
    xs, ys = (np.unique(own.places or range(len(own.cells))).astype(float) for own in (across, up))
    cells = points[column].groupby([up.at(points), across.at(points)]).mean().unstack()
    values = cells.reindex(index=ys, columns=xs).to_numpy(float)
    mesh = axes.pcolormesh(
        _edges(xs, across.logarithmic), _edges(ys, up.logarithmic), values, cmap="viridis"
    )
    axes.figure.colorbar(mesh, ax=axes, label=f"{label}, per round")
    across.mark(axes)
    up.mark(axes, "y")
    marks = axes.plot(across.at(points[~exact]), up.at(points[~exact]), "x", color=COLOURS[1])
    title = label[0].upper() + label[1:] if show == "worth" else label
    title += ", averaged over the other swept values" * (len(points) > int(cells.count().sum()))
    dress(axes, plain(across.label, 80), plain(up.label, 60), title)
    return finish(axes, marks * (not exact.all()), ["not exact: see the table for its bounds"], ax)


def _edges(places: Floats, logarithmic: bool) -> Floats:
    if logarithmic:
        return np.exp(_edges(np.log(places), False))
    if len(places) == 1:
        return np.append(places - 0.5, places + 0.5)
    return np.concatenate([places[:1], (places[:-1] + places[1:]) / 2, places[-1:]])

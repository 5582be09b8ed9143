"""A run over its rounds: utility, regret, behaviour, and how a learner's menu moves."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mechanisms.basics import Ints
from mechanisms.basics.text import number
from mechanisms.display.benchmarks import Entries
from mechanisms.model.results.design import offer_words
from sim.display.plots.canvas import COLOURS, GREY, Canvas, looks, some
from sim.display.plots.curves import (
    LEAST_REGRET,
    draw_curve,
    draw_on_log_axes,
    draw_power,
    fit_height,
    log_height,
    off_log_axes,
    round_axis,
)
from sim.display.tables import benchmark_sets, comparator_words, digits, under_prior
from sim.results.intervals import Series
from sim.results.summary import ArmResult, Summary
from sim.results.sums import STEADY

if TYPE_CHECKING:
    from sim.display.comparison import Comparison

_RULER = 1.04
"""In widths of the axes: clear of the markers in which the arms end."""
_BANDED = 5
"""Replications. With fewer, a window's band is so wide that it hides the lines."""
_LEARNERS, _CHANCES = 4, 4
"""Arms on a page, and the chances that are drawn for each."""


def _draw_arms(
    canvas: Canvas, axes: Axes, table: pd.DataFrame, column: str, log_axes: bool
) -> list[tuple[str, Any]]:
    """Draw a column for each arm, and give the legend's keys."""
    arms = dict(list(table.groupby("arm", sort=False)))
    lines = [draw_curve(axes, arms[name], column, look) for name, look in looks(arms).items()]
    round_axis(axes, table["round"], log_axes)
    return list(zip(canvas.names(arms), lines, strict=True))


def utility(canvas: Canvas, summary: Summary, curves: pd.DataFrame, log_axes: bool) -> Figure:
    """Draw each arm's running mean with its 95% band, against the theoretical values."""
    axes, (heading, benchmarks) = canvas.panel(), _benchmarks_that_apply(summary)
    keys = _draw_arms(canvas, axes, curves, "mean", log_axes)
    levels = [level for entry in benchmarks.values() for level in (entry["value"], _bound(entry))]
    theory = {}
    for arm, look in zip(summary.arms.values(), looks(summary.arms).values(), strict=True):
        if arm.expected is not None and not np.isclose(arm.expected, levels, 1e-12, 0).any():
            theory[arm.expected] = axes.axhline(arm.expected, color=look["color"], ls=":", lw=0.8)
    if theory:
        keys.append(("an arm's own theory", axes.plot([], color=GREY, ls=":", lw=0.8)[0]))
    settled = curves.loc[curves["round"] >= summary.rounds / 25, "mean"]
    fit_height(axes, settled, levels, list(theory))
    _draw_benchmarks(canvas, axes, benchmarks, heading)
    title = "Utility over rounds"
    if not summary.stated_types:
        title += f"; grey lines are for the stated types{under_prior(summary)}"
    return canvas.finish(title, "round", "sender's running mean utility", keys)


def _benchmarks_that_apply(summary: Summary) -> tuple[str, Entries]:
    """Give a heading, and entries by label. If none apply, they are the run's own.

    For several kinds of receiver, only the two that are compared are drawn for each.
    """
    sets = benchmark_sets(summary)
    drawn = {
        "rational" if level is None else f"β = {level:g}": entries
        for level, entries, _ in [one for one in sets if one.apply] or sets[-1:]
    }
    if len(drawn) == 1:
        ((whom, benchmarks),) = drawn.items()
    else:
        whom, compared = "β: rationality", ("menu", "no_reporting")
        benchmarks = {f"{who}: {name}": drawn[who][name] for who in drawn for name in compared}
    if summary.worst_population:
        benchmarks = {**benchmarks, "menu, worst types": summary.worst_population}
    if summary.offers:
        whom += ",\n" + offer_words(summary.offers).replace(" and ", ",\n")
    return f"benchmarks\n({whom})", benchmarks


def _draw_benchmarks(canvas: Canvas, axes: Axes, benchmarks: Entries, heading: str) -> None:
    """Draw a line for each, shaded up to its bound, and name it on a ruler apart from the arms."""
    (bottom, top), shown = axes.get_ylim(), digits(benchmarks)
    axes.spines["right"].set(visible=True, color=GREY, position=("axes", _RULER))
    axes.text(_RULER, 1.04, heading, transform=axes.transAxes, color=GREY, weight="bold")
    heights = {
        name: (entry["value"] - bottom) / (top - bottom) for name, entry in benchmarks.items()
    }
    rising = sorted(heights, key=lambda name: -round(heights[name], 9))[::-1]
    step, place = 0.085 if canvas.narrow else 0.055, -1.0
    tie = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "relpos": (0, 0.5), "shrinkB": 0}
    for index, name in enumerate(rising):
        entry, label = benchmarks[name], canvas.name(name)
        axes.axhline(entry["value"], color=GREY, linestyle="--", linewidth=0.6, zorder=1)
        if not canvas.narrow:
            label += f" {'≈ ' if entry['estimate'] else ''}{number(entry['value'], shown)}"
        if not entry["exact"]:
            axes.axhspan(entry["value"], _bound(entry), color=GREY, alpha=0.08, linewidth=0)
            surety = "" if entry["upper_bound_95"] is None else ", 95%"
            label += f" (≤ {number(_bound(entry), shown)}{surety})"
        place = min(max(heights[name], place + step), 0.97 - step * (len(rising) - 1 - index))
        ends = (_RULER, heights[name]), (_RULER + 0.04, place)
        axes.annotate(label, *ends, "axes fraction", arrowprops=tie, color=GREY, va="center")


def _bound(entry: Any) -> float:
    """Give a benchmark's lowest bound: one at 95% confidence if it has one, or else the proven."""
    return float(
        entry["upper_bound"] if entry["upper_bound_95"] is None else entry["upper_bound_95"]
    )


def regret(
    canvas: Canvas, summary: Summary, curves: pd.DataFrame, log_axes: bool, column: str
) -> Figure:
    """Draw each arm's cumulative regret of either kind with its 95% band, and the root's rate."""
    axes, arms, keys = canvas.panel(), summary.arms, []
    scale = float(np.ptp(summary.sender_range)) or 1.0
    floor = LEAST_REGRET * scale
    for (name, look), label in zip(looks(arms).items(), canvas.names(arms), strict=True):
        curve = curves[curves["arm"] == name].dropna(subset=column)
        words = label if column == "regret" else f"{label}, {_own_regime(arms[name])}"
        if log_axes:
            line = draw_on_log_axes(axes, curve, column, look, floor)
            keys.append((words + off_log_axes(curve[column], floor), line))
        else:
            keys.append((words, draw_curve(axes, curve, column, look)))
    root = draw_power(axes, (1, summary.rounds), scale * summary.rounds**0.5, 0.5)
    keys.append(("√T" if scale == 1 else f"√T x {number(scale, 3)} (the payoff range)", root))
    if log_axes:
        log_height(axes, curves[column].clip(upper=scale), floor)
    round_axis(axes, curves["round"], log_axes)
    against = comparator_words(summary)
    if column != "regret":
        against = "the best of each arm's own regime"
        against += " in hindsight" if summary.comparator == "hindsight" else ""
    elif any(arm.regret_upper_bound != arm.regret for arm in arms.values()):
        against = "the best menu found (not proven optimal)"
    label = f"cumulative {column.replace('_', ' ')}{under_prior(summary)}"
    return canvas.finish(f"Regret against {against}", "round T", label, keys)


def _own_regime(arm: ArmResult) -> str:
    if arm.learning_regret is None:
        return "not known"
    words = "against one scheme" if arm.truthful_rate is None else "against a menu"
    proven = arm.learning_regret_upper_bound == arm.learning_regret
    return words if proven else f"{words} (not proven optimal)"


def window(canvas: Canvas, summary: Summary, windows: pd.DataFrame, log_axes: bool) -> Figure:
    """Draw each arm's mean over a moving window."""
    axes, width = canvas.panel(), windows["rounds"].iloc[-1]
    if summary.replications < _BANDED:
        windows = windows.assign(mean_low=np.nan, mean_high=np.nan)
    keys = _draw_arms(canvas, axes, windows, "mean", log_axes)
    # The first windows are shorter. They set the scale only if they are not mostly noise.
    full = windows["round"] >= width
    steady = full | (windows["rounds"] * summary.replications >= STEADY)
    fit_height(axes, windows.loc[steady, "mean"], windows.loc[full, ["mean_low", "mean_high"]])
    return canvas.finish(f"Utility over {_last(windows)}", "round", "sender's mean utility", keys)


def behaviour(canvas: Canvas, windows: pd.DataFrame, log_axes: bool) -> Figure:
    """Draw the shares of true reports and of advice followed, over a moving window."""
    titles = {"truthful_rate": "True reports", "obedience_rate": "Advice followed"}
    titles = {rate: title for rate, title in titles.items() if (windows[rate] < 1).any()} or titles
    for axes, rate in zip(canvas.panels(list(titles.values()), share=True), titles, strict=True):
        keys = _draw_arms(canvas, axes, windows, rate, log_axes)
        axes.set_ylim(-0.03, 1.03)
    return canvas.finish("", "round", f"share in {_last(windows)}", keys)


def _last(windows: pd.DataFrame) -> str:
    rounds = windows["rounds"].iloc[-1]
    return "the last round" if rounds == 1 else f"the last {rounds:,} rounds"


def difference(
    canvas: Canvas, pair: "Comparison", series: Series, ends: Ints, log_axes: bool
) -> Figure:
    """Draw the running mean of first less second, with its 95% band, 0 and the expected value."""
    axes, found = canvas.panel(), series.running()
    line = draw_curve(axes, {"round": ends} | found.columns("mean"), "mean", looks([0])[0])
    keys: list[tuple[str, Any]] = [(f"realized, ending at {number(pair.mean, 3)}", line)]
    title = "Arm {} less arm {}".format(*canvas.names([pair.first, pair.second], 28))
    if np.isnan(found.low).all():
        title += "\nNo band: these arms need two or more replications"
    else:
        keys.append((f"95% band, paired by {series.source}", axes.collections[-1]))
    axes.axhline(0, color=GREY, linewidth=0.8)
    if pair.expected is not None:
        level = axes.axhline(pair.expected, color=COLOURS[1], linestyle="--", linewidth=1.2)
        keys.append((f"expected, {number(pair.expected, 3)}", level))
    settled = ends >= ends[-1] / (100 if log_axes else 10)
    steady = settled | (series.counts.sum(axis=0) >= STEADY)
    fit_height(axes, found.mean[steady], found.low[settled], found.high[settled], 0, pair.expected)
    round_axis(axes, ends, log_axes)
    return canvas.finish(title, "round", f"difference in {pair.of}'s running mean utility", keys)


def movers(history: pd.DataFrame) -> list[str]:
    """Name the arms that held more than one menu."""
    counts = history.groupby("arm", sort=False)["round"].nunique()
    return list(counts.index[counts > 1])


def learning(canvas: Canvas, summary: Summary, history: pd.DataFrame) -> Figure:
    """Draw a panel for each such arm, with the chances that vary most. Most learning is early."""
    arms, cell = movers(history), ["report", "state", "signal"]
    if history["receiver"].nunique() > 1:
        cell.insert(0, "receiver")
    shown, moving = arms[:_LEARNERS], []
    for arm in shown:
        table = history[history["arm"] == arm].pivot_table("chance", "round", cell, fill_value=0)
        table.loc[summary.rounds] = table.iloc[-1]
        moving.append(table[table.std().nlargest(_CHANCES).index])
    styles, lines = looks(dict.fromkeys(names for table in moving for names in table)), {}
    for axes, table in zip(canvas.panels(canvas.names(shown), share=True), moving, strict=True):
        for names, chances in table.items():
            look = styles[names] | {"drawstyle": "steps-post", "markevery": [-1]}
            (lines[names],) = axes.plot(chances, **look)
        axes.set_ylim(-0.04, 1.04)
        round_axis(axes, (1, summary.rounds), log_axes=True)
    title = "The chances that move most, as report, state → signal"
    keys = [(_cell_label(canvas, names), line) for names, line in lines.items()]
    return canvas.finish(title + some(len(shown), len(arms), "arms"), "round", "chance", keys)


def _cell_label(canvas: Canvas, names: Any) -> str:
    *given, signal = (canvas.name(name, 16) for name in names if name)
    return f"{', '.join(given)} → {signal}"

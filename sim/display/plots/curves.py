"""Lines with bands over the rounds, for runs and sweeps alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mechanisms.basics.text import number
from sim.display.plots.canvas import GREY, short_number

LEAST_REGRET = 1e-4
"""Log axes stop at this share of the payoff range, so that rounding does not stretch them."""

_MARKED_ROWS = 5
"""Rows of marks for negative regret. More would reach the curves."""


def draw_curve(axes: Axes, curve: Any, column: str, look: Mapping[str, Any]) -> Line2D:
    """Draw a column against `round`, with its band if it has one, and a marker at its end."""
    if f"{column}_low" in curve:
        ends = curve[f"{column}_low"], curve[f"{column}_high"]
        axes.fill_between(curve["round"], *ends, color=look["color"], alpha=0.16, linewidth=0)
    return axes.plot(curve["round"], curve[column], markevery=[-1], **look)[0]


def draw_on_log_axes(
    axes: Axes, curve: pd.DataFrame, column: str, look: Mapping[str, Any], floor: float
) -> Line2D:
    """Draw a curve where it is above 0, and triangles along the foot where it is below `-floor`."""
    below = curve.loc[curve[column] <= -floor, "round"]
    if len(below):
        heights = np.full(len(below), 0.015 + 0.02 * (len(axes.lines) % _MARKED_ROWS))
        foot = axes.get_xaxis_transform()
        axes.scatter(below, heights, 10, look["color"], marker="v", linewidths=0, transform=foot)
    shown = curve.filter(like=column).where(curve[column] > 0, axis=0)
    return draw_curve(axes, shown.assign(round=curve["round"]), column, look)


def log_height(axes: Axes, values: "pd.Series[float]", floor: float) -> None:
    """Make the vertical axis logarithmic, from below the least value or else from `floor`."""
    if floor > 0 or values.max() > 0:
        bottom = np.fmax(floor, values[values > 0].min() / 2)
        axes.set_ylim(bottom, max(2 * bottom, axes.get_ylim()[1]))
        axes.set_yscale("log")
        axes.set_ylim(top=1.5 * axes.get_ylim()[1])


def off_log_axes(regrets: "pd.Series[float]", floor: float) -> str:
    """Give what a legend must add about a regret, if axes from `floor` up do not show it all."""
    least, most = regrets.min(), regrets.max()
    if least <= -floor and most <= 0:
        return f" (never above 0; ▼ negative, ends at {number(regrets.iloc[-1], 4)})"
    if least <= -floor:
        return " (negative where marked ▼)"
    return f" (never above {number(floor, 3) if most > 0 else 0})" if most <= floor else ""


def draw_power(axes: Axes, span: Any, end: float, power: float) -> Line2D:
    """Draw a multiple of x^power over a span of x, which ends at the height `end`."""
    at = np.geomspace(min(span), max(span), 200)
    dashes = 0, (7, 3)
    return axes.plot(at, end * (at / at[-1]) ** power, color=GREY, linestyle=dashes, lw=0.8)[0]


def round_axis(axes: Axes, rounds: Any, log_axes: bool) -> None:
    """Span the `rounds` that have points. A linear axis starts at 0."""
    first, last = np.min(rounds), np.max(rounds)
    axes.set_xscale("log" if log_axes else "linear")
    axes.set_xlim(first if log_axes else 0, max(2, last * (1.25 if log_axes else 1.025)))
    axes.xaxis.set_major_formatter(short_number)


def fit_height(axes: Axes, *values: Any) -> None:
    """Show these values. The first rounds swing widely, and would squeeze the rest."""
    shown = np.concatenate([np.ravel(part) for part in values]).astype(float)
    bottom, top = np.nanmin(shown), np.nanmax(shown)
    pad = 0.08 * (top - bottom or abs(top) or 1)
    axes.set_ylim(bottom - pad, top + pad)

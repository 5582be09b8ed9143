"""What more options earn, and what each type pays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mechanisms import Solution
from mechanisms.basics.text import number
from sim.display.plots.canvas import COLOURS, GREY, MOST_NAMES, Canvas
from sim.results.details import Details


def options(canvas: Canvas, limited: Sequence[Solution], whole: Solution, whom: str) -> Figure:
    """Draw the best menus of 1, 2, ... options, with each one's share of what the `whole` adds."""
    axes, counts = canvas.panel(), np.arange(1, len(limited) + 1)
    values = np.array([solution.value for solution in limited])
    (line,) = axes.plot(counts, values, "o-", color=COLOURS[0])
    unlimited = axes.axhline(whole.value, color=GREY, linestyle="--", zorder=1)
    keys: list[tuple[str, Any]] = [("the best menu of at most so many", line)]
    if not all(solution.exact for solution in limited):
        bounds = [solution.upper_bound for solution in limited]
        bars = axes.vlines(counts, values, bounds, color=COLOURS[0], linewidth=5, alpha=0.3)
        keys = [("the best found", line), ("up to its bound", bars)]
    keys.append(("an option for each type", unlimited))
    worth = whole.value - values[0]
    for count, value in zip(counts, values, strict=True):
        text = number(value, 4)
        if count > 1 and worth > 10 * whole._solved.tolerance(whole.value):
            text += f"\n{(value - values[0]) / worth:.0%} of the worth"
        axes.annotate(text, (count, value), (6, -5), textcoords="offset points", va="top")
    axes.set_xticks(counts)
    axes.set_xlim(0.8, len(limited) + 0.7)
    axes.margins(y=0.15)
    labels = "options", "sender's expected utility per round"
    return canvas.finish(f"What more options earn, from {whom}", *labels, keys)


def prices(canvas: Canvas, details: Details) -> Figure:
    """Draw what each type pays, and the most that it would. Two states put types in order."""
    assert details.prices is not None
    axes, (types,) = canvas.panel(), details.types
    paid, worth, beliefs = np.array(details.prices).T
    if len(details.states) == 2 and len(set(beliefs)) == len(types) > 1:
        places, xlabel = beliefs, f"belief in “{canvas.name(details.states[1])}”"
    else:
        places, xlabel = np.arange(len(types)), "type"
        canvas.name_ticks(axes.xaxis, types)
        axes.set_xlim(-0.5, len(types) - 0.5)
    size = 2 if len(types) > MOST_NAMES else 6
    (most,) = axes.plot(places, worth, "_", color=GREY, markersize=2 * size)
    (price,) = axes.plot(places, paid, "o", color=COLOURS[0], markersize=size)
    axes.set_ylim(bottom=-0.04 * worth.max())
    keys = [("what it pays", price), ("what the state is worth to it", most)]
    return canvas.finish("The price that each type pays", xlabel, "price", keys)

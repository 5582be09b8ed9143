"""What more options earn, and what each type pays."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mechanisms import Solution
from mechanisms.basics.text import number
from sim.display.plots.canvas import COLOURS, GREY, Canvas


def options(canvas: Canvas, limited: Sequence[Solution], whole: Solution, whom: str) -> Figure:
    """Draw the best menus of 1, 2, ... options, with each one's share of what the `whole` adds."""
    axes, counts = canvas.panel(), np.arange(1, len(limited) + 1)
    values = np.array([solution.value for solution in limited])
    (line,) = axes.plot(counts, values, "o-", color=COLOURS[0])
    unlimited = axes.axhline(whole.value, color=GREY, linestyle="--", zorder=1)
    keys = [("the best menu of at most so many", line), ("an option for each type", unlimited)]
    if not all(solution.exact for solution in limited):
        bounds = [solution.upper_bound for solution in limited]
        bars = axes.vlines(counts, values, bounds, color=COLOURS[0], linewidth=5, alpha=0.3)
        keys = [("the best found", line), ("up to its bound", bars), keys[1]]  # type: ignore[list-item]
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


def prices(canvas: Canvas, solution: Solution) -> Figure:
    """Draw what each type pays, and the most that it would. Two states put types in order."""
    game, axes = solution._solved, canvas.panel()
    (view,), (types,), (menu,) = game.viewpoints, game.type_names, solution.menu.marginals
    (strategy,) = game.responses(menu, honest=solution.benchmark == "known_types")
    paid = strategy.payments(menu)
    worth = view.losses.sum(axis=1).min(axis=1) * view.stakes
    beliefs = view.beliefs[:, -1]
    if len(game.states) == 2 and len(set(beliefs)) == len(types) > 1:
        order, xlabel = beliefs.argsort(), f"belief in “{canvas.name(game.states[1])}”"
        (most,) = axes.plot(beliefs[order], worth[order], "--", color=GREY)
        (price,) = axes.plot(beliefs, paid, "o", color=COLOURS[0], markersize=3)
    else:
        xlabel = "type"
        (most,) = axes.plot(worth, "_", color=GREY, markersize=20)
        (price,) = axes.plot(paid, "o", color=COLOURS[0])
        canvas.name_ticks(axes.xaxis, list(types))
        axes.set_xlim(-0.5, len(types) - 0.5)
    keys = [("what it pays", price), ("what the state is worth to it", most)]
    return canvas.finish("The price that each type pays", xlabel, "price", keys)

"""The benchmarks side by side, the utilities that can be reached, and who is tempted to lie."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mechanisms.basics.text import number
from mechanisms.display.benchmarks import Entries, receivers
from sim.display.plots.canvas import COLOURS, GREY, Canvas
from sim.display.plots.maps import draw_map, has_room, map_height, write_in
from sim.display.tables import digits


def benchmarks(canvas: Canvas, entries: Entries, rationality: float | None, design: str) -> Figure:
    """Draw a dot at each value, with a bar up to its bound. `design` ends the title."""
    axes, shown = canvas.panel(2.5 * len(entries)), digits(entries)
    for row, entry in enumerate(entries.values()):
        value, bound = entry["value"], entry["upper_bound"]
        axes.hlines(row, value, bound, color=COLOURS[0], linewidth=5, alpha=0.3)
        axes.plot(value, row, "o", color=COLOURS[0])
        text = f"≈ {number(value, shown)}" if entry["estimate"] else number(value, shown)
        if not entry["exact"]:
            text += f" (≤ {number(bound, shown)})"
        axes.annotate(text, (value, row), (0, 5), textcoords="offset points", ha="center")
    canvas.name_ticks(axes.yaxis, list(entries))
    axes.set_ylim(len(entries) - 0.5, -0.8)
    axes.margins(x=0.15)
    axes.grid(axis="y", color="#eeeeee")
    title = f"The benchmarks, for {receivers(rationality)}{design}"
    return canvas.finish(title, "sender's expected utility per round")


def payoff_set(
    canvas: Canvas,
    sets: Mapping[str, pd.DataFrame],
    marks: Mapping[str, tuple[float, float, float]],
) -> Figure:
    """Draw the sets. Each mark has the sender's utility, and the receiver's least and most."""
    axes, keys = canvas.panel(), list[tuple[str, Any]]()
    for (label, corners), colour, dash in zip(sets.items(), COLOURS, ("-", "--"), strict=False):
        tint = 0.75 + 0.25 * np.array(to_rgb(colour))  # opaque, so that the two do not blend
        (area,) = axes.fill(corners["sender"], corners["receiver"], fc=tint, ec=colour, ls=dash)
        keys.append((label, area))
    # Each marker is smaller than the last, so that those which coincide can all be seen.
    for index, (name, (sender, low, high)) in enumerate(marks.items()):
        face, size = "white" if index % 2 else "#bbbbbb", canvas.size * (1.4 - 0.22 * index)
        shape = "k" + "^osDv"[index % 5] + ("-" if low < high else "")
        (mark,) = axes.plot([sender] * 2, [low, high], shape, ms=size, mfc=face, mew=0.8)
        keys.append((canvas.name(name) + (" (all its optima)" if low < high else ""), mark))
    axes.margins(0.08)
    labels = "sender's expected utility", "receiver's expected utility"
    return canvas.finish("The utilities that can be reached", *labels, keys)


def temptation(canvas: Canvas, prices: pd.DataFrame, types: Sequence[str]) -> Figure:
    """Draw the lies that cost a type nothing, coloured by what they cost the sender."""
    lies = prices[(prices["deviation"] == "lie") & (prices["slack"] <= 0)]
    axes, cells = canvas.panel(4 + map_height(len(types))), np.full((len(types),) * 2, np.nan)
    rows, columns = (list(map(list(types).index, lies[key])) for key in ("type", "report"))
    cells[rows, columns] = lies["price"]
    top, unique = lies["price"].max(), lies["unique"].fillna(False)
    colours = mpl.colormaps["Oranges"].with_extremes(under="#dddddd")
    limits = {"vmin": 1e-300, "vmax": top if top > 0 else 1}
    image = draw_map(canvas, axes, cells, types, types, cmap=colours, **limits)
    if top > 0:
        axes.figure.colorbar(image, ax=axes, label="shadow price")
    xlabel = "poses as"
    if has_room(canvas, cells, 8):
        for row, column, price, sure in zip(rows, columns, lies["price"], unique, strict=True):
            text = number(price, 3) + ("" if sure else "*")
            write_in(axes, row, column, text, dark=price > 0.6 * top)
        xlabel += "" if unique.all() else "    (* not unique)"
    meanings = {
        "tempted, at a price": colours(0.6),
        "indifferent, at no price": "#dddddd",
        "not tempted": "white",
    }
    keys = [(words, Patch(fc=colour, ec=GREY, lw=0.5)) for words, colour in meanings.items()]
    return canvas.finish("Who is tempted to pose as whom", xlabel, "true type", keys)

"""Posteriors over the regions of best responses, and the concavification picture."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mechanisms.basics import Floats, upper_hull
from mechanisms.display.benchmarks import Entries
from sim.display.plots.canvas import COLOURS, GREY, Canvas, palette, some
from sim.display.plots.maps import action_keys
from sim.results.details import Details, Split

_TRIANGLES = 9
"""Types that fit on a page."""
_CORNERS = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])


def posteriors(canvas: Canvas, details: Details) -> Figure:
    """Draw each type's prior, split into posteriors whose areas are their chances."""
    assert details.posteriors is not None
    states, colours, xlabel = details.states, palette(len(details.actions)), ""
    splits = details.posteriors["types"][: None if len(states) == 2 else _TRIANGLES]
    regions = [_regions(np.array(split["payoffs"])) for split in splits]
    names = [split["name"] for split in splits]
    if len(states) == 2:
        axes = canvas.panel(2 + 2.3 * len(splits))
        for row, split in enumerate(splits):
            for action, corners in regions[row].items():
                span = corners[:, 1].min(), np.ptp(corners[:, 1])
                axes.broken_barh([span], (row - 0.35, 0.7), color=colours[action], alpha=0.25, lw=0)
            prior = _draw_split(canvas, axes, split, colours, np.array([[0, row], [1, row]]))
        canvas.name_ticks(axes.yaxis, names, longest=52)
        axes.set(xlim=(-0.05, 1.05), ylim=(len(splits) - 0.5, -0.5))
        xlabel = f"posterior of “{canvas.name(states[1])}”"
    else:
        panels = canvas.panels(canvas.names(names, 52), height=9 if canvas.narrow else 11)
        corner_names = canvas.names(states, canvas.fits(min(canvas.panel_width, 2.2)) // 2 + 1)
        for axes, split, parts in zip(panels, splits, regions, strict=True):
            for action, corners in parts.items():
                axes.fill(*(corners @ _CORNERS).T, color=colours[action], alpha=0.25, lw=0)
            prior = _draw_split(canvas, axes, split, colours, _CORNERS)
            places = (-0.09, -0.14, "left"), (1.09, -0.14, "right"), (0.5, 1, "center")
            for (x, y, side), state in zip(places, corner_names, strict=True):
                axes.text(x, y, state, ha=side, va="center")
            axes.set(xlim=(-0.09, 1.09), ylim=(-0.2, 1.08), aspect="equal")
            axes.set_axis_off()
    used = sorted(set().union(*regions, *(split["actions"] for split in splits)))
    keys = [*action_keys(canvas, details.actions, used, colours), ("prior", prior)]
    title = "Posteriors over the regions of best responses"
    title += some(len(splits), details.posteriors["count"], "types")
    return canvas.finish(title, xlabel, keys=keys)


def _draw_split(
    canvas: Canvas, axes: Axes, split: Split, colours: list[Any], corners: Floats
) -> Any:
    """Draw the posteriors with a line to each, and return the prior's mark."""
    points, prior = np.array(split["beliefs"]) @ corners, np.array(split["prior"]) @ corners
    axes.add_collection(LineCollection([[prior, point] for point in points], colors=GREY, lw=0.6))
    areas = 8 + (120 if canvas.narrow else 260) * np.array(split["chances"])
    inks = [colours[action] for action in split["actions"]]
    axes.scatter(points[:, 0], points[:, 1], areas, inks, edgecolors="white", zorder=3)
    return axes.plot(*prior, "x", color="black", markersize=5, zorder=4)[0]


def _regions(payoffs: Floats) -> dict[int, Floats]:
    """Find, for each action that is ever best, the corners of the beliefs at which it is.

    The simplex is clipped by one half-space after another (Sutherland and Hodgman's method).
    """
    regions = {}
    for action, paid in enumerate(payoffs.T):
        corners = list(np.eye(len(paid)))
        for lead in paid - payoffs.T:
            kept = []
            for here, there in zip(corners, corners[1:] + corners[:1], strict=True):
                ahead, then = here @ lead, there @ lead
                if ahead >= 0:
                    kept.append(here)
                if (ahead >= 0) != (then >= 0):
                    kept.append(here + (there - here) * ahead / (ahead - then))
            corners = kept
        if corners:
            regions[action] = np.array(corners)
    return regions


def concavification(canvas: Canvas, benchmarks: Entries, details: Details) -> Figure:
    """Draw the sender's utility by posterior. Its concave envelope gives `no_reporting`."""
    axes, data, prior = canvas.panel(), details.concavification, details.prior[1]
    assert data is not None
    kinks, ink = np.array(data["kinks"]), COLOURS[1]
    pieces = axes.add_collection(LineCollection(data["pieces"], colors=GREY, linewidths=2))
    axes.axvline(prior, color=GREY, linestyle=":", linewidth=0.8)
    (envelope,) = axes.plot(*kinks[upper_hull(*kinks.T)].T, "--", color=ink, linewidth=1.3)
    (split,) = axes.plot(*np.transpose(data["split"]), "o", color=ink, markerfacecolor="white")
    (scheme,) = axes.plot(prior, benchmarks["no_reporting"]["value"], "s", color=ink, markersize=9)
    (menu,) = axes.plot(prior, benchmarks["menu"]["value"], "o", color=COLOURS[0], markersize=5)
    keys = {
        "utility at each posterior": pieces,
        "concave envelope": envelope,
        "posteriors of the best scheme": split,
        "no_reporting, at the prior": scheme,
        "menu, at the prior": menu,
    }
    xlabel = f"posterior of “{canvas.name(details.states[1])}”"
    return canvas.finish("Concavification", xlabel, "sender's expected utility", keys.items())

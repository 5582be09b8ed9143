"""A sweep's results against one swept value."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from mechanisms.planning import BENCHMARKS
from sim.display.plots.style import GREY, distinct, dress, finish, looks, new_figure, plain
from sim.results.statistics import half_width

_DASHES = [(0, (1, 1.5)), "-", (0, (5, 2)), (0, (4, 1.5, 1, 1.5)), (0, (1, 4))]


def against(results: pd.DataFrame, path: str) -> Figure:
    """Each arm's mean, and the benchmarks.

    A value with one point shows that point's 95% interval. A value that several points share
    shows their mean, and Student's interval across them.
    """
    figure, numeric = new_figure(), pd.api.types.is_numeric_dtype(results[path])
    axes, values = figure.subplots(), list(results[path].unique())
    place = results[path].astype(float) if numeric else results[path].map(values.index)
    handles: list[Any] = []
    moves = []
    shared, styles = False, looks(results["arm"].unique())
    labels = distinct(styles)
    # Arms are set a few points apart, so that their bars do not hide each other.
    nudges = 3 / 72 * (np.arange(len(styles)) - (len(styles) - 1) / 2)
    for nudge, (arm, look) in zip(nudges, styles.items(), strict=True):
        rows = []
        for at, own in results[results["arm"] == arm].groupby(place):
            mean, half = own["mean"].mean(), half_width(own["mean"].to_numpy())
            ends = mean - own["ci95_low"].min(), own["ci95_high"].max() - mean
            rows.append((at, mean, *(ends if len(own) == 1 else (half, half))))
            shared |= len(own) > 1
        at, mean, *errors = np.array(rows, float).T
        handles.append(
            axes.errorbar(at, mean, errors, capsize=2.5, markersize=4.5, linewidth=1.2, **look)
        )
        moves.append((handles[-1], offset_copy(axes.transData, figure, x=nudge)))
    points = results.drop_duplicates("point")
    for name, dash in zip(BENCHMARKS, _DASHES, strict=True):
        theory = points.groupby(place)[[name, f"{name}_upper_bound"]].mean()
        lone = "_" if len(theory) == 1 else ""
        handles += axes.plot(
            theory[name], color=GREY, linestyle=dash, marker=lone, linewidth=0.9, zorder=1
        )
        axes.fill_between(
            theory.index, theory.iloc[:, 0], theory.iloc[:, 1], color=GREY, alpha=0.1, linewidth=0
        )
        labels.append(
            f"{name} ({'theory' if points[f'{name}_exact'].all() else 'shaded to its bound'})"
        )
    if not numeric:
        axes.set_xticks(range(len(values)), distinct(values), rotation=20, ha="right")
    elif place.min() > 0 and place.max() >= 100 * place.min():
        axes.set_xscale("log")
    elif pd.api.types.is_integer_dtype(results[path]):
        axes.locator_params(axis="x", integer=True)
    axes.autoscale_view()
    for bars, moved in moves:
        for artist in bars.get_children():
            artist.set_transform(moved)
    title = (
        "Means over the other swept values, with 95% intervals"
        if shared
        else "Means with 95% intervals"
    )
    dress(axes, plain(path, 80), "sender's utility per round", title)
    return finish(figure, handles, labels)

"""How a learner's menu moves over the rounds."""

from collections.abc import Mapping
from typing import Any, cast

import pandas as pd
from matplotlib.figure import Figure

from sim.display.plots.rounds import round_axis
from sim.display.plots.style import COLOURS, distinct, dress, finish, new_figure, plain

_PANELS, _LINES = 4, 7
"""Arms on a page, and as many chances in each as there are colours."""
_CELL = ["receiver", "report", "state", "signal"]


def movers(history: pd.DataFrame) -> list[str]:
    """The arms that held more than one menu."""
    counts = history.groupby("arm", sort=False)["round"].nunique()
    return list(counts.index[counts > 1])


def menus(summary: Mapping[str, Any], history: pd.DataFrame) -> Figure:
    """A panel for each such arm, with the chances that vary most. Most learning comes early."""
    arms, many = movers(history), history["receiver"].nunique() > 1
    shown = arms[:_PANELS]
    figure = new_figure(8.6, 0.5 + 2.1 * len(shown))
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for axes, arm, title in zip(panels, shown, distinct(shown), strict=True):
        table = history[history["arm"] == arm].pivot_table("chance", "round", _CELL, fill_value=0)
        table.loc[summary["rounds"]] = table.iloc[-1]
        chosen = table[table.std().sort_values(ascending=False, kind="stable").index[:_LINES]]
        for colour, (cell, chances) in zip(COLOURS, chosen.items(), strict=False):
            receiver, report, state, signal = (
                plain(name, 16) for name in cast(tuple[str, ...], cell)
            )
            label = ", ".join(filter(None, [receiver * many, report, state])) + f" → {signal}"
            axes.step(
                chances.index, chances, where="post", color=colour, linewidth=1.2, label=f" {label}"
            )
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8.5)
        axes.set_ylim(-0.04, 1.04)
        round_axis(axes, summary["rounds"], log_axes=True)
        dress(axes, "round" * (axes is panels[-1]), "chance", title)
    some = f" (the first {_PANELS} of {len(arms)} arms)" * (len(arms) > _PANELS)
    figure.suptitle(f"The chances that move most, as report, state → signal{some}", fontsize=11)
    return finish(axes)

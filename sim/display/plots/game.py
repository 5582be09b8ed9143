"""The menu, what each type reports and earns, and the concavification picture."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mechanisms.basics import Floats, upper_hull
from sim.display.plots.style import COLOURS, GREY, distinct, dress, finish, looks, new_figure, plain

_PANELS = 12
"""Four rows of three fill a page."""
_LABELS = 16
"""Names that fit along a panel's side."""
_REPORT_PANELS = 4
"""Side by side, at a readable size."""


def menu(summary: Mapping[str, Any], details: Mapping[str, Any]) -> Figure:
    """A panel for each type's scheme; or for each receiver's menu, with equal ones shown once."""
    states, actions = details["states"], details["actions"]
    if details["many"]:
        keys = [repr(pair) for pair in zip(details["types"], details["menu"], strict=True)]
        first = {key: index for index, key in reversed(list(enumerate(keys)))}
        panels = [
            (
                plain(details["receivers"][i]) + f" (+{n - 1} alike)" * (n > 1),
                details["menu"][i],
                details["types"][i],
                states,
            )
            for key, n in Counter(keys).items()
            for i in [first[key]]
        ]
        title = f"the chance of being told “{plain(actions[1])}”, by report and state"
    else:
        schemes = zip(distinct(details["types"][0], 20), details["menu"], strict=True)
        panels = [(f"report: {kind}", scheme, states, actions) for kind, scheme in schemes]
        title = "the chance of each recommendation, by state"
    shown = panels[:_PANELS]
    across = min(len(shown), 3)
    down = -(-len(shown) // across)
    tall = min(_LABELS, max(len(rows) for _, _, rows, _ in shown))
    figure = new_figure(max(7.0, 2.9 * across), 0.5 + down * (1.1 + 0.27 * tall))
    for place, (name, chances, rows, columns) in enumerate(shown, 1):
        _heatmap(figure.add_subplot(down, across, place), np.array(chances), rows, columns, name)
    best = "The optimal menu" if summary["benchmarks"]["menu"]["exact"] else "The best menu found"
    more = f"\n(the first {_PANELS} of {len(panels)})" if len(panels) > _PANELS else ""
    figure.suptitle(f"{best}: {title}{more}", fontsize=11)
    return finish(figure)


def types(summary: Mapping[str, Any], details: Mapping[str, Any]) -> Figure:
    """Who reports what in each arm with reports, and what each type earns in every arm."""
    outcomes = pd.DataFrame(details["outcomes"])
    every = list(dict.fromkeys(kind for names in details["types"] for kind in names))
    names = every[:_LABELS]
    reporting = list(dict.fromkeys(outcomes.loc[outcomes["reports"].map(bool), "arm"]))
    panels, height = reporting[:_REPORT_PANELS], 1.5 + 0.3 * max(3, len(names))
    figure = new_figure(max(7.0, 2.9 * len(panels)), 0.4 + height * (2 if panels else 1))
    grid = figure.add_gridspec(2 if panels else 1, max(1, len(panels)))
    titles = distinct(panels, 20)
    for place, arm in enumerate(panels):
        own = outcomes[outcomes["arm"] == arm]
        counts = pd.DataFrame(list(own["reports"]), own["type"]).groupby(level=0).sum()
        shares = (
            counts.div(counts.sum(axis=1), axis=0)
            .reindex(columns=names, fill_value=0)
            .reindex(names)
        )
        axes = figure.add_subplot(grid[0, place])
        _heatmap(axes, shares.to_numpy(float), names, names, f"arm: {titles[place]}")
        axes.set(xlabel="report", ylabel="true type" if place == 0 else "")
    axes, handles = figure.add_subplot(grid[-1, :]), []
    outcomes["total"] = outcomes["receiver_mean"] * outcomes["rounds"]
    styles = looks(summary["arms"])
    for index, (arm, look) in enumerate(styles.items()):
        sums = (
            outcomes[outcomes["arm"] == arm]
            .groupby("type")[["total", "rounds"]]
            .sum()
            .reindex(names)
        )
        rows = np.arange(len(names)) + 0.6 * ((index + 0.5) / len(styles) - 0.5)
        dots = look["marker"]
        handles += axes.plot(sums["total"] / sums["rounds"], rows, dots, color=look["color"])
    axes.set_yticks(range(len(names)), distinct(names))
    axes.set_yticks(np.arange(len(names)) + 0.5, minor=True)
    axes.grid(axis="y", which="minor", color="#dddddd")
    axes.tick_params(axis="y", which="both", length=0)
    axes.set_ylim(len(names) - 0.5, -0.5)
    if panels:
        some = f" (the first {len(panels)} of {len(reporting)} arms)" * (
            len(reporting) > len(panels)
        )
        figure.suptitle(f"Who reports what{some}", fontsize=11)
    notes = ", pooled over receivers" * details["many"]
    notes += f" (the first {_LABELS} of {len(every)})" * (len(every) > _LABELS)
    dress(axes, "receiver's mean utility per round", "", f"What each type earns{notes}")
    return finish(figure, handles, distinct(styles))


def concavification(summary: Mapping[str, Any], details: Mapping[str, Any]) -> Figure:
    """The sender's utility by posterior. Its concave envelope at the prior is `no_reporting`."""
    figure, data, prior = new_figure(), details["concavification"], details["prior"][1]
    axes, (kinks, split) = figure.subplots(), (np.array(data[key]) for key in ("kinks", "split"))
    values = {name: entry["value"] for name, entry in summary["benchmarks"].items()}
    pieces = axes.add_collection(LineCollection(data["pieces"], colors=GREY, linewidths=2))
    axes.axvline(prior, color=GREY, linestyle=":", linewidth=0.8)
    marks = {
        "utility at each posterior": pieces,
        "concave envelope": axes.plot(
            *kinks[upper_hull(*kinks.T)].T, "--", color=COLOURS[1], linewidth=1.3
        )[0],
        "posteriors of the best scheme": axes.plot(
            *split.T, "o", color=COLOURS[1], markerfacecolor="white"
        )[0],
        "no_reporting, at the prior": axes.plot(
            prior, values["no_reporting"], "s", color=COLOURS[1], markersize=9
        )[0],
        "menu, at the prior": axes.plot(prior, values["menu"], "o", color=COLOURS[0], markersize=5)[
            0
        ],
    }
    dress(
        axes,
        f"posterior of “{plain(details['states'][1])}”",
        "sender's expected utility",
        "Concavification",
    )
    return finish(figure, list(marks.values()), list(marks))


def _heatmap(
    axes: Axes, chances: Floats, rows: Sequence[str], columns: Sequence[str], title: str
) -> None:
    image = axes.imshow(
        chances, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="nearest"
    )
    crowded = sum(map(len, columns)) > 24
    if len(columns) <= _LABELS:
        slant: dict[str, Any] = (
            {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        )
        axes.set_xticks(range(len(columns)), distinct(columns), **slant)
    if len(rows) <= _LABELS:
        axes.set_yticks(range(len(rows)), distinct(rows))
    axes.set_title(title, fontsize=10)
    axes.tick_params(labelsize=8.5, length=0)
    axes.spines[:].set_color("#bbbbbb")
    if len(rows) <= _LABELS and len(columns) <= 10:
        for row, column in np.argwhere(chances > 0):
            chance = chances[row, column]
            label = (
                "1"
                if chance == 1
                else "≈0"
                if chance < 0.005
                else "≈1"
                if chance > 0.995
                else f"{chance:.2f}"
            )
            ink, size = "white" if chance > 0.55 else "black", 8.5 if len(columns) <= 6 else 5.5
            axes.text(column, row, label, ha="center", va="center", color=ink, fontsize=size)
    else:
        axes.figure.colorbar(image, ax=axes)

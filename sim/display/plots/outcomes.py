"""What the receivers reported, did and earned."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from mechanisms.basics.text import distinct_names
from sim.display.plots.canvas import MOST_NAMES, Canvas, looks, palette, some
from sim.display.plots.maps import action_keys, coordinates, draw_chances, map_height
from sim.results.details import Details
from sim.results.measures import SITUATION_BINS, even_ends

_REPORT_PANELS = 4
"""Side by side, at a readable size."""
_PANELS = 9
"""As many as fill a page."""


def liars(details: Details) -> list[str]:
    """Name the arms in which some report was false."""
    lied = (row["arm"] for row in details.outcomes if row["reports"].keys() - {row["type"]})
    return list(dict.fromkeys(lied))


def reports(canvas: Canvas, details: Details) -> Figure:
    """Draw who reports what, in each of those arms."""
    outcomes, arms = pd.DataFrame(details.outcomes), liars(details)
    names, shown = distinct_names(details.types), arms[:_REPORT_PANELS]
    titles = [f"arm: {name}" for name in canvas.names(shown)]
    panels = canvas.panels(titles, 1 if canvas.narrow else 2, map_height(len(names)))
    for axes, arm in zip(panels, shown, strict=True):
        rows = outcomes[outcomes["arm"] == arm]
        counts = pd.DataFrame(list(rows["reports"]), rows["type"]).groupby(level=0).sum()
        shares = counts.div(counts.sum(axis=1), axis=0).reindex(columns=names, fill_value=0)
        draw_chances(canvas, axes, shares.reindex(names).to_numpy(float), names, names)
    title = "Who reports what" + some(len(shown), len(arms), "arms")
    return canvas.finish(title, "report", "true type")


def types(canvas: Canvas, details: Details) -> Figure:
    """Draw what each type earns in every arm.

    Over many receivers the intervals' ends are averaged too, which is wide enough however their
    payoffs are correlated.
    """
    rows, columns = pd.DataFrame(details.outcomes), ["receiver_mean", "ci95_low", "ci95_high"]
    cells = [rows["arm"], rows["type"]]
    weighted = rows[columns].astype(float).mul(rows["rounds"], axis=0)
    table = weighted.groupby(cells).sum().mask(weighted.isna().groupby(cells).any())
    table = table.div(rows["rounds"].groupby(cells).sum(), axis=0)
    names, styles, lines = distinct_names(details.types), looks(rows["arm"].unique()), []
    axes, values, few = canvas.panel(), coordinates(names), len(names) <= MOST_NAMES // 2
    for index, (arm, look) in enumerate(styles.items()):
        mean, low, high = table.loc[arm].reindex(names).to_numpy().T
        places = np.arange(len(names)) + 0.7 * ((index + 0.5) / len(styles) - 0.5)
        places = places if few or values is None else values
        bars = axes.errorbar(
            places, mean, np.abs([mean - low, high - mean]), **look | {"linestyle": ""}
        )
        lines.append(bars.lines[0])
    if few or values is None:
        canvas.name_ticks(axes.xaxis, names)
    if few:
        axes.set_xticks(np.arange(len(names) - 1) + 0.5, minor=True)
        axes.grid(axis="x", which="minor", color="#dddddd")
    title = "What each type earns" + (", pooled over receivers" if details.many else "")
    if table["ci95_low"].notna().any():
        title += ", with 95% intervals"
    keys = zip(canvas.names(styles), lines, strict=True)
    return canvas.finish(title, "type", "receiver's mean utility per round", keys)


def situations(canvas: Canvas, details: Details, rounds: int) -> Figure:
    """Draw the share of each situation over the rounds, with a panel for each of the first arms."""
    arms, names = list(details.situation_shares)[:_PANELS], list(details.situations)
    edges = np.append(0, even_ends(rounds, SITUATION_BINS))
    colours = list(colormaps["viridis"](np.linspace(0.25, 0.95, len(names))))  # they differ in grey
    for axes, arm in zip(canvas.panels(canvas.names(arms), share=True), arms, strict=True):
        shares = np.array(details.situation_shares[arm])
        to_the_end = np.column_stack([shares, shares[:, -1]])
        axes.stackplot(edges, to_the_end, colors=colours, step="post", lw=0)
        axes.set(xlim=(0, rounds), ylim=(0, 1))
    keys = action_keys(canvas, names, range(len(names)), colours)
    title = "The situations" + some(len(arms), len(details.situation_shares), "arms")
    return canvas.finish(title, "round", "share of rounds", keys)


def actions(canvas: Canvas, details: Details) -> Figure:
    """Draw the share of each action in every arm."""
    shares = np.array(list(details.action_shares.values()))
    axes, colours = canvas.panel(1.3 * map_height(len(shares))), palette(shares.shape[1])
    starts, used = shares.cumsum(axis=1) - shares, np.flatnonzero(shares.any(axis=0))
    box = {"color": "white", "alpha": 0.75, "pad": 1, "lw": 0}
    least = 8 / canvas.fits(canvas.panel_width) if len(shares) <= MOST_NAMES else np.inf
    for action in used:
        column = shares[:, action]
        bars = axes.barh(range(len(shares)), column, 0.7, starts[:, action], color=colours[action])
        texts = [f"{share:.0%}" if share > least else "" for share in column]
        axes.bar_label(bars, texts, label_type="center", bbox=box)
    canvas.name_ticks(axes.yaxis, list(details.action_shares))
    axes.set(xlim=(0, 1), ylim=(len(shares) - 0.5, -0.5))
    keys = action_keys(canvas, details.actions, used, colours)
    return canvas.finish("What the receivers do", "share of all actions taken", "arm", keys)

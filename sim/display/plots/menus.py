"""A menu in one picture, whatever the size of the game."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mechanisms.basics import Floats
from mechanisms.showing import merged_rows
from sim.display.plots.maps import LABELS, heatmap, name_ticks
from sim.display.plots.style import (
    distinct,
    entitle,
    finish,
    palette,
    panel,
    panels,
    plain,
)

_PANELS = 9
"""Three rows of three fill a page."""


def menu(details: Mapping[str, Any], chances: Any, title: str, ax: Axes | None = None) -> Figure:
    """`chances` are shaped like the menu in `details`. Types with the same scheme are merged."""
    states, actions, many = details["states"], details["actions"], details["many"]
    rows = merged_rows(details["receivers"], details["types"], chances if many else [chances])
    names = [f"{who}: {kinds}" if many else kinds for who, kinds, _ in rows]
    schemes = np.array([own for *_, own in rows])
    if many or len(actions) == 2:
        axes = panel(ax, 7.0, 1.6 + 0.25 * min(len(rows), LABELS))
        heatmap(axes, schemes if many else schemes[..., 1], names, states)
        axes.set(xlabel="state", ylabel="receiver: type" if many else "type")
        entitle([axes], f"{title}: the chance of “{plain(actions[1])}”")
        return finish(axes, ax=ax)
    if len(rows) > _PANELS or (ax is not None and len(rows) > 1):
        return _likeliest(schemes, names, states, actions, title, ax)
    drawn = panels(ax, len(rows), 3, 2.9, 1.1 + 0.25 * min(len(states), LABELS))
    for axes, name, scheme in zip(drawn, distinct(names, 24), schemes, strict=True):
        heatmap(axes, scheme, states, actions, name)
    entitle(drawn, f"{title}: the chance of each action, by state")
    return finish(drawn[0], ax=ax)


def _likeliest(
    schemes: Floats,
    names: list[str],
    states: list[str],
    actions: list[str],
    title: str,
    ax: Axes | None,
) -> Figure:
    axes, colours = panel(ax, 7.0, 2.2 + 0.22 * min(len(names), LABELS)), palette(len(actions))
    image, chosen = to_rgba_array(colours), schemes.argmax(axis=2)
    order = np.lexsort(chosen.T[::-1])
    image = image[chosen]
    image[..., 3] = schemes.max(axis=2)
    axes.imshow(image[order], aspect="auto", interpolation="nearest")
    name_ticks(axes, [names[row] for row in order], states)
    axes.set(xlabel="state", ylabel="type, sorted by its scheme")
    entitle([axes], f"{title}: the likeliest action, paler if less sure")
    used = np.unique(chosen)
    used = used[:: -(-len(used) // LABELS)]
    return finish(
        axes, [Patch(color=colours[a]) for a in used], distinct(actions[a] for a in used), ax
    )


def margin_menus(details: Mapping[str, Any], ax: Axes | None = None) -> Figure:
    """The optimal menu and those with margins, as if each one's types were other types."""
    menus = {"optimal": details["menu"]} | details["margin_menus"]
    rows = [
        (f"{label}, {who}" if details["many"] else label, kinds, own)
        for label, chances in menus.items()
        for who, kinds, own in merged_rows(
            details["receivers"], details["types"], chances if details["many"] else [chances]
        )
    ]
    stacked = {
        "types": [[f"{who}: {kinds}" for who, kinds, _ in rows]],
        "receivers": [""],
        "many": False,
    }
    schemes = np.array([own for *_, own in rows])
    schemes = np.stack([1 - schemes, schemes], axis=-1) if details["many"] else schemes
    return menu({**details, **stacked}, schemes, "Menus with and without a margin", ax)

"""A menu in one picture, whatever the size of the game."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from mechanisms.basics import Floats
from mechanisms.display.rows import PLOT_LABEL
from sim.display.plots.canvas import MOST_NAMES, Canvas, palette
from sim.display.plots.maps import action_keys, coordinates, draw_chances, draw_map, map_height
from sim.results.details import Details

_PAGE = 48
"""Lines of text that a page of panels may take."""


def menu(canvas: Canvas, details: Details, title: str) -> Figure:
    """Draw the menu. Types with the same scheme are merged, unless they are numbers on a grid."""
    states, types = coordinates(details.states), coordinates(details.types[0])
    binary = len(details.actions) == 2
    actions = np.array([0.0, 1.0]) if binary else coordinates(details.actions)
    few = details.many or details.situations or len(details.states) <= MOST_NAMES // 2
    if few or states is None or types is None or actions is None:
        return _schemes(canvas, details, *_rows(details, details.menu), title)
    axes, means = canvas.panel(), np.array(details.menu) @ actions
    mesh = axes.pcolormesh(states, types, means, cmap="Blues", shading="nearest", rasterized=True)
    mesh.set_clim(actions[0], actions[-1])
    axes.figure.colorbar(mesh, ax=axes)
    what = _chance_of_acting(canvas, details) if binary else "the mean action"
    return canvas.finish(f"{title}: {what}", "state", "type")


def margin_menus(canvas: Canvas, details: Details) -> Figure:
    """Draw the optimal menu and those with safeguards, as if each one's types were other types."""
    names, schemes = [], []
    for label, chances in ({"optimal": details.menu} | details.margin_menus).items():
        groups, tables = _rows(details, chances)
        names += [f"{label}, {group}" for group in groups]
        schemes.append(tables)
    margins = all(label.startswith("margin") for label in details.margin_menus)
    title = f"Menus with and without a {'margin' if margins else 'guard'}"
    return _schemes(canvas, details, names, np.concatenate(schemes), title)


def _chance_of_acting(canvas: Canvas, details: Details) -> str:
    return f"the chance of “{canvas.name(details.actions[1])}”"


def _rows(details: Details, chances: Any) -> tuple[list[str], Floats]:
    """Give a label and a scheme for each group of types that share one."""
    rows = details.rows(chances, PLOT_LABEL)
    names = [f"{who}: {kinds}" if details.many else kinds for who, kinds, _ in rows]
    return names, np.array([scheme for *_, scheme in rows])


def _schemes(
    canvas: Canvas, details: Details, names: list[str], schemes: Floats, title: str
) -> Figure:
    states, actions, many = details.states, details.actions, details.many
    if len(actions) == 2:
        axes = canvas.panel(map_height(len(names)))
        draw_chances(canvas, axes, schemes if many else schemes[..., 1], names, states)
        title += f": {_chance_of_acting(canvas, details)}"
        return canvas.finish(title, "state", "receiver: type" if many else "type")
    across, height = 1 if canvas.narrow else 3, map_height(len(states))
    fits = canvas.ax is None and -(-len(names) // across) * (height + 3) <= _PAGE
    if fits or len(names) == 1:
        panels = canvas.panels(canvas.names(names, 52), across, height)
        for axes, scheme in zip(panels, schemes, strict=True):
            draw_chances(canvas, axes, scheme, states, actions)
        return canvas.finish(f"{title}: the chance of each action, by state")
    axes, colours = canvas.panel(map_height(len(names))), palette(len(actions))
    likeliest = schemes.argmax(axis=2)
    order, image = np.lexsort(likeliest.T[::-1]), to_rgba_array(colours)[likeliest]
    image[..., 3] = schemes.max(axis=2)
    draw_map(canvas, axes, image[order], [names[row] for row in order], states)
    keys = action_keys(canvas, actions, np.unique(likeliest), colours)
    title += ": the likeliest action, paler if less sure"
    return canvas.finish(title, "state", "type, sorted by its scheme", keys)

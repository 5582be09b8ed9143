"""Tables of numbers as pictures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mechanisms.basics import Floats
from sim.display.plots.canvas import MOST_NAMES, Canvas


def map_height(rows: int) -> float:
    """Give the height of a map with so many rows, in lines of text."""
    return 2 + min(1.7 * max(rows, 2), MOST_NAMES)


def draw_map(
    canvas: Canvas,
    axes: Axes,
    cells: Any,
    rows: Sequence[str],
    columns: Sequence[str],
    **colours: Any,
) -> Any:
    """Draw `[row, column]` cells, with the names of as many rows and columns as fit."""
    image = axes.imshow(cells, aspect="auto", interpolation="nearest", **colours)
    canvas.name_ticks(axes.yaxis, rows, longest=80)
    canvas.name_ticks(axes.xaxis, columns)
    axes.tick_params(length=0)
    axes.spines[:].set(visible=True, color="#bbbbbb")
    return image


def has_room(canvas: Canvas, cells: Any, characters: int) -> bool:
    """Say whether so many characters fit in each cell of a map."""
    rows, columns = np.shape(cells)
    return bool(
        rows <= MOST_NAMES and columns * characters <= canvas.fits(0.65 * canvas.panel_width)
    )


def write_in(axes: Axes, row: Any, column: Any, text: str, *, dark: bool = False) -> None:
    axes.text(column, row, text, ha="center", va="center", color="white" if dark else "black")


def draw_chances(
    canvas: Canvas, axes: Axes, chances: Floats, rows: Sequence[str], columns: Sequence[str]
) -> None:
    """Draw a map of chances, which are written in if there is room."""
    image = draw_map(canvas, axes, chances, rows, columns, cmap="Blues", vmin=0, vmax=1)
    if not has_room(canvas, chances, 4):
        axes.figure.colorbar(image, ax=axes)
        return
    for row, column in np.argwhere(chances > 0):
        chance = chances[row, column]
        text = f"{chance:.2f}" if 0.005 <= chance <= 0.995 else f"≈{chance:.0f}"
        write_in(axes, row, column, "1" if chance == 1 else text, dark=chance > 0.55)


def action_keys(
    canvas: Canvas, actions: Sequence[str], used: Any, colours: Sequence[Any]
) -> list[tuple[str, Any]]:
    """Give a legend's keys for the actions that are `used`, or for some of very many."""
    listed = used[:: -(-len(used) // MOST_NAMES)]
    names = canvas.names(actions[action] for action in listed)
    return [(name, Patch(color=colours[a])) for name, a in zip(names, listed, strict=True)]


def coordinates(names: Sequence[str]) -> Floats | None:
    """Give the numbers that the names spell, if they all do, in rising order."""
    try:
        values = np.array([float(name) for name in names])
    except ValueError:
        return None
    rising = len(values) > 1 and np.isfinite(values).all() and (np.diff(values) > 0).all()
    return values if rising else None

"""Short scripts on the public API, each answering one question with one figure.

Run one with `python -m scenarios.studies.NAME`, or copy its file and change it. It saves
`NAME.png` in the current folder.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from mechanisms.basics.files import write_files
from sim.display.plots.canvas import rendered  # this loads Matplotlib even under Jupyter's `!`

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save(figure: "Figure", name: str) -> None:
    """Save a figure in the current folder, unless a file of the user's has that name."""
    write_files(Path(), {name: rendered(figure, "png")}, home=False)
    print(f"Saved {name}")

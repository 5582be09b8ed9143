"""What do private messages add to a broadcast, and what does asking first add to those?

The voters are those of the `electorate` study, whose prior and payoffs are assumptions.
"""

from collections.abc import Sequence

from matplotlib.figure import Figure

from mechanisms import Benchmarks
from scenarios.studies.electorate import draw, electorate

REGIMES = {
    "menu": ("private, after a report", "#0072B2", "o"),
    "no_reporting": ("private", "#D55E00", "s"),
    "public": ("public", "#009E73", "^"),
}


def study(sizes: Sequence[int] = (1, 3, 5, 7, 15, 31, 101, 301, 1001)) -> Figure:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes, solved = figure.subplots(), {size: Benchmarks(electorate(size)) for size in sizes}
    for name, (label, colour, marker) in REGIMES.items():
        draw(axes, solved, name, color=colour, marker=marker, label=label)
    axes.set_title("The best signals in an assumed electorate, shaded to their bounds", fontsize=11)
    axes.legend(frameon=False)
    return figure


if __name__ == "__main__":
    study().savefig("privacy.png", dpi=150)
    print("Saved privacy.png")

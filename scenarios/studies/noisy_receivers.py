"""What is reporting worth when receivers are noisy, or learn?"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agents import Learning, Optimal, Quantal, Receiver
from mechanisms import Benchmarks
from scenarios import load
from scenarios.studies import save
from sim import Arm, Run, simulate

COLOURS = {"menu": "#0072B2", "no_reporting": "#D55E00", "worth": "#000000"}
LOOKS: dict[str, dict[str, Any]] = {
    "tuned": {"linestyle": "-", "marker": "o", "markersize": 4.5, "linewidth": 2},
    "untuned": {"linestyle": "--", "marker": "o", "markersize": 4.5, "markerfacecolor": "white"},
}


def play(game: Benchmarks, receiver: Receiver, rounds: int, replications: int) -> Run:
    arms = [
        Arm(f"{design} {regime}", Optimal(regime, tuned=design == "tuned"), receiver)
        for design in LOOKS
        for regime in ("menu", "no_reporting")
    ]
    return simulate(game, arms, rounds=rounds, replications=replications)


def draw(above: Axes, below: Axes, places: Sequence[float], runs: Sequence[Run]) -> None:
    """Draw exact values where theory has them, and else means with their 95% intervals."""
    for design, look in LOOKS.items():
        for regime in "menu", "no_reporting":
            arms = [run.summary["arms"][f"{design} {regime}"] for run in runs]
            values = [arm["mean"] if arm["expected"] is None else arm["expected"] for arm in arms]
            above.plot(places, values, color=COLOURS[regime], label=f"{regime}, {design}", **look)
        pairs = [run.compare(f"{design} menu", f"{design} no_reporting") for run in runs]
        worths = [pair.mean if pair.expected is None else pair.expected for pair in pairs]
        errors = [np.ptp(pair.ci95) / 2 if pair.expected is None else 0 for pair in pairs]
        below.errorbar(places, worths, errors, color=COLOURS["worth"], label=design, **look)
    below.axhline(0, color="#999999", linewidth=0.8, zorder=0)
    below.set_xscale("log")
    below.set_xticks(places, [f"{place:,}" for place in places])
    below.minorticks_off()


def study(
    rationalities: Sequence[float] = (1, 3, 10, 30, 100, 300, 1_000),
    horizons: Sequence[int] = (1_000, 10_000, 100_000),
    replications: int = 20,
) -> Figure:
    laptops = load("laptops").solve()
    figure = Figure(figsize=(9, 6.2), layout="constrained")
    panels = figure.subplots(2, 2, sharex="col", sharey="row", width_ratios=(2.2, 1))
    (utility, beside), (worth, horizon) = panels
    noisy = [play(laptops, Quantal(level), 1, 1) for level in rationalities]
    draw(utility, worth, rationalities, noisy)
    learning = [play(laptops, Learning(), rounds, replications) for rounds in horizons]
    draw(beside, horizon, horizons, learning)

    utility.set(title="Customers who make noisy choices", ylabel="the shop's utility per round")
    utility.legend(frameon=False, ncols=2, loc="lower right")
    utility.set_ylim(bottom=0.04)
    beside.set(title="Customers who learn")
    worth.set(xlabel="rationality", ylabel="menu less no_reporting")
    horizon.set(xlabel="rounds")
    horizon.margins(x=0.12)
    for axes in worth, horizon:
        rational = axes.axhline(laptops.worth.value, color="#009E73", linestyle=":", linewidth=1.5)
    handles, _ = worth.get_legend_handles_labels()
    worth.legend(
        [*handles, rational],
        ["tuned (best found)", "untuned", "with rational customers"],
        frameon=False,
    )
    for axes in panels.flat:
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle("Untuned arms misjudge what reporting is worth", weight="bold")
    return figure


if __name__ == "__main__":
    save(study(), "noisy_receivers.png")

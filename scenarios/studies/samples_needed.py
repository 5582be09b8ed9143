"""How many samples of types does a near-optimal menu need?"""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mechanisms import Game, audit, solve
from scenarios.studies import save


def losses(game: Game, sizes: Sequence[int], rng: np.random.Generator) -> list[float]:
    """Find what the menu for a sample's frequencies loses against the optimum, for each size."""
    best, found = solve(game).value, []
    for size in sizes:
        counts = rng.multinomial(size, game.type_probabilities) + 1e-3  # unseen types still count
        menu = solve(game.with_probabilities(counts / counts.sum())).menu
        found.append(best - audit(game, menu).sender_utility)
    return found


def study(games: int = 100, sizes: Sequence[int] = (1, 3, 10, 30, 100, 300, 1000)) -> Figure:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes, rng = figure.subplots(), np.random.default_rng(0)
    for types, colour, marker in ((4, "#0072B2", "o"), (8, "#D55E00", "s"), (16, "#009E73", "^")):
        lost = np.array([losses(Game.random(types, 4, 4, s), sizes, rng) for s in range(games)])
        error = 1.96 * lost.std(axis=0, ddof=1) / np.sqrt(games)
        axes.errorbar(
            sizes, lost.mean(axis=0), error, color=colour, marker=marker, label=f"{types} types"
        )
    axes.plot(sizes, 0.03 / np.array(sizes), "--", color="grey", label="slope of 1 / samples")
    axes.set(xscale="log", yscale="log", xlabel="sampled types", ylabel="utility lost per round")
    axes.set_title(
        f"Menus solved from samples: means over {games} random games, with 95% intervals",
        fontsize=11,
    )
    axes.legend(frameon=False)
    return figure


if __name__ == "__main__":
    save(study(), "samples_needed.png")

"""How close does the paper's continuous greedy come to the optimum, and to its 1 - 1/e line?"""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mechanisms import AnyOf, MultiGame, ReceiverTypes, Settings, solve
from scenarios.studies import save


def random_game(receivers: int, seed: int) -> MultiGame:
    """Draw a game of 2 types, 3 states, 4 profiles, and two small groups for each receiver."""
    rng = np.random.default_rng(seed)
    gains = rng.normal(-0.5, 1, (receivers, 2, 3))
    members = [ReceiverTypes(np.stack([0 * gain, gain], axis=-1)) for gain in gains]
    sizes = rng.integers(2, 4, 2 * receivers)
    groups = [(rng.permutation(receivers)[:size].tolist(), rng.random()) for size in sizes]
    return MultiGame([0.5, 0.3, 0.2], members, AnyOf(groups), rng.integers(2, size=(4, receivers)))


def study(games: int = 20, slots: Sequence[int] = (1, 2, 4, 8, 16, 32)) -> Figure:
    ratios = np.empty((games, len(slots)))
    for seed in range(games):
        game = random_game(8, seed)
        optimum = solve(game).value  # exact at this size
        for column, count in enumerate(slots):
            found = solve(game, method="continuous_greedy", settings=Settings(slots=count))
            ratios[seed, column] = found.value / optimum
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(
        np.tile(slots, games), ratios.ravel(), ".", color="#0072B2", alpha=0.4, label="one game"
    )
    axes.plot(slots, ratios.mean(axis=0), color="#0072B2", label="mean")
    axes.axhline(1, color="grey", lw=0.8)
    axes.axhline(1 - np.exp(-1), color="#D55E00", ls="--", label="1 - 1/e")
    axes.set_xscale("log", base=2)
    axes.set_xticks(slots, [str(count) for count in slots])
    axes.set(xlabel="slots (the paper's q)", ylabel="share of the exact optimum")
    mean, least = ratios[:, -1].mean(), ratios[:, -1].min()
    axes.set_title(
        f"Continuous greedy, 8 receivers: at q = {slots[-1]}, mean {mean:.3f}, least {least:.3f}",
        fontsize=11,
    )
    axes.legend(frameon=False, loc="center right")
    return figure


if __name__ == "__main__":
    save(study(), "continuous_greedy.png")

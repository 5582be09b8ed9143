"""How long does the optimum take to find, with reports and without?"""

from collections.abc import Sequence

from matplotlib.figure import Figure

from mechanisms import Game
from scenarios import sweep
from scenarios.studies import save


def study(games: int = 5, sizes: Sequence[int] = (3, 4, 6, 8, 12, 16, 24)) -> Figure:
    done = sweep(
        lambda size, seed: Game.random(size, size, 3, seed),
        grid={"size": sizes, "seed": range(games)},
        solve_only=True,
    )
    compared, xlabel = ["menu", "no_reporting"], "number of types, and of states"
    return done.plot(show="timings", only=compared, log_axes=True, xlabel=xlabel)


if __name__ == "__main__":
    save(study(), "running_times.png")

"""What is reporting worth to a shop whose good name takes long to come back?"""

from collections.abc import Sequence

from matplotlib.figure import Figure

from scenarios import Scenario, load, sweep
from scenarios.studies import save


def shop(rounds_doubted: float) -> Scenario:
    recovery = {"game.transitions.doubted.any.any.trusted": 1 / rounds_doubted}
    return load("goodwill").changed(recovery)


def study(
    rounds_doubted: Sequence[float] = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12),
) -> Figure:
    done = sweep(shop, grid={"rounds_doubted": rounds_doubted}, solve_only=True)
    return done.plot(show="worth", xlabel="mean rounds until the shop is trusted again")


if __name__ == "__main__":
    save(study(), "goodwill.png")

"""Does a learner's regret really grow like the root of the rounds?"""

from matplotlib.figure import Figure

from mechanisms import Game
from scenarios import sweep
from scenarios.studies import save


def study(games: int = 120, rounds: int = 100_000, replications: int = 10) -> Figure:
    done = sweep(
        lambda family, seed: Game.random(2, 2, 2, seed, family=family),
        grid={"family": ["uniform", "near_tie"], "seed": range(games)},
        arms=["empirical"],
        rounds=rounds,
        replications=replications,
    )
    return done.plot("round", log_axes=True)


if __name__ == "__main__":
    save(study(), "near_tie.png")

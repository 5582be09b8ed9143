"""What margin is best against noisy or learning receivers?"""

from collections.abc import Sequence

from matplotlib.figure import Figure

from agents import Learning, Optimal, Quantal, Rational
from scenarios import load, sweep
from scenarios.studies import save
from sim import Arm

RECEIVERS = {
    "rational": Rational(),
    "quantal, rationality 30": Quantal(30),
    "quantal, rationality 8": Quantal(8),
    "learning": Learning(),
}


def experiment(margin: float) -> dict[str, object]:
    arms = [Arm(name, Optimal(margin=margin), receiver) for name, receiver in RECEIVERS.items()]
    return {"game": load("prosecutor").game, "arms": arms}


def study(
    rounds: int = 4_000, margins: Sequence[float] = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6)
) -> Figure:
    done = sweep(experiment, grid={"margin": margins}, rounds=rounds)
    title = f"The prosecutor's robust menus over {rounds:,} rounds, with 95% intervals"
    return done.plot(show="mean", title=title, xlabel="margin", ylabel="conviction rate")


if __name__ == "__main__":
    save(study(), "best_margin.png")

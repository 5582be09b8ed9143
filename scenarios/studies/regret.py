"""How does regret grow, with and without reports, when types are steady and when they shift?"""

from matplotlib.figure import Figure

from agents import Iid, Phases
from scenarios import load, sweep
from scenarios.studies import save

ARMS = {
    "no_regret": "no_regret (reports)",
    "empirical": "empirical (reports)",
    "bandit": "bandit (no reports)",
}
POPULATIONS = {
    "steady": Iid(),
    "shifting": Phases([(150, [0.9, 0.05, 0.05]), (150, [0.05, 0.15, 0.8])]),
}


def study(rounds: int = 14_400, replications: int = 20) -> Figure:
    done = sweep(
        lambda types: {"game": load("laptops").game, "population": POPULATIONS[types]},
        grid={"types": list(POPULATIONS)},
        arms=list(ARMS),
        rounds=rounds,
        replications=replications,
    )
    return done.plot("round", log_axes=True, labels=ARMS)


if __name__ == "__main__":
    save(study(), "regret.png")

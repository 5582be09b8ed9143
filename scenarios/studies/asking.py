"""What does asking for types buy a sender who must learn, in regret and in time?"""

from matplotlib.figure import Figure

from agents import Adversarial, NoRegret
from scenarios import Sweep, load, sweep
from scenarios.studies import regret, save
from sim import Arm

ARMS = [
    Arm("asks, updates every round", NoRegret()),
    Arm("asks, every 64 rounds", NoRegret(every=64)),
    Arm("does not ask, every 64 rounds", NoRegret(reporting=False)),
]
POPULATIONS = regret.POPULATIONS | {"adversarial": Adversarial("regret")}


def played(rounds: int, replications: int) -> Sweep:
    """Play each population. The result's `timings` have what each arm costs."""
    return sweep(
        lambda types: {"game": load("asking").game, "population": POPULATIONS[types]},
        grid={"types": list(POPULATIONS)},
        arms=ARMS,
        rounds=rounds,
        replications=replications,
    )


def study(rounds: int = 64_000, replications: int = 10) -> Figure:
    return played(rounds, replications).plot("round", show="learning_regret", log_axes=True)


if __name__ == "__main__":
    save(study(), "asking.png")

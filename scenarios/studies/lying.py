"""What do regulars gain by lying to a sender who learns, and what does the defence cost it?"""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from agents import Empirical, Regulars, Strategic
from scenarios import load
from scenarios.studies import save
from sim import Arm, simulate
from sim.display.plots.canvas import Canvas, looks

SENDERS = {"trusting": Empirical(), "strategyproof": Empirical(strategyproof=True)}
ARMS = [
    *(Arm(name, sender) for name, sender in SENDERS.items()),
    *(Arm(f"{name}, lying", sender, Strategic()) for name, sender in SENDERS.items()),
]


def study(
    counts: Sequence[int] = (1, 4, 16),
    stays: Sequence[int] = (4, 16, 64, 256, 1024),
    rounds: int = 2_000,
    replications: int = 40,
) -> Figure:
    shop, canvas, look = load("laptops").solve(), Canvas(), looks(SENDERS)
    titles = [f"{what}, count {count}" for what in ("gain", "regret") for count in counts]
    panels = canvas.panels(titles, len(counts))
    keys = {}
    for count, above, below in zip(counts, panels, panels[len(counts) :], strict=False):
        runs = [
            simulate(
                shop,
                ARMS,
                population=Regulars(count, stay),
                rounds=rounds,
                replications=replications,
            )
            for stay in stays
        ]
        for name in SENDERS:
            gains = [run.compare(f"{name}, lying", name, of="receiver") for run in runs]
            keys[name], *_ = above.plot(stays, [gain.mean for gain in gains], **look[name])
            low, high = np.transpose([gain.ci95 for gain in gains])
            above.fill_between(stays, low, high, color=look[name]["color"], alpha=0.2, lw=0)
            below.plot(stays, [run.arms["regret"][name] / rounds for run in runs], **look[name])
        above.set(xscale="log", ylim=(-0.02, 0.2))
        below.set(xscale="log", ylim=(-0.025, 0.025))
    title = "What lying gains receivers, and the shop's regret if they are honest"
    return canvas.finish(title, "mean stay", "per round", keys.items())


if __name__ == "__main__":
    save(study(), "lying.png")

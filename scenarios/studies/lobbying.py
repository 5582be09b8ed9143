"""How much does a lobbyist reveal, as its interests come closer to the politician's?

After Kamenica and Gentzkow (2011). The state is 0 or 1 with equal chances, and both sides have a
quadratic loss. The politician's ideal policy is the state. The lobbyist's is a weighted mean of
the state and 1, whose weight on the state is the alignment.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from mechanisms import Game
from scenarios import sweep
from scenarios.studies import save

ALIGNMENTS = tuple(step / 10 for step in range(11))
LINES = {
    "menu": "the best signal",
    "full_information": "reveal all",
    "no_information": "reveal nothing",
}


def lobbying(alignment: float, actions: int = 101) -> Game:
    """Make the game, with so many equally spaced policies from 0 to 1."""
    return Game.from_functions(
        lambda state, policy: -((policy - alignment * state - (1 - alignment)) ** 2),
        lambda politician, state, policy: -((policy - state) ** 2),
        prior=[0, 1],
        types=["politician"],
        actions=np.linspace(0, 1, actions).tolist(),
    )


def study(alignments: Sequence[float] = ALIGNMENTS, actions: int = 101) -> Figure:
    done = sweep(
        partial(lobbying, actions=actions), grid={"alignment": alignments}, solve_only=True
    )
    return done.plot(
        only=list(LINES),
        labels=LINES,
        title=f"A lobbyist before a politician who has {actions} policies",
        ylabel="lobbyist's expected utility",
    )


if __name__ == "__main__":
    save(study(), "lobbying.png")

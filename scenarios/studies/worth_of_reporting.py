"""What is reporting worth, as types, states and actions grow?"""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mechanisms import Game
from scenarios import sweep
from scenarios.studies import save


def game(types: int, states: int, actions: int, seed: int) -> Game:
    """Draw a game in which the sender wants the last action, whatever the state."""
    random = Game.random(types, states, actions, seed)
    wishes = np.tile(np.linspace(0, 1, actions), (states, 1))
    return Game(random.prior, wishes, random.receiver_payoffs)


def study(games: int = 30, types: Sequence[int] = (1, 2, 4, 8, 16, 32)) -> Figure:
    grid = {"types": types, "states": [2, 3, 4, 6], "actions": [2, 3, 4], "seed": range(games)}
    return sweep(game, grid=grid, solve_only=True).plot(
        "types", "actions", show="worth", kind="lines"
    )


if __name__ == "__main__":
    save(study(), "worth_of_reporting.png")

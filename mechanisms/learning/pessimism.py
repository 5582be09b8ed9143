"""Games whose optimum, played in the real one, leaves a pessimistic receiver no tie to use.

Let the receiver maximize its payoff P less a small multiple d of the sender's, U. Say that it then
chooses c: a report, and an action for each signal. The real receiver chooses some c' that maximizes
P. So P(c') >= P(c) and P(c) - d U(c) >= P(c') - d U(c'), which give U(c') >= U(c). Whatever the
real one does with its ties, the sender earns at least what it earns from this *spiteful* one.

Conversely, fix any strategy. Once d is small enough, the spiteful receiver's choices under it are
the pessimist's. So as d falls, the spiteful game's optimum tends to the pessimist's supremum.
"""

from dataclasses import replace

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.model.games.game import Game


def spiteful(game: Game, spite: Floats) -> Game:
    """Each type loses `[type]` `spite`, in its own payoff, for each unit of the sender's `gains`.

    It weighs the sender's payoff by the true chances, and its own by its beliefs.
    """
    (view,) = game.viewpoints
    weighted = -view.losses * view.stakes[:, None, None] - spite[:, None, None] * view.gains
    weights = (view.beliefs + view.state_chances) / 2
    payoffs = weighted / np.where(weights > 0, weights, 1)[..., None]
    return replace(game, receiver_payoffs=payoffs, beliefs=None if view.held is None else weights)


def in_units(game: Game, units: Floats) -> Game:
    """With payoffs divided by `[type]` units, so that one margin suits all the types."""
    return replace(game, receiver_payoffs=game.receiver_payoffs / units[:, None, None])

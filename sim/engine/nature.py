"""Where the states come from: the game's chances, or a log."""

from typing import NamedTuple

import numpy as np

from agents import Population
from agents.replay import logged_states
from mechanisms.basics import Floats, Ints, thresholds
from mechanisms.playing import AnyGame
from sim.engine.streams import AHEAD, Ahead, Purpose, Streams


class Nature(NamedTuple):
    """A round's state is the number of `cuts` at or below its draw.

    Attributes:
        cuts: `[type, state]`, with one row if it serves all types.
        draws: one for each round.
    """

    cuts: Floats
    draws: Ahead


def nature(game: AnyGame, population: Population, streams: Streams) -> Nature:
    if (logged := logged_states(population)) is not None:
        return _replayed(logged, len(game.prior))
    rng = streams.open(Purpose.STATES)
    cuts = thresholds(game.viewpoints[0].state_chances)
    return Nature(cuts, Ahead(lambda count: rng.random(max(count, AHEAD))))


def _replayed(logged: Ints, state_count: int) -> Nature:
    """Each draw is the logged index itself, so every way of playing a round serves a log too."""
    made = 0

    def next_states(count: int) -> Floats:
        nonlocal made
        rounds = np.arange(made, made + max(count, AHEAD))
        made += len(rounds)
        return logged[rounds % len(logged)].astype(float)

    return Nature(np.arange(1.0, state_count)[None], Ahead(next_states))

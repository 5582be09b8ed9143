"""A population that plays a given sequence of types, such as a log."""

from copy import copy
from typing import Any, Self

import numpy as np

from agents.protocols import FOREVER, Population
from mechanisms import InputError
from mechanisms.basics import Ints
from mechanisms.inputs import Log, Names, labels, read_log
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame


class Replay(Population):
    """Types come in a given order, such as that of a log.

    A table of `types` has a column for each receiver, by name, or for one receiver the column
    "type". Its column "state" is replayed too. A row with a "count" stands for so many rounds.

    Args:
        types: a type's name or index for each round. For many receivers, a row for each round.
        states: a state's name or index for each round, in the same order. With none, states are
            drawn afresh. Receivers keep the game's prior, and the benchmarks and regret still
            average over it. A run says so if these states do not fit it.
        repeat: whether to start again at the end. Otherwise a longer run is refused.

    Raises:
        InputError: when it meets the game, if a name is not known, the lengths differ, or a state
            is one that the game rules out. Also if another column may hold counts.
    """

    hold = FOREVER
    adaptive = False
    draws_ahead = True

    def __init__(self, types: Any, *, states: Any = None, repeat: bool = False) -> None:
        self.types, self.states, self.repeat = types, states, repeat
        self._log: Log | None = None
        self._read_by: object = None

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return copy(self)  # the sequence is only read

    @property
    def length(self) -> int:
        return len(self.types if self._log is None else self._log.types)

    @property
    def profiles(self) -> Ints:
        """The `[round, receiver]` type indices, once it is `looked_up`."""
        assert self._log is not None
        return self._log.types

    def looked_up(self, game: AnyGame) -> Self:
        """Make a copy for this game alone, so that names are not looked up in every replication."""
        replay = copy(self)
        replay._look_up(game)
        return replay

    def _look_up(self, game: AnyGame) -> None:
        names = game.receiver_names, game.type_names, game.states
        if self._read_by != names:
            self._log, self._read_by = self._read(game), names

    def _read(self, game: AnyGame) -> Log:
        names = Names("state", game.states)
        if self.states is None:
            types, states = game.read_log("types", self.types, states=names)
        elif _in_another_order(self.types, self.states):
            raise InputError(
                "states: has the row labels of `types` in another order; sort both alike"
            )
        else:
            types = game.type_indices("types", self.types)
            states = read_log("states", self.states, ["state"], [names]).types[:, 0]
        if states is not None:
            self._check_states(game, types, states)
        return Log(types, states)

    def _check_states(self, game: AnyGame, types: Ints, states: Ints) -> None:
        if type(self).draw is not Replay.draw:
            raise InputError(
                f"states: {type(self).__name__} has its own `draw`, so they could part from their "
                "types; put the rounds in order first, and give them to a plain Replay"
            )
        if len(states) != len(types):
            raise InputError(
                f"states: has {len(states):,} rounds, and `types` {len(types):,}; "
                "give a state for each round"
            )
        impossible = game.viewpoints[0].state_chances == 0
        by_type = len(impossible) > 1
        for first in np.flatnonzero(impossible[types[:, 0] if by_type else 0, states])[:1]:
            whose = f" with the type {game.type_names[0][types[first, 0]]!r}" if by_type else ""
            raise InputError(
                f"states[{first}]: is {game.states[states[first]]!r}, which has no chance in the "
                f"game{whose}, so no menu is designed for it; give it a chance, or drop the round"
            )

    def require(self, rounds: int) -> None:
        if rounds > self.length and not self.repeat:
            raise InputError(
                f"rounds: is {rounds:,}, but the replay has only {self.length:,} rounds of "
                "types; run fewer rounds, or set the population's `repeat` to true"
            )

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        self._look_up(game)
        self._played = 0

    def draw(self, rounds: int, menu: AnyMenu) -> Ints:
        self._played += rounds
        self.require(self._played)
        return self.profiles[np.arange(self._played - rounds, self._played) % self.length]


def logged_states(population: Population) -> Ints | None:
    """Give the `[round]` state indices of a replay that has them, and is `looked_up`."""
    return population._log.states if isinstance(population, Replay) and population._log else None


def _in_another_order(first: Any, second: Any) -> bool:
    """Tell whether two pandas objects have the same rows, one of them sorted or shuffled."""
    if not (labels.is_pandas(first) and labels.is_pandas(second)):
        return False
    if len(first) != len(second) or first.index.equals(second.index):
        return False
    return bool(first.index.isin(second.index).all())

"""A population that plays a given sequence of types, such as a log."""

from collections.abc import Iterable, Set, Sized
from copy import copy
from typing import Any, Self

import numpy as np

from agents.protocols import FOREVER, Population
from mechanisms import InputError
from mechanisms.basics import Ints, labels
from mechanisms.playing import AnyGame, AnyMenu


class Replay(Population):
    """Types come in a given order, such as that of a log.

    A DataFrame or an Arrow table of `types` has a column for each receiver, by name, or for one
    receiver the column "type". A column "state" gets a warning, unless `states` are given.

    Args:
        types: a type's name or index for each round. For many receivers, a row for each round.
        states: a state's name or index for each round, in the same order. By default states are
            drawn afresh. Receivers keep the game's prior, and the benchmarks and regret still
            average over it. A run warns if these states do not fit it.
        repeat: whether to start again at the end. Otherwise a longer run is refused.

    Raises:
        InputError: when it meets the game, if a name is not known, the lengths differ, or a state
            is one that the game rules out.
    """

    hold = FOREVER
    adaptive = False
    draws_ahead = True
    states: Any = None
    _indices: Ints | None = None
    _state_indices: Ints | None = None

    def __init__(self, types: Any, *, states: Any = None, repeat: bool = False) -> None:
        self.types, self.repeat = types, repeat
        if states is not None:  # otherwise it stays the class's, so that saved runs resume
            self.states = states

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return copy(self)  # the sequence is only read

    @property
    def length(self) -> int:
        return len(self.types if self._indices is None else self._indices)

    @property
    def profiles(self) -> Ints:
        """The `[round, receiver]` type indices, once it is `looked_up`."""
        assert self._indices is not None
        return self._indices

    def looked_up(self, game: AnyGame) -> Self:
        """A copy for this game alone, so that names are not looked up in every replication."""
        replay = copy(self)
        if replay._indices is None:
            replay._indices = game.type_indices("types", self.types)
            columns = labels.columns_of(self.types) or {}
            if self.states is not None:
                replay._state_indices = self._checked_states(game, replay._indices)
            elif len(columns) > len(game.receiver_names):
                point_out_states("types", columns, game.receiver_names, "give it as `states`")
        return replay

    def _checked_states(self, game: AnyGame, types: Ints) -> Ints:
        if type(self).draw is not Replay.draw:
            raise InputError(
                f"states: {type(self).__name__} has its own `draw`, so they could part from their "
                "types; put the rounds in order first, and give them to a plain Replay"
            )
        if _in_another_order(self.types, self.states):
            raise InputError(
                "states: has the row labels of `types` in another order; sort both alike"
            )
        states = _state_indices(game, self.states)
        if len(states) != len(types):
            raise InputError(
                f"states: has {len(states):,} rounds, and `types` {len(types):,}; "
                "give a state for each round"
            )
        chances = game.viewpoints[0].state_chances
        by_type = len(chances) > 1
        ruled_out = chances[types[:, 0] if by_type else 0, states] == 0
        if ruled_out.any():
            first = int(ruled_out.argmax())
            whose = f" with the type {game.type_names[0][types[first, 0]]!r}" if by_type else ""
            raise InputError(
                f"states[{first}]: is {game.states[states[first]]!r}, which has no chance in the "
                f"game{whose}, so no menu is designed for it; give it a chance, or drop the round"
            )
        return states

    def require(self, rounds: int) -> None:
        if rounds > self.length and not self.repeat:
            raise InputError(
                f"rounds: is {rounds:,}, but the replay has only {self.length:,} rounds of "
                "types; run fewer rounds, or set the population's `repeat` to true"
            )

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        vars(self).update(vars(self.looked_up(game)))
        self._played = 0

    def draw(self, rounds: int, menu: AnyMenu) -> Ints:
        assert self._indices is not None
        self._played += rounds
        self.require(self._played)
        return self._indices[np.arange(self._played - rounds, self._played) % len(self._indices)]


def logged_states(population: Population) -> Ints | None:
    """The `[round]` state indices of a replay that has them, and is `looked_up`."""
    return population._state_indices if isinstance(population, Replay) else None


def _state_indices(game: AnyGame, states: Any) -> Ints:
    """From a sequence, or from a table's only column or its column "state"."""
    if (table := labels.columns_of(states)) is not None:
        named = [own for key, own in table.items() if labels.folded(labels.text(key)) == "state"]
        columns = named or list(table.values())
        states = columns[0] if len(columns) == 1 else None
    if isinstance(states, str | Set) or not isinstance(states, Sized):
        raise InputError("states: give a list or one column, with a state for each round")
    return labels.indices("states", states, game.states, "state")


def _in_another_order(first: Any, second: Any) -> bool:
    """Whether two pandas objects have the same rows, so that one has been sorted or shuffled."""
    if not (labels.is_pandas(first) and labels.is_pandas(second)):
        return False
    same_rows = len(first) == len(second) and first.index.isin(second.index).all()
    return bool(same_rows and not first.index.equals(second.index))


def point_out_states(key: str, columns: Iterable[object], used: Iterable[str], remedy: str) -> None:
    """Warn if a log has a column of states, other than those `used` for types."""
    ignored = {"state", "states"} - set(map(labels.folded, used))
    for column in map(labels.text, columns):
        if labels.folded(column) in ignored:
            labels.caution(
                f"{key}: the column {column.strip()!r} is ignored, and states are drawn afresh; "
                f"{remedy} to replay it, or drop the column to silence this warning"
            )

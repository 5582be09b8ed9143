"""What every sender utility offers: a monotone function of who acts, in each state."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mechanisms.arrays import Bools, Floats, Ints
from mechanisms.errors import InputError


@dataclass(frozen=True)
class Roster:
    """The names in a game. `index` also maps a name that has copies to all of them."""

    states: Sequence[str]
    receivers: Sequence[str]
    index: Mapping[str, Sequence[int]]

    def show(self, members: Bools) -> str:
        names = [self.receivers[index] for index in np.flatnonzero(members).tolist()]
        return "{" + ", ".join(names if len(names) <= 12 else [*names[:10], "...", names[-1]]) + "}"

    def not_monotone(self, state: int, sets: Bools, values: Floats, key: str) -> InputError:
        """The error for a smaller and a larger set, of which the larger earns less."""
        return InputError(
            f"{key}: the utility is not monotone: in state {self.states[state]!r}, "
            f"f({self.show(sets[0])}) = {values[0]:g} but f({self.show(sets[1])}) = {values[1]:g}; "
            "one more receiver acting must never lower it"
        )


class SenderUtility(ABC):
    """The last axis of every `sets` and `chances` array runs over the receivers."""

    supermodular: bool = False
    submodular: bool = False
    closed_form: bool = True
    """Whether `extension` is exact. If not, it is sampled wherever a chance is not 0 or 1."""
    symmetry: Ints
    """`[receiver]`: receivers with one label can trade places without changing the utility."""

    @abstractmethod
    def fitted(self, roster: Roster) -> Self:
        """A copy that is checked against a game's receivers and states, and ready for use."""

    @abstractmethod
    def values(self, state: int, sets: Bools) -> Floats:
        """The utility when exactly these receivers act."""

    @abstractmethod
    def extension(self, state: int, chances: Floats) -> Floats:
        """The multilinear extension: the expected utility when receivers act independently."""

    def partial(self, state: int, chances: Floats, receiver: int) -> Floats:
        """The slope of `extension` in one receiver's chance."""
        ends = np.stack([chances, chances])
        ends[0, ..., receiver], ends[1, ..., receiver] = 0, 1
        without, with_it = self.extension(state, ends)
        slope: Floats = with_it - without
        return slope

    def gradient(self, state: int, chances: Floats) -> Floats:
        receivers = range(chances.shape[-1])
        return np.stack([self.partial(state, chances, index) for index in receivers], axis=-1)

    def span(self, state: int) -> tuple[float, float]:
        """The utility when nobody acts, and when everybody does."""
        ends = np.repeat([[False], [True]], len(self.symmetry), axis=1)
        least, most = self.values(state, ends)
        return float(least), float(most)


def all_subsets(receivers: int) -> Bools:
    """`[set, receiver]`, where receiver r is in set i if bit r of i is set."""
    return (np.arange(1 << receivers)[:, None] >> np.arange(receivers) & 1).astype(bool)


def chain(chances: Floats) -> tuple[Ints, Bools]:
    """The receivers from most to least likely, and the n + 1 sets of the first i of them."""
    order = np.argsort(-chances, kind="stable")
    return order, np.arange(len(order) + 1)[:, None] > np.argsort(order)

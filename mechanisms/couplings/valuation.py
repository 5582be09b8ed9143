"""All that coupling needs of a sender's utility: a monotone function of who acts, in each state."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints

ENUMERABLE = 14
"""Up to this many receivers every subset is listed: 16,384 of them take milliseconds."""

SetOracle: TypeAlias = Callable[[Floats], tuple[Bools, Floats]]
"""Theorem 3's oracle. For `[problem, receiver]` weights w, it returns the best sets R that it
finds for f(R) + w(R), and bounds on the maxima."""


class Valuation(ABC):
    """The last axis of every `sets` and `chances` array runs over the receivers."""

    supermodular: bool = False
    submodular: bool = False
    closed_form: bool = True
    """Whether `extension` is exact. If not, it is sampled wherever a chance is not 0 or 1."""
    symmetry: Ints
    """`[receiver]`: receivers with one label can trade places without changing the utility."""

    @property
    def size(self) -> int:
        return len(self.symmetry)

    @abstractmethod
    def set_oracle(self, state: int) -> SetOracle: ...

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

"""The sets of priors that receivers might hold: a list, or a ball around the game's.

What a deviation gains is linear in the prior. So a set is known by its *support function*: for any
`[state]` gains, the most that one of its priors expects of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from mechanisms.basics.arrays import Floats, chunks

_MAX_CORNER_ENTRIES = 200_000
"""Corners x states. Past it a list is slower than asking for the worst prior each time."""


class PriorSet(ABC):
    """A convex set of priors.

    Attributes:
        inner: `[state]`, one of them that rules out no state which another holds possible.
        least, most: `[state]`, the extremes of each state's chance.
    """

    inner: Floats
    least: Floats
    most: Floats

    @property
    @abstractmethod
    def corners(self) -> Floats | None:
        """`[corner, state]`: priors of which all others are mixtures, unless they are too many."""

    @abstractmethod
    def worst(self, gains: Floats) -> Floats:
        """For `[..., state]` gains from deviating, the priors that expect the most of them."""


class ListedPriors(PriorSet):
    """`[prior, state]`, and all their mixtures."""

    def __init__(self, priors: Floats) -> None:
        self._priors = priors
        self.inner = priors.mean(axis=0)
        self.least, self.most = priors.min(axis=0), priors.max(axis=0)

    @property
    def corners(self) -> Floats:
        return self._priors

    def worst(self, gains: Floats) -> Floats:
        rows = gains.reshape(-1, gains.shape[-1])
        chosen = np.empty(len(rows), np.intp)
        for part in chunks(len(rows), len(self._priors)):
            chosen[part] = (rows[part] @ self._priors.T).argmax(axis=1)
        return self._priors[chosen].reshape(gains.shape)


class PriorBall(PriorSet):
    """The priors within an l1 distance `radius` of the `centre`.

    Attributes:
        movable: half of the radius, the chance that may move from some states to others.
    """

    def __init__(self, centre: Floats, radius: float) -> None:
        self.centre = centre
        self.movable = min(radius / 2, 1.0)
        self.inner = (1 - self.movable) * centre + self.movable / len(centre)
        self.least = np.maximum(centre - self.movable, 0)
        self.most = np.minimum(centre + self.movable, 1)

    def worst(self, gains: Floats) -> Floats:
        """Chance leaves the states that gain least, in turn, for the one that gains most."""
        order = gains.argsort(axis=-1)
        rising = self.centre[order]
        emptied_before = rising.cumsum(axis=-1) - rising
        taken = np.clip(self.movable - emptied_before, 0, rising)[..., :-1]
        rising[..., :-1] -= taken
        rising[..., -1] += taken.sum(axis=-1)
        priors = np.empty(gains.shape)
        np.put_along_axis(priors, order, rising, axis=-1)
        return priors

    @cached_property
    def corners(self) -> Floats | None:
        """Rare states can be emptied in any combination, so there may be exponentially many."""
        limit = _MAX_CORNER_ENTRIES // len(self.centre)
        if len(self.centre) - 1 > limit:
            return None
        emptied = list(islice(self._emptied((), self.movable), limit + 1))
        if len(emptied) > limit:
            return None
        found = list(islice(self._corners(emptied), limit + 1))
        return None if len(found) > limit else np.unique(found, axis=0)

    def _emptied(self, states: tuple[int, ...], left: float) -> Iterator[tuple[int, ...]]:
        """`states`, and each way to add later ones whose chances sum to under what is `left`."""
        yield states
        first = states[-1] + 1 if states else 0
        for state in range(first, len(self.centre)):
            if 0 < self.centre[state] < left:
                yield from self._emptied((*states, state), left - self.centre[state])

    def _corners(self, emptied: list[tuple[int, ...]]) -> Iterator[Floats]:
        """A corner empties some states, takes the rest from one more, and gives all to another."""
        count = len(self.centre)
        for sure in np.flatnonzero(self.centre >= 1 - self.movable):
            yield (np.arange(count) == sure).astype(float)
        for states in map(list, emptied):
            others = np.delete(np.arange(count), states)
            rest = self.movable - self.centre[states].sum()
            for giver in others[self.centre[others] >= rest]:
                for taker in others[others != giver]:
                    corner = self.centre.copy()
                    corner[states] = 0
                    corner[giver] -= rest
                    corner[taker] += self.movable
                    yield corner

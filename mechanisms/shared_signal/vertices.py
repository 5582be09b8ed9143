"""The posteriors at which indifferences meet: an optimal scheme needs no others (Lemma 1).

A signal is written as `[state]` chances of being sent, scaled to sum to 1, and not as its
posterior. That keeps a rare state at the same scale as a common one.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, islice
from math import comb

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import (
    TINY,
    Bools,
    Floats,
    Ints,
    chunks,
    nearly_distinct_rows,
    upper_hull,
)
from mechanisms.basics.errors import PrecisionError
from mechanisms.basics.progress import announce
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.receivers.ties import ROUNDING, TOLERANCE
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.numerics.intersections import positive_solutions
from mechanisms.shared_signal.planes import scaled

_BATCH = 20_000
"""Small systems in one call of LAPACK: a few megabytes, and a few milliseconds."""
_FEW_ACTIONS = 8
"""Up to here all pairs of actions are quicker to try than to sort out."""
_VERTEX_ROUNDING = 1e-11
"""Ten times the backward error of a vertex, so that none is rounded out of its cone."""
_MAX_PLANE_ENTRIES = 20_000_000
"""160 MB of planes."""


class Arrangement:
    """The planes that bound some types' regions."""

    def __init__(self, regions: Regions) -> None:
        self._regions, self._view = regions, regions.view
        self._states = np.flatnonzero(self._view.support)

    @cached_property
    def count(self) -> float:
        """How many candidates `vertices` has to try."""
        regions, states = self._regions, len(self._states)
        if regions.corners is None or not regions.has_rows:
            return np.inf
        types, _, actions = self._view.payoffs.shape
        pairs = actions if self._is_on_a_line else comb(actions, 2)
        if types * pairs * len(regions.corners) * states > _MAX_PLANE_ENTRIES:
            return np.inf
        return min(comb(len(self._planes[0]) + states, states - 1), 1e290)

    @property
    def work(self) -> float:
        """The same, with each counting for more if the states are many.

        With two states there is at most one vertex for each plane, which is as good as none.
        """
        states = len(self._states)
        return 0 if states <= 2 and self.count < np.inf else self.count * max(1, states**2 / 100)

    def vertices(self) -> Floats:
        """`[signal, state]`: every vertex of the cones in which each type has one allowed action.

        A vertex is sent in j states and lies on j - 1 planes.
        """
        planes, types, actions = self._planes
        found = [np.eye(len(self._view.prior))]
        for signals, on in crossings(planes, self._states):
            found.append(signals[_may_be_best(self._view, signals, types[on], actions[on])])
        signals = np.concatenate(found)
        if self._regions.strict and underflowed(signals).any():
            raise PrecisionError("a signal that is obeyed may need a chance below 1e-308")
        signals = signals[np.sort(nearly_distinct_rows(signals)[0])]
        return np.asarray(signals[self._regions.are_clear(signals, _VERTEX_ROUNDING)])

    @cached_property
    def _planes(self) -> tuple[Floats, Ints, Ints]:
        """`[plane, state]` between an action of a type and a rival, with that type and action.

        If a tie is enough, the two actions have their plane in common.
        """
        regions, losses = self._regions, self._view.losses
        types, actions, rivals = self._pairs()
        planes = losses[types, :, actions] + regions.needed[types] - losses[types, :, rivals]
        by_corner = regions.tilted(-planes) if regions.strict else planes[:, None]
        real = (by_corner.min(axis=2) < 0) & (by_corner.max(axis=2) > 0)
        pairs, _ = np.nonzero(real)
        return by_corner[real], types[pairs], actions[pairs]

    def _pairs(self) -> Ints:
        """`[3, pair]`: a type, an action, and a rival that may bound its region.

        With two states and many actions, only neighbours on the hull of their losses are listed.
        """
        count, _, actions = self._view.payoffs.shape
        if not self._is_on_a_line:
            pairs = np.array(np.triu_indices(actions, k=1))
            if self._regions.strict:
                pairs = np.hstack([pairs, pairs[::-1]])
            return np.vstack([np.arange(count).repeat(pairs.shape[1]), np.tile(pairs, count)])
        found, losses = [], self._view.losses
        # Each state's losses are scaled to at most 1, so that the hull's products cannot underflow.
        for kind, (across, up) in enumerate(-scaled(losses)):
            order = np.lexsort((up, across))
            hull = order[upper_hull(across[order], up[order])]
            found.append([np.full(len(hull) - 1, kind), hull[:-1], hull[1:]])
        return np.concatenate(found, axis=1)

    @property
    def _is_on_a_line(self) -> bool:
        _, states, actions = self._view.payoffs.shape
        return states == 2 and actions > _FEW_ACTIONS and not self._regions.strict


def vertex_count(view: Viewpoint) -> float:
    """Give `Arrangement.count` for a receiver to whom a tie is enough."""
    return Arrangement(Regions(view)).count


def vertices(view: Viewpoint) -> Floats:
    """Give `Arrangement.vertices` for such a receiver."""
    return Arrangement(Regions(view)).vertices()


def crossings(planes: Floats, states: Ints) -> Iterator[tuple[Floats, Ints]]:
    """In batches, the signals that are sent in j > 1 of `states` and lie on j - 1 of the planes.

    Each batch is `[signal, state]` chances, and `[signal, j - 1]` indices of those planes.
    """
    done, total = 0, comb(len(planes) + len(states), len(states) - 1)
    for size in range(2, min(len(states), len(planes) + 1) + 1):
        for supports in _subsets(len(states), size, _BATCH):
            for chosen in _subsets(len(planes), size - 1, max(1, _BATCH // len(supports))):
                yield _intersections(planes, chosen, states[supports])
                done += len(chosen) * len(supports)
                clock.check()
                announce("no_reporting", done, total)


def underflowed(signals: Floats) -> Bools:
    """`[signal]`: the vertices with a chance too small for a float, which may be inexact."""
    return np.asarray((signals == TINY).any(axis=1))


def _subsets(count: int, size: int, batch: int) -> Iterator[Ints]:
    remaining = combinations(range(count), size)
    return map(np.array, iter(lambda: list(islice(remaining, batch)), []))


def _intersections(planes: Floats, chosen: Ints, supports: Ints) -> tuple[Floats, Ints]:
    """Where each choice of planes crosses each face of the simplex: the signals, and the planes."""
    size = supports.shape[1]
    systems = planes[chosen[:, None, :, None], supports[None, :, None, :]]
    points, inside = positive_solutions(systems.reshape(-1, size - 1, size))
    choice, face = np.divmod(np.flatnonzero(inside), len(supports))
    signals = np.zeros((len(points), planes.shape[1]))
    np.put_along_axis(signals, supports[face], points, axis=1)
    return signals, chosen[choice]


def _may_be_best(view: Viewpoint, signals: Floats, types: Ints, actions: Ints) -> Bools:
    """A plane of an action matters only where that action is the type's best."""
    best = underflowed(signals)
    for part in chunks(len(signals), types.shape[1] * view.losses[0].size):
        losses = np.einsum("vs,vpsa->vpa", signals[part], view.losses[types[part]])
        played = np.take_along_axis(losses, actions[part, :, None], axis=2)[..., 0]
        best[part] |= (played <= losses.min(axis=2) * (1 + TOLERANCE + ROUNDING) + TINY).all(axis=1)
    return best

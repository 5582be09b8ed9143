"""The signals that an option needs, given the types that take it.

A signal is a sum of *rays* in the space of the states, on which each taker has one action. The
revelation principle gives a signal to each action profile, with a ray for each state, and obedience
is then a row. Lemma 1 gives one to each vertex, which is its own ray and is always obeyed.
"""

from functools import cached_property
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints, distinct_rows
from mechanisms.model.receivers.regions import Regions
from mechanisms.shared_signal.vertices import Arrangement

_MAX_VERTEX_TRIALS = 200_000
"""About a second of work."""
_TRIALS_PER_COLUMN = 30
"""Trying so many vertices costs about what one more column of profiles does, with its rows."""


class Signals(NamedTuple):
    rays: Floats
    """`[signal, ray, state]`."""
    actions: Ints
    """`[taker, signal]`."""
    complete: bool = True
    """Whether no other signal could do better."""


def advice(regions: Regions) -> Signals:
    """One taker is told what to do."""
    return _profiles(regions, np.arange(regions.view.losses.shape[2])[None])


class SignalLister:
    """Lists the fewer of vertices and profiles.

    The vertices are those of all the types. The takers' own would tell other types too much.

    Attributes:
        near: `[signal, state]`. If both lists are too long, these signals' profiles are used.
    """

    def __init__(self, regions: Regions, most_columns: int) -> None:
        self._most = most_columns
        self._regions, self._arrangement = regions, Arrangement(regions)
        self._states = regions.view.losses.shape[1]
        self.near = np.empty((0, self._states))

    def __call__(self, takers: Bools) -> Signals:
        regions, states = self._regions.among(takers), self._states
        playable = [np.flatnonzero(row) for row in regions.playable]
        if len(playable) == 1:
            return advice(regions)
        columns = prod(map(len, playable)) * states
        affordable = min(_TRIALS_PER_COLUMN * columns, _MAX_VERTEX_TRIALS)
        has_vertices = not regions.margin and self._arrangement.work <= affordable
        if has_vertices and len(self._vertices) <= min(columns, self._most):
            return Signals(self._vertices[:, None], regions.profiles(self._vertices).T)
        if columns <= self._most:
            profiles = np.array(list(product(*playable)), int).reshape(-1, len(playable))
            return _profiles(regions, profiles.T)
        profiles = regions.profiles(np.vstack([self.near, np.eye(states), np.ones(states)]))
        return _profiles(regions, profiles[distinct_rows(profiles)[0]].T)._replace(complete=False)

    @cached_property
    def _vertices(self) -> Floats:
        vertices = self._arrangement.vertices()
        return np.asarray(vertices / vertices.max(axis=1, keepdims=True))


def _profiles(takers: Regions, actions: Ints) -> Signals:
    states = takers.view.losses.shape[1]
    return Signals(np.broadcast_to(np.eye(states), (actions.shape[1], states, states)), actions)

"""Mixtures of a few direct menus, for a learner whose menu moves a little in every round.

What is known about the few is worked out once. A new mixture then costs only its shares.
"""

from collections.abc import Sequence
from functools import cached_property
from operator import mul
from typing import TypeAlias

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.model.menus.menu import Menu

_Row: TypeAlias = tuple[list[tuple[int, list[float]]], int]
"""The signals that some corner sends after a report, in a state: all but the last with their
`[corner]` cumulative chances, and then the last."""


class Hull:
    """The convex hull of some direct menus of one shape, which are its `corners`."""

    def __init__(self, corners: Sequence[Menu]) -> None:
        self.corners = tuple(corners)
        self.form = self.corners[0].form
        self.rows: dict[tuple[int, int], _Row] = {}
        """What `row` has worked out, by report and state."""

    @cached_property
    def schemes(self) -> Floats:
        """`[report, state, signal, corner]`."""
        return np.stack([corner.schemes for corner in self.corners], axis=-1)

    def row(self, report: int, state: int) -> _Row:
        chances = np.array([corner.schemes[report, state] for corner in self.corners]).T
        *earlier, last = np.flatnonzero(chances.any(axis=1)).tolist()
        cumulative = chances.cumsum(axis=0).tolist()
        row = [(signal, cumulative[signal]) for signal in earlier], last
        self.rows[report, state] = row
        return row


class MixedMenu(Menu):
    """A point of a `Hull`. The `shares` of its corners are positive, and sum to 1."""

    hull: Hull
    shares: list[float]
    reporting = True
    direct = True
    signals = ()
    _labelled = None

    def __init__(self, hull: Hull, shares: list[float]) -> None:
        attributes = self.__dict__  # a menu is frozen
        attributes["hull"] = hull
        attributes["shares"] = shares
        attributes["form"] = hull.form

    @cached_property
    def schemes(self) -> Floats:
        schemes: Floats = self.hull.schemes.dot(self.shares)
        schemes.flags.writeable = False
        return schemes

    def signal(self, report: int, state: int, uniform: float) -> int:
        earlier, last = self.hull.rows.get((report, state)) or self.hull.row(report, state)
        for signal, cumulative in earlier:
            if uniform < sum(map(mul, self.shares, cumulative)):
                return signal
        return last

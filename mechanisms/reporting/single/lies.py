"""The lies that a solve has had to forbid, and what they show about the game."""

from collections import Counter
from functools import cached_property

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints

_STUBBORN, _REPEATS = 3, 2.0
"""A pair is stubborn once it has had more rows than the first, and the average pair the second."""
_SCATTERED = 0.85
"""Lies span about 1 of the usual distance in random games, and 0.4 to 0.8 in structured ones."""
_LONG_LINE, _WINDING = 25, 2.0
"""Among fewer types, lies are soon found anyway. A line may be so much longer than it is wide."""
_NEAREST = 1e-6
"""Rounding hides any smaller distance."""


class Lies:
    def __init__(self, losses: Floats) -> None:
        self._losses = losses
        self._rows: Counter[tuple[int, int]] = Counter()

    @property
    def counts(self) -> tuple[int, int]:
        """Of the rows, and of the pairs that have any."""
        return self._rows.total(), len(self._rows)

    def forget(self) -> None:
        self._rows.clear()

    def note(self, types: Ints, reports: Ints) -> Bools:
        """Count a row for each pair, and mark the stubborn ones."""
        self._rows.update(pairs := list(zip(types.tolist(), reports.tolist(), strict=True)))
        repeating = self._rows.total() > _REPEATS * len(self._rows) and not self._scattered
        return np.array([repeating and self._rows[pair] > _STUBBORN for pair in pairs])

    def distances(self, types: Ints) -> Floats:
        """`[type, any type]`: how unlike their preferences are, from 0 to 2."""
        return np.asarray(np.sqrt((2 - 2 * self._tastes[types] @ self._tastes.T).clip(_NEAREST**2)))

    def along_line(self) -> tuple[Ints, Ints]:
        """The types and reports of lies between neighbours, if many types differ in just one way.

        As with thresholds or biases, these then imply nearly all the others.
        """
        caring = np.flatnonzero(self._tastes.any(axis=1))
        if len(caring) < _LONG_LINE:
            return caring[:0], caring[:0]
        end = caring[self.distances(caring[:1])[0, caring].argmax()]
        spans = np.linalg.norm(self._tastes[caring] - self._tastes[end], axis=1)
        line = caring[np.argsort(spans, kind="stable")]
        if (
            np.linalg.norm(np.diff(self._tastes[line], axis=0), axis=1).sum()
            > _WINDING * spans.max()
        ):
            line = line[:0]
        return np.append(line[1:], line[:-1]), np.append(line[:-1], line[1:])

    @property
    def _scattered(self) -> bool:
        """Whether liars pose as types that are hardly more like them than any other is."""
        tastes, (types, reports) = self._tastes, np.array(list(self._rows)).T
        spanned = np.square(tastes[types] - tastes[reports]).sum(axis=1).mean()
        return bool(spanned > _SCATTERED**2 * 2 * tastes.var(axis=0).sum())

    @cached_property
    def _tastes(self) -> Floats:
        losses = self._losses
        tastes = (losses - losses.mean(axis=2, keepdims=True)).reshape(len(losses), -1)
        sizes = np.linalg.norm(tastes, axis=1, keepdims=True)
        return np.asarray(tastes / np.where(sizes > 0, sizes, 1))


def largest(values: Floats, axis: int, count: int) -> Bools:
    """Mark the `count` largest along `axis`."""
    top = np.argsort(-values, axis=axis, kind="stable").take(
        np.arange(min(count, values.shape[axis])), axis=axis
    )
    marks = np.zeros(values.shape, bool)
    np.put_along_axis(marks, top, True, axis=axis)
    return marks

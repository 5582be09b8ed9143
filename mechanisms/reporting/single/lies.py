"""The lies that a solve has had to forbid, and what they show about the game."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints

_STUBBORN, _REPEATS = 3, 2.0
"""A pair is stubborn once it has had more rows than the first, and the average pair the second."""
_LONG_LINE, _WINDING = 25, 2.0
"""Among fewer types, lies are soon found anyway. A line may be so much longer than it is wide."""
_NEAREST = 1e-6
"""Rounding hides any smaller distance."""


class Lies:
    def __init__(self, losses: Floats) -> None:
        self._losses = losses
        self._rows: Counter[tuple[int, int]] = Counter()

    def forget(self) -> None:
        self._rows.clear()

    def worst(self, gains: Iterable[tuple[Ints, Floats]], each: int) -> tuple[Ints, Ints]:
        """The types and reports of each type's best lies, and of each report's keenest liars.

        `gains` has some types at a time, and their `[type, report]` gains. A gain counts over the
        distance between the two, since rows between neighbours often imply those between others.
        """
        count, none = len(self._losses), np.zeros(0, np.intp)
        best, keen, keenness = [none], none, np.zeros(0)
        for types, lie_gains in gains:
            lie_gains = lie_gains / self.distances(types)
            pairs = types[:, None] * count + np.arange(count)
            for_type, for_report = (
                (lie_gains > 0) & largest(lie_gains, axis, each) for axis in (1, 0)
            )
            best.append(pairs[for_type])
            keen, keenness = (
                np.append(keen, pairs[for_report]),
                np.append(keenness, lie_gains[for_report]),
            )
        keen = keen[np.lexsort((-keenness, keen % count))]
        ranks = np.arange(len(keen)) - np.searchsorted(keen % count, keen % count)
        return np.divmod(np.union1d(np.concatenate(best), keen[ranks < each]), count)

    def note(self, types: Ints, reports: Ints) -> Bools:
        """Count a row for each pair, and mark the stubborn ones."""
        pairs = list(zip(types.tolist(), reports.tolist(), strict=True))
        self._rows.update(pairs)
        repeating = self._rows.total() > _REPEATS * len(self._rows)
        return np.array([repeating and self._rows[pair] > _STUBBORN for pair in pairs])

    def distances(self, types: Ints) -> Floats:
        """`[type, any type]`: how unlike their preferences are, from 0 to 2."""
        return np.asarray(np.sqrt((2 - 2 * self._tastes[types] @ self._tastes.T).clip(_NEAREST**2)))

    def along_line(self) -> tuple[Ints, Ints]:
        """The types and reports of lies between neighbours, which imply nearly all the others."""
        line = self.line if len(self.line) >= _LONG_LINE else self.line[:0]
        return np.append(line[1:], line[:-1]), np.append(line[:-1], line[1:])

    @cached_property
    def line(self) -> Ints:
        """The types in order, if they differ in just one way, as thresholds or biases do."""
        caring = np.flatnonzero(self._tastes.any(axis=1))
        if len(caring) <= _WINDING + 1:  # so few would always pass
            return caring[:0]
        end = caring[self.distances(caring[:1])[0, caring].argmax()]
        spans = np.linalg.norm(self._tastes[caring] - self._tastes[end], axis=1)
        line = caring[np.argsort(spans, kind="stable")]
        length = np.linalg.norm(np.diff(self._tastes[line], axis=0), axis=1).sum()
        return line if length <= _WINDING * spans.max() else line[:0]

    @cached_property
    def _tastes(self) -> Floats:
        """`[type, x]`: unit vectors that are equal just when two types always choose alike."""
        losses = self._losses
        tastes = (losses - losses.mean(axis=2, keepdims=True)).reshape(len(losses), -1)
        sizes = np.linalg.norm(tastes, axis=1, keepdims=True)
        return np.asarray(tastes / np.where(sizes > 0, sizes, 1))


def largest(values: Floats, axis: int, count: int) -> Bools:
    """Mark the `count` largest along `axis`."""
    left = values.swapaxes(axis, -1).astype(float, order="C")
    lines = left.reshape(-1, left.shape[-1])
    marks, every = np.zeros(lines.shape, bool), np.arange(len(lines))
    for _ in range(count):
        top = every, lines.argmax(axis=1)
        marks[top], lines[top] = True, -np.inf
    return marks.reshape(left.shape).swapaxes(-1, axis)

"""Boxes that cover all the cumulants that a count can have, with bounds on E f(N) in each."""

from typing import Any, NamedTuple

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.private_signals.envelope import CORNERS, Envelope, MomentBoxes

FINAL = -1
"""In place of an axis, for a box that is not to be halved again."""

_WORK_PER_CHARGE = 6
"""Multiplications to price one corner: three for its cumulants, and as many to compare."""


class BoundedBoxes(NamedTuple):
    """Boxes, and the two bounds that hold in each.

    A box is a range of (m, v, skew), and its `corners` are given as cumulants (m, v, k). For a
    count in the box, mix the corners by the weights of multilinear interpolation. As k = v x skew
    is multilinear, that gives the count's own cumulants. E f(N) is at most the same mixture of the
    `heights`, and at most the box's `cap` (steps 5 and 7 of docs/theory/moment-bound.md).

    Attributes:
        low, high: `[box, axis]`, as in `MomentBoxes`.
        corners: `[box, corner, cumulant]`.
        heights: `[box, corner]`, the envelope plus the box's interpolation error.
        caps: `[box]`, the tail bound.
        split_axes: `[box]`, the axis with the greatest interpolation error, or `FINAL`.
    """

    low: Floats
    high: Floats
    corners: Floats
    heights: Floats
    caps: Floats
    split_axes: Ints


class BoxCover:
    """Starts as the one box `root`, and is refined by halving. Its boxes always cover `root`.

    Args:
        tolerance: a box is final once its interpolation error is at most this, or its tail bound is
            this near to `Envelope.likely_least`. The bounds hold in a box of any size.

    Attributes:
        work: done so far, in multiplications.
    """

    def __init__(self, envelope: Envelope, root: MomentBoxes, tolerance: float) -> None:
        self._envelope = envelope
        self._tolerance = tolerance
        self.work = 0.0
        self.boxes = self._bounded(root)

    def __len__(self) -> int:
        return len(self.boxes.caps)

    def halve(self, parents: Ints) -> Ints:
        """Each lower half takes its parent's index, and the upper halves are appended in order.

        Returns the indices of the lower halves and then of the upper ones.
        """
        count = len(parents)
        appended = len(self) + np.arange(count)
        halves = self._bounded(self._halves(parents))
        fields: list[Any] = []
        for old, new in zip(self.boxes, halves, strict=True):
            field = np.concatenate([old, new[count:]])
            field[parents] = new[:count]
            fields.append(field)
        self.boxes = BoundedBoxes(*fields)
        return np.append(parents, appended)

    def net_bounds(self, multipliers: Floats, among: Ints) -> Floats:
        """`[box, row]`: in each of the boxes `among`, a bound on E f(N) - y . (m, v, k), for each
        row y of `multipliers`. A linear function of a mixture is greatest at one corner."""
        charges = self.boxes.corners[among].reshape(-1, 3) @ multipliers.T
        charges = charges.reshape(len(among), len(CORNERS), -1)  # [box, corner, row]
        self.work += _WORK_PER_CHARGE * charges.size
        by_heights = (self.boxes.heights[among, :, None] - charges).max(axis=1)
        by_cap = self.boxes.caps[among, None] - charges.min(axis=1)
        return np.asarray(np.minimum(by_heights, by_cap))

    def _halves(self, parents: Ints) -> MomentBoxes:
        """All the lower halves, and then all the upper ones."""
        low, high = self.boxes.low[parents], self.boxes.high[parents]
        is_split = np.arange(3) == self.boxes.split_axes[parents, None]
        middle = (low + high) / 2
        return MomentBoxes(
            low=np.concatenate([low, np.where(is_split, middle, low)]),
            high=np.concatenate([np.where(is_split, middle, high), high]),
        )

    def _bounded(self, boxes: MomentBoxes) -> BoundedBoxes:
        envelope = self._envelope
        corners = boxes.corners()
        errors = envelope.interpolation_error(boxes)
        total_error = errors.sum(axis=1)
        heights = envelope.at(corners) + total_error[:, None]
        self.work += envelope.work * corners.size

        caps = envelope.tail_bound(boxes)
        tail_slack = caps - envelope.likely_least(boxes)
        is_final = np.minimum(total_error, tail_slack) <= self._tolerance
        split_axes = np.where(is_final, FINAL, errors.argmax(axis=1))
        return BoundedBoxes(boxes.low, boxes.high, corners, heights, caps, split_axes)

"""Arrays of simplices, for branch and bound over signals or posteriors."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Simplices:
    """Every array has the simplices, or *cells*, on its first axis. A subclass may add arrays.

    Attributes:
        corners: `[cell, corner, state]`.
        heights: `[cell, corner]`. In a cell, the gain is at most their linear interpolation.
    """

    corners: Floats
    heights: Floats

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, chosen: Ints | Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def profits(self, prices: Floats) -> Floats:
        """`[cell]`: the most by which a point of the cell can beat the prices."""
        costs = self.corners.reshape(-1, len(prices)) @ prices
        return np.asarray((self.heights - costs.reshape(self.heights.shape)).max(axis=1))

    def cut(self, starts: Ints, ends: Ints, shares: Floats | float) -> tuple[Floats, Floats]:
        """Cut each cell's edge between two corners, at the point with this share of the first.

        Returns:
            The corners of all first halves and then of all second ones, and `[cell, state]` points.
        """
        cells = np.arange(len(self))
        points = shares * self.corners[cells, starts] + (1 - shares) * self.corners[cells, ends]
        corners = np.concatenate([self.corners, self.corners])
        corners[cells, starts] = corners[len(self) + cells, ends] = points
        return corners, points

"""Newton's equations for a quorum, by a Schur complement over the smaller of their two sides.

     H x - L y = for_x
    -L' x + D y = for_y

H is block diagonal, with a block for each receiver's marginals x. D has a 2 x 2 block for each
contingency's pair of unknowns y. Either side is cheap to eliminate, and leaves a dense system.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.linalg import lapack

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats, Ints, totals

_BATCH = 256
"""Contingencies. Those next to each other share a state, and so link only some of the marginals."""

Solver: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From the two right sides to x and y."""


@dataclass(frozen=True)
class NewtonSystem:
    """For x `[receiver, marginal]` and y `[2, contingency]`.

    Attributes:
        rows, weights, diagonals: a receiver's block of H is rows' x weights x rows + diagonals.
        places, links: L joins y[i, j] with the flattened x at places[r, j], by links[i, r, j].
        pairs: D, `[2, 2, contingency]`. It is indefinite, so the dense system is factored by LU.
    """

    rows: Floats
    weights: Floats
    diagonals: Floats
    places: Ints
    links: Floats
    pairs: Floats

    def factor(self) -> Solver:
        y_size = 2 * self.places.shape[1]
        return self._without_x() if y_size <= self.diagonals.size else self._without_y()

    def _times_links(self, y: Floats) -> Floats:
        """L y."""
        linked = self.links[0] * y[0] + self.links[1] * y[1]
        sums = totals(self.places.ravel(), linked.ravel(), self.diagonals.size)
        return sums.reshape(self.diagonals.shape)

    def _times_links_transposed(self, x: Floats) -> Floats:
        """L' x."""
        return np.asarray(np.einsum("irj,rj->ij", self.links, x.take(self.places)))

    def _without_x(self) -> Solver:
        """Factor D - L' H^-1 L. The time is linear in the receivers."""
        from mechanisms.reporting.many.quorum_kernels import eliminate  # it loads Numba

        receivers, marginals = self.diagonals.shape
        block_places = self.places - marginals * np.arange(receivers)[:, None]
        inverse_factors, through_x = eliminate(
            self.rows,
            self.weights,
            self.diagonals,
            np.tile(block_places, 2).astype(np.uint32),
            np.hstack(tuple(self.links)),
        )
        dense_pairs = np.block([[np.diag(entry) for entry in row] for row in self.pairs])
        lu, pivots, _ = lapack.dgetrf(dense_pairs - through_x)

        def divided_by_h(target: Floats) -> Floats:
            halfway = (inverse_factors @ target[..., None]).swapaxes(1, 2)
            return np.asarray(halfway @ inverse_factors)[:, 0]

        def solve(for_x: Floats, for_y: Floats) -> tuple[Floats, Floats]:
            target = for_y + self._times_links_transposed(divided_by_h(for_x))
            y = lapack.dgetrs(lu, pivots, target.ravel())[0].reshape(for_y.shape)
            return divided_by_h(for_x + self._times_links(y)), y

        return solve

    def _without_y(self) -> Solver:
        """Factor H - L D^-1 L'. The time is linear in the contingencies."""
        (a, b), (_, c) = self.pairs
        inverse_pairs = np.array([[c, -b], [-b, a]]) / (a * c - b * b)
        complement = self._dense_h()
        for start in range(0, self.places.shape[1], _BATCH):
            clock.check()
            batch = slice(start, start + _BATCH)
            used, links = self._dense_links(batch)
            divided = np.einsum("ikj,mkj->mij", inverse_pairs[..., batch], links)
            through_y = divided.reshape(len(used), -1) @ links.reshape(len(used), -1).T
            complement[np.ix_(used, used)] -= through_y
        # The transpose is in LAPACK's order, and is factored without a copy.
        lu, pivots, _ = lapack.dgetrf(complement.T, overwrite_a=1)

        def divided_by_d(target: Floats) -> Floats:
            return np.asarray((inverse_pairs * target).sum(axis=1))

        def solve(for_x: Floats, for_y: Floats) -> tuple[Floats, Floats]:
            target = for_x + self._times_links(divided_by_d(for_y))
            x = lapack.dgetrs(lu, pivots, target.ravel(), trans=1)[0].reshape(for_x.shape)
            return x, divided_by_d(for_y + self._times_links_transposed(x))

        return solve

    def _dense_h(self) -> Floats:
        matrix = np.diag(self.diagonals.ravel())
        entries = np.arange(self.diagonals.size).reshape(self.diagonals.shape)
        blocks = (self.rows.swapaxes(1, 2) * self.weights[:, None]) @ self.rows
        matrix[entries[:, :, None], entries[:, None, :]] += blocks
        return matrix

    def _dense_links(self, batch: slice) -> tuple[Ints, Floats]:
        """The places that some contingencies link, and that part of L as `[place, 2, j]`."""
        places = self.places[:, batch]
        used, among_used = np.unique(places, return_inverse=True)
        links = np.zeros((len(used), 2, places.shape[1]))
        links[among_used, :, np.arange(places.shape[1])] = self.links[..., batch].transpose(1, 2, 0)
        return used, links

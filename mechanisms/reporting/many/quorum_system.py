"""Newton's equations for a quorum, which leave one dense system over the smaller of two sides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.linalg import lapack

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats, Ints, totals

_BATCH = 256
"""Blocks. Those next to each other share a state, and so link only a part of the marginals."""

Solver: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From the right sides to x and y."""


@dataclass(frozen=True)
class System:
    """H x - L y and D y - L' x are given, for x `[receiver, cell]` and y `[2, block]`.

    Attributes:
        rows, weights, diagonals: a receiver's part of H is rows' x weights x rows + diagonals.
        cells, links: L joins y[i, b] with the flat x[cells[r, b]], by links[i, r, b].
        pairs: D, `[2, 2, block]`.
    """

    rows: Floats
    weights: Floats
    diagonals: Floats
    cells: Ints
    links: Floats
    pairs: Floats

    def factor(self) -> Solver:
        return self._over_y() if 2 * self.cells.shape[1] <= self.diagonals.size else self._over_x()

    def _to_x(self, y: Floats) -> Floats:
        linked = self.links[0] * y[0] + self.links[1] * y[1]
        sums = totals(self.cells.ravel(), linked.ravel(), self.diagonals.size)
        return sums.reshape(self.diagonals.shape)

    def _to_y(self, x: Floats) -> Floats:
        return np.asarray(np.einsum("irb,rb->ib", self.links, x.take(self.cells)))

    def _over_y(self) -> Solver:
        from mechanisms.reporting.many.quorum_kernels import eliminate  # it loads Numba

        n, size = self.diagonals.shape
        own = np.tile(self.cells - size * np.arange(n)[:, None], 2).astype(np.uint32)
        roots, through = eliminate(
            self.rows, self.weights, self.diagonals, own, np.hstack(tuple(self.links))
        )
        factors = lapack.dgetrf(np.block([list(map(np.diag, row)) for row in self.pairs]) - through)

        def alone(target: Floats) -> Floats:
            return np.asarray((roots @ target[..., None]).swapaxes(1, 2) @ roots)[:, 0]

        def solve(for_x: Floats, for_y: Floats) -> tuple[Floats, Floats]:
            target = (for_y + self._to_y(alone(for_x))).ravel()
            y = lapack.dgetrs(*factors[:2], target)[0].reshape(2, -1)
            return alone(for_x + self._to_x(y)), y

        return solve

    def _over_x(self) -> Solver:
        (a, b), (_, c) = self.pairs
        inverse = np.array([[c, -b], [-b, a]]) / (a * c - b * b)
        own = np.arange(self.diagonals.size).reshape(self.diagonals.shape)
        matrix = np.diag(self.diagonals.ravel())
        matrix[own[:, :, None], own[:, None]] += (
            self.rows.swapaxes(1, 2) * self.weights[:, None] @ self.rows
        )
        for start in range(0, self.cells.shape[1], _BATCH):
            clock.check()
            cells = self.cells[:, part := slice(start, start + _BATCH)]
            used, places = np.unique(cells, return_inverse=True)
            links = np.zeros((len(used), 2, cells.shape[1]))
            links[places, :, np.arange(cells.shape[1])] = self.links[..., part].transpose(1, 2, 0)
            passed = np.einsum("ijb,cjb->cib", inverse[..., part], links).reshape(len(used), -1)
            matrix[np.ix_(used, used)] -= passed @ links.reshape(len(used), -1).T
        factors = lapack.dgetrf(matrix.T, overwrite_a=1)

        def alone(target: Floats) -> Floats:
            return np.asarray((inverse * target).sum(axis=1))

        def solve(for_x: Floats, for_y: Floats) -> tuple[Floats, Floats]:
            target = (for_x + self._to_x(alone(for_y))).ravel()
            x = lapack.dgetrs(*factors[:2], target, trans=1)[0].reshape(for_x.shape)
            return x, alone(for_y + self._to_y(x))

        return solve

"""The compiled part of a quorum's interior-point step."""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import kernel

_LEAST_PIVOT = 1e-14
"""As a share of its diagonal entry. A smaller one is rounding."""


@kernel
def eliminate(
    rows: Floats, weights: Floats, diagonals: Floats, cells: Ints, links: Floats
) -> tuple[Floats, Floats]:
    """Each receiver has the system H = `rows`' x `weights` x `rows` + `diagonals`, and its unknown
    `cells[i]` is linked with shared unknown i by `links[i]`. All arrays start with the receiver.

    Return for each a triangle R, such that R'R inverts H, and the sum of links' x R'R x links.
    """
    count, size = diagonals.shape
    roots, shared = np.zeros((count, size, size)), np.zeros((cells.shape[1], cells.shape[1]))
    lower, reached = np.empty((size, size)), np.empty((size, cells.shape[1]))
    for r in range(count):
        root = roots[r]
        for i in range(size):
            for j in range(i + 1):
                total = diagonals[r, i] if i == j else 0.0
                for row in range(rows.shape[1]):
                    total += weights[r, row] * rows[r, row, i] * rows[r, row, j]
                least = _LEAST_PIVOT * total
                for k in range(j):
                    total -= lower[i, k] * lower[j, k]
                lower[i, j] = total * root[j, j] if j < i else np.sqrt(max(total, least))
            root[i, i] = 1 / lower[i, i]
            for j in range(i):
                total = 0.0
                for k in range(j, i):
                    total -= lower[i, k] * root[k, j]
                root[i, j] = total * root[i, i]
        for i in range(size):
            for j in range(i + 1):
                total = 0.0
                for k in range(i, size):
                    total += root[k, i] * root[k, j]
                lower[i, j] = lower[j, i] = total
        for i in range(size):
            for b in range(len(shared)):
                reached[i, b] = lower[i, cells[r, b]] * links[r, b]
        for a in range(len(shared)):
            link, cell = links[r, a], cells[r, a]
            for b in range(len(shared)):
                shared[a, b] += link * reached[cell, b]
    return roots, shared

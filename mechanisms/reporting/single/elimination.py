"""Newton's equations for a menu: a small system for each scheme, and one over the types."""

import numpy as np
from scipy.linalg import cho_solve, lapack

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats, Ints, chunks, grouped, totals

_RIDGES = 10.0 ** np.arange(-15, 0)
"""Shares of the diagonal to add, one after another, until rounding leaves a matrix positive."""
CACHED = 16
"""Chunks are so many times smaller than usual, to stay in the cache."""


class Elimination:
    """Factors this quadratic form in a move of own[k] and of the menu x[j, a, s], whose chances
    keep their sums. A *reader* i is a type k that takes scheme j, and has the `losses` L[i]:

        sum_i pull[i] (own[k] - planned[i] . x[j])^2
        + sum_iab plans[i, a, b] ((L[i, b] - planned[i, a]) . x[j, a])^2  +  signs . x^2

    In each state, the advice with the least weight in `signs` takes what the others leave.
    """

    def __init__(
        self,
        readers: tuple[Ints, Ints],
        losses: Floats,
        planned: Floats,
        pull: Floats,
        plans: Floats,
        signs: Floats,
    ) -> None:
        (types, reports), (m, a, d) = readers, signs.shape
        cells = np.argsort(signs, axis=1) * d + np.arange(d)
        free, rest = cells[:, 1:].reshape(m, -1), np.tile(cells[:, 0], a - 1)
        self._free, self._rest = (own + a * d * np.arange(m)[:, None] for own in (free, rest))
        self._roots = np.empty((m, free.shape[1], free.shape[1]))
        flat, firm, spreads = planned.reshape(len(types), -1), np.sqrt(pull), np.sqrt(plans)
        links = firm[:, None] * (
            np.take_along_axis(flat, free[reports], 1) - np.take_along_axis(flat, rest[reports], 1)
        )
        order, counts = np.argsort(reports, kind="stable"), np.bincount(reports)
        starts, scale = counts.cumsum() - counts, totals(types, pull)
        system = np.diag(scale)
        for count, alike in grouped(counts):
            for part in chunks(len(alike), CACHED * a * a * d * max(count, d)):
                clock.check()
                own = order[starts[schemes := alike[part], None] + np.arange(count)]
                spread = losses[own][:, None] - planned[own].swapaxes(1, 2)[:, :, :, None]
                spread *= spreads[own].swapaxes(1, 2)[..., None]
                spread = spread.reshape(len(own), a, -1, d)
                by_signal = spread.swapaxes(2, 3) @ spread
                by_signal[..., range(d), range(d)] += signs[schemes]
                small = _reduced(by_signal, free[schemes], rest[schemes])
                small += (link := links[own]).swapaxes(1, 2) @ link
                self._roots[schemes] = roots = _inverse_roots(small)
                through = link @ roots * firm[own, None]
                places = types[own][:, :, None] * m + types[own][:, None]
                np.subtract.at(
                    system.reshape(-1), places.ravel(), (through @ through.swapaxes(1, 2)).ravel()
                )
        self._lower = _cholesky(system, scale)

    def menu(self, target: Floats) -> Floats:
        """Solve for x, with `own` held at 0."""
        reduced = target.take(self._free) - target.take(self._rest)
        moved = (self._roots @ (reduced[:, None] @ self._roots).swapaxes(1, 2))[..., 0]
        menu, states = np.empty(target.shape), target.shape[2]
        menu.put(self._free, moved)
        menu.put(self._rest[:, :states], -moved.reshape(len(menu), -1, states).sum(axis=1))
        return menu

    def own(self, target: Floats) -> Floats:
        """Solve for `own`, with x following it."""
        return np.asarray(cho_solve((self._lower, True), target, check_finite=False))


def _reduced(by_signal: Floats, free: Ints, rest: Ints) -> Floats:
    """From `[scheme, a, s, s]` blocks to moves that raise a `free` cell and lower its `rest`."""
    (count, a, d, _), size = by_signal.shape, free.shape[1]
    signals, first = np.arange(a)[:, None], a * d * np.arange(count)[:, None]
    moves = np.subtract(free[:, None] // d == signals, rest[:, None] // d == signals, dtype=float)
    half = (by_signal[:, :, :, None] * moves.reshape(count, a, 1, a - 1, d)).reshape(-1, size)
    reduced = half.take(first + free, axis=0).reshape(count, -1, d, size)
    reduced -= half.take(first + rest[:, :d], axis=0)[:, None]
    return np.asarray(reduced.reshape(count, size, size))


def _inverse_roots(matrices: Floats) -> Floats:
    """For each, a triangle R such that R R' is its inverse."""
    for matrix in matrices:
        lower = _cholesky(matrix, matrix.diagonal())
        matrix[:] = lapack.dtrtri(lower, lower=1, overwrite_c=1)[0].T
    return matrices


def _cholesky(matrix: Floats, scale: Floats) -> Floats:
    for ridge in _RIDGES:
        matrix.flat[:: len(matrix) + 1] += ridge * scale
        lower, failed = lapack.dpotrf(matrix.T, lower=1)
        if not failed:
            return np.asarray(lower)
    raise np.linalg.LinAlgError

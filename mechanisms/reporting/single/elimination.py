"""Block elimination for a menu's Newton equations: steps 5 and 6 of docs/theory/interior-point.md.

The unknowns are a move x[j, a, s] of the menu, whose chances keep their sums, and a move honest[h]
of each holder's honest loss. The equations zero the gradient of Q / 2 - (a linear function), with

    Q = sum_p   link_weights[p] (honest[h] - mean_losses[p] . x[j])^2
      + sum_pab action_weights[p, a, b] ((losses[p, b] - mean_losses[p, a]) . x[j, a])^2
      + sum_jas sign_weights[j, a, s] x[j, a, s]^2,

where pair p is holder h under scheme j. No term has two schemes, so the matrix is

    [  H   -B' ]   x
    [ -B    D  ]   honest

with one block of H for each scheme, and D diagonal. Each block is factored by Cholesky's method,
and so is the Schur complement D - B H^-1 B', which has a row for each holder.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, lapack

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats, Ints, chunks, grouped, totals

CACHED = 16
"""Chunks are so many times smaller than usual, to stay in the cache."""

_RIDGES = 10.0 ** np.arange(-15, 0)
"""Shares of the diagonal to add, one after another, until rounding leaves a matrix positive. The
first is of the size of rounding, and is always added."""


class PairTerms(NamedTuple):
    """The terms of Q that belong to pairs. Every holder and every scheme must be in some pair."""

    holders: Ints
    """`[pair]`."""
    reports: Ints
    """`[pair]`: the scheme."""
    losses: Floats
    """`[pair, action, state]`."""
    mean_losses: Floats
    """`[pair, advice, state]`."""
    link_weights: Floats
    """`[pair]`."""
    action_weights: Floats
    """`[pair, advice, action]`."""


class _NullSpace:
    """A basis Z of the moves of a scheme that keep each state's sum.

    In each state one advice is *basic*, and makes up for the moves of the others, which are *free*.
    A column of Z raises a free chance by 1, and lowers its state's basic chance by 1. The basic
    advice has the least sign weight: a huge one would enter a whole block, and drown the others.
    """

    def __init__(self, sign_weights: Floats) -> None:
        self._shape = _, actions, states = sign_weights.shape
        ranked = np.argsort(sign_weights, axis=1)
        self._basic = ranked[:, :1]  # [scheme, 1, state]
        self._free = ranked[:, 1:]  # [scheme, rank, state]
        self.dimension = (actions - 1) * states

    def reduced(self, values: Floats, schemes: Ints) -> Floats:
        """Z' values, from `[item, advice, state, ...]` to `[item, free chance, ...]`.

        `schemes` says whose Z each item takes.
        """
        count, actions, states, *further = values.shape
        rows = values.reshape(count * actions * states, *further)
        first_rows = actions * states * np.arange(count)[:, None, None] + np.arange(states)
        differences = rows.take(first_rows + states * self._free[schemes], axis=0)
        differences -= rows.take(first_rows + states * self._basic[schemes], axis=0)
        return np.asarray(differences.reshape(count, self.dimension, *further))

    def reduced_matrices(self, blocks: Floats, schemes: Ints) -> Floats:
        """Z' M Z for each of `schemes`, where M has `[scheme, advice, state, state]` blocks."""
        count, actions, states, _ = blocks.shape
        advice = np.arange(actions)[:, None, None]
        raised = self._free[schemes, None] == advice
        lowered = self._basic[schemes, None] == advice
        basis = np.subtract(raised, lowered, dtype=float)  # [scheme, advice, rank, state]
        times_basis = blocks[:, :, :, None, :] * basis[:, :, None, :, :]
        return self.reduced(times_basis.reshape(count, actions, states, self.dimension), schemes)

    def expanded(self, free_moves: Floats) -> Floats:
        """Z free_moves, from `[scheme, free chance]` to `[scheme, advice, state]`."""
        free_moves = free_moves.reshape(self._free.shape)
        moves = np.empty(self._shape)
        np.put_along_axis(moves, self._free, free_moves, axis=1)
        np.put_along_axis(moves, self._basic, -free_moves.sum(axis=1, keepdims=True), axis=1)
        return moves


class Elimination:
    """The factors of the matrix of Q. H and B are kept in the coordinates of `_NullSpace`."""

    def __init__(self, pairs: PairTerms, sign_weights: Floats) -> None:
        """`sign_weights` is `[scheme, advice, state]`."""
        self._pairs = pairs
        self._sign_weights = sign_weights
        self._null_space = _NullSpace(sign_weights)
        self._links = self._null_space.reduced(pairs.mean_losses, pairs.reports)
        """`[pair, free chance]`. Times its link weight, it is the pair's part of B."""
        schemes, dimension = len(sign_weights), self._null_space.dimension
        self._onto_schemes = summing_matrix(pairs.reports, schemes)
        self._inverse_roots = np.empty((schemes, dimension, dimension))
        """`[scheme]`: a triangle R such that R R' is the inverse of the scheme's block of H."""

        diagonal = totals(pairs.holders, pairs.link_weights)
        schur = np.diag(diagonal)
        for batch, members in _batches(pairs.reports, sign_weights.shape):
            clock.check()
            self._inverse_roots[batch] = _inverse_roots(self._blocks(batch, members))
            self._subtract_schemes(schur, batch, members)
        self._schur_factor = _cholesky(schur, diagonal)

    def solve(self, for_menu: Floats, for_honest: Floats) -> tuple[Floats, Floats]:
        """x and honest, from the right-hand sides of their equations."""
        pairs = self._pairs
        for_free = self._null_space.reduced(for_menu, np.arange(len(for_menu)))

        # (D - B H^-1 B') honest = for_honest + B H^-1 for_free
        uncoupled = self._solve_blocks(for_free)
        by_pair = pairs.link_weights * np.einsum("pf,pf->p", self._links, uncoupled[pairs.reports])
        for_schur = for_honest + totals(pairs.holders, by_pair)
        honest = cho_solve((self._schur_factor, True), for_schur, check_finite=False)

        # H x = for_free + B' honest
        weighted_honest = pairs.link_weights * honest[pairs.holders]
        coupling = self._onto_schemes @ (weighted_honest[:, None] * self._links)
        return self._null_space.expanded(self._solve_blocks(for_free + coupling)), honest

    def _solve_blocks(self, right_sides: Floats) -> Floats:
        """H^-1 `right_sides`, which is `[scheme, free chance]`."""
        halfway = right_sides[:, None] @ self._inverse_roots
        return np.asarray(self._inverse_roots @ halfway.swapaxes(1, 2))[..., 0]

    def _blocks(self, schemes: Ints, members: Ints) -> Floats:
        """The blocks of H for some schemes, whose pairs are `members`, `[scheme, member]`."""
        pairs = self._pairs
        _, actions, states = self._sign_weights.shape

        # The second and third sums of Q have a [state, state] block for each scheme and advice.
        mean_losses = pairs.mean_losses[members].swapaxes(1, 2)  # [scheme, advice, member, state]
        root_weights = np.sqrt(pairs.action_weights[members]).swapaxes(1, 2)
        deviations = pairs.losses[members][:, None] - mean_losses[:, :, :, None]
        deviations *= root_weights[..., None]  # [scheme, advice, member, action, state]
        deviations = deviations.reshape(len(schemes), actions, -1, states)
        by_advice = deviations.swapaxes(2, 3) @ deviations
        by_advice[..., range(states), range(states)] += self._sign_weights[schemes]
        blocks = self._null_space.reduced_matrices(by_advice, schemes)

        # The first sum adds a matrix of rank one for each pair.
        links = np.sqrt(pairs.link_weights[members, None]) * self._links[members]
        blocks += links.swapaxes(1, 2) @ links
        return blocks

    def _subtract_schemes(self, schur: Floats, schemes: Ints, members: Ints) -> None:
        """Take these schemes' parts of B H^-1 B' from `schur`, in place."""
        coupling = self._pairs.link_weights[members, None] * self._links[members]
        roots = coupling @ self._inverse_roots[schemes]
        products = roots @ roots.swapaxes(1, 2)  # [scheme, member, member]
        holders = self._pairs.holders[members]
        entries = len(schur) * holders[:, :, None] + holders[:, None, :]
        np.subtract.at(schur.reshape(-1), entries.ravel(), products.ravel())


def summing_matrix(labels: Ints, count: int) -> sparse.csr_array:
    """`[label, item]`: a product with it adds up the items of each label."""
    items = np.arange(len(labels))
    return sparse.csr_array((np.ones(len(labels)), (labels, items)), shape=(count, len(labels)))


def _batches(reports: Ints, menu_shape: tuple[int, ...]) -> Iterator[tuple[Ints, Ints]]:
    """Schemes with equally many pairs, whose arrays stack, and these `[scheme, member]` pairs."""
    _, actions, states = menu_shape
    by_report = np.argsort(reports, kind="stable")
    counts = np.bincount(reports)
    starts = counts.cumsum() - counts
    for count, schemes in grouped(counts):
        entries_each = actions**2 * states * max(count, states)
        for part in chunks(len(schemes), CACHED * entries_each):
            batch = schemes[part]
            yield batch, by_report[starts[batch, None] + np.arange(count)]


def _inverse_roots(matrices: Floats) -> Floats:
    """Overwrite each with a triangle R such that R R' is its inverse."""
    for matrix in matrices:
        lower = _cholesky(matrix, matrix.diagonal())
        inverse, _ = lapack.dtrtri(lower, lower=1, overwrite_c=1)
        matrix[:] = inverse.T
    return matrices


def _cholesky(matrix: Floats, scale: Floats) -> Floats:
    """The lower factor, after adding `_RIDGES` times `scale` to the diagonal, in place."""
    for ridge in _RIDGES:
        matrix.flat[:: len(matrix) + 1] += ridge * scale
        lower, failed = lapack.dpotrf(matrix.T, lower=1)
        if not failed:
            return np.asarray(lower)
    raise np.linalg.LinAlgError

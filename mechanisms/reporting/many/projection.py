"""Project receivers' marginals onto their truthful, obedient ones.

A receiver's marginals are x[type, state], flattened into *entries*. Its polytope has few rows, so
the projection is a small quadratic program, which `kernels.project` solves by the dual active-set
method of Goldfarb and Idnani (1983).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Floats, Ints

MAX_MARGINALS = 200
"""Types x states. Goldfarb and Idnani's time grows with its cube, and Wolfe's more slowly."""
_MAX_KEPT = 20_000_000
"""Entries of the factors that all points keep for their next projections: 160 MB."""


class _RowFamily(NamedTuple):
    """Sparse rows sum(`values` x x[`columns`]) >= `limits`. Each has 2 x states terms, some 0."""

    columns: Ints
    """`[row, term]`."""
    values: Floats
    """`[receiver, row, term]`."""
    limits: Floats
    """`[receiver, row]`."""


class Polytopes:
    """The rows of `add_marginals` with no margin, for projections that resume where the last ended.

    The distance is weighted. In the variables sqrt(weights) x it is the plain one, so the kernel
    works in those, with each row scaled to unit length.

    Args:
        gains: `[receiver, type, state]`, of acting. One receiver may stand for all the `points`.
        counts: `[receiver]`, how many of the types are real.
        weights: `[receiver, entry]`, of each marginal in the squared distance. At most 1.
    """

    def __init__(
        self, gains: Floats, counts: Ints, points: int, weights: Floats, truth: bool = True
    ) -> None:
        entries = weights.shape[1]
        columns, values, limits = _stacked(
            _obedience_rows(gains), *_truth_rows(gains, counts, truth), *_bound_rows(gains.shape)
        )
        self._incentives = slice(-2 * entries)
        """The rows before the bounds."""
        self._widths = ((values != 0) * np.arange(1, values.shape[2] + 1)).max(axis=(0, 2))
        """`[row]`: the number of terms up to the last that is not 0."""
        self._scales = np.sqrt(weights)
        values /= self._scales[:, columns]
        lengths = np.linalg.norm(values, axis=2)
        lengths[lengths == 0] = np.inf
        self._rows = _RowFamily(columns, values / lengths[..., None], limits / lengths)

        size = entries + 1
        kept = points if len(gains) > 1 or 2 * points * size**2 <= _MAX_KEPT else 1
        self._state = np.zeros((kept, size), np.intp), np.zeros((kept, 2, size, size))
        """The kernel's active rows and their two factors: for each point, or one for all."""

    def nearest(self, targets: Floats) -> Floats:
        """For `[point, entry]` targets."""
        from mechanisms.reporting.many.kernels import project

        rows = self._rows.columns, self._widths, self._rows.values, self._rows.limits
        points, multipliers = project(*rows, targets * self._scales, *self._state)
        self._multipliers = multipliers[:, self._incentives]
        return np.asarray(points / self._scales)

    def written_out(self) -> tuple[Floats, Floats, Floats]:
        """Truth and obedience as `[receiver, row, entry]` . x <= `[receiver, row]`, with the last
        projection's multipliers. A row has unit length, or is empty and slack."""
        rows, limits = self._dense
        lengths = np.linalg.norm(rows, axis=2)
        divisors = -np.where(lengths > 0, lengths, 1.0)
        limits = np.where(lengths > 0, limits / divisors, 1.0)
        return rows / divisors[..., None], limits, self._multipliers * lengths

    def most(self, costs: Floats) -> float:
        """A bound on `costs` . x over the polytopes, by weak duality from the last projection.

        For rows A x >= b and any multipliers m >= 0, costs . x <= (costs + m A) . x - m . b, and
        0 <= x <= 1 bounds the right side. It is tight if that projection moved its targets back
        by `costs` / `weights`.
        """
        rows, limits = self._dense
        reduced_costs = costs + (self._multipliers[:, None] @ rows)[:, 0]
        return float(np.maximum(reduced_costs, 0).sum() - (self._multipliers * limits).sum())

    @cached_property
    def _dense(self) -> tuple[Floats, Floats]:
        """Truth and obedience as `[receiver, row, entry]` . x >= `[receiver, row]`."""
        values = self._rows.values[:, self._incentives]
        to_entries = np.eye(self._scales.shape[1])[self._rows.columns[self._incentives]]
        scaled = (values.swapaxes(0, 1) @ to_entries).swapaxes(0, 1)
        rows = np.ascontiguousarray(scaled * self._scales[:, None])
        return rows, self._rows.limits[:, self._incentives]


def _entries(types: int, states: int) -> Ints:
    return np.arange(types * states).reshape(types, states)


def _obedience_rows(gains: Floats) -> _RowFamily:
    """g[k] . x[k] >= max(0, g[k] . 1): following the advice beats never and always acting."""
    entries = _entries(*gains.shape[1:])
    columns = np.hstack([entries, entries])
    return _RowFamily(columns, np.dstack([gains, 0 * gains]), gains.sum(axis=2).clip(0))


def _truth_rows(gains: Floats, counts: Ints, truth: bool) -> tuple[_RowFamily, _RowFamily]:
    """g[k] . x[k] is at least g[k] . x[j] and g[k] . (1 - x[j]): a liar obeys, or does the reverse.

    There are none unless `truth`. Those of a report j that is only padding are empty.
    """
    _, types, states = gains.shape
    entries = _entries(types, states)
    liars, reports = np.nonzero(~np.eye(types, dtype=bool) & truth)
    columns = np.hstack([entries[liars], entries[reports]])
    liar_gains = gains[:, liars] * (reports < counts[:, None])[..., None]
    obeying = _RowFamily(
        columns, np.dstack([liar_gains, -liar_gains]), np.zeros(liar_gains.shape[:2])
    )
    reversing = _RowFamily(columns, np.dstack([liar_gains, liar_gains]), liar_gains.sum(axis=2))
    return obeying, reversing


def _bound_rows(shape: tuple[int, ...]) -> tuple[_RowFamily, _RowFamily]:
    """x >= 0 and -x >= -1."""
    receivers, types, states = shape
    columns = _entries(types, states).reshape(-1, 1).repeat(2 * states, axis=1)
    first_term = np.broadcast_to(np.eye(1, 2 * states), (receivers, *columns.shape))
    ones = np.ones((receivers, len(columns)))
    return _RowFamily(columns, first_term, 0 * ones), _RowFamily(columns, -first_term, -ones)


def _stacked(*families: _RowFamily) -> _RowFamily:
    columns, values, limits = zip(*families, strict=True)
    return _RowFamily(np.vstack(columns).astype(np.uint32), np.hstack(values), np.hstack(limits))

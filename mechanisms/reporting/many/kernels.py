"""The projection onto a polytope, by the dual active-set method of Goldfarb and Idnani (1983).

    minimize |x - target|^2 / 2    such that    row . x >= limit, for each row

The method keeps x the projection onto a set of *active* rows, all met with equality and all with
nonnegative multipliers. It takes in the most broken row, and on the way lets go of each active row
whose multiplier reaches 0. The distance rises at each step, so no active set comes twice.
"""

from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import compiled, kernel

_SLACK = 1e-14
"""Times the target's size: by how much rounding may make a point miss a row of unit length."""
_LEAST_SIZE = 10.0
"""A target counts as at least this large, since the steps to its projection round too."""
_DEPENDENT = 1e-16
"""The squared length that is left of a row which the active ones span."""
_PIVOT = 1e-10
"""An active row's share in a new one. A smaller share is rounding."""
_ROWS_EACH = 20
"""Rows taken in for each coordinate. A sound run needs one or two; this ends one that cycles."""
_WELL_KEPT = 0.5
"""A row that keeps this much squared length in Gram-Schmidt needs no second pass."""


class _PolytopeRows(NamedTuple):
    """Sparse rows of unit length: sum(values x point[columns]) >= limits."""

    columns: Ints  # [row, entry]
    widths: Ints  # [row], how many of the entries can be nonzero
    values: Floats  # [row, entry]
    limits: Floats  # [row]


class _ActiveSet(NamedTuple):
    """The active rows, with their QR factors: as a matrix they are triangle' x basis.

    Each array has one place more than there are coordinates, for the row that is being taken in.
    """

    rows: Ints  # their indices; the last place holds their number
    basis: Floats  # orthonormal rows
    triangle: Floats  # upper
    multipliers: Floats


class _Scratch(NamedTuple):
    in_basis: Floats  # a vector's coordinates in the basis
    in_rows: Floats  # the same vector as a combination of the active rows


@kernel
def project(
    columns: Ints,
    widths: Ints,
    values: Floats,
    limits: Floats,
    targets: Floats,
    actives: Ints,
    factors: Floats,
) -> tuple[Floats, Floats]:
    """The point of the polytope that is nearest to each target, and the rows' multipliers.

    Args:
        columns, widths, values, limits: the fields of `_PolytopeRows`.
        actives, factors: the `rows` of an `_ActiveSet`, and its `basis` and `triangle`. They are
            kept from call to call, so that a projection starts where the last one ended.

    `values`, `limits`, `actives` and `factors` have an entry for each target, or one for all.
    """
    points = targets.copy()
    size = targets.shape[1]
    row_multipliers = np.zeros((len(targets), len(columns)))
    multipliers = np.zeros(size + 1)
    scratch = _Scratch(np.zeros(size + 1), np.zeros(size + 1))
    for index, point in enumerate(points):
        rows = _PolytopeRows(
            columns, widths, values[index % len(values)], limits[index % len(limits)]
        )
        kept = index % len(actives)
        active = _ActiveSet(actives[kept], factors[kept, 0], factors[kept, 1], multipliers)
        magnitude = _LEAST_SIZE
        for coordinate in point:
            magnitude = max(magnitude, abs(coordinate))

        _warm_start(point, rows.limits, active, scratch)
        for _ in range(_ROWS_EACH * size):
            broken, slack = _most_broken(point, rows, _SLACK * magnitude)
            if broken < 0 or not _take_in(point, rows, broken, slack, active, scratch):
                break
        for i in range(active.rows[-1]):
            row_multipliers[index, active.rows[i]] = max(multipliers[i], 0.0)
    return points, row_multipliers


@compiled
def _warm_start(point: Floats, limits: Floats, active: _ActiveSet, scratch: _Scratch) -> None:
    """Project onto the rows that were active last time, less those that would have to pull."""
    basis, triangle, move = active.basis, active.triangle, scratch.in_basis
    while True:
        count = active.rows[-1]
        for i in range(count):  # where the rows meet their limits, by forward substitution
            total = limits[active.rows[i]]
            for j in range(i):
                total -= triangle[j, i] * move[j]
            move[i] = total / triangle[i, i]
        for i in range(count):  # less where the point is
            total = move[i]
            for s in range(len(point)):
                total -= basis[i, s] * point[s]
            move[i] = total
        _back_substitute(triangle, count, move, active.multipliers)
        leaving, least = -1, 0.0
        for i in range(count):
            if active.multipliers[i] < least:
                leaving, least = i, active.multipliers[i]
        if leaving < 0:
            break
        _drop(active, leaving)
    for i in range(count):
        for s in range(len(point)):
            point[s] += move[i] * basis[i, s]


@compiled
def _most_broken(point: Floats, rows: _PolytopeRows, tolerance: float) -> tuple[int, float]:
    """The row with the most negative slack, and that slack. It is -1 if all are met."""
    broken, least = -1, -tolerance
    for row in range(len(rows.limits)):
        slack = -rows.limits[row]
        for entry in range(rows.widths[row]):
            slack += rows.values[row, entry] * point[rows.columns[row, entry]]
        if slack < least:
            broken, least = row, slack
    return broken, least


@compiled
def _take_in(
    point: Floats,
    rows: _PolytopeRows,
    row: int,
    slack: float,
    active: _ActiveSet,
    scratch: _Scratch,
) -> bool:
    """Raise a broken row's multiplier until the row is met. Return whether that was possible.

    The point moves along the part of the row that the active ones do not span, so these stay met.
    """
    multiplier = 0.0
    while slack < 0:
        count = active.rows[-1]
        squared_length = _orthogonalize(rows.columns[row], rows.values[row], active, scratch)
        independent = squared_length > _DEPENDENT
        _back_substitute(active.triangle, count, scratch.in_basis, scratch.in_rows)
        full_step = -slack / squared_length if independent else np.inf
        step, leaving = _ratio_test(active, scratch.in_rows, full_step)
        if step == np.inf:  # the polytope is not empty, so only rounding can make rows disagree
            return False
        if independent:
            for s in range(len(point)):
                point[s] += step * active.basis[count, s]
            slack += step * squared_length
        for i in range(count):
            active.multipliers[i] -= step * scratch.in_rows[i]
        multiplier += step
        if leaving < 0:
            _append(active, row, multiplier, np.sqrt(squared_length), scratch.in_basis)
            break
        _drop(active, leaving)
    return True


@compiled
def _ratio_test(active: _ActiveSet, rates: Floats, step: float) -> tuple[float, int]:
    """Shorten `step` to where a multiplier falling at its rate reaches 0. Say which, or -1."""
    leaving = -1
    for i in range(active.rows[-1]):
        if rates[i] > _PIVOT and active.multipliers[i] < step * rates[i]:
            step = active.multipliers[i] / rates[i]
            leaving = i
    return step, leaving


@compiled
def _back_substitute(triangle: Floats, count: int, target: Floats, solution: Floats) -> None:
    for i in range(count - 1, -1, -1):
        total = target[i]
        for j in range(i + 1, count):
            total -= triangle[i, j] * solution[j]
        solution[i] = total / triangle[i, i]


@compiled
def _orthogonalize(columns: Ints, values: Floats, active: _ActiveSet, scratch: _Scratch) -> float:
    """Split a row by Gram-Schmidt, and return the squared length of what the basis does not span.

    That part goes after the basis, and the other's coordinates go to `scratch.in_basis`.
    """
    basis, coordinates, count = active.basis, scratch.in_basis, active.rows[-1]
    size = basis.shape[1] - 1
    for s in range(size):
        basis[count, s] = 0.0
        coordinates[s] = 0.0
    for entry in range(len(columns)):
        basis[count, columns[entry]] += values[entry]
    squared_length = 0.0
    for _ in range(2):  # what is left of a row that was nearly spanned is not orthogonal at first
        for i in range(count):
            share = 0.0
            for s in range(size):
                share += basis[count, s] * basis[i, s]
            coordinates[i] += share
            if share:
                for s in range(size):
                    basis[count, s] -= share * basis[i, s]
        squared_length = 0.0
        for s in range(size):
            squared_length += basis[count, s] ** 2
        if squared_length > _WELL_KEPT:
            break
    return squared_length if count < size else 0.0


@compiled
def _append(
    active: _ActiveSet, row: int, multiplier: float, length: float, coordinates: Floats
) -> None:
    """Make active the row that `_orthogonalize` last split, of which this `length` was left."""
    count = active.rows[-1]
    for s in range(active.basis.shape[1] - 1):
        active.basis[count, s] /= length
    for i in range(count):
        active.triangle[i, count] = coordinates[i]
    active.triangle[count, count] = length
    active.multipliers[count] = multiplier
    active.rows[count] = row
    active.rows[-1] = count + 1


@compiled
def _drop(active: _ActiveSet, leaving: int) -> None:
    """Take a row out, and make `triangle` triangular again by Givens rotations."""
    basis, triangle = active.basis, active.triangle
    count = active.rows[-1] - 1
    active.rows[-1] = count
    for j in range(leaving, count):
        active.rows[j] = active.rows[j + 1]
        active.multipliers[j] = active.multipliers[j + 1]
        for i in range(j + 2):
            triangle[i, j] = triangle[i, j + 1]
    for j in range(leaving, count):
        norm = np.sqrt(triangle[j, j] ** 2 + triangle[j + 1, j] ** 2)
        cos = triangle[j, j] / norm
        sin = triangle[j + 1, j] / norm
        for i in range(j, count):
            upper, lower = triangle[j, i], triangle[j + 1, i]
            triangle[j, i] = cos * upper + sin * lower
            triangle[j + 1, i] = cos * lower - sin * upper
        for i in range(basis.shape[1]):
            upper, lower = basis[j, i], basis[j + 1, i]
            basis[j, i] = cos * upper + sin * lower
            basis[j + 1, i] = cos * lower - sin * upper

"""The compiled projection onto a polytope."""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import compiled, kernel

_SLACK = 1e-13
"""By which a point may miss a row of unit length: rounding, and far inside the tie rule."""
_DEPENDENT = 1e-16
"""The squared length that is left of a row which the active ones span."""


@kernel
def project(columns: Ints, values: Floats, limits: Floats, targets: Floats) -> Floats:
    """The point nearest to each target at which sum(`values` x point[`columns`]) >= `limits`.

    It is Goldfarb and Idnani's dual method: take in the most broken row, and on the way let go of
    each active row whose multiplier reaches 0. The active rows are `triangle`' x `basis`.
    """
    points, size = targets.copy(), targets.shape[1]
    basis, triangle = np.zeros((size + 1, size)), np.zeros((size + 1, size + 1))
    multipliers, along, change = np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)
    for point in points:
        active = 0
        for _ in range(20 * size):
            broken, slack = 0, 0.0
            for row in range(len(limits)):
                here = -limits[row]
                for entry in range(columns.shape[1]):
                    here += values[row, entry] * point[columns[row, entry]]
                if here < slack:
                    broken, slack = row, here
            if slack > -_SLACK:
                break
            gained = 0.0
            while slack < 0:
                length = _rest(columns[broken], values[broken], basis, active, along)
                step, leave = -slack / length if length > _DEPENDENT else np.inf, -1
                for i in range(active - 1, -1, -1):
                    total = along[i]
                    for j in range(i + 1, active):
                        total -= triangle[i, j] * change[j]
                    change[i] = total / triangle[i, i]
                    if change[i] > _SLACK and multipliers[i] < step * change[i]:
                        step, leave = multipliers[i] / change[i], i
                if step == np.inf:  # only rounding can make the rows disagree
                    break
                for s in range(size):
                    point[s] += step * basis[active, s]
                for i in range(active):
                    multipliers[i] -= step * change[i]
                gained, slack = gained + step, slack + step * length
                if leave >= 0:
                    active = _drop(leave, active, basis, triangle, multipliers)
                    continue
                along[active], multipliers[active], slack = np.sqrt(length), gained, 0.0
                for s in range(size):
                    basis[active, s] /= along[active]
                for i in range(active + 1):
                    triangle[i, active] = along[i]
                active += 1
            if slack < 0:
                break
    return points


@compiled
def _rest(columns: Ints, values: Floats, basis: Floats, active: int, along: Floats) -> float:
    """Put what the active rows do not span of a row in `basis[active]`. Return its square."""
    size, length = basis.shape[1], 0.0
    for s in range(size):
        basis[active, s] = 0.0
    for entry in range(len(columns)):
        basis[active, columns[entry]] += values[entry]
    for i in range(active):
        share = 0.0
        for entry in range(len(columns)):
            share += values[entry] * basis[i, columns[entry]]
        along[i] = share
        if share:
            for s in range(size):
                basis[active, s] -= share * basis[i, s]
    for s in range(size):
        length += basis[active, s] ** 2
    return length if active < size else 0.0


@compiled
def _drop(leave: int, active: int, basis: Floats, triangle: Floats, multipliers: Floats) -> int:
    """Take a row out, and make `triangle` one again by Givens rotations."""
    for j in range(leave, active - 1):
        multipliers[j] = multipliers[j + 1]
        for i in range(j + 2):
            triangle[i, j] = triangle[i, j + 1]
    for j in range(leave, active - 1):
        norm = np.sqrt(triangle[j, j] ** 2 + triangle[j + 1, j] ** 2)
        c, s = triangle[j, j] / norm, triangle[j + 1, j] / norm
        for i in range(j, active - 1):
            triangle[j, i], triangle[j + 1, i] = (
                c * triangle[j, i] + s * triangle[j + 1, i],
                c * triangle[j + 1, i] - s * triangle[j, i],
            )
        for i in range(basis.shape[1]):
            basis[j, i], basis[j + 1, i] = (
                c * basis[j, i] + s * basis[j + 1, i],
                c * basis[j + 1, i] - s * basis[j, i],
            )
    return active - 1

"""The compiled projection onto a polytope."""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import compiled, kernel

_SLACK = 1e-14
"""Times the target's size: by how much rounding may make a point miss a row of unit length."""
_DEPENDENT = 1e-16
"""The squared length that is left of a row which the active ones span."""
_PIVOT = 1e-10
"""An active row's share in a new one. A smaller share is rounding."""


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
    """The point nearest to each target with sum(`values` x point[`columns`]) >= `limits`, and the
    multipliers of those rows.

    It is Goldfarb and Idnani's dual method: take in the most broken row, and on the way let go of
    each active row whose multiplier reaches 0. It starts from the rows that were last active, which
    `actives` lists before their number. They are triangle' x basis, the two `factors`.

    `values`, `limits`, `actives` and `factors` have an entry for each target, or one for all.
    """
    points, size = targets.copy(), targets.shape[1]
    prices = np.zeros((len(targets), len(columns)))
    multipliers, along, change = np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)
    for index, point in enumerate(points):
        value, limit = values[index % len(values)], limits[index % len(limits)]
        kept = index % len(actives)
        rows, basis, triangle = actives[kept], factors[kept, 0], factors[kept, 1]
        rounding = 10.0
        for s in range(size):
            rounding = max(rounding, abs(point[s]))
        active = rows[-1]
        while True:
            leave = _resume(point, limit, rows, active, basis, triangle, along, multipliers)
            if leave < 0:
                break
            active = _drop(leave, active, rows, basis, triangle, multipliers)
        for _ in range(20 * size):
            broken, slack = -1, -_SLACK * rounding
            for row in range(len(limit)):
                here = -limit[row]
                for entry in range(widths[row]):
                    here += value[row, entry] * point[columns[row, entry]]
                if here < slack:
                    broken, slack = row, here
            if broken < 0:
                break
            gained = 0.0
            while slack < 0:
                length = _rest(columns[broken], value[broken], basis, active, along)
                step, leave = -slack / length if length > _DEPENDENT else np.inf, -1
                _back_substitute(triangle, active, along, change)
                for i in range(active):
                    if change[i] > _PIVOT and multipliers[i] < step * change[i]:
                        step, leave = multipliers[i] / change[i], i
                if step == np.inf:  # only rounding can make the rows disagree
                    break
                if length > _DEPENDENT:
                    for s in range(size):
                        point[s] += step * basis[active, s]
                    slack += step * length
                for i in range(active):
                    multipliers[i] -= step * change[i]
                gained += step
                if leave >= 0:
                    active = _drop(leave, active, rows, basis, triangle, multipliers)
                    continue
                along[active], multipliers[active], slack = np.sqrt(length), gained, 0.0
                for s in range(size):
                    basis[active, s] /= along[active]
                for i in range(active + 1):
                    triangle[i, active] = along[i]
                rows[active], active = broken, active + 1
            if slack < 0:
                break
        rows[-1] = active
        for i in range(active):
            prices[index, rows[i]] = max(multipliers[i], 0.0)
    return points, prices


@compiled
def _resume(
    point: Floats,
    limit: Floats,
    rows: Ints,
    active: int,
    basis: Floats,
    triangle: Floats,
    along: Floats,
    multipliers: Floats,
) -> int:
    """Move onto the active rows and return -1, unless one would have to pull: return that one."""
    for i in range(active):
        total = limit[rows[i]]
        for j in range(i):
            total -= triangle[j, i] * along[j]
        along[i] = total / triangle[i, i]
    for i in range(active):
        total = along[i]
        for s in range(len(point)):
            total -= basis[i, s] * point[s]
        along[i] = total
    _back_substitute(triangle, active, along, multipliers)
    leave, least = -1, 0.0
    for i in range(active):
        if multipliers[i] < least:
            leave, least = i, multipliers[i]
    if leave < 0:
        for i in range(active):
            for s in range(len(point)):
                point[s] += along[i] * basis[i, s]
    return leave


@compiled
def _back_substitute(triangle: Floats, active: int, target: Floats, solution: Floats) -> None:
    for i in range(active - 1, -1, -1):
        total = target[i]
        for j in range(i + 1, active):
            total -= triangle[i, j] * solution[j]
        solution[i] = total / triangle[i, i]


@compiled
def _rest(columns: Ints, values: Floats, basis: Floats, active: int, along: Floats) -> float:
    """Put what the active rows do not span of a row in `basis[active]`. Return its square."""
    size, length = basis.shape[1] - 1, 0.0
    for s in range(size):
        basis[active, s], along[s] = 0.0, 0.0
    for entry in range(len(columns)):
        basis[active, columns[entry]] += values[entry]
    for _ in range(2):  # what is left of a row that was nearly spanned is not orthogonal at first
        for i in range(active):
            share = 0.0
            for s in range(size):
                share += basis[active, s] * basis[i, s]
            along[i] += share
            if share:
                for s in range(size):
                    basis[active, s] -= share * basis[i, s]
        length = 0.0
        for s in range(size):
            length += basis[active, s] ** 2
        if length > 0.5:
            break
    return length if active < size else 0.0


@compiled
def _drop(
    leave: int, active: int, rows: Ints, basis: Floats, triangle: Floats, multipliers: Floats
) -> int:
    """Take a row out, and make `triangle` one again by Givens rotations."""
    for j in range(leave, active - 1):
        rows[j], multipliers[j] = rows[j + 1], multipliers[j + 1]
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

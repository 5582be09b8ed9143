"""Farkas' lemma for a few variables, in whole numbers. Exactly one of these exists:

    a point         x >= 0  with  row . x >= 0 for each row,  and  costs . x > 0
    multipliers     m >= 0  with  costs + sum of m[i] row[i] <= 0 in every entry

The simplex method lowers t, the largest entry of that sum, until it is at most 0. If t stops above
0, the dual solution is the point. Pivots are fraction-free: the inverse of the basis is kept as
whole numbers over its determinant. They follow Bland's rule, so no basis recurs.
"""

from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import NamedTuple

from mechanisms.numerics.rational_simplex import Budget


class Alternative(NamedTuple):
    """Either a `point`, or else `multipliers` by the row's place."""

    point: list[int] | None
    multipliers: dict[int, Fraction]


def alternative(costs: Sequence[int], rows: Sequence[Sequence[int]], budget: Budget) -> Alternative:
    """It solves t - sum of m[i] row[i] - slacks = costs. Later rows are tried first.

    Slack j counts as the row x[j] >= 0, and has the number `len(rows)` + j.
    """
    size, top = len(costs), max(range(len(costs)), key=costs.__getitem__)
    basis = {j: len(rows) + j for j in range(size) if j != top}  # the place `top` is that of t
    # Each line is a row of the inverse, and then its variable's value.
    lines = [[int(i == top) - int(i == j != top) for i in range(size)] for j in range(size)]
    lines = [[*line, _dot(line, costs)] for line in lines]
    determinant, pivots = 1, 0
    while lines[top][-1] > 0:
        point = lines[top][:-1]
        broken = _broken_row(point, rows)
        if broken is None:
            break
        entering, row = broken
        falls = [-_dot(line, row) for line in lines]
        leaving = top  # if t is the first to reach 0, that is the last pivot
        for j, variable in basis.items():
            sooner = lines[leaving][-1] * falls[j] - lines[j][-1] * falls[leaving]
            wins_tie = leaving != top and variable > basis[leaving]
            if falls[j] > 0 and (sooner > 0 or (sooner == 0 and wins_tie)):
                leaving = j
        pivot, kept = falls[leaving], lines[leaving]
        lines = [
            [
                (entry * pivot - fall * other) // determinant
                for entry, other in zip(line, kept, strict=True)
            ]
            for line, fall in zip(lines, falls, strict=True)
        ]
        lines[leaving], basis[leaving], determinant = kept, entering, pivot
        pivots += 1
        if leaving == top:
            break
    bits = abs(lines[top][-1]).bit_length()
    budget.spend(pivots * size * (size + len(rows) // 8), bits)
    if top not in basis and lines[top][-1] > 0:
        return Alternative(lines[top][:-1], {})
    used = {row: lines[j][-1] for j, row in basis.items() if row < len(rows) and lines[j][-1]}
    return Alternative(None, {row: Fraction(weight, determinant) for row, weight in used.items()})


def _broken_row(
    point: Sequence[int], rows: Sequence[Sequence[int]]
) -> tuple[int, Sequence[int]] | None:
    """The highest number of a row that the point breaks, and that row."""
    for j in reversed(range(len(point))):
        if point[j] < 0:
            return len(rows) + j, [int(i == j) for i in range(len(point))]
    return next(
        ((i, rows[i]) for i in reversed(range(len(rows))) if _dot(rows[i], point) < 0), None
    )


def _dot(left: Sequence[int], right: Sequence[int]) -> int:
    """Over the length of the shorter."""
    total: int = sum(map(mul, left, right))
    return total

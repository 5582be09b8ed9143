"""The test of `faces.Basin`, compiled, since a learner makes it in every round."""

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.basics.compiling import kernel

_FLAT = 1e-12
"""A share, or a relative distance beyond a face, that is only rounding."""


@kernel
def broken_condition(
    conditions: Floats, centre: Floats, step: float, counts: Floats, shares: Floats
) -> int:
    """The row that the target y = `centre` + `step` x `counts` breaks most, or -1 if none.

    A row (a, b) has the value a . y + b. The first rows' values go into `shares`, and must be
    positive. The others must not be negative, but for rounding.
    """
    worst, least, largest = -1, np.inf, 0.0
    for row in range(len(conditions)):
        value = conditions[row, -1]
        for axis in range(len(centre)):
            value += conditions[row, axis] * (centre[axis] + step * counts[axis])
        if row < len(shares):
            shares[row] = value
        if value < least:
            worst, least = row, value
        largest = max(largest, value)
    return -1 if shares.min() > _FLAT and least >= -_FLAT * largest else worst

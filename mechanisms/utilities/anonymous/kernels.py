"""The closed form of `pooling.py`, compiled for a pass over a million profiles.

Sort the marginals from high to low. Nested signals then have a *level* b = 0, 1, ...: just the
receivers who have one of the b highest marginals are told to act. A level's chance is the same in
every profile. How many receivers it stands for, the count N, depends on the profile.
"""

from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import compiled, kernel

_BATCH = 128
"""Profiles side by side: enough to fill vector registers, and few enough to stay in the cache."""
_ROUNDING = 1e-12
"""Added to a mean count before it is rounded down, so that a whole number stays itself."""


class TangentTables(NamedTuple):
    """The arrays of `pooling.Tangents`."""

    utility: Floats
    slopes: Floats
    intercepts: Floats
    crossings: Ints
    first_crossing_from: Ints
    first_tangent_by: Ints


class _NestedCounts(NamedTuple):
    """The distribution of N in each profile of a batch."""

    chances: Floats  # [level]
    tail_chances: Floats  # [level], the chance of this level or a higher one
    counts: Floats  # [level, profile]
    tail_sums: Floats  # [level, profile], chance x count, summed over this level and higher ones


class _BestLines(NamedTuple):
    """`[profile]`: the line of each profile in a batch."""

    crossings: Floats
    intercepts: Floats
    slopes: Floats


@kernel
def closure_by_profile(
    lines: TangentTables, sizes: Ints, order: Ints, chances: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Find each profile's best convex majorant g.

    Args:
        sizes: `[marginal, profile]`, how many receivers have each marginal.
        order: the marginals, from high to low.
        chances: `[level]`.
        weights: `[profile]`.

    Returns:
        `[profile]`, E g(N); and `[level]`, the weighted sum over profiles of g(N) at that level.
    """
    levels, profiles = len(chances), sizes.shape[1]
    widest = min(_BATCH, profiles)
    tail_chances = np.cumsum(chances[::-1])[::-1].copy()
    nested = _NestedCounts(
        chances, tail_chances, np.zeros((levels, widest)), np.zeros((levels + 1, widest))
    )
    best = _BestLines(np.zeros(widest), np.zeros(widest), np.zeros(widest))
    values, majorants = np.zeros(profiles), np.zeros(levels)
    for start in range(0, profiles, _BATCH):
        stop = min(start + _BATCH, profiles)
        _fill_counts(nested, sizes, order, start, stop)
        _choose_lines(lines, nested, stop - start, best)
        _add_up(lines.utility, nested, best, weights[start:stop], values[start:stop], majorants)
    return values, majorants


@compiled
def _fill_counts(nested: _NestedCounts, sizes: Ints, order: Ints, start: int, stop: int) -> None:
    """Set `counts` and `tail_sums` for the profiles from `start` to `stop`."""
    chances, counts, tail_sums = nested.chances, nested.counts, nested.tail_sums
    for level in range(len(order)):
        joining = sizes[order[level], start:stop]
        for profile in range(stop - start):
            counts[level + 1, profile] = counts[level, profile] + joining[profile]
    for level in range(len(order), -1, -1):
        for profile in range(stop - start):
            expected = chances[level] * counts[level, profile]
            tail_sums[level, profile] = tail_sums[level + 1, profile] + expected


@compiled
def _choose_lines(
    lines: TangentTables, nested: _NestedCounts, profiles: int, best: _BestLines
) -> None:
    """Set `best` to the flattest line that minimizes E g(N), in each profile.

    The derivative of E g(N) in the slope is E[N - tangency; N > crossing]. So the best line is the
    first after which the counts above the crossing have a mean at or above the tangency.

    Guess that these are the levels from b on. A line is surely steep enough if it (1) leaves out
    level b - 1, and (2) is tangent at or below the mean count of the levels from b on. The first
    line with (1) rises with b, and the first with (2) falls, so bisection finds the best guess.
    This is step 5 of docs/theory/anonymous.md.
    """
    levels = len(nested.chances)
    everybody = len(lines.utility) - 1
    for profile in range(profiles):
        line = lines.first_crossing_from[int(nested.counts[levels - 1, profile])]  # pool nothing
        low, high = 0, levels
        while low < high:
            guess = (low + high) // 2
            leaves_out = 0
            if guess > 0:
                leaves_out = lines.first_crossing_from[int(nested.counts[guess - 1, profile])]
            reaches_mean = 0
            if nested.tail_chances[guess] > 0:
                mean = nested.tail_sums[guess, profile] / nested.tail_chances[guess]
                reaches_mean = lines.first_tangent_by[min(int(mean + _ROUNDING), everybody)]
            line = min(line, max(leaves_out, reaches_mean))
            if reaches_mean >= leaves_out:
                low = guess + 1
            else:
                high = guess
        best.crossings[profile] = lines.crossings[line]
        best.intercepts[profile] = lines.intercepts[line]
        best.slopes[profile] = lines.slopes[line]


@compiled
def _add_up(
    utility: Floats,
    nested: _NestedCounts,
    best: _BestLines,
    weights: Floats,
    values: Floats,
    majorants: Floats,
) -> None:
    """Add g(N) to each profile's value by its chance, and to each level's sum by its weight."""
    for level in range(len(nested.chances)):
        chance = nested.chances[level]
        total = 0.0
        for profile in range(len(values)):
            count = nested.counts[level, profile]
            on_curve = utility[np.uint32(count)]  # unsigned, which spares a test for wrap-around
            on_line = best.intercepts[profile] + best.slopes[profile] * count
            majorant = on_curve if count <= best.crossings[profile] else on_line
            values[profile] += chance * majorant
            total += weights[profile] * majorant
        majorants[level] += total

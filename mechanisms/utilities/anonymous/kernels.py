"""The compiled pass over a million profiles, for `Lines.pooled`."""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import kernel

_BLOCK = 128
"""Profiles side by side: enough to fill vector registers, and few enough to stay in the cache."""


@kernel
def pool(
    sizes: Ints,
    order: Ints,
    spread: Floats,
    weights: Floats,
    row: Floats,
    slopes: Floats,
    heights: Floats,
    crossings: Ints,
    by_crossing: Ints,
    by_foot: Ints,
) -> tuple[Floats, Floats]:
    """Under nested signals the first b cells of `order` act with chance `spread[b]`.

    `sizes` is `[cell, profile]`. Return each profile's E g(N) for its best g, and for each b the
    weighted sum of g there.
    """
    cells, profiles = sizes.shape
    block = min(_BLOCK, profiles)
    values, levels = np.zeros(profiles), np.zeros(cells + 1)
    counts, totals = np.zeros((cells + 1, block)), np.zeros((cells + 2, block))
    masses, lines = np.cumsum(spread[::-1])[::-1], np.zeros((3, _BLOCK))
    for start in range(0, profiles, _BLOCK):
        width = min(_BLOCK, profiles - start)
        for b in range(cells):
            own = sizes[order[b], start : start + width]
            for p in range(width):
                counts[b + 1, p] = counts[b, p] + own[p]
        for b in range(cells, -1, -1):
            for p in range(width):
                totals[b, p] = totals[b + 1, p] + spread[b] * counts[b, p]
        for p in range(width):
            # A steeper line is better until the mean of the counts that it pools is at its foot.
            low, high, line = 0, cells + 1, len(slopes)
            while high - low > 0:
                b = (low + high) // 2
                crossing = by_crossing[int(counts[b - 1, p])] if b else 0
                foot = (
                    by_foot[min(int(totals[b, p] / masses[b] + 1e-12), len(row) - 1)]
                    if masses[b]
                    else 0
                )
                line = min(line, max(crossing, foot))
                low, high = (b + 1, high) if foot >= crossing else (low, b)
            line = min(line, by_crossing[int(counts[cells, p])])
            lines[0, p], lines[1, p], lines[2, p] = crossings[line], heights[line], slopes[line]
        value, weight = values[start : start + width], weights[start : start + width]
        for b in range(cells + 1):
            total, chance = 0.0, spread[b]
            for p in range(width):
                count = counts[b, p]
                on_curve, on_line = row[np.uint32(count)], lines[1, p] + lines[2, p] * count
                level = on_curve if count <= lines[0, p] else on_line
                value[p] += chance * level
                total += weight[p] * level
            levels[b] += total
    return values, levels

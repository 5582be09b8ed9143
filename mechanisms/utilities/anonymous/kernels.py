"""The compiled parts of `Lines`: a pass over a million profiles, and the proximal point."""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import compiled, kernel

_BLOCK = 128
"""Profiles side by side: enough to fill vector registers, and few enough to stay in the cache."""
_HALVINGS = 60
"""Of an interval, which is then as narrow as rounding allows."""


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


@kernel
def proximal(marginals: Floats, orders: Ints, steps: Floats, row: Floats, peak: int) -> Floats:
    """For each of `marginals`, the x with the most step x value(x) - |x - marginals|^2 / 2.

    Take the receivers in their falling `orders`. For one g, the value is linear in the sorted x,
    and the best x are the slopes of the concave hull of cumsum(marginals) + step x g. As g is f and
    then a line, that hull has three parts: f's own hull, a flat bridge, and the marginals raised by
    the line's slope. The best line pools just so many receivers as its foot needs, and is found by
    bisection. `row` is f, and starts at 0.
    """
    points, size = np.empty(marginals.shape), marginals.shape[1]
    falling, sums, rises = np.empty(size), np.zeros(size + 1), row[peak:] - row[peak - 1 : -1]
    corners, tops, slopes = np.zeros(peak, np.intp), np.zeros(peak), np.zeros(peak)
    for block, step in enumerate(steps):
        order, point = orders[block], points[block]
        for rank in range(size):
            falling[rank] = marginals[block, order[rank]]
            sums[rank + 1] = sums[rank] + falling[rank]
        edges = 0
        for count in range(1, peak):
            top = sums[count] + step * row[count]
            while edges and top - tops[edges] >= slopes[edges - 1] * (count - corners[edges]):
                edges -= 1
            slopes[edges] = (top - tops[edges]) / (count - corners[edges])
            edges += 1
            corners[edges], tops[edges] = count, top
        low, high = 0.0, rises[0]
        for _ in range(_HALVINGS):
            slope = (low + high) / 2
            foot = peak + _above(rises[1:], slope)
            height, lift = step * (row[foot] - slope * foot), step * slope
            edge, end, level = 0, 0, 0.0
            if height < 0:
                edge, end, level = _bridge(
                    falling, sums, lift, height, corners, tops, slopes[:edges]
                )
            spare = (
                sums[size] - sums[end] + lift * (size - end) + (level if end else 1) * (end - foot)
            )
            low, high = (slope, high) if spare < 0 else (low, slope)
        for before in range(edge):
            for rank in range(corners[before], corners[before + 1]):
                point[order[rank]] = slopes[before]
        for rank in range(corners[edge], size):
            point[order[rank]] = level if rank < end else falling[rank] + lift
    return points


@compiled
def _bridge(
    falling: Floats,
    sums: Floats,
    lift: float,
    height: float,
    corners: Ints,
    tops: Floats,
    slopes: Floats,
) -> tuple[int, int, float]:
    """The tangent to both hulls: its corner on f's, its count on the line's, and its slope."""
    low, high = falling[-1] + lift + height, falling[0] + lift
    level = high
    for _ in range(2 * _HALVINGS):
        edge, end = _above(slopes, level), _above(falling, level - lift)
        rise, run = sums[end] + lift * end + height - tops[edge], end - corners[edge]
        low, high = (level, high) if rise > level * run else (low, level)
        chord = rise / run if run > 0 else np.inf
        if chord == level:
            break
        level = chord if low < chord < high else (low + high) / 2
    return edge, end, level


@compiled
def _above(falling: Floats, level: float) -> int:
    """How many of `falling` are above `level`."""
    low, high = 0, len(falling)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if falling[middle] > level else (low, middle)
    return low

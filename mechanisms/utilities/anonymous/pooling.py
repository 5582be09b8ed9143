"""The best coupling's value in closed form, for a utility whose steps first rise and then fall.

That covers a quorum, and every concave, convex or S-shaped utility. Nested signals spread the
count N of those who act as widely as the marginals allow. So for any convex g above f, no coupling
earns more than E g(N). The best g follows f up to some count and then a line that rests on f's
concave part, and the coupling that pools the higher counts at the line's foot earns just that.
"""

from dataclasses import dataclass

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, denoised


@dataclass(frozen=True)
class Lines:
    """The lines that can be best, from flat to steep.

    Attributes:
        peak: the count that the steepest step leads to.
        slopes, heights: `[line]`.
        crossings: `[line]`, the last count at which f is above the line, or -1.
        by_crossing, by_foot: `[count]`, the first line beyond which they cross at that count
            or later, and rest at it or earlier.
    """

    row: Floats
    peak: int
    slopes: Floats
    heights: Floats
    crossings: Ints
    by_crossing: Ints
    by_foot: Ints

    @classmethod
    def of(cls, row: Floats, noise: Floats) -> "Lines | None":
        """`None` if the steps of `row` do not first rise and then fall, within their `noise`."""
        steps, counts = np.diff(row), np.arange(len(row))
        bends, peak = np.diff(steps), len(steps) - int(steps[::-1].argmax())
        if (bends < -noise)[: peak - 1].any() or (bends > noise)[peak - 1 :].any():
            return None
        chords = [((row[peak:] - row[low]) / (counts[peak:] - low)).max() for low in range(peak)]
        slopes = np.unique(np.concatenate([[0], chords, steps[peak:]]).clip(0))

        def resting(slopes: Floats) -> tuple[Ints, Floats, Ints]:
            feet = peak + np.searchsorted(-np.minimum.accumulate(steps[peak:]), -slopes)
            crossings = np.searchsorted(np.maximum.accumulate(chords), slopes) - 1
            return feet, row[feet] - slopes * feet, crossings

        _, heights, crossings = resting(slopes)
        feet, _, between = resting((slopes[:-1] + slopes[1:]) / 2)
        return cls(
            row,
            peak,
            slopes,
            heights,
            crossings,
            np.searchsorted(between, counts),
            np.searchsorted(-feet, -counts),
        )

    def pooled(self, chances: Floats, sizes: Ints, weights: Floats) -> tuple[Floats, float, Floats]:
        from mechanisms.utilities.anonymous.kernels import pool

        order = np.argsort(-chances, kind="stable")
        spread = denoised(-np.diff(chances[order], prepend=1, append=0))
        tables = self.row, self.slopes, self.heights, self.crossings, self.by_crossing, self.by_foot
        values, levels = pool(np.ascontiguousarray(sizes.T), order, spread, weights, *tables)
        return values, float(levels[0]), np.diff(levels)[np.argsort(order)]

    def proximal(self, marginals: Floats, steps: Floats) -> Floats:
        from mechanisms.utilities.anonymous.kernels import proximal

        return proximal(marginals, _falling(marginals), steps, self.row - self.row[0], self.peak)


def _falling(rows: Floats) -> Ints:
    """Each row's order, to rounding. With many ties, sorting keys is quicker than `argsort`."""
    bits, below = rows.shape[1].bit_length(), rows.max() - rows
    keys = (below * (2.0 ** (62 - bits) / max(below.max(), 1.0))).astype(np.int64)
    return np.asarray(np.sort((keys << bits) | np.arange(rows.shape[1])) & ((1 << bits) - 1))

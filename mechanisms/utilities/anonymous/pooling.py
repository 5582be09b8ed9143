"""The concave closure of an anonymous utility whose increments first rise and then fall.

That covers a quorum, and every concave, convex or S-shaped utility f. Given the receivers'
marginals, let N be the number who act under nested signals (the comonotone coupling). Then

    closure = min over slopes s of  E g_s(N),

where g_s is a convex majorant of f: it follows f up to a *crossing*, and from there the line of
slope s that is tangent to f's concave part. The best coupling keeps N up to the crossing, and
pools all higher counts at the point of tangency. Steps 2 to 5 of docs/theory/anonymous.md prove it.
"""

from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, denoised


class Tangents(NamedTuple):
    """The tangent lines among which the best is found, from flat to steep.

    E g_s(N) is convex and piecewise linear in s. These are the slopes at which it can have a
    kink, whatever the marginals. *Interval* i holds the slopes between lines i and i + 1.

    Attributes:
        utility: `[count]`, f itself.
        inflection: the count that the last of the largest increments leads to. Up to it f is
            convex, and from the count before it f is concave.
        slopes, intercepts: `[line]`.
        crossings: `[line]`, the last count at which f is above the line, or -1.
        first_crossing_from: `[count]`, the first interval whose crossing is at least that count.
        first_tangent_by: `[count]`, the first interval whose tangency is at most that count.
            In both tables the last line stands for "no such interval".
    """

    utility: Floats
    inflection: int
    slopes: Floats
    intercepts: Floats
    crossings: Ints
    first_crossing_from: Ints
    first_tangent_by: Ints

    @classmethod
    def of(cls, utility: Floats, noise: Floats) -> "Tangents | None":
        """`None` unless the increments rise and then fall, but for `noise` in their changes."""
        increments = np.diff(utility)
        inflection = len(increments) - int(increments[::-1].argmax())
        curvature = np.diff(increments)
        convex_before = (curvature >= -noise)[: inflection - 1].all()
        concave_after = (curvature <= noise)[inflection - 1 :].all()
        if not (convex_before and concave_after):
            return None

        # The crossing moves at the slope of a chord, and the tangency at that of an increment.
        chords = _steepest_chords(utility, inflection)
        later_increments = increments[inflection:]
        slopes = np.unique(np.concatenate([[0], chords, later_increments]).clip(0))

        # Both lists are monotone but for rounding, which `accumulate` removes.
        def crossing(slopes: Floats) -> Ints:
            return np.searchsorted(np.maximum.accumulate(chords), slopes) - 1

        def tangency(slopes: Floats) -> Ints:
            return inflection + np.searchsorted(-np.minimum.accumulate(later_increments), -slopes)

        tangencies = tangency(slopes)
        midpoints = (slopes[:-1] + slopes[1:]) / 2
        counts = np.arange(len(utility))
        return cls(
            utility,
            inflection,
            slopes,
            intercepts=utility[tangencies] - slopes * tangencies,
            crossings=crossing(slopes),
            first_crossing_from=np.searchsorted(crossing(midpoints), counts),
            first_tangent_by=np.searchsorted(-tangency(midpoints), -counts),
        )

    def pooled(self, chances: Floats, sizes: Ints, weights: Floats) -> tuple[Floats, float, Floats]:
        """The closure in each profile, and a plane that supports their weighted sum from above.

        Args:
            chances: `[marginal]`, the chances of being told to act that receivers can have.
            sizes: `[profile, marginal]`, how many receivers have each.
            weights: `[profile]`.

        Returns:
            `[profile]` values, the plane's intercept, and its `[marginal]` slopes: a supergradient.
        """
        from mechanisms.utilities.anonymous.kernels import TangentTables, closure_by_profile

        tables = TangentTables(*(getattr(self, name) for name in TangentTables._fields))
        order = np.argsort(-chances, kind="stable")
        level_chances = denoised(-np.diff(chances[order], prepend=1, append=0))
        by_marginal = np.ascontiguousarray(sizes.T)
        values, majorants = closure_by_profile(tables, by_marginal, order, level_chances, weights)
        return values, float(majorants[0]), np.diff(majorants)[np.argsort(order)]

    def proximal(self, marginals: Floats, steps: Floats) -> Floats:
        """For each row y of `marginals`, the x with the most step * closure(x) - |x - y|^2 / 2.

        Each x is in the unit cube, though y need not be.
        """
        from mechanisms.utilities.anonymous.proximal_kernels import proximal_points

        gains = self.utility - self.utility[0]
        return proximal_points(marginals, _falling_orders(marginals), steps, gains, self.inflection)


def _steepest_chords(utility: Floats, inflection: int) -> Floats:
    """`[count]` below the inflection: the slope of the tangent from there to the concave part."""
    ends = np.arange(inflection, len(utility))
    chords = np.empty(inflection)
    for start in range(inflection):
        chords[start] = ((utility[inflection:] - utility[start]) / (ends - start)).max()
    return chords


def _falling_orders(rows: Floats) -> Ints:
    """`argsort(-rows)`, in which entries that agree to about 14 decimals count as equal.

    Each entry becomes one integer, with its rounded value in the high bits and its index in the
    low ones. With many ties, NumPy sorts these several times faster than it finds an order.
    """
    index_bits = rows.shape[1].bit_length()
    value_bits = 62 - index_bits
    below_top = rows.max() - rows
    scale = 2.0**value_bits / max(below_top.max(), 1.0)
    keys = ((below_top * scale).astype(np.int64) << index_bits) | np.arange(rows.shape[1])
    return np.asarray(np.sort(keys) & ((1 << index_bits) - 1))

"""The one 95% interval of a run: Student's over independent batches, widened for rare outcomes.

Let each draw have mean m and variance v. A batch of n draws sums to S, with mean n m and variance
n v. Over B batches of any sizes,

    sum of (S - n mean)^2 / n,  divided by B - 1,

is then unbiased for v. This is the method of batch means. If rounds are independent, each bin of
rounds is a batch. Otherwise only whole replications are, and one of them gives no interval.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from mechanisms.basics import Floats
from mechanisms.numerics.intervals import UNSEEN, mean_interval

_Z_LEVEL, _Z_POWER = float(ndtri(0.975)), float(ndtri(0.8))
_NO_SCATTER = 1e-12
"""A standard deviation below this share of the reach comes from rounding alone."""


@dataclass(frozen=True)
class Band:
    """Means per draw, the ends of their intervals, and a draw's variance. NaN is "not known"."""

    mean: Floats
    low: Floats
    high: Floats
    variance: Floats

    def columns(self, name: str, factor: Any = 1) -> dict[str, Floats]:
        """Name the mean and its ends, as a table has them."""
        ends = {f"{name}_low": factor * self.low, f"{name}_high": factor * self.high}
        return {name: factor * self.mean, **ends}

    def allowing(self, unseen: float, reach: Any) -> "Band":
        """Widen it for a share of the long run that never came, and could have paid anything."""
        if not unseen:
            return self
        down, up = (unseen * (end - self.mean) for end in reach)
        return replace(
            self,
            low=np.maximum(self.low + down, reach[0]),
            high=np.minimum(self.high + up, reach[1]),
        )


def covering_the_long_run(low: float, high: float, start_effect: float) -> tuple[float, float]:
    """Stretch the interval of a run's mean, which its start raises by so much over the long run."""
    return low - max(0, start_effect), high - min(0, start_effect)


def estimate(totals: Floats, counts: Floats, reach: Any, *, running: bool = False) -> Band:
    """Estimate means from `[batch, ...]` sums of so many draws, which lie within `reach`.

    If `running`, the sums are `[group, bin]`, and each bin's estimate has all batches up to it.
    """

    def pooled(values: Any) -> Any:
        return values.sum(axis=0).cumsum() if running else values.sum(axis=0)

    with np.errstate(invalid="ignore", divide="ignore"):
        count = pooled(counts)
        mean = pooled(totals) / count
        centre = mean[-1] if running else mean  # so that the squares do not cancel
        squares = pooled((totals - centre * counts) ** 2 / np.maximum(counts, 1))
        scatter = np.maximum(squares - count * (mean - centre) ** 2, 0)
        batches = pooled(counts > 0)
        # A single round has no scatter, and the allowance makes its interval the whole reach.
        freedom = np.where(batches > 1, batches - 1, 1 if running else np.nan)
        least, most = reach
        low, high = mean_interval(mean, scatter, count, least, most, freedom)
        return Band(mean, low, high, scatter / freedom)


@dataclass(frozen=True, eq=False)
class Series:
    """One measure over the rounds: an arm's, or the difference of two arms'.

    Attributes:
        totals, counts: `[group, bin]`, the running sum and the rounds that it is over.
        reach: the least and the most that it can be in one round.
        independent: whether the rounds are independent and alike.
        unseen: the long-run share of the situations, or the regulars' types, that never came.
    """

    totals: Floats
    counts: Floats
    reach: Floats
    independent: bool
    unseen: float = 0.0

    def __sub__(self, other: "Series") -> "Series":
        reach, independent = self.reach - other.reach[::-1], self.independent and other.independent
        unseen = max(self.unseen, other.unseen)
        return Series(self.totals - other.totals, self.counts, reach, independent, unseen)

    @property
    def source(self) -> str:
        """What the batches of its intervals are made from."""
        return "rounds" if self.independent else "replications"

    def running(self) -> Band:
        """Estimate the mean up to the end of each bin."""
        totals, counts = np.diff([self.totals, self.counts], prepend=0)
        if self.independent:
            return estimate(totals, counts, self.reach, running=True)
        found = estimate(self.totals, self.counts, self.reach)
        # A few replications often have the same total by luck. Their bins then show the noise.
        sizes, bins = counts.sum(axis=0), np.arange(1, len(found.mean) + 1)
        count, (least, most) = np.maximum(sizes.cumsum(), 1), self.reach
        variance = np.nancumsum(estimate(totals, counts, self.reach).variance * sizes) / count
        low, high = mean_interval(found.mean, variance * bins, count, least, most, bins)
        agree = self._is_rounding(found.variance)
        parts = (low, found.low), (high, found.high), (variance, found.variance)
        band = Band(found.mean, *(np.where(agree, *choices) for choices in parts))
        return band.allowing(self.unseen, self.reach)

    def _is_rounding(self, variance: Any) -> Any:
        return np.sqrt(variance) <= _NO_SCATTER * np.ptp(self.reach)

    def rounds_needed(self, effect: float, found: Band, length: int) -> float:
        """Find the rounds in all that give an 80% chance that the interval excludes 0.

        That is the N at which |effect| = (z_0.975 + z_0.8) sqrt(variance / N) + allowance / N, with
        the allowance for rare outcomes on the side that faces 0. A replication has `length` rounds.
        """
        (least, most), variance = self.reach, found.variance[-1]
        if effect == 0 or math.isnan(variance):
            return math.inf if effect == 0 else math.nan
        if self._is_rounding(variance):
            # What parts the effect from the mean has not come yet. At worst it comes in big jumps.
            extreme = most if effect > found.mean[-1] else least
            variance = abs((effect - found.mean[-1]) * (extreme - effect))
        allowance = UNSEEN * abs(effect - (least if effect > 0 else most))
        noise, size = (_Z_LEVEL + _Z_POWER) * math.sqrt(variance), abs(effect)
        root = (noise + math.sqrt(noise**2 + 4 * size * allowance)) / (2 * size)
        needed = 1 if least > 0 or most < 0 else max(1, root * root)
        if self.independent:
            return float(np.ceil(needed))
        # Student's test has to estimate the variance, which takes z^2 / 2 more replications.
        return length * float(np.ceil(needed / length + _Z_LEVEL**2 / 2))

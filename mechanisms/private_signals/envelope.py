"""An upper bound on E f(N), for a Poisson binomial count N, from three of its cumulants.

N is the number of successes in independent trials with chances p. Its first three cumulants are

    m = sum p,    v = sum p (1 - p),    k = sum p (1 - p) (1 - 2 p),

and its *skew* is k / v: a mean of the 1 - 2 p, and not the usual skewness k / v^1.5. As in Hong
(2013), Fourier inversion of N's characteristic function is a finite sum. Over about n / 2
frequencies t,

    E f(N) = (f(0) + f(n)) / 2 + sum of amplitude(t) exp(v decay(t)) sin(angle(t)),
    angle(t) = phase(t) + m t + k skew_slope(t) + v remainder(t).

Only `decay` and `remainder` depend on the chances beyond (m, v, k). Each is a weighted mean over
the trials, so it lies between its least and its greatest value over the possible chances. The
*envelope* takes the worst of both at each frequency, and is a function of (m, v, k) alone.

docs/theory/moment-bound.md derives every formula here. The steps named below are that page's.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Floats, chunks

CORNERS = np.array(list(product((False, True), repeat=3)))
"""`[corner, axis]`: whether a box's corner is at the high end of each axis."""

_MEAN, _VARIANCE, _SKEW = range(3)
"""The axes of a box."""

_TAIL = 1e-5
"""The chance that `tail_bound` leaves to the upper tail, and pays f(n) for. It is far below the
precision to which boxes are refined, and the deviation grows only with its logarithm."""
_NEGLIGIBLE_LOG = -25.0
"""A frequency damped by more than exp(this) is not evaluated, and adds its amplitude times
exp(this), about 1e-11. With a large variance that is nearly all of them."""
_RARE = 1e-6
"""A trial with less variance has its logarithm taken by `log1p`. The plain logarithm's rounding,
divided by the variance, would pass 1e-10, and with 10,000 trials a decay is as small as 5e-8."""
_WORK_PER_FREQUENCY = 25
"""Multiplications that take as long as a sine or an exponential does."""


class Range(NamedTuple):
    """The two ends of a range, or of an array of ranges."""

    low: Floats
    high: Floats

    @property
    def magnitude(self) -> Floats:
        """The largest absolute value within it."""
        return np.asarray(np.maximum(np.abs(self.low), np.abs(self.high)))


class MomentBoxes(NamedTuple):
    """Boxes, each a range of the mean, of the variance and of the skew. Ends are `[box, axis]`."""

    low: Floats
    high: Floats

    @property
    def mean(self) -> Range:
        return Range(self.low[:, _MEAN], self.high[:, _MEAN])

    @property
    def variance(self) -> Range:
        return Range(self.low[:, _VARIANCE], self.high[:, _VARIANCE])

    @property
    def skew(self) -> Range:
        return Range(self.low[:, _SKEW], self.high[:, _SKEW])

    @property
    def widths(self) -> Floats:
        return self.high - self.low

    def corners(self) -> Floats:
        """`[box, corner, cumulant]`: (m, v, k) at each of `CORNERS`, where k = v x skew."""
        ends = np.where(CORNERS, self.high[:, None], self.low[:, None])
        mean, variance, skew = np.moveaxis(ends, -1, 0)
        return np.stack([mean, variance, variance * skew], axis=-1)


class Envelope:
    """Bounds on E f(N) for any n trials whose chances are 0, 1 or among `chances`.

    Args:
        by_count: f(0), ..., f(n). Only `tail_bound` needs it to be nondecreasing.
        chances: those that a trial can have.

    Attributes:
        skew_range: the least and the greatest skew that such trials can have.
        work: of `at`, in multiplications for each entry of its argument.
    """

    def __init__(self, by_count: Floats, chances: Floats) -> None:
        self._by_count = by_count
        self._frequencies, self._amplitudes, self._phases = fourier_series(by_count)
        self.work = _WORK_PER_FREQUENCY * len(self._frequencies)

        uncertain = np.unique(chances[(chances > 0) & (chances < 1)])
        if not len(uncertain):  # v is then 0, and the ranges below may be those of any chance
            uncertain = np.array([0.5])
        skews = 1 - 2 * uncertain[:, None]
        self.skew_range = float(skews.min()), float(skews.max())

        # Step 3. Any slope gives a bound. That of least squares leaves small remainders.
        logs = log_characteristic(uncertain, self._frequencies)
        self._skew_slopes = (skews * logs.imag).sum(axis=0) / max((skews**2).sum(), 1e-300)
        remainders = logs.imag - skews * self._skew_slopes
        self._decays = Range(logs.real.min(axis=0), logs.real.max(axis=0))
        self._remainders = Range(remainders.min(axis=0), remainders.max(axis=0))

    def at(self, cumulants: Floats) -> Floats:
        """The envelope at each of `[..., cumulant]` points (m, v, k). This is step 4."""
        points = cumulants.reshape(-1, 3)
        series = np.empty(len(points))
        for part in chunks(len(points), 4 * len(self._frequencies)):
            series[part] = self._worst_series(points[part])
        middle = (self._by_count[0] + self._by_count[-1]) / 2
        return np.asarray(middle + series.reshape(cumulants.shape[:-1]))

    def _worst_series(self, points: Floats) -> Floats:
        """`[point]`: the sum over the frequencies, each at its worst decay and remainder."""
        mean, variance, third = points.T[..., None]
        kept = variance.min() * self._decays.high > _NEGLIGIBLE_LOG
        angle = mean * self._frequencies[kept] + third * self._skew_slopes[kept]
        angle += self._phases[kept]
        sine = _greatest_sine(
            angle + variance * self._remainders.low[kept],
            angle + variance * self._remainders.high[kept],
        )
        # A positive term is greatest when it is damped least, a negative one when damped most.
        decay = np.where(sine > 0, self._decays.high[kept], self._decays.low[kept])
        evaluated = (np.exp(variance * decay) * sine) @ self._amplitudes[kept]
        skipped = np.exp(_NEGLIGIBLE_LOG) * self._amplitudes[~kept].sum()
        return np.asarray(evaluated + skipped)

    def interpolation_error(self, boxes: MomentBoxes) -> Floats:
        """`[box, axis]`: summed over the axes, how far E f(N) can exceed the multilinear
        interpolation of the envelope at a box's corners.

        On an interval of width h, a function with g'' >= -C is at most C h^2 / 8 above its chord.
        Step 5 applies that along each axis in turn.
        """
        return np.asarray(self.curvatures(boxes) * boxes.widths**2 / 8)

    def curvatures(self, boxes: MomentBoxes) -> Floats:
        """`[box, axis]`: a bound C on the size of the series' second derivative along each axis,
        throughout the box and for any fixed decays and remainders. This is step 6."""
        # [box, frequency]: the most that a term can be. No decay is positive.
        damped = np.exp(boxes.variance.low[:, None] * self._decays.high) * self._amplitudes
        along_mean = damped @ self._frequencies**2
        along_variance = self._variance_curvature(boxes, damped)
        along_skew = boxes.variance.high**2 * (damped @ self._skew_slopes**2)
        return np.column_stack([along_mean, along_variance, along_skew])

    def _variance_curvature(self, boxes: MomentBoxes, damped: Floats) -> Floats:
        """In v, a term is exp(a v) sin(w v + c), which bends by at most (a^2 + w^2) exp(a v)."""
        least = boxes.variance.low[:, None]
        # Over a <= 0, a^2 exp(a v) rises to its one peak at a = -2 / v, and then falls.
        peak = -2 / np.maximum(least, 1e-300)
        decay = np.clip(peak, self._decays.low, self._decays.high)
        from_decay = (decay**2 * np.exp(least * decay)) @ self._amplitudes

        angular_speed = boxes.skew.magnitude[:, None] * np.abs(self._skew_slopes)
        angular_speed += self._remainders.magnitude
        from_angle = (damped * angular_speed**2).sum(axis=1)
        return np.asarray(from_decay + from_angle)

    def tail_bound(self, boxes: MomentBoxes) -> Floats:
        """`[box]`: another bound on E f(N), for boxes far from any step of f. This is step 7."""
        usual = self._utility_at(boxes.mean.high + _bernstein_deviation(boxes.variance.high))
        return np.asarray(usual + _TAIL * (self._by_count[-1] - usual))

    def likely_least(self, boxes: MomentBoxes) -> Floats:
        """`[box]`: f at the least count outside the lower tail. No bound rests on it."""
        return self._utility_at(boxes.mean.low - _bernstein_deviation(boxes.variance.high) + 1)

    def _utility_at(self, counts: Floats) -> Floats:
        """f of these counts, rounded down and into 0, ..., n."""
        return np.asarray(self._by_count[counts.clip(0, len(self._by_count) - 1).astype(int)])


class FourierSeries(NamedTuple):
    """f(N) = (f(0) + f(n)) / 2 + the sum of amplitude x sin(frequency x N + phase)."""

    frequencies: Floats
    amplitudes: Floats
    phases: Floats


def fourier_series(by_count: Floats) -> FourierSeries:
    """The series that equals f at 0, ..., n. This is step 1."""
    count = len(by_count) // 2 + 1
    frequencies = (np.arange(count) + 0.5) * np.pi / count
    # These frequencies are the odd ones of a transform of length 4 x count.
    steps = np.fft.fft(np.diff(by_count), 4 * count)[1 : 2 * count : 2]
    centred = steps * np.exp(-0.5j * frequencies)  # the step from j to j + 1 is at j + 1/2
    amplitudes = np.abs(centred) / (2 * count * np.sin(frequencies / 2))
    return FourierSeries(frequencies, amplitudes, np.angle(centred))


def log_characteristic(chances: Floats, frequencies: Floats) -> np.ndarray:
    """`[chance, frequency]`: log E exp(it (X - p)) / Var X, for a trial X. This is step 2."""
    p, t = chances[:, None], frequencies
    variances = p * (1 - p)
    logs = np.log(1 - p + p * np.exp(1j * t)) - 1j * p * t
    rare = variances[:, 0] < _RARE
    logs[rare] = _log_characteristic_of_rare(p[rare], t)
    return np.asarray(logs / variances)


def _log_characteristic_of_rare(p: Floats, t: Floats) -> np.ndarray:
    """log E exp(it (X - p)), with no sum that rounds away a chance near 0 or 1."""
    small = np.minimum(p, 1 - p)
    versine = 2 * np.sin(t / 2) ** 2  # 1 - cos t
    log_modulus = np.log1p(-2 * p * (1 - p) * versine) / 2
    argument = np.arctan2(small * np.sin(t), 1 - small * versine) - small * t
    # 1 - X is a trial with the chance 1 - p, and has the conjugate function.
    return np.asarray(log_modulus + 1j * np.where(p < 0.5, argument, -argument))


def _greatest_sine(low: Floats, high: Floats) -> Floats:
    """The maximum of the sine on each interval."""
    to_next_peak = (np.pi / 2 - low) % (2 * np.pi)
    return np.where(to_next_peak <= high - low, 1, np.maximum(np.sin(low), np.sin(high)))


def _bernstein_deviation(variance: Floats) -> Floats:
    """The x at which Bernstein's bound P(N - m >= x) <= exp(-x^2 / (2v + 2x / 3)) is `_TAIL`."""
    level = -np.log(_TAIL)
    return np.asarray(level / 3 + np.sqrt(level**2 / 9 + 2 * level * variance))

"""An upper bound on E f(N), for a sum N of independent coins, from three of its moments.

Let the coins have chances p, and let m = sum p, v = sum p(1 - p) and k = sum p(1 - p)(1 - 2p). By
Fourier inversion, which a sum over n / 2 + 1 frequencies t gives exactly,

    E f(N) = (f(0) + f(n)) / 2 + the mean over t of Im(E exp(itN) D(t)) / (2 sin(t / 2))

where D is the transform of f's steps. The logarithm of E exp(itN) is a sum over the coins. It is
i(mt + k b(t)) plus v times a mean of small remainders, whose range over the possible chances is
known. Taking the worst remainder at each t gives the bound. Its slack falls like 1 / v.

A *box* is a range of m, of v and of the skew k / v. On it the bound is a maximum of smooth
functions, so it is at most the interpolation of its corners plus a term for their curvature.
"""

from itertools import product

import numpy as np

from mechanisms.basics.arrays import Floats, chunks

_TAIL = 1e-5
"""The chance that N is further from its mean than Bernstein's inequality is asked to allow."""
_FAINT = -25.0
"""A frequency whose logarithmic size is below this counts in full against the bound."""

CORNERS = np.array(list(product((0, 1), repeat=3)))


class Envelope:
    """For a rising `row` of utilities by count, and coins whose chances are among `chances`."""

    def __init__(self, row: Floats, chances: Floats) -> None:
        self._row, count = row, len(row) // 2 + 1
        self.work = 25 * count
        """For one coordinate of one point."""
        self._t = t = (np.arange(count) + 0.5) * np.pi / count
        transform = np.fft.fft(np.diff(row), 4 * count)[1 : 2 * count : 2] * np.exp(-0.5j * t)
        self._sizes, self._angles = (
            np.abs(transform) / (2 * count * np.sin(t / 2)),
            np.angle(transform),
        )
        p = np.unique(chances[(chances > 0) & (chances < 1)])[:, None]
        p = p if len(p) else np.array([[0.5]])
        logs = (np.log(1 - p + p * np.exp(1j * t)) - 1j * p * t) / (p * (1 - p))
        skews = 1 - 2 * p
        self.skew_range = float(skews.min()), float(skews.max())
        self._twist = (skews * logs.imag).sum(axis=0) / max((skews**2).sum(), 1e-300)
        rest = logs.imag - skews * self._twist
        self._decays = logs.real.min(axis=0), logs.real.max(axis=0)
        self._turns = rest.min(axis=0), rest.max(axis=0)

    def corners(self, boxes: Floats) -> Floats:
        """`[box, corner, 3]` m, v and k, from `[box, 2, 3]` ends of m, v and the skew."""
        points = boxes[:, CORNERS, np.arange(3)]
        points[..., 2] *= points[..., 1]
        return points

    def heights(self, points: Floats) -> Floats:
        """The bound at each of `[..., 3]` moments."""
        flat, heights = points.reshape(-1, 3), np.empty(points.size // 3)
        for part in chunks(len(flat), 4 * len(self._t)):
            mean, variance, third = flat[part].T[..., None]
            live = variance.min() * self._decays[1] > _FAINT
            phase = mean * self._t[live] + third * self._twist[live] + self._angles[live]
            low, high = (phase + variance * turn[live] for turn in self._turns)
            passes_peak = (np.pi / 2 - low) % (2 * np.pi) <= high - low
            sine = np.where(passes_peak, 1, np.maximum(np.sin(low), np.sin(high)))
            size = np.exp(
                variance * np.where(sine > 0, self._decays[1][live], self._decays[0][live])
            )
            heights[part] = (size * sine) @ self._sizes[live] + np.exp(_FAINT) * self._sizes[
                ~live
            ].sum()
        return np.asarray((self._row[0] + self._row[-1]) / 2 + heights.reshape(points.shape[:-1]))

    def bulges(self, boxes: Floats) -> Floats:
        """`[box, axis]`: how far curvature along each axis can lift the bound over its corners."""
        least, most = boxes[:, 0, 1, None], boxes[:, 1, 1, None]
        size = np.exp(least * self._decays[1]) * self._sizes
        steepest = np.clip(-2 / np.maximum(least, 1e-300), *self._decays)
        turn = np.abs(boxes[:, :, 2]).max(axis=1)[:, None] * np.abs(self._twist) + np.abs(
            self._turns
        ).max(axis=0)
        along_variance = (steepest**2 * np.exp(least * steepest)) @ self._sizes + (
            size * turn**2
        ).sum(axis=1)
        curvatures = size @ self._t**2, along_variance, most[:, 0] ** 2 * (size @ self._twist**2)
        return np.asarray(np.column_stack(curvatures) * (boxes[:, 1] - boxes[:, 0]) ** 2 / 8)

    def limits(self, boxes: Floats) -> tuple[Floats, Floats]:
        """`[box]`: about the least that E f(N) can be, and at least the most, by Bernstein."""
        level, row = -np.log(_TAIL), self._row
        reach = level / 3 + np.sqrt(level**2 / 9 + 2 * level * boxes[:, 1, 1])
        low, high = (
            end.clip(0, len(row) - 1).astype(int)
            for end in (boxes[:, 0, 0] - reach + 1, boxes[:, 1, 0] + reach)
        )
        return row[low], row[high] + _TAIL * (row[-1] - row[high])

"""The best coupling for a quorum, compiled: its signals, and the chance that the quorum acts.

It is `couplings.coupling.staircase` for the count that is the quorum as often as the marginals
allow. Signals follow one uniform draw, and a win is a draw below that chance. Receivers come in
the order of rising marginals.

Given their signals, receivers act independently, so the count M has a Poisson binomial
distribution. Its characteristic function is a product with a factor for each receiver,

    phi(t) = product of (1 + p (exp(it) - 1)),

and a discrete Fourier inversion gives its tail (compare Hong, 2013). At the K frequencies
t = (j + 1/2) pi / K, and provided that |M - q + 1/2| < 2 K,

    P(M >= q) = 1/2 + sum over t of  Im(phi(t) exp(-it (q - 1/2))) / (2 K sin(t / 2)).

As the draw runs from 0 to 1, receivers change signal one at a time, and each change replaces one
factor. Step 10 of docs/theory/anonymous.md proves the formula, and bounds what is left out.
"""

from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints
from mechanisms.basics.compiling import compiled, kernel

_TAIL = 32.0
"""Chances and terms below exp(-this), which is 1e-14, are left out."""
_TINY = 1e-100
"""A product that falls below this is scaled up by it. Had it underflowed, its small factors could
not be divided out again."""
_RESCALE_EVERY = 24
"""Factors. Each is at least sin(pi / 4K) in size, which is over 1e-3 for 10,000 receivers. So that
many cannot take a product from `_TINY` to 0."""


class SignalChanges(NamedTuple):
    """A coupling, as the signals at the draw 0 and their changes in the order of the draw."""

    initial: Ints  # [receiver]
    draws: Floats  # [change], rising
    receivers: Ints  # [change]
    signals: Ints  # [change], the new one


class _Spectrum(NamedTuple):
    """`[frequency]`: the terms of the inversion formula. Real and imaginary parts are kept in
    separate arrays, so that the loops use vector instructions."""

    cos_less_one: Floats
    sin: Floats
    weights: Floats  # 1 / (2 K sin(t / 2))
    real: Floats  # of phi(t) exp(-it (q - 1/2)) / _TINY^scalings
    imaginary: Floats
    scalings: Floats


@compiled
def quorum_chance(quorum: int, changes: SignalChanges, acts: Floats) -> float:
    """P(M >= `quorum`), for `[receiver, signal]` chances of acting."""
    least_variance, most_variance = _variance_range(acts)
    # By Bernstein's inequality, M exceeds its mean by this with a chance below exp(-_TAIL).
    deviation = _TAIL / 3 + np.sqrt(_TAIL**2 / 9 + 2 * _TAIL * most_variance)
    spectrum = _empty_product(quorum, min(len(acts) // 2, int(deviation)) + 1, least_variance)

    signals = changes.initial.copy()
    mean = 0.0
    for receiver in range(len(acts)):
        chance = acts[receiver, signals[receiver]]
        mean += chance
        _multiply(spectrum, chance)
        if receiver % _RESCALE_EVERY == 0:
            _rescale(spectrum)

    total = 0.0
    covered = 0.0  # the draws below this are in `total`
    for change, draw in enumerate(changes.draws):
        if draw > covered:
            total += (draw - covered) * _tail(spectrum, quorum, mean, deviation)
            covered = draw
        receiver = changes.receivers[change]
        old = acts[receiver, signals[receiver]]
        signals[receiver] = changes.signals[change]
        new = acts[receiver, signals[receiver]]
        mean = mean + new - old
        _replace(spectrum, old, new)
        if change % _RESCALE_EVERY == 0:
            _rescale(spectrum)
    if covered < 1:
        total += (1 - covered) * _tail(spectrum, quorum, mean, deviation)
    return total


@compiled
def _variance_range(acts: Floats) -> tuple[float, float]:
    """The least and the most variance that M has under any signals."""
    least, most = 0.0, 0.0
    for receiver in range(len(acts)):
        low, high = 1.0, 0.0
        for chance in acts[receiver]:
            variance = chance * (1 - chance)
            low = min(low, variance)
            high = max(high, variance)
        least += low
        most += high
    return least, most


@compiled
def _empty_product(quorum: int, frequencies: int, least_variance: float) -> _Spectrum:
    """The terms for no receivers, at those of the K `frequencies` that can matter.

    As |phi(t)| <= exp(-variance (1 - cos t)), the high ones are negligible if M varies much.
    """
    highest = np.arccos(max(-1.0, 1 - _TAIL / max(least_variance, _TINY)))
    kept = min(frequencies, int(highest * frequencies / np.pi) + 1)
    t = (np.arange(kept) + 0.5) * np.pi / frequencies
    weights = 1 / (2 * frequencies * np.sin(t / 2))
    phase = (quorum - 0.5) * t
    return _Spectrum(
        np.cos(t) - 1, np.sin(t), weights, np.cos(phase), -np.sin(phase), np.zeros(kept)
    )


@compiled
def _tail(spectrum: _Spectrum, quorum: int, mean: float, deviation: float) -> float:
    """P(M >= `quorum`) under the present signals."""
    if abs(mean - quorum + 0.5) >= deviation - 1:  # the outcome is all but sure
        return 1.0 if mean > quorum else 0.0
    chance = 0.5
    for j in range(len(spectrum.weights)):
        # A term that had to be scaled up is far too small to count.
        chance += spectrum.weights[j] * spectrum.imaginary[j] * (spectrum.scalings[j] == 0)
    return chance


@compiled
def _multiply(spectrum: _Spectrum, chance: float) -> None:
    """Take in the factor of a receiver who acts with this `chance`."""
    real, imaginary = spectrum.real, spectrum.imaginary
    for j in range(len(real)):
        factor = complex(1 + chance * spectrum.cos_less_one[j], chance * spectrum.sin[j])
        product = complex(real[j], imaginary[j]) * factor
        real[j], imaginary[j] = product.real, product.imag


@compiled
def _replace(spectrum: _Spectrum, old: float, new: float) -> None:
    """Divide by the factor for the chance `old`, and multiply by that for `new`."""
    real, imaginary = spectrum.real, spectrum.imaginary
    for j in range(len(real)):
        leaving = complex(1 + old * spectrum.cos_less_one[j], old * spectrum.sin[j])
        entering = complex(1 + new * spectrum.cos_less_one[j], new * spectrum.sin[j])
        # This is entering / leaving, without the branches of complex division.
        numerator = entering * leaving.conjugate()
        scale = 1 / (leaving.real * leaving.real + leaving.imag * leaving.imag)
        ratio = complex(numerator.real * scale, numerator.imag * scale)
        product = complex(real[j], imaginary[j]) * ratio
        real[j], imaginary[j] = product.real, product.imag


@compiled
def _rescale(spectrum: _Spectrum) -> None:
    """Scale up each product that has become tiny, and undo that for each that has recovered."""
    real, imaginary, scalings = spectrum.real, spectrum.imaginary, spectrum.scalings
    for j in range(len(real)):
        size = abs(real[j]) + abs(imaginary[j])
        if size < _TINY:
            real[j] *= 1 / _TINY
            imaginary[j] *= 1 / _TINY
            scalings[j] += 1
        elif size > 2 and scalings[j] > 0:
            real[j] *= _TINY
            imaginary[j] *= _TINY
            scalings[j] -= 1


class _Intervals(NamedTuple):
    """`[receiver]`: it is told to act on draws in [0, `stop`) and in [`resume`, `end`)."""

    stop: Floats
    resume: Floats
    end: Floats


@kernel
def draw(quorums: Ints, marginals: Floats, uniforms: Floats) -> Bools:
    """`[round, receiver]` signals, for each round's quorum, marginals and draw."""
    rounds, size = marginals.shape
    told = np.empty((rounds, size), np.bool_)
    edges = np.empty(size)
    intervals = _Intervals(np.empty(size), np.empty(size), np.empty(size))
    for row in range(rounds):
        _assign_intervals(quorums[row], marginals[row], edges, intervals)
        uniform = uniforms[row]
        for receiver in range(size):
            in_first = uniform < intervals.stop[receiver]
            in_second = intervals.resume[receiver] <= uniform < intervals.end[receiver]
            told[row, receiver] = in_first or in_second
    return told


@kernel
def reached(quorum: int, marginals: Floats, acts: Floats) -> Floats:
    """`[profile]`: the chance that a quorum acts, under the best coupling of each one's marginals.

    `acts` are `[profile, receiver, signal]` chances of acting.
    """
    profiles, size = marginals.shape
    chances = np.empty(profiles)
    edges = np.empty(size)
    intervals = _Intervals(np.empty(size), np.empty(size), np.empty(size))
    for row in range(profiles):
        _assign_intervals(quorum, marginals[row], edges, intervals)
        chances[row] = quorum_chance(quorum, _signal_changes(intervals), acts[row])
    return chances


@kernel
def reached_along(quorum: int, changes: SignalChanges, acts: Floats) -> Floats:
    """The same under one given coupling."""
    chances = np.empty(len(acts))
    for row in range(len(acts)):
        chances[row] = quorum_chance(quorum, changes, acts[row])
    return chances


@compiled
def _best_chance(quorum: int, rising: Floats) -> float:
    """The highest chance of a win that the marginals allow, by the Gale-Ryser condition.

    Even if all later receivers act, a win takes `needed` of those up to this one. So its chance
    times `needed` is at most the sum of their marginals.
    """
    chance, supply = 1.0, 0.0
    for receiver in range(len(rising)):
        supply += rising[receiver]
        needed = quorum - (len(rising) - 1 - receiver)
        if needed > 0:
            chance = min(chance, supply / needed)
    return chance


@compiled
def _assign_intervals(quorum: int, rising: Floats, edges: Floats, intervals: _Intervals) -> None:
    """Fill `intervals`, so that a quorum is told to act on every winning draw.

    The unmet demand is a staircase: each of the rising `edges[first:last]` asks for one more
    receiver on the draws below it. A receiver whose marginal lies between two edges meets all the
    demand of the lower one, and the top end of the higher one's. One edge is left of the two.
    Step 1 of docs/theory/anonymous.md shows that all the demand is met.
    """
    chance = _best_chance(quorum, rising)
    first = 0
    last = quorum if chance > 0 else 0
    edges[:last] = chance
    for receiver, marginal in enumerate(rising):
        if first == last or edges[last - 1] <= marginal:  # it meets the highest edge's demand
            intervals.stop[receiver] = marginal
            intervals.resume[receiver] = 0.0
            intervals.end[receiver] = 0.0
            last = max(first, last - 1)
            continue
        above = first
        while edges[above] <= marginal:
            above += 1
        low = edges[above - 1] if above > first else 0.0
        high = edges[above]
        edges[above] = min(high, low + (high - marginal))
        intervals.stop[receiver] = low
        intervals.resume[receiver] = edges[above]
        intervals.end[receiver] = high
        if above > first:  # delete the lower edge, by moving up the few before it
            for place in range(above - 1, first, -1):
                edges[place] = edges[place - 1]
            first += 1


@compiled
def _signal_changes(intervals: _Intervals) -> SignalChanges:
    """The ends of the intervals that are not empty, in order."""
    size = len(intervals.stop)
    initial = np.empty(size, np.int64)
    draws = np.empty(3 * size)
    receivers = np.empty(3 * size, np.int64)
    signals = np.empty(3 * size, np.int64)
    count = 0
    for receiver in range(size):
        stop = intervals.stop[receiver]
        resume = intervals.resume[receiver]
        end = intervals.end[receiver]
        initial[receiver] = stop > 0
        ends = (stop > 0, stop, 0), (end > resume, resume, 1), (end > resume, end, 0)
        for happens, at_draw, signal in ends:
            if happens and at_draw < 1:
                draws[count] = at_draw
                receivers[count] = receiver
                signals[count] = signal
                count += 1
    order = np.argsort(draws[:count], kind="mergesort")  # stable: one's own changes stay in order
    return SignalChanges(initial, draws[order], receivers[order], signals[order])

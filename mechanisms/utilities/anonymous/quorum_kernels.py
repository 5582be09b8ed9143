"""The compiled forms of `staircase` and of the chance of a quorum. Marginals come sorted."""

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints
from mechanisms.basics.compiling import compiled, kernel

_TAIL = 32.0
"""Chances below exp(-this), which is 1e-14, are left out."""
_TINY = 1e-100
"""A product is scaled by this when it falls under it, so that it can be divided up again."""
_RESCALE_EVERY = 24
"""Factors. No factor is under 1e-3, so that many cannot take a product from there to zero."""


@compiled
def _intervals(quorum: int, marginals: Floats, edges: Floats, ends: Floats) -> None:
    """A seat is told to act on draws in [0, `ends[0]`) and in [`ends[1]`, `ends[2]`)."""
    size, total, chance = len(marginals), 0.0, 1.0
    for seat in range(size):
        total += marginals[seat]
        if size - 1 - seat < quorum:
            chance = min(chance, total / (quorum - (size - 1 - seat)))
    first, last = 0, quorum if chance > 0 else 0
    for place in range(last):
        edges[place] = chance
    for seat in range(size):
        step = first
        while step < last and edges[step] <= marginals[seat]:
            step = last if edges[last - 1] <= marginals[seat] else step + 1
        if step == last:
            ends[0, seat], ends[1, seat], ends[2, seat] = marginals[seat], 0.0, 0.0
            last = max(first, last - 1)
            continue
        low, high = edges[step - 1] if step > first else 0.0, edges[step]
        edges[step] = min(high, low + (high - marginals[seat]))
        ends[0, seat], ends[1, seat], ends[2, seat] = low, edges[step], high
        if step > first:
            for place in range(step - 1, first, -1):
                edges[place] = edges[place - 1]
            first += 1


@kernel
def draw(quorums: Ints, marginals: Floats, uniforms: Floats) -> Bools:
    rounds, size = marginals.shape
    told, edges, ends = np.empty((rounds, size), np.bool_), np.empty(size), np.empty((3, size))
    for row in range(rounds):
        _intervals(quorums[row], marginals[row], edges, ends)
        for seat in range(size):
            told[row, seat] = (
                uniforms[row] < ends[0, seat] or ends[1, seat] <= uniforms[row] < ends[2, seat]
            )
    return told


@kernel
def reached(quorum: int, marginals: Floats, acts: Floats) -> Floats:
    profiles, size = marginals.shape
    chances, edges, ends = np.empty(profiles), np.empty(size), np.empty((3, size))
    places, who, signals = (
        np.empty(3 * size),
        np.empty(3 * size, np.int64),
        np.empty(3 * size, np.int64),
    )
    start = np.empty(size, np.int64)
    for row in range(profiles):
        _intervals(quorum, marginals[row], edges, ends)
        count = 0
        for seat in range(size):
            start[seat] = ends[0, seat] > 0
            for end in range(3):
                if (ends[2, seat] > ends[1, seat] if end else start[seat] > 0) and ends[
                    end, seat
                ] < 1:
                    places[count], who[count], signals[count] = ends[end, seat], seat, end == 1
                    count += 1
        order = np.argsort(places[:count], kind="mergesort")
        chances[row] = _sweep(quorum, start, places[order], who[order], signals[order], acts[row])
    return chances


@kernel
def reached_along(
    quorum: int, start: Ints, places: Floats, who: Ints, signals: Ints, acts: Floats
) -> Floats:
    chances = np.empty(len(acts))
    for row in range(len(acts)):
        chances[row] = _sweep(quorum, start.copy(), places, who, signals, acts[row])
    return chances


@compiled
def _sweep(
    quorum: int, current: Ints, places: Floats, who: Ints, signals: Ints, acts: Floats
) -> float:
    """The chance of the quorum, over a draw from 0 to 1 at whose `places` seats change signal.

    The count's characteristic function is a product over the seats, so a change swaps one factor.
    It is inverted at just the frequencies that the count's spread calls for.
    """
    size, least, most, mean = len(acts), 0.0, 0.0, 0.0
    for seat in range(size):
        low, high = 1.0, 0.0
        for p in acts[seat]:
            low, high = min(low, p * (1 - p)), max(high, p * (1 - p))
        least, most, mean = least + low, most + high, mean + acts[seat, current[seat]]
    reach = _TAIL / 3 + np.sqrt(_TAIL**2 / 9 + 2 * _TAIL * most)  # by Bernstein's inequality
    count = min(size // 2, int(reach)) + 1
    live = min(count, int(np.arccos(max(-1.0, 1 - _TAIL / max(least, _TINY))) * count / np.pi) + 1)
    t = (np.arange(live) + 0.5) * np.pi / count
    across, up, weights = np.cos(t) - 1, np.sin(t), 1 / (2 * count * np.sin(t / 2))
    real, imaginary, scaled = (
        np.cos((quorum - 0.5) * t),
        -np.sin((quorum - 0.5) * t),
        np.zeros(live),
    )
    for seat in range(size):
        p = acts[seat, current[seat]]
        for j in range(live):
            a, b = 1 + p * across[j], p * up[j]
            real[j], imaginary[j] = real[j] * a - imaginary[j] * b, real[j] * b + imaginary[j] * a
        if seat % _RESCALE_EVERY == 0:
            _rescale(real, imaginary, scaled)
    total, before = 0.0, 0.0
    for change in range(len(places) + 1):
        place = places[change] if change < len(places) else 1.0
        if place > before:
            chance = 1.0 * (mean > quorum)
            if abs(mean - quorum + 0.5) < reach - 1:
                chance = 0.5
                for j in range(live):
                    chance += weights[j] * imaginary[j] * (scaled[j] == 0)
            total, before = total + (place - before) * chance, place
        if change < len(places):
            seat = who[change]
            old, new = acts[seat, current[seat]], acts[seat, signals[change]]
            current[seat], mean = signals[change], mean + new - old
            for j in range(live):
                a, b, c, d = 1 + new * across[j], new * up[j], 1 + old * across[j], old * up[j]
                shrink = 1 / (c * c + d * d)
                a, b = (a * c + b * d) * shrink, (b * c - a * d) * shrink
                real[j], imaginary[j] = (
                    real[j] * a - imaginary[j] * b,
                    real[j] * b + imaginary[j] * a,
                )
            if change % _RESCALE_EVERY == 0:
                _rescale(real, imaginary, scaled)
    return total


@compiled
def _rescale(real: Floats, imaginary: Floats, scaled: Floats) -> None:
    for j in range(len(real)):
        size = abs(real[j]) + abs(imaginary[j])
        steps = 1 if size < _TINY else -1 if size > 2 and scaled[j] else 0
        if steps:
            factor = 1 / _TINY if steps > 0 else _TINY
            real[j], imaginary[j], scaled[j] = (
                real[j] * factor,
                imaginary[j] * factor,
                scaled[j] + steps,
            )

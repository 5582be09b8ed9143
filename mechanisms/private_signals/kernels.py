"""Compiled heuristics over signal profiles. No bound rests on them.

Throughout, a signal profile is a `[receiver]` array of patterns, `acts` are `[receiver, pattern,
case]` chances of acting, `by_count` is the utility for each count that acts, and `costs` are
`[receiver, pattern]`, infinite for a pattern that a receiver does not have.
"""

from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.compiling import compiled, kernel

# ruff: noqa: NPY002  (inside a kernel, `np.random` is Numba's own generator)

_NOISE = 1e-13
"""A smaller chance or gain is rounding."""
PICK_BITS = 16
"""One random number serves a whole move of `anneal`, with so many bits for each pick. That reaches
65,536 receivers or patterns: a game has at most 10,000 receivers, and a search 2,501 patterns for
each. A remainder favours some picks by up to a sixth, which a heuristic can bear."""
_PICK_MASK = (1 << PICK_BITS) - 1
_UNCHANGED = -1

_BALANCING_TEMPERATURE = 0.6
"""At first, in squared receivers: a miss by one, at full importance, is often accepted."""
_HOPELESS = 10
"""A move that loses so many temperatures has a chance under 1 in 20,000, and is not drawn for."""


@kernel
def decompose(
    shares: Floats, acts: Floats, importance: Floats, sweeps: int, seed: int
) -> tuple[Floats, Ints]:
    """Chances, and `[column, receiver]` signal profiles, with the marginals `shares`.

    This is the greedy proof of Caratheodory's theorem. Take any signal profile whose patterns all
    have some share left, and send it until one has none. Each step uses up a share and the last
    uses up one of every receiver's, which bounds their number.

    Each profile is drawn by the shares left, and then annealed for so many `sweeps`, so that its
    counts in the cases of most `importance` are near the mean counts of what is left.
    """
    np.random.seed(seed)
    receivers, _, cases = acts.shape
    most = np.count_nonzero(shares) - receivers + 1
    weights = np.zeros(most)
    signals = np.zeros((most, receivers), np.int32)
    undecided = np.zeros(receivers, np.int64)
    deviations = np.zeros(cases)

    left = shares.copy()
    mass = 1.0  # the sum of each receiver's row of `left`
    made = 0
    while made < most and mass > _NOISE:
        chosen = signals[made]
        count = _draw_profile(left, mass, acts, chosen, undecided, deviations)
        _balance(left, mass, acts, importance, sweeps, chosen, undecided[:count], deviations)
        weight = mass
        for r in range(receivers):
            weight = min(weight, left[r, chosen[r]])
        for r in range(receivers):
            left[r, chosen[r]] -= weight
        weights[made] = weight
        mass -= weight
        made += 1
    return weights[:made], signals[:made]


@compiled
def _draw_profile(
    left: Floats, mass: float, acts: Floats, chosen: Ints, undecided: Ints, deviations: Floats
) -> int:
    """Fill `chosen` with independent draws, and `deviations` with each case's count less its mean.

    The receivers with more than one pattern left go first in `undecided`. Returns their number.
    """
    receivers, patterns, cases = acts.shape
    for case in range(cases):
        deviations[case] = 0.0
    count = 0
    for r in range(receivers):
        chosen[r] = _draw_pattern(left, r, mass)
        if left[r, chosen[r]] >= mass - _NOISE:
            continue
        undecided[count] = r
        count += 1
        for case in range(cases):
            deviations[case] += acts[r, chosen[r], case]
            for pattern in range(patterns):
                deviations[case] -= acts[r, pattern, case] * left[r, pattern] / mass
    return count


@compiled
def _balance(
    left: Floats,
    mass: float,
    acts: Floats,
    importance: Floats,
    sweeps: int,
    chosen: Ints,
    undecided: Ints,
    deviations: Floats,
) -> None:
    """Anneal `chosen` towards a small sum of importance x deviation^2, cooling linearly to 0."""
    cases = len(deviations)
    steps = sweeps * len(undecided)
    for step in range(steps):
        r = undecided[step % len(undecided)]
        proposed = _draw_pattern(left, r, mass)
        if proposed == chosen[r]:
            continue
        loss = 0.0
        for case in range(cases):
            change = acts[r, proposed, case] - acts[r, chosen[r], case]
            loss += importance[case] * change * (2 * deviations[case] + change)
        if loss <= _exponential() * _BALANCING_TEMPERATURE * (1 - step / steps):
            for case in range(cases):
                deviations[case] += acts[r, proposed, case] - acts[r, chosen[r], case]
            chosen[r] = proposed


@compiled
def _draw_pattern(left: Floats, receiver: int, mass: float) -> int:
    """By the shares left. If rounding carries the draw past them all, the last that has any."""
    point = np.random.random() * mass
    last = 0
    for pattern in range(left.shape[1]):
        if left[receiver, pattern] > 0:
            last = pattern
            point -= left[receiver, pattern]
            if point <= 0:
                break
    return last


@compiled
def _exponential() -> float:
    """Metropolis's rule accepts a loss that is under the temperature times this draw."""
    return float(-np.log(np.random.random()))


class _Move(NamedTuple):
    """A new pattern for one receiver, and for a partner a new one or `_UNCHANGED`."""

    pattern: int
    partner: int
    partner_pattern: int


@kernel
def anneal(
    signals: Ints,
    acts: Floats,
    weights: Floats,
    by_count: Floats,
    costs: Floats,
    temperature: float,
    sweeps: int,
    seed: int,
) -> None:
    """Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) of each of `signals`, in place.

    It raises the sum over cases of weight x `by_count`[the count that acts], less the `costs`. The
    cases are listed profiles, so `acts` are 0 or 1. The `temperature` falls quadratically to 0.
    """
    np.random.seed(seed)
    receivers, patterns, cases = acts.shape
    steps = sweeps * receivers
    counts = np.zeros(cases, np.int64)
    new_counts = np.zeros(cases, np.int64)
    for chosen in signals:
        utility = 0.0
        for case in range(cases):
            counts[case] = 0
            for r in range(receivers):
                counts[case] += int(acts[r, chosen[r], case])
            utility += weights[case] * by_count[counts[case]]

        for step in range(steps):
            r = step % receivers
            pattern, partner, partner_pattern = _propose(r, receivers, patterns)
            if partner_pattern == _UNCHANGED:
                partner_pattern = chosen[partner]
            extra_cost = costs[r, pattern] - costs[r, chosen[r]]
            extra_cost += costs[partner, partner_pattern]
            extra_cost -= costs[partner, chosen[partner]]
            if extra_cost == np.inf:
                continue

            new_utility = 0.0
            for case in range(cases):
                change = acts[r, pattern, case] - acts[r, chosen[r], case]
                change += (
                    acts[partner, partner_pattern, case] - acts[partner, chosen[partner], case]
                )
                new_counts[case] = counts[case] + int(change)
                new_utility += weights[case] * by_count[new_counts[case]]

            loss = utility - new_utility + extra_cost
            if _accepts(loss, temperature * (1 - step / steps) ** 2):
                chosen[partner] = partner_pattern  # first, since the partner may be r itself
                chosen[r] = pattern
                utility = new_utility
                for case in range(cases):
                    counts[case] = new_counts[case]


@compiled
def _propose(receiver: int, receivers: int, patterns: int) -> _Move:
    """Three moves in four also change a random partner, since one alone often loses a quorum."""
    bits = np.random.randint(1 << 62)
    partner = (bits & _PICK_MASK) % receivers
    pattern = (bits >> PICK_BITS & _PICK_MASK) % patterns
    alone = bits >> 3 * PICK_BITS & 3 == 0
    if alone or partner == receiver:
        return _Move(pattern, partner, _UNCHANGED)
    return _Move(pattern, partner, (bits >> 2 * PICK_BITS & _PICK_MASK) % patterns)


@compiled
def _accepts(loss: float, temperature: float) -> bool:
    """Metropolis's rule: a loss is accepted with the chance exp(-loss / temperature)."""
    if loss <= 0:
        return True
    return loss < _HOPELESS * temperature and loss < _exponential() * temperature


@kernel
def ascend(signals: Ints, chances: Floats, by_count: Floats, costs: Floats, sweeps: int) -> None:
    """Coordinate ascent of each of `signals`, in place, on E `by_count`[count] less the `costs`.

    Receivers act independently, by their `[receiver, pattern]` chances. Each in turn takes its best
    pattern against the others', for so many `sweeps` or until none moves.
    """
    receivers = len(chances)
    continuation = np.empty((receivers + 1, receivers + 1))
    count_chances = np.empty(receivers + 1)
    for chosen in signals:
        for _ in range(sweeps):
            _backward_pass(chosen, chances, by_count, continuation)
            if not _forward_pass(chosen, chances, costs, continuation, count_chances):
                break


@compiled
def _backward_pass(chosen: Ints, chances: Floats, by_count: Floats, continuation: Floats) -> None:
    """Fill `continuation[r, c]`: the expected utility if c of the receivers before r act."""
    receivers = len(chosen)
    for c in range(receivers + 1):
        continuation[receivers, c] = by_count[c]
    for r in range(receivers - 1, 0, -1):
        p = chances[r, chosen[r]]
        for c in range(r + 1):
            continuation[r, c] = (1 - p) * continuation[r + 1, c] + p * continuation[r + 1, c + 1]


@compiled
def _forward_pass(
    chosen: Ints, chances: Floats, costs: Floats, continuation: Floats, count_chances: Floats
) -> bool:
    """Give each receiver in turn its best pattern, and return whether any changed.

    At r's turn, `count_chances[c]` is the chance that c of those before it act, on their new
    patterns. Those after it have not moved, so `continuation` still holds for them.
    """
    receivers, patterns = chances.shape
    for c in range(receivers + 1):
        count_chances[c] = 0.0
    count_chances[0] = 1.0
    moved = False
    for r in range(receivers):
        slope = 0.0  # of the expected utility, in r's chance of acting
        for c in range(r + 1):
            slope += count_chances[c] * (continuation[r + 1, c + 1] - continuation[r + 1, c])
        for pattern in range(patterns):
            gain = slope * (chances[r, pattern] - chances[r, chosen[r]])
            if gain > costs[r, pattern] - costs[r, chosen[r]] + _NOISE:
                chosen[r] = pattern
                moved = True
        p = chances[r, chosen[r]]
        for c in range(r + 1, 0, -1):
            count_chances[c] = (1 - p) * count_chances[c] + p * count_chances[c - 1]
        count_chances[0] *= 1 - p
    return moved

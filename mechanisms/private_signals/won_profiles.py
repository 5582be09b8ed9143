"""The pricing problem for an anonymous utility and listed profiles, by branch and bound.

In one state, the problem is to choose a pattern for each receiver, so as to

    maximize    sum over profiles of weight x f(the count that acts there) - the patterns' costs.

The relaxation lets patterns be fractional. It splits the counts 0, ..., n into a few *intervals*,
and on each replaces f by its concave envelope there. A patch gives each profile one interval, and
branch and bound (Land and Doig, 1960) finds the best. A quorum of two or more has two intervals and
is constant on both, so that a patch is just the set of profiles won.

The proof is in docs/theory/lagrangian-bounds.md.
"""

from collections.abc import Sequence
from heapq import heappop, heappush, nlargest
from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints, upper_hull
from mechanisms.numerics.lp import InfeasibleError, LinearProgram
from mechanisms.private_signals.components import Patch, Priced, Pricer
from mechanisms.private_signals.obedience import Obedience, leader_acts
from mechanisms.private_signals.patterns import Patterns
from mechanisms.shared_signal.mixture import PROFIT

# These numbers trade time against tightness. The bound holds whatever they are.
_MAX_INTERVALS = 4
"""Each more adds a branch for every profile, and takes less off the envelope than the last."""
_CLOSE = 0.005
"""Of the utility's range: an envelope that is nearer to f than this is not split."""
_MAX_NODES = 2_000
"""For one pricing. Ten profiles need far fewer, and past it the open nodes still give a bound."""
_RELATIVE_GAP = 1 / 3
"""A search ends within this share of the best patch's profit. While profits are large the master's
prices are about to change, and a closer bound would be wasted."""
_REGIONS = 3
"""From one pricing. More save rounds, and make each round's LP larger."""
_COUNT_ROUNDING = 1e-9
"""A count that the LP leaves this far short of an interval has reached it."""
_LOWEST_INTERVAL_IMPORTANCE = 0.01
"""A profile in the interval that starts at 0 cannot fall out of it, so its count hardly matters."""


class WonProfiles(Pricer):
    """Its sums are the count that acts in each profile."""

    method = "won_profiles"
    monotone = True
    precision = 2e-3  # rounding to real signal profiles loses more than this

    def __init__(self, patterns: Patterns, obedience: Obedience) -> None:
        table = patterns.game.sender_utility.count_table
        assert table is not None
        self.features = leader_acts(patterns) * patterns.classes.sizes[:, None]
        self._weights = patterns.weights
        self._exists = obedience.exists
        self._gains = [obedience.gains(state, by_count) for state, by_count in enumerate(table)]
        self._intervals = [concave_intervals(by_count) for by_count in self._gains]

    def price(self, state: int, costs: Floats, threshold: float) -> Priced:
        intervals = self._intervals[state]
        program = _NodeProgram(
            self.features, costs, self._exists, self._weights, self._gains[state], intervals
        )
        root = _Choices(
            first=np.zeros(len(self._weights), int),
            last=np.full(len(self._weights), len(intervals) - 1),
        )
        bound, values = _branch_and_bound(program, root, threshold)
        self.work += program.work
        best = nlargest(_REGIONS, values, key=values.__getitem__)
        return Priced(bound, [self._patch(state, chosen) for chosen in best])

    def _patch(self, state: int, chosen: Sequence[int]) -> Patch:
        """A term for each profile, whose points are the breakpoints of its `chosen` interval."""
        counts, profiles = _flattened([self._intervals[state][index] for index in chosen])
        points = np.zeros((len(counts), len(chosen)))
        points[np.arange(len(counts)), profiles] = counts
        return Patch(points, profiles, self._weights[profiles] * self._gains[state][counts])

    def importance(self, patch: Patch, sums: Floats) -> Floats:
        """Greatest for the profiles whose count is only just within its interval."""
        starts = np.array(
            [patch.points[patch.terms == profile, profile].min() for profile in range(len(sums))]
        )
        to_spare = (sums - starts).clip(0)
        at_start = np.where(starts > 0, 1, _LOWEST_INTERVAL_IMPORTANCE)
        return np.asarray(at_start / (1 + to_spare) ** 2)


def concave_intervals(by_count: Floats) -> list[Ints]:
    """Split the counts into intervals, each time where f is furthest below its concave envelope.

    Returns for each interval the *breakpoints* of f's envelope on it, which include both its ends.
    """
    counts = np.arange(len(by_count))
    intervals = [upper_hull(counts, by_count)]
    while len(intervals) < _MAX_INTERVALS:
        breakpoints = np.concatenate(intervals)
        excess = np.interp(counts, breakpoints, by_count[breakpoints]) - by_count
        if excess.max() <= _CLOSE * by_count[-1]:
            break
        worst = int(excess.argmax())
        index = next(i for i, interval in enumerate(intervals) if interval[-1] > worst)
        start, end = intervals[index][[0, -1]]
        halves = counts[start : worst + 1], counts[worst + 1 : end + 1]
        intervals[index : index + 1] = [half[upper_hull(half, by_count[half])] for half in halves]
    return intervals


def _flattened(intervals: list[Ints]) -> tuple[Ints, Ints]:
    """All the breakpoints in one array, and the index of the interval that each is from."""
    lengths = [len(interval) for interval in intervals]
    return np.concatenate(intervals), np.arange(len(intervals)).repeat(lengths)


class _Choices(NamedTuple):
    """A node of the search: `[profile]`, the first and the last interval that each may be in."""

    first: Ints
    last: Ints

    def split(self, profile: int, interval: int) -> tuple["_Choices", "_Choices"]:
        """Into two with some choices each: this profile is up to `interval`, or above it."""
        interval = min(interval, self.last[profile] - 1)
        last, first = self.last.copy(), self.first.copy()
        last[profile] = interval
        first[profile] = interval + 1
        return _Choices(self.first, last), _Choices(first, self.last)


class _Relaxed(NamedTuple):
    """The solution of a node's LP.

    Attributes:
        objective: as the LP solver reports it. It only steers the search.
        bound: on every signal profile in the node, by weak duality.
        reached: `[profile]`, the interval that the fractional count is in.
        excess: `[profile]`, what the LP earns over that interval's envelope, by mixing intervals.
    """

    objective: float
    bound: float
    reached: Ints
    excess: Floats


class _OpenNode(NamedTuple):
    """In a heap, the node whose parent had the greatest objective comes first, then the oldest."""

    minus_objective: float
    age: int
    bound: float
    choices: _Choices


class _NodeProgram:
    """The LP at a node, in which a profile may mix the breakpoints of all its allowed intervals.

        maximize    sum over profiles of weight x f . mixture[profile] - costs . shares
        such that   features[profile] . shares >= breakpoints . mixture[profile]

    Each profile's `mixture` is a distribution, as are each class's `shares` of the patterns.
    """

    def __init__(
        self,
        features: Floats,
        costs: Floats,
        exists: Bools,
        weights: Floats,
        by_count: Floats,
        intervals: list[Ints],
    ) -> None:
        self._features = features.reshape(len(weights), -1)
        self._costs = np.where(exists, costs, np.inf)
        self._weights = weights
        self._breakpoints, self._interval_of = _flattened(intervals)
        self._heights = by_count[self._breakpoints]
        self._earnings = np.outer(weights, self._heights)
        self._starts = np.array([interval[0] for interval in intervals])
        self._ends = np.array([interval[-1] for interval in intervals])
        self.work = 0.0

        self._lp = lp = LinearProgram(presolve="off")
        shares = lp.add_columns(costs.shape, cost=-costs, upper=exists)
        self._mixture = lp.add_columns(self._earnings.shape, cost=self._earnings)
        lp.add_rows((shares, 1.0), lower=1, upper=1)
        lp.add_rows((self._mixture, 1.0), lower=1, upper=1)
        self._count_rows = lp.add_rows(
            (shares.ravel(), self._features), (self._mixture, -self._breakpoints), lower=0
        )

    def solve(self, choices: _Choices) -> _Relaxed | None:
        """`None` if not even fractional patterns reach these intervals together."""
        first, last = choices.first[:, None], choices.last[:, None]
        allowed = (first <= self._interval_of) & (self._interval_of <= last)
        self._lp.set_bounds(self._mixture, 0.0, allowed)
        try:
            mixture = self._lp.solve()[self._mixture]
        except InfeasibleError:
            return None
        finally:
            self.work += self._lp.work

        counts = mixture @ self._breakpoints
        reached = self._starts.searchsorted(counts + _COUNT_ROUNDING, "right") - 1
        reached = reached.clip(choices.first, choices.last)
        within = counts.clip(self._starts[reached], self._ends[reached])
        envelope = np.interp(within, self._breakpoints, self._heights)
        excess = self._weights * (mixture @ self._heights - envelope)
        excess = np.where(choices.first < choices.last, excess.clip(0), 0)
        return _Relaxed(self._lp.objective, self._dual_bound(allowed), reached, excess)

    def _dual_bound(self, allowed: Bools) -> float:
        """The Lagrangian bound at the count rows' multipliers. It holds for any of at least 0."""
        multipliers = np.maximum(-self._lp.duals[self._count_rows], 0)
        from_profiles = self._earnings - np.outer(multipliers, self._breakpoints)
        from_profiles = np.where(allowed, from_profiles, -np.inf)
        from_receivers = (multipliers @ self._features).reshape(self._costs.shape) - self._costs
        return float(from_profiles.max(axis=1).sum() + from_receivers.max(axis=1).sum())


def _branch_and_bound(
    program: _NodeProgram, root: _Choices, threshold: float
) -> tuple[float, dict[tuple[int, ...], float]]:
    """A bound on every signal profile, and the patches found above `threshold`, with their values.

    Every signal profile is in one leaf of the tree, which is either closed or still open. So the
    bound is the greatest of the leaves', wherever the search stops.
    """
    incumbent = threshold
    values: dict[tuple[int, ...], float] = {}
    closed_bound = -np.inf
    heap = [_OpenNode(minus_objective=-np.inf, age=-1, bound=np.inf, choices=root)]
    for step in range(_MAX_NODES):
        gap = max(PROFIT, _RELATIVE_GAP * (incumbent - threshold))
        if not heap or -heap[0].minus_objective <= incumbent + gap:
            break
        choices = heappop(heap).choices
        relaxed = program.solve(choices)
        if relaxed is None:
            continue

        # The LP's patterns, with each profile kept to the interval that it reached.
        value = relaxed.objective - relaxed.excess.sum()
        if value > threshold + PROFIT:
            values[tuple(relaxed.reached)] = value
            incumbent = max(incumbent, value)
        if relaxed.objective <= incumbent + PROFIT:
            closed_bound = max(closed_bound, relaxed.bound)
            continue

        profile = int(relaxed.excess.argmax())
        lower, upper = choices.split(profile, relaxed.reached[profile])
        heappush(heap, _OpenNode(-relaxed.objective, 2 * step, relaxed.bound, upper))
        heappush(heap, _OpenNode(-relaxed.objective, 2 * step + 1, relaxed.bound, lower))
    return max([closed_bound, *(node.bound for node in heap)]), values

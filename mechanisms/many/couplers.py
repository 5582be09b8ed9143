"""Rules that couple any marginals, so that every reported profile has a joint scheme."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from mechanisms.arrays import Floats, chunks
from mechanisms.lp import LinearProgram
from mechanisms.many.anonymous import Anonymous
from mechanisms.many.columns import best_coupling
from mechanisms.many.coupling import Coupling, from_intervals, nested
from mechanisms.many.groups import AllOf
from mechanisms.many.oracles import has_quick_oracle
from mechanisms.many.utility import SenderUtility, chain

_OPTIMAL_UP_TO = 8


@dataclass(frozen=True)
class Coupler(ABC):
    """A coupling depends on the state and the marginals alone, never on what was asked before."""

    utility: SenderUtility

    @abstractmethod
    def couple(self, state: int, marginals: Floats) -> list[Coupling]:
        """A coupling for each row of `[profile, receiver]`."""

    @abstractmethod
    def ascent(self, state: int, marginals: Floats) -> Floats:
        """`[receiver]`: a supergradient of the best coupling's value, to learn along."""

    def values(self, state: int, marginals: Floats) -> Floats | None:
        """The values of `couple`, if there is a formula that saves building it."""
        return None


def default_coupler(utility: SenderUtility, sweeps: int = 1) -> Coupler:
    if utility.supermodular:
        return Nested(utility)
    if isinstance(utility, Anonymous):
        return ByCount(utility)
    small = len(utility.symmetry) <= _OPTIMAL_UP_TO
    if small or (not utility.submodular and has_quick_oracle(utility)):
        return Optimal(utility)
    return LocalSearch(utility, sweeps)


class Nested(Coupler):
    """Optimal for a supermodular utility. Its value is the Lovasz extension."""

    def couple(self, state: int, marginals: Floats) -> list[Coupling]:
        return [nested(row) for row in marginals]

    def ascent(self, state: int, marginals: Floats) -> Floats:
        order, sets = chain(marginals)
        return np.diff(self.utility.values(state, sets))[np.argsort(order)]

    def values(self, state: int, marginals: Floats) -> Floats | None:
        if isinstance(self.utility, AllOf):
            return self.utility.total(state, marginals, np.minimum)
        if isinstance(self.utility, Anonymous):
            row = self.utility.by_count[state]
            values: Floats = row[0] + (np.sort(marginals)[:, ::-1] * np.diff(row)).sum(axis=1)
            return values
        return None


class Optimal(Coupler):
    """The best coupling for any utility with an oracle, by column generation."""

    def couple(self, state: int, marginals: Floats) -> list[Coupling]:
        return [best_coupling(self.utility, state, row)[0] for row in marginals]

    def ascent(self, state: int, marginals: Floats) -> Floats:
        return best_coupling(self.utility, state, marginals)[1]


@dataclass(frozen=True)
class ByCount(Coupler):
    """Optimal for an anonymous utility: choose how many act, then who.

    The marginals can supply a random count N exactly when, for every j, E max(N - j, 0) is at
    most the sum of the n - j smallest of them (the Gale-Ryser condition).
    """

    utility: Anonymous

    def couple(self, state: int, marginals: Floats) -> list[Coupling]:
        return [_fill(self._best_tails(state, np.sort(row))[0], row) for row in marginals]

    def ascent(self, state: int, marginals: Floats) -> Floats:
        order = np.argsort(marginals, kind="stable")
        return self._best_tails(state, marginals[order])[1][np.argsort(order)]

    def values(self, state: int, marginals: Floats) -> Floats | None:
        row, (counts, heights) = self.utility.by_count[state], self.utility.levels(state)
        if self.utility.submodular:
            return np.asarray(np.interp(marginals.sum(axis=1), np.arange(len(row)), row))
        if len(counts) != 1:
            return None
        chance = _quorum_limits(np.sort(marginals), counts[0]).min(axis=1, initial=1.0)
        values: Floats = row[0] + heights[0] * chance
        return values

    def _best_tails(self, state: int, rising: Floats) -> tuple[Floats, Floats]:
        """For sorted marginals: P(N > j) for each j, and the value's slope in each marginal."""
        size, row = len(rising), self.utility.by_count[state]
        counts, heights = self.utility.levels(state)
        places = np.arange(size)
        if self.utility.submodular or not len(counts):
            slope = np.diff(row)[min(int(rising.sum()), size - 1)]
            return (rising.sum() - places).clip(0, 1), np.full(size, slope)
        if len(counts) == 1:
            limits = _quorum_limits(rising, counts[0])
            j = int(limits.argmin())
            slope = (limits[j] < 1) * heights[0] / (counts[0] - j)
            return min(limits[j], 1) * (places < counts[0]), slope * (places < size - j)
        # Between equal marginals the condition follows from its neighbours.
        last = np.flatnonzero(np.diff(rising, append=np.inf))
        lp = LinearProgram(presolve="off")
        chances = lp.add_columns(len(counts), cost=heights / heights[-1])
        excess = np.maximum(counts - (size - 1 - last[:, None]), 0)
        supply = lp.add_rows((chances, excess), upper=rising.cumsum()[last])
        lp.add_rows((chances[None], 1.0), upper=1)
        by_count, prices = np.zeros(size), np.zeros(size)
        by_count[counts - 1] = np.maximum(lp.solve(), 0)
        prices[last] = lp.duals[supply] * heights[-1]
        return by_count[::-1].cumsum()[::-1].clip(0, 1), prices[::-1].cumsum()[::-1]


def _quorum_limits(rising: Floats, quorum: int) -> Floats:
    """For each j below the quorum, the most chance of reaching it that the supply allows."""
    limits: Floats = rising.cumsum(axis=-1)[..., ::-1][..., :quorum] / (quorum - np.arange(quorum))
    return limits


def _fill(tails: Floats, marginals: Floats) -> Coupling:
    """Meet a staircase of demand on [0, 1): each receiver goes where the most is still wanted."""
    edges = sorted(tails[tails > 0].tolist())
    starts, ends = np.zeros((2, 2, len(marginals)))
    for receiver, chance in enumerate(marginals.tolist()):
        step = bisect_right(edges, chance)
        if step == len(edges):
            ends[0, receiver] = chance
            del edges[-1:]
            continue
        low, high = edges[step - 1] if step else 0.0, edges[step]
        edges[max(step - 1, 0) : step + 1] = [edge := min(high, low + (high - chance))]
        ends[0, receiver], starts[1, receiver], ends[1, receiver] = low, edge, high
    return from_intervals(starts, ends)


@dataclass(frozen=True)
class LocalSearch(Coupler):
    """Start from independent signals, and let each receiver in turn move to where it adds most.

    No move lowers the value. So for a submodular utility it earns at least the multilinear
    extension, which is at least 1 - 1/e of the best coupling. With no `sweeps` the utility is
    never called: receivers take turns, so that about the same number always act.
    """

    sweeps: int = 1

    def couple(self, state: int, marginals: Floats) -> list[Coupling]:
        size = marginals.shape[1]
        if not self.sweeps:
            return [_fill((row.sum() - np.arange(size)).clip(0, 1), row) for row in marginals]
        parts = chunks(len(marginals), size * size * self.sweeps // 4)
        return [coupling for part in parts for coupling in self._search(state, marginals[part])]

    def ascent(self, state: int, marginals: Floats) -> Floats:
        """The integral of exp(z - 1) grad F(z x) over [0, 1], whose regret is against 1 - 1/e."""
        nodes, weights = np.polynomial.legendre.leggauss(6)
        shares = (nodes + 1) / 2
        slopes = self.utility.gradient(state, shares[:, None] * marginals)
        boosted: Floats = (weights / 2 * np.exp(shares - 1)) @ slopes
        return boosted

    def _search(self, state: int, marginals: Floats) -> list[Coupling]:
        count, size = marginals.shape
        rows = np.arange(count)
        weights = np.zeros((count, 1 + size * self.sweeps))
        chances = np.zeros((size, *weights.shape))  # [receiver, profile, piece]
        weights[:, 0], chances[:, :, 0] = 1, marginals.T
        for pieces in range(1, weights.shape[1]):
            receiver = (pieces - 1) % size
            gains = self.utility.partial(state, np.moveaxis(chances[..., :pieces], 0, -1), receiver)
            order = np.argsort(-gains, axis=1, kind="stable")
            reach = weights[rows[:, None], order].cumsum(axis=1)
            last = (reach[:, :-1] < marginals[:, [receiver]]).sum(axis=1)
            chances[receiver, rows[:, None], order] = np.arange(pieces) <= last[:, None]
            # The last piece that the receiver needs is split, and the rest of it goes without.
            split = order[rows, last]
            rest = (reach[rows, last] - marginals[:, receiver]).clip(0, weights[rows, split])
            weights[rows, split] -= rest
            weights[:, pieces], chances[:, :, pieces] = rest, chances[:, rows, split]
            chances[receiver, :, pieces] = 0
        sets = np.moveaxis(chances == 1, 0, -1)
        return [Coupling(w[w > 0], own[w > 0]) for w, own in zip(weights, sets, strict=True)]

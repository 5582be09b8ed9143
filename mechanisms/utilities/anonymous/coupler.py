"""The best couplings for an anonymous utility."""

from dataclasses import dataclass

import numpy as np

from mechanisms.basics.arrays import Floats, denoised
from mechanisms.couplings.couplers import Coupler, Nested
from mechanisms.couplings.coupling import Coupling, staircase
from mechanisms.numerics.lp import LinearProgram
from mechanisms.utilities.anonymous.table import CountTable


@dataclass(frozen=True)
class NestedByCount(Nested):
    utility: CountTable

    def values(self, state: int, marginals: Floats) -> Floats:
        by_count = np.diff(np.sort(marginals), prepend=0, append=1)[:, ::-1]
        values: Floats = (denoised(by_count) * self.utility.by_count[state]).sum(axis=1)
        return values


@dataclass(frozen=True)
class ByCount(Coupler):
    """Optimal for an anonymous utility: choose how many act, then who.

    The marginals can supply a random count N exactly when, for every j, E max(N - j, 0) is at
    most the sum of the n - j smallest of them (the Gale-Ryser condition).
    """

    utility: CountTable

    def couple(self, state: int, marginals: Floats) -> list[Coupling]:
        return [staircase(self._best_tails(state, np.sort(row))[0], row) for row in marginals]

    def ascent(self, state: int, marginals: Floats) -> Floats:
        order = np.argsort(marginals, kind="stable")
        return self._best_tails(state, marginals[order])[1][np.argsort(order)]

    def values(self, state: int, marginals: Floats) -> Floats | None:
        row, (counts, _) = self.utility.by_count[state], self.utility.levels(state)
        if self.utility.submodular:
            whole, rest = np.divmod(marginals.sum(axis=1), 1)
            below, rest = whole.astype(np.intp), denoised(rest)
            return np.asarray(
                (1 - rest) * row[below] + rest * row[np.minimum(below + 1, len(row) - 1)]
            )
        if len(counts) != 1:
            return None
        chance = denoised(_quorum_limits(np.sort(marginals), counts[0]).min(axis=1, initial=1.0))
        values: Floats = (1 - chance) * row[0] + chance * row[-1]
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

"""Rules that couple any marginals, so that every reported profile has a joint scheme."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mechanisms.basics.arrays import Floats, chunks
from mechanisms.couplings.columns import best_coupling
from mechanisms.couplings.coupling import Coupling, nested, staircase
from mechanisms.couplings.valuation import Valuation, chain


@dataclass(frozen=True)
class Coupler(ABC):
    """A coupling depends on the state and the marginals alone, never on what was asked before."""

    utility: Valuation

    @abstractmethod
    def couple(self, state: int, marginals: Floats) -> list[Coupling]:
        """A coupling for each row of `[profile, receiver]`."""

    @abstractmethod
    def ascent(self, state: int, marginals: Floats) -> Floats:
        """`[receiver]`: a supergradient of the best coupling's value, to learn along."""

    def values(self, state: int, marginals: Floats) -> Floats | None:
        """The values of `couple`, if there is a formula that saves building it."""
        return None


class Nested(Coupler):
    """Optimal for a supermodular utility. Its value is the Lovasz extension."""

    def couple(self, state: int, marginals: Floats) -> list[Coupling]:
        return [nested(row) for row in marginals]

    def ascent(self, state: int, marginals: Floats) -> Floats:
        order, sets = chain(marginals)
        return np.diff(self.utility.values(state, sets))[np.argsort(order)]


class BestCoupler(Coupler):
    """The best coupling for any utility with an oracle, by column generation."""

    def couple(self, state: int, marginals: Floats) -> list[Coupling]:
        return [best_coupling(self.utility, state, row)[0] for row in marginals]

    def ascent(self, state: int, marginals: Floats) -> Floats:
        return best_coupling(self.utility, state, marginals)[1]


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
            return [staircase((row.sum() - np.arange(size)).clip(0, 1), row) for row in marginals]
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
        return [
            Coupling(w[w > 0], members[w > 0]) for w, members in zip(weights, sets, strict=True)
        ]

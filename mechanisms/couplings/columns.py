"""Column generation around the oracle: the practical form of Theorem 3's ellipsoid method."""

from dataclasses import dataclass, field

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Bools, Floats, Ints
from mechanisms.couplings.closure import VIOLATION, Closure
from mechanisms.couplings.coupling import Coupling, repaired
from mechanisms.couplings.valuation import SetOracle, Valuation, all_subsets
from mechanisms.numerics.lp import LinearProgram

_LISTED_UP_TO = 4
"""Receivers whose 15 sets are quicker to write down than to ask the oracle for."""
_WEIGHTLESS = 1e-14
"""The oracle is not asked about a contingency with a lower price, which is bounded by its most."""


@dataclass
class _Contingencies:
    """Profiles in one state. `rows[profile]` are its value row, its total, and one per receiver."""

    state: int
    oracle: SetOracle
    marginals: Ints
    rows: Ints
    sets: list[dict[bytes, int]] = field(default_factory=list)


class ColumnClosure(Closure):
    """With a chance for each set R that the oracle has named:

        value <= sum_R chance[R] f(R),   sum_R chance[R] <= 1,   sum_{R with r} chance[R] <= x[r]

    If these rows have the prices v, t and p[r], a set's profit is v f(R) - t - p(R). The chances of
    a contingency sum to at most 1, so the optimum is at most the objective plus each one's largest
    profit. The utility is monotone, so topping marginals up to x afterwards costs nothing.
    """

    method = "column_generation"
    simplex_strategy = 0  # HiGHS then takes the primal simplex, which suits added columns

    def __init__(self, lp: LinearProgram, utility: Valuation, unit: float) -> None:
        super().__init__(lp, utility, unit)
        self._batches: list[_Contingencies] = []
        self._oracles: dict[int, SetOracle] = {}

    def _constrain(self, state: int, marginals: Ints, values: Ints) -> None:
        count, size = marginals.shape
        value_rows = self.lp.add_rows((values[:, None], 1.0), upper=0)
        self.lp.set_bounds(values, -np.inf, np.inf)  # so that the row's price is its cost
        totals = self.lp.add_empty_rows(count, upper=1)
        supply = self.lp.add_rows((marginals[..., None], -1.0), upper=0)
        oracle = self._oracles.setdefault(state, self.utility.set_oracle(state))
        rows = np.column_stack([value_rows, totals, supply])
        batch = _Contingencies(state, oracle, marginals, rows, [{} for _ in values])
        self._batches.append(batch)
        start = np.vstack([np.eye(size, dtype=bool), np.ones(size, bool)])
        start = all_subsets(size)[1:] if size <= _LISTED_UP_TO else start
        self._offer(batch, np.repeat(np.arange(count), len(start)), np.tile(start, (count, 1)))

    def refine(self, solution: Floats) -> bool:
        duals, added, self.shortfall = np.maximum(self.lp.duals, 0), 0, 0.0
        for batch in self._batches:
            clock.check()
            weights = duals[batch.rows[:, 0]]
            (profiles,) = np.nonzero(weights > _WEIGHTLESS)
            least, most = self.utility.span(batch.state)
            self.shortfall += weights[weights <= _WEIGHTLESS].sum() * (most - least) / self.unit
            if not len(profiles):
                continue
            prices = duals[batch.rows[profiles]]
            scale = prices[:, 0] / self.unit
            sets, bounds = batch.oracle(-prices[:, 2:] / scale[:, None])
            profits = scale * (bounds - least) - prices[:, 1]
            self.shortfall += np.maximum(profits, 0).sum()
            added += self._offer(batch, profiles[profits > VIOLATION], sets[profits > VIOLATION])
        return added > 0

    def _offer(self, batch: _Contingencies, profiles: Ints, sets: Bools) -> int:
        keys = [row.tobytes() for row in sets]
        new = [i for i, key in enumerate(keys) if key not in batch.sets[profiles[i]]]
        if new:
            gains = self.utility.values(batch.state, sets[new]) - self.utility.span(batch.state)[0]
            entries = np.column_stack([-gains / self.unit, np.ones(len(new)), sets[new]])
            columns = self.lp.add_columns(len(new), entries=(batch.rows[profiles[new]], entries))
            for i, column in zip(new, columns.tolist(), strict=True):
                batch.sets[profiles[i]][keys[i]] = column
        return len(new)

    def couplings(self, solution: Floats) -> list[tuple[int, Ints, Coupling]]:
        found = []
        for batch in self._batches:
            for marginals, sets in zip(batch.marginals, batch.sets, strict=True):
                used = {k: solution[c] for k, c in sets.items() if c < len(solution)}
                weights = np.maximum(list(used.values()), 0)
                weights = np.append(weights, max(0, 1 - weights.sum()))
                members = np.frombuffer(b"".join([*used, bytes(len(marginals))]), bool)
                coupling = Coupling(weights / weights.sum(), members.reshape(len(weights), -1))
                found.append((batch.state, marginals, coupling.merged()))
        return found

    def supply_prices(self) -> Floats:
        """`[receiver]`: the first contingency's gain per unit of each marginal, in users' units."""
        return self.lp.duals[self._batches[0].rows[0, 2:]] * self.unit


def best_coupling(utility: Valuation, state: int, marginals: Floats) -> tuple[Coupling, Floats]:
    """The optimal coupling of fixed marginals, and a supergradient of its value."""
    least, most = utility.span(state)
    size = len(marginals)
    coupling, prices = Coupling(np.ones(1), np.zeros((1, size), bool)), np.zeros(size)
    if most > least:
        lp = LinearProgram(presolve="off", simplex_strategy=0)
        closure = ColumnClosure(lp, utility, most - least)
        columns = lp.add_columns((1, size), lower=marginals, upper=marginals)
        lp.set_costs(closure.add(state, columns), 1.0)
        solution = lp.solve()
        while closure.refine(solution):
            solution = lp.solve()
        coupling, prices = closure.couplings(solution)[0][2], closure.supply_prices()
    return repaired(coupling, marginals, utility, state), prices

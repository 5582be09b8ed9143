"""Upper bounds on submodular closures, which are NP-hard to compute."""

import numpy as np

from mechanisms.arrays import Floats, Ints
from mechanisms.many.closure import Closure, PlaneClosure
from mechanisms.many.groups import AnyOf
from mechanisms.many.utility import chain


class CoverageBound(Closure):
    """value <= sum_g weight[g] paid[g],  paid[g] <= min(1, the sum of its members' marginals)."""

    method = "coverage_lp"
    utility: AnyOf

    def _constrain(self, state: int, marginals: Ints, values: Ints) -> None:
        terms = []
        for groups, members in self.utility.batches:
            paid = self.lp.add_columns((len(values), len(groups)), upper=1)
            self.lp.add_rows((paid[..., None], 1.0), (marginals[:, members], -1.0), upper=0)
            terms.append((paid, -self.utility.weights[state, groups] / self.unit))
        self.lp.add_rows((values[:, None], 1.0), *terms, upper=0)


class TangentBound(PlaneClosure):
    """For any set S, a submodular f lies under a plane that touches it at S:

        f(R) <= f(S) + sum over r in R - S of f(r | S) - sum over r in S - R of f(r | all others)

    The sets tried are those of the few, the more, and all receivers with the largest marginals.
    """

    method = "submodular_cuts"

    def _plane(self, state: int, point: Floats) -> tuple[float, Floats]:
        size, sets = len(point), chain(point)[1]
        sizes = np.concatenate([[0, point.sum()], np.geomspace(1, size, 6)])
        sets = sets[np.unique(sizes.round().astype(int))]
        values = self.utility.values(state, sets)
        flipped = self.utility.values(state, sets[:, None] ^ np.eye(size, dtype=bool))
        slopes = np.where(sets, values[-1] - flipped[-1], flipped - values[:, None])
        heights = values - values[0] - (slopes * sets).sum(axis=1)
        lowest = (heights + slopes @ point).argmin()
        return heights[lowest], slopes[lowest]

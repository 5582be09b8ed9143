"""Supermodular closures. The nested coupling is best, so the closure is the Lovasz extension."""

import numpy as np

from mechanisms.arrays import Floats, Ints, distinct_rows
from mechanisms.many.closure import Closure, PlaneClosure
from mechanisms.many.couplers import Nested
from mechanisms.many.groups import AllOf


class AllOfClosure(Closure):
    """value <= sum_g weight[g] paid[g],  paid[g] <= the marginal of each member of g."""

    method = "nested_lp"
    utility: AllOf

    def paid(self, members: Ints) -> Ints:
        """A column under the least of each row of `[row, member]`; equal rows share it."""
        first, inverse = distinct_rows(members)
        paid = self.lp.add_columns(len(first))
        self.lp.add_rows((paid[:, None, None], 1.0), (members[first, :, None], -1.0), upper=0)
        return paid[inverse]

    def _constrain(self, state: int, marginals: Ints, values: Ints) -> None:
        terms = []
        for groups, members in self.utility.batches:
            paid = self.paid(marginals[:, members].reshape(-1, members.shape[1]))
            weights = self.utility.weights[state, groups] / self.unit
            terms.append((paid.reshape(len(values), -1), -weights))
        self.lp.add_rows((values[:, None], 1.0), *terms, upper=0)


class LovaszClosure(PlaneClosure):
    """value <= sum_r (what r adds to those before it) marginal[r], for every order of receivers.

    Sorting the marginals finds the tightest order, with n calls of the utility.
    """

    method = "nested_cuts"

    def _plane(self, state: int, point: Floats) -> tuple[float, Floats]:
        return 0.0, np.maximum(Nested(self.utility).ascent(state, point), 0)

"""The menu program on a set of (type, report) pairs, in the form that `interior.step` needs.

A *holder* h is a type k(h) with one of the priors that it might hold. With a known prior, holders
are just types. With x[j, a, s] the menu, L[h, a, s] the losses, and pair p a holder h that could
report j != k(h):

    maximize    costs . x
    plans       lying[p, a] <= x[j, a] . L[h, b]                  for all advice a and actions b
    truth       honest[h] + scale gap[p] <= sum_a lying[p, a]
    honest      L[h] . x[k] <= honest[h]
    obedience   x[k, a] . (L[h, a] + needed[h] - L[h, b]) <= 0    for all b != a
    signs       0 <= x

within sum_a x[j, a, s] = 1. Gaps and `needed` are 0 without a margin, and with all pairs it is then
the program of Theorem 1 in Castiglioni, Marchesi and Gatti (2022). The scale is 1, unless there are
no costs: it is then what is maximized. The steps cited are those of docs/theory/interior-point.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mechanisms.basics.arrays import Floats, Ints, chunks, totals
from mechanisms.numerics.interior import Newton, filled, joined, parts
from mechanisms.reporting.single.elimination import CACHED, Elimination, PairTerms, summing_matrix

EMPHASIS = 5.0
"""The barrier weight of truth rows, honest rows and signs, which bind more often than others."""
WEIGHTS = 1.0, EMPHASIS, EMPHASIS, 1.0, EMPHASIS
"""That of each family of `Rows`."""

_ILL_CONDITIONED = 1e11
"""A weight past which a step has lost enough digits to be worth refining."""
_OTHER_ROUNDINGS = 10
"""More than a charge meets outside its sums: in the losses, in products, and in its last use."""


class Holders(NamedTuple):
    """Every array has the holders on its first axis."""

    types: Ints
    losses: Floats
    """`[holder, action, state]`, which are not negative."""
    needed: Floats
    """`[holder, state]`."""

    def among(self, chosen: Ints) -> "Holders":
        return Holders._make(table[chosen] for table in self)

    def obedience(self, menu: Floats) -> tuple[Floats, Floats]:
        """Give the `[holder]` losses of obeying, and the left sides of the obedience rows."""
        signals = menu[self.types]
        expected = signals @ self.losses.swapaxes(1, 2)  # [holder, advice, action]
        obeying = expected.diagonal(axis1=1, axis2=2)
        return obeying.sum(axis=1), obeying[..., None] + signals @ self.needed[..., None] - expected

    def least_losses(self, menu: Floats) -> Floats:
        """`[holder, report]`: what each loses by each report, if it then acts best."""
        reports, actions, states = menu.shape
        signals = np.ascontiguousarray(menu.T).reshape(states, actions * reports)
        least = np.empty((len(self.types), reports))
        for part in chunks(len(least), CACHED * actions**2 * reports):
            by_advice = (self.losses[part] @ signals).min(axis=1)
            least[part] = by_advice.reshape(-1, actions, reports).sum(axis=1)
        return least


class Variables(NamedTuple):
    """A point, a move, or any other number for each variable."""

    menu: Floats
    """`[report, advice, state]`."""
    lying: Floats
    """`[pair, advice]`: at most the liar's least loss on that advice."""
    honest: Floats
    """`[holder]`: at least the loss of reporting truthfully and obeying."""
    scale: Floats
    """`[1]`."""


class Rows(NamedTuple):
    """A slack, a price, or any other number for each row."""

    plans: Floats
    """`[pair, advice, action]`."""
    truth: Floats
    """`[pair]`."""
    honest: Floats
    """`[holder]`."""
    obedience: Floats
    """`[holder, advice, action]`. To keep it square, b = a has a row too, which cannot bind."""
    signs: Floats
    """`[report, advice, state]`."""


class Pairs:
    """An `interior.Structure`. That minimizes, so its cost is minus the `costs` here.

    Attributes:
        costs: `[type, action, state]`.
        liars, reports, gaps: `[pair]`. A liar is the index of a holder.
        liar_losses: `[pair, action, state]`.
        widening: whether the scale of the gaps is maximized.
    """

    endgame = 1e-3  # early, since among many equally good menus late errors are hard to mend

    def __init__(
        self, holders: Holders, costs: Floats, liars: Ints, reports: Ints, gaps: Floats
    ) -> None:
        self.holders = holders
        self.costs = costs
        self.liars = liars
        self.reports = reports
        self.gaps = gaps
        self.widening = not costs.any()
        self.liar_losses = holders.losses[liars]
        self._liar_losses_by_state = np.ascontiguousarray(self.liar_losses.swapaxes(1, 2))
        self._by_report = summing_matrix(reports, len(costs))
        self._by_type = summing_matrix(holders.types, len(costs))

        pairs = len(liars)
        count, actions, _ = holders.losses.shape
        self._variable_shapes = costs.shape, (pairs, actions), (count,), (1,)
        self._row_shapes = (
            (pairs, actions, actions),
            (pairs,),
            (count,),
            (count, actions, actions),
            costs.shape,
        )
        self.limits = self._filled(obedience=idle_limits(holders))
        self.emphasis = filled(self._row_shapes, *WEIGHTS)
        self.gives = self._filled(truth=1.0, obedience=1.0)

    def by_variable(self, vector: Floats) -> Variables:
        return Variables(*parts(vector, *self._variable_shapes))

    def by_row(self, vector: Floats) -> Rows:
        return Rows(*parts(vector, *self._row_shapes))

    def rows(self, point: Floats) -> Floats:
        menu, lying, honest, scale = self.by_variable(point)
        obeying, obedience = self.holders.obedience(menu)
        sides = Rows(
            plans=lying[..., None] - menu[self.reports] @ self._liar_losses_by_state,
            truth=honest[self.liars] + scale * self.gaps - _sums(lying),
            honest=obeying - honest,
            obedience=obedience,
            signs=-menu,
        )
        return joined(*sides)

    def bound(self, prices: Floats) -> float:
        """Bound the program with all pairs, by weak duality from any positive prices (step 2).

        They are first made to cancel on `lying` and `honest`, which have no bounds of their own.
        """
        given = self.by_row(prices)
        balanced = given._replace(
            plans=given.plans * (given.truth[:, None] / _sums(given.plans))[..., None],
            honest=self.onto_holders(given.truth),
            obedience=given.obedience * (1 - np.eye(self.costs.shape[1])),
        )
        debits, credits = self._menu_charges(balanced)
        rounding = self._relative_rounding() * (debits + credits)
        reduced_costs = self.costs - debits + credits + rounding
        earned, for_gaps = reduced_costs.max(axis=1).sum(), given.truth @ self.gaps
        return float(earned / for_gaps if self.widening else earned - for_gaps)

    def reduced_costs(self, prices: Floats) -> Variables:
        """Give the gradient of the Lagrangian, for a fixed scale."""
        by_row = self.by_row(prices)
        debits, credits = self._menu_charges(by_row)
        return Variables(
            menu=self.costs + by_row.signs - (debits - credits),
            lying=by_row.truth[:, None] - _sums(by_row.plans),
            honest=by_row.honest - self.onto_holders(by_row.truth),
            scale=np.zeros(1),
        )

    def factor(self, weights: Floats) -> Newton:
        equations = _NormalEquations(self, weights)
        solve = equations.solve_refined if weights.max() > _ILL_CONDITIONED else equations.solve
        return self._bordered(solve, weights) if self.widening else solve

    def _bordered(self, solve: Newton, weights: Floats) -> Newton:
        """Free the scale. With no costs `solve` is linear, so its column needs one more solve."""
        column = self._filled(truth=self.gaps)
        unit_move, unit_prices = solve(weights * column)
        self.by_variable(unit_move).scale[:] = 1

        def solve_with_scale(offsets: Floats) -> tuple[Floats, Floats]:
            move, prices = solve(offsets)
            change = (1 - column @ prices) / (column @ unit_prices)
            return move + change * unit_move, prices + change * unit_prices

        return solve_with_scale

    def onto_schemes(self, by_pair: Floats) -> Floats:
        """Add up `[pair, advice, state]` over the pairs with each report."""
        return _added(self._by_report, by_pair)

    def onto_holders(self, by_pair: Floats) -> Floats:
        """Add up `[pair]` over the pairs with each liar."""
        return totals(self.liars, by_pair, len(self.holders.types))

    def _menu_charges(self, prices: Rows) -> tuple[Floats, Floats]:
        """What the prices of all rows but the signs take from each x, and what they add to it."""
        _, losses, needed = self.holders
        on_advice = _sums(prices.obedience)[..., None]
        debits = (prices.honest[:, None, None] + on_advice) * losses + on_advice * needed[:, None]
        for_disobeying = _added(self._by_type, prices.obedience @ losses)
        for_lying = self.onto_schemes(prices.plans @ self.liar_losses)
        return _added(self._by_type, debits), for_disobeying + for_lying

    def _relative_rounding(self) -> float:
        """At least the relative error of a debit or credit: each adds up positive numbers."""
        sides = self.liars, self.reports, self.holders.types
        most_terms = sum(np.bincount(side).max() for side in sides)
        return float((most_terms + self.costs.shape[1] + _OTHER_ROUNDINGS) * np.finfo(float).eps)

    def _filled(self, **families: float | Floats) -> Floats:
        """Make a vector over the rows, with 0 in each family of rows that is not named."""
        return filled(self._row_shapes, *(families.get(name, 0.0) for name in Rows._fields))


def idle_limits(holders: Holders) -> Floats:
    """`[holder, advice, action]`: the limits of the obedience rows, which are 0 unless b = a."""
    sizes: Floats = 1 + holders.needed.sum(axis=1)
    return np.eye(holders.losses.shape[1]) * sizes[:, None, None]


class _NormalEquations:
    """Newton's equations for given weights, with `lying` eliminated in closed form (step 4).

    A pair's variables `lying` are in no other pair's rows, and their block is diagonal plus rank
    one. What is left after them is the matrix that `Elimination` factors.
    """

    def __init__(self, program: Pairs, weights: Floats) -> None:
        self._program = program
        self._weights = weights
        by_row = program.by_row(weights)
        self._inverse_diagonal = 1 / _sums(by_row.plans)
        """`[pair, advice]`."""
        self._mean_losses = by_row.plans @ program.liar_losses * self._inverse_diagonal[..., None]
        """`[pair, advice, state]`: the liar's losses, averaged by the weights of its actions."""
        self._link_weights = 1 / (1 / by_row.truth + _sums(self._inverse_diagonal))
        """`[pair]`: the weight that is left on honest[h] - mean_losses . x[j]."""

        lies = PairTerms(
            holders=program.liars,
            reports=program.reports,
            losses=program.liar_losses,
            mean_losses=self._mean_losses,
            link_weights=self._link_weights,
            action_weights=by_row.plans,
        )
        # A holder's honest and obedience rows have the same form, with the advised action as mean.
        types, losses, needed = program.holders
        truths = PairTerms(
            holders=np.arange(len(types)),
            reports=types,
            losses=losses - needed[:, None],
            mean_losses=losses,
            link_weights=by_row.honest,
            action_weights=by_row.obedience,
        )
        both = PairTerms._make(map(np.concatenate, zip(lies, truths, strict=True)))
        self._elimination = Elimination(both, by_row.signs)

    def solve(self, offsets: Floats) -> tuple[Floats, Floats]:
        """An `interior.Newton`."""
        program = self._program
        right = program.reduced_costs(offsets)

        # Pass the right-hand side of `lying` on to the other variables.
        passed = self._link_weights * _sums(right.lying * self._inverse_diagonal)
        on_mean_losses = (right.lying - passed[:, None])[..., None] * self._mean_losses
        menu, honest = self._elimination.solve(
            for_menu=right.menu + program.onto_schemes(on_mean_losses),
            for_honest=right.honest + program.onto_holders(passed),
        )

        # Substitute back: first as if there were no truth row, then with a share of its excess.
        lying = np.einsum("pas,pas->pa", self._mean_losses, menu[program.reports])
        lying += right.lying * self._inverse_diagonal
        excess = honest[program.liars] - _sums(lying)
        lying += (self._link_weights * excess)[:, None] * self._inverse_diagonal

        move = joined(menu, lying, honest, right.scale)
        return move, offsets + self._weights * program.rows(move)

    def solve_refined(self, offsets: Floats) -> tuple[Floats, Floats]:
        """With one round of iterative refinement.

        Exact prices leave no reduced cost, so as offsets they would give no move. The move that the
        computed prices do give is the first solve's error.
        """
        move, prices = self.solve(offsets)
        correction, prices = self.solve(prices)
        return move + correction, prices


def _added(summing: sparse.csr_array, items: Floats) -> Floats:
    sums: Floats = summing @ items.reshape(len(items), -1)
    return sums.reshape(-1, *items.shape[1:])


def _sums(values: Floats) -> Floats:
    """Along a short last axis, where a product is several times quicker than `sum`."""
    length = values.shape[-1]
    return (values.reshape(-1, length) @ np.ones(length)).reshape(values.shape[:-1])

"""The menu program on a set of (type, report) pairs, in the form that `interior.step` needs."""

import numpy as np
from scipy import sparse

from mechanisms.basics.arrays import Floats, Ints, chunks, totals
from mechanisms.numerics.interior import Newton, filled, joined, parts
from mechanisms.reporting.single.elimination import CACHED, Elimination

EMPHASIS = 5.0
"""The barrier weight of truth rows and signs, which bind more often than the others."""
_STIFF = 1e11
"""A weight past which a step has lost enough digits to be worth refining."""


class Pairs:
    """With x[j, a, s] the menu, L the losses, and pair p a type k that could report j:

        maximize    costs . x
        plans       lying[p, a] <= sum_s x[j, a, s] L[k, s, b]                 for all b
        truth       own[k] <= sum_a lying[p, a]
        honest      L[k] . x[k] <= own[k]
        obedience   sum_s x[k, a, s] (L[k, s, a] - L[k, s, b]) <= 0            for all b != a
        signs       0 <= x

    within sum_a x = 1. Given `own`, the schemes do not interact. So Newton's equations are a small
    system for each scheme, and one over the types.

    Attributes:
        types, reports: `[pair]`, in order of the report.
        shapes, kinds: those of the variables x, lying and own, and of the five kinds of row.
    """

    endgame = 1e-3  # early, since among many equally good menus late errors are hard to mend

    def __init__(self, losses: Floats, costs: Floats, types: Ints, reports: Ints) -> None:
        """`losses` and `costs` are `[type, action, state]`."""
        self.losses, self.costs, self.types, self.reports = losses, costs, types, reports
        (m, a, _), count = losses.shape, len(types)
        self.shapes = losses.shape, (count, a), (m,)
        self.kinds = (count, a, a), (count,), (m,), (m, a, a), losses.shape
        self._liars = losses[types]
        self._by_state = np.ascontiguousarray(self._liars.swapaxes(1, 2))
        starts = np.searchsorted(reports, np.arange(m + 1))
        self._by_report = sparse.csr_array((np.ones(count), np.arange(count), starts))
        self.limits = filled(self.kinds, 0.0, 0.0, 0.0, np.eye(a), 0.0)
        self.emphasis = filled(self.kinds, 1.0, EMPHASIS, EMPHASIS, 1.0, EMPHASIS)
        self.gives = filled(self.kinds, 0.0, 1.0, 0.0, 1.0, 0.0)

    def _onto_schemes(self, by_pair: Floats) -> Floats:
        sums: Floats = self._by_report @ by_pair.reshape(len(by_pair), -1)
        return sums.reshape(self.losses.shape)

    def _onto_types(self, by_pair: Floats) -> Floats:
        return totals(self.types, by_pair, len(self.losses))

    def rows(self, point: Floats) -> Floats:
        menu, lying, own = parts(point, *self.shapes)
        expected = menu @ self.losses.swapaxes(1, 2)
        obeying = expected.diagonal(axis1=1, axis2=2)
        return joined(
            lying[..., None] - menu[self.reports] @ self._by_state,
            own[self.types] - _sums(lying),
            obeying.sum(axis=1) - own,
            obeying[..., None] - expected,
            -menu,
        )

    def gains(self, point: Floats) -> Floats:
        """`[type, report]`: by how much every truth row is broken, those left out too."""
        menu, _, own = parts(point, *self.shapes)
        (m, a, d), gains = menu.shape, np.empty((len(own), len(own)))
        signals = np.ascontiguousarray(menu.T).reshape(d, -1)
        for part in chunks(m, CACHED * a * a * m):
            least = (self.losses[part] @ signals).min(axis=1)
            gains[part] = own[part, None] - least.reshape(-1, a, m).sum(axis=1)
        return gains

    def _charges(self, plans: Floats, honest: Floats, obedience: Floats) -> Floats:
        """What these rows' prices charge for each x."""
        advised = (honest[:, None] + _sums(obedience))[..., None] * self.losses
        return advised - obedience @ self.losses - self._onto_schemes(plans @ self._liars)

    def bound(self, prices: Floats) -> float:
        """By weak duality, from these prices made to cancel on `lying` and `own`."""
        plans, truth, _, obedience, _ = parts(prices, *self.kinds)
        plans = plans * (truth[:, None] / _sums(plans))[..., None]
        obedience = obedience * (1 - np.eye(obedience.shape[1]))
        charges = self._charges(plans, self._onto_types(truth), obedience)
        return float((self.costs - charges).max(axis=1).sum())

    def factor(self, weights: Floats) -> Newton:
        """Eliminate `lying`, whose system is diagonal plus rank one for each pair, and then x."""
        plans, truth, honest, obedience, signs = parts(weights, *self.kinds)
        ease = 1 / _sums(plans)
        planned = plans @ self._liars * ease[..., None]  # each liar's mean loss on each signal
        pull = 1 / (1 / truth + _sums(ease))
        everyone = np.arange(len(honest))
        newton = Elimination(
            (np.append(self.types, everyone), np.append(self.reports, everyone)),
            np.concatenate([self._liars, self.losses]),
            np.concatenate([planned, self.losses]),
            np.append(pull, honest),
            np.concatenate([plans, obedience]),
            signs,
        )

        def lost(menu: Floats) -> Floats:
            return np.asarray(np.einsum("pas,pas->pa", planned, menu[self.reports]))

        def solve(pulls: Floats) -> tuple[Floats, Floats]:
            on_plans, on_truth, on_honest, on_obedience, on_signs = parts(pulls, *self.kinds)
            for_lying = on_truth[:, None] - _sums(on_plans)
            passed = pull * _sums(for_lying * ease)
            for_menu = self.costs + on_signs - self._charges(on_plans, on_honest, on_obedience)
            for_menu += self._onto_schemes(planned * (for_lying - passed[:, None])[..., None])
            alone = newton.menu(for_menu)
            for_own = on_honest + honest * (self.losses * alone).sum(axis=(1, 2))
            for_own += self._onto_types(passed - on_truth + pull * _sums(lost(alone)))
            own = newton.own(for_own)
            for_menu += self._onto_schemes(planned * (pull * own[self.types])[:, None, None])
            menu = newton.menu(for_menu + (honest * own)[:, None, None] * self.losses)
            lying = lost(menu) + for_lying * ease
            lying += (pull * (own[self.types] - _sums(lying)))[:, None] * ease
            move = joined(menu, lying, own)
            return move, pulls + weights * self.rows(move)

        def refined(pulls: Floats) -> tuple[Floats, Floats]:
            move, prices = solve(pulls)
            more, prices = solve(prices)
            return move + more, prices

        return refined if weights.max() > _STIFF else solve


def _sums(values: Floats) -> Floats:
    """Along a short last axis, where a product is several times quicker than `sum`."""
    return (values.reshape(-1, values.shape[-1]) @ np.ones(values.shape[-1])).reshape(
        values.shape[:-1]
    )

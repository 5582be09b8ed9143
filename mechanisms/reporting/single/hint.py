"""The full menu program in the form that `near_optimum` needs, and the rows that it points to."""

from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from mechanisms.basics.arrays import Floats
from mechanisms.numerics.interior import joined, near_optimum, parts
from mechanisms.reporting.single.program import MenuProgram

_LEEWAY = 1e-5
"""Obedience and truth together leave no interior, so the hint's truth rows give this much."""
_GAP = 1e-6
"""Small enough that a row's price and its slack tell clearly whether it binds."""
_MAX_CELLS = 10**7
"""Of one array. A step holds about twenty."""
_CALLS, _PER_ROW, _PER_PRODUCT = 1e8, 1.5e4, 10
"""Measured costs of a whole hint: of its calls, of each row, and of its dense algebra."""
_LEAST_COST = 4.5e9
"""A hint saves little on a lazy solve that is forecast to take less."""
_PER_ACTION = 2.1
"""A lazy solve costs about this times its work up to the first lies, for each action past two."""
_PATIENT = 1 / 3
"""If that forecast was wrong, a hint is still tried once three times its cost is spent."""


def hint_cost(types: int, states: int, actions: int) -> float:
    """What a hint would take, in the unit of `LinearProgram.work`; infinite if it would not fit."""
    cells = states * actions
    if max((types * actions) ** 2, types**2 * cells, types * (cells + states) ** 2) > _MAX_CELLS:
        return np.inf
    rows, algebra = (
        (types * actions) ** 2,
        types * (cells + states) ** 3 + types**2 * cells * (cells + types),
    )
    return _CALLS + _PER_ROW * rows + _PER_PRODUCT * algebra


class HintWantedError(Exception):
    """Breaks off a lazy solve that a hinted one will beat."""


class Referee:
    """Watches a lazy solve. A hint pays only if lies are scattered, and so need many rows."""

    def __init__(self, program: MenuProgram) -> None:
        self._program, self._spent = program, 0.0
        self._cost = max(hint_cost(*program.menu.shape), _LEAST_COST)
        self._forecast = _PER_ACTION * (program.menu.shape[2] - 2)

    def __call__(self) -> None:
        self._spent += self._program.lp.work
        if lies := self._program.lies:
            factor, self._forecast = max(self._forecast, _PATIENT), 0
            if factor * self._spent > self._cost and lies.scattered:
                raise HintWantedError


class _Liars:
    """Eliminates `lying`, whose Hessian is diagonal plus rank one for each pair (j, k).

    Attributes:
        pull: `[j, k]`, the weight that is left on a truth row.
        link: `[j, k, cell]`, what that row then asks of scheme j. A cell is (a, s).
        absorbed: `[j, a, s, s]`, the part of a signal's own Hessian that `lying` takes up.
        across_signals: `[j, cell, cell]`, what the truth rows add to a scheme's Hessian.
    """

    def __init__(self, losses: Floats, plans: Floats, truth: Floats) -> None:
        m, d, a = losses.shape
        self._diagonal = plans.sum(axis=0).reshape(m, a, m)
        cross = plans.transpose(2, 1, 0).copy() @ losses.transpose(0, 2, 1)
        self._cross = cross.reshape(m, m, a, d).transpose(1, 2, 0, 3)  # [j, a, k, s]
        mean_loss = self._cross / self._diagonal[..., None]
        by_pair = mean_loss.swapaxes(1, 2).reshape(m, m, a * d)
        self.pull = 1 / (1 / truth + (1 / self._diagonal).sum(axis=1))
        self.link = self.pull[..., None] * by_pair
        self.absorbed = self._cross.swapaxes(2, 3) @ mean_loss
        self.across_signals = by_pair.swapaxes(1, 2) @ self.link

    def passed_on(self, target: Floats) -> tuple[Floats, Floats]:
        """What the right side for `lying` adds to those for the menu and for `own`."""
        to_menu = (self._solved(target)[:, :, None] @ self._cross)[:, :, 0]
        return to_menu, (self.pull * (target / self._diagonal).sum(axis=1)).sum(axis=0)

    def step(self, target: Floats, menu: Floats, own: Floats) -> Floats:
        """The step in `lying`, once those in the menu and in `own` are known."""
        given = self._solved(target + (self._cross @ menu[..., None])[..., 0])
        step: Floats = given + (self.pull * own)[:, None] / self._diagonal
        return step

    def _solved(self, target: Floats) -> Floats:
        """The inverse Hessian times `target`, by Sherman and Morrison's formula."""
        scaled = target / self._diagonal
        solved: Floats = scaled - (self.pull * scaled.sum(axis=1))[:, None] / self._diagonal
        return solved


class _MenuStructure:
    """Variables x[j, a, s], lying[j, a, k] and own[k], with k = j standing for obedience:

        lying[j, a, k] <= sum_s x[j, a, s] L[k, s, b]        rows [b, j, a, k]
        own[k] <= sum_a lying[j, a, k]                       rows [j, k]
        0 <= x

    within sum_a x = 1 and own[k] = L[k] . x[k]. Given `own`, the schemes j do not interact. So a
    Newton step is one small system per scheme, and one over the types.
    """

    def __init__(self, losses: Floats, costs: Floats) -> None:
        m, d, a = self._shape = losses.shape
        self._losses = losses
        self._by_plan = np.ascontiguousarray(losses.transpose(2, 1, 0))  # [b, s, k]
        self._squares = np.einsum("ksb,ktb->bkst", losses, losses).reshape(a, m, d * d)
        self._own = losses.transpose(0, 2, 1).reshape(m, a * d)
        self.cost = joined(-costs.transpose(0, 2, 1), np.zeros(m * a * m + m))
        self.limits = joined(np.zeros((a * m) ** 2), np.full(m * m, _LEEWAY), np.zeros(losses.size))
        self.emphasis = joined(np.ones((a * m) ** 2 + m * m), np.full(losses.size, 10.0))
        self.start = joined(
            np.full(losses.size, 1 / a), np.zeros(m * a * m), self._own.sum(axis=1) / a
        )

    def variables(self, point: Floats) -> list[Floats]:
        m, d, a = self._shape
        return parts(point, (m, a, d), (m, a, m), (m,))

    def families(self, values: Floats) -> list[Floats]:
        m, d, a = self._shape
        return parts(values, (a, m * a, m), (m, m), (m, a, d))

    def rows(self, point: Floats) -> Floats:
        menu, lying, own = self.variables(point)
        plans = lying.reshape(-1, len(own)) - menu.reshape(-1, menu.shape[2]) @ self._by_plan
        return joined(plans, own - lying.sum(axis=1), -menu)

    def columns(self, prices: Floats) -> Floats:
        plans, truth, signs = self.families(prices)
        menu = -(plans @ self._by_plan.transpose(0, 2, 1)).sum(axis=0) - signs.reshape(
            len(plans[0]), -1
        )
        return joined(
            menu,
            plans.sum(axis=0).reshape(len(truth), -1, len(truth)) - truth[:, None],
            truth.sum(axis=0),
        )

    def factor(self, weights: Floats) -> Callable[[Floats], Floats]:
        """Eliminate `lying`, then each scheme. What is left is one system over the types."""
        plans, truth, signs = self.families(weights)
        liars = _Liars(self._losses, plans, truth)
        inverse = self._scheme_inverses(liars, plans, signs)
        by_link, by_own = liars.link @ inverse, (inverse @ self._own[..., None])[..., 0]
        top = self._type_inverse(liars, by_link, by_own)

        def solve(target: Floats) -> Floats:
            for_menu, for_lying, for_own = self.variables(target)
            to_menu, to_own = liars.passed_on(for_lying)
            alone = (inverse @ (for_menu + to_menu).reshape(len(inverse), -1, 1))[..., 0]
            pulled = for_own + to_own + (liars.link @ alone[..., None]).sum(axis=(0, 2))
            own, price = np.split(top @ joined(pulled, -(self._own * alone).sum(axis=1)), 2)
            menu = (alone + own @ by_link - price[:, None] * by_own).reshape(for_menu.shape)
            return joined(menu, liars.step(for_lying, menu, own), own)

        return solve

    def _scheme_inverses(self, liars: _Liars, plans: Floats, signs: Floats) -> Floats:
        """`[j, cell, cell]`: each scheme's system, with the rows that keep it a distribution."""
        m, d, a = self._shape
        by_signal = (plans @ self._squares).sum(axis=0).reshape(m, a, d, d) - liars.absorbed
        by_signal[..., range(d), range(d)] += signs
        system = np.zeros((m, a * d + d, a * d + d))
        system[:, :-d, :-d] = liars.across_signals
        for action in range(a):
            cells = slice(action * d, action * d + d)
            system[:, cells, cells] += by_signal[:, action]
            system[:, cells, -d:] = system[:, -d:, cells] = np.eye(d)
        inverses: Floats = np.linalg.inv(system)[:, :-d, :-d]
        return inverses

    def _type_inverse(self, liars: _Liars, by_link: Floats, by_own: Floats) -> Floats:
        """The system over `own`, bordered by the prices of own[k] = L[k] . x[k]."""
        through = np.tensordot(by_link, liars.link, axes=([0, 2], [0, 2]))
        outer = np.diag(liars.pull.sum(axis=0)) - through
        mixed = np.einsum("jkc,jc->kj", liars.link, by_own) - np.eye(len(by_own))
        corner = -np.diag((self._own * by_own).sum(axis=1))
        return np.linalg.inv(np.block([[outer, mixed], [mixed.T, corner]]))


def seed(program: MenuProgram, weights: Floats) -> None:
    """Give a fresh program the rows that bind near its optimum, and a basis to start from."""
    losses = program.view.losses
    types, _, actions = losses.shape
    costs = weights[:, None, None] * program.view.gains
    structure = _MenuStructure(losses, costs)
    with threadpool_limits(1):  # on matrices so small, threads only wait for each other
        hint = near_optimum(structure, _GAP)
    if hint is None:
        return
    # At the optimum a row has a price or a slack. Prices are smaller by about the types' number.
    binds = structure.families(hint.prices * types - hint.slacks)
    plans, truth, signs = (part > 0 for part in binds)
    unused, shape = np.logical_and.reduce(signs, axis=2), (actions, types, actions, types)
    prices = structure.families(hint.prices)[0].reshape(shape).transpose(3, 1, 2, 0)  # [k, j, a, b]
    binding = plans.reshape(shape).transpose(3, 1, 2, 0)
    shares = prices * (binding | unused[..., None] | (prices == prices.max(axis=3, keepdims=True)))

    own = shares[range(types), range(types)] * ~np.eye(actions, dtype=bool)
    kind, advice, better = np.nonzero(own * ~unused[..., None])
    program.add_obedience(kind, advice, losses[kind, :, better])
    kind, advice = np.nonzero(unused)
    blend = own[kind, advice] / own[kind, advice].sum(axis=1, keepdims=True)
    program.add_obedience(kind, advice, (losses[kind] @ blend[..., None])[..., 0])

    for kind, report in np.argwhere(truth.T & ~np.eye(types, dtype=bool)):
        planned = _plans(losses[kind], shares[kind, report], unused[report])
        program.add_truth(np.full(len(planned), kind), np.full(len(planned), report), planned)
    program.start_within(types * costs, ~signs.transpose(0, 2, 1))


def _plans(losses: Floats, shares: Floats, unused: np.ndarray) -> Floats:
    """`[plan, state, signal]` losses of a few plans that mix to `shares`, `[signal, action]`.

    On an unused signal every action ties, so one blend of them stands for all.
    """
    shares = shares / shares.sum(axis=1, keepdims=True)
    cuts = shares.cumsum(axis=1)[:, :-1]
    edges = np.unique(np.append(cuts[~unused], [0, 1]).round(12))
    plans = (cuts <= (edges[:-1] + edges[1:])[:, None, None] / 2).sum(axis=2)
    planned: Floats = np.where(unused, losses @ shares.T, losses[:, plans].swapaxes(0, 1))
    return planned

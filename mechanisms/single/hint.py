"""The full menu program in the form that `near_optimum` needs, and the rows that it points to."""

from collections.abc import Callable

import numpy as np

from mechanisms.arrays import Floats
from mechanisms.interior import near_optimum
from mechanisms.single.program import MenuProgram

_LEEWAY = 1e-5
"""Obedience and truth together leave no interior, so the hint's truth rows give this much."""
_GAP = 1e-6


def worth_a_hint(types: int, states: int, actions: int) -> bool:
    """Small or narrow programs are quicker without one, and huge ones lack the memory."""
    fits = (
        12 <= states * actions <= 400
        and (types * actions) ** 2 <= 10**7
        and types**2 * actions * states <= 10**7
    )
    return fits and types >= 12 and types * states * actions >= 1_200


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
        self.cost = _joined(-costs.transpose(0, 2, 1), np.zeros(m * a * m + m))
        self.limits = _joined(
            np.zeros((a * m) ** 2), np.full(m * m, _LEEWAY), np.zeros(losses.size)
        )
        self.emphasis = _joined(np.ones((a * m) ** 2 + m * m), np.full(losses.size, 10.0))
        self.start = _joined(
            np.full(losses.size, 1 / a), np.zeros(m * a * m), self._own.sum(axis=1) / a
        )

    def variables(self, point: Floats) -> list[Floats]:
        m, d, a = self._shape
        return _parts(point, (m, a, d), (m, a, m), (m,))

    def families(self, values: Floats) -> list[Floats]:
        m, d, a = self._shape
        return _parts(values, (a, m * a, m), (m, m), (m, a, d))

    def rows(self, point: Floats) -> Floats:
        menu, lying, own = self.variables(point)
        plans = lying.reshape(-1, len(own)) - menu.reshape(-1, menu.shape[2]) @ self._by_plan
        return _joined(plans, own - lying.sum(axis=1), -menu)

    def columns(self, prices: Floats) -> Floats:
        plans, truth, signs = self.families(prices)
        menu = -(plans @ self._by_plan.transpose(0, 2, 1)).sum(axis=0) - signs.reshape(
            len(plans[0]), -1
        )
        return _joined(
            menu,
            plans.sum(axis=0).reshape(len(truth), -1, len(truth)) - truth[:, None],
            truth.sum(axis=0),
        )

    def factor(self, weights: Floats) -> Callable[[Floats], Floats]:
        m, d, a = self._shape
        plans, truth, signs = self.families(weights)
        # Eliminate `lying`: its Hessian is diagonal, plus rank one for each pair (j, k).
        diagonal = plans.sum(axis=0).reshape(m, a, m)
        cross = (plans.transpose(2, 1, 0).copy() @ self._losses.transpose(0, 2, 1)).reshape(
            m, m, a, d
        )
        cross = cross.transpose(1, 2, 0, 3)  # [j, a, k, s]
        mean = cross / diagonal[..., None]
        pull = 1 / (1 / truth + (1 / diagonal).sum(axis=1))
        blocks = (plans @ self._squares).sum(axis=0).reshape(m, a, d, d) - cross.swapaxes(
            2, 3
        ) @ mean
        blocks[..., range(d), range(d)] += signs
        flat = mean.swapaxes(1, 2).reshape(m, m, a * d)
        link = pull[..., None] * flat  # [j, k, cell]
        # Each scheme's system, bordered by the rows that keep it a distribution.
        system = np.zeros((m, a * d + d, a * d + d))
        system[:, :-d, :-d] = flat.swapaxes(1, 2) @ link
        for action in range(a):
            cells = slice(action * d, action * d + d)
            system[:, cells, cells] += blocks[:, action]
            system[:, cells, -d:] = system[:, -d:, cells] = np.eye(d)
        inverse = np.linalg.inv(system)[:, :-d, :-d]
        by_link, by_own = link @ inverse, (inverse @ self._own[..., None])[..., 0]
        mixed = np.einsum("jkc,jc->kj", link, by_own) - np.eye(m)
        outer = np.diag(pull.sum(axis=0)) - np.tensordot(by_link, link, axes=([0, 2], [0, 2]))
        top = np.linalg.inv(
            np.block([[outer, mixed], [mixed.T, -np.diag((self._own * by_own).sum(axis=1))]])
        )

        def eliminated(lying: Floats) -> Floats:
            scaled = lying / diagonal
            result: Floats = scaled - (pull * scaled.sum(axis=1))[:, None] / diagonal
            return result

        def solve(target: Floats) -> Floats:
            for_menu, for_lying, for_own = self.variables(target)
            for_own = for_own + (pull * (for_lying / diagonal).sum(axis=1)).sum(axis=0)
            for_menu = (for_menu + (eliminated(for_lying)[:, :, None] @ cross)[:, :, 0]).reshape(
                m, -1, 1
            )
            alone = (inverse @ for_menu)[..., 0]
            right = _joined(
                for_own + (link @ alone[..., None]).sum(axis=(0, 2)),
                -(self._own * alone).sum(axis=1),
            )
            own, price = np.split(top @ right, 2)
            menu = (alone + own @ by_link - price[:, None] * by_own).reshape(m, a, d)
            lying = (
                eliminated(for_lying + (cross @ menu[..., None])[..., 0])
                + (pull * own)[:, None] / diagonal
            )
            return _joined(menu, lying, own)

        return solve


def seed(program: MenuProgram, weights: Floats) -> None:
    """Give a fresh program the rows that bind near its optimum, and a basis to start from."""
    losses = program.view.losses
    types, _, actions = losses.shape
    costs = weights[:, None, None] * program.view.gains
    structure = _MenuStructure(losses, costs)
    if (hint := near_optimum(structure, _GAP)) is None:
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


def _joined(*parts: Floats) -> Floats:
    return np.concatenate([part.ravel() for part in parts])


def _parts(values: Floats, *shapes: tuple[int, ...]) -> list[Floats]:
    ends = np.cumsum([np.prod(shape) for shape in shapes])
    return [
        part.reshape(shape) for part, shape in zip(np.split(values, ends[:-1]), shapes, strict=True)
    ]

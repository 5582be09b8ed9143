"""A quorum of many distinct receivers, by interior-point steps that are linear in their number."""

from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from mechanisms.basics.arrays import Bools, Floats, padded
from mechanisms.model.multi_game import MultiGame
from mechanisms.model.profiles import Profiles
from mechanisms.numerics.interior import iterates, joined, parts

_MANY = 60
"""Distinct receivers. With fewer, the simplex method is quick, and gives rounder menus."""
_MAX_CELLS = 30_000_000
"""Of the largest array. A step holds a few."""
_LEEWAY = 1e-12
"""Obedience and truth leave no interior, so their rows give this much: far less than a tie."""
_MET = 1e-9
"""How far a receiver's row may be broken: a tenth of a tie."""
_LOCAL, _SHARED = 7.0, 10.0
"""Barrier weights of a receiver's own rows, and of the shared ones: these took fewest steps."""
_STIFF = 1e4
"""A weight past which a step has lost enough digits to be worth refining."""
_LATE = 8
"""Steps from near the optimum. By then it is reached, or rounding has taken over."""
_CLOSE = 1e-8
"""The gap to stop at, as a share of the value. Exact is ten times that."""


def suits(game: MultiGame, profiles: Profiles) -> bool:
    """Whether each state has one quorum, and the receivers far outnumber the profiles."""
    table, (count, types) = game.sender_utility.count_table, game.type_chances.shape
    if table is None or np.count_nonzero(np.diff(table)[game.prior > 0], axis=1).max() != 1:
        return False
    cells, links = types * len(game.prior), 2 * len(profiles.types) * len(game.prior)
    fits = count * cells * max(links, 2 * (types**2 + cells)) <= _MAX_CELLS
    return fits and int(game.classes.max()) >= max(_MANY, 2 * len(profiles.types))


class _Quorum:
    """x[r, type, s] is the chance of being told to act, and w[p, s] that of a win on profile p:

        local[r] x[r] <= limit[r]         truth, obedience, and 0 <= x <= 1
        z[r, p, s] <= x[r, its type in p, s]
        z[r, p, s] <= w[p, s]
        quorum[s] w[p, s] <= sum_r z[r, p, s]
        0 <= w <= 1

    z is the chance of acting in a win. Given w and the quorum rows, receivers do not interact.
    """

    def __init__(self, game: MultiGame, profiles: Profiles, truth: bool) -> None:
        table = game.sender_utility.count_table
        assert table is not None
        jumps, (n, types) = np.diff(table), game.type_chances.shape
        self._quorum, (local, limit) = jumps.argmax(axis=1) + 1, _local_rows(game, truth)
        self._sizes = np.maximum(np.linalg.norm(local, axis=2), 1)
        self._local, self._limit = local / self._sizes[..., None], limit / self._sizes
        self.worth = np.outer(profiles.weights, game.prior * jumps.max(axis=1))
        self._is = (profiles.types.T[:, :, None] == np.arange(types)).astype(float)  # [r, p, type]
        self._x, self._z = (n, types, len(game.prior)), (n, *self.worth.shape)
        ones, scaled = np.ones(self.worth.shape), self.worth / self.worth.sum()
        self.cost = joined(np.zeros(self._x), np.zeros(self._z), -scaled)
        self.limits = joined(
            self._limit + _LEEWAY / self._sizes, np.zeros((2, *self._z)), 0 * ones, ones, 0 * ones
        )
        self.emphasis = joined(
            np.full(limit.shape, _LOCAL), np.ones((2, *self._z)), np.full((3, *ones.shape), _SHARED)
        )
        informed = padded([view.acting_gains for view in game.viewpoints]) > 0
        self.start = joined(0.1 + 0.8 * informed, np.zeros(self._z), ones / 10)

    def variables(self, point: Floats) -> list[Floats]:
        return parts(point, self._x, self._z, self.worth.shape)

    def _families(self, values: Floats) -> list[Floats]:
        return parts(values, self._limit.shape, self._z, self._z, *[self.worth.shape] * 3)

    def _own(self, x: Floats) -> Floats:
        return np.asarray(self._local @ x.reshape(len(x), -1, 1))[..., 0]

    def _onto_x(self, local: Floats, told: Floats) -> Floats:
        return np.asarray(
            (local[:, None] @ self._local).reshape(self._x) - self._is.swapaxes(1, 2) @ told
        )

    def rows(self, point: Floats) -> Floats:
        x, z, w = self.variables(point)
        short = (self._quorum * w - z.sum(axis=0)) / len(x)
        return joined(self._own(x), z - self._is @ x, z - w, short, w, -w)

    def columns(self, prices: Floats) -> Floats:
        local, told, won, short, most, least = self._families(prices)
        short = short / len(local)
        return joined(
            self._onto_x(local, told),
            told + won - short,
            self._quorum * short - won.sum(axis=0) + most - least,
        )

    def factor(self, weights: Floats) -> Callable[[Floats], Floats]:
        """Eliminate z, and then each x. That leaves w, and u, the pull of the quorum rows."""
        local, told, won, short, most, least = self._families(weights)
        (n, types, states), total = self._x, told + won
        both, to_x, to_w = told * won / total, told / total, won / total
        # The triangle of a QR keeps twice the digits that the normal equations would.
        stacked = np.concatenate(
            [
                np.sqrt(local)[..., None] * self._local,
                np.sqrt(self._is.swapaxes(1, 2) @ both).reshape(n, -1, 1) * np.eye(types * states),
            ],
            axis=1,
        )
        root = np.linalg.inv(np.linalg.qr(stacked, "r")).swapaxes(1, 2)
        reach = (
            (
                root.reshape(n, -1, types, states).swapaxes(2, 3).reshape(n, -1, types)
                @ self._is.swapaxes(1, 2)
            )
            .reshape(n, types * states, states, -1)
            .swapaxes(2, 3)
        )
        links = (reach[:, :, None] * np.stack([both, to_x], axis=1)[:, None]).reshape(
            n * types * states, -1
        )
        mixed = np.diag((self._quorum - to_w.sum(axis=0)).ravel())
        corners = most + least + both.sum(axis=0), -(1 / total).sum(axis=0) - n**2 / short
        first, last = (np.diag(corner.ravel()) for corner in corners)
        system = np.block([[first, mixed], [mixed, last]]) - links.T @ links

        def rough(target: Floats) -> Floats:
            for_x, for_z, for_w = self.variables(target)
            alone = root @ (for_x + self._is.swapaxes(1, 2) @ (to_x * for_z)).reshape(n, -1, 1)
            shared = joined(for_w + (to_w * for_z).sum(axis=0), (for_z / total).sum(axis=0))
            top = np.linalg.solve(system, shared + alone.ravel() @ links)
            x = (root.swapaxes(1, 2) @ (alone + (links @ top).reshape(alone.shape))).reshape(
                self._x
            )
            w, u = top.reshape(2, *for_w.shape)
            return joined(x, to_x * (self._is @ x) + to_w * w + (for_z + u) / total, w)

        def solve(target: Floats) -> Floats:
            step = rough(target)
            if weights.max() > _STIFF:
                step += rough(target - self.columns(weights * self.rows(step)))
            return step

        return solve

    def met(self, x: Floats) -> Bools:
        """`[receiver]`: whether its menu is truthful and obedient."""
        return np.asarray(((self._own(x) - self._limit) * self._sizes).max(axis=1) <= _MET)

    def value(self, x: Floats) -> float:
        """As a share of `worth`, under the best coupling."""
        rising, wins = np.sort(self._is @ x, axis=0).cumsum(axis=0), np.empty(self.worth.shape)
        for state, quorum in enumerate(self._quorum):
            wins[:, state] = (rising[-quorum:, :, state].T / np.arange(1, quorum + 1)).min(axis=1)
        return float((self.worth * np.minimum(wins, 1)).sum() / self.worth.sum())

    def bound(self, prices: Floats) -> float:
        """Weak duality, for any prices: a win buys its cheapest quorum, and receivers sell acts."""
        local, told, *_ = self._families(prices)
        sold = (local * self._limit).sum() + np.maximum(-self._onto_x(local, told), 0).sum()
        cheapest = (
            np.sort(told, axis=0).cumsum(axis=0)[self._quorum - 1, :, range(len(self._quorum))].T
        )
        return float(sold + np.maximum(self.worth / self.worth.sum() - cheapest, 0).sum())


def _local_rows(game: MultiGame, truth: bool) -> tuple[Floats, Floats]:
    """`add_marginals` as `[receiver, row, cell]` and its limits. A row about nobody is slack."""
    gains = padded([view.acting_gains for view in game.viewpoints])
    n, types, states = gains.shape
    eye, real = np.eye(types), np.arange(types) < game.type_counts[:, None]
    kind, report = np.nonzero(~np.eye(types, dtype=bool) & truth)
    who, other = (
        np.concatenate([np.arange(types), kind, kind]),
        np.concatenate([np.arange(types), report, report]),
    )
    signs = np.vstack([-eye, eye[report] - eye[kind], -eye[report] - eye[kind]])
    blind = gains.sum(axis=2)
    limits = -np.hstack([np.maximum(blind, 0), 0 * blind[:, kind], blind[:, kind]])
    meant = real[:, other] & gains[:, who].any(axis=2)
    rows = (signs[:, :, None] * gains[:, who, None]).reshape(n, len(who), -1) * meant[..., None]
    box = np.broadcast_to(np.eye(types * states), (n, types * states, types * states))
    ends = np.ones(box.shape[:2])
    return np.concatenate([rows, box, -box], axis=1), np.hstack(
        [np.where(meant, limits, 1), ends, 0 * ends]
    )


def solve(game: MultiGame, profiles: Profiles, truth: bool) -> tuple[Floats, float] | None:
    """The best `[receiver, type, state]` chances found near the optimum, and a proven bound."""
    program, value, best, bound = _Quorum(game, profiles, truth), -np.inf, None, np.inf
    sound = program.variables(program.start)[0].round()  # full information
    late = 0
    with threadpool_limits(1):
        for hint in iterates(program):
            if hint.gap < 1e3 * _CLOSE:
                # Rounding may break a receiver's rows in the last steps. It then keeps its menu.
                chances = program.variables(hint.point)[0].clip(0, 1)
                met = program.met(chances)
                sound[met] = chances[met]
                if (found := program.value(sound)) > value:
                    value, best = found, sound.copy()
                bound = min(bound, program.bound(hint.prices))
            late += bool(late or hint.gap < 10 * _CLOSE)
            if late > _LATE or (best is not None and bound - value <= _CLOSE * max(value, 1e-3)):
                break
    if best is None:
        return None
    return best, game.sender_limits[0] + bound * float(program.worth.sum())

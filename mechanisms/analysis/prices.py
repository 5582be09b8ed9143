"""Shadow prices: the multipliers of the menu's linear program, and how far each can move."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Bools, Floats, Ints
from mechanisms.basics.errors import PrecisionError
from mechanisms.basics.progress import announce, displayed
from mechanisms.basics.tables import frame
from mechanisms.model.games.game_base import GameBase
from mechanisms.model.menus.menu import Menu
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.numerics.lp import LinearProgram

if TYPE_CHECKING:
    import pandas as pd

_TIGHT = 1e-7
"""A constraint with more slack has no price. It is wider than a tie, so none that binds is lost."""
_ZERO = 1e-9
"""Ten times the LP's tolerance."""
_ENDLESS = 1e7
"""A multiplier that can grow so large has no limit: its constraint cannot be tightened."""
_WORK = 1e10
"""Spent on ranges: about ten seconds."""
_MAX_ENTRIES = 10_000_000
"""A gigabyte or two in HiGHS."""


class _Dual:
    """The dual of `full_lp`, with only the multipliers that the optimal menu x leaves free:

        minimize    sum_js y[j, s]
        x[j, s, a]  y[j, s] >= weight[j] gain[j, s, a] - sum_i lie[j, i] L[j, s, a]
                               + sum_kb plan[k, j, a, b] L[k, s, b]
                               - sum_b defy[j, a, b] (L[j, s, a] - L[j, s, b])
        lying       sum_b plan[k, j, a, b] = lie[k, j]

    Attributes:
        columns: the multipliers of `lies`, and then of `defiances`.
    """

    def __init__(
        self, view: Viewpoint, weights: Floats, menu: Floats, lies: Ints, defiances: Ints
    ) -> None:
        _, states, actions = menu.shape
        checks.whole(
            "shadow_prices: binding lies x states x actions^2",
            max(1, len(lies) * states * actions**2),
            most=_MAX_ENTRIES,
        )
        self.lp = LinearProgram(presolve="off", simplex_strategy=0)
        self._losses = view.losses
        self._menu_rows = self.lp.add_empty_rows(menu.size, 0, 0).reshape(menu.shape)
        self._lying_rows = self.lp.add_empty_rows(len(lies) * actions, 0, 0).reshape(-1, actions)

        costs = np.broadcast_to(weights[:, None, None] * view.gains, menu.shape)
        constants = self._menu_rows.reshape(1, -1), -costs.reshape(1, -1)
        self.lp.add_columns(1, lower=1, upper=1, entries=constants)
        self._y = self._add(self._menu_rows.reshape(-1, actions), 1.0, cost=-1, lower=-np.inf)
        surplus = self._add(self._menu_rows.reshape(-1, 1), -1.0)
        lie = self._add_lies(lies[:, 0])
        plan = self._add_plans(menu, *lies.T)
        defy = self._add_defiances(*defiances.T)
        self.columns = np.append(lie, defy)
        self._signed = np.concatenate([surplus, lie, plan, defy])

    def _add_lies(self, liars: Ints) -> Ints:
        width = self._menu_rows[0].size
        rows = self._menu_rows[liars].reshape(-1, width), self._lying_rows
        values = self._losses[liars].reshape(-1, width), -np.ones(self._lying_rows.shape)
        return self._add(np.hstack(rows), np.hstack(values))

    def _add_plans(self, menu: Floats, liars: Ints, reports: Ints) -> Ints:
        """By complementary slackness, only a liar's best actions on a signal get a column."""
        expected = menu[reports].transpose(0, 2, 1) @ self._losses[liars]
        lie, signal, action = np.nonzero(expected <= expected.min(axis=2, keepdims=True) + _TIGHT)
        rows = self._menu_rows[reports[lie], :, signal], self._lying_rows[lie, signal]
        values = -self._losses[liars[lie], :, action], np.ones(len(lie))
        return self._add(np.column_stack(rows), np.column_stack(values))

    def _add_defiances(self, types: Ints, advice: Ints, rivals: Ints) -> Ints:
        excess = self._losses[types, :, advice] - self._losses[types, :, rivals]
        return self._add(self._menu_rows[types, :, advice], excess)

    def _add(self, rows: Ints, values: Floats | float, **terms: Any) -> Ints:
        """A column for each of `[column, entry]` rows and values."""
        if not len(rows):
            return np.zeros(0, np.intp)
        return self.lp.add_columns(len(rows), entries=(rows, values), **terms)

    def optimum(self) -> float:
        """Solve, and from then on keep to the optimal face: the columns with no reduced cost."""
        self.lp.configure(presolve="on")  # types that share a scheme make most rows redundant
        self.lp.solve()
        self.lp.configure(presolve="off")
        value, dear = -self.lp.objective, np.abs(self.lp.reduced_costs[self._signed]) > _ZERO
        self.lp.set_bounds(self._signed[dear], 0, 0)
        self.lp.set_costs(self._y, 0)
        self.free: Bools = ~np.isin(self.columns, self._signed[dear])
        return value

    def extreme(self, places: Any, sign: int) -> Floats:
        """All multipliers, where the sum of those at `places` is largest (1) or least (-1)."""
        chosen = self.columns[places]
        self.lp.set_costs(chosen, sign)
        if sign > 0:
            self.lp.set_bounds(chosen, 0, _ENDLESS)
        values = self.lp.solve()[self.columns]
        self.work = self.lp.work
        self.lp.set_costs(chosen, 0)
        if sign > 0:
            self.lp.set_bounds(chosen, 0, np.inf)
        return np.where(values > _ZERO, values, 0)

    def ranges(self, budget: float) -> Floats:
        """`[multiplier, 3]`: a choice with the least sum, and each one's least and largest."""
        found = np.where(self.free[:, None], np.nan, np.zeros(3))
        found[:, 0] = seen = self.extreme(slice(None), -1)
        free, spent = np.flatnonzero(self.free), 0.0
        positive_first = free[np.argsort(seen[free] == 0, kind="stable")]
        for done, place in enumerate(positive_first):
            if spent > budget:
                break
            announce("shadow prices", done, len(free))
            if seen[place] > 0:  # else its least value is known
                seen = np.minimum(seen, self.extreme([place], -1))
                spent += self.work
            most = self.extreme([place], 1)[place]
            spent += self.work
            found[place, 1:] = seen[place], most if most < _ENDLESS / 2 else np.inf
        found[seen == 0, 1] = 0
        return found


def table(game: GameBase, menu: Menu, value: float, truth: bool, effort: float) -> "pd.DataFrame":
    (view,), schemes = game.viewpoints, menu.schemes
    count, _, actions = schemes.shape
    reported = np.vstack([losses for _, losses in view.report_losses(schemes)])
    acted = schemes.transpose(0, 2, 1) @ view.losses
    lies = np.argwhere(~np.eye(count, dtype=bool) & truth)
    defiances = np.argwhere(np.broadcast_to(~np.eye(actions, dtype=bool), acted.shape))
    (liar, report), (kind, advice, other) = lies.T, defiances.T
    slack = np.append(
        reported[liar, report] - reported[liar, liar],
        acted[kind, advice, other] - acted[kind, advice, advice],
    )
    tight, who = slack <= _TIGHT, np.append(liar, kind)
    # Weights that average 1 keep a rare type's costs above the solver's tolerance.
    dual = _Dual(
        view,
        count * game.type_chances[0],
        schemes,
        lies[tight[: len(lies)]],
        defiances[tight[len(lies) :]],
    )
    if (
        abs(view.sender_utility(dual.optimum() / count) - value)
        > 100 * game.tolerance(value) + 1e-7 * game.sender_step
    ):
        raise PrecisionError("no prices support this menu")
    found = np.zeros((len(who), 3))
    with displayed():
        found[tight] = dual.ranges(effort * _WORK)
    unique = found[:, 2] <= found[:, 1] * (1 + 1e-6) + 100 * _ZERO
    found[unique] = found[unique, :1]
    price, low, high = found.T * view.sender_unit / (count * view.stakes[who])
    types, moves = np.array(game.type_names[0], object), np.array(game.actions, object)
    blind = view.losses.sum(axis=1).min(axis=1)
    rents = (
        np.where(blind - reported.diagonal() > _ZERO, blind - reported.diagonal(), 0) * view.stakes
    )
    no_lie, no_defiance = [None] * len(defiances), [None] * len(lies)
    columns = {
        "deviation": ["lie"] * len(lies) + ["disobedience"] * len(defiances),
        "type": types[who],
        "report": [*types[report], *no_lie],
        "signal": [*no_defiance, *moves[advice]],
        "action": [*no_defiance, *moves[other]],
        "slack": np.where(np.abs(slack) > _ZERO, slack, 0) * view.stakes[who],
        "price": price,
        "low": low,
        "high": high,
        "unique": np.where(np.isnan(high), np.nan, unique),
        "rent": rents[who],
    }
    return frame(columns).astype({"unique": "boolean"})

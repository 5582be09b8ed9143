"""The program of `MenuProgram` in rational arithmetic, for a game that floats cannot settle.

A type with thin beliefs weighs states by factors that span hundreds of powers of ten, while the
sender is paid in all of them. The optimal menu may then send a signal with a chance of 1e-200.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from mechanisms.basics import budgets
from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.errors import PrecisionError
from mechanisms.basics.progress import announce
from mechanisms.model.games import rational_losses
from mechanisms.model.games.game import Game
from mechanisms.model.games.rational_losses import KEPT, RIVAL, reduced
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.results.problem import Problem
from mechanisms.numerics.interior import parts
from mechanisms.numerics.rational import Wholes, product, wholes
from mechanisms.numerics.rational_simplex import Budget, OutOfWorkError, RationalProgram


class _Coefficients(NamedTuple):
    """Whole numbers, all at one scale. A *holder* is a type with one corner of the priors.

    Attributes:
        losses: `[holder, state, action]`.
        margins: `[holder, state]`, added to the loss of a recommended action.
        gaps: `[holder, report]`, added to the loss of the truth.
        types: `[holder]`.
    """

    losses: Wholes
    margins: Wholes
    gaps: Wholes
    types: Ints

    @classmethod
    def of(cls, regions: Regions, gaps: Floats) -> "_Coefficients":
        types, tilts, gaps = regions.holders(gaps)
        tables = regions.view.losses[types] * tilts[..., None], regions.needed[types] * tilts, gaps
        joined = wholes(np.concatenate([table.ravel() for table in tables]))
        losses, margins, gaps = parts(joined, *(table.shape for table in tables))
        return cls(losses, margins, gaps, types)


def rational_lp(problem: Problem[Game], gaps: Floats) -> tuple[Floats, float]:
    """The optimal menu `[type, state, action]`, and a bound on the sender's utility.

    If `settings.nodes` run out, the bound still holds, and the state is revealed.

    Raises:
        PrecisionError: if there is a margin, and no menu that has it was found.
    """
    game, settings, truth = problem.game, problem.settings, problem.truth
    (view,) = game.viewpoints
    regions = problem.design.regions(view)
    costs = game.type_probabilities[:, None, None] * view.gains
    budget = rational_losses.budget(settings)
    # Without truth rows, each type has a program of its own.
    groups = [slice(None)] if truth else [slice(kind, kind + 1) for kind in range(len(costs))]
    precision = rational_losses.precision(view) / len(groups)
    schemes, gain = np.empty(costs.shape), 0.0
    for part in groups:
        coefficients = _Coefficients.of(regions.among(part), gaps)
        program = RationalProgram(costs[part].reshape(-1, costs.shape[2]), precision, budget)
        try:
            if not program.solve(partial(_broken_row, coefficients, budget)):
                raise PrecisionError("the margin can be met only to within rounding")
            schemes[part] = program.point.reshape(-1, *costs.shape[1:])
        except OutOfWorkError:
            budgets.ran_out("nodes")
            if regions.margin:
                raise PrecisionError("a menu with this margin needs more solver.nodes") from None
            schemes[part] = np.eye(costs.shape[2])[regions.view.losses[part].argmin(axis=2)]
        gain += program.bound
    return schemes, view.sender_utility(gain)


def _broken_row(coefficients: _Coefficients, budget: Budget, point: Wholes) -> Wholes | None:
    announce("menu", 0)
    menu = point.reshape(-1, *coefficients.losses.shape[1:])
    row = _obedience_row(coefficients, menu)
    if row is None and len(menu) > 1:
        holders, states, actions = coefficients.losses.shape
        budget.spend(
            holders * len(menu) * actions**2 * (1 + states // 10), point.max().bit_length()
        )
        row = _truth_row(coefficients, menu)
    return None if row is None else reduced(row).reshape(point.shape)


def _obedience_row(coefficients: _Coefficients, menu: Wholes) -> Wholes | None:
    """The row against the most tempting disobedience, if any pays."""
    losses, margins, _, types = coefficients
    schemes = menu[types]
    expected = np.array(list(map(product, schemes.transpose(0, 2, 1), losses)))
    obeying = expected.diagonal(axis1=1, axis2=2) + (schemes * margins[..., None]).sum(axis=1)
    gains = obeying[..., None] * KEPT - expected * RIVAL  # [holder, advice, rival]
    gains[:, np.eye(menu.shape[2], dtype=bool)] = 0
    holder, advice, rival = map(int, np.unravel_index(gains.argmax(), gains.shape))
    if gains[holder, advice, rival] <= 0:
        return None
    row = np.zeros(menu.shape, object)
    advised = losses[holder, :, advice] + margins[holder]
    row[types[holder], :, advice] = advised * KEPT - losses[holder, :, rival] * RIVAL
    return row


def _truth_row(coefficients: _Coefficients, menu: Wholes) -> Wholes | None:
    """The row against the most tempting lie, with the liar's best plan, if any pays."""
    losses, _, gaps, types = coefficients
    reports, states, actions = menu.shape
    signals = menu.transpose(0, 2, 1).reshape(-1, states)
    by_state = losses.transpose(1, 0, 2).reshape(states, -1)
    expected = product(signals, by_state).reshape(reports, actions, len(types), actions)
    expected = expected.transpose(2, 0, 1, 3)  # [holder, report, signal, action]
    truths = np.arange(len(types)), types
    honest = expected[truths].trace(axis1=1, axis2=2)
    scale = menu[0, 0].sum()  # the chances in any one state sum to 1, which carries the gap
    gains = (honest[:, None] + gaps * scale) * KEPT - expected.min(axis=3).sum(axis=2) * RIVAL
    gains[truths] = 0
    holder, report = np.unravel_index(gains.argmax(), gains.shape)
    if gains[holder, report] <= 0:
        return None
    plan = expected[holder, report].argmin(axis=1)
    row = np.zeros(menu.shape, object)
    row[types[holder]] = losses[holder] * KEPT
    row[types[holder], 0] += gaps[holder, report] * KEPT
    row[report] = -losses[holder][:, plan] * RIVAL
    return row

"""A rough interior-point solve that tells the simplex method which rows will bind.

The menu program has a block structure that a general solver cannot see, and that
makes a Newton step cheap. The result is only ever a hint: HiGHS still solves the program, and
every row is still checked, so a poor hint costs time and nothing else.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats
from mechanisms.basics.progress import announce

_ITERATIONS = 200
"""Several times what a hint takes. It only ends one that is getting nowhere."""
_DAMPING = 0.95
"""Of the step to the boundary. Degenerate programs stall if they go nearer."""


class Structure(Protocol):
    """minimize `cost` . z  such that  `rows`(z) <= `limits`, from `start`."""

    cost: Floats
    limits: Floats
    start: Floats
    emphasis: Floats
    """Each row's weight in the barrier. Rows that often bind get more."""

    def rows(self, point: Floats) -> Floats: ...

    def columns(self, prices: Floats) -> Floats:
        """The transpose of `rows`."""

    def factor(self, weights: Floats) -> Callable[[Floats], Floats]:
        """A solver of columns(weights x rows(step)) = target, within any equalities of `start`."""


@dataclass(frozen=True)
class Hint:
    point: Floats
    slacks: Floats
    prices: Floats


def near_optimum(program: Structure, gap: float) -> Hint | None:
    """Mehrotra's predictor-corrector method, until the duality gap is `gap`; `None` if far off."""
    point = program.start.copy()
    slacks = np.maximum(program.limits - program.rows(point), 0) + 0.1
    prices = program.emphasis / (program.emphasis.sum() * slacks) * np.abs(program.cost).sum()
    best: Hint | None = None
    with np.errstate(all="ignore"):
        for iteration in range(_ITERATIONS):
            clock.check()
            announce("menu", iteration)
            try:
                point, slacks, prices = _step(program, point, slacks, prices)
            except (np.linalg.LinAlgError, RuntimeError):
                break
            if not np.isfinite(left := slacks @ prices):
                break
            if left < 1e3 * gap:
                best = Hint(point, slacks, prices)
            if left < gap:
                break
    return best


def _step(
    program: Structure, point: Floats, slacks: Floats, prices: Floats
) -> tuple[Floats, Floats, Floats]:
    weights = prices / slacks
    solve = program.factor(weights)
    excess = program.rows(point) + slacks - program.limits

    def direction(aim: Floats | float) -> tuple[Floats, Floats, Floats]:
        """Towards feasibility, with each price x slack at `aim` x slack."""
        move = solve(-program.cost - program.columns(weights * excess + aim))
        slack_move = -excess - program.rows(move)
        return move, slack_move, aim - prices - weights * slack_move

    _, slack_move, price_move = direction(0.0)
    trial = (slacks + _reach(slacks, slack_move) * slack_move) @ (
        prices + _reach(prices, price_move) * price_move
    )
    gap = slacks @ prices
    centre = (
        max(min(float(trial / gap), 1) ** 3, 0.02) * gap / program.emphasis.sum() * program.emphasis
    )
    move, slack_move, price_move = direction((centre - slack_move * price_move) / slacks)
    primal, dual = _DAMPING * _reach(slacks, slack_move), _DAMPING * _reach(prices, price_move)
    return point + primal * move, slacks + primal * slack_move, prices + dual * price_move


def _reach(values: Floats, move: Floats) -> float:
    """The longest step, up to 1, that keeps `values` positive."""
    return 1 / max(1.0, -float((move / values).min()))

"""An interior-point method for programs whose block structure makes a Newton step cheap.

A general solver cannot see that structure. Nothing rests on this one's precision: its result is a
hint for HiGHS, or is certified by the audit and by weak duality.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats
from mechanisms.basics.progress import announce

_ITERATIONS = 500
"""Well over what 5,000 receivers take. It only ends one that is getting nowhere."""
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

    @property
    def gap(self) -> float:
        return float(self.slacks @ self.prices)


def iterates(program: Structure) -> Iterator[Hint]:
    """Mehrotra's predictor-corrector method, for as long as it can go on."""
    point = program.start.copy()
    slacks = np.maximum(program.limits - program.rows(point), 0) + 0.1
    prices = program.emphasis / (program.emphasis.sum() * slacks) * np.abs(program.cost).sum()
    for iteration in range(_ITERATIONS):
        clock.check()
        announce("menu", iteration)
        try:
            with np.errstate(all="ignore"):
                point, slacks, prices = _step(program, point, slacks, prices)
                if not np.isfinite(slacks @ prices):
                    return
        except (np.linalg.LinAlgError, RuntimeError):
            return
        yield Hint(point, slacks, prices)


def near_optimum(program: Structure, gap: float) -> Hint | None:
    """The first iterate whose duality gap is `gap`, or else the last; `None` if that is far off."""
    best = None
    for hint in iterates(program):
        best = hint if hint.gap < 1e3 * gap else best
        if hint.gap < gap:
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


def joined(*parts: Floats) -> Floats:
    return np.concatenate([part.ravel() for part in parts])


def parts(values: Floats, *shapes: tuple[int, ...]) -> list[Floats]:
    ends = np.cumsum([np.prod(shape) for shape in shapes])
    return [
        part.reshape(shape) for part, shape in zip(np.split(values, ends[:-1]), shapes, strict=True)
    ]

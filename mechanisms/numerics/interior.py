"""An interior-point step for programs whose block structure makes Newton's equations cheap.

A general solver cannot see that structure. Nothing rests on this one's precision: its result is
certified by the audit and by weak duality.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import prod
from typing import Protocol, TypeAlias

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats

_DAMPING = 0.95
"""Of the step to the boundary. Degenerate programs stall if they go nearer."""
_LEAST_CENTRING = 0.02
"""The share of the gap that a step aims to leave, at least."""
_GIVE = 300.0
"""Times the mean of price x slack. Rows that leave no interior give so much, which vanishes with
the gap. Otherwise their prices would grow without limit."""
_SPARED, _OVERSHOOT, _KEPT = 2e-4, 10.0, 0.3
"""Among a million rows a few always block a step. That share of them may be passed, by up to that
factor, and they keep that share of their value. It saves a third of the steps."""
_FURTHER, _SPREAD = 0.25, 10.0
"""Gondzio's corrector looks so much further, and pulls each price x slack within this factor."""

Newton: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""Takes a pull for each row. Returns a move, and the prices, pulls + weights x rows(move), with
which cost + prices . rows is level within any equalities."""


class Structure(Protocol):
    """minimize cost . z  such that  `rows`(z) <= `limits`."""

    limits: Floats
    emphasis: Floats
    """Each row's weight in the barrier. Rows that often bind get more."""
    gives: Floats
    """1 for the rows that may leave no interior, and 0 for the others."""
    endgame: float
    """The gap from which every row may block a step."""

    def rows(self, point: Floats) -> Floats: ...

    def factor(self, weights: Floats) -> Newton: ...


@dataclass(frozen=True)
class Iterate:
    """Slacks and prices are positive, but need not agree with the point."""

    point: Floats
    slacks: Floats
    prices: Floats

    @property
    def gap(self) -> float:
        return float(self.slacks @ self.prices)


def step(program: Structure, here: Iterate, least: float = 0.0) -> Iterate | None:
    """Mehrotra's predictor and corrector, and one of Gondzio's.

    They aim to leave at `least` that share of the gap. `None` if rounding has taken over.
    """
    clock.check()
    try:
        with np.errstate(all="ignore"):
            after = _step(program, here, least)
            return after if np.isfinite(after.gap) else None
    except np.linalg.LinAlgError:
        return None


def _step(program: Structure, here: Iterate, least: float) -> Iterate:
    slacks, prices, gap = here.slacks, here.prices, here.gap
    weights, spared = prices / slacks, int(_SPARED * len(slacks)) * (gap > program.endgame)
    solve = program.factor(weights)
    excess = program.rows(here.point) + slacks - program.limits

    def towards(products: Floats | float) -> tuple[Iterate, float, float]:
        """The move to no excess and these prices x slacks, and how far each side can follow it."""
        wanted = products / slacks
        move, paid = solve(weights * excess + wanted)
        moves = Iterate(move, (wanted - paid) / weights, paid - prices)
        return moves, _reach(slacks, moves.slacks, spared), _reach(prices, moves.prices, spared)

    move, primal, dual = towards(0.0)
    left = (slacks + primal * move.slacks) @ (prices + dual * move.prices) / gap
    mean = max(min(float(left), 1) ** 3, _LEAST_CENTRING, least) * gap / program.emphasis.sum()
    centre = mean * program.emphasis
    excess -= _GIVE * mean * program.gives
    aim = centre - move.slacks * move.prices
    move, primal, dual = towards(aim)
    if min(primal, dual) < 1 - _FURTHER:
        trial = (slacks + min(1, primal + _FURTHER) * move.slacks) * (
            prices + min(1, dual + _FURTHER) * move.prices
        )
        widest = _SPREAD * centre
        corrected = towards(aim + np.maximum(trial.clip(centre / _SPREAD, widest) - trial, -widest))
        if corrected[1] + corrected[2] > primal + dual:
            move, primal, dual = corrected
    primal, dual = _DAMPING * primal, _DAMPING * dual
    return Iterate(
        here.point + primal * move.point,
        _moved(slacks, primal * move.slacks),
        _moved(prices, dual * move.prices),
    )


def _reach(values: Floats, move: Floats, spared: int) -> float:
    """The longest step, up to 1, that keeps all but a few `spared` of `values` positive."""
    rates = move / values
    fastest = float(rates.min())
    if spared and fastest < -1:
        fastest = min(-1.0, fastest / _OVERSHOOT)
        if len(blocking := rates[rates < fastest]) > spared:
            fastest = float(np.partition(blocking, spared)[spared])
    return 1 / max(1.0, -fastest)


def _moved(values: Floats, move: Floats) -> Floats:
    """Those that would come too near 0 stop short. Later steps make up for that."""
    moved = values + move
    short = np.flatnonzero(moved < (0.99 - _DAMPING) * values)
    moved[short] = _KEPT * values[short]
    return moved


def joined(*parts: Floats) -> Floats:
    return np.concatenate([part.ravel() for part in parts])


def parts(values: Floats, *shapes: tuple[int, ...]) -> list[Floats]:
    spans = pairwise(accumulate(map(prod, shapes), initial=0))
    return [values[slice(*span)].reshape(shape) for span, shape in zip(spans, shapes, strict=True)]


def filled(shapes: tuple[tuple[int, ...], ...], *values: float | Floats) -> Floats:
    """`joined` parts of these `shapes`, each filled with its value."""
    return joined(*map(np.broadcast_to, values, shapes)).astype(float, copy=False)

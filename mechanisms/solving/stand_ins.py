"""Solve a game whose sender has payoffs of wildly unequal size, through milder games.

An LP sees about ten digits. Beside a penalty of 1e12 it cannot tell 0 from 1. A *stand-in* is a
relaxation of the objective: it has the game's receivers, and pays the sender at least as much on
every outcome that can occur. So its optimum bounds the game's. If its best strategy meets no payoff
that was changed, that strategy is optimal. The proof is in docs/theory/stand-ins.md.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import SolverError
from mechanisms.model.games.game_base import GameBase
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem

_COARSE = 1e3
"""Payoffs that span this many times the earnings put the LP's tolerance near that of "exact"."""
_DEEPER = 100
"""From one floor to the next. The first that deters is then at most so many times too deep, which
is within `_COARSE`, and six floors reach a penalty of 1e12."""

AnyGameT = TypeVar("AnyGameT", bound=GameBase)


def solve_at_scale(
    problem: Problem[AnyGameT], solver: Callable[[Problem[AnyGameT]], Incumbent]
) -> Incumbent:
    """The `solver`'s result, or if its precision was what kept that from being exact, a better.

    That is the strategy that earns most in the game itself, under the least of all the bounds.
    """
    game = problem.game
    best: Incumbent | None = None
    bound = np.inf
    faults: list[Exception] = []
    for stand_in in _stand_ins(game):
        try:
            found = solver(replace(problem, game=stand_in))
        except (SolverError, OutOfTimeError) as fault:
            faults.append(fault)
            if isinstance(fault, OutOfTimeError) or not is_coarse(game, 0):
                break
            continue

        in_game = found if stand_in is game else problem.evaluated(found.menu, note=found.method)
        if best is None or in_game.value > best.value:
            best = in_game
        bound = min(bound, _bound_from(found, stand_in, game))
        best = best.under(bound, game, found.upper_bound_95)
        bound = best.upper_bound
        if best.exact or clock.expired():
            break

        # Deeper floors cannot close a gap that is due neither to this floor nor to precision.
        earns_as_much = in_game.value >= found.value - game.tolerance(in_game.value)
        if earns_as_much and not is_coarse(stand_in, best.value):
            break
    if best is None:
        raise faults[0]
    return best


def is_coarse(game: GameBase, value: float) -> bool:
    """Whether the sender's payoffs span far more than a strategy that earns `value` meets."""
    least, most = game.sender_limits
    return most - least > _COARSE * max(game.earnings(value), game.sender_step)


def _bound_from(found: Incumbent, stand_in: GameBase, game: GameBase) -> float:
    """The bound on the game that a stand-in's solution gives.

    An exact solution has dropped a gap of up to the stand-in's tolerance. That can be far above the
    game's, if the stand-in lacks the game's finest step, so the excess is put back.
    """
    if not found.exact:
        return found.upper_bound
    excess = max(0.0, stand_in.tolerance(found.value) - game.tolerance(found.value))
    _, most = stand_in.sender_limits
    return min(found.value + excess, max(most, found.value))


def _stand_ins(game: AnyGameT) -> Iterator[AnyGameT]:
    """The game; then without the payoffs that are out of reach; then with ever deeper penalties."""
    yield game
    try:
        trimmed = game.trimmed()
    except (SolverError, OutOfTimeError):
        trimmed = game
    if not np.array_equal(trimmed.sender_spans, game.sender_spans):
        yield trimmed
    yield from _floored(trimmed)


def _floored(game: AnyGameT) -> Iterator[AnyGameT]:
    """The game with penalties raised, so that no state can cost over `depth` in expectation."""
    least, most = game.sender_spans.T
    full_depth = (game.prior * (most - least)).max()
    chances = np.where(game.prior > 0, game.prior, 1)
    depth = _DEEPER * game.sender_step
    while depth < full_depth:
        floored = game.floored(most - depth / chances)
        if floored is game:  # its kind of utility has no floors
            return
        yield floored
        depth *= _DEEPER

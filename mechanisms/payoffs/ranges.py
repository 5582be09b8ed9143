"""The least and the most that receivers get from the sender's optimal strategies.

Those strategies are an edge of the polygon of utilities, or a corner. An end of that edge is found
by Newton's method: take the line from a point on the edge to one that is better for the receivers,
and ask for the point that is farthest beyond it. Each answer is a new corner, so it ends.
"""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError, under
from mechanisms.basics.progress import displayed, listening
from mechanisms.basics.settings import Settings
from mechanisms.basics.stopwatch import stopwatch
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.results.problem import Problem
from mechanisms.model.results.regimes import regime
from mechanisms.model.results.solution import Solution
from mechanisms.payoffs.oracles import Oracle, Outcome, Utilities, oracle_for

PREFERENCES = "sender", "receiver"

_SAME = 1e-7
"""Of the receivers' span. Utilities that differ by less are one, as for "exact"."""


class ReceiverRange(NamedTuple):
    """Expected per round, and averaged over the receivers."""

    low: float
    high: float


def receiver_range(solution: Solution, settings: Settings | None = None) -> ReceiverRange:
    with under("receiver_range: "):
        return _range(solution, settings or Settings(), None)


def is_unique_by_type(solution: Solution, settings: Settings | None = None) -> bool:
    """Whether each type gets the same from every optimal strategy.

    If some type does not, then almost any weights on the types give a mean that varies.
    """
    settings = settings or Settings()
    chances = _problem(solution, settings).game.type_chances
    weights = np.random.default_rng(settings.seed).uniform(1, 2, chances.shape[1])
    low, high = _range(solution, settings, chances * weights / len(chances))
    return low == high


def best_for_receivers(solution: Solution, settings: Settings) -> Solution:
    """The solution, with the optimal strategy that the receivers like best."""
    start = stopwatch.seconds()
    with (
        under("prefer: "),
        clock.required(settings.seconds, "prefer"),
        displayed(),
        listening(None),
    ):
        problem = _problem(solution, settings)
        if not regime(problem.benchmark).has_choice:
            return solution
        oracle = oracle_for(problem, solution.method)
        best = _end(oracle, solution, 1)
        if oracle.outcome(best.menu).receiver < best.receiver - _SAME * oracle.receiver_span:
            raise InputError(
                "the best for these receivers depends on which action they take where both sides "
                "think it a tie, as it can with beliefs of their own; the tie rule takes another"
            )
    return replace(solution, menu=best.menu, seconds=solution.seconds + stopwatch.seconds() - start)


def _range(solution: Solution, settings: Settings, shares: Floats | None) -> ReceiverRange:
    problem = _problem(solution, settings)
    if not regime(problem.benchmark).has_choice:
        only = Utilities(replace(problem, ambiguity=None), shares).outcome(solution.menu).receiver
        return ReceiverRange(only, only)
    with clock.required(settings.seconds, "receiver_range"), displayed(), listening(None):
        oracle = oracle_for(problem, solution.method, shares)
        low, high = (_end(oracle, solution, side).receiver for side in (-1, 1))
    return ReceiverRange(low, high if high - low > _SAME * oracle.receiver_span else low)


def _problem(solution: Solution, settings: Settings) -> Problem[AnyGame]:
    if solution.game is None:
        raise InputError("this solution has no game; get one from `solve`")
    if not solution.exact:
        raise InputError("needs an exact solution, and this one is only the best found")
    if solution.rationality is not None:
        raise InputError("is for rational receivers; drop the rationality")
    if solution.ambiguity and solution.ambiguity.distributions is not None:
        raise InputError("is for one distribution of the types; drop `distributions`")
    game = cast(AnyGame, solution.game)
    return Problem(
        game, solution.benchmark, settings, solution.margin or None, ambiguity=solution.ambiguity
    )


def _end(oracle: Oracle, solution: Solution, side: int) -> Outcome:
    """Of the optimal strategies, the best for the receivers if `side` is 1, and the worst if -1."""
    game, span = oracle.problem.game, oracle.receiver_span
    optimal = solution.value - game.tolerance(solution.value)
    near = oracle.outcome(solution.menu)
    if not span:
        return near
    far = oracle.best(0, side / span)
    while (rise := side * (far.receiver - near.receiver)) > _SAME * span:
        if far.sender >= optimal:
            return far
        slope = (near.sender - far.sender) / rise
        found = oracle.best(1, side * slope)
        gained = side * (found.receiver - near.receiver)
        beyond = found.sender - near.sender + slope * gained
        if beyond <= _SAME * slope * span or gained <= 0:
            break
        near, far = (found, far) if found.sender >= optimal else (near, found)
    return near

"""The best strategy of a regime among those that have a margin."""

from contextlib import suppress
from dataclasses import replace

from mechanisms.basics import budgets, clock
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import InputError, MarginError, PrecisionError, SolverError
from mechanisms.basics.progress import displayed
from mechanisms.basics.settings import Settings
from mechanisms.basics.stopwatch import stopwatch
from mechanisms.methods.choosing import at_scale, named
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.receivers.margins import advising
from mechanisms.model.results.auditing import verify
from mechanisms.model.results.problem import Design, Problem
from mechanisms.model.results.regimes import regime
from mechanisms.model.results.solution import Solution
from mechanisms.no_reporting.margin_limits import refusal


def check_takes_margin(benchmark: str) -> None:
    if not regime(benchmark).has_choice:
        raise InputError(f"margin: {benchmark!r} has just one strategy, and takes none; drop it")


def with_margin(
    game: AnyGame,
    benchmark: str,
    margin: float,
    method: str | None,
    settings: Settings,
    *,
    advise: bool = True,
) -> Solution:
    """Its `upper_bound` is among the strategies that have the margin.

    Args:
        advise: whether a refusal names the largest margin that can be met. That takes far longer.

    Raises:
        MarginError: if the margin cannot be met.
        SolverError: if a budget ran out before any strategy with the margin was found.
    """
    check_takes_margin(benchmark)
    asked = None if method is None else named(method, game.many, Design.MARGIN).get(benchmark)
    problem, start = Problem(game, benchmark, settings, margin), stopwatch.seconds()
    try:
        with clock.limited(settings.seconds), displayed(), budgets.watched() as spent:
            solution = _solved(problem, asked, advise)
    except OutOfTimeError:
        raise SolverError(
            f"no {benchmark} with this margin was found in {settings.seconds:g} seconds; allow more"
        ) from None
    verify(game, solution.menu, truth=problem.truth)
    if not game.keeps_margin(solution.menu, margin):
        raise PrecisionError(f"the computed {benchmark} falls short of its margin")
    return replace(
        solution,
        seconds=stopwatch.seconds() - start,
        game=game,
        benchmark=benchmark,
        margin=margin,
        limited_by=() if solution.exact else tuple(spent),
    )


def _solved(problem: Problem[AnyGame], asked: str | None, advise: bool) -> Solution:
    with advising(advise):
        try:
            return _under_known_types(problem, at_scale(problem, asked))
        except MarginError:
            if regime(problem.benchmark).reports:  # a menu's solver gives its own reason
                raise
            raise MarginError(refusal(problem)) from None


def _under_known_types(problem: Problem[AnyGame], found: Solution) -> Solution:
    """A search that was cut short may have a weaker bound than that of a sender who sees types."""
    game = problem.game
    if found.exact or game.many or regime(problem.benchmark).reports:
        return found
    with suppress(InputError, SolverError, OutOfTimeError), budgets.unwatched(), advising(False):
        settings = replace(problem.settings, nodes=0)
        known = at_scale(replace(problem, benchmark="known_types", settings=settings))
        return found.under(known.upper_bound, game)
    return found

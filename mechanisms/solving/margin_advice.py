"""The message that refuses a margin, with the largest that can be met.

A strategy with a margin has every smaller one too, so bisection finds it.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import MarginError, SolverError
from mechanisms.model.games.game import Game
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.results.problem import Problem
from mechanisms.model.results.regimes import regime
from mechanisms.numerics.lp import InfeasibleError
from mechanisms.reporting.single.robust import menu_program
from mechanisms.solving.choosing import Choice

_CANDIDATES = 100_000
"""For each step of the bisection, so that all of them take a few seconds at most."""
_MENU_DIGITS, _SCHEME_DIGITS = 6, 4
"""Of the margin that is named. It is rounded down."""
_LEAST = 1e-7
"""Of a type's stakes. A smaller margin is hardly more than a tie."""
_MOST_NAMED = 5
"""Types that a message names."""


def refusal(problem: Problem[Any]) -> str:
    """Say why the problem's margin cannot be met, and which can."""
    message = f"margin: {problem.design.margin:g} cannot be met"
    if problem.design.prices:
        return f"{message} by any prices that were tried; use a smaller one"
    reports = regime(problem.benchmark).reports
    if not reports:
        message += " by one scheme for all types"
    with suppress(SolverError, OutOfTimeError):
        return message + (_for_menus(problem) if reports else _for_schemes(problem))
    return f"{message}; use a smaller one"


def _for_menus(problem: Problem[Any]) -> str:
    """Explain it for the first receiver that cannot be given the margin."""
    game, truth = problem.game, problem.truth
    for view in dict.fromkeys(game.viewpoints):
        regions, receiver = problem.design.regions(view), game.viewpoints.index(view)
        if _has_menu(regions, truth, regions.margin):
            continue
        names = game.type_names[receiver]
        faults: list[str] = []
        for kind, name in enumerate(names):
            alone = regions.among([kind])
            if len(faults) < _MOST_NAMED and not _has_menu(alone, truth, regions.margin):
                faults.append(f"type {name!r} can be given at most {_most_for(alone, truth):.6g}")
        advice = f": {'; '.join(faults) or _best_lie(regions, names)}"
        if truth:
            advice += f". Use at most {_most_for(regions, truth):.6g}"
        return f"{advice} (receiver {game.receiver_names[receiver]!r})" if game.many else advice
    raise SolverError("rounding hides whose margin cannot be met")


def _has_menu(regions: Regions, truth: bool, margin: float) -> bool:
    try:
        menu_program(replace(regions, margin=margin), truth=truth).solve()
    except InfeasibleError:
        return False
    return True


def _most_for(regions: Regions, truth: bool) -> float:
    least = _LEAST * regions.view.stakes.min()
    return _largest(partial(_has_menu, regions, truth), regions.margin, least, _MENU_DIGITS)


def _best_lie(regions: Regions, names: tuple[str, ...]) -> str:
    """Name the lie that gains most, in the menu with the margin where lies gain least."""
    program = menu_program(regions, gaps=True)
    assert program.gaps is not None
    program.lp.set_bounds(program.gaps, -np.inf, 0.0)
    program.lp.set_costs(program.gaps, 1.0)
    liar, report = divmod(int(program.solve()[program.gaps].argmin()), len(names))
    return f"type {names[liar]!r} would rather report {names[report]!r}"


def _for_schemes(problem: Problem[Any]) -> str:
    """Private signals need only each receiver to have a scheme, and a public one all at once."""
    game, most = problem.game, problem.design.margin
    views = list(dict.fromkeys(game.viewpoints))
    audiences = [game]
    if isinstance(game, MultiGame):
        tables = [view.payoffs for view in views]
        tables = [np.concatenate(tables)] if problem.benchmark == "public" else tables
        audiences = [Game(game.prior, views[0].sender_payoff, payoffs) for payoffs in tables]
    least = _LEAST * min(view.stakes.min() for view in views)
    for audience in audiences:
        allows = partial(_has_scheme, replace(problem, game=audience))
        if most and not allows(most):
            most = _largest(allows, most, least, _SCHEME_DIGITS)
    if most == problem.design.margin:
        raise SolverError("rounding hides whose margin cannot be met")
    if not most:
        return f", nor can any above {least:.1g}: some type is always indifferent"
    return f". Use at most {most:.{_SCHEME_DIGITS}g}"


def _has_scheme(problem: Problem[Game], margin: float) -> bool:
    design = replace(problem.design, margin=margin, distributions=None)
    settings = replace(problem.settings, candidates=_CANDIDATES, nodes=0, searches=0)
    try:
        Choice(replace(problem, design=design, settings=settings)).solve()
    except MarginError:
        return False
    return True


def _largest(allows: Callable[[float], bool], refused: float, least: float, digits: int) -> float:
    """Find the largest margin below `refused` that is allowed, or 0 if none from `least` on is."""
    if refused <= least or not allows(least):
        return 0.0
    power = 10.0 ** np.floor(np.log10(refused))
    while power > least and not allows(power):
        power /= 10
    allowed, limit = 10 ** (digits - 1), 10**digits
    step = power / allowed
    while limit - allowed > 1:
        middle = (allowed + limit) // 2
        allowed, limit = (middle, limit) if allows(middle * step) else (allowed, middle)
    return float(allowed * step)

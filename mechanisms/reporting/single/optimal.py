"""The benchmarks that are linear programs over one receiver's menu."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import InputError, SolverError
from mechanisms.basics.settings import Settings
from mechanisms.model.game import Game
from mechanisms.model.response import obeyed, revealed
from mechanisms.model.solution import Solution, evaluated
from mechanisms.reporting.single.full_lp import full_lp
from mechanisms.reporting.single.hint import HintWantedError, Referee, seed
from mechanisms.reporting.single.margin import report_margins, robust_program
from mechanisms.reporting.single.program import MenuProgram

METHODS = ("lazy_lp", "full_lp")

_RUIN = 1e6
"""The largest loss that leaves the LP's tolerance room to see losses of size 1."""
_SMALL = 1_000
"""Payoffs up to which the full LP is quick enough to be a second attempt."""

Attempt = Callable[[], tuple[Floats, float]]
"""Returns schemes, and a proven bound on the sender's utility."""


def optimal_menu(game: Game, settings: Settings, method: str | None = None) -> Solution:
    attempts: list[tuple[str, Attempt]] = [("lazy_lp", partial(_lazy, game, truth=True))]
    if method == "full_lp" or game.receiver_payoffs.size <= _SMALL:
        attempts.insert(0 if method == "full_lp" else 1, ("full_lp", partial(full_lp, game)))
    return _best(game, [*attempts, ("capped_lp", partial(_capped, game, truth=True))], truth=True)


def known_types(game: Game, settings: Settings, method: str | None = None) -> Solution:
    attempts = [
        ("lazy_lp", partial(_lazy, game, truth=False)),
        ("capped_lp", partial(_capped, game, truth=False)),
    ]
    return _best(game, attempts, truth=False)


def menu_with_margin(game: Game, settings: Settings, margin: float) -> Solution:
    (view,) = game.viewpoints
    program = robust_program(view, margin, report_margins(view, margin, game.types))
    return _best(game, [("lazy_lp", partial(_maximize, game, program))], truth=True)


def _lazy(game: Game, *, truth: bool) -> tuple[Floats, float]:
    program = MenuProgram(game.viewpoints[0], truth=truth)
    program.on_pass = Referee(program)
    try:
        return _maximize(game, program)
    except HintWantedError:
        hinted = MenuProgram(game.viewpoints[0])
        hinted.latest = program.latest
        return _maximize(game, hinted, hint=True)


def _maximize(game: Game, program: MenuProgram, *, hint: bool = False) -> tuple[Floats, float]:
    # Weights that average 1 keep a rare type's costs above the solver's tolerance.
    count = len(game.types)
    try:
        if hint:
            seed(program, game.type_probabilities)
        schemes, bound = (
            program.maximize(count * game.type_probabilities),
            program.lp.proven_bound(),
        )
    except OutOfTimeError:
        if program.latest is None or program.gaps is not None:  # a margin cannot be mended
            raise
        schemes, bound = program.latest
    return schemes, program.view.sender_utility(bound / count)


def _capped(game: Game, *, truth: bool) -> tuple[Floats, float]:
    """Never recommend a ruinous action, and count a liar's ruin as smaller than it is.

    Both only restrict the sender, and they leave a program that double precision can solve.
    """
    (view,) = game.viewpoints
    payoffs = (
        -np.minimum(view.losses, _RUIN) / np.where(view.beliefs > 0, view.beliefs, 1)[..., None]
    )
    program = MenuProgram(replace(view, payoffs=payoffs), truth=truth)
    program.lp.set_bounds(program.menu[view.losses > _RUIN], 0.0, 0.0)
    return _maximize(game, program)[0], np.inf


def _best(game: Game, attempts: Iterable[tuple[str, Attempt]], *, truth: bool) -> Solution:
    """The first attempt nearly always meets its bound. Payoffs of wildly unequal size may not."""
    best: Solution | None = None
    faults: list[Exception] = []
    bounds: list[float] = []
    for method, attempt in attempts:
        try:
            schemes, proven = attempt()
        except (SolverError, InputError, OutOfTimeError) as error:
            if not isinstance(error, SolverError) and best is None and not faults:
                raise
            faults.append(error)
            continue
        menu = (revealed if truth else obeyed)(game.viewpoints[0], schemes)
        found = evaluated(game, menu, method, Settings())
        best = found if best is None or found.value > best.value else best
        bounds.append(proven)
        for bound in bounds:
            best = best.bounded(bound, game)
        if best.exact or clock.expired():
            break
    if best is None:
        raise SolverError(f"{faults[0]}. The payoffs may span too many powers of ten")
    return best

"""Whether a receiver lets rounding decide the ties that an optimal menu is made of."""

from collections.abc import Iterator
from copy import deepcopy

import numpy as np

from agents import Receiver, boundary
from mechanisms import Game, InputError, Menu, SolverError, solve
from mechanisms.basics import Floats
from mechanisms.model.games.multi_game import AnyGame

_NUDGE = 1e-13
"""A relative change in a chance: far above a float's rounding, and below any usual tolerance."""
_TRIALS = 4
"""Each direction is tried both ways, so one is nearly always enough to cross a tie."""
_VISIBLE = 0.01
"""A smooth rule changes an action's chance this much only with a slope of 1e11."""
_RECEIVERS_TRIED = 3
"""Of many. They share one rule, and each costs a solve."""


def check_ties(receiver: Receiver, game: AnyGame) -> None:
    """Nudge the optimal menu's chances, and fail if the receiver then behaves otherwise."""
    for alone in _single_games(game):
        try:
            menu = alone.fit_menu(solve(alone).menu)
        except (InputError, SolverError):  # there is no optimal menu to be misled by
            continue
        outcomes = np.array([_outcomes(receiver, alone, nudged) for nudged in _nudged(menu)])
        swings = np.ptp(outcomes, axis=0).max(axis=2)  # [type, state]
        if swings.max() > _VISIBLE:
            raise AssertionError(
                f"{type(receiver).__name__} lets rounding decide exact ties: it chooses otherwise "
                "when the optimal menu's chances change in their 13th digit, so what the sender "
                "earns from it is an accident. In place of `argmax`, use `best_report` and "
                "`best_response` from `agents`"
            )


def _single_games(game: AnyGame) -> list[Game]:
    """The game itself; or some of its many receivers, each alone with the sender."""
    if isinstance(game, Game):
        return [game]
    views = list(dict.fromkeys(game.viewpoints))[:_RECEIVERS_TRIED]
    return [Game(view.prior, view.sender_payoff, view.payoffs) for view in views]


def _nudged(menu: Menu) -> Iterator[Menu]:
    rng = np.random.default_rng(0)
    for _ in range(_TRIALS):
        step = _NUDGE * rng.uniform(-1, 1, menu.schemes.shape)
        for schemes in (menu.schemes * (1 + step), menu.schemes * (1 - step)):
            schemes /= schemes.sum(axis=2, keepdims=True)
            yield Menu(schemes if menu.reporting else schemes[0], direct=menu.direct)


def _outcomes(receiver: Receiver, game: Game, menu: Menu) -> Floats:
    """`[type, state, action]` chances, from a fresh copy that always has the same random draws."""
    (view,), fresh = game.viewpoints, deepcopy(receiver)
    boundary.started(fresh, view, np.random.default_rng(0))
    return boundary.checked_strategy(fresh, view, menu).outcomes(menu, view.payoffs.shape[2])

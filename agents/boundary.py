"""Checks on what an agent returns, so that a mistake is named where it is made."""

import numpy as np
from numpy.typing import ArrayLike

from agents.protocols import FOREVER, Population, Receiver, Sender
from mechanisms import InputError, Menu
from mechanisms.basics import Ints, checks, under
from mechanisms.playing import AnyGame, AnyMenu, Strategy, Viewpoint


def checked_hold(agent: Sender | Receiver | Population) -> float:
    hold = agent.hold
    if hold == FOREVER or (type(hold) is int and hold > 0):
        return hold
    return checks.whole(f"{type(agent).__name__}.hold", hold)


def checked_menu(sender: Sender, game: AnyGame, last: AnyMenu | None) -> AnyMenu:
    """The sender's next menu. If it is the same as `last`, that very object."""
    given = sender.commit()
    if last is not None and given is last:
        return last
    with under(f"{type(sender).__name__}.commit returned a bad "):
        menu = game.fit_menu(given)
    return last if last is not None and _same(menu, last) else menu


def _same(menu: AnyMenu, last: AnyMenu) -> bool:
    return (
        isinstance(menu, Menu)
        and isinstance(last, Menu)
        and menu.form == last.form
        and bool((menu.schemes == last.schemes).all())
    )


def checked_strategy(receiver: Receiver, view: Viewpoint, menu: Menu) -> Strategy:
    key, given = f"{type(receiver).__name__}.respond", receiver.respond(menu)
    if not isinstance(given, Strategy):
        raise InputError(
            f"{key}: returned {type(given).__name__}; return Strategy(reports, actions)"
        )
    types, _, actions = view.payoffs.shape
    reports, _, signals = menu.schemes.shape
    if np.ndim(given.reports) == 2:
        told: np.ndarray = checks.chances(
            f"{key}: reports", given.reports, types=types, reports=reports
        )
    else:
        told = _indices(f"{key}: reports [type]", given.reports, (types,), reports)
    if np.ndim(given.actions) == 4:
        shape = {"types": types, "reports": reports, "signals": signals, "actions": actions}
        return Strategy(told, checks.chances(f"{key}: actions", given.actions, **shape))
    done = _indices(f"{key}: actions [type, signal]", given.actions, (types, signals), actions)
    return Strategy(told, done)


def checked_types(population: Population, rounds: int, menu: AnyMenu, counts: Ints) -> Ints:
    """`[receiver, round]` types."""
    key, types = f"{type(population).__name__}.draw", np.asarray(population.draw(rounds, menu))
    if len(counts) == 1 and types.ndim < 2:
        return _indices(f"{key}: types [round]", types, (rounds,), counts[0])[None]
    types = _indices(f"{key}: types [round, receiver]", types, (rounds, len(counts)), counts.max())
    if (types >= counts).any():
        raise InputError(f"{key}: returned a type index that its receiver does not have")
    return np.ascontiguousarray(types.T)


def _indices(key: str, values: ArrayLike, shape: tuple[int, ...], count: int) -> Ints:
    array = np.asarray(values)
    if array.dtype.kind not in "iub" or array.shape != shape:
        raise InputError(
            f"{key}: are {array.dtype} of shape {array.shape}; return integers of shape {shape}"
        )
    array = array.astype(np.intp)
    if array.view(np.uintp).max() >= count:  # a negative index reads as a huge one
        raise InputError(f"{key}: run from {array.min()} to {array.max()}; use 0 to {count - 1}")
    return array

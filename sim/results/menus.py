"""The menus that an arm's sender held, as arrays that a folder can keep."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mechanisms import Menu
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame

MAX_CHANCES = 200_000
"""Kept for each arm: a few megabytes as a table. Past it, menus are kept at fewer points."""


def history(game: AnyGame, menus: Sequence[tuple[int, AnyMenu]]) -> dict[str, NDArray[Any]]:
    """Give columns with a row for each chance, of the first menu and of each new one.

    Of two recommendations for many receivers, only the second is listed.
    """
    changes = [pair for i, pair in enumerate(menus) if not i or pair[1] is not menus[i - 1][1]]
    each = max(sum(marginal.schemes.size for marginal in _distinct(menu)) for _, menu in changes)
    places = np.linspace(len(changes) - 1, 0, min(len(changes), MAX_CHANCES // each))
    rows: list[tuple[NDArray[Any], ...]] = []
    for rounds, menu in (changes[place] for place in np.unique(places.round().astype(int))):
        for marginal, receiver in _distinct(menu).items():
            first = int(game.many and marginal.direct)
            report, state, signal = np.indices(marginal.schemes[..., first:].shape).reshape(3, -1)
            reports = np.array(
                marginal.report_names(game.type_names[receiver]) if marginal.reporting else [""]
            )
            signals = np.array(marginal.signal_names(game.actions))[first:]
            who = np.full(len(state), game.receiver_names[receiver])
            cells = reports[report], np.array(game.states)[state], signals[signal]
            rows.append(
                (np.full(len(state), rounds), who, *cells, marginal.schemes[..., first:].ravel())
            )
    columns = map(np.concatenate, zip(*rows, strict=True))
    return dict(
        zip(("round", "receiver", "report", "state", "signal", "chance"), columns, strict=False)
    )


def _distinct(menu: AnyMenu) -> dict[Menu, int]:
    """Give each marginal menu, with the first of the copies that share it."""
    first: dict[Menu, int] = {}
    for receiver, marginal in enumerate(menu.marginals):
        first.setdefault(marginal.offered, receiver)
    return first

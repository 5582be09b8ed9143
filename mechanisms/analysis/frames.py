"""A strategy's schemes and posteriors, as DataFrames."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, rows_of
from mechanisms.basics.tables import frame
from mechanisms.model.games.game_base import AnyMenu, GameBase

if TYPE_CHECKING:
    import pandas as pd


def schemes(game: GameBase, menu: AnyMenu) -> "pd.DataFrame":
    """Receivers whose signals have other names get columns of their own."""
    offered = menu.marginals[0].offered
    if offered.options:
        options, states = zip(*product(offered.options, game.states), strict=True)
        chances = offered.schemes.reshape(len(states), -1)
        table = frame(chances, {"option": options, "state": states}, offered.signal_names(()))
        return table.rename_axis(columns="signal")
    names = [marginal.signal_names(game.actions) for marginal in menu.marginals]
    columns = {
        name: place
        for place, name in enumerate(dict.fromkeys(n for signals in names for n in signals))
    }
    blocks, index = [], []
    for who, types, marginal, signals in zip(
        game.receiver_names, game.type_names, menu.marginals, names, strict=True
    ):
        block = np.zeros((len(types), len(game.states), len(columns)))
        block[..., [columns[signal] for signal in signals]] = marginal.offered.schemes
        blocks.append(block.reshape(-1, len(columns)))
        index += [(who, kind, state) for kind in types for state in game.states]
    return frame(np.vstack(blocks), _levels(game, index, "state"), list(columns)).rename_axis(
        columns="signal"
    )


def posteriors(game: GameBase, menu: AnyMenu) -> "pd.DataFrame":
    rows: list[tuple[Any, ...]] = []
    index = []
    everyone = ((r, k) for r, count in enumerate(game.type_counts) for k in range(count))
    for receiver, kind, signals, chances, actions, beliefs in splits(game, menu, everyone):
        names = menu.marginals[receiver].signal_names(game.actions)
        who = game.receiver_names[receiver], game.type_names[receiver][kind]
        index += [(*who, names[signal]) for signal in signals]
        rows += zip(chances, [game.actions[a] for a in actions], *beliefs.T, strict=True)
    columns = ["chance", "action", *(f"P({state})" for state in game.states)]
    return frame(rows, _levels(game, index, "signal"), columns)


def splits(
    game: GameBase, menu: AnyMenu, wanted: Iterable[tuple[int, int]]
) -> Iterator[tuple[int, int, Ints, Floats, Ints, Floats]]:
    """Each wanted receiver and type; and its signals, their true chances, its actions and beliefs.

    A posterior is NaN if the type believed that the signal could not come.
    """
    plans = game.responses(menu, honest=True)
    for receiver, kind in wanted:
        view, marginal = game.viewpoints[receiver], menu.marginals[receiver]
        true, held = (rows_of(rows, [kind])[0] for rows in (view.state_chances, view.beliefs))
        scheme = marginal.schemes[plans[receiver].reports[kind]]
        sent = np.flatnonzero((true + held) @ scheme)
        joint = scheme[:, sent].T * held
        totals = joint.sum(axis=1, keepdims=True)
        beliefs = joint / np.where(totals > 0, totals, np.nan)
        yield (
            receiver,
            kind,
            sent,
            true @ scheme[:, sent],
            plans[receiver].actions[kind, sent],
            beliefs,
        )


def _levels(
    game: GameBase, index: list[tuple[str, str, str]], last: str
) -> dict[str, tuple[str, ...]]:
    levels = zip(("receiver", "type", last), zip(*index, strict=True), strict=True)
    return dict(list(levels)[not game.many :])

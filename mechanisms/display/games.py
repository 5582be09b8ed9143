"""A game as tables."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.basics.tables import MAX_COLUMNS, Table, tables_of
from mechanisms.basics.text import number
from mechanisms.display.rows import TABLE_LABEL, merged, number_table
from mechanisms.model.games.game_base import GameBase


@tables_of.register
def game_tables(game: GameBase) -> list[Table]:
    """The prior, the sender's payoffs, and each type's chance and payoffs."""
    prior = number_table("The prior", [], game.states, [([], game.prior)], 1)
    return [prior, *(_many(game) if game.many else _one(game))]


def _one(game: GameBase) -> Iterator[Table]:
    (view,), (types,), states = game.viewpoints, game.type_names, game.states

    def by_type(title: str, tables: Floats) -> Table:
        lines = (([types[k], states[s]], tables[k, s]) for k, s in np.ndindex(tables.shape[:2]))
        return number_table(
            title, ["type", "state"], game.actions, lines, len(types) * len(states), 6
        )

    def listed(names: Sequence[str], rows: Floats) -> Iterator[tuple[list[str], Floats]]:
        return (([name], row) for name, row in zip(names, rows, strict=True))

    has_beliefs = view.given_type is not None or view.held is not None
    columns = np.hstack([game.type_chances.T, *([view.beliefs] if has_beliefs else [])])
    heads = ["probability", *(f"belief in {state}" for state in states if has_beliefs)]
    yield number_table("The types", ["type"], heads, listed(types, columns), len(types))
    title = "The sender's payoff from each action"
    if view.sender_payoff.ndim == 3:
        yield by_type(title, view.sender_payoff)
    else:
        yield number_table(
            title, ["state"], game.actions, listed(states, view.sender_payoff), len(states), 6
        )
    yield by_type("The receiver's payoff from each action", view.payoffs)


def _many(game: Any) -> Iterator[Table]:
    tables = [
        np.column_stack([chances[: len(view.payoffs)], view.payoffs[..., 1] - view.payoffs[..., 0]])
        for chances, view in zip(game.type_chances, game.viewpoints, strict=True)
    ]
    keys = ((names, table.tobytes()) for names, table in zip(game.type_names, tables, strict=True))
    lines = [
        ([who, kind], row)
        for receiver, who in merged(game.receiver_names, keys, TABLE_LABEL).items()
        for kind, row in zip(game.type_names[receiver], tables[receiver], strict=True)
    ]
    drawn = (
        "independent"
        if game.profiles is None
        else f"drawn from {len(game.profiles.types):,} profiles"
    )
    title = f"The receivers' types ({drawn}), and their gain from {game.actions[1]!r} by state"
    yield number_table(
        title, ["receiver", "type"], ["probability", *game.states], lines, len(lines)
    )
    yield utility_table(game).trimmed()


def utility_table(game: Any, write: Callable[[float], str] = number) -> Table:
    """The sender's utility for many receivers, in the terms of a scenario file."""
    brief = partial(_brief, write=write)
    data = game.sender_utility.data(game.receiver_names) or {"kind": "a Python function"}
    rows = [[key, brief(value)] for key, value in data.items() if not _is_listing(value)]
    for entries in filter(_is_listing, data.values()):
        for entry in entries:
            terms = [f"{key} {brief(part)}" for key, part in entry.items() if key != "members"]
            rows.append([brief(entry["members"]), brief(terms)])
    return Table("The sender's utility", ["part", "value"], rows, 2)


def _is_listing(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _brief(value: Any, write: Callable[[float], str]) -> str:
    if not isinstance(value, list):
        return value if isinstance(value, str) else write(value)
    joint = "; " if value and isinstance(value[0], list) else ", "
    shown = (
        value
        if len(value) <= 2 * MAX_COLUMNS
        else [*value[:3], f"... ({len(value):,} in all) ...", value[-1]]
    )
    return joint.join(_brief(part, write) for part in shown)

"""A game from tidy tables: two with a row for each payoff, and a log of types and states."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError, suggestion
from mechanisms.inputs import labels
from mechanisms.inputs.labels import Axis
from mechanisms.inputs.levels import as_pandas
from mechanisms.inputs.names import few, folded, text
from mechanisms.inputs.tidy import Tidy

_MAY_BE_ABSENT = "count", "weight", "report", "state"


@dataclass(frozen=True)
class Columns:
    """The name of the column that has each role.

    Attributes:
        sender_value: of the sender's table, if it is not called like the receiver's `value`.
        count: how many times a row of the log came. It is looked for if `None`, and absent if "".
        weight: a row's sampling weight, which says nothing of the sample's size.
    """

    type: str = "type"
    state: str = "state"
    action: str = "action"
    value: str = "value"
    sender_value: str | None = None
    count: str | None = None
    weight: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any] | None) -> Self:
        """Check the `columns` that a user gives."""
        named = cls(**column_names(given, [field.name for field in fields(cls)]))
        of_log = [named.type, named.state, named.count, named.weight]
        for together in ([*named.keys, named.value], [*named.keys, named.sender_value], of_log):
            for name in filter(None, together):
                if together.count(name) > 1:
                    raise InputError(f"columns: {name!r} has two roles; give each role its column")
        return named

    @property
    def keys(self) -> list[str]:
        """Those that tell a payoff's row."""
        return [self.type, self.state, self.action]


def column_names(given: Mapping[str, Any] | None, roles: Sequence[str]) -> dict[str, str]:
    """Check a user's names for the columns of some `roles`. "" says that there is none."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError("columns: give a column's name for each role, as {'type': 'segment'}")
    for role, name in (given or {}).items():
        if role not in roles:
            turned = f"write it the other way round, as {name!r}: {role!r}"
            advice = turned if name in roles else suggestion(str(role), roles)
            raise InputError(f"columns: {role!r} is no role of a column; {advice}")
        if not isinstance(name, str) or not (name.strip() or role in _MAY_BE_ABSENT):
            raise InputError(f"columns.{role}: is {name!r}; give a column's name")
    return {role: name.strip() for role, name in (given or {}).items()}


def named_axes(receiver: Tidy, columns: Columns, orders: Sequence[Sequence[str]]) -> list[Axis]:
    """Name the types, states and actions by `orders`, or as the receiver's table first has them.

    Spellings that differ only in case or spacing are one name, unless rows would then repeat.
    """
    coded = [receiver.coded(column) for column in columns.keys]

    def distinct_rows(spelling: Any) -> int:
        ranks = [
            np.unique([spelling(text(cell)) for cell in cells], return_inverse=True)[1][codes]
            for codes, cells in coded
        ]
        return len(np.unique(np.ravel_multi_index(ranks, [len(cells) for _, cells in coded])))

    spelling = folded if distinct_rows(folded) == distinct_rows(str.strip) else str.strip
    axes = []
    for noun, (_, cells), order in zip(("type", "state", "action"), coded, orders, strict=True):
        first: dict[str, str] = {}
        for name in map(text, cells):
            first.setdefault(spelling(name), name.strip())
        axes.append(Axis(noun, checks.names(f"{noun}s", order, len(order), "") or first.values()))
    checks.game_size(*(len(axis.names) for axis in axes))
    return axes


def sender_payoff(table: Tidy, columns: Columns, axes: Sequence[Axis]) -> Floats:
    """Give `[state, action]` payoffs, or `[type, state, action]` if they differ by type."""
    value = columns.sender_value or columns.value
    if columns.type not in table:
        return pivoted(table, columns.keys[1:], value, axes[1:])
    payoff = pivoted(table, columns.keys, value, axes)
    return np.asarray(payoff[0]) if (payoff == payoff[0]).all() else payoff


def pivoted(table: Tidy, keys: Sequence[str], value: str, axes: Sequence[Axis]) -> Floats:
    """Give the array with an axis for each key. Each of its cells must have exactly one row."""
    shape = tuple(len(axis.names) for axis in axes)
    cells = np.ravel_multi_index(list(map(table.indices, keys, axes)), shape)
    values = table.numbers(value)

    def named(cell: int) -> str:
        pairs = zip(axes, np.unravel_index(cell, shape), strict=True)
        return ", ".join(f"{axis.noun} {axis.names[int(place)]!r}" for axis, place in pairs)

    counts = np.bincount(cells, minlength=int(np.prod(shape)))
    for cell in np.flatnonzero(counts > 1)[:1].tolist():
        first, second = np.flatnonzero(cells == cell)[:2].tolist()
        raise table.fault(
            second,
            f"repeats {named(cell)}, from {table.row(first)}; keep one. Tables give a game with "
            "one receiver, and call its column of types alike",
        )
    missing = np.flatnonzero(counts == 0).tolist()
    if missing:
        raise InputError(
            f"{table.key}: has no row for {named(missing[0])} ({len(missing):,} missing in all); "
            "add one, even if its value is 0, or mend a misspelt name"
        )
    return values[np.argsort(cells)].reshape(shape)


def given_chances(key: str, values: Any, axis: Axis, *, ordered: bool) -> Floats | None:
    """Check chances by name. A plain list will do only if the user has `ordered` the names."""
    if values is None:
        return None
    levels = labels.all_levels(values, [axis])
    if not ordered and not any(axis.count(level.labels) for level in levels if not level.is_list):
        raise InputError(
            f"{key}: give each probability under the name of its {axis.noun} ({few(axis.names)}), "
            f"or list their order in `{axis.noun}s`"
        )
    values = labels.chances(key, values, axis)
    return checks.chances(key, values, **{f"{axis.noun}s": len(axis.names)})


def refuse_long_format(key: str, table: Any) -> None:
    """Say where a tidy table belongs, if one was given for an array.

    It is known by the columns "state" and "action", or by two in which names repeat.
    """
    frame = as_pandas(table)
    if not labels.is_pandas(frame) or frame.ndim == 1:
        return
    words = frame.select_dtypes(exclude="number").map(lambda cell: str(cell)[:1].isalpha())
    repeating = sum(frame[name].duplicated().any() for name in words if words[name].all(axis=None))
    if repeating > 1 or {"state", "action"} <= {folded(text(name)) for name in frame}:
        raise InputError(
            f"{key}: looks like a table in long format, with a row for each payoff; build the game "
            "from such tables with `Game.from_tables`"
        )

"""Sequences of types and states, from lists, arrays and tables. A plain list needs no pandas."""

from collections.abc import Sequence, Set, Sized
from typing import Any, NamedTuple

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Ints
from mechanisms.basics.errors import InputError, under
from mechanisms.inputs import labels
from mechanisms.inputs.counts import SHARES, count_column, whole_counts
from mechanisms.inputs.names import Names, few, folded, listed
from mechanisms.inputs.tidy import Tidy, is_table

_MOST_COUNTED = 10**8
"""Types in a log whose counts are written out: 800 MB."""
_REMEDY = 'call such a column "count", or drop it. In a scenario, set `count_column` ("" for none)'


class Log(NamedTuple):
    """The `[round, column]` indices of types, and the `[round]` states if they were logged."""

    types: Ints
    states: Ints | None = None


def read_log(
    key: str,
    given: Any,
    columns: Sequence[str],
    names: Sequence[Names],
    states: Names | None = None,
    *,
    state_column: str | None = None,
    count: str | None = None,
) -> Log:
    """Read a sequence with a name or an index from each of `names` in every round.

    Args:
        columns: what a table calls the column for each of `names`.
        states: the names of the states, if a table's `state_column` is to be read too.
        state_column, count: a table's columns. Each is looked for if `None`, and absent if "".
    """
    if isinstance(given, str | Set) or not isinstance(given, Sized) or not len(given):
        raise InputError(f"{key}: give a list or a table, with at least one {names[0].noun}")
    given = listed(given) if hasattr(given, "to_pylist") and not is_table(given) else given
    given = _with_titles(given, columns, names[0]) if labels.is_pandas(given) else given
    if not is_table(given):
        sequences = zip(names, _transposed(key, given, columns), strict=True)
        return Log(np.column_stack([kind.indices(key, items) for kind, items in sequences]))
    table = Tidy.of(key, given)
    if state_column is None:
        spare = {"state", "states"} - set(map(folded, columns))
        state_column = next((name for name in table.header.names if folded(name) in spare), "")
    found = _columns_of(table, columns, [state_column, count or "count", SHARES])
    if count is None:
        count = count_column(table, [*found, state_column], _REMEDY, in_order=True)
    pairs = list(zip(found, names, strict=True))
    table = table.complete(dict(pairs) | {state_column if states else "": states, count: None})
    types = np.column_stack([table.indices(*pair, numbered=True) for pair in pairs])
    logged = table.indices(state_column, states, numbered=True) if states and state_column else None
    if not count:
        return Log(types, logged)
    counts = whole_counts(table, count, "give the number of rounds, and not their share")
    checks.whole(f"{key}: the sum of {count!r}", int(counts.sum()), 1, _MOST_COUNTED // len(names))
    repeats = counts.astype(np.intp)
    return Log(types.repeat(repeats, axis=0), None if logged is None else logged.repeat(repeats))


def _with_titles(given: Any, columns: Sequence[str], names: Names) -> Any:
    """Make a table of a Series of counts, and turn a frame whose rows are the `columns`."""
    wanted = Names("column", columns)
    if given.shape[1:] == (1,) == (len(columns),):
        given = given.iloc[:, 0]
    if given.ndim == 2:
        in_rows = not wanted.count(given.columns) and wanted.count(given.index[: len(columns)])
        return given.T if in_rows and len(columns) > 1 else given
    titled, first = wanted.count(given.index.names), given.index[0]
    by_name = titled or (isinstance(first, str) and names.matches(first))
    if given.name not in ("count", SHARES) and not (by_name and given.dtype.kind in "iuf"):
        return given
    if not titled and given.index.nlevels == len(columns) == 1:
        given = given.rename_axis(columns)
    return given.to_frame("count" if given.name is None else given.name)


def _columns_of(table: Tidy, columns: Sequence[str], others: Sequence[str]) -> Sequence[str]:
    """Find the `columns` by name. An only column needs none, and nor do numbered ones."""
    if all(column in table for column in columns):
        return columns
    taken = Names("column", others)
    header = [name for name in table.header.names if not taken.matches(name)]
    if len(header) == len(columns) == 1 or header == list(map(str, range(len(columns)))):
        return header
    missing = [column for column in columns if column not in table]
    raise InputError(f"{table.key}: has no column {few(missing)}, only {few(table.header.names)}")


def _transposed(key: str, rounds: Any, columns: Sequence[str]) -> Sequence[Any]:
    """Give each column of a sequence of rounds. An only column need not be in rows."""
    if isinstance(rounds, np.ndarray) and rounds.shape[1:] == (len(columns),):
        return list(rounds.T)
    if len(columns) == 1 and not isinstance(getattr(rounds, "iloc", rounds)[0], list | tuple):
        return [rounds]
    rows = list(rounds)
    for index, row in enumerate(rows):
        if not isinstance(row, list | tuple | str):
            with under(f"{key}[{index}]"):
                rows[index] = row = labels.split("", row, labels.Axis("receiver", columns), {})
        if isinstance(row, str) or len(row) != len(columns):
            raise InputError(
                f"{key}[{index}]: give a type for each receiver or copy, {len(columns)} in all"
            )
    return list(zip(*rows, strict=True))

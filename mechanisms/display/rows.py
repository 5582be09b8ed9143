"""Rows of numbers that fit on a screen, with equal ones merged."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.basics.naming import group_labels
from mechanisms.basics.tables import MAX_COLUMNS, MAX_ROWS, Table
from mechanisms.basics.text import number

PLOT_LABEL = 32
"""Characters for the names of a group, beside a plot."""
TABLE_LABEL = 240
"""The same in a table, which folds them over a few lines."""


def merged(
    names: Iterable[str], keys: Iterable[Hashable], width: int = PLOT_LABEL
) -> dict[int, str]:
    """The first of each group of equal keys, with a label of about `width` for its group."""
    firsts: dict[Hashable, int] = {}
    groups: dict[int, list[str]] = {}
    for place, (name, key) in enumerate(zip(names, keys, strict=True)):
        groups.setdefault(firsts.setdefault(key, place), []).append(name)
    return dict(zip(groups, group_labels(list(groups.values()), width), strict=True))


def merged_rows(
    receivers: Sequence[str],
    types: Sequence[Sequence[str]],
    tables: Sequence[Any],
    width: int = TABLE_LABEL,
) -> list[tuple[str, str, Floats]]:
    """Each receiver and type with its part of `[receiver][type]` tables. Equal ones are merged."""
    rounded = [np.round(table, 9) + 0.0 for table in tables]
    keys = ((tuple(names), table.tobytes()) for names, table in zip(types, rounded, strict=True))
    return [
        (who, kinds, np.asarray(tables[receiver][kind]))
        for receiver, who in merged(receivers, keys, width).items()
        for kind, kinds in merged(
            types[receiver], (row.tobytes() for row in rounded[receiver]), width
        ).items()
    ]


def number_table(
    title: str,
    labels: list[str],
    columns: Sequence[str],
    lines: Iterable[tuple[list[str], Floats]],
    total: int,
    digits: int = 4,
) -> Table:
    rows = [
        [*names, *(number(value, digits) for value in values[:MAX_COLUMNS])]
        for names, values in islice(lines, MAX_ROWS)
    ]
    note = f"First {MAX_COLUMNS} of {len(columns):,} columns." * (len(columns) > MAX_COLUMNS)
    return Table(title, [*labels, *columns[:MAX_COLUMNS]], rows, len(labels), note).trimmed(
        total=total
    )

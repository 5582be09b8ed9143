"""How many times each row of a log came. The rule is the same for a game, a replay and a sample.

A column "count" says so. In a table that has each combination once, so does the one column that
`groupby` or `value_counts` adds. Any other column that may be a count is refused until it is named.
"""

import math
import re
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError
from mechanisms.inputs.names import Names, folded, text
from mechanisms.inputs.tidy import Tidy

SHARES = "proportion"
"""What `value_counts(normalize=True)` calls its column."""
_FROM_PANDAS = "size", "0", SHARES
_LIKE_COUNTS = "n", "counts", "freq", "frequency", "cases", "size", "weight", "weights", SHARES
"""What pandas, R and Stata call such a column."""
_ORDINAL = re.compile(
    r"|unnamed: 0|(.*[ _])?(id|index|row|round|t|time|timestamp|date|day|week|month|year)"
)
"""Columns that say which row it is, or when it came."""
_AMOUNT = re.compile(r"(?:\d[\d\s,']{0,30})?\.?\d+(?:,\d+)?(?:[eE][-+]?\d+)?\s*%?")
_ROWS_SEEN = 10_000
"""A log that has no row twice among so many is taken for a table of counts."""
_LARGEST_SAMPLE = 10**7
"""Up to it, a float tells a fraction's denominator."""


def count_column(
    log: Tidy, keys: Sequence[str], remedy: str, *, weight: str = "", in_order: bool = False
) -> str:
    """Find the column of counts beside the `keys` and the `weight`, or give "" if there is none.

    If the rows are played `in_order`, a column that goes up in steps of 1 only numbers them.
    """
    taken = Names("column", [*keys, weight])
    others = {name: at for at, name in enumerate(log.header.names) if not taken.matches(name)}
    if "count" in map(folded, others):
        return "count"
    head, places = log.frame.head(_ROWS_SEEN), [log.place(key) for key in keys if key in log]
    is_summary = not head.iloc[:, places].duplicated().any()
    for name, place in others.items():
        if folded(name) not in _LIKE_COUNTS and not (is_summary and len(log) > 1):
            continue
        cells = [text(cell).strip() for cell in head.iloc[:, place]]
        if not any(map(_AMOUNT.fullmatch, cells)):
            continue
        if is_summary and len(others) == 1 and name in _FROM_PANDAS:
            return name
        if not _ORDINAL.fullmatch(folded(name)) and not (in_order and _numbers_rows(cells)):
            raise InputError(f"{log.key}: {name!r} may say how often each row came; {remedy}")
    return ""


def _numbers_rows(cells: list[str]) -> bool:
    """Tell whether they count up. Two cells do so too often by chance, unless from 0 or 1."""
    first = int(cells[0]) if cells[0].isdecimal() else 0
    counted = [str(first + row) for row in range(len(cells))]
    return cells == counted and (len(cells) > 2 or first < 2)


def amounts(log: Tidy, column: str) -> Floats:
    """Read a column of weights or counts."""
    values = log.numbers(column)
    for row in np.flatnonzero(values < 0)[:1].tolist():
        raise log.fault(row, f"has {values[row]:g} in column {column!r}; give 0 or more")
    if not values.any():
        raise InputError(f"{log.key}: every row has a count or a weight of 0; give it more")
    return values


def whole_counts(log: Tidy, column: str, remedy: str) -> Floats:
    counts = amounts(log, column)
    for row in np.flatnonzero(counts % 1)[:1].tolist():
        raise log.fault(row, f"has {counts[row]:g} in column {column!r}, no whole number; {remedy}")
    return counts


def least_sample(shares: Floats) -> int:
    """Give the fewest observations that can have these shares."""
    fractions = (Fraction(share).limit_denominator(_LARGEST_SAMPLE) for share in set(shares))
    return min(math.lcm(*(fraction.denominator for fraction in fractions)), _LARGEST_SAMPLE)

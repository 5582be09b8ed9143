"""How many times each row of a log came. The rule is the same for a game, a replay and a sample.

A column "count" says so. In a table that has each combination once, so does the one column that
`groupby` or `value_counts` adds. Any other column that may be a count is refused until it is named.
"""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError
from mechanisms.inputs.names import Names, folded, text
from mechanisms.inputs.tidy import Tidy

SHARES = "proportion"
"""What `value_counts(normalize=True)` calls its column."""
_FROM_PANDAS = "size", "0", SHARES
_LIKE_WEIGHTS = re.compile(r"(.*[ _.])?(weights?|wt)")
_LIKE_COUNTS = re.compile(
    r"0|n|nobs|cases|size|tally|proportion|(.*[ _.])?(counts?|freq|frequency)(\(.*\))?|"
    + _LIKE_WEIGHTS.pattern
)
"""What pandas, R, Stata and people call such a column."""
_ORDINAL = re.compile(
    r"|unnamed: 0|(.*[ _])?(id|index|row|round|t|time|timestamp|date|day|week|month|year)"
)
"""Columns that say which row it is, or when it came."""
_GROUPING_MARK = re.compile(r"[\s,.'](?=\d{3}(?!\d))")
_ROWS_SEEN = 10_000
"""A log that has no row twice among so many is taken for a table of counts."""
_CELLS_SEEN = 200
"""Enough to tell what a column holds."""
_OLDEST_YEAR = 1900
"""Larger numbers under such a title are taken for dates or ids."""
_CROSSED = 2 / 3
"""A table with this share of all combinations is grouped. A column of ids gives at most 1/2."""
_LARGEST_SAMPLE = 10**7
"""Up to it, a float tells a fraction's denominator."""


def count_column(
    log: Tidy, keys: Sequence[str], remedy: str, *, weight: str = "", in_order: bool = False
) -> str:
    """Find the column of counts beside the `keys` and the `weight`, or give "" if there is none.

    Rows that are played `in_order` have no weights, and may be numbered under any title.
    """
    taken = Names("column", [*keys, weight])
    others = {name: at for at, name in enumerate(log.header.names) if not taken.matches(name)}
    if "count" in map(folded, others):
        for name in () if in_order else filter(_LIKE_WEIGHTS.fullmatch, map(folded, others)):
            raise InputError(f"{log.key}: {name!r} may weight its counts; {remedy}")
        return "count"
    if not others or {"replication", "round"} <= set(others):  # the latter is a run's own log
        return ""
    head, places = log.frame.head(_ROWS_SEEN), [log.place(key) for key in keys if key in log]
    suspects, groups = {}, list(places)
    for name, place in others.items():
        values = np.array([_amount(cell) for cell in head.iloc[:_CELLS_SEEN, place]])
        leads = place < max(places, default=0)
        if np.isnan(values).all() or _orders_rows(name, values, leads, in_order):
            groups.append(place)
        elif not (values < 0).any():
            suspects[name] = values[~np.isnan(values)]
    is_summary = bool(suspects) and not head.iloc[:, places].duplicated().any()
    is_crossed = bool(suspects) and not is_summary and _is_crossed(head, places, groups)
    for name, values in suspects.items():
        is_alone = len(suspects if is_crossed else others) == 1
        if name in _FROM_PANDAS and (is_summary or is_crossed) and is_alone:
            return name
        are_shares = np.isclose(values.sum(), [1, 100], rtol=0.02).any()
        may_count = not in_order or are_shares or not (values % 1).any()
        if _LIKE_COUNTS.fullmatch(folded(name)) or (may_count and (is_summary or is_crossed)):
            raise InputError(f"{log.key}: {name!r} may say how often each row came; {remedy}")
    return ""


def _amount(cell: object) -> float:
    """Read a cell as the count that it may be, so that 1.250 is 1250, or else give NaN."""
    written = _GROUPING_MARK.sub("", text(cell)) if isinstance(cell, str) else text(cell)
    try:
        value = float(written.replace(",", ".").strip(" %"))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _orders_rows(name: str, values: Floats, leads: bool, in_order: bool) -> bool:
    """Tell whether a column dates or numbers the rows. `groupby` puts no count before its keys."""
    steps, is_long = np.diff(values), len(values) > 10
    if _ORDINAL.fullmatch(folded(name)):
        is_sorted = (steps == 1).all() or (len(values) > 3 and (steps >= 0).all())
        return leads or bool(is_sorted) or values.min() > _OLDEST_YEAR
    return in_order and bool((steps == 1).all()) and (is_long or (leads and values[0] < 2))


def _is_crossed(head: Any, keys: list[int], groups: list[int]) -> bool:
    """Tell whether it has most combinations of the `groups` once, as by day and type."""
    if len(groups) == len(keys) or head.iloc[:, keys].nunique().max() < 2:
        return False
    grouped = head.iloc[:, groups].astype(str)
    combinations = math.prod(grouped.nunique().tolist())
    return len(head) >= _CROSSED * combinations and not grouped.duplicated().any()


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

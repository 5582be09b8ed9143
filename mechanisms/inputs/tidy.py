"""Tidy tables, which have a row for each observation and a column for each variable."""

import warnings
from collections.abc import Mapping
from copy import copy
from decimal import Decimal
from numbers import Real
from typing import Any, Self

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Bools, Floats, Ints
from mechanisms.basics.errors import InputError
from mechanisms.inputs.levels import is_pandas, is_record
from mechanisms.inputs.names import Names, factorized, few, folded, is_blank, text

_GAPS = "na", "n/a", "#n/a", "nan", "null", "."
"""How R, spreadsheets, databases and Stata write a missing value."""


def is_table(values: Any) -> bool:
    """Tell whether it is a DataFrame, an Arrow table, a dict of columns or a list of records."""
    if isinstance(values, list | tuple):
        return bool(values) and (is_record(values[0]) or is_pandas(values[0]))
    if isinstance(values, np.ndarray):
        return values.dtype.names is not None
    has_columns = hasattr(values, "columns") and not (is_pandas(values) and values.ndim == 1)
    return has_columns or isinstance(values, Mapping | Tidy)


class Tidy:
    """A DataFrame whose columns are read as names or as numbers. Each fault is named by its row.

    Attributes:
        key: what messages call the table.
        header: the columns' names.
        dropped: how many incomplete rows were left out.
    """

    dropped = 0
    _drops_incomplete = False

    def __init__(self, key: str, frame: Any) -> None:
        self.key, self.frame = key, frame
        self.header = Names("column", (text(column).strip() for column in frame.columns))

    @staticmethod
    def of(key: str, table: Any, unnamed: str = "value") -> "Tidy":
        """Read any table, or a Series, which is the column `unnamed` if it has no name.

        The named levels of an index count as columns, as `groupby` and `value_counts` leave them.
        """
        import pandas as pd

        if isinstance(table, Tidy):
            return table
        if isinstance(table, pd.Series):
            table = table.to_frame(unnamed if table.name is None else table.name)
        if not is_table(table):
            raise InputError(f"{key}: is not a table with named columns; give a DataFrame")
        try:
            frame = table.to_pandas() if hasattr(table, "to_pandas") else pd.DataFrame(table)
        except (TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{key}: give columns of one length ({error})") from None
        if frame.empty:
            raise InputError(f"{key}: give a table with at least one row")
        while frame.columns.nlevels > 1 and len(frame.columns.unique(0)) == 1:  # as from `pivot`
            frame = frame.droplevel(0, axis="columns")
        levels = [name for name in frame.index.names if name and name not in frame.columns]
        return Tidy(key, frame.reset_index(levels).set_axis(frame.index) if levels else frame)

    def cleaning(self, skip_rows: int, drop_incomplete: bool) -> Self:
        """Skip the first rows of a log, and note whether `complete` may drop others."""
        self._drops_incomplete |= checks.flag("drop_incomplete", drop_incomplete)
        if checks.whole("skip_rows", skip_rows, least=0) and skip_rows >= len(self):
            raise InputError(f"{self.key}: has no rows beyond `skip_rows`; skip fewer")
        self.frame = self.frame.iloc[skip_rows:]
        return self

    def complete(self, columns: Mapping[str, Names | None]) -> Self:
        """Drop the rows with a gap in these columns, if that was asked for. A name is no gap."""
        if not self._drops_incomplete:
            return self
        incomplete = np.zeros(len(self), bool)
        for column in filter(None, columns):
            incomplete |= self.gaps(column, columns[column])
        table = copy(self)
        table.frame, table.dropped = self.frame[~incomplete], int(incomplete.sum())
        if not len(table):
            raise InputError(f"{self.key}: has no row that is complete in {few(list(columns))}")
        if table.dropped:
            news = f"dropped {table.dropped:,} of {len(self):,} rows, which are incomplete"
            warnings.warn(f"{self.key}: {news}", stacklevel=1)
        return table

    def gaps(self, column: str, names: Names | None) -> Bools:
        """Tell which rows have nothing in a column, or a word for that which is no name."""

        def is_gap(cell: object) -> bool:
            is_name = names is not None and names.matches(cell)
            return is_blank(cell) or (folded(text(cell)) in _GAPS and not is_name)

        codes, distinct = factorized(self.cells(column))
        return np.array(list(map(is_gap, distinct)))[codes]

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, column: str) -> bool:
        return bool(self.header.matches(column))

    def row(self, index: int) -> str:
        """Give what messages call a row."""
        return f"row {text(self.frame.index[index])}"

    def fault(self, index: int, problem: str) -> InputError:
        return InputError(f"{self.key}: {self.row(index)}: {problem}")

    def place(self, column: str) -> int:
        places = self.header.matches(column)
        if not places:
            apart = ' (its values as "sender_value")' if self.key.startswith("sender") else ""
            raise InputError(
                f"{self.key}: has no column {column!r}, only {few(self.header.names)}; rename "
                f"yours, or name it in `columns`{apart}"
            )
        if len(places) > 1:
            raise InputError(
                f"{self.key}: has {len(places)} columns named {column!r}; rename all but one"
            )
        return places[0]

    def cells(self, column: str) -> Any:
        """Give a column as a Series."""
        return self.frame.iloc[:, self.place(column)]

    def coded(self, column: str) -> tuple[Ints, list[Any]]:
        """Give a code for each row, and the distinct cells that the codes point to."""
        codes, distinct = factorized(self.cells(column))
        for code, cell in enumerate(distinct):
            if is_blank(cell):
                problem = f"has nothing in column {column!r}; fill it in, or delete the row"
                problem += " (a log takes `drop_incomplete`)"
                raise self.fault(int(np.argmax(codes == code)), problem)
        return codes, distinct

    def indices(self, column: str, names: Names, *, numbered: bool = False) -> Ints:
        """Give the index of each row's name. If `numbered`, a cell may be an index itself."""
        codes, distinct = self.coded(column)
        found = names.by_name_or_index(distinct) if numbered else names.by_name(distinct)
        if None in found:
            code = found.index(None)
            first, *others = np.flatnonzero(codes == code).tolist()
            hint = "" if first or others else " (a log takes `skip_rows`, for a survey's questions)"
            raise self.fault(first, names.problem(distinct[code]) + hint)
        return np.array(found, np.intp)[codes]

    def numbers(self, column: str) -> Floats:
        values = self._numbers(column)
        for index in np.flatnonzero(~(np.abs(values) <= checks.MAX_MAGNITUDE))[:1].tolist():
            found = "nothing" if np.isnan(values[index]) else f"{values[index]:g}"
            raise self.fault(
                index,
                f"has {found} in column {column!r}; give a finite number of size at most "
                f"{checks.MAX_MAGNITUDE:g}",
            )
        return values

    def _numbers(self, column: str) -> Floats:
        """Give NaN for each gap. Text is refused, since "1.234" has two readings."""
        cells = self.cells(column)
        for index, cell in enumerate(() if cells.dtype.kind in "biuf" else cells):
            if not isinstance(cell, Real | Decimal) and not checks.is_missing(cell):
                raise self.fault(
                    index,
                    f"has {cell!r:.60} in column {column!r}, which is not a number; convert the "
                    "column (`pandas.read_csv` takes `decimal` and `thousands`)",
                )
        return np.asarray(cells.to_numpy(float, na_value=np.nan))

"""The one reader of CSV files, whatever their delimiter and their title."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.errors import InputError, under
from mechanisms.inputs.files import UNDECODED, decode
from mechanisms.inputs.names import Names
from mechanisms.inputs.numerals import read_numbers
from mechanisms.inputs.tidy import Tidy

_DELIMITERS = ",;\t|"
_TITLE_LINES = 100
"""Searched for the header: longer than any title, and quick on a file that has none."""
_LONGEST_HEADER = 100_000
"""Characters. The `csv` module refuses a longer cell."""
_SET_ENCODING = "is not UTF-8 text; set `encoding`, or save the file as UTF-8"


class CsvTable(Tidy):
    """A table whose cells are text, and whose rows are known by their lines.

    Its header is the first line that has the most of the `columns`. Empty rows are left out.
    """

    def __init__(
        self,
        key: str,
        data: bytes,
        columns: Sequence[str],
        encoding: str | None = None,
        decimal: str | None = None,
        skip_rows: int = 0,
        drop_incomplete: bool = False,
    ) -> None:
        import pandas as pd

        with under(f"{key}: "):
            wanted = Names("", columns)
            lines = decode(data, encoding).split("\n", _TITLE_LINES)
            start, self._delimiter, header = _header(lines[:_TITLE_LINES], wanted)
            self._title = [_cells(line, self._delimiter) for line in lines[:start]]
            self._body, self._decimal = "\n".join(lines[start:]), decimal
            _check_rows(self._body, self._delimiter, len(header), start + 1)
            self._lines = pd.read_csv(
                io.BytesIO(self._body.encode()),
                sep=self._delimiter,
                header=None,
                usecols=range(len(header)),
                dtype={
                    at: "category" if wanted.matches(title) else "str"
                    for at, title in enumerate(header)
                },
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        super().__init__(key, self._lines[1:].set_axis(header, axis="columns"))
        self.cleaning(skip_rows, drop_incomplete)
        empty = self.frame
        for place in range(len(header)):
            empty = empty[empty.iloc[:, place].str.strip() == ""]
        if len(empty):
            self.frame = self.frame.drop(empty.index)
        if self.frame.empty:
            raise InputError(f"{key}: line {start + 1}: has no rows under this header; add one")

    def row(self, index: int) -> str:
        above = self._lines[: self.frame.index[index]]
        breaks = "".join(above.to_numpy().ravel()).count("\n")  # in quoted cells
        return f"line {len(self._title) + len(above) + breaks + 1}"

    def coded(self, column: str) -> tuple[Ints, list[Any]]:
        codes, distinct = super().coded(column)
        for code, cell in enumerate(distinct):
            if UNDECODED in cell:
                raise self.fault(int(np.argmax(codes == code)), _SET_ENCODING)
        return codes, distinct

    def indices(self, column: str, names: Names, *, numbered: bool = False) -> Ints:
        place, width = self.place(column), len(list(filter(None, self.header.names)))
        for line, cells in enumerate(self._title, 1):
            if len(cells) >= width and names.count(cells[place : place + 1]):
                raise InputError(f"{self.key}: line {line}: is above the header; move it below")
        return super().indices(column, names)

    def _numbers(self, column: str) -> Floats:
        codes, distinct = self.coded(column)
        self._refuse_split_numbers(self.place(column))

        def fault(cell: str, problem: str) -> InputError:
            index = int(np.argmax(codes == distinct.index(cell)))
            return self.fault(index, f"has {cell[:60]!r} in {column!r}, {problem}")

        return np.array(read_numbers(distinct, self._decimal, fault))[codes]

    def _refuse_split_numbers(self, place: int) -> None:
        """Between commas, 1,5 with no quotes spills into the next column, which may be blank."""
        if self._delimiter != "," or place + 1 == len(self.header.names):
            return
        joined = self.frame.iloc[:, place].str.cat(self.frame.iloc[:, place + 1], sep=",")
        suspects = np.flatnonzero(joined.str.match(r"[^.,]*,\d"))
        if not len(suspects):
            return
        unquoted = re.sub(r'(?m)(^|,) *"(?:[^"]++|"")*+"', r"\1", self._body)
        commas = np.array([row.count(",") for row in unquoted.split("\n")])[self.frame.index]
        for index in suspects[commas[suspects] > commas.min()][:1]:
            raise self.fault(
                index,
                f"has more cells than other lines, so {joined.iloc[index][:60]!r} may be one "
                "number; put quotes around it if so, or else give all lines as many cells",
            )


def _cells(line: str, delimiter: str) -> list[str]:
    reader = csv.reader([line[:_LONGEST_HEADER]], delimiter=delimiter, skipinitialspace=True)
    return next(reader, [])


def _header(lines: list[str], wanted: Names) -> tuple[int, str, list[str]]:
    """Find the header's place among the lines, its delimiter, and its cells."""

    def merit(split: tuple[int, str, list[str]]) -> tuple[int, int, int]:
        place, _, cells = split
        found = len(set(wanted.by_name(cells)) - {None})
        return found, -place if found else 0, len(cells)

    splits = [
        (at, mark, _cells(line, mark)) for at, line in enumerate(lines) for mark in _DELIMITERS
    ]
    place, delimiter, cells = max(splits, key=merit)
    if not wanted.count(cells):
        advice = f"it {_SET_ENCODING}" if UNDECODED in lines[place] else "add it, or name yours"
        present = [cell[:40] for cell in cells[:12]]
        raise InputError(
            f"line {place + 1}: has no column {wanted.names[0]!r}, only {present}; {advice}"
        )
    return place, delimiter, cells


def _check_rows(body: str, delimiter: str, width: int, first_line: int) -> None:
    """Refuse extra cells and stray quotes, by which pandas would drop a cell or swallow a row."""
    mark = re.escape(delimiter)
    cell = rf' *+(?:"(?:[^"]++|"")*+" *+|(?!")[^{mark}\n]*+)'
    spare = rf'(?:{mark}|[^\S\n]|"")'  # empty cells at the end
    row = rf"{cell}(?:{mark}{cell}){{0,{width - 1}}}+{spare}*+(?:\n|\Z)"
    sound = re.match(f"(?:{row})*+", body)
    assert sound is not None
    if sound.end() < len(body):
        line = first_line + body.count("\n", 0, sound.end())
        cells = len(_cells(body[sound.end() :].partition("\n")[0], delimiter))
        if cells > width:
            raise InputError(
                f"line {line}: has {cells} cells and the header {width}; put quotes around a cell "
                "that holds the delimiter"
            )
        raise InputError(f"line {line}: is not valid CSV; check its quotes")

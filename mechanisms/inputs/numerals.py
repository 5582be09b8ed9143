"""Numbers as people and spreadsheets write them in a CSV file, with either decimal mark.

"1.234" and "1,234" are each a little over 1 in some countries, and over 1,000 in others. Such a
cell is read only if the user names the decimal mark, or if another cell of its column uses the
same character in a way that has one reading, as "0,5" and "1,234.5" do the comma.
"""

import math
import re
from collections.abc import Callable, Sequence

from mechanisms.basics.errors import InputError

_MARKS = {".": "point", ",": "comma"}
_CURRENCY = "[$€£¥₹]"
_SIGNED = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY}?) ?(?P<late_sign>[-+]?)(?P<body>[\d.,].*?)"
    rf" ?(?P<after>{_CURRENCY}|%|)"
)
_UNSIGNED = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[{other} '\u2019])\d{{3}}(?:(?P=group)\d{{3}})*)"
        rf"(?:[{mark}](?P<part>\d*))?(?:[eE](?P<power>[-+]?\d+))?"
    )
    for mark, other in (".,", ",.")
}
_SPACE = re.compile(r"[^\S\t\n\r]")
"""Such as the no-break space with which French groups digits."""
_FRACTION = re.compile(r"(\d+) ?/ ?(0*[1-9]\d*)")
_LONGEST = 400
"""Characters: any float that is written out in full."""


def read_numbers(
    cells: Sequence[str], decimal: str | None, fault: Callable[[str, str], InputError]
) -> list[float]:
    """Give the value of each distinct cell of one column. `fault` takes a cell and its problem."""
    readings = {cell: _readings(cell) for cell in cells}
    witnesses: dict[str, str] = {}  # for each mark, a cell that can be read by it alone
    shown: set[str] = set()  # the characters of such cells
    for cell, values in readings.items():
        if not values:
            raise fault(cell, "which is not a number; write one such as -1.5, 1/3 or 25%")
        if decimal is not None and decimal not in values:
            raise fault(cell, f'which does not go with `decimal = "{decimal}"`; mend one of them')
        if len(values) == 1:
            witnesses.setdefault(next(iter(values)), cell)
            shown.update(cell)
        if len(witnesses) > 1:
            mark, other = next(iter(witnesses.items()))
            raise fault(cell, f"but {other!r} has a decimal {_MARKS[mark]}; write them alike")
    if decimal is None:
        for cell, values in readings.items():
            if len(set(values.values())) > 1 and not shown & set(cell) & set(_MARKS):
                raise fault(
                    cell,
                    f"which is {values['.']:g} with a decimal point, and {values[',']:g} with a "
                    'decimal comma; set `decimal` to "." or ","',
                )
    mark = decimal or next(iter(witnesses), ".")
    return [values[mark] for values in readings.values()]


def _readings(cell: str) -> dict[str, float]:
    """Give its value under each decimal mark that can read it."""
    text = _SPACE.sub(" ", cell)
    text = text.strip().removeprefix("'").replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = f"-{text[1:-1]}"
    parts = _SIGNED.fullmatch(text) if len(text) <= _LONGEST else None
    if parts is None or (parts["sign"] and parts["late_sign"]):
        return {}
    sign = -1 if "-" in (parts["sign"], parts["late_sign"]) else 1
    shift = 2 if parts["after"] == "%" else 0
    values = {mark: _unsigned(parts["body"], mark, shift) for mark in _MARKS}
    return {mark: sign * value for mark, value in values.items() if not math.isnan(value)}


def _unsigned(text: str, mark: str, shift: int) -> float:
    """Give the number over 10^shift, rounded once, or NaN if this mark cannot read it."""
    fraction = _FRACTION.fullmatch(text)
    if fraction:
        return float(fraction[1]) / (float(fraction[2]) * 10.0**shift)
    parts = _UNSIGNED[mark].fullmatch(text)
    if parts is None or not (parts["whole"] or parts["part"]):
        return math.nan
    if parts["group"] and parts["power"]:
        return math.nan
    whole = parts["whole"].replace(parts["group"] or "", "")
    power = int(parts["power"] or 0) - shift
    return float(f"{whole}.{parts['part'] or 0}e{power}")

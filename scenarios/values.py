"""The single values of a scenario file: numbers, names and keywords, and tables of them."""

import math
import re
from contextlib import suppress
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, WrapValidator


def parse_number(value: object) -> float:
    """Read a number, or text such as "0.25", "1/4" or "25%"."""
    with suppress(ValueError, ZeroDivisionError, OverflowError):
        number = float(value) if isinstance(value, int | float) else math.nan
        if isinstance(value, str):
            text = value.strip().replace("\N{MINUS SIGN}", "-")
            top, slash, bottom = text.removesuffix("%").partition("/")
            number = float(top) / float(bottom if slash else 1) / (100 if text.endswith("%") else 1)
        if math.isfinite(number) and not isinstance(value, bool):
            return number
    raise ValueError(
        f'is {shown(value)}; give a finite number, such as 0.25, "1/4" or "25%", with a decimal '
        "point and no comma"
    )


def is_share(value: object) -> bool:
    """Tell whether it is text for a part of a whole: a percentage, or a fraction of at most 1."""
    if not isinstance(value, str):
        return False
    return value.strip().endswith("%") or ("/" in value and 0 < parse_number(value) <= 1)


def whole(value: object) -> int:
    if is_share(value):
        raise ValueError(f"is {shown(value)}, which is a share; give a whole number")
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 100:
        return int(value)
    with suppress(ValueError):
        if parse_number(value).is_integer():
            return int(parse_number(value))
    raise ValueError(f"is {shown(value)}; give a whole number, with no comma")


def _quorum(value: object) -> int | str:
    """Read a number of votes. A share stays text, for the game to apply to its voters."""
    if re.fullmatch(r"1\.0*", str(value).strip()):
        raise ValueError('is 1.0, which may be a share; write 1 for one vote, or "100%" for all')
    wanted = 'a whole number, a share in quotes, such as "60%" or "2/3"'
    return str(value) if is_share(value) else _whole_or("majority", wanted, value)


def _whole_or(word: str, wanted: str, value: object) -> int | str:
    try:
        return word if _keyword(value) == word else whole(value)
    except ValueError:
        raise ValueError(f'is {shown(value)}; give {wanted}, or "{word}"') from None


def numbers(value: object) -> Any:
    """Read a number, or lists and tables of them. Depth and keys are checked against the game."""
    if isinstance(value, dict):
        return {key: numbers(part) for key, part in value.items()}
    return [numbers(part) for part in value] if isinstance(value, list) else parse_number(value)


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError(f"is {shown(value)}; give a name in quotes")
    return _text(str(value).strip())


def _text(value: str) -> str:
    if value != value.encode(errors="ignore").decode():
        raise ValueError("holds half of a surrogate pair; write whole characters")
    return value


def _rounds(value: object) -> Any:
    """Read names, perhaps in rows. A row may be a table, whose other columns hold anything."""
    if isinstance(value, list):
        return [part if type(part) is str else _rounds(part) for part in value]
    return value if isinstance(value, dict) else _name(value)


def _keyword(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _distributions(value: object) -> Any:
    if isinstance(value, str) and _keyword(value) != "any":
        raise ValueError(f'is {shown(value)}; give a list of distributions, or "any"')
    return "any" if isinstance(value, str) else numbers(value)


def shown(value: object) -> str:
    text = repr(value)
    return text if len(text) < 60 else text[:56] + " ..."


Number = Annotated[float, BeforeValidator(parse_number)]
Numbers = Annotated[Any, BeforeValidator(numbers)]
Distributions = Annotated[Any, BeforeValidator(_distributions)]
_AS_IS = PlainSerializer(lambda value: value)
ByName = WrapValidator(
    lambda value, as_list: numbers(value) if isinstance(value, dict) else as_list(value)
)
Row = Annotated[list[Number], ByName, _AS_IS]
Table = Annotated[list[Row], ByName, _AS_IS]
Whole = Annotated[int, BeforeValidator(whole)]
Name = Annotated[str, BeforeValidator(_name)]
Text = Annotated[str, AfterValidator(_text)]
Keyword = BeforeValidator(_keyword)
Quorum = Annotated[int | str, BeforeValidator(_quorum)]
Schedule = Annotated[
    int | str, BeforeValidator(lambda v: _whole_or("doubling", "a number of rounds", v))
]
Stay = Annotated[
    float | str,
    BeforeValidator(
        lambda v: "forever" if _keyword(v) in ("forever", math.inf) else parse_number(v)
    ),
]
Rounds = Annotated[Any, BeforeValidator(_rounds)]

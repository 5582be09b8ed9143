"""The single values of a scenario file: numbers, names and keywords, and tables of them."""

import math
import re
from contextlib import suppress
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, WrapValidator


def parse_number(value: object) -> float:
    hint = 'give a finite number, such as 0.25, "1/4" or "25%"'
    try:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise TypeError
        if isinstance(value, str):
            text = value.strip().replace("\N{MINUS SIGN}", "-")
            top, slash, bottom = text.removesuffix("%").partition("/")
            number = (
                float(top) / (float(bottom) if slash else 1) / (100 if text.endswith("%") else 1)
            )
        else:
            number = float(value)
    except (TypeError, ValueError, ZeroDivisionError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        comma = (
            ", with a decimal point and no comma" if isinstance(value, str) and "," in value else ""
        )
        raise ValueError(f"is {shown(value)}; {hint}{comma}")
    return number


def is_share(value: object) -> bool:
    """Whether it is text for a part of a whole: a percentage, or a fraction of at most 1."""
    if not isinstance(value, str):
        return False
    return value.strip().endswith("%") or ("/" in value and 0 < parse_number(value) <= 1)


def _whole(value: object) -> int:
    if is_share(value):
        raise ValueError(f"is {shown(value)}, which is a share; give a whole number")
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 100:
        return int(value)
    with suppress(ValueError):
        if parse_number(value).is_integer():
            return int(parse_number(value))
    comma = ", with no comma" if isinstance(value, str) and "," in value else ""
    raise ValueError(f"is {shown(value)}; give a whole number{comma}")


def _quorum(value: object) -> int | str:
    """A share stays text, for the game to apply to its voters."""
    if _keyword(value) == "majority":
        return "majority"
    if is_share(value):
        return str(value)
    if re.fullmatch(r"1\.0*", str(value).strip()):
        raise ValueError('is 1.0, which may be a share; write 1 for one vote, or "100%" for all')
    try:
        return _whole(value)
    except ValueError:
        raise ValueError(
            f'is {shown(value)}; give a whole number, or a share in quotes, such as "60%" or '
            '"2/3", or "majority"'
        ) from None


def _numbers(value: object) -> Any:
    """A number, or lists and tables of them. Depth and keys are checked against the game."""
    if isinstance(value, dict):
        return {key: _numbers(part) for key, part in value.items()}
    return [_numbers(part) for part in value] if isinstance(value, list) else parse_number(value)


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError(f"is {shown(value)}; give a name in quotes")
    return _text(str(value).strip())


def _text(value: str) -> str:
    if value != value.encode(errors="ignore").decode():
        raise ValueError("holds half of a surrogate pair; write whole characters")
    return value


def _names(value: object) -> Any:
    if isinstance(value, dict):
        return {key: _name(part) for key, part in value.items()}
    return [_names(part) for part in value] if isinstance(value, list) else _name(value)


def _rounds(value: object) -> Any:
    """Types by round. A round may be a table of columns, of which those not used hold anything."""
    if not isinstance(value, list):
        return _names(value)
    return [row if isinstance(row, dict) else _names(row) for row in value]


def _keyword(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _every(value: object) -> int | str:
    if _keyword(value) == "doubling":
        return "doubling"
    try:
        return _whole(value)
    except ValueError:
        raise ValueError(f'is {shown(value)}; give a number of rounds, or "doubling"') from None


def _distributions(value: object) -> Any:
    if isinstance(value, str) and _keyword(value) != "any":
        raise ValueError(f'is {shown(value)}; give a list of distributions, or "any"')
    return "any" if isinstance(value, str) else _numbers(value)


def shown(value: object) -> str:
    return text if len(text := repr(value)) < 60 else text[:56] + " ..."


Number = Annotated[float, BeforeValidator(parse_number)]
Numbers = Annotated[Any, BeforeValidator(_numbers)]
Distributions = Annotated[Any, BeforeValidator(_distributions)]
_AS_IS = PlainSerializer(lambda value: value)
ByName = WrapValidator(
    lambda value, as_list: _numbers(value) if isinstance(value, dict) else as_list(value)
)
Row = Annotated[list[Number], ByName, _AS_IS]
Table = Annotated[list[Row], ByName, _AS_IS]
Whole = Annotated[int, BeforeValidator(_whole)]
Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[Any, BeforeValidator(_names)]
Text = Annotated[str, AfterValidator(_text)]
Keyword = BeforeValidator(_keyword)
Quorum = Annotated[int | str, BeforeValidator(_quorum)]
Schedule = Annotated[int | str, BeforeValidator(_every)]
Rounds = Annotated[Any, BeforeValidator(_rounds)]

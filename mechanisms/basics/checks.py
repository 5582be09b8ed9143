"""Checks that turn users' values into read-only arrays and names, or say what is wrong."""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError

MAX_TYPES = 10_000
MAX_STATES = 10_000
MAX_ACTIONS = 1_000
MAX_PAYOFFS = 10_000_000
"""80 MB a table, of which a solver holds a few. The limits above keep each axis practical."""
MAX_RECEIVERS = 10_000
MAX_MAGNITUDE = 1e100
"""Its square, summed over any run, is still a finite double."""

_SUM_TOLERANCE = 1e-6
"""Lets 0.333333 stand for a third, and catches a slip in any earlier digit."""


def numbers(key: str, values: object, **axes: int | None) -> Floats:
    """Copy `values` to a read-only array with the named `axes`; `None` allows any length."""
    wanted = " x ".join(axis if size is None else f"{size} {axis}" for axis, size in axes.items())
    try:
        array = np.array(_gaps_as_nan(values), dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key}: must be numbers in rows of equal length ({wanted})") from None
    if array.ndim != len(axes) or any(
        size not in (None, found) or not found
        for size, found in zip(axes.values(), array.shape, strict=True)
    ):
        shape = " x ".join(map(str, array.shape)) or "a single number"
        raise InputError(f"{key}: has shape {shape}; give {wanted}")
    complete(key, array)
    usable = np.abs(array) <= MAX_MAGNITUDE
    if not usable.all():
        raise InputError(
            f"{key}{_place(~usable)}: is {array[~usable][0]}; "
            f"give a finite number of size at most {MAX_MAGNITUDE:g}"
        )
    array.flags.writeable = False
    return array


def complete(key: str, values: object, axes: Sequence[tuple[str, Sequence[str]]] = ()) -> None:
    """Refuse a table of numbers with a gap. `axes` has each one's noun and names, to say where."""
    try:
        gaps = np.isnan(np.asarray(_gaps_as_nan(values), dtype=float))
    except (TypeError, ValueError, OverflowError):
        return  # it is no table of numbers, which `numbers` explains
    if not gaps.any():
        return
    named = [
        f"{noun} {known[index]!r}"
        for (noun, known), index in zip(axes, np.argwhere(gaps)[0], strict=False)
        if index < len(known)
    ]
    where = f" ({', '.join(named)})" if named else ""
    raise InputError(f"{key}{_place(gaps)}: is nan or missing{where}; give a finite number")


def is_missing(value: object) -> bool:
    """Whether it is `None`, masked, or pandas' NA."""
    return value is None or value is np.ma.masked or type(value).__name__ == "NAType"


def _gaps_as_nan(values: Any) -> Any:
    """NumPy alone would drop a mask, and take the number under it."""
    if isinstance(values, np.ndarray) and (values.dtype == object or np.ma.is_masked(values)):
        return _gaps_as_nan(values.tolist())  # a masked entry is listed as None
    if isinstance(values, list | tuple):
        plain = set(map(type, values)) <= {float, int}
        return values if plain else list(map(_gaps_as_nan, values))
    return math.nan if is_missing(values) else values


def chances(key: str, values: object, **axes: int | None) -> Floats:
    """Like `numbers`, with a probability distribution along the last axis."""
    array = _already_chances(values, list(axes.values()))
    if array is not None:
        return array
    array = numbers(key, values, **axes)
    if array.min() < -1e-12:
        raise InputError(
            f"{key}{_place(array == array.min())}: is {array.min():g}; "
            "a probability cannot be negative, so give a number from 0 to 1"
        )
    array = np.maximum(array, 0)
    totals = array.sum(axis=-1, keepdims=True)
    wrong = np.abs(totals - 1) > _SUM_TOLERANCE * (1 + 1e-6)
    if wrong.any():
        raise InputError(
            f"{key}{_place(wrong[..., 0])}: the probabilities sum to {totals[wrong][0]:.9g}; "
            'make them sum to 1 (a scenario file takes fractions, such as "1/3")'
        )
    array /= totals
    array.flags.writeable = False
    return array


def _already_chances(values: object, shape: Sequence[int | None]) -> Floats | None:
    """The quick way through for what solvers and learners make, which keeps it to the last bit."""
    if (
        type(values) is not np.ndarray
        or values.dtype != float
        or values.ndim != len(shape)
        or not values.size
        or any(size not in (None, found) for size, found in zip(shape, values.shape, strict=True))
        or not (values.min() >= 0 and np.abs(values.sum(axis=-1) - 1).max() < 1e-12)
    ):
        return None
    array = values.copy()
    array.flags.writeable = False
    return array


def names(key: str, given: Sequence[str], count: int, stem: str) -> tuple[str, ...]:
    """Return `count` distinct names: those `given`, or "stem 0", "stem 1" and so on."""
    if isinstance(given, str):
        raise InputError(f"{key}: is one string; give a list of names")
    labels = tuple(map(str, given)) or tuple(f"{stem} {index}" for index in range(count))
    if len(labels) != count:
        raise InputError(f"{key}: has {len(labels)} names; give {count}")
    if not all(label.strip() for label in labels):
        raise InputError(f"{key}: has an empty name; give each a name")
    if len(set(labels)) < count:
        repeated = Counter(labels).most_common(1)[0][0]
        raise InputError(f"{key}: the name {repeated!r} is a duplicate; give each its own name")
    return labels


def whole(key: str, value: object, least: int = 1, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{key}: is {value!r}; give a whole number of at least {least}")
    if int(value) > most:
        raise InputError(
            f"{key}: is {int(value):,}, over the limit of {most:,}; give a smaller one"
        )
    return int(value)


def share(key: str, text: str) -> Fraction:
    """The exact value of text such as "60%" or "2/3", which must be above 0 and at most 1."""
    written = text.strip()
    top, slash, bottom = written.removesuffix("%").partition("/")
    scale = 100 if written.endswith("%") else 1
    parts = top.strip(), bottom.strip() if slash else "1"
    try:
        # Floats go first, since an exponent of a billion would be written out in full.
        if (slash or scale == 100) and all(0 < float(part) < math.inf for part in parts):
            value = Fraction(parts[0]) / Fraction(parts[1]) / scale
            if value <= 1:
                return value
    except ValueError:
        pass
    raise InputError(
        f'{key}: is {text[:60]!r}; give a share above 0 and up to 100%, such as "60%" or "2/3"'
    )


def amount(key: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= MAX_MAGNITUDE:
        raise InputError(f"{key}: is {value!r}; give a finite number of at least 0")
    return float(value)


def flag(key: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{key}: is {value!r}; give True or False")
    return bool(value)


def game_size(types: int, states: int, actions: int) -> None:
    whole("types", types, most=MAX_TYPES)
    whole("states", states, most=MAX_STATES)
    whole("actions", actions, most=MAX_ACTIONS)
    whole("types x states x actions", types * states * actions, most=MAX_PAYOFFS)


def settle(instance: object, **fields: object) -> None:
    """Store checked values on a frozen dataclass, from its `__post_init__`."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def _place(faults: np.ndarray) -> str:
    return "".join(f"[{index}]" for index in np.argwhere(faults)[0])

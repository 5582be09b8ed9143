"""The fraction that a float stands for. docs/exact.md states the rule."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mechanisms.basics.arrays import Floats

Ratios: TypeAlias = NDArray[Any]
"""An array of `Fraction`s."""

_ARITHMETIC = Fraction(1, 2**49)
"""The relative error of 16 roundings: a division in a file, a renormalization and Bayes' rule."""
_SHORT = 10**10
"""Numerator x denominator. Only one float in 50,000 is that near to such a fraction by chance."""
_SHORT_DECIMAL = 10
"""Significant digits. Such a decimal is as seldom that near by chance."""
_PERCENT_DIGITS = 7
"""Only one float in a billion is such a percentage by chance."""
_SHORT_DENOMINATOR = 10**7
"""For probabilities whose sum confirms a reading. Two such fractions are never that near."""
_REMAINDER = Fraction(1, 10**9)
"""The share of itself by which a probability may move to make the sum 1, as 1 - 0.999999 must."""


@lru_cache(maxsize=4096)
def fraction(number: float) -> Fraction:
    """The simplest fraction that rounds to it."""
    if number < 0:
        return -fraction(-number)
    if number.is_integer():
        return Fraction(repr(number))  # many whole numbers round to 1e23, and it means 10^23
    percent = f"{100 * number:.{_PERCENT_DIGITS}g}"
    if float(percent) / 100 == number != float(Fraction(percent) / 100):
        return Fraction(percent) / 100  # a file's "1.1%" is rounded twice, and misses 0.011
    below, above = (Fraction(math.nextafter(number, end)) for end in (0, math.inf))
    return _simplest((below + Fraction(number)) / 2, (Fraction(number) + above) / 2)


def fractions(numbers: Floats) -> Ratios:
    return np.array([fraction(number) for number in numbers.ravel().tolist()]).reshape(
        numbers.shape
    )


def distributions(chances: Floats) -> Ratios:
    """Fractions that sum to exactly 1 along the last axis.

    A game has divided its chances by their sum, which can move the last digit of what was typed.
    """
    rows = chances.reshape(-1, chances.shape[-1]).tolist()
    return np.array([_distribution(row) for row in rows]).reshape(chances.shape)


def digits(*tables: Ratios) -> float:
    """About how many it takes to write them down."""
    return sum(math.log10(_length(number) or 1) for table in tables for number in table.flat)


def _distribution(chances: Sequence[float]) -> list[Fraction]:
    near = [_nearby(chance) for chance in chances]
    if max(chance.denominator for chance in near) <= _SHORT_DENOMINATOR and sum(near) == 1:
        return near
    read = [_chance(chance) for chance in chances]
    missing = 1 - sum(read)
    movable = [i for i, chance in enumerate(read) if -chance <= missing / _REMAINDER <= chance]
    read[max(movable, key=lambda i: (_length(read[i]), read[i]))] += missing
    return read


def _chance(number: float) -> Fraction:
    """A short fraction or decimal that renormalizing may have moved, or else as any other float."""
    near, decimal = _nearby(number), Fraction(f"{number:.{_SHORT_DECIMAL}g}")
    if _length(near) <= _SHORT:
        return near
    return decimal if abs(decimal - Fraction(number)) <= _ARITHMETIC * decimal else fraction(number)


def _length(number: Fraction) -> int:
    return abs(number.numerator) * number.denominator


def _nearby(number: float) -> Fraction:
    exact = Fraction(number)
    return exact and _simplest(exact * (1 - _ARITHMETIC), exact * (1 + _ARITHMETIC))


def _simplest(low: Fraction, high: Fraction) -> Fraction:
    """The fraction of least denominator from `low` to `high`, which are positive.

    Its continued fraction is the part that theirs share, and then the least term between theirs.
    """
    terms = []
    while math.ceil(low) > high:
        whole = math.floor(low)
        terms.append(whole)
        low, high = 1 / (high - whole), 1 / (low - whole)
    found = Fraction(math.ceil(low))
    for whole in reversed(terms):
        found = whole + 1 / found
    return found

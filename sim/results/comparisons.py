"""Paired differences of two arms, which meet the same types and states (common random numbers)."""

from collections.abc import Collection, Mapping
from itertools import product
from typing import Any

from mechanisms import InputError
from mechanisms.basics import suggestion
from sim.results.intervals import Series, covering_the_long_run
from sim.results.summary import ArmResult, Difference, Summary, known, known_interval
from sim.results.sums import Sums

SIDES = {"sender": "mean", "receiver": "receiver_mean"}
"""The measure by which arms are compared for each side."""

_USUAL = "menu", "no_reporting"
_ROUNDING = 1e-14
"""A difference below this share of two numbers' size, about 50 of their last digits, is none."""


def paired(arms: Collection[str], sums: Sums, first: str, second: str, side: str) -> Series:
    one, other = (sums.series(list(arms).index(name), SIDES[side]) for name in (first, second))
    return one - other


def compare(
    arms: Mapping[str, ArmResult], sums: Sums | None, first: str, second: str, side: str = "sender"
) -> Difference:
    """Find one side's utility in `first` less that in `second`. An interval takes the `sums`."""
    one, other = arms[first], arms[second]
    mean = _less(getattr(one, SIDES[side]), getattr(other, SIDES[side]))
    expected = None
    # A value with an interval is only a sampled estimate.
    exact = side == "sender" and not (one.expected_ci95 or other.expected_ci95)
    if exact and one.expected is not None and other.expected is not None:
        expected = _less(one.expected, other.expected)
    if sums is None:
        return Difference(first, second, mean, None, None, expected, None)
    series = paired(arms, sums, first, second, side)
    found = series.running()
    needed = known(series.rounds_needed(mean if expected is None else expected, found, sums.rounds))
    start_effect = (one.start_effect or 0) - (other.start_effect or 0) if side == "sender" else 0
    interval = known_interval(*covering_the_long_run(found.low[-1], found.high[-1], start_effect))
    return Difference(
        first, second, mean, interval, series.source, expected, needed and int(needed)
    )


def _less(first: float, second: float) -> float:
    equal = abs(first - second) <= _ROUNDING * max(abs(first), abs(second))
    return 0.0 if equal else first - second


def default_pair(summary: Summary) -> tuple[str, str] | None:
    """Give the two arms that are compared when none are named, if the run has such a pair."""
    usual = _USUAL if summary.arms.keys() >= set(_USUAL) else None
    return next(iter(regime_pairs(summary)), usual)


def regime_pairs(summary: Summary) -> list[tuple[str, str]]:
    """Find the fairest pair of a `menu` arm and a `no_reporting` one, for each kind of receiver.

    Those that were both designed for it come first, and then those that were treated alike.
    """
    arms = summary.arms

    def unfairness(pair: tuple[str, str]) -> tuple[bool, bool]:
        designed = all(arms[name].designed for name in pair)
        treatments = {
            (arms[n].designed, arms[n].margin, summary.guard(n), summary.may_charge(n))
            for n in pair
        }
        return not designed, len(treatments) > 1

    menus, schemes = ([name for name in arms if arms[name].benchmark == kind] for kind in _USUAL)
    fairest: dict[str | None, tuple[str, str]] = {}
    for menu, scheme in sorted(product(menus, schemes), key=unfairness):
        if arms[menu].receiver == arms[scheme].receiver:
            fairest.setdefault(arms[menu].receiver, (menu, scheme))
    return list(fairest.values())


def checked_pair(
    key: str, arms: Collection[str], given: Any, default: tuple[str, str] | None
) -> tuple[str, str]:
    """Check that `given` has two different names of `arms`. For `None` it takes the default's."""
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"{key}: is {given!r}; give the names of two arms, as {_USUAL!r}")
    if len(arms) < 2:
        raise InputError(f"{key}: a difference needs two arms; simulate with another")
    if default is None and list(given) == [None, None]:
        example = " and ".join(map(repr, list(arms)[:2]))
        raise InputError(f"{key}: has no default pair of arms here; name two, such as {example}")
    first, second = (
        checked_arm(key, arms, usual if name is None else name)
        for name, usual in zip(given, default or _USUAL, strict=True)
    )
    if first == second:
        another = next(name for name in arms if name != first)
        raise InputError(f"{key}: both arms are {first!r}; name another, such as {another!r}")
    return first, second


def checked_arm(key: str, arms: Collection[str], name: object) -> str:
    if not isinstance(name, str) or name not in arms:
        raise InputError(f"{key}: there is no arm {name!r}; {suggestion(str(name), arms)}")
    return str(name)

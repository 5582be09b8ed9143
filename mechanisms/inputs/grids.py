"""A continuous model on a grid: payoffs from formulas, and chances from densities."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from inspect import signature
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError
from mechanisms.inputs import labels
from mechanisms.inputs.levels import is_tally

_ARGUMENTS = {"sender": ("state", "action"), "receiver": ("type", "state", "action")}
_DIGITS = range(4, 18)
"""Of a number's name: the fewest that tell the grid's points apart."""


class Discretized(NamedTuple):
    values: list[Any]
    chances: Floats


def game_arguments(
    sender: Callable[[Any, Any], float],
    receiver: Callable[[Any, Any, Any], float],
    prior: Any,
    types: Any,
    actions: Sequence[Any],
    points: int | tuple[int, int] | None,
) -> dict[str, Any]:
    """Give the arguments of `Game`, from those of `Game.from_functions`."""
    _check_function("sender", sender)
    _check_function("receiver", receiver)
    state_points, type_points = (None, None) if points is None else both_points(points)
    states, kinds = _grid("prior", prior, state_points), _grid("types", types, type_points)
    if is_distribution(actions):
        raise InputError("actions: give a list, such as numpy.linspace(0, 1, 11)")
    choices = _listed("actions", actions)
    checks.game_size(len(kinds.values), len(states.values), len(choices))
    return {
        "prior": states.chances,
        "sender_payoff": _table("sender", sender, states.values, choices),
        "receiver_payoffs": _table("receiver", receiver, kinds.values, states.values, choices),
        "type_probabilities": kinds.chances,
        "types": _names(kinds.values),
        "states": _names(states.values),
        "actions": _names(choices),
    }


def _check_function(key: str, function: Any) -> None:
    if not callable(function):
        raise InputError(f"{key}: give a function; for tables of payoffs, use Game itself")
    try:
        with suppress(ValueError):  # some built-in functions have no signature
            signature(function).bind(*_ARGUMENTS[key])
    except TypeError:
        raise InputError(f"{key}: give a function of ({', '.join(_ARGUMENTS[key])})") from None


def both_points(points: Any) -> tuple[int, int]:
    """Give the number of points for the states, and for the types."""
    pair = points if isinstance(points, list | tuple) else (points, points)
    if len(pair) != 2:
        raise InputError("points: give one number, or two: for the states and for the types")
    for_states = checks.whole("points", pair[0], most=checks.MAX_STATES)
    for_types = checks.whole("points", pair[1], most=checks.MAX_TYPES)
    return for_states, for_types


def is_distribution(given: Any) -> bool:
    """Whether it is one of SciPy's, of the older kind or the newer."""
    return hasattr(given, "ppf") or hasattr(given, "icdf")


def _grid(key: str, given: Any, points: int | None) -> Discretized:
    if is_distribution(given):
        if points is None:
            raise InputError(f"points: is missing; {key} is a distribution, and needs a grid")
        return _quantiles(key, given, points)
    if is_tally(given):
        given = given / given.sum()
    if isinstance(given, Mapping) or _is_series_of_chances(given):
        chances = checks.chances(key, [chance for _, chance in given.items()], value=None)
        return Discretized(_listed(key, list(given.keys())), chances)
    values = _listed(key, given)
    if _look_like_chances(values):
        raise InputError(
            f"{key}: these sum to 1, so they may be chances or equally likely values; give a dict "
            "from values to chances"
        )
    if isinstance(given, tuple) and len(given) == 2 and points is not None:
        raise InputError(
            f"{key}: may be an interval or two values; give a scipy.stats.uniform, or a list"
        )
    counts = Counter(values)
    return Discretized(list(counts), np.array(list(counts.values())) / len(values))


def _is_series_of_chances(given: Any) -> bool:
    """Such as `value_counts(normalize=True)` gives. Any other Series is a column of values."""
    if not hasattr(given, "items") or getattr(given, "ndim", None) != 1 or given.dtype.kind != "f":
        return False
    return bool((given >= 0).all() and np.isclose(given.sum(), 1))


def _look_like_chances(values: Sequence[Any]) -> bool:
    inside = all(isinstance(value, Real) and 0 < float(value) < 1 for value in values)
    return inside and bool(np.isclose(sum(values), 1))


def _quantiles(key: str, distribution: Any, points: int) -> Discretized:
    """The medians of equally likely slices. A discrete distribution with no more values than that
    is taken as it is."""
    quantile = getattr(distribution, "ppf", None) or distribution.icdf
    try:
        medians = np.asarray(quantile((np.arange(points) + 0.5) / points), float)
    except (TypeError, ValueError) as error:
        wanted = "a distribution with its parameters, such as scipy.stats.beta(2, 2)"
        raise InputError(f"{key}: give {wanted} ({error})") from None
    if medians.shape != (points,) or not np.isfinite(medians).all():
        raise InputError(f"{key}: has no finite quantiles; check the distribution's parameters")
    atoms = _atoms(distribution, points)
    if atoms is not None:
        return atoms
    values, counts = np.unique(medians, return_counts=True)
    return Discretized(values.tolist(), counts / points)


def _atoms(distribution: Any, most: int) -> Discretized | None:
    if not hasattr(distribution, "pmf"):
        return None
    least, greatest = distribution.support()
    listed = getattr(getattr(distribution, "dist", distribution), "xk", None)
    if listed is None and not greatest - least < most:
        return None
    values = np.arange(least, greatest + 1) if listed is None else listed - listed[0] + least
    chances = np.asarray(distribution.pmf(values), float)
    if len(values) > most or not np.isclose(chances.sum(), 1):
        return None
    return Discretized(values.tolist(), chances / chances.sum())


def _listed(key: str, given: Any) -> list[Any]:
    values = labels.listed(given) if np.iterable(given) and not isinstance(given, str) else []
    if not values or not all(isinstance(value, Hashable) for value in values):
        kinds = (
            "a list of values" if key == "actions" else "a SciPy distribution, or a list of values"
        )
        raise InputError(f"{key}: give {kinds}")
    return values


def _names(values: Sequence[Any]) -> list[str]:
    for digits in _DIGITS:
        names = [f"{v:.{digits}g}" if isinstance(v, float) else str(v) for v in values]
        if len(set(names)) == len(names):
            break
    return names


def _table(key: str, function: Callable[..., float], *axes: Sequence[Any]) -> Floats:
    """It is called with plain numbers, one outcome at a time, so that `if` and `max` work."""
    payoffs = []
    for arguments in product(*axes):
        try:
            payoff = function(*arguments)
        except Exception as error:
            error.add_note(f"in {key}({', '.join(_ARGUMENTS[key])}), called with {arguments}")
            raise
        if type(payoff) is not float:
            payoff = float(payoff) if _is_number(payoff) else payoff
        if type(payoff) is not float or not abs(payoff) <= checks.MAX_MAGNITUDE:
            raise InputError(f"{key}{arguments}: returned {payoff!r}; return a finite number")
        payoffs.append(payoff)
    return np.reshape(payoffs, [len(axis) for axis in axes])


def _is_number(value: object) -> bool:
    if isinstance(value, np.ndarray | np.generic):
        return value.ndim == 0 and value.dtype.kind in "biuf"
    return isinstance(value, Real)

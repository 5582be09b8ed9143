"""A prior from observed states, and a radius that holds the true one."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError
from mechanisms.inputs import labels
from mechanisms.inputs.levels import is_tally


class PriorEstimate(NamedTuple):
    """A named pair, as `estimate_prior` returns it.

    Attributes:
        prior: the states' frequencies. It is an array in the order of `states`, or of plain counts,
            and otherwise a dict by name. `Game` takes either.
        radius: the l1 distance within which the true prior lies, for `prior_radius`.
    """

    prior: Floats | dict[str, float]
    radius: float


def estimate_prior(
    counts: Any = None,
    *,
    observed: Any = None,
    states: Sequence[str] = (),
    confidence: float = 0.95,
) -> PriorEstimate:
    """Estimate the prior from independently drawn states, and say how far off it may be.

    With n draws of S states, the l1 distance exceeds r with a chance of at most (2^S - 2) exp(-n
    r^2 / 2). That is Hoeffding's inequality for each set of states, and a union bound.

    Args:
        counts: how often each state came, as a list, or as a Series or dict by name.
        observed: or else the states one by one, as names or indices, such as a log's column.
        states: all their names, with those that never came. `observed` needs them.
        confidence: the least chance that the true prior is within the radius.

    Returns:
        The `prior` and the `radius`, as a `PriorEstimate`.

    Raises:
        InputError: unless just one of `counts` and `observed` is given, or if a count is not a
            whole number or a state is not known.

    Example:
        >>> from mechanisms import estimate_prior
        >>> prior, radius = estimate_prior([700, 300])
        >>> round(radius, 4)
        0.0859
    """
    if not 0 < checks.amount("confidence", confidence) < 1:
        raise InputError(f"confidence: is {confidence!r}; give a chance under 1, such as 0.95")
    if (counts is None) == (observed is None):
        raise InputError("counts: give either the counts of the states, or `observed` states")
    names = checks.names("states", states, len(states), "state") if len(states) else ()
    axis = labels.Axis("state", names)
    if observed is None:
        seen = _checked(labels.chances("counts", counts, axis), len(names) or None)
    else:
        seen = _counted(observed, names)
    prior = seen / seen.sum()
    radius = _radius(len(seen), float(seen.sum()), confidence)
    if axis.names and not names:
        return PriorEstimate(dict(zip(axis.names, prior.tolist(), strict=True)), radius)
    return PriorEstimate(prior, radius)


def _checked(counts: Any, states: int | None) -> Floats:
    first = next(iter(counts), None) if np.iterable(counts) else None
    if isinstance(first, str):
        raise InputError("counts: are text; give a column of states as `observed`, with `states`")
    seen = checks.numbers("counts", counts, states=states)
    if seen.min() < 0 or not seen.any() or (seen != seen.round()).any():
        raise InputError("counts: give whole numbers of at least 0, and not all 0")
    return seen


def _counted(observed: Any, names: Sequence[str]) -> Floats:
    if not names:
        raise InputError("states: give all their names, since some may never have been observed")
    if isinstance(observed, str) or np.ndim(observed) != 1 or not len(observed):
        raise InputError("observed: give one column, with at least one state")
    if is_tally(observed):
        raise InputError("observed: holds counts, as `value_counts` gives; pass them as `counts`")
    indices = labels.Axis("state", names).indices("observed", observed)
    return np.bincount(indices, minlength=len(names)).astype(float)


def _radius(states: int, draws: float, confidence: float) -> float:
    """No two priors are further apart than 2."""
    if states == 1:
        return 0.0
    log_chances = math.log(2**states - 2) - math.log1p(-confidence)
    return min(2.0, math.sqrt(2 * log_chances / draws))

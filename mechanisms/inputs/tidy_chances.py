"""The chances of types and states, counted from a log or given outright."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError
from mechanisms.inputs.counts import SHARES, amounts, count_column, least_sample, whole_counts
from mechanisms.inputs.dependence import largest_excess
from mechanisms.inputs.names import Names
from mechanisms.inputs.tidy import Tidy
from mechanisms.inputs.tidy_games import Columns

_LEVEL = 0.001
"""The chance that a log of independent types and states is refused."""
_LEAST_DEVIANCE = 6
"""Below it p is near 0.01 or more, and the exact test, which is slow to load, is spared."""
_MOST_SHARES = 1.05
"""Rounded shares may sum to a little over 1."""
_REMEDY = 'name such a column as `count` or `weight` in `columns`, or set `count` to "" for none'


class Chances(NamedTuple):
    """The chances as `Game` takes them."""

    prior: Floats
    type_probabilities: Floats
    state_chances: Floats | None = None


def chances(
    log: Tidy | None,
    columns: Columns,
    types: Names,
    states: Names,
    *,
    prior: Floats | None,
    shares: Floats | None,
    independent: bool | None,
) -> Chances:
    """Count from the log what is not given as the `prior` or the types' `shares`."""
    dependent = independent is not None and not checks.flag("independent", independent)
    if log is not None and prior is not None and shares is not None:
        raise InputError("log: is not needed beside `prior` and `type_probabilities`; drop one")
    if len(types.names) == 1 and shares is None and not dependent:
        shares = np.ones(1)
    if log is None:
        if dependent:
            raise InputError("independent: is false, which needs a `log` of types and states")
        if prior is None or shares is None:
            key = "prior" if prior is None else "type_probabilities"
            raise InputError(f"{key}: is missing; give it, or a `log` to count it from")
        return Chances(prior, shares)
    needed = dependent or shares is None, dependent or prior is None
    joint, size = _counted(log, columns, (types, states), needed)
    if dependent:
        if prior is not None:  # it keeps the log's P(type | state)
            joint = _reweighted(log.key, joint.T, prior, states).T
        if shares is not None:  # they keep its P(state | type)
            joint = _reweighted(log.key, joint, shares, types)
        prior, shares = joint.sum(axis=0), joint.sum(axis=1)
        given = np.tile(prior, (len(shares), 1))  # a type that never comes knows nothing
        np.divide(joint, shares[:, None], out=given, where=shares[:, None] > 0)
        return Chances(prior, shares, given)
    if independent is None:
        _refuse_dependence(log.key, joint * size, types, states)
    return Chances(
        joint.sum(axis=0) if prior is None else prior,
        joint.sum(axis=1) if shares is None else shares,
    )


def _counted(
    log: Tidy, columns: Columns, axes: Sequence[Names], needed: Sequence[bool]
) -> tuple[Floats, float]:
    """Give the log's `[type, state]` shares, and its size. An axis that it lacks has length 1.

    Under weights w the size is the effective one, (sum w)^2 / sum w^2.
    """
    wanted = zip(columns.keys, axes, needed, strict=False)
    read = {column: names for column, names, is_needed in wanted if is_needed or column in log}
    count = columns.count
    if count is None:
        count = count_column(log, columns.keys[:2], _REMEDY, weight=columns.weight or "")
    log = log.complete({**read, count: None, columns.weight or "": None})
    cells, shape = np.zeros(len(log), np.intp), []
    for column in columns.keys[:2]:
        shape.append(len(read[column].names) if column in read else 1)
        cells *= shape[-1]
        cells += log.indices(column, read[column]) if column in read else 0
    counts = None
    if count == SHARES:
        shares = amounts(log, count)
        if shares.sum() > _MOST_SHARES:
            raise InputError(
                f"{log.key}: its shares sum to {shares.sum():g}, as within groups; give the counts"
            )
        counts = shares * least_sample(shares)
    elif count:
        counts = whole_counts(log, count, "if it holds weights, name it as `weight` in `columns`")
    size = len(log) if counts is None else counts.sum()
    if columns.weight:
        weights = amounts(log, columns.weight)
        weights = weights / weights.max()
        counts = weights if counts is None else counts * weights
        if not counts.any():
            raise InputError(f"{log.key}: every row has a count or a weight of 0; give it more")
        size = counts.sum() ** 2 / (counts @ weights)
    sums = np.bincount(cells, counts, shape[0] * shape[1]).reshape(shape)
    return sums / sums.sum(), float(size)


def _reweighted(key: str, joint: Floats, wanted: Floats, names: Names) -> Floats:
    """Scale each row to the sum that is `wanted`."""
    sums = joint.sum(axis=1)
    for place in np.flatnonzero((sums == 0) & (wanted > 0))[:1]:
        raise InputError(
            f"{key}: never shows the {names.noun} {names.names[place]!r}, so nothing can be "
            "counted given it; give it probability 0, or take types and states as independent"
        )
    return np.asarray(joint * (wanted / np.where(sums > 0, sums, 1))[:, None])


def _refuse_dependence(key: str, counts: Floats, types: Names, states: Names) -> None:
    scale = min(1, 1e9 / counts.sum())  # larger counts overflow the test, and add nothing to it
    cell = largest_excess((counts * scale).round().astype(np.int64))
    if cell and cell.deviance > _LEAST_DEVIANCE and cell.p_value < _LEVEL:
        raise InputError(
            f"{key}: types and states are not independent in it (p < {_LEVEL:g}): the state "
            f"{states.names[cell.state]!r} has a share of {cell.both / cell.size:.3g} with the "
            f"type {types.names[cell.group]!r}, and {cell.total / cell.rounds:.3g} overall. Set "
            "`independent` to false to make the type a signal of the state, or to true to ignore it"
        )

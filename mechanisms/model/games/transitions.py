"""Reads the chances of the next situation, as an array or by name."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError, under
from mechanisms.inputs import Names, labels
from mechanisms.model.games.game import Game

_ANY = "any"
_MAX_CHANCES = 30_000_000
"""240 MB."""


def checked_transitions(given: Any, situations: Sequence[str], game: Game) -> Floats:
    """Give `[situation, type, state, action, next]` chances. One type's serve all, if they can."""
    axes = {
        "situation": situations,
        "type": game.types,
        "state": game.states,
        "action": game.actions,
        "next situation": situations,
    }
    paths = list(_paths(given)) if isinstance(given, Mapping) else None
    if paths:  # a whole number after an action names the next situation
        paths = [
            ((*path, last), 1) if len(path) == 3 and type(last) is int else (path, last)
            for path, last in paths
        ]
    lengths = {labels.depth(given)} if paths is None else {len(path) for path, _ in paths}
    if len(axes) not in lengths:
        del axes["type"]
    shape = {f"{noun}s": len(names) for noun, names in axes.items()}
    if np.prod(list(shape.values()), dtype=float) > _MAX_CHANCES:
        raise InputError(
            f"transitions: {' x '.join(shape)} is over the limit of {_MAX_CHANCES:,}; "
            "use fewer situations"
        )
    if paths is not None:
        given = _filled(paths, [Names(*axis) for axis in axes.items()])
    elif labels.is_labelled(given):
        raise InputError("transitions: give a plain array, or dicts with the names as their keys")
    chances = checks.chances("transitions", given, **shape)
    return chances if "type" in axes else chances[:, None]


def _paths(table: Mapping[Any, Any]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Flatten nested dicts into the names that lead to each chance, and that chance."""
    for key, value in table.items():
        head = key if isinstance(key, tuple) else (key,)
        if isinstance(value, Mapping):
            yield from (((*head, *rest), chance) for rest, chance in _paths(value))
        elif isinstance(value, str):
            yield (*head, value), 1.0
        else:
            yield head, value


def _filled(paths: Sequence[tuple[tuple[Any, ...], Any]], axes: Sequence[Names]) -> Floats:
    """Put the named chances into an array. What they leave of each row is the chance to stay."""
    shape = [len(axis.names) for axis in axes]
    chances = np.zeros(shape)
    rules: dict[tuple[Any, ...], int] = {}
    ruled_by = np.full(shape[:-1], -1)
    for path, chance in paths:
        with under(f"transitions.{'.'.join(map(str, path))}: "):
            if len(path) not in (4, 5):
                raise InputError(
                    "give a situation, a state, an action and then the next situation, or its "
                    f"chance; write {_ANY!r} for a state or an action that does not matter"
                )
            names = (path[0], _ANY, *path[1:]) if len(path) < len(axes) else path
            row = tuple(map(_place, axes[:-1], names))
            rule = rules.setdefault(tuple(map(str, row)), len(rules))
            if not np.isin(ruled_by[row], (-1, rule)).all():
                raise InputError("covers a case that an earlier entry does; give each case once")
            ruled_by[row] = rule
            target = axes[-1].names.index(axes[-1].find(names[-1]))
            chances[(*row, target)] += checks.amount("its chance", chance)
    left = 1 - chances.sum(axis=-1)
    for situation, staying in enumerate(left):
        # Less than rounding is nothing: it would turn a sure move into an unsure one.
        stated = chances[situation, ..., situation] > 0
        chances[situation, ..., situation] += np.where((staying > 1e-15) & ~stated, staying, 0)
    return chances


def _place(axis: Names, label: object) -> int | slice:
    if label == _ANY and not axis.matches(label):
        return slice(None)
    return axis.names.index(axis.find(label))

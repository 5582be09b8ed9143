"""Puts Series, DataFrames and dicts in the order of a game's names.

The rule: labels are an axis's names, in any order, case or spacing, or its indices. No labels, or a
default index, go by position. An axis with no names takes the first labels that it meets. A spare
level with one label is dropped. All else is refused.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.errors import InputError
from mechanisms.inputs.levels import Level, all_levels, is_labelled, is_pandas, level_of, lifted
from mechanisms.inputs.names import Names, few, folded, listed, text

__all__ = ["all_levels", "is_labelled", "is_pandas", "level_of", "listed", "text"]


class Axis(Names):
    """The names along one axis of an array.

    Attributes:
        optional: whether a name that the labels leave out has the value 0.
        size: its length, which may be known before its names are.
    """

    def __init__(
        self, noun: str, names: Iterable[Any] = (), optional: bool = False, size: int = 0
    ) -> None:
        super().__init__(noun, names)
        self.optional, self.size = optional, size

    def fit(self, level: Level) -> tuple[float, bool, bool]:
        """Weigh the evidence that a level runs over this axis, with the strongest kind first.

        That is the share of its labels that are names, whether its title is the noun, and whether
        its labels are the names to the letter.
        """
        titled = folded(str(level.title)) in (self.noun, f"{self.noun}s")
        if level.is_numbered:
            return 0, titled, False
        share = self.count(level.labels) / max(len(level.labels), len(self.names))
        return share, titled, set(level.labels) == set(self.names)


def aligned(key: str, values: Any, *axes: Axis) -> Any:
    """Give `values` as plain nested lists or arrays, in the order of the axes and their names."""
    if not is_labelled(values):
        return values
    table = _aligned(key, values, axes)
    checks.complete(key, table, [(axis.noun, axis.names) for axis in axes])
    return table


def chances(key: str, values: Any, axis: Axis) -> Any:
    """Align probabilities along one axis. A name that they leave out has none."""
    if not is_labelled(values):
        return values
    lenient = Axis(axis.noun, axis.names, optional=True)
    values = aligned(key, values, lenient)
    axis.adopt(lenient.names)
    return values


def depth(values: Any, *axes: Axis) -> int:
    """Count a table's axes. Given the `axes` that it may have, spare levels do not count."""
    if isinstance(values, np.ndarray) and values.dtype != object:
        return values.ndim
    levels = all_levels(values, axes)
    spare = [
        place
        for place, level in enumerate(levels)
        if axes and level.is_single and not any(any(axis.fit(level)) for axis in axes)
    ]
    if len(levels) == len(axes):  # in the place of an axis of length 1, it stands for that axis
        spare = [place for place in spare if (len(axes[place].names) or axes[place].size) != 1]
    return len(levels) - len(spare)


def split(key: str, values: Any, axis: Axis, groups: Mapping[str, Sequence[int]]) -> list[Any]:
    """List what a table has for each name, as it is. A label may stand for one of the `groups`."""
    if not is_labelled(values):
        return list(values) if np.iterable(values) else []
    grouped = Axis(axis.noun, groups)
    fits = [grouped.fit(level) for level in all_levels(values, [grouped])]
    level = lifted(key, values, fits.index(max(fits)), [grouped])
    if grouped.fit(level)[0]:
        members = list(groups.values())
        places = zip(_places(key, level, grouped), level.parts, strict=True)
        parts = {axis.names[member]: part for place, part in places for member in members[place]}
        level = Level(list(parts), list(parts.values()))
    return ordered(key, level, axis)


def ordered(key: str, level: Level, axis: Axis) -> list[Any]:
    """List a level's parts in the order of the axis's names."""
    if tuple(level.labels) == axis.names:
        return list(level.parts)
    places = _places(key, level, axis)
    parts = dict(zip(places, level.parts, strict=True))
    length = len(places) if isinstance(places, range) else len(axis.names or places)
    if len(parts) < len(places):
        raise InputError(f"{key}: the labels {few(level.labels)} repeat; give each once")
    if len(parts) < length and not axis.optional:
        missing = [name for index, name in enumerate(axis.names) if index not in parts]
        raise InputError(
            f"{key}: the labels {few(level.labels)} leave out {few(missing)}; give each {axis.noun}"
        )
    return [parts.get(index, 0.0) for index in range(length)]


def _places(key: str, level: Level, axis: Axis) -> Sequence[Any]:
    """Give each label's index along the axis, or a `range` if the labels go by position."""
    labels = level.labels
    if level.is_list or tuple(map(str, labels)) == axis.names:
        return range(len(labels))
    if not axis.names and (not level.is_numbered or isinstance(labels[0], str)):
        axis.adopt(checks.names(key, list(map(text, labels)), len(labels), axis.noun))
    if set(map(text, labels)) == set(axis.names):
        return axis.by_name(labels)
    if level.is_blank:
        return range(len(labels))
    if level.is_numbered:
        labels = list(map(int, labels))
    places = axis.by_name_or_index(labels) if axis.names else labels
    if None in places:
        raise InputError(
            f"{key}: the labels {few(labels)} are not the {axis.noun}s {few(axis.names)}: "
            f"{axis.problem(labels[places.index(None)])} (to go by position, drop the labels)"
        )
    return places


def _aligned(key: str, values: Any, axes: Sequence[Axis]) -> Any:
    if len(axes) == 1 and type(values) is Level and {*map(type, values.parts)} <= {float, int}:
        return ordered(key, values, axes[0])  # one of many rows
    levels = all_levels(values, axes) if is_labelled(values) else []
    if not levels:
        return values
    if not axes:
        if not levels[0].is_single:
            raise InputError(
                f"{key}: has a level of labels too many, {few(levels[0].labels)}; select one"
            )
        return _aligned(key, levels[0].parts[0], axes)
    first = _level_of_first_axis(key, levels, axes)
    if is_pandas(values) and values.ndim == len(levels) == len(axes) == 2 and not axes[1].optional:
        return _frame(key, values.T if first else values, levels[first], levels[not first], axes)
    parts = ordered(key, lifted(key, levels[0], first, axes), axes[0])
    return [part if type(part) is float else _aligned(key, part, axes[1:]) for part in parts]


def _frame(key: str, frame: Any, down: Level, across: Level, axes: Sequence[Axis]) -> Any:
    """Align a table of rows and columns at once, which is far quicker than row by row."""
    rows, columns = (
        ordered(key, Level(level.labels, range(len(level.labels))), axis)
        for level, axis in zip((down, across), axes, strict=True)
    )
    return frame.to_numpy()[np.ix_(rows, columns)]


def _level_of_first_axis(key: str, levels: Sequence[Level], axes: Sequence[Axis]) -> int:
    """Match levels to axes as well as they fit. With no evidence against it, the order is kept."""
    if not 1 < len(levels) >= len(axes):
        return 0
    fits = np.array([[axis.fit(level) for axis in axes] for level in levels], float)

    def evidence(chosen: tuple[int, ...]) -> tuple[float, ...]:
        needed = sum(not levels[place].is_single for place in chosen)
        return needed, *fits[chosen, range(len(axes))].sum(axis=0).round(9)

    first = max(permutations(range(len(levels)), len(axes)), key=evidence)[0]
    passed_over = not levels[0].is_blank and not levels[0].is_single and levels[first].is_blank
    if passed_over and axes[0].noun == "type" and not axes[0].names:
        raise InputError(  # types are often named after the state or the action that they favour
            f"{key}: the labels {few(levels[0].labels)} stand where the types belong, but are "
            "another axis's names; give `types` their names"
        )
    return first

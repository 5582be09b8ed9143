"""One form for every nested or labelled table. pandas is never imported."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mechanisms.basics.errors import InputError
from mechanisms.inputs.names import Names, text


@dataclass(frozen=True)
class Level:
    """The outermost labels of a table, and the part of it that lies under each.

    Attributes:
        title: what pandas calls this level.
        is_list: whether it has no labels, so that its `labels` are mere positions.
    """

    labels: Sequence[Any]
    parts: Sequence[Any]
    title: object = None
    is_list: bool = False

    @property
    def is_blank(self) -> bool:
        """Whether its labels are 0, 1, 2 and so on, as pandas gives where there are none."""
        return all(text(label) == str(place) for place, label in enumerate(self.labels))

    @property
    def is_numbered(self) -> bool:
        """Whether its labels are those numbers in any order."""
        return self.is_list or set(map(text, self.labels)) == set(map(str, range(len(self.labels))))

    @property
    def is_single(self) -> bool:
        return len(self.labels) == 1 and not self.is_list


def is_pandas(values: object) -> bool:
    return hasattr(values, "iloc")


def is_record(values: object) -> bool:
    """Tell whether it is a dict or a named tuple. Fields such as `_1` have lost their names."""
    fields = getattr(values, "_fields", ["_"])
    return isinstance(values, Mapping) or not any(field.startswith("_") for field in fields)


def is_tally(values: Any) -> bool:
    """Tell whether it is a Series of counts, as `value_counts` and `groupby(...).size()` give."""
    if not is_pandas(values) or values.ndim != 1 or values.dtype.kind not in "iu":
        return False
    return bool(values.name == "count" or (values.name is None and any(values.index.names)))


def is_labelled(values: object) -> bool:
    """Tell whether there are labels anywhere inside."""
    if isinstance(values, Level) or is_record(values):
        return True
    if isinstance(values, list | tuple):
        return any(type(part) not in (float, int) and is_labelled(part) for part in values)
    is_arrow_or_xarray = hasattr(values, "column_names") or hasattr(values, "coords")
    return is_pandas(values) or is_arrow_or_xarray


def as_pandas(values: Any) -> Any:
    """Convert an Arrow table or an xarray, and leave all else as it is."""
    if hasattr(values, "column_names"):
        return values.to_pandas()
    return values.to_series() if hasattr(values, "coords") else values


def level_of(values: Any, axes: Sequence[Names]) -> Level | None:
    """Give the outermost level, or `None` for a single value. A frame's rows are outermost."""
    if isinstance(values, Level):
        return values
    if is_record(values):
        values = values if isinstance(values, Mapping) else values._asdict()
        return _grouped(list(values), list(values.values()), (), axes)
    if isinstance(values, str | bytes) or not np.iterable(values):
        return None
    values = as_pandas(values)
    if is_pandas(values):
        parts = values.to_numpy().tolist()
        if values.ndim == 2:
            columns, titles = list(values.columns), values.columns.names
            across = _grouped(columns, list(range(len(columns))), titles, axes)
            parts = [_filled(across, row) for row in parts]
        return _grouped(list(values.index), parts, values.index.names, axes)
    parts = list(values.A if isinstance(values, np.matrix) else values)
    if all(is_pandas(part) and part.ndim == 1 for part in parts):
        called = Level([part.name for part in parts], parts)
        if not called.is_numbered and any(axis.count(called.labels) for axis in axes):
            return called
    return Level(range(len(parts)), parts, is_list=True)


def _filled(places: Level, row: list[Any]) -> Level:
    """Put a row's cells in a level whose innermost parts are the numbers of columns."""
    parts = [row[part] if type(part) is int else _filled(part, row) for part in places.parts]
    return Level(places.labels, parts, places.title)


def _grouped(
    labels: list[Any], parts: list[Any], titles: Sequence[object], axes: Sequence[Names]
) -> Level:
    """Make a level of each place in tuples, unless the tuples are names, as "sun, high" is."""
    if {*map(type, labels)} != {tuple} or not all(labels):
        return Level(labels, parts, titles[0] if titles else None)
    varying = (len(set(place)) > 1 for place in zip(*labels, strict=False))
    name_the_axis = len(axes) == 1 and not axes[0].names and sum(varying) > 1
    if name_the_axis or any(axis.matches(labels[0]) for axis in axes):
        return Level(labels, parts)
    groups: dict[Any, tuple[list[Any], list[Any]]] = {}
    for label, part in zip(labels, parts, strict=True):
        rests, members = groups.setdefault(label[0], ([], []))
        rests.append(label[1] if len(label) == 2 else label[1:])
        members.append(part)
    inner = [_grouped(*group, titles[1:], axes) for group in groups.values()]
    return Level(list(groups), inner, titles[0] if titles else None)


def all_levels(values: Any, axes: Sequence[Names] = ()) -> list[Level]:
    """List the levels from the outermost inwards, along the first entries."""
    level = level_of(values, axes)
    if level is None:
        return []
    return [level, *all_levels(level.parts[0], axes)] if len(level.parts) else [level]


def lifted(key: str, values: Any, depth: int, axes: Sequence[Names]) -> Level:
    """Transpose a table, so that its level at `depth` becomes the outermost."""
    outer = level_of(values, axes)
    if outer is None:
        raise InputError(f"{key}: its parts are not nested alike; give each the same form")
    if not depth:
        return outer
    groups: dict[Any, tuple[list[Any], list[Any]]] = {}
    for outer_label, part in zip(outer.labels, outer.parts, strict=True):
        inner = lifted(key, part, depth - 1, axes)
        for label, cell in zip(inner.labels, inner.parts, strict=True):
            labels, cells = groups.setdefault(label, ([], []))
            labels.append(outer_label)
            cells.append(cell)
    parts = [replace(outer, labels=labels, parts=cells) for labels, cells in groups.values()]
    return replace(inner, labels=list(groups), parts=parts)

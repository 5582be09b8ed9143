"""Put Series, DataFrames and dicts in the order of a game's names. pandas is never imported."""

import sys
import unicodedata
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from mechanisms.basics.arrays import Ints
from mechanisms.basics.errors import InputError, suggestion


@dataclass
class Axis:
    """What an axis runs over. With no `names` yet, it takes those of the first labels it meets.

    `optional` says that a name which the labels leave out has the value 0.
    """

    noun: str
    names: Sequence[str] = ()
    optional: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.names, str):
            self.names = tuple(map(str, self.names))

    def chances(self, key: str, values: Any) -> Any:
        """Probabilities along this axis, which need not label every name."""
        lenient = replace(self, optional=True)
        values = aligned(key, values, lenient)
        self.names = lenient.names
        return values


def is_pandas(values: object) -> bool:
    return hasattr(values, "to_numpy") and hasattr(values, "index")


def is_labelled(values: object) -> bool:
    """Whether there are labels anywhere inside."""
    if isinstance(values, list | tuple):
        return any(type(part) not in (float, int) and is_labelled(part) for part in values)
    return isinstance(values, Mapping) or is_pandas(values)


def depth(values: Any) -> int:
    """How many axes there are along the first entries."""
    if is_pandas(values):
        below = depth(values.iloc[0]) if values.ndim == 1 and len(values) else values.ndim - 1
        return int(values.index.nlevels + below)
    if isinstance(values, str) or not np.iterable(values):
        return 0
    return 1 + depth(next(iter(values.values() if isinstance(values, Mapping) else values), None))


def aligned(key: str, values: Any, *axes: Axis) -> Any:
    """`values` as plain nested lists or arrays, in the order of each axis's names."""
    if not axes or not is_labelled(values):
        return values
    if isinstance(values, list | tuple):
        return [aligned(f"{key}[{i}]", part, *axes[1:]) for i, part in enumerate(values)]
    if is_pandas(values) and values.ndim == len(axes) == 2:
        return _table(key, values, *axes)
    labels, parts = entries(values, split=len(axes) > 1)
    order = _order(key, labels, axes[0], keyed=isinstance(values, Mapping))
    return [
        0.0 if i is None else aligned(f"{key}[{labels[i]!r}]", parts[i], *axes[1:]) for i in order
    ]


def entries(values: Any, *, split: bool = True) -> tuple[list[Any], list[Any]]:
    """The labels of the first axis, and what each holds. `split` takes one level of an index."""
    if isinstance(values, Mapping):
        return list(values), list(values.values())
    if split and values.index.nlevels > 1:
        groups = list(values.groupby(level=0, sort=False, observed=True))
        return [label for label, _ in groups], [part.droplevel(0) for _, part in groups]
    rows = list(values) if values.ndim == 1 else [row for _, row in values.iterrows()]
    return list(values.index), rows


def by_column(key: str, table: Mapping[Any, Any], axis: Axis) -> list[Any]:
    """The values of a dict of columns in the order of the names, with each left as it is."""
    columns = list(table.values())
    return [columns[place or 0] for place in _order(key, list(table), axis)]


def text(label: object) -> str:
    """A label as a name. A column that once had a gap holds 1.0 for 1."""
    if isinstance(label, tuple):
        return ", ".join(map(text, label))
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def folded(name: str) -> str:
    """A name without what people vary by accident: letter case, spaces, and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("\u200b", "").split()).casefold()


def caution(message: str) -> None:
    """Warn at the user's own line."""
    frame, level = sys._getframe(), 1
    ours = "mechanisms", "agents", "sim", "scenarios", "dataclasses"
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def _table(key: str, frame: Any, down: Axis, across: Axis) -> Any:
    def fits(labels: Any, axis: Axis) -> bool:
        return not _counts_up(list(labels)) and set(map(text, labels)) == set(axis.names)

    straight = fits(frame.index, down) or fits(frame.columns, across)
    if not straight and (fits(frame.columns, down) or fits(frame.index, across)):
        frame = frame.T
    rows = _order(key, list(frame.index), down)
    columns = _order(key, list(frame.columns), across)
    cells = np.column_stack([frame.to_numpy(object), np.zeros(len(frame))])
    return cells[
        np.ix_(np.array(rows, int), np.array([-1 if i is None else i for i in columns], int))
    ]


def _counts_up(labels: list[Any]) -> bool:
    return all(isinstance(label, Real) and label == place for place, label in enumerate(labels))


def _order(key: str, labels: list[Any], axis: Axis, *, keyed: bool = False) -> Sequence[int | None]:
    """For each name, the place of its label. The keys of a dict are never there by accident."""
    given, as_is = list(map(text, labels)), range(len(labels))
    numbered = all(isinstance(label, Integral) for label in labels) and set(labels) == set(as_is)
    shuffled = numbered and not _counts_up(labels)
    places = _places(
        list(map(str, labels)) if set(map(str, labels)) == set(axis.names) else given, axis.names
    )
    matched = sum(place is not None for place in places)
    about = f"{key}: the labels {_few(given)}"
    if matched and matched == len(given) == len(places):
        if numbered and places != list(as_is) and list(axis.names) != list(map(str, as_is)):
            caution(
                f"{about} are both names and other {axis.noun}s' indices; they are read as names"
            )
        return places
    if matched:
        return _in_part(about, given, axis, places)
    if numbered and keyed:
        return [labels.index(place) for place in as_is]
    if shuffled and all(name == f"{axis.noun} {i}" for i, name in enumerate(axis.names)):
        caution(
            f"{about} are also indices, in another order, and are read by position; "
            f"sort them first if they are the {axis.noun}s' indices, or else name the {axis.noun}s"
        )
    elif keyed and axis.names:
        caution(f"{about} name no {axis.noun} ({_few(axis.names)}), so they are read by position")
    if (
        not axis.names
        and not _counts_up(labels)
        and len(set(given)) == len(given)
        and all(map(str.strip, given))
    ):
        axis.names = tuple(given)
    return as_is


def _places(given: list[str], names: Sequence[str]) -> list[int | None]:
    exact = {label: place for place, label in enumerate(given)}
    spare = set(given) - set(names)
    loose = {folded(label): exact[label] for label in given if label in spare}
    return [exact[name] if name in exact else loose.pop(folded(name), None) for name in names]


def _in_part(
    about: str, given: list[str], axis: Axis, places: list[int | None]
) -> Sequence[int | None]:
    missing = [name for name, place in zip(axis.names, places, strict=True) if place is None]
    extra = [given[place] for place in sorted(set(range(len(given))) - set(places))]
    cause = " and ".join(
        [f"leave out {_few(missing)}"] * bool(missing)
        + [f"have {_few(extra)} besides"] * bool(extra)
    )
    about = f"{about} match the {axis.noun}s' names only in part: they {cause}"
    if len(given) == len(places):
        caution(f"{about}. They are read by position; mend the labels if that is wrong")
        return range(len(given))
    if extra or not axis.optional:
        raise InputError(f"{about}; give each {axis.noun} once")
    caution(f"{about}. What is left out gets probability 0")
    return places


def _few(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:6])) + ", ..." * (len(names) > 6)


def indices(key: str, items: Any, names: Sequence[str], noun: str, owner: str = "") -> Ints:
    """The index of each item, which is a name or an index.

    Numbers are indices, unless some cannot be and all are names.
    """
    if isinstance(items, np.ndarray) and items.dtype.kind in "iu":
        distinct, inverse = np.unique(items, return_inverse=True)
        kinds = distinct.tolist()
    else:
        seen: dict[Any, int] = {}
        plain = (item if isinstance(item, Hashable) else repr(item) for item in items)
        inverse = np.array([seen.setdefault(item, len(seen)) for item in plain], np.intp)
        kinds = list(seen)
    lookup = {name: index for index, name in enumerate(names)}
    numbers = [kind for kind in kinds if not isinstance(kind, str)]
    valid = {
        k
        for k in numbers
        if isinstance(k, Integral) and not isinstance(k, bool) and 0 <= int(k) < len(names)
    }
    as_names = len(valid) < len(numbers) and all(text(number) in lookup for number in numbers)
    if clashes := sorted(int(k) for k in valid if lookup.get(text(k), k) != k):
        reading = "a name, since some of the numbers are no index" if as_names else "an index"
        caution(
            f"{key}: {clashes[0]} is both the name of one {noun} and the index of another, and is "
            f"read as {reading}. Give names as text, such as '{clashes[0]}'"
        )
    found = []
    for place, kind in enumerate(kinds):
        if not isinstance(kind, str) and not as_names and kind in valid:
            found.append(int(kind))
        elif (as_names or isinstance(kind, str)) and text(kind) in lookup:
            found.append(lookup[text(kind)])
        else:
            at = f"{key}[{int((inverse == place).argmax())}]"
            if isinstance(kind, str):
                lack = f"{owner!r} has" if owner else "there is"
                raise InputError(f"{at}: {lack} no {noun} {kind!r}; {suggestion(kind, lookup)}")
            raise InputError(
                f"{at}: is {kind!r}; give a {noun}'s name, or an index from 0 to {len(names) - 1}"
            )
    return np.array(found, np.intp)[inverse]

"""A sweep's grid: its axes, each of which moves one path or several together."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any, Self

import numpy as np

from mechanisms import InputError
from mechanisms.basics import checks
from scenarios.agent_objects import labelled
from scenarios.values import is_share, parse_number

MAX_POINTS = 100_000

_NEXT_PATH = re.compile(
    r",\s*(?=(?:game|simulation|solver|prior|types|receivers|profiles|sender_utility|tables)\.)"
)
"""Any other comma is part of a name."""


@dataclass(frozen=True)
class Grid:
    """`axes` has each axis's values, and `tied` the paths of those that have several."""

    axes: dict[str, list[Any]]
    tied: dict[str, list[str]]

    @classmethod
    def of(cls, section: Mapping[str, Any] | None, *, keywords: bool = False) -> Self:
        """Read `[sweep]`. `keywords` are a function's arguments, which hold no commas."""
        if not section:
            raise InputError(
                'sweep: is missing; add [sweep] with a line such as "simulation.seed" = [1, 2]'
            )
        axes = {path: _checked(path, values) for path, values in _flatten(section, "")}
        parts = {key: re.split(r",\s*", key) if keywords else tied_paths(key) for key in axes}
        grid = cls(axes, {key: paths for key, paths in parts.items() if len(paths) > 1})
        checks.whole("sweep: the number of points", len(grid), most=MAX_POINTS)
        for path in {path for path in grid.paths if grid.paths.count(path) > 1}:
            raise InputError(f"sweep: {path!r} is swept twice; keep one")
        return grid

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @property
    def labels(self) -> dict[str, list[Any]]:
        """The `axes` as plain data, with text in place of each agent and arm."""
        return {key: labelled(values) for key, values in self.axes.items()}

    def renamed(self, names: Mapping[str, str]) -> Self:
        """Give some of its paths other names."""
        axes = {names.get(key, key): values for key, values in self.axes.items()}
        tied = {key: list(map(names.get, paths, paths)) for key, paths in self.tied.items()}
        return type(self)(axes, tied)

    @property
    def paths(self) -> list[str]:
        return [path for key in self.axes for path in self.tied.get(key, [key])]

    def columns(self, key: str) -> dict[str, list[Any]]:
        """Split an axis by path. Tied paths share a value, unless it lists one for each."""
        if key not in self.tied:
            return {key: self.axes[key]}
        paths = self.tied[key]
        rows = (
            value if isinstance(value, list) and len(value) == len(paths) else [value] * len(paths)
            for value in self.axes[key]
        )
        return dict(zip(paths, map(list, zip(*rows, strict=True)), strict=True))

    def points(self, shown: Callable[[list[Any]], list[Any]] = list) -> Iterator[dict[str, Any]]:
        """Give each point's values by path, once each path's have passed through `shown`."""
        rows = (zip(*map(shown, self.columns(key).values()), strict=True) for key in self.axes)
        paths = self.paths
        for parts in product(*rows):
            yield dict(zip(paths, (value for part in parts for value in part), strict=True))


def tied_paths(key: str) -> list[str]:
    """Give the paths that an axis moves together."""
    return _NEXT_PATH.split(key)


def positions(path: str, values: list[Any]) -> tuple[str, list[float]] | None:
    """Give a label, and a number for each value, if they are numbers or lists on a line."""
    try:
        if _is_quorum(path) and len(set(map(is_share, values))) > 1:
            return None  # shares and numbers of members are on no common scale
        entries = [dict(_leaves(value, path)) for value in values]
        table = np.array([[entry[key] for key in entries[0]] for entry in entries])
    except (ValueError, KeyError):
        return None
    spans = np.ptp(table, axis=0)
    if (
        not table.size
        or len(set(map(len, entries))) > 1
        or np.linalg.matrix_rank(table - table[0], 1e-6 * spans.max()) > 1
    ):
        return None
    column = int(np.flatnonzero(spans >= spans.max() * (1 - 1e-9))[-1])
    unit = " (as a share)" if _is_quorum(path) and is_share(values[0]) else ""
    return list(entries[0])[column] + unit, table[:, column].tolist()


def _leaves(value: Any, path: str) -> Iterator[tuple[str, float]]:
    if isinstance(value, list | dict):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(part, f"{path}.{key}")
    else:
        yield path, parse_number(value)


def _checked(path: str, values: Any) -> list[Any]:
    if not isinstance(values, list) or not values:
        raise InputError(f"sweep: {path!r} needs a list with at least one value")
    if path.partition(".")[0] == "sweep":
        raise InputError(f"sweep: {path!r} cannot be swept; name a key outside [sweep]")
    if _is_quorum(path) and any(isinstance(value, float) and 0 < value < 1 for value in values):
        raise InputError(f'sweep: {path!r} takes numbers of votes, or shares as text, like "60%"')
    try:
        json.dumps(labelled(values), allow_nan=False)
    except (TypeError, ValueError):
        raise InputError(
            f"sweep: {path!r} has NaN, infinity, a date or another object; give finite numbers, "
            "text, agents or arms"
        ) from None
    return values


def _flatten(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted path without quotes as nested tables."""
    for key, value in table.items():
        if not isinstance(value, dict) or not value:
            yield f"{prefix}{key}", value
        elif any(
            not isinstance(value.get(end, []), list | dict) for end in ("from", "to", "points")
        ):
            yield f"{prefix}{key}", _range(prefix + key, value)
        else:
            yield from _flatten(value, f"{prefix}{key}.")


def _range(path: str, given: Mapping[str, Any]) -> list[Any]:
    """Take equal steps, in fractions so that 0.3 is 0.3. Whole numbers stay whole."""
    key = f"sweep: {path!r}"
    if set(given) != {"from", "to", "points"}:
        raise InputError(f"{key}: a range is {{ from = 0, to = 1, points = 11 }}; give those keys")
    try:
        first, last = (Fraction(repr(parse_number(given[end]))) for end in ("from", "to"))
    except ValueError as error:
        raise InputError(f"{key}: an end {error}") from None
    count = checks.whole(f"{key}: points", given["points"], 2, MAX_POINTS)
    ends = given["from"], given["to"]
    if _is_quorum(path) and any(map(is_share, ends)):
        first, last = (checks.share(f"{key}: an end", str(end)) for end in ends)
        return list(map(_as_share, _steps(first, last, count)))
    values = _steps(first, last, count)
    if all(value.denominator == 1 for value in values):
        return list(map(int, values))
    return list(map(float, values))


def _steps(first: Fraction, last: Fraction, count: int) -> list[Fraction]:
    return [first + (last - first) * step / (count - 1) for step in range(count)]


def _is_quorum(path: str) -> bool:
    return path.rpartition(".")[2] == "quorum"


def _as_share(value: Fraction) -> str:
    """Write it exactly, as a whole percentage or else a fraction."""
    percent = 100 * value
    return f"{percent}%" if percent.denominator == 1 else str(value)

"""Changes to a scenario document, by dotted path."""

import re
from collections.abc import Callable, Mapping
from copy import copy
from decimal import Decimal
from fractions import Fraction
from typing import Any

from mechanisms.basics import labels, suggestion
from scenarios.schema import UnknownKeyError


def plain_data(value: Any, swept: bool = False) -> Any:
    """A copy made of lists, dicts, text and Python's numbers.

    Numbers keep the labels that pandas gave them, as keys. The values that a path is `swept`
    over are a list, whatever their labels.
    """
    if isinstance(value, Mapping):
        return {
            labels.text(key): plain_data(part, swept or str(key).partition(".")[0] == "sweep")
            for key, part in value.items()
        }
    if labels.is_pandas(value):
        keys, parts = labels.entries(value, split=not swept)
        words = any(isinstance(part, str) for part in parts)
        named = not (swept or words or keys == list(range(len(keys))) or len(set(keys)) < len(keys))
        return plain_data(dict(zip(keys, parts, strict=True)) if named else parts)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain_data(part) for part in value]
    return float(value) if isinstance(value, Fraction | Decimal) else value


def changed(document: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A document with new values. A step into a list is an index, or an entry's `name`."""
    for path, value in changes.items():
        document = _set(document, re.sub(r"\[(\d+)\]", r".\1", path).split("."), value, path)
    return document


def _set(node: Any, steps: list[str], value: Any, path: str) -> Any:
    if not steps:
        return value
    step, node = steps[0], {"kind": node} if isinstance(node, str) else copy(node)
    if isinstance(node, dict):
        node[step] = _set(node.get(step, {}), steps[1:], value, path)
        return node
    if not isinstance(node, list):
        raise UnknownKeyError(f"{path}: {step!r} is under a plain value; shorten the path")
    places = {
        entry["name"]: i
        for i, entry in enumerate(node)
        if isinstance(entry, dict) and "name" in entry
    }
    places = {str(name): index for name, index in [*places.items(), *enumerate(range(len(node)))]}
    if step not in places:
        raise UnknownKeyError(f"{path}: the list has no entry {step!r}; {suggestion(step, places)}")
    node[places[step]] = _set(node[places[step]], steps[1:], value, path)
    return node


def with_files(node: Any, rename: Callable[[str], str], key: str = "") -> Any:
    """A copy with `rename` applied to each file that it names, also among swept values."""
    if isinstance(node, dict):
        return {name: with_files(part, rename, name) for name, part in node.items()}
    if isinstance(node, list):
        return [with_files(part, rename, key) for part in node]
    return rename(node) if isinstance(node, str) and key.rpartition(".")[2] == "file" else node

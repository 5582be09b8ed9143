"""Changes to a scenario document, by dotted path."""

import re
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from mechanisms.basics import labels, suggestion
from scenarios.rescaling import Place, rescaled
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


_IN_GAME = "prior", "types", "receivers", "profiles", "sender_payoff", "sender_utility"
"""A path may begin with one of these, and leave out "game."."""


def changed(document: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A document with new values. A step into a list is an index, or the name of what it is for.

    If the changes leave probabilities that do not sum to 1, the unchanged ones are rescaled.
    """
    places = []
    for path, value in changes.items():
        steps = re.sub(r"\[(\d+)\]", r".\1", path).split(".")
        place: Place = []
        document = _set(
            document, ["game"] * (steps[0] in _IN_GAME) + steps, value, _Walk(path, document, place)
        )
        places.append(place)
    return rescaled(document, places)


@dataclass(frozen=True)
class _Walk:
    """Down one path. `place` gathers the keys and indices passed."""

    path: str
    document: dict[str, Any]
    place: Place

    def names(self, entries: list[Any]) -> list[Any]:
        """What each entry of the list at hand is for."""
        game, last = self.document.get("game"), self.place[-2:]
        if isinstance(game, dict) and last and not any(isinstance(own, dict) for own in entries):
            if last[-1] in ("prior", "belief", "probability", "payoff", "sender_payoff"):
                return list(game.get("states", ()))
            if last[0] in ("payoff", "sender_payoff"):
                return list(game.get("actions", ()))
            entries = game.get("types", []) if last[-1] == "probabilities" else []
        return [entry.get("name") if isinstance(entry, dict) else None for entry in entries]


def _set(node: Any, steps: list[str], value: Any, walk: _Walk) -> Any:
    if not steps:
        return value
    step, node = steps[0], {"kind": node} if isinstance(node, str) else copy(node)
    if isinstance(node, dict):
        walk.place.append(step)
        node[step] = _set(node.get(step, {}), steps[1:], value, walk)
        return node
    if not isinstance(node, list):
        raise UnknownKeyError(f"{walk.path}: {step!r} is under a plain value; shorten the path")
    places = {
        str(name): i for i, name in enumerate(walk.names(node)[: len(node)]) if name is not None
    }
    places |= {str(index): index for index in range(len(node))}
    joined = (".".join(steps[:count]) for count in range(1, len(steps) + 1))
    step = next(filter(places.__contains__, joined), step)  # a name may hold dots
    if step not in places:
        raise UnknownKeyError(
            f"{walk.path}: the list has no entry {step!r}; {suggestion(step, places)}"
        )
    walk.place.append(places[step])
    node[places[step]] = _set(node[places[step]], steps[1 + step.count(".") :], value, walk)
    return node


def with_files(node: Any, rename: Callable[[str], str], key: str = "") -> Any:
    """A copy with `rename` applied to each file that it names, also among swept values."""
    if isinstance(node, dict):
        return {name: with_files(part, rename, name) for name, part in node.items()}
    if isinstance(node, list):
        return [with_files(part, rename, key) for part in node]
    return rename(node) if isinstance(node, str) and key.rpartition(".")[2] == "file" else node

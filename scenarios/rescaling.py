"""When one probability is changed, the others make room in proportion."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from functools import reduce
from operator import getitem
from typing import Any, TypeAlias

from scenarios.values import parse_number

Place: TypeAlias = list[Any]
"""The keys and indices that lead to a value in a document."""

_ACCEPTED = 1e-6
"""How far from 1 a file's probabilities may sum. Within it, nothing is touched."""


def rescaled(document: dict[str, Any], changed: Sequence[Place]) -> dict[str, Any]:
    """Rescale what can be, and leave the rest for the scenario's checks to refuse."""
    for place in changed:
        with suppress(ValueError, LookupError, TypeError):
            family = _family(document, place)
            values = [parse_number(reduce(getitem, sibling, document)) for sibling in family]
            free = [
                (sibling, value)
                for sibling, value in zip(family, values, strict=True)
                if sibling not in changed
            ]
            had = sum(value for _, value in free)
            room = 1 - (sum(values) - had)
            if abs(room - had) > _ACCEPTED and room > -_ACCEPTED and (had > 0 or len(free) == 1):
                for sibling, value in free:
                    document = _with(
                        document, sibling, max(room, 0) * (value / had if had > 0 else 1)
                    )
    return document


def _family(document: dict[str, Any], place: Place) -> list[Place]:
    """List the places that must sum to 1 with this one, if it is a probability."""
    if "probability" in place[-2:]:  # a type's or a profile's, perhaps in one state
        level = len(place) - 2 - (place[-1] != "probability")
    elif place[-2] in ("prior", "belief", "probabilities", "type_probabilities"):
        level = len(place) - 1
    else:
        return []
    entries = reduce(getitem, place[:level], document)
    keys = entries if isinstance(entries, dict) else range(len(entries))
    return [[*place[:level], key, *place[level + 1 :]] for key in keys]


def _with(node: Any, place: Place, value: float) -> Any:
    if not place:
        return value
    node = copy(node)
    node[place[0]] = _with(node[place[0]], place[1:], value)
    return node

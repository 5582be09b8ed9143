"""The sender's utilities that a file can hold. A `SetFunction` is code, and so is not here."""

from collections.abc import Mapping
from typing import Any

from mechanisms.utilities.all_of import AllOf
from mechanisms.utilities.anonymous.utility import Anonymous
from mechanisms.utilities.any_of import AnyOf
from mechanisms.utilities.districts import Districts
from mechanisms.utilities.utility import SenderUtility

UTILITIES: dict[str, type] = {
    str(cls.kind_name): cls for cls in (Anonymous, AllOf, AnyOf, Districts)
}
_BESIDE_MEMBERS = {"groups": "weight", "districts": "quorum"}
"""A file has a table for each group or district, where the classes take a pair."""


def utility_from(data: Mapping[str, Any]) -> SenderUtility:
    """Build a utility from a scenario's `[game.sender_utility]`, or from its record."""
    arguments = {key: value for key, value in data.items() if key != "kind"}
    for key in arguments.keys() & _BESIDE_MEMBERS:
        arguments[key] = [(row["members"], row.get(_BESIDE_MEMBERS[key])) for row in data[key]]
    utility: SenderUtility = UTILITIES[data["kind"]](**arguments)
    return utility

"""What `menusim solve --fractions` adds: each benchmark's exact value, or why it has none."""

from collections.abc import Iterable, Mapping
from typing import Any

from mechanisms import Benchmarks, InputError
from mechanisms.basics.tables import Table
from mechanisms.display.benchmarks import fraction_table

Entries = Mapping[str, Mapping[str, Any]]


def entries(benchmarks: Benchmarks, names: Iterable[str]) -> Entries:
    """Give the fractions as plain data. A benchmark that is refused has the reason."""
    found = {}
    for name in names:
        try:
            found[name] = benchmarks[name].fractions().to_dict()
        except InputError as error:
            found[name] = {"value": None, "refused": str(error).removeprefix("fractions: ")}
    return found


def table(benchmarks: Benchmarks, listed: Entries) -> Table:
    proven = {name: benchmarks[name].fractions() for name in listed if listed[name]["value"]}
    refused: dict[str, list[str]] = {}
    for name, entry in listed.items():
        if "refused" in entry:
            refused.setdefault(entry["refused"], []).append(name)
    notes = [f"Not {', '.join(names)}: {reason}." for reason, names in refused.items()]
    notes += [
        f"{name} differs from its value in floats." for name in proven if proven[name].differs
    ]
    return fraction_table({name: proven[name].value for name in proven}, " ".join(notes))

"""Write the manual's page of a scenario file's keys, with `make reference`.

The keys come from the schema and from the registries of kinds. A key is described under
"Attributes" in its section's docstring, or else under "Args" where the key is passed on to.
"""

import inspect
import json
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import get_args

from pydantic.fields import FieldInfo

from agents.kinds import POPULATIONS, RECEIVERS
from docs import docstrings
from mechanisms import Game, Settings, solve
from mechanisms.model.results import regimes
from mechanisms.utilities.kinds import UTILITIES
from scenarios import schema
from scenarios.kinds import MODELS, Kind, keys_of
from scenarios.own_kinds import BUILT_IN
from scenarios.sections import Section
from scenarios.type_sources import FittedRationality, LogFile, MenuDetails, TypeSource
from sim import simulate

PAGE = docstrings.REFERENCE / "keys.md"

INTRODUCTION = """\
# The keys of a scenario file

<!-- Written by `make reference`, from scenarios/schema.py, the registries and their docstrings. -->

[Scenario files](scenarios.md) says how numbers and tables are written, and has examples. A key
may be left out, unless it is marked as required or its section says otherwise.
"""

_FURTHER_READING = {
    "Types": "[types that know or matter](../model.md#types-that-know-or-matter)",
    "A game from tables": "[the how-to](../how-to/tables.md)",
    "Solver": (
        "[the table of methods](../methods.md), [budgets](../budgets.md), "
        "[designs for a quantal receiver](../how-to/compare.md#logit-receivers) and "
        "[robust designs](../robust.md)"
    ),
    "A fitted rationality": "[the method](../theory/fitting.md)",
    "Utilities": "[an example](scenarios.md#many-receivers)",
    "Senders": (
        "[margins](../model.md#margins), [tuned arms](../how-to/compare.md#tuned-arms), "
        "[robust designs](../robust.md#in-arms-files-and-commands) and "
        "[each learner's guarantee](../theory/regret.md)"
    ),
    "Populations": "[how CSV files are read](scenarios.md#sequences-of-types)",
}
"""By heading. A docstring cannot hold these links, since `help` shows it too."""

_HEADER = "| key | default | meaning |\n| --- | --- | --- |\n"


class UndescribedError(Exception):
    """No docstring says what a key means."""


def row(key: str, default: str, *sources: dict[str, str], remark: str = "") -> str:
    """With the description from the first of the `sources` that has one."""
    described = next((source[key] for source in sources if key in source), None)
    if described is None:
        raise UndescribedError(f"describe the key {key!r} in the docstring of its section or class")
    return f"| `{key}` | {default} | {described}{remark} |\n"


def as_toml(value: object) -> str:
    if value is None or value is inspect.Parameter.empty or value in ("", ()):
        return ""
    return f"`{json.dumps(value.kind if isinstance(value, Kind) else value)}`"


def default_of(key: str, field: FieldInfo, passed_to: tuple[Callable, ...]) -> str:
    """The schema's own, or else that of the argument that the key becomes."""
    if field.is_required():
        return "required"
    if isinstance(field.default, Section) and not isinstance(field.default, Kind):
        return ""
    if field.default is not None:
        return as_toml(field.default)
    signatures = (inspect.signature(function).parameters for function in passed_to)
    return next((as_toml(found[key].default) for found in signatures if key in found), "")


def field_rows(model: type[Section], *passed_to: Callable) -> Iterator[str]:
    sources = [docstrings.entries(base, "Attributes") for base in (model, *model.__bases__)]
    sources += [docstrings.entries(function, "Args") for function in passed_to]
    for key, field in model.model_fields.items():
        yield row(key, default_of(key, field, passed_to), *sources)


def opening(heading: str, prose: str) -> str:
    links = _FURTHER_READING.get(heading.lstrip("# "))
    return f"{heading}\n\n{prose} See {links}.\n" if links else f"{heading}\n\n{prose}\n"


def section(heading: str, place: str, model: type[Section], *passed_to: Callable) -> str:
    """A table of the file that has fixed keys."""
    about = docstrings.parsed(model)
    prose = " ".join(f"{about.short_description} {about.long_description or ''}".split())
    rows = "".join(field_rows(model, *passed_to))
    start = opening(heading, f"{place} holds {prose[0].lower()}{prose[1:]}")
    return f"{start}\n{_HEADER}{rows}"


def argument_rows(cls: type) -> Iterator[str]:
    model = MODELS.get(cls, Kind)
    sources = [
        docstrings.entries(base, "Attributes")
        for base in model.__mro__
        if issubclass(base, LogFile | MenuDetails)
    ]
    described = docstrings.entries(cls, "Args")
    parameters = inspect.signature(cls).parameters
    for key, required in keys_of(cls).items():
        field, remark = model.model_fields.get(key), ""
        inner = next(iter(get_args(field.annotation)), None) if field else None
        if inner is TypeSource:
            names = ", ".join(f"`{name}`" for name in TypeSource.model_fields)
            remark = f" It is a table with [a replay's keys](#replay) {names}."
        elif inspect.isclass(inner) and issubclass(inner, Section):
            cells = ", ".join(f"{column} = ..." for column in inner.model_fields)
            remark = f" Write `[{{ {cells} }}, ...]`."
        default = as_toml(parameters[key].default) if key in parameters else ""
        yield row(key, "required" if required else default, *sources, described, remark=remark)


def alike_kinds(cls: type, names: list[str]) -> str:
    """Describe the kinds that share a class, as the senders who play a benchmark do."""
    entry = next(entry for entry in docstrings.listed() if entry.value is cls)
    link = f"[`{cls.__name__}`](python/{entry.page.name})"
    parts = [
        f"### {', '.join(f'`{name}`' for name in names)}\n",
        f"{docstrings.parsed(cls).short_description} In Python it is {link}.\n",
    ]
    if len(names) > 1:
        parts.append("".join(f"- `{name}`: {regimes.regime(name).meaning}.\n" for name in names))
    rows = "".join(argument_rows(cls))
    return "\n".join([*parts, _HEADER + rows] if rows else parts)


def kinds(heading: str, place: str, registry: dict[str, type]) -> str:
    groups = groupby(registry, registry.get)
    start = opening(heading, f"These are the values of `kind` in {place}, with their other keys.")
    return "\n".join([start, *(alike_kinds(cls, list(names)) for cls, names in groups)])


SECTIONS = {
    schema.Document: ("## The top level", "A file"),
    schema.GameSection: ("## The game", "`[game]`"),
    schema.Type: ("### Types", "`[[game.types]]`"),
    schema.ReceiverSection: ("### Many receivers", "`[[game.receivers]]`"),
    schema.Profile: ("### Profiles", "`[[game.profiles]]`"),
    schema.SituationSection: ("### Situations", "`[[game.situations]]`"),
    schema.RandomGame: ("### A random game", "`[game.random]`", Game.random),
    schema.Tables: ("### A game from tables", "`[game.tables]`", Game.from_tables),
    schema.Solver: ("## Solver", "`[solver]`", Settings, solve),
    FittedRationality: ("### A fitted rationality", "`[solver.rationality]`"),
    schema.Simulation: ("## Simulation", "`[simulation]`", simulate),
    schema.ArmSection: ("### Arms", "`[[simulation.arms]]`"),
}
"""Each one's heading, its place in a file, and the functions that its keys are passed to."""


def page() -> str:
    sections = (
        section(heading, place, model, *passed_to)
        for model, (heading, place, *passed_to) in SECTIONS.items()
    )
    registries = (
        kinds("## Utilities", "`[game.sender_utility]`", UTILITIES),
        kinds("## Senders", "an arm's `sender`", BUILT_IN["sender"]),
        kinds("## Receivers", "an arm's `receiver`", RECEIVERS),
        kinds("## Populations", "`[simulation.population]`", POPULATIONS),
    )
    return "\n".join([INTRODUCTION, *sections, *registries])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")

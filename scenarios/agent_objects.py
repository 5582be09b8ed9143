"""Agents and arms that were made in Python, where a scenario has tables and a grid has values."""

import inspect
from collections.abc import Iterator
from numbers import Real
from typing import Any

from agents import Optimal
from agents.protocols import Agent
from sim import Arm

_LONGEST_ARGUMENT = 30
"""Characters. A longer value would crowd a plot's axis, and is left out of a label."""


def is_object(value: object) -> bool:
    """Tell whether it is an arm, an agent, or an agent's class."""
    return issubclass(value if isinstance(value, type) else type(value), Arm | Agent | Optimal)


def agents_in(node: object) -> Iterator[Agent | Optimal]:
    """Give each agent object in a part of a document, or in its arms."""
    if isinstance(node, Agent | Optimal):
        yield node
    elif isinstance(node, Arm):
        yield from agents_in([node.sender, node.receiver])
    elif isinstance(node, dict | list):
        for part in node.values() if isinstance(node, dict) else node:
            yield from agents_in(part)


def with_arm_tables(document: dict[str, Any]) -> dict[str, Any]:
    """Give the document a table for each arm that is given as `simulate` takes it."""
    simulation = document.get("simulation")
    arms = simulation.get("arms") if isinstance(simulation, dict) else None
    arms = [arms] if isinstance(arms, Arm) else arms
    if not isinstance(arms, list):
        return document
    return document | {"simulation": document["simulation"] | {"arms": list(map(_table, arms))}}


def _table(arm: object) -> object:
    if isinstance(arm, str):
        return {"name": arm, "sender": arm}
    if isinstance(arm, Agent | Optimal):
        return {"sender": arm}
    if not isinstance(arm, Arm):
        return arm
    table = {
        "name": arm.name,
        "sender": str(arm.sender) if isinstance(arm.sender, str) else arm.sender,
    }
    left_out = type(arm.receiver) is type(Arm.receiver)  # it then follows the solver's rationality
    return table if left_out else table | {"receiver": arm.receiver}


def labelled(values: list[Any]) -> list[Any]:
    """Put text for each object among a grid's values. Agents that would read alike are numbered."""
    namesakes: dict[str, list[int]] = {}

    def plain(node: Any) -> Any:
        if isinstance(node, list):
            return list(map(plain, node))
        if isinstance(node, dict):
            return {key: plain(part) for key, part in node.items()}
        if isinstance(node, Arm):
            agents = [
                plain(part) for part in (node.sender, node.receiver) if part is not Arm.receiver
            ]
            return (
                node.name
                if agents == [node.name]
                else f"{node.name}: {', '.join(map(str, agents))}"
            )
        if not is_object(node):
            return node
        label = _label(node)
        seen = namesakes.setdefault(label, [])
        if id(node) not in seen:
            seen.append(id(node))
        place = seen.index(id(node))
        return f"{label} #{place + 1}" if place else label

    return list(map(plain, values))


def _label(agent: object) -> str:
    """Name an agent with the short arguments that it keeps, as "Thompson(draws=3)"."""
    if isinstance(agent, type):
        return agent.__name__
    arguments = []
    for name in inspect.signature(type(agent)).parameters:
        value = getattr(agent, name, None)
        text = repr(value) if type(value) is str else str(value)
        if isinstance(value, Real | str) and len(text) <= _LONGEST_ARGUMENT:
            arguments.append(f"{name}={text}")
    return f"{type(agent).__name__}({', '.join(arguments)})"

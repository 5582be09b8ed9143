"""From the `[simulation]` section to arms and a population."""

import re
from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from agents import Iid, Population, Replay
from agents.kinds import POPULATIONS, RECEIVERS, agent_of, kind_of
from mechanisms import InputError
from mechanisms.basics import under
from mechanisms.model.games.multi_game import AnyGame
from scenarios import schema
from scenarios.agent_files import described
from scenarios.kinds import Kind, keys_of
from scenarios.own_kinds import BUILT_IN, OwnKinds
from scenarios.sections import unknown_key
from sim.engine.arms import Arm, checked_arms
from sim.engine.rules import stages


class Agents(NamedTuple):
    """`sections` has the file's `arms` and `population`, written out so that they need no files."""

    arms: list[Arm]
    population: Population
    sections: dict[str, Any]


def build_agents(
    spec: schema.Simulation,
    game: AnyGame,
    files: Mapping[str, bytes],
    supplied: OwnKinds,
    rationality: float | None,
) -> Agents:
    """Build the agents. An arm with no receiver gets one of the solver's `rationality`, if any."""
    classes = BUILT_IN["sender"] | RECEIVERS | POPULATIONS | dict(supplied.classes)
    tables = [spec.population, *(part for arm in spec.arms or () for _, part in arm)]
    if any(isinstance(table, Kind) and table.kind not in classes for table in tables):
        return Agents([], Iid(), {})  # it will only be solved

    def built(key: str, table: Any) -> tuple[Any, dict[str, Any]]:
        """Give the agent, and its table as it is written out."""
        if not isinstance(table, Kind):
            return table, {}
        with under(f"{key}."):
            written = table.written_out(game, files)
            agent = _agent(table.kind, classes[table.kind], table.keywords(written))
            if table.kind in POPULATIONS and not agent.suits_any_game:
                copy(agent).start(
                    stages(game)[0], np.random.default_rng(0)
                )  # to name its faults now
        return agent, {"kind": table.kind} | written

    arms, arm_tables = [], []
    for index, table in enumerate(spec.arms or ()):
        parts, written = {}, {}
        for role in [role for role in ("sender", "receiver") if role in table.given]:
            parts[role], written[role] = built(f"arms[{index}].{role}", getattr(table, role))
        sender = parts.get("sender")
        name = "menu" if sender is None else kind_of(sender) or type(sender).__name__
        arms.append(Arm(table.name or name, **parts))
        arm_tables.append({"name": arms[-1].name, "sender": arms[-1].sender} | written)
    arms = checked_arms(None if spec.arms is None else arms, rationality)
    population, population_table = built("population", spec.population)
    if isinstance(spec.population, Replay):  # a table's rounds are known once it is read
        with under("population."):
            population = spec.population.looked_up(game)
    arm_tables = arm_tables or [{"name": arm.name, "sender": arm.name} for arm in arms]
    return Agents(arms, population, {"arms": arm_tables, "population": population_table})


def _agent(kind: str, cls: type, keywords: dict[str, Any]) -> Any:
    """Build an agent, and say in one line where a user's class failed."""
    try:
        return agent_of(kind, cls, **keywords)
    except Exception as error:
        if cls.__module__.startswith("agents."):
            raise
        passed_on = re.search(r"unexpected keyword argument '(.+?)'", str(error))
        if passed_on and passed_on[1] in keywords:  # through **kwargs, to a base
            known = {key: None for base in cls.__mro__ for key in keys_of(base)}
            raise InputError(f"{passed_on[1]}: {unknown_key(passed_on[1], list(known))}") from error
        raise InputError(f"kind: {kind} raised {described(error)}") from error

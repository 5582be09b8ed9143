"""From the `[simulation]` section to arms and a population."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from agents import Iid, Population, Replay
from agents.kinds import POPULATIONS, RECEIVERS, SENDERS
from mechanisms import InputError
from mechanisms.basics import Form, Kind, Registry, under
from mechanisms.inputs import Names, is_table
from mechanisms.playing import AnyGame
from scenarios import schema
from scenarios.csv_table import CsvTable
from scenarios.own_kinds import AbsentChoice, ClassChoice, ObjectChoice
from scenarios.sections import Choice, ReplaySource, TypeSource
from sim.engine.arms import Arm, checked_arms


class Agents(NamedTuple):
    """`sections` has the file's `arms` and `population`, written out so that they need no files."""

    arms: list[Arm]
    population: Population
    sections: dict[str, Any]


class _Built(NamedTuple):
    agent: Any
    section: dict[str, Any]


def build_agents(
    spec: schema.Simulation, game: AnyGame, files: Mapping[str, bytes], rationality: float | None
) -> Agents:
    """An arm with no receiver gets a quantal one of the solver's `rationality`, if it has one."""
    listed = _default_arms() if spec.arms is None else spec.arms
    choices = [spec.population, *(own for arm in listed for own in (arm.sender, arm.receiver))]
    if any(isinstance(choice, AbsentChoice) for choice in choices):
        return Agents([], Iid(), {})  # it will only be solved
    arms, arm_sections = [], []
    for index, arm in enumerate(listed):
        with under(f"arms[{index}].sender."):
            sender = _build(SENDERS, arm.sender, game, files)
        with under(f"arms[{index}].receiver."):
            choice = arm.receiver
            if rationality is not None and "receiver" not in arm.given:
                choice = Choice("quantal", {"rationality": rationality})
            receiver = _build(RECEIVERS, choice, game, files)
        name = arm.name or arm.sender.kind
        if "sender" in arm.given:
            arms.append(Arm(name, sender.agent, receiver.agent))
        else:  # the arm warns if its name is that of another sender
            arms.append(Arm(name, receiver=receiver.agent))
        arm_sections.append({"name": name, "sender": sender.section, "receiver": receiver.section})
    arms = checked_arms(arms)
    with under("population."):
        population, section = _build(POPULATIONS, spec.population, game, files)
        if type(spec.population) is not Choice:
            # A table's length is its number of rounds only once its columns are looked up.
            population = (
                population.looked_up(game) if isinstance(population, Replay) else population
            )
        elif POPULATIONS[spec.population.kind].started_on_load:
            population.start(game, np.random.default_rng(0))
    return Agents(arms, population, {"arms": arm_sections, "population": section})


def _default_arms() -> list[schema.Arm]:
    """Each is named after its sender."""
    return [schema.Arm.model_validate({"sender": arm.name}) for arm in checked_arms(None)]


def _build(
    kinds: Registry[Any], choice: Choice, game: AnyGame, files: Mapping[str, bytes]
) -> _Built:
    if isinstance(choice, ObjectChoice):
        return _Built(choice.agent, {})
    if isinstance(choice, ClassChoice):
        return _Built(choice.build(), {"kind": choice.kind} | choice.values)
    return _built_in(kinds[choice.kind], choice, game, files)


def _built_in(kind: Kind, choice: Choice, game: AnyGame, files: Mapping[str, bytes]) -> _Built:
    """Read each sequence of types into the section, and build the agent from that."""
    values = dict(choice.values)
    for argument in kind.arguments:
        if argument.form is Form.SAMPLE and argument.name in values:
            with under(f"{argument.name}."):
                source = TypeSource.model_construct(**values[argument.name])
                values[argument.name] = _log(source, game, files)
    if any(argument.form is Form.REPLAY for argument in kind.arguments):
        keys = {key: values.pop(key) for key in ReplaySource.model_fields if key in values}
        values |= _log(ReplaySource.model_construct(**keys), game, files)

    def fitting_chances(key: str, chances: Any) -> Any:
        with under(f"{key}: do not fit the game: "):
            game.with_probabilities(chances)
        return chances

    lookups = {Form.SAMPLE: lambda _, source: source["types"], Form.TYPE_CHANCES: fitting_chances}
    return _Built(kind.build(values, lookups), {"kind": kind.name} | values)


def _log(source: TypeSource, game: AnyGame, files: Mapping[str, bytes]) -> dict[str, list[Any]]:
    """Write out a sample's or a replay's `types` by name, and a replay's `states` if it has any."""
    if (source.file is None) == (source.types is None):
        raise InputError("file: give either a CSV `file` or a list of `types`")
    columns = [source.column] if isinstance(source.column, str) else source.column
    columns = columns or game.type_columns
    if len(columns) != len(game.type_names):
        raise InputError(f"column: give {len(game.type_names)} column names, one for each receiver")
    given, states = source.types, Names("state", game.states)
    if source.file is not None:
        given = CsvTable(f"file: {source.file}", files[source.file], columns, source.encoding)
    options: dict[str, Any] = {"count": source.count_column}
    written = getattr(source, "states", None)
    if isinstance(source, ReplaySource):
        if source.state_column and (written is not None or not is_table(given)):
            raise InputError("state_column: is for a table; give either that or a list of `states`")
        if written is None:
            options |= {"states": states, "state_column": source.state_column}
    types, logged = game.read_log("types", given, columns, **options)
    named = [
        np.array(names, object)[kinds]
        for names, kinds in zip(game.type_names, types.T, strict=True)
    ]
    log = {"types": (np.column_stack(named) if game.many else named[0]).tolist()}
    logged = logged if written is None else states.indices("states", written)
    if logged is not None:
        log["states"] = np.array(game.states, object)[logged].tolist()
        Replay(log["types"], states=log["states"]).looked_up(game)  # to name its faults now
    return log

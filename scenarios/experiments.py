"""From the `[simulation]` section to arms and a population."""

from collections.abc import Iterable, Mapping, Sequence
from operator import getitem
from typing import Any, NamedTuple

import numpy as np

from agents import Iid, Population, Replay
from agents.kinds import POPULATIONS, RECEIVERS, SENDERS
from agents.replay import point_out_states
from mechanisms import InputError
from mechanisms.basics import Form, Kind, Registry, labels, under
from mechanisms.basics.labels import Names
from mechanisms.playing import AnyGame
from scenarios import schema
from scenarios.games import matched
from scenarios.own_kinds import AbsentChoice, ClassChoice, ObjectChoice
from scenarios.sections import Choice, ReplaySource, TypeSource
from scenarios.type_files import StateColumn, read_types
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
                values[argument.name] = {"types": _sequence(source, game, files)}
    if any(argument.form is Form.REPLAY for argument in kind.arguments):
        keys = {key: values.pop(key) for key in ReplaySource.model_fields if key in values}
        values |= _log(ReplaySource.model_construct(**keys), game, files)

    def fitting_chances(key: str, chances: Any) -> Any:
        with under(f"{key}: do not fit the game: "):
            game.with_probabilities(chances)
        return chances

    lookups = {Form.SAMPLE: lambda _, source: source["types"], Form.TYPE_CHANCES: fitting_chances}
    return _Built(kind.build(values, lookups), {"kind": kind.name} | values)


def _log(source: ReplaySource, game: AnyGame, files: Mapping[str, bytes]) -> dict[str, list[Any]]:
    """A replay's `types`, and its `states` if it has any, by name."""
    if source.states is None and source.state_column is None:
        return {"types": _sequence(source, game, files, replayed=True)}
    if source.states is not None and source.state_column is not None:
        raise InputError("states: give either a `state_column` or a list of `states`")
    if source.state_column and source.file is not None and source.types is None:
        states = StateColumn(source.state_column, game.states)
        columns = _columns(source, game)
        with under(f"file: {source.file}: "):
            rows = read_types(
                files[source.file], columns, game.type_names, source.encoding, states=states
            )
        types: list[Any] = [row[:-1] if game.many else row[0] for row in rows]
        log = {"types": types, "states": [row[-1] for row in rows]}
    else:
        log = {"types": _sequence(source, game, files), "states": _written_states(source, game)}
    Replay(log["types"], states=log["states"]).looked_up(game)  # its faults are named on loading
    return log


def _written_states(source: ReplaySource, game: AnyGame) -> list[str]:
    """From the list of `states`, or from a column of the table of `types`."""
    if source.states is not None:
        with under("states: "):
            return list(map(Names(game.states, "state"), source.states))
    table = labels.columns_of(source.types)
    if table is None:
        raise InputError("state_column: needs a CSV `file`; with a list of `types`, list `states`")
    with under("state_column: "):
        column = table[Names(list(table), "column")(str(source.state_column))]
    return [game.states[at] for at in labels.indices("states", column, game.states, "state")]


def _sequence(
    source: TypeSource, game: AnyGame, files: Mapping[str, bytes], *, replayed: bool = False
) -> list[Any]:
    """Type names: one per round, or a row per round for many receivers.

    If they are `replayed` alone, a column of states beside them gets a warning.
    """
    if (source.file is None) == (source.types is None):
        raise InputError("file: give either a CSV `file` or a list of `types`")
    used = game.receiver_names if source.file is None else _columns(source, game)

    def check_header(header: Iterable[str]) -> None:
        if replayed:
            point_out_states(source.file or "types", header, used, "name it in `state_column`")

    rows: Sequence[Sequence[str]]
    if source.file is None:
        rows = _written_out(source.types, game)
        check_header(labels.columns_of(source.types) or ())
    else:
        with under(f"file: {source.file}: "):
            data = files[source.file]
            rows = read_types(data, used, game.type_names, source.encoding, check_header)
    return list(rows) if game.many else [row[0] for row in rows]


def _written_out(types: object, game: AnyGame) -> list[list[str]]:
    if not isinstance(types, list) or not types:
        raise InputError("types: give a list with at least one round")
    if isinstance(types[0], dict):
        rounds = game.type_indices("types", types).tolist()
        return [list(map(getitem, game.type_names, row)) for row in rounds]
    finders = [Names(names, "type") for names in game.type_names]
    return [
        matched(f"types[{index}]", row if game.many else [row], finders)
        for index, row in enumerate(types)
    ]


def _columns(source: TypeSource, game: AnyGame) -> tuple[str, ...]:
    columns = source.column or (game.receiver_names if game.many else ["type"])
    columns = [columns] if isinstance(columns, str) else columns
    if len(columns) != len(game.type_names) or not all(isinstance(c, str) for c in columns):
        raise InputError(f"column: give {len(game.type_names)} column names, one for each receiver")
    return tuple(columns)

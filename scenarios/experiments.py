"""From the `[simulation]` section to arms and a population."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents import Adversarial, Iid, Phases, Population, Quantal, Replay
from mechanisms import InputError
from mechanisms.basics import under
from mechanisms.playing import AnyGame
from scenarios import schema
from scenarios.games import expect, matched
from scenarios.reading import Names
from scenarios.type_files import read_types
from sim.engine.arms import RECEIVERS, SENDERS, Arm, checked_arms

_OPTIONS = {
    "menu": ["margin"],
    "empirical": ["every", "sample"],
    "no_regret": ["every"],
    "bandit": ["exploration"],
    "learning": ["rate"],
    "iid": ["probabilities"],
    "replay": ["file", "column", "encoding", "types", "repeat"],
    "adversarial": ["aim"],
}
_NEEDED = {"quantal": ["rationality"], "phases": ["phases"]}


def _options(spec: schema.SenderAgent | schema.ReceiverAgent | schema.Population) -> dict[str, Any]:
    expect(
        spec.given, f"kind {spec.kind!r}", _NEEDED.get(spec.kind, []), _OPTIONS.get(spec.kind, [])
    )
    return {key: value for key, value in spec.given.items() if key != "kind"}


def build_arms(spec: schema.Simulation, game: AnyGame, files: Mapping[str, bytes]) -> list[Arm]:
    arms = []
    for index, arm in enumerate(spec.arms or ()):
        with under(f"arms[{index}].sender."):
            options = _options(arm.sender)
            if arm.sender.sample:
                with under("sample."):
                    options["sample"] = _sequence(arm.sender.sample, game, files)
            sender = SENDERS[arm.sender.kind](**options)
        with under(f"arms[{index}].receiver."):
            receiver = (RECEIVERS | {"quantal": Quantal})[arm.receiver.kind](
                **_options(arm.receiver)
            )
        arms.append(Arm(arm.name or arm.sender.kind, sender, receiver))
    return checked_arms(None if spec.arms is None else arms)


def build_population(
    spec: schema.Population, game: AnyGame, files: Mapping[str, bytes]
) -> Population:
    options = _options(spec)
    if spec.kind == "replay":
        return Replay(_sequence(spec, game, files), repeat=bool(spec.repeat))
    if spec.kind == "adversarial":
        return Adversarial(**options)
    if spec.phases:
        phases = Phases([(phase.rounds, phase.probabilities) for phase in spec.phases])
        phases.start(game, np.random.default_rng(0))  # checks each phase against the game
        return phases
    if spec.probabilities is not None:
        with under("probabilities: do not fit the game: "):
            game.with_probabilities(spec.probabilities)
    return Iid(spec.probabilities)


def _sequence(source: schema.TypeSource, game: AnyGame, files: Mapping[str, bytes]) -> list[Any]:
    """Type names: one per round, or a row per round for many receivers."""
    one = not game.many
    if (source.file is None) == (source.types is None):
        raise InputError("file: give either a CSV `file` or a list of `types`")
    if source.file is None:
        if not isinstance(source.types, list) or not source.types:
            raise InputError("types: give a list with at least one round")
        finders = [Names(names, "type") for names in game.type_names]
        rows: list[Any] = [
            matched(f"types[{index}]", [row] if one else row, finders)
            for index, row in enumerate(source.types)
        ]
    else:
        columns = source.column or (["type"] if one else list(game.receiver_names))
        columns = [columns] if isinstance(columns, str) else columns
        if len(columns) != len(game.type_names) or not all(isinstance(c, str) for c in columns):
            raise InputError(
                f"column: give {len(game.type_names)} column names, one for each receiver"
            )
        with under(f"file: {source.file}: "):
            rows = read_types(files[source.file], columns, game.type_names, source.encoding)
    return [row[0] for row in rows] if one else rows

"""Games as plain data, in the shape of a scenario file's `[game]`, and back."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from mechanisms.basics.errors import InputError
from mechanisms.model.games.game import Game
from mechanisms.model.games.markov_game import MarkovGame
from mechanisms.model.games.multi_game import AnyGame, MultiGame
from mechanisms.model.receivers.enrolment import ReceiverTypes
from mechanisms.utilities.kinds import utility_from


def game_data(game: AnyGame) -> dict[str, Any]:
    """Raises `InputError` if the sender's utility is a Python function."""
    if isinstance(game, MarkovGame):
        return _with_situations(game)
    common = {
        "states": list(game.states),
        "prior": game.prior.tolist(),
        "actions": list(game.actions),
    }
    return common | (_one(game) if isinstance(game, Game) else _many(game))


def _with_situations(game: MarkovGame) -> dict[str, Any]:
    situations = [
        {"name": name, "prior": stage.prior.tolist()} | _one(stage)
        for name, stage in game.situations.items()
    ]
    names = {"states": list(game.states), "actions": list(game.actions)}
    return names | {"transitions": game.transitions.tolist(), "situations": situations}


def _one(game: Game) -> dict[str, Any]:
    chances = game.type_probabilities
    if game.state_chances is not None:
        joint = chances[:, None] * game.state_chances
        chances = np.where(
            game.prior > 0, joint / np.where(game.prior > 0, game.prior, 1), chances[:, None]
        )
    by_type = game.sender_payoff.ndim == 3
    columns = {
        "probability": chances,
        "belief": game.beliefs,
        "payoff": game.receiver_payoffs,
        "sender_payoff": game.sender_payoff if by_type else None,
    }
    types = [
        {"name": name}
        | {key: table[kind].tolist() for key, table in columns.items() if table is not None}
        for kind, name in enumerate(game.types)
    ]
    return ({} if by_type else {"sender_payoff": game.sender_payoff.tolist()}) | {"types": types}


def _many(game: MultiGame) -> dict[str, Any]:
    utility = game.sender_utility.as_written(game.receiver_names)
    if utility is None:
        raise InputError(
            "sender_utility: a SetFunction is a Python function, which no file can hold"
        )
    receivers = []
    for stem, members in game.copies:
        first = members[0]
        chances = [
            {"probability": p} if game.profiles is None else {}
            for p in game.type_chances[first].tolist()
        ]
        rows = zip(
            game.type_names[first], chances, game.viewpoints[first].payoffs.tolist(), strict=False
        )
        types = [{"name": name, **chance, "payoff": payoff} for name, chance, payoff in rows]
        receivers.append({"name": stem, "count": len(members), "types": types})
    data: dict[str, Any] = {"sender_utility": utility, "receivers": receivers}
    if game.profiles is not None:
        data["profiles"] = [
            {
                "types": [names[kind] for names, kind in zip(game.type_names, row, strict=True)],
                "probability": weight,
            }
            for row, weight in zip(game.profiles.types, game.profiles.weights.tolist(), strict=True)
        ]
    return data


def game_from(data: Mapping[str, Any]) -> AnyGame:
    """From what `game_data` gave."""
    names: Any = {"states": data["states"], "actions": data["actions"]}
    if "situations" in data:
        stages: Any = {entry["name"]: game_from(entry | names) for entry in data["situations"]}
        return cast(AnyGame, MarkovGame(stages, data["transitions"]))

    def column(entries: Sequence[Mapping[str, Any]], key: str) -> Any:
        return [entry[key] for entry in entries] if entries and key in entries[0] else None

    types = data.get("types")
    if types:
        sender = data.get("sender_payoff") or column(types, "sender_payoff")
        tables = sender, column(types, "payoff"), column(types, "probability")
        return Game(
            data["prior"],
            *tables,
            types=column(types, "name"),
            beliefs=column(types, "belief"),
            **names,
        )
    receivers = [
        ReceiverTypes(
            column(receiver["types"], "payoff"),
            column(receiver["types"], "probability"),
            name=receiver["name"],
            types=column(receiver["types"], "name"),
            count=receiver["count"],
        )
        for receiver in data["receivers"]
    ]
    profiles = (column(data.get("profiles", ()), key) for key in ("types", "probability"))
    return MultiGame(
        data["prior"], receivers, utility_from(data["sender_utility"]), *profiles, **names
    )

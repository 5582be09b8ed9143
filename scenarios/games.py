"""From the `[game]` section to a game. Each fault is named by its key in the file."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np

from mechanisms import Game, InputError, MarkovGame, MultiGame, ReceiverTypes
from mechanisms.basics import Floats, checks, under
from mechanisms.inputs import Names, labels
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.utilities.kinds import utility_from
from scenarios import schema
from scenarios.sections import expect
from scenarios.values import parse_number

CARRIED_OVER = "situations", "transitions", "afresh"
"""The keys that make a game with one receiver a `MarkovGame`."""


def build_game(spec: schema.GameSection) -> AnyGame:
    with under("game."):
        return (
            cast(AnyGame, _markov(spec)) if spec.given.keys() & CARRIED_OVER else _one_round(spec)
        )


def _markov(spec: schema.GameSection) -> MarkovGame:
    common = ["states", "prior", "actions", "sender_payoff", "types", "afresh"]
    expect(spec.given, "a game with situations", ["situations", "transitions"], common)
    assert spec.situations is not None
    names = [situation.name for situation in spec.situations]
    checks.names("situations", names, len(names), "")
    games: dict[str, Any] = {}
    for index, situation in enumerate(spec.situations):
        changes = situation.given
        name, shares = changes.pop("name"), changes.pop("type_probabilities", None)
        with under(f"situations[{index}]."):
            game = _one_round(spec.model_copy(update=dict.fromkeys(CARRIED_OVER) | changes))
            games[name] = game if shares is None else game.with_probabilities(shares)
    transitions = _with_numbers(spec.transitions, Names("situation", names))
    return MarkovGame(games, transitions, afresh=spec.afresh or 0)


def _with_numbers(node: Any, situations: Names) -> Any:
    """Read text such as "1/10" as a number, unless it names a situation."""
    if isinstance(node, dict):
        return {key: _with_numbers(part, situations) for key, part in node.items()}
    if isinstance(node, list):
        return [_with_numbers(part, situations) for part in node]
    with suppress(ValueError):  # a misspelt name is left for the game to refuse
        if isinstance(node, str) and not situations.matches(node):
            return parse_number(node)
    return node


def _one_round(spec: schema.GameSection) -> AnyGame:
    if spec.random:
        expect(spec.given, "a game with [game.random]", ["random"])
        with under("random."):
            return Game.random(**spec.random.given)
    if spec.receivers is None:
        expect(
            spec.given,
            "a game with one receiver",
            ["states", "prior", "actions", "types"],
            ["sender_payoff"],
        )
    else:
        needed = ["states", "prior", "receivers", "sender_utility"]
        expect(spec.given, "a game with many receivers", needed, ["actions", "profiles"])
    states = checks.names("states", spec.states or (), len(spec.states or ()), "")
    prior = _by_state("prior", spec.prior, states)
    return _one(spec, states, prior) if spec.receivers is None else _many(spec, states, prior)


def _one(spec: schema.GameSection, states: Sequence[str], prior: Floats) -> Game:
    assert spec.types is not None
    assert spec.actions is not None
    checks.game_size(len(spec.types), len(states), len(spec.actions))
    sender = _sender_payoff(spec, states, spec.actions)
    names, payoffs = _types(spec.types, states, spec.actions)
    beliefs, chances = _beliefs(spec.types, states, prior), _likelihoods(spec.types, states)
    if beliefs is not None and chances is not None:
        raise InputError(
            "types: have a `belief`, and a `probability` by state. A type that is a signal of the "
            "state has its belief from that signal, by Bayes' rule; keep one of the two"
        )
    chances = _probabilities("types", spec.types) if chances is None else chances
    return Game(
        prior,
        sender,
        payoffs,
        chances,
        types=names,
        states=states,
        actions=spec.actions,
        beliefs=beliefs,
    )


def _sender_payoff(spec: schema.GameSection, states: Sequence[str], actions: Sequence[str]) -> Any:
    """Give the game's table; or one for each type, which is the game's unless it has its own."""
    by_type = [kind.sender_payoff for kind in spec.types or ()]
    common = None
    if spec.sender_payoff is not None:
        common = _table("sender_payoff", spec.sender_payoff, states, actions)
    elif None in by_type:
        raise InputError(
            "sender_payoff: is missing; a game with one receiver needs it, or one in every type"
        )
    if all(table is None for table in by_type):
        return common
    return [
        common if table is None else _table(f"types[{i}].sender_payoff", table, states, actions)
        for i, table in enumerate(by_type)
    ]


def _beliefs(
    types: Sequence[schema.Type], states: Sequence[str], prior: Floats
) -> list[Floats] | None:
    if all(kind.belief is None for kind in types):
        return None
    return [
        prior if kind.belief is None else _by_state(f"types[{i}].belief", kind.belief, states)
        for i, kind in enumerate(types)
    ]


def _by_state(key: str, chances: Any, states: Sequence[str]) -> Floats:
    ordered = labels.chances(key, chances, labels.Axis("state", states))
    return checks.chances(key, ordered, states=len(states))


def _likelihoods(types: Sequence[schema.Type], states: Sequence[str]) -> Floats | None:
    """Give `[type, state]` chances, if any type has a list. One number stands for all states."""
    if not any(isinstance(kind.probability, list | dict) for kind in types):
        return None
    rows = []
    for index, kind in enumerate(types):
        key, row = f"types[{index}].probability", kind.probability
        if row is None:
            raise InputError(f"{key}: is missing; add it")
        row = (
            [row] * len(states)
            if isinstance(row, float)
            else labels.chances(key, row, labels.Axis("state", states))
        )
        rows.append(checks.numbers(key, row, states=len(states)))
    for state, column in zip(states, np.transpose(rows), strict=True):
        checks.chances(f"types[*].probability in state {state!r}", column, types=None)
    return np.array(rows)


def _types(
    types: Sequence[schema.Type], states: Sequence[str], actions: Sequence[str]
) -> tuple[tuple[str, ...], list[Floats]]:
    if not types:
        raise InputError("types: is empty; give at least one")
    names = checks.names("types", [kind.name for kind in types], len(types), "")
    return names, [
        _table(f"types[{i}].payoff", kind.payoff, states, actions) for i, kind in enumerate(types)
    ]


def _table(key: str, values: object, states: Sequence[str], actions: Sequence[str]) -> Floats:
    ordered = labels.aligned(
        key, values, labels.Axis("state", states), labels.Axis("action", actions)
    )
    return checks.numbers(key, ordered, states=len(states), actions=len(actions))


def _probabilities(key: str, entries: Sequence[schema.Type | schema.Profile]) -> Floats:
    """Check the `probability` of each entry. An only one may leave it out."""
    chances = [entry.probability for entry in entries]
    chances = [1.0] if chances == [None] else chances
    for index, chance in enumerate(chances):
        if chance is None or chance < 0:
            found = "missing" if chance is None else f"{chance:g}"
            raise InputError(f"{key}[{index}].probability: is {found}; give a number from 0 to 1")
    return checks.chances(f"{key}[*].probability", chances, entries=None)


def _many(spec: schema.GameSection, states: Sequence[str], prior: Floats) -> MultiGame:
    assert spec.receivers is not None
    assert spec.sender_utility is not None
    actions = checks.names("actions", spec.actions or ("pass", "act"), 2, "action")
    receivers = []
    for index, receiver in enumerate(spec.receivers):
        with under(f"receivers[{index}]."):
            names, payoffs = _types(receiver.types, states, actions)
            _refuse_extras(receiver.types)
            if spec.profiles is not None and any(
                kind.probability is not None for kind in receiver.types
            ):
                raise InputError(
                    "types: have a `probability`, and the game has `profiles`; keep one of the two"
                )
            chances = _probabilities("types", receiver.types) if spec.profiles is None else None
            count = checks.whole("count", receiver.count, most=checks.MAX_RECEIVERS)
        receivers.append(
            ReceiverTypes(payoffs, chances, name=receiver.name, types=names, count=count)
        )
    profiles, weights = None, None
    if spec.profiles is not None:
        checks.whole("profiles", len(spec.profiles))
        profiles = [row.types for row in spec.profiles]
        weights = _probabilities("profiles", spec.profiles)
    utility = utility_from(spec.sender_utility.model_dump(exclude_none=True))
    return MultiGame(prior, receivers, utility, profiles, weights, states=states, actions=actions)


def _refuse_extras(types: Sequence[schema.Type]) -> None:
    for index, kind in enumerate(types):
        extras = [key for key in ("sender_payoff", "belief") if key in kind.given]
        if extras or isinstance(kind.probability, list | dict):
            raise InputError(
                f"types[{index}].{[*extras, 'probability'][0]}: is for games with one receiver. "
                "With many, all hold the prior, types say nothing of the state, and the sender is "
                "paid by `sender_utility`"
            )

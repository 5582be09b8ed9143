"""From the `[game]` section to a game. Each fault is named by its key in the file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mechanisms import Game, InputError, MultiGame, ReceiverTypes
from mechanisms.basics import Floats, Form, checks, under
from mechanisms.inputs import Names, labels
from mechanisms.playing import UTILITIES, AnyGame, SenderUtility
from scenarios import schema
from scenarios.sections import Choice, expect


def build_game(spec: schema.Game) -> AnyGame:
    with under("game."):
        if spec.random:
            expect(spec.given, "a game with [game.random]", ["random"])
            with under("random."):
                return Game.random(**dict(spec.random))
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
        prior = checks.chances(
            "prior",
            labels.chances("prior", spec.prior, labels.Axis("state", states)),
            states=len(states),
        )
        return _one(spec, states, prior) if spec.receivers is None else _many(spec, states, prior)


def _one(spec: schema.Game, states: Sequence[str], prior: Floats) -> Game:
    assert spec.types is not None
    assert spec.actions is not None
    checks.game_size(len(spec.types), len(states), len(spec.actions))
    sender = _sender_payoff(spec, spec.types, states, spec.actions)
    names, payoffs = _types(spec.types, states, spec.actions)
    beliefs, chances = _beliefs(spec.types, states, prior), _by_state(spec.types, states)
    if beliefs is not None and chances is not None:
        raise InputError(
            "types: have a `belief`, and a `probability` by state. A type that is a signal of the "
            "state has its belief from that signal, by Bayes' rule; keep one of the two"
        )
    chances = _probabilities(spec.types) if chances is None else chances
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


def _sender_payoff(
    spec: schema.Game, types: Sequence[schema.Type], states: Sequence[str], actions: Sequence[str]
) -> Any:
    """The game's table; or one for each type, which is the game's unless it has its own."""
    own = [kind.sender_payoff is not None for kind in types]
    if spec.sender_payoff is None and not (own and all(own)):
        raise InputError(
            "sender_payoff: is missing; a game with one receiver needs it, or one in every type"
        )
    common = (
        None
        if spec.sender_payoff is None
        else _table("sender_payoff", spec.sender_payoff, states, actions)
    )
    if not any(own):
        return common
    return [
        _table(f"types[{i}].sender_payoff", kind.sender_payoff, states, actions)
        if own[i]
        else common
        for i, kind in enumerate(types)
    ]


def _beliefs(
    types: Sequence[schema.Type], states: Sequence[str], prior: Floats
) -> list[Floats] | None:
    if all(kind.belief is None for kind in types):
        return None
    axis, keys = labels.Axis("state", states), [f"types[{i}].belief" for i in range(len(types))]
    return [
        prior
        if kind.belief is None
        else checks.chances(key, labels.chances(key, kind.belief, axis), states=len(states))
        for key, kind in zip(keys, types, strict=True)
    ]


def _by_state(types: Sequence[schema.Type], states: Sequence[str]) -> Floats | None:
    """`[type, state]` chances, if any type has a list of them. One number stands for all states."""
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


def _probabilities(types: Sequence[schema.Type]) -> Floats:
    chances = [
        1.0 if len(types) == 1 and kind.probability is None else kind.probability for kind in types
    ]
    for index, chance in enumerate(chances):
        if chance is None:
            raise InputError(f"types[{index}].probability: is missing; add it")
    return _distribution("types", chances)


def _distribution(key: str, chances: Sequence[float | None]) -> Floats:
    for index, chance in enumerate(chances):
        if chance is not None and chance < 0:
            raise InputError(
                f"{key}[{index}].probability: is {chance:g}, which is negative; give 0 to 1"
            )
    return checks.chances(f"{key}[*].probability", chances, entries=None)


def _many(spec: schema.Game, states: Sequence[str], prior: Floats) -> MultiGame:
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
            chances = _probabilities(receiver.types) if spec.profiles is None else None
            count = checks.whole("count", receiver.count, most=checks.MAX_RECEIVERS)
        receivers.append(
            ReceiverTypes(payoffs, chances, name=receiver.name, types=names, count=count)
        )
    checks.whole(
        "receivers", sum(receiver.count for receiver in receivers), most=checks.MAX_RECEIVERS
    )
    profiles, weights = None, None
    if spec.profiles is not None:
        checks.whole("profiles", len(spec.profiles))
        profiles = [row.types for row in spec.profiles]
        weights = _distribution("profiles", [profile.probability for profile in spec.profiles])
    utility = _utility(spec.sender_utility, receivers)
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


def _utility(choice: Choice, receivers: Sequence[ReceiverTypes]) -> SenderUtility:
    copies = [f"{r.name} {i + 1}" for r in receivers if r.count > 1 for i in range(r.count)]
    find = Names("receiver", [*(r.name for r in receivers), *copies]).find

    def members(key: str, names: Sequence[str]) -> list[str]:
        with under(f"sender_utility.{key}: "):
            return list(map(find, names))

    utility: SenderUtility = UTILITIES[choice.kind].build(choice.values, {Form.RECEIVERS: members})
    return utility

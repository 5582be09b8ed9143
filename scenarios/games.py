"""From the `[game]` section to a game. Each fault is named by its key in the file."""

from collections.abc import Mapping, Sequence
from typing import Any

from mechanisms import AllOf, Anonymous, AnyOf, Game, InputError, MultiGame, ReceiverTypes
from mechanisms.basics import Floats, checks, labels, under
from mechanisms.playing import AnyGame, SenderUtility
from scenarios import schema
from scenarios.reading import Names


def expect(
    given: Mapping[str, Any], what: str, needed: Sequence[str], optional: Sequence[str] = ()
) -> None:
    """Check that a section has the keys of one of its forms, and no others."""
    for key in given:
        if key not in (*needed, *optional, "kind"):
            raise InputError(f"{key}: does not belong in {what}; remove it")
    for key in needed:
        if key not in given:
            raise InputError(f"{key}: is missing; {what} needs it")
        if given[key] == []:
            raise InputError(f"{key}: is empty; give at least one")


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
                ["states", "prior", "actions", "sender_payoff", "types"],
            )
        else:
            needed = ["states", "prior", "receivers", "sender_utility"]
            expect(spec.given, "a game with many receivers", needed, ["actions", "profiles"])
        states = checks.names("states", spec.states or (), len(spec.states or ()), "")
        prior = checks.chances(
            "prior", labels.Axis("state", states).chances("prior", spec.prior), states=len(states)
        )
        return _one(spec, states, prior) if spec.receivers is None else _many(spec, states, prior)


def _one(spec: schema.Game, states: Sequence[str], prior: Floats) -> Game:
    assert spec.types is not None
    assert spec.actions is not None
    checks.game_size(len(spec.types), len(states), len(spec.actions))
    sender = _table("sender_payoff", spec.sender_payoff, states, spec.actions)
    names, payoffs = _types(spec.types, states, spec.actions)
    chances = _probabilities(spec.types)
    return Game(prior, sender, payoffs, chances, types=names, states=states, actions=spec.actions)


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
        finders = [
            find
            for r in receivers
            for find in [Names(r.types, f"type of {r.name!r} named")] * r.count
        ]
        profiles = [
            matched(f"profiles[{i}].types", row.types, finders)
            for i, row in enumerate(spec.profiles)
        ]
        weights = _distribution("profiles", [profile.probability for profile in spec.profiles])
    utility = _utility(spec.sender_utility, receivers)
    return MultiGame(prior, receivers, utility, profiles, weights, states=states, actions=actions)


def matched(key: str, row: object, finders: Sequence[Names]) -> list[str]:
    """One type for each receiver."""
    if (
        not isinstance(row, list)
        or len(row) != len(finders)
        or not all(isinstance(n, str) for n in row)
    ):
        raise InputError(f"{key}: give {len(finders)} type names, one for each receiver and copy")
    with under(f"{key}: "):
        return [find(name) for find, name in zip(finders, row, strict=True)]


def _utility(spec: schema.SenderUtility, receivers: Sequence[ReceiverTypes]) -> SenderUtility:
    anonymous = spec.kind == "anonymous"
    with under("sender_utility."):
        expect(
            spec.given, f"a utility of kind {spec.kind!r}", ["by_count" if anonymous else "groups"]
        )
    if anonymous:
        return Anonymous(spec.by_count)
    copies = [f"{r.name} {i + 1}" for r in receivers if r.count > 1 for i in range(r.count)]
    find, groups = Names([*(r.name for r in receivers), *copies], "receiver"), []
    for index, group in enumerate(spec.groups or ()):
        with under(f"sender_utility.groups[{index}].members: "):
            groups.append((list(map(find, group.members)), group.weight))
    return AllOf(groups) if spec.kind == "all_of" else AnyOf(groups)

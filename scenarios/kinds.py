"""The tables that have a `kind`: utilities, senders, receivers and populations.

A kind's keys are its class's arguments. They reach it as they are written, unless `MODELS` has a
model for the class, which reads "1/3" as a number and a `file` as a log. So a new kind needs only
its entry in `agents/kinds.py` or `mechanisms/utilities/kinds.py`, and a user's class needs none.
"""

import inspect
import json
from collections.abc import Mapping
from copy import deepcopy
from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, PlainValidator, ValidationInfo

import agents
import mechanisms
from mechanisms.basics import suggestion, under
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.utilities.kinds import UTILITIES
from scenarios.agent_files import ROLES
from scenarios.agent_objects import is_object
from scenarios.own_kinds import BUILT_IN, OwnKinds, is_built_in
from scenarios.sections import UNKNOWN_KEY, Section, refuse, unknown_key
from scenarios.type_sources import (
    FittedRationality,
    MenuDetails,
    Rationality,
    ReplaySource,
    TypeSource,
)
from scenarios.values import (
    Distributions,
    Keyword,
    Name,
    Number,
    Numbers,
    Quorum,
    Schedule,
    Stay,
    Whole,
    shown,
)

_HOW_TO_SUPPLY = (
    "a class of your own must subclass Sender, Receiver or Population, and needs "
    "`--agents mine.py`, or `agents=[...]` in Python"
)


class Kind(Section):
    kind: str

    def written_out(self, game: AnyGame, files: Mapping[str, bytes]) -> dict[str, Any]:
        """Give the arguments as plain data that needs no files."""
        return self.model_dump(exclude={"kind"}, exclude_none=True)

    def keywords(self, written: dict[str, Any]) -> dict[str, Any]:
        """Turn what is `written_out` into what the class takes."""
        return written


class AsWritten(Kind):
    model_config = ConfigDict(extra="allow")

    def written_out(self, game: AnyGame, files: Mapping[str, bytes]) -> dict[str, Any]:
        return dict(self.model_extra or {})

    def keywords(self, written: dict[str, Any]) -> dict[str, Any]:
        return deepcopy(written)  # the user's class may change them


class AnonymousKeys(Kind):
    by_count: Numbers = None
    quorum: Quorum | None = None
    prize: Numbers = None


class Group(Section):
    members: list[Name]
    weight: Numbers


class GroupKeys(Kind):
    groups: list[Group]


class District(Section):
    members: list[Name]
    quorum: Quorum | None = None


class DistrictKeys(Kind):
    districts: list[District]
    by_count: Numbers = None


class OptimalKeys(Kind):
    margin: Number | None = None
    tuned: bool | None = None
    priors: Numbers = None
    prior_radius: Number | None = None
    distributions: Distributions = None
    options: Whole | None = None
    prices: bool | None = None


class FixedKeys(Kind, MenuDetails):
    menu: Numbers

    def keywords(self, written: dict[str, Any]) -> dict[str, Any]:
        return {"menu": mechanisms.Menu(self.menu, **self.details)}


class EmpiricalKeys(Kind):
    every: Schedule | None = None
    sample: TypeSource | None = None
    learn_prior: bool | None = None
    strategyproof: bool | None = None

    def written_out(self, game: AnyGame, files: Mapping[str, bytes]) -> dict[str, Any]:
        with under("sample."):
            sample = {} if self.sample is None else {"sample": self.sample.read(game, files)}
        return super().written_out(game, files) | sample

    def keywords(self, written: dict[str, Any]) -> dict[str, Any]:
        return written | {"sample": written["sample"]["types"] if self.sample else None}


class NoRegretKeys(Kind):
    every: Whole | None = None
    reporting: bool | None = None
    strategyproof: bool | None = None


class BanditKeys(Kind):
    exploration: Number | None = None


class QuantalKeys(Kind):
    rationality: Rationality

    def written_out(self, game: AnyGame, files: Mapping[str, bytes]) -> dict[str, Any]:
        given = self.rationality
        if isinstance(given, FittedRationality):
            return {"rationality": given.estimate(game, files).value}
        return {"rationality": given}


class LearningKeys(Kind):
    rate: Number | None = None


class IidKeys(Kind):
    probabilities: Numbers = None

    def written_out(self, game: AnyGame, files: Mapping[str, bytes]) -> dict[str, Any]:
        with under("probabilities: do not fit the game: "):
            agents.Iid(self.probabilities).actual(game)
        return super().written_out(game, files)


class Phase(Section):
    rounds: Whole
    probabilities: Numbers


class PhaseKeys(Kind):
    phases: list[Phase]

    def keywords(self, written: dict[str, Any]) -> dict[str, Any]:
        return {"phases": [(phase.rounds, phase.probabilities) for phase in self.phases]}


class ReplayKeys(Kind, ReplaySource):
    repeat: bool = False

    def written_out(self, game: AnyGame, files: Mapping[str, bytes]) -> dict[str, Any]:
        return {"repeat": self.repeat} | self.replayed(game, files)


class RegularsKeys(Kind):
    count: Whole
    stay: Stay
    probabilities: Numbers = None


class AdversarialKeys(Kind):
    aim: Annotated[Literal["utility", "regret"], Keyword] | None = None


MODELS: dict[type, type[Kind]] = {
    mechanisms.Anonymous: AnonymousKeys,
    mechanisms.AllOf: GroupKeys,
    mechanisms.AnyOf: GroupKeys,
    mechanisms.Districts: DistrictKeys,
    agents.Optimal: OptimalKeys,
    agents.Fixed: FixedKeys,
    agents.Empirical: EmpiricalKeys,
    agents.NoRegret: NoRegretKeys,
    agents.Bandit: BanditKeys,
    agents.Quantal: QuantalKeys,
    agents.Learning: LearningKeys,
    agents.Iid: IidKeys,
    agents.Phases: PhaseKeys,
    agents.Replay: ReplayKeys,
    agents.Regulars: RegularsKeys,
    agents.Adversarial: AdversarialKeys,
}


def of_role(role: str, default: str | None = None) -> PlainValidator:
    """Let a key hold a table with a `kind`, a kind's name, or an agent that was made in Python.

    The context of the validation is the user's `OwnKinds`.
    """

    def checked(table: Any, info: ValidationInfo) -> Any:
        if role in ROLES and is_object(table):
            return _checked_object(table, role)
        table = {"kind": table} if isinstance(table, str) else table
        if not isinstance(table, Mapping):
            raise ValueError(f"is {shown(table)}; give a table of keys")
        values, built_in = dict(table), BUILT_IN.get(role, UTILITIES)
        name = values.pop("kind", default)
        if not isinstance(name, str):
            refuse("kind", f"is missing, or is no name; {suggestion('', built_in)}")
        supplied, name = info.context or OwnKinds(), name.strip()
        if name not in supplied.classes and name.lower() in built_in:
            name = name.lower()
        cls = built_in.get(name) or _users_class(name, role, supplied)
        if cls is not None:
            _check_keys(name, cls, values)
        return MODELS.get(cls or object, AsWritten).model_validate(values | {"kind": name})

    return PlainValidator(checked)


def _checked_object(agent: object, role: str) -> object:
    if isinstance(agent, type):
        raise ValueError(f"is the class {agent.__name__}; give an object, as {agent.__name__}()")
    if not isinstance(agent, (ROLES[role], agents.Optimal) if role == "sender" else ROLES[role]):
        raise ValueError(f"is a {type(agent).__name__}; give a {ROLES[role].__name__}")
    return agent


def _users_class(name: str, role: str, supplied: OwnKinds) -> type | None:
    """Find the user's class of this name. It may be absent if nothing will be played."""
    if role not in ROLES:
        refuse("kind", f"is {shown(name)}; {suggestion(name, UTILITIES)}")
    cls = supplied.classes.get(name)
    if cls is None:
        # The capital tells a class from a misspelt built-in kind, which is refused even now.
        if not supplied.needed and name[:1].isupper() and not is_built_in(name):
            return None
        in_role = [key for key, cls in supplied.classes.items() if issubclass(cls, ROLES[role])]
        advice = suggestion(name, [*in_role, *BUILT_IN[role]])
        refuse("kind", f"is {shown(name)}; {advice} ({_HOW_TO_SUPPLY})", UNKNOWN_KEY)
    if not issubclass(cls, ROLES[role]):
        refuse("kind", f"{name} is not a subclass of {ROLES[role].__name__}; name one that is")
    if inspect.isabstract(cls):
        methods = ", ".join(f"`{method}`" for method in sorted(vars(cls)["__abstractmethods__"]))
        refuse("kind", f"{name} has no method {methods}; write it")
    return cls


@lru_cache(maxsize=64)  # reading a signature takes as long as all else in a scenario
def keys_of(cls: type) -> dict[str, bool]:
    """Give the keys that a class takes, and whether each is required."""
    if cls in MODELS:
        fields = MODELS[cls].model_fields
        return {key: field.is_required() for key, field in fields.items() if key != "kind"}
    return {
        key: parameter.default is parameter.empty
        for key, parameter in inspect.signature(cls).parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def _check_keys(name: str, cls: type, values: Mapping[str, Any]) -> None:
    keys = keys_of(cls)
    for key, value in values.items():
        if key not in keys and not inspect.getfullargspec(cls).varkw:
            if name.islower() and any(key in model.model_fields for model in MODELS.values()):
                refuse(key, f"does not belong in kind {name!r}; remove it")
            refuse(key, unknown_key(key, list(keys)), UNKNOWN_KEY)
        try:
            json.dumps(None if cls in MODELS else value)  # or no file could repeat the run
        except TypeError:
            refuse(key, f"is {shown(value)}; give numbers, text, true or false, lists or tables")
    if keys.get("kind"):
        refuse("kind", f"names the class, so {name} cannot have an argument `kind`; rename it")
    for key, required in keys.items():
        if required and key not in values:
            refuse(key, f"is missing; kind {name!r} needs it")

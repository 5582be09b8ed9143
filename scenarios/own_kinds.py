"""A user's classes as kinds of a scenario: by their names, with their constructors' arguments.

They belong to the scenario that was given them. The registries of built-in kinds never change.
"""

import inspect
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any, NoReturn, Self, TypeAlias

from pydantic import ValidationInfo, ValidatorFunctionWrapHandler, WrapValidator
from pydantic_core import PydanticCustomError

from agents import Optimal
from agents.kinds import POPULATIONS, RECEIVERS, SENDERS
from mechanisms import InputError
from mechanisms.basics import Registry, suggestion
from mechanisms.basics.files import located
from scenarios.agent_files import ROLES, classes_in, described
from scenarios.sections import KEY_FAULT, UNKNOWN_KEY, Choice
from scenarios.values import shown

AgentCode: TypeAlias = type | str | PathLike[str]
"""A subclass of `Sender`, `Receiver` or `Population`, or a Python file that has some."""

_BUILT_IN: dict[str, Registry[Any]] = {
    "sender": SENDERS,
    "receiver": RECEIVERS,
    "population": POPULATIONS,
}
_HOW_TO_SUPPLY = (
    "a class of your own must subclass Sender, Receiver or Population, and needs "
    "`--agents mine.py`, or `agents=[...]` in Python"
)


@dataclass(frozen=True)
class OwnKinds:
    """The classes that a scenario was given, by name.

    Attributes:
        needed: whether agents will play. If not, a file may name a class that is not here.
    """

    classes: Mapping[str, type] = field(default_factory=dict)
    needed: bool = True

    @classmethod
    def of(cls, agents: AgentCode | Iterable[AgentCode] | None, *, needed: bool = True) -> Self:
        classes: dict[str, type] = {}
        for own in _classes(agents):
            _check_name(own.__name__)
            if classes.setdefault(own.__name__, own) is not own:
                raise InputError(f"agents: two classes are named {own.__name__!r}; rename one")
        return cls(classes, needed)

    def updated(self, later: Self) -> Self:
        return replace(later, classes={**self.classes, **later.classes})

    def only_for(self, document: Mapping[str, Any]) -> Self:
        """Without the classes that the document does not name, which then count for nothing."""
        named = set(words([document.get("simulation"), document.get("sweep")]))
        return replace(self, classes={k: own for k, own in self.classes.items() if k in named})


def _classes(agents: object) -> Iterator[type]:
    if agents is None:
        return
    several = isinstance(agents, Iterable) and not isinstance(agents, str)
    read = set()
    for given in agents if several else [agents]:  # type: ignore[attr-defined]
        if isinstance(given, str | PathLike):
            if (path := located(given).resolve()) not in read:
                read.add(path)
                yield from classes_in(given)
        elif isinstance(given, type) and issubclass(given, tuple(ROLES.values())):
            yield given
        elif isinstance(given, tuple(ROLES.values())):
            name = type(given).__name__
            raise InputError(f"agents: has an object of {name}; give the class, as agents=[{name}]")
        else:
            raise InputError(
                f"agents: has {shown(given)}; give subclasses of Sender, Receiver or Population, "
                "or the paths of Python files"
            )


def _check_name(name: str) -> None:
    classes = {kind.cls.__name__ for kinds in _BUILT_IN.values() for kind in kinds.values()}
    if is_built_in(name) or name in classes:
        raise InputError(f"agents: {name!r} is the name of a built-in kind; rename your class")


def is_built_in(name: str) -> bool:
    """A file may write a built-in kind in any letter case."""
    return any(name.strip().lower() in kinds for kinds in _BUILT_IN.values())


def is_own_table(node: object) -> bool:
    """Whether this part of `[simulation]` has an own kind, whose keys mean nothing to menusim."""
    kind = node.get("kind") if isinstance(node, dict) else None
    return isinstance(kind, str) and not is_built_in(kind)


def words(node: object) -> Iterator[str]:
    """Each piece of text among a document's values."""
    if isinstance(node, str):
        yield node.strip()
    elif isinstance(node, dict | list):
        for part in node.values() if isinstance(node, dict) else node:
            yield from words(part)


@dataclass(frozen=True)
class ObjectChoice(Choice):
    """An agent that was made in Python, in place of a table."""

    agent: Any


@dataclass(frozen=True)
class AbsentChoice(Choice):
    """A class that was not supplied, since nothing will be played."""


@dataclass(frozen=True)
class ClassChoice(Choice):
    """One of the user's classes, with the arguments that the file gives it."""

    cls: type

    def build(self) -> Any:
        try:
            return self.cls(**deepcopy(self.values))
        except Exception as error:
            passed_on = re.search(r"unexpected keyword argument '(.+?)'", str(error))
            if passed_on and (key := passed_on[1]) in self.values:  # through **kwargs, to a base
                known = [name for base in self.cls.__mro__ for name in _Signature(base).names]
                raise InputError(f"{key}: {_unknown_key(key, self.kind, known)}") from error
            raise InputError(f"kind: {self.kind} raised {described(error)}") from error


class _Signature:
    """What a class's constructor takes by keyword."""

    def __init__(self, cls: type) -> None:
        parameters = list(inspect.signature(cls).parameters.values())
        named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
        self.names = [own.name for own in named]
        self.required = [own.name for own in named if own.default is own.empty]
        self.takes_any = any(own.kind is own.VAR_KEYWORD for own in parameters)


def or_own(role: str) -> WrapValidator:
    """Lets a role's section hold an own kind or an object. The context is the `OwnKinds`."""

    def checked(table: Any, as_built_in: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if isinstance(table, (type, Optimal, *ROLES.values())):
            return _object_choice(table, role)
        name = table.get("kind") if isinstance(table, Mapping) else None
        if not isinstance(name, str) or name.strip().lower() in _BUILT_IN[role]:
            return as_built_in(table)
        values = {key: value for key, value in table.items() if key != "kind"}
        return _own_choice(name.strip(), values, role, info.context or OwnKinds())

    return WrapValidator(checked)


def _object_choice(agent: object, role: str) -> ObjectChoice:
    if isinstance(agent, type):
        raise ValueError(f"is the class {agent.__name__}; give an object, as {agent.__name__}()")
    if not isinstance(agent, ROLES[role]) and not (role == "sender" and isinstance(agent, Optimal)):
        raise ValueError(f"is a {type(agent).__name__}; give a {ROLES[role].__name__}")
    kind = _BUILT_IN[role].of(agent)
    return ObjectChoice(kind.name if kind else type(agent).__name__, {}, agent)


def _own_choice(name: str, values: dict[str, Any], role: str, own: OwnKinds) -> Choice:
    if (cls := own.classes.get(name)) is None:
        # The capital tells a class from a misspelt built-in kind, which is refused even now.
        if not own.needed and name[:1].isupper() and not is_built_in(name):
            return AbsentChoice(name, values)
        in_role = [key for key, cls in own.classes.items() if issubclass(cls, ROLES[role])]
        advice = suggestion(name, [*in_role, *_BUILT_IN[role]])
        _refuse("kind", f"is {shown(name)}; {advice} ({_HOW_TO_SUPPLY})", UNKNOWN_KEY)
    if not issubclass(cls, ROLES[role]):
        _refuse("kind", f"{name} is not a subclass of {ROLES[role].__name__}; name one that is")
    if inspect.isabstract(cls):
        methods = ", ".join(f"`{method}`" for method in sorted(cls.__abstractmethods__))  # type: ignore[attr-defined]
        _refuse("kind", f"{name} has no method {methods}; write it")
    _check_arguments(name, values, _Signature(cls))
    return ClassChoice(name, values, cls)


def _check_arguments(name: str, values: Mapping[str, Any], signature: _Signature) -> None:
    for key, value in values.items():
        if key not in signature.names and not signature.takes_any:
            _refuse(key, _unknown_key(key, name, signature.names), UNKNOWN_KEY)
        try:
            json.dumps(value)  # or `scenario.json` could not repeat the run
        except TypeError:
            _refuse(key, f"is {shown(value)}; give numbers, text, true or false, lists or tables")
    if "kind" in signature.required:
        _refuse("kind", f"names the class, so {name} cannot have an argument `kind`; rename it")
    for key in signature.required:
        if key not in values:
            _refuse(key, f"is missing; kind {name!r} needs it")


def _unknown_key(key: str, name: str, known: list[str]) -> str:
    advice = suggestion(key, dict.fromkeys(known)) if known else f"{name} takes no arguments"
    return f"is not a known key; {advice}"


def _refuse(key: str, problem: str, fault: str = KEY_FAULT) -> NoReturn:
    raise PydanticCustomError(fault, "", {"key": key, "problem": problem})

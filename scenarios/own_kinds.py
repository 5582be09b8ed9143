"""The user's classes that a scenario may name as kinds. They belong to that scenario alone."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any, Self, TypeAlias

from agents import Fixed
from agents.kinds import POPULATIONS, RECEIVERS, SENDERS
from mechanisms import InputError
from mechanisms.basics.files import located
from scenarios.agent_files import ROLES, classes_in
from scenarios.values import shown

AgentCode: TypeAlias = type | str | PathLike[str]
"""A subclass of `Sender`, `Receiver` or `Population`, or a Python file that has some."""

BUILT_IN = {"sender": SENDERS | {"fixed": Fixed}, "receiver": RECEIVERS, "population": POPULATIONS}
"""Only a file can name "fixed", since an `Arm` that names its sender gives it no arguments."""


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
        for found in _classes(agents):
            name = found.__name__
            if any(name in kinds for kinds in BUILT_IN.values()):
                raise InputError(f"agents: {name!r} is the name of a built-in kind; rename it")
            if classes.setdefault(name, found) is not found:
                raise InputError(f"agents: two classes are named {name!r}; rename one")
        return cls(classes, needed)

    def updated(self, later: Self) -> Self:
        return replace(later, classes={**self.classes, **later.classes})

    def only_for(self, document: Mapping[str, Any]) -> Self:
        """Drop the classes that the document does not name, which then count for nothing."""
        named = set(words([document.get("simulation"), document.get("sweep")]))
        return replace(self, classes={k: v for k, v in self.classes.items() if k in named})


def _classes(agents: object) -> Iterator[type]:
    if agents is None:
        return
    several = isinstance(agents, Iterable) and not isinstance(agents, str)
    read = set()
    for given in agents if several else [agents]:  # type: ignore[attr-defined]
        if isinstance(given, str | PathLike):
            path = located(given).resolve()
            if path not in read:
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


def is_built_in(name: str) -> bool:
    """Tell whether it is a built-in kind, which a file may write in any letter case."""
    return any(name.strip().lower() in kinds for kinds in BUILT_IN.values())


def is_own_table(node: object) -> bool:
    """Tell whether this part of `[simulation]` names a user's class, whose keys are its own."""
    kind = node.get("kind") if isinstance(node, dict) else None
    return isinstance(kind, str) and not is_built_in(kind)


def words(node: object) -> Iterator[str]:
    """Yield each piece of text among a document's values."""
    if isinstance(node, str):
        yield node.strip()
    elif isinstance(node, dict | list):
        for part in node.values() if isinstance(node, dict) else node:
            yield from words(part)

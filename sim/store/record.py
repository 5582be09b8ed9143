"""A plain record of an experiment: its game, its agents with their arguments, and their code."""

import ast
import hashlib
import json
import math
import os
import pickle
import platform
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from importlib import metadata
from numbers import Number
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, Self

import numpy as np

from agents import Population
from agents.protocols import Agent
from mechanisms import InputError
from mechanisms.markov import Policy
from mechanisms.model.games.records import game_data
from sim.engine.arms import Arm
from sim.engine.own_code import is_installed, is_own, package_of

_LIBRARIES = (
    "menusim",
    "numpy",
    "scipy",
    "highspy",
    "numba",
    "simpy",
    "pandas",
    "pyarrow",
    "matplotlib",
)
_ATOMS = {type(None), bool, int, float, str}
_LONGEST_LIST = 20
"""A longer list of numbers or names is recorded by its digest."""


@dataclass(frozen=True)
class Record:
    """What a folder keeps of an experiment, to tell whether it is resumed with the same one.

    Attributes:
        parts: plain data, in which any difference makes another experiment.
        code: a digest of the source of each of the user's classes, by name. So does this.
        surroundings: a digest of what may or may not matter: the rest of the user's files, and
            objects that are not plain data. It is `None` if some cannot be seen, as in a notebook.
    """

    parts: dict[str, Any]
    code: dict[str, str]
    surroundings: str | None

    @classmethod
    def of(cls, **parts: object) -> Self:
        reader, plain = _Reader(), {}
        for name, part in parts.items():
            try:
                plain[name] = reader.plain(part)
            except (RecursionError, ValueError):  # it holds itself, or a closure has an empty cell
                reader.surroundings.append(None)
        unseen = None in reader.surroundings
        return cls(plain, reader.code, None if unseen else _digest(reader.surroundings))


class _Reader:
    """Turns objects into plain data, and notes the code and surroundings that it meets."""

    def __init__(self) -> None:
        self.code: dict[str, str] = {}
        self.surroundings: list[object] = []

    def plain(self, value: Any) -> Any:
        if type(value) is np.ndarray and value.size > _LONGEST_LIST and value.dtype != object:
            return _digest([value.shape, hashlib.sha256(value.tobytes()).digest()])
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, str | Path) and os.path.isfile(value):  # noqa: PTH113  (it never fails)
            self.surroundings.append(Path(value).stat().st_mtime_ns)
        if type(value) in _ATOMS and (type(value) is not float or math.isfinite(value)):
            return value
        if isinstance(value, Number | str | Path):
            return str(value)
        if isinstance(value, bytes):
            return _digest(value)
        if type(value) in (dict, Policy):
            return {str(key): self.plain(part) for key, part in value.items()}
        if type(value) in (set, frozenset):
            return sorted(repr(self.plain(member)) for member in value)
        if type(value) is list or isinstance(value, tuple):
            if len(value) > _LONGEST_LIST:
                with suppress(TypeError, ValueError):
                    return _digest(json.dumps(value))
            return list(map(self.plain, value))
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        return {"kind": self._class(type(value))} | self.plain(self._attributes(value))

    def _attributes(self, value: Any) -> dict[str, Any]:
        """Give what an object was made from, and not what it has worked out since."""
        cls: Any = type(value)
        if hasattr(value, "type_names") and not is_own(cls):
            with suppress(InputError):  # a game with a function in it has no plain data
                return game_data(value)
        simple = hasattr(value, "__dict__") and cls.__new__ is object.__new__
        if not simple or (is_own(cls) and not _is_users(cls)):
            try:
                self.surroundings.append(_digest(pickle.dumps(value)))
            except Exception:  # pickling runs the user's code, which may raise anything
                self.surroundings.append(None)
            return {}
        caches = package_of(cls.__module__) == "mechanisms"
        return {
            name: part
            for name, part in vars(value).items()
            if not isinstance(getattr(cls, name, None), cached_property)
            and not (caches and (name.startswith("_") or name == "seconds"))
        }

    def _class(self, cls: type) -> str:
        for base in filter(_is_users, cls.__mro__):
            code, files = _source(base)
            if code:
                self.code[base.__name__] = code
            self.surroundings.append(
                files if code and "<locals>" not in base.__qualname__ else None
            )
        return cls.__name__

    def _function(self, function: FunctionType) -> object:
        """Only numbers and text count in a closure, since all else may be a cache."""
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        constants = [cell for cell in cells if type(cell) in _ATOMS]
        if len(constants) < len(cells):
            self.surroundings.append(None)
        if not is_installed(package_of(function.__module__)):
            self.surroundings += [function.__code__.co_firstlineno, _source(function)[1]]
        defaults = [function.__defaults__, function.__kwdefaults__]
        return self.plain({"kind": function.__name__, "holds": constants, "defaults": defaults})


def _is_users(cls: type) -> bool:
    """An agent's class is the user's even once it is installed."""
    return is_own(cls) and (issubclass(cls, Agent) or not is_installed(package_of(cls.__module__)))


@lru_cache
def _source(definition: type | FunctionType) -> tuple[str | None, str | None]:
    """Digest the definition of a class, and its file with the user's files that this imports.

    Comments, layout and the names of files do not count. What has no file gives `None`.
    """
    try:
        trees = [ast.parse(Path(file).read_bytes()) for file in _files(_globals(definition), set())]
    except (KeyError, TypeError, OSError, SyntaxError, ValueError):
        return None, None
    classes = (node for node in ast.walk(trees[0]) if isinstance(node, ast.ClassDef))
    code = [ast.dump(node) for node in classes if node.name == definition.__name__]
    return _digest(code) if code else None, _digest(list(map(ast.dump, trees)))


def _files(names: Mapping[str, Any], seen: set[str]) -> Iterator[str]:
    """Give a module's file, and those of the user's modules from which it has anything."""
    seen.add(str(names["__file__"]))
    yield names["__file__"]
    for member in list(names.values()):
        theirs = _globals(member) if isinstance(member, type | FunctionType | ModuleType) else {}
        file = str(theirs.get("__file__"))
        is_new = file.endswith(".py") and file not in seen
        if is_new and not is_installed(package_of(theirs["__name__"])):
            yield from _files(theirs, seen)


def _globals(value: type | FunctionType | ModuleType) -> Mapping[str, Any]:
    """A file of agents is not among `sys.modules`, so a class is traced through its methods."""
    if isinstance(value, ModuleType):
        return vars(value)
    for member in (value, *vars(value).values()):
        if (
            isinstance(member, FunctionType)
            and member.__globals__.get("__name__") == value.__module__
        ):
            return member.__globals__
    return getattr(sys.modules.get(value.__module__), "__dict__", {})


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:32]


def own_agents(arms: Sequence[Arm], population: Population) -> list[dict[str, Any]]:
    """List the user's classes that play, as the summary has them."""
    found: dict[type, dict[str, Any]] = {}
    for arm in arms:
        players = {"sender": arm.sender, "receiver": arm.receiver, "population": population}
        for role, agent in players.items():
            cls: type = type(agent)
            if is_own(cls):
                entry = {"class": cls.__name__, "role": role, "fingerprint": _source(cls)[0]}
                found.setdefault(cls, entry | {"arms": []})["arms"].append(arm.name)
    return list(found.values())


def versions() -> dict[str, str | None]:
    """Give the versions of Python and of the libraries that a run's numbers depend on."""
    return {"python": platform.python_version()} | {name: _version(name) for name in _LIBRARIES}


@cache
def _version(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None

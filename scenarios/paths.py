"""Changes to a scenario document, by dotted path."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from mechanisms import InputError
from mechanisms.basics import checks, suggestion
from mechanisms.inputs import Names, Tidy, labels
from mechanisms.inputs.levels import is_record, is_tally
from scenarios.agent_objects import is_object, with_arm_tables
from scenarios.grids import tied_paths
from scenarios.own_kinds import is_own_table, words
from scenarios.rescaling import Place, rescaled
from scenarios.schema import GameSection, UnknownKeyError
from sim.engine.arms import checked_arms

_LISTS_OF_NAMES = "states", "actions", "types", "members", "column"
"""Keys under which a Series is a list, whatever its labels."""
_TABLE_FILES = ".tables.sender_payoff", ".tables.receiver_payoffs", ".tables.log"


def plain_data(value: Any, swept: bool = False, path: str = "") -> Any:
    """Make a copy out of lists, dicts, text and Python's numbers.

    Tables keep the labels that pandas gave them, as keys. The values that a path is `swept`
    over are a list, whatever their labels. `path` leads to the value.
    """
    if type(value) in (str, int, float):
        return value
    is_keyword = path.startswith(".sweep.") and path.count(".") == 2
    if is_record(value) and not (is_keyword and isinstance(value, tuple)):
        value = value if isinstance(value, Mapping) else value._asdict()
        return {
            labels.text(key): plain_data(
                part, swept or str(key).partition(".")[0] == "sweep", f"{path}.{key}"
            )
            for key, part in value.items()
        }
    if labels.is_pandas(value):
        return plain_data(_unpacked(value, swept, path), path=path)
    if hasattr(value, "to_pylist") or hasattr(value, "tolist"):
        value = value.to_pylist() if hasattr(value, "to_pylist") else value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain_data(part, path=path) for part in value]
    return float(value) if isinstance(value, Fraction | Decimal) else value


def _unpacked(table: Any, swept: bool, path: str) -> Any:
    """Turn a Series or a DataFrame into a list, or into a dict if its labels can mean something."""
    if swept:
        return list(table) if table.ndim == 1 else [row for _, row in table.iterrows()]
    if path.rpartition(".")[2] in _LISTS_OF_NAMES and ".profiles" not in path:
        if table.ndim == 1 and not is_tally(table):
            return list(table)
        return Tidy.of(path[1:], table, "count").frame.to_dict("records")
    is_long = any(index.nlevels > 1 for index in table.axes)
    return _nested(table.squeeze() if is_long else table, path)


def _nested(part: Any, path: str) -> Any:
    level = labels.level_of(part, ())
    if level is None:
        return part
    parts = [_nested(inner, path) for inner in level.parts]
    if level.is_blank:
        return parts
    keys = checks.names(path[1:], list(map(labels.text, level.labels)), len(parts), "")
    return dict(zip(keys, parts, strict=True))


_IN_GAME = {*GameSection.model_fields} - {"states", "actions", "random"}
"""A path may begin with one of these, and leave out "game."."""


def _steps(path: str) -> list[str]:
    steps = re.sub(r"\[(\d+)\]", r".[\1]", path).split(".")
    return ["game", *steps] if steps[0] in _IN_GAME else steps


def game_keys(paths: Iterable[str]) -> set[str]:
    """Give the keys of `[game]` that these paths lead through."""
    return {steps[1] for steps in map(_steps, map(str, paths)) if steps[0] == "game" and steps[1:]}


def changed(document: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Give a document new values. A step into a list is an index, or the name of an entry.

    If the changes leave probabilities that do not sum to 1, the unchanged ones are rescaled.
    """
    places = []
    for path, value in changes.items():
        steps = _steps(path)
        if steps[:2] == ["simulation", "arms"] and steps[2:]:
            document = _with_default_arms(document)
        if steps[-2:] == ["sender_utility", "quorum"]:
            document = _without_plain_vote(document)
        place: Place = []
        document = _set(document, steps, value, _Walk(path, document, place))
        document = with_arm_tables(document)
        places.append(place)
    return rescaled(document, [at for at in places if not _is_own_argument(document, at)])


def _with_default_arms(document: dict[str, Any]) -> dict[str, Any]:
    """Write out the default arms if the document has none, so that a path can name one."""
    simulation = document.get("simulation", {})
    if not isinstance(simulation, dict) or "arms" in simulation:
        return document
    names = [arm.name for arm in checked_arms(None)]
    return with_arm_tables(document | {"simulation": simulation | {"arms": names}})


def _without_plain_vote(document: dict[str, Any]) -> dict[str, Any]:
    """Drop a `by_count` of zeros and then ones: it is a quorum, which a new one replaces."""
    with suppress(LookupError, TypeError):
        utility = dict(document["game"]["sender_utility"])
        row = utility.pop("by_count")
        if utility["kind"] == "anonymous" and row == sorted(row) and set(row) == {0, 1}:
            return document | {"game": document["game"] | {"sender_utility": utility}}
    return document


def _is_own_argument(document: dict[str, Any], place: Place) -> bool:
    """Tell whether the user's class gives the value its meaning, even if named "prior"."""
    node: Any = document
    with suppress(LookupError, TypeError):  # a later change may have replaced it
        for step in place[:-1] if place[0] == "simulation" else ():
            node = node[step]
            if is_own_table(node):
                return True
    return False


@dataclass(frozen=True)
class _Walk:
    """A walk goes down one path. `place` gathers the keys and indices passed."""

    path: str
    document: dict[str, Any]
    place: Place

    def names(self, entries: list[Any]) -> Sequence[Any]:
        """List what each entry of the list at hand is for."""
        game, last = self.document.get("game"), ["", *self.place][-2:]
        if isinstance(game, dict) and not any(isinstance(entry, dict) for entry in entries):
            game = game["tables"] if isinstance(game.get("tables"), dict) else game
            if last[1] in ("prior", "belief", "probability", "payoff", "sender_payoff"):
                return list(game.get("states", ()))
            if last[0] in ("payoff", "sender_payoff"):
                return list(game.get("actions", ()))
            if last[1] in ("probabilities", "type_probabilities"):
                return [
                    _name(kind) if isinstance(kind, dict) else kind
                    for kind in game.get("types", ())
                ]
        return [_name(entry) if isinstance(entry, dict) else None for entry in entries]

    def entry(self, entries: list[Any], steps: list[str]) -> tuple[int, int]:
        """Find the entry that the next steps stand for, and count those: a name may hold dots."""
        names = Names(
            "entry", ("" if name is None else name for name in self.names(entries)[: len(entries)])
        )
        digits = steps[0].strip("[]")
        index = int(digits) if digits.isdecimal() and int(digits) < len(entries) else None
        for count in range(1, len(steps) + 1):
            (named,) = names.by_name([".".join(steps[:count])])
            if count == 1 and None not in (named, index) and named != index:
                raise InputError(
                    f"{self.path}: {index} is the name of one entry and the index of another; "
                    f"write [{named}] for the one named {digits!r}, or [{index}] for the index"
                )
            if named is not None and index is None:
                return named, count
        if index is None:
            known = [*filter(None, names.names), *map(str, range(len(entries)))]
            raise UnknownKeyError(
                f"{self.path}: the list has no entry {steps[0]!r}; {suggestion(steps[0], known)}"
            )
        return index, 1


def _name(entry: dict[str, Any]) -> Any:
    """Give an entry's name. An arm with none is called after its sender's kind."""
    sender = entry.get("sender")
    return entry.get("name", sender.get("kind") if isinstance(sender, dict) else sender)


def _set(node: Any, steps: list[str], value: Any, walk: _Walk) -> Any:
    if not steps:
        return value
    if is_object(node):
        raise UnknownKeyError(
            f"{walk.path}: {steps[0]!r} is inside an object, which is built already; sweep a list "
            f"of such objects, or a function that makes one"
        )
    step, node = steps[0], {"kind": node} if isinstance(node, str) else copy(node)
    if isinstance(node, dict):
        step = re.sub(r"^\[(\d+)\]$", r"\1", step)
        walk.place.append(step)
        node[step] = _set(node.get(step, {}), steps[1:], value, walk)
        return node
    if not isinstance(node, list):
        raise UnknownKeyError(f"{walk.path}: {step!r} is under a plain value; shorten the path")
    index, taken = walk.entry(node, steps)
    walk.place.append(index)
    node[index] = _set(node[index], steps[taken:], value, walk)
    return node


def with_files(document: Mapping[str, Any], rename: Callable[[str], str]) -> Any:
    """Apply `rename` to each file that a copy of the document names, also among swept values.

    An argument of the user's own class is no such file, even if it is named "file".
    """
    agents = [document.get("simulation"), document.get("sweep")]
    replays = "replay" in map(str.lower, words(agents))
    arguments = ["sender.file", "receiver.file"]
    if not replays:
        arguments.append("population.file")

    def is_file(path: str) -> bool:
        of_agent = path.endswith(".file") and not path.startswith(".game.")
        return path.endswith(_TABLE_FILES) or (of_agent and not path.endswith(tuple(arguments)))

    def renamed(node: Any, path: str) -> Any:
        if isinstance(node, dict) and not is_own_table(node):
            return {name: under_key(name, part, path) for name, part in node.items()}
        if isinstance(node, list):
            return [renamed(part, path) for part in node]
        return rename(node) if isinstance(node, str) and is_file(path) else node

    def under_key(key: str, node: Any, path: str) -> Any:
        paths = [f"{path}.{tied}" for tied in tied_paths(key)] if path == ".sweep" else []
        if len(paths) < 2 or not isinstance(node, list):
            return renamed(node, f"{path}.{key}")
        shared = next(filter(is_file, paths), paths[-1])
        return [
            list(map(renamed, value, paths))
            if isinstance(value, list) and len(value) == len(paths)
            else renamed(value, shared)
            for value in node
        ]

    return renamed(dict(document), "")

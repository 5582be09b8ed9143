"""The menu's program as text for other solvers: the CPLEX LP format, and free MPS."""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mechanisms.exact.games import ExactGame, ExactMultiGame
from mechanisms.exact.program import menu_program
from mechanisms.exact.reading import Ratios
from mechanisms.numerics.rational_basis import Key

_INDICES = {
    "send": "receiver type state action",
    "gain": "receiver type type action",
    "joint": "profile state set",
    "total": "receiver type state",
    "obey": "receiver type action action",
    "depart": "receiver type type action action",
    "truth": "receiver type type",
    "whole": "profile state",
    "marginal": "profile state receiver",
}
"""What the indices of each family of columns and rows run over."""
_LEGEND = [
    "The optimal menu, from menusim. It maximizes the sender's expected utility per round.",
    "Each type's payoffs are divided by what is at stake for it, which changes no choice.",
    "send(type,state,action): the chance that the type is advised the action in the state",
    "gain(type,report,advice): what the type gains by leaving that advice, after that lie",
    "total(type,state): the chances sum to 1",
    "obey(type,advice,rival): the rival action is no better than the advice",
    "depart(type,report,advice,rival): the gain is at least that from the rival action",
    "truth(type,report): the lie does not pay, even with its gains",
]
_LEGEND_FOR_MANY = [
    "Each of those has the receiver as its first index.",
    "joint(profile,state,set): the chance of telling the set to act; it has a digit a receiver",
    "whole(profile,state): the chances sum to 1",
    "marginal(profile,state,receiver): they agree with the receiver's own menu",
]
_LONGEST_LABEL = 16
"""Five of them then fit in the 100 characters that CBC allows a name."""
_LONGEST_COMMENT = 200
"""CPLEX reads lines of 255 characters."""

_Terms: TypeAlias = dict[str, float]


class NamedRow(NamedTuple):
    terms: _Terms
    limit: float
    is_equation: bool


class NamedProgram(NamedTuple):
    """A maximization over columns that are at least 0. `costs` has them all."""

    comments: list[str]
    costs: _Terms
    rows: dict[str, NamedRow]


def named_program(game: ExactGame | ExactMultiGame) -> NamedProgram:
    """Name the program's rows and columns, with each type's losses in units of its stakes.

    Other solvers take a row as met if it is broken by 1e-7, and so would ignore small payoffs.
    """
    program = menu_program(
        game, losses=[_in_stakes(receiver.losses) for receiver in game.receivers]
    )
    names = _Names(game)
    columns = {key: names.of(key) for key in program.costs}
    rows = {
        names.of(key): NamedRow(
            {columns[column]: float(entry) for column, entry in row.entries.items()},
            float(row.limit),
            row.is_equation,
        )
        for key, row in program.rows.items()
    }
    costs = {columns[key]: float(cost) for key, cost in program.costs.items()}
    return NamedProgram([line[:_LONGEST_COMMENT] for line in names.comments], costs, rows)


def _in_stakes(losses: Ratios) -> Ratios:
    """Divide each type's losses by the least expected one that is positive, with no signal."""
    totals = losses.sum(axis=1)
    return np.array(
        [
            table / min(filter(None, sums), default=1)
            for table, sums in zip(losses, totals, strict=True)
        ]
    )


def lp_lines(program: NamedProgram) -> Iterator[str]:
    def written(terms: Iterable[tuple[str, float]]) -> Iterator[str]:
        return (f"  {'-' if x < 0 else '+'} {abs(x)!r} {column}" for column, x in terms)

    yield from (f"\\ {comment}" for comment in program.comments)
    yield from ("Maximize", " value:")
    paid = [(column, cost) for column, cost in program.costs.items() if cost]
    yield from written(paid or program.costs.items())  # an objective cannot be empty
    yield "Subject To"
    for name, row in program.rows.items():
        yield f" {name}:"
        yield from written(row.terms.items())
        yield f"  {'=' if row.is_equation else '<='} {row.limit!r}"
    yield "End"


def mps_lines(program: NamedProgram) -> Iterator[str]:
    yield from (f"* {comment}" for comment in program.comments)
    yield "* An MPS file is minimized, so its objective is the negative of that utility."
    yield from ("NAME menu FREE", "ROWS", " N loss")
    columns = {column: {"loss": -cost} for column, cost in program.costs.items()}
    for name, row in program.rows.items():
        yield f" {'E' if row.is_equation else 'L'} {name}"
        for column, entry in row.terms.items():
            columns[column][name] = entry
    yield "COLUMNS"
    for column, entries in columns.items():
        yield from (f"    {column} {name} {entry!r}" for name, entry in entries.items() if entry)
    yield "RHS"
    yield from (
        f"    limit {name} {row.limit!r}" for name, row in program.rows.items() if row.limit
    )
    yield "ENDATA"


WRITERS = {".lp": lp_lines, ".mps": mps_lines}


class _Names:
    """Names such as `send(gamer,fast,buy)`.

    Attributes:
        comments: what the families mean, and each label that is not the user's own name.
    """

    def __init__(self, game: ExactGame | ExactMultiGame) -> None:
        self._many = isinstance(game, ExactMultiGame)
        self.comments = [*_LEGEND, *(_LEGEND_FOR_MANY if self._many else [])]
        self._labels = {
            "receiver": self._labelled("receiver", [receiver.name for receiver in game.receivers]),
            "state": self._labelled("state", game.states),
            "action": self._labelled("action", game.actions),
        }
        self._types = [self._labelled("type", receiver.types) for receiver in game.receivers]
        if isinstance(game, ExactMultiGame):
            count = len(game.receivers)
            self._labels["set"] = [f"{acting:0{count}b}"[::-1] for acting in range(2**count)]
            self._labels["profile"] = [f"p{p}" for p in range(len(game.profiles))]
            for p, profile in enumerate(game.profiles):
                types = (names[kind] for names, kind in zip(self._types, profile, strict=True))
                self.comments.append(f"profile p{p} is {','.join(types)}")

    def of(self, key: Key) -> str:
        parts: Any = key
        word, *indices = parts
        labels = [
            (self._types[indices[0]] if axis == "type" else self._labels[axis])[index]
            for axis, index in zip(_INDICES[word].split(), indices, strict=True)
            if self._many or axis != "receiver"
        ]
        return f"{word}({','.join(labels)})"

    def _labelled(self, noun: str, names: Sequence[str]) -> list[str]:
        """In characters that every reader takes. If two would be alike, all are numbered."""
        labels = [_plain(name)[:_LONGEST_LABEL] or noun for name in names]
        if len(set(labels)) < len(labels):
            room = _LONGEST_LABEL - len(f"_{len(labels)}")
            labels = [f"{label[:room]}_{place}" for place, label in enumerate(labels)]
        for label, name in zip(labels, names, strict=True):
            if label != name:
                self.comments.append(f"{noun} {label} is {json.dumps(name)}")
        return labels


def _plain(name: str) -> str:
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9.]+", "_", unaccented)

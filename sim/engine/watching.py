"""What a run keeps of its agents: the rows that they record, and the sender's menus."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import simpy

from mechanisms import InputError
from mechanisms.model.games.game_base import AnyMenu

COLUMNS = "arm", "replication", "round", "agent"


class Watch:
    """`marks` are the round counts after which the sender's menu is kept."""

    def __init__(self, marks: Iterable[int] = ()) -> None:
        self.traces: list[dict[str, Any]] = []
        self.menus: list[tuple[int, AnyMenu]] = []
        self._marks = iter(marks)
        self.next_mark: float = next(self._marks, math.inf)

    def passed(self, menu: AnyMenu, rounds: int) -> None:
        """`menu` stood until `rounds` had been played."""
        while self.next_mark <= rounds:
            self.menus.append((int(self.next_mark), menu))
            self.next_mark = next(self._marks, math.inf)

    def trace(self, agent: str, now: int, values: Mapping[str, object]) -> None:
        row = {"round": now, "agent": agent}
        for name, value in values.items():
            if name in COLUMNS:
                raise InputError(
                    f"record: {name!r} is a column of `traces` already; use another name"
                )
            row[name] = _plain(name, value)
        self.traces.append(row)


def _plain(name: str, value: Any) -> Any:
    """A copy that JSON can hold, so that a later change of the value does not reach it."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if hasattr(value, "__array__") and (array := np.asarray(value)).dtype.kind in "biufU":
        return array.tolist()
    if isinstance(value, list | tuple):
        return [_plain(name, part) for part in value]
    if isinstance(value, Real):
        return float(value)
    raise InputError(
        f"record: {name} is a {type(value).__name__}; give a number, text, or an array of them"
    )


@dataclass
class Recorder:
    """What stands behind an agent's `record`. An agent that copies itself leaves it behind."""

    watch: Watch
    agent: str
    env: simpy.Environment

    def __call__(self, values: Mapping[str, object]) -> None:
        self.watch.trace(self.agent, math.ceil(self.env.now), values)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(None), ()

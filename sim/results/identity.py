"""Digests that tell whether two runs are the same experiment, in any process."""

import hashlib
import sys
import types
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mechanisms import Game, JointMenu, Menu, MultiGame
from mechanisms.basics import labels
from mechanisms.playing import AnyGame

_LIBRARIES = "mechanisms", "agents", "sim", "numpy", "pandas", "scipy"
_PROBES = 200
"""Sets of all sizes: a utility that agrees on them all has hardly been changed."""
_LARGE = 10**7
"""Chances. Only full information has more, and its names say all."""


def digest(value: object) -> str:
    """Of what `value` holds. Of a user's class or function, also of its code."""
    found = hashlib.sha256()
    _feed(found.update, value, set())
    return found.hexdigest()


def game_content(game: AnyGame) -> object:
    """A utility counts by its values on fixed sets, since a function may close over anything."""
    views = [
        (view.payoffs, view.sender_payoff, view.given_type, view.held) for view in game.viewpoints
    ]
    content = [
        game.prior,
        game.states,
        game.actions,
        game.receiver_names,
        game.type_names,
        game.type_chances,
        views,
    ]
    if isinstance(game, MultiGame):
        rng = np.random.default_rng(0)
        sets = rng.random((_PROBES, len(views))) < np.linspace(0, 1, _PROBES)[:, None]
        utility = game.sender_utility
        content += [
            game.profiles,
            utility.count_table,
            [utility.values(s, sets) for s in range(len(game.prior))],
        ]
    return content


def _feed(update: Callable[[bytes], None], value: Any, inside: set[int]) -> None:
    if isinstance(value, str | bytes | int | float | None | np.generic):
        update(repr(value.item() if isinstance(value, np.generic) else value).encode() + b",")
    elif isinstance(value, np.ndarray) and value.dtype != object:
        update(f"{value.shape}{value.dtype}".encode())
        for row in value if value.ndim > 1 else [value]:
            update(row.tobytes())
    elif id(value) not in inside:
        parts = _parts(value)
        update(f"{len(parts)}(".encode())
        for part in parts:
            _feed(update, part, inside | {id(value)})


def _parts(value: Any) -> Sequence[object]:
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(digest, value))
    if isinstance(value, list | tuple | deque | range | np.ndarray):
        return list(value)
    if labels.is_pandas(value):
        return [list(value.index), list(getattr(value, "columns", ())), value.to_numpy()]
    if isinstance(value, Menu):
        return [value.form] if value.schemes.size > _LARGE else [value.form, value.schemes]
    if isinstance(value, JointMenu):
        return value.marginals
    if isinstance(value, Game | MultiGame):
        return [game_content(value)]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return [
            value.__code__,
            value.__defaults__,
            [c for c in cells if isinstance(c, int | float | str)],
        ]
    if isinstance(value, type):
        if value.__module__.partition(".")[0] in (*_LIBRARIES, *sys.stdlib_module_names):
            return [value.__name__]
        own = {
            name: part
            for name, part in vars(value).items()
            if name == "__init__" or not name.startswith(("__", "_abc"))
        }
        return [value.__name__, own, value.__bases__]
    return [
        type(value),
        {} if isinstance(value, types.ModuleType) else getattr(value, "__dict__", {}),
    ]

"""A game's menu program: its size, and a file of it for another solver."""

import math
import os
from pathlib import Path

import numpy as np

from mechanisms.basics.errors import InputError
from mechanisms.basics.files import write_file
from mechanisms.model.games.game import Game
from mechanisms.model.games.game_base import GameBase
from mechanisms.model.games.in_fractions import in_fractions
from mechanisms.model.games.multi_game import MultiGame

MAX_WRITTEN_ENTRIES = 3_000_000
"""Of a program in a file, which then has some 200 MB, and takes a gigabyte to build."""


def write_program(game: Game | MultiGame, path: str | os.PathLike[str]) -> Path:
    """Write the linear program of `menu` for another solver.

    The maximum of a `.lp` file is the value. The minimum of a `.mps` file is its negative.

    The rows and columns carry the game's names, as in `send(gamer,fast,buy)`, and comments at the
    top say what they mean.

    Args:
        game: with one receiver or a few.
        path: ends in `.lp`, for the CPLEX LP format, or in `.mps`, for free MPS.

    Returns:
        The path of the file.

    Raises:
        InputError: if the path has another ending or holds another file, or if the program is
            too large.
    """
    from mechanisms.exact.formats import WRITERS, named_program  # it loads FLINT

    if not isinstance(game, GameBase):
        raise InputError(f"game: is a {type(game).__name__}; give a Game or a MultiGame")
    target = Path(path)
    writer = WRITERS.get(target.suffix.lower())
    if writer is None:
        raise InputError(f"path: is {target.name!r}; give a name that ends in .lp or .mps")
    check_program_size("write_program", game, MAX_WRITTEN_ENTRIES)
    lines = writer(named_program(in_fractions(game)))
    content = "".join(f"{line}\n" for line in lines)
    return write_file(path, content, mark=content[: content.index("menusim") + len("menusim")])


def check_program_size(key: str, game: GameBase, limit: int, *, truth: bool = True) -> None:
    """Refuse a menu's program that has more entries than `limit`, before it is built."""
    counts, states, actions = game.type_counts.tolist(), len(game.states), len(game.actions)
    entries = sum(types * (types if truth else 1) for types in counts) * states * actions**2
    measure = f"types{'^2' if truth else ''} x states x actions^2"
    if isinstance(game, MultiGame):
        possible = math.prod(np.count_nonzero(game.type_chances, axis=1).tolist())
        profiles = possible if game.profiles is None else len(game.profiles.types)
        entries += profiles * states * len(counts) * 2 ** (len(counts) - 1)
        measure = "profiles x states x receivers x 2^receivers / 2, and the receivers' own rows"
    if entries > limit:
        size = f"{entries:,}" if entries < 10**12 else f"about 10^{math.log10(entries):.0f}"
        raise InputError(
            f"{key}: the program's size ({measure}) is {size}, over the limit of {limit:,}; "
            "give a smaller game"
        )

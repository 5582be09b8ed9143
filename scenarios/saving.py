"""Write a game as a scenario file that a person can read and edit."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, cast

from mechanisms import InputError, MarkovGame
from mechanisms.basics.files import located, write_whole
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.games.records import game_data
from scenarios.reading import MAX_SCENARIO_BYTES
from scenarios.scenario import Scenario, readable_json
from scenarios.schema import FORMAT

_WIDTH = 100


def save(game: AnyGame | MarkovGame, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a game as a scenario file, which `load` reads back as the same game.

    Args:
        game: a `Game`, a `MultiGame` or a `MarkovGame`.
        path: the file. It is TOML, or JSON if the name ends in .json.
        overwrite: whether to replace another file of that name.

    Returns:
        The path of the file.

    Raises:
        InputError: if another file is there, unless `overwrite` is set. Also if no file can hold
            the game, as with a `SetFunction`.

    Example:
        >>> from mechanisms import Game
        >>> from scenarios import load, save
        >>> load(save(Game.random(2, 3, 4), "mine.toml")).game
        <Game: types=2, states=3, actions=4>
    """
    if not isinstance(game, AnyGame | MarkovGame):
        raise InputError(
            f"game: is a {type(game).__name__}; give a Game, a MultiGame or a MarkovGame"
        )
    target, document = located(path), {"format": FORMAT, "game": game_data(cast(AnyGame, game))}
    as_json = target.suffix.lower() == ".json"
    text = (readable_json(document) if as_json else "\n".join(_lines(document, ""))) + "\n"
    data = text.encode(errors="replace")
    if len(data) > MAX_SCENARIO_BYTES:
        raise InputError(f"{target}: would be over the limit of {MAX_SCENARIO_BYTES:,} bytes")
    if target.is_dir() or (target.exists() and not overwrite and target.read_bytes() != data):
        raise InputError(f"{target}: exists already; choose another name, or pass overwrite=True")
    back = Scenario(json.loads(data) if as_json else tomllib.loads(data.decode()), target).game
    for axis in ("states", "actions", "receiver_names", "type_names"):
        if getattr(back, axis) != getattr(game, axis):
            raise InputError(f"{axis}: a file would not keep these names; trim their spaces")
    write_whole(target, data)
    return target


def _lines(table: Mapping[str, Any], prefix: str) -> Iterator[str]:
    """A table of numbers stands on one line, or has a line for each row."""
    nested = {
        key: value
        for key, value in table.items()
        if isinstance(value, dict)
        or (isinstance(value, list) and value and isinstance(value[0], dict))
    }
    for key, value in table.items():
        if key not in nested:
            line = f"{key} = {_value(value)}"
            if len(line) > _WIDTH and isinstance(value, list) and isinstance(value[0], list):
                line = "\n".join([f"{key} = [", *(f"  {_value(row)}," for row in value), "]"])
            yield line
    for key, value in nested.items():
        for part in value if isinstance(value, list) else [value]:
            yield f"\n[[{prefix}{key}]]" if isinstance(value, list) else f"\n[{prefix}{key}]"
            yield from _lines(part, f"{prefix}{key}.")


def _value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

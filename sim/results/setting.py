"""The game of a run and its arms' menus, in memory and in `game.json`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from mechanisms import InputError, JointMenu, Menu, MultiGame
from mechanisms.basics.files import write_whole
from mechanisms.playing import AnyGame, AnyMenu, game_data, game_from, menu_data, menu_from
from sim.store.folder import GAME, read_json, to_json


@dataclass(frozen=True)
class Setting:
    """`held` has each arm's menu, or its plain data. If no game is `kept`, `reason` says why."""

    kept: AnyGame | None
    held: Mapping[str, Any]
    reason: str = ""

    @classmethod
    def read(cls, folder: Path) -> Self:
        if not (path := folder / GAME).exists():
            return cls(
                None, {}, f"{folder}: an earlier menusim saved it without its game; repeat the run"
            )
        data = read_json(path)
        try:
            if data["game"] is None:
                return cls(None, {}, f"{folder}: could not keep its game ({data['reason']})")
            return cls(game_from(data["game"]), data["menus"])
        except (KeyError, TypeError, AttributeError, InputError) as error:
            raise InputError(f"{path}: is damaged ({error!r}); repeat the run") from None

    def write(self, folder: Path) -> None:
        write_whole(folder / GAME, to_json(self._data(), indent=None))

    @property
    def game(self) -> AnyGame:
        if self.kept is None:
            raise InputError(self.reason)
        return self.kept

    @property
    def menus(self) -> dict[str, AnyMenu]:
        game = self.game
        return {
            arm: own if isinstance(own, Menu | JointMenu) else menu_from(game, own)
            for arm, own in self.held.items()
        }

    def _data(self) -> dict[str, Any]:
        try:
            data = game_data(game := self.game)
        except InputError as error:
            return {"game": None, "reason": str(error)}
        menus = {
            arm: menu_data(game, own) if isinstance(own, Menu | JointMenu) else own
            for arm, own in self.held.items()
        }
        return {"game": data, "menus": menus}

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """A run can be pickled even if its utility, a Python function, cannot."""
        game = self.kept
        if isinstance(game, MultiGame) and game.sender_utility.data(game.receiver_names) is None:
            return Setting, (None, {}, "game: has a SetFunction, which a pickled run leaves out")
        return Setting, (game, self.held, self.reason)

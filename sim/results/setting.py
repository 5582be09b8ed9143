"""The game of a run and its arms' menus, in memory and as the data of `game.json`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from mechanisms import InputError, MultiGame
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.menu_records import menu_data, menu_from
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.games.records import game_data, game_from


@dataclass(frozen=True)
class Setting:
    """`held` has each arm's menu, or its plain data. If no game is `kept`, `reason` says why."""

    kept: AnyGame | None
    held: Mapping[str, Any]
    reason: str = ""

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        if data["game"] is None:
            return cls(None, {}, f"game: the run's folder could not keep it ({data['reason']})")
        return cls(game_from(data["game"]), data["menus"])

    def to_dict(self) -> dict[str, Any]:
        try:
            game = game_data(self.game)
        except InputError as error:
            return {"game": None, "reason": str(error)}
        menus = {arm: menu_data(self.game, menu) for arm, menu in self.menus.items()}
        return {"game": game, "menus": menus}

    @property
    def game(self) -> AnyGame:
        if self.kept is None:
            raise InputError(self.reason)
        return self.kept

    @property
    def menus(self) -> dict[str, AnyMenu]:
        game = self.game
        return {
            arm: menu_from(game, menu) if isinstance(menu, dict | None) else menu
            for arm, menu in self.held.items()
        }

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """Let a run be pickled even if its utility, a Python function, cannot be."""
        game = self.kept
        if isinstance(game, MultiGame) and game.sender_utility.data(game.receiver_names) is None:
            return Setting, (None, {}, "game: has a SetFunction, which a pickled run leaves out")
        return Setting, (game, self.held, self.reason)

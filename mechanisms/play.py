"""One receiver or many: check a menu against its game, and value how it is played."""

from collections.abc import Sequence
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.arrays import Floats, Ints
from mechanisms.errors import InputError
from mechanisms.game import Game
from mechanisms.many.evaluation import JointPlay
from mechanisms.many.game import MultiGame
from mechanisms.many.menu import JointMenu, JointScheme
from mechanisms.menu import Menu
from mechanisms.response import Strategy, best_response
from mechanisms.settings import Settings

AnyGame: TypeAlias = Game | MultiGame
AnyMenu: TypeAlias = Menu | JointMenu


def fit_menu(game: AnyGame, menu: AnyMenu | ArrayLike) -> AnyMenu:
    """Check a menu, or the array that a user wrote for one, against the game.

    With many receivers, a `Menu` with no reporting step is a public signal.
    """
    if isinstance(game, Game):
        if isinstance(menu, JointMenu):
            raise InputError("menu: is for many receivers, and this game has one")
        return (menu if isinstance(menu, Menu) else Menu(menu)).fitted(game.viewpoints[0])
    if isinstance(menu, Menu):
        if menu.reporting:
            raise InputError("menu: for many receivers, give [receiver][type][state] chances")
        return JointScheme.public(game, menu.fitted(game.viewpoints[0]))
    if not isinstance(menu, JointMenu):
        return JointMenu.of(game, cast(Sequence[ArrayLike], menu))
    if len(menu.marginals) != len(game.viewpoints):
        raise InputError(
            f"menu: is for {len(menu.marginals)} receivers, not {len(game.viewpoints)}"
        )
    for view, own in zip(game.viewpoints, menu.marginals, strict=True):
        own.fitted(view)
    return menu


def best_responses(game: AnyGame, menu: AnyMenu) -> list[Strategy]:
    pairs = list(zip(game.viewpoints, menu.marginals, strict=True))
    answers = {pair: best_response(*pair) for pair in dict.fromkeys(pairs)}
    return [answers[pair] for pair in pairs]


def type_chances(game: AnyGame) -> list[Floats]:
    """`[receiver][type]`."""
    if isinstance(game, Game):
        return [game.type_probabilities]
    return [row[:count] for row, count in zip(game.type_chances, game.type_counts, strict=True)]


class SinglePlay:
    """A menu, and the one receiver's strategy."""

    def __init__(self, game: Game, menu: Menu, strategy: Strategy) -> None:
        self._game = game
        outcomes = strategy.outcomes(menu, len(game.actions))
        self.by_type: Floats = (outcomes * game.sender_payoff).sum(axis=2) @ game.prior

    def worth(self, types: Ints, reports: Ints | None = None) -> Floats:
        """The sender's expected utility for each row of `[round, receiver]` types."""
        return self.by_type.take(types[:, 0])

    def expected(self, settings: Settings) -> tuple[float, None]:
        return float(np.dot(self._game.type_probabilities, self.by_type)), None


Play: TypeAlias = SinglePlay | JointPlay


def play(game: AnyGame, menu: AnyMenu, strategies: Sequence[Strategy] | None = None) -> Play:
    """The menu as these strategies play it; by default, as rational receivers do."""
    strategies = best_responses(game, menu) if strategies is None else strategies
    if isinstance(game, Game):
        return SinglePlay(game, menu.marginals[0], strategies[0])
    return JointPlay(game, cast(JointMenu, menu), strategies)

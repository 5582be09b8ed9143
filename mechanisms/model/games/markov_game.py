"""The game whose situation carries over from round to round."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats, Numbers
from mechanisms.basics.errors import InputError, under
from mechanisms.inputs import Names
from mechanisms.inputs.names import few
from mechanisms.model.games.game import Game
from mechanisms.model.games.game_base import GameBase
from mechanisms.model.games.transitions import checked_transitions
from mechanisms.model.menus.policy import Policy

MAX_SITUATIONS = 1_000
"""Each pass of the solver takes a solve for each, and a dense linear system over all."""
_SHARED = "types", "states", "actions", "receiver_names", "type_names"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class MarkovGame(GameBase):
    """A sender who meets a new receiver in each round, in a situation that carries over.

    Everyone sees the situation, and a round is its `Game`. The state and the action then decide the
    chances of the next situation. The receiver cares only for its own round, and the sender for its
    long-run average. Play begins in the first situation.

    Args:
        situations: a dict from names to games with the same types, states and actions.
        transitions: `[situation, state, action, next]` chances, or `[situation, type, state,
            action, next]`. Or nested dicts of names in that order, which end in the next situation
            or in its chance. There "any" stands for every name, and the situation stays with
            whatever chance is left.
        afresh: the chance in each round of going back to the first situation, whatever happened.
            Even a tiny one makes the long run the same from every start.

    Attributes:
        situations: a dict of the games.
        transitions: an array in one of the two shapes above, with `afresh` in it.
        types, states, actions: tuples of names.

    Raises:
        InputError: if the games' names differ, a name is not known, a case is given twice, or
            chances do not sum to 1.

    Example:
        A prosecutor who gets an innocent convicted is suspended, and earns nothing until recalled.

        >>> from mechanisms import Game, MarkovGame, solve
        >>> names = {"states": ["innocent", "guilty"], "actions": ["acquit", "convict"]}
        >>> serving = Game([0.7, 0.3], [[0, 1], [0, 1]], [[[1, 0], [0, 1]]], **names)
        >>> suspended = Game([0.7, 0.3], [[0, 0], [0, 0]], [[[1, 0], [0, 1]]], **names)
        >>> career = MarkovGame(
        ...     {"serving": serving, "suspended": suspended},
        ...     {
        ...         "serving": {"innocent": {"convict": "suspended"}},
        ...         "suspended": {"any": {"any": {"serving": 0.1}}},
        ...     },
        ... )
        >>> round(solve(career).value, 6)  # it reveals the state, where one round would earn 0.6
        0.3
    """

    many: ClassVar[bool] = False
    situations: dict[str, Game]
    transitions: Floats

    if TYPE_CHECKING:
        types: ClassVar[tuple[str, ...]]

    def __init__(
        self, situations: Mapping[str, Game], transitions: Any, *, afresh: float = 0.0
    ) -> None:
        games = _checked_situations(situations)
        first = next(iter(games.values()))
        chances = checked_transitions(transitions, list(games), first)
        afresh = checks.amount("afresh", afresh)
        if afresh > 1:
            raise InputError(f"afresh: is {afresh:g}; give a chance from 0 to 1")
        chances = (1 - afresh) * chances
        chances[..., 0] += afresh
        checks.settle(
            self,
            **{name: getattr(first, name) for name in _SHARED},
            situations=games,
            transitions=chances[:, 0] if chances.shape[1] == 1 else chances,
        )

    def __repr__(self) -> str:
        types, states, actions = self.first.receiver_payoffs.shape
        sizes = f"types={types}, states={states}, actions={actions}"
        return f"<MarkovGame: situations={len(self.situations)}, {sizes}>"

    @property
    def first(self) -> Game:
        """The game in which play begins."""
        return next(iter(self.situations.values()))

    @property
    def by_type(self) -> Floats:
        """The transitions as `[situation, type, state, action, next]`, with one type or all."""
        return self.transitions if self.transitions.ndim == 5 else self.transitions[:, None]

    def with_probabilities(self, probabilities: Numbers) -> Self:
        """Give the types other shares, which are the same in every situation.

        Args:
            probabilities: `[type]`, as a list or by name.

        Returns:
            A new `MarkovGame`.

        Raises:
            InputError: unless there is one chance for each type, and they sum to 1.
        """
        return self._with_each(lambda game: game.with_probabilities(probabilities))

    def without_distribution(self) -> Self:
        """Give the game as a learning sender knows it: all types look equally likely."""
        return self._with_each(Game.without_distribution)

    def without_prior(self) -> Self:
        """Give the game as a sender who must learn the priors knows it."""
        return self._with_each(Game.without_prior)

    def _with_each(self, change: Callable[[Game], Game]) -> Self:
        games = {name: change(game) for name, game in self.situations.items()}
        return replace(self, situations=games)

    def with_future(self, situation: int, future: Floats) -> Game:
        """Give a situation's game, in which the sender is also paid the change in its future.

        `future` has a relative value for each situation. The game's optimum is then the sender's
        best for the long run, and receivers' ties go its way in that sense.
        """
        game = list(self.situations.values())[situation]
        change = self.transitions[situation] @ (future - future[situation])
        return replace(game, sender_payoff=game.sender_payoff + change)

    def fit_menu(self, menu: Any) -> Any:
        """Make a `Policy` of a dict with a menu for each situation, or of one menu for all."""
        names = Names("situation", self.situations)
        if not (isinstance(menu, Mapping) and names.count(menu)):
            return Policy(dict.fromkeys(self.situations, self.first.fit_menu(menu)))
        with under("menu: "):
            given = {names.find(name): offered for name, offered in menu.items()}
            missing = [name for name in self.situations if name not in given]
            if missing:
                raise InputError(f"has none for the situation {missing[0]!r}; give one for each")
        return Policy({name: self.first.fit_menu(given[name]) for name in self.situations})

    @cached_property
    def sender_range(self) -> tuple[float, float]:
        least, most = zip(*(game.sender_range for game in self.situations.values()), strict=True)
        return min(least), max(most)

    @cached_property
    def sender_limits(self) -> tuple[float, float]:
        least, most = zip(*(game.sender_limits for game in self.situations.values()), strict=True)
        return min(least), max(most)

    @cached_property
    def sender_step(self) -> float:
        steps = [game.sender_step for game in self.situations.values()]
        return min(np.ptp(self.sender_range).item() or 1.0, *steps)

    def _for_one_round(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            "game: has situations, and this is for a game with none; give one of its `situations`"
        )

    with_prior = _play = trimmed = floored = recommending = _for_one_round
    prior = viewpoints = type_chances = sender_spans = property(_for_one_round)


def _checked_situations(situations: Any) -> dict[str, Game]:
    if not isinstance(situations, Mapping) or not 1 <= len(situations) <= MAX_SITUATIONS:
        raise InputError(f"situations: give a dict from names to games, 1 to {MAX_SITUATIONS:,}")
    names = checks.names("situations", list(map(str, situations)), len(situations), "")
    games = dict(zip(names, situations.values(), strict=True))
    for name, game in games.items():
        if not isinstance(game, Game):
            raise InputError(
                f"situations.{name}: is a {type(game).__name__}; give a Game, for one receiver"
            )
        for axis in ("types", "states", "actions"):
            found, wanted = getattr(game, axis), getattr(games[names[0]], axis)
            if found != wanted:
                raise InputError(
                    f"situations.{name}: has the {axis} {few(found)}, and {names[0]!r} has "
                    f"{few(wanted)}; give all situations the same, in one order"
                )
    return games

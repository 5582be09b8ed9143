"""Several distributions of a game's types, of which the sender must expect the worst."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats, distinct_rows
from mechanisms.basics.errors import InputError, under
from mechanisms.basics.settings import Settings
from mechanisms.inputs import labels
from mechanisms.model.games.game import Game
from mechanisms.model.games.game_base import AnyMenu, GameBase
from mechanisms.model.games.multi_game import AnyGame, MultiGame
from mechanisms.model.play.play import Estimate
from mechanisms.model.play.response import Strategy
from mechanisms.model.receivers.profiles import Profiles, list_independent

ANY = "any"
"""In place of a list: every distribution that there is."""
MOST_DISTRIBUTIONS = 1_000
"""For many receivers. Each is a game of its variant, under which every strategy is valued."""


class Distributions(ABC):
    """Attributes:
    given: each as the plain numbers that `with_probabilities` takes.
    """

    given: Sequence[Any]

    def __len__(self) -> int:
        return len(self.given)

    @property
    def data(self) -> list[Any]:
        """As plain lists."""
        return [row.tolist() if isinstance(row, np.ndarray) else row for row in self.given]

    @abstractmethod
    def values(
        self, menu: AnyMenu, strategies: Sequence[Strategy], settings: Settings
    ) -> list[Estimate]:
        """The sender's expected utility under each."""

    @abstractmethod
    def mixture(self, weights: Floats, settings: Settings) -> tuple[AnyGame, bool]:
        """The game under a mixture of them, and whether it is that exactly."""

    @property
    @abstractmethod
    def most(self) -> float:
        """No strategy's worst value is higher."""


class ForOne(Distributions):
    """Attributes:
    given: `[distribution, type]`.
    """

    given: Floats  # type: ignore[assignment]

    def __init__(self, game: Game, listed: Sequence[Any]) -> None:
        self._game, rows = game, []
        for index, row in enumerate(listed):
            key = f"distributions[{index}]"
            row = labels.chances(key, row, labels.Axis("type", game.types))
            rows.append(checks.chances(key, row, types=len(game.types)))
        self.given = np.array(rows)

    def values(
        self, menu: AnyMenu, strategies: Sequence[Strategy], settings: Settings
    ) -> list[Estimate]:
        by_type = self._game.play(menu, strategies).by_type
        assert by_type is not None
        return [(value, None) for value in (self.given @ by_type).tolist()]

    def mixture(self, weights: Floats, settings: Settings) -> tuple[Game, bool]:
        return self._game.with_probabilities(weights @ self.given), True

    @property
    def most(self) -> float:
        (view,) = self._game.viewpoints
        by_type = (view.state_chances * view.sender_payoffs.max(axis=2)).sum(axis=1)
        return float((self.given * by_type).sum(axis=1).min())


class ForMany(Distributions):
    """Attributes:
    games: the game under each.
    classes: `[receiver]` labels, equal for those who are interchangeable under all of them.
    """

    def __init__(self, game: MultiGame, listed: Sequence[Any]) -> None:
        checks.whole("distributions: their number", len(listed), most=MOST_DISTRIBUTIONS)
        self.games: list[MultiGame] = []
        for index, chances in enumerate(listed):
            with under(f"distributions[{index}]: "):
                self.games.append(game.with_probabilities(chances))
        self.given = [_chances_of(variant) for variant in self.games]
        self.classes = distinct_rows(np.column_stack([variant.classes for variant in self.games]))[
            1
        ]

    def values(
        self, menu: AnyMenu, strategies: Sequence[Strategy], settings: Settings
    ) -> list[Estimate]:
        return [variant.play(menu, strategies).expected(settings) for variant in self.games]

    def listed(self, limit: int, *, by_class: bool) -> list[Profiles] | None:
        """Each one's profiles, or `None` if some has more than `limit`."""
        classes = self.classes if by_class else np.arange(len(self.classes))
        found = []
        for variant in self.games:
            listed = variant.profiles or list_independent(variant.type_chances, classes, limit)
            if listed is None:
                return None
            found.append(listed.merged())
        return found

    def mixture(self, weights: Floats, settings: Settings) -> tuple[MultiGame, bool]:
        """Under a mixture types are not independent. If its profiles are too many to list, the
        independent types with the same chances stand in for it."""
        first = self.games[int(weights.argmax())]
        if np.count_nonzero(weights) == 1:
            return first, True
        listed = self.listed(settings.profiles, by_class=False)
        if listed is None:
            mean = sum(
                w * variant.type_chances for w, variant in zip(weights, self.games, strict=True)
            )
            rows = zip(np.asarray(mean), first.type_counts, strict=True)
            return first.with_probabilities([row[:count] for row, count in rows]), False
        chances = [w * part.weights for w, part in zip(weights, listed, strict=True)]
        pooled = Profiles(np.vstack([part.types for part in listed]), np.concatenate(chances))
        return first.facing(pooled.merged()), True

    @property
    def most(self) -> float:
        return self.games[0].sender_limits[1]


def _chances_of(game: MultiGame) -> list[Any]:
    if game.profiles is not None:
        return list(game.profiles.weights.tolist())
    rows = zip(game.type_chances, game.type_counts, strict=True)
    return [row[:count].tolist() for row, count in rows]


def distributions_of(game: GameBase, given: Any) -> Distributions:
    if isinstance(given, str) and given == ANY:
        given = _every_sure_profile(game)
    example = f"[[0.3, 0.7], [0.6, 0.4]], or {ANY!r}"
    listed = rows_given("distributions", given, "type distribution", example)
    if isinstance(game, Game):
        return ForOne(game, listed)
    assert isinstance(game, MultiGame)
    return ForMany(game, listed)


def _every_sure_profile(game: GameBase) -> Sequence[Any]:
    """Any distribution is a mixture of those that are sure of one profile of types."""
    if not isinstance(game, MultiGame):
        return list(np.eye(game.type_counts[0]))
    if game.profiles is not None:
        return list(np.eye(len(game.profiles.types)))
    if prod(game.type_counts.tolist()) > MOST_DISTRIBUTIONS:
        raise InputError(
            f"distributions: {ANY!r} is for at most {MOST_DISTRIBUTIONS:,} profiles of types; "
            "list the distributions that you fear"
        )
    return list(product(*(np.eye(count) for count in game.type_counts)))


def rows_given(key: str, given: Any, noun: str, example: str) -> list[Any]:
    """The items of a list of distributions. A DataFrame has one in each row."""
    if labels.is_pandas(given) and given.ndim == 2:
        given = [row for _, row in given.iterrows()]
    is_list = not isinstance(given, str | Mapping) and np.iterable(given)
    listed = list(given) if is_list else []
    if not listed or not all(np.iterable(row) and not isinstance(row, str) for row in listed):
        raise InputError(f"{key}: give a list with at least one {noun}, such as {example}")
    return listed

"""The built-in populations."""

from collections.abc import Sequence
from operator import sub
from typing import Literal

import numpy as np

from agents.protocols import FOREVER, Population
from mechanisms import InputError, Menu, solve
from mechanisms.basics import Floats, Ints, Numbers, checks, padded, suggestion
from mechanisms.learning.answering import Answers
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.play.play import Play
from mechanisms.model.play.response import Strategy

AIMS = "utility", "regret"

_SEARCHED_PROFILES = 256
"""An adversary values each of them for every new menu, which may be every round."""


class Iid(Population):
    """Types are drawn afresh in each round, from one distribution.

    Args:
        probabilities: the types' chances, if they are not the game's. With many receivers they are
            those of the listed profiles. For independent types they are one list for all receivers,
            or a list for each.
    """

    hold = FOREVER
    adaptive = False
    draws_ahead = True

    def __init__(self, probabilities: Numbers | None = None) -> None:
        self.probabilities = probabilities

    def actual(self, game: AnyGame) -> AnyGame:
        """The game under the distribution that types really come from."""
        return game if self.probabilities is None else game.with_probabilities(self.probabilities)

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(self.actual(game), rng)

    def draw(self, rounds: int, menu: AnyMenu) -> Ints:
        return self.game.sample_profiles(rounds, self.rng)


class Phases(Population):
    """The type distribution changes from phase to phase, and the phases repeat in a cycle.

    Args:
        phases: a list of phases, each with its number of `rounds` and the types' `probabilities` in
            them. Those are written as in `Iid`.

    Example:
        A phase is a pair.

        >>> from agents import Phases
        >>> from mechanisms import Game
        >>> from sim import simulate
        >>> waves = Phases([(30, [1, 0]), (10, [0, 1])])
        >>> run = simulate(Game.random(2, 3, 3), ["menu"], population=waves, rounds=80, log=True)
        >>> run.log()["type"].value_counts(normalize=True).tolist()
        [0.75, 0.25]
    """

    adaptive = False
    draws_ahead = True

    def __init__(self, phases: Sequence[tuple[int, Numbers]]) -> None:
        if not len(phases):
            raise InputError("phases: is empty; give at least one")
        self.phases = [
            (checks.whole(f"phases[{index}].rounds", rounds), probabilities)
            for index, (rounds, probabilities) in enumerate(phases)
        ]

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        self._sources, self._index = [Iid(chances) for _, chances in self.phases], -1
        for index, source in enumerate(self._sources):
            try:
                source.start(game, rng)
            except InputError as error:
                problem = str(error).partition(":")[2]
                raise InputError(f"phases[{index}].probabilities:{problem}") from None

    def update(self, now: int) -> None:
        self._index = (self._index + 1) % len(self.phases)
        self.hold = self.phases[self._index][0]

    def draw(self, rounds: int, menu: AnyMenu) -> Ints:
        return self._sources[self._index].draw(rounds, menu)


class Adversarial(Population):
    """An adversary sees the sender's current menu, and sends the type that is worst for it.

    It expects rational play. Among many receivers it picks from the listed profiles, or from all
    profiles while they are few, and otherwise each receiver's type that acts least.

    Args:
        aim: "utility" for the type that earns the sender least, or "regret" for the one that falls
            furthest short of what a sender who knew it would earn.
    """

    hold = FOREVER
    suits_any_game = True

    def __init__(self, aim: Literal["utility", "regret"] = "utility") -> None:
        if aim not in AIMS:
            raise InputError(f"aim: {aim!r} is not known; {suggestion(str(aim), AIMS)}")
        self.aim = aim

    @staticmethod
    def options(game: AnyGame) -> Ints | None:
        """The `[profile, receiver]` types that it picks from, unless they are too many."""
        return game.possible_profiles(_SEARCHED_PROFILES)

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        self._menu: AnyMenu | None = None
        self._options = self.options(game)
        self._answers = Answers(game)
        self._par: Floats | float = 0.0
        if self.aim == "regret":
            known = solve(game, "known_types").menu
            self._par = self._worth(
                known, game.responses(known, honest=True), game.honest_play(known)
            )
        self._listed_par: list[float] = np.ravel(self._par).tolist()

    def share(self, answers: Answers) -> None:
        """Take the rational answers from whoever else needs them, so that each is found once."""
        self._answers = answers

    def worst_type(self, menu: Menu) -> int:
        """`draw` for one receiver and one round, in plain numbers."""
        _, _, scores = self._answers.reply(menu)
        if self.aim == "regret":
            scores = list(map(sub, scores, self._listed_par))
        return scores.index(min(scores))

    def draw(self, rounds: int, menu: AnyMenu) -> Ints:
        if menu is not self._menu:
            self._menu, scores = menu, self._worth(menu, *self._answers(menu)) - self._par
            if self._options is None:
                counts = self.game.type_counts
                self._worst = np.array(
                    [[row[:n].argmin() for row, n in zip(scores, counts, strict=True)]]
                )
            else:
                self._worst = self._options[scores.argmin(), None]
        return self._worst.repeat(rounds, axis=0)

    def _worth(self, menu: AnyMenu, strategies: Sequence[Strategy], played: Play) -> Floats:
        """By profile; or, if they are too many, each `[receiver, type]` chance of acting."""
        if self._options is not None:
            return played.worth(self._options)
        pairs = zip(strategies, menu.marginals, strict=True)
        return padded([s.outcomes(faced, 2)[:, :, 1] @ self.game.prior for s, faced in pairs])

"""The built-in populations."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from agents.protocols import FOREVER, Population
from mechanisms import checks
from mechanisms.arrays import Floats, Ints, pick, thresholds
from mechanisms.benchmarks import solve
from mechanisms.errors import InputError, suggestion
from mechanisms.game import Game
from mechanisms.many.game import padded
from mechanisms.many.profiles import list_independent
from mechanisms.play import AnyGame, AnyMenu, best_responses, play
from mechanisms.replanning import type_indices
from mechanisms.response import Strategy, honest_response

_SEARCHED_PROFILES = 256


class Iid(Population):
    """Types drawn afresh each round: from the game's distribution, or from `probabilities`."""

    hold = FOREVER
    adaptive = False

    def __init__(self, probabilities: ArrayLike | None = None) -> None:
        self.probabilities = probabilities

    def actual(self, game: AnyGame) -> AnyGame:
        """The game under the distribution that types really come from."""
        return game if self.probabilities is None else game.with_probabilities(self.probabilities)

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(self.actual(game), rng)

    def draw(self, rounds: int, menu: AnyMenu) -> Ints:
        if isinstance(self.game, Game):
            return pick(self._cuts, self.rng.random(rounds))
        return self.game.sample_profiles(rounds, self.rng)

    @cached_property
    def _cuts(self) -> Floats:
        assert isinstance(self.game, Game)
        return thresholds(self.game.type_probabilities)


class Phases(Population):
    """Pairs of a number of rounds and the type probabilities in them, repeated in a cycle."""

    adaptive = False

    def __init__(self, phases: Sequence[tuple[int, ArrayLike]]) -> None:
        checks.whole("the number of phases", len(phases))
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


class Replay(Population):
    """A given sequence of type names or indices: a row per round for many receivers.

    A run longer than the sequence is refused, unless it may `repeat`.
    """

    hold = FOREVER
    adaptive = False

    def __init__(self, types: Sequence[object] | Ints, *, repeat: bool = False) -> None:
        self.types, self.repeat = types, repeat

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return copy(self)  # the sequence is only read

    def require(self, rounds: int) -> None:
        if rounds > len(self.types) and not self.repeat:
            raise InputError(
                f"rounds: is {rounds:,}, but the replay has only {len(self.types):,} rounds of "
                "types; run fewer rounds, or set the population's `repeat` to true"
            )

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        self._indices, self._played = type_indices(game, "types", self.types), 0

    def draw(self, rounds: int, menu: AnyMenu) -> Ints:
        self._played += rounds
        self.require(self._played)
        return self._indices[np.arange(self._played - rounds, self._played) % len(self._indices)]


class Adversarial(Population):
    """Sees the sender's current menu, and sends the type that is worst for it.

    It expects rational play. Among many receivers it picks from the listed profiles, or from
    all profiles while they are few, and otherwise each receiver's type that acts least.

    Args:
        aim: "utility" for the type that earns the sender least; "regret" for the one that
            falls furthest short of what a sender who knew it would earn.
    """

    hold = FOREVER

    def __init__(self, aim: Literal["utility", "regret"] = "utility") -> None:
        if aim not in (aims := ("utility", "regret")):
            raise InputError(f"aim: {aim!r} is not known; {suggestion(str(aim), aims)}")
        self.aim = aim

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        self._menu: AnyMenu | None = None
        self._options = _profiles(game)
        self._par: Floats | float = 0.0
        if self.aim == "regret":
            known = solve(game, "known_types").menu
            pairs = zip(game.viewpoints, known.marginals, strict=True)
            self._par = self._worth(known, [honest_response(*pair) for pair in pairs])

    def draw(self, rounds: int, menu: AnyMenu) -> Ints:
        if menu is not self._menu:
            scores = self._worth(menu, best_responses(self.game, menu)) - self._par
            self._menu = menu
            if self._options is None:
                counts = map(len, self.game.type_names)
                self._worst = [own[:n].argmin() for own, n in zip(scores, counts, strict=True)]
            else:
                self._worst = self._options[scores.argmin()]
        return np.tile(self._worst, (rounds, 1))

    def _worth(self, menu: AnyMenu, strategies: Sequence[Strategy]) -> Floats:
        """By profile; or, if they are too many, each `[receiver, type]` chance of acting."""
        if self._options is not None:
            return play(self.game, menu, strategies).worth(self._options)
        pairs = zip(strategies, menu.marginals, strict=True)
        return padded([s.outcomes(own, 2)[:, :, 1] @ self.game.prior for s, own in pairs])


def _profiles(game: AnyGame) -> Ints | None:
    if isinstance(game, Game):
        return np.arange(len(game.types))[:, None]
    if game.profiles is not None:
        return game.profiles.types
    listed = list_independent(
        game.without_distribution().type_chances, game.twins, _SEARCHED_PROFILES
    )
    return None if listed is None else listed.types

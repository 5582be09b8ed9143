"""Solve one game again and again, for whichever types have been seen so far."""

from collections import Counter

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, distinct_rows
from mechanisms.basics.settings import Settings
from mechanisms.model.auditing import verify
from mechanisms.model.game import Game
from mechanisms.model.game_base import AnyMenu
from mechanisms.model.menu import Menu
from mechanisms.model.multi_game import AnyGame, MultiGame
from mechanisms.model.profiles import Profiles, equally_likely
from mechanisms.model.response import revealed
from mechanisms.reporting.many.polytope import Incentives
from mechanisms.reporting.many.program import JointProgram
from mechanisms.reporting.single.program import MenuProgram

_MAX_CELLS = 30_000
_UNSEEN = 1e-8


class SingleReplanner:
    """Counts one receiver's types, and keeps the LP's basis between solves."""

    def __init__(self, game: Game) -> None:
        self._game, self._program = game, MenuProgram(game.viewpoints[0])
        self._counts = np.zeros(len(game.types))
        self._last: tuple[Floats, Menu] | None = None

    def count(self, types: Ints) -> None:
        """Add `[round, receiver]` types to those seen."""
        self._counts += np.bincount(types[:, 0], minlength=len(self._counts))

    def seen(self) -> Profiles:
        return Profiles(np.arange(len(self._counts))[:, None], self._counts / self._counts.sum())

    def solve(self) -> tuple[AnyMenu, float]:
        """The best menu for the types seen, and a bound on its utility per round for them.

        A type not yet seen gets a trace of weight, so that its scheme is not left to chance.
        """
        view, total = self._program.view, self._counts.sum()
        weights = self._counts / total if total else np.ones(len(self._counts))
        schemes = self._program.maximize(weights + _UNSEEN * (weights == 0))
        if self._last is None or np.abs(schemes - self._last[0]).max() > 1e-13:
            self._last = schemes, revealed(view, schemes)
            verify(self._game, self._last[1])
        gain = weights @ (schemes * view.gains).sum(axis=(1, 2))
        return self._last[1], view.sender_utility(gain)


class JointReplanner:
    """Counts profiles. Past a few hundred distinct ones, it solves on a sample of them."""

    def __init__(self, game: MultiGame, settings: Settings) -> None:
        self._game, self._settings = game, settings
        self._counts: Counter[bytes] = Counter()
        self._size = size = len(game.viewpoints)
        self._limit = int(np.clip(_MAX_CELLS // (size * len(game.prior)), 32, 300))
        self._program = self._new_program()
        self._coupler = game.sender_utility.coupler()

    def _new_program(self) -> JointProgram:
        closure = self._game.sender_utility.closures()[0 if self._size > 8 else -1]
        return JointProgram(
            self._game, closure, self._settings, Incentives(), np.arange(self._size)
        )

    def count(self, types: Ints) -> None:
        first, inverse = distinct_rows(types)
        for row, times in zip(types[first].astype(np.uint8), np.bincount(inverse), strict=True):
            self._counts[row.tobytes()] += int(times)

    def seen(self) -> Profiles:
        keys = sorted(self._counts)
        types = np.frombuffer(b"".join(keys), np.uint8).reshape(len(keys), -1).astype(np.intp)
        return Profiles(types, np.array([self._counts[key] for key in keys]) / self._counts.total())

    def solve(self) -> tuple[AnyMenu, float]:
        """The best menu found for the profiles seen, and a bound (infinite after sampling)."""
        rng = np.random.default_rng([self._settings.seed, self._counts.total()])
        whole = 0 < len(self._counts) <= self._limit
        if whole:
            profiles = self.seen()
        elif self._counts:
            profiles = equally_likely(self.seen().sample(self._limit, rng))
        else:
            profiles = equally_likely(self._game.sample_profiles(8, rng))
        if self._program.profile_count > self._limit + 8:
            self._program = self._new_program()
        bound = self._program.maximize(profiles)
        menu = self._program.menu(self._coupler, generous=True)
        verify(self._game, menu)
        return menu, bound if whole else np.inf


def replanner(game: AnyGame, settings: Settings) -> SingleReplanner | JointReplanner:
    return SingleReplanner(game) if isinstance(game, Game) else JointReplanner(game, settings)

"""What regret is measured against: the expected utility of a fixed menu for the types that came."""

from abc import ABC, abstractmethod

import numpy as np

from mechanisms import Settings
from mechanisms.basics import Floats, Ints, listening
from mechanisms.planning import replanner
from mechanisms.playing import Answers, AnyGame, Play, Profiles
from sim.engine.block import Block
from sim.results.tally import Segments

_SMALL_MENU = 500
"""Payoffs up to which a warm solve takes a millisecond or two, so that every point gets one."""
_FEW_SOLVES = 16
"""Enough points to show the shape of a regret curve."""


class Comparator(Segments, ABC):
    """`totals` is its utility up to each checkpoint, or NaN where it was not worked out.

    The true comparator earns at most `gap` more over the whole replication.
    """

    gap = 0.0

    @property
    def came(self) -> Profiles | None:
        """The types that came, if it had to count them and they are few enough to solve for."""
        return None

    @abstractmethod
    def __call__(self, block: Block) -> None: ...

    @property
    @abstractmethod
    def totals(self) -> Floats: ...


class KnownMenu(Comparator):
    """The optimal menu for the distribution that types are drawn from."""

    def __init__(self, played: Play, marks: Ints, gap: float) -> None:
        super().__init__(marks)
        self._play, self._sums, self.gap = played, np.zeros(len(marks)), gap * marks[-1]

    def __call__(self, block: Block) -> None:
        segments, starts = self.split(block)
        self._sums[segments] += np.add.reduceat(self._play.worth(block.types.T), starts)

    @property
    def totals(self) -> Floats:
        return self._sums.cumsum()


class Hindsight(Comparator):
    """At each checkpoint, the best fixed menu for the types up to there.

    Each takes a solve, so a large game gets only a few of them.
    """

    def __init__(self, game: AnyGame, marks: Ints, settings: Settings) -> None:
        super().__init__(marks)
        self._game, self._planner = game, replanner(game, settings)
        self._answers = Answers(game)
        small = not game.many and game.viewpoints[0].payoffs.size <= _SMALL_MENU
        solves = len(marks) if small else _FEW_SOLVES
        self._solved = set(np.linspace(0, len(marks) - 1, solves).round().astype(int).tolist())
        self._totals = np.full(len(marks), np.nan)

    def __call__(self, block: Block) -> None:
        segments, starts = self.split(block)
        for segment, types in enumerate(np.split(block.types.T, starts[1:]), segments.start):
            self._planner.count(types)
            if segment in self._solved and self.marks[segment] <= block.start + len(block):
                with listening(None):
                    menu, bound = self._planner.solve()
                seen = self._planner.seen()
                value = float(seen.weights @ self._answers(menu)[1].worth(seen.types))
                self._totals[segment] = value * self.marks[segment]
                proven = bound <= value + self._game.tolerance(value)
                self.gap = 0.0 if proven else (bound - value) * self.marks[segment]

    @property
    def totals(self) -> Floats:
        return self._totals

    @property
    def came(self) -> Profiles | None:
        return self._planner.seen() if self._planner.whole else None

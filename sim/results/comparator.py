"""What regret is measured against: the expected utility of a fixed menu, with rational receivers.

Learning regret is measured against a single scheme in its place, if the arm asked for no reports.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar

import numpy as np

from agents import Fixed, Iid, Regulars
from mechanisms import Benchmarks, MarkovGame, Solution
from mechanisms.basics import Floats, Ints
from mechanisms.learning.answering import Answers
from mechanisms.learning.hindsight import Best, best_schemes
from mechanisms.learning.replanning import replanner
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.receivers.profiles import Profiles
from sim.engine.arms import ReadyArm
from sim.engine.block import Block
from sim.engine.rules import Rules
from sim.results.measures import bin_ends, checkpoints, split

_SMALL_MENU = 500
"""Payoffs up to which a warm solve takes a millisecond or two, so that every point gets one."""
_FEW_SOLVES = 16
"""Enough points to show the shape of a regret curve."""
_FEW_SEARCHES = 4
"""The same, where each takes a search."""


@dataclass(frozen=True)
class Earned:
    """A comparator's utility up to the end of each bin, or NaN where it was not worked out.

    The true comparator earns at most `gap` more over the whole replication.
    """

    totals: Floats
    gap: float


class Comparator(ABC):
    """A copy of it is started for each replication, reads the blocks, and says what it earned.

    Attributes:
        name: as the summary has it.
        drawn: the benchmarks for the distribution that types are drawn from, if there is one.
    """

    name: ClassVar[str]
    drawn: Benchmarks | None = None

    def __init__(self, rules: Rules) -> None:
        self._ends = bin_ends(rules.rounds)

    def start(self) -> None:  # noqa: B027
        """Begin a replication."""

    def __call__(self, block: Block) -> None:  # noqa: B027
        """Read the types of a block."""

    def note(self, arm: ReadyArm, expected: Floats) -> None:  # noqa: B027
        """Hear an arm's expected utility up to the end of each bin."""

    @abstractmethod
    def earned(self, regime: str) -> Earned:
        """Give the utility of the best strategy of "menu" or of "no_reporting"."""

    def came(self) -> Profiles | None:
        """Give the types that came, if it had to count them and they are few enough to solve."""
        return None

    def _unknown(self) -> Earned:
        return Earned(np.full(len(self._ends), np.nan), np.inf)


def drawn_game(rules: Rules) -> AnyGame | None:
    """Give the game under the distribution that types are drawn from, if there is one."""
    population: Any = rules.population
    return population.actual(rules.game) if type(population) in (Iid, Regulars) else None


def choose_comparator(benchmarks: Benchmarks, rules: Rules, arms: Sequence[ReadyArm]) -> Comparator:
    """Decide what a run's regret is measured against."""
    # A learner's menus are not known beforehand, so it may turn out not to ask.
    all_ask = all(type(arm.sender) is Fixed and _asks(arm.sender.menu) for arm in arms)
    regimes = ["menu"] if all_ask else ["menu", "no_reporting"]
    drawn = drawn_game(rules)
    if drawn is None:
        kind = OffersInHindsight if benchmarks.design.offers else Hindsight
        return kind(rules, benchmarks, regimes)
    if isinstance(drawn, MarkovGame):
        return LongRunOptimum(rules, benchmarks.of(drawn), regimes)
    return KnownOptimum(rules, benchmarks.of(drawn), regimes, arms)


def _asks(menu: Any) -> bool:
    return bool(menu.reporting)


class KnownOptimum(Comparator):
    """The optimal strategies for the distribution that types are drawn from.

    If the rules are `averaged`, a round counts by its expected utility over the types too. That
    gives pseudo-regret, which has the same mean and less noise.
    """

    name = "optimal_menu"

    def __init__(
        self, rules: Rules, drawn: Benchmarks, regimes: Sequence[str], arms: Sequence[ReadyArm]
    ) -> None:
        super().__init__(rules)
        self.drawn, rational = drawn, drawn.against(None)
        drawn.to_dict()  # a later benchmark may still improve an earlier one
        # Valuing many receivers' rounds is slow, so an arm's sums serve the optimum that it plays.
        self._played_by = {
            name: arm.name
            for name, arm in product(regimes, arms if drawn.game.many else ())
            if arm.planned and arm.planned.menu is rational[name].menu and arm.receiver.as_solved
        }
        left = [name for name in regimes if name not in self._played_by]
        self._plays = {name: drawn.game.play(rational[name].menu) for name in left}
        self._shares = rules.shares if rules.averaged else None
        self._gaps = {name: rational[name].gap * rules.rounds for name in regimes}

    def start(self) -> None:
        self._sums = {name: np.zeros(len(self._ends)) for name in self._plays}
        self._noted: dict[str, Floats] = {}

    def __call__(self, block: Block) -> None:
        bins, starts = split(self._ends, block)
        for name, play in self._plays.items():
            if self._shares is None or play.by_type is None:
                expected = play.worth(block.types.T)
            else:  # it is summed round by round as the arms' is, so that the rounding cancels
                expected = np.full(len(block), self._shares @ play.by_type)
            self._sums[name][bins] += np.add.reduceat(expected, starts)

    def note(self, arm: ReadyArm, expected: Floats) -> None:
        self._noted[arm.name] = expected.copy()

    def earned(self, regime: str) -> Earned:
        if regime in self._played_by:
            return Earned(self._noted[self._played_by[regime]], self._gaps[regime])
        return Earned(self._sums[regime].cumsum(), self._gaps[regime])


class LongRunOptimum(Comparator):
    """The optimal long-run average of a game with situations, in every round."""

    name = "long_run"

    def __init__(self, rules: Rules, drawn: Benchmarks, regimes: Sequence[str]) -> None:
        super().__init__(rules)
        self.drawn, rational = drawn, drawn.against(None)
        rounds = self._ends.astype(float)
        self._earned = {
            name: Earned(rational[name].value * rounds, rational[name].gap * rules.rounds)
            for name in regimes
        }

    def earned(self, regime: str) -> Earned:
        return self._earned[regime]


class Hindsight(Comparator):
    """At each checkpoint, the best fixed strategies for the types up to there.

    Each takes a solve, so a large game gets only a few of them.
    """

    name = "hindsight"

    def __init__(self, rules: Rules, benchmarks: Benchmarks, regimes: Sequence[str]) -> None:
        super().__init__(rules)
        self._game, self._settings = game, settings = rules.game, benchmarks.settings
        self._schemes = best_schemes(game, settings) if "no_reporting" in regimes else None
        small = not game.many and game.viewpoints[0].payoffs.size <= _SMALL_MENU
        self._marks = _spaced(checkpoints(rules.rounds), np.inf if small else _FEW_SOLVES)
        self._scheme_marks = _spaced(self._marks, self._schemes.solves if self._schemes else 0)

    def start(self) -> None:
        self._planner, self._answers = replanner(self._game, self._settings), Answers(self._game)
        self._earned = {"menu": self._unknown()}
        self._seen: dict[int, Profiles] = {}
        """The types up to each checkpoint at which a single scheme may be solved for."""

    def __call__(self, block: Block) -> None:
        bins, starts = split(self._marks, block)
        for mark, types in zip(self._marks[bins], np.split(block.types.T, starts[1:]), strict=True):
            self._planner.count(types)
            if mark <= block.start + len(block):
                self._solve_menu(mark)

    def _solve_menu(self, rounds: int) -> None:
        (menu, bound), seen = self._planner.solve(), self._planner.seen()
        if rounds in self._scheme_marks and self._planner.whole:
            self._seen[rounds] = seen
        value = float(seen.weights @ self._answers(menu)[1].worth(seen.types))
        proven = bound <= value + self._game.tolerance(value)
        totals = self._earned["menu"].totals
        totals[self._ends.searchsorted(rounds)] = value * rounds
        self._earned["menu"] = Earned(totals, 0.0 if proven else (bound - value) * rounds)

    def earned(self, regime: str) -> Earned:
        if regime not in self._earned:  # the schemes are solved only if an arm needs them
            self._earned[regime] = self._best_schemes()
        return self._earned[regime]

    def _best_schemes(self) -> Earned:
        if self._schemes is None or self._ends[-1] not in self._seen:
            return self._unknown()
        return self._summed(self._schemes(list(self._seen.values())))

    def _summed(self, found: Sequence[Best | Solution]) -> Earned:
        """Turn a solution for the types up to each checkpoint into totals."""
        totals, marks = self._unknown().totals, np.array(list(self._seen))
        totals[self._ends.searchsorted(marks)] = marks * [best.value for best in found]
        return Earned(totals, found[-1].gap * marks[-1])

    def came(self) -> Profiles | None:
        return self._planner.seen() if self._planner.whole else None


class OffersInHindsight(Hindsight):
    """The same, with the options and prices of the benchmarks. Each takes a search."""

    def __init__(self, rules: Rules, benchmarks: Benchmarks, regimes: Sequence[str]) -> None:
        super().__init__(rules, benchmarks, ["menu"])
        self._rational = benchmarks.against(None)
        self._marks = _spaced(self._marks, _FEW_SEARCHES)

    def _solve_menu(self, rounds: int) -> None:
        self._seen[rounds] = self._planner.seen()

    def start(self) -> None:
        super().start()
        self._earned = {}

    def earned(self, regime: str) -> Earned:
        if regime not in self._earned:
            games = [self._game.facing(seen) for seen in self._seen.values()]
            self._earned[regime] = self._summed([self._rational.of(g)[regime] for g in games])
        return self._earned[regime]


def _spaced(marks: Ints, most: float) -> Ints:
    """Pick at most so many of the marks, evenly spaced. The last is the first to be picked."""
    places = np.linspace(len(marks) - 1, 0, int(min(len(marks), most)))
    return marks.take(places.round().astype(int)[::-1])

"""The strategies among which a tuned arm chooses. Every regime gets the same list of designs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mechanisms import Benchmarks, Game, InputError, Menu, Settings, Solution, SolverError, solve
from mechanisms.basics import Floats
from mechanisms.learning import fits_logit
from mechanisms.learning.pessimism import in_units, spiteful
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.model.results.design import Design

_PILOT_RATIONALITIES = 2, 5, 12, 30, 80
"""Per typical range of the receiver's payoffs: from nearly random choices to nearly best ones."""
_PILOT_LOGIT_SIZE = 5_000
"""Types^2 x states x actions. Five designs of a larger game would take minutes."""
_SCREENING_NODES, _SCREENING_SEARCHES = 20, 3
"""A tenth of the default budgets. That ranks margins well, and only the best then gets all."""
_SPLIT_ENTRIES = 1_000_000
"""Of a scheme whose signals are split. A learner could not hold a table for many more."""
_TINY = 1e-6, 1e-5, 1e-7, 2e-8, 1e-4
"""Of a type's unit. The first is a hundred times the tolerance of a tie, and mostly does."""
_UNITS: dict[str, Callable[[Viewpoint], Floats]] = {
    "stakes": lambda view: view.stakes,
    "payoff range": lambda view: np.maximum(np.ptp(view.payoffs, axis=2).max(axis=1), view.stakes),
}
"""The first suits a type with a ruinous payoff, and the second one that is nearly sure."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """`name` says which regime's strategy it is, and what that was designed for."""

    name: str
    solution: Solution
    margin: float | None = None
    """Set if it came from `Candidates.with_margin`."""


class Candidates:
    """Each is solved once, however many arms ask for it."""

    def __init__(self, benchmarks: Benchmarks) -> None:
        self._benchmarks = benchmarks.against(None)
        self._game, self._settings = benchmarks.game, benchmarks.settings
        nodes, searches = self._settings.nodes, self._settings.searches
        self._screening = replace(
            self._settings,
            nodes=min(nodes, _SCREENING_NODES),
            searches=min(searches, _SCREENING_SEARCHES),
        )
        self._logits: dict[tuple[str, float], Candidate] = {}
        self._solved: dict[tuple[object, ...], Candidate | None] = {}

    def untuned(self, regime: str) -> Candidate:
        return Candidate(regime, self._benchmarks[regime])

    def for_logit(self, regime: str, rationality: float) -> Candidate:
        """The benchmark itself, as the run reports it."""
        benchmarks = self._benchmarks.against(rationality)
        benchmarks.to_dict()  # a later one may still improve an earlier one
        return Candidate(f"{regime} for rationality {rationality:g}", benchmarks[regime])

    def with_margin(
        self, regime: str, margin: float, *, thorough: bool = False
    ) -> Candidate | None:
        """`None` if the margin cannot be met. Unless `thorough`, it gets a part of the budgets."""
        key = "margin", regime, margin, thorough
        if key not in self._solved:
            settings = self._settings if thorough else self._screening
            found = self._try_margin(self._game, regime, margin, settings)
            name = f"{regime} with margin {margin:g}" + ", at the full budget" * thorough
            self._solved[key] = None if found is None else Candidate(name, found, margin)
        return self._solved[key]

    def improved(self, regime: str, candidate: Candidate) -> list[Candidate]:
        """A screened margin that was not solved exactly, solved again with the whole budgets."""
        if candidate.margin is None or not candidate.solution.limited_by:
            return []
        found = self.with_margin(regime, candidate.margin, thorough=True)
        return [] if found is None else [found]

    def rough_logits(self, regime: str) -> list[Candidate]:
        """Designs for a logit receiver, which suit other imperfect ones too."""
        game = self._game
        if not isinstance(game, Game) or not fits_logit(game):
            return []
        scale = _payoff_range(game)
        if not scale or len(game.types) * game.receiver_payoffs.size > _PILOT_LOGIT_SIZE:
            return []
        levels = [significant(level / scale, 2) for level in _PILOT_RATIONALITIES]
        return [self._rough_logit(regime, level) for level in levels]

    def split(self, candidates: list[Candidate]) -> list[Candidate]:
        """One receiver's single schemes, with each signal sent under several names.

        A menu gives a learner more to learn, and slow learning may itself pay the sender. These
        have at least as many signals as any menu here has pairs of a report and a signal.
        """
        types, states, actions = self._game.viewpoints[0].payoffs.shape
        if self._game.many or types == 1:
            return []
        pairs, found = types * max(actions, states + 1), []
        for candidate in candidates:
            (menu,) = candidate.solution.menu.marginals
            copies = -(-pairs // menu.schemes.shape[2])
            if not menu.reporting and menu.schemes.size * copies <= _SPLIT_ENTRIES:
                scheme = Menu(menu.schemes[0].repeat(copies, axis=1) / copies)
                name = f"{candidate.name}, with each signal split in {copies}"
                found.append(Candidate(name, replace(candidate.solution, menu=scheme)))
        return found

    def strict(self, regime: str) -> Iterator[Candidate]:
        """Strategies that leave no tie to a pessimist. Each is solved only when it is asked for.

        A little spite breaks every tie. But it overrides what a type prefers in states that it all
        but rules out, and a tiny margin does not.
        """
        for size, unit, design in product(_TINY, _UNITS, (self._by_spite, self._by_margin)):
            key = "strict", regime, size, unit, design
            if key not in self._solved:
                self._solved[key] = design(regime, size, unit)
            yield from filter(None, [self._solved[key]])

    def _by_spite(self, regime: str, size: float, unit: str) -> Candidate | None:
        """Among many receivers, the sender's payoff rises with acting, which so gets a cost."""
        game, units = self._game, self._units(unit)
        changed = (
            spiteful(game, size * units)
            if isinstance(game, Game)
            else game.shifted(size * units.max())
        )
        try:
            found = solve(changed, regime, settings=self._settings)
        except (InputError, SolverError):
            return None
        return Candidate(f"{regime} for a spite of {size:g} x {unit}", replace(found, game=game))

    def _by_margin(self, regime: str, size: float, unit: str) -> Candidate | None:
        game, units = self._game, self._units(unit)
        if not isinstance(game, Game):
            return self.with_margin(regime, significant(size * units.min(), 2))
        found = self._try_margin(in_units(game, units), regime, size, self._settings)
        name = f"{regime} with a margin of {size:g} x {unit}"
        return None if found is None else Candidate(name, replace(found, game=game))

    def _units(self, unit: str) -> Floats:
        """For each type of each distinct receiver."""
        return np.concatenate([_UNITS[unit](view) for view in set(self._game.viewpoints)])

    @staticmethod
    def _try_margin(
        game: AnyGame, regime: str, margin: float, settings: Settings
    ) -> Solution | None:
        try:
            return Benchmarks.designed(game, Design(margin=margin), None, settings)[regime]
        except (InputError, SolverError):
            return None

    def _rough_logit(self, regime: str, rationality: float) -> Candidate:
        """No work goes into its bound, which is for another receiver than the arm's."""
        if (regime, rationality) not in self._logits:
            settings = replace(self._settings, nodes=0, searches=self._settings.searches // 2)
            found = solve(self._game, regime, settings=settings, rationality=rationality)
            name = f"{regime} for rationality {rationality:g}"
            self._logits[regime, rationality] = Candidate(name, found)
        return self._logits[regime, rationality]


def margin_limit(game: AnyGame) -> float:
    """No margin above this can be met: some type's best action leads by no more on average."""
    if len(game.actions) < 2:
        return 0.0
    limits = []
    for view in set(game.viewpoints):
        ranked = np.sort(view.payoffs, axis=2)
        limits.append(((ranked[..., -1] - ranked[..., -2]) * view.beliefs).sum(axis=1).min())
    return float(min(limits))


def _payoff_range(game: Game) -> float:
    """What the best action gains on the worst, on average. A ruinous loss is capped."""
    (view,) = game.viewpoints
    shortfalls = view.payoffs.max(axis=2, keepdims=True) - view.payoffs
    if not shortfalls.any():
        return 0.0
    capped = np.minimum(shortfalls, 10 * np.median(shortfalls[shortfalls > 0]))
    return float(game.type_probabilities @ (capped.max(axis=2) * view.beliefs).sum(axis=1))


def significant(value: float, digits: int) -> float:
    """Rounded, so that a candidate's name states its design in full."""
    return float(f"{value:.{digits}g}")

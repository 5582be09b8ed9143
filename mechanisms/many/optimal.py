"""The sender's best menu for many receivers: which profiles to solve on, and by which method."""

import numpy as np

from mechanisms.many.anonymous import Anonymous
from mechanisms.many.closure import Ceiling, Closure
from mechanisms.many.columns import ColumnClosure
from mechanisms.many.continuous_greedy import continuous_greedy
from mechanisms.many.couplers import LocalSearch, default_coupler
from mechanisms.many.evaluation import JointPlay
from mechanisms.many.game import MultiGame
from mechanisms.many.groups import AllOf, AnyOf
from mechanisms.many.menu import CoupledMenu
from mechanisms.many.polytope import Incentives
from mechanisms.many.profiles import Profiles, equally_likely, list_independent
from mechanisms.many.program import JointProgram, default_closure
from mechanisms.many.supermodular import AllOfClosure
from mechanisms.response import honest_response
from mechanisms.settings import Settings
from mechanisms.solution import Solution

METHODS = ("column_generation", "continuous_greedy")

_SAMPLED_CELLS = 15_000
_FEW_MARGINALS = 8
_SOLVING_STREAM = 2


class JointSolver:
    """Solves one game, with or without incentives to report truthfully."""

    def __init__(self, game: MultiGame, settings: Settings, incentives: Incentives) -> None:
        self._game, self._settings, self._incentives = game, settings, incentives
        self._utility = game.sender_utility

    def solve(self, method: str | None = None) -> Solution:
        game, limit = self._game, self._settings.profiles
        if self._distinct_marginals() <= _FEW_MARGINALS:
            limit *= 4  # copies under an anonymous utility make small blocks
        profiles = game.list_profiles(limit)
        if method == "continuous_greedy":
            coupler = default_coupler(self._utility)
            chosen = profiles or self._sample()
            menu = continuous_greedy(game, chosen, self._settings, self._incentives, coupler)
            return self._evaluated(menu, self.solve().upper_bound, method)
        closure = ColumnClosure if method else default_closure(self._utility)
        if closure is AllOfClosure and game.profiles is None and (local := self._by_group(limit)):
            program = self._program(closure)
            bound = program.maximize_groups(local)
            menu = program.menu(default_coupler(self._utility))
            return self._evaluated(menu, bound, closure.method)
        if profiles is None:
            return self._sampled(closure if method else default_closure(self._utility, quick=True))
        if method is None and closure is ColumnClosure and isinstance(self._utility, AnyOf):
            # The bound is often met, and far cheaper than column generation.
            quick = self._listed(default_closure(self._utility, quick=True), profiles)
            if quick.exact:
                return quick
        return self._listed(closure, profiles)

    def _listed(self, closure: type[Closure], profiles: Profiles) -> Solution:
        program = self._program(closure)
        bound = program.maximize(profiles)
        size = len(self._game.viewpoints)
        sweeps = 6 if size <= 200 and self._utility.closed_form else 2
        coupler = default_coupler(self._utility, sweeps)
        if closure is not ColumnClosure and isinstance(self._utility, AnyOf):
            coupler = LocalSearch(self._utility, sweeps)
        menu = program.menu(coupler, generous=closure is Ceiling)
        return self._evaluated(menu, bound, closure.method)

    def _sampled(self, closure: type[Closure]) -> Solution:
        """Take the better of the menus for a sample and for the mean, and test it afresh."""
        sampled, mean = self._program(closure), self._program(closure)
        sampled.maximize(self._sample())
        bound = mean.maximize_mean()
        coupler = default_coupler(self._utility, sweeps=int(self._utility.closed_form))
        menus = [program.menu(coupler, generous=True) for program in (sampled, mean)]
        trial = self._sample(stream=1, scale=2)
        best = max(menus, key=lambda menu: trial.weights @ self._play(menu).worth(trial.types))
        return self._evaluated(best, bound, f"{closure.method} on sampled profiles")

    def _sample(self, stream: int = 0, scale: int = 1) -> Profiles:
        game = self._game
        cells = len(game.prior) * min(len(game.viewpoints), self._distinct_marginals())
        count = min(self._settings.profiles, int(np.clip(_SAMPLED_CELLS // cells, 8, 300)))
        rng = np.random.default_rng([self._settings.seed, _SOLVING_STREAM, stream])
        return equally_likely(game.sample_profiles(scale * count, rng))

    def _distinct_marginals(self) -> float:
        if not isinstance(self._utility, Anonymous):
            return np.inf
        leaders = np.unique(self._game.classes, return_index=True)[1]
        return float(self._game.type_counts[leaders].sum())

    def _by_group(self, limit: int) -> list[Profiles] | None:
        """Under nested signals, a group's pay depends only on its own members' types."""
        game, local = self._game, []
        assert isinstance(self._utility, AllOf)
        for members in self._utility.members:
            profiles = list_independent(game.type_chances[members], game.classes[members], limit)
            if profiles is None:
                return None
            local.append(profiles)
        return local

    def _program(self, closure: type[Closure]) -> JointProgram:
        game = self._game
        return JointProgram(game, closure, self._settings, self._incentives, game.classes)

    def _play(self, menu: CoupledMenu) -> JointPlay:
        pairs = zip(self._game.viewpoints, menu.marginals, strict=True)
        return JointPlay(self._game, menu, [honest_response(view, own) for view, own in pairs])

    def _evaluated(self, menu: CoupledMenu, bound: float, method: str) -> Solution:
        value, interval = self._play(menu).expected(self._settings)
        solution = Solution(value, self._game.sender_range[1], method, menu, interval)
        return solution.bounded(bound, self._game.sender_unit)

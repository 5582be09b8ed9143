"""The methods for the best menu for many receivers, and the profiles that they solve on."""

from contextlib import suppress
from functools import cached_property
from typing import cast

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import Classes, Floats
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.settings import MOST_PROFILES
from mechanisms.couplings.closure import Closure
from mechanisms.couplings.columns import ColumnClosure
from mechanisms.couplings.planes import TrivialBound
from mechanisms.model.games.distributions import ForMany
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.menus.coupled_menu import CoupledMenu
from mechanisms.model.receivers.profiles import (
    Profiles,
    count_multisets,
    equally_likely,
    list_independent,
)
from mechanisms.model.receivers.tallies import MAX_ENTRIES
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem
from mechanisms.reporting.many import splitting
from mechanisms.reporting.many.continuous_greedy import continuous_greedy
from mechanisms.reporting.many.marginal_cuts import MarginalCuts
from mechanisms.reporting.many.program import JointProgram, settled_menus

_SAMPLED_MARGINALS = 15_000
"""Marginals of sampled profiles that an LP takes in a few seconds."""
_STALE_PROFILES = 16
"""A kept program may carry this many profiles of no weight, and as many as have weight."""
_FEW_MARGINALS = 8
"""With so few, a profile has no more columns than two receivers of four types would."""
_FEW_PROFILES, _FEW_COUPLINGS = 500, 2_000
"""The latter are profiles x states. With more, cuts in the marginals beat their LP."""
_SAMPLED = "on sampled profiles"
_GENERAL_CLOSURES = {closure.method: closure for closure in (ColumnClosure, TrivialBound)}
"""These need no structure in the utility, and so can be used with those that have some."""
_SOLVING_STREAM = 2
"""Keeps the profiles that a menu is solved on apart from those that it is tested on."""


class JointSolver:
    """Solves one game, with or without incentives to report truthfully.

    A learner passes the `programs` of its last solve, which then go on from their bases. Its
    menus are generous, since profiles that it has not seen will come too.
    """

    def __init__(
        self, problem: Problem[MultiGame], programs: dict[type[Closure], JointProgram] | None = None
    ) -> None:
        self._problem, self._programs = problem, programs
        self._game, self._settings = problem.game, problem.settings
        self._utility = problem.game.sender_utility
        # Copies that share their columns make a small program for a profile, so more profiles fit.
        self._generosity = 4 if self._distinct_marginals() <= _FEW_MARGINALS else 1
        self._most_listed = self._settings.profiles * self._generosity
        self._profiles = self._game.list_profiles(self._most_listed)

    def can_marginal_cuts(self) -> bool:
        return self._game.profiles is None and bool(self._utility.pooling)

    def has_many_profiles(self) -> bool:
        profiles = np.inf if self._profiles is None else len(self._profiles.types)
        return profiles > _FEW_PROFILES or profiles * len(self._game.prior) > _FEW_COUPLINGS

    def can_split(self) -> bool:
        if self._profiles is None or self._programs is not None:
            return False
        return splitting.suits(self._game, self._profiles)

    def has_closure(self, name: str) -> bool:
        return name in self._closures

    def can_closure(self, name: str) -> bool:
        is_listed = self._distributions is None or self._each_listed is not None
        by_columns = name == ColumnClosure.method and self._utility.has_oracle
        return is_listed and (by_columns or name == TrivialBound.method or self.has_closure(name))

    def retries_closure(self, name: str) -> bool:
        """On sampled profiles no closure can be exact, and on very many it is too slow."""
        too_slow = self.has_many_profiles() and self.can_marginal_cuts()
        hopeless = self._distributions is None and (self._profiles is None or too_slow)
        return self.has_closure(name) and not hopeless

    @property
    def _distributions(self) -> ForMany | None:
        return cast(ForMany | None, self._problem.design.distributions)

    @cached_property
    def _each_listed(self) -> list[Profiles] | None:
        """The profiles of each of several distributions."""
        spread = self._distributions
        return None if spread is None else spread.listed(self._settings.profiles, by_class=True)

    def by_closure(self, name: str) -> Incumbent:
        """Solve on every profile if they can be listed, and otherwise on a sample."""
        closure = (_GENERAL_CLOSURES | self._closures)[name]
        if self._distributions is not None and self._each_listed is not None:
            program = JointProgram(self._problem, closure, self._distributions.classes)
            bound = program.maximize_least(self._each_listed)
            return self._problem.evaluated(program.best_menu(), bound)
        local = [] if name in _GENERAL_CLOSURES else self._term_profiles(self._most_listed)
        if local:
            return self._by_term(closure, local)
        if self._profiles is None:
            self._blame_sampling(MOST_PROFILES * self._generosity)
            return self._sampled(closure)
        return self._listed(closure, self._profiles)

    @cached_property
    def _closures(self) -> dict[str, type[Closure]]:
        return {closure.method: closure for closure in self._utility.closures()}

    def _blame_sampling(self, most_listed: int) -> None:
        """Name `profiles`, if some setting of it would list them all."""
        options = (self._game.type_chances > 0).sum(axis=1)
        if count_multisets(options, self._game.classes) <= most_listed:
            budgets.ran_out("profiles")

    def is_submodular(self) -> bool:
        return self._utility.submodular

    def continuous_greedy(self) -> Incumbent:
        """It has no bound of its own, and takes that of the default method."""
        menu = continuous_greedy(self._problem, self._profiles or self._sample())
        return self._problem.evaluated(menu, self._problem.solved().upper_bound)

    def _by_term(self, closure: type[Closure], local: list[Profiles]) -> Incumbent:
        program = self._program(closure)
        bound = program.maximize_terms(local)
        return self._problem.evaluated(program.menu(self._utility.coupler()), bound)

    def marginal_cuts(self) -> Incumbent:
        game, cuts = self._game, MarginalCuts(self._problem)
        with clock.share(1 if cuts.proven else 0.6):
            chances = cuts.solve()
        menu = self._coupled(chances)
        if cuts.proven:
            return self._problem.evaluated(menu, np.inf).under(cuts.bound, game)
        self._blame_sampling(MAX_ENTRIES // int(self._distinct_marginals()))
        solution = self._problem.evaluated(menu, np.inf, _SAMPLED)
        with suppress(OutOfTimeError):
            solution = solution.under(np.inf, game, cuts.likely_bound())
            solution = solution.bounded(
                self._program(self._utility.closures()[0]).maximize_mean(), game
            )
        return solution

    def splitting(self) -> Incumbent:
        assert self._profiles is not None
        budget, truth = self._settings.iterations, self._problem.truth
        chances, bound = splitting.solve(self._game, self._profiles, truth, budget)
        return self._problem.evaluated(self._coupled(chances), bound)

    def _coupled(self, chances: Floats) -> CoupledMenu:
        marginals = settled_menus(self._problem, chances)
        return CoupledMenu(self._game, marginals, self._utility.coupler())

    def _listed(self, closure: type[Closure], profiles: Profiles) -> Incumbent:
        kept = {} if self._programs is None else self._programs
        program = kept.pop(closure, None)
        if program is None or program.profile_count > 2 * len(profiles.types) + _STALE_PROFILES:
            program = self._program(closure)
        bound = program.maximize(profiles)
        if not clock.expired():  # a program that was broken off cannot be used again
            kept[closure] = program
        return self._problem.evaluated(
            program.best_menu(generous=self._programs is not None), bound
        )

    def _sampled(self, closure: type[Closure]) -> Incumbent:
        """Take the better of the menus for a sample and for the mean, and test it afresh."""
        sampled, mean = self._program(closure), self._program(closure)
        with clock.share(0.5):
            bound = mean.maximize_mean()
        with suppress(OutOfTimeError):
            sampled.maximize(self._sample())
        coupler = self._utility.coupler(sweeps=int(self._utility.closed_form))
        menus = [
            program.menu(coupler, generous=True) for program in (sampled, mean) if program.solved
        ]
        trial = self._sample(stream=1, scale=2)
        best = menus[0]
        with suppress(OutOfTimeError):
            best = max(
                menus,
                key=lambda menu: trial.weights @ self._game.honest_play(menu).worth(trial.types),
            )
        return self._problem.evaluated(best, bound, _SAMPLED)

    def _sample(self, stream: int = 0, scale: int = 1) -> Profiles:
        game = self._game
        marginals = len(game.prior) * min(len(game.viewpoints), self._distinct_marginals())
        count = min(self._settings.profiles, int(np.clip(_SAMPLED_MARGINALS // marginals, 8, 300)))
        rng = np.random.default_rng([self._settings.seed, _SOLVING_STREAM, stream])
        return equally_likely(game.sample_profiles(scale * count, rng))

    def _distinct_marginals(self) -> float:
        if not self._utility.counts_copies:
            return np.inf
        leaders = Classes(self._game.classes).leaders
        return float(self._game.type_counts[leaders].sum())

    def _term_profiles(self, limit: int) -> list[Profiles]:
        """For independent types: those of each term's own members, if all can be listed."""
        game, local = self._game, []
        for members in self._utility.terms() if game.profiles is None else []:
            profiles = list_independent(game.type_chances[members], game.classes[members], limit)
            if profiles is None:
                return []
            local.append(profiles)
        return local

    def _program(self, closure: type[Closure]) -> JointProgram:
        return JointProgram(self._problem, closure, self._game.classes)

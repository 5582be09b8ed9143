"""The optimal private signals for many receivers when there is no reporting step.

A receiver's signal is a *pattern*: the set of its types that act on it. Types outside the
pattern need no incentive, since the sender only gains if they act too. If the signal profiles are
few they are all priced. Otherwise a relaxation gives a bound, and its solution is rounded.
"""

from contextlib import suppress
from functools import cached_property
from typing import cast

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import Floats, nearly_distinct_rows
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import SolverError
from mechanisms.couplings.coupling import Coupling
from mechanisms.model.games.multi_game import AnyGame, MultiGame
from mechanisms.model.menus.joint_menu import JointMenu
from mechanisms.model.menus.joint_scheme import JointScheme
from mechanisms.model.receivers.profiles import Profiles, count_multisets, multisets
from mechanisms.model.receivers.viewpoint import MAX_RATIONAL_PAYOFFS
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem
from mechanisms.private_signals.components import ComponentRelaxation
from mechanisms.private_signals.local_marginals import LocalMarginals
from mechanisms.private_signals.master import Master
from mechanisms.private_signals.moments import Moments
from mechanisms.private_signals.obedience import leader_acts
from mechanisms.private_signals.patterns import FEW_TYPES, Patterns, alone
from mechanisms.private_signals.repair import repaired
from mechanisms.private_signals.rounding import realized
from mechanisms.private_signals.search import improved
from mechanisms.private_signals.spreading import spread
from mechanisms.private_signals.won_profiles import WonProfiles
from mechanisms.shared_signal.planes import scaled
from mechanisms.shared_signal.relaxation import relaxed

_ENTRIES_PER_CANDIDATE = 100
"""A candidate stands for a signal profile of a small game. One of a large game counts for more."""
MOST_CANDIDATES = 10**8
"""A list of more would not fit in memory, so a larger budget is no advice."""
_NODE = 2e8
"""The work that one of `Settings.nodes` stands for: about a tenth of a second."""
_MAX_PATCH_ENTRIES = 200_000
"""Profiles x receivers x patterns. A patch holds so many, and a few dozen patches are needed."""


class PrivateSolver:
    """Solves `no_reporting`."""

    def __init__(self, problem: Problem[MultiGame]) -> None:
        self._problem, self._game, self._settings = problem, problem.game, problem.settings
        self._strict = problem.design.strict
        self._was_listed = False

    def has_known_profile(self) -> bool:
        """Tell whether all the types of each receiver that can come have the same preferences.

        A margin is in each type's own units. It is owed even to types that never come, as is
        obedience under several priors.
        """
        game = self._game
        if self._strict:
            return bool((game.type_counts == 1).all())
        receivers = zip(game.viewpoints, game.type_chances > 0, strict=True)
        distinct = {
            (view, kinds.tobytes()): view.acting_gains[np.flatnonzero(kinds)]
            for view, kinds in receivers
        }
        return all(len(nearly_distinct_rows(scaled(gains))[0]) == 1 for gains in distinct.values())

    def known_profile(self) -> Incumbent:
        """Reports tell the sender nothing, so the scheme for any one profile serves for all."""
        game, possible = self._game, self._game.type_chances > 0
        profile = possible.argmax(axis=1)
        certain = (possible.sum(axis=1) == 1).all()
        known = game if certain else game.facing(Profiles(profile[None], np.ones(1)))
        found = self._problem.solved(game=known, benchmark="known_types")
        menu = cast(JointMenu, found.menu)
        couplings = [menu.coupling(profile, state) for state in range(len(game.prior))]
        # Twins share a menu, so the scheme may let them take turns, and is then far smaller.
        scheme = JointScheme(
            [Coupling(each.weights, each.signals.astype(np.int8)) for each in couplings],
            [game.actions] * len(profile),
            known.classes,
        )
        return self._problem.evaluated(scheme).under(found.upper_bound, game)

    def has_lone_receiver(self) -> bool:
        return len(self._game.viewpoints) == 1

    def has_many_types(self) -> bool:
        return bool(self._game.type_counts[0] > FEW_TYPES)

    def lone_receiver(self) -> Incumbent:
        """The solvers for one receiver are far quicker than a list of its patterns."""
        game = self._game
        found = self._problem.solved(game=alone(game, 0, game.sender_spans))
        return self._problem.evaluated(game.fit_menu(found.menu)).under(found.upper_bound, game)

    def can_list(self) -> bool:
        return self._candidates <= self._settings.candidates

    def signal_profiles(self) -> Incumbent:
        """Price every signal profile, until none is profitable."""
        patterns, states = self._patterns, range(len(self._game.prior))
        master, self._was_listed = Master(patterns), True
        signals = multisets(patterns.counts, self._game.classes)
        gains = [master.gains(state, signals) for state in states]
        revealing = [Coupling(np.ones(1), profile[None]) for profile in patterns.revealing.T]
        for state, coupling in enumerate(self._obeyed(revealing)):
            master.add(state, coupling.signals)
        while True:
            master.solve()
            if not sum(master.add_profitable(state, signals, gains[state]) for state in states):
                break
        bound = sum(master.net_gains(state, signals, gains[state]).max() for state in states)
        return self._incumbent(list(map(master.coupling, states)), master.obedience.utility(bound))

    def was_listed(self) -> bool:
        return self._was_listed

    def can_rationals(self) -> bool:
        small = self.can_list() and _columns(self._patterns) <= MAX_RATIONAL_PAYOFFS
        return small and self._patterns.complete

    def rational_signals(self) -> Incumbent:
        """Solve the program of `signal_profiles` in rational arithmetic."""
        from mechanisms.shared_signal.rational_signals import rational_signals

        game, patterns, master = self._game, self._patterns, Master(self._patterns)
        signals = multisets(patterns.counts, game.classes)
        gains = np.column_stack([master.gains(state, signals) for state in range(len(game.prior))])
        planes, counts = [], []
        for members in patterns.classes.members:
            demands = patterns.demands(game.viewpoints[members[0]])
            for pattern in range(patterns.counts[members[0]]):
                actions = patterns.acting[members[0], pattern, : len(demands)].astype(np.intp)
                rows = demands[np.arange(len(demands)), actions]
                for row in rows[rows.any(axis=2)]:
                    planes.append(row)
                    counts.append((signals[:, members] == pattern).sum(axis=1))
        rows = np.reshape(planes, (-1, len(game.prior)))
        uses = np.array(counts, np.intp).reshape(-1, len(signals))
        scheme, bound = rational_signals(game, gains, rows, uses, self._settings)
        couplings = [Coupling(chances[chances > 0], signals[chances > 0]) for chances in scheme]
        return self._incumbent(couplings, master.obedience.utility(bound))

    def has_lagrangian(self, name: str) -> bool:
        return self._lagrangian is not None and self._lagrangian.method == name

    def by_lagrangian(self) -> Incumbent:
        """Solve the relaxation, turn its solution into a real scheme, and improve on that."""
        patterns, relaxation, settings = self._patterns, self._lagrangian, self._settings
        assert relaxation is not None
        with suppress(OutOfTimeError, SolverError), clock.share(0.7):
            relaxation.solve(settings.nodes * _NODE)
        if relaxation.bound == np.inf:
            raise SolverError("the relaxation gave no bound")
        couplings = realized(patterns, relaxation.solution, settings.seed)
        if not relaxation.converged:
            couplings = max(couplings, self._spread(), key=patterns.value)
        couplings = self._improved(couplings, relaxation.bound, relaxation.costs)
        return self._incumbent(couplings, relaxation.bound)

    def relaxation(self) -> Incumbent:
        """Repair the scheme of a game in which a tie is enough, and improve on that."""
        game, found = relaxed(self._problem)
        if self._problem.design.flaw(self._game, found.menu) is None:
            return self._problem.evaluated(found.menu).under(found.upper_bound, self._game)
        starts = [self._spread()]
        if isinstance(found.menu, JointScheme):
            starts.insert(0, self._obeyed(self._relabelled(game, found.menu)))
        couplings = self._improved(max(starts, key=self._patterns.value), found.upper_bound, [])
        return self._incumbent(couplings, np.inf).under(found.upper_bound, self._game)

    def _relabelled(self, game: AnyGame, scheme: JointScheme) -> list[Coupling]:
        """Send each signal of another game as the pattern nearest to the types that it moves."""
        labels = []
        for receiver, view in enumerate(game.viewpoints):
            moved = view.best_actions(scheme.marginals[receiver].schemes[0].T).T > 0
            labels.append(self._patterns.nearest(receiver, moved))
        couplings, _ = scheme.parts
        return [
            Coupling(each.weights, np.column_stack(list(map(np.take, labels, each.signals.T))))
            for each in couplings
        ]

    def local_search(self) -> Incumbent:
        return self._incumbent(self._improved(self._spread(), np.inf, []), np.inf)

    def _spread(self) -> list[Coupling]:
        return self._obeyed(
            [spread(self._patterns, state) for state in range(len(self._game.prior))]
        )

    def _obeyed(self, couplings: list[Coupling]) -> list[Coupling]:
        return repaired(self._patterns, couplings) if self._strict else couplings

    def _improved(
        self, couplings: list[Coupling], bound: float, guides: list[Floats]
    ) -> list[Coupling]:
        if self._settings.candidates < self._candidates <= MOST_CANDIDATES:
            budgets.ran_out("candidates")
        return improved(self._patterns, couplings, bound, guides, self._settings)

    def _incumbent(self, couplings: list[Coupling], bound: float) -> Incumbent:
        """A master program meets its rows only to a tolerance, so its scheme may need a repair."""
        game, names = self._game, self._patterns.names()
        scheme = JointScheme(couplings, names, game.classes)
        if self._strict and self._problem.design.flaw(game, scheme):
            scheme = JointScheme(self._obeyed(couplings), names, game.classes)
        return self._problem.evaluated(scheme, bound if self._patterns.complete else np.inf)

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns(self._problem)

    @cached_property
    def _lagrangian(self) -> ComponentRelaxation | LocalMarginals | None:
        patterns, utility = self._patterns, self._game.sender_utility
        if utility.grouping is not None:
            return LocalMarginals(patterns, utility.grouping)
        if utility.count_table is None or leader_acts(patterns).size > _MAX_PATCH_ENTRIES:
            return None
        return ComponentRelaxation(
            patterns, Moments if self._game.profiles is None else WonProfiles
        )

    @cached_property
    def _candidates(self) -> int:
        return listing_candidates(self._patterns)


def listing_candidates(patterns: Patterns) -> int:
    """The budget that `signal_profiles` needs."""
    columns = _columns(patterns)
    return max(columns, columns * patterns.entries_each // _ENTRIES_PER_CANDIDATE)


def _columns(patterns: Patterns) -> int:
    """Signal profiles x states."""
    return count_multisets(patterns.counts, patterns.game.classes) * len(patterns.game.prior)

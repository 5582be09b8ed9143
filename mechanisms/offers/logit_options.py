"""The best menu of few options, for a receiver who picks among them by a logit choice."""

from dataclasses import replace

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import padded
from mechanisms.logit.menus import best_menu
from mechanisms.logit.objective import Objective
from mechanisms.model.games.game import Game
from mechanisms.model.menus.menu import Menu
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem
from mechanisms.offers.merging import merged

_SMALL_MENUS = 4
"""Every size up to this is searched, besides the largest that is allowed."""
_STARTS = 8
"""Types, from the commonest, whose own best scheme is tried as one more option."""
_WORTH_AN_OPTION = 1e-6
"""Of the sender's range. A search gains less than this from an option that it does not need."""
_UNSENT = 1e-10
"""A smaller chance is what is left of one that the search gave up."""


class LogitOptionSolver:
    """Adds one option at a time. An option that nobody wants is still taken, so more can hurt."""

    def __init__(self, problem: Problem[Game]) -> None:
        self._problem, self._game = problem, problem.game

    def is_logit(self) -> bool:
        return self._problem.design.rationality is not None

    def few_options(self) -> Incumbent:
        problem, game, design = self._problem, self._game, self._problem.design
        assert problem.others is not None
        assert design.options is not None
        single = problem.others("no_reporting")
        best = problem.evaluated(design.imitation(game, single.menu))
        if design.options == 1:
            return best.under(single.upper_bound, game)
        known, most = problem.others("known_types"), min(design.options, len(game.types))
        best = best.under(known.upper_bound, game)
        for size in sorted({*range(2, min(most, _SMALL_MENUS) + 1), most} - {1}):
            if best.exact or clock.expired():
                break
            found = self._searched(size, best.menu.marginals[0], known.menu.marginals[0])
            if found.value > best.value + _WORTH_AN_OPTION * np.ptp(game.sender_limits):
                best = best.with_strategy(found, game)
        return best

    def _searched(self, size: int, smaller: Menu, known: Menu) -> Incumbent:
        """Start from the `smaller` menu, filled up with copies or with types' `known` schemes."""
        problem, game, chances = self._problem, self._game, self._game.type_probabilities
        assert problem.design.rationality is not None
        objective = Objective.of(
            game.viewpoints[0], chances, problem.design.rationality, np.flatnonzero(chances)
        )
        wanted = known.schemes[np.argsort(-chances, kind="stable")]
        rolled = [np.roll(wanted, -first, axis=0) for first in range(min(len(wanted), _STARTS))]
        starts = [[*smaller.schemes, *more] for more in [smaller.schemes.repeat(size, 0), *rolled]]
        starts.append(list(wanted))
        if size == len(game.types):  # so that it earns what `menu` does
            whole = problem.solved(design=replace(problem.design, options=None))
            starts.append(list(whole.menu.marginals[0].schemes))
        menus = [padded(start[:size])[:, objective.support] for start in starts]
        rng = np.random.default_rng(problem.settings.seed)
        found = best_menu(objective, menus, problem.settings.searches, rng)
        found = np.where(found > _UNSENT, found, 0)
        found /= found.sum(axis=2, keepdims=True)
        schemes = padded([merged(objective.for_game(scheme), 0) for scheme in found])
        return problem.evaluated(Menu(schemes, options=True))

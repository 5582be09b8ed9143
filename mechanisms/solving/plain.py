"""Full information and no information, which need no search."""

from collections.abc import Callable, Sequence
from typing import Any

from mechanisms.basics import clock
from mechanisms.basics.errors import SolverError
from mechanisms.model.menus.menu import FullInformation, Menu, no_information
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem
from mechanisms.model.results.regimes import regime

PLAIN: dict[str, Callable[[Sequence[str]], Menu]] = {
    "full_information": FullInformation,
    "no_information": no_information,
}
"""Each makes its scheme from the states' names."""


class PlainSolver:
    def __init__(self, problem: Problem[Any]) -> None:
        self._problem, self._game = problem, problem.game

    def only_strategy(self) -> Incumbent:
        """The regime has just one strategy, so its value is its own bound."""
        game = self._game
        found = self._problem.evaluated(game.fit_menu(PLAIN[self._problem.benchmark](game.states)))
        return found if found.ci95 else found.under(found.value, game)

    def better_of_both(self) -> Incumbent:
        """Take the better of those that the design allows, under the bound of any strategy."""
        problem, game, design, found = self._problem, self._game, self._problem.design, []
        for make in PLAIN.values():
            menu = game.fit_menu(make(game.states))
            with clock.extended(clock.GRACE):
                if design.flaw(game, menu):
                    continue
            if regime(problem.benchmark).reports:
                menu = (
                    design.imitation(game, menu)
                    if design.parts
                    else game.recommending(make(game.states))
                )
            if not (design.offers and design.flaw(game, menu, truth=problem.truth)):
                found.append(problem.evaluated(menu))
        if not found:
            raise SolverError(
                f"no {problem.benchmark} {design.words} was found; raise solver.seconds"
            )
        return max(found, key=lambda incumbent: incumbent.value)

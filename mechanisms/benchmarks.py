"""The five benchmarks of a game, each solved when first asked for, and audited."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.errors import InputError, SolverError, suggestion
from mechanisms.basics.progress import announce
from mechanisms.basics.settings import Settings
from mechanisms.model.auditing import verify
from mechanisms.model.game import Game
from mechanisms.model.game_base import AnyMenu
from mechanisms.model.menu import Menu, full_information, no_information
from mechanisms.model.multi_game import AnyGame
from mechanisms.model.solution import Solution, rounding
from mechanisms.no_reporting.many.optimal import best_private_scheme
from mechanisms.no_reporting.single import optimal as no_reporting
from mechanisms.reporting.many import optimal as many
from mechanisms.reporting.many.polytope import Incentives
from mechanisms.reporting.single import optimal as single

BENCHMARKS = ("known_types", "menu", "no_reporting", "full_information", "no_information")


class Benchmarks(Mapping[str, Solution]):
    """The sender's expected utility under five regimes, from the most to the least favourable.

    `known_types`: the sender sees types. `menu`: the optimal truthful menu. `no_reporting`: the
    optimal scheme with no reporting step. `full_information` and `no_information`.

    Args:
        method: another algorithm for `menu`, or for `no_reporting`, than the default.
    """

    def __init__(
        self, game: AnyGame, method: str | None = None, settings: Settings | None = None
    ) -> None:
        self.game, self.settings = game, settings or Settings()
        offered = methods(game)
        if method is not None and method not in offered:
            kind = "one receiver" if isinstance(game, Game) else "many receivers"
            raise InputError(f"method: {method!r} is not for {kind}; {suggestion(method, offered)}")
        self._methods = {offered[method]: method} if method else {}
        self._solved: dict[str, Solution] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(BENCHMARKS)

    def __len__(self) -> int:
        return len(BENCHMARKS)

    def __contains__(self, name: object) -> bool:
        return name in BENCHMARKS

    def __repr__(self) -> str:
        return f"Benchmarks({dict(self)!r})"

    def __getitem__(self, name: str) -> Solution:
        if name not in BENCHMARKS:
            raise KeyError(f"there is no benchmark {name!r}; {suggestion(str(name), BENCHMARKS)}")
        if name not in self._solved:
            announce(name)
            start = time.perf_counter()
            solution = self._solve(name)
            verify(self.game, solution.menu, truth=name != "known_types")
            solution = replace(solution, seconds=time.perf_counter() - start)
            solution = solution if solution.exact else self._tightened(name, solution)
            self._check_order(self._solved | {name: solution})
            self._solved[name] = solution
        return self._solved[name]

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """All five as plain data: a row each for `pandas.DataFrame.from_dict(..., "index")`."""
        self["menu"]  # first, so that a game over its size limit is refused at once
        return {name: solution.to_dict() for name, solution in self.items()}

    def _solve(self, name: str) -> Solution:
        game, method = self.game, self._methods.get(name)
        if name == "no_reporting":
            return self._no_reporting(method)
        if name in ("full_information", "no_information"):
            scheme = full_information if name == "full_information" else no_information
            solution = self._evaluated(game.fit_menu(scheme(game.states)), "direct")
            return solution.bounded(solution.value if solution.ci95 is None else np.inf, 0)
        if isinstance(game, Game):
            return single.optimal_menu(game, method) if name == "menu" else single.known_types(game)
        return many.JointSolver(game, self.settings, Incentives(truth=name == "menu")).solve(method)

    def _no_reporting(self, method: str | None) -> Solution:
        game = self.game
        menu: AnyMenu
        if isinstance(game, Game):
            (view,) = game.viewpoints
            scheme, gain, method = no_reporting.best_scheme(
                view, game.type_probabilities, self.settings, method
            )
            menu, bound = Menu(scheme), view.sender_utility(gain)
        else:
            menu, bound, method = best_private_scheme(game, self.settings)
        return self._evaluated(menu, method).bounded(bound, game.sender_unit)

    def _evaluated(self, menu: AnyMenu, method: str) -> Solution:
        value, interval = self.game.play(menu).expected(self.settings)
        return Solution(value, self.game.sender_range[1], method, menu, interval)

    def _check_order(self, solved: Mapping[str, Solution]) -> None:
        """Different algorithms found these, so their order is a check on each of them."""
        for strong, weak in combinations([name for name in BENCHMARKS if name in solved], 2):
            value, bound = solved[weak].value, solved[strong].upper_bound
            ranked = strong != "full_information" and solved[weak].ci95 is None
            if ranked and value > bound + 10 * rounding(value, self.game.sender_unit):
                raise SolverError(
                    f"{weak} ({value:.9g}) came out above {strong} ({bound:.9g}). Some payoffs may "
                    "almost tie, to eight digits or more: make them equal, or clearly different"
                )

    def _tightened(self, name: str, solution: Solution) -> Solution:
        """A regime can copy any strategy of a weaker one, and no more than a stronger one."""
        weaker = {"known_types": ["menu"], "no_reporting": BENCHMARKS[3:]}.get(name, [])
        for other in map(self.__getitem__, weaker):
            if other.value > solution.value:
                solution = replace(solution, value=other.value, menu=other.menu, ci95=other.ci95)
        bound = np.inf
        if name in BENCHMARKS[2:]:
            try:
                bound = self["menu"].upper_bound
            except InputError:  # the menu's program is over its size limit
                bound = self["known_types"].upper_bound
        return solution.bounded(bound, self.game.sender_unit)


def methods(game: AnyGame) -> dict[str, str]:
    """The methods that can be asked for by name, and the benchmark that each solves."""
    if not isinstance(game, Game):
        return dict.fromkeys(many.METHODS, "menu")
    return dict.fromkeys(single.METHODS, "menu") | dict.fromkeys(
        no_reporting.METHODS, "no_reporting"
    )


def solve(
    game: AnyGame,
    benchmark: str = "menu",
    *,
    method: str | None = None,
    settings: Settings | None = None,
) -> Solution:
    """Solve one benchmark: by default, the optimal menu."""
    if benchmark not in BENCHMARKS:
        raise InputError(
            f"there is no benchmark {benchmark!r}; {suggestion(benchmark, BENCHMARKS)}"
        )
    return Benchmarks(game, method, settings)[benchmark]


def robust_menu(game: AnyGame, margin: float, *, settings: Settings | None = None) -> Solution:
    """The best menu whose every recommendation beats the other actions by `margin`.

    The margin is in the receiver's payoff, expected given the signal. The truth is also
    strictly best wherever types can be separated. `upper_bound` is among such menus.

    Raises:
        InputError: if the margin cannot be met. It names the type, and the margin that can be.
    """
    margin, start = checks.amount("margin", margin), time.perf_counter()
    if isinstance(game, Game):
        solution = single.menu_with_margin(game, margin)
    else:
        solution = many.JointSolver(game, settings or Settings(), Incentives(margin=margin)).solve()
    verify(game, solution.menu)
    return replace(solution, seconds=time.perf_counter() - start)

"""The five benchmarks of a game, each solved when first asked for, and audited."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from mechanisms.basics import checks, clock
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import InputError, SolverError, suggestion
from mechanisms.basics.progress import announce, displayed
from mechanisms.basics.settings import Settings
from mechanisms.basics.tables import Shown, Table, entry_frame
from mechanisms.model.auditing import verify
from mechanisms.model.menu import FullInformation, Menu, no_information
from mechanisms.model.multi_game import AnyGame
from mechanisms.model.solution import Solution, evaluated
from mechanisms.model.stand_ins import solve_at_scale
from mechanisms.model.summaries import benchmark_table
from mechanisms.model.worth import Worth
from mechanisms.no_reporting.many import optimal as joint_schemes
from mechanisms.no_reporting.many import public
from mechanisms.no_reporting.single import optimal as single_schemes
from mechanisms.reporting.many import optimal as joint_menus
from mechanisms.reporting.single import optimal as single_menus

if TYPE_CHECKING:
    import pandas as pd

BENCHMARKS = ("known_types", "menu", "no_reporting", "full_information", "no_information")
NAMED = (*BENCHMARKS, "public")
"""All that can be asked for by name."""

_SOLVERS: dict[tuple[str, bool], Callable[..., Solution]] = {
    # A benchmark, and whether the game has many receivers.
    ("known_types", False): single_menus.known_types,
    ("known_types", True): joint_menus.known_types,
    ("menu", False): single_menus.optimal_menu,
    ("menu", True): joint_menus.optimal_menu,
    ("no_reporting", False): single_schemes.solve,
    ("no_reporting", True): joint_schemes.solve,
    ("public", False): single_schemes.solve,
    ("public", True): public.solve,
    ("robust", False): single_menus.menu_with_margin,
    ("robust", True): joint_menus.menu_with_margin,
}
_METHODS = {
    False: dict.fromkeys(single_menus.METHODS, "menu")
    | dict.fromkeys(single_schemes.METHODS, "no_reporting"),
    True: dict.fromkeys(joint_menus.METHODS, "menu"),
}
"""The methods that can be asked for by name, and the benchmark that each solves."""
_PLAIN: dict[str, Callable[[Sequence[str]], Menu]] = {
    "full_information": FullInformation,
    "no_information": no_information,
}
_WEAKER = {"known_types": ["menu"], "no_reporting": list(_PLAIN), "public": list(_PLAIN)}
"""The benchmarks whose strategies one can take over as they are."""


class Benchmarks(Shown, Mapping[str, Solution]):
    """The sender's expected utility under five regimes, from the most to the least favourable.

    `known_types`: the sender sees types. `menu`: the optimal truthful menu. `no_reporting`: the
    optimal scheme with no reporting step. `full_information` and `no_information`.
    `public`, the best signal that all receivers see, is not among the five but can be asked for.

    Args:
        method: another algorithm for `menu`, or for `no_reporting`, than the default.
    """

    def __init__(
        self, game: AnyGame, method: str | None = None, settings: Settings | None = None
    ) -> None:
        self.game, self.settings = game, settings or Settings()
        offered = _METHODS[game.many]
        if method is not None and method not in offered:
            kind = "many receivers" if game.many else "one receiver"
            raise InputError(f"method: {method!r} is not for {kind}; {suggestion(method, offered)}")
        self.methods = {offered[method]: method} if method else {}
        self._solved: dict[str, Solution] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(BENCHMARKS)

    def __len__(self) -> int:
        return len(BENCHMARKS)

    def __contains__(self, name: object) -> bool:
        return name in BENCHMARKS

    def __repr__(self) -> str:
        return str(benchmark_table(self.to_dict()))

    def _tables(self) -> list[Table]:
        asked = {name: self[name].to_dict() for name in NAMED if name in self._solved}
        return [benchmark_table(self.to_dict() | asked, meanings=True)]

    def __getitem__(self, name: str) -> Solution:
        if name not in NAMED:
            raise KeyError(f"there is no benchmark {name!r}; {suggestion(str(name), NAMED)}")
        if name not in self._solved:
            with clock.limited(self.settings.seconds), displayed():
                solution = self._solve(name)
            self._check_order(self._solved | {name: solution})
            self._solved[name] = solution
        return self._solved[name]

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """All five as plain data."""
        with displayed():
            self["menu"]  # first, so that a game over its size limit is refused at once
            return {name: solution.to_dict() for name, solution in self.items()}

    def to_frame(self) -> "pd.DataFrame":
        """A row per benchmark: its value, bound and gap, and how it was solved."""
        return entry_frame(self.to_dict(), "benchmark")

    def to_latex(self) -> str:
        """A `tabular` of the values, and of what reporting is worth."""
        return benchmark_table(self.to_dict(), {}).latex()

    @property
    def worth(self) -> Worth:
        """What reporting is worth, with its interval."""
        return Worth.of(
            {name: self[name].to_dict() for name in ("menu", "no_reporting", "no_information")}
        )

    def of(self, game: AnyGame) -> "Benchmarks":
        """Those of this game under another distribution, to be solved in the same way."""
        if game is self.game:
            return self
        return Benchmarks(game, next(iter(self.methods.values()), None), self.settings)

    def _solve(self, name: str) -> Solution:
        """Solve, audit, and then borrow from the neighbouring benchmarks."""
        announce(name)
        start, game = time.perf_counter(), self.game
        # A search leaves some of the time for the menu, if that may have to bound it.
        with clock.share(
            0.7 if name in ("no_reporting", "public") and "menu" not in self._solved else 1
        ):
            solution = self._plain(name) if name in _PLAIN else self._optimal(name)
        verify(game, solution.menu, truth=name != "known_types")
        solution = replace(solution, seconds=time.perf_counter() - start, game=game, benchmark=name)
        return solution if solution.exact else self._tightened(name, solution)

    def _plain(self, name: str) -> Solution:
        menu = self.game.fit_menu(_PLAIN[name](self.game.states))
        solution = evaluated(self.game, menu, "direct", self.settings)
        return solution.under(np.inf if solution.ci95 else solution.value, self.game)

    def _optimal(self, name: str) -> Solution:
        game, settings = self.game, self.settings
        solver = partial(
            _SOLVERS[name, game.many], settings=settings, method=self.methods.get(name)
        )
        try:
            return solve_at_scale(game, solver, settings)
        except OutOfTimeError:
            fit = game.recommending if name in BENCHMARKS[:2] else game.fit_menu
            plain = (
                evaluated(game, fit(scheme(game.states)), "out of time", settings)
                for scheme in _PLAIN.values()
            )
            return max(plain, key=lambda solution: solution.value)

    def _tightened(self, name: str, solution: Solution) -> Solution:
        """A regime can copy any strategy of a weaker one, and no more than a stronger one."""
        for other in map(self._neighbour, _WEAKER.get(name, ())):
            if other is not None and other.value > solution.value:
                solution = replace(solution, value=other.value, menu=other.menu, ci95=other.ci95)
        for stronger in ("menu", "known_types") if name in NAMED[2:] else ():
            try:
                other = self._neighbour(stronger)
            except InputError:  # its program is over the size limit
                continue
            if other is None:
                break
            if name == "no_reporting" and not self.game.many:
                # The commonest type's scheme is optimal if there is no other type.
                scheme = Menu(other.menu.marginals[0].schemes[self.game.type_chances.argmax()])
                if (
                    value := evaluated(self.game, scheme, "", self.settings).value
                ) > solution.value:
                    solution = replace(solution, value=value, menu=scheme)
            return solution.under(other.upper_bound, self.game, other.upper_bound_95)
        return solution.under(np.inf, self.game)

    def _neighbour(self, name: str) -> Solution | None:
        """Another benchmark, in what time is left. One that was cut short is not kept."""
        if name in self._solved or self.settings.seconds is None:
            return self[name]
        if clock.expired() and name not in _PLAIN:
            return None
        solution = self._solve(name)
        return solution if clock.expired() else self._solved.setdefault(name, solution)

    def _check_order(self, solved: Mapping[str, Solution]) -> None:
        """Different algorithms found these, so their order is a check on each of them."""
        order = [name for name in (*BENCHMARKS[:3], "public", *_PLAIN) if name in solved]
        for strong, weak in combinations(order, 2):
            value, bound = solved[weak].value, solved[strong].upper_bound
            ranked = strong != "full_information" and solved[weak].ci95 is None
            if ranked and self.game.refutes(value, bound):
                raise SolverError(
                    f"{weak} ({value:.9g}) came out above {strong} ({bound:.9g}). Some payoffs may "
                    "almost tie, to eight digits or more: make them equal, or clearly different"
                )


def solve(
    game: AnyGame,
    benchmark: str = "menu",
    *,
    method: str | None = None,
    settings: Settings | None = None,
) -> Solution:
    """Solve one benchmark: by default, the optimal menu."""
    if benchmark not in NAMED:
        raise InputError(f"there is no benchmark {benchmark!r}; {suggestion(benchmark, NAMED)}")
    return Benchmarks(game, method, settings)[benchmark]


def robust_menu(game: AnyGame, margin: float, *, settings: Settings | None = None) -> Solution:
    """The best menu whose every recommendation beats the other actions by `margin`.

    The margin is in the receiver's payoff, expected given the signal. The truth is also
    strictly best wherever types can be separated. `upper_bound` is among such menus.

    Raises:
        InputError: if the margin cannot be met. It names the type, and the margin that can be.
    """
    margin, start = checks.amount("margin", margin), time.perf_counter()
    settings = settings or Settings()
    solver = partial(_SOLVERS["robust", game.many], settings=settings, margin=margin)
    try:
        with clock.limited(settings.seconds), displayed():
            solution = solve_at_scale(game, solver, settings)
    except OutOfTimeError:
        raise SolverError(
            f"no menu with this margin was found in {settings.seconds:g} seconds; allow more"
        ) from None
    verify(game, solution.menu)
    return replace(solution, seconds=time.perf_counter() - start, game=game, benchmark="robust")

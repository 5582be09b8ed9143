"""The five benchmarks of a game, each solved when first asked for, and audited."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from mechanisms.analysis.ranges import PREFERENCES, best_for_receivers
from mechanisms.basics import budgets, clock
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import InputError, MarginError, SolverError, suggestion, under
from mechanisms.basics.progress import announce, displayed
from mechanisms.basics.settings import Settings
from mechanisms.basics.stopwatch import stopwatch
from mechanisms.basics.tables import Shown, Table, entry_frame
from mechanisms.display.benchmarks import Entries, benchmark_table, fraction_table
from mechanisms.markov import long_run_optimum
from mechanisms.model.games.game import Game
from mechanisms.model.games.markov_game import MarkovGame
from mechanisms.model.games.multi_game import AnyGame, MultiGame
from mechanisms.model.menus.menu import Menu
from mechanisms.model.results import regimes
from mechanisms.model.results.design import Design
from mechanisms.model.results.incumbent import NEAR_TIES, Incumbent
from mechanisms.model.results.problem import Problem
from mechanisms.model.results.regimes import regime
from mechanisms.model.results.worth import Worth
from mechanisms.offers.merging import with_merged_signals
from mechanisms.reporting.single.program import check_size
from mechanisms.shared_signal.signal_solver import SignalSolver
from mechanisms.solution import Solution
from mechanisms.solving.choosing import Choice, at_scale, named
from mechanisms.solving.designs import (
    check_takes_margin,
    check_takes_options,
    conflict,
    design_of,
    not_for_situations,
)
from mechanisms.solving.margin_advice import refusal
from mechanisms.solving.plain import PLAIN, PlainSolver

if TYPE_CHECKING:
    import pandas as pd


_ROUNDING = 1e-4
"""Of the tolerance of "exact": by so much two evaluations of the same outcomes may differ."""
_FEW_TYPES, _FEW_COLUMNS = 6, 3_000
"""Types, and states x action profiles, up to which every number of options takes under a second."""


class Benchmarks(Shown, Mapping[str, Solution]):
    """The sender's expected utility under five regimes, from the most to the least favourable.

    It is a read-only mapping from these names to a `Solution` each, solved when it is first read.

    - "known_types": the sender sees types, which gives an upper bound.
    - "menu": the optimal truthful, obedient menu.
    - "no_reporting": the optimal single scheme, with no reporting step.
    - "full_information": the state is revealed.
    - "no_information": nothing is revealed.

    "public", the best signal that all receivers see, is not among the five but can be looked up
    too. Any other name raises `KeyError`. Printing the mapping solves all five and shows a table.

    Args:
        game: a `Game`, a `MultiGame` or a `MarkovGame`.
        method: a name from the manual's table of methods, for the benchmark that it solves.
        settings: the solvers' budgets, as `Settings`.
        rationality: for one receiver. Each regime's strategy is then its best against
            `Quantal(rationality)`, and is valued against that receiver.
        priors, prior_radius, distributions: what every regime is robust to, as in `solve`.
        options: the most schemes that "menu" may have, as in `solve`.
        prices: whether every regime may charge, as in `solve`. "no_reporting" is then one scheme
            at one price, and "full_information" is the state at its best price.

    Raises:
        InputError: if an argument does not suit the game, or `rationality` is combined with a
            robust design. Reading a benchmark raises as `solve` does.

    Example:
        >>> from mechanisms import Benchmarks
        >>> from scenarios import load
        >>> benchmarks = Benchmarks(load("laptops").game)
        >>> [round(benchmarks[name].value, 6) for name in benchmarks]
        [0.46075, 0.434417, 0.402721, 0.2875, 0.0]
        >>> round(benchmarks.worth.value, 3), benchmarks.worth.label
        (0.032, 'exact')
    """

    def __init__(
        self,
        game: AnyGame | MarkovGame,
        method: str | None = None,
        settings: Settings | None = None,
        *,
        rationality: float | None = None,
        priors: Any = None,
        prior_radius: float | None = None,
        distributions: Any = None,
        options: int | None = None,
        prices: bool = False,
    ) -> None:
        doubts = {"priors": priors, "prior_radius": prior_radius, "distributions": distributions}
        design = design_of(game, rationality=rationality, options=options, prices=prices, **doubts)
        self._begin(cast(AnyGame, game), design, method, settings)

    @classmethod
    def designed(
        cls,
        game: AnyGame,
        design: Design,
        method: str | None = None,
        settings: Settings | None = None,
    ) -> "Benchmarks":
        """Make those of any design. Reading one whose margin cannot be met raises `MarginError`."""
        benchmarks = cls.__new__(cls)
        benchmarks._begin(game, design, method, settings)
        return benchmarks

    def _begin(
        self, game: AnyGame, design: Design, method: str | None, settings: Settings | None
    ) -> None:
        self.game, self.design, self.settings = game, design, settings or Settings()
        self.rationality = design.rationality
        self.methods = {} if method is None else named(method, isinstance(game, MultiGame), design)
        self._relatives = {} if design.robust or design.margin else {self.rationality: self}
        """The same game's for each rationality, with nothing in doubt. They all share this dict."""
        self._solved: dict[str, Solution] = {}
        self._compared: set[str] = set()
        """Those that have been set against their neighbours."""

    def __iter__(self) -> Iterator[str]:
        return iter(regimes.standard())

    def __len__(self) -> int:
        return len(regimes.standard())

    def __contains__(self, name: object) -> bool:
        return name in regimes.standard()

    def __repr__(self) -> str:
        return str(self._table(self.to_dict()))

    def _table(self, entries: Entries, arms: Entries | None = None, **options: Any) -> Table:
        setting = self.design.setting
        return benchmark_table(entries, arms, setting, rationality=self.rationality, **options)

    def _tables(self) -> list[Table]:
        asked = {name: self[name].to_dict() for name in regimes.names() if name in self._solved}
        return [self._table(self.to_dict() | asked, meanings=True)]

    def __getitem__(self, name: str) -> Solution:
        try:
            regime(name)
        except InputError as error:
            raise KeyError(*error.args) from None
        return self._result(name, thorough=True)

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """Solve all five, and give them as plain data.

        Returns:
            A dict from each benchmark's name to its `Solution.to_dict`.
        """
        with displayed():
            self["menu"]  # first, so that a game over its size limit is refused at once
            for name in self:  # a later one may still improve an earlier one
                self[name]
            return {name: solution.to_dict() for name, solution in self.items()}

    def to_frame(self) -> "pd.DataFrame":
        """Solve all five, and give them as a table.

        Returns:
            A DataFrame with a row for each benchmark, and the keys of `Solution.to_dict` as its
            columns. The interval is split into `ci95_low` and `ci95_high`.
        """
        return entry_frame(self.to_dict(), "benchmark")

    def to_latex(self, *, fractions: bool = False) -> str:
        """Solve all five, and set them for a paper.

        Args:
            fractions: whether to give each value as the fraction of `Solution.fractions`.

        Returns:
            A LaTeX `tabular` of the values, and of what reporting is worth.

        Raises:
            InputError: if fractions are asked for, and some benchmark has none.
        """
        if fractions:
            return fraction_table({name: self[name].fractions().value for name in self}).latex()
        table = self._table(self.to_dict(), {})
        if self.design.setting:  # the title says so, but is no part of a `tabular`
            table = replace(table, note=f"{table.title}. {table.note}")
        return table.latex()

    @property
    def worth(self) -> Worth:
        """What reporting is worth, as a `Worth`. It is "menu" less "no_reporting"."""
        names = "menu", "no_reporting", "no_information"
        for name in names:  # a later one may still improve an earlier one
            self[name]
        return Worth.of({name: self[name].to_dict() for name in names})

    def fewest_options(self) -> int | None:
        """Count the options that `menu`'s value needs, if that is quick to find."""
        game, design = self.game, self.design
        if not isinstance(game, Game) or design.parts - {"prices"}:
            return None
        types, states, actions = game.receiver_payoffs.shape
        if types > _FEW_TYPES or actions**types * states > _FEW_COLUMNS:
            return None
        found = solve(game, settings=self.settings, options=types, prices=design.prices)
        return len(found.menu.marginals[0].offered.schemes)

    def of(self, game: AnyGame) -> "Benchmarks":
        """Those of this game under another distribution, to be solved in the same way."""
        if game is self.game:
            return self
        method = next(iter(self.methods.values()), None)
        return Benchmarks.designed(
            game, design_of(game, **self.design.arguments), method, self.settings
        )

    def against(self, rationality: float | None) -> "Benchmarks":
        """Those of this game for a receiver of another rationality. Each is solved only once."""
        if rationality not in self._relatives:
            design = design_of(self.game, rationality=rationality, **self.design.offers)
            other = Benchmarks.designed(self.game, design, None, self.settings)
            other._relatives, self._relatives[rationality] = self._relatives, other
        return self._relatives[rationality]

    def _problem(self, name: str) -> Problem[Any]:
        return Problem(self.game, name, self.settings, self.design.for_regime(name), self._unaided)

    def _below(self, name: str) -> list[str]:
        """List the regimes that it can imitate under this design."""
        return [weaker for weaker in regimes.below(name) if self.design.can_imitate(name, weaker)]

    def _unaided(self, name: str) -> Solution:
        """A benchmark as its own solver leaves it, unless others have improved it already."""
        if name not in self._solved:
            with budgets.unwatched(), clock.share(0.4):
                self._record(name, self._solve(name))
        return self._solved[name]

    def check_sizes(self) -> None:
        """Refuse now what one benchmark would refuse after others were solved.

        For many receivers only `menu` has limits, and it is solved first.
        """
        if isinstance(self.game, MarkovGame):
            self.of(self.game.first).check_sizes()
            return
        if not self.game.many:
            check_size(self.game.viewpoints[0])
        for name, method in self.methods.items():
            Choice(self._problem(name), method).check()

    def _result(self, name: str, *, thorough: bool) -> Solution:
        """Solve a benchmark. If it is not exact, its neighbours may improve its value or bound.

        If `thorough`, each weaker regime that might beat it is solved too, with its own time limit.
        """
        if name in self._compared:
            return self._solved[name]
        if isinstance(self.game, MarkovGame):
            announce(name)
            self._solved[name] = long_run_optimum(
                self.game, lambda stage: self.of(stage)[name], self.settings
            )
            self._compared.add(name)
            return self._solved[name]
        with displayed():
            with clock.limited(self.settings.seconds):
                if name not in self._solved:
                    self._record(name, self._solve(name))
                if not self._solved[name].exact and not regime(name).reports:
                    self._bound_by_reporting(name)
            for weaker in self._below(name):
                wanted = weaker not in self._solved and not self._solved[name].exact
                if wanted and self._is_worth_solving(weaker, name, thorough):
                    with clock.limited(self.settings.seconds):
                        found = self._attempt(weaker)
                    if found is not None:
                        self._record(weaker, found)
        self._compared.add(name)
        return self._solved[name]

    def _solve(self, name: str) -> Solution:
        """Solve and audit."""
        announce(name)
        start = stopwatch.seconds()
        # A search leaves some of the time for the menu, if that may have to bound it.
        searching = not (regime(name).reports or name in PLAIN or "menu" in self._solved)
        with clock.share(0.7 if searching else 1), budgets.watched() as spent:
            found = self._optimal(name)
            if self.rationality is not None and name not in PLAIN:
                found = with_merged_signals(self._problem(name), found)
            if clock.expired():
                budgets.ran_out("seconds")
            if found.ci95 is not None and not spent:
                budgets.ran_out("samples")
        return Solution(
            **vars(replace(found, seconds=stopwatch.seconds() - start)),
            game=self.game,
            benchmark=name,
            limited_by=tuple(spent),
            design=self.design.for_regime(name) if self.design.offers else self.design,
        )

    def _attempt(self, name: str) -> Solution | None:
        """Solve a regime for another's sake, which stands if this one is too large or fails."""
        try:
            return self._solve(name)
        except (InputError, SolverError):
            return None

    def _optimal(self, name: str) -> Incumbent:
        problem = self._problem(name)
        if name in PLAIN:
            return Choice(problem).solve()
        try:
            return at_scale(problem, self.methods.get(name))
        except OutOfTimeError:
            return replace(PlainSolver(problem).better_of_both(), method="out of time")

    def _is_worth_solving(self, weaker: str, name: str, thorough: bool) -> bool:
        """For the sake of a stronger regime that is not exact."""
        if weaker in PLAIN or (regime(weaker).reports and self.rationality is None):
            return True
        # An estimate that ran its course is near its optimum, and may be far quicker than these.
        solution = self._solved[name]
        if not thorough or (solution.ci95 and "seconds" not in solution.limited_by):
            return False
        if regime(weaker).standard:
            return True
        if weaker == "public" and isinstance(self.game, MultiGame):
            return SignalSolver(self._problem(weaker)).is_quick()
        return False

    def _bound_by_reporting(self, name: str) -> None:
        """Solve a regime with reports in the time that is left, for its bound on this one."""
        for stronger in regimes.above(name):
            if not (regime(stronger).reports and name in self._below(stronger)):
                continue
            if self.rationality is not None and regime(stronger).truthful:
                continue  # a logit menu is a long search, which seldom bounds a single scheme
            if stronger in self._solved or clock.expired():
                return
            found = self._attempt(stronger)
            if found is None:
                continue
            if clock.expired():  # it is not kept, as it would have had more time of its own
                self._record(name, self._solved[name].under(found.upper_bound, self.game))
            else:
                self._record(stronger, found)
            return

    def _record(self, name: str, solution: Solution) -> None:
        """Keep a solution, and let every regime profit from what the others found."""
        solved = self._solved | {name: solution}
        weakest_first = sorted(solved, key=lambda known: len(regimes.below(known)))
        pairs = [
            (strong, weak)
            for strong in weakest_first
            for weak in self._below(strong)
            if weak in solved
        ]
        for strong, weak in pairs:
            self._check_order(solved[strong], solved[weak])
        for strong, weak in pairs:
            if name in (strong, weak):
                solved[strong], solved[weak] = self._exchanged(solved[strong], solved[weak])
        for strong, weak in pairs:
            solved[strong] = self._lifted(solved[strong], solved[weak])
        self._solved = {
            known: replace(found, limited_by=()) if found.exact and found.limited_by else found
            for known, found in solved.items()
        }

    def _exchanged(self, strong: Solution, weak: Solution) -> tuple[Solution, Solution]:
        """The stronger regime gets the weaker one's value, and that the stronger one's bound."""
        game = self.game
        if not (
            weak.exact
            or game.many
            or regime(weak.benchmark).reports
            or self.design.robust
            or self.design.margin
            or self.design.offers
        ):
            # The commonest type's scheme is optimal if there is no other type.
            schemes = strong.menu.marginals[0].schemes
            scheme = Menu(schemes[game.type_chances.argmax()])
            found = self._problem(weak.benchmark).evaluated(scheme, np.inf, weak.method)
            weak = weak.with_strategy(found, game) if found.value > weak.value else weak
        if not weak.exact:
            weak = weak.under(strong.upper_bound, game, strong.upper_bound_95)
        return self._lifted(strong, weak), weak

    def _lifted(self, strong: Solution, weak: Solution) -> Solution:
        if strong.exact or weak.value <= strong.value:
            return strong
        better = (
            self._imitated(strong.benchmark, weak) if regime(strong.benchmark).reports else weak
        )
        return strong.with_strategy(better, self.game)

    def _imitated(self, name: str, weak: Incumbent) -> Incumbent:
        """Give the same outcomes as a menu, or `weak` itself if that menu would earn less.

        Among many receivers the advice is coupled anew, which earns no less wherever the utility's
        coupler is optimal.
        """
        game, design = self.game, self.design.for_regime(name)
        with clock.extended(clock.GRACE):
            menu = design.imitation(game, weak.menu)
            if menu is weak.menu or (not design.strict and design.flaw(game, menu)):
                return weak
            copy = self._problem(name).evaluated(menu)
        if copy.value >= weak.value:
            return copy
        is_rounding = weak.value - copy.value <= _ROUNDING * game.tolerance(weak.value)
        return replace(weak, menu=menu) if is_rounding else weak

    def _check_order(self, strong: Solution, weak: Solution) -> None:
        """Different algorithms found these, so their order is a check on each of them."""
        if weak.ci95 is None and self.game.refutes(weak.value, strong.upper_bound):
            raise SolverError(
                f"{weak.benchmark} ({weak.value:.9g}) came out above {strong.benchmark} "
                f"({strong.upper_bound:.9g}). {NEAR_TIES}"
            )


def solve(
    game: AnyGame | MarkovGame,
    benchmark: str = "menu",
    *,
    method: str | None = None,
    settings: Settings | None = None,
    margin: float | None = None,
    rationality: float | None = None,
    priors: Any = None,
    prior_radius: float | None = None,
    distributions: Any = None,
    options: int | None = None,
    prices: bool = False,
    prefer: str = "sender",
) -> Solution:
    """Find the sender's best strategy in one regime, by default the optimal menu.

    Args:
        game: a `Game`, a `MultiGame` or a `MarkovGame`.
        benchmark: "menu", "no_reporting", "known_types", "public", "full_information" or
            "no_information". `Benchmarks` says what each means.
        method: a name from the manual's table of methods, to be tried first. By default it is
            chosen by the game.
        settings: the solvers' budgets, as `Settings`.
        margin: by how much the intended action must beat each other one, in the receiver's expected
            payoff. Lies are made costly too, where they can be. `upper_bound` is then among the
            strategies that have the margin. With several priors, it holds under each.
        rationality: design for a quantal receiver, who makes logit choices with this precision per
            unit of its payoff. It is for games with one receiver.
        priors: a list of priors, as `[prior, state]`. The strategy is truthful and obedient
            whichever of them the receivers hold, and is valued under the game's prior. That one is
            among them only if it is listed.
        prior_radius: make the strategy truthful and obedient for all priors within this l1 distance
            of the game's. `estimate_prior` gives a radius from data.
        distributions: a list of type distributions, or "any" for all of them. The strategy's worst
            value over them is then as high as it can be, and that is its value. Each distribution
            is written as for `Game.with_probabilities`.
        options: the most schemes that the menu may have, for one receiver. Each type picks its
            best. If fewer earn as much, the menu has fewer. It is exact for up to about 6 types
            and 3 options. It works with a rationality.
        prices: whether one receiver pays for its scheme, in `menu.prices`. Any type may walk away
            and act on its own belief. A margin then also holds between a type's choice and every
            other, walking away included.
        prefer: "receiver", for the optimal strategy that is best for the receivers. It needs what
            `Solution.receiver_range` does. With "sender", any optimal strategy may be returned.

    Returns:
        A `Solution`, with the strategy in `menu` and the sender's expected utility per round in
        `value`. In a large game it may be only the best found, so check `exact`.

    Raises:
        InputError: if a name is not known, the game is over a size limit, or a rationality
            comes with a margin or a robust design. Also if the margin cannot be met,
            and the message then names one that can be.
        SolverError: if every method fails, or no strategy with the margin is found in time.

    Example:
        >>> from mechanisms import Game, solve
        >>> trial = Game([0.7, 0.3], [[0, 1], [0, 1]], [[[1, 0], [0, 1]]])
        >>> best = solve(trial)
        >>> round(best.value, 6), best.exact
        (0.6, True)
        >>> best.menu.schemes.round(3).tolist()  # [report, state, signal]
        [[[0.571, 0.429], [0.0, 1.0]]]
        >>> round(solve(trial, margin=0.2).value, 6)
        0.5
    """
    name = regime(benchmark).name
    if prefer not in PREFERENCES:
        raise InputError(f"prefer: {prefer!r} is not known; {suggestion(str(prefer), PREFERENCES)}")
    doubts = {"priors": priors, "prior_radius": prior_radius, "distributions": distributions}
    design = design_of(
        game, margin=margin, rationality=rationality, options=options, prices=prices, **doubts
    )
    if design.options:
        check_takes_options(name)
    if design.offers and prefer == "receiver":
        raise conflict(next(iter(design.offers)), "prefer")
    if design.margin:
        check_takes_margin(name)
    if isinstance(game, MarkovGame):
        if prefer == "receiver":
            raise not_for_situations("prefer")
        solve_round = partial(
            solve, benchmark=name, method=method, settings=settings, **design.arguments
        )
        return long_run_optimum(game, solve_round, settings or Settings())
    benchmarks = Benchmarks.designed(game, design, method, settings)
    problem = benchmarks._problem(name)
    try:
        found = benchmarks._result(name, thorough=False)
    except MarginError:
        with clock.limited(problem.settings.seconds), displayed():
            raise MarginError(refusal(problem)) from None
    if prefer == "sender":
        return found
    start = stopwatch.seconds()
    with under("prefer: "):
        menu = best_for_receivers(problem, found)
    return replace(found, menu=menu, seconds=found.seconds + stopwatch.seconds() - start)

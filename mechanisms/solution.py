"""What `solve` returns, and all that a user can ask of it."""

import os
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mechanisms.analysis import frames, prices, proofs, ranges
from mechanisms.basics import checks
from mechanisms.basics.errors import InputError, under
from mechanisms.basics.settings import Settings
from mechanisms.basics.tables import Shown, latex_of, tables_of
from mechanisms.exact.certificates import Fractions
from mechanisms.model.games.game_base import GameBase
from mechanisms.model.results.design import Design, offer_words
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Solution(Incumbent, Shown):
    """A strategy for the sender, what it earns, and what no strategy of its kind can beat.

    Get one from `solve` or `Benchmarks`.

    Attributes:
        value: the sender's expected utility per round, from an evaluation of `menu`. For a robust
            design it is under the game's prior, and the worst of the type distributions.
        upper_bound: a proven bound on the optimum. It equals `value` if the strategy is optimal.
        method: the name of the algorithm that found it.
        menu: the strategy, as a `Menu`, or for many receivers a `JointMenu`.
        ci95: a 95% interval if `value` is an estimate from sampled profiles of types, and otherwise
            `None`.
        seconds: the processor time that it took, without loading or compiling code.
        upper_bound_95: a bound below `upper_bound` that holds with about 95% confidence, if the
            solver sampled profiles and has one. Otherwise it is `None`.
        game, benchmark: what was solved.
        limited_by: if it is not exact, the names of the `Settings` of which more would take it
            further.
        design: what it was designed for. `design.words` says so, and `design.arguments` has the
            keywords of `solve` that state it.
    """

    game: GameBase | None = field(default=None, repr=False)
    benchmark: str = field(default="", repr=False)
    limited_by: tuple[str, ...] = field(default=(), repr=False)
    design: Design = field(default_factory=Design, repr=False)

    @property
    def margin(self) -> float | None:
        """The margin that it was designed for, or `None`."""
        return self.design.margin or None

    @property
    def rationality(self) -> float | None:
        """The rationality that it was designed for, or `None`."""
        return self.design.rationality

    def to_dict(self) -> dict[str, Any]:
        """Give the numbers as plain data, as `summary.json` has them.

        Returns:
            A dict with `value`, `upper_bound`, `upper_bound_95`, `gap`, `exact`, `estimate`,
            `ci95`, `method`, `seconds` and `limited_by`.
        """
        return {
            "value": self.value,
            "upper_bound": self.upper_bound,
            "upper_bound_95": self.upper_bound_95,
            "gap": self.gap,
            "exact": self.exact,
            "estimate": self.ci95 is not None,
            "ci95": None if self.ci95 is None else list(self.ci95),
            "method": self.method,
            "seconds": self.seconds,
            "limited_by": list(self.limited_by),
        }

    def to_frame(self) -> "pd.DataFrame":
        """Give the strategy as a table.

        Returns:
            A DataFrame with a row for each type and state, and a column with the chance of each
            signal. Among many receivers, the index has the receiver too.
        """
        return frames.schemes(self._solved, self.menu)

    def rules(self) -> str:
        """Set out the strategy as plain text.

        Returns:
            A table of the chance of each signal in each state. With options, prices or a
            rationality, it also says what each option costs, who takes it and what they then do.
        """
        return str(tables_of(self)[1])

    def posteriors(self) -> "pd.DataFrame":
        """Give what each type believes and does after each signal.

        Returns:
            A DataFrame with a row for each type and each signal that it gets. The columns are the
            signal's `chance`, the type's `action`, and `P(state)` for each state.
        """
        return frames.posteriors(self._solved, self.menu)

    def receiver_range(self, settings: Settings | None = None) -> tuple[float, float]:
        """Find the least and the most that receivers expect, over all strategies that are optimal.

        Args:
            settings: the solvers' budgets, as `Settings`.

        Returns:
            A named pair `(low, high)`, per round and averaged over the receivers. The two are equal
            if the sender's choice among its optima does not matter to that mean.

        Raises:
            InputError: unless the solution is exact, for rational receivers and one distribution of
                types. For many receivers it must be a menu, on profiles that can be listed.
        """
        with under("receiver_range: "):
            if self.design.offers:
                raise InputError(f"is not for a solution {offer_words(self.design.offers)}")
            return ranges.receiver_range(self._problem(settings), self)

    def shadow_prices(self, effort: float = 1) -> "pd.DataFrame":
        """Find what each lie and each disobedience costs the sender.

        A shadow price is what the sender would gain per unit of the receiver's payoff by which that
        deviation were allowed to pay, per round of that type.

        - `slack` is what the deviation now loses.
        - `low` is the sender's rate of gain if the constraint is loosened. `high` is its rate of
          loss if it is tightened, and is infinite if that cannot be done.
        - `unique` says whether the two agree. If not, `price` is one choice that fits the others.
        - `rent` is what the type gains over getting no information.

        Args:
            effort: scales the work spent on `low` and `high`, which are NaN where it ran out.

        Returns:
            A DataFrame with a row for each lie and each disobedience. It has the columns above,
            after `deviation`, `type`, `report`, `signal` and `action`.

        Raises:
            InputError: unless it is an exact "menu" or "known_types" for one rational receiver,
                with no margin or robust design.
        """
        game, effort = self._solved, checks.amount("effort", effort)
        plain = not (self.design.parts or game.many)
        if not (plain and self.exact and self.benchmark in ("menu", "known_types")):
            raise InputError(
                "shadow_prices: needs an exact `menu` or `known_types` of a game with one "
                "rational receiver, and no margin, robust design, options or prices"
            )
        return prices.table(
            game, self.menu.marginals[0], self.value, self.benchmark == "menu", effort
        )

    def fractions(self, effort: float = 1) -> Fractions:
        """Find the optimum in exact fractions, proven with no tolerance at all.

        A float in the game stands for the simplest fraction that rounds to it. If the exact optimum
        is not the one in floats, as a near tie can make it, this sets `differs`.

        Args:
            effort: scales the limit on work, which is about a minute's.

        Returns:
            The `value` and the `menu`, as `Fractions`.

        Raises:
            InputError: if the solution is not exact, is too large, or has a margin, a rationality
                or a robust design. For many receivers, only "menu" has fractions.

        Example:
            >>> from mechanisms import Game, solve
            >>> trial = Game([0.7, 0.3], [[0, 1], [0, 1]], [[[1, 0], [0, 1]]])
            >>> exact = solve(trial).fractions()
            >>> exact.value, exact.menu[0][0]
            (Fraction(3, 5), [Fraction(4, 7), Fraction(3, 7)])
        """
        effort = checks.amount("effort", effort)
        if "_fractions" not in vars(self):  # not a field, so that `replace` leaves it behind
            checks.settle(
                self,
                _fractions=proofs.proven(
                    replace(self._problem(), design=self.design), self, self.limited_by, effort
                ),
            )
        found: Fractions = vars(self)["_fractions"]
        return replace(found, menu=deepcopy(found.menu))

    def certificate(self, path: str | os.PathLike[str]) -> Path:
        """Write the proof of `fractions()` as one JSON file, which `menusim verify` checks.

        Args:
            path: the file. It gets the game, the strategy, the dual, and the `value` as text.

        Returns:
            The path of the file.

        Raises:
            InputError: as `fractions` does, or if the file would be over the format's limit.
        """
        return self.fractions()._write(path)

    def to_latex(self, table: str = "menu", *, fractions: bool = False) -> str:
        """Set the strategy for a paper.

        Args:
            table: "menu", for the chance of each signal, or "posteriors".
            fractions: whether to print the exact optimum of `fractions()`, and not decimals.

        Returns:
            A LaTeX `tabular` for a preamble with T1 `fontenc`, `amsmath` and `amssymb`.

        Raises:
            InputError: if the table is too large to print, or as `fractions` does.
        """
        return latex_of(self, table, fractions)

    def _problem(self, settings: Settings | None = None) -> Problem[Any]:
        design = self.design.for_regime(self.benchmark)
        return Problem(self._solved, self.benchmark, settings or Settings(), design)

    @property
    def _solved(self) -> GameBase:
        if self.game is None:
            raise InputError("this solution has no game; get one from `solve`")
        return self.game


def is_unique_by_type(solution: Solution, settings: Settings | None = None) -> bool:
    """Tell whether each type gets the same from every optimal strategy.

    If some type does not, then almost any weights on the types give a mean that varies.
    """
    problem = solution._problem(settings)
    chances = problem.game.type_chances
    weights = np.random.default_rng(problem.settings.seed).uniform(1, 2, chances.shape[1])
    low, high = ranges.receiver_range(problem, solution, chances * weights / len(chances))
    return low == high

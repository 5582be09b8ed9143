"""What a solver returns."""

import os
import warnings
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.errors import InputError
from mechanisms.basics.settings import Settings
from mechanisms.basics.tables import Shown, latex_of
from mechanisms.exact.certificates import Fractions
from mechanisms.model.games.game_base import AnyMenu, GameBase
from mechanisms.model.results import frames, prices, proofs
from mechanisms.model.results.ambiguity import Ambiguity

if TYPE_CHECKING:
    import pandas as pd

NEAR_TIES = (
    "Some payoffs may almost tie, to eight digits or more: make them equal, or clearly different"
)
"""The known cause of a refuted bound: receivers see a tie where a solver saw a preference."""


@dataclass(frozen=True, eq=False)
class Solution(Shown):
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
        margin, rationality: what it was designed for, or `None`.
    """

    value: float
    upper_bound: float
    method: str
    menu: AnyMenu = field(repr=False)
    ci95: tuple[float, float] | None = None
    seconds: float = 0.0
    upper_bound_95: float | None = None
    game: GameBase | None = field(default=None, repr=False)
    benchmark: str = field(default="", repr=False)
    limited_by: tuple[str, ...] = field(default=(), repr=False)
    margin: float | None = field(default=None, repr=False)
    rationality: float | None = field(default=None, repr=False)
    ambiguity: Ambiguity | None = field(default=None, repr=False)
    """The priors and the type distributions that it was designed for, if any."""

    @property
    def exact(self) -> bool:
        """Whether `value` is the optimum, and neither an estimate nor a best find."""
        return self.ci95 is None and self.upper_bound == self.value

    @property
    def gap(self) -> float:
        """How far `value` may be below the optimum, which is `upper_bound` less `value`."""
        return max(0.0, self.upper_bound - self.value)

    def bounded(self, bound: float, game: GameBase) -> Self:
        """This solution under a bound that a solver computed from the game's payoffs."""
        return self.under(bound + game.rounding, game)

    def under(self, bound: float, game: GameBase, likely: float | None = None) -> Self:
        """This solution with the better of its own bounds and a proven one, or a `likely` one.

        An estimate is held under the bound. A bound that an exact evaluation refutes is a
        fault, which the user is warned of. The last sound bound then stands.
        """
        value, interval = self.value, self.ci95
        if interval is None and game.refutes(value, bound):
            warnings.warn(
                f"a strategy earns {value:.9g}, above a computed bound of {bound:.9g}, so that "
                f"bound is not used. {NEAR_TIES}",
                stacklevel=2,
            )
            bound = np.inf
        bound = float(min(bound, self.upper_bound))
        if interval is not None:
            value, interval = min(value, bound), (min(interval[0], bound), min(interval[1], bound))
        elif bound <= value + game.tolerance(value):
            bound = value
        likely = max(
            value, min(np.inf if own is None else own for own in (likely, self.upper_bound_95))
        )
        return replace(
            self,
            value=value,
            upper_bound=bound,
            ci95=interval,
            upper_bound_95=float(likely) if likely < bound else None,
        )

    def or_better(self, other: Self, game: GameBase) -> Self:
        """The better of two solutions of one benchmark, under both of their bounds."""
        better, worse = (other, self) if other.value > self.value else (self, other)
        return better.under(worse.upper_bound, game, worse.upper_bound_95)

    def with_strategy(self, other: "Solution") -> Self:
        """With the strategy and the value of another solution, and its own bounds."""
        taken = replace(self, value=other.value, menu=other.menu, ci95=other.ci95)
        return taken.under(np.inf, self._solved)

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
        from mechanisms.payoffs.ranges import receiver_range

        return receiver_range(self, settings)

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
        designs = self.margin, self.rationality, self.ambiguity
        plain = all(own is None for own in designs) and not game.many
        if not (plain and self.exact and self.benchmark in ("menu", "known_types")):
            raise InputError(
                "shadow_prices: needs an exact `menu` or `known_types` of a game with one "
                "rational receiver, and no margin or robust design"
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
            checks.settle(self, _fractions=proofs.proven(self, self._solved, effort))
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

    @property
    def _solved(self) -> GameBase:
        if self.game is None:
            raise InputError("this solution has no game; get one from `solve`")
        return self.game


def evaluated(
    game: GameBase, menu: AnyMenu, method: str, settings: Settings, bound: float = np.inf
) -> Solution:
    """A solver's strategy, with what it really earns when the receivers report their types."""
    value, interval = game.honest_play(menu).expected(settings)
    return Solution(value, game.sender_limits[1], method, menu, interval).bounded(bound, game)

"""The strategy whose least value over several type distributions is highest, from any solver.

By the minimax theorem, that value is the least optimum over the mixtures of the distributions. So
column generation applies: a small LP mixes the strategies found so far, its prices are a mixture
of the distributions, and the optimum for that mixture is both a new strategy and a bound. The
proof is in docs/theory/robust.md.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import NOISE, TINY, Floats
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.errors import SolverError
from mechanisms.basics.progress import announce
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem
from mechanisms.numerics.lp import LinearProgram
from mechanisms.solving.mixing import mixed

_SMOOTHING = 0.7
"""The weight of the mixture with the least bound. The LP's own prices leap about while it has few
columns (Wentges, 1997), and are tried alone only when this finds nothing."""
_ROUNDS_IF_INEXACT = 4
"""Solves that left a gap, besides one for each distribution. Each has used a whole budget."""


class Hedger:
    def __init__(self, problem: Problem[AnyGame]) -> None:
        assert problem.design.distributions is not None
        self._problem, self._distributions = problem, problem.design.distributions
        self._design = replace(problem.design, distributions=None)
        self._menus: list[AnyMenu] = []
        self._values = np.empty((0, len(self._distributions)))
        """`[strategy, distribution]`."""
        self._tried: set[bytes] = set()
        self._bound, self._tightest = np.inf, np.zeros(0)
        self._inexact = 0

    def run(self) -> Incumbent:
        problem, count = self._problem, len(self._distributions)
        self._solve_for(np.full(count, 1 / count))
        shares, prices = self._master()
        with suppress(OutOfTimeError, SolverError):  # what was found so far stands
            for iteration in clock.rounds(problem.settings.iterations):
                value = float((shares @ self._values).min())
                announce(problem.benchmark, iteration, None, self._bound - value)
                if self._bound <= value + problem.game.tolerance(value) / 2:
                    break
                if not self._improved(prices, value):
                    break
                shares, prices = self._master()
                if iteration + 1 == problem.settings.iterations:
                    budgets.ran_out("iterations")
        return self._best(shares)

    def _improved(self, prices: Floats, value: float) -> bool:
        """Solve for mixtures at or near the `prices`, until a strategy beats `value` at them."""
        smoothed = (
            prices + _SMOOTHING * (self._tightest - prices) if len(self._tightest) else prices
        )
        dearest_first = np.argsort(-prices, kind="stable")[: np.count_nonzero(prices)]
        # A mixture that cannot be listed gives no bound, which only its parts then do.
        parts = np.eye(len(prices))[dearest_first] if self._problem.game.many else ()
        for weights in [*parts, prices] if self._inexact else [smoothed, prices]:
            if weights.tobytes() in self._tried:
                continue
            if self._inexact >= _ROUNDS_IF_INEXACT + min(len(prices), _ROUNDS_IF_INEXACT):
                return False
            self._solve_for(weights)
            if self._values[-1] @ prices > value + self._problem.game.tolerance(value) / 10:
                return True
        return False

    def _solve_for(self, weights: Floats) -> None:
        problem = self._problem
        self._tried.add(weights.tobytes())
        game, is_mixture = self._distributions.mixture(weights, problem.settings)
        found = problem.solved(game=game, design=self._design)
        strategies = problem.design.responses(problem.game, found.menu)
        values = self._distributions.values(found.menu, strategies, problem.settings)
        self._menus.append(found.menu)
        self._values = np.vstack([self._values, [value for value, _ in values]])
        self._inexact += not (is_mixture and found.exact)
        if not is_mixture:
            budgets.ran_out("profiles")
        elif found.upper_bound < self._bound:
            self._bound, self._tightest = found.upper_bound, weights

    def _master(self) -> tuple[Floats, Floats]:
        """The best `[strategy]` shares, and the worst `[distribution]` weights against them."""
        best_alone = self._values.min(axis=1).max()
        unit = max(self._problem.game.earnings(best_alone), self._problem.game.sender_step, TINY)
        lp = LinearProgram(presolve="off")
        shares = lp.add_columns(len(self._menus))
        least = lp.add_columns(1, cost=1.0, lower=-np.inf)
        rows = lp.add_rows((least, 1.0), (shares, (best_alone - self._values.T) / unit), upper=0)
        lp.add_rows((shares, 1.0), lower=1, upper=1)
        return _chances(lp.solve()[shares]), _chances(lp.duals[rows])

    def _best(self, shares: Floats) -> Incumbent:
        """Among many receivers, a mixture of menus is coupled anew, which may fall short."""
        problem = self._problem
        best = problem.evaluated(self._menus[self._values.min(axis=1).argmax()])
        if np.count_nonzero(shares) > 1:
            parts = [(share, self._menus[i]) for i, share in enumerate(shares.tolist()) if share]
            with suppress(SolverError):
                mixture = problem.evaluated(mixed(problem, parts))
                best = best.or_better(mixture, problem.game)
        return best.under(self._bound, problem.game)


def _chances(weights: Floats) -> Floats:
    kept = np.where(weights > NOISE, weights, 0)
    return np.asarray(kept / kept.sum())

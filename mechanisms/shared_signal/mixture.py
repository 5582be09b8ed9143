"""The best scheme that can be mixed from given signals: concavification as a linear program."""

from collections.abc import Callable
from typing import Self

import numpy as np

from mechanisms.basics.arrays import NOISE, Floats, Ints
from mechanisms.basics.errors import MarginError, PrecisionError
from mechanisms.model.receivers.ties import TOLERANCE
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.numerics.lp import InfeasibleError, LinearProgram
from mechanisms.shared_signal.audience import gains_by_type

PROFIT = 1e-9
"""A column is worth adding when it beats the dual prices by this much."""
UNCOVERED = 1e-9
"""So much chance without a signal is no rounding: ten times the LP's tolerance."""
_AT_ONCE = 100
"""Columns between two solves. Prices then move, and most of the others stop being profitable."""


def covering(lp: LinearProgram, convexity: Ints, size: float) -> Floats:
    """Solve a program whose `convexity` rows send a signal in each state.

    Args:
        size: no variable exceeds it.

    Raises:
        MarginError: if weak duality proves that some state must be left without a signal.
    """
    try:
        return lp.solve()
    except InfeasibleError:
        lp.set_costs(np.arange(lp.column_count), 0.0)
        lp.add_columns(len(convexity), cost=-1.0, upper=1, entries=(convexity[:, None], 1.0))
        lp.solve()
    if lp.proven_bound(size) < -UNCOVERED:
        raise MarginError
    raise PrecisionError("rounding hides whether the margin can be met")


class Mixture:
    """maximize sum_j amount[j] gain[j]  such that  sum_j amount[j] signal[j, s] = 1.

    Few of the signals on offer are ever of use, so they enter only when they are profitable.
    """

    def __init__(
        self,
        states: int,
        gains: Callable[[Floats], Floats],
        first: Floats | None = None,
        totals: Floats | float = 1.0,
    ) -> None:
        """Start with the `first` signals, or with no and full information, at their `gains`.

        To mix posteriors in place of signals, give the prior as the `totals`.
        """
        self._lp = LinearProgram(presolve="off")
        self._rows = self._lp.add_empty_rows(states, lower=totals, upper=totals)
        self.signals = np.empty((0, states))
        if first is None:
            first = np.vstack([np.full(states, 1 / states), np.eye(states)])
        self._add(first, gains(first))

    @classmethod
    def of(cls, view: Viewpoint, weights: Floats) -> Self:
        """Make one for a receiver to whom a tie is enough, with these `[type]` weights."""
        return cls(len(view.prior), lambda signals: weights @ gains_by_type(view, signals))

    def offer(self, signals: Floats, gains: Floats, least: float = PROFIT) -> bool:
        """Re-optimize with these signals on offer. Return whether any was profitable."""
        waiting = np.ones(len(signals), bool)
        while True:
            profits = (gains - signals @ self.prices) * waiting
            best = np.flatnonzero(profits > least)
            if not len(best):
                return not waiting.all()
            best = best[np.argsort(-profits[best], kind="stable")[:_AT_ONCE]]
            waiting[best] = False
            self._add(signals[best], gains[best])

    def bound(self, profit: float) -> float:
        """The most that any scheme gains, if no signal beats `prices` by more than `profit`.

        Signals sum to 1, so the amounts of a scheme sum to the number of states.
        """
        return float(self.prices.sum() + len(self.prices) * max(0.0, profit))

    @property
    def gain(self) -> float:
        return float(self.prices.sum())

    def revalue(self, gains: Floats) -> None:
        """Re-optimize with other `gains` for its `signals`."""
        self._lp.set_costs(np.arange(len(gains)), gains)
        self._solve()

    @property
    def work(self) -> int:
        """The time that a solve takes, as so many multiplications."""
        return 10**6 + 10 * self.signals.size * len(self.prices)

    @property
    def used(self) -> np.ndarray:
        """`[signal]`: which of `signals` the scheme sends."""
        return self.amounts > NOISE

    @property
    def scheme(self) -> Floats:
        """`[state, signal]`. A tiny chance is kept, since it may be what makes a type act.

        The LP's chances sum to 1 only within its tolerance. Rescaling each state by more than
        rounding could break a tie, so whole signals are scaled down, and the rest is revealed.
        """
        sent = (self.signals * self.amounts[:, None])[self.used].T
        sums = sent.sum(axis=1)
        if np.ptp(sums) <= TOLERANCE / 100:
            return np.asarray(sent / sums[:, None])
        rests = np.diag(1 - sums / sums.max())
        return np.hstack([sent / sums.max(), rests[:, rests.any(axis=0)]])

    def _add(self, signals: Floats, gains: Floats) -> None:
        self._lp.add_columns(len(signals), cost=gains, entries=(self._rows, signals))
        self._solve()  # first, so that a solve that runs out of time leaves the last solution whole
        self.signals = np.vstack([self.signals, signals])

    def _solve(self) -> None:
        self.amounts = covering(self._lp, self._rows, size=len(self._rows))
        self.prices = self._lp.duals

"""Column generation for the game that has only some of the types.

The master program is a `Mixture`. Its prices go to the pricing problem, which is tried by local
search while that finds signals, and then solved by branch and bound, which also proves a bound.

Prices y are *valid* for some types if these gain at most y . x from every signal x. No scheme then
gains more from them than the sum of y.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import NOISE, Floats
from mechanisms.shared_signal import kernels
from mechanisms.shared_signal.audience import Types
from mechanisms.shared_signal.kernels import Program, RegionTables, empty_program
from mechanisms.shared_signal.mixture import PROFIT, Mixture
from mechanisms.shared_signal.planes import scaled

WORK_SLICE = 10**8
"""Multiplications between two looks at the clock: a twentieth of a second."""

_NO_PROFIT = 1e-13
"""Rounding in the prices. A branch that could earn no more is closed, and the bound pays for it."""
_MOST_SIGNALS = 200
"""In one call of a kernel, or handed to another subgame: twice what `Mixture` adds at once."""
_FEWEST_STARTS = 4
"""In a round of local search, however large the game."""
_START_WORK = 20
"""What local search costs from one start, roughly, for each state and entry of the gains."""
_CONCENTRATION = 0.4
"""Of the Dirichlet law of random signals. Below 1 they lie near faces, as optimal signals do."""
_PATIENCE = 0.1
"""Local search may waste this share of the last branch and bound's work, to save another."""


def _tables(types: Types) -> RegionTables:
    regions = types.regions
    return RegionTables(
        rows=np.ascontiguousarray(scaled(regions.rows)),
        row_counts=regions.rows.any(axis=3).sum(axis=2),
        playable=regions.playable,
        losses=np.ascontiguousarray(regions.view.losses.swapaxes(1, 2)),
        gains=np.ascontiguousarray(types.weighted_gains.swapaxes(1, 2)),
    )


def first_best_prices(types: Types) -> Floats:
    """`[type, state]`: valid prices for each type alone, as if it did what the sender likes."""
    playable = types.regions.playable[:, None]
    return np.asarray(np.where(playable, types.weighted_gains, -np.inf).max(axis=2))


class Pricing(NamedTuple):
    """A solved pricing problem."""

    most_profit: float
    """No signal beats the prices by more."""
    signals: Floats
    """`[signal, state]`: some that beat them, and last the best."""
    work: int


class Subgame:
    """The best scheme for some types.

    It tells `spend` of all its work, and that may raise an error to end it.
    """

    def __init__(
        self, types: Types, spend: Callable[[int], None], rng: np.random.Generator
    ) -> None:
        self.types = types
        self._tables = _tables(types)
        self._states = self._tables.gains.shape[2]
        self.mixture = Mixture(self._states, types.signal_gains)
        self._spend = spend
        self._rng = rng

    @property
    def signals(self) -> Floats:
        """Those in use, and the latest: a start for a subgame with nearly the same types."""
        every = self.mixture.signals
        return np.vstack([every[self.mixture.used], every[-_MOST_SIGNALS:]])

    def offer(self, signals: Floats) -> bool:
        """Add those that are profitable under the tie rule, and return whether any is."""
        signals = np.where(signals > NOISE, signals, 0)
        response_work = kernels.RESPONSE_WORK * self._tables.gains.size
        self._spend(self.mixture.work + len(signals) * response_work)
        gains = self.types.signal_gains(signals)
        return self.mixture.offer(signals, gains)

    def search_locally(self, patience: float) -> None:
        """Add signals by rounds of local search, until `patience` work in a row has found none."""
        fruitless_work = 0
        while fruitless_work <= patience:
            signals = self._random_starts()
            lp = self._empty_program()
            profits = kernels.local_search(self._tables, lp, self.mixture.prices, signals)
            work = int(lp.work[0])
            self._spend(work)
            profitable = signals[profits > PROFIT]
            improved = len(profitable) > 0 and self.offer(profitable)
            fruitless_work = 0 if improved else fruitless_work + work

    def valid_prices(
        self, tail_prices: Floats, tolerance: float, patience: float
    ) -> Iterator[Floats]:
        """Generate columns, and yield valid prices after each branch and bound.

        It ends once their sum is within `tolerance` of the scheme's gain, or no signal is added.

        Args:
            tail_prices: `[k, state]`, valid for the types from k on, with a last row of zeros.
            patience: for the first local search.
        """
        while True:
            self.search_locally(patience)
            prices = self.mixture.prices
            pricing = self.solve_pricing(prices, tail_prices)
            yield prices + pricing.most_profit
            improved = self.offer(pricing.signals)
            if not improved or pricing.most_profit * self._states <= tolerance:
                return
            patience = max(patience, _PATIENCE * pricing.work)

    def solve_pricing(self, prices: Floats, tail_prices: Floats) -> Pricing:
        """By branch and bound, a slice of work at a time."""
        tree = kernels.new_tree(self._tables, prices, tail_prices)
        lp = self._empty_program()
        found = np.empty((_MOST_SIGNALS, self._states))
        most_profit = _NO_PROFIT
        signals = []
        while tree.depth[0] >= 0:
            work_before = int(lp.work[0])
            most_profit, count = kernels.branch_and_bound(
                self._tables, tree, lp, most_profit, work_before + WORK_SLICE, found
            )
            signals.append(found[:count].copy())
            self._spend(int(lp.work[0]) - work_before)
        return Pricing(most_profit, np.vstack(signals), int(lp.work[0]))

    def _random_starts(self) -> Floats:
        """`[signal, state]`: signals in use, each moved towards a random one, mostly not far."""
        states = self._states
        work_each = _START_WORK * states * self._tables.gains.size
        count = int(np.clip(WORK_SLICE / work_each, _FEWEST_STARTS, _MOST_SIGNALS))
        in_use = self._rng.choice(self.mixture.signals[self.mixture.used], count)
        targets = self._rng.dirichlet(np.full(states, _CONCENTRATION), count)
        shares = self._rng.random((count, 1)) ** 2
        return np.asarray(in_use + shares * (targets - in_use))

    def _empty_program(self) -> Program:
        types, _, rows, states = self._tables.rows.shape
        return empty_program(states, most_rows=types * max(rows, 1))

"""Column generation with its pricing in rational arithmetic, for a game that floats cannot settle.

Thin beliefs leave the `Mixture` well scaled: its entries are chances, and the small ones hardly
count. They matter only to who acts on a signal. So floats mix the signals, and the signal that
best beats the prices is found with the rows of the best-response regions in whole numbers.

The search is a plain form of that in `russian_doll.py`. It fixes the types' actions one by one, and
bounds the *tail* of types that are left by the prices of their own game, solved before. Step 10 of
docs/theory/russian-doll.md proves the bound.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import Floats
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.progress import announce
from mechanisms.basics.settings import Settings
from mechanisms.model.games import rational_losses
from mechanisms.model.games.rational_losses import net_losses
from mechanisms.numerics.rational import Wholes
from mechanisms.numerics.rational_simplex import OutOfWorkError, RationalProgram
from mechanisms.shared_signal.audience import Types
from mechanisms.shared_signal.mixture import Mixture

_FINISHING = 0.5
"""Seconds past a time limit, to mix the signals that were found."""


def rational_columns(types: Types, settings: Settings) -> tuple[Floats, float]:
    """Find a `[state, signal]` scheme, and a bound on the gain of any."""
    types = types[np.argsort(-types.weights, kind="stable")]
    search = _RationalSearch(types, settings)
    with suppress(OutOfTimeError):
        try:
            for first in reversed(range(len(types))):
                announce("no_reporting", len(types) - first, len(types))
                search.solve_from(first)
        except OutOfWorkError:
            budgets.ran_out("nodes")
    with clock.extended(_FINISHING):
        whole = Mixture(search.states, types.signal_gains)
        whole.offer(search.signals, types.signal_gains(search.signals), search.precision)
    return whole.scheme, float(search.tail_prices[0].sum())


class _RationalSearch:
    """Russian doll search. `solve_from` is to be called for each tail, the shortest first.

    Attributes:
        tail_prices: `[first, state]`, with a last row of zeros. At all times, the types from
            `first` on gain at most prices . x from any signal x.
        signals: `[signal, state]`, all that were found.
        precision: a smaller profit is not sought, and the bound pays for it.
    """

    def __init__(self, types: Types, settings: Settings) -> None:
        self._types, view = types, types.regions.view
        self._budget = rational_losses.budget(settings)
        self._gains = types.weighted_gains
        self._rows: dict[tuple[int, int], list[Wholes]] = {}
        self._impossible: set[tuple[int, tuple[int, ...]]] = set()
        """A first type, and actions from it on that no signal brings about, whatever the prices."""
        self.states = states = len(view.prior)
        self.precision = rational_losses.precision(view) / states
        self.signals: Floats = np.empty((0, states))
        first_best = np.vstack([self._gains.max(axis=2), np.zeros(states)])
        self.tail_prices = first_best[::-1].cumsum(axis=0)[::-1]
        self._most_profit = self.precision
        """The greatest bound of a leaf so far, in the pricing problem in hand."""
        self._found: list[Floats] = []
        """The signals of its leaves."""

    def solve_from(self, first: int) -> None:
        """Solve the game of the types from `first` on, and lower `tail_prices` by its prices."""
        tail = self._types[first:]
        mixture = Mixture(self.states, tail.signal_gains)
        while True:
            # All are offered again, since one that was of no use may be at the new prices.
            mixture.offer(self.signals, tail.signal_gains(self.signals), self.precision)
            self._most_profit = self.precision
            self._found = []
            self._branch(first, (), -mixture.prices)
            change = mixture.prices + self._most_profit - self.tail_prices[first]
            if change.sum() < 0:
                # A longer tail's prices are this one's, plus the first best of its other types.
                self.tail_prices[: first + 1] += change
            known = {signal.tobytes() for signal in self.signals}
            new = np.array([signal for signal in self._found if signal.tobytes() not in known])
            if not len(new):
                return
            self.signals = np.vstack([self.signals, new])

    def _branch(self, first: int, actions: tuple[int, ...], profits: Floats) -> None:
        """Try each action of the next type, where those from `first` on play `actions`.

        `profits` is what these types gain in each state, less the prices. Afterwards no signal of
        this branch beats the prices by more than `_most_profit`.
        """
        kind = first + len(actions)
        for action in range(self._gains.shape[2]):
            fixed = (*actions, action)
            if (first, fixed) in self._impossible:
                continue
            child_profits = profits + self._gains[kind, :, action]
            with_tail = child_profits + self.tail_prices[kind + 1]
            program = RationalProgram(with_tail[None], self.precision / 2, self._budget)
            rows = [row for pair in enumerate(fixed, first) for row in self._region_rows(*pair)]
            # Signals with half the best profit are kept too, as they save later rounds.
            floor = max(self.precision, self._most_profit / 2)
            if not program.solve(partial(_broken_row, rows), floor):
                if program.bound == -np.inf:
                    self._impossible.add((first, fixed))
            elif kind + 1 < len(self._types):
                self._branch(first, fixed, child_profits)
            else:
                self._most_profit = max(self._most_profit, program.bound)
                self._found.append(program.point[0])

    def _region_rows(self, kind: int, action: int) -> list[Wholes]:
        """The action is allowed where row . x <= 0 for each of these."""
        if (kind, action) not in self._rows:
            rows = self._types.regions.rows[kind, action]
            self._rows[kind, action] = [net_losses(row) for row in rows if row.any()]
        return self._rows[kind, action]


def _broken_row(rows: list[Wholes], signal: Wholes) -> Wholes | None:
    """The last of `rows` that a `[1, state]` signal breaks, in that shape."""
    sent = np.flatnonzero(signal[0])
    return next((row[None] for row in reversed(rows) if row[sent] @ signal[0, sent] > 0), None)

"""No reporting for one receiver: Russian doll search (Verfaillie, Lemaître and Schiex, 1996).

The pricing problem of column generation is solved by fixing the types' actions one by one. To bound
a branch, that needs valid prices for the types not yet fixed, which are a *tail* of the list of
types. So the shortest tail is solved first, as a game of its own, and then ever longer ones: the
prices of each make the next one quick. The last tail is the whole game.

Valid prices for disjoint sets of types add up to valid prices for their union. So a search that is
cut short still has a bound. The proofs are in docs/theory/russian-doll.md.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import Floats
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.progress import announce
from mechanisms.basics.settings import Settings
from mechanisms.shared_signal.audience import Types
from mechanisms.shared_signal.subgame import WORK_SLICE, Subgame, first_best_prices

_NODE = 5e8
"""The work that one of `Settings.nodes` stands for: about a fifth of a second."""
_GROWTH = 0.15
"""Of a tail over the last. Smaller steps repeat work, and larger ones leave loose prices."""
_TAIL_TOLERANCE = 1e-3
"""By which a tail's prices may be too high, per unit of weight. Another round costs more."""
_COSTLY = 3e8
"""A tail that takes this much work may be the last, so the result so far is brought up to date."""

# Shares of the last tail's work. They are small, so that most of the budget is left to the tails.
_TAIL_PATIENCE = 1 / 30
"""What local search in the next tail may spend without finding a signal."""
_WHOLE_PATIENCE = 1 / 10
"""The same in the whole game, after a costly tail."""
_HEAD_EFFORT = 1 / 4
"""What then goes to bounding the *head*: the types before that tail."""


class _BudgetSpentError(Exception):
    """The budget is spent."""


class _Tail(NamedTuple):
    """What is known about the types from `first` on."""

    first: int
    prices: Floats
    """`[k, state]`: valid for the types from `first` + k on, with a last row of zeros."""
    signals: Floats
    """`[signal, state]`: good ones for these types."""
    work: float
    """What it took to solve them, given the shorter tails."""

    @property
    def bound(self) -> float:
        return float(self.prices[0].sum())


def russian_doll(types: Types, settings: Settings) -> tuple[Floats, float]:
    """Find a `[state, signal]` scheme, and a bound on the gain of any."""
    search = RussianDollSearch(types, settings)
    return search.run(), search.bound


class RussianDollSearch:
    """Each step is the same whatever `Settings.nodes` is, so more of them never do worse.

    Attributes:
        bound: on the gain of any scheme. It is valid at all times.
    """

    def __init__(self, types: Types, settings: Settings) -> None:
        self._types = types[np.argsort(-types.weights, kind="stable")]
        self._settings = settings
        self._rng = np.random.default_rng(settings.seed)
        self._work = 0.0
        self._work_limit = np.inf
        self.bound = float(first_best_prices(self._types).sum())
        self._whole = Subgame(self._types, self._spend, self._rng)

    def run(self) -> Floats:
        """The best scheme found, `[state, signal]`."""
        with suppress(OutOfTimeError):
            with suppress(_BudgetSpentError):
                self._start_budget(self._settings.searches * WORK_SLICE)
                self._whole.search_locally(patience=0)
            try:
                self._start_budget(self._settings.nodes * _NODE)
                self._solve_whole(self._solve_tails())
            except _BudgetSpentError:
                budgets.ran_out("nodes")
        return self._whole.mixture.scheme

    def _solve_tails(self) -> _Tail:
        """Solve ever longer tails, short of the whole game, and return the longest."""
        tail = _empty_tail(self._types)
        while _next_first(self._types, tail) > 0:
            tail = self._solve_next(self._types, tail)
            if tail.work > _COSTLY:
                self._update_result(tail)
                if self._work + tail.work > self._work_limit:
                    raise _BudgetSpentError  # the next tail would cost more, and be left unfinished
        return tail

    def _solve_whole(self, tail: _Tail) -> None:
        """Unlike a shorter tail, it is solved to optimality, and each round lowers the bound."""
        self._whole.offer(tail.signals)
        tail_prices = _extended_prices(self._types, tail, first=0)
        patience = _TAIL_PATIENCE * tail.work
        for prices in self._whole.valid_prices(tail_prices, tolerance=0, patience=patience):
            self.bound = min(self.bound, float(prices.sum()))

    def _solve_next(self, types: Types, tail: _Tail) -> _Tail:
        """Solve the next longer tail of `types`."""
        work_before = self._work
        first = _next_first(types, tail)
        subgame = Subgame(types[first:], self._spend, self._rng)
        subgame.offer(tail.signals)
        prices = _extended_prices(types, tail, first)
        tolerance = _TAIL_TOLERANCE * subgame.types.weights.sum()
        rounds = list(subgame.valid_prices(prices, tolerance, _TAIL_PATIENCE * tail.work))
        prices[0] = rounds[-1]
        return _Tail(first, prices, subgame.signals, self._work - work_before)

    def _update_result(self, tail: _Tail) -> None:
        """Try a tail's signals in the whole game, and add the other types' bound to its own."""
        self._whole.offer(tail.signals)
        self._whole.search_locally(_WHOLE_PATIENCE * tail.work)
        head = self._types[: tail.first]
        tail_length = len(self._types) - len(head)
        likely_groups = max(1, len(head) / tail_length)
        head_bound = self._bound_in_groups(head, _HEAD_EFFORT * tail.work / likely_groups)
        self.bound = min(self.bound, tail.bound + head_bound)

    def _bound_in_groups(self, types: Types, work_each: float) -> float:
        """Split off the longest tail that `work_each` solves, repeat, and add up the bounds."""
        total = 0.0
        while len(types):
            work_limit = self._work + work_each
            tail = self._solve_next(types, _empty_tail(types))
            while tail.first > 0 and self._work <= work_limit:
                tail = self._solve_next(types, tail)
            total += tail.bound
            types = types[: tail.first]
        return total

    def _start_budget(self, work_limit: float) -> None:
        self._work = 0.0
        self._work_limit = work_limit

    def _spend(self, work: int) -> None:
        self._work += work
        gap = (self.bound - self._whole.mixture.gain) * self._types.regions.view.sender_unit
        announce("no_reporting", self._work, self._work_limit, gap)
        clock.check()
        if self._work > self._work_limit:
            raise _BudgetSpentError


def _empty_tail(types: Types) -> _Tail:
    states = int(types.states.sum())
    return _Tail(len(types), np.zeros((1, states)), np.empty((0, states)), work=0.0)


def _next_first(types: Types, tail: _Tail) -> int:
    """Where the next longer tail starts."""
    added = max(1, int(_GROWTH * (len(types) - tail.first)))
    return max(0, tail.first - added)


def _extended_prices(types: Types, tail: _Tail, first: int) -> Floats:
    """`_Tail.prices` for the tail from `first` on, with first-best prices for each new type."""
    each = first_best_prices(types[first : tail.first])
    from_each_on = each[::-1].cumsum(axis=0)[::-1]
    return np.vstack([tail.prices[0] + from_each_on, tail.prices])

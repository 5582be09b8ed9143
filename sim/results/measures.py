"""What is measured in each round, and one arm's sums of it in one replication.

A new measure is an entry in `MEASURES`, and a field of that name in `summary.ArmResult`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mechanisms import MarkovGame
from mechanisms.basics import Floats, Ints, totals
from mechanisms.model.games.multi_game import AnyGame
from sim.engine.block import Block
from sim.engine.rules import stages

_EVEN_BINS = 400
"""About as many as a plot has pairs of pixels."""
SITUATION_BINS = 50
"""Few enough that the shares of the situations in each are steady."""
_MAX_REPORT_ENTRIES = 1_000_000
"""Past this, a table of who reported what costs more than the rounds, and is not kept."""


@dataclass(frozen=True)
class Measure:
    """A number that each round has, of which a run gives the mean.

    Attributes:
        of: gives it for a block, as `[round]` or `[receiver, round]`, or `None` if those rounds
            have none.
        reach: gives bounds on it in any one round of a game.
        per_price: how far a price of 1 can move each of those bounds.
        is_regret: whether it is taken from the comparator's, and reported as a total.
    """

    of: Callable[[Block], NDArray[Any] | None]
    reach: Callable[[AnyGame], tuple[float, float]] = lambda _: (0.0, 1.0)
    per_price: tuple[float, float] = (0, 0)
    is_regret: bool = False


def _truthful(block: Block) -> NDArray[Any] | None:
    return block.reports == block.types if block.menu.marginals[0].by_type else None


def _obedient(block: Block) -> NDArray[Any] | None:
    advises = all(menu.direct for menu in block.menu.marginals)
    if not advises:
        return None
    obeyed: NDArray[Any] = block.actions == block.signals
    return obeyed if block.payments is None else obeyed | block.walked


def _receiver_range(game: AnyGame) -> tuple[float, float]:
    least, most = receiver_spans(game)
    return np.nanmin(least), np.nanmax(most)


def receiver_spans(game: AnyGame) -> Floats:
    """Give the least and the most that a round pays each type, as `[2, receiver, type]`."""
    spans = np.full((2, len(game.type_counts), game.type_counts.max()), np.nan)
    for receiver, count in enumerate(game.type_counts):
        payoffs = np.array([stage.viewpoints[receiver].payoffs for stage in stages(game)])
        spans[:, receiver, :count] = payoffs.min(axis=(0, 2, 3)), payoffs.max(axis=(0, 2, 3))
    return spans


def _regret_range(game: AnyGame) -> tuple[float, float]:
    least, most = game.sender_limits
    return least - most, most - least


_REGRET = Measure(lambda block: block.expected, _regret_range, (-1, 1), is_regret=True)
MEASURES = {
    "mean": Measure(lambda block: block.sender_utility, lambda game: game.sender_range, (0, 1)),
    "receiver_mean": Measure(lambda block: block.receiver_utility, _receiver_range, (-1, 0)),
    "regret": _REGRET,
    "truthful_rate": Measure(_truthful),
    "obedience_rate": Measure(_obedient),
    "learning_regret": _REGRET,
}
ROW = {name: row for row, name in enumerate(MEASURES)}
"""Each measure's place in the arrays of sums."""


def even_ends(rounds: int, bins: int = _EVEN_BINS) -> Ints:
    """Cut the rounds into equal bins, and give the number played at the end of each."""
    return np.unique(np.linspace(0, rounds, bins + 1).round().astype(np.int64))[1:]


def checkpoints(rounds: int) -> Ints:
    """Give the round counts at which curves are kept: even on a linear axis, and on a log one."""
    geometric = np.geomspace(1, rounds, 100).round().astype(np.int64)
    return np.union1d(even_ends(rounds, 100), geometric)


@lru_cache(maxsize=1)
def bin_ends(rounds: int) -> Ints:
    """Give the ends of the bins that rounds are summed in. Both curves and windows end at some."""
    return np.union1d(even_ends(rounds), checkpoints(rounds))


def split(ends: Ints, block: Block) -> tuple[slice, Ints]:
    """Find the bins that a block touches, and where in the block each begins."""
    first, last = ends.searchsorted([block.start, block.start + len(block) - 1], "right")
    return slice(first, last + 1), np.append(0, ends[first:last] - block.start)


class Tally:
    """Sums over one arm's blocks, whose size does not grow with the rounds.

    Attributes:
        totals, counts: `[measure, bin]`, the sum of each measure and the rounds that had it.
        earned: `[receiver, type]`, the receivers' utility.
        reports: `[receiver, type, report]` counts. The last report stands for none, or not kept.
        actions: `[action]` counts.
        situations: `[situation, bin]` counts, in bins of their own. It is empty if there are none.
        asked: whether any menu had a reporting step.
        paid, dearest: the sum of the payments, and the highest price that was asked.
    """

    def __init__(self, game: AnyGame, ends: Ints) -> None:
        self._ends = ends
        self.totals: Floats = np.zeros((len(MEASURES), len(ends)))
        self.counts = np.zeros_like(self.totals)
        receivers, types = len(game.type_counts), game.type_counts.max()
        reports = types if receivers * types**2 <= _MAX_REPORT_ENTRIES else 0
        self.earned = np.zeros((receivers, types))
        self.reports = np.zeros((receivers, types, reports + 1), np.int64)
        self.actions = np.zeros(len(game.actions), np.int64)
        self.asked, self.paid, self.dearest = False, 0.0, 0.0
        self._situation_ends = even_ends(ends[-1], SITUATION_BINS)
        situations = len(game.situations) if isinstance(game, MarkovGame) else 0
        self.situations = np.zeros((situations, len(self._situation_ends)), np.int64)

    def __call__(self, block: Block) -> None:
        bins, starts = split(self._ends, block)
        sizes = np.append(starts[1:], len(block)) - starts
        for row, measure in enumerate(MEASURES.values()):
            values = measure.of(block)
            if values is not None:
                self.totals[row, bins] += _binned(values, starts, sizes)
                self.counts[row, bins] += sizes
        self._count_choices(block)
        menu, payments = block.menu.marginals[0], block.payments
        self.asked |= menu.offered.reporting
        if menu.prices is not None and payments is not None:
            self.paid += float(payments.sum())
            self.dearest = max(self.dearest, float(menu.prices.max()))
        if block.situation is not None:
            bins, starts = split(self._situation_ends, block)
            for place, visits in enumerate(np.split(block.situation, starts[1:]), bins.start):
                self.situations[:, place] += np.bincount(visits, minlength=len(self.situations))

    def _count_choices(self, block: Block) -> None:
        receivers, types, reports = self.reports.shape
        who = block.types if receivers == 1 else block.types + types * np.arange(receivers)[:, None]
        earned = totals(who.ravel(), block.receiver_utility.ravel(), self.earned.size)
        self.earned += earned.reshape(receivers, types)
        said = block.reports if block.menu.marginals[0].by_type and reports > 1 else reports - 1
        counts = np.bincount((who * reports + said).ravel(), minlength=self.reports.size)
        self.reports += counts.reshape(self.reports.shape)
        if len(self.actions) == 2:  # ten times as quick as `bincount`
            acting = np.count_nonzero(block.actions)
            self.actions += block.actions.size - acting, acting
        else:
            self.actions += np.bincount(block.actions[0], minlength=len(self.actions))


def _binned(values: NDArray[Any], starts: Ints, sizes: Ints) -> NDArray[Any]:
    """Sum the rounds of each bin, averaged over the receivers."""
    if values.dtype == bool and values.all():  # the usual case, and far quicker to find
        return sizes
    by_round = values.mean(axis=0) if values.ndim == 2 and len(values) > 1 else values.ravel()
    return np.add.reduceat(by_round, starts, dtype=float)

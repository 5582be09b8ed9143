"""Running totals of one arm in one replication. Their size does not grow with the rounds."""

import numpy as np

from mechanisms.basics import Ints, totals
from mechanisms.playing import AnyGame
from sim.engine.block import Block

_MAX_REPORT_CELLS = 1_000_000
"""Past this, a table of who reported what costs more than the rounds, and is not kept."""


def checkpoints(rounds: int) -> Ints:
    """The round counts at which curves are kept: even on a linear axis, and on a log one."""
    marks = np.concatenate([np.linspace(1, rounds, 151), np.geomspace(1, rounds, 100)])
    return np.unique(np.append(marks.round().astype(np.int64), rounds))


class Segments:
    """Splits blocks at the checkpoints."""

    def __init__(self, marks: Ints) -> None:
        self.marks = marks

    def split(self, block: Block) -> tuple[slice, Ints]:
        """The segments that the block touches, and where in the block each begins."""
        first, last = self.marks.searchsorted([block.start, block.start + len(block) - 1], "right")
        return slice(first, last + 1), np.append(0, self.marks[first:last] - block.start)


class Tally(Segments):
    """Sums by segment of rounds, and by receiver and type.

    The sender's utility is summed as its distance from that of the first round, so that its
    variance is accurate whatever its size.
    """

    def __init__(self, game: AnyGame, marks: Ints) -> None:
        super().__init__(marks)
        self.origin = np.nan
        self.distance, self.squares, self.expected = np.zeros((3, len(marks)))
        receivers, widest = len(game.type_names), max(map(len, game.type_names))
        self.earned = np.zeros((receivers, widest))
        reports = widest if receivers * widest**2 <= _MAX_REPORT_CELLS else 0
        self.reports = np.zeros((receivers, widest, reports + 1), np.int64)
        """`[receiver, type, report]` counts. The last report stands for none, or not kept."""
        self.truthful, self.obedient = np.zeros((2, 2), np.int64)
        """How often it happened, and how often it could have."""

    def __call__(self, block: Block) -> None:
        segments, starts = self.split(block)
        if block.start == 0:
            self.origin = block.sender_utility[0]
        distance = block.sender_utility - self.origin
        self.distance[segments] += np.add.reduceat(distance, starts)
        self.squares[segments] += np.add.reduceat(np.square(distance, out=distance), starts)
        self.expected[segments] += np.add.reduceat(block.expected, starts)
        receivers, widest, width = self.reports.shape
        who = (
            block.types if receivers == 1 else block.types + widest * np.arange(receivers)[:, None]
        )
        earned = totals(who.ravel(), block.receiver_utility.ravel(), self.earned.size)
        self.earned += earned.reshape(receivers, widest)
        said = block.reports if block.menu.reporting and width > 1 else width - 1
        counts = np.bincount((who * width + said).ravel(), minlength=self.reports.size)
        self.reports += counts.reshape(self.reports.shape)
        if block.menu.reporting:
            self.truthful += _matches(block.reports, block.types)
        if all(menu.direct for menu in block.menu.marginals):
            self.obedient += _matches(block.actions, block.signals)


def _matches(first: Ints, second: Ints) -> Ints:
    return np.array([np.count_nonzero(first == second), first.size])

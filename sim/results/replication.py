"""One replication of every arm: the unit of work that a worker gets."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from mechanisms import Settings
from mechanisms.basics import Floats, Ints, Listener, listening
from mechanisms.playing import Play, Profiles
from sim.engine.arms import ReadyArm
from sim.engine.block import Batcher, Block
from sim.engine.protocol import Engine, Rules
from sim.engine.streams import Streams
from sim.results.comparator import Comparator, Hindsight, KnownMenu
from sim.results.log import Log
from sim.results.tally import Tally, checkpoints

_COUNTED_TOGETHER = 2_048
"""Rounds x receivers that share the fixed cost of a tally."""
_ROW_GROUP = 65_536
"""Rows that Parquet compresses well, in a few megabytes of memory."""


@dataclass(frozen=True)
class Outcome:
    """One arm's totals, its regret at each checkpoint, and how much more the last may be.

    The first arm also has the types that came, if its comparator counted them.
    """

    tally: Tally
    regret: Floats
    regret_gap: float
    came: Profiles | None


@dataclass(frozen=True)
class Experiment:
    """`optimum` is the comparator and its gap per round, or `None` to find it in hindsight."""

    rules: Rules
    arms: Sequence[ReadyArm]
    seed: int
    settings: Settings
    optimum: tuple[Play, float] | None
    log_folder: Path | None

    def replicate(self, replication: int, listener: Listener | None = None) -> list[Outcome]:
        rules, marks = self.rules, checkpoints(self.rules.rounds)
        log = Log(self.log_folder, rules.game, replication) if self.log_folder else None
        outcomes: list[Outcome] = []
        try:
            for arm in self.arms:
                tally = Tally(rules.game, marks)
                readers: list[Callable[[Block], None]] = [tally]
                if not outcomes or rules.population.adaptive:
                    comparator = self._comparator(marks)
                    readers.append(comparator)
                writer = Batcher([partial(log.write, arm.name)] if log else [], _ROW_GROUP)
                batcher = Batcher([*readers, writer] if log else readers, _COUNTED_TOGETHER)
                before = (replication * len(self.arms) + len(outcomes)) * rules.rounds
                record = partial(_record, batcher, listener, before) if listener else batcher
                with listening(None):
                    Engine(
                        rules, arm.sender, arm.receiver, Streams(self.seed, replication), record
                    ).run()
                    batcher.flush()
                    writer.flush()
                regret = comparator.totals - tally.expected.cumsum()
                rounding = 1e-14 * np.abs(comparator.totals)
                regret[np.abs(regret) <= rounding] = 0
                outcomes.append(
                    Outcome(tally, regret, comparator.gap, None if outcomes else comparator.came)
                )
        finally:
            if log:
                log.close()
        return outcomes

    def attempt(self, replication: int) -> list[Outcome] | str:
        """For a worker: an error comes back as its traceback, since many cannot be unpickled."""
        try:
            return self.replicate(replication)
        except Exception:
            return traceback.format_exc()

    def _comparator(self, marks: Ints) -> Comparator:
        if self.optimum is None:
            return Hindsight(self.rules.game, marks, self.settings)
        return KnownMenu(self.optimum[0], marks, self.optimum[1])


def _record(batcher: Batcher, listener: Listener, before: int, block: Block) -> None:
    batcher(block)
    listener("rounds", before + block.start + len(block), None, None)

"""One replication of every arm: the unit of work that a worker gets."""

import json
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import cast

import numpy as np

from agents.fixed import Fixed
from mechanisms import Settings
from mechanisms.basics import Floats, Ints, Listener, listening
from mechanisms.planning import BestSchemes, best_schemes
from mechanisms.playing import AnyMenu, menu_data
from sim.engine.arms import ReadyArm
from sim.engine.block import Batcher, Block
from sim.engine.protocol import Engine, Rules
from sim.engine.streams import Streams
from sim.engine.watching import Watch
from sim.results.comparator import Comparator, Earned, Hindsight, KnownMenu, Optima
from sim.results.log import Log
from sim.results.menus import history
from sim.results.tally import Tally, checkpoints
from sim.store.outcomes import Outcome, asked

_COUNTED_TOGETHER = 2_048
"""Rounds x receivers that share the fixed cost of a tally."""
_ROW_GROUP = 65_536
"""Rows that Parquet compresses well, in a few megabytes of memory."""


@dataclass(frozen=True)
class Experiment:
    """`optimum` has the comparators, or is `None` to find them in hindsight."""

    rules: Rules
    arms: Sequence[ReadyArm]
    seed: int
    settings: Settings
    optimum: Optima | None

    def replicate(
        self, replication: int, logs: Path | None = None, listener: Listener | None = None
    ) -> list[Outcome]:
        """Play every arm, and log the rounds if there is a folder for `logs`."""
        marks, outcomes = checkpoints(self.rules.rounds), []
        log = Log(logs, self.rules.game, replication) if logs else None
        comparators: list[Comparator] = []
        known_scheme = self._known_scheme(marks)
        with listening(None), closing(log) if log else nullcontext():
            for index, arm in enumerate(self.arms):
                tally, watch = Tally(self.rules.game, marks), Watch([] if replication else marks)
                readers: list[Callable[[Block], None]] = [tally]
                if not index or self.rules.population.adaptive:
                    readers.append(comparator := self._comparator(marks))
                if not index and known_scheme is not None:
                    readers.append(known_scheme)
                comparators.append(comparator)
                writer = Batcher([partial(log.write, arm.name)] if log else [], _ROW_GROUP)
                batcher = Batcher([*readers, writer] if log else readers, _COUNTED_TOGETHER)
                before = (replication * len(self.arms) + index) * self.rules.rounds
                record = partial(_record, batcher, listener, before) if listener else batcher
                streams = Streams(self.seed, replication)
                Engine(self.rules, arm.sender, arm.receiver, streams, record, watch).run()
                batcher.flush()
                writer.flush()
                outcomes.append(
                    self._outcome(
                        tally,
                        comparator,
                        watch,
                        first=not index,
                        learns=type(arm.sender) is not Fixed,
                    )
                )
            for outcome, comparator in zip(outcomes, comparators, strict=True):
                if not asked(outcome):
                    scheme = self._best_scheme(comparator, known_scheme, outcomes)
                    outcome |= _learning_regret(scheme, outcome["expected"])
        return outcomes

    def _outcome(
        self, tally: Tally, comparator: Comparator, watch: Watch, *, first: bool, learns: bool
    ) -> Outcome:
        traces = np.frombuffer(json.dumps(watch.traces).encode(), np.uint8)
        outcome = tally.arrays() | {
            "regret": _regret(comparator.totals, tally.expected),
            "gap": np.array(comparator.gap),
            "traces": traces,
        }
        if first and (came := comparator.came) is not None:
            outcome |= {"came_types": came.types, "came_weights": came.weights}
        menus = history(self.rules.game, watch.menus) if watch.menus else {}
        if watch.menus and learns:
            last = json.dumps(menu_data(self.rules.game, watch.menus[-1][1]))
            outcome["last_menu"] = np.frombuffer(last.encode(), np.uint8)
        return outcome | {f"menu_{name}": column for name, column in menus.items()}

    def _comparator(self, marks: Ints) -> Comparator:
        if self.optimum is None:
            return Hindsight(self.rules.game, marks, self.settings, self._schemes)
        return KnownMenu(self.optimum.menu, marks, self.optimum.menu_gap)

    @cached_property
    def _schemes(self) -> BestSchemes | None:
        """All replications share it, so that a game's vertices are listed once."""
        if not any(map(may_not_ask, self.arms)):
            return None
        return best_schemes(self.rules.game, self.settings)

    def _known_scheme(self, marks: Ints) -> KnownMenu | None:
        optimum = self.optimum
        if optimum is None or optimum.scheme is None or optimum.scheme_arm is not None:
            return None
        return KnownMenu(optimum.scheme, marks, optimum.scheme_gap)

    def _best_scheme(
        self, comparator: Comparator, known: KnownMenu | None, outcomes: Sequence[Outcome]
    ) -> Earned | None:
        """What it earned from the types that `comparator` saw."""
        if self.optimum is None or self.optimum.scheme_arm is None:
            return comparator.best_scheme() if known is None else Earned(known.totals, known.gap)
        place = [arm.name for arm in self.arms].index(self.optimum.scheme_arm)
        gap = self.optimum.scheme_gap * self.rules.rounds
        return Earned(outcomes[place]["expected"].cumsum(), gap)


def may_not_ask(arm: ReadyArm) -> bool:
    """Whether it may play with no reporting step. A learner's menus are not known beforehand."""
    return not (type(arm.sender) is Fixed and cast(AnyMenu, arm.sender.menu).reporting)


def _regret(totals: Floats, expected: Floats) -> Floats:
    """From a comparator's running totals, and an arm's expected utility by segment."""
    regret: Floats = totals - expected.cumsum()
    regret[np.abs(regret) <= 1e-14 * np.abs(totals)] = 0  # rounding
    return regret


def _learning_regret(scheme: Earned | None, expected: Floats) -> Outcome:
    if scheme is None:
        return {}
    return {"scheme_regret": _regret(scheme.totals, expected), "scheme_gap": np.array(scheme.gap)}


def played_totals(rules: Rules, arm: ReadyArm, streams: Streams) -> Outcome:
    """The tally of one arm in one replication, with no comparator and no log."""
    tally = Tally(rules.game, checkpoints(rules.rounds))
    batcher = Batcher([tally], _COUNTED_TOGETHER)
    with listening(None):
        Engine(rules, arm.sender, arm.receiver, streams, batcher).run()
    batcher.flush()
    return tally.arrays()


def _record(batcher: Batcher, listener: Listener, before: int, block: Block) -> None:
    batcher(block)
    listener("rounds", before + block.start + len(block), None, None)

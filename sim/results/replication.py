"""One replication of every arm: the unit of work that a worker gets."""

import json
from collections.abc import Callable, Sequence
from contextlib import closing
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from agents import Fixed
from mechanisms import Benchmarks, InputError, Menu
from mechanisms.basics import Floats, Listener, listening
from mechanisms.basics.stopwatch import stopwatch
from mechanisms.model.games.menu_records import menu_data
from sim.engine.arms import ReadyArm
from sim.engine.block import Batcher, Block
from sim.engine.playing import play
from sim.engine.rules import Rules
from sim.engine.streams import Streams
from sim.engine.watching import Watch
from sim.results.comparator import Comparator, choose_comparator
from sim.results.log import LogWriter
from sim.results.measures import ROW, Tally, bin_ends, checkpoints
from sim.results.menus import history

Outcome: TypeAlias = dict[str, NDArray[Any]]
"""One arm in one replication, as arrays alone, so that it is saved without pickling.

It has the arrays of `Tally`, with `totals` and `counts` as running sums; the `gaps` by which its
two regrets may be more; its `seconds`; and its `traces` as JSON. The first arm has `came_types` and
`came_weights` if its comparator counted them. The first replication has the columns of the menus'
`history`, after "menu_", and a learner's `last_menu` as JSON. With prices, `payments` has the mean
payment and the highest price.
"""

Reader: TypeAlias = Callable[[Block], None]

_COUNTED_TOGETHER = 2_048
"""Rounds x receivers that share the fixed cost of a tally."""
_ROW_GROUP = 65_536
"""Rows that Parquet compresses well, in a few megabytes of memory."""
_ROUNDING = 1e-14
"""A regret below this share of the comparator's total is none."""


@dataclass(frozen=True)
class Experiment:
    """All that a worker needs to play any replication."""

    rules: Rules
    arms: Sequence[ReadyArm]
    seed: int
    comparator: Comparator
    has_prices: bool = False
    """Whether the benchmarks or some fixed menu has them, so that all arms log their payments."""

    @classmethod
    def of(cls, benchmarks: Benchmarks, rules: Rules, arms: Sequence[ReadyArm], seed: int) -> Self:
        menus = [arm.sender.menu for arm in arms if type(arm.sender) is Fixed]
        charges = any(isinstance(menu, Menu) and menu.prices is not None for menu in menus)
        comparator = choose_comparator(benchmarks, rules, arms)
        return cls(rules, arms, seed, comparator, charges or benchmarks.design.prices)

    def replicate(
        self, replication: int, log_folder: Path | None = None, listener: Listener | None = None
    ) -> list[Outcome]:
        """Play every arm, log its rounds if there is a folder, and tell the listener of them."""
        rules, played = self.rules, list[tuple[Outcome, Comparator, bool]]()
        log = LogWriter(log_folder, rules.game, replication, payments=self.has_prices)
        with listening(None), closing(log):
            for index, arm in enumerate(self.arms):
                readers: list[Reader] = []
                if index == 0 or rules.population.adaptive:  # or else all meet the same types
                    comparator = copy(self.comparator)
                    comparator.start()
                    readers.append(comparator)
                writer = Batcher([partial(log.write, arm.name)], _ROW_GROUP)
                if log_folder:
                    readers.append(writer)
                before = (replication * len(self.arms) + index) * rules.rounds
                progress = listener and partial(_tell, listener, before)
                outcome, asked = self._play(arm, replication, readers, progress)
                writer.flush()
                comparator.note(arm, outcome["totals"][ROW["regret"]])
                came = comparator.came() if index == 0 else None
                if came is not None:
                    outcome |= {"came_types": came.types, "came_weights": came.weights}
                played.append((outcome, comparator, asked))
            for outcome, comparator, asked in played:
                outcome["gaps"] = _take_regrets(outcome, comparator, rules, asked)
        return [outcome for outcome, _, _ in played]

    def _play(
        self, arm: ReadyArm, replication: int, readers: Sequence[Reader], progress: Reader | None
    ) -> tuple[Outcome, bool]:
        """Give the arm's outcome, and whether it asked for reports."""
        game, rounds = self.rules.game, self.rules.rounds
        tally = Tally(game, bin_ends(rounds))
        keeps_menus = replication == 0 and arm.long_run is None
        watch = Watch(checkpoints(rounds) if keeps_menus else [])
        rules = replace(self.rules, views=arm.long_run.views) if arm.long_run else self.rules

        def score(block: Block) -> None:
            with stopwatch.paused():  # it is no part of the arm's time
                if not self.has_prices and block.payments is not None:
                    raise InputError(
                        f"arm {arm.name!r}: offers prices, which the run's benchmarks lack; "
                        "simulate Benchmarks(game, prices=True), or set solver.prices"
                    )
                tally(block)
                for reader in readers:
                    reader(block)

        batcher = Batcher([score], _COUNTED_TOGETHER)

        def record(block: Block) -> None:
            batcher(block)
            if progress:
                progress(block)

        start, streams = stopwatch.seconds(), Streams(self.seed, replication)
        play(rules, arm.sender, arm.receiver, streams, record, watch)
        batcher.flush()
        outcome = {
            "seconds": np.array(stopwatch.seconds() - start),
            "totals": tally.totals.cumsum(axis=1),
            "counts": tally.counts.cumsum(axis=1),
            "earned": tally.earned,
            "reports": tally.reports,
            "actions": tally.actions,
            "situations": tally.situations,
            "traces": _encoded(watch.traces),
        }
        if self.has_prices:
            outcome["payments"] = np.array([tally.paid / rounds, tally.dearest])
        if watch.menus:
            outcome |= {f"menu_{name}": cells for name, cells in history(game, watch.menus).items()}
            if type(arm.sender) is not Fixed:
                outcome["last_menu"] = _encoded(menu_data(game, watch.menus[-1][1]))
        return outcome, tally.asked


def _take_regrets(outcome: Outcome, comparator: Comparator, rules: Rules, asked: bool) -> Floats:
    """Turn the rows of expected utility into regrets, and give the gaps of their comparators."""
    regimes = {"regret": "menu", "learning_regret": "menu" if asked else "no_reporting"}
    gaps = []
    for measure, regime in regimes.items():
        earned = comparator.earned(regime)
        regret = earned.totals - outcome["totals"][ROW[measure]]
        # An arm may seem to beat an optimum by as much as the solver's tolerance.
        slack = rules.game.tolerance(earned.totals[-1] / rules.rounds) * bin_ends(rules.rounds)
        regret[(-slack <= regret) & (regret <= _ROUNDING * np.abs(earned.totals))] = 0
        outcome["totals"][ROW[measure]] = regret
        gaps.append(earned.gap)
    return np.array(gaps)


def _encoded(data: object) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(data).encode(), np.uint8)


def _tell(listener: Listener, before: int, block: Block) -> None:
    listener("rounds", before + block.start + len(block), None, None)

"""Play the replications that are missing, and save each one as it finishes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from mechanisms import InputError
from mechanisms.basics import announce, current_listener
from mechanisms.basics.files import write_whole
from sim.results.log import expected_rows
from sim.results.replication import Experiment, Outcome
from sim.store.folder import Scratch
from sim.store.outcomes import load_outcomes, save_outcomes
from sim.store.resume import require_repeated
from sim.store.staging import RunFolder
from sim.workers import Workers


def play(
    experiment: Experiment,
    count: int,
    add: Callable[[list[Outcome]], None],
    pool: Workers,
    logs: Path | None,
    stage: RunFolder | None,
) -> None:
    """Hand the outcomes of `count` replications to `add` in their order, and log them in `logs`."""
    if stage:
        _take_over(stage, experiment, count, pool, log=logs is not None)
    done = stage.done if stage else {}
    missing = [index for index in range(count) if index not in done]
    rounds = len(experiment.arms) * experiment.rules.rounds
    ready: dict[int, list[Outcome]] = {}
    added = 0

    def hand_over() -> None:
        nonlocal added
        while added in ready or added in done:
            add(ready.pop(added) if added in ready else load_outcomes(done[added]))
            added += 1
        announce("rounds", (added + len(ready)) * rounds, count * rounds)

    def keep(index: int, delivery: tuple[list[Outcome], dict[str, bytes]]) -> None:
        ready[index], files = delivery
        if logs:
            for name, data in files.items():
                write_whole(logs / name, data)
        if stage:
            save_outcomes(stage.path, index, ready[index])
        hand_over()

    hand_over()
    pool.each(partial(_replicate, experiment, logs, pool.executor is not None), missing, keep)


def _take_over(
    stage: RunFolder, experiment: Experiment, count: int, pool: Workers, *, log: bool
) -> None:
    """Check that the experiment gives what a folder has saved, and get that ready for the rest."""
    kept = max(max(stage.done, default=0) + 1, stage.summarized)
    if kept > count:
        raise InputError(
            f"replications: is {count}, but {stage.folder} has {kept}; give at least that"
        )

    def check(index: int, again: list[Outcome]) -> None:
        saved = _plain(experiment, load_outcomes(stage.done[index]))
        require_repeated(stage.folder, f"replication {index}", saved, _plain(experiment, again))

    announce("checking")
    pool.each(experiment.replicate, stage.to_repeat, check)
    rules = experiment.rules
    stage.begin(expected_rows(rules.game, rules.rounds * len(experiment.arms)) if log else {})


def _plain(experiment: Experiment, outcomes: list[Outcome]) -> dict[str, Any]:
    return {
        f"arm {arm.name!r}": {name: array.tolist() for name, array in outcome.items()}
        for arm, outcome in zip(experiment.arms, outcomes, strict=False)
    }


def _replicate(
    experiment: Experiment, logs: Path | None, apart: bool, index: int
) -> tuple[list[Outcome], dict[str, bytes]]:
    """A worker that is `apart` has no shared disk, and sends the files of its log back."""
    scratch = Scratch() if apart and logs else None
    outcomes = experiment.replicate(index, scratch.path if scratch else logs, current_listener())
    return outcomes, scratch.files() if scratch else {}

"""Run an experiment: solve, play every arm in every replication, and gather the results."""

import platform
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from copy import deepcopy
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path

import numpy as np

from agents import Iid, Population, Replay, Sender, boundary
from mechanisms import Benchmarks, Game, InputError, MultiGame
from mechanisms.basics import checks, displayed, under
from mechanisms.playing import AnyGame
from sim.engine.arms import Arm, checked_arms, prepare
from sim.engine.protocol import Rules
from sim.engine.workers import checked_workers
from sim.results.folder import Scratch, located
from sim.results.gathering import Results
from sim.results.identity import digest
from sim.results.playing import play
from sim.results.replication import Experiment
from sim.results.staging import staged
from sim.run import FORMAT, Run, drawing, save

MAX_ROUNDS = 10**10
MAX_REPLICATIONS = 10_000
MAX_DELAY = 10**6
MAX_LOG_ROWS = 10**10

_BLOCK_ROUNDS = 1 << 15
"""A block's arrays then fit in the processor's cache."""
_BLOCK_CELLS = 1 << 19
"""Rounds x receivers: 4 MB an array."""
_LIBRARIES = "menusim", "numpy", "scipy", "highspy", "simpy", "pandas", "pyarrow", "matplotlib"


def default_rounds(game: AnyGame, population: Population | None) -> int:
    if isinstance(population, Replay):
        return population.length
    return 1_000 if game.many else 10_000


def simulate(
    game: AnyGame | Benchmarks,
    arms: Sequence[Arm | str] | None = None,
    *,
    population: Population | None = None,
    rounds: int | None = None,
    replications: int = 10,
    seed: int = 0,
    delay: int = 0,
    workers: int = 1,
    out: str | PathLike[str] | None = None,
    log: bool | None = None,
    pdf: bool = False,
    log_axes: bool = False,
    name: str = "",
    description: str = "",
    block: int | None = None,
    attachments: Mapping[str, str] | None = None,
    resume: bool = False,
    executor: Executor | None = None,
) -> Run:
    """Play the game round after round, and compare each arm with theory.

    Args:
        game: or its `Benchmarks`, to choose how they are solved or to solve them only once.
        arms: by default `menu`, `no_reporting`, `full_information` and `no_information`.
        population: by default, types are drawn afresh from the game's distribution.
        rounds: of each replication. By default 10,000; 1,000 for many receivers; a whole replay.
        delay: rounds that pass before the sender sees a round's outcome.
        workers: processes that share the replications. The results do not depend on it.
        out: a new or empty folder for the summary, log, plots and report.
        log: whether to keep every round. By default, only if there is an `out`.
        pdf: save the plots as PDF too.
        log_axes: save the plots over rounds with logarithmic axes.
        block: the most rounds that one message carries. The log does not depend on it.
        attachments: more text files for `out`, by name.
        resume: keep the finished replications of the same experiment in `out`, and play the rest.
        executor: any `concurrent.futures` executor, instead of `workers`. It needs no shared disk.
    """
    benchmarks = game if isinstance(game, Benchmarks) else Benchmarks(_game(game))
    named, log = checked_arms(arms), out is not None if log is None else log
    rules = _rules(benchmarks.game, population or Iid(), rounds, delay, block)
    replications = checks.whole("replications", replications, most=MAX_REPLICATIONS)
    seed = checks.whole("seed", seed, least=0)
    checked_workers(workers, executor)
    if resume and out is None:
        raise InputError("resume: needs the folder of the run; give `out`")
    _check(rules, named, replications if log else 0)

    identity = {} if out is None else _identity(benchmarks, rules, named, seed, log)
    scratch = Scratch() if log and out is None else None
    with (
        displayed(),
        nullcontext() if out is None else staged(located(out), identity, resume=resume) as stage,
    ):
        folder = stage.path if stage else scratch.path if scratch else None
        experiment, results = _solve(benchmarks, rules, named, seed, folder, log)
        if stage:
            menus = [arm.planned and arm.planned.menu for arm in experiment.arms]
            stage.mark(identity | {"the menus that the solver found": digest(menus)}, replications)
        play(experiment, replications, stage.done if stage else {}, results.add, workers, executor)
        about = {"format": FORMAT, "name": name, "description": description}
        summary = about | results.summary() | {"versions": versions()}
        run = Run(summary, results.details(), results.tables(), scratch or out, results.setting())
        if stage:
            save(run, stage.path, attachments or {})
    if run.folder is not None:
        with drawing(run.folder):
            run.report(pdf=pdf or (run.folder / "utility.pdf").exists(), log_axes=log_axes)
    return run


def versions() -> dict[str, str | None]:
    return dict(_versions())


def _identity(
    benchmarks: Benchmarks, rules: Rules, arms: Sequence[Arm], seed: int, log: bool
) -> dict[str, str]:
    """All that a replication depends on, in parts that a refusal can name."""
    parts = {
        "game": benchmarks.game,
        "solver": (benchmarks.settings, benchmarks.methods),
        "arms": arms,
        "population": rules.population,
        "rounds": rules.rounds,
        "delay": rules.delay,
        "seed": seed,
        "log": bool(log),
    }
    return {name: digest(part) for name, part in parts.items()}


@cache
def _versions() -> dict[str, str | None]:
    found: dict[str, str | None] = {"python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            found[library] = version(library)
        except PackageNotFoundError:
            found[library] = None
    return found


def _game(game: object) -> AnyGame:
    if not isinstance(game, Game | MultiGame):
        raise InputError(f"game: is a {type(game).__name__}; give a Game or a MultiGame")
    return game


def _rules(
    game: AnyGame, population: Population, rounds: int | None, delay: int, block: int | None
) -> Rules:
    if not isinstance(population, Population):
        raise InputError("population: give an instance of a Population")
    population = population.looked_up(game) if isinstance(population, Replay) else population
    rounds = default_rounds(game, population) if rounds is None else rounds
    rounds = checks.whole("rounds", rounds, most=MAX_ROUNDS)
    if isinstance(population, Replay):
        population.require(rounds)
    if block is None:
        block = min(_BLOCK_ROUNDS, _BLOCK_CELLS // len(game.viewpoints))
    delay = checks.whole("delay", delay, least=0, most=MAX_DELAY)
    return Rules(game, population, rounds, delay, checks.whole("block", block))


def _check(rules: Rules, arms: Sequence[Arm], logged_replications: int) -> None:
    """A log that is too long, or an agent that does not suit, is refused before any solve."""
    if rules.rounds * logged_replications * len(arms) * len(rules.game.viewpoints) > MAX_LOG_ROWS:
        raise InputError(
            f"rounds: the log would be over {MAX_LOG_ROWS:,} rows; run fewer, or with no log"
        )
    rng = np.random.default_rng(0)
    boundary.started(deepcopy(rules.population), rules.game, rng)
    for arm in arms:
        if isinstance(arm.sender, Sender):
            with under(f"arm {arm.name!r}: "):
                boundary.started(deepcopy(arm.sender), rules.game.without_distribution(), rng)


def _solve(
    benchmarks: Benchmarks,
    rules: Rules,
    arms: Sequence[Arm],
    seed: int,
    folder: Path | None,
    log: bool,
) -> tuple[Experiment, Results]:
    """All offline solving comes before any playing."""
    benchmarks.to_dict()
    drawn = rules.population.actual(rules.game) if type(rules.population) is Iid else None
    ready, actual, optimum = [prepare(arm, benchmarks, drawn) for arm in arms], None, None
    if drawn is not None:
        (actual := benchmarks.of(drawn)).to_dict()
        optimum = drawn.play(actual["menu"].menu), actual["menu"].gap
    experiment = Experiment(rules, ready, seed, benchmarks.settings, optimum, folder, log)
    return experiment, Results(experiment, benchmarks, actual)

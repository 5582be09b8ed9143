"""Run an experiment: solve, play every arm in every replication, and gather the results."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from copy import copy, deepcopy
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from agents import Iid, Population, Replay, Sender
from mechanisms import Benchmarks, Game, InputError, MultiGame
from mechanisms.basics import announce, checks, current_listener, under
from mechanisms.playing import AnyGame
from sim.engine.arms import Arm, checked_arms, prepare
from sim.engine.protocol import Rules
from sim.engine.workers import MAX_WORKERS, local_workers
from sim.results.details import describe
from sim.results.folder import staged, write_whole
from sim.results.replication import Experiment, Outcome
from sim.results.statistics import ArmStatistics
from sim.results.tally import checkpoints
from sim.run import FORMAT, Run, save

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
        return len(population.types)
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
    """
    benchmarks = game if isinstance(game, Benchmarks) else Benchmarks(_game(game))
    game, named = benchmarks.game, checked_arms(arms)
    rules = _rules(game, population or Iid(), rounds, delay, block)
    checks.whole("replications", replications, most=MAX_REPLICATIONS)
    workers = min(checks.whole("workers", workers, most=MAX_WORKERS), replications)
    seed, log = checks.whole("seed", seed, least=0), out is not None if log is None else log
    if log and rules.rounds * replications * len(named) * len(game.viewpoints) > MAX_LOG_ROWS:
        raise InputError(
            f"rounds: the log would be over {MAX_LOG_ROWS:,} rows; run fewer, or with no log"
        )
    _try_starting(rules, named)
    scratch = TemporaryDirectory(prefix="menusim-") if log and out is None else None
    with ExitStack() as stack:
        folder = Path(scratch.name) if scratch else None
        if out is not None:
            folder = stack.enter_context(staged(Path(out)))
        experiment = _experiment(benchmarks, rules, named, seed, folder if log else None)
        statistics = [
            ArmStatistics(game, arm, checkpoints(rules.rounds)) for arm in experiment.arms
        ]
        for outcomes in _replications(experiment, replications, workers):
            for own, outcome in zip(statistics, outcomes, strict=True):
                own.add(outcome)
        summary = {
            "format": FORMAT,
            "name": name,
            "description": description,
            "rounds": rules.rounds,
            "replications": int(replications),
            "seed": seed,
            "delay": rules.delay,
            "comparator": "hindsight" if experiment.optimum is None else "optimal_menu",
            "stated_types": type(rules.population) is Iid
            and rules.population.probabilities is None,
            "sender_range": list(game.sender_range),
            "benchmarks": benchmarks.to_dict(),
            "arms": {own.arm.name: own.summary(benchmarks["menu"].value) for own in statistics},
            "versions": versions(),
        }
        details = describe(benchmarks) | {
            "outcomes": [r for own in statistics for r in own.types()]
        }
        run = Run(summary, details, [own.curves() for own in statistics], scratch or out)
        if out is not None and folder is not None:
            announce("report")
            for filename, text in (attachments or {}).items():
                write_whole(folder / Path(filename).name, text)
            save(run, folder, pdf=pdf, log_axes=log_axes)
    return run


def versions() -> dict[str, str | None]:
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
    rounds = default_rounds(game, population) if rounds is None else rounds
    rounds = checks.whole("rounds", rounds, most=MAX_ROUNDS)
    if isinstance(population, Replay):
        population.require(rounds)
        population = copy(population)  # names are looked up once, not in every replication
        population.types = game.type_indices("types", population.types)
    if block is None:
        block = min(_BLOCK_ROUNDS, _BLOCK_CELLS // len(game.viewpoints))
    delay = checks.whole("delay", delay, least=0, most=MAX_DELAY)
    return Rules(game, population, rounds, delay, checks.whole("block", block))


def _try_starting(rules: Rules, arms: Sequence[Arm]) -> None:
    """An agent that does not suit the game says so now, and not after a long solve."""
    rng = np.random.default_rng(0)
    deepcopy(rules.population).start(rules.game, rng)
    for arm in arms:
        if isinstance(arm.sender, Sender):
            with under(f"arm {arm.name!r}: "):
                deepcopy(arm.sender).start(rules.game.without_distribution(), rng)


def _experiment(
    benchmarks: Benchmarks, rules: Rules, arms: Sequence[Arm], seed: int, log_folder: Path | None
) -> Experiment:
    actual = rules.population.actual(rules.game) if type(rules.population) is Iid else None
    benchmarks.to_dict()  # all solving comes before any playing
    ready, optimum = [prepare(arm, benchmarks, actual) for arm in arms], None
    if actual is not None:
        best = (
            benchmarks if actual is rules.game else Benchmarks(actual, None, benchmarks.settings)
        )["menu"]
        optimum = actual.play(best.menu), best.gap
    return Experiment(rules, ready, seed, benchmarks.settings, optimum, log_folder)


def _replications(experiment: Experiment, count: int, workers: int) -> Iterator[list[Outcome]]:
    each, listener = len(experiment.arms) * experiment.rules.rounds, current_listener()
    announce("rounds", 0, count * each)
    if workers == 1:
        yield from (experiment.replicate(index, listener) for index in range(count))
        return
    with local_workers(workers) as pool:
        batch = max(1, count // (20 * workers))
        for done, outcomes in enumerate(
            pool.map(experiment.replicate, range(count), chunksize=batch), 1
        ):
            announce("rounds", done * each, count * each)
            yield outcomes

"""Run an experiment: solve, play every arm in every replication, and gather the results."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path

from agents import Iid, Population, Replay
from mechanisms import Benchmarks, Game, InputError, MarkovGame, MultiGame
from mechanisms.basics import checks, displayed
from mechanisms.basics.files import located
from mechanisms.model.games.multi_game import AnyGame
from sim.engine.arms import Arm, checked_arms, with_doubts
from sim.engine.limits import check_experiment
from sim.engine.rules import Rules
from sim.results.gathering import Results, RunData
from sim.results.plan import ready_arms
from sim.results.playing import play
from sim.results.replication import Experiment
from sim.results.state_fit import checked_states
from sim.run import Run, drawing, save
from sim.store.folder import Scratch
from sim.store.record import Record, own_agents, versions
from sim.store.staging import RunFolder, staged
from sim.workers import Workers

MAX_ROUNDS = 10**10
MAX_REPLICATIONS = 10_000
MAX_DELAY = 10**6

_BLOCK_ROUNDS = 1 << 15
"""A block's arrays then fit in the processor's cache."""
_BLOCK_ENTRIES = 1 << 19
"""Rounds x receivers: 4 MB an array."""


def default_rounds(game: AnyGame, population: Population | None) -> int:
    if isinstance(population, Replay):
        return population.length
    return 1_000 if game.many else 10_000


def simulate(
    game: AnyGame | MarkovGame | Benchmarks,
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
    report: bool = True,
    pdf: bool = False,
    log_axes: bool = False,
    name: str = "",
    description: str = "",
    block: int | None = None,
    attachments: Mapping[str, str] | None = None,
    resume: bool = False,
    executor: Executor | None = None,
) -> Run:
    """Play a game round after round, and compare what each arm earns with theory.

    In a round the sender has committed to a menu. A type and a state are drawn, and the receiver
    reports, gets a signal and acts. An arm is one sender against one kind of receiver. All arms
    meet the same types and states, unless the population adapts to the menu.

    Args:
        game: a `Game`, a `MultiGame` or a `MarkovGame`, such as `scenarios.load("laptops").game`.
            Or its `Benchmarks`, to choose how they are solved, or to
            solve them only once for several runs.
        arms: a list of up to 100. Each is an `Arm`, such as `Arm("noisy", "menu", Quantal(20))`, or
            a sender's name for an arm with the default receiver. The names are "menu",
            "no_reporting", "public", "full_information", "no_information" and "myopic", and the
            learners "empirical", "no_regret" and "bandit". The default is "menu", "no_reporting",
            "full_information" and "no_information".
        population: which types come, as an `Iid`, `Phases`, `Replay`, `Regulars` or `Adversarial`
            from `agents`, or your own. By default they are drawn afresh from the game's shares.
        rounds: the length of each replication. By default it is 10,000, or 1,000 for many
            receivers, or the whole of a replay.
        replications: the number of independent repeats.
        seed: the same seed gives the same rounds.
        delay: how many rounds pass before the sender sees a round's outcome.
        workers: how many local processes share the replications. The results do not depend on it.
        out: a new or empty folder for the summary, log, plots and report. By default nothing is
            saved.
        log: whether to keep every round, for `Run.log`. By default, only if there is an `out`.
        report: whether to draw the plots and the report in `out`. `Run.report` can do so later.
        pdf: whether to save the plots in `out` as PDF too.
        log_axes: whether the saved plots over rounds have logarithmic axes.
        name, description: text for the summary and the report.
        block: the most rounds that are played at once, as arrays. The log does not depend on it.
        attachments: more files for `out`, as a dict from their names to their text.
        resume: whether to keep the finished replications of the same experiment in `out`, and play
            only the rest. With more `replications`, this extends a finished run. A saved one is
            played again first, and must come out the same.
        executor: any `concurrent.futures` executor, instead of `workers`. It needs no shared disk.

    Returns:
        A `Run`. Print it for the main tables. `run.arms` has each arm's mean, interval and regret,
        `run.compare(first, second)` the difference of two arms, and `run.plot()` a figure.

    Raises:
        InputError: if an argument is not valid or is over its limit, or an agent does not suit the
            game. Also if `out` is not empty, unless it holds this experiment and `resume` is set.
        SolverError: if a menu does not pass the audit.

    Example:
        >>> from agents import Quantal
        >>> from mechanisms import Game
        >>> from sim import Arm, simulate
        >>> trial = Game([0.7, 0.3], [[0, 1], [0, 1]], [[[1, 0], [0, 1]]])
        >>> arms = ["menu", "full_information", Arm("noisy", "menu", Quantal(20))]
        >>> run = simulate(trial, arms, rounds=10_000, replications=4)
        >>> run.arms[["mean", "expected"]].round(2)
                          mean  expected
        arm
        menu               0.6       0.6
        full_information   0.3       0.3
        noisy              0.3       0.3
    """
    benchmarks = game if isinstance(game, Benchmarks) else Benchmarks(_game(game))
    benchmarks, named = with_doubts(benchmarks, checked_arms(arms, benchmarks.rationality))
    log = out is not None if log is None else log
    rules = checked_rules(benchmarks.game, population or Iid(), rounds, delay, block)
    replications = checks.whole("replications", replications, most=MAX_REPLICATIONS)
    seed = checks.whole("seed", seed, least=0)
    pool = Workers(workers, executor)
    if resume and out is None:
        raise InputError("resume: needs the folder of the run; give `out`")
    check_experiment(benchmarks, rules, named, replications if log else 0)
    logged, attachments = checked_states(rules), attachments or {}

    def played(logs: Path | None, stage: RunFolder | None = None) -> RunData:
        ready, tuning = ready_arms(benchmarks, rules, named)
        experiment = Experiment.of(benchmarks, rules, ready, seed)
        results = Results(experiment, benchmarks, tuning)
        play(experiment, replications, results.add, pool, logs, stage)
        return results.finish(
            name=name,
            description=description,
            logged_states=logged,
            own_agents=own_agents(named, rules.population) if stage else None,
            versions=versions(),
        )

    with displayed():
        if out is None:
            scratch = Scratch() if log else None
            return Run(played(scratch.path if scratch else None), scratch)
        folder, record = located(out), _record(benchmarks, rules, named, seed, log)
        pdf = pdf or (folder / "utility.pdf").exists()
        with staged(folder, record, attachments, resume=resume) as stage:
            run = Run(played(stage.path if log else None, stage), folder)
            stage.drop_replaced_logs()
            save(run, stage.path, attachments)
        if report:
            with drawing(folder):
                run.report(pdf=pdf, log_axes=log_axes)
    return run


def _record(
    benchmarks: Benchmarks, rules: Rules, arms: Sequence[Arm], seed: int, log: bool
) -> Record:
    return Record.of(
        game=benchmarks.game,
        solver={key: getattr(benchmarks, key) for key in ("settings", "methods", "rationality")}
        | benchmarks.design.offers,
        arms=arms,
        population=rules.population,
        rounds=rules.rounds,
        delay=rules.delay,
        seed=seed,
        log=bool(log),
    )


def _game(game: object) -> AnyGame | MarkovGame:
    if not isinstance(game, Game | MultiGame | MarkovGame):
        hint = f", such as scenarios.load({game!r}).game" if isinstance(game, str) else ""
        raise InputError(
            f"game: is a {type(game).__name__}; give a Game, a MultiGame or a MarkovGame{hint}"
        )
    return game


def checked_rules(
    game: AnyGame, population: Population, rounds: int | None, delay: int, block: int | None
) -> Rules:
    """Fill in the defaults, and look up a replay in the game."""
    if not isinstance(population, Population):
        raise InputError("population: give an instance of a Population")
    population = population.looked_up(game) if isinstance(population, Replay) else population
    rounds = default_rounds(game, population) if rounds is None else rounds
    rounds = checks.whole("rounds", rounds, most=MAX_ROUNDS)
    if isinstance(population, Replay):
        population.require(rounds)
    if block is None:
        block = min(_BLOCK_ROUNDS, _BLOCK_ENTRIES // len(game.receiver_names))
    delay = checks.whole("delay", delay, least=0, most=MAX_DELAY)
    return Rules(game, population, rounds, delay, checks.whole("block", block))

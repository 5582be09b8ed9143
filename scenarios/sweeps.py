"""Run a scenario at every point of a grid, in a folder that survives any interruption."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext, suppress
from dataclasses import asdict
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any, TypeAlias

from agents import Population
from mechanisms import Game, InputError, MultiGame
from mechanisms.basics import announce, checks, displayed
from mechanisms.basics.files import located, remove_report, write_files, write_whole
from mechanisms.model.results import regimes
from scenarios.own_kinds import AgentCode, OwnKinds
from scenarios.paths import with_files
from scenarios.points import Point, Points, play_point
from scenarios.scenario import Scenario, readable_json
from scenarios.schema import FORMAT
from scenarios.sweep_results import Sweep
from sim import Arm
from sim.run import drawing
from sim.store import resume
from sim.store.folder import claimed, contents, read_json, to_json
from sim.store.points import FAILURES, MANIFEST, read_points, save_point
from sim.store.record import versions
from sim.workers import Workers

Sweepable: TypeAlias = Scenario | Game | MultiGame | Mapping[str, Any]

_ARM_COLUMNS = (
    *("arm", "mean", "expected", "regret", "learning_regret", "margin", "price"),
    *("benchmark", "receiver", "rationality", "designed", "tuned"),
)
"""Columns of the results that would overwrite a swept function's argument of the same name."""


def sweep(
    scenario: Sweepable | str | PathLike[str] | Callable[..., Sweepable],
    out: str | PathLike[str] | None = None,
    *,
    grid: Mapping[Any, Any] | None = None,
    agents: AgentCode | Iterable[AgentCode] | None = None,
    arms: Sequence[Arm | str] | None = None,
    population: Population | None = None,
    rounds: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    solve_only: bool = False,
    public: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
    report: bool = True,
    pdf: bool = False,
) -> Sweep:
    """Simulate, or just solve, every combination of some values.

    Each combination is a point. One that fails is listed in `Sweep.failures`, and costs no other.

    Args:
        scenario: a `Scenario`, anything that `load` takes, or a game. Or a function that takes the
            swept values as keywords. It returns a game, a scenario, or `dict(game=..., arms=...)`
            with arguments of `simulate`. It is called once for each point. A keyword `seed` also
            seeds the rounds.
        out: the folder for results, plots and report. Given again, the sweep resumes. By default
            nothing is saved.
        grid: a dict from dotted paths, or the function's arguments, to their values. It takes the
            place of the file's `[sweep]`. Values are lists, arrays, Series or ranges, and may be
            agents or arms. A tuple of paths moves together.
        agents: your own classes, or Python files with some, for the scenario to name as kinds.
        arms, population, rounds, replications, seed: as in `simulate`. They override the scenario.
        solve_only: whether to give only each point's benchmarks, and simulate nothing.
        public: whether to add the best public signal to the benchmarks, as the column `public`.
        workers: how many local processes share the points.
        executor: any `concurrent.futures` executor, instead of `workers`. It needs no shared disk.
        report: whether to draw the plots and the report in `out`. `Sweep.report` can do so later.
        pdf: whether to save the plots in `out` as PDF too.

    Returns:
        A `Sweep`, whose `results` are a DataFrame.

    Raises:
        InputError: if a path is not known or no point is valid, or if `out` holds anything but this
            same sweep.

    Example:
        >>> from scenarios import sweep
        >>> done = sweep("prosecutor", grid={"game.prior.guilty": [0.1, 0.3, 0.5]}, solve_only=True)
        >>> done.results[["game.prior.guilty", "menu"]].round(6)
           game.prior.guilty  menu
        0                0.1   0.2
        1                0.3   0.6
        2                0.5   1.0
    """
    simulation = {
        "arms": [arms] if isinstance(arms, str) else arms,
        "population": population,
        "rounds": rounds,
        "replications": replications,
        "seed": seed,
    }
    kinds = OwnKinds.of(agents, needed=not solve_only)
    points = Points(scenario, grid, simulation, kinds, solve_only, checks.flag("public", public))
    pool, manifest = Workers(workers, executor), _manifest(points)
    points.try_the_first()
    folder = None if out is None else located(out)
    with displayed(), claimed(folder) if folder else nullcontext():
        done = _take_over(folder, manifest, points, pool) if folder else {}
        errors: dict[int, str] = {}

        def keep(point: Point, result: dict[str, Any] | str) -> None:
            if isinstance(result, str):
                errors[point.index] = result
            else:
                done[point.index] = result
                if folder:
                    save_point(folder, point.index, result | {"record": asdict(point.record())})
            announce("points", len(done) + len(errors), len(points))

        announce("points", len(done), len(points))
        waiting = [index for index in range(len(points)) if index not in done]
        if folder and waiting:
            remove_report(folder)
        pool.each(play_point, points.made(waiting), keep, lose=keep)
        results = Sweep(manifest, done, errors, folder)
        if folder:
            write_whole(folder / FAILURES, to_json(dict(sorted(errors.items()))))
            results.write_tables(folder)
            if report:
                with drawing(folder):
                    results.report(pdf=pdf)
    return results


def _manifest(points: Points) -> dict[str, Any]:
    taken = ["point", *regimes.standard()]
    if not points.solve_only:
        taken += _ARM_COLUMNS
    if points.public:
        taken.append("public")
    grid = points.grid.renamed({name: f"swept_{name}" for name in taken})
    return {
        "format": FORMAT,
        "name": points.name,
        "description": points.base.document.get("description", ""),
        "grid": grid.labels,
        "tied": grid.tied,
        "solve_only": bool(points.solve_only),
        "public": points.public,
        "versions": versions(),
    }


def _take_over(
    folder: Path, manifest: dict[str, Any], points: Points, pool: Workers
) -> dict[int, dict[str, Any]]:
    """Give the finished points of this same sweep, or else make a new folder this sweep's."""
    saved = read_json(folder / MANIFEST) if (folder / MANIFEST).exists() else {}
    done = {index: point for index, point in read_points(folder) if index < len(points)}
    if contents(folder):
        if "grid" not in saved:
            raise InputError(f"{folder}: is not empty, and is not a sweep; name a new folder")
        resume.require_this_version(folder, saved)
        resume.require_same_parts(folder, _shape(saved), _shape(manifest))
        _require_same_points(folder, done, points, pool)
    if not done:
        write_whole(folder / MANIFEST, to_json(manifest))
        write_files(folder, _inputs(points), home=True)
    return done


def _shape(manifest: Mapping[str, Any]) -> dict[str, object]:
    """Give what decides which points there are, how they are numbered, and what they keep."""
    return {
        "grid": manifest["grid"],
        "the order of the grid": list(manifest["grid"]),
        "--solve-only": manifest.get("solve_only"),
        "--public": manifest.get("public"),
    }


def _require_same_points(
    folder: Path, done: Mapping[int, dict[str, Any]], points: Points, pool: Workers
) -> None:
    """Compare each point's record, and play one again for each set of the user's classes."""
    to_repeat: dict[object, Point] = {}
    # A point that a time limit cut short may not repeat, so it is the last choice.
    for point in points.made(sorted(done, key=lambda index: _ran_out_of_time(done[index]))):
        if point.error:
            raise InputError(f"{folder}: its point {point.index} now fails: {point.error}")
        record = point.record()
        doubt = resume.leaves_a_doubt(folder, done[point.index].get("record", {}), record)
        to_repeat.setdefault(point.index if doubt else frozenset(record.code), point)

    def check(point: Point, result: dict[str, Any] | str) -> None:
        if isinstance(result, str):
            raise InputError(f"{folder}: its point {point.index} now fails: {result}")
        again = json.loads(to_json(result, indent=None))
        resume.require_repeated(folder, f"point {point.index}", done[point.index], again)

    announce("checking")
    pool.each(play_point, to_repeat.values(), check)


def _ran_out_of_time(point: Mapping[str, Any]) -> bool:
    return any("seconds" in entry["limited_by"] for entry in point["benchmarks"].values())


def _inputs(points: Points) -> dict[str, str | bytes]:
    """Give the files that repeat the sweep. None can hold a function or an agent."""
    base = points.base
    copies = {
        name: f"inputs/{place}-{PureWindowsPath(name).name}"
        for place, name in enumerate(sorted(base.files))
    }
    files: dict[str, str | bytes] = {copy: base.files[name] for name, copy in copies.items()}
    document = base.document | {"name": points.name, "sweep": points.grid.axes}
    if points.function is None:
        with suppress(TypeError):
            json.dumps(document)
            files["scenario.json"] = readable_json(with_files(document, copies.__getitem__))
    return files

"""Run a scenario at every point of a grid, in a folder that survives any interruption."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from itertools import islice, product
from os import PathLike
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any

from mechanisms import InputError
from mechanisms.basics import announce, checks, under
from scenarios.paths import changed, with_files
from scenarios.points import Point, run_points
from scenarios.scenario import Scenario, load, readable_json
from scenarios.schema import FORMAT, UnknownKeyError
from scenarios.sweep_results import MANIFEST, Sweep, point_path
from sim.engine.workers import checked_workers
from sim.results.folder import claimed, contents, located, read_json, to_json, write_whole
from sim.run import drawing
from sim.simulation import versions

MAX_POINTS = 100_000

_TRIED_FIRST = 20
"""Points that are checked before any runs. If so many fail, the grid itself is wrong."""


def sweep(
    scenario: Scenario | str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    grid: Mapping[str, Any] | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    pdf: bool = False,
) -> Sweep:
    """Simulate every combination of the swept values. A failing point costs no other.

    Args:
        out: the folder for results, plots and report. Given again, the sweep resumes.
        grid: dotted paths and their values (lists, arrays or Series), in place of `[sweep]`.
        workers: local processes.
        executor: any `concurrent.futures` executor instead. It needs no shared disk.
    """
    scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
    if grid is not None:
        scenario = scenario.changed({"sweep": grid})
    checked_workers(workers, executor)
    with under(f"{scenario.source}: "):
        axes = _axes(scenario.document.get("sweep"))
    _try_first_points(scenario, axes)
    with ExitStack() as stack:
        folder = located(stack.enter_context(TemporaryDirectory()) if out is None else out)
        stack.enter_context(claimed(folder))
        _begin(folder, scenario, axes)
        total = math.prod(map(len, axes.values()))
        waiting = {index for index in range(total) if not point_path(folder, index).exists()}
        points = (point for point in _points(scenario, axes) if point.index in waiting)
        failures = {}
        announce("points", total - len(waiting), total)
        if waiting:
            finished = run_points(points, min(workers, max(2, len(waiting))), executor)
            stack.callback(finished.close)
            for done, (index, result) in enumerate(finished, total - len(waiting) + 1):
                if isinstance(result, str):
                    failures[index] = result
                else:
                    write_whole(point_path(folder, index), to_json(result, indent=None))
                announce("points", done, total)
        write_whole(folder / "failures.json", to_json(dict(sorted(failures.items()))))
        results = Sweep.open(folder)
        if out is None:
            results.folder = None
        else:
            results.write_tables(folder)
            with drawing(folder):
                results.report(pdf=pdf)
    return results


def _axes(section: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    if not section:
        raise InputError(
            'sweep: is missing; add [sweep] with a line such as "simulation.seed" = [1, 2]'
        )
    axes = dict(_flatten(section, ""))
    for path, values in axes.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"sweep: {path!r} needs a list with at least one value")
        if path.partition(".")[0] == "sweep":
            raise InputError(f"sweep: {path!r} cannot be swept; name a key outside [sweep]")
        try:
            json.dumps(values, allow_nan=False)
        except (TypeError, ValueError):
            raise InputError(
                f"sweep: {path!r} has NaN, infinity or a date; give finite numbers or text"
            ) from None
    checks.whole("sweep: the number of points", math.prod(map(len, axes.values())), most=MAX_POINTS)
    return axes


def _flatten(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted path without quotes as nested tables."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _points(scenario: Scenario, axes: Mapping[str, list[Any]]) -> Iterator[Point]:
    base = {key: value for key, value in scenario.document.items() if key != "sweep"}
    for index, values in enumerate(product(*axes.values())):
        with under(f"{scenario.source}: sweep: "):
            document = changed(base, dict(zip(axes, values, strict=True)))
        yield Point(index, document, scenario.source.name, scenario.files)


def _try_first_points(scenario: Scenario, axes: Mapping[str, list[Any]]) -> None:
    """A bad value fails only its own points, but a wrong path or no good point is refused."""
    faults, points = [], _points(scenario, axes)
    for point in islice(points, _TRIED_FIRST):
        try:
            Scenario(point.document, scenario.source, scenario.files)
        except InputError as error:
            faults.append(error)
        else:
            return
    if next(points, None) is None or all(isinstance(fault, UnknownKeyError) for fault in faults):
        raise InputError(f"{faults[0]} (as set by [sweep]: {', '.join(axes)})")


def _begin(folder: Path, scenario: Scenario, axes: Mapping[str, list[Any]]) -> None:
    """Mark a new folder with the scenario's fingerprint, or check that an old one has it."""
    copies = {
        name: f"inputs/{i}-{PureWindowsPath(name).name}"
        for i, name in enumerate(sorted(scenario.files))
    }
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in scenario.files.items()}
    content = with_files(scenario.document | {"sweep": axes}, digests.__getitem__)
    text = json.dumps([content, list(axes)], sort_keys=True, default=str)
    fingerprint = hashlib.sha256(text.encode()).hexdigest()
    if (folder / MANIFEST).exists():
        if read_json(folder / MANIFEST).get("fingerprint") != fingerprint:
            raise InputError(
                f"{folder}: holds a sweep of a different scenario ({scenario.source} or its data "
                "has changed); name a new folder, or restore the scenario"
            )
    elif contents(folder):
        raise InputError(f"{folder}: is not empty, and is not a sweep; name a new folder")
    else:
        about = {"name": scenario.name, "description": scenario.document.get("description", "")}
        manifest = {"format": FORMAT, **about, "fingerprint": fingerprint, "grid": axes}
        write_whole(folder / MANIFEST, to_json(manifest | {"versions": versions()}))
    (folder / "points").mkdir(exist_ok=True)
    for name, copy in copies.items():
        (folder / copy).parent.mkdir(exist_ok=True)
        write_whole(folder / copy, scenario.files[name])
    kept = with_files(
        scenario.document | {"name": scenario.name, "sweep": axes}, copies.__getitem__
    )
    write_whole(folder / "scenario.json", readable_json(kept))

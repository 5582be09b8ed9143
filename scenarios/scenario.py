"""A scenario: a game, how to solve it, and how to simulate it."""

import json
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from mechanisms import Benchmarks, InputError, Settings
from mechanisms.basics import checks, suggestion, under
from mechanisms.basics.files import expanded, located
from mechanisms.inputs import read_bytes
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.results.design import DOUBTS, OFFERS
from scenarios import schema
from scenarios.agent_objects import agents_in, with_arm_tables
from scenarios.catalogue import built_in
from scenarios.experiments import build_agents
from scenarios.games import build_game
from scenarios.own_kinds import AgentCode, OwnKinds
from scenarios.paths import changed, game_keys, plain_data, with_files
from scenarios.reading import read_document
from scenarios.table_files import written_out
from scenarios.type_sources import FittedRationality
from sim import Run, simulate
from sim.simulation import MAX_DELAY, MAX_REPLICATIONS, MAX_ROUNDS, default_rounds


class Scenario:
    """A game, how to solve it and how to simulate it, all checked. Get one from `load`.

    Attributes:
        name: its `name`, or else its file's.
        game: a `Game` or a `MultiGame`.
        arms, population: as `simulate` takes them.
        fit: the `RationalityEstimate`, if the solver's rationality is fitted to a log.
        document: its content, as a dict of plain data and any agents that were given as objects.
    """

    def __init__(
        self,
        document: dict[str, Any],
        source: Path,
        files: Mapping[str, bytes] | None = None,
        folder: Path | None = None,
        game: AnyGame | None = None,
        kinds: OwnKinds | None = None,
    ) -> None:
        """`source` is named in errors. Files not among `files` are read from `folder`,
        by default the one that it is in. A `game` replaces the document's. `kinds` are the
        user's classes that it may name."""
        document, self.kinds = with_arm_tables(document), kinds or OwnKinds()
        self.document, self.source, self.files = document, source, dict(files or {})
        self._folder = folder or located(source).parent
        with under(f"{source}: "):
            spec = schema.validate(document, self.kinds)
            with_files(document, self._read)
            self._spec = spec = spec.model_copy(update={"game": written_out(spec.game, self.files)})
            self.name, self.game = spec.name or source.stem, game or build_game(spec.game)
            with under("solver."):
                solver = spec.solver.given  # type: ignore[attr-defined]
                self._method = solver.pop("method", None)
                self._rationality, self.fit = solver.pop("rationality", None), None
                if isinstance(self._rationality, FittedRationality):
                    self.fit = self._rationality.estimate(self.game, self.files)
                    self._rationality = self.fit.value
                self._design = {key: solver.pop(key) for key in (*DOUBTS, *OFFERS) if key in solver}
                self._settings = Settings(**solver)
                self._solved_by(self._method, self._rationality)
            with under("simulation."):
                simulation = spec.simulation
                agents = build_agents(
                    simulation, self.game, self.files, self.kinds, self._rationality
                )
                self.arms, self.population, self._agent_sections = agents
                rounds = simulation.rounds
                rounds = default_rounds(self.game, self.population) if rounds is None else rounds
                self._counts = _checked(rounds, simulation.replications, simulation.seed)
                checks.whole("delay", simulation.delay, 0, MAX_DELAY)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"

    def _read(self, name: str) -> str:
        if name not in self.files:
            with under(f"file: {name}: "):
                self.files[name] = read_bytes(self._folder / expanded(name.replace("\\", "/")))
        return name

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """Give some keys other values.

        Args:
            changes: a dict from dotted paths to values, as in `{"game.random.seed": 3}`. A step
                into a list is an index or a name.

        Returns:
            A new `Scenario`. This one stays as it is.

        Raises:
            InputError: if a path is not known, or the scenario would not be valid.
        """
        with under(f"{self.source}: "):
            document = changed(self.document_for(changes), plain_data(changes))
        return Scenario(document, self.source, self.files, self._folder, kinds=self.kinds)

    def document_for(self, paths: Iterable[str]) -> dict[str, Any]:
        """The document in which to change these paths.

        A game from tables is written out if a path names one of its numbers, as "game.prior.good".
        """
        keys = game_keys(paths)
        if self.document["game"].get("tables") is None or keys <= {"tables"}:
            return self.document
        if "tables" in keys:
            raise InputError(
                f"game.{min(keys - {'tables'})}: cannot change along with `game.tables`, from "
                "which it is read; change one of the two"
            )
        return self.document | {"game": self._spec.game.model_dump(exclude_none=True)}

    def with_kinds(self, kinds: OwnKinds) -> "Scenario":
        """The same scenario with more classes, which replace any of the same name."""
        every = self.kinds.updated(kinds)
        if every == self.kinds:
            return self
        return Scenario(self.document, self.source, self.files, self._folder, kinds=every)

    def solve(self, method: str | None = None, *, rationality: float | None = None) -> Benchmarks:
        """Give the benchmarks, under the scenario's `[solver]`.

        Args:
            method, rationality: as in `Benchmarks`. They override the file.

        Returns:
            The `Benchmarks`, each solved when it is first read.
        """
        if rationality is not None:  # the file's method is for its own receiver
            return self._solved_by(method, rationality)
        return self._benchmarks if method is None else self._solved_by(method, self._rationality)

    @cached_property
    def _benchmarks(self) -> Benchmarks:
        return self._solved_by(self._method, self._rationality)

    def _solved_by(self, method: str | None, rationality: float | None) -> Benchmarks:
        return Benchmarks(
            self.game, method, self._settings, rationality=rationality, **self._design
        )

    def run(
        self,
        out: str | PathLike[str] | None = None,
        *,
        rounds: int | None = None,
        replications: int | None = None,
        seed: int | None = None,
        workers: int = 1,
        log: bool | None = None,
        report: bool = True,
        pdf: bool = False,
        log_axes: bool = False,
        resume: bool = False,
        executor: Executor | None = None,
    ) -> Run:
        """Simulate the scenario.

        Args:
            out: a new or empty folder in which to save the run. By default nothing is saved.
            rounds, replications, seed: as in `simulate`. They override the file.
            workers, log, report, pdf, log_axes, resume, executor: as in `simulate`.

        Returns:
            A `Run`.

        Raises:
            InputError: as `simulate` does.
        """
        given = {"rounds": rounds, "replications": replications, "seed": seed}
        with under(f"{self.source}: "):
            counts = _checked(**self._counts | {k: v for k, v in given.items() if v is not None})
            return simulate(
                self.solve(),
                self.arms,
                population=self.population,
                rounds=counts["rounds"],
                replications=counts["replications"],
                seed=counts["seed"],
                delay=self._spec.simulation.delay,
                workers=workers,
                out=out,
                log=log,
                report=report,
                pdf=pdf,
                log_axes=log_axes,
                resume=resume,
                executor=executor,
                name=self.name,
                description=self._spec.description,
                attachments=None if out is None else self._attachments(counts),
            )

    def _attachments(self, counts: Mapping[str, int]) -> dict[str, str]:
        """No file can repeat a run with agent objects."""
        if list(agents_in(self.document.get("simulation"))):
            return {}
        return {"scenario.json": readable_json(self._resolved(counts))}

    def _resolved(self, counts: Mapping[str, int]) -> dict[str, Any]:
        """The document that repeats a run by itself: its defaults and files written out."""
        document = self._spec.model_dump(
            exclude_none=True, exclude={"sweep": True, "simulation": {"arms", "population"}}
        )
        document["name"] = self.name
        document["simulation"] |= {**counts, **self._agent_sections}
        document["solver"] = {
            key: value for key, value in vars(self._settings).items() if value is not None
        }
        document["solver"] |= {"method": self._method} if self._method else {}
        document["solver"] |= self._design
        if self._rationality is not None:
            document["solver"]["rationality"] = self._rationality
        return document


def _checked(rounds: int, replications: int, seed: int) -> dict[str, int]:
    return {
        "rounds": checks.whole("rounds", rounds, most=MAX_ROUNDS),
        "replications": checks.whole("replications", replications, most=MAX_REPLICATIONS),
        "seed": checks.whole("seed", seed, least=0),
    }


def readable_json(node: Any, depth: int = 1) -> str:
    """JSON with a line for each key, and each table of numbers or names on one line."""
    if isinstance(node, dict) and node:
        parts = [
            f"{readable_json(key)}: {readable_json(part, depth + 1)}" for key, part in node.items()
        ]
    elif isinstance(node, list) and node and isinstance(node[0], dict):
        parts = [readable_json(part, depth + 1) for part in node]
    else:
        return json.dumps(node, ensure_ascii=False, separators=(",", ":"), default=str)
    opening, closing = "{}" if isinstance(node, dict) else "[]"
    lines = ",\n".join("  " * depth + part for part in parts)
    return f"{opening}\n{lines}\n{'  ' * (depth - 1)}{closing}"


def load(
    source: str | PathLike[str] | Mapping[str, Any],
    *,
    agents: AgentCode | Iterable[AgentCode] | None = None,
) -> Scenario:
    """Read and check a scenario.

    Args:
        source: the path of a TOML or JSON file, a built-in's name, or a dict of the same shape as a
            file. A bare name also finds `NAME.toml` in the current folder. `menusim list` shows the
            built-ins. A dict's CSV files are in the current folder.
        agents: your own classes, which the scenario may then name as kinds; or Python files that
            have some, which are run. The scenario itself never imports or runs anything.

    Returns:
        A `Scenario`.

    Raises:
        InputError: if the file cannot be read, or is not valid. It names the file and the key.

    Example:
        >>> from scenarios import load
        >>> trial = load("prosecutor")
        >>> round(trial.solve()["menu"].value, 6)
        0.6
        >>> round(trial.changed({"game.prior": [0.9, 0.1]}).solve()["menu"].value, 6)
        0.2
    """
    return read_scenario(source, OwnKinds.of(agents))


def read_scenario(source: str | PathLike[str] | Mapping[str, Any], kinds: OwnKinds) -> Scenario:
    if isinstance(source, Mapping):
        return Scenario(plain_data(source), Path("scenario"), kinds=kinds)
    path = _file_of(source)
    with under(f"{path}: "):
        document = read_document(path)
    return Scenario(document, path, kinds=kinds)


def _file_of(source: str | PathLike[str]) -> Path:
    """A bare name stands for `NAME.toml` in the current folder, or for a built-in."""
    path, name, known = expanded(source), str(source), built_in()
    if path.is_file() or path.suffix or len(path.parts) != 1:
        return path
    if path.with_suffix(".toml").is_file():
        return path.with_suffix(".toml")
    if name not in known:
        raise InputError(
            f"{source}: is not a file or a built-in scenario; {suggestion(name, known)}"
        )
    return known[name]

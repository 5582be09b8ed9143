"""A sweep's points: how each is made from the scenario or the function, and how it is played."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

from mechanisms import Benchmarks, InputError, MarkovGame, SolverError
from mechanisms.basics import listening, suggestion, under
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.games.records import game_data
from scenarios.agent_files import described
from scenarios.grids import Grid
from scenarios.own_kinds import OwnKinds
from scenarios.paths import changed, plain_data, with_files
from scenarios.scenario import Scenario, read_scenario
from scenarios.schema import Simulation, UnknownKeyError
from scenarios.sweep_point import PointResult
from scenarios.values import whole
from sim.store.record import Record

_TRIED_FIRST = 20
"""Points that are checked before any runs. If so many fail, the grid itself is wrong."""


@dataclass(frozen=True)
class Point:
    """All that a worker needs to play one point, with the content of files and the user's classes.

    Attributes:
        game: what a function made, in place of the document's game.
        error: why the function made nothing.
    """

    document: dict[str, Any]
    source: Path
    files: Mapping[str, bytes] = field(default_factory=dict)
    kinds: OwnKinds = field(default_factory=OwnKinds)
    game: AnyGame | None = None
    error: str = ""
    solve_only: bool = False
    public: bool = False
    index: int = 0

    def scenario(self) -> Scenario:
        if self.error:
            raise InputError(self.error)
        return Scenario(self.document, self.source, self.files, game=self.game, kinds=self.kinds)

    def record(self) -> Record:
        """Describe the experiment. A file counts by its content, and not by its name."""
        document: Any = with_files(self.document, lambda name: self.files.get(name, name))  # type: ignore[arg-type,return-value]
        parts = {"game": self.game or document["game"], "solver": document.get("solver")}
        if not self.solve_only:
            parts |= {"simulation": document.get("simulation"), "agents": self.kinds.classes}
        return Record.of(**parts)


class Points:
    """The points of a sweep. Each is made when it is needed, and only once.

    `simulation` has values for the keys of `[simulation]`, in place of the scenario's. With a
    `function`, the swept names without a dot are its keywords.
    """

    def __init__(
        self,
        given: Any,
        grid: Mapping[Any, Any] | None,
        simulation: Mapping[str, Any],
        kinds: OwnKinds,
        solve_only: bool,
        public: bool,
    ) -> None:
        self.solve_only, self.public = solve_only, public
        self.function: Callable[..., object] | None = given if callable(given) else None
        self._overrides = _given(simulation)
        if self.function:
            self.name = getattr(given, "__name__", "sweep").strip("<>")
            self.grid = Grid.of(plain_data({"sweep": grid})["sweep"], keywords=True)
            self.base = Point({"game": {}}, Path("sweep"), kinds=kinds)
        else:
            scenario = _scenario(given, kinds, _paths(self._overrides) | _given({"sweep": grid}))
            with under(f"{scenario.source}: "):
                self.name, self.grid = scenario.name, Grid.of(scenario.document.get("sweep"))
                document = scenario.document_for(self.grid.paths)
            self.base = Point(document, scenario.source, scenario.files, scenario.kinds)
        self._values = list(self.grid.points())
        self._tried: dict[int, Point] = {}

    def __len__(self) -> int:
        return len(self._values)

    def try_the_first(self) -> None:
        """Refuse a wrong path, or a grid with no good point. A bad value fails only its own."""
        faults = []
        for index in range(min(len(self), _TRIED_FIRST)):
            self._tried[index] = self._point(index)
            try:
                self._tried[index].scenario()
            except InputError as error:
                faults.append(error)
            else:
                return
        if len(faults) == len(self) or all(isinstance(fault, UnknownKeyError) for fault in faults):
            raise InputError(f"{faults[0]} (as set by [sweep]: {', '.join(self.grid.axes)})")

    def made(self, indices: Iterable[int]) -> Iterator[Point]:
        for index in indices:
            yield self._tried.pop(index) if index in self._tried else self._point(index)

    def _point(self, index: int) -> Point:
        point, changes = self.base, self._values[index]
        if self.function:
            keywords = {key: value for key, value in changes.items() if "." not in key}
            paths = {key: value for key, value in changes.items() if "." in key}
            point, changes = self._called(self.function, keywords)
            changes |= paths
        document = {key: part for key, part in point.document.items() if key != "sweep"}
        if changes and not point.error:
            seeds = [path for path in self.grid.paths if path.endswith(".seed")]
            if seeds and "simulation.seed" not in seeds:
                stated = changes.get(
                    "simulation.seed", document.get("simulation", {}).get("seed", 0)
                )
                changes = changes | _paths(self._seeded(stated, *map(changes.get, seeds)))
            with under(f"{point.source}: sweep: "):
                document = changed(document, changes)
                if point.game and document["game"]:
                    raise InputError(
                        "game: is made by the function, so no path can change it; sweep an "
                        "argument of the function"
                    )
        return replace(
            point,
            document=document,
            kinds=point.kinds.updated(self.base.kinds).only_for(document),
            solve_only=self.solve_only,
            public=self.public,
            index=index,
        )

    def _seeded(self, *seeds: object) -> dict[str, int]:
        """Give a replicate rounds of its own, by adding its seeds to the simulation's."""
        with suppress(ValueError):  # a seed that is no whole number is not for the rounds
            return {} if self.solve_only else {"seed": sum(map(whole, seeds))}
        return {}

    def _called(
        self, function: Callable[..., object], keywords: dict[str, Any]
    ) -> tuple[Point, dict[str, Any]]:
        """Give what the function makes of a point's keywords, and the changes to make in that."""
        try:
            made = function(**keywords)
            if isinstance(made, Scenario):
                point, returned = Point(made.document, made.source, made.files, made.kinds), {}
            else:
                returned = _arguments(made)
                point = replace(self.base, game=returned.pop("game"))
                returned = deepcopy(returned)  # the next call may change the same agents
        except Exception as error:
            return replace(self.base, error=_reason(error)), {}
        simulation = returned | self._overrides
        if "seed" in keywords and "seed" not in returned:
            simulation |= self._seeded(self._overrides.get("seed", 0), keywords["seed"])
        return point, plain_data(_paths(simulation))


def _scenario(given: Any, kinds: OwnKinds, changes: Mapping[str, Any]) -> Scenario:
    if isinstance(given, AnyGame | MarkovGame):
        try:
            given = {"name": "sweep", "game": game_data(cast(AnyGame, given))}
        except InputError as error:
            raise InputError(f"{error}; sweep a function that returns the game") from None
    is_loaded = isinstance(given, Scenario)
    scenario: Scenario = given.with_kinds(kinds) if is_loaded else read_scenario(given, kinds)
    return scenario.changed(changes) if changes else scenario


def _arguments(made: object) -> dict[str, Any]:
    """Check what a swept function returned, and give it as arguments of `simulate`."""
    arguments = dict(made) if isinstance(made, Mapping) else {"game": made}
    known = ["game", *Simulation.model_fields]
    for key in arguments.keys() - known:
        raise InputError(f"the function returned the key {key!r}; {suggestion(str(key), known)}")
    if not isinstance(arguments.get("game"), AnyGame | MarkovGame):
        raise InputError(
            "the function returned no game; return a game, a Scenario, or "
            "dict(game=..., arms=...) with arguments of `simulate`"
        )
    return _given(arguments)


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _paths(simulation: Mapping[str, Any]) -> dict[str, Any]:
    return {f"simulation.{key}": value for key, value in simulation.items()}


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | SolverError) else described(error)


def play_point(point: Point) -> dict[str, Any] | str:
    """Give what a point keeps, or the reason why it failed."""
    try:
        with listening(None):
            if point.solve_only and point.game and point.document == {"game": {}}:
                return PointResult.of(Benchmarks(point.game), None, point.public).to_dict()
            scenario = point.scenario()
            play = None if point.solve_only else scenario.run
            return PointResult.of(scenario.solve(), play, point.public).to_dict()
    except Exception as error:
        return _reason(error)

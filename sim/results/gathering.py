"""From the replications' outcomes to the plain data of a run."""

import json
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from agents.fixed import Fixed
from mechanisms import Benchmarks, InputError, SolverError
from mechanisms.playing import Profiles
from sim.results.details import describe
from sim.results.outcomes import Outcome
from sim.results.replication import Experiment
from sim.results.setting import Setting
from sim.results.statistics import ArmStatistics
from sim.results.tally import checkpoints


class Results:
    """`actual` is the benchmarks of the distribution that types are drawn from, if there is one."""

    def __init__(
        self, experiment: Experiment, benchmarks: Benchmarks, actual: Benchmarks | None
    ) -> None:
        self._experiment, self._benchmarks, self._actual = experiment, benchmarks, actual
        game, marks = benchmarks.game, checkpoints(experiment.rules.rounds)
        self._arms = [ArmStatistics(game, arm, marks) for arm in experiment.arms]
        self._described, self._replications = describe(benchmarks, experiment.arms), 0
        self._counted: Profiles | None = None
        self._traces: list[dict[str, Any]] = []
        self._menus: list[dict[str, Any]] = []
        self._last_menus: dict[str, Any] = {}

    def add(self, outcomes: Sequence[Outcome]) -> None:
        """Take the replications in their order."""
        for own, outcome in zip(self._arms, outcomes, strict=True):
            own.add(outcome)
            about = {"arm": own.arm.name, "replication": self._replications}
            self._traces += [about | row for row in json.loads(outcome["traces"].tobytes())]
            if "last_menu" in outcome:
                self._last_menus[own.arm.name] = json.loads(outcome["last_menu"].tobytes())
            if menus := {
                k.removeprefix("menu_"): v for k, v in outcome.items() if k.startswith("menu_")
            }:
                self._menus.append({"arm": own.arm.name} | menus)
        first, before = outcomes[0], self._counted
        came = (
            Profiles(first["came_types"], first["came_weights"]) if "came_types" in first else None
        )
        if self._replications and came is not None:
            came = before and _pooled(before, came, self._replications)
        self._counted, self._replications = came, self._replications + 1

    def summary(self) -> dict[str, Any]:
        experiment, benchmarks = self._experiment, self._benchmarks
        return {
            "rounds": experiment.rules.rounds,
            "replications": self._replications,
            "seed": experiment.seed,
            "delay": experiment.rules.delay,
            "comparator": "hindsight" if experiment.optimum is None else "optimal_menu",
            "stated_types": self._actual is benchmarks,
            "sender_range": list(benchmarks.game.sender_range),
            "benchmarks": benchmarks.to_dict(),
            "worth": benchmarks.worth.to_dict(),
            "public": benchmarks["public"].to_dict()
            if any(arm.benchmark == "public" for arm in experiment.arms)
            else None,
            "came": self._came(),
            "arms": {own.arm.name: own.summary(benchmarks["menu"].value) for own in self._arms},
        }

    def details(self) -> dict[str, Any]:
        return self._described | {
            "outcomes": [row for own in self._arms for row in own.types()],
            "earnings": [row for own in self._arms for row in own.earnings()],
            "action_shares": {own.arm.name: own.action_shares() for own in self._arms},
        }

    def setting(self) -> Setting:
        menus = {
            arm.name: arm.sender.menu if type(arm.sender) is Fixed else self._last_menus[arm.name]
            for arm in self._experiment.arms
        }
        return Setting(self._benchmarks.game, menus)

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """Each table of a run in parts, which are dicts of columns."""
        names = dict.fromkeys(name for row in self._traces for name in row)
        return {
            "curves": [own.curves() for own in self._arms],
            "windows": [own.windows() for own in self._arms],
            "menus": self._menus,
            "traces": [{name: _column([row.get(name) for row in self._traces]) for name in names}]
            if names
            else [],
        }

    def _came(self) -> dict[str, Any] | None:
        """The benchmarks for the types that came, if these are not the game's and can be solved."""
        actual, stated, counted = self._actual, self._benchmarks, self._counted
        if counted is not None and (
            not stated.game.many or len(counted.types) <= stated.settings.profiles
        ):
            actual = stated.of(stated.game.facing(counted))
        if actual is None or actual is stated:
            return None
        try:
            solved = actual.to_dict()
        except (SolverError, InputError) as error:
            warnings.warn(f"the types that came could not be solved for: {error}", stacklevel=4)
            return None
        game, adaptive = actual.game, self._experiment.rules.population.adaptive
        chances = [
            row[:n].tolist() for row, n in zip(game.type_chances, game.type_counts, strict=True)
        ]
        return {
            "arm": self._arms[0].arm.name if adaptive and len(self._arms) > 1 else None,
            "type_probabilities": chances if game.many else chances[0],
            "benchmarks": solved,
            "worth": actual.worth.to_dict(),
        }


def _pooled(before: Profiles, latest: Profiles, replications: int) -> Profiles:
    weights = np.append(replications * before.weights, latest.weights)
    return Profiles(np.vstack([before.types, latest.types]), weights).merged()


def _column(values: list[Any]) -> Any:
    """As Parquet will give it back. Values that no one type can hold become text."""
    try:
        return pa.array(values).to_pandas()
    except (pa.ArrowException, OverflowError):
        return pa.array([None if value is None else str(value) for value in values]).to_pandas()

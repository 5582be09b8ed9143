"""From the replications' outcomes to the plain data of a run."""

import json
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from agents import Fixed, Replay
from mechanisms import Benchmarks, InputError, SolverError
from mechanisms.playing import AnyGame, Profiles
from sim.engine.arms import ReadyArm
from sim.results.batches import Batches, Gatherer
from sim.results.comparisons import comparisons
from sim.results.designs import design_entries
from sim.results.plan import Plan, came_entry
from sim.results.replication import Experiment
from sim.results.setting import Setting
from sim.results.statistics import ArmStatistics
from sim.results.tally import checkpoints
from sim.store.outcomes import Outcome


class Results:
    """`earlier` is the summary of the run that this one extends, or empty."""

    def __init__(
        self, experiment: Experiment, benchmarks: Benchmarks, plan: Plan, earlier: Mapping[str, Any]
    ) -> None:
        self._experiment, self._benchmarks = experiment, benchmarks
        self._plan, self._earlier = plan, earlier
        game, marks = benchmarks.game, checkpoints(experiment.rules.rounds)
        self._arms = [ArmStatistics(game, arm, marks) for arm in experiment.arms]
        reach = [arm.reach or game.sender_range for arm in experiment.arms]
        self._gatherer = Gatherer(experiment.rules.rounds, reach)
        self._replications = 0
        self._counted: Profiles | None = None
        self._traces: list[dict[str, Any]] = []
        self._menus: list[dict[str, Any]] = []
        self._last_menus: dict[str, Any] = {}

    def add(self, outcomes: Sequence[Outcome]) -> None:
        """Take the replications in their order."""
        self._gatherer.add(outcomes)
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

    @cached_property
    def batches(self) -> Batches:
        """Read it after the last replication."""
        return self._gatherer.batches()

    def summary(self) -> dict[str, Any]:
        experiment, reported = self._experiment, self._plan.reported
        tuning = self._plan.described.get("tuning", ())
        designs = design_entries(experiment.arms, self._benchmarks.rationality, tuning)
        summary = {
            "rounds": experiment.rules.rounds,
            "replications": self._replications,
            "seed": experiment.seed,
            "delay": experiment.rules.delay,
            "comparator": "hindsight" if experiment.optimum is None else "optimal_menu",
            "stated_types": experiment.optimum is not None and reported["came"] is None,
            "sender_range": list(self._benchmarks.game.sender_range),
            **reported,
            "came": reported["came"] or self._came(),
            "arms": {
                own.arm.name: own.summary(self._optimum(own.arm)) | designs[own.arm.name]
                for own in self._arms
            },
        }
        for name, entry in reported.get("robust", {}).items():
            summary["arms"][name]["price"] = entry["price"]
        return summary | {"comparisons": comparisons(summary, self.batches)}

    def _optimum(self, arm: ReadyArm) -> float:
        """What the arm's regime earns from rational receivers, against which a margin is priced."""
        reported = self._plan.reported
        if self._benchmarks.rationality is not None:  # one receiver, so `public` is `no_reporting`
            entries = reported["other_benchmarks"][0]["benchmarks"]
            return float(entries.get(arm.benchmark, entries["no_reporting"])["value"])
        name = arm.benchmark or "menu"
        return float((reported["benchmarks"].get(name) or reported[name])["value"])

    def details(self) -> dict[str, Any]:
        return {
            **self._plan.described,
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
        """The benchmarks for the types that were counted, if they are few enough to solve for."""
        stated, counted = self._benchmarks, self._counted
        if counted is None or (stated.game.many and len(counted.types) > stated.settings.profiles):
            return None
        game = stated.game.facing(counted)
        if self._came_before(game):
            return dict(self._earlier["came"])
        adaptive = self._experiment.rules.population.adaptive
        arm = self._arms[0].arm.name if adaptive and len(self._arms) > 1 else None
        try:
            return came_entry(stated.of(game), arm)
        except (SolverError, InputError) as error:
            warnings.warn(f"the types that came could not be solved for: {error}", stacklevel=4)
            return None

    def _came_before(self, game: AnyGame) -> bool:
        """Whether the run that this one extends has solved for these very types."""
        came = self._earlier.get("came")
        if not came:
            return False
        replayed = type(self._experiment.rules.population) is Replay
        if replayed or self._earlier["replications"] == self._replications:
            return True
        return not game.many and np.allclose(
            came["type_probabilities"], game.type_chances[0], rtol=1e-12, atol=0
        )


def _pooled(before: Profiles, latest: Profiles, replications: int) -> Profiles:
    weights = np.append(replications * before.weights, latest.weights)
    return Profiles(np.vstack([before.types, latest.types]), weights).merged()


def _column(values: list[Any]) -> Any:
    """As Parquet will give it back. Values that no one type can hold become text."""
    try:
        return pa.array(values).to_pandas()
    except (pa.ArrowException, OverflowError):
        return pa.array([None if value is None else str(value) for value in values]).to_pandas()

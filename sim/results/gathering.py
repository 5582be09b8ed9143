"""From the replications' outcomes to the plain data of a run."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from mechanisms import Benchmarks, InputError, SolverError
from mechanisms.playing import Profiles
from sim.results.details import describe
from sim.results.replication import Experiment, Outcome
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
        self._described, self._replications = describe(benchmarks), 0
        self._counted: Profiles | None = None

    def add(self, outcomes: Sequence[Outcome]) -> None:
        for own, outcome in zip(self._arms, outcomes, strict=True):
            own.add(outcome)
        before, came = self._counted, outcomes[0].came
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
            "came": self._came(),
            "arms": {own.arm.name: own.summary(benchmarks["menu"].value) for own in self._arms},
        }

    def details(self) -> dict[str, Any]:
        return self._described | {"outcomes": [row for own in self._arms for row in own.types()]}

    def curves(self) -> list[dict[str, Any]]:
        return [own.curves() for own in self._arms]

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

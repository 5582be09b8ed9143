"""From the replications' outcomes to the plain data of a run."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pyarrow as pa

from agents import Adversarial, Fixed, Iid, Regulars
from mechanisms import Benchmarks, InputError, SolverError
from mechanisms.basics import Floats
from mechanisms.model.receivers.profiles import Profiles
from sim.engine.arms import ReadyArm
from sim.engine.rules import Rules, stages
from sim.results import designs
from sim.results.comparisons import compare
from sim.results.details import Details, TypeRow, describe
from sim.results.intervals import covering_the_long_run, estimate
from sim.results.measures import MEASURES, ROW, bin_ends, receiver_spans
from sim.results.replication import Experiment, Outcome
from sim.results.setting import Setting
from sim.results.summary import FORMAT, ArmResult, OtherTypes, Summary, known, known_interval
from sim.results.sums import Grouped, Summer, Sums

_AVOIDED = 10
"""Situations that were due to be entered so often, and never were, are avoided by a learner. Luck
does that once in 20,000 runs."""


@dataclass(frozen=True)
class RunData:
    """All that a run keeps, but for its log.

    Attributes:
        tables: each table of `Run` in parts, which are DataFrames or dicts of columns.
        sums, setting: `None` for a run that reads them from its folder when they are needed.
    """

    summary: Summary
    details: Details
    tables: Mapping[str, Sequence[Any]]
    sums: Sums | None = None
    setting: Setting | None = None


def has_independent_rounds(arm: ReadyArm, rules: Rules) -> bool:
    """Decide whether an arm's rounds are independent and alike, so that intervals may pool them."""
    return arm.theory is not None and arm.long_run is None and type(rules.population) is Iid


class Results:
    """Takes an experiment's replications in their order, and then makes its `RunData`.

    `tuning` has a row for each candidate that a tuned arm tried.
    """

    def __init__(
        self, experiment: Experiment, benchmarks: Benchmarks, tuning: Sequence[dict[str, Any]]
    ) -> None:
        self._experiment, self._benchmarks, self._tuning = experiment, benchmarks, list(tuning)
        self._arms, self._game = experiment.arms, benchmarks.game
        self._summer, self._earned, self._visits = Summer(), Grouped(), Grouped()
        self._totals: dict[str, Any] = dict.fromkeys(
            ("reports", "actions", "situations", "gaps", "seconds"), 0
        )
        """Each has a first axis for the arm."""
        self._paid, self._dearest = np.zeros((2, len(self._arms)))
        self._replications = 0
        self._first: Sequence[Outcome] = []
        self._counted: Profiles | None = None
        self._traces: list[dict[str, Any]] = []

    def add(self, outcomes: Sequence[Outcome]) -> None:
        def each(key: str) -> Any:
            return np.array([outcome[key] for outcome in outcomes])

        self._summer.add(each("totals"), each("counts"))
        self._earned.add(each("earned"))
        self._visits.add(each("reports").sum(axis=-1))
        self._totals = {key: total + each(key) for key, total in self._totals.items()}
        if self._experiment.has_prices:
            paid, dearest = each("payments").T
            self._paid, self._dearest = self._paid + paid, np.maximum(self._dearest, dearest)
        for arm, outcome in zip(self._arms, outcomes, strict=True):
            about = {"arm": arm.name, "replication": self._replications}
            self._traces += [about | row for row in json.loads(outcome["traces"].tobytes())]
        self._count_types(outcomes[0])
        self._first = self._first or outcomes
        self._replications += 1

    def _count_types(self, outcome: Outcome) -> None:
        """Pool the types that came, unless some replication could not count them."""
        before = self._counted
        if "came_types" not in outcome or (self._replications and before is None):
            self._counted = None
            return
        came = Profiles(outcome["came_types"], outcome["came_weights"])
        if before is not None:
            weights = np.append(self._replications * before.weights, came.weights)
            came = Profiles(np.vstack([before.types, came.types]), weights).merged()
        self._counted = came

    def finish(self, **about: Any) -> RunData:
        """Make the record. `about` has the summary's `name`, `description` and the like."""
        sums = self._sums()
        running = [sums.running(index) for index in range(len(self._arms))]
        details = replace(
            describe(self._benchmarks, self._arms),
            tuning=self._tuning,
            outcomes=self._type_outcomes(),
            seconds={
                arm.name: float(seconds / self._replications)
                for arm, seconds in zip(self._arms, self._totals["seconds"], strict=True)
            },
            action_shares={
                arm.name: (counts / counts.sum()).tolist()
                for arm, counts in zip(self._arms, self._totals["actions"], strict=True)
            },
            situation_shares={
                arm.name: (counts / counts.sum(axis=0)).round(4).tolist()
                for arm, counts in zip(self._arms, self._totals["situations"], strict=True)
                if len(counts)
            },
        )
        summary, tables = self._summary(sums, running, about), self._tables(sums, running)
        return RunData(summary, details, tables, sums, self._setting())

    def _sums(self) -> Sums:
        """Finish the sums, with what is known of each measure in one round of each arm."""
        rules, count = self._experiment.rules, len(self._arms)
        reach = np.tile([measure.reach(self._game) for measure in MEASURES.values()], (count, 1, 1))
        if self._experiment.has_prices:  # a benchmark asks no more than a type has at stake
            dearest = np.maximum(self._dearest, self._game.viewpoints[0].stakes.max())
            per_price = np.array([measure.per_price for measure in MEASURES.values()])
            reach = reach + dearest[:, None, None] * per_price
        # With options or prices, an arm may have more freedom than its comparator.
        is_bounded = not (self._experiment.has_prices or self._benchmarks.design.offers)
        regrets = np.array([measure.is_regret for measure in MEASURES.values()])
        fixed = np.array([has_independent_rounds(arm, rules) for arm in self._arms])
        sums = self._summer.sums(bin_ends(rules.rounds), reach, np.outer(fixed, ~regrets))
        for index, arm in enumerate(self._arms):
            sums.unseen[index] = self._unseen(index)
            bounds = sums.reach[index]
            bounds[ROW["mean"]] = arm.reach or bounds[ROW["mean"]]
            if rules.averaged and fixed[index]:  # its pseudo-regret is the same in every round
                bounds[regrets] = sums.means[0, index, regrets, None]
            elif (
                is_bounded
                and rules.averaged
                and arm.receiver.as_solved
                and not self._totals["gaps"][index].any()
            ):
                bounds[regrets, 0] = 0
        return sums

    def _summary(
        self, sums: Sums, running: Sequence[dict[str, Floats]], about: dict[str, Any]
    ) -> Summary:
        experiment, stated = self._experiment, self._benchmarks
        rules, played = experiment.rules, {arm.benchmark for arm in self._arms}
        labels = designs.receiver_labels([arm.receiver for arm in self._arms])
        arms = {
            arm.name: self._arm_result(index, sums, running[index], labels[index])
            for index, arm in enumerate(self._arms)
        }
        paid = dict(zip(arms, (self._paid / self._replications).tolist(), strict=True))
        adversarial = isinstance(rules.population, Adversarial)
        worst = designs.worst_cases(stated) if adversarial else {}
        return Summary(
            format=FORMAT,
            rounds=rules.rounds,
            replications=self._replications,
            seed=experiment.seed,
            delay=rules.delay,
            comparator=experiment.comparator.name,
            stated_types=experiment.comparator.drawn is stated,
            sender_range=list(self._game.sender_range),
            public=stated["public"].to_dict() if "public" in played else None,
            benchmarks=stated.to_dict(),
            worth=stated.worth.to_dict(),
            rationality=stated.rationality,
            other_benchmarks=designs.other_receivers(stated, self._arms),
            came=self._came(),
            robust=designs.robust_entries(stated, self._arms),
            offers=stated.design.offers,
            other_offers=designs.other_offers(stated, self._arms),
            payments=paid if experiment.has_prices else None,
            adversarial=adversarial,
            worst_population=worst.get("menu"),
            worst_population_no_reporting=worst.get("no_reporting"),
            arms=arms,
            comparisons=[compare(arms, sums, *pair) for pair in combinations(arms, 2)],
            lies=designs.lies(self._arms, arms, sums),
            **about,
        )

    def _arm_result(
        self, index: int, sums: Sums, running: dict[str, Floats], receiver: str
    ) -> ArmResult:
        arm, last = self._arms[index], {name: column[-1] for name, column in running.items()}

        def interval(name: str) -> list[float] | None:
            return known_interval(last[f"{name}_low"], last[f"{name}_high"])

        menu_gap, regime_gap = self._totals["gaps"][index] / self._replications
        most_regret = last["regret"] + menu_gap
        # No single scheme earns more than the best menu, so regret's bound holds here too.
        most_learning = np.clip(most_regret, last["learning_regret"], None)
        if np.isnan(last["truthful_rate"]):
            most_learning = np.minimum(most_learning, last["learning_regret"] + regime_gap)
        expected, expected_interval = arm.theory or (None, None)
        chosen = next((row for row in self._tuning if row["arm"] == arm.name and row["chosen"]), {})
        measured: dict[str, Any] = {name: known(last[name]) for name in MEASURES}
        start_effect = 0.0
        if arm.long_run and expected is not None:
            start_effect = arm.long_run.chain.mean_over(sums.rounds) - arm.long_run.gain
        ends = covering_the_long_run(last["mean_low"], last["mean_high"], start_effect)
        return ArmResult(
            **measured,
            ci95=known_interval(*ends),
            ci95_from=sums.series(index, "mean").source,
            expected=expected,
            expected_ci95=list(expected_interval) if expected_interval else None,
            regret_ci95=interval("regret"),
            regret_upper_bound=known(most_regret),
            learning_regret_ci95=interval("learning_regret"),
            learning_regret_upper_bound=known(most_learning),
            margin=arm.margin or None,
            price=designs.price(self._benchmarks, arm),
            benchmark=arm.benchmark,
            receiver=receiver,
            rationality=designs.rationality(arm),
            designed=designs.is_designed(arm),
            tuned=chosen.get("candidate"),
            pilot_runs=chosen.get("pilot_runs"),
            pretences=designs.pretences(arm, self._game),
            start_effect=start_effect or None,
            unseen=float(sums.unseen[index]) or None,
        )

    def _unseen(self, index: int) -> float:
        """Add up the long-run shares of the situations, or the regulars' types, that never came."""
        arm, population = self._arms[index], self._experiment.rules.population
        if arm.long_run:
            visits, chain = self._totals["situations"][index], arm.long_run.chain
            came, shares = visits.any(axis=1), chain.limit[0]
            entries_due = visits.sum() * (shares[came] @ chain.moves[came][:, ~came]).sum()
            return float(shares[~came].sum()) if entries_due < _AVOIDED else 0.0
        if isinstance(population, Regulars):
            came = self._totals["reports"][index].any(axis=-1)
            return float(population.actual(self._game).type_chances[~came].sum())
        return 0.0

    def _came(self) -> OtherTypes | None:
        """Solve for the types that came, unless they are the stated ones or too many."""
        stated, solved = self._benchmarks, self._experiment.comparator.drawn
        counted = self._counted
        if counted and not (self._game.many and len(counted.types) > stated.settings.profiles):
            solved = stated.of(self._game.facing(counted))
        if solved is None or solved is stated:
            return None
        try:
            benchmarks = solved.to_dict()
        except (SolverError, InputError):  # the summary then says that it has no figure for them
            return None
        rows = zip(stages(solved.game)[0].type_chances, solved.game.type_counts, strict=True)
        chances = [row[:count].tolist() for row, count in rows]
        adapted = counted and self._experiment.rules.population.adaptive and len(self._arms) > 1
        return OtherTypes(
            self._arms[0].name if adapted else None,
            chances if self._game.many else chances[0],
            benchmarks,
            solved.worth.to_dict(),
        )

    def _type_outcomes(self) -> list[TypeRow]:
        """Give a row for each type that came: how often, what it earned, and what it reported."""
        game, reports = self._game, self._totals["reports"]
        spans = receiver_spans(game)
        spans[0] -= self._dearest.max()
        found = estimate(self._earned.array(), self._visits.array(), spans)
        rows = []
        for arm, receiver, kind in np.argwhere(reports.any(axis=-1)):
            cell, names = (arm, receiver, kind), game.type_names[receiver]
            said = reports[cell]
            row = TypeRow(
                arm=self._arms[arm].name,
                receiver=game.receiver_names[receiver],
                type=names[kind],
                rounds=int(said.sum()),
                receiver_mean=float(found.mean[cell]),
                ci95_low=known(found.low[cell]),
                ci95_high=known(found.high[cell]),
                reports={names[report]: int(said[report]) for report in np.flatnonzero(said[:-1])},
            )
            rows.append(row)
        return rows

    def _setting(self) -> Setting:
        menus = {
            arm.name: arm.sender.menu
            if type(arm.sender) is Fixed
            else json.loads(outcome["last_menu"].tobytes())
            for arm, outcome in zip(self._arms, self._first, strict=True)
            if type(arm.sender) is Fixed or "last_menu" in outcome
        }
        return Setting(self._game, menus)

    def _tables(self, sums: Sums, running: Sequence[dict[str, Floats]]) -> dict[str, list[Any]]:
        tables: dict[str, list[Any]] = {"curves": [], "windows": [], "menus": [], "traces": []}
        for index, (arm, outcome) in enumerate(zip(self._arms, self._first, strict=True)):
            named = {"arm": arm.name}
            tables["curves"].append(named | sums.curves(running[index]))
            tables["windows"].append(named | sums.windows(index))
            menus = {key[5:]: cells for key, cells in outcome.items() if key.startswith("menu_")}
            if menus:
                tables["menus"].append(named | menus)
        names = dict.fromkeys(name for row in self._traces for name in row)
        if names:
            tables["traces"].append(
                {n: _column([row.get(n) for row in self._traces]) for n in names}
            )
        return tables


def _column(values: list[Any]) -> Any:
    """Make a column as Parquet will give it back. Values that no one type can hold become text."""
    try:
        return pa.array(values).to_pandas()
    except (pa.ArrowException, OverflowError):
        return pa.array([None if value is None else str(value) for value in values]).to_pandas()

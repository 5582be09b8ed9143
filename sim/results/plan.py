"""All that is solved before a run is played."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from agents import Iid, Optimal, Receiver
from mechanisms import Benchmarks
from mechanisms.basics import under
from mechanisms.planning import against, regimes
from mechanisms.playing import AnyGame, AnyMenu
from sim.engine.arms import Arm, ReadyArm, prepare
from sim.engine.rules import Rules
from sim.results.comparator import Optima
from sim.results.designs import other_benchmarks, receiver_labels
from sim.results.details import describe
from sim.results.replication import may_not_ask
from sim.results.robustness import robust_entries, worst_population
from sim.tuning.tuner import Tuned, Tuner


@dataclass(frozen=True)
class Plan:
    """The arms with their menus, and what theory says of the game.

    Attributes:
        reported: the benchmarks and what follows from them, as `summary.json` has them. Here
            `came` is only for an `iid` population with probabilities of its own.
        described: what the plots need to know of the game.
        comparator: the optimal menu for the distribution that types are drawn from, if any.
            It is for rational receivers. `gap` is its gap, if that is not the one `reported`.
        scheme: likewise the best single scheme, if some arm may ask for no reports. An earlier
            menusim saved none.
    """

    arms: Sequence[ReadyArm]
    reported: Mapping[str, Any]
    described: Mapping[str, Any]
    comparator: AnyMenu | None
    gap: float | None = None
    scheme: AnyMenu | None = None
    scheme_gap: float = 0.0

    def optimum(self, rules: Rules) -> Optima | None:
        """The comparators as they are played."""
        drawn = drawn_game(rules)
        if drawn is None or self.comparator is None:
            return None
        gap = comparator_entry(self.reported)["gap"] if self.gap is None else self.gap
        scheme = None if self.scheme is None else drawn.play(self.scheme)
        return Optima(drawn.play(self.comparator), gap, scheme, self.scheme_gap, self._scheme_arm)

    @property
    def _scheme_arm(self) -> str | None:
        """An arm that plays that very scheme, against rational receivers."""
        for arm in self.arms:
            if arm.planned and arm.planned.menu is self.scheme and arm.receiver.as_solved:
                return arm.name
        return None


def comparator_entry(reported: Mapping[str, Any]) -> Mapping[str, Any]:
    """The value and gap of the optimal menu for the types that are drawn."""
    entry: Mapping[str, Any] = (reported["came"] or reported)["benchmarks"]["menu"]
    return entry


def drawn_game(rules: Rules) -> AnyGame | None:
    """The game under the distribution that types are drawn from, if there is one."""
    return rules.population.actual(rules.game) if type(rules.population) is Iid else None


def solve_plan(benchmarks: Benchmarks, rules: Rules, arms: Sequence[Arm]) -> Plan:
    entries, drawn = benchmarks.to_dict(), drawn_game(rules)
    tuned = _tuned(benchmarks, rules, arms)
    solutions = {name: own.chosen.solution for name, own in tuned.items()}
    ready = [prepare(arm, benchmarks, drawn, solutions.get(arm.name)) for arm in arms]
    actual = None if drawn is None else benchmarks.of(drawn)
    played = {arm.benchmark for arm in ready}
    reported = {
        "benchmarks": entries,
        "worth": benchmarks.worth.to_dict(),
        "rationality": benchmarks.rationality,
        "other_benchmarks": other_benchmarks(benchmarks, ready),
        **{
            name: benchmarks[name].to_dict() if name in played else None
            for name in regimes.optional()
        },
        "came": None if actual is None or actual is benchmarks else came_entry(actual),
    }
    reported |= robust_entries(benchmarks, ready) | worst_population(benchmarks, rules.population)
    tuning = [{"arm": name} | row for name, own in tuned.items() for row in own.tried]
    described = describe(benchmarks, ready) | {"tuning": tuning}
    if actual is None:
        return Plan(ready, reported, described, None)
    rational = against(actual, None)
    comparator = rational["menu"]
    plan = Plan(ready, reported, described, comparator.menu, comparator.gap)
    if not any(map(may_not_ask, ready)):
        return plan
    scheme = rational["no_reporting"]
    return replace(plan, scheme=scheme.menu, scheme_gap=scheme.gap)


def _tuned(benchmarks: Benchmarks, rules: Rules, arms: Sequence[Arm]) -> dict[str, Tuned]:
    senders = {arm.name: arm.sender for arm in arms if isinstance(arm.sender, Optimal)}
    if not any(sender.tuned for sender in senders.values()):
        return {}
    receivers = [cast(Receiver, arm.receiver) for arm in arms]
    tuner, tuned = Tuner(benchmarks, rules), {}
    for arm, receiver, label in zip(arms, receivers, receiver_labels(receivers), strict=True):
        if arm.name in senders and senders[arm.name].tuned:
            with under(f"arm {arm.name!r}: "):
                tuned[arm.name] = tuner.tune(senders[arm.name].benchmark, receiver, label)
    return tuned


def came_entry(actual: Benchmarks, arm: str | None = None) -> dict[str, Any]:
    """The summary's `came`, from the benchmarks of the types that came."""
    game = actual.game
    rows = zip(game.type_chances, game.type_counts, strict=True)
    chances = [row[:count].tolist() for row, count in rows]
    return {
        "arm": arm,
        "type_probabilities": chances if game.many else chances[0],
        "benchmarks": actual.to_dict(),
        "worth": actual.worth.to_dict(),
    }

"""A run's summary. The fields are the keys of `summary.json`, which the manual defines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeAlias

from mechanisms import Worth
from mechanisms.display.benchmarks import Entries

Entry: TypeAlias = dict[str, Any]
"""One benchmark, as `Solution.to_dict` gives it."""
Interval: TypeAlias = list[float]

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class ArmResult:
    """What one arm earned, and whom it played against. `None` stands for what does not apply."""

    mean: float
    ci95: Interval | None
    ci95_from: str
    expected: float | None
    expected_ci95: Interval | None
    receiver_mean: float
    regret: float
    regret_ci95: Interval | None
    regret_upper_bound: float | None
    truthful_rate: float | None
    obedience_rate: float | None
    margin: float | None
    price: float | None
    learning_regret: float | None
    learning_regret_ci95: Interval | None
    learning_regret_upper_bound: float | None
    benchmark: str | None
    receiver: str | None
    rationality: float | None
    designed: bool | None
    tuned: str | None
    pilot_runs: int | None
    pretences: str | None
    start_effect: float | None
    unseen: float | None

    @property
    def learns(self) -> bool:
        """Whether its sender is neither solved beforehand nor known to be fixed."""
        return self.benchmark is None and self.expected is None

    @property
    def pays_for_not_asking(self) -> bool:
        """Whether it learns without reports, so that its learning regret is not its regret."""
        if not self.learns or self.truthful_rate is not None:
            return False
        return not math.isclose(self.learning_regret or math.nan, self.regret, rel_tol=1e-6)


@dataclass(frozen=True)
class Difference:
    """One arm less another, per round. `None` stands for what is unknown or infinite."""

    first: str
    second: str
    mean: float
    ci95: Interval | None
    ci95_from: str | None
    expected: float | None
    rounds_needed: float | None

    def reversed(self) -> Self:
        return replace(
            self,
            first=self.second,
            second=self.first,
            mean=0.0 - self.mean,
            ci95=self.ci95 and [0.0 - end for end in self.ci95[::-1]],
            expected=None if self.expected is None else 0.0 - self.expected,
        )

    @property
    def ends(self) -> tuple[float, float]:
        """The interval, with NaN if there is none."""
        low, high = self.ci95 or (math.nan, math.nan)
        return low, high

    @property
    def needed(self) -> float:
        """`rounds_needed`, which is infinite for a difference of 0 and NaN if it is unknown."""
        effect = self.mean if self.expected is None else self.expected
        return self.rounds_needed or (math.nan if effect else math.inf)


@dataclass(frozen=True)
class OtherReceivers:
    """The benchmarks for receivers of another rationality than the run's own."""

    rationality: float | None
    benchmarks: Entries
    worth: dict[str, Any]


@dataclass(frozen=True)
class OtherTypes:
    """The benchmarks for the types that came, to this `arm` if the population adapts to each."""

    arm: str | None
    type_probabilities: list[Any]
    benchmarks: Entries
    worth: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The fields that have a default are in the JSON only if they apply."""

    format: int
    name: str
    description: str
    rounds: int
    replications: int
    seed: int
    delay: int
    comparator: str
    stated_types: bool
    sender_range: Interval
    benchmarks: Entries
    worth: dict[str, Any]
    rationality: float | None
    other_benchmarks: list[OtherReceivers]
    public: Entry | None
    came: OtherTypes | None
    robust: Entries | None = None
    offers: dict[str, Any] | None = None
    other_offers: Entries | None = None
    payments: dict[str, float] | None = None
    adversarial: bool | None = None
    worst_population: Entry | None = None
    worst_population_no_reporting: Entry | None = None
    arms: dict[str, ArmResult]
    comparisons: list[Difference]
    lies: list[dict[str, Any]] | None = None
    logged_states: dict[str, Any] | None = None
    own_agents: list[Any] | None = None
    versions: dict[str, str]
    earlier_versions: list[dict[str, str]] | None = None

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Read the keys that it knows. A sweep's point has more."""
        parts: dict[str, Any] = {
            "other_benchmarks": [OtherReceivers(**other) for other in data["other_benchmarks"]],
            "came": data["came"] and OtherTypes(**data["came"]),
            "arms": {name: ArmResult(**arm) for name, arm in data["arms"].items()},
            "comparisons": [Difference(**pair) for pair in data["comparisons"]],
        }
        given = {field.name: data[field.name] for field in fields(cls) if field.name in data}
        return cls(**given | parts)

    def to_dict(self) -> dict[str, Any]:
        parts = {
            "other_benchmarks": [dict(vars(other)) for other in self.other_benchmarks],
            "came": self.came and dict(vars(self.came)),
            "arms": {name: dict(vars(arm)) for name, arm in self.arms.items()},
            "comparisons": [dict(vars(pair)) for pair in self.comparisons],
        }
        items = (vars(self) | parts).items()
        return {key: value for key, value in items if value or not hasattr(Summary, key)}

    def difference(self, first: str, second: str) -> Difference | None:
        """Look up `first` less `second`, if the run has both arms."""
        for pair in self.comparisons:
            if {pair.first, pair.second} == {first, second}:
                return pair if pair.first == first else pair.reversed()
        return None

    def guard(self, arm: str) -> str:
        """Give words for what an arm's strategy is robust to, if anything."""
        return str((self.robust or {}).get(arm, {}).get("design", ""))

    def offers_of(self, arm: str) -> dict[str, Any]:
        """Give the `options` and `prices` of an arm: its own, or else those of the benchmarks."""
        other = (self.other_offers or {}).get(arm)
        return dict(other["offers"] if other else self.offers or {})

    def may_charge(self, arm: str) -> bool:
        return "prices" in self.offers_of(arm)

    @property
    def with_public(self) -> Entries:
        """The five benchmarks, and `public` if an arm played it."""
        return {**self.benchmarks, "public": self.public} if self.public else self.benchmarks

    @property
    def met_different_types(self) -> bool:
        """Whether the population adapted to each of several arms."""
        return bool(self.came and self.came.arm)

    @property
    def faced(self) -> Entries | None:
        """The benchmarks for the types who played, if known. An adversary's are the worst types."""
        if self.stated_types:
            return self.benchmarks
        if not self.adversarial:
            return self.came.benchmarks if self.came else None
        menu, scheme = self.worst_population, self.worst_population_no_reporting
        if menu is None or scheme is None:
            return None
        return {**self.benchmarks, "menu": menu, "no_reporting": scheme}

    @property
    def faced_worth(self) -> Worth | None:
        return None if self.faced is None else Worth.of(self.faced)


def known(value: float) -> float | None:
    """Give a number as JSON can hold it, which is `None` if it is not finite."""
    return float(value) if math.isfinite(value) else None


def known_interval(low: float, high: float) -> Interval | None:
    return None if math.isnan(low) else [float(low), float(high)]


def listed(names: Sequence[str], most: int = 5) -> str:
    """Name some arms in a sentence, and count the rest."""
    text = ", ".join(map(repr, names[:most]))
    return f"{text} and {len(names) - most:,} more" if len(names) > most else text

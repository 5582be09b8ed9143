"""From the replications' totals to means, 95% intervals and curves."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import stdtrit

from mechanisms.basics import Floats, Ints, padded, totals
from mechanisms.playing import AnyGame, mean_interval
from mechanisms.showing import distinct_names
from sim.engine.arms import ReadyArm
from sim.results.tally import bin_ends
from sim.store.outcomes import Outcome, asked

_WINDOW_ROUNDS = 500
"""Over all replications. A window with fewer is too noisy to show anything."""


def half_width(samples: Floats) -> Floats:
    """Student's 95% half-width for the mean over the first axis; NaN for a single sample."""
    count = len(samples)
    if count == 1:
        return np.full(samples.shape[1:], np.nan)
    half: Floats = stdtrit(count - 1, 0.975) * samples.std(axis=0, ddof=1) / np.sqrt(count)
    return half


class _Ratios:
    """Means as totals over counts, with Student's interval for a ratio across replications."""

    def __init__(self, *shape: int) -> None:
        self._origin, self._sums = np.zeros(shape), np.zeros((6, *shape))

    def add(self, totals: Floats, counts: Floats) -> None:
        """Totals count from the first mean that was seen, so that their squares stay accurate."""
        self._origin = np.where(self._sums[0] > 0, self._origin, totals / np.maximum(counts, 1))
        excess = totals - self._origin * counts
        self._sums += counts > 0, counts, excess, excess**2, excess * counts, counts**2

    def result(self) -> tuple[Floats, Floats]:
        """The means and half-widths. A half-width is NaN unless two replications had a count."""
        seen, counts, excess, squares, mixed, count_squares = self._sums
        shift, seen = excess / np.maximum(counts, 1), np.where(seen > 1, seen, np.nan)
        scatter = np.maximum(squares - 2 * shift * mixed + shift**2 * count_squares, 0)
        half = (
            stdtrit(seen - 1, 0.975) * np.sqrt(scatter * seen / (seen - 1)) / np.maximum(counts, 1)
        )
        return self._origin + shift, half


@dataclass
class ArmStatistics:
    """Takes one arm's outcomes, replication by replication."""

    game: AnyGame
    arm: ReadyArm
    marks: Ints
    _means: list[Floats] = field(default_factory=list)
    _regrets: list[Floats] = field(default_factory=list)
    _scheme_regrets: list[Floats] = field(default_factory=list)
    _asked: bool = False
    _binned: list[Floats] = field(default_factory=list)
    _sums: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        names = self.game.type_names
        self._names = {name: i for i, name in enumerate(distinct_names(names))}
        self._name_of = (
            padded([np.array([self._names[k] for k in own]) for own in names]).astype(int).ravel()
        )
        self._by_type, self._by_name = (
            _Ratios(*self.game.type_chances.shape),
            _Ratios(len(self._names)),
        )

    def add(self, outcome: Outcome) -> None:
        earnings = outcome["earned"], outcome["reports"].sum(axis=2).astype(float)
        self._by_type.add(*earnings)
        self._by_name.add(
            *(totals(self._name_of, own.ravel(), len(self._names)) for own in earnings)
        )
        distance, origin = outcome["distance"].cumsum(), outcome["origin"]
        self._means.append(origin + distance / self.marks)
        self._regrets.append(outcome["regret"])
        self._scheme_regrets.append(outcome.get("scheme_regret", np.full(len(self.marks), np.nan)))
        self._asked |= asked(outcome)
        self._binned.append(
            outcome["binned"][0] + origin * np.diff(bin_ends(self.marks[-1]), prepend=0)
        )
        parts = {
            "scatter": np.maximum(outcome["squares"].cumsum() - distance**2 / self.marks, 0),
            "scheme_gap": outcome.get("scheme_gap", np.inf),
            "rates": outcome["binned"][1:],
            **{name: outcome[name] for name in ("gap", "earned", "reports", "actions")},
        }
        self._sums = {name: self._sums.get(name, 0) + part for name, part in parts.items()}

    @property
    def by_rounds(self) -> bool:
        """Independent rounds are pooled. A learner's are not independent, but replications are."""
        return self.arm.theory is not None or len(self._means) == 1

    def curves(self) -> dict[str, Any]:
        means = np.array(self._means)
        mean = means.mean(axis=0)
        low, high = (
            self._pooled(means) if self.by_rounds else mean + np.outer([-1, 1], half_width(means))
        )
        return {
            "arm": self.arm.name,
            "round": self.marks,
            "mean": mean,
            "mean_low": low,
            "mean_high": high,
            **_banded("regret", self._regrets),
            **_banded("learning_regret", self._regrets if self._asked else self._scheme_regrets),
        }

    def windows(self) -> dict[str, Any]:
        """Means over a moving window, as short as the noise allows, and shorter at the start."""
        ends = bin_ends(self.marks[-1])
        wanted = _WINDOW_ROUNDS / len(self._means) / ends[-1] * len(ends)
        width = int(np.clip(np.ceil(wanted), 1, max(1, len(ends) // 5)))

        def moving(values: Any) -> Any:
            shifted = np.pad(values, ((0, 0), (width - 1, 0)))
            return sum(shifted[:, start : start + len(ends)] for start in reversed(range(width)))

        (rounds,) = moving(np.diff(ends, prepend=0)[None])
        means, (truths, reports, follows, advice) = (
            moving(np.array(self._binned)) / rounds,
            moving(self._sums["rates"]),
        )
        mean, band = means.mean(axis=0), half_width(means)
        return {
            "arm": self.arm.name,
            "round": ends,
            "rounds": rounds,
            "mean": mean,
            "mean_low": mean - band,
            "mean_high": mean + band,
            "truthful_rate": truths / np.where(reports > 0, reports, np.nan),
            "obedience_rate": follows / np.where(advice > 0, advice, np.nan),
        }

    def _pooled(self, means: Floats) -> tuple[Floats, Floats]:
        mean, count = means.mean(axis=0), self.marks * len(means)
        scatter = self._sums["scatter"] + self.marks * ((means - mean) ** 2).sum(axis=0)
        return mean_interval(mean, scatter, count, *(self.arm.reach or self.game.sender_range))

    def summary(self, optimum: float) -> dict[str, Any]:
        last = {name: float(row[-1]) for name, row in self.curves().items() if name != "arm"}
        arm, sums, replications = self.arm, self._sums, len(self._means)
        expected, interval = arm.theory or (None, None)
        most = last["regret"] + sums["gap"] / replications
        return {
            "mean": last["mean"],
            "ci95": [last["mean_low"], last["mean_high"]],
            "ci95_from": "rounds" if self.by_rounds else "replications",
            "expected": expected,
            "expected_ci95": interval and list(interval),
            "receiver_mean": float(sums["earned"].sum() / sums["reports"].sum()),
            "regret": last["regret"],
            "regret_ci95": [last["regret_low"], last["regret_high"]] if replications > 1 else None,
            "regret_upper_bound": float(most) if np.isfinite(most) else None,
            "truthful_rate": _rate(*sums["rates"][:2].sum(axis=1)),
            "obedience_rate": _rate(*sums["rates"][2:].sum(axis=1)),
            "margin": arm.margin or None,
            "price": optimum - arm.planned.value if arm.planned and arm.margin else None,
            **self._learning_regret(last, most),
        }

    def _learning_regret(self, last: dict[str, float], most_regret: float) -> dict[str, Any]:
        """No single scheme earns more than the best menu, so regret's bound holds here too."""
        value, replications = last["learning_regret"], len(self._means)
        most = most_regret
        if not self._asked:
            gap = self._sums["scheme_gap"] / replications
            most = max(value, min(value + gap, most_regret))
        known = not np.isnan(value)
        interval = [last["learning_regret_low"], last["learning_regret_high"]]
        return {
            "learning_regret": value if known else None,
            "learning_regret_ci95": interval if known and replications > 1 else None,
            "learning_regret_upper_bound": float(most) if known and np.isfinite(most) else None,
        }

    def types(self) -> list[dict[str, Any]]:
        """A row for each type that came: how often, what it earned, and what it reported."""
        counts, earned, rows = self._sums["reports"], self._sums["earned"], []
        means, halves = self._by_type.result()
        for receiver, kind in np.argwhere(counts.any(axis=2)):
            ends = means[receiver, kind] + np.array([-1, 1]) * halves[receiver, kind]
            names, said = self.game.type_names[receiver], counts[receiver, kind]
            rows.append(
                {
                    "arm": self.arm.name,
                    "receiver": self.game.receiver_names[receiver],
                    "type": names[kind],
                    "rounds": int(said.sum()),
                    "receiver_mean": float(earned[receiver, kind] / said.sum()),
                    "ci95_low": _known(ends[0]),
                    "ci95_high": _known(ends[1]),
                    "reports": {names[j]: int(said[j]) for j in np.flatnonzero(said[:-1])},
                }
            )
        return rows

    def earnings(self) -> list[dict[str, Any]]:
        """The same by a type's name, pooled over the receivers."""
        came = (
            totals(self._name_of, self._sums["reports"].sum(axis=2).ravel(), len(self._names)) > 0
        )
        return [
            {"arm": self.arm.name, "type": name, "mean": float(mean), "half_width": _known(half)}
            for name, mean, half, seen in zip(
                self._names, *self._by_name.result(), came, strict=True
            )
            if seen
        ]

    def action_shares(self) -> list[float]:
        return list((self._sums["actions"] / self._sums["actions"].sum()).tolist())


def _banded(name: str, curves: list[Floats]) -> dict[str, Floats]:
    """Columns for the mean of the replications' curves, and its 95% band."""
    samples = np.array(curves)
    mean, band = samples.mean(axis=0), half_width(samples)
    return {name: mean, f"{name}_low": mean - band, f"{name}_high": mean + band}


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _rate(happened: float, chances: float) -> float | None:
    return float(happened / chances) if chances else None

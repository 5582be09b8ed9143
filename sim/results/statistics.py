"""From the replications' totals to means, 95% intervals and curves."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import stdtrit

from mechanisms.basics import Floats, Ints
from mechanisms.playing import AnyGame, mean_interval
from sim.engine.arms import ReadyArm
from sim.results.replication import Outcome


def half_width(samples: Floats) -> Floats:
    """Student's 95% half-width for the mean over the first axis; NaN for a single sample."""
    count = len(samples)
    if count == 1:
        return np.full(samples.shape[1:], np.nan)
    half: Floats = stdtrit(count - 1, 0.975) * samples.std(axis=0, ddof=1) / np.sqrt(count)
    return half


@dataclass
class ArmStatistics:
    """Takes one arm's outcomes, replication by replication."""

    game: AnyGame
    arm: ReadyArm
    marks: Ints
    _means: list[Floats] = field(default_factory=list)
    _regrets: list[Floats] = field(default_factory=list)
    _sums: dict[str, Any] = field(default_factory=dict)

    def add(self, outcome: Outcome) -> None:
        tally = outcome.tally
        distance = tally.distance.cumsum()
        self._means.append(tally.origin + distance / self.marks)
        self._regrets.append(outcome.regret)
        parts = {
            "scatter": np.maximum(tally.squares.cumsum() - distance**2 / self.marks, 0),
            "gap": outcome.regret_gap,
            **{
                name: getattr(tally, name) for name in ("earned", "reports", "truthful", "obedient")
            },
        }
        self._sums = {name: self._sums.get(name, 0) + part for name, part in parts.items()}

    @property
    def by_rounds(self) -> bool:
        """Independent rounds are pooled. A learner's are not independent, but replications are."""
        return self.arm.theory is not None or len(self._means) == 1

    def curves(self) -> dict[str, Any]:
        means, regrets = np.array(self._means), np.array(self._regrets)
        mean, regret, band = means.mean(axis=0), regrets.mean(axis=0), half_width(regrets)
        low, high = (
            self._pooled(means) if self.by_rounds else mean + np.outer([-1, 1], half_width(means))
        )
        return {
            "arm": self.arm.name,
            "round": self.marks,
            "mean": mean,
            "mean_low": low,
            "mean_high": high,
            "regret": regret,
            "regret_low": regret - band,
            "regret_high": regret + band,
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
            "truthful_rate": _rate(*sums["truthful"]),
            "obedience_rate": _rate(*sums["obedient"]),
            "margin": arm.margin or None,
            "price": optimum - arm.planned.value if arm.planned and arm.margin else None,
        }

    def types(self) -> list[dict[str, Any]]:
        """A row for each type that came: how often, what it earned, and what it reported."""
        counts, earned, rows = self._sums["reports"], self._sums["earned"], []
        for receiver, kind in np.argwhere(counts.any(axis=2)):
            names, said = self.game.type_names[receiver], counts[receiver, kind]
            rows.append(
                {
                    "arm": self.arm.name,
                    "receiver": self.game.receiver_names[receiver],
                    "type": names[kind],
                    "rounds": int(said.sum()),
                    "receiver_mean": float(earned[receiver, kind] / said.sum()),
                    "reports": {names[j]: int(said[j]) for j in np.flatnonzero(said[:-1])},
                }
            )
        return rows


def _rate(happened: int, chances: int) -> float | None:
    return float(happened / chances) if chances else None

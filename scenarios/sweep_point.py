"""What a sweep keeps of one point, and its rows in the sweep's tables."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from mechanisms import Benchmarks, Worth
from mechanisms.basics import Floats
from mechanisms.basics.tables import flattened
from mechanisms.display.benchmarks import Entries
from sim import Run
from sim.results.summary import ArmResult, Summary, known

_BENCHMARK_KEYS = "upper_bound", "upper_bound_95", "exact", "ci95_low", "ci95_high"


@dataclass(frozen=True)
class PointResult:
    """A point's benchmarks and, unless it was only solved, its run.

    Attributes:
        benchmarks: those that its arms play. Unlike a run's own, they may be robust ones.
        design: words for what they are robust to, or for their options and prices, if any.
        worst_case: whether they are for the worst of several type distributions.
        curves: each arm's columns of `Run.curves`.
        timings: each arm's CPU seconds for a replication.
    """

    benchmarks: Entries
    rationality: float | None
    design: str | None
    worst_case: bool
    summary: Summary | None = None
    curves: dict[str, dict[str, Floats]] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, benchmarks: Benchmarks, play: Callable[[], Run] | None, public: bool) -> Self:
        """Play the run if there is one, and keep it with the benchmarks."""
        benchmarks.check_sizes()
        run = play() if play else None  # it refuses what is too large before anything is solved
        entries, design = benchmarks.to_dict(), benchmarks.design
        if public:  # the others bound it from above, and it may raise their values
            entry = benchmarks["public"].to_dict()
            entries = benchmarks.to_dict() | {"public": entry}
        worst_case = design.distributions is not None
        solved = cls(
            entries, benchmarks.rationality, design.setting.removeprefix(", ") or None, worst_case
        )
        if run is None:
            return solved
        curves = {
            str(arm): {str(name): np.array(rows[name]) for name in rows if name != "arm"}
            for arm, rows in run.curves.groupby("arm", sort=False)
        }
        summary = replace(Summary.from_dict(run.summary), benchmarks=entries)
        rows = run.timings.to_dict("records")
        seconds = {row["name"]: row["seconds"] for row in rows if row["kind"] == "arm"}
        if design.robust:  # the run has only unguarded figures for the types that came
            summary = replace(summary, came=None)
        return replace(solved, summary=summary, curves=curves, timings=seconds)

    def to_dict(self) -> dict[str, Any]:
        """Give the run's summary, with the point's other fields added. JSON has no NaN."""
        curves = {
            arm: {name: list(map(known, column.tolist())) for name, column in columns.items()}
            for arm, columns in self.curves.items()
        }
        fields = {key: value for key, value in vars(self).items() if key != "summary"}
        return (self.summary.to_dict() if self.summary else {}) | fields | {"curves": curves}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        curves = {
            arm: {name: np.array(column, float) for name, column in columns.items()}
            for arm, columns in data["curves"].items()
        }
        summary = Summary.from_dict(data) if "arms" in data else None
        theory = data["benchmarks"], data["rationality"], data["design"], data["worst_case"]
        return cls(*theory, summary, curves, data["timings"])

    def rows(self) -> list[dict[str, Any]]:
        """Give its rows of `Sweep.results`: one for each arm, or just one if it has none."""
        theory, summary = self._theory(), self.summary
        if summary is None:
            return [theory]
        faced = None if self.worst_case else summary.faced_worth
        theory |= {
            "came_worth_low": faced.low if faced else math.nan,
            "came_worth_high": faced.high if faced else math.nan,
            "stated_types": summary.stated_types,
        }
        if summary.logged_states:
            theory["logged_states"] = "misfit" if summary.logged_states["misfits"] else "fit"
        return [
            {"arm": name} | _arm_columns(arm) | theory | _for_its_receiver(summary, arm)
            for name, arm in summary.arms.items()
        ]

    def _theory(self) -> dict[str, Any]:
        worth = Worth.of(self.benchmarks)
        columns = {name: entry["value"] for name, entry in self.benchmarks.items()}
        columns |= {"reporting_worth_low": worth.low, "reporting_worth_high": worth.high}
        for name, entry in self.benchmarks.items():
            flat = flattened(entry)
            columns |= {f"{name}_{key}": flat[key] for key in _BENCHMARK_KEYS}
        columns |= {"reporting_worth": worth.value, "reporting_worth_label": worth.label}
        whom = {"benchmarks_rationality": self.rationality, "benchmarks_design": self.design}
        return columns | {name: value for name, value in whom.items() if value is not None}


def _arm_columns(arm: ArmResult) -> dict[str, Any]:
    """Flatten an arm. `designed` becomes 1, 0 or NaN, which CSV and Parquet both give back."""
    columns = flattened(vars(arm))
    return columns | {"designed": float(columns["designed"])}


def _for_its_receiver(summary: Summary, arm: ArmResult) -> dict[str, float]:
    """Give the two benchmarks that are compared for an arm's quantal receiver, if known."""
    return {
        f"quantal_{name}{suffix}": other.benchmarks[name][key]
        for other in summary.other_benchmarks
        if other.rationality is not None and other.rationality == arm.rationality
        for name in ("menu", "no_reporting")
        for suffix, key in (("", "value"), ("_upper_bound", "upper_bound"))
    }

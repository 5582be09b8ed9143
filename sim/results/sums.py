"""A run's sums by replication, arm, measure and bin, from which all its statistics come."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mechanisms.basics import Floats, Ints
from sim.results.intervals import Series, estimate
from sim.results.measures import MEASURES, ROW, checkpoints, even_ends

STEADY = 2_000
"""Rounds, over all replications, whose mean has a standard error of about 1% of the range."""
CURVES = "mean", "regret", "learning_regret"

_GROUPS = 100
"""More replications share groups. Student's quantile is then within 1.3% of the normal one."""
_WINDOWS = 16
"""The default window is this part of a run: smooth, and still short enough to show a trend."""


class Grouped:
    """Adds replication r into group r mod 100, so that memory does not grow with their number."""

    def __init__(self) -> None:
        self._groups: list[Floats] = []
        self._added = 0

    def add(self, arms: Sequence[Any]) -> None:
        if self._added < _GROUPS:
            self._groups.append(np.array(arms, float))
        else:
            self._groups[self._added % _GROUPS] += arms
        self._added += 1

    def array(self) -> Floats:
        return np.array(self._groups)


@dataclass(frozen=True, eq=False)
class Sums:
    """What a run keeps of its rounds. Measures are in the order of `MEASURES`.

    Attributes:
        ends: `[bin]`, the rounds that have been played at the end of each.
        totals, counts: `[group, arm, measure, bin]`, the running sums and the rounds that they are
            over. A regret is NaN where its comparator was not worked out.
        means: `[replication, arm, measure]`, per round.
        reach: `[arm, measure, 2]`, the least and the most that one round can give.
        independent: `[arm, measure]`, whether the rounds are independent and alike.
        unseen: `[arm]`, as in `Series`.
    """

    ends: Ints
    totals: Floats
    counts: Floats
    means: Floats
    reach: Floats
    independent: NDArray[np.bool_]
    unseen: Floats

    @property
    def rounds(self) -> int:
        return int(self.ends[-1])

    def series(self, arm: int, measure: str) -> Series:
        cell = arm, ROW[measure]
        known = self.reach[cell], bool(self.independent[cell]), float(self.unseen[arm])
        return Series(self.totals[:, *cell], self.counts[:, *cell], *known)

    def running(self, arm: int) -> dict[str, Floats]:
        """Give each measure and its band by bin: the mean so far, or for a regret the total."""
        columns: dict[str, Floats] = {}
        for name, measure in MEASURES.items():
            factor = self.ends if measure.is_regret else 1
            columns |= self.series(arm, name).running().columns(name, factor)
        return columns

    def curves(self, running: dict[str, Floats]) -> dict[str, Any]:
        """Pick the columns of `Run.curves` from those of `running`."""
        marks = checkpoints(self.rounds)
        kept = self.ends.searchsorted(marks)
        return {"round": marks} | {
            name: column[kept] for name, column in running.items() if name.startswith(CURVES)
        }

    def windows(self, arm: int, rounds: float | None = None) -> dict[str, Any]:
        """Give the columns of `Run.windows`, for a window of about so many rounds."""
        if rounds is None:
            steady = STEADY / len(self.means)
            rounds = min(max(self.rounds / _WINDOWS, steady), self.rounds / 5)
        ends = even_ends(self.rounds)
        bins = max(1, round(rounds / self.rounds * len(ends)))

        def moving(running: Any) -> Any:
            """Take running totals at the even bins, less those a window before."""
            even = running[..., self.ends.searchsorted(ends)]
            even[..., bins:] -= even[..., :-bins]
            return even

        reach = self.reach[arm].T[..., None]  # to go with arrays by measure and bin
        found = estimate(moving(self.totals[:, arm]), moving(self.counts[:, arm]), reach)
        found = found.allowing(self.unseen[arm], reach)
        mean = {name: column[ROW["mean"]] for name, column in found.columns("mean").items()}
        rates = {name: found.mean[row] for name, row in ROW.items() if name.endswith("_rate")}
        return {"round": ends, "rounds": moving(self.ends)} | mean | rates

    def by_replication(self) -> dict[str, Floats]:
        """Give each measure as `[arm, replication]`: its mean, or for a regret its total."""
        return {
            name: self.means[..., ROW[name]].T * (self.rounds if measure.is_regret else 1)
            for name, measure in MEASURES.items()
        }


class Summer:
    """Takes each replication's `[arm, measure, bin]` running sums, in their order."""

    def __init__(self) -> None:
        self._totals, self._counts = Grouped(), Grouped()
        self._means: list[Floats] = []

    def add(self, totals: Sequence[Any], counts: Sequence[Any]) -> None:
        self._totals.add(totals)
        self._counts.add(counts)
        with np.errstate(invalid="ignore"):  # a measure that no round had is NaN
            self._means.append(np.array(totals)[..., -1] / np.array(counts)[..., -1])

    def sums(self, ends: Ints, reach: Floats, independent: NDArray[np.bool_]) -> Sums:
        """An arm that asked for a report in any replication gets its regret as learning regret."""
        totals, counts, means = self._totals.array(), self._counts.array(), np.array(self._means)
        asked = counts[:, :, ROW["truthful_rate"], -1].any(axis=0)
        for values in (totals, means):
            values[:, asked, ROW["learning_regret"]] = values[:, asked, ROW["regret"]]
        return Sums(ends, totals, counts, means, reach, independent, np.zeros(len(reach)))

"""The sender's utility by bin of rounds and by replication, in a size that a run can keep.

Paired differences and moving windows of any width are computed from these batch sums.
"""

import io
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.special import stdtrit

from mechanisms import InputError
from mechanisms.basics import Floats, Ints
from mechanisms.basics.files import write_whole
from sim.results.tally import bin_ends
from sim.store.outcomes import REPLICATIONS, Outcome, finished, load_outcomes

BATCHES = "batches.npz"
MEASURES = "mean", "receiver_mean", "regret", "truthful_rate", "obedience_rate", "learning_regret"
"""What is kept of each arm in each replication."""
STEADY = 2_000
"""Rounds, over all replications, whose mean has a standard error of about 1% of the range."""

_GROUPS = 100
"""More replications share groups. Student's quantile is then within 1.3% of the normal one, and
100 arms take 32 MB however many replications there are."""
_WINDOWS = 16
"""The default window is this part of a run: smooth, and still short enough to show a trend."""


@dataclass(frozen=True, eq=False)
class Batches:
    """Replication r is summed into group r mod 100, so up to 100 each has a group of its own.

    Attributes:
        ends: `[bin]`, the rounds that have been played at the end of each.
        origin: is taken off every round's utility, so that sums are accurate whatever its size.
        sums: `[arm, group, bin]`.
        measures: `[arm, replication, measure]`, in the order of `MEASURES`.
        reach: `[arm, 2]`, bounds on what one round can pay.
    """

    ends: Ints
    origin: float
    sums: Floats
    measures: Floats
    reach: Floats

    @property
    def replications(self) -> int:
        return int(self.measures.shape[1])

    @property
    def means(self) -> Floats:
        """`[arm, replication]`: the sender's mean utility."""
        return self.measures[..., MEASURES.index("mean")]

    @cached_property
    def group_sizes(self) -> Ints:
        return np.bincount(np.arange(self.replications) % self.sums.shape[1])

    @cached_property
    def bin_sizes(self) -> Ints:
        return np.diff(self.ends, prepend=0)

    def of(self, arms: Sequence[int]) -> "Batches":
        """A copy with these arms alone."""
        kept = list(arms)
        return Batches(
            self.ends, self.origin, self.sums[kept], self.measures[kept], self.reach[kept]
        )

    def across_groups(self, totals: Floats) -> tuple[Floats, Floats]:
        """The mean per replication of `[group, bin]` totals, and Student's 95% half-width."""
        sizes, freedom = self.group_sizes[:, None], len(totals) - 1
        mean = totals.sum(axis=0) / self.replications
        if not freedom:
            return mean, np.full(len(mean), np.nan)
        variance = ((totals - sizes * mean) ** 2 / sizes).sum(axis=0) / freedom
        return mean, stdtrit(freedom, 0.975) * np.sqrt(variance / self.replications)

    def window(self, arm: int, width: int | None) -> dict[str, Any]:
        """An arm's mean over about the last `width` rounds, as columns of `Run.windows`."""
        bins = self._window_bins(width)

        def moving(running: Any) -> Any:
            return running - np.pad(running, ((0, 0), (bins, 0)))[:, :-bins]

        (rounds,) = moving(self.ends[None])
        excess, half = self.across_groups(moving(self.sums[arm].cumsum(axis=1)) / rounds)
        mean = self.origin + excess
        return {
            "round": self.ends,
            "rounds": rounds,
            "mean": mean,
            "mean_low": mean - half,
            "mean_high": mean + half,
        }

    def _window_bins(self, width: int | None) -> int:
        """The nearest whole number of bins. The default is at most a fifth of the run."""
        rounds, wanted = int(self.ends[-1]), float(width or 0)
        if width is None:
            wanted = min(max(rounds / _WINDOWS, STEADY / self.replications), rounds / 5)
        return max(1, round(wanted / rounds * len(self.ends)))

    def write(self, folder: Path) -> None:
        arrays: Any = {field.name: getattr(self, field.name) for field in fields(self)}
        np.savez_compressed(buffer := io.BytesIO(), **arrays)
        write_whole(folder / BATCHES, buffer.getvalue())

    @classmethod
    def read(cls, folder: Path, summary: Mapping[str, Any]) -> "Batches":
        """From their own file, or else from the replications' files, which release 2 has."""
        saved = cls._saved(folder / BATCHES)
        wanted = len(summary["arms"]), summary["replications"], len(MEASURES)
        if saved is not None and saved.measures.shape == (*wanted[:2], len(MEASURES) - 1):
            # An earlier menusim kept no learning regret.
            padded = np.pad(saved.measures, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)
            return replace(saved, measures=_by_regime(padded))
        if saved is not None and saved.measures.shape == wanted:
            return saved
        files, replications = finished(folder), range(summary["replications"])
        if not files.keys() >= set(replications):
            raise InputError(
                f"{folder}: has neither a usable {BATCHES} nor all of {REPLICATIONS}/, as when an "
                "earlier menusim saved it; repeat the run"
            )
        gathered = Gatherer(summary["rounds"], [summary["sender_range"]] * len(summary["arms"]))
        for replication in replications:
            gathered.add(load_outcomes(files[replication]))
        return gathered.batches()

    @classmethod
    def _saved(cls, path: Path) -> Self | None:
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                return cls(**{field.name: arrays[field.name][()] for field in fields(cls)})
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            return None


class Gatherer:
    """Takes the replications in their order. `reach` bounds what a round can pay in each arm."""

    def __init__(self, rounds: int, reach: Sequence[Sequence[float]]) -> None:
        self._ends, self._reach, self._origin = bin_ends(rounds), np.array(reach, float), 0.0
        self._groups: list[Floats] = []
        self._measures: list[Floats] = []

    def add(self, outcomes: Sequence[Outcome]) -> None:
        replication, sizes = len(self._measures), np.diff(self._ends, prepend=0)
        if not replication:
            self._origin = float(outcomes[0]["origin"])
        sums = np.array(
            [own["binned"][0] + (own["origin"] - self._origin) * sizes for own in outcomes]
        )
        if replication < _GROUPS:
            self._groups.append(sums)
        else:
            self._groups[replication % _GROUPS] += sums
        self._measures.append(np.array([_measures(own, self._ends[-1]) for own in outcomes]))

    def batches(self) -> Batches:
        sums, measures = np.stack(self._groups, axis=1), np.stack(self._measures, axis=1)
        return Batches(self._ends, self._origin, sums, _by_regime(measures), self._reach)


def _measures(outcome: Outcome, rounds: int) -> list[float]:
    distance, truths, reports, follows, advice = outcome["binned"].sum(axis=1)
    return [
        outcome["origin"] + distance / rounds,
        outcome["earned"].sum() / outcome["reports"].sum(),
        outcome["regret"][-1],
        truths / reports if reports else np.nan,
        follows / advice if advice else np.nan,
        outcome["scheme_regret"][-1] if "scheme_regret" in outcome else np.nan,
    ]


def _by_regime(measures: Floats) -> Floats:
    """Give each arm that asked for a report, in any replication, its regret as learning regret."""
    truthful, regret, learning = map(MEASURES.index, ("truthful_rate", "regret", "learning_regret"))
    asked = ~np.isnan(measures[..., truthful]).all(axis=1)
    measures[asked, :, learning] = measures[asked, :, regret]
    return measures

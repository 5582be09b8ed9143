"""The paired difference of two arms, as `Run.compare` returns it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self, Unpack

from mechanisms.basics.tables import Shown, Table
from mechanisms.basics.text import interval, number
from sim.display.findings import about
from sim.display.tables import ADAPTED, NO_INTERVAL
from sim.results.comparisons import SIDES, compare, paired
from sim.results.summary import Difference, Summary
from sim.results.sums import Sums

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from sim.display.plots.canvas import Style

HEADER = ["mean", "95% interval", "expected", "rounds needed"]
NEEDED = "Rounds needed: in all, for an 80% chance that the interval excludes 0."


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    """One side's utility per round in one arm, less that in another. Get one from `Run.compare`.

    Attributes:
        first, second: the arms' names. Every number is for `first` less `second`.
        of: whose utility it is, "sender" or "receiver".
        mean: the difference that was realized.
        ci95: its paired 95% interval. Both ends are NaN if it needs several replications, as with a
            learner, and the run has one.
        ci95_from: "rounds" if both arms have independent, alike rounds, or else "replications".
        expected: the sender's exact expected difference, or `None` if theory has none or only an
            estimate.
        rounds_needed: how many rounds, over all replications, give an 80% chance that the interval
            excludes 0. The true difference is taken to be `expected`, or failing that `mean`. It is
            infinite if that is 0, and otherwise NaN if the interval is. From "replications", it
            means more of them, each as long as now.
    """

    first: str
    second: str
    of: str
    mean: float
    ci95: tuple[float, float]
    ci95_from: str | None
    expected: float | None
    rounds_needed: float
    _table: Table = field(compare=False)
    _arms: list[str] = field(compare=False)
    _sums: Sums = field(compare=False)

    @classmethod
    def between(cls, summary: Summary, sums: Sums, first: str, second: str, side: str) -> Self:
        pair = compare(summary.arms, sums, first, second, side)
        whose = "" if side == "sender" else ", for the receivers"
        size = f"{summary.replications:,} x {summary.rounds:,} rounds"
        title = f"{first!r} less {second!r}{whose}, per round, over {size}"
        table = Table(title, HEADER, [cells(pair)], 0, _note(summary, pair)).trimmed()
        numbers = pair.mean, pair.ends, pair.ci95_from, pair.expected, pair.needed
        return cls(first, second, side, *numbers, table, list(summary.arms), sums)

    def to_frame(self) -> "pd.DataFrame":
        """Give the difference in each replication.

        Returns:
            A DataFrame with a row for each, and the columns `first_mean`, `second_mean` and
            `difference`.
        """
        import pandas as pd

        means = self._sums.by_replication()[SIDES[self.of]]
        first, second = means[self._arms.index(self.first)], means[self._arms.index(self.second)]
        columns = {"first_mean": first, "second_mean": second, "difference": first - second}
        return pd.DataFrame(columns).rename_axis("replication")

    def plot(self, *, log_axes: bool = False, **style: Unpack["Style"]) -> "Figure":
        """Draw the running difference over the rounds, with its 95% band and its expected value.

        Args:
            log_axes: whether the rounds are on a logarithmic axis.
            **style: `width`, `title`, `xlabel`, `ylabel`, `labels` and `ax`, as in `sim.plot`.

        Returns:
            A Matplotlib figure.
        """
        from sim.display.plots import Canvas, rounds

        series = paired(self._arms, self._sums, self.first, self.second, self.of)
        return rounds.difference(Canvas(**style), self, series, self._sums.ends, log_axes)

    def __repr__(self) -> str:
        return str(self._table)

    def _tables(self) -> list[Table]:
        return [self._table]


def _note(summary: Summary, pair: Difference) -> str:
    if pair.ci95 is None:
        return (
            NO_INTERVAL if summary.replications == 1 else "The run kept too little for an interval."
        )
    low, high = pair.ci95
    ahead = pair.first if low > 0 else pair.second
    verdict = "includes 0" if low <= 0 <= high else f"excludes 0: {ahead!r} earns more"
    notes = [f"The interval, paired by {pair.ci95_from}, {verdict}."]
    if summary.logged_states:
        notes.append("It is for this log alone, which every replication replays.")
    if summary.met_different_types:
        notes.append(ADAPTED)
    return " ".join([*notes, NEEDED])


def cells(pair: Difference) -> list[str]:
    """Make a row to go under `HEADER`."""
    return [
        number(pair.mean, 4),
        interval(pair.ci95, 4),
        number(pair.expected, 4),
        about(pair.needed),
    ]

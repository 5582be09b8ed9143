"""The results of a simulation: tables, figures, and the folder that keeps them."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from mechanisms import InputError, Worth
from mechanisms.basics import announce, checks, labels, suggestion, under
from mechanisms.basics.files import located, write_whole
from mechanisms.playing import AnyGame, AnyMenu
from mechanisms.showing import Shown, Table, entry_frame
from sim.display.comparison import Comparison
from sim.display.findings import lead
from sim.display.tables import arm_table, theory_tables
from sim.engine.watching import COLUMNS
from sim.results.batches import MEASURES, Batches
from sim.results.comparisons import Pair, checked_pair, default_pair, two_names
from sim.results.log import RECEIVERS, ROUNDS
from sim.results.setting import Setting
from sim.results.uniqueness import receivers_note
from sim.store.folder import DETAILS, SUMMARY, Scratch, read_json, to_json
from sim.store.staging import require_finished

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT = 1

_TABLES = {
    "curves": ("arm", "round"),
    "windows": ("arm", "round"),
    "menus": ("arm", "round", "receiver", "report", "state", "signal", "chance"),
    "traces": COLUMNS,
}
"""Each is a Parquet file unless it is empty. These are its columns then."""


class Run(Shown):
    """The results of a simulation, as `simulate` returns them and `Run.open` reads them back.

    Printing it shows the main tables. Means are per round, and are the sender's unless they say
    otherwise. In a DataFrame an interval is two columns that end in `_low` and `_high`, and what
    does not apply is NaN.

    Attributes:
        summary: the content of `summary.json`, as a dict.
        folder: the path where it is saved, or `None`.

    Example:
        >>> from scenarios import load
        >>> from sim import simulate
        >>> run = simulate(load("laptops").game, rounds=100, replications=2, log=True)
        >>> run.arms.index.tolist()
        ['menu', 'no_reporting', 'full_information', 'no_information']
        >>> len(run.log())  # arms x replications x rounds
        800
        >>> run.plot("regret", log_axes=True).savefig("regret.pdf")
    """

    def __init__(
        self,
        summary: dict[str, Any],
        details: dict[str, Any],
        tables: Mapping[str, Sequence[Any]],
        home: str | PathLike[str] | Scratch | None,
        setting: Setting | None = None,
        batches: Batches | None = None,
    ) -> None:
        if setting is not None:
            self._setting = setting
        self._kept_batches = batches
        self.summary, self._details, self._parts, self._home = summary, details, tables, home
        self.folder = None if home is None or isinstance(home, Scratch) else located(home)

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
        """Read a saved run. This never imports or runs any code of the folder's.

        Args:
            folder: the `out` of `simulate`, or of `menusim run`.

        Returns:
            The `Run`.

        Raises:
            InputError: if the run is not finished, is damaged, or has a newer format.
        """
        import pandas as pd

        path = located(folder)
        require_finished(path)
        summary = read_json(path / SUMMARY)
        if not isinstance(summary, dict) or not {"format", "benchmarks", "arms"} <= summary.keys():
            raise InputError(f"{path / SUMMARY}: is not a run's summary; name a run folder")
        if summary["format"] != FORMAT:
            raise InputError(
                f"{path}: has format {summary['format']!r}; upgrade menusim to read it"
            )
        tables = {}
        for name in _TABLES:
            file = path / f"{name}.parquet"
            try:
                tables[name] = [pd.read_parquet(file)] if name == "curves" or file.exists() else []
            except (OSError, ValueError):
                raise InputError(f"{file}: is missing or damaged; repeat the run") from None
        return cls(summary, read_json(path / DETAILS), tables, path)

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self._tables()))

    def _tables(self) -> list[Table]:
        summary = self.summary
        arms = arm_table(summary)
        led = replace(arms, title=" ".join([*lead(summary), arms.title]))
        return [led, *theory_tables(summary, realized=True)]

    def to_latex(self, table: str = "arms") -> str:
        """Set the results for a paper.

        Args:
            table: "arms", or "benchmarks" for those beside what was realized.

        Returns:
            A LaTeX `tabular` that needs no package.

        Raises:
            InputError: if the table is not known.
        """
        if table not in (names := ("benchmarks", "arms")):
            raise InputError(f"table: there is no {table!r}; {suggestion(table, names)}")
        return (arm_table(self.summary) if table == "arms" else self._tables()[-1]).latex()

    @cached_property
    def _setting(self) -> Setting:
        assert self.folder is not None
        return Setting.read(self.folder)

    def _batches(self, key: str) -> Batches:
        """A folder that lacks them is refused, for the `key` that needs them."""
        if self._kept_batches is None:
            assert self.folder is not None
            with under(f"{key}: "):
                self._kept_batches = Batches.read(self.folder, self.summary)
        return self._kept_batches

    def _has_batches(self) -> bool:
        with suppress(InputError):
            self._batches("")
        return self._kept_batches is not None

    @property
    def game(self) -> AnyGame:
        """The game that was played.

        A folder cannot keep a `SetFunction`. Reading this then raises an `InputError` that says so.
        """
        return self._setting.game

    @property
    def menus(self) -> dict[str, AnyMenu]:
        """A dict with each arm's menu. A learner's is its last in replication 0."""
        return self._setting.menus

    @property
    def actions(self) -> "pd.DataFrame":
        """A DataFrame with a row per arm, and the share of each action.

        It is empty for a folder that kept none.
        """
        import pandas as pd

        shares = self._details.get("action_shares", {})
        return pd.DataFrame(
            list(shares.values()), pd.Index(list(shares), name="arm"), self._details["actions"]
        )

    @property
    def benchmarks(self) -> "pd.DataFrame":
        """A DataFrame with a row per benchmark, as `Benchmarks.to_frame` gives it."""
        return entry_frame(self.summary["benchmarks"], "benchmark")

    @property
    def worth(self) -> Worth:
        """What reporting is worth, as a `Worth`.

        It is for the game's own types, and for the `rationality` in `summary`.
        """
        return Worth.of(self.summary["benchmarks"])

    @property
    def arms(self) -> "pd.DataFrame":
        """A DataFrame with a row per arm, by name.

        Its main columns are the realized `mean` with its `ci95`, what theory `expected`, the
        `receiver_mean`, `regret`, `learning_regret`, `truthful_rate` and `obedience_rate`. It has
        all the keys of an arm in `summary`.
        """
        return entry_frame(self.summary["arms"], "arm")

    @property
    def replications(self) -> "pd.DataFrame":
        """A DataFrame with a row per `arm` and `replication`.

        Its other columns are `mean`, `receiver_mean`, `regret`, `truthful_rate`, `obedience_rate`
        and `learning_regret`.
        """
        import pandas as pd

        batches = self._batches("replications")
        levels = [list(self.summary["arms"]), list(range(batches.replications))]
        index = pd.MultiIndex.from_product(levels, names=["arm", "replication"])
        rows = batches.measures.reshape(len(index), -1)
        return pd.DataFrame(rows, index, list(MEASURES), copy=True).reset_index()

    def compare(self, first: str | None = None, second: str | None = None) -> Comparison:
        """Find what the sender earned per round in one arm, less another.

        The two are paired, since they met the same draws. It needs no log, and works on a reopened
        run.

        Args:
            first, second: the arms' names. By default they are "menu" and "no_reporting".

        Returns:
            A `Comparison`.

        Raises:
            InputError: if the run has no such arms.

        Example:
            >>> from scenarios import load
            >>> gain = load("laptops").run(rounds=2000).compare("menu", "no_reporting")
            >>> low, high = gain.ci95
            >>> round(gain.expected, 3), 0 < low < gain.expected < high
            (0.032, True)
        """
        return self._compared("compare", first, second)

    def _compared(self, key: str, first: object, second: object) -> Comparison:
        summary = self.summary
        names = checked_pair(key, summary["arms"], first, second, default_pair(summary))
        return Comparison.of(Pair.of(summary, self._batches(key), *names))

    @property
    def tuning(self) -> "pd.DataFrame":
        """A DataFrame with a row for each `candidate` that a tuned `arm` tried.

        It has the candidate's `value`, the number of `pilot_runs`, and whether it was `chosen`.
        """
        import pandas as pd

        columns = ["arm", "candidate", "value", "pilot_runs", "chosen"]
        return pd.DataFrame(self._details.get("tuning", []), columns=columns)

    @cached_property
    def curves(self) -> "pd.DataFrame":
        """A DataFrame with each `arm` after `round` rounds, at up to 250 points.

        It has the running `mean`, and the cumulative `regret` and `learning_regret`, each with its
        95% band.
        """
        return self._table("curves")

    @cached_property
    def windows(self) -> "pd.DataFrame":
        """A DataFrame with each `arm` over a moving window, of `rounds` rounds up to `round`.

        It has the `mean` with its 95% band, the `truthful_rate` and the `obedience_rate`.
        """
        return self._table("windows")

    @cached_property
    def menu_history(self) -> "pd.DataFrame":
        """A DataFrame with each arm's menus in replication 0, at the points of `curves`.

        A row is one `chance`, by `arm`, `round`, `receiver`, `report`, `state` and `signal`. A menu
        stands until the arm's next. Copies that share a menu are listed by the first.
        """
        return self._table("menus")

    @cached_property
    def traces(self) -> "pd.DataFrame":
        """A DataFrame with a row for each call of an agent's `record`.

        It has the `arm`, `replication`, `round` and `agent`, and a column for each name recorded.
        """
        return self._table("traces")

    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        parts = list(map(pd.DataFrame, self._parts[name]))
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_TABLES[name])

    @property
    def types(self) -> "pd.DataFrame":
        """A DataFrame with a row per `arm`, `receiver` and `type`.

        It has the `rounds` in which the type came, its `receiver_mean` with a `ci95`, and in
        `reports` a dict of how often it made each report.
        """
        import pandas as pd

        return pd.DataFrame(self._details["outcomes"])

    def log(self, *, receivers: bool = False) -> "pd.DataFrame":
        """Read the record of every round.

        Args:
            receivers: for many receivers, whether to give each receiver's part in each round.

        Returns:
            A DataFrame with a row per `arm`, `replication` and `round`. For one receiver it has the
            `type`, `report`, `state`, `signal`, `action`, `sender_utility` and `receiver_utility`.
            For many it has the `state`, how many were `acting`, and the two utilities. With
            `receivers` it has a row for each `receiver`, with its own type, report, signal, action
            and utility.

        Raises:
            InputError: if the run kept no log.
        """
        import pandas as pd

        home = self._home.path if isinstance(self._home, Scratch) else self.folder
        name = RECEIVERS if receivers and self._details["many"] else ROUNDS
        if home is None or not (home / name).exists():
            raise InputError("log: this run kept none; simulate with log=True")
        log = pd.read_parquet(home / name)
        summary = self.summary
        rounds = summary["rounds"] * summary["replications"] * len(summary["arms"])
        rows = rounds * (len(self._details["receivers"]) if name == RECEIVERS else 1)
        if len(log) != rows:
            labels.caution(
                f"{home / name}: has {len(log):,} of the run's {rows:,} rows; "
                "resume the run to write it whole again"
            )
        return log

    def plot(
        self,
        kind: str = "utility",
        *,
        log_axes: bool = False,
        ax: "Axes | None" = None,
        arms: Sequence[str] | None = None,
        width: int | None = None,
    ) -> "Figure":
        """Draw the results.

        - "utility" shows the sender's running mean, against the benchmarks.
        - "difference" is the plot of `Run.compare`.
        - "window" shows the sender's mean over a moving window.
        - "regret" and "learning_regret" show cumulative regret of either kind, against sqrt(T). On
          log axes, a triangle and the legend show where it is negative.
        - "behaviour" shows the shares of true reports and of advice followed, over a moving window.
        - "menu" shows the optimal menu, with equal schemes merged. "margins" shows the menus that
          have a margin, and "learning" how each learner's menu moves.
        - "reports" shows who reports what, if any lied. "actions" shows the shares of the actions,
          and "types" what each type earns.
        - "posteriors" and "concavification" are as in `sim.plot`.

        Args:
            kind: one of the names above.
            log_axes: whether the rounds are on a logarithmic axis, and for regret both axes.
            ax: Matplotlib axes to draw on, if the plot has one panel.
            arms: for "difference", the names of the first arm and the second.
            width: for "window", in rounds. It is rounded to whole 400ths of the run. The default is
                a 16th of the run, or up to a fifth of a short one. `Run.windows` has a width of its
                own.

        Returns:
            A Matplotlib figure.

        Raises:
            InputError: if this run has nothing to show for that kind, or an option is another
                kind's.
        """
        plots = self._plots(log_axes, arms, width)
        if kind == "learning_regret" and kind not in plots:
            raise InputError(
                "plot: 'learning_regret' is not known for any arm, since the best single scheme "
                "in hindsight is too slow to find or an earlier menusim saved the run; "
                "plot 'regret'"
            )
        if kind not in plots:
            raise InputError(f"plot: this run has no {kind!r}; {suggestion(kind, plots)}")
        for key, value, owner in (("arms", arms, "difference"), ("width", width, "window")):
            if value is not None and kind != owner:
                raise InputError(f"{key}: is for the plot {owner!r}, not {kind!r}; leave it out")
        if ax is not None and kind in ("behaviour", "learning"):
            raise InputError(f"ax: {kind!r} has several panels, and needs a figure of its own")
        return plots[kind]() if ax is None else plots[kind](ax=ax)

    def report(
        self,
        folder: str | PathLike[str] | None = None,
        *,
        pdf: bool = False,
        log_axes: bool = False,
    ) -> Path:
        """Write the plots, and `report.html` with the tables and plots in one file.

        Args:
            folder: where to write them. By default it is the run's own.
            pdf: whether to save the plots as PDF too.
            log_axes: whether the plots over rounds have logarithmic axes.

        Returns:
            The path of `report.html`.

        Raises:
            InputError: if the run has no folder, and none is given.
        """
        from sim.display.report import run_report

        if (target := self.folder if folder is None else located(folder)) is None:
            raise InputError("report: this run has no folder; name one")
        target.mkdir(parents=True, exist_ok=True)
        plots = self._plots(log_axes)
        if default_pair(self.summary) is None or not self._has_batches():
            del plots["difference"]
        if not len(self.windows):
            del plots["window"]
        note = receivers_note(self.summary, self._setting.kept)
        return run_report(target, self.summary, self._details, plots, on_receivers=note, pdf=pdf)

    def _difference(self, arms: object, **options: Any) -> "Figure":
        names = (None, None) if arms is None else two_names("arms", arms)
        return self._compared("plot 'difference'", *names).plot(**options)

    def _window(self, width: int | None, **options: Any) -> "Figure":
        import pandas as pd

        from sim.display.plots import rounds

        if width is not None:
            width = checks.whole("width", width, most=self.summary["rounds"])
        elif len(self.windows) and not self._has_batches():
            return rounds.window(self.summary, self.windows, **options)
        batches = self._batches("plot 'window'")
        parts = (
            pd.DataFrame({"arm": name} | batches.window(arm, width))
            for arm, name in enumerate(self.summary["arms"])
        )
        return rounds.window(self.summary, pd.concat(parts), **options)

    def _plots(
        self, log_axes: bool, arms: object = None, width: int | None = None
    ) -> dict[str, Callable[..., "Figure"]]:
        """Those that this run has the data for. "difference" and "window" find out when drawn."""
        from sim.display.plots import beliefs, learning, menus, outcomes, rounds

        summary, details, windows = self.summary, self._details, self.windows
        best = (
            "The optimal menu" if summary["benchmarks"]["menu"]["exact"] else "The best menu found"
        )
        plots: dict[str, Any] = {
            "utility": partial(rounds.utility, summary, self.curves, log_axes=log_axes),
            "difference": partial(self._difference, arms, log_axes=log_axes),
            "window": partial(self._window, width, log_axes=log_axes),
            "regret": partial(rounds.regret, summary, self.curves, log_axes=log_axes),
            "learning_regret": any(
                arm.get("learning_regret") is not None for arm in summary["arms"].values()
            )
            and partial(rounds.learning_regret, summary, self.curves, log_axes=log_axes),
            "behaviour": len(windows)
            and partial(rounds.behaviour, summary, windows, log_axes=log_axes),
            "menu": partial(menus.menu, details, details["menu"], best),
            "margins": details.get("margin_menus") and partial(menus.margin_menus, details),
            "posteriors": details.get("posteriors") and partial(beliefs.posteriors, details),
            "learning": learning.movers(self.menu_history)
            and partial(learning.menus, summary, self.menu_history),
            "reports": outcomes.liars(details) and partial(outcomes.reports, details),
            "actions": details.get("action_shares") and partial(outcomes.actions, details),
            "types": partial(outcomes.types, summary, details),
            "concavification": details["concavification"]
            and partial(beliefs.concavification, summary["benchmarks"], details),
        }
        return {kind: draw for kind, draw in plots.items() if draw}


def save(run: Run, folder: Path, attachments: Mapping[str, str]) -> None:
    """Fill a staged folder with the results. The summary comes last: it marks a run as whole."""
    for name, text in attachments.items():
        write_whole(folder / Path(name).name, text)
    for name in _TABLES:
        if len(table := run._table(name)):
            write_whole(folder / f"{name}.parquet", table.to_parquet(index=False))
    run._setting.write(folder)
    run._batches("save").write(folder)
    write_whole(folder / DETAILS, to_json(run._details, indent=None))
    write_whole(folder / SUMMARY, to_json(run.summary))


@contextmanager
def drawing(folder: Path | None) -> Iterator[None]:
    """Around the plots of results that are saved already: a failure costs only the plots."""
    announce("report")
    try:
        yield
    except Exception as error:
        warnings.warn(
            f"the results are saved, but their report could not be drawn ({error!r}); "
            f"when that is mended, run: menusim report {folder}",
            stacklevel=4,
        )

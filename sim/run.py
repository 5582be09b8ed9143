"""The results of a simulation: tables, figures, and the folder that keeps them."""

import io
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np

from mechanisms import InputError, Worth
from mechanisms.basics import announce, checks, suggestion, under
from mechanisms.basics.files import located, write_files, write_whole
from mechanisms.basics.tables import Shown, Table, entry_frame
from mechanisms.basics.text import printable
from mechanisms.display.benchmarks import Entries
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame
from sim.display.comparison import Comparison
from sim.display.findings import headline, lead
from sim.display.tables import arm_table, rule_tables, theory_tables
from sim.engine.watching import COLUMNS
from sim.results.comparisons import SIDES, checked_pair, default_pair
from sim.results.gathering import RunData
from sim.results.log import RECEIVERS, ROUNDS
from sim.results.setting import Setting
from sim.results.summary import Summary
from sim.results.sums import Sums
from sim.results.uniqueness import receivers_note
from sim.store import migrate
from sim.store.folder import DETAILS, GAME, SUMMARY, Scratch, read_json, to_json
from sim.store.staging import require_finished

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from sim.display.plots.canvas import Canvas, Style

_TABLES = {
    "curves": ("arm", "round"),
    "windows": ("arm", "round"),
    "menus": ("arm", "round", "receiver", "report", "state", "signal", "chance"),
    "traces": COLUMNS,
}
"""Each is a Parquet file unless it is empty. These are its columns then."""

_RULES_PRINTED = 3
"""Tables of the sender's rules. The report has them all."""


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

    def __init__(self, data: RunData, home: str | PathLike[str] | Scratch | None) -> None:
        self._data, self._summary, self._home = data, data.summary, home
        self.summary = data.summary.to_dict()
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
        saved = read_json(path / SUMMARY)
        if not {"format", "benchmarks", "arms"} <= saved.keys():
            raise InputError(f"{path / SUMMARY}: is not a run's summary; name a run folder")
        migrate.require_format(saved, path)
        try:
            summary = Summary.from_dict(migrate.upgraded_summary(saved))
            details = migrate.upgraded_details(read_json(path / DETAILS))
            tables = {"curves": [migrate.upgraded_curves(pd.read_parquet(path / "curves.parquet"))]}
            for name in _TABLES.keys() - tables.keys():
                tables[name] = list(map(pd.read_parquet, path.glob(f"{name}.parquet")))
        except migrate.DAMAGE as error:
            raise InputError(f"{path}: is damaged ({error}); repeat the run") from None
        return cls(RunData(summary, details, tables), path)

    def __repr__(self) -> str:
        summary = self._summary
        first = "\n".join([*map(printable, lead(summary)), str(arm_table(summary))])
        tables = *theory_tables(summary), *rule_tables(self._data.details)[:_RULES_PRINTED]
        return "\n\n".join([first, *map(str, tables), headline(summary)])

    def _tables(self) -> list[Table]:
        summary = self._summary
        arms, (*others, last) = arm_table(summary), theory_tables(summary)
        led = replace(arms, title=" ".join([*lead(summary), arms.title]))
        return [led, *others, replace(last, note=f"{last.note} {headline(summary)}")]

    def to_latex(self, table: str = "arms") -> str:
        """Set the results for a paper.

        Args:
            table: "arms", or "benchmarks" for those beside what was realized.

        Returns:
            A LaTeX `tabular` that needs no package.

        Raises:
            InputError: if the table is not known.
        """
        tables = {"benchmarks": theory_tables(self._summary)[-1], "arms": arm_table(self._summary)}
        if table not in tables:
            raise InputError(f"table: there is no {table!r}; {suggestion(table, tables)}")
        return tables[table].latex()

    @cached_property
    def _setting(self) -> Setting:
        return self._data.setting or migrate.read_setting(Path(str(self.folder)))

    @cached_property
    def _sums(self) -> Sums:
        return self._data.sums or migrate.read_sums(Path(str(self.folder)), self._summary)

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

        shares, actions = self._data.details.action_shares, self._data.details.actions
        return pd.DataFrame(list(shares.values()), pd.Index(list(shares), name="arm"), actions)

    @property
    def benchmarks(self) -> "pd.DataFrame":
        """A DataFrame with a row per benchmark, as `Benchmarks.to_frame` gives it."""
        return entry_frame(self._summary.benchmarks, "benchmark")

    @property
    def worth(self) -> Worth:
        """What reporting is worth, as a `Worth`.

        It is for the game's own types, and for the `rationality` in `summary`.
        """
        return Worth.of(self._summary.benchmarks)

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

        levels: Any = list(self._summary.arms), range(self._summary.replications)
        index: Any = pd.MultiIndex.from_product(levels, names=["arm", "replication"])
        columns = {name: values.ravel() for name, values in self._sums.by_replication().items()}
        return pd.DataFrame(columns, index).reset_index()

    @property
    def timings(self) -> "pd.DataFrame":
        """A DataFrame with the CPU `seconds` of each benchmark and each arm, by `kind` and `name`.

        A benchmark's are for solving it, and `exact` says whether that ended in a proof. An arm's
        are for playing one replication, on average. Neither counts loading, compiling, or what it
        takes to score and log the rounds.
        """
        import pandas as pd

        return pd.DataFrame(timing_rows(self._summary.with_public, self._data.details.seconds))

    def compare(
        self, first: str | None = None, second: str | None = None, *, of: str = "sender"
    ) -> Comparison:
        """Find what one side earned per round in one arm, less another.

        The two are paired, since they met the same draws. It needs no log, and works on a reopened
        run.

        Args:
            first, second: the arms' names. By default they are "menu" and "no_reporting".
            of: "sender", or "receiver" for the receivers' mean utility.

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
        if of not in SIDES:
            raise InputError(f"of: is {of!r}; {suggestion(str(of), SIDES)}")
        return self._compared("compare", (first, second), of)

    def _compared(self, key: str, arms: object, side: str = "sender") -> Comparison:
        names = checked_pair(key, self._summary.arms, arms, default_pair(self._summary))
        with under(f"{key}: "):
            return Comparison.between(self._summary, self._sums, *names, side)

    @property
    def tuning(self) -> "pd.DataFrame":
        """A DataFrame with a row for each `candidate` that a tuned `arm` tried.

        It has the candidate's `value`, the number of `pilot_runs`, and whether it was `chosen`.
        """
        import pandas as pd

        columns = ["arm", "candidate", "value", "pilot_runs", "chosen"]
        return pd.DataFrame(self._data.details.tuning, columns=columns)

    @cached_property
    def curves(self) -> "pd.DataFrame":
        """A DataFrame with each `arm` after `round` rounds, at up to 200 points.

        It has the running `mean`, and the cumulative `regret` and `learning_regret`, each with its
        95% band.
        """
        return self._table("curves")

    @cached_property
    def windows(self) -> "pd.DataFrame":
        """A DataFrame with each `arm` over a moving window, of `rounds` rounds up to `round`.

        It has the `mean` with its 95% band, the `truthful_rate` and the `obedience_rate`. The
        window is a 16th of the run, or up to a fifth of a short one.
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

        parts = list(map(pd.DataFrame, self._data.tables[name]))
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_TABLES[name])

    @property
    def types(self) -> "pd.DataFrame":
        """A DataFrame with a row per `arm`, `receiver` and `type`.

        It has the `rounds` in which the type came, its `receiver_mean` with a `ci95`, and in
        `reports` a dict of how often it reported each type. Who took which option, or walked away,
        is in `log`.
        """
        import pandas as pd

        return pd.DataFrame(self._data.details.outcomes)

    def log(self, *, receivers: bool = False) -> "pd.DataFrame":
        """Read the record of every round.

        Args:
            receivers: for many receivers, whether to give each receiver's part in each round.

        Returns:
            A DataFrame with a row per `arm`, `replication` and `round`. For one receiver it has the
            `type`, `report`, `state`, `signal`, `action`, `sender_utility` and `receiver_utility`,
            after any `situation` or `visitor`.
            For many it has the `state`, how many were `acting`, and the two utilities. With
            `receivers` it has a row for each `receiver`, with its own type, report, signal, action
            and utility.

        Raises:
            InputError: if the run kept no log, or rows of it are missing.
        """
        import pandas as pd

        home = self._home.path if isinstance(self._home, Scratch) else self.folder
        summary, details = self._summary, self._data.details
        name = RECEIVERS if receivers and details.many else ROUNDS
        if home is None or not (home / name).exists():
            raise InputError("log: this run kept none; simulate with log=True")
        rows = summary.rounds * summary.replications * len(summary.arms)
        rows *= len(details.receivers) if name == RECEIVERS else 1
        with suppress(*migrate.DAMAGE):
            log = pd.read_parquet(home / name)
            if len(log) == rows:
                return log
        raise InputError(
            f"{home / name}: is damaged, and does not have the run's {rows:,} rows; "
            "resume the run to write it whole again"
        )

    def plot(
        self,
        kind: str = "utility",
        *,
        log_axes: bool = False,
        arms: Sequence[str] | None = None,
        rounds: int | None = None,
        **style: Unpack["Style"],
    ) -> "Figure":
        """Draw the results.

        - "utility" shows the sender's running mean, against the benchmarks.
        - "difference" is the plot of `Run.compare`.
        - "window" shows the sender's mean over a moving window.
        - "regret" and "learning_regret" show cumulative regret of either kind, against sqrt(T). On
          log axes, a triangle and the legend show where it is negative.
        - "behaviour" shows the shares of true reports and of advice followed, over a moving window.
        - "situations" shows the share of each situation over the rounds, in each arm.
        - "menu" shows the optimal menu, with equal schemes merged. "margins" shows the menus that
          have a margin, and "learning" how each learner's menu moves.
        - "reports" shows who reports what, if any lied. "actions" shows the shares of the actions,
          and "types" what each type earns.
        - "posteriors", "prices" and "concavification" are as in `sim.plot`.

        Args:
            kind: one of the names above.
            log_axes: whether the rounds are on a logarithmic axis, and for regret both axes.
            arms: for "difference", the names of the first arm and the second.
            rounds: for "window", its length, which is rounded to whole 400ths of the run. The
                default is that of `Run.windows`.
            **style: `width`, `title`, `xlabel`, `ylabel`, `labels` and `ax`, as in `sim.plot`.

        Returns:
            A Matplotlib figure.

        Raises:
            InputError: if this run has nothing to show for that kind, or an option is another
                kind's.
        """
        from sim.display.plots import Canvas

        for key, value, owner in (("arms", arms, "difference"), ("rounds", rounds, "window")):
            if value is not None and kind != owner:
                raise InputError(f"{key}: is for the plot {owner!r}, not {kind!r}; leave it out")
        width = style.get("width")
        if kind == "window" and rounds is None and isinstance(width, int | np.integer):
            raise InputError(
                f"width: could mean rounds or inches here; write rounds={width} for the window's "
                f"length, or width={width}.0 for the figure's"
            )
        if kind == "difference":
            pair = self._compared("arms", (None, None) if arms is None else arms)
            return pair.plot(log_axes=log_axes, **style)
        plots = self._plots(Canvas(**style), log_axes, rounds)
        if kind == "learning_regret" and kind not in plots:
            raise InputError(f"plot: {kind!r} is not known for any arm; plot 'regret'")
        if kind not in plots:
            raise InputError(f"plot: this run has no {kind!r}; {suggestion(kind, plots)}")
        return plots[kind]()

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
        from sim.display.plots import Canvas
        from sim.display.report import PAGE, run_report

        target = report_folder(folder, self.folder)
        note = receivers_note(self._summary, self._setting.kept)
        report = run_report(
            self._summary, self._data.details, self._plots(Canvas(), log_axes), note
        )
        write_files(target, report.files(pdf=pdf), home=target == self.folder)
        return target / PAGE

    def _plots(
        self, canvas: "Canvas", log_axes: bool, length: int | None = None
    ) -> dict[str, Callable[[], "Figure"]]:
        """Give the plots that this run has the data for, in the order of its report."""
        from sim.display.plots import beliefs, menus, offers, outcomes, rounds

        summary, details, history = self._summary, self._data.details, self.menu_history
        windows, difference = self._windows_of(length), None
        with suppress(InputError):  # there may be no default pair
            difference = partial(self.compare().plot, log_axes=log_axes)
        regret = partial(rounds.regret, canvas, summary, self.curves, log_axes)
        best = "The optimal menu" if summary.benchmarks["menu"]["exact"] else "The best menu found"
        plots: dict[str, Any] = {
            "utility": partial(rounds.utility, canvas, summary, self.curves, log_axes),
            "difference": difference,
            "window": len(windows) and partial(rounds.window, canvas, summary, windows, log_axes),
            "situations": details.situations
            and partial(outcomes.situations, canvas, details, summary.rounds),
            "regret": partial(regret, "regret"),
            "learning_regret": self.curves["learning_regret"].count()
            and partial(regret, "learning_regret"),
            "behaviour": len(windows) and partial(rounds.behaviour, canvas, windows, log_axes),
            "menu": partial(menus.menu, canvas, details, best),
            "prices": details.prices and partial(offers.prices, canvas, details),
            "margins": details.margin_menus and partial(menus.margin_menus, canvas, details),
            "posteriors": details.posteriors and partial(beliefs.posteriors, canvas, details),
            "learning": rounds.movers(history)
            and partial(rounds.learning, canvas, summary, history),
            "reports": outcomes.liars(details) and partial(outcomes.reports, canvas, details),
            "actions": details.action_shares and partial(outcomes.actions, canvas, details),
            "types": partial(outcomes.types, canvas, details),
            "concavification": details.concavification
            and partial(beliefs.concavification, canvas, summary.benchmarks, details),
        }
        return {kind: draw for kind, draw in plots.items() if draw}

    def _windows_of(self, rounds: int | None) -> "pd.DataFrame":
        import pandas as pd

        if rounds is None:
            return self.windows
        rounds = checks.whole("rounds", rounds, most=self._summary.rounds)
        return pd.concat(
            pd.DataFrame({"arm": name} | self._sums.windows(arm, rounds))
            for arm, name in enumerate(self._summary.arms)
        )


def timing_rows(benchmarks: Entries, arm_seconds: Mapping[str, float]) -> list[dict[str, Any]]:
    """Make the rows of `Run.timings`."""
    rows = [("benchmark", name, b["seconds"], b["exact"]) for name, b in benchmarks.items()]
    rows += [("arm", name, seconds, True) for name, seconds in arm_seconds.items()]
    return [dict(zip(("kind", "name", "seconds", "exact"), row, strict=True)) for row in rows]


def report_folder(given: str | PathLike[str] | None, home: Path | None) -> Path:
    target = home if given is None else located(given)
    if target is None:
        raise InputError("report: these results have no folder; name one")
    return target


def save(run: Run, folder: Path, attachments: Mapping[str, str]) -> None:
    """Fill a staged folder with the results. The summary comes last: it marks a run as whole."""
    files: dict[str, str | bytes] = {Path(name).name: text for name, text in attachments.items()}
    tables = {f"{name}.parquet": run._table(name) for name in _TABLES}
    files |= {name: table.to_parquet(index=False) for name, table in tables.items() if len(table)}
    arrays = io.BytesIO()
    np.savez_compressed(arrays, **vars(run._sums))
    files[migrate.SUMS] = arrays.getvalue()
    files[GAME] = to_json(run._setting.to_dict(), indent=None)
    files[DETAILS] = to_json(vars(run._data.details), indent=None)
    for name, content in files.items():
        write_whole(folder / name, content)
    write_whole(folder / SUMMARY, to_json(run.summary))


@contextmanager
def drawing(folder: Path | None) -> Iterator[None]:
    """Draw the report of results that are saved already, so that a failure costs only that."""
    announce("report")
    try:
        yield
    except Exception as error:
        warnings.warn(
            f"the results are saved, but their report could not be drawn ({error!r}); "
            f"when that is mended, run: menusim report {folder}",
            stacklevel=4,
        )

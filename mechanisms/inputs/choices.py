"""A log of what receivers were told and what they did, counted by distinct row."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.errors import InputError, under
from mechanisms.basics.files import expanded
from mechanisms.inputs.counts import count_column, whole_counts
from mechanisms.inputs.csv_table import CsvTable
from mechanisms.inputs.files import read_bytes
from mechanisms.inputs.names import Names, factorized, few, is_blank
from mechanisms.inputs.tidy import Tidy
from mechanisms.inputs.tidy_games import column_names

_ROLES = "type", "report", "state", "signal", "action", "count"
_OPTIONAL = "report", "state"
_REMEDY = 'name such a column as `count` in `columns`, or set `count` to "" for none'


@dataclass(frozen=True)
class ChoiceLog:
    """The distinct rows of a log.

    Attributes:
        indices: each one's type, signal and action, and its report and state if they were logged.
        counts: how often each came.
        rows: a place in the `table` at which each stands.
    """

    indices: dict[str, Ints]
    counts: Floats
    rows: Ints
    table: Tidy


def read_choices(
    log: Any,
    axes: Mapping[str, Names],
    columns: Mapping[str, str] | None,
    walk_away: str | None,
    **reading: Any,
) -> ChoiceLog:
    """Read a column for each role that has `axes`. One with a single name needs none.

    If receivers may `walk_away`, that is the last report, and is filled in as their signal too.
    """
    given = column_names(columns, _ROLES)
    called = {role: given.get(role, role) for role in axes}
    table = _table(log, list(filter(None, called.values())), **reading)
    if "arm" in table and "replication" in table:
        arms = table.coded("arm")[1]
        if len(arms) > 1:
            raise InputError(
                f"{table.key}: has the arms {few(arms)}, whose menus or receivers differ; select "
                f"the one that played this menu, as log[log['arm'] == {arms[0]!r}]"
            )

    def is_read(role: str) -> bool:
        if role in given or (role not in _OPTIONAL and len(axes[role].names) > 1):
            return bool(called[role])
        return role in table and not all(map(is_blank, table.cells(role)))

    read = {called[role]: axes[role] for role in filter(is_read, axes)}
    count = given.get("count")
    if count is None:
        count = count_column(table, [*read, *_ROLES[:-1]], _REMEDY, in_order=True)
    if walk_away:
        report = called["report"] if called["report"] in read else ""
        table = _with_walkers(table, report, called["signal"], axes["signal"])
    table = table.complete({**read, count: None})
    indices: dict[str, Ints] = {
        role: np.zeros(len(table), np.intp) for role in axes if role not in _OPTIONAL
    }
    for role in axes:
        if called[role] in read:
            indices[role] = table.indices(called[role], axes[role], numbered=True)
    shape = [len(axes[role].names) for role in indices]
    codes, distinct = factorized(np.ravel_multi_index(tuple(indices.values()), shape))
    counts = np.bincount(
        codes, whole_counts(table, count, "give numbers of people") if count else None
    )
    rows = np.empty(len(distinct), np.intp)
    rows[codes] = np.arange(len(table))
    rows = rows[counts > 0]
    return ChoiceLog(
        {role: indices[role][rows] for role in indices},
        counts[counts > 0].astype(float),
        rows,
        table,
    )


def _with_walkers(table: Tidy, report: str, signal: str, signals: Names) -> Tidy:
    """Give the last of the `signals` to those who walked away. With no reports, a gap says so."""
    walk_away = Names("report", signals.names[-1:])
    if report:
        codes, distinct = factorized(table.cells(report))
        walked = np.array([bool(walk_away.matches(cell)) for cell in distinct])[codes]
    else:
        walked = table.gaps(signal, signals)
    table.frame = table.frame.copy(deep=False)
    filled = table.cells(signal).astype(object).mask(walked, signals.names[-1])
    table.frame.isetitem(table.place(signal), filled)
    return table


def _table(log: Any, columns: list[str], **reading: Any) -> Tidy:
    """Read a table, a run's log, or a CSV file by its path or its content."""
    if isinstance(log, str | PathLike):
        with under(f"log: {log}: "):
            data = read_bytes(expanded(log))
        return CsvTable(f"log: {log}", data, columns, **reading)
    if isinstance(log, bytes):
        return CsvTable("log", log, columns, **reading)
    is_run = hasattr(log, "menus") and hasattr(log, "summary")
    table = Tidy.of("log", log.log() if is_run else log, "count")
    return table.cleaning(reading["skip_rows"], reading["drop_incomplete"])

"""Tables and progress in the terminal. Results go to standard output, and all else to error."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Table as RichTable
from rich.text import Text

from mechanisms.basics import listening
from mechanisms.showing import Table, printable

_PLAIN_EVERY = 5.0
"""Seconds between lines in a log file: it shows life, and stays short."""
_MAIN_JOBS = "rounds", "points"


def say(text: str) -> None:
    print(printable(text))


def show(table: Table) -> None:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, words in zip(table.header, table.wordy, strict=True):
        grid.add_column(
            Text(printable(heading)), justify="left" if words else "right", overflow="fold"
        )
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    console.print(Text(printable(table.title), style="bold"), grid, sep="\n")
    if table.note:
        console.print(Text(printable(table.note), style="dim"))
    console.print()


class _Meter:
    """Follows one job at a time: a bar in a terminal, and an occasional line in a log file."""

    def __init__(self, bar: Progress) -> None:
        self._bar, self._task = bar, bar.add_task("", total=None, left="")
        self._job = ""
        self._total: float | None = None
        self._start, self._shown = (0.0, 0.0), time.monotonic()

    def __call__(self, job: str, done: float, total: float | None, gap: float | None) -> None:
        now, fresh = time.monotonic(), job != self._job
        if fresh:
            self._job, self._start, self._total = job, (now, done), None
            self._bar.remove_task(self._task)
            self._task = self._bar.add_task(job, total=total, left="")
        self._total = total = total or self._total
        wait = 0.1 if self._bar.console.is_terminal else _PLAIN_EVERY
        milestone = job == "points" and (done - self._start[1] <= 1 or done == total)
        if now - self._shown < wait and not milestone:
            return
        self._shown, left = now, ""
        if gap is not None and math.isfinite(gap):
            left = f"gap {max(gap, 0):.2g}"
        elif total and done > self._start[1]:
            seconds = (total - done) * (now - self._start[0]) / (done - self._start[1])
            left = f"{timedelta(seconds=round(seconds))} left"
        counted = f"{done:,.0f}/{total:,.0f}" if total and job in _MAIN_JOBS else ""
        if self._bar.console.is_terminal:
            self._bar.update(self._task, completed=done, total=total, left=f"{counted} {left}")
        else:
            print(f"{job}:", ", ".join(filter(None, [counted, left])) or "working", file=sys.stderr)


@contextmanager
def progress() -> Iterator[None]:
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.fields[left]}"),
    )
    bar = Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    with bar, listening(_Meter(bar)):
        yield

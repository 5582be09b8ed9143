"""Long jobs say how far they are, and a meter shows that on standard error."""

import math
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from typing import TypeAlias

Listener: TypeAlias = Callable[[str, float, float | None, float | None], None]
"""Takes the job's name, the work done, the total if it is known, and a search's gap."""

_PATIENCE = 2.0
"""Seconds before anything is shown, so that quick calls stay silent."""
_DOUBLINGS = 8
"""The wait between lines doubles up to about ten minutes: a log shows life, and stays short."""
_OPEN_ENDED = "{desc}: {elapsed}{postfix}"
_BAR = "{desc}: {percentage:3.0f}% |{bar:20}| {remaining} left{postfix}"

_wanted = True
_listener: ContextVar[Listener | None] = ContextVar("listener")
"""Unset if nobody has said what to do with progress, and `None` for silence."""


def announce(
    job: str, done: float = 0, total: float | None = None, gap: float | None = None
) -> None:
    listener = current_listener()
    if listener:
        listener(job, done, total, gap)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def current_listener() -> Listener | None:
    return _listener.get(None)


def show_progress(show: bool = True) -> None:
    """Turn the display of progress on or off, for all later calls.

    By default a call that takes over two seconds shows its progress on standard error. That is a
    bar in a terminal, and a few plain lines elsewhere.

    Args:
        show: whether to show it.
    """
    global _wanted
    _wanted = show


@contextmanager
def displayed() -> Iterator[None]:
    """Show the progress of a user's call, unless a call around it has decided otherwise."""
    with closing(_Meter()) as meter, listening(_listener.get(meter if _wanted else None)):
        yield


class _Meter:
    """A bar that a terminal redraws and clears, or else lines that come ever more rarely.

    The lines are counted for the whole process, so that a loop of calls prints no more than one
    long call. tqdm formats them. A tqdm object would fix multiprocessing's start method.
    """

    _lines = 0
    _last_line = -math.inf

    def __init__(self) -> None:
        self._due = time.monotonic() + _PATIENCE
        self._job = ""
        self._width = 0

    def __call__(self, job: str, done: float, total: float | None, gap: float | None) -> None:
        now = time.monotonic()
        if job != self._job:
            self._job, self._began, self._initial, self._total = job, now, done, total
        self._total = total or self._total
        if now < self._due:
            return
        self._due = now + _PATIENCE / 10  # often enough for a bar to look alive
        with suppress(AttributeError, OSError, ValueError):  # a closed pipe must not end a run
            if sys.stderr.isatty():
                self._width = shutil.get_terminal_size().columns - 1
                _write(f"\r{self._line(done, now, gap):{self._width}.{self._width}}")
            elif now >= _Meter._last_line + _PATIENCE * 2 ** min(_Meter._lines, _DOUBLINGS):
                _Meter._lines += 1
                _Meter._last_line = now
                _write(f"{self._line(done, now, gap)}\n")

    def _line(self, done: float, now: float, gap: float | None) -> str:
        from tqdm import tqdm

        line: str = tqdm.format_meter(
            min(done, self._total or done),
            self._total,
            now - self._began,
            prefix=self._job,
            initial=self._initial,
            ascii=True,
            bar_format=_BAR if self._total else _OPEN_ENDED,
            postfix=f"gap {max(gap, 0):.2g}" if gap is not None and math.isfinite(gap) else None,
        )
        return line

    def close(self) -> None:
        if self._width:
            with suppress(OSError, ValueError):
                _write(f"\r{'':{self._width}}\r")


def _write(text: str) -> None:
    if sys.stderr is sys.__stderr__:  # text that stuck in Python's buffer would fail again at exit
        os.write(2, text.encode())
    else:
        sys.stderr.write(text)

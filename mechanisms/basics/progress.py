"""Long jobs say how far they are; whoever shows progress listens."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import Any, ClassVar, TypeAlias

Listener: TypeAlias = Callable[[str, float, float | None, float | None], None]
"""Takes the job's name, the work done, the total if it is known, and a search's gap."""

_PATIENCE = 2.0
"""Seconds before a bar appears, so that quick calls stay silent."""
_FORMS = (
    "{desc}: {elapsed}{postfix}",
    "{desc}: {percentage:3.0f}%|{bar:20}| {remaining} left{postfix}",
)

_listener: ContextVar[Listener | None] = ContextVar("listener")
"""Unset if nobody has said what to do with progress, and `None` for silence."""


def announce(
    job: str, done: float = 0, total: float | None = None, gap: float | None = None
) -> None:
    if listener := _listener.get(None):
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
    """Whether calls that take over two seconds show a bar on standard error. By default they do."""
    _Bar.wanted = show


@contextmanager
def displayed() -> Iterator[None]:
    """Around a call that a user makes from Python."""
    with closing(_Bar()) as bar, listening(_listener.get(bar if _Bar.wanted else None)):
        yield


class _Bar:
    wanted: ClassVar[bool] = True

    def __init__(self) -> None:
        self._start, self._job = time.monotonic(), ""
        self._total: float | None = None
        self._bar: Any = None

    def __call__(self, job: str, done: float, total: float | None, gap: float | None) -> None:
        total = total or (self._total if job == self._job else None)
        if (job, total) != (self._job, self._total):
            self.close()
            self._job, self._total = job, total
        if time.monotonic() - self._start < _PATIENCE or sys.stderr is None:
            return
        done = min(done, total or done)
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                desc=job,
                total=total,
                initial=done,
                leave=False,
                mininterval=0.5,
                miniters=0,
                bar_format=_FORMS[bool(total)],
            )
        if gap is not None and math.isfinite(gap):
            self._bar.set_postfix_str(f"gap {max(gap, 0):.2g}", refresh=False)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None

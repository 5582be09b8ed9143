"""Long jobs say how far they are; whoever shows progress listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Listener: TypeAlias = Callable[[str, float, float | None, float | None], None]
"""Takes the job's name, the work done, the total if it is known, and a search's gap."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def announce(
    job: str, done: float = 0, total: float | None = None, gap: float | None = None
) -> None:
    if listener := _listener.get():
        listener(job, done, total, gap)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def current_listener() -> Listener | None:
    return _listener.get()

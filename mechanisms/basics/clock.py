"""The wall-clock limit of `Settings.seconds`, which every phase of a solve can see."""

import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from mechanisms.basics.errors import SolverError

GRACE = 1.0
"""Seconds past the limit in which a strategy that was found is repaired, valued and audited."""
_LEEWAY = 0.4
"""Seconds that a step may run over, so that a small game is still solved under a tiny limit."""

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTimeError(Exception):
    """Breaks off a step. A solver that catches it returns the best that it has."""


def left() -> float:
    """Seconds until a step in hand is broken off."""
    return _deadline.get() + _LEEWAY - time.monotonic()


def expired() -> bool:
    """Whether it is too late to begin another step."""
    return time.monotonic() > _deadline.get()


def check() -> None:
    if left() < 0:
        raise OutOfTimeError


def rounds(budget: float) -> Iterator[int]:
    """Count to `budget`, or until the time is up. The first round is always played."""
    index = 0
    while index < budget and not (index and expired()):
        yield index
        index += 1


def limited(seconds: float | None) -> AbstractContextManager[None]:
    return _until(min(_deadline.get(), math.inf if seconds is None else time.monotonic() + seconds))


@contextmanager
def required(seconds: float | None, task: str) -> Iterator[None]:
    """Limit a task that has no partial result, and so fails if the time runs out."""
    try:
        with limited(seconds):
            yield
    except OutOfTimeError:
        raise SolverError(f"{task}: was not done within solver.seconds; allow more") from None


def share(fraction: float) -> AbstractContextManager[None]:
    """Use only this much of the time that is left."""
    return limited(fraction * (_deadline.get() - time.monotonic()))


def extended(seconds: float) -> AbstractContextManager[None]:
    """For the work that turns a search's last state into a result."""
    return _until(_deadline.get() + seconds)


@contextmanager
def _until(deadline: float) -> Iterator[None]:
    token = _deadline.set(deadline)
    try:
        yield
    finally:
        _deadline.reset(token)

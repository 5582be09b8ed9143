"""Run HiGHS so that it can be stopped, and leaves its caller's own use of HiGHS as it was.

HiGHS ignores signals while it runs. It also keeps a pool of threads for each thread that calls
it, at the size that was first asked for, and refuses any other size afterwards.
"""

import atexit
import os
import threading
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from typing import Any

import highspy

from mechanisms.basics import clock

Status = highspy.HighsModelStatus

_BRIEF = 20_000
"""Entries of a program that is solved in well under a second, and so needs no thread."""
_STUCK = 10.0
"""Seconds after which such a run has failed. On a badly scaled program, HiGHS can go between its
two phases for ever without a pivot."""
_PATIENCE = 0.5
"""Seconds to wait for a cancelled run. Presolve and factoring do not look, and are left to end."""
_AT_EXIT = 30.0
"""Seconds more that Python waits for it. If it ends while Python shuts down, the process aborts."""


def hide_banner() -> None:
    """Make the first solver with standard output closed to it.

    highspy 1.16.0 prints a banner then, before logging can be turned off, which spoils `--json`.
    """
    with ExitStack() as restore:
        with suppress(OSError):
            saved = os.dup(1)
            restore.callback(os.close, saved)
            restore.callback(os.dup2, saved, 1)
            nowhere = os.open(os.devnull, os.O_WRONLY)
            restore.callback(os.close, nowhere)
            os.dup2(nowhere, 1)
        highspy.Highs()  # type: ignore[no-untyped-call]


def run(highs: highspy.Highs, *, integer: bool = False) -> Status:
    """Solve, and return the status.

    Raises:
        OutOfTimeError: then, as after Ctrl-C, `highs` must not be used again.
    """
    clock.check()
    brief = highs.getNumNz() <= _BRIEF and not integer
    # HiGHS counts the time of all its runs.
    highs.setOptionValue("time_limit", highs.getRunTime() + _STUCK if brief else highspy.kHighsInf)
    return _here(highs) if brief else _in_thread(highs)


def _here(highs: highspy.Highs) -> Status:
    failed = highs.run() == highspy.HighsStatus.kError
    if highs.getOptionValue("threads")[1]:
        if failed and highs.getModelStatus() == Status.kNotset:
            highs.setOptionValue("threads", 0)  # the caller has a pool: use it, and leave it
            return _here(highs)
        highspy.Highs.resetGlobalScheduler(False)
    return Status.kSolveError if failed else highs.getModelStatus()


def _in_thread(highs: highspy.Highs) -> Status:
    """The calling thread only waits, so it can take Ctrl-C and watch the clock."""
    outcome: Future[Status] = Future()
    cancelled = threading.Event()

    def poll(event: Any) -> None:
        event.interrupt(cancelled.is_set())

    def work() -> None:
        try:
            status = _here(highs)
            for callback in callbacks:
                callback.unsubscribe(poll)
            outcome.set_result(status)
        except BaseException as error:
            outcome.set_exception(error)

    # The simplex method would call back on every pivot. It reads its time limit as often.
    callbacks = highs.cbIpmInterrupt, highs.cbMipInterrupt
    for callback in callbacks:
        callback.subscribe(poll)
    highs.setOptionValue("threads", 1)
    worker = threading.Thread(target=work, name="HiGHS", daemon=True)
    try:
        worker.start()
        while not wait([outcome], timeout=0.1).done:
            clock.check()
    except BaseException as error:
        cancelled.set()
        highs.setOptionValue("time_limit", 0.0)
        if not wait([outcome], timeout=_PATIENCE).done and isinstance(error, clock.OutOfTimeError):
            atexit.register(worker.join, _AT_EXIT)
        raise
    return outcome.result()

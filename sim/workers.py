"""Play a run's replications or a sweep's points here, on local workers, or on any executor."""

import multiprocessing
import os
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, TypeVar

from mechanisms import InputError
from mechanisms.basics import checks, one_blas_thread
from sim.engine.own_code import Parcel

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_WORKERS = 1_024

_CLUSTER_WINDOW = 2_000
"""Items under way: more than most clusters have cores, and few enough to hold in memory."""


@dataclass(frozen=True)
class Workers:
    """Where work is done: on an `executor`, or else in `count` local processes."""

    count: int = 1
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if checks.whole("workers", self.count, most=MAX_WORKERS) > 1 and self.executor is not None:
            raise InputError("workers: give either local workers or an executor, not both")

    def each(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        keep: Callable[[Item, Result], object],
        lose: Callable[[Item, str], object] | None = None,
    ) -> None:
        """Call `function` on each item, and `keep` here with each result as it comes in.

        An item whose worker dies goes to `lose` with the reason, or else raises `BrokenExecutor`.
        BLAS has one thread everywhere, since more would round differently.
        """
        waiting, lose = iter(items), lose or _give_up
        if self.executor is not None:
            lost = _on(self.executor, _CLUSTER_WINDOW, function, waiting, keep)
            for item, error in chain(lost, ((item, lost[0][1]) for item in waiting)):
                lose(item, f"the executor lost it, as when its scheduler stops ({error!r})")
        elif self.count == 1:
            with one_blas_thread:
                for item in waiting:
                    keep(item, function(item))
        else:
            self._locally(function, waiting, keep, lose)

    def _locally(
        self,
        function: Callable[[Item], Result],
        waiting: Iterator[Item],
        keep: Callable[[Item, Result], object],
        lose: Callable[[Item, str], object],
    ) -> None:
        """A dead worker breaks its pool. The items then in hand run alone, to find the cause."""
        while True:
            first = list(islice(waiting, self.count))
            if not first:
                return
            with local_workers(len(first)) as pool:
                unsent = iter(first)
                lost = _on(pool, 2 * len(first), function, chain(unsent, waiting), keep)
            waiting = chain(unsent, waiting)
            if lost:
                warnings.warn(f"a worker died; running {len(lost)} tasks again", stacklevel=1)
            for item, _ in lost:
                with local_workers(1) as pool:
                    if _on(pool, 1, function, iter([item]), keep):
                        lose(item, "its worker died twice, perhaps for want of memory")


def _give_up(item: object, reason: str) -> None:
    raise BrokenExecutor(f"a task failed: {reason}. A folder keeps what had finished, to resume")


def _on(
    executor: Executor,
    window: int,
    function: Callable[[Item], Result],
    waiting: Iterator[Item],
    keep: Callable[[Item, Result], object],
) -> list[tuple[Item, Exception]]:
    """Keep `window` items under way. Return those that are lost, and start none after them."""
    parcel = Parcel(function)
    running: dict[Future[tuple[Any, str]], Item] = {}
    lost: list[tuple[Item, Exception]] = []
    try:
        while True:
            for item in islice(waiting, 0 if lost else window - len(running)):
                try:
                    running[executor.submit(_attempt, parcel, Parcel(item))] = item
                except BrokenExecutor as error:
                    lost.append((item, error))
                    break
            if not running:
                return lost
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                item = running.pop(future)
                try:
                    result, failure = future.result()
                except InputError:
                    raise
                except Exception as error:  # the executor's, since `_attempt` raises no other
                    lost.append((item, error))
                    continue
                if failure:
                    function(item)  # the seed repeats the error here, where it can be debugged
                    raise RuntimeError(f"a task failed on a worker only:\n{failure}")
                keep(item, result)
    finally:
        for future in running:
            future.cancel()


def _attempt(function: Parcel, item: Parcel) -> tuple[Any, str]:
    """Give the result, or else a traceback, since many exceptions do not unpickle."""
    call, argument = function.opened(), item.opened()
    try:
        with one_blas_thread:
            return call(argument), ""
    except Exception:
        return None, traceback.format_exc()


@contextmanager
def local_workers(count: int) -> Iterator[Executor]:
    """Start processes that end with this block. They are not forked: a fork can hang in HiGHS."""
    from loky import ProcessPoolExecutor

    one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(count, initializer=_follow, initargs=(os.getpid(),), env=one_thread)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        # On Windows an orphan keeps its parent's id, but loky hands it the parent's handle.
        handle = multiprocessing.parent_process()
        if os.name == "nt" and handle:
            handle.join()
        else:
            while os.getppid() == parent:
                time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()

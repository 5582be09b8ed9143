"""Hold BLAS to one thread, from any number of threads at once.

OpenBLAS has one setting for the process, so overlapping holds are counted, and the last one puts it
back. From version 3.8, threadpoolctl lets only the thread that changed that setting change it
again, for as long as it lives. So both changes are made by threads that end at once. Other
libraries have a setting for each thread, so each holder also sets its own.
"""

import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import lru_cache
from typing import Any


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.depth, self.restore = 0, ExitStack()


class _OneThread:
    """Holds BLAS to one thread while any thread is inside, and then puts its setting back."""

    def __init__(self) -> None:
        self._lock, self._holders, self._restore = threading.Lock(), 0, ExitStack()
        self._thread = _ThisThread()

    def __enter__(self) -> None:
        if not self._thread.depth:
            pools = _pools(len(sys.modules))
            with self._lock:
                if not self._holders:
                    _in_a_brief_thread(lambda: self._restore.enter_context(pools.limit(limits=1)))
                self._holders += 1
            self._thread.restore.enter_context(pools.limit(limits=1))
        self._thread.depth += 1

    def __exit__(self, *_: object) -> None:
        self._thread.depth -= 1
        if not self._thread.depth:
            self._thread.restore.close()
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    _in_a_brief_thread(self._restore.close)


@lru_cache(maxsize=1)
def _pools(imported_modules: int) -> Any:
    """Find the loaded libraries. That takes milliseconds, so it is done only after new imports."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _in_a_brief_thread(change: Callable[[], object]) -> None:
    thread = threading.Thread(target=change)
    thread.start()
    thread.join()


one_blas_thread = _OneThread()

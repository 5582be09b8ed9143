"""The process's CPU time, without what it spent on loading libraries and compiling kernels.

Those happen once in a process, in whichever job comes first, and can take a thousand times as long
as the job. A reported running time is the difference of two readings of `seconds`.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Stopwatch:
    """Pauses may be nested. It runs again when the outermost ends."""

    _pauses: int = 0
    _uncounted: float = 0.0
    _paused_at: float = 0.0

    def seconds(self) -> float:
        return (self._paused_at if self._pauses else time.process_time()) - self._uncounted

    def pause(self) -> None:
        if not self._pauses:
            self._paused_at = time.process_time()
        self._pauses += 1

    def resume(self) -> None:
        self._pauses -= 1
        if not self._pauses:
            self._uncounted += time.process_time() - self._paused_at

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


stopwatch = Stopwatch()

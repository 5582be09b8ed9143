"""Run one side of a job in a fresh process on one core, so that its peak memory is its own."""

import os
import resource
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mechanisms import show_progress
from sim.workers import local_workers


@dataclass(frozen=True)
class Measured:
    answer: float
    seconds: float
    megabytes: float


def measure(job: Callable[..., tuple[float, float]], *arguments: object) -> Measured:
    with local_workers(1) as pool:
        return pool.submit(_inside, job, arguments).result()


def _inside(job: Callable[..., tuple[float, float]], arguments: tuple[object, ...]) -> Measured:
    show_progress(False)
    if sys.platform != "linux":
        return Measured(
            *job(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        )
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    answer, seconds = job(*arguments)
    # Linux's ru_maxrss starts from the parent's; VmHWM does not.
    kilobytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return Measured(answer, seconds, int(kilobytes) / 1024)

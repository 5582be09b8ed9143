"""The SimPy environment of one replication, and the agents' decisions on it."""

import math
from collections.abc import Callable, Generator
from copy import deepcopy
from heapq import heappop, heappush
from typing import Any, TypeAlias, TypeVar

import simpy

from agents import FOREVER, boundary
from agents.protocols import Agent
from sim.engine.watching import Recorder, Watch

Process: TypeAlias = Generator[simpy.Event, Any, None]
AnyAgent = TypeVar("AnyAgent", bound=Agent)


class Clock:
    """Runs the processes of a replication of `rounds` rounds, and knows when a block must end."""

    def __init__(self, rounds: int, watch: Watch) -> None:
        self.env = simpy.Environment()
        self._rounds = rounds
        self._watch = watch
        self._stops = [math.inf]
        """A heap of the times that no block may run past."""

    def enter(self, agent: AnyAgent, name: str) -> AnyAgent:
        """Make the copy of an agent that plays. What it records is kept under this name."""
        player = deepcopy(agent)
        vars(player)["_menusim_recorder"] = Recorder(self._watch, name, self.env)
        return player

    def start(self, process: Process) -> simpy.Process:
        """Start a process, whose error will reach the user as it is."""
        started = self.env.process(process)
        started.callbacks.append(_raise_failure)
        return started

    def decisions(self, agent: Agent, decide: Callable[[], None]) -> Process:
        """Have an agent other than the sender decide now, and whenever its `hold` runs out.

        Its timeout is older than the sender's for the same time, so it decides first.
        """
        while self.env.now < self._rounds:
            decide()
            hold = boundary.checked_hold(agent)
            if hold == FOREVER:
                return
            self.stop_at(self.env.now + hold)
            yield self.env.timeout(hold)

    def stop_at(self, time: float) -> None:
        """Make a block end at this time."""
        heappush(self._stops, time)

    def next_stop(self, now: int) -> float:
        """Find the first time after `now` at which a block must end."""
        while self._stops[0] <= now:
            heappop(self._stops)
        return self._stops[0]


def _raise_failure(process: simpy.Event) -> None:
    """Raise a process's own error. SimPy would rebuild it from its `args`, which can fail."""
    if process.ok:
        return
    error: Any = process.value
    if type(error) is RuntimeError and isinstance(error.__cause__, StopIteration):
        raise error.__cause__  # which Python wraps when it leaves a generator
    raise error

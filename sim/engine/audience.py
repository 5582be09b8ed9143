"""The receivers' side of a block of rounds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeAlias

import simpy

from mechanisms.basics import Floats, Ints
from mechanisms.playing import AnyMenu

Process: TypeAlias = Generator[simpy.Event, Any, None]


class Exchange(NamedTuple):
    """`[receiver, round]` choices and payoffs, and the sender's `[round]` expected utility."""

    reports: Ints
    signals: Ints
    actions: Ints
    payoffs: Floats
    expected: Floats


class Audience(ABC):
    @abstractmethod
    def exchange(
        self, menu: AnyMenu, types: Ints, states: Ints, uniforms: Floats
    ) -> Generator[simpy.Event, Any, Exchange]:
        """Report, be signalled by the menu with the sender's `uniforms`, and act."""

    one_round: Callable[[AnyMenu, int, int, float], tuple[int, int, int, float]] | None = None
    """The same for one receiver and one round, in plain numbers, if it can be had so. It returns
    the report, the signal, the action and the expected utility."""

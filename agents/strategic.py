"""A regular who lies now, to teach the sender something that pays later."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from agents.bayesian import best_report, best_response
from agents.protocols import Experience, Receiver
from agents.regulars import Visit
from mechanisms import Menu
from mechanisms.model.play.response import Strategy
from mechanisms.model.receivers.viewpoint import Viewpoint


class Pretence(NamedTuple):
    """A visitor makes this `report` in its first so many `visits`, and then its best one."""

    report: int
    visits: float


class Strategic(Receiver):
    """A regular who knows the sender's algorithm, and looks ahead. It needs `Regulars`.

    Before the run, each type chooses by pilot runs between honesty and simple pretences, which are
    to report as another type for its first visits. It lies only if that pays a typical such
    visitor, whether or not the rest of its type do the same, and pays the type when they all do. It
    always takes its best action on a signal. `Run.arms` has the `pretences` that it chose.

    A cleverer liar may do better, so what it gains is a lower bound on what lying can gain.

    Example:
        A gamer who stays teaches `Empirical` that its customers are students.

        >>> from agents import FOREVER, Regulars, Strategic
        >>> from scenarios import load
        >>> from sim import Arm, simulate
        >>> gamer = Regulars(1, FOREVER, {"gamer": 1})
        >>> arms = [Arm("lying", "empirical", Strategic()), Arm("honest", "empirical")]
        >>> run = simulate(load("laptops").game, arms, population=gamer, rounds=512)
        >>> run.compare("lying", "honest", of="receiver").mean > 0.3
        True
    """

    def __init__(self) -> None:
        self.pretences: Mapping[int, Pretence] = {}
        """By type. A type with none is honest."""
        self.among: Callable[[int], bool] | None = None
        """In a pilot run, tells by its number whether a visitor may pretend."""

    def with_pretences(
        self, pretences: Mapping[int, Pretence], among: Callable[[int], bool] | None = None
    ) -> Self:
        """Make the receiver who plays these."""
        receiver = copy(self)
        receiver.pretences = pretences
        receiver.among = among
        return receiver

    def pretends(self, kind: int, visit: Visit) -> bool:
        """Tell whether a visitor of this type pretends in this visit."""
        if kind not in self.pretences or visit.earlier >= self.pretences[kind].visits:
            return False
        return self.among is None or self.among(visit.visitor)

    def pretending(self, view: Viewpoint, menu: Menu, earlier: int = 0) -> Strategy:
        """Give the strategy of visitors who have been here in so many `earlier` rounds."""
        reports = best_report(view, menu)
        for kind, pretence in self.pretences.items():
            if menu.by_type and earlier < pretence.visits:
                reports[kind] = pretence.report
        return best_response(view, menu, reports)

    def start(self, view: Viewpoint, rng: np.random.Generator) -> None:
        super().start(view, rng)
        self._earlier = 0

    def respond(self, menu: Menu) -> Strategy:
        return self.pretending(self.view, menu, self._earlier)

    def observe(self, experience: Experience) -> None:
        self._earlier += len(experience.types)

"""The sender who takes the reports so far for the distribution.

Its regret is bounded in docs/theory/regret.md.
"""

from copy import copy
from typing import Any, Literal, Self

import numpy as np

from agents.prior_learner import PriorLearner
from agents.protocols import Feedback, Sender
from agents.regulars import Escrow
from mechanisms import Benchmarks, InputError, Settings
from mechanisms.basics import checks
from mechanisms.learning.replanning import replanner
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame


class Empirical(Sender):
    """A sender who solves the game again and again, for the reports that it has seen so far.

    This is known as following the leader. Its regret is O(sqrt(T)) if types are drawn from one
    distribution, and can be linear if not. It solves with the settings and the method of the
    simulation's benchmarks.

    Args:
        every: the number of rounds between solves, or "doubling" to solve after rounds 1, 2, 4, 8
            and so on.
        sample: a sequence of types that it has seen before the first round, as `Replay` takes them.
        learn_prior: whether the prior is hidden too, and is learnt from the states seen. Each menu
            is then robust to the error that is still likely. It is for one receiver.
        strategyproof: whether to count a visitor's reports only once it has left. Among `Regulars`
            the truth is then best for a visitor who looks ahead too, and learning is slower.
    """

    asks_for_reports = True
    _solver: tuple[Settings, str | None] = Settings(), None

    def __init__(
        self,
        every: int | Literal["doubling"] = "doubling",
        sample: Any = None,
        *,
        learn_prior: bool = False,
        strategyproof: bool = False,
    ) -> None:
        if isinstance(every, str) and every != "doubling":
            raise InputError(f'every: is {every!r}; give a number of rounds, or "doubling"')
        self.every = None if every == "doubling" else checks.whole("every", every)
        self.sample = sample
        self.learn_prior = checks.flag("learn_prior", learn_prior)
        self.knows_prior = not self.learn_prior
        self.strategyproof = checks.flag("strategyproof", strategyproof)

    def solving_as(self, benchmarks: Benchmarks) -> Self:
        sender = copy(self)
        sender._solver = benchmarks.settings, benchmarks.against(None).methods.get("menu")
        return sender

    def start(self, game: AnyGame, rng: np.random.Generator) -> None:
        super().start(game, rng)
        settings, method = self._solver
        self._planner = (
            PriorLearner(game, settings) if self.learn_prior else replanner(game, settings, method)
        )
        self._now = 0
        self._escrow = Escrow()
        if self.sample is not None and len(self.sample):
            self._planner.count(game.type_indices("sample", self.sample))

    def commit(self) -> AnyMenu:
        self.hold = self.every or max(1, self._now)
        self._now += self.hold
        return self._planner.plan()

    def observe(self, feedback: Feedback) -> None:
        reports = self._escrow.release(feedback) if self.strategyproof else feedback.reports
        assert reports is not None
        if len(reports):
            self._planner.count(reports.reshape(len(reports), -1))
        if isinstance(self._planner, PriorLearner):
            self._planner.observe(feedback)

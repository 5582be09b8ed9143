"""What a strategy earns against one receiver: worked out if possible, and else from pilot runs."""

from dataclasses import replace
from typing import Any

import numpy as np

from agents import Fixed, Iid, Receiver, Regulars
from mechanisms import Settings
from mechanisms.basics import announce, clock, listening
from sim.engine.arms import fixed_play
from sim.engine.block import Block
from sim.engine.protocol import Engine
from sim.engine.rules import Rules
from sim.engine.streams import FIRST_PILOT, Streams
from sim.tuning.candidates import Candidate


class Scorer:
    """Types and states are drawn as the game says, which is all that the sender knows.

    So a replayed log is never seen before the run, which would let an arm fit the very rounds
    that judge it.
    """

    def __init__(self, rules: Rules, settings: Settings, receiver: Receiver) -> None:
        came: Any = rules.population
        stated = Regulars(came.count, came.stay) if isinstance(came, Regulars) else Iid()
        self._rules = replace(rules, population=stated)
        self._settings, self._receiver = settings, receiver
        self.by_pilots = not receiver.memoryless
        self._scores: dict[str, list[float]] = {}
        """By name: its expected utility, or its mean in each pilot run so far."""

    def score(self, candidate: Candidate, pilots: int = 1) -> float:
        """Average so many pilot runs. All candidates meet the same draws in their nth."""
        scores = self._scores.setdefault(candidate.name, [])
        wanted = pilots if self.by_pilots else 1
        while len(scores) < wanted:
            announce("tuning")
            if self.by_pilots:
                scores.append(self._pilot(candidate, len(scores)))
            else:
                scores.append(self._expected(candidate))
        return float(np.mean(scores[:wanted]))

    def _expected(self, candidate: Candidate) -> float:
        played = fixed_play(self._rules.game, candidate.solution.menu, self._receiver)
        with clock.limited(self._settings.seconds):
            return played.expected(self._settings)[0]

    def _pilot(self, candidate: Candidate, index: int) -> float:
        """The mean of the rounds' expected utilities, which has less noise than what they paid."""
        total = 0.0

        def record(block: Block) -> None:
            nonlocal total
            total += block.expected.sum()

        streams = Streams(self._settings.seed, FIRST_PILOT + index)
        sender = Fixed(candidate.solution.menu)
        with listening(None):
            Engine(self._rules, sender, self._receiver, streams, record).run()
        return float(total / self._rules.rounds)

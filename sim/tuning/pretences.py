"""Choose by pilot runs what each type of a `Strategic` regular pretends, if anything."""

import math
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from agents import FOREVER, Regulars, Sender, Strategic
from agents.strategic import Pretence
from mechanisms.basics import announce, listening
from mechanisms.playing import AnyMenu
from sim.engine.block import Block, joined
from sim.engine.protocol import Engine
from sim.engine.rules import Rules
from sim.engine.streams import FIRST_PILOT, Streams
from sim.engine.watching import Watch

_PILOTS = 6
"""For each pretence. They are paired and scored by expected payoffs, so a few are enough."""
_LENGTHS = 7
"""Of a pretence that ends. Each is half the last, down from about the whole of a stay."""
_FINALISTS = 3
_LONG_STAY = 4
"""Times the mean. By then 98% of first visitors have left, and their pilot run can end."""
_NO_GAIN = 1e-6
"""Per visit, in the type's stakes: a hundred times the tolerance of a tie."""


def chosen_pretences(rules: Rules, sender: Sender, seed: int) -> dict[int, Pretence]:
    """Find the pretence of each type that gains by one, against this sender."""
    assert isinstance(rules.population, Regulars)
    (shares,) = rules.population.actual(rules.game).type_chances
    coming = np.flatnonzero(shares).tolist()
    found = {kind: _Pilots(rules, sender, seed, kind).best_pretence() for kind in coming}
    return {kind: pretence for kind, pretence in found.items() if pretence}


class _Pilots:
    """Pilot runs whose first visitor is of one type. The other types are honest."""

    def __init__(self, rules: Rules, sender: Sender, seed: int, kind: int) -> None:
        assert isinstance(rules.population, Regulars)
        regulars = copy(rules.population)
        regulars.first_type = kind
        self._rules = replace(rules, population=regulars)
        self._sender, self._seed, self._kind = sender, seed, kind
        self._visits = min(regulars.stay, rules.rounds / regulars.count)
        """How often a visitor can expect to come."""
        self._lifetime = int(min(rules.rounds, _LONG_STAY * regulars.stay * regulars.count))
        (self._view,) = rules.game.viewpoints
        self._payoff = cache(self._pilot)

    def best_pretence(self) -> Pretence | None:
        """Choose whom to pose as, then for how long, and then ask if it pays when all do it."""
        others = [other for other in range(len(self._view.payoffs)) if other != self._kind]
        longest = 2 ** max(0, math.ceil(math.log2(self._visits)) - 1)
        lengths = sorted({max(1, longest >> halvings) for halvings in range(_LENGTHS)})
        screened = [Pretence(other, length) for other in others for length in lengths[::-2][:2]]
        if not screened:
            return None
        posed_as = max(screened, key=self._gain_alone).report
        pretences = [Pretence(posed_as, length) for length in (*lengths, FOREVER)]
        least = _NO_GAIN * self._visits
        paying = [pretence for pretence in pretences if self._gain_alone(pretence) > least]
        finalists = sorted(paying, key=self._gain_alone, reverse=True)[:_FINALISTS]
        paying = [pretence for pretence in finalists if self._gain_together(pretence) > least]
        return max(paying, key=self._gain_together, default=None)

    def _gain_alone(self, pretence: Pretence) -> float:
        return self._gain(pretence, alone=True)

    def _gain_together(self, pretence: Pretence) -> float:
        return self._gain(pretence, alone=False)

    def _gain(self, pretence: Pretence, *, alone: bool) -> float:
        """Average what the pretence gains over honesty, in units of the type's stakes."""
        gains: list[float] = []
        for pilot in range(_PILOTS):
            gains.append(self._payoff(pretence, alone, pilot) - self._payoff(None, alone, pilot))
            if pilot == 1 and gains[0] == gains[1] != 0:  # nothing in the run is left to chance
                break
        return float(np.mean(gains))

    def _pilot(self, pretence: Pretence | None, alone: bool, pilot: int) -> float:
        """Add up the expected payoffs of the first visitor if `alone`, and else of its type."""
        announce("tuning")
        rules = replace(self._rules, rounds=self._lifetime) if alone else self._rules
        pretences = {} if pretence is None else {self._kind: pretence}
        receiver = Strategic().with_pretences(pretences, alone=alone)
        blocks: list[Block] = []
        watch, streams = Watch(range(1, rules.rounds + 1)), Streams(self._seed, FIRST_PILOT + pilot)
        with listening(None):
            Engine(rules, self._sender, receiver, streams, blocks.append, watch).run()
        played = joined(blocks)
        counted = played.visitor == 0 if alone else played.types[0] == self._kind

        @cache
        def loss(menu: AnyMenu, report: int) -> float:
            signals = menu.marginals[0].schemes[report].T
            return float((signals @ self._view.losses[self._kind]).min(axis=1).sum())

        rounds = np.flatnonzero(counted).tolist()
        return -sum(loss(watch.menus[now][1], played.reports[0, now].item()) for now in rounds)

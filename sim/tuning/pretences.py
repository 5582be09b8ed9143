"""Choose by pilot runs what each type of a `Strategic` regular pretends, if anything."""

import math
from copy import copy
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from agents import FOREVER, Regulars, Sender, Strategic
from agents.strategic import Pretence
from mechanisms.basics import announce, listening
from mechanisms.model.games.game_base import AnyMenu
from sim.engine.block import Block, joined
from sim.engine.protocol import Engine
from sim.engine.rules import Rules
from sim.engine.streams import FIRST_PILOT, Streams
from sim.engine.watching import Watch

_PILOTS = 6
"""For each pretence. They are paired and scored by expected payoffs, so a few are enough."""
_LENGTHS = 7
"""Of a pretence that ends. Each is half the last, down from about half of a stay."""
_NO_GAIN = 1e-6
"""Per visit, in the type's stakes: a hundred times the tolerance of a tie."""


class _Liars(NamedTuple):
    """Whether the visitor whom a pilot run follows pretends, and whether others of its type do."""

    followed: bool
    others: bool


class _Payoffs(NamedTuple):
    """Total expected payoffs in a pilot run, in units of the type's stakes."""

    followed: float
    whole_type: float


_NOBODY, _ALONE = _Liars(False, False), _Liars(True, False)
_ALL_BUT_ONE, _ALL = _Liars(False, True), _Liars(True, True)


def chosen_pretences(rules: Rules, sender: Sender, seed: int) -> dict[int, Pretence]:
    """Find the pretence of each type that gains by one, against this sender."""
    assert isinstance(rules.population, Regulars)
    (shares,) = rules.population.actual(rules.game).type_chances
    coming = np.flatnonzero(shares).tolist()
    found = {kind: _Pilots(rules, sender, seed, kind).best_pretence() for kind in coming}
    return {kind: pretence for kind, pretence in found.items() if pretence}


class _Pilots:
    """Pilot runs that each follow a visitor of one type, from the early ones to the late.

    The other types are honest.
    """

    def __init__(self, rules: Rules, sender: Sender, seed: int, kind: int) -> None:
        regulars = rules.population
        assert isinstance(regulars, Regulars)
        self._rules = rules
        self._regulars = regulars
        self._sender = sender
        self._seed = seed
        self._kind = kind
        self._visits = min(regulars.stay, rules.rounds / regulars.count)
        """How often a visitor can expect to come."""
        self._view = rules.game.viewpoints[0]
        self._payoffs = cache(self._pilot)

    def best_pretence(self) -> Pretence | None:
        """Choose whom to pose as, and then for how long.

        A pretence must pay one visitor, whether or not the rest of its type use it too, and it must
        pay the type when all do. The one that pays the lone visitor most is taken.
        """
        others = [other for other in range(len(self._view.payoffs)) if other != self._kind]
        longest = 2 ** max(0, math.ceil(math.log2(self._visits)) - 1)
        lengths = sorted({max(1, longest >> halvings) for halvings in range(_LENGTHS)})
        screened = [Pretence(other, length) for other in others for length in lengths[::-2][:2]]
        if not screened:
            return None
        gain_alone = partial(self._gain, _ALONE, _NOBODY, "followed")
        posed_as = max(screened, key=gain_alone).report
        pretences = [Pretence(posed_as, length) for length in (*lengths, FOREVER)]
        tests = (
            gain_alone,
            partial(self._gain, _ALL, _ALL_BUT_ONE, "followed"),
            partial(self._gain, _ALL, _NOBODY, "whole_type"),
        )
        for pretence in sorted(pretences, key=gain_alone, reverse=True):
            if all(gain(pretence) > _NO_GAIN * self._visits for gain in tests):
                return pretence
        return None

    def _gain(self, liars: _Liars, before: _Liars, whose: str, pretence: Pretence) -> float:
        """Average what is gained if these `liars` pretend, in place of those `before`."""
        gains: list[float] = []
        for pilot in range(_PILOTS):
            honest = self._payoffs(pretence if any(before) else None, before, pilot)
            lying = self._payoffs(pretence, liars, pilot)
            gains.append(getattr(lying, whose) - getattr(honest, whose))
            if pilot == 1 and gains[0] == gains[1] != 0:  # nothing in the run is left to chance
                break
        return float(np.mean(gains))

    def _pilot(self, pretence: Pretence | None, liars: _Liars, pilot: int) -> _Payoffs:
        announce("tuning")
        rounds, regulars = self._rules.rounds, copy(self._regulars)
        followed = int((pilot + 0.5) / _PILOTS * min(rounds, rounds / self._visits))
        regulars.planted = {followed: self._kind}
        receiver = Strategic().with_pretences(
            {self._kind: pretence} if pretence else {},
            lambda visitor: liars.followed if visitor == followed else liars.others,
        )
        rules, blocks = replace(self._rules, population=regulars), list[Block]()
        watch, streams = Watch(range(1, rounds + 1)), Streams(self._seed, FIRST_PILOT + pilot)
        with listening(None):
            Engine(rules, self._sender, receiver, streams, blocks.append, watch).run()
        played = joined(blocks)

        @cache
        def loss(menu: AnyMenu, report: int) -> float:
            signals = menu.marginals[0].schemes[report].T
            return float((signals @ self._view.losses[self._kind]).min(axis=1).sum())

        visits = np.flatnonzero(played.types[0] == self._kind)
        menus = [watch.menus[now][1] for now in visits.tolist()]
        losses = np.array(list(map(loss, menus, played.reports[0, visits].tolist())))
        return _Payoffs(-losses[played[visits].visitor == followed].sum(), -losses.sum())

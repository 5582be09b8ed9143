"""Nature's moves: the types, the states, and the dice with which signals are drawn."""

from bisect import bisect_right
from typing import Any

import numpy as np

from agents import Adversarial, boundary
from agents.replay import logged_states
from mechanisms.basics import Floats, Ints, pick, thresholds
from mechanisms.learning.answering import Answers
from mechanisms.model.games.game_base import AnyMenu
from sim.engine.clock import Clock
from sim.engine.rules import Rules
from sim.engine.streams import AHEAD, Ahead, Purpose, Streams


class Nature:
    """Asks the population for types, and draws the states or reads them from a log.

    Attributes:
        rational: how rational receivers answer menus, which an adversary needs as well as they do.
    """

    def __init__(self, rules: Rules, streams: Streams, clock: Clock) -> None:
        self._rules = rules
        self._env = clock.env
        self.rational = Answers(rules.game)
        self.population = clock.enter(rules.population, "population")
        boundary.started(self.population, rules.game, streams.open(Purpose.TYPES))
        clock.start(clock.decisions(self.population, self._update_population))
        self._adversary = self.population if type(self.population) is Adversarial else None
        if self._adversary:
            self._adversary.share(self.rational)
        self._types = Ahead(self._ask_population)
        self._types_drawn = 0
        self.signal_dice = streams.dice(Purpose.SIGNALS)

        # A state is the number of its type's cuts that are at or below a draw.
        self._log = logged_states(self.population)
        if self._log is None:
            self._state_cuts = thresholds(rules.game.viewpoints[0].state_chances)
            self._state_draws = streams.dice(Purpose.STATES)
        else:
            self._state_cuts = np.arange(1.0, len(rules.game.states))[None]
            self._state_draws = Ahead(self._read_log)
            self._states_read = 0
        self._listed_cuts = self._state_cuts.tolist()
        if len(self._state_cuts) == 1:
            self._listed_cuts *= rules.game.type_counts[0].item()

    def draw(self, menu: AnyMenu, rounds: int) -> tuple[Ints, Ints]:
        """Draw `[receiver, round]` types and `[round]` states."""
        self._menu = menu
        types, draws = self._types.take(rounds), self._state_draws.take(rounds)
        if len(self._state_cuts) == 1:
            return types, pick(self._state_cuts[0], draws)
        return types, pick(self._state_cuts, draws, types[0])

    def draw_one(self, menu: Any) -> tuple[int, int]:
        """Draw one receiver's type and the state of one round, in plain numbers."""
        self._menu = menu
        kind = self._adversary.worst_type(menu) if self._adversary else self._types.one()
        return kind, bisect_right(self._listed_cuts[kind], self._state_draws.one())

    def draw_few(self, menu: Any, rounds: int) -> tuple[list[int], list[int]]:
        """Do the same for a few rounds, whose types the population gives together."""
        self._menu = menu
        if self._adversary:
            types = [self._adversary.worst_type(menu)] * rounds
        else:
            types = self._types.take(rounds)[0].tolist()
        draw = self._state_draws.one
        return types, [bisect_right(self._listed_cuts[kind], draw()) for kind in types]

    def _update_population(self) -> None:
        now = int(self._env.now)
        self.population.update(now)
        hold = boundary.checked_hold(self.population)
        self._next_update = min(now + hold, self._rules.rounds)

    def _ask_population(self, count: int) -> Ints:
        """Get the types of `count` rounds, or of more if that changes nothing."""
        if self.population.draws_ahead:
            count = max(count, int(min(AHEAD, self._next_update - self._types_drawn)))
        self._types_drawn += count
        counts = self._rules.game.type_counts
        return boundary.checked_types(self.population, count, self._menu, counts)

    def _read_log(self, count: int) -> Floats:
        """Read on in the log of states, and start again at its end."""
        assert self._log is not None
        rounds = self._states_read + np.arange(max(count, AHEAD))
        self._states_read += len(rounds)
        return self._log[rounds % len(self._log)].astype(float)

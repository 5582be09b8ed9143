"""A receiver's place in the protocol."""

from functools import cached_property

import numpy as np

from agents import boundary
from agents.protocols import Receiver
from mechanisms import Menu
from mechanisms.basics import Floats, Ints, pick, thresholds
from mechanisms.playing import AnyGame
from sim.engine.streams import Purpose, Streams


class Seat:
    """One receiver agent, its current strategy, and the dice for its random choices."""

    def __init__(self, game: AnyGame, index: int, agent: Receiver, streams: Streams) -> None:
        self.agent, self.index, self._streams = agent, index, streams
        self.view = game.viewpoints[index]
        self.menu: Menu | None = None
        agent.start(self.view, streams.open(Purpose.RECEIVER, index))

    def forget(self) -> None:
        self.menu = None

    def report(self, menu: Menu, types: Ints) -> Ints:
        if menu is not self.menu:
            self.menu = menu
            self.strategy = boundary.checked_strategy(self.agent, self.view, menu)
        if (reports := self.strategy.reports).ndim == 1:
            return reports.take(types)
        return pick(thresholds(reports), self._report_dice.random(len(types)), types)

    def act(self, types: Ints, reports: Ints, signals: Ints) -> Ints:
        if (actions := self.strategy.actions).ndim == 2:
            return np.asarray(actions.take(types * actions.shape[1] + signals))
        rows = (types * actions.shape[1] + reports) * actions.shape[2] + signals
        cuts = thresholds(actions.reshape(-1, actions.shape[3]))
        return pick(cuts, self._action_dice.random(len(types)), rows)

    def payoffs(self, types: Ints, states: Ints, actions: Ints) -> Floats:
        _, state_count, action_count = self.view.payoffs.shape
        return np.asarray(
            self.view.payoffs.take((types * state_count + states) * action_count + actions)
        )

    @cached_property
    def _report_dice(self) -> np.random.Generator:
        return self._streams.open(Purpose.REPORTS, self.index)

    @cached_property
    def _action_dice(self) -> np.random.Generator:
        return self._streams.open(Purpose.ACTIONS, self.index)

"""The stage for any receiver: each is a copy of the agent, and is asked for its strategy."""

from typing import Any

import numpy as np

from agents import Experience, Receiver, boundary
from mechanisms import Menu
from mechanisms.basics import Ints
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.play.response import Strategy
from mechanisms.model.receivers.viewpoint import Viewpoint
from sim.engine.block import Block
from sim.engine.choices import Choices
from sim.engine.nature import Nature
from sim.engine.stage import ArrayStage, Venue
from sim.engine.streams import Purpose


class Seat:
    """One receiver agent, and the strategy that it last gave."""

    def __init__(self, agent: Receiver, view: Viewpoint, rng: np.random.Generator) -> None:
        self.agent = agent
        self.learns = boundary.observes(agent)
        self._view = view
        self._menu: Menu | None = None
        boundary.started(agent, view, rng)

    def reconsider(self) -> None:
        """Have the agent asked again, even if the menu stays."""
        self._menu = None

    def strategy(self, menu: Menu) -> Strategy:
        if menu is not self._menu:
            self._menu = menu
            self._strategy = boundary.checked_strategy(self.agent, self._view, menu)
        return self._strategy


def seats_for(venue: Venue, receiver: Receiver) -> list[Seat]:
    """Seat a copy as each receiver, with a process that wakes it when its `hold` runs out."""
    game, clock, seats = venue.rules.game, venue.clock, []
    views = venue.rules.views or game.viewpoints
    for index, (name, view) in enumerate(zip(game.receiver_names, views, strict=True)):
        seat = Seat(clock.enter(receiver, name), view, venue.streams.open(Purpose.RECEIVER, index))
        clock.start(clock.decisions(seat.agent, seat.reconsider))
        seats.append(seat)
    return seats


class Seats(ArrayStage):
    """Asks the agent in each receiver's seat for its strategy."""

    def __init__(self, venue: Venue, nature: Nature, seats: list[Seat]) -> None:
        super().__init__(venue, nature)
        self.seats = seats
        count = len(self.game.viewpoints)
        self._choices = [Choices(venue.streams, range(i, i + 1)) for i in range(count)]
        self._answered: list[AnyMenu | Strategy] = []

    def report(self, menu: AnyMenu, types: Ints) -> Ints:
        faced = zip(self.seats, menu.marginals, strict=True)
        strategies = [seat.strategy(marginal) for seat, marginal in faced]
        if self._answered != [menu, *strategies]:
            self._answered = [menu, *strategies]
            self._play = self.game.play(menu, strategies)
            for choices, strategy in zip(self._choices, strategies, strict=True):
                choices.follow([strategy])
        return np.concatenate(list(map(Choices.report, self._choices, types[:, None])))

    def act(self, types: Ints, reports: Ints, signals: Ints) -> Ints:
        by_receiver = types[:, None], reports[:, None], signals[:, None]
        return np.concatenate(list(map(Choices.act, self._choices, *by_receiver)))

    def _learn(self, block: Block) -> None:
        for index, seat in enumerate(self.seats):
            if seat.learns:
                seat.agent.observe(experience(block, index))


def experience(block: Block, receiver: int | slice) -> Experience:
    """Copy what a receiver lived through, or with a slice what all did, as `[round, receiver]`."""
    arrays: Any = block.types, block.reports, block.signals, block.actions, block.receiver_utility
    types, reports, signals, actions, payoffs = (array[receiver].T.copy() for array in arrays)
    visitor = None if block.visitor is None else block.visitor.copy()
    return Experience(types, reports, signals, actions, payoffs, visitor)

"""The stage for any receiver: each is a copy of the agent, and is asked for its strategy."""

import numpy as np

from agents import Experience, Receiver, boundary
from mechanisms import Menu
from mechanisms.basics import Ints
from mechanisms.playing import AnyMenu, Strategy, Viewpoint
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


class Seats(ArrayStage):
    """Each receiver has a process on the clock, which wakes it when its `hold` runs out."""

    def __init__(self, venue: Venue, nature: Nature, receiver: Receiver) -> None:
        super().__init__(venue, nature)
        count = len(self.game.viewpoints)
        self._choices = [Choices(venue.streams, range(i, i + 1)) for i in range(count)]
        self._seats = [self._seated(receiver, index) for index in range(count)]
        self._answered: list[AnyMenu | Strategy] = []

    def _seated(self, receiver: Receiver, index: int) -> Seat:
        clock = self.venue.clock
        agent = clock.enter(receiver, self.game.receiver_names[index])
        rng = self.venue.streams.open(Purpose.RECEIVER, index)
        seat = Seat(agent, self.game.viewpoints[index], rng)
        clock.start(clock.decisions(agent, seat.reconsider))
        return seat

    def report(self, menu: AnyMenu, types: Ints) -> Ints:
        faced = zip(self._seats, menu.marginals, strict=True)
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
        for index, seat in enumerate(self._seats):
            if seat.learns:
                seat.agent.observe(experience(block, index))


def experience(block: Block, receiver: int) -> Experience:
    """Copy what one receiver lived through. It sees the state only through its payoff."""
    arrays = block.types, block.reports, block.signals, block.actions, block.receiver_utility
    return Experience(*(array[receiver].copy() for array in arrays))

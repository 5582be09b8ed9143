"""The SimPy protocol: commit -> report -> signal -> action, for one arm of one replication.

One unit of the clock is one round. Each agent's decisions are events on that clock, and a
message carries all the rounds up to the next such event. So fixed agents play in large blocks
and a learner in blocks of one, on the same code.
"""

from collections import deque
from collections.abc import Callable, Generator
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import simpy

from agents import boundary
from agents.protocols import FOREVER, Experience, Feedback, Population, Receiver, Sender
from mechanisms.basics import Ints, pick, thresholds
from mechanisms.playing import AnyGame, AnyMenu, Play, Strategy
from sim.engine.block import Block
from sim.engine.seat import Seat
from sim.engine.streams import Purpose, Streams

Process: TypeAlias = Generator[simpy.Event, Any, None]


@dataclass(frozen=True)
class Rules:
    """What all arms share: the game, who comes, for how long, and how late feedback is."""

    game: AnyGame
    population: Population
    rounds: int
    delay: int
    block: int


class _Channel:
    """Delivers a list to all who wait on `message`, once each of its `senders` has sent a part."""

    def __init__(self, env: simpy.Environment, senders: int = 1) -> None:
        self._env, self._senders = env, senders
        self._parts: list[Any] = []
        self.message = env.event()

    def send(self, part: Any) -> None:
        self._parts.append(part)
        if len(self._parts) == self._senders:
            self.message.succeed(self._parts)
            self.message, self._parts = self._env.event(), []


class Engine:
    """Plays fresh copies of the agents, and hands each block of rounds to `record`."""

    def __init__(
        self,
        rules: Rules,
        sender: Sender,
        receiver: Receiver,
        streams: Streams,
        record: Callable[[Block], None],
    ) -> None:
        self._rules, self._streams, self._record = rules, streams, record
        game = self._game = rules.game
        self._sender, self._population = deepcopy(sender), deepcopy(rules.population)
        self._sender.start(game.without_distribution(), streams.open(Purpose.SENDER))
        self._population.start(game, streams.open(Purpose.TYPES))
        count = len(game.viewpoints)
        self._seats = [Seat(game, index, deepcopy(receiver), streams) for index in range(count)]
        self._env = env = simpy.Environment()
        self._commit, self._arrival, self._signal = _Channel(env), _Channel(env), _Channel(env)
        self._report, self._action = _Channel(env, count), _Channel(env, count)
        self._menu: AnyMenu | None = None
        self._errors: list[BaseException] = []
        self._unseen: deque[tuple[int, Feedback]] = deque()
        self._valued: tuple[list[AnyMenu | Strategy], Play] | None = None

    def run(self) -> None:
        # glibc gives freed memory back to the system after every block, at a fifth of the time,
        # until it has once seen a large array freed. This one is never touched.
        np.empty(1 << 21)
        env, population = self._env, self._population
        self._start(self._decisions(self._sender, self._choose_menu))
        self._start(self._decisions(population, lambda: population.update(int(env.now))))
        self._start(self._arrivals())
        for seat in self._seats:
            self._start(self._decisions(seat.agent, seat.forget))
            self._start(self._receiving(seat))
        env.run(self._start(self._sending()))
        if self._errors:
            raise self._errors[0]

    def _start(self, process: Process) -> simpy.Process:
        """Keep a process's error, since the one that SimPy raises is a copy, or fails to be one."""

        def guarded() -> Process:
            try:
                yield from process
            except GeneratorExit:
                raise
            except BaseException as error:
                wrapped = type(error) is RuntimeError and isinstance(error.__cause__, StopIteration)
                self._errors.append(error.__cause__ if wrapped and error.__cause__ else error)
                self._env.schedule(stop := self._env.event(), simpy.events.URGENT)
                stop.callbacks.append(_halt)

        return self._env.process(guarded())

    def _decisions(
        self, agent: Sender | Receiver | Population, decide: Callable[[], None]
    ) -> Process:
        """Events at one time run in the order they were scheduled, so these precede the block."""
        while self._env.now < self._rules.rounds:
            decide()
            if (hold := boundary.checked_hold(agent)) == FOREVER:
                return
            yield self._env.timeout(hold)

    def _choose_menu(self) -> None:
        self._deliver_feedback()
        self._menu = boundary.checked_menu(self._sender, self._game, self._menu)

    def _sending(self) -> Process:
        """Commit, hear the reports, draw the state and signal, and see the actions."""
        env, game = self._env, self._game
        nature, dice = self._streams.open(Purpose.STATES), self._streams.open(Purpose.SIGNALS)
        prior = thresholds(game.prior)
        yield env.timeout(0)
        while env.now < self._rules.rounds:
            while env.peek() == env.now:  # a process that has just ended
                yield env.timeout(0)
            menu, rounds = self._menu, self._undisturbed_rounds()
            assert menu is not None
            self._commit.send((menu, rounds))
            reports = _rows((yield self._report.message))
            states = pick(prior, nature.random(rounds))
            signals = menu.send(reports, states, dice.random(rounds))
            self._signal.send((signals, states))
            answers = yield self._action.message
            self._settle(menu, reports, states, signals, answers)
            yield env.timeout(rounds)

    def _undisturbed_rounds(self) -> int:
        """Until anyone's next decision, the end of the run, or the most that a block holds."""
        now = self._env.now
        return int(min(self._env.peek(), now + self._rules.block, self._rules.rounds) - now)

    def _settle(
        self, menu: AnyMenu, reports: Ints, states: Ints, signals: Ints, answers: Any
    ) -> None:
        """Pay the sender, and pass the block on to the record and to its feedback."""
        types, actions, payoffs = map(_rows, zip(*answers, strict=True))
        utility = self._game.realized(states, actions)
        expected = self._play(menu).worth(types.T, reports.T)
        choices = types, reports, states, signals, actions
        block = Block(int(self._env.now), menu, *choices, utility, payoffs, expected)
        self._post_feedback(block)
        self._record(block)

    def _arrivals(self) -> Process:
        counts = np.array([len(names) for names in self._game.type_names])
        while True:
            ((menu, rounds),) = yield self._commit.message
            self._arrival.send(
                (menu, boundary.checked_types(self._population, rounds, menu, counts))
            )

    def _receiving(self, seat: Seat) -> Process:
        """The states serve only to pay the receiver, after it has acted."""
        learns = type(seat.agent).observe is not Receiver.observe
        while True:
            ((menu, arrived),) = yield self._arrival.message
            types = arrived[seat.index]
            self._report.send(reports := seat.report(menu.marginals[seat.index], types))
            ((sent, states),) = yield self._signal.message
            actions = seat.act(types, reports, signals := sent[seat.index])
            payoffs = seat.payoffs(types, states, actions)
            self._action.send((types, actions, payoffs))
            if learns:
                choices = types.copy(), reports.copy(), signals.copy(), actions.copy()
                seat.agent.observe(Experience(*choices, payoffs.copy()))

    def _play(self, menu: AnyMenu) -> Play:
        strategies = [seat.strategy for seat in self._seats]
        if self._valued is None or self._valued[0] != [menu, *strategies]:
            self._valued = [menu, *strategies], self._game.play(menu, strategies)
        return self._valued[1]

    def _post_feedback(self, block: Block) -> None:
        if type(self._sender).observe is Sender.observe:
            return
        self._deliver_feedback()
        reports, signals, actions = (
            (part.T if self._game.many else part[0]).copy()
            for part in (block.reports, block.signals, block.actions)
        )
        shown = reports if block.menu.reporting else None
        states, utility = block.states.copy(), block.sender_utility.copy()
        self._unseen.append(
            (block.start, Feedback(block.menu, shown, states, signals, actions, utility))
        )

    def _deliver_feedback(self) -> None:
        """Show the sender every round that ended at least `delay` rounds ago."""
        limit = int(self._env.now) - self._rules.delay
        while self._unseen and self._unseen[0][0] < limit:
            start, feedback = self._unseen.popleft()
            if start + len(feedback.states) > limit:
                self._unseen.appendleft((limit, _part(feedback, slice(limit - start, None))))
                feedback = _part(feedback, slice(limit - start))
            self._sender.observe(feedback)


def _rows(parts: Any) -> Any:
    """One `[round]` array per receiver, as `[receiver, round]`."""
    return parts[0][None] if len(parts) == 1 else np.array(parts)


def _part(feedback: Feedback, rounds: slice) -> Feedback:
    reports = None if feedback.reports is None else feedback.reports[rounds]
    arrays = feedback.states[rounds], feedback.signals[rounds], feedback.actions[rounds]
    return Feedback(feedback.menu, reports, *arrays, feedback.utilities[rounds])


def _halt(_: simpy.Event) -> None:
    raise simpy.core.StopSimulation(None)

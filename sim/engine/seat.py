"""Receivers as processes of their own, which exchange messages with the sender."""

from collections.abc import Generator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import simpy

from agents import boundary
from agents.protocols import Experience, Receiver
from mechanisms import Menu
from mechanisms.basics import Floats, Ints, pick, thresholds
from mechanisms.playing import AnyGame, AnyMenu, Play, Strategy
from sim.engine.audience import Audience, Exchange, Process
from sim.engine.streams import Purpose, Streams


class Seat:
    """One receiver agent, its current strategy, and the dice for its random choices."""

    def __init__(self, game: AnyGame, index: int, agent: Receiver, streams: Streams) -> None:
        self.agent, self.index, self._streams = agent, index, streams
        self.view = game.viewpoints[index]
        self.menu: Menu | None = None
        boundary.started(agent, self.view, streams.open(Purpose.RECEIVER, index))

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


class Seats(Audience):
    """Any receivers: each is a copy of the agent, and is asked for its own strategy."""

    def __init__(
        self, game: AnyGame, agents: Sequence[Receiver], streams: Streams, env: simpy.Environment
    ) -> None:
        self.seats = [Seat(game, index, agent, streams) for index, agent in enumerate(agents)]
        self._game, self._commit, self._signal = game, _Channel(env), _Channel(env)
        self._report, self._action = _Channel(env, len(agents)), _Channel(env, len(agents))
        self._valued: tuple[list[AnyMenu | Strategy], Play] | None = None

    def exchange(
        self, menu: AnyMenu, types: Ints, states: Ints, uniforms: Floats
    ) -> Generator[simpy.Event, Any, Exchange]:
        self._commit.send((menu, types))
        reports = _rows((yield self._report.message))
        signals = menu.send(reports, states, uniforms)
        self._signal.send((signals, states))
        actions, payoffs = map(_rows, zip(*(yield self._action.message), strict=True))
        return Exchange(
            reports, signals, actions, payoffs, self._play(menu).worth(types.T, reports.T)
        )

    def receiving(self, seat: Seat) -> Process:
        """The states serve only to pay the receiver, after it has acted."""
        learns = type(seat.agent).observe is not Receiver.observe
        while True:
            ((menu, arrived),) = yield self._commit.message
            types = arrived[seat.index]
            self._report.send(reports := seat.report(menu.marginals[seat.index], types))
            ((sent, states),) = yield self._signal.message
            actions = seat.act(types, reports, signals := sent[seat.index])
            payoffs = seat.payoffs(types, states, actions)
            self._action.send((actions, payoffs))
            if learns:
                choices = types.copy(), reports.copy(), signals.copy(), actions.copy()
                seat.agent.observe(Experience(*choices, payoffs.copy()))

    def _play(self, menu: AnyMenu) -> Play:
        strategies = [seat.strategy for seat in self.seats]
        if self._valued is None or self._valued[0] != [menu, *strategies]:
            self._valued = [menu, *strategies], self._game.play(menu, strategies)
        return self._valued[1]


def _rows(parts: Any) -> Any:
    """One `[round]` array per receiver, as `[receiver, round]`."""
    return parts[0][None] if len(parts) == 1 else np.array(parts)

"""Plays one arm of one replication, with a shortcut for a fixed policy in a `MarkovGame`."""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from agents import Fixed, Learning, Receiver, Sender
from mechanisms import MarkovGame, Menu
from mechanisms.markov import Policy
from sim.engine.block import Block, joined
from sim.engine.protocol import Engine
from sim.engine.rules import Rules
from sim.engine.situations import Situation, in_order
from sim.engine.streams import AHEAD, Streams
from sim.engine.watching import Watch

_LONGEST_AHEAD = 8_192
"""Rounds that a situation is played at a time. Up to so many are played and never come."""


def play(
    rules: Rules,
    sender: Sender,
    receiver: Receiver,
    streams: Streams,
    record: Callable[[Block], None],
    watch: Watch | None = None,
) -> None:
    """Play fresh copies of the agents, and hand each block of rounds to `record`."""
    built_in = receiver.memoryless or type(receiver) is Learning
    if isinstance(rules.game, MarkovGame) and type(sender) is Fixed and built_in:
        policy = rules.game.fit_menu(sender.menu)
        form = _common_form(policy, rules.game.actions)
        if form is not None:
            _Walk(rules, policy, receiver, streams).run(form, record)
            return
    Engine(rules, sender, receiver, streams, record, watch).run()


def _common_form(policy: Policy, actions: tuple[str, ...]) -> Menu | None:
    """Find a menu of the policy by whose names the signals of all can be logged."""
    widest = max(policy.values(), key=lambda menu: menu.schemes.shape[2])
    for menu in policy.values():
        names = menu.signal_names(actions)
        alike = menu.direct == widest.direct and menu.reporting == widest.reporting
        if not alike or names != widest.signal_names(actions)[: len(names)]:
            return None
    return widest


class _Walk:
    """Under a fixed policy, a situation's rounds do not depend on what happens in the others.

    So an engine plays each situation ahead, in blocks, and only the walk along the chain is a loop.
    It gives the rounds that `Situations` would.
    """

    def __init__(self, rules: Rules, policy: Policy, receiver: Receiver, streams: Streams) -> None:
        self._rules = rules
        self._receiver = receiver
        self._streams = streams
        self._situations: dict[int, Situation] = {}
        self._onward = [
            chain.from_iterable(self._following(index, menu))
            for index, menu in enumerate(policy.values())
        ]
        """For each situation, the one that follows each visit to it."""

    def run(self, form: Menu, record: Callable[[Block], None]) -> None:
        onward, here = self._onward, 0
        for start in range(0, self._rules.rounds, self._rules.block):
            path = []
            for _ in range(min(self._rules.block, self._rules.rounds - start)):
                path.append(here)
                here = next(onward[here])
            record(in_order(start, form, np.fromiter(path, np.intp, len(path)), self._situations))

    def _following(self, index: int, menu: Menu) -> Iterator[list[int]]:
        """Play a situation from its first visit on, in blocks that grow with its visits."""
        situation = self._situations[index] = Situation(self._rules, self._streams, index)
        blocks: list[Block] = []
        engine = Engine(
            situation.rules, Fixed(menu), self._receiver, situation.streams, blocks.append
        )
        even_share = self._rules.rounds // len(self._onward)
        played = 0
        while True:
            more = min(max(AHEAD, even_share // 2, played // 4), _LONGEST_AHEAD)
            played = min(played + more, self._rules.rounds)
            engine.run_until(played)
            situation.played.append(joined(blocks))
            blocks.clear()
            yield situation.following(situation.played[-1]).tolist()

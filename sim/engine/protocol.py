"""The protocol of the repeated game, for one arm of one replication.

One unit of the SimPy clock is one round. `Engine._rounds` is the sender's process, and plays the
game. The other agents' decisions and late feedback are processes on the same clock. Rounds in which
nobody decides are played together, so fixed agents play large blocks and a learner blocks of one.
"""

from collections.abc import Callable

import numpy as np

from agents import Fixed, Receiver, Sender, boundary
from mechanisms import MarkovGame
from sim.engine.block import Block
from sim.engine.casting import stage_for
from sim.engine.clock import Clock, Process
from sim.engine.delay import LateFeedback
from sim.engine.rules import Rules
from sim.engine.situations import Situations
from sim.engine.stage import Stage, Venue
from sim.engine.streams import Purpose, Streams
from sim.engine.watching import Watch


class Engine:
    """Plays fresh copies of the agents, and hands each block of rounds to `record`."""

    def __init__(
        self,
        rules: Rules,
        sender: Sender,
        receiver: Receiver,
        streams: Streams,
        record: Callable[[Block], None],
        watch: Watch | None = None,
    ) -> None:
        self._rules = rules
        self._watch = watch or Watch()
        self._clock = Clock(rules.rounds, self._watch)
        sender = self._clock.enter(sender, "sender")
        if type(sender) is not Fixed:  # which needs neither the game nor dice
            known_game = boundary.as_known_to(sender, rules.game)
            boundary.started(sender, known_game, streams.open(Purpose.SENDER))
        venue = Venue(rules, streams, self._clock, record, boundary.observes(sender))
        self.stage: Stage
        if isinstance(rules.game, MarkovGame):
            self.stage = Situations(venue, sender, receiver)
            self._commit = self.stage.commit
        else:
            self.stage = stage_for(venue, receiver)
            self._commit = boundary.Commitments(sender, rules.game).next
        self._sender = sender
        self._late = LateFeedback(sender, rules.delay, self._clock) if rules.delay else None
        # glibc gives freed memory back to the system after every block, at a fifth of the time,
        # until it has once seen a large array freed. This one is never touched.
        np.empty(1 << 21)

    def run(self) -> None:
        """Play all the rounds."""
        self.run_until(self._rules.rounds)

    def run_until(self, until: int) -> None:
        """Play on until so many rounds are over and recorded. The sender begins by deciding."""
        self._clock.stop_at(until)
        self._clock.env.run(self._clock.start(self._rounds(until)))
        self.stage.flush()

    def _rounds(self, until: int) -> Process:
        """Commit, report, signal and act, for all the rounds up to anyone's next decision."""
        env = self._clock.env
        now = int(env.now)
        menu_expires: float = now
        while now < until:
            if now == menu_expires:
                menu, hold = self._commit()
                menu_expires += hold
            rounds = 1 if menu_expires == now + 1 else self._block_length(now, menu_expires)
            stage = self.stage.for_block(rounds)

            types, states = stage.draw(menu, rounds)
            reports = stage.report(menu, types)
            signals = stage.signal(menu, reports, states)
            actions = stage.act(types, reports, signals)
            feedback = stage.settle(now, menu, types, reports, states, signals, actions)

            start, now = now, now + rounds
            if now == until:  # nobody learns from the last block
                feedback = None
            if feedback and self._late:
                self._late.post(feedback, start, now)
            yield env.timeout(rounds)
            if feedback and not self._late:
                self._sender.observe(feedback)
            if now >= self._watch.next_mark:
                self._watch.passed(menu, now)

    def _block_length(self, now: int, menu_expires: float) -> int:
        """Count the rounds from `now` in which nobody decides, as far as a block holds them."""
        end = min(menu_expires, self._clock.next_stop(now), now + self._rules.block)
        return int(end) - now

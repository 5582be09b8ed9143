"""Feedback that reaches the sender late."""

from collections import deque
from dataclasses import fields
from typing import Any

from agents import Feedback, Sender
from sim.engine.clock import Clock, Process


class LateFeedback:
    """A process that shows the sender each round `delay` rounds after it ended.

    The sender decides only between blocks. So the process wakes half a round before each block
    ends, and shows it in one piece all that it would have seen by then.
    """

    def __init__(self, sender: Sender, delay: int, clock: Clock) -> None:
        self._sender = sender
        self._delay = delay
        self._env = clock.env
        self._unseen: deque[tuple[int, int, Feedback]] = deque()
        """Each with the times at which its rounds start and end."""
        clock.start(self._deliveries())

    def post(self, feedback: Feedback, start: int, end: int) -> None:
        """Take the feedback of the block that is being played."""
        self._unseen.append((start, end, feedback))

    def _deliveries(self) -> Process:
        unseen, timeout = self._unseen, self._env.timeout
        block_start = 0
        yield timeout(0.5)
        while unseen and unseen[-1][0] == block_start:  # the last block is never posted
            block_end = unseen[-1][1]
            if block_end > block_start + 1:
                yield timeout(block_end - block_start - 1)
            due = block_end - self._delay
            while unseen[0][0] < due:
                start, end, feedback = unseen.popleft()
                if end > due:
                    unseen.appendleft((due, end, _part(feedback, slice(due - start, None))))
                    feedback = _part(feedback, slice(due - start))
                self._sender.observe(feedback)
            block_start = block_end
            yield timeout(1)


def _part(feedback: Feedback, rounds: slice) -> Feedback:
    """Cut some rounds out of the feedback of a block."""
    arrays = [getattr(feedback, field.name) for field in fields(Feedback)[1:]]
    parts: list[Any] = [None if array is None else array[rounds] for array in arrays]
    return Feedback(feedback.menu, *parts)

"""Random streams. Each is rebuilt from the seed, so none depends on arms, blocks or workers."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

AHEAD = 256
"""Draws that are made at once, so that a single round pays little of the call."""
FIRST_PILOT = 2**31
"""Pilot runs are numbered as replications from here on, where no run's ever reach."""


class Purpose(IntEnum):
    """These numbers are part of the format: changing one changes every seeded run."""

    TYPES = 0
    STATES = 1
    SIGNALS = 2
    SENDER = 3
    RECEIVER = 4
    REPORTS = 5
    ACTIONS = 6
    TRANSITIONS = 7


@dataclass(frozen=True)
class Streams:
    seed: int
    replication: int
    situation: int = 0
    """In a `MarkovGame`. That has one receiver, so this takes the receiver's place in the key."""

    def open(self, purpose: Purpose, receiver: int = 0) -> np.random.Generator:
        key = self.replication, int(purpose), receiver + self.situation
        return np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key))
        )

    def dice(self, purpose: Purpose) -> "Ahead":
        """Give a uniform draw for each round."""
        rng = self.open(purpose)
        return Ahead(lambda count: rng.random(max(count, AHEAD)))

    def receivers_dice(self, purpose: Purpose, receivers: range) -> "Ahead":
        """Give `[receiver, round]` uniform draws, each receiver's from its own stream."""
        rngs = [self.open(purpose, receiver) for receiver in receivers]
        return Ahead(lambda count: np.array([rng.random(max(count, AHEAD)) for rng in rngs]))


class Ahead:
    """Hands out a sequence in pieces of any size, and makes the small ones many at a time.

    `make` returns at least the number asked for, along its last axis.
    """

    def __init__(self, make: Callable[[int], NDArray[Any]]) -> None:
        self._make, self._used = make, 0
        self._store: NDArray[Any] = np.empty(0)
        self._listed: list[Any] = []
        """What `one` has taken and not yet handed out, the next at the end."""

    def take(self, count: int) -> NDArray[Any]:
        """Take the next `count`, as an array."""
        self._used -= len(self._listed)
        self._listed = []
        missing = self._used + count - self._store.shape[-1]
        if missing > 0:
            left, made = self._store[..., self._used :], self._make(missing)
            self._store = np.concatenate([left, made], axis=-1) if left.size else made
            self._used = 0
        self._used += count
        return self._store[..., self._used - count : self._used]

    def one(self) -> Any:
        """Take the next of a sequence of single numbers, as a plain number."""
        if not self._listed:
            stored = self._store.shape[-1] - self._used
            self._listed = self.take(min(max(stored, 1), AHEAD)).ravel()[::-1].tolist()
        return self._listed.pop()

"""Random streams. Each is rebuilt from the seed, so none depends on arms, blocks or workers."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    """These numbers are part of the format: changing one changes every seeded run."""

    TYPES = 0
    STATES = 1
    SIGNALS = 2
    SENDER = 3
    RECEIVER = 4
    REPORTS = 5
    ACTIONS = 6


@dataclass(frozen=True)
class Streams:
    seed: int
    replication: int

    def open(self, purpose: Purpose, receiver: int = 0) -> np.random.Generator:
        key = self.replication, int(purpose), receiver
        return np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key))
        )

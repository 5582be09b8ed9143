"""From a relaxation's fractional solution to a real joint scheme.

Obedience depends only on each receiver's own chances of its patterns. So any joint distribution
with the relaxation's marginals is obeyed, and the freedom that is left serves the sender's utility.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mechanisms.basics.arrays import Classes, Floats
from mechanisms.couplings.coupling import Coupling
from mechanisms.model.play.response import cleaned
from mechanisms.private_signals.patterns import Patterns

_MAX_SWEEPS = 60
"""Of one annealing. More win a few profiles more, which later columns do as well."""
_MAX_WORK = 2e7
"""Sweeps x shares x receivers x cases for one fractional profile: well under a second. A large game
gets fewer sweeps, and needs fewer, since its counts vary less for their size."""


@dataclass(frozen=True)
class FractionalProfile:
    """A signal profile in which a receiver may get a mixture of patterns.

    Attributes:
        weight: the chance that it is sent in its `state`.
        shares: `[class, pattern]` chances, given that it is sent.
        importance: `[case]`, how much it matters that each real signal profile that replaces it
            has the same expected count of those who act.
    """

    state: int
    weight: float
    shares: Floats
    importance: Floats


def realized(
    patterns: Patterns, solution: Sequence[FractionalProfile], seed: int
) -> list[Coupling]:
    """For each state, a coupling that gives every class the `solution`'s chances of patterns."""
    weights: list[list[Floats]] = [[] for _ in patterns.game.prior]
    signals: list[list[np.ndarray]] = [[] for _ in patterns.game.prior]
    for fractional in solution:
        if not fractional.shares.any(axis=1).all():
            continue  # its weight is within the LP's tolerance, and its shares were rounded away
        coupling = _decomposed(patterns, fractional, seed)
        weights[fractional.state].append(fractional.weight * coupling.weights)
        signals[fractional.state].append(coupling.signals)
    return [
        Coupling(np.concatenate(part_weights), np.concatenate(part_signals))
        for part_weights, part_signals in zip(weights, signals, strict=True)
    ]


def _decomposed(patterns: Patterns, fractional: FractionalProfile, seed: int) -> Coupling:
    from mechanisms.private_signals.kernels import decompose

    shares = _by_receiver(patterns.classes, fractional.shares)
    sweeps = 0
    if fractional.importance.any():
        work_per_sweep = shares.size * patterns.acts[..., 0].size
        sweeps = int(min(_MAX_SWEEPS, 1 + _MAX_WORK / work_per_sweep))
    acts = patterns.acts_by_receiver
    return Coupling(*decompose(shares, acts, fractional.importance, sweeps, seed % 2**32))


def _by_receiver(classes: Classes, shares: Floats) -> Floats:
    """`[receiver, pattern]` shares whose mean over each class is its row, and few are fractional.

    A class of size n lays its patterns end to end on [0, n], and its i-th member takes [i, i + 1].
    `JointScheme` later rotates the members, so that each has the mean.
    """
    cumulative = np.pad(cleaned(shares).cumsum(axis=1), ((0, 0), (1, 0)))
    boundaries = cumulative * classes.sizes[:, None]
    rank_in_class = np.empty(len(classes.of))
    for members in classes.members:
        rank_in_class[members] = np.arange(len(members))
    part_boundaries = (boundaries[classes.of] - rank_in_class[:, None]).clip(0, 1)
    return cleaned(np.diff(part_boundaries))

"""What can be read off the planes that bound regions: their scale, and which imply which."""

import numpy as np

from mechanisms.basics.arrays import TINY, Bools, Floats
from mechanisms.model.receivers.ties import ROUNDING

_LARGEST_ENTRY = 1e9
"""Of a scaled row. With larger ones, a sum's rounding would dwarf the LP's tolerance."""


def gains_and_losses(planes: Floats) -> tuple[Floats, Floats]:
    """`[plane]` sums over the states in which acting gains, and over those in which it loses."""
    return planes.clip(min=0).sum(axis=1), -planes.clip(max=0).sum(axis=1)


def balanced(planes: Floats) -> Floats:
    """Scale each of `[plane, state]` so that its gains or its losses, whichever are less, sum to 1.

    The LP's absolute tolerance is then small beside both, as the tie rule's is relative.
    """
    planes = scaled(planes)
    gains, losses = gains_and_losses(planes)
    return np.asarray(planes / np.maximum(np.minimum(gains, losses), 1 / _LARGEST_ENTRY)[:, None])


def scaled(planes: Floats) -> Floats:
    """Give each of `[..., state]` a largest entry of size 1."""
    return np.asarray(planes / np.maximum(np.abs(planes).max(axis=-1, keepdims=True), TINY))


def implies(plane: Floats, others: Floats) -> Bools:
    """`[other]`: whether plane . x >= 0 implies other . x >= 0, for every signal x.

    By Farkas's lemma it does if other >= c x plane for some c >= 0.

    States where the plane loses bound c from below, and those where it gains from above. Rounding
    is allowed for, and a false implication could only raise the program's bound.
    """
    with np.errstate(over="ignore"):
        ratios = others / np.where(plane == 0, TINY, plane)
    least_factor = ratios[:, plane < 0].max(axis=1, initial=0)
    most_factor = ratios[:, plane > 0].min(axis=1, initial=np.inf)
    has_factor = least_factor <= most_factor * (1 + ROUNDING)
    holds_at_zeros = (others[:, plane == 0] >= 0).all(axis=1)
    return np.asarray(has_factor & holds_at_zeros)

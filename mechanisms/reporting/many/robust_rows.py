"""Rows under which no prior of a set expects a gain from deviating: a robust counterpart."""

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.arrays import TINY, Floats, Ints
from mechanisms.model.receivers.priors import PriorBall, PriorSet
from mechanisms.numerics.lp import LinearProgram

_MAX_ENTRIES = 20_000_000
"""Of one family of rows: about two gigabytes in HiGHS."""
_ROWS_PER_STATE = 3
"""Of the dual form. A set with fewer corners is smaller as a list."""


def never_gains(
    lp: LinearProgram, priors: PriorSet | None, columns: Ints, gains: Floats, scale: float = 1.0
) -> None:
    """Add the rows. In each state, a deviation gains the sum of `gains` x `columns`.

    Both are `[deviation, state, term]`, and no column exceeds 1. The gains are weighted by the
    inner prior, or by the game's if there are no `priors`.
    """
    count, states, terms = columns.shape
    corners: Floats | None = np.ones((1, states))
    if priors is not None:
        gains, corners = (
            gains / np.where(priors.inner > 0, priors.inner, 1)[:, None],
            priors.corners,
        )
    if isinstance(priors, PriorBall) and (
        corners is None or len(corners) > _ROWS_PER_STATE * states
    ):
        _by_duality(lp, priors, columns, gains, scale)
        return
    assert corners is not None
    checks.whole("deviations x priors x states", columns.size * len(corners), 0, _MAX_ENTRIES)
    rows = (gains[:, None] * corners[..., None]).reshape(count, len(corners), states * terms)
    lp.add_rows((columns.reshape(count, 1, states * terms), scale * rows), upper=0)


def _by_duality(
    lp: LinearProgram, ball: PriorBall, columns: Ints, gains: Floats, scale: float
) -> None:
    """With d the gains by state, p the centre and m the movable chance, the worst prior expects

        the least over t and u of   p . max(d, t) + m (u - t),   where u >= max(d, t).

    It empties the states with d below t, and fills the one whose d is u. Gains are divided by the
    largest, so that no new column exceeds 1 in size.
    """
    count, states, _ = columns.shape
    sizes = np.maximum(np.abs(gains).max(axis=(1, 2), keepdims=True, initial=0), TINY)
    raised = lp.add_columns((count, states, 1), lower=-1, upper=1)
    threshold, top = lp.add_columns((2, count, 1, 1), lower=-1, upper=1)
    scales = scale * np.maximum(sizes, 1)
    lp.add_rows((columns, scales * gains / sizes), (raised, -scales), upper=0)
    lp.add_rows((threshold, scales), (raised, -scales), upper=0)
    lp.add_rows((raised, scales), (top, -scales), upper=0)
    moved = np.hstack([top[:, 0], threshold[:, 0]]), scales[:, 0] * [ball.movable, -ball.movable]
    lp.add_rows((raised[..., 0], scales[:, 0] * ball.centre), moved, upper=0)

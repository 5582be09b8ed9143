"""A list of signals, mixed in rational arithmetic, for a game that floats cannot settle.

    maximize    sum of gains[signal, state] x[state, signal]
    such that   sum over signals of x[state, signal] = 1
                sum of counts[row, signal] planes[row, state] x[state, signal] >= 0   for each row

A row says that a type obeys an advice, and `counts` how often each signal gives that advice.
"""

from functools import partial

import numpy as np

from mechanisms.basics import budgets
from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.errors import PrecisionError
from mechanisms.basics.settings import Settings
from mechanisms.model.games import rational_losses
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.games.rational_losses import net_losses
from mechanisms.numerics.rational import Wholes
from mechanisms.numerics.rational_simplex import OutOfWorkError, RationalProgram


def rational_signals(
    game: MultiGame, gains: Floats, planes: Floats, counts: Ints, settings: Settings
) -> tuple[Floats, float]:
    """Find the optimal x, and a bound on its gain."""
    program = RationalProgram(
        gains.T, rational_losses.precision(game), rational_losses.budget(settings)
    )
    losses = np.array([net_losses(plane) for plane in planes], object)
    try:
        if not program.solve(partial(_broken_row, losses.reshape(planes.shape), counts)):
            raise PrecisionError("the margin can be met only to within rounding")
    except OutOfWorkError:
        budgets.ran_out("nodes")
        raise PrecisionError("rational arithmetic needs more solver.nodes") from None
    return program.point, program.bound


def _broken_row(losses: Wholes, counts: Ints, point: Wholes) -> Wholes | None:
    """The row that is most broken, for the size of its coefficients."""
    states, signals = np.nonzero(point)
    (rows,) = np.nonzero(counts[:, signals].any(axis=1))
    terms = losses[rows][:, states] * counts[rows][:, signals].astype(object)
    excesses = terms @ point[states, signals]
    broken = np.flatnonzero(excesses > 0).tolist()
    if not broken:
        return None
    worst = rows[max(broken, key=lambda i: excesses[i] // losses[rows[i]].max())]
    return np.outer(losses[worst], counts[worst].astype(object))

"""A viewpoint's losses as whole numbers, for the solvers that use rational arithmetic."""

from functools import reduce

import numpy as np
from flint import fmpz

from mechanisms.basics.arrays import Floats
from mechanisms.basics.settings import Settings
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.numerics.rational import Wholes, wholes
from mechanisms.numerics.rational_simplex import Budget

KEPT, RIVAL = fmpz(2**47), fmpz(2**47 + 1)
"""Factors on the loss of the intended choice, and on a rival's. Their ratio allows for the rounding
that losses have had, which could otherwise break a tie. It is well within `ties.ROUNDING`."""

_NODE = 2e8
"""The work that one of `Settings.nodes` stands for: about a tenth of a second."""
_PRECISION = 1e-12
"""Of the sender's finest step: a hundredth of the least gap that is not "exact"."""


def budget(settings: Settings) -> Budget:
    return Budget(settings.nodes * _NODE)


def precision(view: Viewpoint | MultiGame) -> float:
    """In `gains`: by how much a program's optimum may be overstated."""
    return _PRECISION * view.sender_step / view.sender_unit


def reduced(row: Wholes) -> Wholes:
    """The same inequality in the smallest whole numbers."""
    divisor = reduce(fmpz.gcd, row[np.nonzero(row)], fmpz(0))
    return row // divisor if divisor else row


def net_losses(row: Floats) -> Wholes:
    """Turn a region's row . x >= 0 into whole numbers with row . x <= 0, allowing for rounding."""
    return reduced(-wholes(row) * np.where(row > 0, int(RIVAL), int(KEPT)).astype(object))

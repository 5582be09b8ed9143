"""When a lazy solve of the menu should give way to the interior-point method.

The time of that method can be told from a game's shape. That of the simplex method cannot: it is
forecast from the passes so far. Both are in the unit of `LinearProgram.work`, so the choice
repeats. The constants were fitted on 54 games of eight families, from 8 to 1,000 types.
"""

import numpy as np

from mechanisms.basics.clock import OutOfTimeError
from mechanisms.reporting.single.program import MenuProgram

_MAX_CELLS = 30_000_000
"""Of the interior-point method's largest array. A step holds a few."""
_LEAST = 2e8
"""A solve of less work is not worth breaking off."""
_PASSES = 44
"""A solve that is far from done takes about so many times its last pass."""
_MANY = 0.875
"""The share of all the lies that it could add, which such a pass finds."""
_TELLING = 0.65
"""A first pass that finds a smaller share says little: a few of its lies may imply the rest."""
_LONG, _STEADY = 10, 0.8
"""After so many passes, a solve that still finds this share of its first lies is far from done."""


def interior_cost(types: int, states: int, actions: int) -> float:
    """Infinite if the game would not fit, or has no lies or no choice."""
    size, rows = (actions - 1) * states, 16 * types * actions**2
    if min(types, actions) < 2 or max(types * size**2, 2 * types**2, 10 * rows) > _MAX_CELLS:
        return np.inf
    each = 1.3e6 + 9e4 * actions**2 + 1.6e3 * size**2 + size**3
    return max(_LEAST, types * each + 500 * (types * actions) ** 2 + 1.7 * types**3)


class Referee:
    """Call it after each pass. It ends a solve as the clock would, with the best that it has."""

    def __init__(self, program: MenuProgram) -> None:
        self._program, self._cost = program, interior_cost(*program.menu.shape)
        self._counts, self.called_off = (0, 0), False
        self._found: list[float] = []
        self._work: list[float] = []

    def __call__(self) -> None:
        lies = self._program.lies
        rows, pairs = np.subtract(lies.counts, self._counts)
        self._counts = lies.counts
        if rows:
            self._found.append(rows / self._program.most_lies)
            self._work.append(self._program.lp.work)
            if self._forecast(pairs / rows) > self._cost:
                self.called_off = True
                raise OutOfTimeError

    def _forecast(self, new: float) -> float:
        """The work that is left, if that share of the last pass's lies were `new` pairs'."""
        found, work = self._found, self._work
        if len(work) == 1 and found[0] < _TELLING:
            return 0.0
        # The end is near if few lies are found, if they are old pairs', or if passes get cheaper.
        far = (min(found[-3:]) / _MANY * new) ** 3 * min(1, work[-1] / work[0]) ** 2
        endless = len(found) >= _LONG and min(found[-3:]) * new >= _STEADY * found[0]
        return max(_PASSES * far * work[-1], endless * _PASSES * sum(work))

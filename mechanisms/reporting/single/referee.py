"""When a lazy solve of the menu should give way to the interior-point method.

The time of that method can be told from a game's shape. That of the simplex method cannot: it is
forecast from the passes so far. Both are in the unit of `LinearProgram.work`, so the choice
repeats. The constants were fitted on 54 games of eight families, from 10 to 1,000 types.
"""

import numpy as np

from mechanisms.basics.clock import OutOfTimeError
from mechanisms.reporting.single.program import MenuProgram

_MAX_CELLS = 30_000_000
"""Of the interior-point method's largest array. A step holds a few."""
_LEAST = 2e8
"""A solve of less work is not worth breaking off."""
_PASSES = 36
"""A solve that is far from done takes about so many times its last pass."""
_MANY = 3.5
"""New lies for each type, in a pass that is far from done. The most is 4."""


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
        self._counts, self._first, self.called_off = (0, 0), 0.0, False

    def __call__(self) -> None:
        lies, work = self._program.lies, self._program.lp.work
        rows, pairs = np.subtract(lies.counts, self._counts)
        self._counts = lies.counts
        if not rows:
            return
        # One pass says little, unless its lies are scattered: then no few of them imply the rest.
        telling, self._first = self._first or lies.scattered, self._first or work
        # The end is near if few lies are found, if they are old pairs', or if passes get cheaper.
        found = rows / len(self._program.menu) / _MANY
        far = found**3 * (pairs / rows * min(1, work / self._first)) ** 2
        if telling and _PASSES * far * work > self._cost:
            self.called_off = True
            raise OutOfTimeError

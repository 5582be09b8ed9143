"""When a lazy solve of the menu should give way to the interior-point method.

The time of that method can be told from a game's shape. That of the simplex method cannot: it is
forecast from the passes so far. Both are in the unit of `LinearProgram.work`, so the choice
repeats. The formulas were fitted on 459 games of nine families, with 4 to 2,000 types.
"""

import numpy as np

from mechanisms.basics.clock import OutOfTimeError
from mechanisms.reporting.single.program import PER_PASS, MenuProgram

_MAX_BYTES = 4e9
"""Of the interior-point method. The simplex method needs less, but may not end on such a game."""
_RECENT = 3
"""Passes. One alone may find many lies or few by chance."""
_PACE = 0.22
"""Scales the forecast, which is otherwise a product of powers."""
_LINE_PASSES = 5
"""Types on a line are mostly settled in so many passes. If not, they may take very many."""
_OVERDUE = 3.0
"""Whatever the forecast, a solve ends once it has cost so many times the other method."""


def interior_cost(types: int, states: int, actions: int) -> float:
    """Infinite if the game would not fit, or has no lies or no choice."""
    size = (actions - 1) * states
    # Each scheme's factor, the tables over all pairs of types, and a working set of 25 lies each.
    memory = types * (8 * size**2 + 28 * types + 25 * actions * (200 * actions + 48 * states))
    if min(types, actions) < 2 or memory > _MAX_BYTES:
        return np.inf
    each = 6.6e5 + 6.6e4 * actions**2 + 940 * size**2 + 0.46 * size**3
    return float(6e7 + types**1.25 * each + 4 * types**3)


class Referee:
    """Call it after each pass. It ends a solve as the clock would, with the best that it has."""

    def __init__(self, program: MenuProgram) -> None:
        self._program, self._cost = program, interior_cost(*program.menu.shape)
        self._counts, self._spent, self.called_off = (0, 0), 0.0, False
        self._found: list[float] = []
        self._new: list[float] = []
        self._objectives: list[float] = []

    def __call__(self) -> None:
        lp, lies = self._program.lp, self._program.lies
        rows, pairs = np.subtract(lies.counts, self._counts)
        self._counts, self._spent = lies.counts, self._spent + lp.work
        if not rows:
            if not self._found:
                self._objectives = [lp.objective]
            return
        self._found.append(rows / (2 * PER_PASS * len(self._program.menu)))
        self._new.append(pairs / rows)
        self._objectives.append(lp.objective)
        if max(self._forecast(), self._spent / _OVERDUE) > self._cost:
            self.called_off = True
            raise OutOfTimeError

    def _forecast(self) -> float:
        """The work that is left. There is much if passes find all the lies that they can take, if
        these are new pairs', and if the last pass made much of the objective's whole fall."""
        program, objectives = self._program, self._objectives
        types, _, actions = program.menu.shape
        fresh = min(self._found[-_RECENT:]) * np.mean(self._new[-_RECENT:])
        first, before = objectives[0], objectives[-2:][0]
        falling = max(0, before - objectives[-1]) / (abs(first - objectives[-1]) + 1e-9)
        passes = (
            _PACE * (types * actions**2) ** 0.75 * (fresh + 0.02) ** 2 * (falling + 1e-3) ** 0.5
        )
        if len(program.lies.line):
            passes *= (len(self._found) / _LINE_PASSES) ** 3
        return float(passes * program.lp.work)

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
_HOPELESS = 4.0
"""If the first lies forecast so many times the other method's cost, they are not even solved."""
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
    """A program's `on_pass`. It ends a solve as the clock would, with the best that it has."""

    def __init__(self, program: MenuProgram) -> None:
        self._program, self._cost = program, interior_cost(*program.menu.shape)
        self._counts, self._spent, self._lying, self.called_off = (0, 0), 0.0, False, False
        self._found: list[float] = []
        self._new: list[float] = []
        self._objectives: list[float] = []

    def __call__(self, solved: bool) -> None:
        if (self._after_solving() if solved else self._before_solving()) > self._cost:
            self.called_off = True
            raise OutOfTimeError

    def _before_solving(self) -> float:
        """The work that is left. The first pass with lies is guessed to cost all those before."""
        counts = self._program.lies.counts
        (rows, pairs), self._counts = np.subtract(counts, self._counts), counts
        self._lying = bool(rows)
        if not rows:
            return 0.0
        self._found.append(rows / (2 * PER_PASS * len(self._program.menu)))
        self._new.append(pairs / rows)
        return self._passes(1.0) * self._spent / _HOPELESS if len(self._found) == 1 else 0.0

    def _after_solving(self) -> float:
        lp, objectives = self._program.lp, self._objectives
        self._spent += lp.work
        if not self._lying:
            self._objectives = objectives if self._found else [lp.objective]
            return 0.0
        objectives.append(now := lp.objective)
        falling = max(0, objectives[-2:][0] - now) / (abs(objectives[0] - now) + 1e-9)
        return max(self._passes(falling) * lp.work, self._spent / _OVERDUE)

    def _passes(self, falling: float) -> float:
        """How many like the last are left. There are many if passes find all the lies that they
        can take, if these are new pairs', and if the last made much of the objective's fall."""
        types, _, actions = self._program.menu.shape
        fresh = min(self._found[-_RECENT:]) * np.mean(self._new[-_RECENT:])
        left = _PACE * (types * actions**2) ** 0.75 * (fresh + 0.02) ** 2 * (falling + 1e-3) ** 0.5
        if len(self._program.lies.line):
            left *= (len(self._found) / _LINE_PASSES) ** 3
        return float(left)

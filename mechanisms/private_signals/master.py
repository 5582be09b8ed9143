"""The restricted master of column generation: the best mixture of given signal profiles.

    maximize    sum over states and signal profiles of gain x chance
    such that   each state's chances sum to 1, and the rows of `Obedience` hold.

A column stands for a signal profile with the members of each class rotated at random, as
`JointScheme` sends it. So a member's pattern enters its class's rows with the weight 1 / size.
"""

import numpy as np

from mechanisms.basics.arrays import NOISE, Floats, Ints, chunks
from mechanisms.couplings.coupling import Coupling
from mechanisms.numerics.lp import LinearProgram
from mechanisms.private_signals.obedience import Obedience
from mechanisms.private_signals.patterns import Patterns
from mechanisms.shared_signal.mixture import PROFIT

_AT_ONCE = 40
"""Columns for a state between two solves. Prices then move, and few others stay profitable."""
_ROWS_PER_NEW_COLUMN = 4
"""A large program takes a column for so many rows, as its basis needs many and a solve is dear."""


class Master:
    """It starts with the signal profiles that reveal the state, so it is feasible.

    With a margin they may not be obeyed, and the caller adds some that are.

    Signal profiles are `[column, receiver]` arrays of patterns.

    Attributes:
        work: done so far, in multiplications. A caller adds that of its own pricing.
    """

    def __init__(self, patterns: Patterns) -> None:
        states = len(patterns.game.prior)
        self._patterns = patterns
        self._classes = patterns.classes
        self._lp = LinearProgram(presolve="off", simplex_strategy=0)
        self._convexity_rows = self._lp.add_empty_rows(states, lower=1, upper=1)
        self.obedience = Obedience(self._lp, patterns)
        self._columns: list[dict[bytes, int]] = [{} for _ in range(states)]
        """For each state, the column of each signal profile, by its bytes as `int32`."""
        self.work = 0.0
        for state in range(states):
            self.add(state, patterns.revealing[None, :, state])

    def solve(self) -> float:
        """The sender's expected utility at the optimum of the columns so far."""
        self._chances = self._lp.solve()
        self._duals = self._lp.duals
        self.work += self._lp.work
        return self.obedience.utility(self._lp.objective)

    def coupling(self, state: int) -> Coupling:
        """The last solution in one state, before the members of a class are rotated."""
        used = {
            key: self._chances[column]
            for key, column in self._columns[state].items()
            if column < len(self._chances) and self._chances[column] > NOISE
        }
        weights = np.array(list(used.values()))
        signals = np.frombuffer(b"".join(used), np.int32).reshape(len(used), -1)
        return Coupling(weights / weights.sum(), signals)

    def gains(self, state: int, signals: Ints) -> Floats:
        """The objective's coefficient for each signal profile."""
        self.work += self._patterns.work_each * len(signals)
        return self.obedience.gains(state, self._patterns.utility(state, signals))

    def costs(self, state: int, centre: Floats | None = None, smoothing: float = 0) -> Floats:
        """`[receiver, pattern]`: the cost of sending it at the last duals; infinite for padding.

        They are moved a share `smoothing` of the way to the `[class, pattern]` costs `centre`.
        """
        costs = self.obedience.costs(self._duals, state)
        if centre is not None:
            costs = costs + smoothing * (centre - costs)
        per_member = costs / self._classes.sizes[:, None]
        return np.where(self.obedience.exists, per_member, np.inf)[self._classes.of]

    def net_gains(self, state: int, signals: Ints, gains: Floats) -> Floats:
        """The signal profiles' `gains`, less the costs of their patterns."""
        everyone = np.arange(signals.shape[1])
        spent: Floats = self.costs(state)[everyone, signals].sum(axis=1)
        return gains - spent

    def add_profitable(self, state: int, signals: Ints, gains: Floats) -> int:
        """`add` those with the greatest positive reduced costs."""
        threshold = self._duals[self._convexity_rows[state]]
        reduced_costs = self.net_gains(state, signals, gains) - threshold
        profitable = np.flatnonzero(reduced_costs > PROFIT)
        best_first = profitable[np.argsort(-reduced_costs[profitable], kind="stable")]
        most = max(_AT_ONCE, self._lp.row_count // _ROWS_PER_NEW_COLUMN)
        return self.add(state, signals[best_first[:most]])

    def add(self, state: int, signals: Ints) -> int:
        """Give a column to each signal profile that has none. Return how many those are."""
        known = self._columns[state]
        offered = {row.tobytes(): row for row in signals.astype(np.int32)}
        keys = [key for key in offered if key not in known]
        entries_each = signals.shape[1] * self.obedience.rows.shape[2]
        for part in chunks(len(keys), entries_each):
            columns = self._add_columns(state, np.array([offered[key] for key in keys[part]]))
            known.update(zip(keys[part], columns.tolist(), strict=True))
        return len(keys)

    def _add_columns(self, state: int, signals: Ints) -> Ints:
        count, class_of = len(signals), self._classes.of
        per_member = self.obedience.entries(state) / self._classes.sizes[:, None, None]
        obedience_rows = self.obedience.rows[class_of, signals].reshape(count, -1)
        obedience_entries = per_member[class_of, signals].reshape(count, -1)
        rows = np.column_stack([obedience_rows, np.full(count, self._convexity_rows[state])])
        entries = np.column_stack([obedience_entries, np.ones(count)])
        return self._lp.add_columns(count, self.gains(state, signals), entries=(rows, entries))

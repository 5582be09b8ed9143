"""The long run of a finite Markov reward process, which may be periodic or have several classes.

The terms are those of average-reward Markov decision processes: the *gain* is the long-run average
reward, and the *bias* is what a start in some situation adds to the total, beyond the gain.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mechanisms.basics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Chain:
    """A Markov chain with `[situation, next]` moves, and `[situation]` expected rewards."""

    moves: Floats
    rewards: Floats

    @cached_property
    def gains(self) -> Floats:
        """`[start]`: the long-run average reward."""
        return self.limit @ self.rewards

    @cached_property
    def bias(self) -> Floats:
        """`[start]`: the h with gain + h = reward + moves @ h, whose long-run average is 0."""
        return np.asarray(np.linalg.solve(self._outflow + self.limit, self.rewards - self.gains))

    @cached_property
    def limit(self) -> Floats:
        """`[start, situation]`: the long-run share of the rounds spent in each situation."""
        from scipy.sparse.csgraph import connected_components

        _, classes = connected_components(self.moves > 0, connection="strong")
        leaving = ((self.moves > 0) & (classes[:, None] != classes)).any(axis=1)
        transient = np.isin(classes, classes[leaving])
        limit = np.zeros(self.moves.shape)
        for closed in np.unique(classes[~transient]):
            members = np.ix_(classes == closed, classes == closed)
            limit[members] = _stationary(self.moves[members])
        if transient.any():
            absorbed = self.moves[transient] @ limit
            limit[transient] = np.linalg.solve(
                self._outflow[np.ix_(transient, transient)], absorbed
            )
        return np.asarray(limit / limit.sum(axis=1, keepdims=True))

    def mean_over(self, rounds: int) -> float:
        """Give the expected mean reward of so many rounds, from the first situation."""
        at_the_end = np.linalg.matrix_power(self.moves, rounds)[0]
        return float(self.gains[0] + (self.bias[0] - at_the_end @ self.bias) / rounds)

    @cached_property
    def _outflow(self) -> Floats:
        """The identity less the moves. Its diagonal is a sum, as 1 - stay would lose rare moves."""
        elsewhere = self.moves - np.diag(self.moves.diagonal())
        return np.asarray(np.diag(elsewhere.sum(axis=1)) - elsewhere)


def _stationary(moves: Floats) -> Floats:
    """Find an irreducible chain's stationary distribution, by state reduction.

    Situations are removed one by one, and the paths through each become direct moves. Nothing is
    subtracted, so even a very rare situation gets all its digits.
    """
    moves = moves.copy()
    for last in range(len(moves) - 1, 0, -1):
        moves[:last, last] /= moves[last, :last].sum()
        moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last])
    weights = np.ones(len(moves))
    for last in range(1, len(moves)):
        weights[last] = weights[:last] @ moves[:last, last]
        weights[: last + 1] /= weights[: last + 1].sum()
    return weights

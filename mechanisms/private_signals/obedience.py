"""The obedience rows that every program for `no_reporting` shares, and their Lagrangian costs.

For each class, pattern, and type in that pattern, the row is

    sum over states of P(a member is sent the pattern | state) x the type's gain from acting >= 0,

where gains are weighted by the prior. These rows alone link the states. Move them into the
objective with any multipliers of at least 0, and each pattern gets a *cost* in each state. No
scheme then earns more than the sum, over the states, of the most that one signal profile earns net
of its costs. That is the Lagrangian bound (Geoffrion, 1974), which
docs/theory/lagrangian-bounds.md proves.

With a margin, or with several priors, the types outside the pattern have rows too: see `demands`.
"""

import numpy as np

from mechanisms.basics.arrays import Floats, Ints, padded
from mechanisms.model.receivers.viewpoint import OBEDIENCE_SCALE
from mechanisms.numerics.lp import LinearProgram
from mechanisms.private_signals.patterns import Patterns


class Obedience:
    """Adds the rows to `lp`, empty, for later columns to enter.

    Objectives in these programs are *gains*: prior x (utility - f(nobody)) / `unit`.

    Attributes:
        rows: `[class, pattern, row]` indices, by type. Where there is no row, `entries` has a 0.
        exists: `[class, pattern]`, false where the arrays are padded.
        unit: the sender's range of expected utility.
    """

    def __init__(self, lp: LinearProgram, patterns: Patterns) -> None:
        self._lp = lp
        self._game = patterns.game
        leaders = patterns.classes.leaders
        views = [self._game.viewpoints[r] for r in leaders]
        demands = OBEDIENCE_SCALE * padded([patterns.demands(view) for view in views])
        _, types, _, rows_each, states = demands.shape
        by_action = np.moveaxis(demands, 2, 0).reshape(2, len(views), types * rows_each, states)
        self._if_passing, self._if_acting = by_action
        """`[class, row, state]`: the rows of a type outside the pattern, and of one in it."""

        self._acting = patterns.acting[leaders].repeat(rows_each, axis=2)
        self.exists = np.arange(self._acting.shape[1]) < patterns.counts[leaders, None]
        # A row with no negative entry holds whatever is sent.
        least = self._by_pattern(self._if_acting.min(axis=2), self._if_passing.min(axis=2))
        self._has_row = (least < 0) & self.exists[..., None]
        self.rows: Ints = np.zeros(self._has_row.shape, np.intp)
        self.rows[self._has_row] = lp.add_empty_rows(int(self._has_row.sum()), lower=0)
        self.unit = self._game.sender_unit

    def entries(self, state: int) -> Floats:
        """`[class, pattern, row]`: the coefficients, for sending a pattern to all of a class."""
        entries = self._by_pattern(self._if_acting[..., state], self._if_passing[..., state])
        return np.asarray(self._has_row * entries)

    def _by_pattern(self, if_acting: Floats, if_passing: Floats) -> Floats:
        """`[class, pattern, row]`, from two `[class, row]` tables."""
        return np.where(self._acting, if_acting[:, None], if_passing[:, None])

    def add_shares(self, state: int, total: Ints) -> Ints:
        """`[class, pattern]` columns for the patterns' chances. Each class's sum to `total`."""
        shares = np.zeros(self.exists.shape, np.int32)
        entries = self.rows[self.exists], self.entries(state)[self.exists]
        shares[self.exists] = self._lp.add_columns(int(self.exists.sum()), entries=entries)
        self._lp.add_rows((shares, self.exists), (total, -1.0), lower=0, upper=0)
        return shares

    def costs(self, duals: Floats, state: int) -> Floats:
        """`[class, pattern]`: the cost of sending a pattern to all of a class.

        A row's multiplier is minus its dual. One that rounding made negative counts as 0, so the
        costs give a bound whatever the `duals` are.
        """
        multipliers = np.maximum(-duals[self.rows], 0)
        return np.asarray((-multipliers * self.entries(state)).sum(axis=2))

    @property
    def gains_per_utility(self) -> Floats:
        """`[state]`."""
        return self._game.prior / self.unit

    def gains(self, state: int, utilities: Floats) -> Floats:
        """The sender's utilities in one state, as gains."""
        if_nobody_acts = self._game.sender_spans[state, 0]
        return np.asarray(self._game.prior[state] * (utilities - if_nobody_acts) / self.unit)

    def utility(self, gain: float) -> float:
        """The sender's expected utility, from a gain that is summed over the states."""
        return self._game.sender_limits[0] + gain * self.unit


def leader_acts(patterns: Patterns) -> Floats:
    """`[case, class, pattern]`: the chance that a member acts."""
    return patterns.acts[:, patterns.classes.leaders].astype(float)

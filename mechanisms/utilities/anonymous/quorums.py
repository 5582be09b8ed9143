"""`ByCount` for a quorum in every state, in time that is linear in the receivers."""

from dataclasses import dataclass

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints, chunks, denoised
from mechanisms.couplings.coupling import Coupling


@dataclass(frozen=True, eq=False)
class Quorums:
    """A `Shortcut`. Each row of marginals must be rising.

    Attributes:
        quorums: `[state]`, how many must act for a win.
        by_count: `[state, count]`, the utility.
    """

    quorums: Ints
    by_count: Floats

    def draw(self, states: Ints, marginals: Floats, uniforms: Floats) -> Bools:
        """`[round, receiver]`: who is told to act by the best coupling, at each round's draw."""
        from mechanisms.utilities.anonymous.quorum_kernels import draw

        return draw(self.quorums[states], marginals, uniforms)

    def values(self, state: int, marginals: Floats, acts: Floats) -> Floats:
        """`[profile]`: the expected utility under the best coupling of each one's marginals, for
        `[profile, receiver, signal]` chances of acting."""
        from mechanisms.utilities.anonymous.quorum_kernels import reached

        wins = reached(self.quorums[state], marginals, np.ascontiguousarray(acts))
        return self._expected_utility(state, wins)

    def along(self, state: int, coupling: Coupling, acts: Floats) -> Floats:
        """The same under one `coupling`. The time grows with the changes between its rows."""
        from mechanisms.utilities.anonymous.quorum_kernels import SignalChanges, reached_along

        signals = coupling.signals.astype(np.int32, copy=False)
        size = signals.shape[1]
        rows, receivers = np.divmod(np.flatnonzero(signals[1:] != signals[:-1]), size)
        changes = SignalChanges(
            initial=signals[0].astype(np.intp),
            draws=coupling.weights.cumsum()[rows],
            receivers=receivers,
            signals=signals[rows + 1, receivers].astype(np.intp),
        )
        wins = np.empty(len(acts))
        for part in chunks(len(acts), len(rows) + size):
            some_acts = np.ascontiguousarray(acts[part])
            wins[part] = reached_along(self.quorums[state], changes, some_acts)
        return self._expected_utility(state, wins)

    def _expected_utility(self, state: int, wins: Floats) -> Floats:
        wins = denoised(wins)
        if_lost, if_won = self.by_count[state, [0, -1]]
        return np.asarray((1 - wins) * if_lost + wins * if_won)

"""Give a joint scheme the margin, or obedience under several priors, one class at a time.

Whether a receiver has the margin depends on its own signals alone. So the others' signals can stay
as they are, while a transportation problem moves its chances between its patterns:

    maximize    the sender's gain, to first order, from moved[state, old, new]
    such that   sum over new of moved[state, old, new] = P(old | state),
                and each new pattern's signal is in its types' regions.

It is feasible whenever the receiver can be given the margin at all. Each move is then made in the
signal profiles where it costs the sender least. No bound rests on this module.
"""

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import NOISE, TINY, Floats, Ints, totals
from mechanisms.couplings.coupling import Coupling
from mechanisms.numerics.lp import LinearProgram
from mechanisms.private_signals.patterns import Patterns
from mechanisms.shared_signal.planes import balanced
from mechanisms.shared_signal.repair import mended

_MAX_SLOPE_WORK = 2e10
"""Multiplications for all classes' slopes: several seconds. Past it, all slopes count as equal."""
_SLOPE_FLOOR = 0.01
"""Of the largest slope. A receiver who is not pivotal now may be so once others are repaired."""
_GAIN_SHARE = 0.9
"""What a type that starts to act earns, beside what one that stops loses. Below 1, so that nothing
is moved without need."""


def repaired(patterns: Patterns, couplings: list[Coupling]) -> list[Coupling]:
    """A coupling for each state, near `couplings`, under which every class has the margin."""
    columns = sum(len(coupling.weights) for coupling in couplings)
    slope_work = columns * patterns.work_each * len(patterns.classes.leaders)
    for members in patterns.classes.members:
        clock.check()
        receivers = _Class(patterns, members)
        sent = receivers.signals(couplings)
        if not receivers.is_obeyed(sent):
            slopes = [
                receivers.slopes(state, coupling, slope_work <= _MAX_SLOPE_WORK)
                for state, coupling in enumerate(couplings)
            ]
            couplings = receivers.repaired(couplings, sent, slopes)
    return couplings


class _Class:
    """The receivers `members`, who share their chances of each pattern."""

    def __init__(self, patterns: Patterns, members: Ints) -> None:
        game, leader = patterns.game, int(members[0])
        self._patterns, self._members, self._leader = patterns, members, leader
        self._regions = patterns.design.regions(game.viewpoints[leader])
        acting = patterns.acting[leader, : patterns.counts[leader], : game.type_counts[leader]]
        self._profiles = acting.astype(np.intp)

    def signals(self, couplings: list[Coupling]) -> Floats:
        """`[pattern, state]`: a member's chances."""
        size, count = len(self._members), len(self._profiles)
        by_state = [
            totals(coupling.signals[:, self._members].ravel(), coupling.weights.repeat(size), count)
            / size
            for coupling in couplings
        ]
        return np.column_stack(by_state)

    def is_obeyed(self, signals: Floats) -> bool:
        return bool(self._regions.holds(signals, self._profiles).all())

    def slopes(self, state: int, coupling: Coupling, exactly: bool) -> Floats:
        """`[column, type]`: what the sender gains in each signal profile if that type acts."""
        patterns, game, leader = self._patterns, self._patterns.game, self._leader
        types = self._profiles.shape[1]
        chances = game.type_chances[leader, :types]
        if not exactly:
            return np.tile(chances, (len(coupling.weights), 1))
        everyone = np.arange(len(patterns.counts))
        acts = patterns.acts[:, everyone, coupling.signals].astype(float)
        by_case = game.sender_utility.partial(state, acts, leader).T * patterns.weights
        if patterns.cases is None:
            slopes = by_case * chances
        else:
            slopes = by_case @ np.eye(types)[patterns.cases.types[:, leader]]
        return np.asarray(slopes + _SLOPE_FLOOR * slopes.max() * chances)

    def repaired(
        self, couplings: list[Coupling], sent: Floats, slopes: list[Floats]
    ) -> list[Coupling]:
        prior = self._patterns.game.prior
        values = np.array(list(map(self._values, couplings, slopes)))
        moved = self._transport(sent, prior[:, None, None] * values)
        return list(map(self._moved, couplings, slopes, moved))

    def _values(self, coupling: Coupling, slopes: Floats) -> Floats:
        """`[old, new]`: the gain from a move, at the mean slopes of the columns that send `old`."""
        is_sent = coupling.signals[:, self._members, None] == np.arange(len(self._profiles))
        masses = coupling.weights[:, None] * is_sent.mean(axis=1)  # [column, old]
        mean_slopes = masses.T @ slopes / np.maximum(masses.sum(axis=0), TINY)[:, None]
        changes = self._profiles - self._profiles[:, None]  # [old, new, type]
        counted = np.where(changes > 0, _GAIN_SHARE, changes)
        return np.asarray((counted * mean_slopes[:, None]).sum(axis=2))

    def _transport(self, sent: Floats, values: Floats) -> Floats:
        """`[state, old, new]`: the solution of the program, with its rounding mended."""
        lp = LinearProgram()
        moves = lp.add_columns(values.shape, cost=values / max(np.abs(values).max(), TINY))
        lp.add_rows((moves, 1.0), lower=sent.T, upper=sent.T)
        signals = lp.add_columns(sent.shape)
        lp.add_rows((moves.transpose(2, 0, 1), 1.0), (signals[..., None], -1.0), lower=0, upper=0)
        rows = self._regions.rows[np.arange(self._profiles.shape[1]), self._profiles]
        can_fail = rows.any(axis=3)
        lp.add_rows((signals[np.nonzero(can_fail)[0]], balanced(rows[can_fail])), lower=0)
        moved = lp.solve()[moves]
        moved[moved <= NOISE] = 0

        found = moved.sum(axis=1)  # [state, new]
        wanted = mended(self._regions, self._profiles, found.T)[: len(sent)].T
        kept = moved * np.minimum(1, wanted / np.maximum(found, NOISE))[:, None]
        takers = np.eye(len(self._profiles))[(wanted - found).argmax(axis=1)]
        return np.asarray(kept + (moved - kept).sum(axis=2, keepdims=True) * takers[:, None])

    def _moved(self, coupling: Coupling, slopes: Floats, moved: Floats) -> Coupling:
        """One state's coupling after the `[old, new]` moves. Each splits at most one column."""
        weights, signals, members = coupling.weights, coupling.signals.copy(), self._members
        for old, new in np.argwhere(moved * ~np.eye(len(moved), dtype=bool)):
            shares = (signals[:, members] == old).mean(axis=1)
            losses = slopes @ (self._profiles[old] - self._profiles[new])
            order = np.flatnonzero(shares)
            order = order[np.argsort(losses[order], kind="stable")]
            reached = (weights * shares)[order].cumsum()
            whole = int(reached.searchsorted(moved[old, new], side="right"))
            switched = order[:whole]
            if whole < len(order):
                split = order[whole]
                missing = moved[old, new] - (reached[whole - 1] if whole else 0)
                part = min(missing / shares[split], weights[split])
                switched = np.append(switched, len(weights))
                weights = np.append(weights, part)
                weights[split] -= part
                signals = np.vstack([signals, signals[split]])
                slopes = np.vstack([slopes, slopes[split]])
            block = np.ix_(switched, members)
            signals[block] = np.where(signals[block] == old, new, signals[block])
        return Coupling(weights, signals).merged()

"""A joint distribution of the receivers' signals in one state."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from mechanisms.basics.arrays import NOISE, Floats, distinct_rows, pick, thresholds, totals
from mechanisms.couplings.valuation import Valuation


@dataclass(frozen=True, eq=False)
class Coupling:
    """A joint distribution of the receivers' signals.

    Attributes:
        weights: `[outcome]`, the chance of each row of `signals`.
        signals: `[outcome, receiver]`. In a menu, a signal is true where the receiver is told to
            act.
    """

    weights: Floats
    signals: np.ndarray

    @property
    def marginals(self) -> Floats:
        """`[receiver]`: the chance of being told to act."""
        marginals: Floats = self.weights @ self.signals
        return marginals

    def value(self, utility: Valuation, state: int) -> float:
        """The sender's expected utility if all obey."""
        return float(self.weights @ utility.values(state, self.signals))

    def draw(self, uniforms: Floats) -> np.ndarray:
        """`[round, receiver]` signals."""
        return self.signals[pick(thresholds(self.weights), uniforms)]

    def merged(self) -> "Coupling":
        """The same distribution, with each signal profile once and none of chance zero."""
        first, inverse = distinct_rows(self.signals)
        weights = totals(inverse, self.weights)
        return Coupling(weights[weights > NOISE], self.signals[first[weights > NOISE]])


def from_intervals(starts: Floats, ends: Floats) -> Coupling:
    """Tell a receiver to act when one shared uniform draw is in its `[interval, receiver]`."""
    cuts = np.unique(np.concatenate([[0, 1], starts.ravel(), ends.ravel()]).clip(0, 1))
    real = np.diff(cuts) > NOISE
    points = cuts[:-1][real, None]
    signals = np.zeros((len(points), starts.shape[1]), bool)
    for start, end in zip(starts, ends, strict=True):
        signals |= (start <= points) & (points < end)
    return Coupling(np.diff(cuts)[real], signals)


def nested(marginals: Floats) -> Coupling:
    """Whoever is told to act, so is everyone with a larger chance."""
    return from_intervals(np.zeros((1, len(marginals))), marginals[None])


def repaired(coupling: Coupling, marginals: Floats, utility: Valuation, state: int) -> Coupling:
    """Make the marginals exact: add a receiver where it helps most, or drop it where least."""
    weights, sets = coupling.weights.copy(), coupling.signals.copy()
    for receiver, missing in enumerate(marginals - coupling.marginals):
        movable = np.flatnonzero(sets[:, receiver] == (missing < 0))
        if abs(missing) < 1e-14 or not len(movable):
            continue
        gains = utility.partial(state, sets[movable].astype(float), receiver)
        movable = movable[np.argsort(-np.sign(missing) * gains, kind="stable")]
        reach = weights[movable].cumsum()
        whole = int(reach.searchsorted(abs(missing), side="right"))
        sets[movable[:whole], receiver] = missing > 0
        if whole < len(movable):
            split = movable[whole]
            sets = np.vstack([sets, sets[split]])
            sets[-1, receiver] = missing > 0
            rest = min(reach[whole] - abs(missing), weights[split])
            weights = np.append(weights, weights[split] - rest)
            weights[split] = rest
    return Coupling(weights, sets).merged()


def staircase(tails: Floats, marginals: Floats) -> Coupling:
    """Meet a staircase of demand on [0, 1): each receiver goes where the most is still wanted."""
    edges = sorted(tails[tails > 0].tolist())
    starts, ends = np.zeros((2, 2, len(marginals)))
    for receiver, chance in enumerate(marginals.tolist()):
        step = bisect_right(edges, chance)
        if step == len(edges):
            ends[0, receiver] = chance
            del edges[-1:]
            continue
        low, high = edges[step - 1] if step else 0.0, edges[step]
        edge = min(high, low + (high - chance))
        edges[max(step - 1, 0) : step + 1] = [edge]
        ends[0, receiver], starts[1, receiver], ends[1, receiver] = low, edge, high
    return from_intervals(starts, ends)

"""A first joint scheme for any utility: couple each receiver's own best scheme.

All signals come from one uniform draw. Each receiver lays its patterns on [0, 1), the most
persuasive first, so that with nothing more they are comonotone and act together. A *layout* then
rotates the interval [0, width) by an offset for each receiver, so that they take turns within it,
as in systematic sampling. A rotation keeps each receiver's chances, so the scheme is obeyed.
"""

from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.couplings.coupling import Coupling
from mechanisms.private_signals.patterns import Patterns

_WIDTHS = np.linspace(0.1, 1, 10)
"""From acting together in a tenth of the draws to taking turns over all of them."""
_PROBES = (np.arange(48) + 0.5) / 48
"""Draws on which the layouts are compared: enough to rank them, and cheap beside a search."""
_ROUNDING = 1e-15
"""Two breakpoints that are nearer than this are one, computed in two ways."""


class _Layout(NamedTuple):
    """Which pattern each receiver gets on each draw.

    Attributes:
        cuts: `[receiver, pattern]`, where each pattern but the last ends, before the rotation.
        offsets: `[receiver]`, by how much [0, `width`) is rotated.
    """

    cuts: Floats
    width: float
    offsets: Floats

    def signals(self, draws: Floats) -> Ints:
        """`[draw, receiver]` patterns."""
        draw = draws[:, None]
        unrotated = np.where(draw < self.width, (draw - self.offsets) % self.width, draw)
        patterns = np.zeros(unrotated.shape, np.int32)
        for cut in self.cuts.T:
            patterns += unrotated >= cut
        return patterns

    def coupling(self) -> Coupling:
        """A signal profile for each interval of draws within which nobody's pattern changes."""
        rotated = (self.cuts + self.offsets[:, None]) % self.width
        changes = np.where(self.cuts < self.width, rotated, self.cuts)
        edges = np.unique(np.concatenate([[0, self.width, 1], self.offsets, changes.ravel()]))
        lengths = np.diff(edges)
        middles = (edges[:-1] + edges[1:]) / 2
        kept = lengths > _ROUNDING
        return Coupling(lengths[kept], self.signals(middles[kept])).merged()


def spread(patterns: Patterns, state: int) -> Coupling:
    """The best of a few layouts, from the comonotone one to one that evens out the count."""
    chances = patterns.schemes[:, state]
    cumulative = chances.cumsum(axis=1)
    cuts = cumulative[:, :-1] / cumulative[:, -1:]
    # Each receiver's turn starts where the turns of those before it end.
    acting = (chances * patterns.mean_acts).sum(axis=1)
    starts = acting.cumsum() - acting

    layouts = [_Layout(cuts, width, starts % width) for width in _WIDTHS]
    layouts.append(_Layout(cuts, 1.0, np.zeros(len(cuts))))
    best = max(layouts, key=lambda layout: patterns.utility(state, layout.signals(_PROBES)).sum())
    return best.coupling()

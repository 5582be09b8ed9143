"""A public signal for many planes and few states, by simplicial branch and bound.

The gain is linear between the planes, so an optimal scheme needs only their vertices. These are too
many to list, so the simplex of signals is cut into smaller simplices, the *cells*. In a cell, let
everyone act who would at any of its corners. The utility is monotone, so that bounds the gain by a
linear function. A cell whose bound beats the prices of the best `Mixture` so far is cut in two by
longest-edge bisection (Salmerón et al., 2017), until it has so few vertices that they are listed.

The proof is under "Cells" in docs/theory/public-signals.md.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from math import ceil

import numpy as np
from scipy.special import binom

from mechanisms.basics import budgets, clock
from mechanisms.basics.arrays import Bools, Floats, Ints, distinct_rows, grouped
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.progress import announce
from mechanisms.numerics.intersections import positive_solutions
from mechanisms.numerics.simplices import Simplices
from mechanisms.shared_signal.audience import Crowd
from mechanisms.shared_signal.mixture import PROFIT, Mixture

_FEW_VERTICES = 120
"""A cell with so few is listed. Bisecting it further would cost more than valuing them."""
_STALLED = 6
"""Bisections for each state that remove no boundary. The cell is then about 2^6 times narrower, so
its boundaries are taken to meet in it, where no bisection can part them."""
_MAX_VERTICES = 100_000
"""Of such a cell, and of one batch of linear systems: with 12 states these fill 100 MB."""
_AT_ONCE, _ONE_IN = 1_000, 20
"""A round refines so many cells, to hide Python's overhead, and one in so many of the open ones, as
it also has to price and copy them all."""
_ON_PLANE = 1e-12
"""A plane of unit size that comes so near a cell is taken to meet it. That covers the rounding of
the test, and the backward error of a vertex."""
_NEAR_CELL = 1e-6
"""A vertex outside a cell by this share of its width is still listed with it. Rounding could else
put one on a shared side outside both cells, and listing it twice does no harm."""

_NODE = 4e8
"""The work that one of `Settings.nodes` stands for, in multiplications: 0.1 to 0.2 s."""
_MAX_LISTING_WORK = 5 * _NODE
"""Of one round. The budget is checked between rounds, so this limits how far it is overrun."""
_HEIGHT_WORK, _EDGE_WORK, _CORNER_WORK = 30, 12, 30
"""Measured costs: of a corner against a plane, of an entry of an edge, and of keeping an entry of a
corner for one round. A cell has states^2 entries in its corners, and about states^3 / 2 in its
edges."""
_BATCH_WORK, _SYSTEM_WORK = 3e5, 400
"""The same for listing: of a batch of linear systems, and of an entry of one."""


@dataclass(frozen=True)
class _SignalCells(Simplices):
    """A *boundary* is a plane, or a face x[state] = 0 of the simplex. Planes are numbered first.

    Attributes:
        boundaries: `[cell, boundary]`, those that meet the cell.
        stalls: `[cell]`, how many bisections in a row have removed no boundary.
    """

    boundaries: Bools
    stalls: Ints

    @classmethod
    def of(cls, crowd: Crowd, corners: Floats, stalls: Ints) -> "_SignalCells":
        planes = crowd.planes
        heights = corners @ planes.T  # [cell, corner, plane]
        crowd.work += _HEIGHT_WORK * heights.size
        may_act = heights.max(axis=1) >= -_ON_PLANE
        may_pass = heights.min(axis=1) <= _ON_PLANE
        slopes = crowd.gains(may_act)
        bounds = (corners @ slopes[..., None])[..., 0]

        # Any other plane meets the simplex only in a face, and so adds no vertex.
        cuts_simplex = (planes.min(axis=1) < 0) & (planes.max(axis=1) > 0)
        meeting_planes = may_act & may_pass & cuts_simplex
        meeting_faces = corners.min(axis=1) == 0
        return cls(corners, bounds, np.hstack([meeting_planes, meeting_faces]), stalls)

    @classmethod
    def whole(cls, crowd: Crowd) -> "_SignalCells":
        """One cell: the simplex of all signals."""
        return cls.of(crowd, np.eye(crowd.planes.shape[1])[None], np.zeros(1, np.intp))

    @property
    def states(self) -> int:
        return int(self.corners.shape[2])

    @property
    def systems(self) -> Floats:
        """`[cell]`: the ways to choose states - 1 of its boundaries, each at most one vertex."""
        return np.asarray(binom(self.boundaries.sum(axis=1), self.states - 1))

    @property
    def listable(self) -> Bools:
        stalled = self.stalls > _STALLED * self.states
        return np.asarray(self.systems <= np.where(stalled, _MAX_VERTICES, _FEW_VERTICES))

    def bisected(self, crowd: Crowd) -> tuple["_SignalCells", Floats]:
        """Both halves of each cell, and the `[cell, state]` midpoints of the cut edges."""
        corners, midpoints = self.cut(*self._longest_edges(crowd), 0.5)
        halves = _SignalCells.of(crowd, corners, np.tile(self.stalls + 1, 2))
        has_fewer = halves.boundaries.sum(axis=1) < np.tile(self.boundaries.sum(axis=1), 2)
        halves.stalls[has_fewer] = 0
        return halves, midpoints

    def _longest_edges(self, crowd: Crowd) -> tuple[Ints, Ints]:
        """`[cell]` corners at the two ends of the edge that is longest in the 1-norm."""
        starts, ends = np.triu_indices(self.states, 1)
        lengths = np.empty((len(self), len(starts)))
        for start in range(self.states - 1):
            edges = self.corners[:, start + 1 :] - self.corners[:, start, None]
            lengths[:, starts == start] = np.abs(edges).sum(axis=2)
        crowd.work += _EDGE_WORK * lengths.size * self.states
        longest = lengths.argmax(axis=1)
        return starts[longest], ends[longest]

    def vertices(self, crowd: Crowd) -> Floats:
        """`[vertex, state]`: every point of these cells at which states - 1 boundaries meet."""
        found = [np.empty((0, self.states))]
        for count, alike in grouped(self.boundaries.sum(axis=1)):
            choices = np.array(list(combinations(range(count), self.states - 1)), np.intp)
            if not len(choices):
                continue
            batches = ceil(len(alike) * len(choices) / _MAX_VERTICES)
            for batch in np.array_split(alike, batches):
                clock.check()
                found.append(self[batch]._vertices_from(crowd, choices))
        signals = np.vstack(found)
        if not len(signals):
            return signals
        first, _ = distinct_rows(signals)
        return signals[first]

    def _vertices_from(self, crowd: Crowd, choices: Ints) -> Floats:
        """For cells with equally many boundaries, of which each row of `choices` picks some."""
        _, indices = np.nonzero(self.boundaries)
        boundaries = indices.reshape(len(self), -1)
        systems = boundaries[:, choices].reshape(len(self) * len(choices), self.states - 1)
        points = _meeting_points(crowd.planes, systems)
        points = points.reshape(len(self), len(choices), self.states)
        crowd.work += _BATCH_WORK + len(systems) * _work_per_system(self.states)
        return np.asarray(points[_inside(self.corners, points)])


def _work_per_system(states: int) -> int:
    return _SYSTEM_WORK * (states - 1) * states


def _meeting_points(planes: Floats, boundaries: Ints) -> Floats:
    """For `[system, boundary]`: the signal on all of these and on no other face, or else zeros."""
    states = planes.shape[1]
    points = np.zeros((len(boundaries), states))
    for plane_count, systems in grouped((boundaries < len(planes)).sum(axis=1)):
        on_planes = boundaries[systems, :plane_count]
        unsent_states = boundaries[systems, plane_count:] - len(planes)
        sent = np.ones((len(systems), states), bool)
        np.put_along_axis(sent, unsent_states, False, axis=1)
        _, sent_states = np.nonzero(sent)
        supports = sent_states.reshape(len(systems), plane_count + 1)
        if plane_count:
            found, exists = positive_solutions(planes[on_planes[..., None], supports[:, None]])
            points[systems[exists, None], supports[exists]] = found
        else:
            points[systems, supports[:, 0]] = 1
    return points


def _inside(corners: Floats, points: Floats) -> Bools:
    """`[cell, point]`. In a tiny cell the test is looser, as rounding then counts for more."""
    inverses = np.linalg.pinv(corners, rcond=0)
    margins = _NEAR_CELL + _ON_PLANE * np.abs(inverses).max(axis=(1, 2))
    barycentric = points @ inverses
    exists = points.any(axis=2)
    return np.asarray(exists & (barycentric.min(axis=2) > -margins[:, None]))


class _CellSearch:
    """Between rounds, each vertex is in one of the open `cells`, or among the `signals`.

    Attributes:
        signals: `[signal, state]`, the vertices and midpoints found so far.
        gains: `[signal]`.
        bound: on the gain of any scheme.
    """

    def __init__(self, crowd: Crowd) -> None:
        self._audience = crowd
        states = crowd.planes.shape[1]
        self.mixture = Mixture(states, crowd.signal_gains)
        self.cells = _SignalCells.whole(crowd)
        self.signals: Floats = np.empty((0, states))
        self.gains: Floats = np.zeros(0)
        self.bound = np.inf

    def run(self, budget: float) -> None:
        """Refine the cells, best first, until none beats the prices or the work is spent."""
        crowd = self._audience
        while True:
            profits = self.cells.profits(self.mixture.prices)
            self._update_bound(profits)
            gap = (self.bound - self.mixture.gain) * crowd.game.sender_unit
            announce("public", crowd.work, budget, gap)
            least_profit = self._least_profit()
            promising = np.flatnonzero(profits > least_profit)
            if not len(promising):
                return
            if crowd.work >= budget:
                budgets.ran_out("nodes")
                return
            best_first = promising[np.argsort(-profits[promising], kind="stable")]
            found = self._refine(self._next_round(best_first))
            self._offer(found, least_profit)

    def _update_bound(self, cell_profits: Floats) -> None:
        """Shift the prices by the largest profit of any cell or signal, however small it is."""
        signal_profits = self.gains - self.signals @ self.mixture.prices
        profit = max(cell_profits.max(initial=0), signal_profits.max(initial=0))
        self.bound = min(self.bound, self.mixture.bound(profit))

    def _least_profit(self) -> float:
        """The least worth seeking: what adds half the tolerance to the bound, within limits."""
        crowd, game = self._audience, self._audience.game
        tolerance = game.tolerance(crowd.utility(self.mixture.gain)) / game.sender_unit
        return float(np.clip(tolerance / (2 * self.cells.states), _ON_PLANE, PROFIT))

    def _next_round(self, best_first: Ints) -> Ints:
        """The first few of these cells, and at least one."""
        chosen = best_first[: _AT_ONCE + len(self.cells) // _ONE_IN]
        cells = self.cells[chosen]
        listing_work = cells.systems * cells.listable * _work_per_system(cells.states)
        affordable = np.count_nonzero(listing_work.cumsum() <= _MAX_LISTING_WORK)
        return chosen[: max(1, affordable)]

    def _refine(self, chosen: Ints) -> Floats:
        """List or bisect the chosen cells. Return their vertices or midpoints."""
        crowd = self._audience
        taken = self.cells[chosen]
        self.cells = self.cells[np.delete(np.arange(len(self.cells)), chosen)]
        listable = taken.listable
        found = [np.empty((0, taken.states))]
        if listable.any():
            found.append(taken[listable].vertices(crowd))
        if not listable.all():
            halves, midpoints = taken[~listable].bisected(crowd)
            self.cells = _SignalCells.joined([self.cells, halves])
            found.append(midpoints)
        crowd.work += self.cells.boundaries.size + _CORNER_WORK * self.cells.corners.size
        return np.vstack(found)

    def _offer(self, found: Floats, least_profit: float) -> None:
        """Value the new signals, and let the mixture choose among all so far."""
        if len(found):
            self.gains = np.append(self.gains, self._audience.signal_gains(found))
            self.signals = np.vstack([self.signals, found])
            self.mixture.offer(self.signals, self.gains, least_profit)


def best_scheme(crowd: Crowd, nodes: int) -> tuple[Floats, float]:
    """The best scheme found `[state, signal]`, and a bound on the gain of any."""
    search = _CellSearch(crowd)
    with suppress(OutOfTimeError):
        search.run(nodes * _NODE)
    return search.mixture.scheme, search.bound

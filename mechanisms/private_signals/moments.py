"""The pricing problem for an anonymous utility and independent types, by the moment bound.

In one state, the problem is to choose a pattern for each receiver, so as to

    maximize    E f(N) - the sum of the patterns' costs,

where N is the count that acts. `Envelope` bounds E f(N) by N's first three cumulants, and each
cumulant is a sum over the receivers. So for any multipliers y on the cumulants, the signal profiles
whose cumulants lie in one box earn at most

    max over the box of (E f(N) - y . cumulants)
        + the sum over the receivers of the max over patterns of (y . its cumulants - its cost).

That is a Lagrangian relaxation (Geoffrion, 1974). The greatest such bound over boxes that cover all
cumulants bounds the problem, and spatial branch and bound lowers it. The proof is in
docs/theory/moment-bound.md, steps 8 and 9.
"""

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints, distinct_rows
from mechanisms.numerics.lp import LinearProgram
from mechanisms.private_signals.box_cover import FINAL, BoxCover
from mechanisms.private_signals.components import Patch, Priced, Pricer
from mechanisms.private_signals.envelope import CORNERS, Envelope, MomentBoxes
from mechanisms.private_signals.obedience import Obedience, leader_acts
from mechanisms.private_signals.patterns import Patterns

# These numbers trade time against tightness. The bound holds whatever they are.
_PRECISION = 3e-4
"""Of the state's range of utility: the interpolation error at which a box is final. With a few
dozen receivers the envelope has more slack than this of its own."""
_ABSOLUTE_GAP = _PRECISION / 3
"""Of the same range. A search ends with its bound this near a final box's, which has more error."""
_RELATIVE_GAP = 1 / 4
"""It also ends within this share of the best patch's profit. While profits are large the master's
prices are about to change, and a closer bound would be wasted."""
_HALVED_TOGETHER = 12
"""Boxes halved between two LPs. More of them would be halved for want of good multipliers."""
_MAX_MULTIPLIER = 50.0
"""In ranges per unit of a cumulant. It keeps the multipliers of an unreachable box finite."""
_KEPT_MULTIPLIERS = 40
"""From the last pricing. Costs move little from one to the next, so most boxes need no LP."""
_MAX_STEPS = 400
"""Of one pricing. Past this, the bound is that of the boxes as they are."""
_REGIONS = 2
"""The best final boxes of one pricing go to the master. Each makes all its later LPs larger."""
_WORK_PER_PATTERN = 10
"""Multiplications to value one pattern of one class at one row of multipliers."""


class Moments(Pricer):
    """Its sums are the count's cumulants (m, v, k), and its patches are boxes of them."""

    method = "moments"
    monotone = False
    precision = _PRECISION

    def __init__(self, patterns: Patterns, obedience: Obedience) -> None:
        table = patterns.game.sender_utility.count_table
        assert table is not None
        self._exists = obedience.exists
        self._scales = obedience.gains_per_utility
        self._spans = np.ptp(table, axis=1)
        self._multipliers = [np.zeros((1, 3)) for _ in table]
        """For each state, the `[row, cumulant]` multipliers that its next search starts from."""

        (chances,) = leader_acts(patterns)
        variances = chances * (1 - chances)
        each = np.array([chances, variances, variances * (1 - 2 * chances)])
        self.features = each * patterns.classes.sizes[:, None]

        first, inverse = distinct_rows(table)
        covers = [self._cover(by_count, chances[self._exists]) for by_count in table[first]]
        self._covers = [covers[index] for index in inverse]
        """For each state. Those with the same utility share one, and so refine it together."""

    def _cover(self, by_count: Floats, chances: Floats) -> BoxCover:
        """One box that holds the cumulants of every signal profile."""
        gains = by_count - by_count[0]
        envelope = Envelope(gains, chances)
        most_mean, most_variance, _ = self.features.max(axis=2).sum(axis=1)
        least_skew, most_skew = envelope.skew_range
        root = MomentBoxes(
            low=np.array([[0, 0, least_skew]]),
            high=np.array([[most_mean, most_variance, most_skew]]),
        )
        return BoxCover(envelope, root, _PRECISION * gains[-1])

    def price(self, state: int, costs: Floats, threshold: float) -> Priced:
        scale, span, cover = self._scales[state], self._spans[state], self._covers[state]
        if scale * span == 0:  # nothing is at stake, so each class takes its cheapest pattern
            return Priced(float(np.where(self._exists, -costs, -np.inf).max(axis=1).sum()), [])

        # A cover is shared between states, so it and the search are in the utility's own units.
        work_before = cover.work
        search = _BoxSearch(
            cover, self.features, costs / scale, self._exists, span, self._multipliers[state]
        )
        improving = search.run(threshold / scale)
        self._multipliers[state] = search.recent_multipliers
        self.work += search.work + (cover.work - work_before)
        patches = [_patch(cover, box, scale) for box in improving[-_REGIONS:]]
        return Priced(scale * float(search.bounds.max()), patches)

    def importance(self, patch: Patch, sums: Floats) -> Floats:
        """Independent types are a single case."""
        return np.ones(1)


def _patch(cover: BoxCover, box: int, scale: float) -> Patch:
    heights, cap = cover.boxes.heights[box], float(cover.boxes.caps[box])
    if heights.min() > cap:  # only the cap binds, and such heights can be too large for an LP
        heights = np.full(len(CORNERS), cap)
    return Patch(
        points=cover.boxes.corners[box].copy(),
        terms=np.zeros(len(CORNERS), int),
        heights=scale * heights,
        cap=scale * cap,
    )


class _BoxSearch:
    """Best-first spatial branch and bound, for one state at one set of costs.

    Attributes:
        bounds: `[box]`. At all times, no signal profile whose cumulants are in a box earns more
            than its entry, net of costs. Each is the Lagrangian bound at some multipliers, for the
            box or for one that contained it.
        work: done so far, apart from the cover's.
    """

    def __init__(
        self,
        cover: BoxCover,
        features: Floats,
        costs: Floats,
        exists: Bools,
        span: float,
        multipliers: Floats,
    ) -> None:
        self._cover = cover
        self._features = features
        self._costs = costs
        self._exists = exists
        self._span = span
        self._multipliers = multipliers
        self._program = _BoxProgram(features, costs, exists, span)
        self._optimized: set[int] = set()
        """The boxes whose own best multipliers are known."""
        self.work = 0.0
        self.bounds = self._lagrangian_bounds(multipliers, np.arange(len(cover)))

    @property
    def recent_multipliers(self) -> Floats:
        return self._multipliers[-_KEPT_MULTIPLIERS:]

    def run(self, threshold: float) -> list[int]:
        """Lower the greatest of `bounds`. Return final boxes above `threshold`, the best last.

        The *incumbent* is the greatest bound of a final box at its own best multipliers, which
        nothing can lower, or `threshold` if that is more. Boxes under it are left alone.
        """
        incumbent = threshold
        improving = []
        for _ in range(_MAX_STEPS):
            top = int(self.bounds.argmax())
            gap = max(_ABSOLUTE_GAP * self._span, _RELATIVE_GAP * (incumbent - threshold))
            if self.bounds[top] <= incumbent + gap:
                break
            if top not in self._optimized:
                self._optimize_multipliers(top, incumbent)
            if self._cover.boxes.split_axes[top] != FINAL:
                self._halve_highest(at_least=max(incumbent, self.bounds[top]))
            elif self.bounds[top] > incumbent:
                incumbent = self.bounds[top]
                improving.append(top)
        return improving

    def _optimize_multipliers(self, box: int, incumbent: float) -> None:
        """Find the best multipliers for one box, and try them on all that are above `incumbent`."""
        boxes = self._cover.boxes
        objectives = [boxes.heights[box]]
        if boxes.heights[box].max() > boxes.caps[box]:  # the tail bound may be the lower one
            objectives.append(np.full(len(CORNERS), boxes.caps[box]))
        found = np.array(
            [self._program.multipliers(boxes.corners[box], objective) for objective in objectives]
        )
        self.work += len(objectives) * self._program.lp.work
        self._multipliers = np.vstack([self._multipliers, found])
        self._optimized.add(box)
        self._tighten(np.flatnonzero(self.bounds > incumbent), found)

    def _halve_highest(self, at_least: float) -> None:
        """Halve the few boxes with the highest bounds, of those that have `at_least` this one."""
        divisible = self._cover.boxes.split_axes != FINAL
        candidates = np.flatnonzero(divisible & (self.bounds >= at_least))
        highest_first = np.argsort(-self.bounds[candidates], kind="stable")
        parents = candidates[highest_first[:_HALVED_TOGETHER]]
        if not len(parents):
            return
        halves = self._cover.halve(parents)
        # A parent's bound holds for both halves. The lower half has it already, by its index.
        self.bounds = np.append(self.bounds, self.bounds[parents])
        self._optimized -= set(parents.tolist())
        self._tighten(halves, self.recent_multipliers)

    def _tighten(self, among: Ints, multipliers: Floats) -> None:
        new = self._lagrangian_bounds(multipliers, among)
        self.bounds[among] = np.minimum(self.bounds[among], new)

    def _lagrangian_bounds(self, multipliers: Floats, among: Ints) -> Floats:
        """For each of the boxes `among`, the module's bound at the best row of `multipliers`."""
        credits = np.tensordot(multipliers, self._features, 1)  # [row, class, pattern]
        profits = credits - self._costs
        self.work += _WORK_PER_PATTERN * profits.size
        from_receivers = np.where(self._exists, profits, -np.inf).max(axis=2).sum(axis=1)
        from_boxes = self._cover.net_bounds(multipliers, among)
        return np.asarray((from_boxes + from_receivers).min(axis=1))


class _BoxProgram:
    """The LP whose duals are one box's best multipliers. Its objective is never used as a bound.

        maximize    heights . mixture - costs . shares - a penalty x |mismatch|
        such that   features . shares + mismatch = corners . mixture    for each cumulant

    The `mixture` of the box's corners is a distribution, as are each class's `shares` of patterns.
    """

    def __init__(self, features: Floats, costs: Floats, exists: Bools, span: float) -> None:
        self.lp = lp = LinearProgram(presolve="off", simplex_strategy=0)
        shares = lp.add_columns(costs.shape, cost=-costs, upper=exists)
        mismatches = lp.add_columns((3, 2), cost=-_MAX_MULTIPLIER * span)  # up and down
        lp.add_rows((shares, 1.0), lower=1, upper=1)
        self._cumulant_rows = lp.add_rows(
            (shares.ravel(), features.reshape(3, -1)), (mismatches, [1.0, -1.0]), lower=0, upper=0
        )
        self._mixture_row = lp.add_empty_rows(1, lower=1, upper=1)
        self._mixture: Ints = np.zeros(0, np.int32)

    def multipliers(self, corners: Floats, heights: Floats) -> Floats:
        """The last box's columns are fixed at 0, so that its basis is this one's start."""
        self.lp.set_bounds(self._mixture, 0.0, 0.0)
        rows = np.append(self._cumulant_rows, self._mixture_row)
        coefficients = np.column_stack([-corners, np.ones(len(corners))])
        self._mixture = self.lp.add_columns(len(corners), heights, entries=(rows, coefficients))
        self.lp.solve()
        return -self.lp.duals[self._cumulant_rows]

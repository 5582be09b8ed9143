"""Regions for independent types: boxes of the mean, variance and skew of the count that acts.

Each of these moments is a sum over the receivers. Put a price on each, and the receivers come
apart: a signal profile earns at most the sum of each one's best pattern at those prices, plus the
best corner of its box net of them. Any prices give a bound, for all boxes at once. The box with the
highest bound is given its own best prices by an LP, and is halved while its curvature matters.
"""

from dataclasses import replace

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints, distinct_rows
from mechanisms.no_reporting.many.blocks import Pricer, Region
from mechanisms.no_reporting.many.envelope import CORNERS, Envelope
from mechanisms.no_reporting.many.obedience import Obedience, leader_acts
from mechanisms.no_reporting.many.patterns import Patterns
from mechanisms.numerics.lp import LinearProgram

_FINE = 3e-4
"""Of the state's range: the curvature at which a box is no longer halved."""
_SPLIT_TOGETHER = 12
"""Boxes halved between two LPs. More of them would be halved for want of good prices."""
_STEEPEST = 50.0
"""Caps the prices, in ranges per unit of a moment, so that a box out of reach has some too."""
_KEPT_PRICES = 40
"""From the last pricing. Costs move little from one to the next, so most boxes need no LP."""
_MOST_STEPS = 400
"""LPs in one pricing. Past this, the bound is that of the boxes as they are."""


class _Boxes:
    """Boxes that cover all possible moments, with what an `Envelope` says of each."""

    def __init__(self, envelope: Envelope, root: Floats, span: float) -> None:
        self._envelope, self._span, self.work = envelope, span, 0.0
        self.ends, self.points, self.heights, self.caps, self.axes = self._described(root[None])

    def _described(self, ends: Floats) -> list[np.ndarray]:
        """Also the axis on which to halve each, or -1 if it is fine enough."""
        points, bulges = self._envelope.corners(ends), self._envelope.bulges(ends)
        heights, (floors, caps) = self._envelope.heights(points), self._envelope.limits(ends)
        fine = np.minimum(bulges.sum(axis=1), caps - floors) <= _FINE * self._span
        self.work += self._envelope.work * points.size
        return [
            ends,
            points,
            heights + bulges.sum(axis=1, keepdims=True),
            caps,
            np.where(fine, -1, bulges.argmax(axis=1)),
        ]

    def halve(self, boxes: Ints) -> Ints:
        """One half takes a box's place, and the other goes last. Return the places of all."""
        halves, rows, axes = (
            np.array([self.ends[boxes]] * 2),
            np.arange(len(boxes)),
            self.axes[boxes],
        )
        halves[0, rows, 1, axes] = halves[1, rows, 0, axes] = halves[0, rows, :, axes].mean(axis=1)
        places = np.append(boxes, len(self.ends) + rows)
        names = "ends", "points", "heights", "caps", "axes"
        for name, new in zip(names, self._described(np.concatenate(halves)), strict=True):
            getattr(self, name)[boxes] = new[: len(boxes)]
            setattr(self, name, np.concatenate([getattr(self, name), new[len(boxes) :]]))
        return places

    def net(self, prices: Floats, among: Ints) -> Floats:
        """`[box, row]`: the most that a box pays, less what `[row, moment]` prices charge."""
        charged = self.points[among].reshape(-1, 3) @ prices.T
        charged = charged.reshape(len(among), len(CORNERS), -1)
        self.work += 6 * charged.size
        by_corner = (self.heights[among, :, None] - charged).max(axis=1)
        return np.asarray(np.minimum(by_corner, self.caps[among, None] - charged.min(axis=1)))

    def region(self, box: int) -> Region:
        heights = (
            np.minimum(self.heights[box], self.caps[box])
            if self.heights[box].min() > self.caps[box]
            else self.heights[box]
        )
        return Region(
            self.points[box].copy(),
            np.zeros(len(CORNERS), int),
            heights.copy(),
            float(self.caps[box]),
        )


class _BoxProgram:
    """The best fractional signal profile within one box, and the prices of its moments."""

    def __init__(self, features: Floats, costs: Floats, real: Bools, span: float) -> None:
        self.lp = lp = LinearProgram(presolve="off", simplex_strategy=0)
        shares = lp.add_columns(costs.shape, cost=-costs, upper=real)
        misses = lp.add_columns((3, 2), cost=-_STEEPEST * span)
        lp.add_rows((shares, 1.0), lower=1, upper=1)
        self._moments = lp.add_rows(
            (shares.ravel(), features.reshape(3, -1)), (misses, [1.0, -1.0]), lower=0, upper=0
        )
        self._rows = np.append(self._moments, lp.add_empty_rows(1, lower=1, upper=1))
        self._corners: Ints = np.zeros(0, np.int32)

    def prices(self, points: Floats, heights: Floats) -> Floats:
        self.lp.set_bounds(self._corners, 0.0, 0.0)
        entries = self._rows, np.column_stack([-points, np.ones(len(points))])
        self._corners = self.lp.add_columns(len(points), cost=heights, entries=entries)
        self.lp.solve()
        return -self.lp.duals[self._moments]


class Moments(Pricer):
    method, monotone, precision = "moments", False, _FINE

    def __init__(self, patterns: Patterns, obedience: Obedience) -> None:
        table, self._real = patterns.game.sender_utility.count_table, obedience.real
        assert table is not None
        (p,) = leader_acts(patterns)
        self.features = (
            np.array([p, p * (1 - p), p * (1 - p) * (1 - 2 * p)]) * patterns.classes.sizes[:, None]
        )
        most = self.features.max(axis=2).sum(axis=1)
        first, self._kind = distinct_rows(table)
        self._boxes, self._scales = [], obedience.gains_per_utility
        for row in table[first]:
            envelope = Envelope(row - row[0], p[self._real])
            root = np.column_stack([[0, most[0]], [0, most[1]], envelope.skew_range])
            self._boxes.append(_Boxes(envelope, root, row[-1] - row[0]))
        self._spans, self._prices = np.ptp(table, axis=1), [np.zeros((1, 3)) for _ in table]

    def price(self, state: int, costs: Floats, floor: float) -> tuple[float, list[Region]]:
        """States with one utility share their boxes, so the search is in the utility's units."""
        scale, boxes = self._scales[state], self._boxes[self._kind[state]]
        if not scale * self._spans[state]:
            return float(np.where(self._real, -costs, -np.inf).max(axis=1).sum()), []
        before = boxes.work
        bound, found = self._search(state, boxes, costs / scale, floor / scale)
        self.work += boxes.work - before
        regions = [boxes.region(box) for box in found]
        return scale * bound, [
            replace(r, heights=scale * r.heights, cap=scale * r.cap) for r in regions
        ]

    def _search(
        self, state: int, boxes: _Boxes, costs: Floats, floor: float
    ) -> tuple[float, list[int]]:
        span, prices = self._spans[state], self._prices[state]
        program, best, found = _BoxProgram(self.features, costs, self._real, span), floor, []

        def bounds_at(prices: Floats, among: Ints) -> Floats:
            worth = np.where(self._real, np.tensordot(prices, self.features, 1) - costs, -np.inf)
            self.work += 10 * worth.size
            return np.asarray(
                (boxes.net(prices, among) + worth.max(axis=2).sum(axis=1)).min(axis=1)
            )

        bounds, priced = bounds_at(prices, np.arange(len(boxes.caps))), set()
        for _ in range(_MOST_STEPS):
            top = int(bounds.argmax())
            if bounds[top] <= best + max(_FINE * span / 3, (best - floor) / 4):
                break
            if top not in priced:
                priced.add(top)
                ways = [boxes.heights[top]]
                if ways[0].max() > boxes.caps[top]:
                    ways.append(np.full(len(CORNERS), boxes.caps[top]))
                new = np.array([program.prices(boxes.points[top], heights) for heights in ways])
                self.work += len(ways) * program.lp.work
                prices, among = np.vstack([prices, new]), np.flatnonzero(bounds > best)
                bounds[among] = np.minimum(bounds[among], bounds_at(new, among))
            if boxes.axes[top] < 0:
                if bounds[top] > best:
                    best = bounds[top]
                    found.append(top)
                continue
            coarse = np.flatnonzero((boxes.axes >= 0) & (bounds >= max(best, bounds[top])))
            if len(coarse := coarse[np.argsort(-bounds[coarse], kind="stable")[:_SPLIT_TOGETHER]]):
                places, bounds = boxes.halve(coarse), np.append(bounds, bounds[coarse])
                bounds[places] = np.minimum(
                    bounds[places], bounds_at(prices[-_KEPT_PRICES:], places)
                )
                priced -= set(coarse.tolist())
        self._prices[state] = prices[-_KEPT_PRICES:]
        return float(bounds.max()), found[-2:]

    def care(self, region: Region, sums: Floats) -> Floats:
        return np.ones(1)

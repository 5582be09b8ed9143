"""The menu for one receiver by an interior-point method, on a working set of pairs that grows.

This is constraint generation inside the method: after each step one product checks every lie, and
the most tempting join the program. Its prices bound the whole program at any step, since that has
only more rows. The proofs are in docs/theory/interior-point.md.

Two distances to the optimum appear here. The iterate's *gap* is slacks . prices, which only steers
the method. The *excess* is the proven bound less a menu's value.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints
from mechanisms.basics.clock import OutOfTimeError
from mechanisms.basics.progress import announce
from mechanisms.basics.threads import one_blas_thread
from mechanisms.model.games.game import Game
from mechanisms.model.play.response import settled
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.receivers.ties import TOLERANCE
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.model.results.design import flaw
from mechanisms.numerics.interior import Iterate, joined, step
from mechanisms.reporting.single.lies import Lies, largest
from mechanisms.reporting.single.pairs import EMPHASIS, WEIGHTS, Holders, Pairs, Rows, idle_limits

_NEIGHBOURS = 3
"""The first pairs join each type to so many that are most like it, whose lies tend to bind."""
_FIRST_INFORMATION = 0.65
"""The first menu's share of full information, which is feasible. The rest is uniform advice, which
keeps every chance away from 0."""
_FIRST_SLACK = 0.1
"""Added to the first slacks, which must be positive. It is a tenth of a type's mean loss."""
_FIRST_GAP = 30.0
"""Over the size of the costs. A start with too small a gap stalls, and a large one costs a step."""
_NEW_SLACK_QUANTILE = 0.2
"""A new truth row starts with more slack than this share of the old ones, so as not to block."""
_LEAST_GAIN = TOLERANCE / 100
"""A lie that gains less is far inside the tie rule, and needs no row."""

_FINE_GAP = 1e-7
"""Below this gap, rounding hinders long steps."""
_MOST_LAG = 100.0
"""There the gap waits for the bound, if that is over the objective by so many times the gap."""
_LEAST_PROGRESS = 0.99
"""It waits only while each step shrinks that excess by this factor."""

# Shares of `Game.tolerance`, within which a value counts as meeting its bound.
_GAP_TO_TRY = 0.1
"""Once the iterate's gap is below this, its menu is rounded and audited."""
_GAP_TO_STOP = 0.01
"""A solve goes on to this gap, since shadow prices need binding rows to have almost no slack."""
_EXCESS_TO_STOP = 0.5
"""It also goes on until the bound is this near to an audited menu's value."""

_TRACES = 1e-6, 1e-9
"""A smaller chance is on its way to 0: the first limit is used if the menu is as good without."""
_STEPS, _FINE_STEPS = 400, 50
"""In all, and at a fine gap: several times what it takes. They end a run that gets nowhere."""

_GAP_PRECISION = 1e-9
"""Of the widest gap, in the unit of a type's mean loss. It moves a value by about as much."""


class _NewPairs(NamedTuple):
    liars: Ints
    reports: Ints
    gains: Floats
    """What each lie gains at the current point."""


def best_menu(game: Game, regions: Regions, gaps: Floats) -> tuple[Floats, float]:
    """Find the best `[type, state, action]` schemes, and a proven bound on the sender's utility.

    Each lie must lose its `[type, report]` gap.
    """
    (view,) = game.viewpoints
    costs = game.type_probabilities[:, None, None] * view.gains
    method = _WorkingSet(regions, costs, gaps)
    best_schemes = None
    best_gain = -np.inf
    with one_blas_thread, suppress(OutOfTimeError):
        for gap in method.steps():
            bound = view.sender_utility(method.bound)
            tolerance = game.tolerance(bound) / view.sender_unit
            if gap >= _GAP_TO_TRY * tolerance:
                continue
            for schemes in _audited_roundings(regions, method.schemes, gaps):
                gain = (costs * schemes).sum()
                meets_bound = method.bound - gain < _EXCESS_TO_STOP * tolerance
                if meets_bound and gap < _GAP_TO_STOP * tolerance:
                    return schemes, bound
                if gain > best_gain:
                    best_schemes = schemes
                    best_gain = gain
    schemes = method.schemes if best_schemes is None else best_schemes
    return schemes, view.sender_utility(method.bound)


def widest_gaps(regions: Regions, shares: Floats) -> tuple[float, Floats] | None:
    """Find the most t such that each lie can lose t x its `[type, report]` share, and the schemes.

    It gives `None` if t is below 0, or if rounding ends the method.
    """
    unit = float((shares / _mean_losses(regions.view)[:, None]).max())
    method = _WorkingSet(regions, np.zeros(regions.view.losses.shape), shares / unit)
    with one_blas_thread:
        for gap in method.steps():
            if method.bound < -_GAP_PRECISION:
                break
            if max(gap, abs(method.bound - method.objective)) < _GAP_PRECISION and method.is_whole:
                return method.objective / unit, method.schemes
    return None


def _audited_roundings(regions: Regions, schemes: Floats, gaps: Floats) -> Iterator[Floats]:
    """The schemes without their traces, as types really play them, if they pass the audit."""
    for trace in _TRACES:
        menu = settled(regions, np.where(schemes > trace, schemes, 0))
        if not flaw(regions, menu, gaps=gaps):
            yield menu.schemes


def _mean_losses(view: Viewpoint) -> Floats:
    """`[type]`: the loss of an action that is taken at random, or 1 if that is 0."""
    means = view.losses.sum(axis=1).mean(axis=1)
    return np.where(means > 0, means, 1)


class _WorkingSet:
    """The state of the method. Each type's losses are scaled so that its mean action loses 1.

    Attributes:
        program: on the working set.
        here: the iterate.
        bound: on the objective, the least that any step's prices gave.
    """

    def __init__(self, regions: Regions, costs: Floats, gaps: Floats) -> None:
        """`costs` is `[type, state, action]`. Holders come corner by corner."""
        view, count = regions.view, len(costs)
        types, tilts, gaps = regions.holders(gaps)
        units = _mean_losses(view)[types, None]
        losses = np.ascontiguousarray(view.losses.swapaxes(1, 2)[types] * (tilts / units)[:, None])
        self._holders = Holders(types, losses, regions.needed[types] * tilts / units)
        self._gaps = gaps / units
        """`[holder, report]`."""
        self._least_gains = _LEAST_GAIN / units[:, 0]

        self._nearness = 1 / Lies(view.losses).distances(np.arange(count))
        np.fill_diagonal(self._nearness, 0)
        liars, reports = np.nonzero(_neighbours(self._nearness))
        self._members = np.arange(count)
        """The holders that are in the working set, in its order."""
        self._left_out = types[:, None] != np.arange(count)
        """`[holder, report]`: the lies that are not in the working set."""
        self._left_out[liars, reports] = False

        first = self._holders.among(self._members)
        by_action = costs.swapaxes(1, 2).copy()
        self.program = Pairs(first, by_action, liars, reports, self._gaps[liars, reports])
        self.here = _first_iterate(self.program)
        self.bound = np.inf
        self._last_excess = np.inf

    @property
    def schemes(self) -> Floats:
        """`[type, state, action]`."""
        return self.program.by_variable(self.here.point).menu.swapaxes(1, 2)

    @property
    def objective(self) -> float:
        point = self.program.by_variable(self.here.point)
        gain = (self.program.costs * point.menu).sum()
        return float(point.scale[0] if self.program.widening else gain)

    @property
    def is_whole(self) -> bool:
        """Whether the point meets the rows that are left out."""
        return not len(self._tempting_lies().liars)

    def steps(self) -> Iterator[float]:
        """Add pairs and take a step, again and again while rounding allows. Yield each gap."""
        fine_steps = 0
        for count in range(_STEPS):
            announce("menu", count)
            self._add(self._tempting_lies())
            after = step(self.program, self.here, self._least_centring())
            if after is None or fine_steps > _FINE_STEPS:
                return
            self.here = after
            self.bound = min(self.bound, self.program.bound(after.prices))
            fine_steps += after.gap < _FINE_GAP
            yield after.gap

    def _least_centring(self) -> float:
        """The share of the gap that the next step must leave, for the bound to catch up.

        It records the excess for the next call, so call it once for each step.
        """
        excess = self.bound - self.objective
        catching_up = excess < _LEAST_PROGRESS * self._last_excess
        self._last_excess = excess
        if 0 < self.here.gap < _FINE_GAP and catching_up:
            return min(1.0, excess / (_MOST_LAG * self.here.gap))
        return 0.0

    def _tempting_lies(self) -> _NewPairs:
        """Each type's best lie that is left out, and each report's keenest liar.

        A gain counts over the distance between the two types, since rows between neighbours often
        imply those between others. A holder outside the set joins it by a pair if it disobeys, too.
        """
        point, holders = self.program.by_variable(self.here.point), self._holders
        honest, obedience = holders.obedience(point.menu)
        honest[self._members] = point.honest
        gains = honest[:, None] + point.scale * self._gaps - holders.least_losses(point.menu)
        gain_within_set = self._infeasibility()

        by_disobeying = (obedience - idle_limits(holders)).max(axis=(1, 2))
        by_disobeying[self._members] = -np.inf
        everyone = np.arange(len(gains))
        best_lies = everyone, np.where(self._left_out, gains, -np.inf).argmax(axis=1)
        gains[best_lies] = np.maximum(gains[best_lies], by_disobeying)

        thresholds = np.maximum(gain_within_set, self._least_gains)
        liars, reports = np.nonzero((gains > thresholds[:, None]) & self._left_out)
        types = holders.types[liars]
        urgency = (gains[liars, reports] - gain_within_set) * self._nearness[types, reports]
        most_urgent_first = np.argsort(-urgency)
        _, first_of_type = np.unique(types[most_urgent_first], return_index=True)
        _, first_of_report = np.unique(reports[most_urgent_first], return_index=True)
        chosen = most_urgent_first[np.union1d(first_of_type, first_of_report)]
        return _NewPairs(liars[chosen], reports[chosen], gains[liars[chosen], reports[chosen]])

    def _infeasibility(self) -> float:
        """About how much a lie in the working set can gain, as the point is not yet feasible."""
        residuals = self.program.by_row(self.program.rows(self.here.point) + self.here.slacks)
        # The rows of one advice have about the same residual, so action 0 stands for all.
        by_pair = residuals.truth + residuals.plans[:, :, 0].sum(axis=1)
        return max(float(np.median(by_pair)), 0.0)

    def _add(self, new: _NewPairs) -> None:
        """Make a warm start: new rows begin on the central path, though they may be broken."""
        if not len(new.liars):
            return
        old, here = self.program, self.here
        point, slacks = old.by_variable(here.point), old.by_row(here.slacks)
        barrier = here.gap / old.emphasis.sum()

        truth_slacks = np.maximum(new.gains, np.quantile(slacks.truth, _NEW_SLACK_QUANTILE))
        expected = point.menu[new.reports] @ self._holders.losses[new.liars].swapaxes(1, 2)
        # The row of the liar's best action then has the price of the truth row, as at an optimum.
        lying = expected.min(axis=2) - truth_slacks[:, None] / EMPHASIS

        joining, first_pairs = np.unique(new.liars, return_index=True)
        is_new = ~np.isin(joining, self._members)
        joining, honest_slacks = joining[is_new], truth_slacks[first_pairs[is_new]]
        newcomers = self._holders.among(joining)
        honest, obedience = newcomers.obedience(point.menu)
        obedience_slacks = np.maximum(
            np.abs(idle_limits(newcomers) - obedience), honest_slacks[:, None, None]
        )

        self._members = np.append(self._members, joining)
        self._left_out[new.liars, new.reports] = False
        places = np.empty(len(self._left_out), np.intp)
        places[self._members] = np.arange(len(self._members))
        self.program = Pairs(
            self._holders.among(self._members),
            old.costs,
            np.append(old.liars, places[new.liars]),
            np.append(old.reports, new.reports),
            np.append(old.gaps, self._gaps[new.liars, new.reports]),
        )
        plan_slacks = expected - lying[..., None]
        added = Rows(plan_slacks, truth_slacks, honest_slacks, obedience_slacks, np.zeros(0))
        new_prices = (
            weight * barrier / slack for weight, slack in zip(WEIGHTS, added, strict=True)
        )
        self.here = Iterate(
            joined(point.menu, point.lying, lying, point.honest, honest, point.scale),
            _with_rows(slacks, added),
            _with_rows(old.by_row(here.prices), new_prices),
        )


def _neighbours(nearness: Floats) -> Bools:
    """`[type, report]`: whether one of two different types is among the nearest to the other."""
    nearest = largest(nearness, 1, _NEIGHBOURS)
    either = nearest | nearest.T
    np.fill_diagonal(either, False)
    return either


def _first_iterate(program: Pairs) -> Iterate:
    """A blend of full information and uniform advice, with prices on the central path."""
    losses, actions = program.holders.losses, program.costs.shape[1]
    is_best = losses == 0
    full_information = is_best / is_best.sum(axis=1, keepdims=True)
    menu = _FIRST_INFORMATION * full_information + (1 - _FIRST_INFORMATION) / actions
    expected = menu[program.reports] @ program.liar_losses.swapaxes(1, 2)
    lying = expected.min(axis=2) - _FIRST_SLACK / actions
    scale = np.array([0.0 if program.widening else 1.0])
    point = joined(menu, lying, (losses * menu).sum(axis=(1, 2)), scale)

    slacks = (program.limits - program.rows(point)).clip(0)
    by_row = program.by_row(slacks)
    for may_be_zero in (by_row.truth, by_row.honest, by_row.obedience):
        may_be_zero += _FIRST_SLACK

    cost_size = 1 if program.widening else np.abs(program.costs).sum()
    barrier = _FIRST_GAP * cost_size / program.emphasis.sum()
    return Iterate(point, slacks, barrier * program.emphasis / slacks)


def _with_rows(old: Rows, new: Iterable[Floats]) -> Floats:
    """Make a vector over the rows, with the new ones of each family after the old."""
    return joined(*chain.from_iterable(zip(old, new, strict=True)))

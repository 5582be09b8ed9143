"""A confidence bound on the best menu for independent types, from fresh samples of tallies.

It is the batch-means bound of Mak, Morton and Wood (1999). On a batch, the best menu earns at least
the true optimum on average. Here each tally's closure is replaced by a plane above it, so that a
batch costs one pass and one small LP. That a batch's bound is at least the optimum *in expectation*
is a theorem: step 5 of docs/theory/sampled-bound.md. The confidence limit is approximate: step 6.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.progress import announce
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.receivers.tallies import Census
from mechanisms.model.results.problem import Problem
from mechanisms.numerics.intervals import UNSEEN
from mechanisms.numerics.lp import LinearProgram
from mechanisms.reporting.many.polytope import add_marginals

_BATCHES = 8
"""Fewer would widen Student's quantile. More would be smaller, and so more biased upwards."""
_CONFIDENCE = 0.975
"""That of the upper end of a 95% interval, like those of the estimates that it is shown with."""


class PlaneMixture(NamedTuple):
    """Where the planes of one state touch, and the share of the tallies that each point gets."""

    points: Floats  # [point, marginal]
    shares: Floats  # [point], in any unit


class SampledBound:
    """For a `PlaneMixture` in each state that can occur. Any will do; a good one makes it tight.

    Args:
        unit: of the sender's utility in the LP.
    """

    def __init__(
        self,
        problem: Problem[MultiGame],
        mixtures: Mapping[int, PlaneMixture],
        unit: float,
        rng: np.random.Generator,
    ) -> None:
        game = problem.game
        self._game, self._mixtures, self._unit, self._rng = game, mixtures, unit, rng
        self._census = census = Census(game.type_chances, game.classes)
        self._able = game.able[census.receivers, census.types]
        self._lp = LinearProgram()
        told = add_marginals(self._lp, problem, game.classes)
        self._columns = told[census.receivers, census.types]  # [marginal, state]

    def confidence_limit(self, tallies: int) -> float:
        """Student's upper limit for the mean of `batch_bound`, from about so many fresh tallies."""
        batch_size = max(1, tallies // _BATCHES)
        bounds = []
        for batch in range(_BATCHES):
            announce("bound", batch, _BATCHES)
            bounds.append(self.batch_bound(self._census.drawn(batch_size, self._rng)))
        mean = np.mean(bounds)
        standard_error = np.std(bounds, ddof=1) / np.sqrt(_BATCHES)
        half_width = stdtrit(_BATCHES - 1, _CONFIDENCE) * standard_error
        # Tallies too rare to be drawn do not show in the scatter. Let them pay the most.
        unseen_chance = UNSEEN / (batch_size * _BATCHES)
        for_unseen = unseen_chance * max(0, self._game.sender_limits[1] - mean)
        return float(mean + half_width + for_unseen)

    def batch_bound(self, tallies: Ints) -> float:
        """A proven bound on what any menu earns on average over these `[tally, marginal]`."""
        prior = self._game.prior
        intercept = 0.0
        slopes = np.zeros(self._columns.shape)
        for state in self._mixtures:
            clock.check()
            plane_intercept, slopes[:, state] = self._mean_plane(state, tallies)
            intercept += prior[state] * plane_intercept
        # Obedience keeps a marginal at 0 where its type is not able to act.
        self._lp.set_costs(self._columns, slopes * prior * self._able / self._unit)
        self._lp.solve()
        return intercept + self._lp.proven_bound() * self._unit

    def _mean_plane(self, state: int, tallies: Ints) -> tuple[float, Floats]:
        """Deal the tallies out to the points, and average the planes that touch each at its own."""
        points, shares = self._mixtures[state]
        closed_form = (self._game.sender_utility.pooling or ())[state]
        # Systematic sampling: one random shift rounds all the shares, each without bias.
        ends = (shares.cumsum() / shares.sum() * len(tallies) + self._rng.random()).astype(int)
        intercept = 0.0
        slopes = np.zeros(tallies.shape[1])
        for point, dealt in zip(points, np.split(tallies, ends[:-1]), strict=True):
            if len(dealt):
                weights = np.full(len(dealt), 1 / len(tallies))
                _, plane_intercept, plane_slopes = closed_form.pooled(point, dealt, weights)
                intercept += plane_intercept
                slopes += plane_slopes
        return intercept, slopes

"""What every candidate signal would have earned, estimated from the one signal that was sent.

An *observation* is a signal's label, a state and an action. Let q be the posterior over types that
it gives if all were equally likely, and let column k of the *confusion matrix* M be the mean of q
when type k comes. Then M^-1 q is an unbiased estimate of the type's indicator, as in a linear
bandit. The estimates are made optimistic, as in Bartlett et al. (2008), so that they hold against
an adversary who adapts. docs/theory/regret.md has the proof.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from agents.candidate_signals import CandidateSignals
from agents.protocols import Feedback
from mechanisms.basics import Floats, Ints

_RIDGE = 1e-12
"""Keeps M invertible where types cannot be told apart. It biases an estimate by at most a
millionth of its standard deviation."""


class Observations:
    """All that can be seen, flattened from `[label, state, action]`.

    Args:
        responses: `[label, type]`, the action of each type on the signal with that label.
    """

    def __init__(self, candidates: CandidateSignals, responses: Ints) -> None:
        chances = candidates.view.state_chances.T[:, None]  # [state, 1, type]
        likelihoods = candidates.takers(responses) * chances
        self._totals = likelihoods.sum(axis=3)
        totals = self._totals[..., None]
        self.posteriors = (likelihoods / np.where(totals > 0, totals, 1)).reshape(totals.size, -1)
        """`[observation, type]`. It is 0 for an action that no rational type takes."""
        candidates.require_measurable(orth(self.posteriors.T))

    def confusion(self, scheme: Floats) -> Floats:
        """M, under a `[label, state]` scheme. It is symmetric, and its columns sum to 1."""
        weights = (scheme[..., None] * self._totals).ravel()
        return np.asarray((self.posteriors.T * weights) @ self.posteriors)

    def counted(self, seen: Sequence[Feedback]) -> tuple[Floats, Ints]:
        """The posterior of each distinct observation, and how often it came."""
        signals, states, actions = np.concatenate(
            [(part.signals, part.states, part.actions) for part in seen], axis=1
        )
        counts = np.bincount(np.ravel_multi_index((signals, states, actions), self._totals.shape))
        (came,) = counts.nonzero()
        return self.posteriors[came], counts[came]


@dataclass(frozen=True)
class Gains:
    """The candidates' gains. Only their `deviations` from the mean over types are estimated.

    Attributes:
        deviations: `[type, candidate]`. The others are `[candidate]`.
    """

    means: Floats
    deviations: Floats
    highest: Floats
    ranges: Floats

    @classmethod
    def of(cls, gains: Floats) -> "Gains":
        """From `[type, candidate]` gains, in a unit that makes the largest 1."""
        gains = gains / (np.abs(gains).max() or 1.0)
        means = gains.mean(axis=0)
        return cls(means, gains - means, gains.max(axis=0), np.ptp(gains, axis=0))


class OptimisticEstimator:
    """For the rounds of one scheme. `optimism` is the beta of the proof."""

    def __init__(self, gains: Gains, confusion: Floats, optimism: float) -> None:
        self._limit = 1 / optimism
        ridge = _RIDGE * np.eye(len(confusion))
        coefficients = np.linalg.solve(confusion + ridge, gains.deviations)
        second_moments = (gains.deviations * coefficients).sum(axis=0)
        bonuses = optimism * second_moments
        # A candidate about which this scheme tells too little is taken at its best.
        estimated = bonuses < gains.ranges
        self._coefficients = coefficients * estimated
        self._baselines = np.where(estimated, gains.means + bonuses, gains.highest)

    def total(self, posteriors: Floats, counts: Ints) -> Floats:
        """`[candidate]`: the estimates, added up over rounds with so many of each posterior."""
        deviations = (posteriors @ self._coefficients).clip(-self._limit, self._limit)
        return np.asarray(counts @ (deviations + self._baselines))

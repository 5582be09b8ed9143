"""Learning the prior as well as the types' chances, while receivers know the true prior.

A menu for the estimated prior leaves receivers on a knife edge, and so fails about half of the time
however good the estimate is. This learner guards against all priors within a shrinking radius of
it. Its regret is bounded in docs/theory/regret.md.
"""

import math

import numpy as np

from agents.protocols import Feedback
from mechanisms import Game, InputError, Settings, solve
from mechanisms.basics import Ints
from mechanisms.model.games.game_base import AnyMenu
from mechanisms.model.games.multi_game import AnyGame

_IMAGINED = 1e-3
"""Rounds of each state and type that count as seen, so that none is served at random."""


def radius_after(draws: int) -> float:
    """The true prior is then outside with a chance under 2^states / sqrt(draws)."""
    return math.sqrt(math.log(draws) / draws) if draws > 2 else 2.0


class PriorLearner:
    def __init__(self, game: AnyGame, settings: Settings) -> None:
        if not isinstance(game, Game):
            raise InputError("sender: learn_prior is for games with one receiver; drop it")
        self._game, self._settings = game, settings
        self._states, self._types = np.zeros(len(game.states)), np.zeros(len(game.types))

    def count(self, types: Ints) -> None:
        """Add `[round, receiver]` types to those seen."""
        self._types += np.bincount(types[:, 0], minlength=len(self._types))

    def observe(self, feedback: Feedback) -> None:
        self._states += np.bincount(feedback.states, minlength=len(self._states))

    def plan(self) -> AnyMenu:
        """Types with beliefs of their own ignore the prior, and so need no guard."""
        prior, shares = (seen + _IMAGINED for seen in (self._states, self._types))
        game = self._game.with_prior(prior / prior.sum())
        radius = radius_after(int(self._states.sum())) if game.beliefs is None else None
        estimated = game.with_probabilities(shares / shares.sum())
        return solve(estimated, settings=self._settings, prior_radius=radius).menu

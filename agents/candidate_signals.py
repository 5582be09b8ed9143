"""What the senders who ask for no reports share: their signals, and what actions show of types."""

import numpy as np
from numpy.typing import NDArray

from mechanisms import Game, InputError
from mechanisms.basics import Floats, Ints
from mechanisms.learning import gains_by_type, vertex_count, vertices
from mechanisms.model.games.multi_game import AnyGame

_MAX_VERTICES = 200_000
"""Every update prices them all, for each type."""
_MAX_TYPES = 64
"""One action a round says too little to tell more apart in a run of usual length."""
_UNMEASURED = 1e-6
"""The part of the largest gain that may be outside the span of the measurements."""


class CandidateSignals:
    """The vertices, from which an optimal single scheme can be mixed for any types.

    Args:
        sender: its name, for a refusal.
        instead: what the refusal advises.

    Attributes:
        signals: `[candidate, state]` chances, scaled to sum to 1.
        responses: `[candidate, type]`, the action that each type takes.
        gains: `[candidate, type]`, the sender's, in the unit of `Viewpoint.gains`.
    """

    def __init__(self, game: AnyGame, sender: str, *, instead: str) -> None:
        self._sender, self._instead = sender, instead
        if not isinstance(game, Game):
            raise InputError(f"sender: {sender} is for one receiver; use {instead}")
        (self.view,) = game.viewpoints
        if len(game.types) > _MAX_TYPES or vertex_count(self.view) > _MAX_VERTICES:
            raise self.too_large(f"{_MAX_TYPES} types and {_MAX_VERTICES:,} candidate signals")
        self.signals = vertices(self.view)
        self.responses = self.view.best_actions(self.signals).T
        self.gains = gains_by_type(self.view, self.signals).T

    def too_large(self, limit: str) -> InputError:
        return InputError(
            f"sender: {self._sender} is for small games, of at most {limit}; "
            f"use a smaller game, or {self._instead}"
        )

    def takers(self, responses: Ints) -> NDArray[np.bool_]:
        """`[signal, 1, action, type]`: who takes each action, from `[signal, type]` responses."""
        actions = np.arange(self.view.payoffs.shape[2])
        return np.asarray(responses[:, None, None, :] == actions[:, None])

    def require_measurable(self, basis: Floats) -> None:
        """What each candidate earns must follow from the measurements, whose span is `basis`."""
        unmeasured = self.gains - self.gains @ basis @ basis.T
        if np.abs(unmeasured).max() > _UNMEASURED * np.abs(self.gains).max():
            raise InputError(
                f"sender: {self._sender} sees only states and actions, and these cannot tell "
                f"apart some types that pay the sender differently; use {self._instead}"
            )

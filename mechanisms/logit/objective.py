"""What a signal earns the sender when each type answers it with a logit choice.

A signal is written as its *masses*: p[s] = `base`[s] x the chance that it is sent in state s. Where
all types hold the prior, `base` is the prior, and masses that sum to 1 are the posterior. Type k
takes action a with the chance

    q[k, a] = softmax over a of z[k, a],    z[k, a] = scores[k, :, a] . p / beliefs[k] . p,

and the signal earns V(p) = sum over k and a of q[k, a] x gains[k, :, a] . p. Scaling p scales V.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mechanisms.basics.arrays import Bools, Floats, Ints, chunks
from mechanisms.model.play.response import softmax
from mechanisms.model.receivers.viewpoint import Viewpoint

LEAST_BELIEVED = 1e-150
"""A slope divides by a signal's believed mass. Slopes only steer a search, so they stop here."""


class LogitChoices(NamedTuple):
    """How the types answer some signals.

    Attributes:
        believed: `[type, signal]`, the chance that the type gives the signal.
        scores: `[type, signal, action]`, z: rationality x the payoff expected given the signal.
        chances: `[type, signal, action]`, q.
    """

    believed: Floats
    scores: Floats
    chances: Floats


@dataclass(frozen=True, eq=False)
class Objective:
    """The three tables are per unit of mass.

    Attributes:
        support: marks the game's states that these types can meet or expect. Only those are kept.
        base: `[state]`, positive and summing to 1.
        beliefs: `[type, state]`.
        scores: `[type, state, action]`, belief x rationality x (payoff - the best in the state).
        gains: `[type, state, action]`, the sender's, as in `Viewpoint.gains`.
    """

    support: Bools
    base: Floats
    beliefs: Floats
    scores: Floats
    gains: Floats

    @classmethod
    def of(cls, view: Viewpoint, weights: Floats, rationality: float, types: Ints) -> Self:
        """For some of the `types`, whose gains count by their `[type]` `weights`."""
        shape = view.payoffs.shape
        beliefs = np.broadcast_to(view.beliefs, shape[:2])[types]
        true_chances = np.broadcast_to(view.state_chances, shape[:2])[types]
        base = (beliefs + true_chances).sum(axis=0)
        support = base > 0
        base = base[support] / base.sum()

        shortfalls = view.payoffs[types] - view.payoffs[types].max(axis=2, keepdims=True)
        beliefs = beliefs[:, support] / base
        scores = beliefs[..., None] * rationality * shortfalls[:, support]
        gains = weights[types, None, None] * np.broadcast_to(view.gains, shape)[types]
        return cls(support, base, beliefs, scores, gains[:, support] / base[:, None])

    def paying(self, gains: Floats) -> Self:
        """With other gains, and without the types from whom the sender then gains nothing."""
        kept = np.asarray(gains.any(axis=(1, 2)))
        kept[0] |= not kept.any()
        return replace(
            self, beliefs=self.beliefs[kept], scores=self.scores[kept], gains=gains[kept]
        )

    def answers(self, masses: Floats) -> LogitChoices:
        """To `[signal, state]` masses. A signal that a type ruled out leaves it its prior."""
        believed = self.beliefs @ masses.T
        scores = masses @ self.scores
        ruled_out = believed == 0
        scores /= np.where(ruled_out, 1, believed)[..., None]
        if ruled_out.any():
            scores = np.where(ruled_out[..., None], (self.base @ self.scores)[:, None], scores)
        return LogitChoices(believed, scores, softmax(scores))

    def values(self, masses: Floats) -> Floats:
        """`[signal]`: V."""
        values = np.empty(len(masses))
        for part in chunks(len(masses), self.scores[:, 0].size):
            chances = self.answers(masses[part]).chances
            values[part] = np.einsum("kia,kia->i", chances, masses[part] @ self.gains)
        return values

    def slopes(self, masses: Floats) -> Floats:
        """`[signal, state]`: the gradient of V. By Euler's theorem, V is `slopes` . `masses`."""
        believed, scores, chances = self.answers(masses)
        gains = masses @ self.gains
        with_choices_fixed = (chances @ self.gains.swapaxes(1, 2)).sum(axis=0)
        # A higher z[k, a] gains q[k, a] x that action's advantage, and z is a quotient.
        advantages = gains - (chances * gains).sum(axis=2, keepdims=True)
        on_scores = chances * advantages / np.maximum(believed, LEAST_BELIEVED)[..., None]
        by_numerators = (on_scores @ self.scores.swapaxes(1, 2)).sum(axis=0)
        by_denominators = (on_scores * scores).sum(axis=2).T @ self.beliefs
        return np.asarray(with_choices_fixed + by_numerators - by_denominators)

    def masses(self, scheme: Floats) -> Floats:
        """`[signal, state]`, from `[state, signal]` chances in the states that are kept."""
        return scheme.T * self.base

    def value(self, scheme: Floats) -> float:
        return float(self.values(self.masses(scheme)).sum())

    @property
    def span(self) -> float:
        """The most that two schemes' gains can differ by, or 1 if nothing is at stake."""
        return float(np.ptp(self.gains, axis=2).sum(axis=0) @ self.base) or 1.0

    def for_game(self, scheme: Floats) -> Floats:
        """The scheme in all the game's states. In the others it sends its first signal."""
        whole = np.zeros((len(self.support), scheme.shape[1]))
        whole[self.support] = scheme
        whole[~self.support, 0] = 1
        return whole

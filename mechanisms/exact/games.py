"""The two kinds of game, with every number a fraction."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mechanisms.basics.arrays import Ints
from mechanisms.exact.reading import Ratios


@dataclass(frozen=True, eq=False)
class ExactReceiver:
    """One receiver's side of a game.

    Attributes:
        payoffs: `[type, state, action]`.
        beliefs: `[type, state]`.
    """

    name: str
    types: tuple[str, ...]
    payoffs: Ratios
    beliefs: Ratios

    @cached_property
    def losses(self) -> Ratios:
        """`[type, state, action]`: belief x (the best payoff in the state - the payoff)."""
        shortfalls = self.payoffs.max(axis=2, keepdims=True) - self.payoffs
        return np.asarray(self.beliefs[..., None] * shortfalls)


@dataclass(frozen=True, eq=False)
class ExactGame:
    """One receiver. The attributes are those of `Game`, but `sender_payoff` is always by type."""

    types: tuple[str, ...]
    states: tuple[str, ...]
    actions: tuple[str, ...]
    prior: Ratios
    type_probabilities: Ratios
    state_chances: Ratios | None
    beliefs: Ratios | None
    sender_payoff: Ratios
    receiver_payoffs: Ratios

    @property
    def true_chances(self) -> Ratios:
        """`[type, state]`: how often each state comes with each type."""
        if self.state_chances is None:
            return np.tile(self.prior, (len(self.types), 1))
        return self.state_chances

    @cached_property
    def receivers(self) -> tuple[ExactReceiver]:
        beliefs = self.true_chances if self.beliefs is None else self.beliefs
        return (ExactReceiver("receiver", self.types, self.receiver_payoffs, beliefs),)

    @cached_property
    def gains(self) -> Ratios:
        """`[type, state, action]`: the sender's payoff, times the chance of the type and state."""
        joint = self.type_probabilities[:, None] * self.true_chances
        return np.asarray(joint[..., None] * self.sender_payoff)

    def answers(self, kind: int, scheme: Ratios) -> list[int]:
        """A type's action on each signal of a `[state, signal]` scheme. Ties go to the sender."""
        losses = scheme.T @ self.receivers[0].losses[kind]
        liking = scheme.T @ (self.true_chances[kind, :, None] * self.sender_payoff[kind])
        return [
            max(range(len(self.actions)), key=lambda a: (-lost[a], liked[a], a))
            for lost, liked in zip(losses, liking, strict=True)
        ]

    def data(self) -> dict[str, Any]:
        """Its part of a certificate."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


@dataclass(frozen=True, eq=False)
class ExactMultiGame:
    """A few receivers, with their profiles of types and the sender's utility written out.

    Attributes:
        profiles: `[profile, receiver]` types.
        sender_utility: `[state, set]`. Bit r of a set's number says whether receiver r acts.
    """

    states: tuple[str, ...]
    actions: tuple[str, ...]
    prior: Ratios
    receivers: tuple[ExactReceiver, ...]
    profiles: Ints
    profile_probabilities: Ratios
    sender_utility: Ratios

    @property
    def true_chances(self) -> Ratios:
        """`[type, state]`, for the types of any receiver."""
        return np.tile(self.prior, (max(len(receiver.types) for receiver in self.receivers), 1))

    def data(self) -> dict[str, Any]:
        """Its part of a certificate."""
        listed = [{"name": r.name, "types": r.types, "payoffs": r.payoffs} for r in self.receivers]
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return fields | {"receivers": listed}

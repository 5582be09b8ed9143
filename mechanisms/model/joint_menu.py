"""What the sender commits to, for many receivers: their own menus, and how signals are coupled."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics.arrays import Floats, Ints, chunks, grouped
from mechanisms.couplings.coupling import Coupling
from mechanisms.model.menu import Menu
from mechanisms.model.profiles import Profiles
from mechanisms.utilities.utility import SenderUtility


class Crowd(Protocol):
    """What joint menus and their evaluation need of a `MultiGame`, which is built on them."""

    @property
    def sender_utility(self) -> SenderUtility: ...

    @property
    def twins(self) -> Ints: ...

    @property
    def prior(self) -> Floats: ...

    @property
    def type_chances(self) -> Floats: ...

    @property
    def profiles(self) -> Profiles | None: ...

    @property
    def classes(self) -> Ints: ...

    @property
    def spans(self) -> Floats: ...

    def sample_profiles(self, count: int, rng: np.random.Generator) -> Ints: ...

    def coupled(self, chances: Iterable[ArrayLike]) -> "JointMenu": ...


class JointMenu(ABC):
    """A menu of marginal schemes for each receiver, and a joint scheme for any reported profile.

    Attributes:
        marginals: the menu that each receiver sees.
        reporting: false for one joint scheme, offered with no reporting step.
    """

    marginals: tuple[Menu, ...]
    reporting: bool

    @staticmethod
    def of(game: Crowd, chances: Iterable[ArrayLike]) -> "JointMenu":
        """Check `[receiver][type][state]` chances of being told to act, and couple them."""
        return game.coupled(chances)

    @abstractmethod
    def coupling(self, reports: Sequence[int] | Ints, state: int) -> Coupling:
        """The joint distribution of signals for one reported type per receiver."""

    @abstractmethod
    def send(self, reports: Ints, states: Ints, uniforms: Floats) -> Ints:
        """Draw `[receiver, round]` signals, from reports of that shape and `[round]` draws."""

    @abstractmethod
    def values(self, state: int, reports: Ints, acts: Floats) -> Floats:
        """The sender's expected utility in a state, for each row of `[profile, receiver]` reports.

        Given its signal, each receiver acts by its own chance `acts[profile, receiver, signal]`.
        """


class JointScheme(JointMenu):
    """No reporting step: in each state, one coupling of private signals."""

    reporting = False

    def __init__(
        self, game: Crowd, couplings: Sequence[Coupling], signals: Sequence[tuple[str, ...]]
    ) -> None:
        self._utility, self._couplings = game.sender_utility, couplings
        menus = []
        for receiver, names in enumerate(signals):
            scheme = [np.bincount(c.signals[:, receiver], c.weights, len(names)) for c in couplings]
            menus.append(Menu(np.array(scheme), signals=names))
        self.marginals = tuple(menus)

    @classmethod
    def public(cls, game: Crowd, menu: Menu, names: tuple[str, ...]) -> "JointScheme":
        """Every receiver gets the same signal, drawn from the one scheme of `menu`."""
        count = game.sender_utility.size
        signals = np.tile(np.arange(menu.schemes.shape[2])[:, None], count)
        couplings = [Coupling(row[row > 0], signals[row > 0]) for row in menu.schemes[0]]
        return cls(game, couplings, [names] * count)

    def coupling(self, reports: Sequence[int] | Ints, state: int) -> Coupling:
        return self._couplings[state]

    def send(self, reports: Ints, states: Ints, uniforms: Floats) -> Ints:
        signals = np.empty(reports.shape[::-1], np.intp)
        for state, rounds in grouped(states):
            signals[rounds] = self._couplings[state].draw(uniforms[rounds])
        return signals.T

    def values(self, state: int, reports: Ints, acts: Floats) -> Floats:
        coupling, everyone = self._couplings[state], np.arange(len(self.marginals))
        values = np.empty(len(acts))
        for part in chunks(len(acts), coupling.signals.size):
            earned = self._utility.extension(state, acts[part][:, everyone, coupling.signals])
            values[part] = (earned * coupling.weights).sum(axis=1)
        return values

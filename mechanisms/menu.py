"""What the sender commits to, for one receiver."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mechanisms import checks
from mechanisms.arrays import Floats, Ints, pick, thresholds
from mechanisms.errors import InputError
from mechanisms.viewpoint import Viewpoint


@dataclass(frozen=True, eq=False)
class Menu:
    """A signaling scheme for each type that the receiver may report.

    Build one with `Menu.of`, which checks it. `numpy.asarray(menu)` gives its schemes.

    Attributes:
        schemes: `[report, state, signal]`, the chance of each signal.
        reporting: false for a single scheme, offered with no reporting step.
        direct: true if signal i recommends action i.
        signals: names for signals that are not recommendations; numbered if empty.
    """

    schemes: Floats
    reporting: bool = True
    direct: bool = True
    signals: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, schemes: ArrayLike, *, direct: bool | None = None, signals: Sequence[str] = ()
    ) -> Self:
        """Check `[type, state, signal]` chances, or `[state, signal]` for no reporting step.

        Signals count as recommendations if `direct`, by default when there is a reporting
        step, they have no names, and there is one for each action.
        """
        try:
            reporting = np.ndim(schemes) != 2
        except ValueError:
            reporting = True  # ragged: the check below says so
        if reporting:
            array = checks.chances("menu", schemes, types=None, states=None, signals=None)
        else:
            array = checks.chances("menu", schemes, states=None, signals=None)[None]
        labels = checks.names("signals", signals, array.shape[2], "") if len(signals) else ()
        return cls(array, reporting, reporting and not labels if direct is None else direct, labels)

    def fitted(self, view: Viewpoint) -> "Menu":
        """This menu, after a check that it fits the receiver's game."""
        types, states, actions = view.payoffs.shape
        wanted = (types if self.reporting else 1, states)
        if self.schemes.shape[:2] != wanted:
            raise InputError(
                f"menu: has {len(self.schemes)} schemes over {self.schemes.shape[1]} states; "
                f"give {wanted[0]} over {states}, as [type, state, signal]"
            )
        if self.direct and self.schemes.shape[2] != actions:
            return Menu(self.schemes, self.reporting, False, self.signals)
        return self

    def signal_names(self, actions: Sequence[str]) -> tuple[str, ...]:
        if self.signals:
            return self.signals
        if self.direct:
            return tuple(actions)
        return tuple(f"signal {index}" for index in range(self.schemes.shape[2]))

    @property
    def form(self) -> tuple[object, ...]:
        """Everything about this menu but its chances."""
        return self.schemes.shape, self.reporting, self.direct, self.signals

    @property
    def marginals(self) -> tuple["Menu", ...]:
        """The menu that each receiver sees."""
        return (self,)

    def send(self, reports: Ints, states: Ints, uniforms: Floats) -> Ints:
        """Draw `[receiver, round]` signals, from reports of that shape and `[round]` draws."""
        rows = reports[0] * self.schemes.shape[1] + states if self.reporting else states
        return pick(self._cuts, uniforms, rows)[None]

    @cached_property
    def _cuts(self) -> Floats:
        return thresholds(self.schemes.reshape(-1, self.schemes.shape[2]))

    def __array__(self, dtype: None = None, copy: bool | None = None) -> Floats:
        return np.array(self.schemes if self.reporting else self.schemes[0], dtype, copy=copy)


def full_information(states: Sequence[str]) -> Menu:
    return Menu(np.eye(len(states))[None], reporting=False, direct=False, signals=tuple(states))


def no_information(states: Sequence[str]) -> Menu:
    return Menu(np.ones((1, len(states), 1)), reporting=False, direct=False, signals=("nothing",))

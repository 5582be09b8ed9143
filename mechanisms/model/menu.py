"""What the sender commits to, for one receiver."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats, Ints, pick, thresholds
from mechanisms.basics.errors import InputError
from mechanisms.model.viewpoint import Viewpoint


@dataclass(frozen=True, eq=False, init=False)
class Menu:
    """A signaling scheme for each type that the receiver may report.

    Args:
        schemes: `[type, state, signal]` chances, or `[state, signal]` for one scheme with no
            reporting step. `numpy.asarray(menu)` gives them back.
        direct: whether signal i recommends action i. By default it does if there is a
            reporting step, the signals have no names, and there is one for each action.
        signals: the signals' names.

    Attributes:
        schemes: always `[report, state, signal]`.
        reporting: whether there is a reporting step.
    """

    schemes: Floats
    reporting: bool
    direct: bool
    signals: tuple[str, ...]

    def __init__(
        self, schemes: ArrayLike, *, direct: bool | None = None, signals: Sequence[str] = ()
    ) -> None:
        try:
            reporting = np.ndim(schemes) != 2
        except ValueError:
            reporting = True  # ragged: the check below says so
        if reporting:
            array = checks.chances("menu", schemes, types=None, states=None, signals=None)
        else:
            array = checks.chances("menu", schemes, states=None, signals=None)[None]
        labels = checks.names("signals", signals, array.shape[2], "") if len(signals) else ()
        direct = reporting and (not labels if direct is None else direct)
        checks.settle(self, schemes=array, reporting=reporting, direct=direct, signals=labels)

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
            return Menu(self.schemes, direct=False, signals=self.signals)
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
    return Menu(np.eye(len(states)), signals=states)


def no_information(states: Sequence[str]) -> Menu:
    return Menu(np.ones((len(states), 1)), signals=["nothing"])

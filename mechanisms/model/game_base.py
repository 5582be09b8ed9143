"""What games with one receiver and with many have in common. One receiver is the case n = 1."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mechanisms.basics import checks
from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.errors import InputError, suggestion
from mechanisms.model.joint_menu import JointMenu
from mechanisms.model.menu import Menu
from mechanisms.model.play import Play
from mechanisms.model.response import Strategy, best_response, honest_response
from mechanisms.model.viewpoint import Viewpoint

AnyMenu: TypeAlias = Menu | JointMenu


class GameBase(ABC):
    """
    Attributes:
        many: whether it is a `MultiGame`. Users' arrays then have an axis for the receivers.
        viewpoints: what each receiver knows. Copies share one.
        type_names: `[receiver][type]`.
        type_chances: `[receiver, type]` marginal chances, padded with zeros.
    """

    many: ClassVar[bool]
    prior: Floats
    states: tuple[str, ...]
    actions: tuple[str, ...]
    receiver_names: tuple[str, ...]
    type_names: tuple[tuple[str, ...], ...]
    viewpoints: tuple[Viewpoint, ...]
    type_chances: Floats

    @abstractmethod
    def fit_menu(self, menu: AnyMenu | ArrayLike) -> AnyMenu:
        """Check a menu, or the array that a user wrote for one, against this game."""

    @abstractmethod
    def _play(self, menu: AnyMenu, strategies: Sequence[Strategy]) -> Play: ...

    def play(self, menu: AnyMenu, strategies: Sequence[Strategy] | None = None) -> Play:
        """The menu as these strategies play it; by default, as rational receivers do."""
        return self._play(menu, self.responses(menu) if strategies is None else strategies)

    def honest_play(self, menu: AnyMenu) -> Play:
        """The menu as it is played if the sender sees types."""
        return self.play(menu, self.responses(menu, honest=True))

    def responses(self, menu: AnyMenu, *, honest: bool = False) -> list[Strategy]:
        """Each receiver's best response; if `honest`, after a true report."""
        respond = honest_response if honest and menu.reporting else best_response
        pairs = list(zip(self.viewpoints, menu.marginals, strict=True))
        answers = {pair: respond(*pair) for pair in dict.fromkeys(pairs)}
        return [answers[pair] for pair in pairs]

    @cached_property
    def type_counts(self) -> Ints:
        return np.array([len(names) for names in self.type_names])

    def type_indices(self, key: str, types: Any) -> Ints:
        """`[round, receiver]` indices, from type names or indices: a row each if there are many."""
        if isinstance(types, str) or not hasattr(types, "__len__") or not len(types):
            raise InputError(f"{key}: give a list with at least one type")
        count = len(self.type_names)
        if isinstance(types, np.ndarray) and types.dtype.kind in "iu":
            rows = types[:, None] if types.ndim == 1 else types
            if rows.shape[1:] == (count,) and rows.min() >= 0 and (rows < self.type_counts).all():
                return rows.astype(np.intp)
        profiles = types if self.many else [[kind] for kind in types]
        lookups = [{name: i for i, name in enumerate(names)} for names in self.type_names]
        found = np.empty((len(profiles), count), np.intp)
        for row, profile in enumerate(profiles):
            if isinstance(profile, str) or not hasattr(profile, "__len__") or len(profile) != count:
                raise InputError(f"{key}[{row}]: give {count} types, one for each receiver or copy")
            for column, (kind, lookup) in enumerate(zip(profile, lookups, strict=True)):
                if not isinstance(kind, str):
                    found[row, column] = checks.whole(f"{key}[{row}]", kind, 0, len(lookup) - 1)
                elif kind in lookup:
                    found[row, column] = lookup[kind]
                else:
                    raise InputError(
                        f"{key}[{row}]: {self.receiver_names[column]!r} has no type {kind!r}; "
                        + suggestion(kind, lookup)
                    )
        return found

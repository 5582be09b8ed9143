"""A menu as the receivers' strategies play it, and what that is worth to the sender."""

from abc import ABC, abstractmethod
from typing import TypeAlias

import numpy as np

from mechanisms.basics.arrays import Floats, Ints
from mechanisms.basics.settings import Settings
from mechanisms.model.menus.menu import Menu
from mechanisms.model.play.response import Strategy
from mechanisms.model.receivers.viewpoint import Viewpoint

Estimate: TypeAlias = tuple[float, tuple[float, float] | None]
"""A value, and its 95% interval unless it is exact."""


class Play(ABC):
    by_type: Floats | None = None
    """`[type]`: what the sender earns from each, if there is one receiver."""

    @abstractmethod
    def worth(self, types: Ints, reports: Ints | None = None) -> Floats:
        """Expected over states, signals and actions, for each row of `[round, receiver]` types.

        Without `reports`, each type makes its likeliest one.
        """

    @abstractmethod
    def expected(self, settings: Settings) -> Estimate:
        """The expected utility per round."""

    @property
    @abstractmethod
    def reach(self) -> tuple[float, float]:
        """Bounds on what one round can pay the sender."""


class SinglePlay(Play):
    by_type: Floats

    def __init__(
        self,
        view: Viewpoint,
        chances: Floats,
        menu: Menu,
        strategy: Strategy,
        by_type: Floats | None = None,
    ) -> None:
        self._view, self._chances, self._menu, self._strategy = view, chances, menu, strategy
        if by_type is None:
            by_type = ((self._outcomes * view.sender_payoffs).sum(axis=2) * view.state_chances).sum(
                axis=1
            )
        self.by_type = by_type if menu.prices is None else by_type + strategy.payments(menu)

    @property
    def _outcomes(self) -> Floats:
        return self._strategy.outcomes(self._menu, self._view.payoffs.shape[2])

    def worth(self, types: Ints, reports: Ints | None = None) -> Floats:
        return self.by_type.take(types[:, 0])

    def expected(self, settings: Settings) -> Estimate:
        return float(np.dot(self._chances, self.by_type)), None

    @property
    def reach(self) -> tuple[float, float]:
        comes = self._chances[:, None] * self._view.state_chances > 0
        paid = np.broadcast_to(self._view.sender_payoffs, self._view.payoffs.shape)[
            (self._outcomes > 0) & comes[..., None]
        ]
        dearest = 0 if self._menu.prices is None else self._menu.prices.max()
        return float(paid.min()), float(paid.max() + dearest)

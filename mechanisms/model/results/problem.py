"""What a solver is given."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np

from mechanisms.basics.settings import Settings
from mechanisms.model.games.game_base import AnyMenu, GameBase
from mechanisms.model.results.design import Design
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.regimes import regime

GameT_co = TypeVar("GameT_co", bound=GameBase, covariant=True)


@dataclass(frozen=True)
class Problem(Generic[GameT_co]):
    """One benchmark of one game.

    Attributes:
        others: gives the solution of another benchmark of the same design, by name.
        solver: solves any problem by the table of methods. The table sets it for its solvers.
    """

    game: GameT_co
    benchmark: str
    settings: Settings
    design: Design = field(default_factory=Design)
    others: Callable[[str], Incumbent] | None = None
    solver: "Callable[[Problem[Any]], Incumbent] | None" = None

    @property
    def truth(self) -> bool:
        """Whether true reports need an incentive."""
        return regime(self.benchmark).truthful

    def solved(self, **changes: Any) -> Incumbent:
        """Solve the problem that differs from this one by these `changes`."""
        assert self.solver is not None
        return self.solver(replace(self, **changes))

    def evaluated(self, menu: AnyMenu, bound: float = np.inf, note: str = "") -> Incumbent:
        """Give a strategy with what it really earns. Its method's name is put before the `note`."""
        game = self.game
        value, interval = self.design.value(game, menu, self.settings, truth=self.truth)
        return Incumbent(value, self.design.most(game), note, menu, interval).bounded(bound, game)

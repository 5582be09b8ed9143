"""The design for one receiver who makes logit choices."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mechanisms.model.games.game_base import AnyMenu, GameBase
from mechanisms.model.menus.menu import Menu
from mechanisms.model.play.response import Strategy, quantal_response
from mechanisms.model.results.design import Design


@dataclass(frozen=True, eq=False, kw_only=True)
class LogitDesign(Design):
    """Such a receiver takes every action with some chance, so it has no regions to obey."""

    rationality: float = 0.0

    @property
    def parts(self) -> frozenset[str]:
        return super().parts | {"rationality"}

    @property
    def arguments(self) -> dict[str, Any]:
        return {"rationality": self.rationality}

    @property
    def words(self) -> str:
        return f"from quantal receivers of rationality {self.rationality:g}"

    def responses(self, game: GameBase, menu: AnyMenu, *, truth: bool = True) -> list[Strategy]:
        (view,), (marginal,) = game.viewpoints, menu.marginals
        return [quantal_response(view, marginal, self.rationality, honest=not truth)]

    def flaw(self, game: GameBase, menu: AnyMenu, *, truth: bool = True) -> None:
        """It is valued as it is played, lies and all, so there is nothing to audit."""

    def imitation(self, game: GameBase, weaker: AnyMenu) -> Menu:
        """Make a menu that gives each type what it faced under a `weaker` regime.

        One scheme is repeated for every report. A menu, for a sender who sees types, becomes each
        type's own lottery over its schemes, with a signal for each report and signal.
        """
        schemes = weaker.marginals[0].schemes
        if not weaker.reporting:
            return Menu(schemes.repeat(game.type_counts[0], axis=0), direct=False)
        (strategy,) = self.responses(game, weaker)
        lotteries = np.einsum("kj,jsi->ksji", strategy.reports, schemes)
        return Menu(lotteries.reshape(*lotteries.shape[:2], -1), direct=False)

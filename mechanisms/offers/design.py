"""The designs that limit a menu's options, or let the sender charge for them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mechanisms.logit.design import LogitDesign
from mechanisms.model.games.game_base import AnyMenu, GameBase
from mechanisms.model.menus.menu import Menu
from mechanisms.model.play.response import Strategy, best_response, report_losses
from mechanisms.model.receivers.regions import SHORTFALL, Regions
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.model.results.design import Design, offer_words


@dataclass(frozen=True, eq=False, kw_only=True)
class _Offers(Design):
    """What `options` and `prices` add to the design for any receiver."""

    @property
    def arguments(self) -> dict[str, Any]:
        return super().arguments | self.offers

    @property
    def words(self) -> str:
        return ", ".join(filter(None, [super().words, offer_words(self.offers)]))

    def for_regime(self, benchmark: str) -> Self:
        """Only `menu` has options to limit, and nobody pays for no information."""
        return replace(
            super().for_regime(benchmark),
            options=self.options if benchmark == "menu" else None,
            prices=self.prices and benchmark != "no_information",
        )

    def imitation(self, game: GameBase, weaker: AnyMenu) -> Menu:
        """A single scheme is a menu of one option."""
        if not self.options:
            return super().imitation(game, weaker).marginals[0]
        scheme = weaker.marginals[0].offered
        return Menu(scheme.schemes, options=True, prices=scheme.prices)


@dataclass(frozen=True, eq=False, kw_only=True)
class LogitOptions(_Offers, LogitDesign):
    """Few options for a logit receiver."""


@dataclass(frozen=True, eq=False, kw_only=True)
class OfferDesign(_Offers):
    """Few options, prices or both, for a rational receiver."""

    def most(self, game: GameBase) -> float:
        """No type pays more than the state is worth to it."""
        payments = game.type_chances[0] @ game.viewpoints[0].stakes if self.prices else 0
        return super().most(game) + float(payments)

    def responses(self, game: GameBase, menu: AnyMenu, *, truth: bool = True) -> list[Strategy]:
        return game.responses(menu, honest=not truth)

    def flaw(self, game: GameBase, menu: AnyMenu, *, truth: bool = True) -> str | None:
        (view,), (faced,) = game.viewpoints, menu.marginals
        if not self.margin:
            return super().flaw(game, menu, truth=truth)
        (strategy,) = self.responses(game, menu, truth=truth)
        regions, signals = (
            Regions(view, self.margin),
            faced.schemes[strategy.reports].swapaxes(1, 2),
        )
        if not (regions.actions(signals)[1] | regions.is_negligible(signals)).all():
            return "disobeying"
        for types, losses in report_losses(view, faced) if truth and faced.reporting else ():
            best, second = np.sort(losses)[:, :2].T
            if ((second - best) * view.stakes[types] < self.margin * (1 - SHORTFALL)).any():
                return "choosing otherwise"
        return None

    def imitation(self, game: GameBase, weaker: AnyMenu) -> Menu:
        if self.options:
            return super().imitation(game, weaker)
        return advising(game.viewpoints[0], weaker.marginals[0], prices=self.prices)


def advising(view: Viewpoint, faced: Menu, *, prices: bool) -> Menu:
    """Make the menu that advises each type to do what it does now, at the price that it pays.

    By the revelation principle it is truthful and obedient, and nobody walks away from it.
    """
    strategy = best_response(view, faced)
    advice = strategy.outcomes(faced, view.payoffs.shape[2])
    return Menu(advice, prices=strategy.payments(faced) if prices else None)

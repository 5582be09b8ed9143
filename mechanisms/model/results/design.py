"""What a strategy is designed for, and so how it is played, valued and audited.

`Design` is for rational receivers. A margin and a set of priors change only their `regions`, and
several distributions change only the value. Another kind of design is a subclass in a module of its
own, as `logit/design.py` is, with its rows in the table of methods.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import PrecisionError
from mechanisms.basics.settings import Settings
from mechanisms.model.games.distributions import ANY, Distributions
from mechanisms.model.games.game_base import AnyMenu, GameBase
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.menus.menu import Menu
from mechanisms.model.play.play import Estimate
from mechanisms.model.play.response import Strategy, disobeyed
from mechanisms.model.receivers.priors import PriorSet
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.receivers.viewpoint import Viewpoint
from mechanisms.model.receivers.worst_lies import is_truthful
from mechanisms.model.results import auditing
from mechanisms.model.results.regimes import regime

DOUBTS = "priors", "prior_radius", "distributions"
"""The arguments that make a design *robust*, in Python and in files."""

OFFERS = "options", "prices"
"""The arguments that say what the sender may offer."""

_PARTS = "margin", "priors", "distributions", "rationality", *OFFERS


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """By default a tie will do, and the sender knows the receivers' prior and their types' chances.

    Attributes:
        margin: by which every intended action must be best.
        priors: under each of these, a strategy must be truthful and obedient.
        stated: the game's own prior, if there are `priors`.
        distributions: a strategy is valued by the worst of these.
        rationality: that of a logit receiver.
        doubts: those of `DOUBTS` that were given, as plain data in the game's order.
        options: the most schemes that `menu` may have.
        prices: whether the sender may charge for a scheme.
    """

    margin: float = 0.0
    priors: PriorSet | None = None
    stated: Floats | None = None
    distributions: Distributions | None = None
    rationality: float | None = None
    doubts: dict[str, Any] = field(default_factory=dict)
    options: int | None = None
    prices: bool = False

    @property
    def parts(self) -> frozenset[str]:
        """The names of those that it has. A method must take them all."""
        return frozenset(name for name in _PARTS if getattr(self, name))

    @property
    def strict(self) -> bool:
        """Whether a tie is not enough."""
        return self.margin > 0 or self.priors is not None

    @property
    def robust(self) -> bool:
        """Whether the receivers' prior or their types' chances are in doubt."""
        return bool(self.doubts)

    @property
    def offers(self) -> dict[str, Any]:
        """Those of `OFFERS` that were given."""
        return {key: getattr(self, key) for key in OFFERS if getattr(self, key)}

    @property
    def setting(self) -> str:
        """The `words` that a title adds to those for the receivers, after a comma."""
        words = self.words if self.robust else offer_words(self.offers)
        return f", {words}" if words else ""

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords of `solve` that state it."""
        return {"margin": self.margin, **self.doubts} if self.margin else self.doubts

    @property
    def words(self) -> str:
        """What it is, such as "with a margin of 0.1". There are none for the default."""
        phrases = []
        if self.margin:
            phrases.append(f"with a margin of {self.margin:g}")
        if "prior_radius" in self.doubts:
            phrases.append(f"robust to priors within {self.doubts['prior_radius']:g}")
        if "priors" in self.doubts:
            phrases.append(f"robust to {_counted(len(self.doubts['priors']), 'listed prior')}")
        if self.doubts.get("distributions") == ANY:
            phrases.append("in the worst of all type distributions")
        elif self.distributions is not None:
            phrases.append(
                f"in the worst of {_counted(len(self.distributions), 'type distribution')}"
            )
        return ", ".join(phrases)

    def for_regime(self, benchmark: str) -> Self:
        """A regime with one strategy cannot be adapted, and is valued for ordinary receivers."""
        return self if regime(benchmark).has_choice else replace(self, margin=0.0, priors=None)

    def most(self, game: GameBase) -> float:
        """Bound what any strategy earns."""
        return game.sender_limits[1] if self.distributions is None else self.distributions.most

    def can_imitate(self, stronger: str, weaker: str) -> bool:
        """Tell whether the strategies of a regime below another are still that one's too.

        Silence need not be obeyed under every prior. The revealed state need not have a margin
        either, and a single scheme does not make lies costly.
        """
        if self.margin:
            return regime(weaker).has_choice and stronger != "menu"
        return self.priors is None or weaker != "no_information"

    def regions(self, view: Viewpoint) -> Regions:
        """Give the rows that a receiver's signals must meet."""
        if self.priors is None or self.stated is None:
            return Regions(view, self.margin)
        if view not in self._regions:
            self._regions[view] = Regions.under(self.priors, view, self.stated, self.margin)
        return self._regions[view]

    @cached_property
    def _regions(self) -> dict[Viewpoint, Regions]:
        return {}

    def responses(self, game: GameBase, menu: AnyMenu, *, truth: bool = True) -> list[Strategy]:
        """Work out what each receiver does. Rational ones are taken to report the truth."""
        if not self.strict:
            return game.responses(menu, honest=True)
        pairs = list(zip(game.viewpoints, menu.marginals, strict=True))
        answers = {}
        for view, marginal in dict.fromkeys(pairs):
            signals = marginal.schemes.transpose(0, 2, 1)
            actions, _ = self.regions(view).actions(signals, direct=marginal.direct)
            answers[view, marginal] = Strategy(np.arange(len(actions)) * menu.reporting, actions)
        return [answers[pair] for pair in pairs]

    def value(self, game: GameBase, menu: AnyMenu, settings: Settings, *, truth: bool) -> Estimate:
        """Value a strategy, with states from the game's prior and types from the worst list."""
        strategies = self.responses(game, menu, truth=truth)
        if self.distributions is None:
            return game.play(menu, strategies).expected(settings)
        return _least(self.distributions.values(menu, strategies, settings))

    def flaw(self, game: GameBase, menu: AnyMenu, *, truth: bool = True) -> str | None:
        """Tell what some type gains by: "lying", "disobeying" or nothing."""
        pairs = dict.fromkeys(zip(game.viewpoints, menu.marginals, strict=True))
        flaws = (flaw(self.regions(view), marginal, truth=truth) for view, marginal in pairs)
        return next(filter(None, flaws), None)

    def audit(self, game: GameBase, menu: AnyMenu, *, truth: bool = True) -> None:
        """Make the check that a solver's strategy must pass before anyone sees it."""
        found = self.flaw(game, menu, truth=truth)
        if found:
            failure = f"the computed strategy failed the audit: a type gains by {found}"
            raise PrecisionError(", ".join(filter(None, [failure, self.words])))

    def imitation(self, game: GameBase, weaker: AnyMenu) -> AnyMenu:
        """Make the menu that advises each type to do what it does under a weaker regime."""
        if weaker.reporting:
            return weaker
        pairs = list(zip(self.responses(game, weaker), weaker.marginals, strict=True))
        done = {pair: pair[0].outcomes(pair[1], len(game.actions)) for pair in dict.fromkeys(pairs)}
        if isinstance(game, MultiGame):
            return game.coupled([done[pair][..., 1] for pair in pairs])
        return Menu(done[pairs[0]])


def flaw(
    regions: Regions, menu: Menu, *, truth: bool = True, gaps: Floats | float = 0.0
) -> str | None:
    """Do `auditing.flaw` for one receiver's regions. A lie must lose its `[type, report]` gap."""
    if regions.strict:
        signals = menu.schemes.transpose(0, 2, 1)
        spoilt = disobeyed(regions, menu.schemes) if menu.direct else ~regions.actions(signals)[1]
        if (spoilt & ~regions.is_negligible(signals)).any():
            return "disobeying"
    is_more_than_a_tie = regions.priors is not None or np.any(gaps)
    if (
        truth
        and menu.direct
        and is_more_than_a_tie
        and not is_truthful(regions, menu.schemes, gaps)
    ):
        return "lying"
    return auditing.flaw(regions.view, menu, truth=truth) if regions.priors is None else None


def offer_words(offers: Mapping[str, Any]) -> str:
    """Put `Design.offers` in words, such as "with prices and at most 2 options"."""
    terms = ["prices"] if offers.get("prices") else []
    if offers.get("options"):
        terms.append(f"at most {_counted(offers['options'], 'option')}")
    return f"with {' and '.join(terms)}" if terms else ""


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _least(estimates: Sequence[Estimate]) -> Estimate:
    """Take the least of several values. It is exact if an exact one is below all the intervals."""
    intervals = [interval or (value, value) for value, interval in estimates]
    low, high = np.min(intervals, axis=0).tolist()
    return min(value for value, _ in estimates), None if low == high else (low, high)

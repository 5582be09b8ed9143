"""From a user's arguments to a `Design`."""

from typing import Any

import numpy as np

from mechanisms.basics import checks
from mechanisms.basics.errors import InputError, under
from mechanisms.logit import logit_solver
from mechanisms.logit.design import LogitDesign
from mechanisms.model.games.distributions import ANY, distributions_of, rows_given
from mechanisms.model.games.game import Game
from mechanisms.model.games.game_base import GameBase
from mechanisms.model.games.markov_game import MarkovGame
from mechanisms.model.receivers.priors import ListedPriors, PriorBall, PriorSet
from mechanisms.model.results.design import DOUBTS, Design
from mechanisms.model.results.regimes import regime
from mechanisms.offers.design import LogitOptions, OfferDesign

_MOST_TYPES, _MOST_ENTRIES = 4_000, 50_000_000
"""With options or prices. Tables of types x types, and of types x actions x states^2, then take
a few hundred megabytes."""


def design_of(
    game: GameBase | MarkovGame,
    *,
    margin: float | None = None,
    rationality: float | None = None,
    priors: Any = None,
    prior_radius: float | None = None,
    distributions: Any = None,
    options: int | None = None,
    prices: bool = False,
) -> Design:
    """Check the arguments of `solve` that state a design, and refuse those that do not combine."""
    if options is not None or checks.flag("prices", prices):
        doubts = {"priors": priors, "prior_radius": prior_radius, "distributions": distributions}
        plain = design_of(game, margin=margin, rationality=rationality, **doubts)
        return _with_offers(game, plain, options, checks.flag("prices", prices))
    if isinstance(game, MarkovGame):
        for key, given in zip(DOUBTS, (priors, prior_radius, distributions), strict=True):
            if given is not None:
                raise not_for_situations(key)
        game = game.first
    held, doubts = _priors(game, priors, prior_radius)
    spread = None if distributions is None else distributions_of(game, distributions)
    if spread is not None:
        doubts["distributions"] = ANY if isinstance(distributions, str) else spread.data
    margin = 0.0 if margin is None else checks.amount("margin", margin)
    design = Design(
        margin=margin, priors=held, stated=game.prior, distributions=spread, doubts=doubts
    )
    if rationality is None:
        return design
    rationality = checks.amount("rationality", rationality)
    if not isinstance(game, Game):
        raise InputError(
            "rationality: designs for a logit receiver are for games with one receiver; "
            "for many, give a margin, or tune an arm against a quantal receiver"
        )
    if design.parts:
        raise conflict(next(iter(design.arguments)), "rationality")
    logit_solver.check_size(game)
    return LogitDesign(rationality=rationality)


def _with_offers(
    game: GameBase | MarkovGame, plain: Design, options: int | None, prices: bool
) -> Design:
    key = "prices" if prices else "options"
    options = None if options is None else checks.whole("options", options)
    if isinstance(game, MarkovGame):
        raise not_for_situations(key)
    if game.many:
        raise InputError(f"{key}: are for games with one receiver; leave them out")
    if plain.robust:
        raise conflict(key, next(iter(plain.doubts)))
    if plain.rationality is not None:
        if prices:
            raise conflict("prices", "rationality")
        return LogitOptions(rationality=plain.rationality, options=options)
    types, states, actions = game.viewpoints[0].payoffs.shape
    with under(f"{key}: "):
        checks.whole("types", types, most=_MOST_TYPES)
        checks.whole("types x actions x states^2", types * actions * states**2, most=_MOST_ENTRIES)
    if plain.margin and not prices:
        raise InputError(
            "options: take a margin only with prices, since without them a type may be "
            "indifferent between all options; for noisy receivers, give a rationality"
        )
    return OfferDesign(margin=plain.margin, options=options, prices=prices)


def check_takes_options(benchmark: str) -> None:
    if benchmark != "menu":
        raise InputError(f"options: are for 'menu', and not for {benchmark!r}; drop them")


def conflict(key: str, other: str) -> InputError:
    return InputError(f"{key}: cannot be combined with {other}; give one of the two")


def not_for_situations(key: str) -> InputError:
    return InputError(f"{key}: does not apply to a game with situations; leave it out")


def check_takes_margin(benchmark: str) -> None:
    if not regime(benchmark).has_choice:
        raise InputError(f"margin: {benchmark!r} has just one strategy, and takes none; drop it")


def _priors(
    game: GameBase, given: Any, radius: float | None
) -> tuple[PriorSet | None, dict[str, Any]]:
    """Make the set of priors, and its argument as plain data."""
    held: PriorSet
    plain: Any
    if radius is not None and checks.amount("prior_radius", radius) > 0:
        if given is not None:
            raise InputError("priors: give either a list of priors or a prior_radius")
        key, plain = "prior_radius", float(radius)
        held = PriorBall(game.prior, plain)
    elif given is not None:
        rows = rows_given("priors", given, "prior", "[[0.6, 0.4], [0.7, 0.3]]")
        listed = np.array([game.checked_prior(f"priors[{i}]", row) for i, row in enumerate(rows)])
        key, plain = "priors", listed.tolist()
        held = ListedPriors(listed)
    else:
        return None, {}
    if game.viewpoints[0].held is not None:
        raise InputError(
            f"{key}: this game's types have beliefs of their own, so what they hold is not in "
            "doubt; drop one or the other"
        )
    game.check_known_likelihoods(key, held.inner)
    return held, {key: plain}

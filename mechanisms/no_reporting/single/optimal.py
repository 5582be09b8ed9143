"""The optimal scheme for one receiver when there is no reporting step. It is NP-hard."""

from itertools import product

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError
from mechanisms.basics.progress import announce
from mechanisms.basics.settings import Settings
from mechanisms.model.game import Game
from mechanisms.model.menu import Menu
from mechanisms.model.response import cleaned
from mechanisms.model.solution import Solution, evaluated
from mechanisms.model.viewpoint import Viewpoint
from mechanisms.no_reporting.single import pricing
from mechanisms.no_reporting.single.mixture import Mixture, signal_gains
from mechanisms.no_reporting.single.vertices import vertex_count, vertices
from mechanisms.numerics.lp import LinearProgram

METHODS = ("vertices", "profile_lp", "column_generation")

_MAX_BRANCHED_CELLS = 600
_BRANCHINGS = 8
_MAX_SEARCHED_CELLS = 50_000


def best_scheme(
    view: Viewpoint, weights: Floats, settings: Settings, method: str | None = None
) -> tuple[Floats, float, str]:
    """A scheme `[state, signal]`, a bound on any scheme's gain, and the method's name.

    The first two methods are exact, and the default takes the cheaper if it is in budget.
    """
    present = weights > 0
    view, weights = (
        Viewpoint(view.prior, view.payoffs[present], view.sender_payoff),
        weights[present],
    )
    types, states, actions = view.payoffs.shape
    work = {
        "vertices": vertex_count(view) * max(1, states**2 / 100),
        "profile_lp": min(actions**types, 1e300) * types * actions * states / 2,
    }
    if (view.prior > 0).sum() <= 2 and np.isfinite(work["vertices"]):
        work["vertices"] = 0  # at most one vertex for each type and pair of actions
    if method is None:
        cheapest = min(work, key=work.__getitem__)
        method = cheapest if work[cheapest] <= settings.candidates else "column_generation"
    elif work.get(method, 0) > settings.candidates:
        raise InputError(
            f"method: {method} needs a budget of {work[method]:.3g} candidates for this game; "
            "raise solver.candidates, or use column_generation"
        )
    if method == "profile_lp":
        return *_profile_lp(view, weights), method
    mixture = Mixture(view, weights)
    if method == "column_generation":
        bound = _column_generation(view, weights, mixture, settings)
    else:
        signals = vertices(view)
        mixture.offer(signals, gains := signal_gains(view, weights, signals))
        bound = mixture.bound((gains - signals @ mixture.prices).max())
    return mixture.scheme, bound, method


def _profile_lp(view: Viewpoint, weights: Floats) -> tuple[Floats, float]:
    """One signal for each profile of actions, one action per type, that all types obey."""
    types, states, actions = view.payoffs.shape
    profiles = np.array(list(product(range(actions), repeat=types)))
    lp = LinearProgram()
    signals = lp.add_columns(
        (len(profiles), states), pricing.profile_gains(view, weights, profiles)
    )
    lp.add_rows((signals.T, 1.0), lower=1, upper=1)
    pricing.obey(lp, view, profiles, signals)
    scheme = cleaned(lp.solve()[signals.T])
    return scheme[:, scheme.any(axis=0)], lp.proven_bound()


def _column_generation(
    view: Viewpoint, weights: Floats, mixture: Mixture, settings: Settings
) -> float:
    """Improve `mixture` by local search, then branch and bound. Return a bound on the gain."""
    rng = np.random.default_rng(settings.seed)
    bound, failures = np.inf, 0
    searches = settings.searches * min(1, _MAX_SEARCHED_CELLS / view.losses.size)
    for search in clock.rounds(int(searches)):
        announce("no_reporting", search, searches + _BRANCHINGS)
        signals = pricing.local_search(view, weights, mixture, rng)
        failures = (
            0 if mixture.offer(signals, signal_gains(view, weights, signals)) else failures + 1
        )
        if failures == 5:
            break
    if settings.nodes and view.losses.size <= _MAX_BRANCHED_CELLS:
        for branchings in clock.rounds(_BRANCHINGS):
            announce("no_reporting", searches + branchings, searches + _BRANCHINGS)
            signals, profit = pricing.branch_and_bound(
                view, weights, mixture.prices, settings.nodes
            )
            bound = min(bound, mixture.bound(profit))
            if not mixture.offer(signals, signal_gains(view, weights, signals)):
                break
    return bound


def solve(game: Game, settings: Settings, method: str | None = None) -> Solution:
    (view,) = game.viewpoints
    scheme, gain, method = best_scheme(view, game.type_probabilities, settings, method)
    return evaluated(game, Menu(scheme), method, settings, view.sender_utility(gain))

"""The paper's algorithm for a submodular sender (Theorem 4)."""

import numpy as np

from mechanisms.basics import clock
from mechanisms.basics.arrays import Floats
from mechanisms.basics.errors import InputError
from mechanisms.basics.progress import announce
from mechanisms.couplings.coupling import Coupling
from mechanisms.model.games.multi_game import MultiGame
from mechanisms.model.menus.coupled_menu import CoupledMenu
from mechanisms.model.receivers.profiles import Profiles
from mechanisms.model.results.problem import Problem
from mechanisms.numerics.lp import LinearProgram
from mechanisms.reporting.many.polytope import add_marginals
from mechanisms.reporting.many.program import settled_menus
from mechanisms.utilities.utility import SenderUtility

_MAX_VARIABLES = 5_000_000
"""HiGHS takes a few gigabytes for so many."""


def continuous_greedy(problem: Problem[MultiGame], profiles: Profiles) -> CoupledMenu:
    """Climb the q-uniform program, round it, and repair the marginals.

    Profiles outside `profiles` are coupled by the utility's coupler.
    """
    game, settings = problem.game, problem.settings
    utility = game.sender_utility.sampling(settings.gradient_samples)
    chances, slots = _climb(problem, utility, profiles)
    menu = CoupledMenu(game, settled_menus(problem, chances), game.sender_utility.coupler())
    everyone = np.arange(len(chances))
    for state, in_state in enumerate(slots):
        rounded = round_slots(
            utility, state, in_state, menu.chances[everyone, profiles.types, state]
        )
        for reports, sets in zip(profiles.types, rounded == 1, strict=True):
            menu.adopt(state, reports, Coupling(np.full(len(sets), 1 / len(sets)), sets).merged())
    return menu


def _climb(
    problem: Problem[MultiGame], utility: SenderUtility, profiles: Profiles
) -> tuple[Floats, Floats]:
    """The marginals `[receiver, type, state]` and the slots `[state, profile, slot, receiver]` of

        maximize   sum of chance(state, profile) x the mean over slots of F(slot)
        such that  the mean over slots of slot[r] <= x[r, type of r, state]

    Each step adds a share of the vertex that is best along the gradient of the objective.
    """
    game, settings = problem.game, problem.settings
    shape = len(game.prior), len(profiles.types), settings.slots, len(game.viewpoints)
    if np.prod(shape, dtype=float) > _MAX_VARIABLES:
        raise InputError(
            f"slots: states x profiles x slots x receivers is over {_MAX_VARIABLES:,}; "
            "use fewer slots"
        )
    lp = LinearProgram(presolve="off")
    told = add_marginals(lp, problem, game.classes)
    columns = lp.add_columns(shape, upper=1)
    promised = told[np.arange(shape[3]), profiles.types].transpose(2, 0, 1)
    lp.add_rows((columns.swapaxes(2, 3), 1.0), (promised[..., None], -settings.slots), upper=0)
    weights = np.outer(game.prior, profiles.weights)[..., None, None]
    chances, slots = np.zeros(told.shape), np.zeros(shape)
    for step in range(settings.steps):
        clock.check()
        announce("continuous greedy", step, settings.steps)
        slopes = weights * np.array(
            [utility.gradient(s, in_state) for s, in_state in enumerate(slots)]
        )
        lp.set_costs(columns, slopes / (slopes.max() or 1.0))
        vertex = lp.solve()
        chances += vertex[told] / settings.steps
        slots += vertex[columns] / settings.steps
    return chances.clip(0, 1), slots.clip(0, 1)


def round_slots(utility: SenderUtility, state: int, slots: Floats, marginals: Floats) -> Floats:
    """Algorithm 1, on `[profile, slot, receiver]`: move each receiver into its best slots.

    The first j* slots get 1 and slot j* + 1 the remainder, so that the mean is the receiver's
    marginal. The caller drops the remainders, and the repair puts their mass back.
    """
    slots, count = slots.copy(), slots.shape[1]
    for receiver in range(slots.shape[2]):
        order = np.argsort(-utility.partial(state, slots, receiver), axis=1, kind="stable")
        shares = (count * marginals[:, [receiver]] - np.arange(count)).clip(0, 1)
        np.put_along_axis(slots[:, :, receiver], order, shares, axis=1)
    return slots

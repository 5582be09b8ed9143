"""A game in which a tie is enough, whose optimum bounds that under a margin or several priors.

Each type holds one prior of the set. Among many receivers, acting also pays the margin less, and a
type that is not meant to act is left free. The proofs are in docs/theory/margins.md.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mechanisms.basics.arrays import Floats
from mechanisms.model.games.game import Game
from mechanisms.model.games.multi_game import AnyGame
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.results.design import Design
from mechanisms.model.results.incumbent import Incumbent
from mechanisms.model.results.problem import Problem
from mechanisms.shared_signal.planes import gains_and_losses


def relaxed(problem: Problem[Any]) -> tuple[AnyGame, Incumbent]:
    """Give that game, and its solution under a bound that holds for the `problem`."""
    game, design = problem.game, problem.design
    if isinstance(game, Game) and game.viewpoints[0].given_type is None:
        game = replace(game, beliefs=design.regions(game.viewpoints[0]).view.held)
        return game, problem.solved(game=game, design=Design())

    # A belief goes into the payoffs, which cannot be done for a state that never comes.
    comes = game.prior > 0
    if isinstance(game, Game):
        (view,) = game.viewpoints
        believed = design.regions(view).view.beliefs
        tilts = believed / np.where(view.state_chances > 0, view.state_chances, 1)
        game = replace(game, receiver_payoffs=view.payoffs * tilts[..., None])
        rows = {view: believed}
    else:
        rows = {view: _hardest_rows(design.regions(view)) for view in set(game.viewpoints)}
        acting = {view: row / np.where(comes, game.prior, 1) for view, row in rows.items()}
        game = game.with_payoffs({view: gain[..., None] * [0, 1] for view, gain in acting.items()})
    found = problem.solved(game=game, design=Design())
    if any(row[:, ~comes].any() for row in rows.values()):
        found = replace(found, upper_bound=np.inf)
    return game, found


def _hardest_rows(regions: Regions) -> Floats:
    """`[type, state]`: the row of acting, under the prior that makes each type hardest to move.

    That is the worst prior for the signal that is sent wherever the type gains by acting, and
    elsewhere at the one rate that leaves it indifferent.
    """
    gains = regions.view.acting_gains - regions.needed
    gained, lost = gains_and_losses(gains)
    rates = np.divide(gained, lost, out=np.ones(len(gains)), where=lost > gained)
    return np.asarray(gains * regions.worst(-gains * np.where(gains > 0, 1, rates[:, None])))

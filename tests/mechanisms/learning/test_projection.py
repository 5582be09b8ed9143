"""The learners' quick projections, against Wolfe's method on the LP."""

import numpy as np
import pytest
from games import many_game, whole_number_game

from mechanisms import Game, audit, solve
from mechanisms.learning.frontier import frontier
from mechanisms.learning.projection import ListedProjector, MarginalProjector, Projector
from mechanisms.model.results.auditing import verify_alone


@pytest.mark.parametrize("seed", range(12))
def test_the_frontier_has_the_best_menu_for_all_weights_and_the_same_projections(seed):
    game = (
        whole_number_game(seed, 2 + seed % 3) if seed % 2 else Game.random(2 + seed % 3, 3, 3, seed)
    )
    (view,), rng = game.viewpoints, np.random.default_rng(seed)
    listed = frontier(view)
    quick, plain = ListedProjector(listed), Projector(view, view.gains, (1, 2))
    for weights in rng.dirichlet(np.full(len(game.types), 0.5), 15):
        best = view.sender_utility((listed.points @ weights).max())
        assert best == pytest.approx(solve(game.with_probabilities(weights)).value, abs=1e-6)
        centre, step = listed.points.max(axis=0), rng.random()
        assert audit(game, quick.menu(centre, step, weights)).passed
        plain.project(centre + step * weights, 1e-7)
        assert quick.point == pytest.approx(plain.point, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_the_direct_projection_of_marginals_is_wolfes(seed):
    view = many_game("majority", 1, seed, types=4, whole=bool(seed % 2))[0].viewpoints[0]
    targets = 1 + 5 * np.random.default_rng(seed).random((4, 4, 3)) ** 4
    plain = Projector(view, np.array([0.0, 1.0]), (2,))
    for target, menu in zip(targets, MarginalProjector(view, 4).menus(targets, 0), strict=True):
        assert menu.schemes == pytest.approx(plain.menu(target.ravel(), 1e-7).schemes, abs=1e-5)
        verify_alone(view, menu)

import numpy as np
import pytest

from mechanisms import Game, Settings, solve
from mechanisms.learning.replanning import SingleReplanner


@pytest.mark.parametrize("family", ["uniform", "reluctant"])
@pytest.mark.parametrize("seed", range(3))
def test_a_menu_that_a_known_basis_proves_is_optimal(family, seed):
    game, rng = Game.random(6, 3, 3, seed, family=family), np.random.default_rng(seed)
    planner, proven = SingleReplanner(game, Settings()), 0
    for kinds in rng.integers(5, size=(200, 1, 1)):  # the last type never comes
        planner.count(kinds)
        planner.plan()
    for weights in rng.dirichlet(np.full(6, 20), 25):
        weights[-1] *= rng.choice([1e-8, 0.1])
        menu = planner._known.best(weights)
        if menu is not None:
            proven += 1
            facing = game.with_probabilities(weights / weights.sum())
            earned, _ = facing.play(menu, facing.responses(menu)).expected(Settings())
            assert earned == pytest.approx(solve(facing).value, abs=1e-9)
    assert proven or family == "reluctant"


def test_a_leader_that_settles_down_needs_few_programs(monkeypatch):
    planner, solves = SingleReplanner(Game.random(6, 3, 3), Settings()), []
    solve_anew = planner.solve
    monkeypatch.setattr(planner, "solve", lambda: solves.append(1) or solve_anew())
    for kinds in np.random.default_rng(0).integers(6, size=(2_000, 1, 1)):
        planner.count(kinds)
        planner.plan()
    assert len(solves) < 200

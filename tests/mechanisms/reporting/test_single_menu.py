"""The menu for one receiver."""

import pytest
from games import whole_number_game

from mechanisms import (
    Game,
    SolverError,
    audit,
    benchmarks,
    solve,
)
from mechanisms.reporting.single import hint, optimal
from mechanisms.reporting.single.program import MenuProgram


@pytest.mark.parametrize("game", [Game.random(14, 10, 9, 3), whole_number_game(1, 25, 8, 6)])
def test_the_hinted_path_agrees_with_the_full_lp(game):
    assert hint.worth_a_hint(*game.receiver_payoffs.shape)
    fast, full = solve(game), solve(game, method="full_lp")
    assert (fast.method, fast.exact, full.method) == ("lazy_lp", True, "full_lp")
    assert fast.value == pytest.approx(full.value, abs=1e-8)


def test_the_dual_bound_meets_the_objective_after_rows_are_dropped():
    game = Game.random(20, 6, 6, 0)
    program = MenuProgram(game.viewpoints[0])
    menu = program.maximize(game.type_probabilities)
    gain = game.type_probabilities @ (menu * game.viewpoints[0].gains).sum(axis=(1, 2))
    assert program.lp.proven_bound() == pytest.approx(gain, abs=1e-9)


def test_a_wrong_menu_never_leaves_the_solver(laptops, monkeypatch):
    monkeypatch.setitem(benchmarks._SOLVERS, ("menu", False), optimal.known_types)
    with pytest.raises(SolverError, match="gains by lying"):
        solve(laptops)


def test_the_capped_fallback_is_close_when_some_payoffs_are_ruinous(laptops):
    payoffs = laptops.receiver_payoffs.copy()
    payoffs[0, 0, 1:] = -1e9
    game = Game(laptops.prior, laptops.sender_payoff, payoffs, laptops.type_probabilities)
    menu, _ = optimal._capped(game, truth=True)
    assert audit(game, menu).sender_utility == pytest.approx(solve(game).value, abs=1e-5)

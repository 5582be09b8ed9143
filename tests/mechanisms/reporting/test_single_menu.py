"""The menu for one receiver."""

import pytest
import reference
from games import whole_number_game

from benchmarks import families
from mechanisms import (
    Game,
    SolverError,
    audit,
    benchmarks,
    robust_menu,
    solve,
)
from mechanisms.reporting.single import lies, optimal
from mechanisms.reporting.single.program import MenuProgram


@pytest.mark.parametrize(
    "game", [families.quadratic(8, 12), families.commuters(25), families.thresholds(20, 15)]
)
def test_structured_games_agree_with_the_full_lp(game):
    fast = solve(game)
    assert (fast.method, fast.exact) == ("lazy_lp", True)
    assert fast.value == pytest.approx(solve(game, method="full_lp").value, abs=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_rows_for_each_signal_give_the_same_optimum(seed, monkeypatch):
    game = Game.random(5, 4, 4, seed) if seed % 2 else whole_number_game(seed, 5, 4, 4)
    robust = seed % 2 and robust_menu(game, 1e-4).value
    for name, value in (("_STUBBORN", 0), ("_REPEATS", 0), ("_SCATTERED", 9)):
        monkeypatch.setattr(lies, name, value)
    found = solve(game)
    assert (found.method, found.value) == ("lazy_lp", pytest.approx(reference.menu(game), abs=1e-8))
    assert (seed % 2 and robust_menu(game, 1e-4).value) == pytest.approx(robust, abs=1e-8)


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

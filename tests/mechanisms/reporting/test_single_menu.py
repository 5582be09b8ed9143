"""The menu for one receiver."""

import numpy as np
import pytest
import rational
import reference
from games import whole_number_game

from benchmarks import families
from mechanisms import (
    Game,
    Settings,
    SolverError,
    audit,
    solve,
)
from mechanisms.numerics.paired import PairedProgram
from mechanisms.reporting.single import lies, menu_solver, program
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
    robust = solve(game, margin=1e-4).value
    for name, value in (("_STUBBORN", 0), ("_REPEATS", 0)):
        monkeypatch.setattr(lies, name, value)
    found = solve(game)
    assert (found.method, found.value) == ("lazy_lp", pytest.approx(reference.menu(game), abs=1e-8))
    assert solve(game, margin=1e-4).value == pytest.approx(robust, abs=1e-8)


def test_the_dual_bound_meets_the_objective_after_rows_are_dropped():
    game = Game.random(20, 6, 6, 0)
    menus = MenuProgram(game.viewpoints[0])
    menu = menus.maximize(game.type_probabilities)
    gain = game.type_probabilities @ (menu * game.viewpoints[0].gains).sum(axis=(1, 2))
    assert menus.lp.proven_bound() == pytest.approx(gain, abs=1e-9)


def test_a_wrong_menu_never_leaves_the_solver(laptops, monkeypatch):
    for_known_types = solve(laptops, "known_types").menu
    monkeypatch.setattr(menu_solver, "settled", lambda *_, truth: for_known_types)
    with pytest.raises(SolverError, match="gains by lying"):
        solve(laptops, settings=Settings(nodes=0))


def test_ruinous_payoffs_give_the_rational_optimum(laptops):
    payoffs = laptops.receiver_payoffs.copy()
    payoffs[0, 0, 1:] = -1e9
    game = Game(laptops.prior, laptops.sender_payoff, payoffs, laptops.type_probabilities)
    found = solve(game)
    assert (found.exact, found.value) == (True, pytest.approx(rational.one_receiver(game, "menu")))


def two_actions(seed):
    """Some types all but always act, or never do, and the sender's payoffs have any sign."""
    rng = np.random.default_rng(seed)
    gains = rng.normal(0, 1, (5, 4)).round(seed % 3)
    gains[:2, 0] = [1e4, -1e5]
    payoffs = np.stack([0 * gains, gains], axis=-1)
    return Game(rng.dirichlet(np.full(4, 5)), rng.normal(0, 1, (4, 2)), payoffs)


@pytest.mark.parametrize("seed", range(9))
def test_paired_chances_give_the_rational_optimum(seed, monkeypatch):
    game = two_actions(seed)
    robust = solve(game, margin=1e-3).value if seed % 3 else None
    monkeypatch.setattr(program, "_WORTH_PAIRING", 0)
    assert isinstance(MenuProgram(game.viewpoints[0]).lp, PairedProgram)
    for benchmark, truth in ("menu", True), ("known_types", False):
        found = solve(game, benchmark)
        assert (found.method, found.exact) == ("lazy_lp", True)
        assert found.value == pytest.approx(reference.menu(game, truth, exact=True), abs=1e-7)
    if robust is not None:
        assert solve(game, margin=1e-3).value == pytest.approx(robust, abs=1e-7)


@pytest.mark.parametrize("ruin", [3e6, 1e11])
def test_a_large_game_of_two_actions_may_have_a_ruinous_payoff(ruin):
    plain = families.thresholds(30, 10)
    payoffs = plain.receiver_payoffs.copy()
    payoffs[-1, :, 1] = np.where(np.arange(10) == 9, 1, -ruin / 9)
    game = Game(plain.prior, plain.sender_payoff, payoffs)
    assert isinstance(MenuProgram(game.viewpoints[0]).lp, PairedProgram) == (ruin < 1e7)
    best = solve(game, method="full_lp").value
    assert solve(game).value == pytest.approx(best, abs=1e-6)


def test_thresholds_need_only_the_lies_between_neighbours():
    """Among m types a posterior mean p wins up to (1 + (m - 1) p) / m, and p averages 1/2."""
    game = families.thresholds(120, 30)
    menus = MenuProgram(game.viewpoints[0])
    menu = menus.maximize(np.ones(120))
    assert menus.lies._rows.total() < 10
    assert audit(game, menu).sender_utility == pytest.approx(0.5 + 0.5 / 120, abs=1e-8)


def test_only_types_on_a_line_are_lined_up():
    order = np.random.default_rng(0).permutation(40)
    losses = families.quadratic(40, 30).viewpoints[0].losses[order]
    losses[order == 39] = 0  # a type that never cares has no place on it
    types, reports = lies.Lies(losses).along_line()
    assert len(types) == 2 * 38
    assert set(order[types] - order[reports]) == {-1, 1}
    for game in families.commuters(40), families.uniform(40, 3, 2):
        assert not len(lies.Lies(game.viewpoints[0].losses).along_line()[0])


def test_the_worst_lies_do_not_depend_on_how_the_types_are_chunked():
    rng, own = np.random.default_rng(0), lies.Lies(Game.random(12, 3, 3).viewpoints[0].losses)
    gains = rng.normal(size=(12, 12)).clip(0) * (1 - np.eye(12))
    scores = gains / own.distances(np.arange(12))
    expected = [
        (k, j)
        for k, j in np.argwhere(gains)
        if min((scores[k] > scores[k, j]).sum(), (scores[:, j] > scores[k, j]).sum()) < 2
    ]
    for count in 1, 5:
        chunks = [(types, gains[types]) for types in np.array_split(np.arange(12), count)]
        assert list(zip(*own.worst(chunks, 2), strict=True)) == expected


def test_a_few_biased_types_take_few_passes():
    menus, passes = MenuProgram(families.quadratic(5, 20).viewpoints[0]), []
    menus.on_pass = passes.append
    menus.maximize(np.ones(5))
    assert sum(passes) < 35  # over twice as many, if a plan at a time is ruled out

"""The solvers for one receiver."""

import numpy as np
import pytest
import reference
from conftest import EXPECTED
from games import whole_number_game
from hypothesis import given, settings
from hypothesis import strategies as st

from mechanisms import (
    Benchmarks,
    Game,
    InputError,
    Settings,
    SolverError,
    audit,
    robust_menu,
    solve,
)
from mechanisms.single import hint, optimal
from mechanisms.single.program import MenuProgram
from scenarios import load

seeds = st.integers(0, 10**6)
games = st.builds(
    lambda make, seed, shape: make(seed, *shape),
    st.sampled_from([whole_number_game, lambda seed, *shape: Game.random(*shape, seed)]),
    seeds,
    st.tuples(st.integers(1, 4), st.integers(1, 4), st.integers(1, 3)),
)


def values(game):
    benchmarks = Benchmarks(game)
    assert all(solution.exact for solution in benchmarks.values())
    return {name: solution.value for name, solution in benchmarks.items()}


@pytest.mark.parametrize("file", EXPECTED)
def test_every_built_in_has_its_known_values(file):
    assert values(load(file.removesuffix(".toml")).game) == pytest.approx(EXPECTED[file], abs=1e-8)


@given(games)
def test_solvers_agree_with_brute_force(game):
    found = values(game)
    assert found["menu"] == pytest.approx(reference.menu(game), abs=1e-7)
    assert found["known_types"] == pytest.approx(reference.menu(game, truth=False), abs=1e-7)
    assert solve(game, method="full_lp").value == pytest.approx(found["menu"], abs=1e-7)
    truth = reference.no_reporting(game)
    for method in ("vertices", "profile_lp", "column_generation"):
        solution = solve(game, "no_reporting", method=method)
        assert (solution.value, solution.upper_bound) == pytest.approx((truth, truth), abs=1e-7)


@settings(max_examples=200)
@given(games)
def test_benchmarks_are_ordered(game):
    known, menu, without, full, none = values(game).values()
    assert known + 1e-9 >= menu
    assert menu + 1e-9 >= without
    assert without + 1e-9 >= max(full, none)


@given(games, seeds)
def test_a_types_units_do_not_matter(game, seed):
    rng = np.random.default_rng(seed)
    scales = 10 ** rng.choice([-6, -2.5, 0, 3.3, 6], (len(game.types), 1, 1))
    payoffs = scales * (game.receiver_payoffs + rng.integers(-100, 100, scales.shape))
    rescaled = Game(game.prior, game.sender_payoff, payoffs, game.type_probabilities)
    assert values(rescaled) == pytest.approx(values(game), abs=1e-7)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_values_follow_the_senders_units(laptops, scale, shift):
    game = Game(
        laptops.prior,
        scale * laptops.sender_payoff + shift,
        laptops.receiver_payoffs,
        laptops.type_probabilities,
    )
    restored = {name: (value - shift) / scale for name, value in values(game).items()}
    assert restored == pytest.approx(EXPECTED["laptops.toml"], abs=1e-8)


def test_a_ruinous_action_that_nobody_takes_changes_nothing(laptops):
    def widened(table):
        return np.concatenate([table, np.full((*table.shape[:-1], 1), -1e9)], axis=-1)

    game = Game(
        laptops.prior,
        widened(laptops.sender_payoff),
        widened(laptops.receiver_payoffs),
        laptops.type_probabilities,
    )
    assert values(game) == pytest.approx(EXPECTED["laptops.toml"], abs=1e-8)


def test_a_small_preference_is_not_a_tie():
    game = Game([0.5, 0.5], [[0, 1], [0, 1]], [[[1 + 1e-6, 0], [0, 1]]])
    assert values(game)["no_information"] == 0
    assert values(Game([1], [[0, 1]], [[[0.1 + 0.2, 0.3]]]))["no_information"] == 1


@pytest.mark.parametrize("types", [3, 4, 7])
def test_specialists_closed_form(types):
    payoffs = np.stack([np.zeros((types, types)), 5 * np.eye(types) - 3], axis=-1)
    found = values(Game(np.full(types, 1 / types), [[0, 1]] * types, payoffs))
    assert (found["menu"], found["no_reporting"]) == pytest.approx((1 / (0.6 * types), 1 / types))


def test_two_states_are_exact_for_thousands_of_types():
    """With thresholds, the best scheme sends one positive signal, aimed at one of them."""
    cutoffs = np.random.default_rng(0).uniform(0.3, 1, 3_000)
    payoffs = [[[0, -cutoff], [0, 1 - cutoff]] for cutoff in cutoffs]
    solution = solve(Game([0.8, 0.2], [[0, 1], [0, 1]], payoffs), "no_reporting")
    assert solution.exact
    assert solution.value == pytest.approx(max(0.2 / c * (cutoffs <= c).mean() for c in cutoffs))


def test_no_reporting_is_exact_at_8_types_4_states_4_actions():
    game = Game.random(8, 4, 4, 1)
    listed = solve(game, "no_reporting")
    branched = solve(
        game, "no_reporting", method="column_generation", settings=Settings(nodes=10**5)
    )
    assert listed.exact
    assert branched.value == pytest.approx(listed.value, abs=1e-8)


def test_past_its_budget_no_reporting_brackets_the_optimum():
    game = Game.random(10, 4, 4, 2)
    truth, rough = (
        solve(game, "no_reporting"),
        solve(game, "no_reporting", settings=Settings(candidates=1, searches=1, nodes=0)),
    )
    assert truth.exact
    assert not rough.exact
    assert rough.value <= truth.value + 1e-9 < rough.upper_bound
    assert audit(game, rough.menu).sender_utility == pytest.approx(rough.value)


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
    monkeypatch.setattr(optimal, "optimal_menu", lambda game, method: optimal.known_types(game))
    with pytest.raises(SolverError, match="gains by lying"):
        solve(laptops)


def test_the_capped_fallback_is_close_when_some_payoffs_are_ruinous(laptops):
    payoffs = laptops.receiver_payoffs.copy()
    payoffs[0, 0, 1:] = -1e9
    game = Game(laptops.prior, laptops.sender_payoff, payoffs, laptops.type_probabilities)
    menu, _ = optimal._capped(game, truth=True)
    assert audit(game, menu).sender_utility == pytest.approx(solve(game).value, abs=1e-5)


@pytest.mark.parametrize("margin", [0.001, 0.01, 0.5, 1])
def test_prosecutor_with_a_margin_has_a_closed_form(prosecutor, margin):
    assert robust_menu(prosecutor, margin).value == pytest.approx(0.6 / (1 + margin))


def test_a_margin_holds_on_every_signal_and_lies_strictly_lose(laptops):
    solution = robust_menu(laptops, 0.05)
    for payoffs, scheme in zip(laptops.receiver_payoffs, np.asarray(solution.menu), strict=True):
        for action in np.flatnonzero(scheme.any(axis=0)):
            posterior = laptops.prior * scheme[:, action] / (laptops.prior @ scheme[:, action])
            expected = posterior @ payoffs
            assert expected[action] >= np.delete(expected, action).max() + 0.05 - 1e-9
    assert audit(laptops, solution.menu).best_lie.gain < -1e-3
    assert solution.value < robust_menu(laptops, 1e-4).value < solve(laptops).value


def test_identical_types_need_not_be_separated(prosecutor):
    twins = Game(prosecutor.prior, prosecutor.sender_payoff, [prosecutor.receiver_payoffs[0]] * 2)
    assert robust_menu(twins, 0.01).value == pytest.approx(0.6 / 1.01)


def test_an_impossible_margin_names_the_type_and_what_is_possible(prosecutor, laptops):
    with pytest.raises(InputError, match=r"type 'judge' can be given at most 1\. Use at most 1$"):
        robust_menu(prosecutor, 1.5)
    with pytest.raises(InputError, match="type '") as refusal:
        robust_menu(laptops, 5)
    most = float(str(refusal.value).split()[-1])
    assert robust_menu(laptops, most).exact
    with pytest.raises(InputError):
        robust_menu(laptops, most * 1.001)

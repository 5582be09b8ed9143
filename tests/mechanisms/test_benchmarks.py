"""The five benchmarks together, against known values and brute force."""

import tracemalloc

import numpy as np
import pytest
import reference
from conftest import EXPECTED
from games import whole_number_game
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from agents import Quantal
from mechanisms import (
    Anonymous,
    Benchmarks,
    Game,
    MultiGame,
    ReceiverTypes,
    Settings,
    Worth,
    solve,
)
from scenarios import load
from sim import Arm, simulate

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


@pytest.mark.parametrize("seed", range(8))
def test_one_receiver_gives_the_one_receiver_values(seed):
    random = Game.random(4, 3, 2, seed)
    wishes = np.sort(random.sender_payoff)
    one = Game(random.prior, wishes, random.receiver_payoffs, random.type_probabilities)
    many = MultiGame(
        one.prior, [ReceiverTypes(one.receiver_payoffs, one.type_probabilities)], Anonymous(wishes)
    )
    for first, second in zip(Benchmarks(one).values(), Benchmarks(many).values(), strict=True):
        assert first.value == pytest.approx(second.value, abs=1e-8)


def test_a_committee_of_25_is_exact():
    payoffs = [[[0, -3], [0, 2], [0, -3]], [[0, -2], [0, -3], [0, 2]]]
    game = MultiGame(
        [0.6, 0.2, 0.2],
        [ReceiverTypes(payoffs, [0.6, 0.4], count=25)],
        Anonymous(np.arange(26) > 12),
    )
    benchmarks = Benchmarks(game)
    assert all(solution.exact for solution in benchmarks.values())
    revealed = 0.2 * (binom.sf(12, 25, 0.6) + binom.sf(12, 25, 0.4))
    assert benchmarks["full_information"].value == pytest.approx(revealed)
    assert benchmarks["menu"].value > benchmarks["no_reporting"].value > revealed


def test_a_rare_state_with_huge_payoffs_among_many_receivers():
    flood = load("rare-flood").game
    copies = ReceiverTypes(flood.receiver_payoffs, count=3)
    benchmarks = Benchmarks(MultiGame(flood.prior, [copies], Anonymous([0, 1, 2, 3])))
    tripled = {name: 3 * value for name, value in EXPECTED["rare-flood.toml"].items()}
    assert {name: found.value for name, found in benchmarks.items()} == pytest.approx(tripled)


def test_the_worth_of_reporting_is_a_result_with_a_label(laptops, prosecutor):
    known = EXPECTED["laptops.toml"]
    worth = Benchmarks(laptops).worth
    assert (worth.label, worth.low) == (
        "exact",
        pytest.approx(known["menu"] - known["no_reporting"]),
    )
    assert Benchmarks(prosecutor).worth == Worth(0, 0, 0, "exact")
    game = Game.random(10, 4, 4, 2)
    rough = Benchmarks(game, settings=Settings(candidates=1, nodes=0)).worth
    assert rough.label == "bounded"
    assert rough.low <= Benchmarks(game).worth.value <= rough.high + 1e-12


def test_ten_thousand_states_take_little_memory():
    game = Game.random(1, 10_000, 2)
    tracemalloc.start()
    run = simulate(
        game,
        ["menu", "full_information", Arm("q", "full_information", Quantal(1))],
        rounds=50,
        replications=1,
        log=True,
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    best = game.receiver_payoffs[0].argmax(axis=1)
    assert run.benchmarks["value"]["full_information"] == pytest.approx(
        game.prior @ game.sender_payoff[np.arange(10_000), best]
    )
    assert run.benchmarks["exact"].all()
    assert peak < 100 << 20

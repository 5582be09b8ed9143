"""The solvers for many receivers."""

from itertools import product

import numpy as np
import pytest
import reference
from conftest import EXPECTED
from games import KINDS, many_game
from scipy.stats import binom

from benchmarks.workloads import crowd
from mechanisms import (
    AllOf,
    Anonymous,
    AnyOf,
    Benchmarks,
    Game,
    InputError,
    MultiGame,
    ReceiverTypes,
    SetFunction,
    Settings,
    audit,
    robust_menu,
    solve,
)
from mechanisms.many import oracles
from mechanisms.many.couplers import LocalSearch, default_coupler
from mechanisms.many.utility import all_subsets
from scenarios import load

JUDGE = [[[0, -1], [0, 1]]]


def judges(count, utility):
    return MultiGame([0.7, 0.3], [ReceiverTypes(JUDGE, name="judge", count=count)], utility)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("n", "options"),
    [
        (1, {}),
        (3, {"profiles": None, "whole": True}),
        (4, {"profiles": None, "copies": 2}),
        (5, {"types": 3, "whole": True}),
        (8, {}),
    ],
)
def test_menus_agree_with_the_all_subsets_lp(kind, n, options):
    game, utility = many_game(kind, n, n, **options)
    truth = reference.joint_menu(game, utility)
    for method in (None, "column_generation"):
        solution = solve(game, method=method)
        assert solution.exact
        assert solution.value == pytest.approx(truth, abs=1e-7)
        assert audit(game, solution.menu).passed
    assert solve(game, "known_types").value == pytest.approx(
        reference.joint_menu(game, utility, False), abs=1e-7
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", [{}, {"profiles": None, "copies": 2, "whole": True}])
def test_no_reporting_agrees_with_every_signal_profile(kind, options):
    game, utility = many_game(kind, 4, 7, **options)
    solution, truth = solve(game, "no_reporting"), reference.joint_no_reporting(game, utility)
    assert solution.exact
    assert solution.value == pytest.approx(truth, abs=1e-7)
    for searches in (0, 5):
        rough = solve(game, "no_reporting", settings=Settings(candidates=1, searches=searches))
        assert rough.value - 1e-9 <= truth <= rough.upper_bound + 1e-9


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


@pytest.mark.parametrize("kind", KINDS)
def test_every_profile_gets_exactly_the_promised_marginals(kind):
    game, _ = many_game(kind, 10, 1)
    methods = [None, "continuous_greedy"] if game.sender_utility.submodular else [None]
    unlisted = np.random.default_rng(0).integers(2, size=(5, 10))
    for method in methods:
        menu = solve(game, method=method, settings=Settings(slots=4, steps=4)).menu
        for profile, state in product([*game.profiles.types, *unlisted], range(3)):
            coupling = menu.coupling(profile, state)
            promised = [
                own.schemes[kind, state, 1]
                for own, kind in zip(menu.marginals, profile, strict=True)
            ]
            assert coupling.weights.min() >= 0
            assert coupling.weights.sum() == pytest.approx(1, abs=1e-12)
            assert coupling.weights @ coupling.signals == pytest.approx(promised, abs=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_couplers_are_optimal_and_their_slopes_are_supergradients(kind):
    game, plain = many_game(kind, 5, 2)
    coupler, rng = default_coupler(game.sender_utility), np.random.default_rng(0)
    points = np.vstack([rng.random((4, 5)), rng.integers(0, 4, (4, 5)) / 3])
    values = np.array([c.value(game.sender_utility, 0) for c in coupler.couple(0, points)])
    for point, value in zip(points, values, strict=True):
        lp, subsets = reference.Program(), list(product((0, 1), repeat=5))
        lp.add("eq", [(acts, 1) for acts in subsets], 1)
        for receiver, chance in enumerate(point):
            lp.add("eq", [(acts, 1) for acts in subsets if acts[receiver]], chance)
        for acts in subsets:
            lp.earn(acts, plain(acts, 0))
        assert value == pytest.approx(lp.solve(), abs=1e-8)
        assert (value + (points - point) @ coupler.ascent(0, point) >= values - 1e-8).all()


@pytest.mark.parametrize("kind", KINDS)
def test_the_multilinear_extension_is_the_expectation(kind):
    game, plain = many_game(kind, 9, 3)
    chances, subsets = np.random.default_rng(0).random(9), all_subsets(9)
    expected = np.where(subsets, chances, 1 - chances).prod(axis=1) @ [
        plain(row * 1, 1) for row in subsets
    ]
    assert game.sender_utility.extension(1, chances) == pytest.approx(expected)


def test_local_search_beats_independent_signals():
    utility, points = (
        many_game("any_of", 20, 0)[0].sender_utility,
        np.random.default_rng(0).random((6, 20)) / 2,
    )
    for point, coupling in zip(points, LocalSearch(utility).couple(0, points), strict=True):
        assert coupling.marginals == pytest.approx(point, abs=1e-12)
        assert coupling.value(utility, 0) > utility.extension(0, point)


@pytest.mark.parametrize(("n", "quorum"), [(25, 20), (25, 13), (200, 150)])
def test_a_quorum_of_identical_judges_has_a_closed_form(n, quorum):
    """Each may be told to convict 3/7 of the innocent, and it takes `quorum` of them at once."""
    solution = solve(judges(n, Anonymous(np.arange(n + 1) >= quorum)))
    assert solution.exact
    assert solution.value == pytest.approx(0.3 + 0.7 * min(1, 3 / 7 * n / quorum))


def test_the_quorum_program_agrees_with_column_generation():
    game = crowd("majority", 20, 0)
    compact = solve(game)
    assert 0 < compact.value < 1
    assert compact.value == pytest.approx(solve(game, method="column_generation").value, abs=1e-7)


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


def test_groups_of_copies_are_exact():
    assert solve(judges(30, AllOf([(["judge"], 1)]))).value == pytest.approx(0.6)
    reached = solve(judges(30, AnyOf([(["judge"], 1)])))
    assert (reached.exact, reached.value) == (True, pytest.approx(1))


def test_all_of_with_many_independent_receivers_is_exact():
    assert solve(many_game("all_of", 60, 0, profiles=None)[0]).exact


@pytest.mark.parametrize("kind", ["majority", "any_of"])
def test_sampled_profiles_give_a_labelled_estimate_and_a_valid_bound(kind):
    game, _ = many_game(kind, 7, 1, profiles=None)
    truth, rough = solve(game), solve(game, settings=Settings(profiles=8, samples=500))
    played = audit(game, rough.menu)
    assert (truth.exact, rough.exact, played.ci95) == (True, False, None)
    assert rough.to_dict()["estimate"]
    assert abs(rough.value - played.sender_utility) < rough.ci95[1] - rough.ci95[0]
    assert played.sender_utility - 1e-9 <= truth.value <= rough.upper_bound + 1e-9


@pytest.mark.parametrize("kind", ["any_of", "concave", "submodular"])
@pytest.mark.parametrize("seed", range(3))
def test_continuous_greedy_keeps_its_guarantee(kind, seed):
    game, utility = many_game(kind, 5, seed)
    floor = sum(p * utility((0,) * 5, s) for s, p in enumerate(game.prior))
    best, found = reference.joint_menu(game, utility), solve(game, method="continuous_greedy")
    assert (1 - 1 / np.e) * (best - floor) <= found.value - floor <= best - floor + 1e-9
    assert found.upper_bound >= best - 1e-7


def test_continuous_greedy_works_from_a_value_oracle():
    game = judges(16, SetFunction(lambda acting, state: len(acting) ** 0.5, "submodular"))
    best = solve(judges(16, Anonymous(np.sqrt(np.arange(17))))).value
    found = solve(
        game, method="continuous_greedy", settings=Settings(slots=4, steps=5, gradient_samples=4)
    )
    assert (1 - 1 / np.e) * best <= found.value <= best + 1e-9 <= found.upper_bound + 2e-9


def test_submodular_is_exact_at_12_and_within_5_percent_at_100():
    assert solve(many_game("submodular", 12, 0)[0]).exact
    large = solve(crowd("any_of", 100))
    assert large.value >= 0.95 * large.upper_bound


def test_a_supermodular_function_is_solved_without_listing_subsets():
    calls = []

    def squared(acting, state):
        calls.append(acting)
        return len(acting) ** 2

    solution = solve(judges(40, SetFunction(squared, "supermodular")))
    assert (solution.exact, solution.value) == (True, pytest.approx(0.6 * 40**2))
    assert len(calls) < 40**3


@pytest.mark.parametrize("kind", ["all_of", "any_of", "supermodular"])
def test_large_oracles_agree_with_listing(kind, monkeypatch):
    utility, weights = (
        many_game(kind, 9, 0)[0].sender_utility,
        -2 * np.random.default_rng(0).random((5, 9)),
    )
    listed = oracles.SetOracle(utility, 0)(weights)[1]
    monkeypatch.setattr(oracles, "ENUMERABLE", 0)
    sets, bounds = oracles.SetOracle(utility, 0)(weights)
    assert utility.values(0, sets) + (sets * weights).sum(axis=1) == pytest.approx(listed)
    assert bounds == pytest.approx(listed)


def test_a_users_oracle_makes_any_utility_exact_and_is_checked():
    def wins(acting, state):
        return len(acting) >= 12

    def oracle(weights, state):
        cheapest = np.argsort(-weights)[:12]
        return cheapest if 1 + weights[cheapest].sum() > 0 else []

    solution = solve(judges(16, SetFunction(wins, oracle=oracle)))
    assert (solution.exact, solution.value) == (True, pytest.approx(0.3 + 0.7 * 3 / 7 * 16 / 12))
    unaided = solve(judges(16, SetFunction(wins)))
    assert unaided.value - 1e-9 <= solution.value < unaided.upper_bound
    with pytest.raises(InputError, match="it must maximize"):
        solve(judges(16, SetFunction(wins, oracle=lambda weights, state: [])))


def test_column_generation_past_its_budget_shows_its_gap():
    game = many_game("majority", 9, 4)[0]
    truth, rough = (
        solve(game),
        solve(game, method="column_generation", settings=Settings(iterations=2)),
    )
    assert not rough.exact
    assert rough.value - 1e-9 <= truth.value <= rough.upper_bound + 1e-9


@pytest.mark.parametrize("count", [4, 30])
@pytest.mark.parametrize(
    ("utility", "message"),
    [
        (SetFunction(lambda acting, state: len(acting) ** 2, "submodular"), "not submodular"),
        (SetFunction(lambda acting, state: len(acting) ** 0.5, "supermodular"), "not supermodular"),
        (
            SetFunction(lambda acting, state: len(acting - {1}) - (1 in acting)),
            r"not monotone.*f\(\{",
        ),
        (SetFunction(lambda acting, state: np.nan), "finite"),
        (AllOf([([0, 1], -1)]), r"f\(\{judge 2\}\) = 0 but f\(\{judge 1, judge 2\}\) = -1"),
        (AnyOf([(["jugde 1"], 1)]), "did you mean 'judge 1'"),
        (Anonymous([0, 1]), "one for each number"),
    ],
)
def test_bad_utilities_are_refused(count, utility, message):
    with pytest.raises(InputError, match=message):
        judges(count, utility)


def test_a_margin_for_many_receivers():
    solution = robust_menu(judges(3, AllOf([(["judge"], 1)])), 0.01)
    assert solution.value == pytest.approx(0.6 / 1.01)
    with pytest.raises(InputError, match="receiver 'judge 1'"):
        robust_menu(judges(3, AllOf([(["judge"], 1)])), 2)


def test_a_rare_state_with_huge_payoffs_among_many_receivers():
    flood = load("rare-flood").game
    copies = ReceiverTypes(flood.receiver_payoffs, count=3)
    benchmarks = Benchmarks(MultiGame(flood.prior, [copies], Anonymous([0, 1, 2, 3])))
    tripled = {name: 3 * value for name, value in EXPECTED["rare-flood.toml"].items()}
    assert {name: found.value for name, found in benchmarks.items()} == pytest.approx(tripled)

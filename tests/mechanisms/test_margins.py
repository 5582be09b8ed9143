"""`no_reporting` and `public` with a margin, against a plain LP over every action profile."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from economies import MANY_RECEIVERS, ONE_RECEIVER, crowd_game, lone_game
from games import KINDS, acting, many_game
from reference import Program
from scipy.optimize import linprog

from benchmarks import families
from mechanisms import (
    Anonymous,
    Benchmarks,
    Game,
    InputError,
    Menu,
    MultiGame,
    ReceiverTypes,
    Settings,
    SolverError,
    audit,
    solve,
)
from mechanisms.basics.errors import MarginError
from mechanisms.model.results.design import Design
from scenarios import load

SMALL = Settings(nodes=0, searches=1, candidates=20_000)
FOR_ONE = "vertices", "profile_lp", "column_generation", "rational_columns"


def best_mixture(values, rows):
    """Each state mixes columns worth `[column, state]`, with `[row, column, state]` . x >= 0."""
    columns, states = values.shape
    rows = np.reshape(rows, (-1, values.size))
    rows = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
    found = linprog(
        -values.ravel(),
        A_ub=-rows,
        b_ub=np.zeros(len(rows)),
        A_eq=np.tile(np.eye(states), columns),
        b_eq=np.ones(states),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    return -found.fun if found.status == 0 else None


def rational_mixture(values, rows):
    """The same in fractions, since SciPy overlooks thin tails."""
    lp = Program()
    for state, own in enumerate(values.T):
        lp.add("eq", [((column, state), 1) for column in range(len(own))], 1)
    for key, value in np.ndenumerate(values):
        lp.earn(key, value)
    for row in rows:
        lp.add("ub", [(key, -value) for key, value in np.ndenumerate(row) if value])
    try:
        return lp.solve(exact=True)
    except AssertionError:  # it has no solution
        return None


def margin_rows(view, told, margin):
    """For `[column, type]` actions: a row for each distinct profile, type and rival action.

    A signal may come in a state that a type rules out only if it also comes in another.
    """
    types, states, actions = view.payoffs.shape
    beliefs = np.broadcast_to(view.beliefs, (types, states))
    for profile, kind, rival in product(np.unique(told, axis=0), range(types), range(actions)):
        if rival != profile[kind]:
            lead = view.payoffs[kind, :, profile[kind]] - view.payoffs[kind, :, rival]
            row = np.where(
                beliefs[kind] > 0, beliefs[kind] * (lead - margin), -1e-8 * (view.prior > 0)
            )
            yield np.outer((told == profile).all(axis=1), row)


def brute_force_one(game, margin, mixture=best_mixture):
    (view,) = game.viewpoints
    types, _, actions = view.payoffs.shape
    told = np.array(list(product(range(actions), repeat=types)))
    chances = game.type_probabilities[:, None] * view.state_chances
    paid = chances[..., None] * view.sender_payoffs
    values = paid[np.arange(types), :, told].sum(axis=1)
    return mixture(values, list(margin_rows(view, told, margin)))


def brute_force_many(game, plain, margin, benchmark, mixture=best_mixture):
    count, types = game.type_chances.shape
    told = np.array(list(product((0, 1), repeat=count * types))).reshape(-1, count, types)
    if game.profiles is None:
        profiles = np.array(list(product(range(types), repeat=count)))
        weights = game.type_chances[np.arange(count), profiles].prod(axis=1)
    else:
        profiles, weights = game.profiles.types, game.profiles.weights
    acts = told[:, np.arange(count), profiles].tolist()
    paid = [[[plain(own, s) for own in cases] for s in range(len(game.prior))] for cases in acts]
    views, seen = game.viewpoints, told.swapaxes(0, 1)
    if benchmark == "public":
        views = [replace(views[0], payoffs=np.vstack([view.payoffs for view in views]))]
        seen = [told.reshape(len(told), -1)]
    rows = [r for pair in zip(views, seen, strict=True) for r in margin_rows(*pair, margin)]
    return mixture(np.array(paid) @ weights * game.prior, rows)


def least_lead(game, menu):
    """Of any type's best action over its second best, on any signal that is not negligible."""
    leads = []
    for view, own in zip(game.viewpoints, menu.marginals, strict=True):
        for kind, payoffs in enumerate(view.payoffs):
            belief = view.beliefs[kind % len(view.beliefs)]
            chances = view.state_chances[kind % len(view.state_chances)]
            for signal in own.schemes[kind % len(own.schemes)].T:
                if signal @ chances > 1e-8:
                    assert signal @ belief > 0
                    shortfalls = payoffs - payoffs.max(axis=1, keepdims=True)
                    second, best = np.sort(signal * belief @ shortfalls)[-2:]
                    leads.append((best - second) / (signal @ belief))
    return min(leads)


def unadvised(game, benchmark, margin, method=None):
    return Benchmarks.designed(game, Design(margin=margin), method)[benchmark]


def check(game, benchmark, margin, optimum, *, exact=True, **options):
    if optimum is None:
        with pytest.raises(MarginError if exact else (MarginError, SolverError)):
            unadvised(game, benchmark, margin, options.get("method"))
        return
    found = solve(game, benchmark, margin=margin, **options)
    slack = 1e-6 * max(1, abs(optimum))
    assert least_lead(game, found.menu) >= margin * (1 - 1e-4)
    assert found.value - slack <= optimum <= found.upper_bound + slack
    assert found.exact or not exact


def small_game(seed):
    """In turn: plain, with beliefs, with correlated types, and with a sender who minds the type."""
    rng = np.random.default_rng(seed)
    game = Game.random(3, 3, 3, seed)
    table = rng.dirichlet(np.ones(3), 3)
    prior, sender, payoffs = game.prior, game.sender_payoff, game.receiver_payoffs
    return [
        game,
        Game(prior, sender, payoffs, [0.7, 0.3, 0], beliefs=np.vstack([table[:2], [0.5, 0, 0.5]])),
        Game(prior, sender, payoffs, table.T),
        Game(prior, rng.random((3, 3, 3)), payoffs),
    ][seed % 4]


@pytest.mark.parametrize("margin", [1e-6, 1e-3, 0.2, 1])
def test_the_prosecutor_convicts_at_a_posterior_of_half_of_one_plus_the_margin(prosecutor, margin):
    found = solve(prosecutor, "no_reporting", margin=margin)
    assert found.exact
    assert found.value == pytest.approx(0.6 / (1 + margin), abs=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_each_method_for_one_receiver_agrees_with_brute_force(seed):
    game = small_game(seed)
    for margin in (1e-6, 0.03, 0.15):
        optimum = brute_force_one(game, margin)
        for method in FOR_ONE:
            check(game, "no_reporting", margin, optimum, method=method)


@pytest.mark.parametrize("seed", range(3))
def test_nested_thresholds_need_few_profiles(seed):
    game = families.random_thresholds(5, 30, seed)
    optimum = brute_force_one(game, 0.01)
    check(game, "public", 0.01, optimum, settings=Settings(candidates=300))


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_each_method_for_many_receivers_agrees_with_brute_force(seed, kind):
    game, plain = many_game(kind, 3, seed, types=2, profiles=3 if seed % 2 else None)
    for margin in (1e-6, 0.1):
        optimum = brute_force_many(game, plain, margin, "no_reporting")
        check(game, "no_reporting", margin, optimum)
        check(game, "no_reporting", margin, optimum, exact=False, method="relaxation")
        optimum = brute_force_many(game, plain, margin, "public")
        check(game, "public", margin, optimum)
        check(game, "public", margin, optimum, method="profile_lp")
        check(game, "public", margin, optimum, exact=False, method="relaxation")


@pytest.mark.parametrize(("family", "seed"), list(product(ONE_RECEIVER, range(3))))
def test_thin_tails_and_dollars_for_one_receiver(family, seed):
    game = lone_game(family, seed)
    check(game, "no_reporting", 1e-3, brute_force_one(game, 1e-3, rational_mixture))


@pytest.mark.parametrize(("family", "seed"), list(product(MANY_RECEIVERS, range(3))))
def test_thin_tails_and_dollars_for_many_receivers(family, seed):
    game, plain = crowd_game(family, seed)
    for benchmark in ("no_reporting", "public"):
        optimum = brute_force_many(game, plain, 1e-3, benchmark, rational_mixture)
        check(game, benchmark, 1e-3, optimum)


def test_known_types_gives_each_type_its_own_best_scheme():
    game = small_game(0)
    alone = [Game(game.prior, game.sender_payoff, own[None]) for own in game.receiver_payoffs]
    optimum = game.type_probabilities @ [brute_force_one(own, 0.02) for own in alone]
    check(game, "known_types", 0.02, optimum)
    crowd, plain = many_game("majority", 3, 1, types=1, profiles=None)
    for benchmark in ("known_types", "no_reporting"):
        check(crowd, benchmark, 0.05, brute_force_many(crowd, plain, 0.05, "no_reporting"))


def test_a_lone_receiver_with_many_types_is_solved_as_one():
    payoffs = acting(np.random.default_rng(0).normal(-0.3, 1, (9, 3)))
    game = MultiGame([0.3, 0.3, 0.4], [ReceiverTypes(payoffs)], Anonymous([0, 1]))
    alone = Game(game.prior, [[0, 1]] * 3, payoffs)
    check(game, "no_reporting", 0.02, solve(alone, "no_reporting", margin=0.02).value)


def test_an_electorate_keeps_its_value_under_a_tiny_margin_and_is_repaired_for_a_large_one():
    game, settings = families.voters(31, listed=True), replace(SMALL, searches=0)
    plain = solve(game, "no_reporting", settings=settings)
    for margin, share in ((1e-6, 0.999), (0.02, 0.7)):
        found = solve(game, "no_reporting", margin=margin, settings=settings)
        assert least_lead(game, found.menu) >= margin * (1 - 1e-4)
        assert found.value >= share * plain.value


@pytest.mark.parametrize("name", ["laptops", "committee"])
@pytest.mark.parametrize("benchmark", ["no_reporting", "public", "known_types"])
def test_a_refusal_names_a_margin_that_can_just_be_met(name, benchmark):
    game = load(name).game
    with pytest.raises(InputError, match="margin: 50 cannot be met") as refusal:
        solve(game, benchmark, margin=50)
    with pytest.raises(InputError, match="cannot be met") as brief:
        unadvised(game, benchmark, 50)
    assert "at most" not in str(brief.value)
    most = min(float(own.split()[0].strip(";")) for own in str(refusal.value).split("most ")[1:])
    assert solve(game, benchmark, margin=most).exact
    with pytest.raises(InputError, match="cannot be met"):
        unadvised(game, benchmark, most * 1.002)


def test_a_type_that_is_always_indifferent_has_no_margin():
    game = Game([0.5, 0.5], [[0, 1]] * 2, acting([[-1, 1], [0, 0]]))
    with pytest.raises(InputError, match="nor can any above"):
        solve(game, "no_reporting", margin=0.1)


def test_a_budget_that_finds_nothing_is_named_and_proves_nothing():
    with pytest.raises(SolverError, match=r"may be none.*solver\.nodes"):
        solve(Game.random(8, 5, 5), "no_reporting", margin=0.1, settings=SMALL)


def test_a_type_that_does_not_act_needs_the_margin_too():
    game = Game([0.5, 0.5], [[0, 1]] * 2, acting([[-0.05, 1]]))
    assert Design(margin=0.05).flaw(game, Menu(np.eye(2))) is None
    assert Design(margin=0.06).flaw(game, Menu(np.eye(2))) == "disobeying"


@pytest.mark.parametrize("benchmark", ["known_types", "menu", "no_reporting"])
def test_a_signal_that_a_type_thinks_impossible_has_no_margin(benchmark):
    """It is sure of the first of two states. A dominated action cannot be sold in the second."""
    sure = Game([0.5, 0.5], [[0, 1]] * 2, [[[1, 0], [1, 0]]], beliefs=[[1, 0]])
    assert solve(sure, benchmark).value == pytest.approx(0.5)
    found = solve(sure, benchmark, margin=0.5)
    assert (found.exact, found.value) == (True, 0)
    # A judge who rules out the third state can be told "guilty" there, and believes it.
    trial = Game([0.4, 0.2, 0.4], [[0, 1]] * 3, acting([[-1, 1, -1]]), beliefs=[[0.7, 0.3, 0]])
    found = solve(trial, benchmark, margin=0.2)
    assert (found.exact, found.value) == (True, pytest.approx(0.6 + 0.4 * 2 / 7))
    assert least_lead(trial, found.menu) == pytest.approx(0.2)


@pytest.mark.parametrize("benchmark", ["known_types", "menu", "no_reporting", "public"])
def test_a_margin_holds_under_every_prior_of_a_ball(prosecutor, benchmark):
    """At a prior of 0.25, a posterior of 0.6 convicts 2/9 of the innocent."""
    judge = ReceiverTypes(prosecutor.receiver_payoffs)
    for game in prosecutor, MultiGame(prosecutor.prior, [judge], Anonymous([0, 1])):
        found = solve(game, benchmark, margin=0.2, prior_radius=0.1)
        assert (found.exact, found.value) == (True, pytest.approx(0.3 + 0.7 * 2 / 9))


@pytest.mark.parametrize("seed", [0, 4, 8])
def test_a_margin_and_priors_agree_with_brute_force(seed):
    game, priors = small_game(seed), np.array([[0.3, 0.3, 0.4], [0.35, 0.25, 0.4]])
    told = np.array(list(product(range(3), repeat=3)))
    paid = game.type_probabilities[:, None, None] * game.prior[:, None] * game.sender_payoff
    believers = [replace(game, beliefs=np.tile(prior, (3, 1))) for prior in priors]
    rows = [row for each in believers for row in margin_rows(each.viewpoints[0], told, 0.01)]
    optimum = best_mixture(paid[np.arange(3), :, told].sum(axis=1), rows)
    for method in FOR_ONE:
        found = solve(game, "no_reporting", margin=0.01, priors=priors, method=method)
        assert (found.exact, found.value) == (True, pytest.approx(optimum))
    menu = solve(game, margin=0.01, priors=priors).menu
    for each in believers:
        assert least_lead(each, menu) >= 0.01 * (1 - 1e-4)
        assert audit(each, menu).passed


@pytest.mark.parametrize("benchmark", ["menu", "no_reporting"])
def test_a_margin_under_a_time_limit_gives_a_bounded_answer(benchmark):
    game = families.uniform(300, 8, 6)
    found = solve(game, benchmark, margin=1e-6, settings=Settings(seconds=0))
    assert found.value < found.upper_bound and "seconds" in found.limited_by
    assert least_lead(game, found.menu) >= 1e-6 * (1 - 1e-4)
    assert audit(game, found.menu).passed


def test_cutting_planes_do_not_keep_a_start_whose_lies_are_free():
    gains = np.array([[1.0, -3, 0], [-2, 2, -3]])
    voter = ReceiverTypes(np.stack([0 * gains, gains], axis=2), [0.56, 0.44])
    game = MultiGame(np.full(3, 1 / 3), [voter], Anonymous([0, 1]))
    found = solve(game, margin=0.5, method="marginal_cuts")
    told, weighted = found.menu.marginals[0].schemes, gains / 3
    for kind in 0, 1:
        lying = (weighted[kind] @ told[1 - kind]).clip(min=0).sum()
        assert weighted[kind] @ told[kind, :, 1] - lying >= 1 / 6 - 1e-7
    assert found.value == pytest.approx(solve(game, margin=0.5, method="count_lp").value)


@pytest.mark.parametrize("benchmark", ["menu", "no_reporting"])
def test_a_type_that_rules_out_a_state_can_have_all_of_its_lead_as_a_margin(benchmark):
    judge = [[[1, 0], [0, 1], [0, 1]]]
    game = Game([0.5, 0.3, 0.2], [[0, 1]] * 3, judge, beliefs=[[0.6, 0.4, 0]])
    assert solve(game, benchmark, margin=1).value == pytest.approx(0.5, abs=1e-7)


def test_one_prior_bounds_a_ball_for_types_that_are_signals():
    rng = np.random.default_rng(0)
    by_state = rng.dirichlet(np.ones(3), 4).T
    game = Game(np.full(4, 0.25), rng.random((4, 3)), rng.random((3, 4, 3)), by_state)
    rough = solve(game, "no_reporting", prior_radius=0.1, method="relaxation")
    best = solve(game, "no_reporting", prior_radius=0.1)
    assert best.exact
    assert rough.value - 1e-9 <= best.value <= rough.upper_bound + 1e-9


def test_rational_arithmetic_takes_programs_with_no_rows_or_no_signals():
    def voters(gains):
        receivers = ReceiverTypes([[[0, gain] for gain in gains]], count=2)
        return MultiGame([0.5, 0.5], [receivers], Anonymous(quorum=1))

    eager = solve(voters([1, 2]), "no_reporting", margin=0.1, method="rational_signals")
    assert eager.value == pytest.approx(1)
    with pytest.raises(InputError, match="cannot be met"):
        solve(voters([-1, 1]), "public", margin=2, method="rational_sets")

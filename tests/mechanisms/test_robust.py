"""Designs for several priors and for the worst population, against brute force."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import robust_reference as brute
from economies import lone_game
from games import KINDS, acting, judges, many_game, whole_number_game

from benchmarks import families
from mechanisms import (
    Anonymous,
    Benchmarks,
    Game,
    InputError,
    MultiGame,
    ReceiverTypes,
    Settings,
    audit,
    estimate_prior,
    solve,
)
from mechanisms.model.receivers.priors import PriorBall
from mechanisms.model.receivers.regions import Regions
from mechanisms.model.receivers.worst_lies import stakes, worst_lies
from scenarios import load

ORDER = "known_types", "menu", "no_reporting"


def doubts(game, seed):
    """Arguments for `solve`, and the same for the brute force."""
    rng, states, mode = np.random.default_rng(seed), len(game.prior), seed % 5
    given, plain = {}, {}
    if mode in (0, 3):
        given["prior_radius"] = rng.choice([0.002, 0.05, 0.3, 1.0])
        plain["priors"] = brute.ball_corners(game.prior, given["prior_radius"])
    if mode in (1, 4):
        priors = 0.8 * game.prior + 0.2 * rng.dirichlet(np.ones(states), 2)
        given["priors"] = plain["priors"] = priors
    if mode >= 2:
        listed = game.many and game.profiles is not None
        count = len(game.profiles.weights) if listed else game.type_counts[0]
        spread = np.eye(count) if seed % 2 else rng.dirichlet(np.ones(count), 3)
        given["distributions"] = plain["distributions"] = spread
    return given, plain


def test_the_prosecutor_guards_against_the_least_guilty_prior():
    """At a prior of 0.25 the judge convicts on 1/3 of the innocent: 0.3 + 0.7 / 3."""
    game = load("prosecutor").game
    for name in ORDER:
        assert solve(game, name, prior_radius=0.1).value == pytest.approx(8 / 15)
    assert solve(game, priors=[[0.75, 0.25], [0.5, 0.5]]).value == pytest.approx(8 / 15)
    assert solve(game, priors=[[0.6, 0.4]]).value == pytest.approx(0.3 + 0.7 * 2 / 3)
    assert solve(game, prior_radius=0).value == pytest.approx(0.6)
    assert solve(game, prior_radius=5).value == pytest.approx(0.3)


def test_the_worst_of_two_thresholds_is_the_higher():
    game = Game([0.7, 0.3], [[0, 1], [0, 1]], acting(np.array([[-1, 1], [-3, 1]])))
    for name in ORDER:
        assert solve(game, name, distributions=np.eye(2)).value == pytest.approx(0.3 / 0.75)


@pytest.mark.parametrize("seed", range(20))
def test_one_receiver_matches_brute_force(seed):
    game = [Game.random(3, 3, 3, seed), whole_number_game(seed), Game.random(2, 4, 3, seed)][
        seed % 3
    ]
    given, plain = doubts(game, seed)
    benchmarks = Benchmarks(game, **given)
    for name in ORDER:
        assert benchmarks[name].exact
        assert benchmarks[name].value == pytest.approx(brute.optimum(game, name, **plain), abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_many_receivers_match_brute_force(seed):
    options = {"profiles": [3, None][seed % 2], "copies": 1 + (seed % 4 == 3), "whole": seed < 5}
    game, f = many_game(KINDS[seed // 2], 2, seed, **options)
    given, plain = doubts(game, seed)
    for name in (*ORDER, "public"):
        found = solve(game, name, **given)
        assert found.exact
        assert found.value == pytest.approx(brute.optimum(game, name, f=f, **plain), abs=1e-7)


@pytest.mark.parametrize("name", ["triage", "informed"])
@pytest.mark.parametrize("seed", [0, 3, 4])
def test_types_that_know_or_matter(name, seed):
    game = load(name).game
    given, plain = doubts(game, seed)
    for benchmark in ORDER:
        expected = brute.optimum(game, benchmark, **plain)
        assert solve(game, benchmark, **given).value == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("seed", "radius"), [(30, 0.002), (42, 1.0)])
def test_a_type_with_next_to_nothing_at_stake_still_obeys(seed, radius):
    game = lone_game("likelihoods", seed, 4)
    corners = PriorBall(game.prior, radius).corners
    found = solve(game, prior_radius=radius)
    assert found.exact
    assert found.value == pytest.approx(float(brute.optimum(game, "menu", corners, exact=True)))


@pytest.mark.parametrize("radius", [0.01, 0.3, 0.9, 2.0])
def test_the_corners_of_a_ball_near_the_simplexs_edge(radius):
    prior = np.array([0.0, 0.02, 0.1, 0.88])
    ball, expected = PriorBall(prior, radius), brute.ball_corners(prior, radius)
    gains = np.random.default_rng(0).normal(size=(200, 4))
    most = (gains @ expected.T).max(axis=1)
    assert (ball.worst(gains) * gains).sum(axis=1) == pytest.approx(most)
    assert (gains @ ball.corners.T).max(axis=1) == pytest.approx(most)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_over_plans_finds_the_lie_that_the_corners_do(seed):
    game = Game.random(3, 4, 4, seed)
    schemes = solve(game, "known_types").menu.schemes
    listed, unlisted = PriorBall(game.prior, 0.4), PriorBall(game.prior, 0.4)
    unlisted.corners = None
    views = [Regions.under(ball, game.viewpoints[0], game.prior) for ball in (listed, unlisted)]
    for kind, (first, second) in enumerate(
        zip(*(worst_lies(v, schemes) for v in views), strict=True)
    ):
        losses = views[0].view.losses[kind]
        for report in set(range(3)) - {kind}:
            honest = views[0].corners @ (schemes[kind] * losses).sum(axis=1)
            lying = np.einsum("cs,sa,sb->cab", views[0].corners, schemes[report], losses)
            gains = honest - lying.min(axis=2).sum(axis=1)
            found = second.gains[report] * stakes(losses, second.tilts[report])
            assert max(found, 0) == pytest.approx(max(gains.max(), 0), abs=1e-9)
            assert (first.gains[report] > 1e-9) == (gains.max() > 1e-9)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "method", ["vertices", "profile_lp", "column_generation", "rational_columns"]
)
def test_each_method_for_one_scheme_takes_priors(method, seed):
    game = [Game.random(3, 3, 3, seed), whole_number_game(seed)][seed % 2]
    given, plain = doubts(game, 5 * seed + seed // 3)
    found = solve(game, "no_reporting", method=method, **given)
    assert (found.method, found.exact) == (method, True)
    assert found.value == pytest.approx(brute.optimum(game, "no_reporting", **plain), abs=1e-7)


@pytest.mark.parametrize(
    ("shape", "optimum"), [((20, 5, 4), 0.625657), ((15, 6, 5), 0.635758), ((10, 10, 3), 0.693285)]
)
def test_one_scheme_is_exact_under_a_ball_in_games_too_large_to_list(shape, optimum):
    game = families.uniform(*shape)
    found = solve(game, "no_reporting", prior_radius=0.02)
    assert (found.exact, found.value) == (True, pytest.approx(optimum, abs=1e-6))
    assert audit(game, found.menu).fragility.radius >= 0.02 - 1e-6


@pytest.mark.parametrize("family", ["prior", "likelihoods", "dollars"])
def test_thin_tails_and_dollars_under_listed_priors(family):
    for seed in (4, 12):
        game = lone_game(family, seed)
        priors = 0.9 * game.prior + 0.1 * np.eye(len(game.prior))[:2]
        for name in ORDER[1:]:
            found = solve(game, name, priors=priors)
            optimum = float(brute.optimum(game, name, priors, exact=True))
            assert found.exact
            assert found.upper_bound >= optimum - 1e-6 * abs(optimum)


def test_a_ball_with_too_many_corners_to_list():
    """Whatever prior is drawn near it, the strategies do what they promise."""
    grid = np.linspace(-4, 4, 40)
    prior = np.exp(-(grid**2) / 2) / np.exp(-(grid**2) / 2).sum()
    payoffs = acting(grid - np.array([[0.3], [1.0]]))
    ball = PriorBall(prior, 0.05)
    assert ball.corners is None
    held = ball.worst(np.random.default_rng(0).normal(size=(20, 40)) - grid)
    alone = Game(prior, np.tile([0, 1], (40, 1)), payoffs)
    crowd = MultiGame(prior, [ReceiverTypes(payoffs)], Anonymous([0, 1]))
    menu, scheme = (solve(alone, name, prior_radius=0.05) for name in ORDER[1:])
    assert menu.exact
    assert scheme.exact
    assert solve(crowd, prior_radius=0.05).value == pytest.approx(menu.value)
    boxed = solve(crowd, "no_reporting", prior_radius=0.05)
    assert boxed.value <= scheme.value + 1e-9 <= boxed.upper_bound + 2e-9
    for own in held:
        believers = replace(alone, beliefs=np.tile(own, (2, 1)))
        assert audit(believers, menu.menu).passed
        assert audit(believers, scheme.menu).sender_utility == pytest.approx(scheme.value)


@pytest.mark.parametrize("seed", range(3))
def test_a_search_is_robust_and_under_a_true_bound(seed):
    settings = Settings(searches=3, nodes=3)
    game = Game.random(4, 3, 3, seed)
    crowd, _ = many_game("majority", 3, seed)
    for own, name, method in [
        (game, "no_reporting", "relaxation"),
        (crowd, "no_reporting", "relaxation"),
    ]:
        best = solve(own, name, prior_radius=0.05).value
        found = solve(own, name, prior_radius=0.05, method=method, settings=settings)
        assert best - 0.05 <= found.value <= best + 1e-7 <= found.upper_bound + 2e-7
        assert audit(own, found.menu).fragility.radius >= 0.05 - 1e-6


def test_many_independent_voters_get_a_bound_from_the_worst_distribution():
    payoffs = acting(np.array([[-2, 1, -2], [-2, -2, 1]]))
    voters = ReceiverTypes(payoffs, count=5)
    game = MultiGame([0.6, 0.2, 0.2], [voters], Anonymous(np.arange(6) > 2))
    spread = [[0.8, 0.2], [0.2, 0.8]]
    for name in ORDER:
        best = solve(game, name, distributions=spread)
        found = solve(game, name, distributions=spread, settings=Settings(profiles=3))
        assert best.exact
        assert found.value <= best.value + 1e-7 <= found.upper_bound + 2e-7
        earned = [audit(game.with_probabilities(own), best.menu).sender_utility for own in spread]
        assert name == "known_types" or min(earned) == pytest.approx(best.value)


def test_a_state_that_was_never_seen_is_covered():
    game = Game([0.7, 0.3, 0], [[0, 1]] * 3, acting(np.array([[-1, 1, -50]])))
    crowd = MultiGame(game.prior, [ReceiverTypes(game.receiver_payoffs)], Anonymous([0, 1]))
    for own in game, crowd:
        for name in ORDER:
            assert solve(own, name, prior_radius=0.1).value == pytest.approx(
                brute.optimum(game, name, brute.ball_corners(game.prior, 0.1))
            )


def test_labelled_priors_are_matched_by_name():
    game = load("prosecutor").game
    table = pd.DataFrame([[0.25, 0.75]], columns=game.states[::-1])
    for priors in table, table.to_dict("records"):
        assert solve(game, priors=priors).value == pytest.approx(8 / 15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"priors": [0.5, 0.5]}, "priors: give a list with at least one prior"),
        ({"priors": []}, "priors: give a list"),
        ({"priors": [[0.5, 0.4]]}, r"priors\[0\]: the probabilities sum to 0.9"),
        ({"priors": [[0.5, 0.5]], "prior_radius": 0.1}, "either a list of priors or"),
        ({"prior_radius": -1}, "prior_radius: is -1"),
        ({"distributions": [[0.5, 0.5]]}, r"distributions\[0\]: has shape 2; give 1 types"),
        ({"margin": 0.1, "rationality": 3}, "margin: cannot be combined with rationality"),
        ({"distributions": [[1]], "rationality": 3}, "cannot be combined with rationality"),
        ({"prior_radius": 0.1, "method": "full_lp"}, "not for one receiver, robust to priors"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(load("prosecutor").game, **arguments)


def test_own_beliefs_leave_no_prior_in_doubt():
    game = load("believers").game
    with pytest.raises(InputError, match="prior_radius: this game's types have beliefs"):
        solve(game, prior_radius=0.1)
    assert audit(game, solve(game).menu).fragility is None


def test_fragility_of_the_prosecutors_menus():
    game = load("prosecutor").game
    sharp = audit(game, solve(game).menu).fragility
    assert (sharp.radius, sharp.sender_utility, sharp.change) == (0, 0, "disobeys")
    # Convicting a quarter of the innocent is obeyed down to a prior of 0.2.
    blunt = audit(game, [[[0.75, 0.25], [0, 1]]]).fragility
    assert blunt.radius == pytest.approx(0.2)
    assert list(blunt.prior.values()) == pytest.approx([0.8, 0.2], abs=1e-4)
    assert audit(game, np.eye(2)).fragility.radius == 2
    assert audit(game, [[[0, 1], [0, 1]]]).fragility.radius == 0
    crowd = judges(3, Anonymous([0, 0, 1, 1]))
    assert audit(crowd, [[[0.25, 1]]] * 3).fragility.radius == pytest.approx(0.2)


@pytest.mark.parametrize("radius", [0.002, 0.04])
def test_a_robust_menu_breaks_at_its_radius(laptops, radius):
    menu = solve(laptops, prior_radius=radius).menu
    found = audit(laptops, menu).fragility
    assert found.radius == pytest.approx(radius, rel=1e-4)
    believers = replace(laptops, beliefs=np.tile(list(found.prior.values()), (3, 1)))
    assert not audit(believers, menu).passed
    assert audit(believers, menu).sender_utility == pytest.approx(found.sender_utility)


def test_the_estimated_radius_holds_the_true_prior():
    prior, rng = np.array([0.5, 0.3, 0.2]), np.random.default_rng(0)
    found = [estimate_prior(counts, confidence=0.8) for counts in rng.multinomial(200, prior, 500)]
    covered = np.mean([np.abs(own.prior - prior).sum() <= own.radius for own in found])
    assert 0.8 <= covered < 1
    assert estimate_prior([700, 300]).radius == pytest.approx(np.sqrt(2 * np.log(40) / 1000))


@pytest.mark.filterwarnings("ignore:.*they leave out")
def test_a_prior_from_a_column_or_from_labelled_counts():
    column, states = pd.Series(["b", "a", "b", "b"]), ["a", "b", "c"]
    assert estimate_prior(observed=column, states=states).prior.tolist() == [0.25, 0.75, 0]
    assert estimate_prior(column.value_counts(), states=states).prior.tolist() == [0.25, 0.75, 0]
    assert estimate_prior(column.value_counts()).prior == {"a": 0.25, "b": 0.75}
    for arguments, message in [
        ({"counts": column}, "as `observed`"),
        ({"counts": [0.3, 0.7]}, "whole numbers"),
        ({"observed": column}, "states: give all their names"),
        ({"observed": ["d"], "states": states}, "'d'"),
        ({"counts": [1, 2], "confidence": 95}, "confidence: is 95"),
    ]:
        with pytest.raises(InputError, match=message):
            estimate_prior(**arguments)


def test_another_prior_keeps_the_types_chances_in_each_state():
    payoffs, hints = [[[0, -1], [0, 1]]] * 2, [[0.75, 0.25], [0.25, 0.75]]
    game, rebuilt = (Game(p, [[0, 1]] * 2, payoffs, hints) for p in ([0.8, 0.2], [0.1, 0.9]))
    moved = game.with_prior([0.1, 0.9])
    assert moved.prior == pytest.approx([0.1, 0.9])
    assert moved.state_chances == pytest.approx(rebuilt.state_chances)
    assert solve(moved, prior_radius=0.05).value == pytest.approx(1)
    with pytest.raises(InputError, match="with_prior"):
        replace(game, prior=[0.1, 0.9])
    jury = judges(3, Anonymous([0, 0, 1, 1])).with_prior([0.8, 0.2])
    assert solve(jury).value == pytest.approx(0.2 * (1 + 3 / 2))


def test_types_chances_in_a_state_that_cannot_occur_are_not_guessed():
    def game(rare):
        hints = [[0.5, 0.5, 0.9], [0.5, 0.5, 0.1]]
        return Game([0.7, 0.3, rare], [[0, 1]] * 3, [[[0, -1], [0, 1], [0, 1]]] * 2, hints)

    assert solve(game(1e-12), priors=[[0.7, 0.2, 0.1]]).value == pytest.approx(0.59)
    with pytest.raises(InputError, match="its prior there is 0"):
        solve(game(0), priors=[[0.7, 0.2, 0.1]])


@pytest.mark.parametrize("rare", [0, 1e-12])
def test_a_signal_of_no_chance_does_not_make_a_strategy_fragile(rare):
    game = Game([0.3, 0.7, rare], [[0, 1]] * 3, [[[0, -1], [0, 1], [0, -1]]])
    assert audit(game, solve(game, "full_information").menu).fragility.radius == 2
    payoffs = [[[2, 1, -2], [-2, 0, 2]], [[-1, -1, -2], [-1, -2, -2]]]
    game = Game([1, rare], [[2, 2, 2]] * 2, payoffs)
    assert audit(game, solve(game, "no_reporting", prior_radius=0.1).menu).fragility.radius > 0.099


def test_bad_advice_in_a_state_of_no_chance_is_fragile():
    game = Game([0.5, 0.5, 0], [[0, 0, 0]] * 3, [[[1, 0, 0], [0, 1, 0], [1, 0, 0]]])
    assert audit(game, np.eye(3)[None]).fragility.radius == 0


def test_counts_are_not_taken_for_observed_states():
    with pytest.raises(InputError, match="pass them as `counts`"):
        estimate_prior(observed=pd.Series([0, 0, 1]).value_counts(), states=["a", "b", "c"])

"""What receivers get from the sender's optimal strategies."""

from dataclasses import replace

import numpy as np
import pytest
from games import many_game, whole_number_game
from payoff_reference import Strategies

from benchmarks.families import thresholds
from mechanisms import Game, InputError, audit, solve

CHOICES = "known_types", "menu", "no_reporting"


@pytest.mark.parametrize("method", [None, "full_lp"])
def test_the_range_of_a_threshold_game_does_not_depend_on_the_method(method):
    low, high = solve(thresholds(8, 6), method=method).receiver_range()
    assert (low, high) == pytest.approx((1 / 7, 53 / 280))


@pytest.mark.parametrize("benchmark", CHOICES)
@pytest.mark.parametrize("seed", range(12))
def test_ranges_match_brute_force(benchmark, seed):
    game = thresholds(3 + seed, 4 + seed) if seed < 3 else whole_number_game(seed)
    expected = Strategies(game, benchmark).receiver_range()
    solution = solve(game, benchmark)
    assert solution.receiver_range() == pytest.approx(expected, abs=1e-6)
    kindest = solve(game, benchmark, prefer="receiver")
    played = audit(game, kindest.menu)
    assert kindest.exact and kindest.value == pytest.approx(solution.value)
    if benchmark != "known_types":  # in the audit types may lie
        assert played.sender_utility == pytest.approx(solution.value)
        assert played.receiver_utility == pytest.approx(expected[1], abs=1e-6)


def test_weighted_payoffs_that_cancel_are_solved():
    game = whole_number_game(30, 4, 3, 3)
    found = solve(game, "known_types", prefer="receiver").receiver_range()
    assert found == pytest.approx(Strategies(game, "known_types").receiver_range(), abs=1e-6)


@pytest.mark.parametrize("kind", ["majority", "anonymous", "all_of", "any_of", "neither"])
@pytest.mark.parametrize("profiles", [3, None])
def test_ranges_for_many_receivers_match_brute_force(kind, profiles):
    game, plain = many_game(kind, 3, 4, whole=True, profiles=profiles)
    expected = Strategies(game, "menu", plain).receiver_range()
    assert solve(game).receiver_range() == pytest.approx(expected, abs=1e-6)
    played = audit(game, solve(game, prefer="receiver").menu)
    assert played.passed and played.receiver_utility == pytest.approx(expected[1], abs=1e-6)
    assert played.sender_utility == pytest.approx(solve(game).value)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_range_follows_the_units(scale):
    game = thresholds(8, 6)
    game = replace(
        game,
        receiver_payoffs=scale * (game.receiver_payoffs + 5),
        sender_payoff=game.sender_payoff / scale,
    )
    ends = np.array(solve(game).receiver_range()) / scale - 5
    assert ends == pytest.approx([1 / 7, 53 / 280])


def test_a_regime_with_one_strategy_has_one_utility(prosecutor):
    assert solve(prosecutor, "full_information").receiver_range() == pytest.approx((1, 1))
    assert solve(prosecutor, "no_information").receiver_range() == pytest.approx((0.7, 0.7))


@pytest.mark.parametrize("design", [{"margin": 0.01}, {"prior_radius": 0.01}])
def test_a_preference_keeps_the_design(design):
    game = thresholds(4, 6)
    plain, kindest = solve(game, **design), solve(game, prefer="receiver", **design)
    played = audit(game, kindest.menu)
    assert played.sender_utility == pytest.approx(plain.value)
    assert played.receiver_utility == pytest.approx(plain.receiver_range().high)
    assert played.fragility.radius > 0.005


def test_refusals_name_their_cause(laptops):
    with pytest.raises(InputError, match=r"prefer: 'reciever'.*receiver"):
        solve(laptops, prefer="reciever")
    with pytest.raises(InputError, match=r"receiver_range: .*distributions"):
        solve(laptops, distributions="any").receiver_range()
    with pytest.raises(InputError, match="prefer: "):
        solve(Game.random(2, 2, 2), rationality=3, prefer="receiver")
    with pytest.raises(InputError, match="for many receivers"):
        solve(many_game("majority", 2, 0)[0], "no_reporting").receiver_range()


def test_a_preference_that_the_tie_rule_would_undo_is_refused():
    payoffs = [[[1, -1, -2], [-1, 2, 0], [2, -1, 1]], [[2, 1, -2], [2, -1, 0], [-2, 0, 0]]]
    beliefs = [[1 / 6, 2 / 3, 1 / 6], [0.4, 0.4, 0.2]]
    game = Game([1 / 6, 1 / 6, 2 / 3], [[2, 0, 2]] * 3, payoffs, beliefs=beliefs)
    with pytest.raises(InputError, match="beliefs of their own"):
        solve(game, "no_reporting", prefer="receiver")

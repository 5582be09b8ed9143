"""Each family of random games has the property that it is there for."""

import numpy as np
import pytest
import reference

from mechanisms import Benchmarks, Game, InputError
from scenarios import load
from sim import simulate


def test_the_default_draws_are_those_of_earlier_releases():
    rng, game = np.random.default_rng(7), Game.random(2, 3, 4, 7)
    assert game.prior == pytest.approx(rng.dirichlet(np.ones(3)), abs=1e-15)
    assert game.sender_payoff.tolist() == rng.random((3, 4)).tolist()
    assert game.receiver_payoffs.tolist() == rng.random((2, 3, 4)).tolist()


def relative_worths(family):
    found = [Benchmarks(Game.random(5, 5, 3, seed, family=family)) for seed in range(9)]
    return [each["menu"].value / max(each["no_reporting"].value, 1e-9) - 1 for each in found]


def test_reporting_is_worth_much_with_reluctant_types_and_nothing_with_thresholds():
    assert np.median(relative_worths("reluctant")) > 0.1
    assert max(relative_worths("thresholds")) < 1e-6


@pytest.mark.parametrize("sizes", [(2, 2, 2), (5, 3, 3)])
def test_near_a_tie_the_value_is_the_better_of_two_schemes(sizes):
    for seed in range(5):
        game = Game.random(*sizes, seed, family="near_tie")
        keen, wary = -game.receiver_payoffs[[0, -1], 0, -1]
        share = game.type_probabilities[: sizes[0] // 2].sum()
        values = share + (1 - share) * (0.5 - keen) / (wary - keen), 0.5 / wary
        assert reference.menu(game) == pytest.approx(max(values))
        assert 3e-4 < abs(values[0] - values[1]) < 0.3


def test_mean_regret_near_a_tie_grows_like_the_square_root():
    """Over 100 times the rounds, that is 10 times. It would be 1 if flat, and 100 if linear."""

    def regret(seed, rounds):
        game = Game.random(2, 2, 2, seed, family="near_tie")
        run = simulate(game, ["empirical"], rounds=rounds, replications=20, seed=seed)
        return run.arms["regret"].iloc[0]

    short, long = (
        np.mean([regret(seed, rounds) for seed in range(30)]) for rounds in (100, 10_000)
    )
    assert 4 < long / short < 25


def test_a_file_names_the_family():
    drawn = {"types": 3, "states": 3, "actions": 2, "seed": 1}
    game = load({"game": {"random": drawn | {"family": "reluctant"}}}).game
    assert np.array_equal(
        game.receiver_payoffs, Game.random(**drawn, family="reluctant").receiver_payoffs
    )
    with pytest.raises(InputError, match=r"random\.family: .*did you mean 'near_tie'"):
        load({"game": {"random": drawn | {"family": "near tie"}}})
    with pytest.raises(InputError, match="at least 2 types"):
        Game.random(1, 2, 2, family="near_tie")

"""What regret is measured against."""

import pytest
import reference
from games import many_game

from agents import (
    Optimal,
    Replay,
)
from mechanisms import Game, solve
from sim import Arm, simulate


def test_regret_is_against_the_best_fixed_menu_in_hindsight(laptops):
    run = simulate(
        laptops, ["no_information"], population=Replay([0] * 7 + [2] * 13), replications=1
    )
    assert run.arms["regret"].item() == pytest.approx(
        20 * reference.menu(laptops.with_probabilities([0.35, 0, 0.65]))
    )
    game, utility = many_game("any_of", 3, 0)
    replay = Replay(game.profiles.types[[0, 0, 0, 1]])
    run = simulate(game, ["no_information"], population=replay, replications=1)
    came = game.with_probabilities([0.75, 0.25, 0])
    expected = reference.joint_menu(came, utility) - solve(came, "no_information").value
    assert run.arms["regret"].item() == pytest.approx(4 * expected)


def test_a_small_regret_survives_a_large_shift_of_the_senders_payoffs(laptops):
    def regret(shift):
        tables = laptops.sender_payoff + shift, laptops.receiver_payoffs
        run = simulate(Game(laptops.prior, *tables), [Arm("a", Optimal(margin=1e-3))], rounds=100)
        return run.arms["regret"].item()

    assert regret(1e9) == pytest.approx(regret(0), rel=0.05)
    assert regret(0) > 0.01

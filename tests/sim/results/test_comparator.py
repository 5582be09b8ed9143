"""What regret is measured against."""

import numpy as np
import pytest
import reference
from games import many_game

from agents import NoRegret, Optimal, Replay, Sender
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


def test_with_drawn_types_regret_is_pseudo_regret(laptops):
    """A fixed arm loses the same in every round, whichever type comes."""
    run = simulate(laptops, ["menu", "full_information"], rounds=300, replications=2)
    lost = reference.menu(laptops) - 0.2875
    curve = run.curves[run.curves["arm"] == "full_information"]
    for column in ("regret", "regret_low", "regret_high"):
        assert curve[column].tolist() == pytest.approx(lost * curve["round"])
    assert run.summary["arms"]["menu"]["regret_ci95"] == [0, 0]


@pytest.mark.parametrize("seed", range(4))
def test_against_rational_receivers_it_is_never_negative(seed):
    arms = ["empirical", "no_regret", "bandit", Arm("blind", NoRegret(reporting=False))]
    curves = simulate(Game.random(4, 3, 3, seed), arms, rounds=200, replications=2).curves
    assert (curves.filter(like="regret") >= 0).all(axis=None)


def test_a_learners_pseudo_regret_is_what_its_menus_lose(laptops):
    class Alternates(Sender):
        rounds = 0

        def commit(self):
            self.rounds += 1
            return np.eye(4) if self.rounds % 2 else np.ones((4, 1))

    run = simulate(laptops, [Arm("mine", Alternates())], rounds=10, replications=1)
    assert run.arms["regret"].item() == pytest.approx(10 * reference.menu(laptops) - 5 * 0.2875)

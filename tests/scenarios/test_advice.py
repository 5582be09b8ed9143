"""What a firm reads and writes: the rules of a menu, its present policy, and what a guard costs."""

import numpy as np
import pytest

from agents import Optimal
from mechanisms import Game, InputError, Menu, audit, solve
from scenarios import load
from sim import Arm, simulate
from sim.rl import SenderEnv


def test_the_rules_say_what_each_type_does_when_several_share_an_option():
    """The surest traders buy nothing, and each follows its own belief."""
    beliefs = np.array([0.1, 0.5, 0.9])
    game = Game(
        prior=[0.5, 0.5],
        sender_payoff=np.zeros((2, 2)),
        receiver_payoffs=[np.eye(2)] * 3,
        type_probabilities=[0.15, 0.8, 0.05],
        beliefs=np.column_stack([1 - beliefs, beliefs]),
        types=["bear", "unsure", "bull"],
        actions=["short", "long"],
    )
    lines = str(solve(game, prices=True).rules()).splitlines()
    (shared,) = [line for line in lines if "bear & bull" in line]
    assert "short 75%, long 25%" in shared
    (paying,) = [line for line in lines if "unsure" in line]
    assert " 0.5 " in paying


def test_a_printed_price_is_one_that_the_buyer_pays():
    game = Game([0.5, 0.5], np.zeros((2, 2)), [2e5 / 3 * np.eye(2)])
    assert " 33333.33 " in str(solve(game, prices=True).rules())
    game = Game([0.5, 0.5], np.zeros((2, 2)), [4e5 / 3 * np.eye(2)])
    assert " 66666.66 " in str(solve(game, prices=True).rules())


def test_rules_that_differ_only_in_thin_tails_stay_apart():
    game = Game([1 - 1e-7, 1e-7], [[0, 1]] * 2, [[[0, -1], [0, 1]], [[0, -1], [0, 3]]])
    rules = str(solve(game, "known_types", prices=True).rules())
    assert "1e-07" in rules
    assert "3e-07" in rules


def test_only_a_menu_is_said_to_need_fewer_options():
    broker = load("broker").solve()
    assert "options earns as much" in str(broker["menu"].rules())
    assert "earns as much" not in str(broker["known_types"].rules())


@pytest.mark.parametrize("order", [1, -1])
def test_a_menu_of_options_breaks_where_a_type_takes_another(order):
    """The sharper option pays 0.9 p - 0.1 (1 - p), and the other 0.7 p. They meet at p = 1/3."""
    game = Game([0.5, 0.5], [[0, 1]] * 2, [[[0, -1], [0, 1]]] * 3)
    options = [[[0.9, 0.1], [0.1, 0.9]], [[1, 0], [0.3, 0.7]]][::order]
    assert audit(game, Menu(options)).fragility.radius == pytest.approx(2 * (1 / 2 - 1 / 3))


@pytest.mark.parametrize("offers", [{"prices": True}, {"options": 3}])
def test_the_environment_refuses_options_and_prices(offers):
    game = load("laptops").game
    with pytest.raises(InputError, match="has options or prices"):
        SenderEnv(game).menu(solve(game, **offers).menu)


def test_a_file_can_play_a_menu_of_its_own(tmp_path):
    """The judge convicts on "yes", which comes with chance 0.7 x 0.2 + 0.3."""
    sender = {"kind": "fixed", "menu": [["4/5", "1/5"], [0, 1]], "signals": ["no", "yes"]}
    scenario = load("prosecutor").changed({"simulation.arms": [{"name": "now", "sender": sender}]})
    run = scenario.run(tmp_path, rounds=50, replications=2, report=False)
    assert run.arms.loc["now", "expected"] == pytest.approx(0.44)
    assert set(run.log()["signal"]) == {"no", "yes"}
    assert load(tmp_path / "scenario.json").run().replications.equals(run.replications)
    with pytest.raises(InputError, match=r"arms\[0\]\.sender.*sum"):
        scenario.changed({"simulation.arms.0.sender.menu": [[0.5, 0.2], [0, 1]]})


def test_the_cost_of_a_margin_with_a_radius_is_not_put_down_to_the_margin():
    game, design = load("prosecutor").game, {"margin": 0.1, "prior_radius": 0.05}
    printed = " ".join(str(simulate(game, [Arm("both", Optimal(**design))], rounds=10)).split())
    assert f"which costs {0.6 - solve(game, **design).value:.3g} per round" in printed
    assert "a margin of 0.1 costs" not in printed

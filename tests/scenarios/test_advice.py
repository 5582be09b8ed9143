"""What a firm reads and writes: the rules of a menu, its present policy, and what a guard costs."""

import numpy as np
import pytest

from agents import Optimal
from mechanisms import Game, InputError, solve
from scenarios import load
from sim import Arm, simulate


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

"""The receivers who learn or err."""

import numpy as np
import pytest

from agents import (
    Fixed,
    Optimal,
    Quantal,
)
from mechanisms import Game
from sim import Arm, simulate


def test_a_learning_judge_comes_to_obey_a_robust_menu(prosecutor):
    run = simulate(
        prosecutor,
        [Arm("l", Optimal(margin=0.3), "learning")],
        rounds=6_000,
        replications=1,
        log=True,
    )
    obeyed = run.log().eval("signal == action")
    assert obeyed[:100].mean() < 0.95 < obeyed[-1_000:].mean()


def test_a_learning_receiver_finds_the_informative_report():
    game = Game([0.5, 0.5], [[0, 1], [0, 1]], [np.eye(2)] * 2, [1, 0])
    arm = Arm("l", Fixed([[[1, 0], [1, 0]], np.eye(2)]), "learning")
    late = simulate(game, [arm], rounds=2_000, replications=1, log=True).log()[-300:]
    assert (late["report"] == "type 1").mean() > 0.97
    assert late["receiver_utility"].mean() > 0.97


def test_the_pessimistic_judge_and_the_margin(prosecutor):
    arms = [Arm("bare", "menu", "pessimistic"), Arm("robust", Optimal(margin=0.01), "pessimistic")]
    table = simulate(prosecutor, arms).arms
    assert table["expected"].tolist() == pytest.approx([0, 0.594], abs=1e-4)
    assert table["mean"].tolist() == pytest.approx([0, 0.594], abs=0.006)
    assert table.loc["robust", "price"] == pytest.approx(0.6 - 0.6 / 1.01)


def test_a_quantal_judge_has_a_closed_form(prosecutor):
    arm = simulate(prosecutor, [Arm("q", "menu", Quantal(3))], rounds=10).summary["arms"]["q"]
    assert arm["expected"] == pytest.approx(0.6 * 0.5 + 0.4 / (1 + np.exp(3)))

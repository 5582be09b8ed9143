"""What is too large is refused before any solving, and long work comes in slices."""

import numpy as np
import pandas as pd
import pytest

from agents import Adversarial, Fixed, Quantal, Sender
from mechanisms import Benchmarks, Game, InputError, Menu, Settings
from mechanisms.numerics.lp import LinearProgram
from scenarios import load, sweep
from sim import Arm, simulate
from sim.engine import panels

WIDE = Game.random(55, 2, 100)
UNIFORM = np.full((55, 2, 100), 0.01)


class Own(Sender):
    def commit(self):
        return UNIFORM


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(LinearProgram, "__init__", lambda *_, **__: pytest.fail("it solved"))


@pytest.mark.parametrize("receiver", ["learning", Quantal(1)])
@pytest.mark.parametrize("sender", ["menu", "empirical", "no_regret", Fixed(UNIFORM), Own()])
def test_a_random_receiver_over_its_limit_is_refused_first(sender, receiver, no_solving):
    arms = ["no_regret", Arm("late", sender, receiver)]
    with pytest.raises(InputError, match=r"arm 'late': receiver: .* is 30,250,000, over the limit"):
        simulate(WIDE, arms, population=Adversarial("regret"))


@pytest.mark.parametrize(
    ("game", "arms", "message"),
    [
        (Game.random(70, 2, 2), ["no_regret", "bandit"], "bandit is for small games"),
        (Game.random(500, 2, 100), ["menu"], r"limit of 2e\+09"),
        (WIDE, ["menu", Arm("misfit", Fixed(Menu(np.eye(3))))], "over 3 states"),
        (
            Benchmarks(Game.random(9, 5, 5), "vertices", Settings(candidates=9)),
            ["menu"],
            "vertices needs enough",
        ),
    ],
)
def test_other_limits_come_first_too(game, arms, message, no_solving):
    with pytest.raises(InputError, match=message):
        simulate(game, arms, population=Adversarial("regret"))


def test_a_sweeps_point_is_refused_first(no_solving):
    arm = {"sender": {"kind": "menu"}, "receiver": {"kind": "learning"}}
    game = {"random": {"types": 55, "states": 2, "actions": 100}}
    scenario = load({"game": game, "simulation": {"arms": [arm]}})
    (error,) = sweep(scenario, grid={"simulation.seed": [1]}).failures["error"]
    assert "over the limit of 30,000,000" in error


@pytest.mark.parametrize("name", ["laptops", "committee"])
def test_learners_play_the_same_rounds_in_slices_of_work(name, monkeypatch):
    benchmarks, arms = load(name).solve(), [Arm("a", "menu", "learning")]
    whole = simulate(benchmarks, arms, rounds=40, replications=1, log=True)
    method = "_play_together" if benchmarks.game.many else "_play_alone"
    usual, lengths = getattr(panels.LearningPanel, method), []

    def counted(self, menu, types, *others):
        lengths.append(len(types))
        return usual(self, menu, types, *others)

    monkeypatch.setattr(panels.LearningPanel, method, counted)
    monkeypatch.setattr(panels, "_ENTRIES_A_CALL", 200)
    sliced = simulate(benchmarks, arms, rounds=40, replications=1, log=True)
    assert max(lengths) < sum(lengths) == 40
    pd.testing.assert_frame_equal(sliced.log(receivers=True), whole.log(receivers=True))

"""The senders who learn."""

import numpy as np
import pytest
from games import many_game

from agents import (
    Adversarial,
    Empirical,
    Iid,
    Phases,
    Replay,
    no_regret,
)
from mechanisms import Game, solve
from scenarios import load
from sim import Arm, simulate

WAVES = Phases([(150, [0.9, 0.05, 0.05]), (150, [0.05, 0.15, 0.8])])


def regret_at(run, arm, rounds):
    curve = run.curves[run.curves["arm"] == arm]
    return np.interp(rounds, curve["round"], curve["regret"])


@pytest.mark.parametrize("population", [WAVES, Iid([0.1, 0.1, 0.8])], ids=["waves", "misstated"])
def test_learners_stay_below_root_t(laptops, population):
    run = simulate(
        laptops,
        ["no_regret", "empirical", "menu"],
        population=population,
        rounds=14_400,
        replications=3,
    )
    assert regret_at(run, "menu", 14_400) > 120
    for arm in ("no_regret", "empirical"):
        assert regret_at(run, arm, 14_400) < min(120, 4 * max(regret_at(run, arm, 900), 0.5))
        assert run.arms.loc[arm, ["truthful_rate", "obedience_rate"]].tolist() == [1, 1]


def test_following_the_leader_has_linear_regret_on_a_fixed_sequence(laptops):
    """The sequence is what an adversary once played against it. Replayed, it no longer adapts."""
    leader = Arm("leader", Empirical(every=1))
    played = simulate(
        laptops, [leader], population=Adversarial("regret"), rounds=2_000, replications=1, log=True
    )
    run = simulate(
        laptops,
        [leader, "no_regret"],
        population=Replay(played.log()["type"].tolist()),
        replications=1,
    )
    assert regret_at(run, "leader", 2_000) > 3.5 * regret_at(run, "leader", 500) > 60
    assert regret_at(run, "no_regret", 2_000) < 0.2 * np.sqrt(2_000)


def test_no_regret_withstands_an_adaptive_adversary():
    run = simulate(
        Game.random(4, 4, 3, 5),
        ["no_regret"],
        population=Adversarial("regret"),
        rounds=1_600,
        replications=1,
    )
    assert (run.curves["regret"] < np.sqrt(run.curves["round"])).all()


def test_holding_a_menu_is_the_same_as_updating_every_round(laptops, monkeypatch):
    def log():
        return simulate(
            laptops, ["no_regret"], population=WAVES, rounds=1_200, replications=1, log=True
        ).log()

    holds, patience = [], no_regret._OneReceiver.patience
    monkeypatch.setattr(
        no_regret._OneReceiver, "patience", lambda *a: holds.append(patience(*a)) or holds[-1]
    )
    held = log()
    monkeypatch.setattr(no_regret._OneReceiver, "patience", lambda *_: 1)
    assert max(holds) > 20
    assert held.equals(log())


@pytest.mark.parametrize("name", ["adoption", "reach", "committee"])
def test_learners_find_the_optimum_with_many_receivers(name):
    run = simulate(load(name).game, ["no_regret", "empirical"], rounds=400, replications=1)
    for arm in ("no_regret", "empirical"):
        assert regret_at(run, arm, 400) < 0.25 * np.sqrt(400)
        assert run.arms.loc[arm, "truthful_rate"] == 1


def test_no_regret_keeps_its_share_of_a_large_submodular_optimum():
    game = many_game("any_of", 16, 0)[0]
    run = simulate(game, ["no_regret"], rounds=40, replications=1)
    assert run.arms["regret"].item() < 40 * solve(game).value / np.e


def test_a_starting_sample_is_used_from_the_first_round(laptops):
    arms = [Arm("told", Empirical(10**6, ["student"] * 9)), Arm("blind", Empirical(10**6))]
    regret = simulate(laptops, arms, population=Replay(["student"] * 50), replications=1).arms[
        "regret"
    ]
    assert regret["told"] == pytest.approx(0, abs=1e-6)
    assert regret["blind"] > 1


@pytest.mark.parametrize("seed", range(3))
def test_the_bandit_approaches_no_reporting(laptops, seed):
    game = [laptops, laptops.with_probabilities([0.05, 0.05, 0.9]), Game.random(4, 3, 3, 11)][seed]
    run = simulate(game, ["bandit", "no_reporting"], rounds=200_000, replications=1)
    early, late = (
        (regret_at(run, "bandit", t) - regret_at(run, "no_reporting", t)) / t
        for t in (200, 200_000)
    )
    assert -0.002 < late < min(0.005, early / 3)
    assert run.summary["arms"]["bandit"]["truthful_rate"] is None

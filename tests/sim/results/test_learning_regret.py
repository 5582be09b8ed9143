"""Regret against the best strategy of an arm's own regime."""

import numpy as np
import pandas as pd
import pytest
from conftest import EXPECTED

from agents import Adversarial, Fixed, Iid, Replay, Sender
from mechanisms import (
    Anonymous,
    Benchmarks,
    Game,
    InputError,
    MultiGame,
    ReceiverTypes,
    Settings,
    solve,
)
from mechanisms.model.receivers.profiles import Profiles
from scenarios import load, sweep
from sim import Arm, Run, simulate

KEYS = "{}", "{}_ci95", "{}_upper_bound"
LAPTOPS = EXPECTED["laptops.toml"]


def figures(arm, name):
    return [arm[key.format(name)] for key in KEYS]


class AsksOnce(Sender):
    """It reveals the state, and asks for a report in one round of some replications."""

    def start(self, game, rng):
        super().start(game, rng)
        self.asks = rng.random() < 0.5

    def commit(self):
        asks, self.asks = self.asks, False
        return solve(self.game).menu if asks else np.eye(len(self.game.states))


def test_with_drawn_types_it_is_against_the_optimum_of_the_arms_regime(laptops):
    run = simulate(laptops, rounds=20_000, replications=3)
    arms = run.summary["arms"]
    assert figures(arms["menu"], "learning_regret") == figures(arms["menu"], "regret")
    assert figures(arms["no_reporting"], "learning_regret") == [0, [0, 0], 0]
    revealing = arms["full_information"]
    lost = LAPTOPS["no_reporting"] - LAPTOPS["full_information"]
    assert revealing["learning_regret"] / 20_000 == pytest.approx(lost, abs=0.003)
    price = revealing["regret"] - revealing["learning_regret"]
    assert price == pytest.approx(arms["no_reporting"]["regret"])
    means = run.replications.groupby("arm", sort=False)["learning_regret"].mean()
    assert means.tolist() == pytest.approx(run.arms["learning_regret"].tolist())


@pytest.mark.parametrize("name", ["laptops", "committee"])
def test_it_does_not_depend_on_whether_an_arm_plays_the_best_scheme(name):
    benchmarks = load(name).solve()
    alone, beside = (
        simulate(benchmarks, arms, rounds=200, replications=2).curves.query(
            "arm == 'no_information'"
        )
        for arms in (["no_information"], ["no_information", "no_reporting"])
    )
    assert alone["learning_regret"].iloc[-1] > 10
    pd.testing.assert_frame_equal(alone, beside)


def test_the_scheme_is_for_the_drawn_types_and_for_rational_receivers():
    game = Game([0.7, 0.3], [[0, 1], [0, 1]], [np.eye(2), np.diag([3.0, 1.0])])
    benchmarks = Benchmarks(game, rationality=3)
    arm = Arm("silent", "no_information", "rational")
    run = simulate(benchmarks, [arm], population=Iid([0, 1]), rounds=100, replications=1)
    best = 0.3 / 0.75  # the second type acts at a posterior of 0.75
    assert run.arms["learning_regret"].item() == pytest.approx(100 * best)


@pytest.mark.parametrize("name", ["laptops", "informed", "believers", "committee"])
def test_in_hindsight_each_point_is_the_optimum_for_the_types_so_far(name):
    game = load(name).game
    types = game.sample_profiles(40, np.random.default_rng(1))
    run = simulate(game, ["full_information"], population=Replay(types), replications=1)
    curve = run.curves.dropna(subset="learning_regret").set_index("round")["learning_regret"]
    assert len(curve) == (4 if game.many else 40)
    for rounds in curve.index[[0, 2, -1]]:
        came = game.facing(Profiles(types[:rounds], np.full(rounds, 1 / rounds)).merged())
        lost = solve(came, "no_reporting").value - solve(came, "full_information").value
        assert curve[rounds] == pytest.approx(rounds * lost, abs=1e-6)
    assert run.arms["learning_regret_upper_bound"].item() == curve.iloc[-1]


def test_each_arm_is_measured_on_the_types_that_the_adversary_sent_to_it():
    game = load("specialists").game
    arms = [
        Arm(f"shows {state}", Fixed(np.eye(2)[np.eye(3, dtype=int)[state]])) for state in (0, 1)
    ]
    run = simulate(game, arms, population=Adversarial(), rounds=90, replications=1)
    # It sends one type that never acts, which the best scheme wins with chance 1 / (3 x 0.6).
    assert run.arms["learning_regret"].tolist() == pytest.approx([50, 50])
    assert "the arms met different types" in " ".join(repr(run).split())


def test_one_report_in_any_replication_makes_it_the_arms_regret(laptops):
    run = simulate(laptops, [Arm("once", AsksOnce())], rounds=20, replications=6)
    assert 0 < run.replications["truthful_rate"].count() < 6
    for table in (run.arms, run.curves, run.replications):
        assert table["learning_regret"].equals(table["regret"])


def test_a_scheme_that_is_not_proven_best_gives_a_value_under_a_bound():
    game = Game.random(10, 4, 4, 2)
    rough = Benchmarks(game, settings=Settings(candidates=1, nodes=0))
    bounded, exact = (
        simulate(own, ["no_information"], rounds=500, replications=2).summary["arms"]
        for own in (rough, game)
    )
    low, _, high = figures(bounded["no_information"], "learning_regret")
    assert low < high <= bounded["no_information"]["regret_upper_bound"]
    assert low - 3 < exact["no_information"]["learning_regret"] < high + 3


def test_in_a_large_game_it_is_not_known_in_hindsight():
    judges = ReceiverTypes([np.eye(2)], count=17)
    game = MultiGame([0.7, 0.3], [judges], Anonymous(np.arange(18.0)))
    run = simulate(game, ["no_information"], population=Adversarial(), rounds=2, replications=2)
    assert figures(run.summary["arms"]["no_information"], "learning_regret") == [None] * 3
    with pytest.raises(InputError, match="not known for any arm"):
        run.plot("learning_regret")


@pytest.mark.usefixtures("blank_images")
@pytest.mark.parametrize("arms", [["no_reporting", "bandit"], ["bandit"]])
def test_a_saved_run_draws_it_and_resumes_with_the_scheme_that_it_saved(laptops, tmp_path, arms):
    whole = simulate(laptops, arms, rounds=50, replications=2)
    simulate(laptops, arms, rounds=50, replications=1, out=tmp_path)
    resumed = simulate(laptops, arms, rounds=50, replications=2, out=tmp_path, resume=True)
    pd.testing.assert_frame_equal(Run.open(tmp_path).curves, whole.curves)
    assert (tmp_path / "learning_regret.png").exists()
    assert "bandit: its regret against the best single scheme is" in " ".join(repr(resumed).split())
    legend = [text.get_text() for text in resumed.plot("learning_regret").legends[0].texts]
    assert "bandit, against one scheme" in legend


def test_a_sweep_has_it_in_its_tables():
    scenario = load("asking").changed({"simulation.rounds": 30, "simulation.replications": 2})
    done = sweep(scenario, grid={"simulation.seed": [1, 2]})
    asks = done.results["arm"] == "asks"
    assert done.results["learning_regret"][asks].equals(done.results["regret"][asks])
    assert (done.results["learning_regret"] <= done.results["regret"] + 1e-9).all()
    assert done.results["learning_regret_ci95_low"].notna().all()
    assert "learning regret" in repr(done)

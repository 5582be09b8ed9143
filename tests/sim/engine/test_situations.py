"""Games whose situation carries over, as they are played."""

import copy

import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from occupancy_reference import random_markov_game
from test_panels import RECEIVERS, seated

from agents import FOREVER, Adversarial, Fixed, Iid, Optimal, Pessimistic, Quantal, Regulars, Sender
from mechanisms import Benchmarks, Game, InputError, MarkovGame, solve
from scenarios import load, sweep
from sim import Arm, Run, check_agent, simulate
from sim.rl import SenderEnv

NAMES = {"states": ["innocent", "guilty"], "actions": ["acquit", "convict"]}


@pytest.fixture(scope="module")
def goodwill():
    return load("goodwill").solve()


class Copying(Sender):
    """Plays a given policy, one situation at a time, and keeps what it is shown."""

    def __init__(self, policy, hold=1):
        self.policy, self.hold = policy, hold

    def commit(self):
        return self.policy[self.situation]

    def observe(self, feedback):
        self.record(seen=feedback.situation.item())


def test_each_arm_earns_its_long_run_average(goodwill):
    arms = ["menu", "myopic", "no_reporting", "full_information"]
    arms += [Arm("noisy", "menu", Quantal(5)), Arm("gloomy", "menu", "pessimistic")]
    table = simulate(goodwill, arms, rounds=40_000).arms
    expected = table["expected"]
    assert expected[:4].tolist() == pytest.approx([0.4222857, 0.3909, 0.3760588, 0.2875], abs=1e-4)
    assert ((table["mean"] - expected).abs() <= table["ci95_high"] - table["ci95_low"]).all()
    lost = table["regret"] / 40_000
    assert lost.tolist() == pytest.approx((expected["menu"] - expected).tolist(), abs=0.003)


def test_the_log_follows_the_transitions(goodwill):
    log = simulate(goodwill, ["myopic"], rounds=30_000, replications=1, log=True).log()
    log["next"] = log["situation"].shift(-1)
    trusted, doubted = (log[:-1].query(f"situation == '{name}'") for name in ("trusted", "doubted"))
    let_down = (trusted["state"] == "poor") & (trusted["action"] != "leave")
    assert log["situation"][0] == "trusted"
    assert ((trusted["next"] == "doubted") == let_down).all()
    assert (doubted["next"] == "trusted").mean() == pytest.approx(0.1, abs=0.015)
    assert set(doubted["sender_utility"]) <= {0, 0.1, 0.25}


@pytest.mark.parametrize("receiver", RECEIVERS, ids=lambda receiver: type(receiver).__name__)
@pytest.mark.parametrize("sure", [False, True])
def test_walking_ahead_gives_the_rounds_of_playing_one_by_one(receiver, sure):
    benchmarks = Benchmarks(random_markov_game(2, 4, by_type=True, sure=sure))
    # A user's receiver is shown the future of rational play, which decides a pessimist's ties.
    plain = receiver if sure and isinstance(receiver, Pessimistic) else seated(receiver)

    def run(receiver, **options):
        arms = [Arm(name, name, receiver) for name in ("menu", "no_reporting", "full_information")]
        return simulate(benchmarks, arms, rounds=300, replications=1, log=True, **options)

    ahead = run(receiver)
    for other in run(plain), run(receiver, block=7):
        pd.testing.assert_frame_equal(ahead.log(), other.log())
        assert ahead.arms["regret"].tolist() == pytest.approx(other.arms["regret"].tolist())


@pytest.mark.parametrize(("hold", "delay"), [(1, 0), (FOREVER, 0), (5, 3)])
def test_a_users_sender_sees_the_situation(goodwill, hold, delay):
    arms = ["menu", Arm("mine", Copying(goodwill["menu"].menu, hold))]
    run = simulate(goodwill, arms, rounds=3_000, replications=1, delay=delay, log=True)
    best, mine = (part.drop(columns="arm") for _, part in run.log().groupby("arm", sort=False))
    pd.testing.assert_frame_equal(best, mine.set_axis(best.index))
    doubted = (mine["situation"] == "doubted").tolist()
    assert run.traces["seen"].tolist() == doubted[: 2_999 - delay]
    check_agent(arms[1].sender, goodwill.game)


def test_ties_go_to_the_senders_future_in_play_too():
    even = Game([0.5, 0.5], [[0.5, 1], [0.5, 1]], [np.eye(2)], **NAMES)
    idle = Game([0.5, 0.5], np.zeros((2, 2)), [np.eye(2)], **NAMES)
    moves = {"free": {"any": {"convict": "idle"}}, "idle": {"any": {"any": {"free": 0.1}}}}
    silent = np.ones((2, 1))
    arms = [Arm("fixed", Fixed(silent)), Arm("mine", Copying({"free": silent, "idle": silent}))]
    arms.append(Arm("gloomy", "no_information", "pessimistic"))
    table = simulate(MarkovGame({"free": even, "idle": idle}, moves), arms, rounds=500).arms
    assert table["mean"].tolist()[:2] == [0.5, 0.5]
    assert table["expected"]["gloomy"] == pytest.approx(1 / 11)


@pytest.mark.parametrize("replications", [1, 3, 10])
def test_intervals_cover_on_a_chain_that_mixes_slowly(replications):
    """A run of 1,000 rounds changes its situation only twice, and begins in the better one."""
    prizes = {"boom": 1, "bust": 0.1}
    games = {n: Game([0.7, 0.3], [[0, p], [0, p]], [np.eye(2)]) for n, p in prizes.items()}
    moves = {a: {"any": {"any": {b: 0.002}}} for a, b in (("boom", "bust"), ("bust", "boom"))}
    benchmarks, missed = Benchmarks(MarkovGame(games, moves)), np.zeros(2)
    for seed in range(60 if replications > 1 else 1):
        arms = ["menu", "full_information"]
        run = simulate(benchmarks, arms, rounds=1_000, replications=replications, seed=seed)
        intervals = run.summary["arms"]["menu"]["ci95"], run.compare(*arms).ci95
        if replications == 1:
            assert intervals[0] is None and np.isnan(intervals[1]).all()
            return
        missed += [
            not low <= true <= high
            for (low, high), true in zip(intervals, (0.33, 0.165), strict=True)
        ]
    assert missed.max() <= 6


def test_every_interval_allows_for_a_situation_that_never_came():
    """A bust begins once in 10,000 rounds and lasts 1,000, so most of these runs see none."""
    games = {name: Game([1], [[pay]], [[[0]]]) for name, pay in (("boom", 1), ("bust", 0))}
    moves = {"boom": {"any": {"any": {"bust": 1e-4}}}, "bust": {"any": {"any": {"boom": 1e-3}}}}
    benchmarks, average = Benchmarks(MarkovGame(games, moves)), 10 / 11
    mean = np.mean(average + (1 - average) * (1 - 11e-4) ** np.arange(300))
    arms, covered = ["menu", Arm("mine", Copying(benchmarks["menu"].menu))], []
    for seed in range(20):
        last = simulate(benchmarks, arms, rounds=300, seed=seed).curves.query("round == 300")
        for column, true in (("mean", mean), ("regret", 300 * (average - mean))):
            covered += [*((last[f"{column}_low"] <= true) & (true <= last[f"{column}_high"]))]
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("seed", range(4))
def test_a_users_sender_gets_the_ties_of_the_same_fixed_policy(seed):
    class Same(Sender):
        def commit(self):
            return np.eye(3)

    game = random_markov_game(seed, 4, sure=True)
    game = MarkovGame(game.situations, game.transitions, afresh=0.02)
    run = simulate(game, ["full_information", Arm("mine", Same())], rounds=300, replications=2)
    assert run.compare("full_information", "mine").mean == 0


def test_a_margin_and_other_shares(goodwill):
    shares = [0.1, 0.1, 0.8]
    arms = [Arm("careful", Optimal(margin=0.05), "pessimistic")]
    run = simulate(goodwill, arms, rounds=100)
    assert run.arms["expected"].item() == pytest.approx(solve(goodwill.game, margin=0.05).value)
    run = simulate(goodwill, ["menu"], population=Iid(shares), rounds=100)
    best = solve(goodwill.game.with_probabilities(shares)).value
    assert run.summary["came"]["benchmarks"]["menu"]["value"] == pytest.approx(best)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arms": ["empirical"]}, "Empirical"),
        ({"arms": ["no_regret"]}, "NoRegret"),
        ({"arms": ["bandit"]}, "Bandit"),
        ({"arms": [Arm("t", Optimal(tuned=True))]}, "tuned"),
        ({"arms": [Arm("r", Optimal(prior_radius=0.1))]}, "prior_radius"),
        ({"population": Adversarial()}, "Adversarial"),
        ({"population": Regulars(2, 5)}, "Regulars"),
    ],
)
def test_what_does_not_apply_is_refused_by_name(goodwill, options, message):
    with pytest.raises(InputError, match=f"{message}.*situations"):
        simulate(goodwill.game, **options)


@pytest.mark.usefixtures("blank_images", "shared_workers")
def test_it_is_saved_resumed_and_swept(tmp_path):
    scenario = load("goodwill")
    scenario.run(tmp_path / "run", rounds=200, replications=2)
    scenario.run(tmp_path / "run", rounds=200, replications=3, resume=True, workers=2)
    saved, whole = Run.open(tmp_path / "run"), scenario.run(rounds=200, replications=3, log=True)
    pd.testing.assert_frame_equal(saved.log(), whole.log())
    assert list(saved.game.situations) == list(saved.menus["myopic"]) == ["trusted", "doubted"]
    assert (tmp_path / "run" / "situations.png").exists()
    again = load(tmp_path / "run" / "scenario.json").run(log=True)
    pd.testing.assert_frame_equal(again.log(), whole.log())
    other = scenario.changed({"game.transitions.doubted.any.any.trusted": 0.2})
    with pytest.raises(InputError, match="transitions"):
        other.run(tmp_path / "run", rounds=200, replications=4, resume=True)
    results = sweep(scenario, solve_only=True).results
    assert results["menu"].is_monotonic_increasing and results["menu"][2] == pytest.approx(
        0.4222857
    )


def test_the_environment_shows_the_situation(goodwill):
    env, policy = SenderEnv(goodwill.game, steps=300), goodwill["menu"].menu
    check_env(copy.deepcopy(env), skip_render_check=True)
    observation, info = env.reset(seed=4)
    names, rewards = [], []
    for step in range(300):
        env = copy.deepcopy(env) if step == 100 else env
        names.append(info["situation"])
        assert list(policy)[observation["situation"]] == names[-1]
        observation, reward, _, _, info = env.step(policy[names[-1]])
        rewards.append(reward)
    log = simulate(goodwill, ["menu"], rounds=300, replications=1, seed=4, log=True).log()
    assert (names, rewards) == (log["situation"].tolist(), log["sender_utility"].tolist())

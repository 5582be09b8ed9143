"""Learners, populations, and the contract that all agents keep."""

import threading

import numpy as np
import pytest
import reference
from games import many_game

import agents
from agents import (
    FOREVER,
    Adversarial,
    Bandit,
    Empirical,
    Fixed,
    Iid,
    Learning,
    NoRegret,
    Optimal,
    Pessimistic,
    Phases,
    Population,
    Quantal,
    Rational,
    Receiver,
    Replay,
    Sender,
    Strategy,
    no_regret,
)
from mechanisms import Game, InputError, audit, solve
from scenarios import load
from sim import Arm, check_agent, simulate

WAVES = Phases([(150, [0.9, 0.05, 0.05]), (150, [0.05, 0.15, 0.8])])
FOR_ONE = [Bandit(), Fixed(np.eye(3)), Replay([0, 2, 1], repeat=True)]
FOR_ANY = [
    *(Empirical(), Empirical(1), Empirical(7), NoRegret(), NoRegret(5)),
    *(Rational(), Pessimistic(), Quantal(2), Learning()),
    *(Iid(), Phases([(5, [1, 0, 0]), (8, [0, 0.5, 0.5])]), Adversarial(), Adversarial("regret")),
]


def regret_at(run, arm, rounds):
    curve = run.curves[run.curves["arm"] == arm]
    return np.interp(rounds, curve["round"], curve["regret"])


@pytest.mark.parametrize("agent", FOR_ONE + FOR_ANY, ids=lambda agent: type(agent).__name__)
def test_every_built_in_keeps_the_contract(agent):
    check_agent(agent)
    if agent in FOR_ANY:
        check_agent(agent, load("adoption").game, rounds=20)


def test_the_contract_suite_covers_every_built_in():
    exported = [getattr(agents, name) for name in agents.__all__]
    roles = Sender, Receiver, Population
    kinds = {kind for kind in exported if isinstance(kind, type) and issubclass(kind, roles)}
    assert kinds - set(roles) == set(map(type, FOR_ONE + FOR_ANY))


def test_the_contract_catches_shared_state_and_unpicklable_agents():
    class Shared(Population):
        ticket = 0

        def draw(self, rounds, menu):
            Shared.ticket += 1
            return [Shared.ticket % 7 % 3]

    class Blocky(Population):
        hold = FOREVER

        def draw(self, rounds, menu):
            return np.full(rounds, self.rng.integers(3))

    locked = Iid()
    locked.lock = threading.Lock()
    for agent, message in (
        (Shared(), "run again"),
        (Blocky(), "blocks of one"),
        (locked, "pickled"),
    ):
        with pytest.raises(AssertionError, match=message):
            check_agent(agent)


@pytest.mark.parametrize(
    ("role", "method", "result", "message"),
    [
        (Sender, "commit", np.ones((3, 3, 3)), "Mine.commit returned a bad menu.*sum to 3"),
        (Sender, "commit", None, "Mine.commit"),
        (Receiver, "respond", 0, "return Strategy"),
        (Receiver, "respond", Strategy([0, 1, 3], np.zeros((3, 3), int)), "use 0 to 2"),
        (Receiver, "respond", Strategy([0, 1, 2], np.zeros((3, 2), int)), r"shape \(3, 3\)"),
        (Population, "draw", [-1], "use 0 to 2"),
        (Population, "draw", [0.5], "integers"),
    ],
)
def test_what_an_agent_returns_is_checked(role, method, result, message):
    with pytest.raises(InputError, match=message):
        check_agent(type("Mine", (role,), {method: lambda *_: result})())


@pytest.mark.parametrize("delay", [0, 4])
def test_a_sender_sees_neither_the_distribution_nor_recent_rounds(laptops, delay):
    seen = []

    class Watcher(Sender):
        hold, count = 3, 0

        def commit(self):
            assert self.game.type_probabilities == pytest.approx(np.full(3, 1 / 3))
            seen.append(self.count)
            return np.ones((4, 1))

        def observe(self, feedback):
            assert feedback.reports is None
            self.count += len(feedback.actions)

    simulate(laptops, [Arm("w", Watcher())], rounds=12, replications=1, delay=delay)
    assert seen == [max(0, now - delay) for now in (0, 3, 6, 9)]


def test_an_agent_from_a_script_runs_on_workers(laptops):
    class Coin(Sender):
        def commit(self):
            return np.eye(4) if self.rng.random() < 0.5 else np.ones((4, 1))

    one, two = (simulate(laptops, [Arm("coin", Coin())], rounds=50, workers=n) for n in (1, 2))
    assert one.summary["arms"] == two.summary["arms"]


def test_phases_and_replay_give_their_types(laptops):
    def types(population, rounds=None):
        run = simulate(
            laptops, ["menu"], population=population, rounds=rounds, replications=1, log=True
        )
        return "".join(name[0] for name in run.log()["type"])

    assert types(Phases([(2, [1, 0, 0]), (3, [0, 0, 1])]), 8) == "ggsssggs"
    assert types(Replay(["student", 0, "traveller"])) == "sgt"
    assert types(Replay([2, 0], repeat=True), 5) == "sgsgs"
    with pytest.raises(InputError, match="only 2 rounds"):
        types(Replay([2, 0]), 5)


def test_the_adversary_sends_the_worst_type(laptops):
    worst = min(
        audit(laptops, solve(laptops).menu).types, key=lambda outcome: outcome.sender_utility
    )
    run = simulate(laptops, ["menu"], population=Adversarial(), rounds=20, replications=1)
    assert run.types["type"].tolist() == [worst.type]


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

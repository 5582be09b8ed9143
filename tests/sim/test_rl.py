"""The Gymnasium environment against `simulate`, which plays the same engine in one go."""

import copy
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from agents import Adversarial, Fixed, Learning, Phases, Population, Quantal, Replay
from mechanisms import Game, InputError, solve
from scenarios import load
from sim import Arm, simulate
from sim.rl import SenderEnv


class OwnLearner(Learning):
    """A subclass gets a seat, and is asked in every round."""


class Rotating(Population):
    hold = 7

    def update(self, now):
        self.kind = int(self.rng.integers(3))

    def draw(self, rounds, menu):
        return np.full(rounds, self.kind)


SETTINGS = {
    "rational": ("rational", None),
    "logit and phases": (Quantal(5), Phases([(13, [1, 0, 0]), (40, [0, 0.5, 0.5])])),
    "learner and adversary": ("learning", Adversarial()),
    "pessimist and adversary": ("pessimistic", Adversarial("regret")),
    "own agents": (OwnLearner(), Rotating()),
    "replay": ("rational", Replay([0, 2, 1, 1, 2], repeat=True)),
}


@pytest.mark.parametrize("reporting", [True, False])
@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.filterwarnings("error")
def test_it_passes_the_checker_of_gymnasium(laptops, setting, reporting):
    receiver, population = SETTINGS[setting]
    options = {"rounds_per_step": 20, "steps": 10, "reporting": reporting}
    env = gymnasium.make(
        "sim.rl:menusim/Sender-v0",
        game=laptops,
        receiver=receiver,
        population=population,
        **options,
    )
    check_env(env.unwrapped)


@pytest.mark.parametrize("reporting", [True, False])
@pytest.mark.parametrize("setting", SETTINGS)
def test_a_fixed_action_meets_the_rounds_of_simulate(laptops, setting, reporting):
    receiver, population = SETTINGS[setting]
    envs = [
        SenderEnv(
            laptops, receiver, population, rounds_per_step=n, steps=150 // n, reporting=reporting
        )
        for n in (1, 10, 50)
    ]
    action = np.random.default_rng(1).random(envs[0].action_space.shape) ** 4
    arm = Arm("fixed", Fixed(envs[0].menu(action)), receiver)
    run = simulate(
        laptops, arm, population=population, rounds=150, replications=2, seed=5, log=True
    )
    log = run.log()
    columns = ["report", "state", "signal", "action"][not reporting :]
    for env in envs:
        for replication, seed in enumerate([5, None]):
            assert env.reset(seed=seed)[1] == {"seed": 5, "replication": replication}
            observations, rewards, ended, truncated, _ = zip(
                *(env.step(action) for _ in range(env.steps)), strict=True
            )
            own = log[log["replication"] == replication]
            paid = own["sender_utility"].to_numpy().reshape(env.steps, -1)
            assert rewards == pytest.approx(paid.mean(axis=1), abs=1e-14)
            assert np.mean(rewards) == pytest.approx(
                run.replications["mean"][replication], abs=1e-14
            )
            counts = np.round(sum(observations) * env.rounds_per_step)
            logged = own.groupby(columns, observed=True).size()
            assert sorted(counts[counts > 0]) == sorted(logged)
            assert not any(ended)
            assert truncated == (False,) * (env.steps - 1) + (True,)


def test_the_optimal_menu_keeps_its_ties(laptops):
    best = solve(laptops)
    env = SenderEnv(laptops, rounds_per_step=100_000, steps=1)
    assert np.asarray(best.menu) in env.action_space
    env.reset(seed=3)
    observation, reward, *_ = env.step(best.menu)
    run = simulate(laptops, "menu", rounds=100_000, replications=1, seed=3)
    assert reward == pytest.approx(run.arms["mean"]["menu"], abs=1e-13)
    assert observation.sum(axis=(0, 1)).trace() == pytest.approx(1), "all advice is followed"


def test_types_that_behave_alike_cannot_be_told_apart():
    """Both report type 0, which is told the state, and then match the state."""
    game = Game([0.5, 0.5], [[0, 1], [0, 1]], [np.eye(2), 3 * np.eye(2)])
    action = [np.eye(2), np.zeros((2, 2))]
    seen = []
    for kind in 0, 1:
        env = SenderEnv(game, population=Replay([kind] * 100))
        env.reset(seed=0)
        seen.append(env.step(action))
    np.testing.assert_equal(*seen)
    assert seen[0][0][0, 0, 0, 0] + seen[0][0][0, 1, 1, 1] == 1


def test_each_step_plays_its_own_menu():
    env = SenderEnv(load("prosecutor").game, rounds_per_step=20_000)
    env.reset(seed=0)
    silent, honest, optimal = [[1, 0], [1, 0]], np.eye(2), [[4 / 7, 3 / 7], [0, 1]]
    rewards = [env.step([scheme])[1] for scheme in (optimal, silent, honest, optimal)]
    assert rewards == pytest.approx([0.6, 0, 0.3, 0.6], abs=0.015)  # Kamenica and Gentzkow (2011)


def test_mistakes_are_named(laptops):
    env = SenderEnv(laptops, steps=1)
    good = np.ones(env.action_space.shape)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(good)
    env.reset()
    for bad in -good, good * np.nan, good[0]:
        with pytest.raises(InputError, match=r"^action"):
            env.step(bad)
    assert env.step(good)[3]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(good)
    with pytest.raises(InputError, match="for one receiver"):
        SenderEnv(load("committee").game)
    with pytest.raises(InputError, match="the replay has only 3 rounds"):
        SenderEnv(laptops, population=Replay([0, 1, 2]))
    with pytest.raises(InputError, match="'rational'"):
        SenderEnv(laptops, "rationl")
    with pytest.raises(InputError, match="render_mode"):
        SenderEnv(laptops, render_mode="human")
    assert SenderEnv(laptops, render_mode=None).render_mode is None


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("steps_before", [0, 3])
def test_a_copy_goes_on_as_the_original_does(laptops, setting, copied, steps_before):
    env = SenderEnv(laptops, *SETTINGS[setting], rounds_per_step=9, steps=8)
    actions = np.random.default_rng(0).random((8, *env.action_space.shape)) ** 4
    env.reset(seed=1)
    for action in actions[:steps_before]:
        env.step(action)
    twin = copied(env)
    of_twin = [twin.step(action) for action in actions[steps_before:]]
    np.testing.assert_equal(of_twin, [env.step(action) for action in actions[steps_before:]])


def test_only_the_environment_needs_gymnasium():
    code = "import sys; sys.modules['gymnasium'] = None; import scenarios.cli; import sim.rl"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "sim.rl needs Gymnasium; run `pip install -e '.[rl]'`" in error

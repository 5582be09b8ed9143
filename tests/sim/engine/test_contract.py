"""The contract that all agents keep."""

import threading

import numpy as np
import pytest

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
    Pessimistic,
    Phases,
    Population,
    Quantal,
    Rational,
    Receiver,
    Replay,
    Sender,
    Strategy,
)
from mechanisms import InputError
from scenarios import load
from sim import Arm, check_agent, simulate

FOR_ONE = [Bandit(), Fixed(np.eye(3)), Replay([0, 2, 1], repeat=True)]
FOR_ONE += [agents.Regulars(3, 4), agents.Strategic()]


FOR_ANY = [
    *(Empirical(), Empirical(1), Empirical(7), NoRegret(), NoRegret(5)),
    *(Rational(), Pessimistic(), Quantal(2), Learning()),
    *(Iid(), Phases([(5, [1, 0, 0]), (8, [0, 0.5, 0.5])]), Adversarial(), Adversarial("regret")),
]


@pytest.mark.parametrize("agent", FOR_ONE + FOR_ANY, ids=lambda agent: type(agent).__name__)
def test_every_built_in_keeps_the_contract(agent):
    check_agent(agent)
    if agent in FOR_ANY:
        check_agent(agent, load("adoption").game, rounds=20)


def test_the_contract_suite_covers_every_built_in():
    exported = [getattr(agents, name) for name in agents.__all__]
    roles = Sender, Receiver, Population
    kinds = {kind for kind in exported if isinstance(kind, type) and issubclass(kind, roles)}
    assert kinds - set(roles) - {agents.Myopic} == set(map(type, FOR_ONE + FOR_ANY))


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


@pytest.mark.usefixtures("shared_workers")
def test_an_agent_from_a_script_runs_on_workers(laptops):
    class Coin(Sender):
        def commit(self):
            return np.eye(4) if self.rng.random() < 0.5 else np.ones((4, 1))

    one, two = (simulate(laptops, [Arm("coin", Coin())], rounds=50, workers=n) for n in (1, 2))
    assert one.summary["arms"] == two.summary["arms"]


class AwkwardError(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


class OwnInputError(InputError):
    def __init__(self, *, key):
        super().__init__(key)


@pytest.mark.parametrize(
    "error", [AwkwardError(1, 2), OwnInputError(key="k"), StopIteration(), SystemExit(3)]
)
@pytest.mark.parametrize(
    ("base", "method"),
    [
        (NoRegret, "start"),
        (NoRegret, "commit"),
        (NoRegret, "observe"),
        (Learning, "respond"),
        (Learning, "observe"),
        (Iid, "draw"),
        (Iid, "update"),
    ],
)
def test_an_agents_own_error_reaches_its_author(laptops, base, method, error):
    def broken(*_):
        raise error

    agent, message = type("Broken", (base,), {method: broken})(), str(error)
    arm = Arm("a", agent if base is NoRegret else "menu", agent if base is Learning else "rational")
    with pytest.raises(type(error)) as caught:
        simulate(laptops, [arm], population=agent if base is Iid else None, rounds=3)
    assert (caught.value, str(caught.value), caught.traceback[-1].name) == (
        error,
        message,
        "broken",
    )


def test_an_agents_own_error_comes_back_from_a_worker(laptops):
    class LocalError(Exception):
        def __init__(self, first, second):
            super().__init__(f"{first} and {second}")

    class Broken(Sender):
        def commit(self):
            raise LocalError(1, 2)

    with pytest.raises(LocalError, match="1 and 2"):
        simulate(laptops, [Arm("broken", Broken())], rounds=5, workers=2)


@pytest.mark.parametrize(
    ("role", "method", "first"),
    [(Sender, "commit", "game"), (Receiver, "respond", "view"), (Population, "draw", "game")],
)
def test_a_wrong_start_is_told_the_right_one(role, method, first):
    with pytest.raises(InputError, match=rf"Mine.start.*def start\(self, {first}, rng\)"):
        check_agent(type("Mine", (role,), {method: print, "start": lambda self: None})())

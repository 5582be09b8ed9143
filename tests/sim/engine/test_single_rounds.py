"""Rounds in plain numbers, against seats, which play every block as arrays."""

import copy
import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from games import whole_number_game

from agents import Adversarial, Feedback, Iid, NoRegret, Phases, Population, Rational, Sender
from benchmarks import families
from mechanisms import Game
from sim import Arm, simulate
from sim.engine.protocol import Engine
from sim.engine.rules import Rules
from sim.engine.streams import Ahead, Streams

FIELDS = "reports", "states", "signals", "actions", "utilities"


class Seated(Rational):
    """A subclass gets a seat."""


class Drawing(Adversarial):
    """A subclass is asked to `draw`."""


class Restless(Sender):
    """Holds menus of both forms for short and long times, and records all that it is shown."""

    def commit(self):
        self.hold = int(self.rng.choice([1, 1, 1, 2, 7, 50]))
        self.record(hold=self.hold)
        schemes = self.rng.dirichlet(np.ones(3), self.game.receiver_payoffs.shape[:2])
        return schemes if self.rng.random() < 0.7 else schemes[0]

    def observe(self, feedback):
        arrays = [getattr(feedback, name) for name in FIELDS]
        self.record(
            seen=repr([own if own is None else (own.dtype, own.tolist()) for own in arrays])
        )
        for own in arrays:
            if own is not None:
                own[:] = 0  # they are its own


def by_type(game):
    sender = np.random.default_rng(0).random(game.receiver_payoffs.shape)
    return Game([1 / 3] * 3, sender, game.receiver_payoffs, state_chances=np.eye(3) / 2 + 1 / 6)


@pytest.mark.parametrize("delay", [0, 3])
@pytest.mark.parametrize(
    "population", [Iid(), Phases([(5, [1, 0, 0]), (90, [0.2, 0.3, 0.5])]), Adversarial("regret")]
)
@pytest.mark.parametrize("game", [Game.random(3, 3, 3), by_type(Game.random(3, 3, 3))])
def test_a_sender_sees_and_earns_the_same(game, population, delay):
    options = {"population": population, "rounds": 400, "replications": 1, "delay": delay}
    fast, plain = (
        simulate(game, [Arm("own", Restless(), receiver)], log=True, **options)
        for receiver in (Rational(), Seated())
    )
    pd.testing.assert_frame_equal(fast.log(receivers=True), plain.log(receivers=True))
    pd.testing.assert_frame_equal(fast.traces, plain.traces)
    decisions = fast.traces.dropna(subset="hold")
    assert decisions["round"].tolist() == [0, *decisions["hold"].cumsum()[:-1]]


def blocks(game, population, sender, receiver, rounds):
    played = []
    Engine(
        Rules(game, population, rounds, 0, 1_000), sender, receiver, Streams(0, 0), played.append
    ).run()
    return np.hstack(
        [np.vstack([b.types, b.reports, b.signals, b.actions, b.expected]) for b in played]
    )


@pytest.mark.parametrize("aim", ["utility", "regret"])
@pytest.mark.parametrize(
    "game", [families.uniform(3, 4, 3, 12), families.uniform(5, 4, 3), whole_number_game(4)]
)
def test_no_regret_and_the_adversary_play_the_same(game, aim):
    fast = blocks(game, Adversarial(aim), NoRegret(), Rational(), 400)
    assert fast == pytest.approx(blocks(game, Drawing(aim), NoRegret(), Seated(), 400), abs=1e-12)


def test_feedback_of_one_round_is_a_frozen_dataclass(laptops):
    seen = []

    class Keeping(NoRegret):
        def observe(self, feedback):
            seen.append(feedback)
            super().observe(dataclasses.replace(copy.copy(feedback), states=None))

    blocks(laptops, Iid(), Keeping(), Rational(), 5)
    feedback, again = seen[-1], pickle.loads(pickle.dumps(seen[-1]))
    assert isinstance(feedback, Feedback)
    assert feedback.states is feedback.states
    assert all(getattr(again, name).tolist() == getattr(feedback, name).tolist() for name in FIELDS)
    with pytest.raises(dataclasses.FrozenInstanceError):
        feedback.states = None


def test_others_decide_on_time_while_the_sender_decides_every_round(laptops):
    class Punctual(Population):
        hold = 7

        def update(self, now):
            self.record(now=now)

        def draw(self, rounds, menu):
            return np.zeros(rounds, int)

    run = simulate(laptops, ["no_regret"], population=Punctual(), rounds=30, replications=1)
    assert run.traces["now"].tolist() == run.traces["round"].tolist() == [0, 7, 14, 21, 28]


def test_draws_come_in_order_however_they_are_taken():
    source, rng = iter(range(10**6)), np.random.default_rng(0)
    ahead = Ahead(lambda count: np.fromiter(source, int, max(count, 300)))
    drawn = []
    for count in rng.choice([0, 0, 0, 0, 1, 5, 400], 500):
        drawn += ahead.take(count).tolist() if count else [ahead.one()]
    assert drawn == list(range(len(drawn)))

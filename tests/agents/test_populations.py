"""The populations."""

import pytest

from agents import (
    Adversarial,
    Phases,
    Replay,
)
from mechanisms import InputError, audit, solve
from sim import simulate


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

"""The populations."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from agents import (
    Adversarial,
    Phases,
    Replay,
)
from mechanisms import InputError, audit, solve
from scenarios import load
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


def replayed(game, types):
    run = simulate(game, ["menu"], population=Replay(types), replications=1, log=True)
    return run.log(receivers=True)["type"].tolist()


VISITS = ["student", "gamer", "student"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "types",
    [
        pa.array(VISITS),
        pa.array([2, 0, 2], pa.uint8()),
        pa.array(VISITS).dictionary_encode(),
        pa.chunked_array([VISITS[:1], VISITS[1:]]),
        pa.chunked_array([pa.array(own).dictionary_encode() for own in (VISITS[:1], VISITS[1:])]),
        pa.table({"day": [1, 2, 3], "Type": VISITS}),
        pa.record_batch({"type": VISITS}),
        pa.array([{"type": name} for name in VISITS]),
        pd.Series(VISITS, dtype=pd.ArrowDtype(pa.string())),
    ],
)
def test_a_replay_of_arrow_data(laptops, types):
    assert replayed(laptops, types) == VISITS


def test_a_replay_of_arrow_data_for_many():
    game = load("districts").game
    rows = [["town"] + ["farm"] * 8, ["farm"] * 9]
    table = pa.table(pd.DataFrame(rows, columns=game.receiver_names).iloc[:, ::-1])
    assert replayed(game, table) == replayed(game, pa.array(rows)) == replayed(game, rows)


@pytest.mark.parametrize(
    "types",
    [
        pa.array([0, None]),
        pa.array(["gamer", None]).dictionary_encode(),
        pd.Series([0, pd.NA], dtype="Int64"),
        np.ma.masked_equal([0, 1], 1),
    ],
)
def test_a_gap_in_a_replay_is_refused(laptops, types):
    with pytest.raises(InputError, match=r"types\[1\]: is missing"):
        replayed(laptops, types)

"""Series, DataFrames and dicts are read by their labels."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from conftest import EXPECTED
from games import acting

from agents import Empirical, Iid, Phases, Replay
from mechanisms import (
    AllOf,
    Anonymous,
    Game,
    InputError,
    JointMenu,
    Menu,
    MultiGame,
    ReceiverTypes,
    audit,
    solve,
)
from scenarios import load, sweep
from sim import Arm, simulate

pytestmark = pytest.mark.filterwarnings("error")


def frames(game):
    def frame(table):
        return pd.DataFrame(table, game.states, game.actions)

    return frame(game.sender_payoff), dict(
        zip(game.types, map(frame, game.receiver_payoffs), strict=True)
    )


def backwards(table):
    return table.iloc[::-1, ::-1]


@pytest.mark.parametrize(
    "form",
    [
        lambda tables: {name: backwards(table) for name, table in tables.items()},
        lambda tables: {name: table.T for name, table in tables.items()},
        lambda tables: {name: backwards(table).to_dict("index") for name, table in tables.items()},
        lambda tables: backwards(pd.concat(tables)),
        lambda tables: pd.concat(tables).stack().sort_index(),
    ],
    ids=["frames", "transposed", "dicts", "two levels", "long"],
)
def test_a_game_is_the_same_in_any_order(laptops, form):
    sender, tables = frames(laptops)
    prior = pd.Series(laptops.prior, laptops.states).sort_index()
    shares = dict(sorted(zip(laptops.types, laptops.type_probabilities, strict=True)))
    game = Game(prior, sender, form(tables), shares)
    assert (game.states, set(game.types), game.actions) == (
        tuple(prior.index),
        set(laptops.types),
        laptops.actions,
    )
    assert solve(game).value == pytest.approx(EXPECTED["laptops.toml"]["menu"])
    named = Game(prior, sender, form(tables), shares, types=laptops.types, states=laptops.states)
    assert np.array_equal(named.receiver_payoffs, laptops.receiver_payoffs)


def test_shares_are_read_by_label_everywhere(laptops):
    shares = pd.Series(["Student"] * 7 + ["gamer"] * 2 + ["traveller"]).value_counts(normalize=True)
    assert solve(laptops.with_probabilities(shares)).value == pytest.approx(0.2852, abs=1e-4)
    for population in (Iid(shares), Phases([(5, shares)])):
        run = simulate(laptops, ["menu"], population=population, rounds=500)
        assert run.types.set_index("type")["rounds"].idxmax() == "student"
    changed = load("laptops").changed(
        {
            "game.prior": pd.Series(laptops.prior, laptops.states)[::-1],
            "game.sender_payoff": backwards(frames(laptops)[0]),
            "simulation.population.probabilities": shares,
        }
    )
    assert np.array_equal(changed.game.sender_payoff, laptops.sender_payoff)
    assert changed.run(rounds=1).summary["came"]["type_probabilities"] == pytest.approx(
        [0.2, 0.1, 0.7]
    )


def test_a_default_index_goes_by_position_and_other_numbers_are_indices(laptops):
    for index, shares in [(None, [2, 1, 7]), ([2, 0, 1], [1, 7, 2]), (["2", "0", "1"], [1, 7, 2])]:
        found = laptops.with_probabilities(pd.Series([0.2, 0.1, 0.7], index))
        assert found.type_probabilities * 10 == pytest.approx(shares)
    assert Game(pd.Series([1]), pd.DataFrame([[0]]), [[[0]]]).states == ("state 0",)
    counted = pd.Series([1] * 7 + [0] * 3).value_counts(normalize=True)
    assert Game(counted, np.eye(2), [np.eye(2)]).prior.tolist() == [0.3, 0.7]


@pytest.mark.parametrize(
    "index",
    [
        ["x", "y", "z"],
        [10, 4, 7],
        ["pupil", "gamer", "traveller"],
        ["P(student)", "P(gamer)", "P(traveller)"],
        ["buy", "rent", "leave"],
    ],
)
@pytest.mark.parametrize("form", [pd.Series, dict])
def test_labels_that_are_neither_names_nor_indices_are_refused(laptops, index, form):
    with pytest.raises(InputError, match=r"the labels .* are not the types 'gamer', 'traveller'"):
        laptops.with_probabilities(form(pd.Series([0.2, 0.1, 0.7], index)))


def test_only_chances_may_leave_a_name_out_and_none_may_come_twice(laptops):
    shares = laptops.with_probabilities({"student": 0.7, "gamer": 0.3}).type_probabilities
    assert shares.tolist() == [0.3, 0, 0.7]
    with pytest.raises(InputError, match=r"sender_payoff.*leave out 'poor'"):
        Game(laptops.prior, frames(laptops)[0][1:], laptops.receiver_payoffs, states=laptops.states)
    with pytest.raises(InputError, match="repeat"):
        laptops.with_probabilities({"student": 0.5, "Student": 0.5, "gamer": 0.5})
    with pytest.raises(InputError, match="has shape 2"):
        laptops.with_probabilities(pd.Series([0.5, 0.5]))


def test_labels_that_are_all_the_names_are_names():
    game = Game(pd.Series({0: 0.3, 1: 0.7}), np.eye(2), [np.eye(2)], states=["1", "0"])
    assert game.prior.tolist() == [0.7, 0.3]


@pytest.mark.parametrize("form", [list, np.array, pd.Series, lambda types: {"type": types}])
def test_a_number_that_is_both_a_name_and_another_index_is_refused(laptops, form):
    game = Game(laptops.prior, laptops.sender_payoff, laptops.receiver_payoffs, types=[1, 2, 3])

    def played(types):
        run = simulate(game, ["menu"], population=Replay(form(types)), replications=1, log=True)
        return "".join(run.log()["type"])

    for types in ([1, 1, 2], [1.0, 2.0], [0, 1, 2]):
        with pytest.raises(InputError, match="1 is the name of a type, and may be meant as an"):
            played(types)
    assert played([1, 3, 2]) == "132"
    assert played(["1", "1", "2"]) == "112"
    with pytest.raises(InputError, match="may be meant as an index"):
        game.with_probabilities({1: 0.5, 2: 0.5})


def test_plain_input_loads_no_pandas():
    code = (
        "import sys, numpy, agents, mechanisms\n"
        "game = mechanisms.Game({'a': 0.5, 'b': 0.5}, numpy.eye(2), {'x': [[1, 0], [0, 1]]})\n"
        "agents.Replay(['x', 0], states=numpy.array([0, 1])).looked_up(game)\n"
        "assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_menu_is_read_by_label(laptops):
    best = solve(laptops)
    tables = {
        name: backwards(pd.DataFrame(scheme, laptops.states, laptops.actions))
        for name, scheme in reversed(list(zip(laptops.types, np.asarray(best.menu), strict=True)))
    }
    for menu in (tables, Menu(tables), pd.concat(tables)):
        result = audit(laptops, menu)
        assert (result.passed, result.sender_utility) == (True, pytest.approx(best.value))
    scheme = pd.DataFrame({"good": [1, 0, 0, 0], "bad": [0, 1, 1, 1]}, laptops.states[::-1])
    assert audit(laptops, scheme).types[0].actions == {"good": "buy", "bad": "leave"}


def board(utility, **options):
    def table(gains):
        return pd.DataFrame({"act": gains, "pass": 0}, ["good", "bad"])

    chair = ReceiverTypes({"strict": table([1, -3]), "kind": table([1, -1])}, name="chair")
    member = ReceiverTypes({"easy": table([2, -1]), "hard": table([1, -2])}, name="member", count=2)
    return MultiGame({"bad": 0.7, "good": 0.3}, [chair, member], utility, **options)


def test_many_receivers_are_read_by_label():
    counts = pd.DataFrame({3: [5, 2], 2: [1, 1], 1: 0, 0: 0}, ["good", "bad"])
    game = board(Anonymous(counts))
    assert (game.actions, game.type_names[2]) == (("pass", "act"), ("easy", "hard"))
    assert np.array_equal(game.viewpoints[0].payoffs, acting([[-3, 1], [-1, 1]]))
    assert game.sender_utility.by_count.tolist() == [[0, 0, 1, 2], [0, 0, 1, 5]]
    assert board(AllOf([(["member"], {"good": 2, "bad": 1})])).sender_spans[:, 1].tolist() == [1, 2]
    shares = {
        "member": {"hard": 0.9, "easy": 0.1},
        "chair": pd.Series({"kind": 0.6, "strict": 0.4}),
    }
    assert game.with_probabilities(shares).type_chances.tolist() == [
        [0.4, 0.6],
        [0.1, 0.9],
        [0.1, 0.9],
    ]
    told = {
        "member": [[0, 1], [0, 1]],
        "chair": pd.DataFrame({"good": 1, "bad": [0.1, 0]}, ["kind", "strict"]),
    }
    assert JointMenu.of(game, told).marginals[0].schemes[..., 1].tolist() == [[0, 1], [0.1, 1]]


def test_profiles_replays_and_samples_take_a_dataframe(laptops):
    rows = pd.DataFrame(
        {
            "day": [1, 2, 3],
            "member 2": ["hard", "hard", "easy"],
            "chair": ["kind", "kind", "strict"],
            "member 1": "easy",
        }
    )
    indices = [[1, 0, 1], [1, 0, 1], [0, 0, 0]]
    game = board(
        Anonymous([0, 0, 1, 1]),
        profiles=rows[1:],
        profile_probabilities=pd.Series({2: 0.9, 1: 0.1}),
    )
    assert (game.profiles.types.tolist(), game.profiles.weights.tolist()) == (
        indices[1:],
        [0.1, 0.9],
    )
    counted = game.with_probabilities(rows.drop(columns="day").value_counts(normalize=True)[::-1])
    assert counted.profiles.weights == pytest.approx([2 / 3, 1 / 3])
    for own, table, plain in (
        (game, rows, indices),
        (laptops, pd.DataFrame({"day": [1, 2], "Type": ["student", "gamer"]}), [2, 0]),
    ):
        first, second = (
            simulate(
                own, [Arm("e", Empirical(sample=types))], population=Replay(types), log=True
            ).log(receivers=True)
            for types in (table, plain)
        )
        assert first.equals(second)


def test_a_sweep_takes_series_and_fractions():
    priors = [pd.Series({"guilty": Fraction(1, n), "innocent": 1 - Fraction(1, n)}) for n in (3, 4)]
    done = sweep(
        "prosecutor",
        grid={
            "game.prior": priors,
            "simulation.rounds": pd.Series([5], ["short"]),
            "game.sender_payoff.0.0": [Fraction(0)],
        },
    )
    assert done.results.drop_duplicates("point")["menu"].tolist() == pytest.approx([2 / 3, 1 / 2])


def test_a_named_tuple_goes_by_its_names():
    row = next(pd.DataFrame({"guilty": [0.3], "innocent": [0.7]}).itertuples(index=False))
    scenario = load("prosecutor")
    assert scenario.game.with_prior(row).prior.tolist() == [0.7, 0.3]
    assert scenario.changed({"game.prior": row}).game.prior.tolist() == [0.7, 0.3]
